"""The graph of only those trees with a given root whose price is within a limit."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from obct.hull.graph import Graph
from obct.hull.listing import kernel_rules, packed
from obct.hull.oracle import Cuts, Division, Oracle, Part, Tariff
from obct.hull.stumps import stumps_within
from obct.tree import Tree


def shortlist(
    oracle: Oracle, whole: Part, root: Cuts, tariff: Tariff, limit: float, most_arcs: float
) -> Graph:
    """Raises MemoryError past `most_arcs`. States are numbered level by level and never shared."""
    program, items = oracle.program, oracle.program.items
    stumps = _Stumps(oracle, tariff)
    masses, counts = [items.mass()[None]], []
    features: list[Sequence[int] | np.ndarray] = []
    # The children of one parent are waiting; their rows are only worked out in their turn.
    waiting: deque[tuple[Part, Division, float]] = deque()

    def add(part: Part, divisions: list[Division], limit: float) -> None:
        first_feature = stumps.data.first_feature
        features.append([first_feature[d.tree.column] + d.tree.threshold for d in divisions])
        counts.append(len(divisions))
        for division in divisions:
            children = oracle.children(part, division.tree.column, division.tree.threshold)
            masses.append(np.array([items.mass(child.rows) for child in children]))
            waiting.append((part, division, limit))

    add(whole, [oracle.divider(whole, root)(tariff)], limit)
    n_arcs = 1
    while waiting:
        parent, (bound, sides, tree), limit = waiting.popleft()
        for part, least in zip(
            oracle.children(parent, tree.column, tree.threshold), sides, strict=True
        ):
            room = limit - bound + least
            if part.depth > 1:
                add(part, list(_divisions_within(oracle, part, tariff, room)), room)
            else:
                chosen, children = stumps.within(part, room)
                features.append(chosen)
                counts.append(len(chosen))
                masses.append(children)
            if (n_arcs := n_arcs + counts[-1]) > most_arcs:
                raise MemoryError

    mass = np.concatenate(masses)
    first_arc = np.full(len(mass) + 1, n_arcs)
    first_arc[: len(counts) + 1] = np.cumsum([0, *counts])
    arcs = np.empty((n_arcs, 3), np.int32)
    arcs[:, 0] = np.concatenate(features)
    arcs[:, 1:] = np.arange(1, len(mass)).reshape(-1, 2)
    return Graph(mass, program.may_predict(mass), first_arc, arcs)


def _divisions_within(
    oracle: Oracle, part: Part, tariff: Tariff, limit: float
) -> Iterator[Division]:
    todo: list[tuple[Cuts, Tree | None]] = [(cuts, None) for cuts in oracle.cuts(part)]
    while todo:
        cuts, reference = todo.pop()
        if reference and cuts.span and oracle.bound_over(part, cuts, tariff, reference) > limit:
            continue
        middle, sides = cuts.halves()
        division = oracle.divider(part, middle)(tariff)
        if division.bound <= limit:
            yield division
        todo += [(side, division.tree) for side in sides]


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
