"""`obct score`: measure a saved model on a labelled file."""

import argparse
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from obct.cli import goals
from obct.cli.files import add_file_options, add_model_command, read_model_rows
from obct.cli.output import aligned, metric_text, noted_warnings, rate_records, rate_tables
from obct.constraints.fairness import GroupRates
from obct.constraints.linear import PredictionConstraint
from obct.data.columns import Columns
from obct.data.messages import listing, warn
from obct.data.spelling import as_text
from obct.data.weights import row_weights
from obct.errors import InputError
from obct.export.outline import visible
from obct.fitting.evaluation import METRIC_NAMES, evaluate_predictions, rates_of
from obct.fitting.model import TreeModel
from obct.fitting.posing import recipe_of
from obct.fitting.request import Request
from obct.fitting.sample import Groups, Sample, checked_weights
from obct.fitting.storage import load_model
from obct.fitting.training import constraint_records
from obct.problem import Achieved, Constraint, Problem
from obct.runtime.plurals import counted
from obct.scoring.objectives import metric_of
from obct.tree import predict


def add_command(commands: Any) -> None:
    about = "print a saved model's accuracy, confusion matrix and constraints on a labelled file"
    parser = add_model_command(commands, "score", about, run)
    add = parser.add_argument
    add("data", metavar="DATA", type=Path, help="a table with the model's target column")
    add("--target", metavar="COLUMN", help="if the file calls it otherwise than the model does")
    add("--json", action="store_true", help="print one JSON object and nothing else")
    goals.add_goal_options(parser.add_argument_group("what to measure (default: as in the fit)"))
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    with noted_warnings() as warnings:
        scores = _measure(args, load_model(args.model))
        if args.json:
            print(json.dumps(scores.record() | {"warnings": warnings}))
        else:
            print(*scores.lines(), sep="\n")
    return 0


@dataclass(frozen=True, eq=False)
class _Scores:
    classes: list[str]  # the model's, then those that only the file has
    confusion: np.ndarray  # rows by true and predicted class
    metric: str
    weighted: bool
    metric_value: float | None
    constraints: list[Achieved]
    groups: Groups | None
    group_rates: tuple[GroupRates, ...]

    @property
    def errors(self) -> int:
        return int(self.confusion.sum() - self.confusion.trace())

    def lines(self) -> Iterator[str]:
        rows = int(self.confusion.sum())
        errors = f"{counted(self.errors, 'error')} in {counted(rows, 'row')}"
        yield f"Accuracy {1 - self.errors / rows:.2%}: {errors}."
        if self.metric_value is not None and (self.metric != "accuracy" or self.weighted):
            name = "weighted " * self.weighted + METRIC_NAMES[self.metric]
            yield f"{name[0].upper()}{name[1:]}: {metric_text(self.metric, self.metric_value)}."
        for name, value, satisfied in self.constraints:
            yield f"{'Met' if satisfied else 'Missed'} {visible(name)}: {value:.4g}."
        table = [["true \\ predicted", *self.classes[: self.confusion.shape[1]]]]
        for name, counts in zip(self.classes, self.confusion, strict=True):
            table.append([name, *(f"{count:,}" for count in counts)])
        yield from ("", "Confusion matrix:", *aligned(table))
        if self.groups:
            yield from rate_tables({"": self.group_rates}, self.groups, self.classes)

    def record(self) -> dict[str, Any]:
        rows = int(self.confusion.sum())
        return {
            "rows": rows,
            "errors": self.errors,
            "accuracy": 1 - self.errors / rows,
            "metric": self.metric,
            "metric_value": self.metric_value,
            "classes": self.classes,
            "confusion_matrix": self.confusion.tolist(),
            "constraints": constraint_records(self.constraints),
            "group_rates": rate_records(self.group_rates, self.groups, self.classes),
        }


