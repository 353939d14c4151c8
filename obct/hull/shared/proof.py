"""The best tree, the proven bound and the clock of one solve."""

import math
import time
from itertools import compress

from obct.hull.shared.program import ROUNDING, Program, ValuedTree
from obct.problem import Settings
from obct.runtime.trace import Trace
from obct.tree import Split, Tree, count_splits, pruned

# The search without constraints and the listing give no feasible tree while they run. If one takes
# more than this share of the time, the proof is given up, and the rest is for finding a tree.
PREPARING_SHARE = 0.75


class OutOfTimeError(Exception):
    """Ends the proof. The clock may do nothing else, or finished solves would differ."""


class Proof:
    """It is complete once no tree that costs `cutoff` or less is left to look at."""

    def __init__(self, program: Program, settings: Settings, deadline: float = math.inf) -> None:
        self.program, self.settings, self.deadline = program, settings, deadline
        self.tree: Tree | None = None  # the best so far that meets every constraint
        self.cost = self.objective = math.inf  # of that tree
        self.bound = 0.0  # no tree that meets every constraint costs less
        self.cutoff = program.most_cost  # a tree that costs more is no improvement
        self.rounding = (
            0.0 if program.has_whole_costs else ROUNDING * self.cutoff
        )  # the error in a cost
        # A tree that is better by this much or less may go unseen.
        self.tolerance = 0.0 if program.has_whole_costs else program.step
        self.trace = Trace(settings.on_progress)
        self.nodes = 0  # the branches and regions that were looked at
        self.solver = None if settings.solver == "auto" else settings.solver
        self.solver_version: str | None = None  # once a MILO solver has run

    @property
    def objective_bound(self) -> float:
        return self.objective if self.bound >= self.cost else self.bound + self.program.offset

    def keep(self, tree: Tree, cost: float) -> None:
        """Take a tree that is known to meet every constraint, if it is an improvement."""
        if cost <= self.cutoff + self.rounding:
            if isinstance(tree, Split) and self.program.problem.exact_splits is None:
                # Idle splits go: that changes no prediction, and uses no more of any column.
                before = count_splits(tree)
                tree = pruned(tree, self.program.table.codes)
                cost -= self.program.penalty * (before - count_splits(tree))
            self.objective = self.program.objective(cost, count_splits(tree))
            self.tree, self.cost, self.cutoff = tree, cost, cost - self.program.step
            self.report()

    def offer(self, valued: ValuedTree) -> None:
        """The same for a tree that is only known to have enough rows in its leaves."""
        if (valued.sums <= self.program.upper).all() and self.program.affords(valued.sources):
            self.keep(valued.tree, valued.cost)

    def consider(self, tree: Tree) -> ValuedTree:
        """The same for any tree."""
        valued, fits = self.program.evaluate(tree)
        if fits:
            self.offer(valued)
        elif (smaller := pruned(tree, self.program.table.codes)) != tree:
            self.consider(smaller)
        return valued

    def offer_constant_trees(self) -> None:
        allowed = self.program.may_predict(self.program.tally[None])[0]
        for valued in sorted(
            compress(self.program.constant_trees(), allowed), key=lambda v: v.cost
        ):
            self.offer(valued)

    def rounded(self, bound: float) -> float:
        return math.ceil(bound) if self.program.has_whole_costs and math.isfinite(bound) else bound

    def rounded_down(self, cost: float) -> float:
        return math.floor(cost + 1e-6) if self.program.has_whole_costs else cost

    def rules_out(self, bound: float) -> bool:
        """Whether trees that cost at least `bound` can be passed over."""
        return self.rounded(bound) > self.cutoff + self.rounding

    def raise_bound(self, bound: float) -> None:
        """Take note that no tree costs less than `bound`, except perhaps the best one."""
        if not self.rules_out(bound):
            self.bound = max(self.bound, self.rounded(bound))
            self.report()

    def report(self, final: bool = False) -> None:
        self.trace.note(self.objective, self.objective_bound, final)

    def seconds_left(self) -> float | None:
        return None if self.deadline == math.inf else self.deadline - time.perf_counter()

    def check_time(self) -> float | None:
        """Raises OutOfTimeError, or returns the seconds that are left if there is a limit."""
        self.report()
        if (left := self.seconds_left()) is not None and left <= 0:
            raise OutOfTimeError
        return left
