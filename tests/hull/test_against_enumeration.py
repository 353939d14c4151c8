"""`hull` against a list of all trees, with each constraint restated here in exact fractions."""

import os
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import count, product

import numpy as np
import pandas as pd
import pytest
from oracle import optimum, random_problem

from obct import OptimalTreeClassifier
from obct import constraints as c
from obct.errors import UnsupportedError
from obct.fitting.training import NoTreeError
from obct.hull import method, proving
from obct.hull.listing import branching
from obct.hull.listing.heuristic import Heuristic
from obct.hull.regions import pricer
from obct.hull.shared.proof import Proof
from obct.problem import Problem, Settings
from obct.result import Outcome
from obct.solving import solve
from obct.tree import Leaf, count_splits, predict


@cache
def joined(name, left, right):
    return tuple(sorted((name, *left, *right)))


def all_trees(problem):
    """Every tree, as (its predictions, its splits on each original column)."""
    codes, labels = problem.codes.tolist(), problem.labels.tolist()
    names = sorted(set(problem.column_sources))
    on_columns = any(not hasattr(item, "weighted") for item in problem.constraints)

    @cache
    def trees(rows, depth):
        found = set()
        for label in range(problem.n_classes):
            correct = sum(labels[row] == label for row in rows)
            if len(rows) >= problem.min_leaf_rows and correct >= problem.min_leaf_correct:
                found.add((sum(label << 8 * row for row in rows), ()))
        for column, values in enumerate(zip(*codes, strict=True)) if depth else ():
            name = problem.column_sources[column] if on_columns else names[0]
            for threshold in range(max(*values, 1)):
                left = trees(tuple(row for row in rows if values[row] <= threshold), depth - 1)
                right = trees(tuple(row for row in rows if values[row] > threshold), depth - 1)
                for (a, a_used), (b, b_used) in product(left, right):
                    found.add((a | b, joined(name, a_used, b_used)))
        return found

    for predicted, used in trees(tuple(range(problem.n_rows)), problem.depth):
        yield tuple(predicted.to_bytes(problem.n_rows, "little")), used


def exact(value):
    return Fraction(str(value))


def holds_for_predictions(constraint, problem, predicted):
    labels, groups = problem.labels.tolist(), problem.groups.tolist()
    rows = range(problem.n_rows)
    weights = problem.row_weights.tolist() if constraint.weighted else [1] * len(rows)

    def mass(chosen):
        return sum(exact(weights[row]) if constraint.weighted else 1 for row in chosen)

    def share(among, wanted):
        total = mass(among)
        return Fraction(mass(row for row in among if wanted(row))) / total if total else None

    if isinstance(constraint, c.LeafConstraint):
        value = sum(
            exact(term.coefficient)
            * mass(
                row
                for row in rows
                if term.predicted in (None, predicted[row])
                and term.label in (None, labels[row])
                and term.group in (None, groups[row])
            )
            for term in constraint.terms
        )
        lower, upper = constraint.lower, constraint.upper
        return (lower is None or value >= exact(lower)) and (upper is None or value <= exact(upper))

    positives = [1] if problem.n_classes == 2 else range(problem.n_classes)
    for k in positives if constraint.positive is None else [constraint.positive]:
        truly = [row for row in rows if labels[row] == k]
        others = [row for row in rows if labels[row] != k]
        chosen = {row for row in rows if predicted[row] == k}
        if isinstance(constraint, c.MinRecall):
            recall = share(truly, chosen.__contains__)
            if recall is not None and recall < exact(constraint.floor):
                return False
        elif isinstance(constraint, c.MinPrecision):
            if (share(chosen, truly.__contains__) or 0) < exact(constraint.floor):
                return False
        else:
            for among in {
                c.StatisticalParity: [rows],
                c.EqualOpportunity: [truly],
                c.PredictiveEquality: [others],
                c.EqualizedOdds: [truly, others],
            }[type(constraint)]:
                members = [[row for row in among if groups[row] == g] for g in set(groups)]
                rates = {share(group, chosen.__contains__) for group in members} - {None}
                if rates and max(rates) - min(rates) > exact(constraint.tolerance):
                    return False
    return True


def holds_for_columns(constraint, used):
    if isinstance(constraint, c.MaxColumns):
        return len(set(used)) <= constraint.limit
    if isinstance(constraint, c.MaxColumnCost):
        costs = dict(constraint.costs)
        total = sum(exact(costs.get(name, constraint.default_cost)) for name in set(used))
        return total <= exact(constraint.limit)
    counts = Counter(name for name in used if constraint.column in (None, name))
    return max(counts.values(), default=0) <= constraint.limit


