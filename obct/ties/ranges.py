"""The lowest and the highest test accuracy of any optimal tree, without listing the trees."""

import math
import time
from dataclasses import dataclass, replace
from typing import NamedTuple

from obct.errors import SolverError
from obct.problem import Problem, Settings
from obct.result import Result, Status
from obct.scoring import objective_of, proof_tolerance
from obct.solving import solve
from obct.ties.breaking import HeldOut, refuse_unsupported, with_ties_broken
from obct.tree import Tree, count_splits


class End(NamedTuple):
    """One end of a range. Its tree is optimal, so an unproven end lies inside the true range."""

    tree: Tree
    accuracy: float  # the share of test rows that the tree gets right
    proven: bool


class Range(NamedTuple):
    lowest: End
    highest: End


@dataclass(frozen=True)
class TieRanges:
    optimum: Result  # the solve on the training rows alone
    status: Status  # "optimal" if all four ends are proven, or else the limit that stopped one
    all_trees: Range | None = None  # None unless the optimum is proven
    fewest_splits: Range | None = None  # None unless the fewest splits are proven too


def tie_ranges(problem: Problem, test: HeldOut, settings: Settings) -> TieRanges:
    """The time limit covers all six solves: the optimum, its fewest splits, and the four ends."""
    refuse_unsupported(problem)
    solves = _Solves(replace(problem, fewest_splits=False), test, settings)
    optimum = solves.run(solves.problem, start=None, share=1)
    if optimum.status != "optimal" or optimum.tree is None:
        return TieRanges(optimum, optimum.status)

    smallest = solves.run(replace(problem, fewest_splits=True), optimum.tree, share=1 / 5)
    low = high = smallest.tree or optimum.tree
    fewest = None
    if smallest.status == "optimal":
        fewest = Range(
            solves.end(low, highest=False, smallest=True, share=1 / 4),
            solves.end(high, highest=True, smallest=True, share=1 / 3),
        )
        # Starting from these, the wider range holds the narrower even when it is stopped.
        low, high = fewest.lowest.tree, fewest.highest.tree
    every = Range(
        solves.end(low, highest=False, smallest=False, share=1 / 2),
        solves.end(high, highest=True, smallest=False, share=1),
    )
    return TieRanges(optimum, solves.status, every, fewest)


class _Solves:
    """Solves by `search` under one clock."""

    def __init__(self, problem: Problem, test: HeldOut, settings: Settings) -> None:
        self.problem, self.test, self.settings = problem, test, settings
        self.deadline = time.perf_counter() + (settings.time_limit or math.inf)
        self.status: Status = "optimal"

    def run(self, problem: Problem, start: Tree | None, share: float) -> Result:
        """With this share of the time that is left."""
        seconds = max(share * (self.deadline - time.perf_counter()), 1e-3)
        settings = replace(self.settings, time_limit=seconds, warm_start=start)
        result = solve(problem, "search", settings)
        if result.status != "optimal" and self.status != "out_of_memory":
            self.status = result.status
        return result

    def end(self, start: Tree, *, highest: bool, smallest: bool, share: float) -> End:
        """`start` is optimal, and so is whatever a stopped solve finds that is no worse."""
        broken = with_ties_broken(self.problem, self.test, highest=highest, smallest=smallest)
        result = self.run(broken, start, share)
        tree = result.tree or start
        found, best = objective_of(self.problem, tree), objective_of(self.problem, start)
        resized = smallest and count_splits(tree) != count_splits(start)
        if resized or abs(found - best) > proof_tolerance(self.problem, best):
            raise SolverError(
                f"Breaking ties gave the objective {found:g} with {count_splits(tree)} splits, "
                f"but {best:g} with {count_splits(start)} was proven optimal."
            )
        return End(tree, self.test.accuracy(tree), result.status == "optimal")
