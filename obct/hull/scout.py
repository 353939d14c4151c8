"""Good trees for a problem that is too large to list: solve it on a few of its thresholds."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from obct.errors import TooLargeError
from obct.hull.branching import Prover
from obct.hull.dual import generate_columns
from obct.hull.graph import ValuedTree
from obct.hull.lagrangian import ascend
from obct.hull.listing import list_states
from obct.hull.oracle import Oracle, Tariff
from obct.hull.record import OutOfTimeError, Record
from obct.hull.size import Allowance
from obct.tree import Tree, splits_of, with_splits

Feature = tuple[int, int]  # column, threshold

_QUANTILES = 24
_COARSE_PRICINGS = 5
_FEATURES_BY_DEPTH = (0, 200, 200, 64, 26, 16, 12, 10)  # each lists in about a second
_EFFORT = 4_000_000
_NEIGHBOURS = (0.002, 0.01, 0.04)  # shares of the rows


class Coarse:
    """Some of the features, as codes of their own."""

    def __init__(self, codes: np.ndarray, features: Iterable[Feature]) -> None:
        self.thresholds: dict[int, list[int]] = {}
        for column, threshold in sorted(set(features)):
            self.thresholds.setdefault(column, []).append(threshold)
        self.columns = list(self.thresholds)
        self.codes = np.empty((len(codes), len(self.columns)), np.uint16, order="F")
        for place, (column, thresholds) in enumerate(self.thresholds.items()):
            table = np.searchsorted(thresholds, np.arange(int(codes[:, column].max()) + 1))
            self.codes[:, place] = table[codes[:, column]]

    def restored(self, tree: Tree) -> Tree:
        columns = self.columns
        return with_splits(tree, lambda at, cut: (columns[at], self.thresholds[columns[at]][cut]))


class Scout:
    def __init__(self, record: Record, n_bytes: float) -> None:
        self.record, self.program, self.n_bytes = record, record.program, n_bytes
        self.codes = self.program.items.codes
        self.seen: dict[Feature, None] = {}  # in priced trees, the latest last
        self.random = np.random.default_rng(0)
        self.shares_left = [
            np.bincount(codes.astype(np.int64), minlength=count).cumsum()[:count] / len(codes)
            for codes, count in zip(
                self.codes.T, self.program.problem.thresholds_per_column, strict=True
            )
        ]

    def remember(self, tree: Tree) -> None:
        for feature in _features(tree):
            self.seen.pop(feature, None)
            self.seen[feature] = None

    def _at_share(self, column: int, share: float) -> Feature:
        shares = self.shares_left[column]
        return column, min(int(np.searchsorted(shares, share)), len(shares) - 1)

    def price_coarsely(self, known: list[ValuedTree]) -> list[ValuedTree]:
        """Trees of depth 2 that suggest multipliers and features, from `search` on quantiles."""
        features = set(self.seen)
        for column, shares in enumerate(self.shares_left):
            spread = np.linspace(0, len(shares) - 1, min(len(shares), _QUANTILES // 3))
            features.update((column, int(threshold)) for threshold in spread)
            if len(shares) > 1:
                features.update(self._at_share(column, q / _QUANTILES) for q in range(_QUANTILES))
        coarse = Coarse(self.codes, features)
        oracle = Oracle(self.record, coarse.codes)
        oracle.share_of_time = 1 / 4 / _COARSE_PRICINGS
        everything = oracle.everything()._replace(depth=2)

        def price(tariff: Tariff) -> tuple[float, Tree]:
            least, tree = oracle.cheapest(everything, tariff)
            self.remember(tree := coarse.restored(tree))
            return least, tree

        most_rows = _COARSE_PRICINGS * len(self.codes)
        best = ascend(oracle, price, None, known, lambda *_: oracle.rows_priced >= most_rows)
        return [*best.mixed, best.cheapest]

    def improve(self, depth: int) -> list[ValuedTree]:
        """Look for a better tree near the best ones. Returns trees that were priced on the way."""
        record, program = self.record, self.program
        n_features = _FEATURES_BY_DEPTH[min(depth, len(_FEATURES_BY_DEPTH) - 1)]
        if not (features := self._choose(n_features)):
            return []
        coarse = Coarse(self.codes, features)
        problem = replace(program.problem, codes=coarse.codes)
        source = program.column_source[coarse.columns]
        small = replace(
            program,
            problem=problem,
            depth=depth,
            items=program.items._replace(codes=coarse.codes).merged(),
            source=source[problem.features[:, 0]],
        )
        settings = replace(record.settings, on_progress=lambda _: record.note())
        # Half of the time at most, since this proves nothing.
        trial = Record(small, settings, record.deadline - (record.seconds_left() or 0) / 2)
        trial.target = record.target
        priced: list[ValuedTree] = []
        with suppress(OutOfTimeError, TooLargeError):
            graph, _ = list_states(small, Allowance(small, self.n_bytes), trial.deadline)
            for _, valued in generate_columns(small, graph):
                if valued:
                    priced.append(valued._replace(tree=coarse.restored(valued.tree)))
                    trial.offer(valued)
                trial.check_time()
            Prover(trial, self.n_bytes, None, _EFFORT).run(graph)
        if trial.tree:
            record.consider(coarse.restored(trial.tree))
        for valued in priced[-3:]:
            self.remember(valued.tree)
        return priced

    def _choose(self, count: int) -> list[Feature]:
        """The best tree's features, the latest priced ones, near ones, and then any."""
        best = _features(self.record.tree) if self.record.tree else []
        chosen = dict.fromkeys(best[:count])
        for features, share in (
            (reversed(self.seen), 0.5),
            (self._near(best or list(self.seen)), 0.75),
            (self._any(4 * count), 1),
        ):
            for feature in features:
                if len(chosen) >= share * count:
                    break
                chosen[feature] = None
        return list(chosen)

    def _near(self, features: list[Feature]) -> Iterator[Feature]:
        for distance in _NEIGHBOURS:
            for column, threshold in features:
                shares = self.shares_left[column]
                step = distance * 4 ** self.random.uniform(-1, 1)
                below = self._at_share(column, shares[threshold] - step)[1]
                yield column, max(min(below, threshold - 1), 0)
                yield self._at_share(column, shares[threshold] + step)

    def _any(self, count: int) -> Iterator[Feature]:
        """Columns with many thresholds or even cuts come up most."""
        odds = np.array(
            [
                math.sqrt(np.minimum(shares, 1 - shares).max()) * math.log2(1 + len(shares)) + 1e-9
                for shares in self.shares_left
            ]
        )
        for column in self.random.choice(len(odds), count, p=odds / odds.sum()).tolist():
            if self.random.random() < 0.5:
                yield self._at_share(column, self.random.random())
            else:
                yield column, int(self.random.integers(len(self.shares_left[column])))


def _features(tree: Tree) -> list[Feature]:
    return [(split.column, split.threshold) for split in splits_of(tree)]