def metric(problem, predicted):
    labels, weights = problem.labels, problem.row_weights
    if problem.cost_matrix is not None:
        return float(weights @ problem.cost_matrix[labels, predicted])
    right = labels == predicted
    if problem.objective == "f1":
        truly, chosen = labels == problem.positive_class, predicted == problem.positive_class
        return 2 * weights[truly & right].sum() / (weights[truly].sum() + weights[chosen].sum())
    if problem.objective == "accuracy":
        return weights[right].sum() / weights.sum()
    classes = [labels == label for label in set(labels[weights > 0])]
    return np.mean([weights[rows & right].sum() / weights[rows].sum() for rows in classes])


def loss(problem, predicted):
    if problem.metric == "accuracy":
        return float(problem.row_weights[problem.labels != predicted].sum())
    value = metric(problem, predicted)
    return value if problem.cost_matrix is not None else problem.row_weights.sum() * (1 - value)


def best_by_enumeration(problem):
    """(least objective, fewest splits that reach it), or None."""
    on_predictions = [item for item in problem.constraints if hasattr(item, "weighted")]
    on_columns = [item for item in problem.constraints if item not in on_predictions]

    @cache
    def errors(predicted):
        return loss(problem, np.array(predicted))

    @cache
    def is_allowed(used):
        return (
            problem.exact_splits in (None, len(used))
            and (problem.max_splits is None or len(used) <= problem.max_splits)
            and all(holds_for_columns(item, used) for item in on_columns)
        )

    @cache
    def holds(predicted):
        return all(holds_for_predictions(item, problem, predicted) for item in on_predictions)

    ranked = sorted(
        (round(errors(predicted) + problem.split_penalty * len(used), 9), len(used), predicted)
        for predicted, used in all_trees(problem)
        if is_allowed(used)
    )
    return next((entry[:2] for entry in ranked if holds(entry[2])), None)


SEEDS = int(os.environ.get("OBCT_SEEDS", "4"))  # raise it for a longer hunt
KINDS = [name for name in c.__all__ if name[0].isupper()]


def random_constraint(kind, random, problem):
    def pick(*options):
        return options[random.integers(len(options))]

    positive = pick(None, *range(problem.n_classes))
    weighted = pick(False, True)
    if kind == "MaxColumns":
        return c.MaxColumns(pick(0, 1, 1, 2))
    if kind == "MaxColumnCost":
        costs = {"a": pick(0, 0.1, 0.3), "b": pick(0.1, 0.2)}
        return c.MaxColumnCost(pick(0.1, 0.3, 0.4), costs, default_cost=pick(0, 0.2))
    if kind == "MaxColumnReuse":
        return c.MaxColumnReuse(pick(0, 1, 1, 2), column=pick(None, None, "a"))
    if kind == "LeafConstraint":
        terms = [
            {
                "coefficient": pick(1, -1, 0.1, 2.5),
                "predicted": pick(*range(problem.n_classes)),
                "label": pick(None, 0),
                "group": pick(None, int(problem.groups[0])),
            }
            for _ in range(2)
        ]
        sides = pick({"upper": 2}, {"lower": 3}, {"lower": 1, "upper": 1.3})
        return c.LeafConstraint(terms, weighted=weighted, **sides)
    level = pick(0, 0.5, 0.6, 0.75, 1) if kind.startswith("Min") else pick(0, 0.05, 0.1, 0.25)
    return getattr(c, kind)(level, positive=positive, weighted=weighted)


def random_options(random, rows, depth):
    size = int(random.integers(2**depth))
    options = [
        {"weights": random.integers(0, 4, rows) + np.eye(rows)[0]},
        {"weights": random.integers(1, 30, rows) / 10},
        {"split_penalty": float(random.choice([0.3, 1, 1, 1000]))},
        {"min_leaf_rows": int(random.integers(1, 4))},
        {"min_leaf_correct": int(random.integers(1, 3))},
        {"fewest_splits": True},
        {random.choice(["max_splits", "exact_splits"]).item(): size},
    ]
    return {key: value for item in options if random.random() < 0.3 for key, value in item.items()}


