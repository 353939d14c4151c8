"""List every state and decision of a program, level by level."""

from time import perf_counter

import numpy as np

from obct.hull.graph import Graph
from obct.hull.hashing import empty_slots, fill_slots
from obct.hull.program import Program
from obct.hull.size import Allowance
from obct.hull.successors import Data, Level, Rules, expand

# Between two calls of the kernel Python sees Ctrl-C, and the clock and the memory are checked.
_WORK_PER_CALL = 20_000_000


def list_states(program: Program, allowance: Allowance, deadline: float) -> tuple[Graph, bool]:
    """The graph, and whether it is whole. Past the deadline, further states are only leaves."""
    whole = True
    items = program.items
    sets = packed(np.ones((1, len(items.cell)), dtype=bool))
    masses, arcs, first_arcs = [items.mass()[None]], [np.empty((0, 3), np.int32)], [np.array([0])]
    n_states, n_arcs = 1, 0
    # The last level needs masses only, so a stump on many thresholds needs no sets.
    data, rules = kernel_data(program, with_sets=program.depth > 1), kernel_rules(program)
    for level in range(1, program.depth + 1):
        last = level == program.depth
        sets, mass, new_arcs, arc_ends, finished = _next_level(
            data, rules, sets, masses[-1], last, allowance, (n_states, n_arcs), deadline
        )
        new_arcs[:, 1:] += n_states
        masses.append(mass)
        arcs.append(new_arcs)
        first_arcs.append(n_arcs + arc_ends)
        n_states, n_arcs = n_states + len(mass), n_arcs + len(new_arcs)
        if not finished:
            whole = False
            break
    first_arcs.append(np.full(len(masses[-1]), n_arcs))

    mass = np.concatenate(masses)
    graph = Graph(mass, program.may_predict(mass), np.concatenate(first_arcs), np.concatenate(arcs))
    return graph, whole


def _next_level(
    data: Data,
    rules: Rules,
    sets: np.ndarray,
    mass: np.ndarray,
    last: bool,
    allowance: Allowance,
    listed: tuple[int, int],
    deadline: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, bool]:
    """The children's keys and masses, the arcs, where each parent's end, and if that is all."""
    n_features = len(data.source)
    words = mass.shape[1] if last else sets.shape[1]
    children = Level(
        np.empty((0, words), np.uint64), mass[:0], empty_slots(1), np.empty(0, np.int64)
    )
    arcs, arc_ends = np.empty((0, 3), np.int32), np.empty(len(sets), np.int64)
    position = np.zeros(3, dtype=np.int64)
    n_children = n_arcs = 0
    while position[0] < len(sets) and perf_counter() < deadline:
        if n_children + 2 * n_features > len(children.keys):
            size = 2 * n_children + 2 * n_features
            children = Level(
                _grown(children.keys, n_children, size),
                _grown(children.mass, n_children, size),
                empty_slots(size),
                _grown(children.met_by, n_children, size),
            )
            fill_slots(children.slots, children.keys, n_children, 0)
        if n_arcs + n_features > len(arcs):
            arcs = _grown(arcs, n_arcs, 2 * n_arcs + n_features)
        expand(data, rules, sets, mass, last, children, arcs, arc_ends, position, _WORK_PER_CALL)
        _, n_children, n_arcs = position.tolist()
        allowance.require(
            listed[0] + n_children, listed[1] + n_arcs, sets.size + 2 * words * n_children
        )
    arc_ends[position[0] :] = n_arcs
    finished = position[0] == len(sets)
    return children.keys[:n_children], children.mass[:n_children], arcs[:n_arcs], arc_ends, finished


def _grown(array: np.ndarray, used: int, size: int) -> np.ndarray:
    larger = np.empty((size, *array.shape[1:]), dtype=array.dtype)
    larger[:used] = array[:used]
    return larger


def packed(members: np.ndarray) -> np.ndarray:
    """Each row of a boolean matrix as 64-bit words."""
    as_bytes = np.zeros((len(members), -(-members.shape[1] // 64) * 8), dtype=np.uint8)
    as_bytes[:, : -(-members.shape[1] // 8)] = np.packbits(members, axis=1, bitorder="little")
    return as_bytes.view("<u8")


def kernel_data(program: Program, with_sets: bool) -> Data:
    items, thresholds = program.items, program.problem.thresholds_per_column
    first_feature = np.concatenate([[0], np.cumsum(thresholds)])
    rows, columns = np.nonzero(items.codes)
    entries = first_feature[columns] + items.codes[rows, columns].astype(np.int64) - 1
    n_sets = first_feature[-1] if with_sets else 0
    goes_right = np.empty((n_sets, -(-len(items.cell) // 64)), dtype=np.uint64)
    for start in range(0, n_sets, 64):
        column, threshold = program.problem.features[start : start + 64].T
        goes_right[start : start + 64] = packed((items.codes[:, column] > threshold).T)
    return Data(
        np.searchsorted(rows, np.arange(len(items.cell) + 1)),
        entries.astype(np.uint32),
        items.cell,
        items.n_rows,
        items.weight,
        first_feature,
        program.source,
        goes_right,
    )


def kernel_rules(program: Program) -> Rules:
    problem = program.problem
    only_errors_matter = program.items.n_cells == problem.n_classes and not program.rows_on_leaves
    return Rules(
        program.items.n_cells,
        np.empty((0, 0)) if problem.metric == "accuracy" else problem.unit_costs.copy(),
        float(program.min_rows),
        float(problem.min_leaf_correct),
        program.penalty,
        skip_useless=only_errors_matter and not program.needs_every_size,
        best_stump_only=only_errors_matter,
    )
