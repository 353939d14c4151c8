"""Random problems and their optima by plain enumeration, sharing no code with any solver."""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import yaml

from obct.data.catalogue import catalogue
from obct.problem import Problem

MIRROR = os.environ.get("OBCT_MIRROR")
needs_mirror = pytest.mark.needs_mirror


def expected(name):
    """Known answers as rows of text. Without a mirror, only those on generated datasets."""
    name, rows = name.removesuffix(".csv"), []
    for entry in yaml.safe_load(Path(__file__).with_name("known_answers.yaml").read_text())[name]:
        errors = entry.pop("errors", None)
        if name == "optima":
            rows += [entry | {"depth": key, "train_errors": n} for key, n in errors.items()]
        elif name == "size_frontier":
            rows += [entry | {"max_splits": k, "train_errors": n} for k, n in enumerate(errors, 1)]
        else:
            rows.append(entry)
    usable = (row for row in rows if MIRROR or catalogue()[row["dataset"]].generator)
    return [{key: str(value) for key, value in row.items()} for row in usable]


def random_problem(seed, rows=14, columns=4, levels=2, classes=None, depth=None, **options):
    """A small problem with duplicate and contradictory rows, and at times a constant column."""
    random = np.random.default_rng(seed)
    classes = classes or int(random.integers(2, 5))
    codes = random.integers(0, random.integers(2, levels + 1, columns), (rows, columns))
    labels = random.integers(0, classes, rows)
    codes[-2:] = codes[0]
    labels[-2:] = labels[0], (labels[0] + 1) % classes
    if random.random() < 0.3:
        codes[:, random.integers(columns)] = random.integers(2)
    depth = int(random.integers(1, 4)) if depth is None else depth
    return Problem(codes, labels, depth, **options)


def random_options(problem, seed):
    """The problem with some of: weights, costs, a penalty, a leaf size and a limit on the size."""
    random, rows, classes = np.random.default_rng([seed, 2]), problem.n_rows, problem.n_classes
    weights = [
        None,
        None,
        random.random(rows),
        random.random(classes)[problem.labels],
        random.integers(0, 4, rows) + (np.arange(rows) == 0),
    ][random.integers(5)]
    size = int(random.integers(0, 2**problem.depth))
    return replace(
        problem,
        weights=weights,
        split_penalty=float(random.choice([0, 0, 0.1, 1, 2.5])),
        min_leaf_rows=int(random.choice([0, 0, 1, 2, rows // 12 + 2])),
        **[{}, {}, {"max_splits": size}, {"exact_splits": size}][random.integers(4)],
        **[
            {},
            {},
            {"objective": "balanced_accuracy"},
            {"cost_matrix": random.integers(0, 5, (classes, classes))},
        ][random.integers(4)],
    )


def errors_by_size(problem):
    """{splits: least weighted errors with exactly that many}, under the leaf limits."""
    codes, labels = problem.codes.tolist(), problem.labels.tolist()
    weights = [1] * len(labels) if problem.weights is None else problem.weights.tolist()
    costs = problem.unit_costs.tolist()
    tests = [
        (column, threshold)
        for column, values in enumerate(zip(*codes, strict=True))
        for threshold in range(max(*values, 1))
    ]

    @cache
    def best(rows, depth):
        sizes = {}
        if len(rows) < problem.min_leaf_rows:
            return sizes
        for label in range(problem.n_classes):
            if sum(labels[row] == label for row in rows) >= problem.min_leaf_correct:
                errors = sum(weights[row] * costs[labels[row]][label] for row in rows)
                sizes[0] = min(errors, sizes.get(0, errors))
        for column, threshold in tests if depth else ():
            left = best(tuple(r for r in rows if codes[r][column] <= threshold), depth - 1)
            right = best(tuple(r for r in rows if codes[r][column] > threshold), depth - 1)
            for left_size, left_errors in left.items():
                for right_size, right_errors in right.items():
                    size, errors = left_size + right_size + 1, left_errors + right_errors
                    sizes[size] = min(errors, sizes.get(size, errors))
        return sizes

    return best(tuple(range(len(labels))), problem.depth)


def optimum(problem):
    """(least objective, fewest splits that reach it), or None. Ignores side constraints."""
    candidates = [
        (float(f"{errors + problem.split_penalty * size:.12g}"), size)
        for size, errors in errors_by_size(problem).items()
        if problem.exact_splits in (None, size)
        and (problem.max_splits is None or size <= problem.max_splits)
    ]
    return min(candidates, default=None)
