"""Whole reports, from odd grids and odd names."""

import csv
import io
import random
import re
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from matplotlib.figure import Figure

from obct.methods import METHODS
from obct.report.build import build_headlines, build_report, build_sections
from obct.report.content import Cell, Chart, ReportTable, number
from obct.report.formats import FORMATS, to_csv, to_markdown
from obct.report.paper import published_grid
from obct.report.study import StudyRuns

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

ODD_DATASET = "=1+1 <b>../$\\x{$ 表"
ODD_METHOD = "_my_module:$\\y$|M"
ODD_COLUMN = "<script>alert(1)</script>"


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.text, self.addresses, self.ids = set(), "", [], set()
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]
        self.ids |= {value for name, value in attrs if name == "id"}

    def handle_data(self, data):
        self.text += data


def stems(folder):
    return {path.stem for path in folder.iterdir()}


def test_every_table_and_figure_with_odd_names_and_then_none_stale(synthetic, results, tmp_path):
    methods = ["flowoct", "mcf1", "mcf2", "cut1-upfront", "cut1-lazy", "cut2-upfront", "cut2-lazy"]
    study = synthetic(
        [ODD_DATASET, "monk3"],
        [*methods, "cart", ODD_METHOD],
        [2, 5],
        [1],
        column=ODD_COLUMN,
        classes=("<i>no</i>", "a&b", "c"),
    )
    assert build_report(study, tmp_path) == []
    assert stems(tmp_path / "figures") == {
        *("time_gap", "test_accuracy", "performance_profile", "distance_from_optimum"),
        *("gap_over_time", "lp_strength", "pareto_test", "pareto_train", "fairness"),
        *("paper_comparison", "speedups", "accuracy", "cut_ratios"),
    }
    with_methods = {
        *("time_gap", "test_accuracy", "geometric_means", "speedups_by_method", "pareto"),
        *("distance_by_method", "paper_time_gap", "paper_accuracy"),
    }
    assert stems(tmp_path / "tables") >= with_methods | {
        *("claims", "speedups", "cut1_ratios", "cut2_ratios", "distance_by_gap", "lp_strength"),
        *("unimodularity", "fairness", "paper_recount", "datasets", "work", "claims_speed"),
    }
    for name in with_methods:
        assert ODD_METHOD in (tmp_path / f"tables/{name}.csv").read_text(encoding="utf-8")
    for path in tmp_path.glob("*/*"):
        assert re.fullmatch(r"[a-z0-9_]+\.(csv|md|tex|pdf|png)", path.name)
    assert (tmp_path / "figures/fairness.pdf").read_bytes().startswith(b"%PDF")

    page = Page(tmp_path)
    assert "petal width > 0.8" in page.text
    assert not page.tags & {"script", "i"}
    opening = [page.text.index(words) for words in ("as fast as", "Cut ratios", "Every method")]
    assert opening == sorted(opening)
    for text in (ODD_DATASET, ODD_METHOD, f"{ODD_COLUMN} != red", "<i>no</i>", "petal width > "):
        assert text in page.text
    assert all(a.startswith("data:") or a.removeprefix("#") in page.ids for a in page.addresses)

    assert build_report(results([], missing=3, datasets=[{"name": "monk1"}]), tmp_path) == []
    assert stems(tmp_path / "figures") == set()
    assert stems(tmp_path / "tables") == {
        "claims",
        "claims_untested",
        "paper_recount",
        "unimodularity",
    }
    assert "Still to come: 3 solves" in Page(tmp_path).text


def test_violations_are_returned_and_come_first(record, results, tmp_path):
    records = [record(m, errors=e, experiment="optimum") for m, e in (("search", 3), ("hull", 4))]
    (violation,) = build_report(results(records), tmp_path)
    text = Page(tmp_path).text
    assert text.index(violation) < text.index("What was solved, with what")
    assert "Consistent." not in text


def test_a_study_in_which_everything_failed(record, results, tmp_path):
    records = [
        record("hull", "error", None, experiment=name, point=point, message="It <broke>.")
        for name, point in (("main", None), ("relaxation", None), ("pareto", 1), ("fairness", 0.1))
    ]
    assert build_report(results(records), tmp_path) == []
    text = Page(tmp_path).text
    assert "4 solves failed" in text
    assert "It <broke>." in text


