"""One job at a time, as the workflow would start it."""

import json
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from workspace import SMALL, TROUBLE, wait_until

from obct.records import keys
from obct.site.limits import Site
from obct.study import steps
from obct.study.config import checked
from obct.study.grid import Study
from obct.study.plan import make_plan
from obct.study.standing import Standing


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "trouble", raising=False)
    for cached in (keys.revision_key, keys.own_sources):
        cached.cache_clear()
    monkeypatch.setenv("OBCT_PLAN", "plan.json")
    Path("trouble.py").write_text(TROUBLE)


def job_for(method, attempts=1):
    """The output of the one job of a study, as on a cluster."""
    config = SMALL | {"methods": [method], "attempts": attempts, "max_memory_mb": 700}
    study = Study(checked(config))
    plan = make_plan(Standing(study), Site())
    Path("plan.json").write_text(plan.text())
    steps.plan("results/test/.runs/planned.0")
    steps.table(study.table_path("balance"))
    steps.split(*study.splits)
    (job,) = plan.jobs
    return f"results/test/.runs/solved/{job}"


HASTY = """
import runpy
from obct.study import resources

resources.deadline_seconds = lambda *_: 1
runpy.run_module("obct.study.steps", run_name="__main__")
"""


def start(job, program=("-m", "obct.study.steps"), preexec_fn=None):
    command = [sys.executable, *program, "solve", job]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=preexec_fn)


def records():
    return [json.loads(path.read_bytes()) for path in Path().glob("results/*/records/**/*.json")]


def attempt(job, **options):
    """The record, or else what the failed job said."""
    process = start(job, **options)
    message = process.communicate()[1]
    assert len(records()) == (process.returncode == 0), message
    return message if process.returncode else records()[0]


def calls(does):
    path = Path(f"calls-{does}-1")
    return path.read_text().splitlines() if path.exists() else []


@pytest.mark.parametrize(("method", "status"), [("HOG", "out_of_memory"), ("CRASH", "error")])
def test_only_the_last_attempt_records_a_failure(method, status):
    job = job_for(f"trouble:{method}", attempts=2)
    assert attempt(job).startswith(f"obct: {status}")
    record = attempt(job)
    assert (record["status"], record["tree"]) == (status, None)


def test_a_job_that_always_vanishes_is_recorded_by_one_more():
    job = job_for("trouble:VANISH", attempts=2)
    outcomes = [attempt(job) for _ in range(3)]
    assert outcomes[:2] == ["", ""]
    assert outcomes[2]["status"] == "error"
    assert len(calls("vanish")) == 2


def test_a_false_claim_leaves_an_error_and_no_figures():
    record = attempt(job_for("trouble:BOAST"))
    assert (record["status"], record["train_errors"]) == ("error", None)
    assert "claims 0" in record["message"]


def test_a_method_that_ignores_its_limit_is_stopped():
    record = attempt(job_for("trouble:WAIT"), program=("-c", HASTY))
    assert (record["status"], record["splits"], record["error_bound"]) == ("time_limit", 0, 0)


def test_an_unsupported_request_is_recorded():
    record = attempt(job_for("quantbnb"))
    assert record["status"] == "unsupported"
    assert "supports depths 2 and 3" in record["message"]


def test_a_busy_licence_is_waited_for_and_never_recorded(monkeypatch):
    job = job_for("trouble:QUEUE")
    monkeypatch.setenv("OBCT_LICENCE_WAIT", "0")
    assert attempt(job) == "obct: No token.\n"
    monkeypatch.delenv("OBCT_LICENCE_WAIT")
    assert attempt(job)["status"] == "heuristic"
    assert len(calls("queue")) == 3


@pytest.mark.parametrize("victim", ["job", "solver"])
def test_a_cancelled_job_leaves_no_record_and_costs_no_attempt(victim):
    job = job_for("trouble:WAIT", attempts=2)
    process = start(job)
    solver = int(wait_until(lambda: calls("wait"))[0].split()[-1])
    os.kill(process.pid if victim == "job" else solver, signal.SIGTERM)
    assert "cancelled" in process.communicate()[1]
    assert not psutil.pid_exists(solver)
    assert records() == []
    assert list(Path().rglob("attempt-*")) == []


def test_two_copies_of_a_job_solve_once():
    job = job_for("trouble:WAIT")
    copies = [start(job), start(job)]
    wait_until(lambda: calls("wait"))
    Path("go").touch()
    assert [(copy.communicate()[1], copy.returncode) for copy in copies] == [("", 0)] * 2
    assert len(calls("wait")) == 1


def test_a_job_that_runs_again_keeps_its_record():
    job = job_for("trouble:BEHAVE")
    assert attempt(job) == attempt(job)
    assert len(calls("behave")) == 1


def test_a_method_that_was_edited_during_the_run_is_not_solved():
    job = job_for("trouble:BEHAVE")
    Path("trouble.py").write_text(TROUBLE + "# edited")
    assert "changed during the run" in attempt(job)


def test_a_baseline_shares_the_studys_child_process():
    job = job_for("trouble:NESTED")
    solver, baseline = attempt(job)["message"].split()
    assert solver == baseline


def test_a_full_disk_leaves_no_torn_record():
    job = job_for("trouble:BEHAVE")
    message = attempt(job, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (600, 600)))
    assert "File too large" in message
    assert list(Path().rglob("*.part*")) == []
    assert attempt(job)["status"] == "heuristic"
