"""Choose the depth and the number of splits by cross-validation."""

import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from obct.data.category_sets import past_every_subset
from obct.data.encoding import Encoding
from obct.errors import InputError
from obct.fitting.evaluation import Evaluation, evaluate_predictions, mean_metric
from obct.fitting.orders import Round, with_orders_at_nodes
from obct.fitting.progress import ProgressLine
from obct.fitting.request import Request
from obct.fitting.sample import Sample
from obct.fitting.sizes import Frontier, Limits, Sized, by_frontier, one_by_one
from obct.fitting.training import solve_watched
from obct.methods import find_method, load_object
from obct.problem import Problem
from obct.result import Result
from obct.solving import solve
from obct.tree import Tree, predict, splits_of

Rows: TypeAlias = tuple[np.ndarray, np.ndarray]  # to train on and to test on


class Candidate(NamedTuple):
    max_depth: int
    max_splits: int | None
    mean_test_score: float  # higher is better, so a cost is negative
    std_test_score: float


class _Fold(NamedTuple):
    rows: np.ndarray  # held out
    problem: Problem  # of those rows
    predicted: dict[Limits, np.ndarray]  # for those rows, by each best tree
    stopped: set[Limits]  # whose trees are not proven


class Selection(NamedTuple):
    request: Request  # with the best depth and size
    candidates: list[Candidate]  # best first
    folds: list[_Fold]

    def held_out(self, sample: Sample) -> tuple[Evaluation, float]:
        """The chosen limits on the held-out rows of all folds together, and their mean accuracy."""
        limits = self.candidates[0][:2]
        predicted = [fold.predicted[limits] for fold in self.folds]
        accuracies = [
            np.average(each == fold.problem.labels, weights=fold.problem.weights)
            for each, fold in zip(predicted, self.folds, strict=True)
        ]
        rows = sample.take(np.concatenate([fold.rows for fold in self.folds]), names=())
        problem = self.request.problem_for(rows)
        return evaluate_predictions(problem, np.concatenate(predicted)), float(np.mean(accuracies))


def cross_validate(sample: Sample, request: Request, cv: Any, progress: ProgressLine) -> Selection:
    """Try each depth and size up to the request's own."""
    splits = _splits(sample.labels, cv, sample.fold_groups)
    for number, parts in enumerate(splits, 1):
        _check_fold(number, parts, sample, request)
    blank = request.problem_for(sample.take(np.arange(len(sample.labels)), names=()))
    # Under costs, the method depends on the size of the table too.
    whole = blank if blank.cost_matrix is None else request.pose(sample)[0]
    if frontier := _frontier_for(whole, request):
        progress.begin(request.method_for(blank))
        folds = _by_frontier(sample, request, splits, frontier, progress)
    else:
        folds = []
        for number, parts in enumerate(splits, 1):
            progress.stage = f"fold {number} of {len(splits)}"
            sizes = partial(_one_by_one, request=request, progress=progress)
            folds.append(
                _fold(sample, request, parts, sizes, partial(solve_watched, progress=progress))
            )
    progress.stage = ""

    sign, scores = -1 if blank.metric == "cost" else 1, [_scores(fold) for fold in folds]
    everywhere = [limits for limits in scores[0] if all(limits in each for each in scores)]
    if not everywhere:
        raise InputError("No depth and size gave a tree in every fold; relax the limits.")
    table = sign * np.array([[each[limits] for each in scores] for limits in everywhere])
    figures = zip(everywhere, table.mean(axis=1).tolist(), table.std(axis=1).tolist(), strict=True)
    candidates = [Candidate(*limits, mean, spread) for limits, mean, spread in figures]
    candidates.sort(key=lambda c: (-round(c.mean_test_score, 12), c.max_splits or 0, c.max_depth))
    best = candidates[0]
    _warn_of_stopped(set().union(*(fold.stopped for fold in folds)), candidates)
    chosen = replace(request, depth=best.max_depth, max_splits=best.max_splits)
    return Selection(chosen, candidates, folds)


def _warn_of_stopped(stopped: set[Limits], candidates: list[Candidate]) -> None:
    if depths := [each.max_depth for each in candidates if each[:2] in stopped]:
        warnings.warn(
            "The choice of depth and size rests on unfinished solves: a limit stopped "
            f"{len(depths)} of the {len(candidates)} candidates in some fold, from depth "
            f"{min(depths)} on, so they were scored by the best trees found. Raise the time limit "
            "or lower the depth for a choice among proven trees.",
            stacklevel=2,
        )


def _splits(labels: np.ndarray, cv: Any, groups: Any) -> list[Rows]:
    from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold, check_cv

    if isinstance(cv, Integral):
        most = int(np.bincount(labels).max())
        if not 2 <= int(cv) <= most:
            raise InputError(f"cv must be from 2 to the largest class's {most} rows, not {cv}.")
        if groups is not None and int(cv) > (count := len(np.unique(groups))):
            raise InputError(f"cv must be at most the number of groups, {count}, not {cv}.")
        # Shuffled, because people's files are often sorted.
        splitter = StratifiedKFold if groups is None else StratifiedGroupKFold
        cv = splitter(int(cv), shuffle=True, random_state=0)
    elif groups is None and wants_groups(cv):
        raise InputError(f"{type(cv).__name__} needs each row's group: fit(X, y, groups=...).")
    rows = np.arange(len(labels))
    splits = [(rows[train], rows[test]) for train, test in check_cv(cv).split(rows, labels, groups)]
    if not splits:
        raise InputError("cv gives no folds. A generator is used up by one fit; pass a list.")
    return splits


