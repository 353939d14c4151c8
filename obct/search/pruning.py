"""Cutting the greedy tree down to a number of splits."""

import numpy as np

from obct.search.engine import Engine
from obct.search.state import INFINITE, Entry
from obct.tree import Leaf, Tree


def all_prunings(engine: Engine, entry: Entry, budget: int) -> list[tuple[Tree, int]]:
    """An entry's best top parts with at most 0, 1, ... splits, and their costs.

    The list ends with the budget or with the tree.
    """
    best: list[tuple[Tree, int]] = [(Leaf(entry.label), entry.leaf)]
    if entry.column < 0 or budget == 0:
        return best
    lefts, rights = (all_prunings(engine, child, budget - 1) for child in engine.children(entry))
    left_costs = np.array([cost for _, cost in lefts])
    right_costs = np.array([cost for _, cost in rights] + [INFINITE] * len(lefts))
    for below in range(min(budget, len(lefts) + len(rights) - 1)):
        on_left = np.arange(min(below + 1, len(lefts)))
        costs = left_costs[on_left] + right_costs[below - on_left]
        chosen = int(costs.argmin())
        tree = engine.split(entry, lefts[chosen][0], rights[below - chosen][0])
        cost = int(costs[chosen]) + engine.costs.split
        best.append((tree, cost) if cost < best[-1][1] else best[-1])
    return best
