"""Seeded raw tables, and every tree on them by plain enumeration. It uses nothing of obct."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd


def raw_table(seed, n_rows, n_classes):
    """X, y and new rows: between and beyond the values, with gaps, and of unseen categories."""
    random = np.random.default_rng(seed)
    first_day = np.datetime64("2024-01-01")
    kinds = {
        "size": ([0.0, 1.0, 2.0, 3.5, 5.0], [-1.0, 0.4, 1.9, 2.0, 4.0, 9.0, np.nan]),
        "gappy": ([1.0, 2.0, 4.0, np.nan], [0.0, 1.2, 3.9, 7.0, np.nan]),
        "colour": (["red", "green", "blue"], ["red", "blue", "pink", None]),
        "answer": (["no", "yes"], ["no", "yes", "maybe", None]),
        "note": (["late", None], ["late", "early", None]),
        "flag": ([0.0, 1.0], [0.0, 0.5, 1.0, np.nan]),
        "day": (first_day + np.array([0, 1, 4]), first_day + np.array([-2, 1, 2, 3, 9])),
    }
    names = random.permutation(list(kinds))[:3].tolist()
    X = pd.DataFrame({name: random.choice(kinds[name][0], n_rows) for name in names})
    new = pd.DataFrame({name: random.choice(kinds[name][1], 3) for name in names})
    return X, random.permutation(np.arange(n_rows) % n_classes), new


def ways_to_part(column, sets):
    """Each test as the set of places that pass it, with the missing values on either side."""
    known, missing = column.dropna(), frozenset(np.flatnonzero(column.isna()).tolist())
    is_ordered = column.dtype.kind in "fM"
    passing = {
        frozenset(known.index[known <= value if is_ordered else known == value])
        for value in known.unique()
    }
    for single in list(passing) if sets and not is_ordered else ():
        passing |= {places | single for places in passing}
    passing |= {missing} | {places | missing for places in passing if is_ordered}
    return {min(each, frozenset(column.index) - each, key=sorted) for each in passing}


@dataclass
class Task:
    X: pd.DataFrame
    y: np.ndarray
    depth: int
    weights: np.ndarray
    costs: np.ndarray  # [true, predicted]
    penalty: float = 0.0
    max_splits: int = 99
    leaf_rows: int = 1
    sets: bool = False  # whether a test may ask for any set of categories
    # From the predictions, tested columns and cost: the loss, or None for a forbidden tree.
    judge: object = None

    def tests_with(self, probe):
        table = self.X
        if probe is not None:
            table = pd.concat([self.X, probe.astype(self.X.dtypes)], ignore_index=True)
            for name in self.X.select_dtypes("float"):
                if self.X[name].notna().all():  # such a gap counts as the lower median
                    table[name] = table[name].fillna(self.X[name].quantile(0.5, "lower"))
        return [(name, test) for name in table for test in ways_to_part(table[name], self.sets)]

    def leaf_losses(self, rows):
        rows = [row for row in rows if row < len(self.y)]
        if len(rows) < self.leaf_rows:
            return []
        return (self.weights[rows] @ self.costs[self.y[rows]]).tolist()

    def optima(self, probe=None):
        """{(tested columns, splits, the probe's class): least objective}."""
        tests, n_rows = self.tests_with(probe), len(self.y)

        @cache
        def trees(rows, depth):
            watched = sorted(rows if self.judge else rows & {n_rows})
            found = {}
            for label, loss in enumerate(self.leaf_losses(rows)):
                key = frozenset(), 0, frozenset((row, label) for row in watched)
                found[key] = min(found.get(key, math.inf), loss)
            for name, test in tests if depth and found else ():
                for left, left_loss in trees(rows & test, depth - 1).items():
                    for right, loss in trees(rows - test, depth - 1).items():
                        key = (
                            left[0] | right[0] | {name},
                            left[1] + right[1] + 1,
                            left[2] | right[2],
                        )
                        found[key] = min(found.get(key, math.inf), left_loss + loss)
            return found

        optima, everything = {}, frozenset(range(n_rows + (probe is not None)))
        for (columns, splits, classes), loss in trees(everything, self.depth).items():
            classes = dict(classes)
            if self.judge:
                loss = self.judge(np.array([classes[row] for row in range(n_rows)]), columns, loss)
            if loss is not None and splits <= self.max_splits:
                key = columns, splits, classes.get(n_rows)
                optima[key] = min(optima.get(key, math.inf), loss + splits * self.penalty)
        return optima

    def objectives(self):
        """{objective: the number of trees that have it}, where each leaf has one best class."""
        tests = self.tests_with(None)

        @cache
        def trees(rows, depth):
            found = Counter([(min(losses), 0)] if (losses := self.leaf_losses(rows)) else [])
            for _, test in tests if depth and found else ():
                for (left_loss, left_splits), lefts in trees(rows & test, depth - 1).items():
                    for (loss, splits), rights in trees(rows - test, depth - 1).items():
                        found[left_loss + loss, left_splits + splits + 1] += lefts * rights
            return found

        objectives = Counter()
        for (loss, splits), count in trees(frozenset(range(len(self.y))), self.depth).items():
            objectives[loss + splits * self.penalty] += count * (splits <= self.max_splits)
        return objectives