def wants_groups(cv: Any) -> bool:
    routing = getattr(cv, "get_metadata_routing", None)
    return routing is not None and bool(routing().consumes("split", ["groups"]))


def _check_fold(number: int, parts: Rows, sample: Sample, request: Request) -> None:
    for rows in parts:
        if not sample.weights[rows].any():
            raise InputError(f"Fold {number} has no rows with weight; use fewer folds.")
        if request.objective == "f1" and np.ptp(sample.labels[rows[sample.weights[rows] > 0]]) == 0:
            raise InputError(
                f"F1 needs both classes, but fold {number} lacks one; use fewer folds."
            )


def _fold(
    sample: Sample,
    request: Request,
    parts: Rows,
    best_trees: Callable[[Problem], Iterator[Sized]],
    solve_once: Callable[[Problem, Request], Result],
) -> _Fold:
    began, training = time.monotonic(), sample.take(parts[0])
    problem, encoding = request.pose(training)
    if request.category_sets and past_every_subset(encoding):
        first = Round(problem, encoding, solve_once(problem, request))
        problem, encoding, _ = with_orders_at_nodes(first, training, request, solve_once, began)
    sizes = list(best_trees(problem))
    trees = {limits: tree for limits, tree, _ in sizes}
    # Only the few columns that some tree tests are worth encoding again.
    tested = sorted({split.column for tree in trees.values() for split in splits_of(tree)})
    needed = Encoding(tuple(encoding.columns[index] for index in tested))
    test = sample.take(parts[1], needed.sources)
    found = needed.encode(test.columns, len(test.labels))
    codes = np.zeros((len(found), len(encoding.columns)), found.dtype, order="F")
    codes[:, tested] = found
    by_tree = {tree: predict(tree, codes).astype(np.uint8) for tree in set(trees.values())}
    predicted = {limits: by_tree[tree] for limits, tree in trees.items()}
    stopped = {limits for limits, _, finished in sizes if not finished}
    return _Fold(parts[1], request.problem_for(test), predicted, stopped)


def _scores(fold: _Fold) -> dict[Limits, float]:
    return {limits: mean_metric(fold.problem, each) for limits, each in fold.predicted.items()}


def _one_by_one(problem: Problem, request: Request, progress: ProgressLine) -> Iterator[Sized]:
    def solve_from(limited: Problem, start: Tree | None) -> Result:
        return solve_watched(limited, request.started_from(start, limited), progress)

    return one_by_one(problem, find_method(request.method_for(problem)), solve_from)


def _frontier_for(problem: Problem, request: Request) -> Frontier | None:
    """The method's function that finds the best tree of every size at once, if it can serve."""
    address = find_method(request.method_for(problem)).frontier
    if not address or problem.constraints or problem.metric == "f1" or request.min_leaf_share:
        return None
    return load_object(address)


class _AbandonedError(Exception):
    """Ends a fold on another thread, which Ctrl-C and the other folds' errors do not reach."""


def _by_frontier(
    sample: Sample,
    request: Request,
    splits: list[Rows],
    frontier: Frontier,
    progress: ProgressLine,
) -> list[_Fold]:
    """Folds side by side. They share out the threads, and so does a last, smaller round."""
    threads, abandoned = request.settings.threads, threading.Event()
    workers = min(threads, len(splits))
    memory = _memory_share_mb(workers)

    def on_progress(_: object) -> None:
        if abandoned.is_set():
            raise _AbandonedError
        progress.heartbeat()

    def run(index: int) -> _Fold:
        beside = min(workers, len(splits) - index + index % workers)
        settings = replace(
            request.settings,
            threads=threads // beside,
            memory_limit_mb=memory,
            on_progress=on_progress,
        )
        own = replace(request, settings=settings)
        return _fold(
            sample,
            own,
            splits[index],
            lambda problem: by_frontier(problem, own.method_for(problem), frontier, settings),
            lambda problem, asked: solve(problem, asked.method_for(problem), asked.settings),
        )

    def announce(done: int) -> None:
        progress.stage = f"cross-validation, {done} of {len(splits)} folds done"
        if done:
            progress.heartbeat()

    announce(0)
    if workers == 1:
        folds = []
        for index in range(len(splits)):
            folds.append(run(index))
            announce(index + 1)
        return folds
    pool = ThreadPoolExecutor(workers, "obct-fold")
    try:
        futures = [pool.submit(run, index) for index in range(len(splits))]
        for done, future in enumerate(as_completed(futures), 1):
            future.result()
            announce(done)
        return [future.result() for future in futures]
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def _memory_share_mb(workers: int) -> float | None:
    if workers == 1:
        return None
    import psutil

    return psutil.virtual_memory().available / 2 / workers / 2**20
