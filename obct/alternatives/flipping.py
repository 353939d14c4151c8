"""The best tree that gives one row another class than the fitted model does.

The row joins the problem as a probe (see `probes`). It must not count towards the size of a leaf,
or a tree could give it a leaf of its own. If the first solve does that, a second one repeats each
training row so often that the probe is less than one row.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from obct.alternatives.baseline import Baseline, Found, Rival, check_category_sets
from obct.alternatives.probes import as_trained, with_probe
from obct.constraints.linear import Form, Inequalities, PredictionConstraint, Term
from obct.data.columns import Columns
from obct.data.messages import DataWarning
from obct.errors import UnsupportedError
from obct.fitting.sample import Sample
from obct.problem import Achieved, Problem
from obct.scoring import objective_of, violations
from obct.solving.reductions import as_weighted, row_costs
from obct.tree import Tree, leaf_rows, predict


class Probe(NamedTuple):
    codes: np.ndarray  # one row
    avoided: int  # the class that the fitted model gives it

    def is_flipped_by(self, tree: Tree) -> bool:
        return bool(predict(tree, self.codes)[0] != self.avoided)


class Forced(NamedTuple):
    """Its best tree flips the probe, and its objective × `scale` + `offset` is the fit's."""

    problem: Problem
    scale: float = 1.0
    offset: float = 0.0


def flipping_rivals(baseline: Baseline, columns: Columns, n_rows: int) -> Iterator[Rival]:
    """The answer for each row of the typed columns, which are all that the fit could test."""
    if baseline.request.encoding != "all":
        raise UnsupportedError(
            f"Decisions cannot be flipped under the encoding {baseline.request.encoding}, which "
            "has no thresholds for a new row; fit with the encoding all."
        )
    model, columns = baseline.model, as_trained(columns, baseline.sample, baseline.encoding)
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # given just above
        predicted = predict(model.tree, model.encode(columns, n_rows))
    for row, avoided in enumerate(predicted.tolist()):
        yield _rival(baseline, with_probe(baseline.sample, columns, row), avoided)


def _rival(baseline: Baseline, joined: Sample, avoided: int) -> Rival:
    posed, encoding = baseline.request.pose(joined)
    check_category_sets(baseline.request, encoding)
    training = replace(baseline.problem, codes=posed.codes[:-1], column_sources=encoding.sources)
    found = _best_flip(baseline, training, Probe(posed.codes[-1:], avoided))
    if found.tree is None:
        return baseline.rival(found)
    # The probe takes part in choosing short thresholds, so that it stays on its side of each.
    model = baseline.model_of(found.tree, training, encoding, posed.codes, joined)
    counts = [
        np.bincount(training.labels[rows], minlength=training.n_classes)
        for _, rows in leaf_rows(found.tree, training.codes)
    ]
    return baseline.rival(found, replace(model, leaf_counts=np.array(counts)))


def _best_flip(baseline: Baseline, training: Problem, probe: Probe) -> Found:
    if training.n_classes == 1:
        return Found(None, math.inf, math.inf)
    force = _by_constraint if training.constraints or training.metric == "f1" else _by_weight
    bound = 0.0
    for strict in (False, True):
        problem, scale, offset = force(training, probe, strict)
        found = baseline.solve(problem, "flipping a decision")
        bound, tree = max(bound, found.bound * scale + offset), found.tree
        if tree is None:
            break
        if probe.is_flipped_by(tree) and not violations(training, tree):
            objective = objective_of(training, tree)
            return Found(tree, objective, objective if found.is_proven else min(bound, objective))
    return Found(None, math.inf, bound)


def _by_weight(training: Problem, probe: Probe, strict: bool) -> Forced:
    """A heavy copy of the probe for each other class: a tree must get one of them right."""
    weighted, offset = as_weighted(training, row_costs(training))
    others = np.delete(np.arange(training.n_classes), probe.avoided)
    copies = weighted.n_rows // training.n_rows  # of each row, to express its costs
    repeats = len(others) // copies + 1 if strict else 1
    weights = np.tile(weighted.row_weights, repeats)
    heavy = 2 * weights.sum()  # more than a single leaf of another class gets wrong
    problem = replace(
        weighted,
        codes=np.concatenate([weighted.codes] * repeats + [probe.codes] * len(others)),
        labels=np.append(np.tile(weighted.labels, repeats), others),
        weights=np.append(weights, np.full(len(others), heavy)),
        split_penalty=training.split_penalty * repeats,
        min_leaf_rows=training.min_leaf_rows * copies * repeats,
    )
    return Forced(problem, 1 / repeats, offset - heavy * (len(others) - 1) / repeats)


def _by_constraint(training: Problem, probe: Probe, strict: bool) -> Forced:
    """The probe and the repeated rows have no weight, and groups that the fit's limits skip."""
    groups = np.zeros(training.n_rows, int) if training.groups is None else training.groups
    n_groups, repeats = int(groups.max()) + 1, 1 + strict
    n_repeated = training.n_rows * (repeats - 1)
    kept = [
        _OnTrainingRows(each, training, n_groups)
        if isinstance(each, PredictionConstraint)
        else each
        for each in training.constraints
    ]
    problem = replace(
        training,
        codes=np.concatenate([training.codes] * repeats + [probe.codes]),
        labels=np.append(training.labels, np.zeros(n_repeated + 1, int)),
        weights=np.append(training.row_weights, np.zeros(n_repeated + 1)),
        groups=np.concatenate([groups, np.full(n_repeated, n_groups), [n_groups + 1]]),
        constraints=(*kept, _Flips(probe, n_groups + 1)),
        min_leaf_rows=training.min_leaf_rows * repeats,
    )
    return Forced(problem)


@dataclass(frozen=True, eq=False)
class _OnTrainingRows(PredictionConstraint):
    """A constraint of the fit, in a problem that has two more groups after its `n_groups`."""

    constraint: PredictionConstraint
    training: Problem
    n_groups: int

    def forms(self, problem: Problem) -> Iterator[Form]:
        for form in self.constraint.forms(self.training):
            assert isinstance(form, Inequalities)
            # A term that matches any group would match the two added ones as well.
            terms = [
                term._replace(group=group)
                for term in form.terms
                for group in (range(self.n_groups) if term.group is None else [term.group])
            ]
            yield form._replace(terms=terms)

    def check(self, problem: Problem, tree: Tree) -> Achieved:
        return self.constraint.check(self.training, tree)


@dataclass(frozen=True, eq=False)
class _Flips(PredictionConstraint):
    """The probe, which is alone in the last group, does not get the class to avoid."""

    probe: Probe
    group: int

    def forms(self, problem: Problem) -> Iterator[Form]:
        yield Inequalities([Term(predicted=self.probe.avoided, group=self.group)], upper=[0.0])

    def check(self, problem: Problem, tree: Tree) -> Achieved:
        flipped = self.probe.is_flipped_by(tree)
        return Achieved("another class for the row", float(flipped), flipped)
