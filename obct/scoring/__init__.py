"""The one scorer: it counts a tree's errors and holds a method to its claims."""

import math
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from obct.errors import SolverError
from obct.problem import Problem
from obct.result import Effort, Outcome, Result
from obct.scoring.nearby import improvements
from obct.scoring.objectives import error_costs, in_units, linear_form, loss_of, worst_loss
from obct.tree import (
    Tree,
    count_splits,
    depth_of,
    leaf_rows,
    padded,
    pruned,
    pruned_by_size,
    splits_of,
)

_TOO_FINE = "The weights span more than the method's arithmetic can tell apart, so it has no proof."


class _Tally(NamedTuple):
    """What reaches one leaf."""

    label: int
    rows: int
    correct: int
    by_class: np.ndarray  # weighted


def _tallies(problem: Problem, tree: Tree) -> list[_Tally]:
    tallies = []
    for leaf, rows in leaf_rows(tree, problem.codes):
        labels = problem.labels.take(rows)
        weights = None if problem.weights is None else problem.weights.take(rows)
        by_class = np.bincount(labels, weights, problem.n_classes)
        correct = int(np.count_nonzero(labels == leaf.label))
        tallies.append(_Tally(leaf.label, len(rows), correct, by_class))
    return tallies


def _confusion(problem: Problem, leaves: list[_Tally]) -> np.ndarray:
    confusion = np.zeros((problem.n_classes, problem.n_classes))
    for leaf in leaves:
        confusion[:, leaf.label] += leaf.by_class
    return confusion


def objective_of(problem: Problem, tree: Tree) -> float:
    return _objective(problem, tree, _tallies(problem, tree))


def _objective(problem: Problem, tree: Tree, leaves: list[_Tally]) -> float:
    loss = loss_of(problem, _confusion(problem, leaves))
    return loss + float(problem.split_penalty) * count_splits(tree)


def proof_tolerance(problem: Problem, objective: float) -> float:
    """`optimal` means that no tree beats `objective` by more than this.

    It is under the cost of the lightest error, unless that is lost in the objective's rounding.
    """
    if problem.weights is None and problem.metric == "accuracy":
        return _noise(problem)
    costs = error_costs(problem)
    if not ((costs % 1).any() or problem.split_penalty % 1) and objective < 2**52:
        return min(_noise(problem), 0.5)
    return min(_noise(problem), max(costs.min(initial=math.inf) / 2, 1e-9 * objective))


def _noise(problem: Problem) -> float:
    """A claim that is off by more than this is a fault, and not a solver's tolerance."""
    return (1e-6 / problem.n_rows + 1e-9) * worst_loss(problem)


def violations(problem: Problem, tree: Tree) -> list[str]:
    """Each way in which the tree is not a feasible answer to the problem."""
    return _unknown_splits(problem, tree) or _broken(problem, tree, _tallies(problem, tree))


def _unknown_splits(problem: Problem, tree: Tree) -> list[str]:
    def is_known(column: int, threshold: int) -> bool:
        # Every column has a first threshold, which spares binary tables a pass over their codes.
        return 0 <= column < problem.codes.shape[1] and (
            threshold == 0 or 0 < threshold < problem.thresholds_per_column[column]
        )

    return [
        f"the unknown split (column {split.column}, threshold {split.threshold})"
        for split in splits_of(tree)
        if not is_known(split.column, split.threshold)
    ]


def _broken(problem: Problem, tree: Tree, leaves: list[_Tally]) -> list[str]:
    splits = count_splits(tree)
    broken = {
        "the range of labels": any(not 0 <= leaf.label < problem.n_classes for leaf in leaves),
        "depth": depth_of(tree) > problem.depth,
        "max_splits": problem.max_splits is not None and splits > problem.max_splits,
        "exact_splits": problem.exact_splits not in (None, splits),
        "min_leaf_rows": any(leaf.rows < problem.min_leaf_rows for leaf in leaves),
        "min_leaf_correct": any(leaf.correct < problem.min_leaf_correct for leaf in leaves),
    }
    achieved = (constraint.check(problem, tree) for constraint in problem.constraints)
    return [name for name, is_broken in broken.items() if is_broken] + [
        item.constraint for item in achieved if not item.satisfied
    ]


def score(
    problem: Problem,
    outcome: Outcome,
    method: str,
    warm_start: Tree | None = None,
    threads: int = 1,
) -> Result:
    """Count the tree's errors and look for a better one. A false claim is a SolverError."""
    result = _recounted(problem, outcome, method)
    if result.status == "infeasible":
        trees = (warm_start, _plainest_tree(problem))
        if any(tree and not violations(problem, tree) for tree in trees):
            raise SolverError(f"{method} calls the problem infeasible, but a tree meets it.")
    elif bound := result.objective_bound:
        slack = proof_tolerance(problem, bound) if result.status == "optimal" else _noise(problem)
        if warm_start and (start := objective_of(problem, warm_start)) < bound - slack:
            raise SolverError(
                f"{method} claims the bound {bound:g}, above its warm start's {start:g}."
            )
        if result.tree and (better := tree_below(problem, result.tree, bound - slack, threads)):
            raise SolverError(
                f"{method} claims the bound {bound:g}, but a tree that differs from its own at "
                f"one node scores {objective_of(problem, better):g}."
            )
    return result


