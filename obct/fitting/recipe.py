"""What a model remembers of its fit, so that the same problem can be posed again."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any, TypeAlias

from obct.constraints import constraint_from_config, constraint_to_config
from obct.data.columns import Column, Ordered, type_of
from obct.data.encoding import EncodedColumn
from obct.data.scales import KINDS, Scale
from obct.errors import InputError
from obct.fitting.digest import rows_digest
from obct.fitting.request import Request
from obct.fitting.sample import Sample
from obct.problem import Problem

Form: TypeAlias = str | Scale  # of a column: "numeric", "categorical", or an ordered one's scale


def form_of(column: Column) -> Form:
    return column.scale if isinstance(column, Ordered) else type_of(column)


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Each field is a key of a model's `training`. Older models lack some, and get the default."""

    # What was asked, with the depth and size that cross-validation chose.
    depth: int
    max_splits: int | None = None
    min_samples_leaf: float = 1
    min_leaf_share: float = 0.0
    split_penalty: float = 0.0
    fewest_splits: bool = False
    encoding: str = "all"
    category_sets: bool = False
    category_orders: Sequence[Mapping[str, Any]] = ()  # those learned, as encoded columns
    metric: str = "accuracy"
    cost_matrix: Sequence[Sequence[float]] | None = None
    positive_class: int = -1  # its place among the classes
    constraint_configs: Sequence[Mapping[str, Any]] = ()
    own_constraints: Sequence[str] = ()  # the names of those that have no config

    # Of which rows.
    columns: Mapping[str, Form] = field(default_factory=dict)  # all that a tree might test
    left_out: Mapping[str, str] = field(default_factory=dict)
    class_weights: Sequence[float] | None = None  # one for each class
    weighted_rows: bool = False
    weights_column: str | None = None  # None if the rows' weights came as an array
    sensitive: Sequence[str] = ()
    group_names: Sequence[str] = ()
    file_options: Mapping[str, Any] = field(default_factory=dict)
    rows_digest: str | None = None

    @classmethod
    def of_fit(cls, sample: Sample, request: Request, problem: Problem) -> "Recipe":
        configs, own = [], []
        for constraint in problem.constraints:
            with suppress(InputError):
                configs.append(constraint_to_config(constraint))
                continue
            own.append(str(constraint))
        groups, file, leaf = sample.sensitive, sample.file, request.min_samples_leaf
        return cls(
            depth=problem.depth,
            max_splits=problem.max_splits,
            min_samples_leaf=float(leaf) if leaf < 1 else int(leaf),
            min_leaf_share=float(request.min_leaf_share),
            split_penalty=float(problem.split_penalty),
            fewest_splits=bool(problem.fewest_splits),
            encoding=request.encoding,
            category_sets=request.category_sets,
            category_orders=[order.to_json() for order in request.category_orders or ()],
            metric=problem.metric,
            cost_matrix=None if problem.cost_matrix is None else problem.cost_matrix.tolist(),
            positive_class=problem.positive_class,
            constraint_configs=configs,
            own_constraints=own,
            columns={name: form_of(column) for name, column in sample.columns.items()},
            left_out=dict(sample.left_out),
            class_weights=None if sample.class_weights is None else sample.class_weights.tolist(),
            weighted_rows=sample.weighted_rows,
            weights_column=file.weights_column if file else None,
            sensitive=list(groups.columns) if groups else [],
            group_names=list(groups.names) if groups and problem.constraints else [],
            file_options=dict(file.options) if file else {},
            rows_digest=rows_digest(sample, bool(problem.constraints), request.settings.threads),
        )

    def to_json(self) -> dict[str, Any]:
        forms = {
            name: form if isinstance(form, str) else form.to_json()
            for name, form in self.columns.items()
        }
        return vars(self) | {"columns": forms}

    @classmethod
    def from_json(cls, training: Mapping[str, Any], n_classes: int) -> "Recipe":
        """Raises a built-in error for what is damaged. `request` checks what was asked."""
        stored = {each.name: training[each.name] for each in fields(cls) if each.name in training}
        stored["columns"] = {
            name: form if isinstance(form, str) else Scale.from_json(form)
            for name, form in stored.get("columns", {}).items()
        }
        recipe = cls(**stored)
        kinds = {form if isinstance(form, str) else form.kind for form in recipe.columns.values()}
        names = [*recipe.sensitive, *recipe.group_names, *recipe.own_constraints]
        names += [
            *recipe.left_out.values(),
            *recipe.file_options.keys(),
            recipe.weights_column or "",
        ]
        if (
            not kinds <= {"numeric", "categorical", *KINDS}
            or not all(isinstance(name, str) for name in names)
            or len(list(map(float, recipe.class_weights or ()))) not in (0, n_classes)
        ):
            raise ValueError("its columns or class weights are wrong")
        return recipe

    def request(self, classes: Sequence[Any]) -> Request:
        """The request, for the automatic method and without the constraints that have no config."""
        positive = classes[self.positive_class]
        return Request(
            depth=self.depth,
            encoding=self.encoding,
            category_sets=bool(self.category_sets),
            category_orders=tuple(map(self._order, self.category_orders)),
            max_splits=self.max_splits,
            min_samples_leaf=self.min_samples_leaf,
            min_leaf_share=self.min_leaf_share,
            split_penalty=self.split_penalty,
            fewest_splits=self.fewest_splits,
            constraints=tuple(map(constraint_from_config, self.constraint_configs)),
            objective="accuracy" if self.metric == "cost" else self.metric,
            cost_matrix=self.cost_matrix,
            positive=None if positive == classes[-1] else positive,
        )

    def _order(self, stored: Mapping[str, Any]) -> EncodedColumn:
        source, places = stored["source"], sorted(map(float, stored["thresholds"]))
        categories = [None if text is None else str(text) for text in stored["categories"]]
        if self.columns[source] != "categorical" or not 0 < places[0] <= places[-1] < len(
            categories
        ):
            raise ValueError("an order of categories is wrong")
        return EncodedColumn.order(source, categories, places)
