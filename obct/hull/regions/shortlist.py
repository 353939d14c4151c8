"""The graph of only those trees with a given root whose price is within a limit."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from obct.hull.listing.graph import FEATURE, LEFT, MOST_INDICES, Graph, Index
from obct.hull.regions.bounds import can_sweep, overlap_bound, sweep
from obct.hull.regions.pricer import Interval, Pricer, RowPrices, Subproblem
from obct.hull.shared.scanning import as_bits, distinct_splits, right_tallies
from obct.tree import Tree


class _Arc(NamedTuple):
    """A split, and a bound on the price of each of its sides."""

    column: int
    threshold: int
    left: float
    right: float


def shortlist(
    pricer: Pricer,
    whole: Subproblem,
    root: tuple[int, int],
    prices: RowPrices,
    limit: float,
    n_bytes: float,
) -> Graph:
    """States are numbered level by level and never shared. Raises MemoryError past `n_bytes`."""
    program, table = pricer.program, pricer.program.table
    n_features = len(program.feature_source)
    spare_bytes = n_bytes - 8 * n_features * table.n_entries
    most_arcs = min(spare_bytes / (48 * table.n_entries + 200), MOST_INDICES // 2)
    if most_arcs < 1:
        raise MemoryError
    right = np.empty((n_features, table.n_entries))
    tallies: list[np.ndarray] = [program.tally[None]]
    features: list[np.ndarray] = []  # of each state's arcs
    # Only a split waits for its turn, since its children's rows would fill the memory.
    waiting: deque[tuple[Subproblem, _Arc, float]] = deque()

    def add(state: Subproblem, arcs: list[_Arc], room: float) -> None:
        features.append(np.array([pricer.scan.first_feature[a.column] + a.threshold for a in arcs]))
        for arc in arcs:
            pricer.proof.check_time()
            children = pricer.children(state, arc.column, arc.threshold)
            tallies.append(np.array([table.tally(child.rows) for child in children]))
            waiting.append((state, arc, room - prices.split))

    division = pricer.divide(pricer.children(whole, *root), root, prices)
    add(whole, [_Arc(*root, division.left, division.right)], limit)
    n_arcs = 1
    while waiting:
        parent, arc, for_both = waiting.popleft()
        children = pricer.children(parent, arc.column, arc.threshold)
        # A side may take what is left when the other is as cheap as it can be.
        for state, room in zip(children, (for_both - arc.right, for_both - arc.left), strict=True):
            if state.depth > 1:
                add(state, list(_arcs_within(pricer, state, prices, room)), room)
            else:
                chosen, leaves = _stumps_within(pricer, state, prices, room, right)
                features.append(chosen)
                tallies.append(leaves)
            if (n_arcs := n_arcs + len(features[-1])) > most_arcs:
                raise MemoryError

    tally = np.concatenate(tallies)
    first_arc = np.full(len(tally) + 1, n_arcs)
    first_arc[: len(features) + 1] = np.cumsum([0, *map(len, features)])
    arcs = np.empty((n_arcs, 3), Index)
    arcs[:, FEATURE] = np.concatenate(features)
    arcs[:, LEFT:] = np.arange(1, len(tally)).reshape(-1, 2)
    return Graph(tally, program.may_predict(tally), first_arc, arcs)


def _arcs_within(
    pricer: Pricer, state: Subproblem, prices: RowPrices, room: float
) -> Iterator[_Arc]:
    """The state's splits that some subtree of price `room` or less may start with."""
    todo: list[tuple[Interval, Tree | None]] = [(each, None) for each in pricer.intervals(state)]
    while todo:
        interval, similar = todo.pop()
        if interval.span and can_sweep(pricer, state):
            sides = sweep(pricer, state, interval, prices)
            for at in np.flatnonzero(prices.split + sides.sum(axis=0) <= room):
                yield _Arc(interval.column, int(interval.thresholds[at]), *sides[:, at])
            continue
        if (
            similar
            and interval.span
            and overlap_bound(pricer, state, interval, prices, similar) > room
        ):
            continue
        middle, others = interval.halves()
        split = interval.column, middle
        tree, left, right = pricer.divide(pricer.children(state, *split), split, prices)
        if prices.split + left + right <= room:
            yield _Arc(*split, left, right)
        todo += [(other, tree) for other in others]


def _stumps_within(
    pricer: Pricer, state: Subproblem, prices: RowPrices, room: float, right: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The same for the last level, as features and their leaves' tallies. `right` is scratch."""
    program = pricer.program
    pricer.proof.check_time()
    members = np.zeros((1, program.problem.n_rows), dtype=bool)
    members[0, state.rows] = True
    tally, chosen = program.table.tally(state.rows), np.empty(len(right), np.int64)
    right_tallies(pricer.scan, as_bits(members)[0], right)
    chosen = chosen[: distinct_splits(pricer.scan, tally, right, chosen) if state.depth else 0]
    chosen = chosen[pricer.may_test(state)[program.feature_source[chosen]]]
    on_right = prices.leaf @ right.take(chosen, axis=0).T  # [predicted class, split]
    on_left = (prices.leaf @ tally)[:, None] - on_right
    # Leaves that agree are of no use, unless a size must be reached. So pair each class on one
    # side with the cheapest of the classes before it on the other.
    left_so_far, right_so_far = np.minimum.accumulate(on_left), np.minimum.accumulate(on_right)
    pairs = np.minimum(on_left[1:] + right_so_far[:-1], left_so_far[:-1] + on_right[1:])
    least = pairs.min(axis=0, initial=np.inf)
    if program.needs_every_size:
        least = left_so_far[-1] + right_so_far[-1]
    chosen = chosen[prices.split + least <= room]
    return chosen, np.hstack([tally - right[chosen], right[chosen]]).reshape(-1, len(tally))
