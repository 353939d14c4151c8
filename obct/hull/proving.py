"""From a problem to its proof: by listing if the model is small enough, or else by regions."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import psutil

from obct.constraints import StatisticalParity
from obct.constraints.linear import PredictionConstraint
from obct.errors import TooLargeError
from obct.hull.listing.branching import GraphSearch
from obct.hull.listing.enumeration import enumerate_trees
from obct.hull.listing.graph import Graph, cheapest_subtrees, follow, within
from obct.hull.listing.heuristic import Heuristic
from obct.hull.listing.levels import list_states
from obct.hull.listing.size import require_estimated_room
from obct.hull.regions.bounds import sweep
from obct.hull.regions.branching import RegionSearch
from obct.hull.regions.pricer import Pricer
from obct.hull.regions.shortlist import shortlist
from obct.hull.shared.formulating import make_program
from obct.hull.shared.program import ROUNDING, Program
from obct.hull.shared.proof import PREPARING_SHARE, OutOfTimeError, Proof
from obct.problem import Problem, Settings
from obct.result import Outcome, Status
from obct.scoring import objective_of, proof_tolerance
from obct.tree import Leaf, Split, Tree, count_splits, padded

MOST_BYTES = 3 * 2**30  # where no memory limit is given
# Past these sizes, regions are quicker than listing.
_LISTED_BYTES = {2: 2**27, 3: 2**30}  # by depth
_MOST_LISTED_FEATURES = 3000
_PATIENCE = 10  # of the heuristic, once the proof is given up
_GRACE_SECONDS = 0.25  # past the time limit, rather than return a constant tree


def prove(problem: Problem, settings: Settings, deadline: float, plain: Outcome | None) -> Outcome:
    """`plain` is the answer without the constraints, if that has been worked out."""
    started = time.perf_counter()
    n_bytes = _memory_allowed(settings, MOST_BYTES)
    in_time, listed = plain is None or plain.status != "time_limit", None
    if in_time:
        listed = _list_if_small(problem, n_bytes, started + (deadline - started) * PREPARING_SHARE)
    program, graph, complete = listed or (_unmerged(problem), None, in_time)
    build_seconds = time.perf_counter() - started

    proof, hint = Proof(program, settings, deadline), plain.tree if plain else None
    if start := settings.warm_start:
        proof.keep(start, objective_of(replace(problem, split_penalty=program.penalty), start))
    proof.offer_constant_trees()
    proof.raise_bound(_bound_from(plain, proof) if plain else 0.0)

    def search(bound: float) -> None:
        if graph is None:
            RegionSearch(proof, n_bytes).run(bound, hint)
        else:
            GraphSearch(proof, n_bytes - 2 * graph.n_bytes).run(graph, bound)

    status, message = _settle(proof, search) if complete else ("time_limit", "")
    if status in ("time_limit", "out_of_memory") and proof.bound < proof.cost:
        with suppress(OutOfTimeError, MemoryError):
            _last_resort(proof, hint, graph, n_bytes)
    return replace(_outcome(proof, status, message), build_seconds=build_seconds)


def lp_bound(problem: Problem, settings: Settings) -> float | None:
    deadline = time.perf_counter() + (settings.time_limit or math.inf)
    program, n_bytes = make_program(problem), _memory_allowed(settings, math.inf)
    require_estimated_room(program, n_bytes)
    graph, complete = list_states(program, n_bytes, deadline)
    if not complete:
        return None
    search = GraphSearch(Proof(program, Settings(), deadline), n_bytes)
    try:
        bound = search.lp_bound(graph, lambda bound: bound > program.most_cost).bound
    except OutOfTimeError:
        return None
    if bound > program.most_cost:
        return math.inf
    # The margin for rounding would show as 93.99999999998.
    bound = round(bound) if program.has_whole_costs and 0 < round(bound) - bound < 1e-7 else bound
    return max(bound, 0.0) + program.offset


@cache
def compile_kernels() -> None:
    """Call each kernel once, on a tiny problem."""
    rows, parity = np.arange(4), (StatisticalParity(0.1),)
    program = _unmerged(Problem(rows[:, None], rows // 2, 2, constraints=parity, groups=rows // 2))
    proof, multipliers = Proof(program, Settings()), np.zeros_like(program.upper)
    graph, _ = list_states(program, MOST_BYTES)
    graph = within(graph, cheapest_subtrees(proof, graph, program.prices(multipliers)), 4)
    enumerate_trees(proof, graph, multipliers, 4.0, 2, MOST_BYTES)
    pricer = Pricer(proof, MOST_BYTES)
    whole, prices = pricer.whole(), pricer.prices(multipliers)
    sweep(pricer, whole, pricer.intervals(whole)[0], prices)
    shortlist(pricer, whole, (0, 1), prices, 4.0, MOST_BYTES)


def _memory_allowed(settings: Settings, most: float) -> float:
    """In bytes: the user's limit, or else the free memory up to `most`."""
    limit = settings.memory_limit_mb
    return limit * 2**20 if limit else min(psutil.virtual_memory().available, most)