def _measure(args: argparse.Namespace, model: TreeModel) -> _Scores:
    request, sensitive, group_names = _as_fitted(args, model)
    optional = dict.fromkeys(sensitive, "categorical")
    optional |= {args.weights: "numeric"} if args.weights else {}
    asked = [*args.sensitive, *filter(None, [args.weights])]
    renamed = replace(model, target=args.target or model.target)
    rows = read_model_rows(args, renamed, labelled=True, also=asked, optional=optional)
    assert rows.labels is not None
    predicted = predict(model.tree, model.encode(rows.columns, rows.n_rows))

    known = [as_text(each) for each in model.classes.tolist()]
    classes, labels = _numbered(rows.labels.tolist(), known)
    confusion = np.bincount(labels * len(known) + predicted, None, len(classes) * len(known))
    weights = args.weights and checked_weights(rows.columns[args.weights], args.weights)
    weights = row_weights(labels, np.array(classes), weights, goals.class_weight(args.class_weight))
    groups = _groups(rows.columns, sensitive, group_names)

    # The objective and the constraints know only the model's classes.
    usable = (labels < len(known)) & (weights > 0)
    if not usable.any():
        which, names = "row" if weights.all() else "row with weight", [*map(repr, known)]
        raise InputError(f"No {which} has one of the model's classes: {listing(names)}.")
    sample = Sample({}, (), model.target, model.classes, labels, weights, groups)
    sample = sample.take(usable.nonzero()[0])
    problem = replace(request, objective="accuracy").problem_for(sample)
    constraints = list(_achieved(problem, predicted[usable], model, bool(args.constraint)))
    rates = rates_of(problem, predicted[usable])
    value = None
    if request.objective != "f1" or problem.class_totals[problem.positive_class]:
        value = metric_of(replace(problem, objective=request.objective), predicted[usable])
    metric = "cost" if problem.metric == "cost" else request.objective
    weighted, confusion = problem.weights is not None, confusion.reshape(len(classes), -1)
    return _Scores(classes, confusion, metric, weighted, value, constraints, groups, rates)


def _as_fitted(args: argparse.Namespace, model: TreeModel) -> tuple[Request, list[str], list[str]]:
    """What to measure, the sensitive columns and their groups: the fit's, unless flags differ."""
    recipe, constraints = recipe_of(model), goals.constraints_of(args)
    if recipe.own_constraints and not constraints:
        lost = counted(len(recipe.own_constraints), "constraint")
        warn(f"The model does not store {lost}; give --constraint.")
    fitted = recipe.request(model.classes.tolist())
    request = Request(
        depth=0,
        constraints=constraints or fitted.constraints,
        objective=fitted.objective,
        cost_matrix=fitted.cost_matrix,
        positive=args.positive or fitted.positive,
    )
    sensitive, names = list(map(str, recipe.sensitive)), list(map(str, recipe.group_names))
    return (request, args.sensitive, []) if args.sensitive else (request, sensitive, names)


def _numbered(texts: list[str], known: list[str]) -> tuple[list[str], np.ndarray]:
    if unknown := sorted(set(texts).difference(known)):
        warn(
            f"The file has {counted(len(unknown), 'label')} that training never saw, such as "
            f"{unknown[0]!r}. Those rows count as errors in the accuracy, and in nothing else."
        )
    numbers = {name: number for number, name in enumerate([*known, *unknown])}
    return list(numbers), np.array([numbers[text] for text in texts])


def _groups(columns: Columns, sensitive: list[str], trained: list[str]) -> Groups | None:
    if absent := [name for name in sensitive if name not in columns]:
        warn(f"The file lacks the sensitive column {absent[0]!r}; name one with --sensitive.")
    if absent or not sensitive:
        return None
    return Groups.of({name: columns[name] for name in sensitive}).numbered_as(trained)


def _achieved(
    problem: Problem, predicted: np.ndarray, model: TreeModel, asked: bool
) -> Iterator[Achieved]:
    """Each constraint that these rows can measure. One that was asked for must be measurable."""
    for constraint in problem.constraints:
        if getattr(constraint, "weighted", False) and problem.weights is None:
            warn(f"Every row weighs 1 in {constraint}; give --weights or --class-weight.")
        try:
            if isinstance(constraint, PredictionConstraint):
                alone = replace(problem, constraints=(constraint,))
                yield from filter(None, evaluate_predictions(alone, predicted).constraints)
            else:
                yield _on_columns(constraint, model)
        except InputError as error:
            if asked:
                raise
            warn(f"Could not measure {constraint}: {error}")


def _on_columns(constraint: Constraint, model: TreeModel) -> Achieved:
    """A limit on columns may name some that the tree does not test."""
    sources = (*model.encoding.sources, *model.column_names)
    codes = np.zeros((1, len(sources)), np.uint8)
    problem = Problem(codes, np.zeros(1, int), 0, column_sources=sources)
    return constraint.check(problem, model.tree)
