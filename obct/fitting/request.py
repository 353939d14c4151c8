"""What tree a user wants, and the problem that this makes of a sample."""

import math
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from obct.constraints.arguments import class_index
from obct.constraints.linear import RateConstraint
from obct.data.category_sets import every_subset, new_orders
from obct.data.columns import Columns
from obct.data.encoding import EncodedColumn, Encoding, encode_training
from obct.errors import InputError, TooLargeError, unknown_name
from obct.fitting.sample import Sample
from obct.methods import find_method
from obct.milo.solvers import PRESETS, SOLVERS
from obct.problem import Constraint, Problem, Settings
from obct.solving import automatic_method
from obct.tree import Tree


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """What tree is wanted, and how to find it. A bad request fails before any data is read."""

    depth: int
    method: str = "auto"
    encoding: str = "all"
    settings: Settings = field(default_factory=Settings)
    max_splits: int | None = None
    min_samples_leaf: float = 1  # rows, or a share of them
    min_leaf_share: float = 0.0  # of the total weight
    split_penalty: float = 0.0
    fewest_splits: bool = False
    constraints: tuple[Constraint, ...] = ()
    objective: str = "accuracy"
    cost_matrix: Any = None
    positive: Any = None  # the class meant by F1, and by the constraints that name none
    category_sets: bool = False
    category_orders: tuple[EncodedColumn, ...] | None = None  # None has them learned from the rows
    smoothing: float = 0.0

    def __post_init__(self) -> None:
        for constraint in self.constraints:
            if not hasattr(constraint, "check"):
                raise InputError(f"{constraint!r} is not a constraint, as StatisticalParity is.")
        if self.positive is not None:
            object.__setattr__(self, "constraints", tuple(map(self._aimed, self.constraints)))
        rows = self.min_samples_leaf
        is_count = isinstance(rows, Integral) and int(rows) >= 1
        if not (is_count or (isinstance(rows, Real) and 0 < float(rows) < 1)):
            raise InputError(
                "min_samples_leaf (--min-samples-leaf) must be a whole number from 1 up, or a "
                f"share of the rows below 1, not {rows!r}."
            )
        share = self.min_leaf_share
        if not (isinstance(share, Real) and 0 <= float(share) <= 0.5):
            raise InputError(f"min_weight_fraction_leaf must be from 0 to 0.5, not {share!r}.")
        if not (isinstance(self.smoothing, Real) and 0 <= float(self.smoothing) < math.inf):
            raise InputError(f"smoothing must be a number from 0 up, not {self.smoothing!r}.")
        if self.settings.solver not in SOLVERS:
            raise unknown_name("solver", self.settings.solver, SOLVERS)
        if self.settings.solver_preset not in (None, *PRESETS):
            raise unknown_name("solver preset", self.settings.solver_preset, PRESETS)
        # Two rows are enough to have the limits and the objective's name checked.
        find_method(self.method_for(self._problem(np.zeros((2, 1), int), np.arange(2))))

    def method_for(self, problem: Problem) -> str:
        return automatic_method(problem, self.settings) if self.method == "auto" else self.method

    def started_from(self, tree: Tree | None, problem: Problem) -> "Request":
        """With a warm start, unless the method takes none or a floor on weight might refuse it."""
        if (
            "warm_start" not in find_method(self.method_for(problem)).supports
            or self.min_leaf_share
        ):
            return self
        return replace(self, settings=replace(self.settings, warm_start=tree))

    def pose(self, sample: Sample) -> tuple[Problem, Encoding]:
        # By name, so that the order of a file's columns does not decide between equal trees.
        names = sorted(sample.columns, key=lambda name: (name.casefold(), name))
        columns = {name: sample.columns[name] for name in names}
        threads = self.settings.threads
        try:
            encoding, codes = encode_training(columns, sample.labels, self.encoding, threads)
            if self.category_sets:
                encoding, codes = encoding.extended(codes, self._sets(columns, sample), columns)
        except MemoryError:
            raise TooLargeError(
                f"Out of memory while encoding {len(sample.labels):,} rows of {len(names):,} "
                "columns; use fewer rows, or leave out columns."
            ) from None
        return self._of_sample(sample, codes, encoding.sources), encoding

    def problem_for(self, sample: Sample) -> Problem:
        """Without any columns, for rows on which predictions are only judged."""
        return self._of_sample(sample, np.empty((len(sample.labels), 0), np.uint8), ())

    def _sets(self, columns: Columns, sample: Sample) -> list[EncodedColumn]:
        if self.category_orders is not None:
            return [*every_subset(columns), *self.category_orders]
        return [*every_subset(columns), *new_orders(columns, sample.labels, sample.weights)]

    def _of_sample(self, sample: Sample, codes: np.ndarray, sources: tuple[str, ...]) -> Problem:
        classes = tuple(sample.classes.tolist())
        positive = len(classes) - 1
        if self.positive is not None:
            named = Problem(np.zeros((1, 1), int), np.zeros(1, int), 0, class_names=classes)
            positive = class_index(named, self.positive)
        return self._problem(
            codes,
            sample.labels,
            weights=None if (sample.weights == 1).all() else sample.weights,
            groups=sample.sensitive and sample.sensitive.numbers,
            class_names=classes,
            column_sources=sources,
            cost_matrix=self.cost_matrix,
            positive_class=positive,
        )

    def _problem(self, codes: np.ndarray, labels: np.ndarray, **more: Any) -> Problem:
        rows = self.min_samples_leaf
        return Problem(
            codes,
            labels,
            self.depth,
            max_splits=self.max_splits,
            min_leaf_rows=math.ceil(rows * len(labels)) if rows < 1 else int(rows),
            split_penalty=self.split_penalty,
            fewest_splits=self.fewest_splits,
            constraints=self.constraints,
            objective=self.objective,
            **more,
        )

    def _aimed(self, constraint: Constraint) -> Constraint:
        if isinstance(constraint, RateConstraint) and constraint.positive is None:
            return replace(constraint, positive=self.positive)
        return constraint