def _list_if_small(
    problem: Problem, n_bytes: float, deadline: float
) -> tuple[Program, Graph, bool] | None:
    """The program, its graph and whether that is complete, or None if it is too large."""
    # Inequalities on predictions need every stump listed, and at depth 2 regions cost little.
    on_predictions = any(isinstance(each, PredictionConstraint) for each in problem.constraints)
    most_features = _MOST_LISTED_FEATURES / (4 if on_predictions and problem.depth == 2 else 1)
    if problem.depth > 1 and problem.thresholds_per_column.sum() > most_features:
        return None
    program = make_program(problem)
    n_bytes = min(n_bytes, _LISTED_BYTES.get(problem.depth, math.inf))
    try:
        require_estimated_room(program, n_bytes)
        return program, *list_states(program, n_bytes, deadline)
    except TooLargeError:
        return None


def _unmerged(problem: Problem) -> Program:
    """Regions read the problem's own rows, a column at a time."""
    return make_program(replace(problem, codes=np.asfortranarray(problem.codes)), merge_rows=False)


def _bound_from(plain: Outcome, proof: Proof) -> float:
    """Constraints only take trees away, so a bound without them holds with them."""
    program, problem = proof.program, proof.program.problem
    if problem.exact_splits is None and program.penalty != problem.split_penalty:
        return 0.0  # the program has capped the penalty, so its costs are on another scale
    rounding = ROUNDING * (program.most_cost + program.offset) * bool(problem.split_penalty)
    return max(plain.bound - program.offset - proof.rounding - rounding, 0.0)


def _settle(proof: Proof, search: Callable[[float], None]) -> tuple[Status, str]:
    problem = proof.program.problem
    try:
        search(proof.bound)
        if proof.tree is None:
            return "infeasible", _why_infeasible(problem)
        proof.bound = proof.cost
        if problem.fewest_splits and problem.exact_splits is None:
            _shrink(proof, search)
    except OutOfTimeError:
        return "time_limit", ""
    except MemoryError:
        return "out_of_memory", (
            "The proof outgrew the memory; reduce the depth, the groups or the classes, or loosen "
            "the constraints."
        )
    return "optimal", ""


def _shrink(proof: Proof, search: Callable[[float], None]) -> None:
    """Ask for an equally good tree with fewer splits, until there is none."""
    program, optimum, before = proof.program, proof.cost, None
    while isinstance(proof.tree, Split) and proof.tree is not before:
        before = proof.tree
        proof.program = program.with_split_limit(1, count_splits(before) - 1)
        proof.cutoff = optimum + (0 if program.has_whole_costs else program.step / 2)
        proof.offer_constant_trees()
        search(optimum)


def _last_resort(proof: Proof, hint: Tree | None, graph: Graph | None, n_bytes: float) -> None:
    """Once the proof is given up, spend what time is left on a good tree."""
    if not isinstance(proof.tree, Split):
        proof.deadline = max(proof.deadline, time.perf_counter() + _GRACE_SECONDS)
    program = proof.program
    if hint is None and graph is not None:
        cheapest = cheapest_subtrees(proof, graph, program.prices(np.zeros_like(program.upper)))
        hint = follow(program, graph, cheapest.decision.item).tree
    hint, rows = hint or Leaf(0), np.arange(len(program.table.cell))
    for depth in range(program.depth, 0, -1):
        proof.consider(_cut_off(program, hint, rows, depth))
    proof.check_time()
    if graph is not None:  # the heuristic needs the problem's own rows
        proof.program = replace(program, table=_unmerged(program.problem).table)
    heuristic = Heuristic(proof, n_bytes)
    heuristic.suggest(hint)
    for depth in range(1, program.depth + 1):
        heuristic.improve(depth, patience=_PATIENCE if depth == program.depth else 0)


def _cut_off(program: Program, tree: Tree, rows: np.ndarray, depth: int) -> Tree:
    """The tree down to this depth, with the cheapest class in each leaf."""
    if isinstance(tree, Leaf) or not depth:
        return Leaf(int((program.leaf_costs @ program.table.tally(rows)).argmin()))
    right = program.table.codes[rows, tree.column] > tree.threshold
    return replace(
        tree,
        left=_cut_off(program, tree.left, rows[~right], depth - 1),
        right=_cut_off(program, tree.right, rows[right], depth - 1),
    )


def _outcome(proof: Proof, status: Status, message: str) -> Outcome:
    proof.report(final=True)
    problem, bound = proof.program.problem, proof.objective_bound
    if proof.tolerance > proof_tolerance(problem, min(proof.objective, proof.program.most_cost)):
        bound = max(bound - proof.tolerance, 0.0)
        if status == "optimal" and proof.objective > 0:
            status, message = "heuristic", "The weights span too much for an exact proof."
    return Outcome(
        status=status,
        tree=proof.tree and padded(proof.tree, problem.exact_splits or 0, problem.depth),
        bound=bound,
        claimed_objective=proof.objective if proof.tree else None,
        solve_seconds=proof.trace.seconds(),
        nodes=proof.nodes,
        trace=tuple(proof.trace.steps),
        solver=proof.solver,
        solver_version=proof.solver_version,
        message=message,
    )


def _why_infeasible(problem: Problem) -> str:
    limits = ("max_splits", "exact_splits", "min_leaf_rows", "min_leaf_correct")
    names = [
        *map(str, problem.constraints),
        *(f"{name} {getattr(problem, name)}" for name in limits if name in problem.requirements),
    ]
    together = " all of" if len(names) > 1 else ""
    return f"No tree of depth at most {problem.depth} meets{together}: {'; '.join(names)}."
