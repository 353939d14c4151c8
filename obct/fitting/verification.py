"""Check what a model claims on its training table, trusting nothing that its method said."""

import math
from collections.abc import Iterator
from dataclasses import replace
from numbers import Real
from typing import Literal, NamedTuple

from obct.fitting import leaf_weight
from obct.fitting.evaluation import METRIC_NAMES
from obct.fitting.model import TreeModel
from obct.fitting.posing import Posed, recipe_of
from obct.fitting.progress import ProgressLine, percentage
from obct.problem import Problem, Settings
from obct.result import Result
from obct.runtime.plurals import counted
from obct.scoring import objective_of, proof_tolerance, tree_below, violations
from obct.scoring.objectives import in_units
from obct.solving import solve
from obct.tree import Tree, count_splits, predict


class Finding(NamedTuple):
    topic: Literal["data", "count", "limits", "optimum"]
    state: Literal["confirmed", "refuted", "undecided"]
    text: str
    better: TreeModel | None = None  # a tree that beats the model's


def findings(model: TreeModel, posed: Posed, time_limit: float, quiet: bool) -> Iterator[Finding]:
    """One finding for each topic, the slow one last, as far as each makes the next meaningful."""
    yield _of_data(model, posed)
    if not posed.is_training_data:
        return
    if posed.tree is None:
        yield Finding("count", "undecided", "The tree has a test that the fit could not make.")
        return
    yield _of_count(model, posed.problem, posed.tree)
    yield (limits := _of_limits(model, posed, posed.tree))
    if limits.state != "refuted":
        with ProgressLine(not quiet) as progress:
            optimum = _Optimum(model, posed, posed.tree).finding(time_limit, progress)
        yield optimum


def _of_data(model: TreeModel, posed: Posed) -> Finding:
    rows, trained = posed.problem.n_rows, int(model.leaf_counts.sum())
    if posed.is_training_data:
        how = "match its digest" if recipe_of(model).rows_digest else "fill its leaves alike"
        text = f"This is the model's training data: the {counted(rows, 'row')} {how}."
        return Finding("data", "confirmed", text)
    cause = "some values, labels or weights differ"
    if rows != trained:
        cause = f"it has {counted(rows, 'row')}, and the model was fitted on {trained:,}"
    text = f"This is not the model's training data: {cause}."
    return Finding("data", "refuted", " ".join([text, *posed.unknown]))


def _of_count(model: TreeModel, problem: Problem, tree: Tree) -> Finding:
    wrong = predict(tree, problem.codes) != problem.labels
    recounted = {
        "train_errors": float(problem.row_weights[wrong].sum()),
        "objective": objective_of(problem, tree),
        "splits": count_splits(tree),
    }
    for name, figure in recounted.items():
        stated = model.training.get(name)
        if not (isinstance(stated, Real) and math.isclose(stated, figure, rel_tol=1e-9)):
            text = f"The model states {stated!r} as its {name}, but the tree has {figure:.10g}."
            return Finding("count", "refuted", text)
    worth = _worth(problem, recounted["objective"])
    return Finding("count", "confirmed", f"The tree has {worth}, as the model states.")


def _of_limits(model: TreeModel, posed: Posed, tree: Tree) -> Finding:
    if broken := _broken(posed, tree):
        return Finding("limits", "refuted", f"The tree breaks {', '.join(broken)}.")
    if unstored := recipe_of(model).own_constraints:
        text = f"The model names but does not store {', '.join(unstored)}, so that is not checked."
        return Finding("limits", "undecided", text)
    met = "".join(f", and it meets {constraint}" for constraint in posed.problem.constraints)
    return Finding("limits", "confirmed", f"The tree keeps to its limits on depth and size{met}.")


def _broken(posed: Posed, tree: Tree) -> list[str]:
    is_light = leaf_weight.has_light_leaf(posed.problem, posed.request.min_leaf_share, tree)
    return violations(posed.problem, tree) + ["min_weight_fraction_leaf"] * is_light


class _Optimum:
    """Whether any allowed tree beats the model's.

    `reference` takes no constraints and no floor on a leaf's weight. Dropping those only adds
    trees, so its bound still holds, but its best tree refutes the model only if it is allowed.
    """

    def __init__(self, model: TreeModel, posed: Posed, tree: Tree) -> None:
        self.model, self.posed, self.tree, self.problem = model, posed, tree, posed.problem
        self.objective = objective_of(self.problem, tree)
        self.tolerance = proof_tolerance(self.problem, self.objective)

    def finding(self, time_limit: float, progress: ProgressLine) -> Finding:
        relaxed = replace(self.problem, constraints=())
        settings = Settings(time_limit=time_limit, warm_start=self.tree)
        nearby = tree_below(self.problem, self.tree, self.objective - self.tolerance)
        result = solve(relaxed, "reference", progress.follow(relaxed, "reference", settings))
        for other in (result.tree, nearby):
            if other and self._beats(other) and not _broken(self.posed, other):
                return self._beaten_by(other)
        if result.status == "optimal" and result.tree and not self._beats(result.tree):
            return Finding("optimum", "confirmed", self._proof())
        return Finding("optimum", "undecided", self._why_undecided(result, time_limit))

    def _beats(self, other: Tree) -> bool:
        saving = self.objective - objective_of(self.problem, other)
        is_smaller = self.problem.fewest_splits and count_splits(other) < count_splits(self.tree)
        return saving > self.tolerance or (is_smaller and saving >= -self.tolerance)

    def _proof(self) -> str:
        among = " and ".join(self.model.training.get("among") or ())
        return (
            f"The method reference proves that no tree of depth at most {self.problem.depth} is "
            f"better{f', among those that {among}' if among else ''}."
        )

    def _beaten_by(self, other: Tree) -> Finding:
        posed, problem = self.posed, self.problem
        worth = _worth(problem, objective_of(problem, other))
        sentences = [f"A better tree has {worth}, with {counted(count_splits(other), 'split')}."]
        if (status := self.model.training.get("status")) != "optimal":
            sentences.append(f"The fit ended with {status}, so the model claims no optimum.")
        better = TreeModel.from_training(other, posed.encoding, problem.codes, posed.sample, {})
        # The fit may have had a limit that this tree breaks.
        state: Literal["refuted", "undecided"] = "undecided" if posed.unknown else "refuted"
        return Finding("optimum", state, " ".join([*sentences, *posed.unknown]), better)

    def _why_undecided(self, result: Result, time_limit: float) -> str:
        nearby = "No allowed tree that differs from the model's at one node is better."
        if result.status != "optimal":
            done = f", {percentage(result.share_done)} of the way" if result.share_done else ""
            return (
                f"The method reference stopped at the time limit of {time_limit:g} s{done}, and "
                f"had found no better tree that is allowed. {nearby} Raise --time-limit to go on."
            )
        dropped = "constraints" if self.problem.constraints else "floor on a leaf's weight"
        return (
            f"The method reference cannot take the {dropped}. It proves that no tree does better "
            f"than {_worth(self.problem, result.objective or 0.0)}, but the one that it found is "
            f"not allowed, so the optimum lies between that and the model's. {nearby}"
        )


def _worth(problem: Problem, objective: float) -> str:
    """An objective in the user's terms, to follow "has"."""
    if problem.split_penalty:
        return f"an objective of {objective:,.10g}, the split penalty included"
    if problem.metric != "accuracy":
        return f"{METRIC_NAMES[problem.metric]} {in_units(problem, objective):,.10g}"
    if problem.weights is not None:
        return f"errors that weigh {objective:,.10g}"
    return counted(round(objective), "error")
