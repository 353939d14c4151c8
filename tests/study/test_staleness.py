"""Each case is judged by the set of jobs that would run."""

import json
import os
import re
import shutil
import time

import pytest
from workspace import Workspace

REPORTS = {"collect", "build_report", "check"}
METHODS = ["flowoct", "cut1-lazy", "cart"]
OWN = {"name": "own", "path": "own.csv", "target": "y"}
BALANCE = {"name": "balance", "source": "balance_scale", "sample_rows": 16}
MINE = """
import obct

def leaf(problem, settings):
    from labels import FIRST
    return obct.Outcome(status="heuristic", tree=obct.Leaf(FIRST))

LEAF = obct.Method("mine:leaf", exact=False)
"""
REVERSED = """
def fit_encoding(*arguments, fit=fit_encoding):
    return Encoding(fit(*arguments).columns[::-1])
"""


def solves(datasets=("balance", "own"), methods=METHODS, seed=1, depth=1):
    return {f"{dataset} {seed} {depth} {method}" for dataset in datasets for method in methods}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    space = Workspace(
        tmp_path_factory.mktemp("finished"),
        datasets=[BALANCE, OWN],
        methods=METHODS,
        baseline_time_limit=60,
    )
    rows = "".join(f"{index * 7 % 12}.5,{'ab'[index % 3 == 0]}\n" for index in range(12))
    (space.folder / "own.csv").write_text("x,y\n" + rows)
    space.snakemake()
    return space


@pytest.fixture
def space(finished, tmp_path):
    shutil.copytree(finished.folder, tmp_path, dirs_exist_ok=True)
    return Workspace(tmp_path, **finished.config)


def test_nothing_reruns_when_files_are_only_touched(space):
    assert space.stale() == set()
    # Downstream first, so that every input ends up newer than what was made from it.
    patterns = ("results/*/records.parquet", "results/**/*.json", "results/*/data/*/s*", "*.*")
    for pattern in (*patterns, "results/*/data/*/t*", "obct/**/*.py", "workflow/*/*"):
        for path in space.folder.glob(pattern):
            os.utime(path)
    assert space.stale() == set()


