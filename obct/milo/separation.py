"""The path cuts of CUT1 and CUT2, and the five ways of handing them to a solver."""

import numpy as np
from scipy import sparse

from obct.milo import Base, Formulation, Values

_VIOLATED = 1e-5  # as in builder.separate, which adds no cut that is violated by less


def cut_formulation(base: Base, demand: sparse.csr_array, variant: str) -> Formulation:
    """BASE+q with demand[i, v] <= q[i, c] for each c on the path to each v below the root."""
    base.add_rows()
    base.add_one_leaf_per_row()

    ends, steps = base.path_pairs()
    row_and_end = np.arange(base.problem.n_rows)[:, None] * base.n_edges + ends - 1
    cuts = demand[row_and_end.ravel()] - base.builder.sums(base.builder["q"][:, steps - 1])

    def chosen_cuts(values: Values) -> tuple[sparse.csr_array, float]:
        rule = "frac1" if values.where == "integer" else variant
        return cuts[_chosen_on_each_path(cuts @ values, base.problem.depth, rule)], 0

    if variant in ("upfront", "lazy"):
        base.builder.at_most(cuts, lazy=variant == "lazy")
    elif base.n_edges:
        base.builder.separate(chosen_cuts, at="root")
    model = base.structure.model(base.s)
    return Formulation(model, base.structure, lambda tree: base.point(tree)[0])


def choose_cuts(violation: np.ndarray, variant: str) -> np.ndarray:
    """Which cuts to add, given their violations along paths (last axis, from the root down).

    frac1 takes every violated cut, frac2 the first, frac3 the first of the most violated.
    """
    violated = violation > _VIOLATED
    if variant == "frac1":
        return violated
    if variant == "frac3":
        violated &= violation >= violation.max(axis=-1, keepdims=True) - 1e-9
    return violated & (np.cumsum(violated, axis=-1) == 1)


def _chosen_on_each_path(violation: np.ndarray, depth: int, variant: str) -> np.ndarray:
    # Each row's cuts come level by level: 2**level paths with `level` cuts each.
    sizes = [level * 2**level for level in range(1, depth + 1)]
    by_row = violation.reshape(-1, sum(sizes))
    chosen = [
        choose_cuts(block.reshape(len(block), -1, level), variant).reshape(block.shape)
        for level, block in enumerate(np.split(by_row, np.cumsum(sizes)[:-1], axis=1), start=1)
    ]
    return np.flatnonzero(np.hstack(chosen))
