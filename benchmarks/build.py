"""Time and memory to build each formulation and load it into SCIP, and a job's overhead.

Usage: python benchmarks/build.py    (needs OBCT_MIRROR or a network for the car dataset)
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path
from statistics import median

from measuring import hardware, paper_problem

from obct.methods import METHODS, PAPER_METHODS, load_object
from obct.milo.size import loaded_mb
from obct.problem import Problem, Settings
from obct.runtime.child import supervised
from obct.study import steps
from obct.study.config import checked
from obct.study.grid import Study
from obct.study.plan import make_plan
from obct.study.standing import Standing, seconds_of


def build_and_load(problem: Problem, method: str) -> tuple[float, float]:
    import pyscipopt

    from obct.milo.solvers.scip import load

    options = dict(METHODS[method].arguments)
    started = time.perf_counter()
    model = load_object(options.pop("builder"))(problem, **options).model
    built = time.perf_counter()
    load(pyscipopt.Model(), model, Settings())
    return built - started, time.perf_counter() - built


def measure_builds(log: Path) -> None:
    problem = paper_problem("car", seed=138, depth=5)
    print("car, depth 5\nmethod         build s  load s  peak MB  estimated MB")
    for method in PAPER_METHODS:
        if method.endswith(("frac2", "frac3")):  # the same matrices as frac1
            continue
        ending = supervised(lambda name=method: build_and_load(problem, name), log, 8000, 600)
        builder = METHODS[method].arguments["builder"]
        estimate = loaded_mb(builder, problem.n_rows, len(problem.features), problem.depth)
        build, load = ending.value
        print(f"{method:13} {build:8.2f} {load:7.2f} {ending.peak_memory_mb:8.0f} {estimate:13.0f}")


def measure_overhead() -> None:
    study = Study(checked({"datasets": ["balance_scale_sample"], "seeds": [138], "solver": "scip"}))
    plan, runs = make_plan(Standing(study)), f"{study.folder}/.runs"
    Path("plan").write_text(plan.text())
    os.environ["OBCT_PLAN"] = "plan"
    steps.plan(f"{runs}/planned")
    steps.table(study.table_path("balance_scale_sample"))
    steps.split(*study.splits)
    whole = {}
    for job, (solve, *_) in plan.jobs.items():
        if solve.is_formulation:
            command = [sys.executable, "-m", steps.__name__, "solve", f"{runs}/solved/{job}"]
            started = time.perf_counter()
            subprocess.run(command, check=True)
            whole[solve.slot] = time.perf_counter() - started
    overheads = [whole[s.slot] - seconds_of(record) for s, record in Standing(study).records()]
    print(f"A solve job adds {median(overheads):.2f} s (median), at most {max(overheads):.2f} s")


if __name__ == "__main__":
    print(hardware())
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        measure_builds(Path("log"))
        measure_overhead()
