"""Workflow folders as the releases wrote them, each with a study of nine solves.

stored/folder-1.tar.gz is from commit db88e66. stored/folder-2.json is from 44dc7f3, and holds the
text of each file but the data, logs, pinned versions and resources.
"""

import json
import os
import shutil
import tarfile
from pathlib import Path

import pytest
import yaml
from workspace import ROOT, Workspace

from obct.cli import main
from obct.cli.init import MANIFEST
from obct.records.schema import COLUMNS

REBUILT = {"table", "split", "collect", "build_report", "check"}


@pytest.fixture
def old(tmp_path):
    """The folder, run with the installed obct."""
    with tarfile.open(Path(__file__).parent / "stored/folder-1.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    return Workspace(tmp_path, parts=(), **yaml.safe_load((tmp_path / "study.yaml").read_text()))


@pytest.fixture
def upgraded(old):
    assert main(["init", str(old.folder)]) == 0
    return old


def test_the_old_snakefile_says_what_to_do_in_one_sentence(old):
    output = old.snakemake(succeeds=False)
    assert "run `obct init .` here" in output.splitlines()[-1]
    assert "Traceback" not in output


def test_a_study_migrates_without_a_solve_and_goes_on_as_it_began(upgraded):
    before, stored = upgraded.runs(), {p: p.read_bytes() for p in upgraded.record_paths()}
    assert upgraded.stale() == REBUILT
    upgraded.collect()
    assert {path: path.read_bytes() for path in upgraded.record_paths()} == stored
    after, same = upgraded.runs(), before.columns.drop("problem")
    assert list(after) == list(COLUMNS)
    assert after[same].equals(before[same])

    # The keys are noted now, so neither the old splits nor the dates matter any more.
    shutil.rmtree(upgraded.results / "data")
    os.utime(upgraded.folder / "my_methods.py")
    upgraded.configure(seeds=[1, 2], datasets=upgraded.config["datasets"][:1], pareto={})
    upgraded.collect()
    assert len(upgraded.record_paths()) == len(stored) + 4
    assert upgraded.runs().solver_preset.dropna().tolist() == ["light", "light"]


def test_records_migrate_without_their_splits_if_they_score_as_recorded(upgraded):
    shutil.rmtree(upgraded.results / "data")
    cart = next(upgraded.results.glob("records/main/loans/*/*/cart*.json"))
    upgraded.edit(cart, '"threshold": ', '"threshold": 1')
    assert upgraded.stale() == REBUILT | {"loans 1 2 cart"}


def test_what_has_really_changed_is_solved_again(upgraded):
    upgraded.append("my_methods.py")
    upgraded.append("loans.csv", "3.5,west,f,no\n")
    loans = {f"loans 1 2 {name}" for name in ("cart", "cut2-lazy", "cut2-lazy~1", "cut2-lazy~2")}
    own = {f"{dataset} 1 2 my_methods+LEAF" for dataset in ("balance", "loans")}
    assert upgraded.stale() == REBUILT | loans | own


def test_a_record_that_only_its_spare_copy_holds_counts(upgraded):
    record = upgraded.record_paths()[0]
    name = record.relative_to(upgraded.results / "records").with_suffix("")
    os.renames(record, upgraded.results / ".attempts" / name / "record")
    assert "9 of 9 solves finished" in upgraded.obct("status")


def test_edited_files_stay_and_an_edited_snakefile_still_runs(old, capsys):
    old.append("Snakefile", 'rule mine:\n input: f"{FOLDER}/runs.parquet"\n output: touch("mine")')
    old.append("slurm/config.yaml")
    edited = {name: (old.folder / name).read_text() for name in ("Snakefile", "slurm/config.yaml")}
    main(["init", str(old.folder)])
    assert capsys.readouterr().err.count("Kept your") == 2
    assert {name: (old.folder / name).read_text() for name in edited} == edited
    profile = "profiles/default/config.yaml"
    assert (old.folder / profile).read_text() == (ROOT / profile).read_text()
    assert "rule mine" in old.snakemake("--dry-run", "mine")


@pytest.mark.parametrize("is_upgraded", [False, True])
def test_a_folder_of_the_second_release_goes_on_with_or_without_init(tmp_path, capsys, is_upgraded):
    files = json.loads((Path(__file__).parent / "stored/folder-2.json").read_bytes())
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    space = Workspace(tmp_path, parts=(), **yaml.safe_load(files["study.yaml"]))
    stored = {path: path.read_bytes() for path in space.record_paths()}
    if is_upgraded:
        assert main(["init", str(tmp_path)]) == 0
        assert "Kept" not in capsys.readouterr().err
        assert (tmp_path / "Snakefile").read_text() == (ROOT / "Snakefile").read_text()
        assert json.loads((tmp_path / MANIFEST).read_bytes())["format_version"] == 2
        assert space.stale() == REBUILT
    else:
        space.collect()
        assert len(space.runs()) == 6
    assert {path: path.read_bytes() for path in space.record_paths()} == stored


def test_a_folder_of_a_later_release_is_left_alone(tmp_path, capsys):
    (tmp_path / MANIFEST).write_text('{"format_version": 99, "files": {}}')
    assert main(["init", str(tmp_path)]) != 0
    assert "upgrade obct" in capsys.readouterr().err
    assert os.listdir(tmp_path) == [MANIFEST]


def test_a_new_folder_takes_its_rules_from_the_package(tmp_path):
    """Folders in use include these four files by name, so every release must have them."""
    main(["init", str(tmp_path)])
    for stage in ("common", "data", "solve", "report"):
        name = f"workflow/rules/{stage}.smk"
        code = [line for line in (tmp_path / name).read_text().splitlines()[1:] if line]
        assert code == ["import obct", f'include: obct.bundled("{name}")']
        assert (ROOT / name).exists()


def test_the_documented_imports_of_the_first_release():
    from obct.constraints import StatisticalParity
    from obct.hull.method import warm_up as warm_hull
    from obct.milo import Base, Formulation
    from obct.report.build import build_report
    from obct.search.compiling import warm_up
    from obct.study.collect import load_results

    names = (StatisticalParity, warm_hull, Base, Formulation, build_report, warm_up, load_results)
    assert all(map(callable, names))
