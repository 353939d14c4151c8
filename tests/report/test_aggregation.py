"""Means, wins and distances on records whose answers can be worked out on paper."""

import math

import pytest

from obct.report.claims import ACCURACY_CONTESTS, SPEED_CONTESTS
from obct.report.contests import accuracy_contest, open_instances, speed_contest
from obct.report.paper import published_cut_ratios, published_grid
from obct.report.performance import performances
from obct.report.sections.fairness import curves_of
from obct.report.sections.progress import gap_curve
from obct.report.study import StudyRuns
from obct.report.summaries import summarise_grid


@pytest.fixture
def grid(results):
    return lambda records, **config: summarise_grid(StudyRuns(results(records, **config)))


@pytest.mark.parametrize(
    ("solves", "text", "note"),
    [
        ([("optimal", 2), ("optimal", 4)], "3.00", ""),
        ([("optimal", 0), ("optimal", 0)], "0.001", ""),
        ([("optimal", 10), ("time_limit", 107)], "≥55.00", "1/2 finished"),
        ([("optimal", 10), ("error", 0.1)], "≥55.00", "1/2 finished; 1 failed"),
        ([("time_limit", 100, 20, 12), ("time_limit", 100, 50, 35)], "(20.0%)", ""),
        ([("time_limit", 100, 20, 12), ("out_of_memory", 5)], "memory", "1 failed"),
        ([("unsupported", None), ("unsupported", None)], "n/a", ""),
        ([("optimal", 2)], "2.00", "1 missing"),
    ],
)
def test_a_cell_over_two_seeds(record, tables, solves, text, note):
    records = [record("flowoct", *solve, seed=seed) for seed, solve in enumerate(solves)]
    cell = tables(records, seeds=[0, 1])["time_gap"].rows[0][2]
    assert (cell.text, cell.note) == (text, note)


def test_building_counts_on_top_of_the_limit(record, grid):
    records = [
        record(seconds=2, build_seconds=1.0),
        record(status="time_limit", seconds=100, build_seconds=3.0, seed=1),
    ]
    assert grid(records)["monk1", 2]["flowoct"].value == 53


def test_a_heuristic_or_an_incomplete_cell_is_never_the_best(record, tables):
    records = [record("cart", "heuristic", 0.01, seed=seed) for seed in (0, 1)]
    records += [record("mcf1", seconds=9, seed=seed) for seed in (0, 1)]
    records.append(record("benders", seconds=1))
    assert [c.style for c in tables(records)["time_gap"].rows[0][2:]] == ["faint", "best", ""]


def test_accuracy_has_its_spread_and_a_partial_mean_is_not_best(record, tables):
    records = [record(seed=s, test_accuracy=a) for s, a in enumerate((0.7, 0.8, 0.9))]
    records += [record("mcf1", test_accuracy=1.0)]
    records += [record("mcf1", "error", seed=seed) for seed in (1, 2)]
    whole, partial = tables(records)["test_accuracy"].rows[0][2:]
    assert (whole.text, whole.note, whole.style) == ("80.00", "± 10.0", "best")
    assert (partial.text, partial.note, partial.style) == ("100.00", "1/3 seeds", "faint")


def test_the_best_variant_is_chosen_by_mean_time_not_by_seed_or_accuracy(record, grid):
    records = [
        record("cut1-lazy", seconds=t, seed=s, test_accuracy=1) for s, t in enumerate((1, 9))
    ]
    records += [record("cut1-frac1", seconds=4, seed=s, test_accuracy=0.5) for s in (0, 1)]
    best = grid(records)["monk1", 2]["cut1"]
    assert (best.method, best.value, best.accuracy) == ("cut1-frac1", 4, 50)
    assert "cut1" not in grid(records[:-1])["monk1", 2]


def test_wins_and_speedups(record, grid):
    pairs = [
        (("optimal", 1), ("optimal", 4)),  # won, 4×
        (("time_limit", 100, 20, 12), ("time_limit", 100, 20, 4)),  # won, 10% against 20%: 2×
        (("optimal", 99), ("time_limit", 100, 20, 19)),  # won, a time against a gap
        (("time_limit", 100, 20, 20), ("time_limit", 100, 20, 4)),  # won, with a gap of zero
        (("time_limit", 100), ("error", 0)),  # won against a failure
        (("optimal", 0), ("optimal", 0.0004)),  # tied under the clock's floor
        (("error", 0), ("out_of_memory", 9)),  # tied
        (("optimal", 3), ("optimal", 1)),  # lost
        (("unsupported", None), ("optimal", 1)),  # left out
    ]
    records = [
        record(method, *solve, dataset=f"d{index}")
        for index, pair in enumerate(pairs)
        for method, solve in zip(("mcf1", "flowoct"), pair, strict=True)
    ]
    records.append(record("mcf1", dataset="rival missing"))
    tally = speed_contest(grid(records), ["mcf1"], ["flowoct"])
    assert (tally.wins, tally.ties, tally.losses) == (5, 2, 1)
    assert (tally.margin, tally.margin_deviation) == pytest.approx((3, math.sqrt(2)))


