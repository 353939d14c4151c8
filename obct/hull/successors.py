"""The kernel that splits one level's states into the next level's."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from obct.hull.hashing import find_slot
from obct.runtime.compiling import kernel, kernel_part


class Data(NamedTuple):
    """The items and features as the kernel reads them."""

    first_entry: np.ndarray  # of each item in `entries`
    entries: np.ndarray  # in each column, the last feature that sends the item right
    cell: np.ndarray
    n_rows: np.ndarray
    weight: np.ndarray
    first_feature: np.ndarray  # of each column
    source: np.ndarray
    goes_right: np.ndarray  # [feature] = a set of items as bits


class Rules(NamedTuple):
    """Which splits become arcs."""

    n_cells: int
    costs: np.ndarray  # [true, predicted], or empty if each error costs its weight
    min_rows: float
    min_correct: float
    penalty: float
    skip_useless: bool  # leave out what cannot beat the state's own leaf
    best_stump_only: bool  # on the last level, keep only each source's best split


class Level(NamedTuple):
    """States under construction. A key is the set of items, or on the last level the mass."""

    keys: np.ndarray
    mass: np.ndarray
    slots: np.ndarray
    met_by: np.ndarray  # the last (parent, source) that led here, to spot equivalent splits


@kernel
def expand(
    data: Data,
    rules: Rules,
    parent_sets: np.ndarray,
    parent_mass: np.ndarray,
    last: bool,
    children: Level,
    arcs: np.ndarray,
    arc_ends: np.ndarray,
    position: np.ndarray,
    work: int,
) -> None:
    """Go on from `position` (parent, children, arcs) until `work` is spent or an array is full."""
    n_features, width = len(data.source), parent_mass.shape[1]
    right = np.empty((n_features, width))
    pair = np.empty((2, width))
    n_sources = data.source.max() + 1
    best_cost = np.empty(n_sources)
    best_feature = np.empty(n_sources, dtype=np.int64)
    chosen = np.empty(n_features, dtype=np.int64)
    keys, mass, slots, met_by = children
    mass_words = mass.view(np.uint64)
    parent, n_children, n_arcs = position[0], position[1], position[2]

    while parent < len(parent_sets) and work > 0:
        if n_children + 2 * n_features > len(keys) or n_arcs + n_features > len(arcs):
            break
        to_beat = np.inf
        if rules.skip_useless:
            to_beat = _leaf_cost(parent_mass, parent, rules) - rules.penalty
        n_chosen = 0
        if to_beat > 0:
            work -= right_masses(data, parent_sets, parent, rules.n_cells, right)
            n_chosen = distinct_splits(data, rules, parent_mass, parent, right, chosen)

        if last and rules.best_stump_only:
            for source in range(n_sources):
                best_cost[source], best_feature[source] = to_beat, -1
            for place in range(n_chosen):
                feature = chosen[place]
                for entry in range(width):
                    pair[0, entry] = parent_mass[parent, entry] - right[feature, entry]
                cost = _leaf_cost(pair, 0, rules) + _leaf_cost(right, feature, rules)
                source = data.source[feature]
                if cost < best_cost[source]:
                    best_cost[source], best_feature[source] = cost, feature
            n_chosen = 0
            for source in range(n_sources):
                if best_feature[source] >= 0:
                    chosen[n_chosen] = best_feature[source]
                    n_chosen += 1

        for place in range(n_chosen):
            feature = chosen[place]
            for side in range(2):
                for entry in range(width):
                    moved = right[feature, entry]
                    mass[n_children, entry] = moved if side else parent_mass[parent, entry] - moved
                for word in range(keys.shape[1]):
                    if last:
                        keys[n_children, word] = mass_words[n_children, word]
                    else:
                        bits = data.goes_right[feature, word]
                        keys[n_children, word] = parent_sets[parent, word] & (
                            bits if side else ~bits
                        )
                slot = find_slot(slots, keys, n_children, np.int64(0))
                if slots[slot] < 0:
                    slots[slot], met_by[n_children] = n_children, -1
                    n_children += 1
                arcs[n_arcs, 1 + side] = slots[slot]
            # Given the parent, either child determines the other.
            child = min(arcs[n_arcs, 1], arcs[n_arcs, 2])
            stamp = parent * n_sources + data.source[feature]
            if met_by[child] != stamp:
                met_by[child], arcs[n_arcs, 0] = stamp, feature
                n_arcs += 1
        work -= 1 + n_chosen * (20 + keys.shape[1])
        arc_ends[parent] = n_arcs
        parent += 1
    position[0], position[1], position[2] = parent, n_children, n_arcs


@kernel_part
def right_masses(data: Data, sets: np.ndarray, state: int, n_cells: int, right: np.ndarray) -> int:
    """Fill `right` with the mass that each feature sends right, and return the work done."""
    right.fill(0.0)
    weighted = right.shape[1] > n_cells
    work = right.size
    for word in range(sets.shape[1]):
        bits = sets[state, word]
        while bits:
            item = 64 * word + np.int64(trailing_zeros(bits))  # type: ignore[call-arg]
            bits &= bits - np.uint64(1)
            cell, count, weight = data.cell[item], data.n_rows[item], data.weight[item]
            start, end = data.first_entry[item], data.first_entry[item + 1]
            for entry in range(start, end):
                right[data.entries[entry], cell] += count
                if weighted:
                    right[data.entries[entry], n_cells + cell] += weight
            work += end - start
    for column in range(len(data.first_feature) - 1):
        for feature in range(data.first_feature[column + 1] - 1, data.first_feature[column], -1):
            for entry in range(right.shape[1]):
                right[feature - 1, entry] += right[feature, entry]
    return work


@kernel_part
def distinct_splits(
    data: Data, rules: Rules, mass: np.ndarray, state: int, right: np.ndarray, chosen: np.ndarray
) -> int:
    """List the features that leave enough rows on each side, one for each cut of a column."""
    total = 0.0
    for cell in range(rules.n_cells):
        total += mass[state, cell]
    n_chosen = 0
    for column in range(len(data.first_feature) - 1):
        previous = -1.0
        for feature in range(data.first_feature[column], data.first_feature[column + 1]):
            rows = 0.0
            for cell in range(rules.n_cells):
                rows += right[feature, cell]
            if rows != previous and min(rows, total - rows) >= rules.min_rows:
                chosen[n_chosen] = feature
                n_chosen += 1
            previous = rows
    return n_chosen


@kernel_part
def _leaf_cost(mass: np.ndarray, state: int, rules: Rules) -> float:
    """The cost of the best leaf, when each cell is one class."""
    first_weight = mass.shape[1] - rules.n_cells
    if len(rules.costs):
        least = np.inf
        for predicted in range(rules.n_cells):
            cost = 0.0
            for label in range(rules.n_cells):
                cost += rules.costs[label, predicted] * mass[state, first_weight + label]
            if mass[state, predicted] >= rules.min_correct:
                least = min(least, cost)
        return least
    total, correct = 0.0, -np.inf
    for label in range(rules.n_cells):
        total += mass[state, first_weight + label]
        if mass[state, label] >= rules.min_correct:
            correct = max(correct, mass[state, first_weight + label])
    return total - correct