def constrained_problem(seed, kinds):
    random = np.random.default_rng([seed, *map(KINDS.index, kinds)])
    depth, classes, levels, sources = [
        (2, 2, 3, "aabc"),
        (2, 3, 2, "abcc"),
        (3, 2, 2, "abc"),
        (2, 2, 3, "abc"),
    ][seed % 4]
    rows = 12
    codes = random.integers(0, levels, (rows, len(sources)))
    problem = Problem(
        codes,
        random.integers(0, classes, rows),
        depth,
        groups=random.choice([0, 1, 3][: random.integers(2, 4)], rows),
        class_names=tuple(range(classes)),
        column_sources=tuple(sources),
        **random_options(random, rows, depth),
    )
    return replace(problem, constraints=[random_constraint(k, random, problem) for k in kinds])


@cache
def case(seed, kinds):
    problem = constrained_problem(seed, kinds)
    return problem, best_by_enumeration(problem)


def combination(seed):
    random = np.random.default_rng(seed)
    return tuple(random.choice(KINDS, random.integers(2, 4)).tolist())


def numeric_problem(seed, kinds):
    """Columns with many thresholds. As in a table with gaps, two of them share a source."""
    random = np.random.default_rng([seed, 1, *map(KINDS.index, kinds)])
    depth, rows, classes = [(2, 16, 2), (2, 12, 3), (2, 18, 2), (3, 7, 2)][seed % 4]
    first, second = random.integers(0, rows, (2, rows))
    gaps = random.random(rows) < 0.25
    columns = [np.where(gaps, 0, first + 1), np.where(gaps, rows, first), second % 7, second % 2]
    problem = Problem(
        np.column_stack([np.unique(column, return_inverse=True)[1] for column in columns]),
        random.permutation(rows) % classes,
        depth,
        groups=random.integers(0, 2 + seed % 3 // 2, rows),
        column_sources=tuple("aabc"),
        **random_options(random, rows, depth),
    )
    return replace(problem, constraints=[random_constraint(k, random, problem) for k in kinds])


@cache
def numeric_case(seed, kinds, objective="accuracy"):
    problem = numeric_problem(seed, kinds)
    if objective == "cost":
        costs = np.random.default_rng(seed).integers(0, 6, (problem.n_classes,) * 2)
        costs = costs * (1 - np.eye(len(costs)) * (seed % 3 > 0)) / (1 + 9 * (seed % 2))
        problem = replace(problem, cost_matrix=costs)
    elif objective == "f1":
        if problem.n_classes > 2:
            return numeric_case(seed + 101, kinds, objective)
        positive = int(problem.labels[0])  # whose weight is never 0
        problem = replace(problem, objective="f1", split_penalty=0, positive_class=positive)
    else:
        problem = replace(problem, objective=objective)
    return problem, best_by_enumeration(problem)


def assert_matches(problem, best, solver, name="hull"):
    result = solve(problem, name, Settings(solver=solver))
    if best is None:
        assert result.status == "infeasible"
        return result
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best[0], abs=1e-7)
    assert all(step.bound <= best[0] + 1e-7 for step in result.trace)
    if problem.fewest_splits:
        assert count_splits(result.tree) == best[1]
    predicted = predict(result.tree, problem.codes).tolist()
    assert result.metric_value == pytest.approx(metric(problem, np.array(predicted)))
    assert result.metric_bound == pytest.approx(result.metric_value)
    for item in problem.constraints:
        assert not hasattr(item, "weighted") or holds_for_predictions(item, problem, predicted)
    return result


def by_regions(monkeypatch, heuristic=False):
    """As for a table that is too large to list. Without the heuristic, the proof finds the tree."""
    method.warm_up()
    monkeypatch.setattr(method, "SMALL_PATHS", 0)
    monkeypatch.setattr(proving, "_MOST_LISTED_FEATURES", 0)
    if not heuristic:
        monkeypatch.setattr(Heuristic, "improve", lambda *_, **__: [])


@pytest.fixture(params=["subtrees", "narrow beam", "regions", "scip", "gurobi"])
def solver(request, monkeypatch):
    """Each way to close the gap. Small problems reach a solver only if subtrees find no room."""
    method.warm_up()
    if request.param in ("scip", "gurobi"):
        monkeypatch.setattr(branching, "enumerate_trees", lambda *arguments: None)
        return request.param
    if request.param == "regions":
        by_regions(monkeypatch)
    if request.param == "narrow beam":
        monkeypatch.setattr(branching, "FIRST_WIDTH", 1)
        monkeypatch.setattr(branching, "HARD_WIDTH", 1)
    return "scip"


@pytest.mark.parametrize("kind", KINDS)
def test_each_constraint(kind, solver):
    for seed in range(12):
        assert_matches(*case(seed, (kind,)), solver)


