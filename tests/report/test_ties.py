"""The ranges over tied trees in the report, and what they say of the paper's wins."""

import csv
import io
from collections import Counter

import pytest
from matplotlib.figure import Figure

from obct.report.build import build_headlines, build_sections
from obct.report.claims import judge_claims
from obct.report.content import Chart
from obct.report.contests import BENCHMARKS, PROPOSED
from obct.report.formats import to_csv
from obct.report.paper import SEEDS, published_grid
from obct.report.study import StudyRuns
from obct.report.summaries import summarise_grid
from obct.report.verdicts import EXPLAINED, UNDECIDED


@pytest.fixture
def ranged(record):
    def build(lowest, highest, proven=(True, True), fewest=True, **fields):
        ends = {
            name: {"accuracy": accuracy, "proven": is_proven, "tree": {"label": 0}}
            for name, accuracy, is_proven in zip(
                ("lowest", "highest"), (lowest, highest), proven, strict=True
            )
        }
        ties = {"all_trees": ends} | ({"fewest_splits": ends} if fewest else {})
        status = "optimal" if all(proven) and fewest else "time_limit"
        fields |= {"experiment": "ties", "ties": ties, "test_accuracy": lowest}
        return record("search", status, bound=20, **fields)

    return build


def csv_rows(table):
    return list(csv.DictReader(io.StringIO(to_csv(table))))


def test_a_range_is_a_mean_over_seeds_and_says_which_end_was_stopped(ranged, tables):
    records = [ranged(0.5, 0.8, seed=0), ranged(0.6, 0.9, (False, True), False, seed=1)]
    table = tables(records, seeds=[0, 1])["tie_ranges"]
    assert csv_rows(table) == [
        {"dataset": "monk1", "depth": "2", "lowest_percent": "55", "highest_percent": "85"}
        | {"status": "stopped", "fewest_splits_status": "stopped"}
        | {"fewest_splits_lowest_percent": "", "fewest_splits_highest_percent": ""}
    ]
    assert (table.rows[0][2].text, table.rows[0][2].note) == ("≤55.00 to 85.00", "stopped")
    assert "1 of 2 problems reached tie_time_limit." in table.warnings


def test_no_mean_is_taken_over_some_of_the_seeds(ranged, record, tables):
    refused = record("search", "unsupported", experiment="ties", seed=1, message="Not this.")
    for others, status in (([], "incomplete"), ([refused], "unsupported")):
        (row,) = csv_rows(tables([ranged(0.5, 0.8), *others], seeds=[0, 1])["tie_ranges"])
        assert (row["lowest_percent"], row["status"]) == ("", status)


def test_the_range_stands_beside_every_ranking_by_test_accuracy(ranged, record, results):
    study = StudyRuns(results([ranged(0.5, 0.8), record("mcf1"), record("mcf1", depth=3)]))
    blocks = [headline.chart for headline in build_headlines(study)]
    blocks += [block for section in build_sections(study) for block in section.blocks]
    seen = {}
    for block in blocks:
        if not isinstance(block, Chart):
            seen[f"table {block.name}"] = [cell.text for row in block.rows for cell in row]
        elif "accuracy" in block.name:
            block.draw(figure := Figure())
            seen[block.name] = [
                t.get_text() for t in figure.findobj(lambda a: hasattr(a, "get_text"))
            ]
    assert "50.00 to 80.00" in seen["table test_accuracy"]
    assert "50.00 to 80.00" in seen["table paper_accuracy"]
    assert {"50.0", "80.0"} <= set(seen["test_accuracy"])
    assert "all optimal trees, worst to best" in seen["accuracy"]


@pytest.mark.parametrize(
    ("proven", "errors", "violations"), [(True, 20, 1), (False, 20, 0), (True, 21, 0)]
)
def test_an_optimal_tree_beyond_a_proven_end_refutes_it(
    ranged, record, results, proven, errors, violations
):
    other = record("cart", "heuristic", errors=errors, test_accuracy=0.9)
    found = StudyRuns(results([ranged(0.5, 0.8, (True, proven)), other])).violations
    assert len(found) == violations
    assert all("calls 80.00% the highest test accuracy" in sentence for sentence in found)


@pytest.fixture
def whole(ranged, results):
    """The paper's instances, where an optimal tree can have any accuracy unless `narrow`."""

    def build(narrow=(), without=(), seeds=SEEDS):
        records = [
            ranged(0, float((name, depth) not in narrow), dataset=name, depth=depth, seed=seed)
            for name, depth in published_grid()
            if (name, depth) not in without
            for seed in seeds
        ]
        return StudyRuns(results(records, seeds=seeds))

    return build


def verdict(study, rival="FlowOCT"):
    claims = judge_claims(study, summarise_grid(study), -2)
    return next(c for c in claims if c.statement.endswith(f"tests better than {rival}"))


def test_one_figure_has_all_64_instances_with_the_papers_points(whole):
    (section,) = (s for s in build_sections(whole()) if s.name == "ties")
    (chart,) = (block for block in section.blocks if isinstance(block, Chart))
    chart.draw(figure := Figure())
    assert [len(axes.get_yticks()) for axes in figure.axes] == [4] * 16
    for axes in figure.axes:
        dataset = axes.get_title().split()[0]
        points = [line.get_xdata()[0] for line in axes.lines if len(line.get_xdata()) == 1]
        assert points == [
            published_grid()[dataset, depth][method].accuracy
            for depth in (2, 3, 4, 5)
            for method in BENCHMARKS + PROPOSED
        ]


def test_each_of_the_papers_wins_has_a_cause(whole):
    study = whole()
    (section,) = (s for s in build_sections(study) if s.name == "ties")
    rows = csv_rows(section.blocks[-1])
    assert Counter(row["rival"] for row in rows) == {"flowoct": 37, "benders": 43}
    for row in rows:
        printed = published_grid()[row["dataset"], int(row["depth"])]
        timed = {printed[row[side]].measure for side in ("winner", "rival")} == {"seconds"}
        assert row["cause"] == ("tie" if timed else "stopped")
    assert verdict(study).verdict == verdict(study, "Benders").verdict == EXPLAINED
    assert "a rival drawn by lot would lose 36.6" in verdict(study).reason


@pytest.mark.parametrize(
    "change", [{"narrow": [("monk2", 2)]}, {"without": [("monk2", 2)]}, {"seeds": (1, 2, 3, 4, 5)}]
)
def test_a_win_that_our_ranges_do_not_bear_out_settles_nothing(whole, change):
    assert verdict(whole(**change)).verdict == UNDECIDED
