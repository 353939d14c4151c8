"""The best tree, the proven bound and the clock of one solve."""

import math

from obct.hull.dual import ROUNDING
from obct.hull.graph import Candidate
from obct.hull.program import Program
from obct.problem import Settings
from obct.trace import Trace
from obct.tree import Tree, count_splits, pruned


class OutOfTimeError(Exception):
    """Unwinds the solve when a limit of the user's is reached."""


class Record:
    """Costs and bounds are in the program's terms, without its offset."""

    def __init__(self, program: Program, settings: Settings) -> None:
        self.program = program
        self.settings = settings
        self.trace = Trace(settings.on_progress)
        self.tree: Tree | None = None
        self.cost = self.objective = math.inf
        self.bound = 0.0
        # No tree that costs more than this is of interest.
        self.target = float(program.reach()[0])
        self.rounding = ROUNDING * self.target
        self.nodes = 0
        self.solver_version: str | None = None

    @property
    def objective_bound(self) -> float:
        return self.objective if self.bound >= self.cost else self.bound + self.program.offset

    def keep(self, tree: Tree, cost: float) -> None:
        if cost <= self.target + self.rounding:
            if self.program.problem.exact_splits is None:
                # Idle splits go: that changes no prediction, and uses no more of any column.
                before = count_splits(tree)
                tree = pruned(tree, self.program.problem.codes)
                cost -= self.program.penalty * (before - count_splits(tree))
            self.objective = self.program.objective(cost, count_splits(tree))
            self.tree, self.cost, self.target = tree, cost, cost - self.program.step
            self.note()

    def offer(self, candidate: Candidate) -> None:
        meets_rows = (candidate.values[1:] <= self.program.upper).all()
        if meets_rows and self.program.affords(set(candidate.sources)):
            self.keep(candidate.tree, float(candidate.values[0]))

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
        limit = self.settings.time_limit
        return None if limit is None else limit - self.trace.seconds()

    def check_time(self) -> None:
        self.note()
        if (left := self.seconds_left()) is not None and left <= 0:
            raise OutOfTimeError
