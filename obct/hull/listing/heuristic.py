"""Good trees for a model that is too large to list, from listing it on a few of its features."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from obct.errors import TooLargeError
from obct.hull.listing.branching import GraphSearch
from obct.hull.listing.levels import list_states
from obct.hull.shared.program import Program, ValuedTree
from obct.hull.shared.proof import Proof
from obct.tree import Tree, splits_of, with_splits

Feature = tuple[int, int]  # column, threshold

# By depth, as many features as are listed in about a second if a tally has few entries.
_FEATURES = (0, 200, 200, 64, 26, 16, 12, 10)
_FEW_ENTRIES = 32
_WORK = 4_000_000  # of each GraphSearch
_DISTANCES = (0.002, 0.01, 0.04)  # of neighbouring thresholds, as shares of the rows


class Heuristic:
    def __init__(self, proof: Proof, n_bytes: float) -> None:
        self.proof, self.program, self.n_bytes = proof, proof.program, n_bytes
        self.suggested: dict[Feature, None] = {}  # the latest last
        self.random = np.random.default_rng(0)
        self._shares_left = cache(lambda column: _shares_left(proof.program, column))

    def suggest(self, tree: Tree) -> None:
        """Have the features of this tree tried first."""
        for feature in _features(tree):
            self.suggested.pop(feature, None)
            self.suggested[feature] = None

    def improve(self, depth: int, patience: int = 0) -> list[ValuedTree]:
        """Offer trees of this depth until `patience` successive tries bring none that is better.

        There is always one try. Returns the trees that column generation met on the way.
        """
        generated, failures = [], 0
        while depth:
            before = self.proof.cost
            generated += self._try_features(depth)
            failures = failures + 1 if self.proof.cost == before else 0
            if failures >= patience:
                break
        return generated

    def _try_features(self, depth: int) -> list[ValuedTree]:
        proof = self.proof
        proof.check_time()
        share = min(_FEW_ENTRIES / self.program.table.n_entries, 1) ** (1 / depth)
        thresholds: dict[int, list[int]] = {}
        for column, threshold in sorted(self._choose(share * _FEATURES[min(depth, 7)])):
            thresholds.setdefault(column, []).append(threshold)
        columns = list(thresholds)

        def restored(tree: Tree) -> Tree:
            return with_splits(tree, lambda at, rank: (columns[at], thresholds[columns[at]][rank]))

        small = _restricted(self.program, thresholds, depth)
        settings = replace(proof.settings, on_progress=lambda _: proof.report())
        trial = Proof(small, settings, proof.deadline)
        trial.cutoff = proof.cutoff
        search = GraphSearch(trial, self.n_bytes, most_work=_WORK)
        try:
            with suppress(TooLargeError):
                search.run(list_states(small, self.n_bytes, proof.deadline)[0])
        finally:
            if trial.tree:
                proof.consider(restored(trial.tree))
        generated = [valued._replace(tree=restored(valued.tree)) for valued in search.generated]
        for valued in generated[-3:]:
            self.suggest(valued.tree)
        return generated

    def _choose(self, count: float) -> list[Feature]:
        """The best tree's features, the latest suggested ones, near ones, and then any."""
        best = _features(self.proof.tree) if self.proof.tree else []
        chosen = dict.fromkeys(best[: int(count)])
        for features, share in (
            (reversed(self.suggested), 0.5),
            (self._near(best or list(self.suggested)), 0.75),
            (self._any(int(4 * count) + 1), 1),
        ):
            for feature in features:
                if len(chosen) >= share * count:
                    break
                chosen[feature] = None
        return list(chosen)

    def _threshold_at(self, column: int, share: float) -> int:
        shares = self._shares_left(column)
        return min(int(np.searchsorted(shares, share)), len(shares) - 1)

    def _near(self, features: list[Feature]) -> Iterator[Feature]:
        for distance in _DISTANCES:
            for column, threshold in features:
                share = self._shares_left(column)[threshold]
                step = distance * 4 ** self.random.uniform(-1, 1)
                yield column, max(min(self._threshold_at(column, share - step), threshold - 1), 0)
                yield column, self._threshold_at(column, share + step)

    def _any(self, count: int) -> Iterator[Feature]:
        """Columns with many thresholds come up most."""
        n_thresholds = self.program.problem.thresholds_per_column
        odds = np.log2(1 + n_thresholds)
        for column in self.random.choice(len(odds), count, p=odds / odds.sum()).tolist():
            if self.random.random() < 0.5:
                yield column, self._threshold_at(column, self.random.random())
            else:
                yield column, int(self.random.integers(n_thresholds[column]))


def _features(tree: Tree) -> list[Feature]:
    return [(split.column, split.threshold) for split in splits_of(tree)]


def _shares_left(program: Program, column: int) -> np.ndarray:
    """[threshold]: the share of the table's rows that it sends left."""
    codes, count = program.table.codes[:, column], program.problem.thresholds_per_column[column]
    return np.bincount(codes.astype(np.int64), minlength=count).cumsum()[:count] / len(codes)


def _restricted(program: Program, thresholds: dict[int, list[int]], depth: int) -> Program:
    """The program on these thresholds of these columns alone, coded afresh."""
    codes, problem = program.table.codes, program.problem
    narrow = np.min_scalar_type(max(map(len, thresholds.values())))
    coarse = np.empty((len(codes), len(thresholds)), narrow, order="F")
    for place, (column, kept) in enumerate(thresholds.items()):
        ranks = np.searchsorted(kept, np.arange(problem.thresholds_per_column[column] + 1))
        coarse[:, place] = ranks[codes[:, column]]
    return replace(
        program,
        problem=replace(problem, codes=coarse),
        table=program.table._replace(codes=coarse).merged(),
        depth=depth,
        column_source=program.column_source[list(thresholds)],
    )
