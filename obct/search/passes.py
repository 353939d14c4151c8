"""From the greedy tree to a proof: each pass searches one more of the lowest levels in full.

A pass costs little beside the next one, which finds its subproblems in the cache.
"""

from collections.abc import Callable, Iterator

from obct.search import state
from obct.search.engine import Engine
from obct.search.pruning import all_prunings
from obct.search.state import INFINITE, Entry
from obct.tree import Tree

_ANY_TREE = INFINITE // 2  # every tree costs less
_HOPEFUL_SHARE = 0.7  # a search that is this far near its time limit goes on with the proof
_RUNGS = (1 / 64, 1 / 8, 1 / 2, 3 / 4, 7 / 8, 15 / 16)  # shares of the gap to prove in turn


class Passes:
    """The search for the best tree with at most, or exactly, `budget` splits."""

    def __init__(self, engine: Engine, budget: int, exact: bool = False) -> None:
        self.engine, self.budget, self.exact = engine, budget, exact
        self.cost = INFINITE  # of the best tree so far
        self.lower = 0
        self.on_pass: Callable[[Passes], None] = lambda _: None
        self._rules = state.EXACT_SIZE if exact else engine.usual_rules
        self._best: Tree | Entry | None = None  # an entry's tree is read only if it stays the best
        self._running: Entry | None = None
        self._follows = False
        self._share = 0.0

    def offer(self, found: Tree | Entry, cost: int) -> None:
        if cost < self.cost:
            self._best, self.cost = found, cost

    def start_greedily(self) -> None:
        if self.exact:  # the first pass is greedy then
            return
        greedy = self.engine.greedy()
        if self.budget >= greedy.budget:
            self.offer(greedy, greedy.best)
        else:
            self.offer(*all_prunings(self.engine, greedy, self.budget)[-1])

    def follow(self, smaller: "Passes") -> None:
        """Start from the answer for one split fewer. A better tree must spend the whole budget."""
        if (tree := smaller.tree()) is not None:
            self.offer(tree, smaller.cost)
        # A tree with fewer splits obeys the smaller bound. Any other pays for all its splits.
        spent = self._entry(0, 0).floor + self.budget * self.engine.costs.split
        self.lower, self._follows = min(smaller.lower, spent), True

    def run(self, tie_work: int | None = None) -> None:
        """Prove the best tree. If it meets a bound that needs no search, usually no errors, its
        size can take far longer to prove, and gets only `tie_work`. None sets no limit."""
        engine, full = self.engine, self.engine.depth
        final = self._entry(full, full)
        self.lower = final.lower = first_bound = max(self.lower, final.lower)
        enough = -1 if tie_work is None else first_bound + self.budget * engine.costs.tie
        if not engine.is_long:
            self._climb(enough)
            if engine.out_of_work and not self._is_over(enough):
                engine.go_long()
        if engine.is_long:
            self._climb(enough)
            self.offer(final, final.best)
            if isinstance(self._best, Entry):
                found = engine.first_tree(self._best, max(self.cost, enough))
                self._best, self.cost = found or (self._best, self.cost)
        if tie_work and self.cost <= enough and not engine.stopped:
            if engine.is_long:
                self.lower = first_bound  # threads may have proven more, in some runs
            self.tree()
            engine.go_alone(tie_work)
            self._climb(-1)

    def _entry(self, depth: int, reach: int) -> Entry:
        return self.engine.find(depth, self.budget, reach, self._rules)

    def _is_over(self, enough: int) -> bool:
        return self.proven or self.cost <= enough or self.engine.stopped

    def _climb(self, enough: int) -> None:
        engine = self.engine
        for depth, reach in self._schedule():
            if self._is_over(enough) or engine.out_of_work:
                return
            self.on_pass(self)
            root = self._running = self._entry(depth, reach)
            if engine.is_long and engine.request.stop == state.RUNNING:
                with engine.ignoring(state.RUNNING):
                    engine.solve(root, min(self.cost, _ANY_TREE), enough)
                self.offer(root, root.best)
                if engine.request.stop == state.TIME_FOR_BOUND and not self._is_over(enough):
                    self._raise_bound()
            if not self._is_over(enough) and not engine.out_of_work:
                engine.solve(root, min(self.cost, _ANY_TREE), enough)
            self.offer(root, root.best)
            self.share_done()
            self._running = None
            if root.reach == min(engine.depth, self.budget):
                self.lower = max(self.lower, root.lower)
            elif depth == reach:  # a tree that this pass left out has more than `depth` splits
                deeper = root.floor + (depth + 1) * engine.costs.split
                self.lower = max(self.lower, min(root.lower, deeper))

    def _schedule(self) -> Iterator[tuple[int, int]]:
        """The depth of each pass, and the levels that it searches in full."""
        full = self.engine.depth
        for reach in range(min(1 if self.exact else 2, full), full + 1):
            if self.exact or self._follows:
                pass
            elif self.engine.is_long:  # it may be stopped, and must not lose to a shallower search
                yield from ((depth, reach) for depth in range(reach, full))
            elif self.objective_proven and reach < full:  # the quickest way to a small tree
                yield reach, reach
            yield full, reach

    def _raise_bound(self) -> None:
        """A proof gives no bound until it ends. If it will not, prove lower costs instead."""
        if self.share_done() > _HOPEFUL_SHARE or self.cost >= _ANY_TREE:
            return
        engine, start, running = self.engine, self.lower, self._running
        final, self._running = self._entry(engine.depth, engine.depth), None
        for rung in _RUNGS:
            wanted = start + int(rung * (self.cost - start))
            if not engine.stopped:
                engine.solve(final, wanted)
                self.lower = max(self.lower, final.lower)
        self._running = None if engine.stopped else running

    def share_done(self) -> float:
        """An estimate, which never falls. Any thread may ask."""
        engine, running = self.engine, self._running
        if running is not None:
            levels_left = min(engine.depth, self.budget) - running.reach
            share = engine.share_done() / engine.branching**levels_left
            self._share = max(self._share, min(share, 0.99))
        return self._share

    @property
    def proven(self) -> bool:
        return self.lower >= min(self.cost, _ANY_TREE)

    @property
    def objective_proven(self) -> bool:
        """Only what breaks ties is left between the best tree and the bound."""
        return self.cost <= self.lower + self.budget * self.engine.costs.tie

    def cost_now(self) -> int:
        """The best cost, the running pass included. Any thread may ask."""
        running = self._running
        return self.cost if running is None else min(self.cost, running.best)

    def tree(self) -> Tree | None:
        if isinstance(self._best, Entry):
            self._best, self.cost = self.engine.tree(self._best)
        return self._best
