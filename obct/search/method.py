"""The method `search`, and the frontier of errors against size."""

import math
import time
from dataclasses import replace

from obct.errors import InputError, UnsupportedError
from obct.methods import METHODS
from obct.problem import Problem, Progress, Settings
from obct.result import Outcome, Result, Status
from obct.scoring import score, violations
from obct.search import state
from obct.search.compiling import warm_up
from obct.search.engine import Engine
from obct.search.passes import Passes
from obct.search.pruning import all_prunings
from obct.search.supervisor import supervise
from obct.tree import Tree, count_splits, padded

# Once the objective is proven, a smaller tree gets this much more work, unless the problem asks
# for the fewest splits. Work, unlike time, is the same in every run.
TIE_WORK = 100_000_000
_BOUND_AFTER = 0.85  # of the time limit


def solve(problem: Problem, settings: Settings, *, ties: bool = True) -> Outcome:
    """The best tree and, among equally good ones, one with the fewest splits.

    Without `ties`, the search ends as soon as the objective is proven.
    """
    run = _Run(problem, settings)
    # Where leaves may be empty, a smaller tree can be padded to any size.
    exact = problem.exact_splits is not None and problem.min_leaf_rows > 0
    passes = Passes(run.engine, _most_splits(problem), exact)

    def task() -> Outcome:
        passes.start_greedily()
        if settings.warm_start is not None:
            passes.offer(settings.warm_start, run.costs.of_tree(problem, settings.warm_start))
        passes.on_pass = run.note
        passes.run(None if problem.fewest_splits else TIE_WORK * ties)
        return run.outcome(passes)

    def report() -> None:
        run.report(passes, passes.share_done())

    alarms = run.moment(1), run.moment(_BOUND_AFTER)
    outcome = supervise(run.engine.request, task, report, *alarms)
    if settings.on_progress:
        settings.on_progress(outcome.trace[-1])
    return outcome


def frontier(problem: Problem, settings: Settings | None = None) -> list[Result]:
    """Entry k is the best tree with at most k splits, up to the most that the problem allows.

    The solves share one cache, one time limit and one memory limit.
    """
    outcomes = frontier_outcomes(problem, settings or Settings())
    results: list[Result] = []
    for budget, outcome in enumerate(outcomes):
        before = outcomes[budget - 1]
        if budget and outcome.tree is before.tree and outcome.status == before.status == "optimal":
            results.append(results[-1])  # scored already
        else:
            results.append(score(replace(problem, max_splits=budget), outcome, "search"))
    return results


def frontier_outcomes(problem: Problem, settings: Settings) -> list[Outcome]:
    """The same before scoring, which the folds of a cross-validation do on other rows."""
    refused = problem.requirements - (METHODS["search"].supports - {"exact_splits"})
    if refused:
        raise UnsupportedError(f"The frontier does not support {', '.join(sorted(refused))}.")
    budgets = range(_most_splits(problem) + 1)
    if problem.min_leaf_rows > problem.n_rows:
        return [Outcome(status="infeasible") for _ in budgets]
    warm = settings.warm_start
    if warm is not None and (broken := violations(problem, warm)):
        raise InputError(f"The warm start breaks {', '.join(broken)}.")
    run = _Run(problem, settings)
    run.engine.request.all_sizes = True
    started: list[Passes] = []

    def task() -> list[Outcome]:
        prunings = all_prunings(run.engine, run.engine.greedy(), budgets[-1])
        outcomes: list[Outcome] = []
        for budget in budgets:
            passes = Passes(run.engine, budget)
            if started:
                passes.follow(started[-1])
            passes.offer(*prunings[min(budget, len(prunings) - 1)])
            if warm is not None and count_splits(warm) == budget:
                passes.offer(warm, run.costs.of_tree(problem, warm))
            started.append(passes)
            passes.run()
            outcomes.append(replace(run.outcome(passes), trace=()))
        return outcomes

    def report() -> None:
        passes = started[-1] if started else Passes(run.engine, 0)
        run.report(passes, (passes.budget + passes.share_done()) / len(budgets))

    return supervise(run.engine.request, task, report, run.moment(1))


def _most_splits(problem: Problem) -> int:
    limits = (problem.max_splits, problem.exact_splits, 2**problem.depth - 1)
    return min(limit for limit in limits if limit is not None)


class _Run:
    """An engine with its clock, and the translation of its costs into an answer."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        warm_up()
        self.began = time.perf_counter()
        self.problem, self.settings = problem, settings
        self.engine = Engine(problem, settings.memory_limit_mb, settings.threads)
        self.costs = self.engine.costs
        self.started = time.perf_counter()
        self.trace: list[Progress] = []

    def moment(self, share: float) -> float:
        """When this share of the time limit is gone. Setting up counts toward it."""
        return self.began + share * (self.settings.time_limit or math.inf)

    def _progress(self, passes: Passes, cost: int, splits: int = 0) -> Progress:
        objective = self.costs.objective(cost, splits) if cost < state.INFINITE else None
        bound = self.costs.objective(min(passes.lower, cost), passes.budget)
        bound = max(bound - self.costs.doubt(0), 0.0)
        return Progress(time.perf_counter() - self.started, objective, bound)

    def _extend_trace(self, progress: Progress) -> None:
        if not self.trace or self.trace[-1][1:] != progress[1:]:
            self.trace.append(progress)

    def note(self, passes: Passes) -> None:
        self._extend_trace(self._progress(passes, passes.cost))

    def report(self, passes: Passes, share_done: float) -> None:
        progress = self._progress(passes, passes.cost_now())
        self._extend_trace(progress)
        if self.settings.on_share_done:
            self.settings.on_share_done(share_done)
        if self.settings.on_progress:
            self.settings.on_progress(progress)

    def outcome(self, passes: Passes) -> Outcome:
        tree = passes.tree()
        last = self._progress(passes, passes.cost, count_splits(tree) if tree else 0)
        status, message = self._status(passes, tree)
        if status == "optimal" and last.objective is not None:
            # The scorer decides whether what rounding leaves open is little enough.
            last = last._replace(bound=max(last.objective - self.costs.doubt(passes.budget), 0.0))
        elif status == "infeasible":
            last = last._replace(bound=0.0)
        if tree is not None and self.problem.exact_splits is not None:
            tree = padded(tree, self.problem.exact_splits, self.problem.depth)
        return Outcome(
            status=status,
            tree=tree,
            bound=last.bound,
            claimed_objective=last.objective,
            build_seconds=self.started - self.began,
            solve_seconds=last.seconds,
            nodes=self.engine.nodes,
            share_done=passes.share_done() if status in ("time_limit", "out_of_memory") else None,
            trace=(*self.trace, last),
            message=message,
        )

    def _status(self, passes: Passes, tree: Tree | None) -> tuple[Status, str]:
        if passes.proven:
            if tree is None:
                return "infeasible", "No tree has that many splits and enough rows in every leaf."
            return "optimal", ""
        full = self.engine.request.stop == state.OUT_OF_MEMORY
        stopped: Status = "out_of_memory" if full else "time_limit"
        if not passes.objective_proven:
            return stopped, "The search reached its memory limit." if full else ""
        message = "The objective is proven, but a tree with fewer splits may reach it too."
        return stopped if self.problem.fewest_splits else "optimal", message
