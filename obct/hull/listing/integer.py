"""The model of docs/hull.md itself, on a reduced graph, for the MILO solver."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from obct.constraints.collecting import Coefficients
from obct.errors import SolverError
from obct.hull.listing.graph import Graph, follow
from obct.hull.shared.program import Program, ValuedTree
from obct.hull.shared.proof import Proof
from obct.milo.model import Model, Rows
from obct.milo.solvers import solve_model
from obct.scoring.objectives import worst_loss

_BYTES_PER_VARIABLE = 2000
_BYTES_PER_NONZERO = 60


class IntegerSolution(NamedTuple):
    best: ValuedTree | None
    bound: float
    finished: bool


def flow_model(program: Program, graph: Graph) -> tuple[Model, np.ndarray, np.ndarray]:
    """The model, and each variable's state and decision. The arcs come first, then the leaves."""
    leaf_states, predicted = np.nonzero(graph.may_predict)
    features, left, right = graph.arcs.T
    arc_states = np.repeat(np.arange(graph.n_states), np.diff(graph.first_arc))
    states = np.concatenate([arc_states, leaf_states])
    decisions = np.concatenate([np.arange(len(features)), ~predicted])

    def units(places: np.ndarray, n_places: int) -> sparse.csr_array:
        """[place, variable]: a 1 for each of the first variables, at its place."""
        ones = np.ones(len(places)), (places, np.arange(len(places)))
        return sparse.csr_array(ones, shape=(n_places, len(states)))

    def matrix(coefficients: Coefficients, n_places: int) -> sparse.csr_array:
        entries = coefficients.value, (coefficients.inequality, coefficients.place)
        return sparse.csr_array(entries, shape=(len(program.upper), n_places))

    # What each variable adds to the tallies of the predicted classes, and to the sources' splits.
    leaves = sparse.coo_array(graph.tally[leaf_states])
    places = predicted[leaves.row] * program.table.n_entries + leaves.col
    shape = program.leaf_costs.size, len(states)
    tallies = sparse.csr_array((leaves.data, (places, len(features) + leaves.row)), shape=shape)
    splits = units(program.feature_source[features], program.n_sources)

    cost = program.leaf_costs.ravel() @ tallies + program.penalty * (decisions >= 0)
    flow = (
        units(states, graph.n_states) - units(left, graph.n_states) - units(right, graph.n_states)
    )
    blocks = [Rows(flow, 1.0 * (np.arange(graph.n_states) == 0), equal=True)]
    if len(program.upper):
        sums = matrix(program.on_leaves, shape[0]) @ tallies
        sums += matrix(program.on_splits, program.n_sources) @ splits
        scale = np.maximum(np.abs(program.upper), 1e-3 * program.largest_sums) + 1e-300
        blocks.append(
            Rows(sparse.csr_array(sums.multiply(1 / scale[:, None])), program.upper / scale)
        )
    # Equal leaves and empty states are merged, so one tree can enter a state more than once.
    upper = np.full(len(states), 2.0**program.depth)
    return Model(cost, upper, np.ones(len(states), dtype=bool), blocks), states, decisions


def solve_integer(proof: Proof, graph: Graph, n_bytes: float) -> IntegerSolution:
    """The cheapest tree in the graph that meets the inequalities, if it is within the cutoff."""
    program = proof.program
    per_state = len(program.on_leaves.place) + program.leaf_costs.size
    n_variables = len(graph.arcs) + graph.may_predict.size
    if (
        n_variables * _BYTES_PER_VARIABLE + graph.n_states * per_state * _BYTES_PER_NONZERO
        > n_bytes
    ):
        raise MemoryError
    if not (len(graph.arcs) or graph.may_predict.any()):
        return IntegerSolution(None, np.inf, finished=True)
    model, states, decisions = flow_model(program, graph)
    # Solvers' tolerances are absolute, so an average row is made to weigh 1.
    unit = worst_loss(program.problem) / program.problem.n_rows or 1.0
    proof.tolerance = max(proof.tolerance, 1e-6 * unit)
    model.cost = model.cost / unit
    cutoff = np.array([(proof.cutoff + proof.rounding) / unit])
    model.rows.append(Rows(sparse.csr_array(model.cost[None]), cutoff))

    settings = replace(proof.settings, time_limit=proof.check_time(), on_progress=None)
    solution = solve_model(model, settings)
    proof.nodes += solution.nodes
    proof.solver, proof.solver_version = solution.solver, solution.solver_version
    if solution.status == "infeasible":
        return IntegerSolution(None, np.inf, finished=True)

    best = None
    if solution.values is not None:
        unused: dict[int, list[int]] = {}
        for variable in np.flatnonzero(solution.values > 0.5):
            times = round(solution.values[variable])
            unused.setdefault(states[variable], []).extend([decisions[variable]] * times)
        best = follow(program, graph, lambda state: unused[state].pop())
        proof.offer(best)
    if solution.status == "out_of_memory":
        raise MemoryError
    finished = solution.status == "optimal"
    if finished and best and (best.sums > program.upper).any():
        raise SolverError(
            f"{solution.solver} accepted a tree that breaks a constraint by less than its own "
            "tolerance; move the constraint's limit a little, or tighten the solver's tolerance."
        )
    return IntegerSolution(best, (solution.bound - 1e-5) * unit, finished)
