"""A fitted model's problem with its best tree, against which other trees are measured."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from obct.data.category_sets import MOST_FOR_EVERY_SUBSET, past_every_subset
from obct.data.encoding import Encoding
from obct.data.messages import quoted_list
from obct.errors import InputError, SolverError, UnsupportedError
from obct.fitting.interrupts import insistent_interrupts
from obct.fitting.model import TreeModel
from obct.fitting.posing import Posed
from obct.fitting.progress import ProgressLine
from obct.fitting.request import Request
from obct.fitting.sample import Sample
from obct.fitting.training import summary
from obct.problem import Problem, Settings
from obct.result import Outcome
from obct.scoring import objective_of, proof_tolerance, score, violations
from obct.solving import automatic_method, solve
from obct.tree import Tree, pruned

ROUNDING = 1e-11  # objectives that differ by less than this share count as equal


class Rival(NamedTuple):
    """The best tree of some kind, which is worse than the best of all by `least` to `most`.

    The two are equal unless a limit stopped a solve, and infinite if there is no such tree.
    """

    model: TreeModel | None  # None if no tree was found
    least: float
    most: float

    @property
    def is_proven(self) -> bool:
        return self.least == self.most


class Found(NamedTuple):
    """What one solve found out."""

    tree: Tree | None
    objective: float  # infinite without a tree
    bound: float  # infinite if there is none to find

    @property
    def is_proven(self) -> bool:
        return self.bound == self.objective


def is_within(objective: float, limit: float) -> bool:
    return objective <= limit * (1 + ROUNDING)


def check_category_sets(request: Request, encoding: Encoding) -> None:
    """The sets of a large column are learned for one tree, and prove nothing about others."""
    if request.category_sets and (large := past_every_subset(encoding)):
        raise UnsupportedError(
            "Under category_sets, alternatives are exact only where every set is tried, which "
            f"takes at most {MOST_FOR_EVERY_SUBSET} categories, a new row's included. There are "
            f"more in {quoted_list(large)}; group them, or fit without category_sets."
        )


class Baseline:
    """Refuses a fit whose problem is not known in full, or cannot be solved exactly again."""

    def __init__(self, model: TreeModel, posed: Posed, settings: Settings, verbose: bool) -> None:
        if posed.unknown:
            raise UnsupportedError(
                f"{' '.join(posed.unknown)} Alternatives need the whole problem of the fit, so "
                "fit the model again and ask the new one."
            )
        if not posed.is_training_data:
            raise InputError(
                "These are not the rows that the model was fitted to. Alternatives are measured "
                "on the training table, with the same values, labels and weights."
            )
        if posed.request.min_leaf_share and np.ptp(posed.problem.row_weights) > 0:
            raise UnsupportedError(
                "Alternatives cannot be proven under min_weight_fraction_leaf with unequal "
                "weights; fit with min_samples_leaf instead."
            )
        check_category_sets(posed.request, posed.encoding)
        self.model, self.fitted_tree = model, posed.tree
        self.sample, self.request = posed.sample, posed.request
        self.problem, self.encoding = posed.problem, posed.encoding
        self.settings, self.verbose = settings, verbose

    @cached_property
    def best(self) -> Found:
        """The fit's tree, unless it has no proof and a new solve finds a better one."""
        tree, problem = self.fitted_tree, self.problem
        if tree is None or violations(problem, tree):
            return self.solve(problem, "the best tree")
        objective = objective_of(problem, tree)
        if self.model.training["status"] == "optimal":
            return Found(tree, objective, objective)
        again = self.solve(problem, "the best tree")
        if not is_within(objective, again.objective):
            return again
        return Found(
            tree, objective, objective if is_within(objective, again.bound) else again.bound
        )

    def solve(self, problem: Problem, purpose: str) -> Found:
        method = automatic_method(problem, self.settings)
        with insistent_interrupts(), ProgressLine(self.verbose) as progress:
            progress.stage = purpose
            progress.begin(method)
            settings = replace(self.settings, on_progress=lambda _: progress.heartbeat())
            result = solve(problem, method, settings)
        if result.status == "infeasible":
            return Found(None, math.inf, math.inf)
        bound = result.objective_bound or 0.0
        if result.tree is None:
            return Found(None, math.inf, bound)
        tree = pruned(result.tree, problem.codes)
        objective = objective_of(problem, tree)
        return Found(tree, objective, objective if result.status == "optimal" else bound)

    def rival(self, found: Found, model: TreeModel | None = None) -> Rival:
        """Without a `model` of it, the tree must be over the columns of the fit's problem."""
        best = self.best
        if found.objective < best.bound - proof_tolerance(self.problem, best.bound):
            raise SolverError(
                f"The model claims that no tree beats {best.bound:g}, but one scores "
                f"{found.objective:g}; fit it again."
            )
        if found.tree and not model:
            is_fitted = found.tree == self.fitted_tree
            parts = self.problem, self.encoding, self.problem.codes, self.sample
            model = self.model if is_fitted else self.model_of(found.tree, *parts)
        most = _excess(found.objective, best.bound)
        least = most if found.bound == math.inf else _excess(found.bound, best.objective)
        return Rival(model, least, most)

    def model_of(
        self, tree: Tree, problem: Problem, encoding: Encoding, codes: np.ndarray, sample: Sample
    ) -> TreeModel:
        """The tree as a model of the same fit, which claims a proof only if it ties the best."""
        bound, objective = self.best.bound, objective_of(problem, tree)
        ties = is_within(objective, bound)
        outcome = Outcome(status="optimal" if ties else "heuristic", tree=tree, bound=bound)
        result = score(problem, outcome, automatic_method(problem, self.settings))
        training = {**self.model.training, **summary(result)}
        model = TreeModel.from_training(tree, encoding, codes, sample, training)
        fitted = self.model
        return replace(
            model,
            missing_marks=fitted.missing_marks,
            reading=fitted.reading,
            smoothing=fitted.smoothing,
        )


def _excess(objective: float, best: float) -> float:
    return 0.0 if is_within(objective, best) else objective - best
