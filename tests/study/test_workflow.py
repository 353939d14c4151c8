"""Whole runs of the workflow on this machine."""

import json
import re
import signal

import pandas as pd
import pytest
from workspace import ROOT, TROUBLE, Workspace, wait_until

from obct.records.schema import COLUMNS


def code_blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Every experiment, on a user's file and with the methods of the manual's worked example."""
    (additions,) = code_blocks("docs/extending.md", "yaml")
    own = re.findall(r"my_methods:\w+", additions)
    file = {
        "path": "my table.csv",
        "target": "=ok",
        "drop": ["id"],
        "types": {"zip": "categorical"},
    }
    space = Workspace(
        tmp_path_factory.mktemp("study"),
        datasets=[file],
        depths=[2],
        methods=["cut2-lazy", *own, "dl85"],
        optimum_time_limit=60,
        warm_start="cart",
        pareto={"datasets": ["my_table"], "methods": ["cut2-lazy"], "depth": 2},
        relaxations={"datasets": ["my_table"]},
        fairness={"sensitive": {"my_table": "sex"}, "tolerances": [0.1]},
        tie_ranges=True,
    )
    (space.folder / "my_methods.py").write_text(code_blocks("docs/extending.md", "python")[0])
    rows = [f"{i};00{i % 3};{i * 7 % 5},5;{'fm'[i % 2]};{i * i % 7 < 2}" for i in range(24)]
    (space.folder / "my table.csv").write_text("\n".join(["id;zip;<b>size;sex;=ok", *rows]))
    space.snakemake()
    return space


def test_each_solve_leaves_a_whole_record_and_a_log(study):
    paths = study.record_paths()
    assert len(paths) == 4 + 1 + 3 + 2 + 2 + 1
    assert all(list(json.loads(path.read_bytes())) == list(COLUMNS) for path in paths)
    assert all(path.with_suffix(".log").stat().st_size for path in paths)
    assert not (study.results / ".runs/attempts").exists()


def test_the_users_methods_agree_with_ours_and_reach_the_report(study):
    runs = study.runs().set_index("method")
    exact = ["cut2-lazy", "my_methods:TIGHT", "dl85"]
    assert runs.status.to_dict() == dict.fromkeys(exact, "optimal") | {
        "my_methods:STUMP": "heuristic"
    }
    assert runs.train_errors[exact].nunique() == 1
    for table in ("time_gap", "test_accuracy", "lp_strength"):
        assert "my_methods:TIGHT" in (study.results / f"tables/{table}.csv").read_text()
    assert "<b>size" not in (study.results / "report.html").read_text()


def test_the_experiments_hold_what_they_claim(study):
    records = pd.read_parquet(study.results / "records.parquet")
    by_kind = dict(list(records.groupby("experiment")))
    optimum = by_kind["optimum"].train_errors.item()
    assert by_kind["pareto"].splits.tolist() == [1, 2, 3]
    assert by_kind["pareto"].train_errors.iloc[-1] == optimum
    assert (by_kind["relaxation"].lp_bound <= optimum + 1e-6).all()
    assert json.loads(by_kind["fairness"].constraints.iloc[0])[0][1] <= 0.1
    # Each link starts from the tree before it.
    first_incumbents = [json.loads(trace)[0][1] for trace in by_kind["pareto"].trace]
    assert first_incumbents[1:] == pytest.approx(by_kind["pareto"].train_errors[:-1].tolist())


def test_every_proven_tree_tests_within_the_range_of_optimal_trees(study):
    (row,) = pd.read_csv(study.results / "tables/tie_ranges.csv").itertuples()
    proven = 100 * study.runs().query("status == 'optimal'").test_accuracy
    assert (row.dataset, row.depth, row.status) == ("my_table", 2, "proven")
    assert proven.between(row.lowest_percent - 1e-6, row.highest_percent + 1e-6).all()


def test_snakemakes_own_report(study):
    study.snakemake("--report", "bundle.html")
    assert "performance_profile" in (study.folder / "bundle.html").read_text()


def test_plan_states_the_cost(study):
    study.configure(seeds=[1, 2], time_limit=3600)
    output = study.obct("plan", "--profile", "slurm")
    study.configure(seeds=[1], time_limit=30)
    assert "Solves: 26" in output
    assert re.search(r"CPU hours: 22\.0 if all reach their time limit", output), output
    assert re.search(r"Longest time request: [\d,]+ minutes", output)
    assert re.search(r"Largest memory request: [\d,]+ MB", output)
    assert "There is no Slurm here, so the site's limits are not checked." in output


def test_on_a_laptop_the_plan_speaks_of_solves_and_minutes(tmp_path):
    output = Workspace(tmp_path).obct("plan")
    assert "Still to run: 2 solves\nCPU minutes: 1.0 if all reach their time limit" in output
    assert not re.search("Slurm|job|request|hours", output), output


def test_a_contradiction_fails_the_run_and_heads_the_report(tmp_path):
    # No single split beats a leaf here, so the scorer cannot refute the leaf, but flowoct does.
    rows = [f"{i % 3 == 0},{i % 4 == 0},{i % 12 == 0}" for i in range(48)]
    (tmp_path / "both.csv").write_text("\n".join(["a,b,y", *rows]))
    methods, dataset = ["flowoct", "trouble:OVERCLAIM"], {"path": "both.csv", "target": "y"}
    space = Workspace(tmp_path, datasets=[dataset], methods=methods, depths=[2])
    (tmp_path / "trouble.py").write_text(TROUBLE)
    assert "The results contradict each other" in space.snakemake(succeeds=False)
    assert "trouble:OVERCLAIM" in (space.results / "report.html").read_text()
    assert space.stale() == {"check"}


def test_an_interrupted_study_gives_a_partial_report_and_resumes(tmp_path):
    space = Workspace(tmp_path, methods=["trouble:BEHAVE", "trouble:WAIT"])
    (tmp_path / "trouble.py").write_text(TROUBLE)
    with (tmp_path / "output").open("w") as output:
        snakemake = space.start("-m", "snakemake", "--cores", "1", output=output)
    try:
        wait_until((tmp_path / "calls-wait-1").exists)
        assert "partial/report.html" in space.obct("report")
    finally:
        snakemake.send_signal(signal.SIGINT)
        (tmp_path / "go").touch()
        snakemake.wait()
    assert pd.read_parquet(space.results / "partial/runs.parquet").method.tolist() == [
        "trouble:BEHAVE"
    ]
    space.collect()
    assert len(space.runs()) == 2
    assert len((tmp_path / "calls-behave-1").read_text().splitlines()) == 1


def test_a_chain_resumes_at_its_last_finished_link(tmp_path):
    chain = {"datasets": ["balance"], "methods": ["search"], "depth": 4, "max_splits": 12}
    space = Workspace(tmp_path, methods=["search"], pareto=chain)
    space.collect()
    for size in range(9, 13):
        next(space.results.rglob(f"search~{size}.*.json")).unlink()
    kept = {path: path.stat().st_mtime_ns for path in space.record_paths()}
    space.collect()
    assert len(space.record_paths()) == 13
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


def test_a_wrong_file_in_the_mirror_is_named_and_not_kept(tmp_path):
    (tmp_path / "mirror/iris").mkdir(parents=True)
    (tmp_path / "mirror/iris/iris.data").write_text("1,2,3,4,Iris-setosa\n")
    space = Workspace(tmp_path, datasets=["iris"], mirror="mirror")
    assert "Could not get iris/iris.data. Tried mirror/iris/iris.data (wrong checksum" in (
        space.snakemake(succeeds=False)
    )
    assert not [path for path in (tmp_path / "downloads").rglob("*") if path.is_file()]