def test_equal_accuracies_tie_whatever_the_rounding(record, grid):
    records = [record("mcf1", seed=s, test_accuracy=a) for s, a in enumerate((0.07, 0.57))]
    records += [record("flowoct", seed=s, test_accuracy=0.32) for s in (0, 1)]
    tally = accuracy_contest(grid(records), ["mcf1"], ["flowoct"])
    assert (tally.wins, tally.ties, tally.losses) == (0, 1, 0)


def test_the_papers_tables_give_its_counts():
    contests = SPEED_CONTESTS + ACCURACY_CONTESTS
    tallies = [contest.tally(published_grid()) for contest in contests]
    differing = {c.wins: t.wins for c, t in zip(contests, tallies, strict=True) if c.wins != t.wins}
    assert differing == {27: 23, 17: 12, 47: 43, 34: 32}  # printed: recounted
    for contest, tally in zip(SPEED_CONTESTS, tallies, strict=False):
        if not math.isnan(contest.margin):
            assert tally.margin == pytest.approx(contest.margin, rel=0.035)
            assert tally.margin_deviation == pytest.approx(contest.margin_deviation, rel=0.05)
    assert len(open_instances(published_grid())) == 27
    assert (len(published_grid()), len(published_cut_ratios())) == (64, 48)


def test_geometric_means_and_profile(record, results):
    records = [
        record("mcf1", seconds=3),
        record("mcf1", "error", 0.1, seed=1, time_limit=15.0),
        record("search", seconds=1),
        record("search", seconds=7, seed=1),
        record("cart", "heuristic", 0),
        record("cart", "heuristic", 0, seed=1),
        record("search", seconds=99, seed=2),  # the others have not run it yet
    ]
    mcf1, search, cart = performances(StudyRuns(results(records)).main).values()
    assert (mcf1.seconds, search.seconds) == pytest.approx((7, 3))  # √(4·16) − 1, √(2·8) − 1
    assert [mcf1.share_within(factor) for factor in (1, 2.9, 3, 1e9)] == [0, 0, 0.5, 0.5]
    assert (search.share_within(1), cart.share_within(1e9)) == (1, 0)


def test_cut_ratios(record, tables):
    records = [
        record("cut2-upfront", seconds=8, dataset="monk3"),
        record("cut2-lazy", seconds=2, dataset="monk3"),
        record("cut2-frac1", "time_limit", 100, 20, 12, dataset="monk3"),
    ]
    built = tables(records)
    assert "cut1_ratios" not in built
    assert [(c.text, c.note, c.style) for c in built["cut2_ratios"].rows[0][2:]] == [
        ("8.00", "paper 1.28", ""),
        ("0.25×", "work 0.25×; paper 0.44", "best"),
        ("(10.0%)", "paper 0.46", ""),
    ]


def test_distance_from_the_optimum(record, tables):
    records = [
        record("search", errors=20, experiment="optimum", test_accuracy=0.8),
        record("flowoct", "time_limit", 100, 50, 10, test_accuracy=0.7),
        record("search", errors=20, experiment="optimum", test_accuracy=0.8, seed=1),
        record("flowoct", "time_limit", 100, 20, 12, test_accuracy=0.84, seed=1),
        record("search", "time_limit", errors=10, experiment="optimum", seed=2),  # no optimum
        record("flowoct", "time_limit", 100, 30, seed=2),
    ]
    built = tables(records)
    (row,) = built["distance_by_method"].rows
    assert [cell.value for cell in row[1:]] == pytest.approx([2, 1, 45, 30, 15, 30, 3])
    assert "1 of 3 trees" in built["distance_by_method"].rule
    assert [row[0].text for row in built["distance_by_gap"].rows] == ["5% to 15%", "over 50%"]


def test_the_gap_over_time(record, results):
    trace = [[0.5, None, 0], [1, 100, 0], [2, 50, 10], [3, 20, 12]]
    (run,) = StudyRuns(results([record(seconds=4, trace=trace)])).runs
    assert gap_curve(run) == [(1, 100), (2, 80), (3, 10), (4, 0)]


