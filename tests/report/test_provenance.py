"""What a table says of the solver and the machines behind it."""

import csv
import io
from dataclasses import replace

import pytest

from obct.report.build import build_sections
from obct.report.formats import FORMATS, to_csv
from obct.report.study import StudyRuns

WITHOUT_SOLVES = {"paper_recount", "unimodularity", "claims_untested", "datasets", "credits"}


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"cpu": "Other"}, "mix processors (Made-up CPU; Other)"),
        ({"solver_version": "9.2.0"}, "mix versions of SCIP (10.0.0; 9.2.0)"),
        ({"solver": "gurobi"}, "mix solvers (SCIP; Gurobi)"),
        ({"solver_preset": "light"}, "mix solver presets (tree; light)"),
        ({"revision": 2}, "mix revisions of flowoct (1; 2)"),
    ],
)
def test_only_the_tables_that_mix_warn(record, tables, fields, words):
    records = [record(revision=1), record(**{"seed": 1, "revision": 1} | fields)]
    built = tables([*records, record("cut1-upfront"), record("cut1-lazy")])
    (warning,) = built["time_gap"].warnings
    assert words in warning
    assert words in FORMATS["md"](built["time_gap"])
    assert words in FORMATS["tex"](built["time_gap"])
    assert built["cut1_ratios"].warnings == []


def test_each_baseline_has_its_own_version(record, tables):
    records = [record(name, solver_version=f"{name} 1.0") for name in ("dl85", "streed")]
    assert tables([*records, record()])["time_gap"].warnings == []
    records.append(record("dl85", solver_version="dl85 2.0", seed=1))
    assert "versions of dl85" in tables(records)["time_gap"].warnings[0]


def test_every_table_of_formulations_names_the_preset_in_every_format(synthetic):
    methods = ["flowoct", "mcf1", "mcf2", "cut1-upfront", "cut1-lazy"]
    whole = synthetic(["monk3", "iris"], methods, [2, 5], [1])
    records = whole.records.assign(solver_preset="light")
    for section in build_sections(StudyRuns(replace(whole, records=records))):
        for block in section.blocks:
            if hasattr(block, "rows") and block.name not in {*WITHOUT_SOLVES, "fairness"}:
                assert all("light" in write(block) for write in FORMATS.values()), block.name


def test_work_is_shown_only_where_no_clock_decided_it(record, tables):
    records = [record(m, seconds=t, seed=s) for m in ("mcf1", "mcf2") for s, t in enumerate((1, 4))]
    records += [record("mcf1", seconds=50, seed=2), record("mcf2", "time_limit", 100, seed=2)]
    built = tables(records)
    assert [cell.text for cell in built["work"].rows[0][2:]] == ["18,333", "–"]
    means = list(csv.DictReader(io.StringIO(to_csv(built["geometric_means"]))))
    assert [float(row["Work (LP iterations)"]) for row in means] == pytest.approx([2000, 2000])
    assert "work" not in tables([record(), record(solver="gurobi", seed=1)])


def test_records_from_before_presets_and_work(record, results):
    whole = results([record(), record("mcf1")])
    records = whole.records.drop(columns=["solver_preset", "work", "revision"], errors="ignore")
    speed, *_ = build_sections(StudyRuns(replace(whole, records=records)))
    assert speed.blocks[0].provenance.text == "SCIP 10.0.0 · Made-up CPU"
    assert "work" not in [block.name for block in speed.blocks]
