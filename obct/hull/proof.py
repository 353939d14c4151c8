"""From a problem to its proof: on the whole graph if that is small enough, or else by regions."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from obct.constraints import StatisticalParity
from obct.errors import TooLargeError
from obct.hull.branching import Prover
from obct.hull.dual import generate_columns
from obct.hull.enumeration import enumerate_trees
from obct.hull.graph import Graph, follow_states
from obct.hull.listing import list_states
from obct.hull.oracle import Oracle
from obct.hull.program import ROUNDING, Program, make_program, rows_on_predictions
from obct.hull.record import OutOfTimeError, Record
from obct.hull.regions import RegionSearch
from obct.hull.shortlist import shortlist
from obct.hull.size import Allowance, memory_allowed
from obct.problem import Problem, Settings
from obct.result import Outcome, Status
from obct.scoring import objective_of, proof_tolerance
from obct.tree import count_splits, padded

MOST_BYTES = 3 * 2**30  # under constraints, where no memory limit is given
# Past these sizes, regions are quicker than listing.
_LISTED_BYTES = {2: 2**27, 3: 2**30}  # by depth
_MOST_LISTED_FEATURES = 3000
_LISTED_BYTES_PER_SECOND = 2**28
_LISTING_SHARE = 0.85  # of the time, so that a listing that is cut short still gives a tree


def prove(
    problem: Problem, settings: Settings, deadline: float, relaxed: Outcome | None = None
) -> Outcome:
    """`relaxed` is the answer without the constraints, if that has been worked out."""
    started = time.perf_counter()
    may_divide = bool(problem.constraints or problem.min_leaf_correct)
    n_bytes = memory_allowed(settings.memory_limit_mb, MOST_BYTES if may_divide else math.inf)
    program, graph, whole = _build(problem, n_bytes, deadline, may_divide)
    build_seconds = time.perf_counter() - started

    record = Record(program, settings, deadline)
    if start := settings.warm_start:
        record.keep(start, objective_of(replace(problem, split_penalty=program.penalty), start))
    # A penalty that the program caps leaves the two on different scales.
    same_scale = problem.exact_splits is not None or program.penalty == problem.split_penalty
    floor = 0.0
    if relaxed and same_scale:
        rounding = ROUNDING * (program.reach[0] + program.offset) * bool(problem.split_penalty)
        floor = max(relaxed.bound - program.offset - record.rounding - rounding, 0.0)

    def run(floor: float) -> None:
        if graph is None:
            finishes = relaxed is None or relaxed.status == "optimal"
            RegionSearch(record, n_bytes, finishes).run(floor, relaxed.tree if relaxed else None)
        else:
            spare = n_bytes - 2 * graph.n_bytes
            Prover(record, spare, math.inf if whole else None).run(graph, floor)

    if graph is not None:
        for label in np.flatnonzero(graph.may_predict[0]):
            record.offer(follow_states(program, graph, np.array([~label]).item))
    record.prove(floor)
    status, message = _settle(record, run, floor if graph is None else 0.0, whole)
    record.note(final=True)

    bound = record.objective_bound
    if record.blur > proof_tolerance(problem, min(record.objective, record.program.reach[0])):
        bound = max(bound - record.blur, 0.0)
        if status == "optimal" and record.objective > 0:
            status, message = "heuristic", "The weights span too much for an exact proof."
    tree = record.tree and padded(record.tree, problem.exact_splits or 0, problem.depth)
    return Outcome(
        status=status,
        tree=tree,
        bound=bound,
        claimed_objective=record.objective if tree else None,
        build_seconds=build_seconds,
        solve_seconds=record.trace.seconds(),
        nodes=record.nodes,
        trace=tuple(record.trace.steps),
        solver=record.solver,
        solver_version=record.solver_version,
        message=message,
    )


def lp_bound(problem: Problem, settings: Settings) -> float | None:
    deadline = time.perf_counter() + (settings.time_limit or math.inf)
    program = make_program(problem)
    graph, whole = _list(program, memory_allowed(settings.memory_limit_mb), deadline)
    if not whole:
        return None
    for dual, _ in generate_columns(program, graph):
        if dual.bound > program.reach[0]:
            return math.inf
        if time.perf_counter() > deadline:
            return None
    # The margin for rounding would show as 93.99999999998.
    nearest = round(dual.bound)
    bound = nearest if program.whole and 0 < nearest - dual.bound < 1e-7 else dual.bound
    return max(bound, 0.0) + program.offset


@cache
def compile_kernels() -> None:
    rows = np.arange(4)
    parity = (StatisticalParity(0.1),)
    problem = Problem(rows[:, None], rows // 2, 2, constraints=parity, groups=rows // 2)
    program = make_program(problem, merge_rows=False)
    record, oracle = Record(program, Settings()), Oracle(Record(program, Settings()))
    graph, _ = _list(program, MOST_BYTES, math.inf)
    *_, (dual, _) = generate_columns(program, graph)
    enumerate_trees(record, graph, dual, 4.0, 2, 2**20)
    everything = oracle.everything()
    cuts, tariff = oracle.cuts(everything)[0], oracle.tariff(dual.factors)
    oracle.sweep(everything, cuts, tariff)
    shortlist(oracle, everything, cuts.halves()[0], tariff, 4.0, math.inf)


def _build(
    problem: Problem, n_bytes: float, deadline: float, may_divide: bool
) -> tuple[Program, Graph | None, bool]:
    """The program, and its graph unless regions take over, and whether that lacks no tree."""
    now = time.perf_counter()
    listed_by = now + (deadline - now) * _LISTING_SHARE
    if not may_divide:
        return (program := make_program(problem)), *_list(program, n_bytes, listed_by)
    # Rows on the predictions need every stump listed, and at depth 2 regions cost little.
    every_stump = problem.depth == 2 and rows_on_predictions(problem)
    most_features = _MOST_LISTED_FEATURES / (4 if every_stump else 1)
    if problem.depth < 2 or len(problem.features) <= most_features:
        in_time = max(deadline - now, 0.1) * _LISTED_BYTES_PER_SECOND
        n_bytes = min(n_bytes, in_time, _LISTED_BYTES.get(problem.depth, math.inf))
        with suppress(TooLargeError):
            return (program := make_program(problem)), *_list(program, n_bytes, listed_by)
    by_column = replace(problem, codes=np.asfortranarray(problem.codes))
    return make_program(by_column, merge_rows=False), None, True


def _list(program: Program, n_bytes: float, deadline: float) -> tuple[Graph, bool]:
    allowance = Allowance(program, n_bytes)
    allowance.refuse_oversized()
    return list_states(program, allowance, deadline)


def _settle(
    record: Record, run: Callable[[float], None], floor: float, whole: bool
) -> tuple[Status, str]:
    problem = record.program.problem
    try:
        run(floor)
        if not whole:
            return "time_limit", "The time limit passed before every state was listed."
        if record.tree is None:
            return "infeasible", _impossible(problem)
        record.bound = record.cost
        if problem.fewest_splits and problem.exact_splits is None:
            _shrink(record, run)
    except OutOfTimeError:
        return "time_limit", ""
    except MemoryError:
        return "out_of_memory", (
            "The proof outgrew the memory; reduce the depth or the groups, or loosen the "
            "constraints."
        )
    return "optimal", ""


def _shrink(record: Record, run: Callable[[float], None]) -> None:
    """Ask for an equally good tree with fewer splits, until there is none."""
    program, optimum = record.program, record.cost
    while record.tree and (splits := count_splits(record.tree)):
        before = record.tree
        record.program = program.with_at_most(splits - 1)
        record.target = optimum + (0 if program.whole else program.step / 2)
        run(optimum)
        if record.tree is before:
            return


def _impossible(problem: Problem) -> str:
    limits = ("max_splits", "exact_splits", "min_leaf_rows", "min_leaf_correct")
    names = [
        *map(str, problem.constraints),
        *(f"{name} {getattr(problem, name)}" for name in limits if name in problem.requirements),
    ]
    together = " all of" if len(names) > 1 else ""
    return f"No tree of depth at most {problem.depth} meets{together}: {'; '.join(names)}."
