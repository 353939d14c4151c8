"""The steps of the study's walk-through that need Slurm or the paper's datasets."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from examples import matches
from oracle import needs_mirror

PAGE = (Path(__file__).parents[2] / "docs/walkthrough-study.md").read_text()
INIT, DESCRIBE, *_, TRIAL, PLAN, RUN, FOLLOW = re.findall(r"(?s)```sh\n(.*?)```", PAGE)
*_, PLAN_OUTPUT = re.findall(r"(?s)```text\n(.*?)```", PAGE)


@pytest.fixture
def shell(tmp_path):
    """Runs commands in a folder that has been through the first two steps."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def run(code, prefix=()):
        done = subprocess.run(
            [*prefix, "bash", "-ec", code],
            cwd=tmp_path,
            env={**os.environ, "PATH": path},
            capture_output=True,
            text=True,
            timeout=900,
        )
        assert done.returncode == 0, (done.stdout + done.stderr)[-6000:]
        return done.stdout

    run(INIT + DESCRIBE)
    return run


def test_the_trial_on_slurm(site, shell, tmp_path):
    shell(TRIAL, site().prefix)
    runs = pd.read_parquet(tmp_path / "results/on_slurm/runs.parquet")
    assert runs.train_errors[runs.status == "optimal"].tolist() == [2, 2, 2]
    assert (tmp_path / "results/on_slurm/report.html").exists()


@needs_mirror
def test_the_papers_grid_is_planned_and_can_be_followed(shell, tmp_path):
    assert matches(PLAN_OUTPUT, shell(PLAN))
    assert "solve" in shell(f"{RUN.strip()} --dry-run --quiet rules 2>&1")
    (tmp_path / "results/paper").mkdir(parents=True, exist_ok=True)
    assert "0 of 10,030 solves finished" in shell(FOLLOW)
    assert "Still to come: 10,030" in (tmp_path / "results/paper/partial/report.html").read_text()