@pytest.mark.parametrize(
    ("change", "jobs"),
    [
        ({"seeds": [1, 2]}, solves(seed=2) | {"split"}),
        ({"depths": [1, 2]}, solves(depth=2)),
        ({"methods": [*METHODS, "mcf1"]}, solves(methods=["mcf1"])),
        ({"methods": ["flowoct"]}, set()),
        ({"datasets": [BALANCE, OWN, "wine"]}, solves(["wine"]) | {"table", "split"}),
        ({"time_limit": 31}, solves(methods=METHODS[:2])),
        ({"baseline_time_limit": 61}, solves(methods=["cart"])),
        ({"solver": "gurobi"}, solves(methods=METHODS[:2])),
        ({"solver_params": {"scip": {"limits/nodes": 99}}}, solves(methods=METHODS[:2])),
        ({"solver_preset": "stock"}, solves(methods=METHODS[:2])),
        ({"max_splits": 1}, solves()),
        ({"split": "holdout"}, solves() | {"split"}),
        ({"encoding": "all"}, solves(["own"]) | {"split"}),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_a_config_change_reruns_what_depends_on_it(space, change, jobs):
    space.configure(**change)
    assert space.stale() == jobs | REPORTS


def test_another_reference_for_the_speedups_repeats_only_the_report(space):
    space.configure(speedup_reference="flowoct")
    assert space.stale() == REPORTS


def test_settings_that_no_solve_used_rerun_nothing(space):
    space.configure(max_memory_mb=999, mirror="elsewhere", solver_params={"gurobi": {"Cuts": 0}})
    assert space.stale() == set()


def test_a_comment_in_every_module_reruns_nothing(space):
    for path in space.folder.glob("obct/**/*.py"):
        path.write_text(f"# A remark.\n{path.read_text()}")
    assert space.stale() == set()


@pytest.mark.parametrize(
    ("module", "jobs"),
    [
        ("report/page.py", {"build_report", "check"}),
        ("milo/routing.py", set()),
        ("data/encoding.py", {"table", "split"} | REPORTS),
    ],
)
def test_other_code_repeats_no_solve(space, module, jobs):
    space.append(f"obct/{module}", "\nADDED = 1\n")
    assert space.stale() == jobs


def test_a_new_solver_version_reruns_nothing(space):
    for path in space.record_paths():
        path.write_text(json.dumps(json.loads(path.read_bytes()) | {"solver_version": "0.1"}))
    assert space.stale() == set()


def test_a_file_saved_again_with_the_same_table_repeats_no_solve(space):
    path = space.folder / "own.csv"
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert space.stale() == {"table", "split"} | REPORTS


def test_an_edit_to_a_users_method_or_what_it_imports_reruns_its_solves(space):
    (space.folder / "mine.py").write_text(MINE)
    (space.folder / "labels.py").write_text("FIRST = 0\n")
    (space.folder / "unused.py").write_text("")
    space.configure(methods=[*METHODS, "mine:LEAF"])
    space.collect()
    space.append("unused.py")
    assert space.stale() == {"build_report", "check"}
    for module in ("labels.py", "mine.py"):
        before = (space.folder / module).read_text()
        space.append(module)
        assert space.stale() == solves(methods=["mine+LEAF"]) | REPORTS
        (space.folder / module).write_text(before)


def test_new_bytes_with_an_old_date_are_noticed(space):
    space.append("own.csv", "20,a\n")
    os.utime(space.folder / "own.csv", (0, 0))
    assert space.stale() == solves(["own"]) | {"table", "split"} | REPORTS


def test_staleness_needs_no_metadata(space):
    shutil.rmtree(space.folder / ".snakemake")
    assert space.stale() == set()
    space.configure(time_limit=31)
    assert space.stale() == solves(methods=METHODS[:2]) | REPORTS


def test_going_back_to_an_earlier_config_reuses_its_solves(space):
    space.configure(methods=["flowoct"], time_limit=31)
    space.collect()
    space.configure(methods=METHODS, time_limit=30)
    assert space.stale() == REPORTS


def test_a_deleted_record_is_solved_again(space):
    next(space.results.glob("records/main/own/*/*/flowoct*.json")).unlink()
    assert space.stale() == solves(["own"], ["flowoct"]) | REPORTS


def date_ahead(space):
    ahead = time.time() + 7200
    for path in space.results.rglob("*"):
        os.utime(path, (ahead, ahead))


def test_files_that_are_dated_ahead_stop_no_step_and_hide_no_change(space):
    date_ahead(space)
    assert space.stale() == set()
    space.configure(seeds=[1, 2], datasets=[OWN], methods=["cart"], depths=[2])
    space.collect()
    assert space.runs().seed.tolist() == [1, 2]
    assert space.stale() == {"build_report", "check"}


def test_forcing_solves_everything_again(space):
    before = space.runs().solve_seconds
    date_ahead(space)
    space.collect("--forcerun", "solve")
    assert (space.runs().solve_seconds != before).all()


def test_collection_refuses_a_record_with_another_fingerprint(space):
    path = space.record_paths()[0]
    record = json.loads(path.read_bytes())
    record["fingerprint"]["settings"] = "other"
    path.write_text(json.dumps(record))
    shutil.rmtree(space.folder / ".snakemake")
    (space.results / "runs.parquet").unlink()
    assert "is stale: it was made with other settings" in space.collect(succeeds=False)


def revise(space, method):
    line = f"METHODS[{method!r}] = replace(METHODS[{method!r}], revision=99)"
    space.append("obct/methods.py", f"\n{line}\n")


def test_a_new_revision_reruns_its_solves_and_says_why(space):
    revise(space, "cart")
    assert space.stale() == solves(methods=["cart"]) | REPORTS
    reason = r"Outdated: 2 finished solves, because the method changed.* took 0.00 CPU hours"
    for output in (space.obct("plan"), space.obct("status"), space.snakemake("--dry-run")):
        assert re.search(reason, output), output


def test_keep_accepts_a_new_revision_where_the_tree_scores_as_recorded(space):
    before = space.runs()
    revise(space, "cart")
    wrong = next(space.results.glob("records/main/own/*/*/cart*.json"))
    record = json.loads(wrong.read_bytes())
    wrong.write_text(json.dumps(record | {"train_errors": record["train_errors"] + 1}))
    output = space.obct("keep")
    assert "Kept 1 record " in output
    assert "Refused 1, because their trees do not score as recorded" in output
    assert space.stale() == solves(["own"], ["cart"]) | REPORTS
    space.collect()
    kept, solved = space.runs().query("method == 'cart'").itertuples()
    assert kept.solve_seconds == before.solve_seconds[kept.Index]
    assert (kept.revision, json.loads(kept.fingerprint)["revision"]) == ("1", "99")
    assert solved.revision == "99"


def test_keep_refuses_records_whose_categories_are_now_in_another_order(space):
    space.append("obct/data/prepared.py", REVERSED)
    output = space.obct("keep")
    assert "Kept 0 records" in output
    assert "Refused 3, because the encoded split changed" in output
    assert space.stale() == solves(["balance"]) | {"table", "split"} | REPORTS


def test_a_run_cut_short_before_its_tables_builds_them_later(space):
    space.record_paths()[0].unlink()
    space.snakemake("--until", "solve")
    assert space.stale() == REPORTS


def test_asking_for_the_table_alone_brings_it_up_to_date(space):
    space.configure(methods=["cart", "mcf1"])
    space.snakemake("results/test/runs.parquet")
    assert set(space.runs().method) == {"cart", "mcf1"}
