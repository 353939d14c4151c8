"""The formulation itself, on a reduced graph, for the MILO solver."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from obct.errors import SolverError
from obct.hull.graph import Graph, ValuedTree, follow_states
from obct.hull.program import Program
from obct.hull.record import Record
from obct.milo.model import Model, Rows
from obct.milo.solvers import solve_model
from obct.scoring.objectives import worst_loss

_BYTES_PER_COLUMN = 2000
_BYTES_PER_NONZERO = 60


class IntegerSolution(NamedTuple):
    candidate: ValuedTree | None
    bound: float
    finished: bool


def flow_model(program: Program, graph: Graph) -> tuple[Model, np.ndarray, np.ndarray]:
    """The model, and for each of its columns the state and the decision."""
    leaf_states, predicted = np.nonzero(graph.may_predict)
    n_arcs = len(graph.arcs)
    arc_states = np.repeat(np.arange(graph.n_states), np.diff(graph.first_arc))
    states = np.concatenate([arc_states, leaf_states])
    decisions = np.concatenate([np.arange(n_arcs), ~predicted])

    columns = np.arange(len(states))
    flow = sparse.coo_array(
        (
            np.concatenate([np.ones(len(states)), -np.ones(2 * n_arcs)]),
            (
                np.concatenate([states, graph.arcs[:, 1], graph.arcs[:, 2]]),
                np.concatenate([columns, columns[:n_arcs], columns[:n_arcs]]),
            ),
        ),
        shape=(graph.n_states, len(states)),
    ).tocsr()
    leaf_prices, split_prices = program.functions
    on_leaves = (leaf_prices @ graph.mass.T)[:, predicted, leaf_states]
    functions = np.hstack([split_prices[:, program.source[graph.arcs[:, 0]]], on_leaves])
    scale = np.maximum(np.abs(program.upper), 1e-3 * program.reach[1:]) + 1e-300
    rows = [Rows(flow, 1.0 * (np.arange(graph.n_states) == 0), equal=True)]
    if len(scale):
        rows.append(Rows(sparse.csr_array(functions[1:] / scale[:, None]), program.upper / scale))
    # Equal leaves and empty states are merged, so one tree can enter a state more than once.
    upper = np.full(len(states), 2.0**program.depth)
    return Model(functions[0], upper, np.ones(len(states), dtype=bool), rows), states, decisions


def solve_integer(record: Record, graph: Graph, n_bytes: float) -> IntegerSolution:
    """The cheapest tree in the graph that keeps to the side rows, if it meets the target."""
    program = record.program
    n_columns = len(graph.arcs) + graph.may_predict.size
    if n_columns * (_BYTES_PER_COLUMN + _BYTES_PER_NONZERO * len(program.upper)) > n_bytes:
        raise MemoryError
    model, states, decisions = flow_model(program, graph)
    if len(states) == 0:
        return IntegerSolution(None, np.inf, finished=True)
    # Solvers' tolerances are absolute, so an average row is made to weigh 1.
    unit = worst_loss(program.problem) / program.problem.n_rows or 1.0
    record.blur = max(record.blur, 1e-6 * unit)
    model.cost = model.cost / unit
    cutoff = np.array([(record.target + record.rounding) / unit])
    model.rows.append(Rows(sparse.csr_array(model.cost[None]), cutoff))

    record.check_time()
    left = record.seconds_left()
    time_limit = None if left is None else max(left, 1e-3)
    solution = solve_model(model, replace(record.settings, time_limit=time_limit, on_progress=None))
    record.nodes += solution.nodes
    record.solver, record.solver_version = solution.solver, solution.solver_version
    if solution.status == "infeasible":
        return IntegerSolution(None, np.inf, finished=True)

    candidate = None
    if solution.values is not None:
        unused: dict[int, list[int]] = {}
        for column in np.flatnonzero(solution.values > 0.5):
            units = round(solution.values[column])
            unused.setdefault(states[column], []).extend([decisions[column]] * units)
        candidate = follow_states(program, graph, lambda state: unused[state].pop())
        record.offer(candidate)
    if solution.status == "out_of_memory":
        raise MemoryError
    finished = solution.status == "optimal"
    if finished and candidate and (candidate.values[1:] > program.upper).any():
        raise SolverError(
            f"{solution.solver} accepted a tree that breaks a constraint by less than its own "
            "tolerance; move the constraint's limit a little, or tighten the solver's tolerance."
        )
    return IntegerSolution(candidate, (solution.bound - 1e-5) * unit, finished)
