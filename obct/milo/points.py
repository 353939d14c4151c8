"""From a tree to a solution of the model, for warm starts and heuristics."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from obct.errors import InputError
from obct.milo.highs import completed
from obct.milo.model import VIOLATED, Heuristic, Where
from obct.milo.structure import Formulation
from obct.milo.variables import Values
from obct.scoring import objective_of, violations
from obct.tree import Tree


class Points:
    """Takes the values of the formulation's `point`, and completes them where they fall short."""

    def __init__(self, formulation: Formulation, unit: float, time_limit: float | None) -> None:
        self.formulation, self.unit, self.time_limit = formulation, unit, time_limit
        self.structure, self.model = formulation.structure, formulation.model
        self.problem = replace(self.structure.problem, min_leaf_rows=0)  # leaves may be empty

    def of(self, tree: Tree) -> np.ndarray | None:
        """None if the model excludes the tree."""
        if not self.fault(tree):
            return self._stated(tree)
        structure = self.structure
        columns = np.concatenate([structure.b.ravel(), structure.w.ravel()])
        model = replace(self.model, cost=self.model.cost / self.unit)
        try:
            return completed(model, columns, structure.point(tree)[0][columns], self.time_limit)
        except TimeoutError:
            return None

    def fault(self, tree: Tree) -> str:
        """Why `point` does not give the tree's solution. Empty if it does."""
        if self.formulation.point is None:
            return "the formulation has no `point`"
        try:
            point = self._stated(tree)
        except Exception as error:  # an author who needs no warm starts may have left it a stub
            return f"`point` raised {error!r}"
        if point.shape != self.model.cost.shape or not np.isfinite(point).all():
            return f"`point` does not give a number for each of {len(self.model.cost)} variables"
        if broken := self._broken_by(point):
            return f"the values of `point` break {broken}"
        excess = self.model.cost @ point + self.model.offset - objective_of(self.problem, tree)
        if excess > VIOLATED * self.unit + 1e-12 * self.model.offset:
            return "the values of `point` count correct rows as errors"
        return ""

    def _stated(self, tree: Tree) -> np.ndarray:
        assert self.formulation.point is not None
        return np.asarray(self.formulation.point(tree), dtype=np.float64)

    def _broken_by(self, point: np.ndarray) -> str:
        model, named = self.model, self.structure.builder.named
        nearest = np.clip(np.where(model.integer, point.round(), point), 0, model.upper)
        if len(outside := np.flatnonzero(np.abs(point - nearest) > VIOLATED)):
            return f"the domain of {named.name_of(outside[0])}"
        for rows in model.rows + model.lazy_rows:
            if len(violated := rows.violated_by(point)):
                return named.spelt_out(violated)
        if model.integer_separator and len(violated := model.integer_separator(point)):
            return named.spelt_out(violated)
        return ""

    def offering(self, find_tree: Callable[[Values], Tree | None]) -> Heuristic:
        """The heuristic that offers each of the function's trees that beats its earlier ones."""
        best, seen = math.inf, set()

        def offer(values: np.ndarray, where: Where) -> np.ndarray | None:
            nonlocal best
            tree = find_tree(self.structure.builder.named.values(values, where))
            if not isinstance(tree, Tree | None):
                raise InputError(f"A heuristic returns a tree or None, not {type(tree).__name__}.")
            if tree is None or hash(tree) in seen:
                return None
            seen.add(hash(tree))
            if violations(self.problem, tree) or (cost := objective_of(self.problem, tree)) >= best:
                return None
            if (point := self.of(tree)) is not None:
                best = cost
            return point

        return offer
