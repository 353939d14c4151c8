"""The graph of only those trees with a given root whose price is within a limit."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from obct.hull.graph import Graph
from obct.hull.listing import kernel_rules, packed
from obct.hull.oracle import Cuts, Oracle, Part, Tariff
from obct.hull.stumps import stumps_within
from obct.tree import Split, Tree


class _Division(NamedTuple):
    """A split, and a bound on the price of each of its subtrees."""

    column: int
    threshold: int
    left: float
    right: float


def shortlist(
    oracle: Oracle, whole: Part, root: Cuts, tariff: Tariff, limit: float, most_arcs: float
) -> Graph:
    """Raises MemoryError past `most_arcs`. States are numbered level by level and never shared."""
    program, items = oracle.program, oracle.program.items
    stumps = _Stumps(oracle, tariff)
    masses, counts = [items.mass()[None]], []
    features: list[Sequence[int] | np.ndarray] = []
    # Only a split waits for its turn, since its children's rows would fill the memory.
    waiting: deque[tuple[Part, _Division, float]] = deque()

    def add(part: Part, divisions: list[_Division], limit: float) -> None:
        features.append([stumps.data.first_feature[d.column] + d.threshold for d in divisions])
        counts.append(len(divisions))
        for division in divisions:
            oracle.record.check_time()
            children = oracle.children(part, division.column, division.threshold)
            masses.append(np.array([items.mass(child.rows) for child in children]))
            waiting.append((part, division, limit - tariff.split))

    add(whole, [_divide(oracle, whole, root, tariff)[0]], limit)
    n_arcs = 1
    while waiting:
        parent, (column, threshold, left, right), limit = waiting.popleft()
        children = oracle.children(parent, column, threshold)
        for part, room in zip(children, (limit - right, limit - left), strict=True):
            if part.depth > 1:
                add(part, list(_divisions_within(oracle, part, tariff, room)), room)
            else:
                chosen, leaves = stumps.within(part, room)
                features.append(chosen)
                counts.append(len(chosen))
                masses.append(leaves)
            if (n_arcs := n_arcs + counts[-1]) > most_arcs:
                raise MemoryError

    mass = np.concatenate(masses)
    first_arc = np.full(len(mass) + 1, n_arcs)
    first_arc[: len(counts) + 1] = np.cumsum([0, *counts])
    arcs = np.empty((n_arcs, 3), np.int32)
    arcs[:, 0] = np.concatenate(features)
    arcs[:, 1:] = np.arange(1, len(mass)).reshape(-1, 2)
    return Graph(mass, program.may_predict(mass), first_arc, arcs)


def _divide(oracle: Oracle, part: Part, cut: Cuts, tariff: Tariff) -> tuple[_Division, Tree]:
    at = cut.column, int(cut.thresholds[0])
    (on_left, left), (on_right, right) = (
        oracle.cheapest(side, tariff) for side in oracle.children(part, *at)
    )
    return _Division(*at, on_left, on_right), Split(*at, left, right)


def _divisions_within(
    oracle: Oracle, part: Part, tariff: Tariff, limit: float
) -> Iterator[_Division]:
    todo: list[tuple[Cuts, Tree | None]] = [(cuts, None) for cuts in oracle.cuts(part)]
    while todo:
        cuts, reference = todo.pop()
        if cuts.span and oracle.can_sweep(part):
            sides = oracle.sweep(part, cuts, tariff)
            for at in np.flatnonzero(tariff.split + sides.sum(axis=0) <= limit):
                yield _Division(cuts.column, int(cuts.thresholds[at]), *sides[:, at])
        elif not (
            reference and cuts.span and oracle.bound_over(part, cuts, tariff, reference) > limit
        ):
            middle, others = cuts.halves()
            division, tree = _divide(oracle, part, middle, tariff)
            if tariff.split + division.left + division.right <= limit:
                yield division
            todo += [(side, tree) for side in others]


class _Stumps:
    def __init__(self, oracle: Oracle, tariff: Tariff) -> None:
        assert oracle.data is not None
        self.oracle, self.tariff, self.data = oracle, tariff, oracle.data
        self.rules = kernel_rules(oracle.program)
        self.right = np.empty((len(self.data.source), tariff.leaf.shape[1]))
        self.chosen = np.empty(len(self.data.source), dtype=np.int64)

    def within(self, part: Part, limit: float) -> tuple[np.ndarray, np.ndarray]:
        """The features that are cheap enough, and the masses of their leaves, left then right."""
        program, tariff = self.oracle.program, self.tariff
        self.oracle.record.check_time()
        members = np.zeros((1, program.problem.n_rows), dtype=bool)
        members[0, part.rows] = True
        mass = program.items.mass(part.rows)[None]
        n_chosen = part.depth and stumps_within(
            self.data,
            self.rules,
            packed(members),
            mass,
            np.ascontiguousarray(tariff.leaf),
            limit - tariff.split,
            program.needs_every_size,
            self.right,
            self.chosen,
        )
        chosen, allowed = self.chosen[:n_chosen], np.zeros(len(program.column_source), dtype=bool)
        allowed[self.oracle.columns(part)] = True
        chosen = chosen[allowed[program.problem.features[chosen, 0]]]
        right = self.right[chosen]
        return chosen, np.hstack([mass - right, right]).reshape(-1, mass.shape[1])
