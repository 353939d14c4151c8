"""Small seeded problems, and making one that fails smaller."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import MISSING, fields, replace
from typing import Any

import numpy as np

from obct.errors import InputError
from obct.problem import Problem

_MOST_ROWS = 20


def seeded_problems(
    count: int, depths: Sequence[int], supports: frozenset[str], seed: int
) -> Iterator[Problem]:
    """Ever larger tables, with repeated and contradictory rows. Every other one has options."""
    for number in range(count):
        random = np.random.default_rng([seed, number])
        depth = depths[number // 2 % len(depths)]
        # A formulation's time grows steeply with the depth, so deep trees get less to choose from.
        most_rows, kinds = (_MOST_ROWS, [2, 2, 3, 4]) if depth <= 2 else (_MOST_ROWS // 2, [2])
        n_rows = int(random.integers(3, 6 + (most_rows - 4) * number // count))
        n_values = random.choice(kinds, random.integers(1, 5 if depth <= 2 else 4))
        codes = random.integers(0, n_values, (n_rows, len(n_values)))
        labels = random.integers(0, random.integers(2, 4), n_rows)
        options = _options(random, n_rows, depth, supports) if number % 2 else {}
        yield Problem(codes, labels, depth, **options)


def _options(
    random: np.random.Generator, n_rows: int, depth: int, supports: frozenset[str]
) -> dict[str, Any]:
    size = "max_splits" if random.random() < 0.5 else "exact_splits"
    offered = {
        "weights": random.integers(1, 9, n_rows) / random.choice([1, 4]),
        size: int(random.integers(0, 2**depth)),
        "fewest_splits": True,
        "split_penalty": float(random.choice([0.25, 1.0, 1.5])),
        "min_leaf_rows": 2,
    }
    return {name: offered[name] for name in offered if random.random() < 0.4 and name in supports}


def smallest(
    problem: Problem, fault: str, fault_on: Callable[[Problem], str | None]
) -> tuple[Problem, str]:
    """Take away options, levels, columns and rows for as long as some fault remains."""
    while True:
        for smaller in _one_step_smaller(problem):
            if found := fault_on(smaller):
                problem, fault = smaller, found
                break
        else:
            return problem, fault


def _one_step_smaller(problem: Problem) -> Iterator[Problem]:
    codes, weights = problem.codes, problem.weights
    changes: list[dict[str, Any]] = [{name: default} for name, default in _options_in_use(problem)]
    if problem.depth > 1:
        changes.append({"depth": problem.depth - 1})
    if codes.shape[1] > 1:
        changes += [{"codes": np.delete(codes, c, axis=1)} for c in range(codes.shape[1])]
    for kept in ~np.eye(problem.n_rows, dtype=bool):
        kept_weights = None if weights is None else weights[kept]
        changes.append(
            {"codes": codes[kept], "labels": problem.labels[kept], "weights": kept_weights}
        )
    for change in changes:
        try:
            yield replace(problem, **change)
        except InputError:  # no row is left
            continue


def _options_in_use(problem: Problem) -> list[tuple[str, Any]]:
    """Each with its default."""
    return [
        (field.name, field.default)
        for field in fields(problem)
        if field.default is not MISSING
        and not np.array_equal(getattr(problem, field.name), field.default)
    ]


def as_source(problem: Problem) -> str:
    """Python that makes the problem again."""
    names = ["codes", "labels", "depth", *(name for name, _ in _options_in_use(problem))]
    lines = (f"    {name}={np.asarray(getattr(problem, name)).tolist()},\n" for name in names)
    return f"obct.Problem(\n{''.join(lines)})"