def test_pareto_dominance(record, tables):
    accuracies = {("mcf1", 1): 0.6, ("mcf1", 2): 0.8, ("mcf1", 3): 0.8, ("search", 1): 0.7}
    accuracies |= {("search", 2): 0.8, ("search", 3): 0.9}
    records = [
        record(method, experiment="pareto", point=k, seed=seed, test_accuracy=accuracy)
        for (method, k), accuracy in accuracies.items()
        for seed in (0, 1)
    ]
    rows = tables(records[:-1])["pareto"].rows  # the last point lacks a seed, so it has no mean
    assert [row[-1].style for row in rows] == ["", "best", "", "best", "best", ""]
    assert rows[-1][-1].text == "–"


def test_fairness_curve(record, results):
    solves = [(None, 0, 10, 0.3), (None, 1, 20, 0.1), (0.05, 0, 30, 0.04), (0.05, 1, 20, 0.0)]
    records = [
        record(
            "hull",
            errors=e,
            experiment="fairness",
            point=p,
            seed=s,
            constraints=[["statistical parity", v, True]],
        )
        for p, s, e, v in solves
    ]
    tight, free = curves_of(StudyRuns(results(records)))["monk1", 2]
    assert (tight.name, free.name) == ("0.05", "none")
    assert [tight.disparity, tight.train, free.disparity, free.train] == pytest.approx(
        [2, 75, 20, 85]
    )


def test_lp_table(record, tables):
    records = [
        record("search", errors=20, experiment="optimum"),
        record("hull", experiment="relaxation", lp_bound=20 - 1e-8),
        record("mine:LP", "time_limit", experiment="relaxation", lp_bound=7),
        record("cut1", experiment="relaxation", lp_bound=-1e-12),
    ]
    table = tables(records)["lp_strength"]
    assert table.columns[3:] == ["Optimum", "cut1", "hull", "mine:LP"]
    assert [cell.text for cell in table.rows[0][3:]] == ["20", "0.00", "20.00", "limit"]
    assert table.rows[0][5].style == "best"


def test_only_the_papers_data_is_set_beside_it_and_other_problems_are_marked(record, tables):
    records = [record(dataset=name, encoding="all") for name in ("monk1", "iris", "mine")]
    records.append(record(dataset="car", split="holdout"))
    rows = tables(records)["paper_time_gap"].rows
    assert [(row[0].text, row[2].note) for row in rows] == [
        ("monk1", "paper 0.74"),
        ("iris †", "paper 0.43"),
        ("car †", "paper 83.46"),
    ]


@pytest.mark.parametrize(
    "option", [{"max_splits": 0}, {"class_weight": "balanced"}, {"sensitive": {"monk1": "a1"}}]
)
def test_an_option_makes_another_problem_than_the_papers(record, tables, option):
    assert tables([record()], **option)["paper_accuracy"].rows[0][0].text == "monk1 †"


def test_the_true_gap_under_weights(record, tables):
    # The rows weigh 400 in all, so 150 errors leave 250 correct.
    stopped = record("mcf1", "time_limit", 100, 150, 50, gap=0.4, train_weight=400)
    optimum = record("search", errors=125, experiment="optimum")
    assert tables([stopped, optimum])["distance_by_method"].rows[0][4].value == pytest.approx(10)


def test_the_gap_over_time_under_weights(record, results):
    proof = record(seconds=2, errors=125, train_weight=400, trace=[[1, 150, 50]])
    assert gap_curve(StudyRuns(results([proof])).runs[0]) == [(1, 40), (2, 0)]


def test_each_time_limit_says_where_it_holds(record, tables):
    def limits(records):
        return {row[0].text: row[1].text for row in tables(records)["settings"].rows}["Time limits"]

    assert limits([record("mcf1"), record("dl85")]) == "100 s"
    records = [
        *(record("mcf1"), record("mcf1", dataset="car", time_limit=2)),
        *(record("dl85", dataset=dataset, time_limit=60) for dataset in ("monk1", "car")),
    ]
    assert limits(records) == "100 s for mcf1 on monk1; 2 s for mcf1 on car; 60 s for dl85"


def test_a_reference_copied_from_the_grid_counts_once(record, results):
    solves = [record("hull", test_accuracy=0.1), record("search")]
    study = StudyRuns(results([*solves, solves[1] | {"experiment": "optimum"}]))
    assert len(study.runs) == 2
    assert [run.method for run in study.optima.values()] == ["search"]
