"""List every state and split of a program, level by level."""

import math
import time

import numpy as np

from obct.hull.listing.expanding import Level, Position, Rules, expand
from obct.hull.listing.graph import LEFT, Graph, Index
from obct.hull.listing.hashing import empty_slots, fill_slots
from obct.hull.listing.size import require_room
from obct.hull.shared.program import Program
from obct.hull.shared.scanning import as_bits, scan_of

# Between two calls of the kernel Python sees Ctrl-C, and the clock and the memory are checked.
_WORK_PER_CALL = 20_000_000
_FIRST_ROOM = 1024


def list_states(program: Program, n_bytes: float, deadline: float = math.inf) -> tuple[Graph, bool]:
    """The graph, and whether it is complete. Past the deadline, further states are only leaves.

    Raises TooLargeError once it takes more than `n_bytes`.
    """
    require_room(program, n_bytes, 1, 0, 0)
    scan, rules = scan_of(program), _rules(program)
    everything = as_bits(np.ones((1, len(scan.cell)), dtype=bool))
    parents = _with_room(everything, program.tally[None], np.zeros(1, np.int64), 1)
    tallies, all_arcs, first_arcs = [parents.tally], [np.empty((0, 3), Index)], [np.array([0])]
    n_states, n_arcs, complete = 1, 0, True
    for depth in range(1, program.depth + 1):
        is_last, n_parents = depth == program.depth, len(tallies[-1])
        n_words = (parents.tally if is_last else parents.keys).shape[1]
        no_keys = np.empty((0, n_words), np.uint64)
        children = _with_room(no_keys, parents.tally[:0], parents.met_by[:0], 1)
        arcs, arc_ends = np.empty((0, 3), Index), np.empty(n_parents, np.int64)
        at = Position(parent=0, n_children=0, n_arcs=0)
        while at.parent < n_parents and complete:
            children, arcs = _ready_for_a_parent(children, arcs, at, len(rules.source))
            at = expand(scan, rules, parents, children, is_last, arcs, arc_ends, at, _WORK_PER_CALL)
            words = n_parents * parents.keys.shape[1] + 2 * n_words * at.n_children
            require_room(program, n_bytes, n_states + at.n_children, n_arcs + at.n_arcs, words)
            complete = at.parent == n_parents or time.perf_counter() < deadline
        arc_ends[at.parent :] = at.n_arcs
        arcs[: at.n_arcs, LEFT:] += n_states
        tallies.append(children.tally[: at.n_children])
        all_arcs.append(arcs[: at.n_arcs])
        first_arcs.append(n_arcs + arc_ends)
        parents, n_states, n_arcs = children, n_states + at.n_children, n_arcs + at.n_arcs
    first_arcs.append(np.full(len(tallies[-1]), n_arcs))
    tally, first_arc, arcs = map(np.concatenate, (tallies, first_arcs, all_arcs))
    return Graph(tally, program.may_predict(tally), first_arc, arcs), complete


def _ready_for_a_parent(
    children: Level, arcs: np.ndarray, at: Position, n_features: int
) -> tuple[Level, np.ndarray]:
    """With room for an arc and two children for each feature."""
    if (used := at.n_children) + 2 * n_features > len(children.keys):
        keys, tally, _, met_by = children
        size = 2 * (used + n_features) + _FIRST_ROOM
        children = _with_room(keys[:used], tally[:used], met_by[:used], size)
    if at.n_arcs + n_features > len(arcs):
        arcs = _grown(arcs[: at.n_arcs], 2 * at.n_arcs + n_features + _FIRST_ROOM)
    return children, arcs


def _with_room(keys: np.ndarray, tally: np.ndarray, met_by: np.ndarray, size: int) -> Level:
    level = Level(_grown(keys, size), _grown(tally, size), empty_slots(size), _grown(met_by, size))
    fill_slots(level.slots, level.keys, len(keys), 0)
    return level


def _grown(array: np.ndarray, size: int) -> np.ndarray:
    larger = np.empty((size, *array.shape[1:]), dtype=array.dtype)
    larger[: len(array)] = array
    return larger


def _rules(program: Program) -> Rules:
    problem, codes = program.problem, program.table.codes
    n_sets = len(problem.features) if program.depth > 1 else 0
    goes_right = np.empty((n_sets, math.ceil(len(codes) / 64)), dtype=np.uint64)
    for start in range(0, n_sets, 64):
        column, threshold = problem.features[start : start + 64].T
        goes_right[start : start + 64] = as_bits((codes[:, column] > threshold).T)
    only_cost_matters = (
        program.table.n_cells == problem.n_classes and not program.limits_predictions
    )
    return Rules(
        goes_right,
        program.feature_source,
        program.n_sources,
        np.empty((0, 0)) if problem.metric == "accuracy" else problem.unit_costs.copy(),
        problem.min_leaf_correct,
        program.penalty,
        best_stump_only=only_cost_matters,
        skip_useless=only_cost_matters and not program.needs_every_size,
    )