def test_combinations(solver, request):
    results = [assert_matches(*case(seed, combination(seed)), solver) for seed in range(100)]
    assert {result.status for result in results} == {"optimal", "infeasible"}
    if request.node.callspec.id == solver:
        assert sum(result.solver_version is not None for result in results) >= 10


def test_sizes_weights_and_leaf_limits(solver):
    for seed in range(80):
        problem = random_problem(seed, rows=20, levels=3)
        options = random_options(np.random.default_rng(seed), 20, problem.depth)
        problem = replace(problem, **options)
        assert_matches(problem, optimum(problem), solver)


@pytest.mark.parametrize("kind", KINDS)
def test_each_constraint_over_every_threshold(kind, monkeypatch):
    by_regions(monkeypatch)
    for seed in range(SEEDS):
        assert_matches(*numeric_case(seed, (kind,)), "scip", "auto")


@pytest.mark.parametrize("route", ["listed", "regions", "heuristic"])
@pytest.mark.parametrize("objective", ["accuracy", "balanced_accuracy", "f1", "cost"])
def test_each_objective_under_constraints(objective, route, monkeypatch):
    if route != "listed":
        by_regions(monkeypatch, heuristic=route == "heuristic")
    for seed in range(2 * SEEDS):
        kinds = combination(seed)[: 1 + seed % 2]
        assert_matches(*numeric_case(seed, kinds, objective), "scip", "auto")


@pytest.mark.parametrize("objective", ["balanced_accuracy", "f1", "cost"])
def test_each_objective_alone(objective):
    for seed in range(2 * SEEDS):
        for name in ("auto", "hull"):
            assert_matches(*numeric_case(seed, (), objective), "scip", name)


@pytest.mark.parametrize("objective", ["accuracy", "f1", "cost"])
def test_a_stopped_solve_over_every_threshold_has_a_valid_bound(objective, monkeypatch):
    by_regions(monkeypatch, heuristic=True)
    stopped = 0
    for seed in range(2 * SEEDS):
        problem, best = numeric_case(seed, combination(seed)[: 1 + seed % 2], objective)
        for checks in (0, 3, 10, 30, 100) if best else ():
            left = count(checks, -1)
            monkeypatch.setattr(Proof, "seconds_left", lambda _, left=left: next(left))
            result = solve(problem, "auto", Settings(solver="scip"))
            assert result.objective_bound <= best[0] + 1e-7
            assert result.tree is None or best[0] <= result.objective + 1e-7
            stopped += result.status == "time_limit" and result.objective_bound > 0
    assert stopped >= 3


@pytest.mark.parametrize("heavy", [10**6, 10**10, 10**13])
def test_whole_weights_are_exact_however_wide(heavy, solver):
    for seed in range(8):
        problem = constrained_problem(seed, ("MaxColumns", "StatisticalParity"))
        weights = np.where(problem.labels == 1, heavy, 1)
        constraints = c.MaxColumns(2), c.StatisticalParity(0.4)
        problem = replace(problem, weights=weights, split_penalty=0, constraints=constraints)
        if best := (best_by_enumeration(problem) or [None])[0]:
            result = solve(problem, "hull", Settings(solver=solver))
            assert result.objective_bound <= best <= result.objective
            # A solver's tolerances hide the light rows, so what it finds is not called optimal.
            assert result.status == "optimal" or result.solver_version
            assert result.status != "optimal" or result.objective == best


def test_searches_that_are_stopped_still_give_valid_prices(monkeypatch):
    by_regions(monkeypatch)
    real = pricer.search.solve

    def stopped(problem, settings, **options):
        bound = real(problem, settings, **options).bound
        return Outcome(status="out_of_memory", tree=Leaf(0), bound=0.8 * bound)

    monkeypatch.setattr(pricer.search, "solve", stopped)
    for seed in range(2 * SEEDS):
        assert_matches(*numeric_case(seed, combination(seed)[: 1 + seed % 2]), "scip")


def test_a_penalty_that_is_no_multiple_of_the_weights(monkeypatch):
    """`search` then returns whole values with a rounding error, which must not be rounded up."""
    by_regions(monkeypatch)
    for seed, weight in product(range(0, 16, 2), (7, 11, 49)):
        problem = numeric_problem(seed, ("MaxColumnReuse",))
        weights = np.full(problem.n_rows, weight)
        problem = replace(problem, weights=weights, split_penalty=1, exact_splits=None)
        assert_matches(problem, best_by_enumeration(problem), "scip")


