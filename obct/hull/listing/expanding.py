"""The kernel that splits one level's states into the next level's."""

from typing import NamedTuple

import numpy as np

from obct.hull.listing.graph import FEATURE, LEFT, RIGHT
from obct.hull.listing.hashing import FREE, find_slot
from obct.hull.shared.scanning import Scan, distinct_splits, right_tallies
from obct.runtime.compiling import kernel, kernel_part


class Rules(NamedTuple):
    """Which splits become arcs. If no inequality depends on predictions, a cell is a class."""

    goes_right: np.ndarray  # [feature]: its rows as bits; not needed for the last level
    source: np.ndarray  # [feature]
    n_sources: int
    costs: np.ndarray  # [true class, predicted class], or empty if an error costs its weight
    min_correct: int  # rows in a leaf
    penalty: float
    # On the last level, keep only each source's cheapest split. Where no inequality depends on
    # predictions, it can take the place of any other on that source.
    best_stump_only: bool
    # Leave out what cannot beat the state's own leaf. That also needs a smaller tree to be allowed.
    skip_useless: bool


class Level(NamedTuple):
    """The states of one depth, with room for more while they are listed."""

    keys: np.ndarray  # [state]: its rows as bits, or on the last level the bits of its tally
    tally: np.ndarray  # [state, entry]
    slots: np.ndarray  # a hash set of the keys
    met_by: np.ndarray  # [state]: the last parent and source that led here, as one number


class Position(NamedTuple):
    parent: int  # the next to be split
    n_children: int
    n_arcs: int


@kernel
def expand(
    scan: Scan,
    rules: Rules,
    parents: Level,
    children: Level,
    is_last: bool,
    arcs: np.ndarray,
    arc_ends: np.ndarray,
    start: Position,
    work: int,
) -> Position:
    """Split further parents, until `work` is spent or `children` or `arcs` might be full."""
    n_features, n_entries = len(rules.source), parents.tally.shape[1]
    right, chosen = np.empty((n_features, n_entries)), np.empty(n_features, np.int64)
    sides, costs = np.empty((2 * n_features, n_entries)), np.empty(2 * n_features)
    best = np.empty(rules.n_sources, np.int64)
    parent, n_children, n_arcs = start
    while parent < len(arc_ends) and work > 0:
        if n_children + 2 * n_features > len(children.keys) or n_arcs + n_features > len(arcs):
            break
        tally, to_beat, n_chosen = parents.tally[parent], np.inf, 0
        if rules.skip_useless:
            _cost_leaves(rules, scan.n_cells, parents.tally[parent : parent + 1], costs)
            to_beat = costs[0] - rules.penalty
        if to_beat > 0:
            work -= right_tallies(scan, parents.keys[parent], right)
            n_chosen = distinct_splits(scan, tally, right, chosen)
            work -= n_chosen * (20 + children.keys.shape[1] + rules.costs.size)
        if n_chosen and is_last and rules.best_stump_only:
            _tally_sides(tally, right, chosen[:n_chosen], sides)
            _cost_leaves(rules, scan.n_cells, sides[: 2 * n_chosen], costs)
            n_chosen = _keep_cheapest(rules.source, chosen[:n_chosen], costs, to_beat, best)
        if n_chosen:
            _tally_sides(tally, right, chosen[:n_chosen], sides)
            here = Position(parent, n_children, n_arcs)
            n_children, n_arcs = _add_arcs(
                rules, parents.keys, children, is_last, arcs, here, chosen[:n_chosen], sides
            )
        arc_ends[parent] = n_arcs
        parent += 1
    return Position(parent, n_children, n_arcs)


@kernel_part
def _tally_sides(
    tally: np.ndarray, right: np.ndarray, features: np.ndarray, sides: np.ndarray
) -> None:
    """Fill `sides` with each feature's left tally and then its right one."""
    for place in range(len(features)):
        for entry in range(len(tally)):
            sides[2 * place + 1, entry] = moved = right[np.uint64(features[place]), entry]
            sides[2 * place, entry] = tally[entry] - moved


@kernel_part
def _cost_leaves(rules: Rules, n_classes: int, tallies: np.ndarray, least: np.ndarray) -> None:
    """Fill `least` with the cost of the best leaf for each tally."""
    costs, first_weight = rules.costs, np.uint64(tallies.shape[1] - n_classes)
    for leaf in range(len(tallies)):
        total, best = 0.0, np.inf
        for predicted in range(np.uint64(n_classes)):
            if len(costs):
                cost = 0.0
                for true in range(np.uint64(n_classes)):
                    cost += costs[true, predicted] * tallies[leaf, first_weight + true]
            else:  # the total weight less that of the predicted class
                cost = -tallies[leaf, first_weight + predicted]
                total -= cost
            if tallies[leaf, predicted] >= rules.min_correct:
                best = min(best, cost)
        least[leaf] = total + best


@kernel_part
def _keep_cheapest(
    source: np.ndarray, features: np.ndarray, costs: np.ndarray, to_beat: float, best: np.ndarray
) -> int:
    """Move each source's cheapest feature to the front, and count them. `best` is scratch."""
    best.fill(-1)
    n_kept = 0
    for place in range(len(features)):
        feature, cost = features[place], costs[2 * place] + costs[2 * place + 1]
        kept = best[source[feature]]  # where the source's cheapest so far is, with its cost
        if cost < (to_beat if kept < 0 else costs[kept]):
            if kept < 0:
                kept = best[source[feature]] = n_kept
                n_kept += 1
            features[kept], costs[kept] = feature, cost
    return n_kept


@kernel_part
def _add_arcs(
    rules: Rules,
    parent_keys: np.ndarray,
    children: Level,
    is_last: bool,
    arcs: np.ndarray,
    position: Position,
    features: np.ndarray,
    sides: np.ndarray,
) -> tuple[int, int]:
    """Add the features' arcs and any new children. Returns how many children and arcs there are."""
    parent, n_children, n_arcs = position
    keys, tally, slots, met_by = children
    side_words = sides.view(np.uint64)
    for place in range(len(features)):
        feature = features[place]
        for side in range(2):
            for word in range(keys.shape[1]):
                if is_last:
                    keys[n_children, word] = side_words[2 * place + side, word]
                else:
                    bits = rules.goes_right[feature, word]
                    keys[n_children, word] = parent_keys[parent, word] & (bits if side else ~bits)
            slot = find_slot(slots, keys, n_children, np.int64(0))
            if slots[slot] == FREE:
                slots[slot], met_by[n_children] = n_children, -1
                for entry in range(tally.shape[1]):
                    tally[n_children, entry] = sides[2 * place + side, entry]
                n_children += 1
            arcs[n_arcs, LEFT + side] = slots[slot]
        # Given the parent, either child determines the other. So a split that meets a child
        # again on the same source repeats an earlier one.
        child = min(arcs[n_arcs, LEFT], arcs[n_arcs, RIGHT])
        meeting = parent * rules.n_sources + rules.source[feature]
        if met_by[child] != meeting:
            met_by[child], arcs[n_arcs, FEATURE] = meeting, feature
            n_arcs += 1
    return n_children, n_arcs
