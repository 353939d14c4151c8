"""Signs in a fitted tree that another setting would serve its user better."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from obct.data.category_sets import many_valued
from obct.data.messages import quoted
from obct.data.spelling import as_text
from obct.fitting.orders import splittable_nodes
from obct.fitting.pipeline import Fit
from obct.problem import Problem
from obct.tree import Split, Tree, leaf_rows, predict

_DOMINANT = 2 / 3  # of the weight, from which the other classes count as rare
_MOST_ROWS = 20_000  # that are looked at
_MOST_CLASSES = 4  # at a node, among which pairs are tried
_CLEAR_GAIN = 0.01  # of the weight of all rows, each times the cost of its worst error
_STANDARD_ERRORS = 2.5


def rare_class_remark(fit: Fit, from_file: bool) -> str | None:
    """What to say if the fewest errors come from predicting the common class for every row."""
    problem, result = fit.problem, fit.result
    predicted = {leaf.label for leaf, _ in leaf_rows(fit.tree, problem.codes[:0])}
    asked_for_a_leaf = not fit.selection and 0 in (problem.depth, problem.max_splits)
    if result.metric != "accuracy" or len(predicted) > 1 or asked_for_a_leaf:
        return None
    label, totals = predicted.pop(), problem.class_totals
    share = totals[label] / totals.sum()
    if share < _DOMINANT or np.count_nonzero(totals) < 2:
        return None
    objectives = ["balanced_accuracy", "f1"] if problem.n_classes == 2 else ["balanced_accuracy"]
    settings = [
        f"--objective {name}" if from_file else f"objective={name!r}" for name in objectives
    ]
    return (
        f"The tree predicts one class, {quoted(as_text(fit.sample.classes[label]))}, for every "
        f"row, which is right for {share:.1%} of them. Accuracy rewards that when the other "
        "classes are rare. To find those, maximise balanced accuracy"
        f"{' or F1' * (len(settings) > 1)}: {' or '.join(settings)}."
    )


def columns_for_sets(fit: Fit) -> list[str]:
    """The columns in which a set of categories would do clearly better at some node of the tree.

    A set fits noise easily. So each row is sent to the side that the other rows of its category
    prefer, and the gain must be large, and well beyond chance.
    """
    if fit.request.category_sets or not (names := fit.encoding.many_valued):
        return []
    problem = fit.problem
    rows = np.arange(problem.n_rows)
    if problem.n_rows > _MOST_ROWS:
        rows = np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False)
    columns = many_valued({name: fit.sample.columns[name][rows] for name in names})
    costs = problem.unit_costs[problem.labels[rows]] * problem.row_weights[rows, None]
    shown = Problem(problem.codes[rows], problem.labels[rows], problem.depth)
    least, found = _CLEAR_GAIN * costs.max(axis=1).sum(), set[str]()
    for node, here in splittable_nodes(fit.tree, shown):
        now = costs[here, predict(node, shown.codes, here)]
        for left, right in _sides(node, here, shown, costs):
            for name in columns.keys() - found:
                gains = now - _costs_by_category(columns[name].index[here], left, right)
                if gains.sum() > max(least, _STANDARD_ERRORS * np.linalg.norm(gains)):
                    found.add(name)
    return [name for name in columns if name in found]


def _sides(
    node: Tree, rows: np.ndarray, problem: Problem, costs: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """What each row would cost on either side of a new test: in today's subtrees, or in leaves."""
    if isinstance(node, Split):
        left, right = (predict(side, problem.codes, rows) for side in (node.left, node.right))
        yield costs[rows, left], costs[rows, right]
    for one, other in combinations(costs[rows].sum(axis=0).argsort()[:_MOST_CLASSES], 2):
        yield costs[rows, one], costs[rows, other]


def _costs_by_category(categories: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    saving = right - left
    of_the_others = np.bincount(categories, saving)[categories] - saving
    # Where they prefer neither side, the row goes where most rows do best.
    is_tie = abs(of_the_others) <= 1e-9 * abs(saving).max()
    return np.where(np.where(is_tie, saving.sum(), of_the_others) > 0, left, right)
