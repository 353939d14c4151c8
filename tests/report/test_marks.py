"""Refuted records win nothing, and they and hybrids are marked wherever they appear."""

import re
from dataclasses import replace

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from obct.report.build import build_headlines, build_sections
from obct.report.claims import judge_claims
from obct.report.content import Chart
from obct.report.formats import FORMATS
from obct.report.study import StudyRuns
from obct.report.summaries import summarise_grid

MILO = {"family": "milo", "solver": "scip", "solver_version": "10", "solver_preset": "tree"}


@pytest.fixture
def marked(synthetic):
    """In every experiment, `mixed` is a hybrid and the quick `liar` proves too many errors."""
    results = synthetic(["monk3"], ["flowoct", "liar", "mixed", "search"], [2], [1, 2, 3])
    records = results.records.copy()
    for old, new in (("mcf1", "liar"), ("mcf2", "mixed")):
        records.loc[records.method == old, "method"] = new
    records["hybrid"] = records.method == "mixed"
    records.loc[records.hybrid, list(MILO)] = list(MILO.values())
    lies = (records.method == "liar") & (records.seed == 1)
    records.loc[lies, ["objective", "lp_bound", "test_accuracy"]] = 90, 90, 1.0
    records.loc[records.method == "liar", "solve_seconds"] = 0.0
    return StudyRuns(replace(results, records=records))


def blocks_of(study):
    blocks = [headline.chart for headline in build_headlines(study)]
    return blocks + [block for section in build_sections(study) for block in section.blocks]


def test_a_marked_method_is_never_named_without_its_mark(marked):
    named = 0
    for block in blocks_of(marked):
        if isinstance(block, Chart):
            block.draw(figure := Figure())
            texts = [" ".join(text.get_text().split()) for text in figure.findobj(Text)]
        else:
            texts = [*block.columns, *(cell.text for row in block.rows for cell in row)]
            for line in FORMATS["csv"](block).splitlines():
                assert "liar" not in line or "liar (refuted)" in line, block.name
                assert "mixed" not in line or "mixed (hybrid)" in line, block.name
        named += "liar" in " ".join(texts)
        assert not re.search(r"liar(?! \(refuted\))|mixed(?! \(hybrid\))", "|".join(texts)), block
    assert named >= 14


@pytest.mark.parametrize("suffix", ["md", "tex"])
def test_the_marks_reach_the_exported_tables(marked, suffix):
    unmarked = r"(?<!Refuted: )liar(?! \(refuted\))|(?<!Hybrid: )mixed(?! \(hybrid\))"
    tables = [block for block in blocks_of(marked) if not isinstance(block, Chart)]
    # LaTeX breaks a long heading into lines.
    texts = {table.name: FORMATS[suffix](table).replace(r" \\ ", " ") for table in tables}
    assert "liar (refuted)" in texts["geometric_means"]
    assert "Refuted: liar." in texts["geometric_means"]
    assert [name for name, text in texts.items() if re.search(unmarked, text)] == []


def test_a_refuted_method_wins_nothing(marked):
    for table in (block for block in blocks_of(marked) if not isinstance(block, Chart)):
        for row in table.rows:
            for column, cell in zip(table.columns, row, strict=True):
                is_its = "liar" in column or any("liar" in other.text for other in row)
                honest_seed = "Seed" in table.columns and row[2].text != "1"
                assert not (is_its and cell.style == "best") or honest_seed, table.name
    findings = [found for section in build_sections(marked) for found in section.findings]
    assert not any("liar" in found.headline for found in findings)
    assert not any("liar" in headline.sentence for headline in build_headlines(marked))


def test_a_refuted_method_is_not_the_fastest_where_it_was_right(record, tables):
    records = [record("search", seconds=5, depth=depth) for depth in (2, 3)]
    records += [record("liar", errors=25, depth=2), record("liar", depth=3)]
    rows = tables(records)["time_gap"].rows
    assert [[cell.style for cell in row[2:]] for row in rows] == [["best", "faint"], ["best", ""]]


def test_a_refuted_record_is_not_the_optimum_that_others_are_held_to(record, results):
    records = [record("search", errors=25), record("search", errors=25, experiment="optimum")]
    study = StudyRuns(results([*records, record("mcf1", errors=20)]))
    assert len(study.violations) == 1
    assert [run.method for run in study.optima.values()] == ["mcf1"]


def test_a_tree_that_breaks_its_constraint_refutes_no_other(record, results):
    broken = record("mcf1", errors=10, constraints=[["parity", 0.3, False]])
    study = StudyRuns(results([broken, record("hull")]))
    assert study.marks == {"mcf1": "refuted", "hull": ""}


def test_a_hybrid_changes_no_claim(record, results):
    def claims(records):
        study = StudyRuns(results(records))
        return judge_claims(study, summarise_grid(study), -2)

    pure = [record(m, solver="gurobi", solver_preset="stock") for m in ("flowoct", "mcf1", "mcf2")]
    assert claims([*pure, record("mixed", seconds=0.1, hybrid=True, **MILO)]) == claims(pure)


def test_the_config_chooses_what_speedups_are_measured_against(record, results, tables):
    times = {"flowoct": 8, "benders": 4, "mcf1": 1}
    records = [record(m, seconds=s, seed=seed) for m, s in times.items() for seed in range(3)]
    study = StudyRuns(results(records, speedup_reference="benders"))
    assert "is 4.0× as fast as benders" in build_headlines(study)[0].sentence
    table = tables(records, speedup_reference="mcf1")["speedups_by_method"]
    assert {row["rival"] for row in table.tidy} == {"mcf1"}