def raw_table(random, rows):
    """A table, and every test on it that the manual promises, as (column, rows that pass)."""
    table = pd.DataFrame(
        {
            "a": np.where(random.random(rows) < 0.25, np.nan, random.normal(size=rows).round(1)),
            "b": random.integers(-3, 4, rows) * 2.5,
            "c": random.choice(["north", "south", "west"], rows),
        }
    )
    gaps = table.a.isna()
    tests = [("a", (table.a > value) | (gaps & side)) for value in table.a for side in (0, 1)]
    tests += [("a", gaps), *(("b", table.b > value) for value in set(table.b))]
    return table, tests + [("c", table.c == value) for value in sorted(set(table.c))]


@pytest.mark.parametrize("kind", KINDS)
def test_raw_tables_through_the_estimator(kind, monkeypatch):
    by_regions(monkeypatch, heuristic=True)
    for seed in range(SEEDS):
        random, rows = np.random.default_rng([seed, 2, KINDS.index(kind)]), 12
        table, tests = raw_table(random, rows)
        goal = ["accuracy", "balanced_accuracy", "cost", "f1"][seed % 4]
        classes = 2 if goal == "f1" else int(random.integers(2, 4))
        costs = random.integers(0, 6, (classes, classes))
        asked = {"cost_matrix": costs} if goal == "cost" else {"objective": goal}
        asked["max_splits"] = [None, 2][random.integers(2)]
        labels, groups = random.permutation(rows) % classes, random.permutation(rows) % 3
        sources, passes = zip(*tests, strict=True)
        listed = Problem(
            np.column_stack(passes), labels, 2, groups=groups, column_sources=sources, **asked
        )
        listed = replace(listed, constraints=[random_constraint(kind, random, listed)])
        model = OptimalTreeClassifier(2, constraints=listed.constraints, **asked)
        if (best := best_by_enumeration(listed)) is None:
            with pytest.raises(NoTreeError, match="infeasible"):
                model.fit(table, labels, sensitive_features=groups)
            continue
        predicted = model.fit(table, labels, sensitive_features=groups).predict(table)
        assert model.result_.status == "optimal"
        assert loss(listed, predicted) == pytest.approx(best[0], abs=1e-7)
        for stated in (vars(model.result_), model.model_.training):
            expected = pytest.approx(metric(listed, predicted))
            assert stated["metric_value"] == expected and stated["metric_bound"] == expected


@pytest.mark.parametrize("route", ["listed", "regions"])
def test_a_class_that_weighs_ten_billion(route, monkeypatch):
    if route == "regions":
        by_regions(monkeypatch)
    for seed, constraints in product(range(4), ([], [c.StatisticalParity(0.2)])):
        table = numeric_problem(2 * seed, ())
        plain = Problem(table.codes, table.labels, 2, groups=table.groups, column_sources=(0,) * 4)
        problem = replace(plain, weights=10 ** (10 * plain.labels), constraints=constraints)
        model = OptimalTreeClassifier(
            2, method="hull", class_weight={0: 1, 1: 10**10}, constraints=constraints
        ).fit(problem.codes, problem.labels, sensitive_features=problem.groups)
        assert model.result_.status == "optimal"
        assert model.result_.objective == best_by_enumeration(problem)[0]


def test_f1_finds_the_only_hit_however_light():
    # The limit on positive predictions leaves the light row, with a heavy false positive.
    limit = c.LeafConstraint([{"predicted": 1}], upper=2)
    weights = [1, 1e8, 1e8, 1e8, 1e8]
    problem = Problem([[1], [1], [0], [0], [0]], [1, 0, 1, 1, 0], 1, weights, constraints=[limit])
    result = solve(replace(problem, objective="f1"))
    assert result.metric_value == pytest.approx(2 / (3e8 + 2), rel=1e-6)


def test_what_does_not_combine_is_refused_by_name():
    problem = numeric_problem(1, ("MinRecall",))
    two = Problem(problem.codes, problem.labels % 2, 2, min_leaf_correct=1)
    for base, changes, name, words in (
        (problem, {"objective": "f1"}, "auto", "f1 needs two classes"),
        (two, {"objective": "f1", "split_penalty": 1}, "auto", "f1 does not combine with split_p"),
        (two, {"cost_matrix": [[3, 1], [1, 0]]}, "flowoct", "min_leaf_correct with this cost_m"),
        (two, {"objective": "balanced_accuracy"}, "contree", "objective balanced_accuracy"),
    ):
        with pytest.raises(UnsupportedError, match=words):
            solve(replace(base, **changes), name)