def tree_below(problem: Problem, tree: Tree, bound: float, threads: int = 1) -> Tree | None:
    """A feasible tree near this one whose objective is below the bound, if one is found."""
    costs, limit = linear_form(problem, bound)
    cost = (_confusion(problem, _tallies(problem, tree)) * costs).sum()
    needed = cost + problem.split_penalty * count_splits(tree) - limit
    for saving, other in improvements(problem, tree, costs, threads):
        if saving > needed:
            other = pruned(other, problem.codes) if _may_prune(problem) else other
            if not violations(problem, other) and objective_of(problem, other) < bound:
                return other
    return None


def _plainest_tree(problem: Problem) -> Tree:
    return padded(problem.majority_leaf(), problem.exact_splits or 0, problem.depth)


def _may_prune(problem: Problem) -> bool:
    return problem.exact_splits is None and not problem.constraints


def _recounted(problem: Problem, outcome: Outcome, method: str) -> Result:
    effort = {item.name: getattr(outcome, item.name) for item in fields(Effort)}
    result = Result(method=method, train_rows=problem.n_rows, metric=problem.metric, **effort)
    noise, bound = _noise(problem), _rounded_bound(problem, outcome.bound)
    counts_errors = problem.metric == "accuracy"

    candidates = []
    if outcome.tree is not None:
        candidates.append(_verified(problem, outcome.tree, outcome, method, noise))
    elif outcome.status in ("optimal", "heuristic"):
        raise SolverError(f"{method} ended {outcome.status} without a tree.")
    # A stopped solver's incumbent can be worse than predicting the majority class.
    if outcome.status == "time_limit":
        leaf = _plainest_tree(problem)
        if not violations(problem, leaf):
            candidates.append((leaf, _tallies(problem, leaf)))
        elif not candidates:
            result = replace(result, objective_bound=bound)
            if problem.split_penalty:
                return result
            error_bound = bound if counts_errors else None
            return replace(result, error_bound=error_bound, metric_bound=in_units(problem, bound))
    if not candidates:
        return result
    tree, leaves = min(candidates, key=lambda candidate: _objective(problem, *candidate))
    return _with_figures(problem, result, tree, leaves, bound)


def _with_figures(
    problem: Problem, result: Result, tree: Tree, leaves: list[_Tally], bound: float
) -> Result:
    method, noise, counts_errors = result.method, _noise(problem), problem.metric == "accuracy"
    objective = _objective(problem, tree, leaves)
    if bound > objective + noise:
        raise SolverError(f"{method} claims the bound {bound:g}, above its tree's {objective:g}.")
    if result.status == "optimal":
        if bound < objective - noise:
            raise SolverError(f"{method} calls {objective:g} optimal but proves only {bound:g}.")
        if abs(bound - objective) <= proof_tolerance(problem, objective) or objective == 0:
            bound = objective
        else:
            result = replace(result, status="heuristic", message=_TOO_FINE)
            bound = max(objective - noise, 0.0)
    bound = min(bound, objective)

    confusion = _confusion(problem, leaves)
    loss = loss_of(problem, confusion)
    loss_bound = max(loss - (objective - bound), 0)
    errors = float(confusion[~np.eye(problem.n_classes, dtype=bool)].sum())
    if problem.weights is None and counts_errors:
        loss_bound = math.ceil(loss_bound - 1e-6)
    gained = worst_loss(problem) - loss
    return replace(
        result,
        tree=tree,
        train_errors=round(errors) if problem.weights is None else errors,
        error_bound=loss_bound if counts_errors else None,
        objective=objective,
        objective_bound=bound,
        gap=(objective - bound) / gained if gained > 0 else (None if objective > bound else 0.0),
        splits=count_splits(tree),
        train_accuracy=sum(leaf.correct for leaf in leaves) / problem.n_rows,
        constraints=tuple(constraint.check(problem, tree) for constraint in problem.constraints),
        metric_value=in_units(problem, loss),
        metric_bound=in_units(problem, loss_bound),
    )


def _verified(
    problem: Problem, tree: Tree, outcome: Outcome, method: str, tolerance: float
) -> tuple[Tree, list[_Tally]]:
    """The tree without idle splits, and its tallies before that, once it is as was claimed."""
    may_prune = _may_prune(problem)
    if not (broken := _unknown_splits(problem, tree)):
        leaves = _tallies(problem, tree)
        # Pruning removes empty leaves, so a method may leave them in.
        broken = _broken(problem, tree, [leaf for leaf in leaves if leaf.rows or not may_prune])
    if broken:
        raise SolverError(f"{method} returned a tree that breaks {', '.join(broken)}.")
    counted, claimed = _objective(problem, tree, leaves), outcome.claimed_objective
    if claimed is not None and not abs(counted - claimed) <= tolerance:
        raise SolverError(f"{method} claims {claimed:g}, but its tree scores {counted:g}.")
    return pruned_by_size(tree, (leaf.rows for leaf in leaves)) if may_prune else tree, leaves


def _rounded_bound(problem: Problem, bound: float) -> float:
    if not 0 < bound < math.inf:
        return 0.0
    counts_rows = problem.weights is None and problem.metric == "accuracy"
    whole_objective = counts_rows and float(problem.split_penalty).is_integer()
    return float(math.ceil(bound - 1e-4)) if whole_objective else float(bound)
