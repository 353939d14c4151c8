"""The best tree, the proven bound and the clock of one solve."""

import math
import time

from obct.hull.graph import ValuedTree, evaluate
from obct.hull.program import ROUNDING, Program
from obct.problem import Settings
from obct.runtime.trace import Trace
from obct.tree import Tree, count_splits, pruned


class OutOfTimeError(Exception):
    """Unwinds the solve when a limit of the user's is reached."""


class Record:
    """Costs and bounds are in the program's terms, without its offset."""

    def __init__(self, program: Program, settings: Settings, deadline: float = math.inf) -> None:
        self.program = program
        self.settings = settings
        self.deadline = deadline
        self.trace = Trace(settings.on_progress)
        self.tree: Tree | None = None
        self.cost = self.objective = math.inf
        self.bound = 0.0
        # No tree that costs more than this is of interest.
        self.target = float(program.reach[0])
        self.rounding = 0.0 if program.whole else ROUNDING * self.target
        # A tree that is better by this much or less may go unseen.
        self.blur = 0.0 if program.whole else program.step
        self.nodes = 0
        self.solver = None if settings.solver == "auto" else settings.solver
        self.solver_version: str | None = None

    @property
    def objective_bound(self) -> float:
        return self.objective if self.bound >= self.cost else self.bound + self.program.offset

    def keep(self, tree: Tree, cost: float) -> None:
        if cost <= self.target + self.rounding:
            if self.program.problem.exact_splits is None:
                # Idle splits go: that changes no prediction, and uses no more of any column.
                before = count_splits(tree)
                tree = pruned(tree, self.program.items.codes)
                cost -= self.program.penalty * (before - count_splits(tree))
            self.objective = self.program.objective(cost, count_splits(tree))
            self.tree, self.cost, self.target = tree, cost, cost - self.program.step
            self.note()

    def offer(self, candidate: ValuedTree) -> None:
        meets_rows = (candidate.values[1:] <= self.program.upper).all()
        if meets_rows and self.program.affords(set(candidate.sources)):
            self.keep(candidate.tree, float(candidate.values[0]))

    def consider(self, tree: Tree) -> ValuedTree:
        """Offer a tree that was found without regard to the program."""
        valued, fits = evaluate(self.program, tree)
        if fits:
            self.offer(valued)
        elif (smaller := pruned(tree, self.program.items.codes)) != tree:
            self.consider(smaller)
        return valued

    def rounded(self, bound: float) -> float:
        return math.ceil(bound) if self.program.whole and math.isfinite(bound) else bound

    def rules_out(self, bound: float) -> bool:
        return self.rounded(bound) > self.target + self.rounding

    def prove(self, bound: float) -> None:
        """Take note that no tree costs less than `bound`, except perhaps the best one."""
        if not self.rules_out(bound):
            self.bound = max(self.bound, self.rounded(bound))
            self.note()

    def note(self, final: bool = False) -> None:
        self.trace.note(self.objective, self.objective_bound, final)

    def seconds_left(self) -> float | None:
        return None if self.deadline == math.inf else self.deadline - time.perf_counter()

    def check_time(self) -> None:
        self.note()
        if (left := self.seconds_left()) is not None and left <= 0:
            raise OutOfTimeError