def test_only_a_study_of_the_papers_data_puts_the_paper_early(synthetic):
    def sections(datasets):
        return build_sections(StudyRuns(synthetic(datasets, ["mcf1", "cart"], [2, 3], [1])))

    *own, paper, claims = sections(["loans", "wine"])
    assert (paper.name, claims.name) == ("paper", "claims")
    assert all(block.folded for block in [*paper.blocks, *claims.blocks])
    assert not claims.findings
    assert "claims" not in [section.name for section in own]
    assert [section.name for section in sections(["monk1"])][2:4] == ["paper", "claims"]


def all_blocks(results):
    study = StudyRuns(results)
    headlines = build_headlines(study)
    assert not any(re.search(r"\b(nan|inf)\b", f"{h.sentence} {h.basis}") for h in headlines)
    blocks = [block for section in build_sections(study) for block in section.blocks]
    return [*(headline.chart for headline in headlines), *blocks]


@pytest.mark.parametrize("seed", range(12))
def test_any_part_of_a_study(synthetic, seed):
    rng = random.Random(seed)
    methods = rng.sample([*METHODS, "mine:METHOD"], rng.choice([1, 2, 8]))
    whole = synthetic(["monk3", "iris"], methods, rng.choice([[2], [4, 5]]), [1, 2][: seed % 2 + 1])
    part = whole.records.sample(frac=rng.choice([0.1, 0.5, 0.9]), random_state=seed)
    for block in all_blocks(replace(whole, records=part)):
        if isinstance(block, Chart):
            block.draw(figure := Figure())
            assert figure.axes
        else:
            assert {len(row) for row in block.rows} == {len(block.columns)}
            for write in FORMATS.values():
                assert not re.search(r"\bnan\b|\bNone\b", write(block))


def test_the_papers_whole_grid(synthetic):
    datasets = [dataset for dataset, depth in published_grid() if depth == 2]
    methods = [*[name for name in METHODS if not METHODS[name].hybrid][:19], "mine:METHOD"]
    blocks = all_blocks(synthetic(datasets, methods, [2, 3, 4, 5], list(range(5))))
    table = next(b for b in blocks if isinstance(b, ReportTable) and b.name == "time_gap")
    assert [row[0].text for row in table.rows] == datasets * 4
    assert [name for name in table.columns[2:] if "best of 5" not in name] == methods
    assert len(table.tidy) == 64 * 22


def table_of(*cells):
    return ReportTable("name", "Title", "Rule", ["Name"], [[cell] for cell in cells])


def test_csv_holds_no_formula_but_keeps_negative_numbers():
    names = ["=A1", "+1", "-x", "@y", " =z", "\tt"]
    text = to_csv(table_of(*map(Cell, names), Cell('a,"b"\nc'), number(-1.5)))
    rows = [field for (field,) in csv.reader(io.StringIO(text))]
    assert rows[1:] == [*(f"'{name}" for name in names), 'a,"b"\nc', "-1.5"]


def test_markdown_is_escaped():
    table = table_of(Cell("[a]_b & 5% \\input{x} $y$\n\n<i>|*"))
    assert r"| \[a\]\_b \& 5% \\input{x} \$y\$ \<i\>\|\* |" in to_markdown(table)


def test_a_dataset_with_its_own_depths_adds_no_empty_rows(synthetic):
    methods = ["flowoct", "cut1-upfront", "cut1-lazy"]
    full = synthetic(["monk1", "monk3"], methods, [2, 3], [1])
    asked = (full.records.dataset == "monk3") | (full.records.depth == 2)
    datasets = ["monk1", {"name": "monk3", "depths": [2, 3, 4]}]
    config = full.config | {"datasets": datasets, "depths": [2]}
    study = StudyRuns(replace(full, config=config, records=full.records[asked]))
    assert study.instances == [("monk1", 2), ("monk3", 2), ("monk3", 3), ("monk3", 4)]
    blocks = [block for section in build_sections(study) for block in section.blocks]
    ratios = next(b for b in blocks if isinstance(b, ReportTable) and b.name == "cut1_ratios")
    assert [f"{row[0].text} {row[1].text}" for row in ratios.rows] == [
        "monk1 2",
        "monk3 2",
        "monk3 3",
    ]
