"""A study of 308 solves on a throw-away Slurm that does its worst.

Jobs are cancelled and pre-empted at random and forgotten soon after they end, the controller is
restarted, and Snakemake is killed. Each solve must still end with one record that holds the optimum
found by enumeration, and none may start again once it has finished.

Usage, as root, from the repository's root: python benchmarks/soak.py [SEED]
"""

import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import chdir, suppress
from functools import cache
from pathlib import Path

from measuring import hardware

from obct.data.prepared import Prepared
from obct.methods import PAPER_METHODS
from obct.study.config import load_config
from obct.study.grid import Study
from obct.study.standing import Standing

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from cluster.throwaway import Cluster
from oracle import optimum
from workspace import Workspace

CONFIG = {
    "methods": list(PAPER_METHODS),
    "seeds": list(range(11)),
    "depths": [1, 2],
    "time_limit": 60,
}
SOLVES = len(CONFIG["methods"]) * len(CONFIG["seeds"]) * len(CONFIG["depths"])
# No retries: whatever is done to a job here must cost it none.
OPTIONS = ("--profile=slurm", "--retries=0", "--slurm-init-seconds-before-status-checks=2")
MOST_SECONDS = 3600


def soak(cluster: Cluster, space: Workspace, chance: random.Random) -> tuple[str, list[str]]:
    """Run the study to its end. Returns Snakemake's output, and the records that were rewritten."""
    with (space.folder / "output").open("a") as output:

        def start():
            return space.start("-m", "snakemake", *OPTIONS, "--until=collect", output=output)

        def restart_controller():
            cluster.stop_controller()
            time.sleep(15)
            cluster.start_controller()

        def kill_snakemake():
            nonlocal snakemake
            snakemake.kill()
            snakemake.wait()
            space.snakemake("--unlock")
            snakemake = start()

        def hit_a_job():
            time.sleep(chance.random())
            with suppress(AssertionError, IndexError):  # it ended first, or none runs
                if chance.random() < 0.5:
                    cluster.preempt(chance.choice(cluster.jobs(states="running")))
                else:
                    state = chance.choice(["running", "running", "pending"])
                    cluster.run("scancel", chance.choice(cluster.jobs(states=state)))

        # Each comes after so many records, so that a faster machine is spared none.
        events = [(count, hit_a_job) for count in chance.sample(range(1, SOLVES - 10), 40)]
        events += [(SOLVES // 3, restart_controller), (2 * SOLVES // 3, kill_snakemake)]
        events.sort(key=lambda event: event[0])
        snakemake, versions, give_up = start(), set(), time.monotonic() + MOST_SECONDS
        try:
            while snakemake.poll() is None and time.monotonic() < give_up:
                paths = [path for path in space.record_paths() if not path.name.startswith(".")]
                versions |= {(path, path.stat().st_mtime_ns) for path in paths}
                while events and events[0][0] <= len(paths):
                    events.pop(0)[1]()
                time.sleep(0.5)
        finally:
            snakemake.kill()
    text = (space.folder / "output").read_text()
    if snakemake.wait() or events:
        sys.exit(f"{text[-4000:]}\nThe study did not finish.")
    written = Counter(path for path, _ in versions)
    return text, [f"{path} was written again" for path, count in written.items() if count > 1]


def faults(space: Workspace) -> tuple[list[str], int]:
    """What is wrong with the records, and how often a solve was started."""

    @cache
    def fewest_errors(data: str, depth: int) -> float:
        return optimum(Prepared.load(Path(data)).problem(depth))[0]

    found, starts = [], 0
    standing = Standing(Study(load_config([Path("study.yaml")])))
    for solve, record in standing.records():
        right = ("optimal", fewest_errors(solve.data, solve.depth))
        if (record["status"], record["train_errors"]) != right:
            found.append(f"{solve}: {record['status']}, {record['train_errors']}, not {right}")
        log = standing.store.path(solve.slot, standing.key(solve)).with_suffix(".log").read_text()
        starts += log.count(f": {solve}, with ")
        if f": {solve}, with " in log.partition(": optimal. ")[2]:
            found.append(f"{solve} started again after it had finished")
    files = [path for path in space.record_paths() if not path.name.startswith(".")]
    if standing.left or not len(files) == len(space.runs()) == SOLVES:
        found.append(f"{len(files)} records and {len(space.runs())} rows for {SOLVES} solves")
    return found, starts


if __name__ == "__main__":
    print(hardware(), flush=True)
    started, seed = time.monotonic(), int(sys.argv[1]) if sys.argv[1:] else 0
    with (
        tempfile.TemporaryDirectory() as folder,
        Cluster(preemption="CANCEL", settings="MinJobAge=2") as cluster,
    ):
        space = Workspace(Path(folder), prefix=cluster.prefix, **CONFIG)
        output, rewritten = soak(cluster, space, random.Random(seed))
        with chdir(folder):
            wrong, starts = faults(space)
    print(f"{SOLVES} solves, started {starts} times, in {time.monotonic() - started:.0f} s")
    for what in (
        "been submitted",
        "was cancelled",
        "was preempted",
        "already queued",
        "not answer",
    ):
        print(f"  Snakemake said {what!r}: {output.count(what)}")
    if wrong or rewritten:
        sys.exit("\n".join(wrong + rewritten))
    print("Each has one right record, and none was repeated.")
