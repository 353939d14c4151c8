"""Quant-BnB (Mazumder, Meng and Wang, ICML 2022), written here from its description."""

import math
import time
from contextlib import suppress

from obct.baselines.adapter import require, run_baseline
from obct.baselines.isolation import Reporter
from obct.baselines.quantiles.searches import DepthThree, DepthTwo
from obct.baselines.quantiles.states import States
from obct.baselines.quantiles.stumps import OutOfTime, Rows, compile_kernels
from obct.errors import UnsupportedError
from obct.problem import Problem, Progress, Settings
from obct.result import Outcome

_OPEN_NODES_MB = 256


def solve(problem: Problem, settings: Settings) -> Outcome:
    if problem.depth not in (2, 3):
        raise UnsupportedError(f"Method quantbnb supports depths 2 and 3, not {problem.depth}.")
    compile_kernels()
    return run_baseline(_fit, problem, settings, require("obct", "obct"))


def _fit(problem: Problem, settings: Settings, reporter: Reporter) -> Outcome:
    with reporter.solving():
        started = time.monotonic()
        rows = Rows.sort(problem.codes, problem.labels, started + (settings.time_limit or math.inf))
        greedy = rows.greedy_tree(problem.depth)
        states = States.everything(problem.thresholds_per_column)
        search: DepthTwo | DepthThree
        if problem.depth == 2:
            search = DepthTwo(rows, states, greedy[0], tighten=True)
        else:
            megabytes = min(_OPEN_NODES_MB, (settings.memory_limit_mb or math.inf) / 4)
            search = DepthThree(rows, states, greedy[0], megabytes * 2**20)

        reported = None
        with suppress(OutOfTime):
            while True:
                if (standing := (search.errors, search.bound)) != reported:
                    reporter.progress(Progress(time.monotonic() - started, *standing))
                    reported = standing
                if search.bound == search.errors:
                    break
                search.step()
        errors, tree = search.tree() or greedy
    return Outcome(
        status="optimal" if search.bound >= errors else "time_limit",
        tree=tree,
        bound=search.bound,
        claimed_objective=errors,
        nodes=search.nodes,
    )
