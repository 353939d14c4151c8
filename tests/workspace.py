"""A private copy of the project in which a test can run the workflow and edit any file."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import yaml

ROOT = Path(__file__).resolve().parents[1]
PARTS = ("Snakefile", "workflow", "config", "profiles", "slurm", "envs", "resources", "obct")
SMALL = {
    "study": "test",
    "datasets": [{"name": "balance", "source": "balance_scale", "sample_rows": 16}],
    "seeds": [1],
    "depths": [1],
    "methods": ["flowoct", "cut1-lazy"],
    "solver": "scip",
    "optimum_time_limit": None,
}
SOLVES_LEFT = """
import sys
from pathlib import Path
from obct.study.config import load_config
from obct.study.grid import Study
from obct.study.standing import Standing

for solve in Standing(Study(load_config([Path(sys.argv[-1])]))).left:
    print("left", solve.dataset, solve.seed, solve.depth, solve.slot.rpartition("/")[2])
"""


class Workspace:
    def __init__(self, folder, prefix=(), parts=PARTS, **config):
        self.folder, self.prefix = folder, list(prefix)
        self.results = folder / "results" / "test"
        self.environment = {**os.environ, "PYTHONPATH": str(folder)}
        folder.mkdir(exist_ok=True)
        for part in parts:
            if not (folder / part).exists():
                copy = shutil.copytree if (ROOT / part).is_dir() else shutil.copy
                copy(ROOT / part, folder / part)
        self.config = dict(SMALL)
        self.configure(**config)

    def configure(self, **changes):
        self.config |= changes
        (self.folder / "study.yaml").write_text(yaml.safe_dump(self.config))

    def start(self, *arguments, output=subprocess.PIPE):
        return subprocess.Popen(
            [*self.prefix, sys.executable, *arguments, "--configfile", "study.yaml"],
            cwd=self.folder,
            env=self.environment,
            stdout=output,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def _finish(self, process, succeeds):
        try:
            output = process.communicate(timeout=600)[0]
        finally:
            process.kill()
        assert (process.returncode == 0) == succeeds, output[-6000:]
        return output

    def snakemake(self, *arguments, succeeds=True):
        cores = () if "--profile" in arguments else ("--cores", "2")
        return self._finish(self.start("-m", "snakemake", *arguments, *cores), succeeds)

    def collect(self, *arguments, succeeds=True):
        """Run everything but the report, which takes longest."""
        return self.snakemake(*arguments, "--until", "collect", succeeds=succeeds)

    def obct(self, *arguments, succeeds=True):
        script = "import sys; from obct.cli import main; sys.exit(main())"
        return self._finish(self.start("-c", script, *arguments), succeeds)

    def stale(self):
        """What a run would do: each solve as 'dataset seed depth method', other rules by name."""
        output = self.snakemake("--dry-run")
        rules = set(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE))
        if "solve" in rules:
            left = self._finish(self.start("-c", SOLVES_LEFT), succeeds=True)
            rules = rules - {"solve"} | set(re.findall(r"^left (.*)", left, re.MULTILINE))
        return rules - {"plan", "all"}

    def append(self, relative, text="\n# changed\n"):
        with (self.folder / relative).open("a") as file:
            file.write(text)

    def edit(self, relative, old, new):
        text = (self.folder / relative).read_text()
        assert old in text
        (self.folder / relative).write_text(text.replace(old, new))

    def record_paths(self):
        return sorted(self.results.glob("records/**/*.json"))

    def records(self):
        return [json.loads(path.read_bytes()) for path in self.record_paths()]

    def runs(self):
        return pd.read_parquet(self.results / "runs.parquet")


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.1)
    return value


# Methods that misbehave on cue, for a workspace to name as "trouble:HOG" and so on.
TROUBLE = """
import os, signal, time
from pathlib import Path

import obct
from obct.errors import LicenceBusyError


def solve(problem, settings, does):
    calls = Path(f"calls-{does}-{problem.depth}")
    with calls.open("a") as file:
        file.write(f"{os.environ.get('SLURM_JOB_ID')} {settings.memory_limit_mb} {os.getpid()}\\n")
    if does == "crash":
        os.kill(os.getpid(), signal.SIGSEGV)
    if does == "hog" and not Path("mended").exists():
        hoard = []
        for _ in range(400):
            hoard.append(b"x" * 2**24)
            time.sleep(0.002)
    if does == "vanish":
        os.kill(os.getppid(), signal.SIGKILL)
        time.sleep(60)
    if does == "queue" and len(calls.read_text().splitlines()) < 3:
        raise LicenceBusyError("No token.")
    while does == "wait" and not Path("go").exists():
        time.sleep(0.05)
    if does == "nested":
        from obct.baselines.isolation import run_isolated

        here = os.getpid()
        ids = lambda _: obct.Outcome(status="time_limit", message=f"{here} {os.getpid()}")
        return run_isolated(ids, settings)
    if does == "boast":
        return obct.Outcome(status="optimal", tree=obct.Leaf(0), claimed_objective=0)
    leaf = problem.majority_leaf()
    if does == "overclaim":
        return obct.Outcome(status="optimal", tree=leaf, bound=(problem.labels != leaf.label).sum())
    return obct.Outcome(status="heuristic", tree=leaf)


for does in "crash hog vanish queue wait nested boast overclaim behave".split():
    globals()[does.upper()] = obct.Method(
        "trouble:solve", arguments={"does": does}, exact=does == "overclaim"
    )
"""
