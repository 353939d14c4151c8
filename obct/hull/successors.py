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
    sides, least = np.empty((2 * n_features, width)), np.empty(2 * n_features)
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
            _cost_leaves(parent_mass[parent : parent + 1], rules, least)
            to_beat = least[0] - rules.penalty
        n_chosen = 0
        if to_beat > 0:
            work -= right_masses(data, parent_sets, parent, rules.n_cells, right)
            n_chosen = distinct_splits(data, rules, parent_mass, parent, right, chosen)

        if last and rules.best_stump_only:
            for source in range(n_sources):
                best_cost[source], best_feature[source] = to_beat, -1
            for place in range(n_chosen):
                for entry in range(width):
                    sides[2 * place + 1, entry] = moved = right[np.uint64(chosen[place]), entry]
                    sides[2 * place, entry] = parent_mass[parent, entry] - moved
            _cost_leaves(sides[: 2 * n_chosen], rules, least)
            for place in range(n_chosen):
                feature, cost = chosen[place], least[2 * place] + least[2 * place + 1]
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
            start, end = data.first_entry[item], data.first_entry[item + 1]
            for part in range(1 + weighted):
                # Unsigned indices spare Numba its test for negative ones.
                cell = np.uint64(data.cell[item] + part * n_cells)
                amount = data.weight[item] if part else data.n_rows[item]
                for entry in range(np.uint64(start), np.uint64(end)):
                    right[data.entries[entry], cell] += amount
            work += end - start
    for column in range(len(data.first_feature) - 1):
        start, end = data.first_feature[column], data.first_feature[column + 1]
        for entry in range(right.shape[1] if end - start > 1 else 0):
            moved = 0.0
            for feature in range(end - 1, start - 1, -1):
                moved += right[np.uint64(feature), entry]
                right[np.uint64(feature), entry] = moved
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
                rows += right[np.uint64(feature), cell]
            if rows != previous and min(rows, total - rows) >= rules.min_rows:
                chosen[n_chosen] = feature
                n_chosen += 1
            previous = rows
    return n_chosen


@kernel_part
def _cost_leaves(mass: np.ndarray, rules: Rules, least: np.ndarray) -> None:
    """The cost of the best leaf for each line of `mass`, when each cell is one class."""
    n_cells, costs, min_correct = rules.n_cells, rules.costs, rules.min_correct
    first_weight = np.uint64(mass.shape[1] - n_cells)
    for state in range(len(mass)):
        total, best = 0.0, np.inf
        for predicted in range(np.uint64(n_cells)):
            cost = -mass[state, first_weight + predicted]
            if len(costs):
                cost = 0.0
                for label in range(np.uint64(n_cells)):
                    cost += costs[label, predicted] * mass[state, first_weight + label]
            else:
                total -= cost
            if mass[state, predicted] >= min_correct:
                best = min(best, cost)
        least[state] = total + best
