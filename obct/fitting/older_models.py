"""The recipe of a model from before format version 3, as far as its other entries tell it.

Version 2 names its limits in the sentences of `among`, and version 1 names none. The figures of
either give away the penalty and the classes' weights.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from obct.fitting.model import TreeModel
from obct.fitting.nodes import Nodes
from obct.fitting.recipe import Recipe
from obct.problem import balancing_factors
from obct.tree import Leaf

_MANY_VALUED = "test one category at a time in "
_NOT_TESTED = "do not test "
_NAME_AND_REASON = re.compile(r"(.+?) \(([^()]+)\)(?:, | or |$)")


def recovered(model: TreeModel, recipe: Recipe) -> Recipe:
    """The recipe with all that the model tells, but for its columns' forms and class weights."""
    for condition in model.training.get("among", ()):
        recipe = replace(recipe, **_limit_in(condition))
    names = [name for name, *_ in model.training.get("constraints", ())]
    saved = set(map(str, recipe.request(model.classes.tolist()).constraints))
    weights = [name for name, reason in recipe.left_out.items() if reason == "the weights"]
    return replace(
        recipe,
        split_penalty=_penalty(model, recipe),
        own_constraints=[name for name in names if name not in saved],
        weights_column=next(iter(weights), None),
        weighted_rows=bool(weights) or not _weighted_by_class(model),
    )


def categorical_columns(model: TreeModel) -> list[str]:
    """Those of four categories or more, which the user may have declared so."""
    for condition in model.training.get("among", ()):
        if condition.startswith(_MANY_VALUED):
            listed = f", {condition.removeprefix(_MANY_VALUED)}, ".replace(" and ", ", ")
            return [name for name in model.column_names if f", {name}, " in listed]
    return []


def doubts(model: TreeModel) -> Iterator[str]:
    """What `recovered` may have got wrong."""
    among = model.training.get("among")
    if among is None:
        yield (
            "The model does not store its limits on splits, leaves and thresholds, or the columns "
            "that it could not test, so none are assumed. Its fit also had fewer tests on dates "
            "and on missing values."
        )
    elif any(each.startswith(_NOT_TESTED) and each.endswith(" more") for each in among):
        yield "The model names only some of the columns that it could not test."
    if model.n_leaves == 1:
        yield "The model does not store its split penalty, so none is assumed."


def _limit_in(condition: str) -> dict[str, Any]:
    if found := re.fullmatch(r"have at most ([\d,]+) splits?", condition):
        return {"max_splits": int(found[1].replace(",", ""))}
    if found := re.fullmatch(r"have at least ([\d,]+) rows in each leaf", condition):
        return {"min_samples_leaf": int(found[1].replace(",", ""))}
    if found := re.fullmatch(r"have at least (\S+)% of the weight in each leaf", condition):
        return {"min_leaf_share": float(found[1]) / 100}
    if condition.startswith("use only the bucket thresholds"):
        return {"encoding": "bucket"}
    if condition.startswith(_NOT_TESTED):
        return {"left_out": dict(_NAME_AND_REASON.findall(condition.removeprefix(_NOT_TESTED)))}
    return {}


def _penalty(model: TreeModel, recipe: Recipe) -> float:
    """What the objective holds beyond the loss, for each split."""
    if recipe.metric == "f1" or model.n_leaves == 1:
        return 0.0
    costs = 1 - np.eye(len(model.classes))
    if recipe.cost_matrix is not None:
        costs = np.array(recipe.cost_matrix)
    elif recipe.metric == "balanced_accuracy":
        costs *= balancing_factors(model.leaf_weights.sum(axis=0))[:, None]
    labels = [node.label for node in Nodes.of(model.tree).trees if isinstance(node, Leaf)]
    objective = model.training["objective"]
    extra = objective - float((model.leaf_weights * costs.T[labels]).sum())
    return float(f"{extra / (model.n_leaves - 1):.10g}") if extra > 1e-9 * objective else 0.0


def _weighted_by_class(model: TreeModel) -> bool:
    """Whether a row of a class weighs as much in one leaf as in another."""
    each = model.leaf_weights.sum(axis=0) / np.maximum(model.leaf_counts.sum(axis=0), 1)
    return np.allclose(model.leaf_counts * each, model.leaf_weights, rtol=1e-9, atol=0)


def class_weights(model: TreeModel, labels: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """The factors that turn the rows' own weights into those that the model's leaves hold."""
    counted = model.leaf_counts.sum(axis=0)
    if weights is not None:
        counted = np.bincount(labels, weights, len(model.classes))
    factors = model.leaf_weights.sum(axis=0) / np.where(counted > 0, counted, 1)
    return np.array([float(f"{factor:.12g}") for factor in factors])
