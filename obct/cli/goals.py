"""The flags that say what a tree's predictions are worth, which `fit` and `score` share."""

import argparse
import json
from typing import Any

import numpy as np

from obct.cli.files import REPEATED
from obct.constraints import parse_constraint
from obct.errors import InputError, unknown_name
from obct.problem import Constraint


def add_goal_options(group: Any) -> None:
    add = group.add_argument
    add("--weights", metavar="COLUMN", help="each row's weight")
    add("--class-weight", metavar="CLASS=W", **REPEATED, help="repeatable; or 'balanced'")
    example = "statistical_parity:tolerance=0.05"
    add("--constraint", metavar="SPEC", **REPEATED, help=f"such as {example}; repeatable")
    add("--sensitive", metavar="COLUMN", **REPEATED, help="each row's group; repeatable")
    add("--positive", metavar="CLASS", help="for F1 and for rates (default: the last class)")


def constraints_of(args: argparse.Namespace) -> tuple[Constraint, ...]:
    return tuple(map(parse_constraint, args.constraint))


def class_weight(texts: list[str]) -> str | dict[str, float] | None:
    if texts == ["balanced"]:
        return "balanced"
    return _numbers(texts, "--class-weight", "yes=5, or else 'balanced' alone") or None


def named_costs(texts: list[str]) -> dict[str, float]:
    return _numbers(texts, "--cost", "yes:no=5, for a true yes that is predicted as no")


def cost_rows(text: str) -> np.ndarray:
    """From `0,1;5,0` or `[[0, 1], [5, 0]]`."""
    try:
        in_json = text.lstrip().startswith("[")
        rows = json.loads(text) if in_json else [row.split(",") for row in text.split(";")]
        return np.array(rows, dtype=np.float64, ndmin=2)
    except (TypeError, ValueError, RecursionError):
        raise InputError(
            f"--cost-matrix takes rows of numbers, such as '0,1;5,0', not {text!r}."
        ) from None


def cost_matrix(rows: np.ndarray | None, named: dict[str, float], classes: list[str]) -> Any:
    """The costs in the order of `classes`. An error that is not named costs 1."""
    size = len(classes)
    if rows is None and not named:
        return None
    if rows is not None and rows.shape != (size, size):
        raise InputError(
            f"--cost-matrix needs {size} rows of {size} costs, one for each class; "
            "or name the classes with --cost."
        )
    places = np.argsort(natural_order(classes))
    costs = 1 - np.eye(size) if rows is None else rows[np.ix_(places, places)]
    cells = {f"{a}:{b}": (i, j) for i, a in enumerate(classes) for j, b in enumerate(classes)}
    for pair, cost in named.items():
        if pair not in cells:
            raise unknown_name("pair of classes", pair, cells)
        costs[cells[pair]] = cost
    return costs


def natural_order(classes: list[str]) -> np.ndarray:
    """A file's labels are text, but people put 2 before 10."""
    try:
        return np.argsort([float(name) for name in classes], kind="stable")
    except ValueError:
        return np.arange(len(classes))


def _numbers(texts: list[str], flag: str, example: str) -> dict[str, float]:
    for text in texts:
        if "=" not in text:
            raise InputError(f"{flag} takes a pair such as {example}, not {text!r}.")
    try:
        return {name: float(value) for name, value in (text.rsplit("=", 1) for text in texts)}
    except ValueError as error:
        raise InputError(f"{flag} needs a number after '=' ({error}).") from None
