"""What docs/extending.md promises to the author of a formulation."""

import ast
import re
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from oracle import optimum, random_problem

import obct
from obct.errors import InputError, UnsupportedError
from obct.milo import Base, Formulation, lp_bound
from obct.scoring import objective_of

on_both_solvers = pytest.mark.parametrize("solver", ["scip", "gurobi"])
PROBLEM = random_problem(1, rows=20, columns=5, classes=3, depth=2)
SMALL = random_problem(4, rows=10, columns=3, depth=2)


def finished(base, **fields):
    fields = {"point": lambda tree: base.point(tree)[0]} | fields
    return Formulation(base.structure.model(correct=base.s), base.structure, **fields)


def path_cuts(problem, at="upfront", seen=None, **fields):
    base = Base(problem, selection=True)
    builder, sums = base.builder, base.builder.sums
    base.add_rows()
    base.add_one_leaf_per_row()
    cuts = sums(base.s[:, None, :], 1, base.structure.on_path.T[1:]) - sums("q")
    parents = (np.arange(3, base.structure.n_vertices) - 1) // 2
    builder.at_most(sums(base.q[:, 2:]) - sums(base.q[:, parents - 1]))

    def find_cuts(values):
        if seen is not None:
            seen.append((values.where, np.abs(values["b"] - values["b"].round()).max()))
        return cuts, 0

    if at in ("upfront", "lazy"):
        builder.at_most(cuts, lazy=at == "lazy")
    else:
        builder.separate(find_cuts, at=at)
    return finished(base, **fields)


PATH_CUTS = obct.formulation_method(path_cuts)


@on_both_solvers
@pytest.mark.parametrize(
    ("at", "places"),
    [
        ("lazy", set()),
        ("integer", {"integer"}),
        ("root", {"integer", "root"}),
        ("nodes", {"integer", "root", "node"}),
    ],
)
def test_a_separator_sees_the_points_that_it_asked_for(at, places, solver):
    seen = []
    method = PATH_CUTS.with_options(at=at, seen=seen)
    result = obct.solve(PROBLEM, method, obct.Settings(solver=solver, solver_preset="tree"))
    assert (result.status, result.objective) == ("optimal", optimum(PROBLEM)[0])
    assert result.cuts > 0
    assert {where for where, _ in seen} == places
    assert {where for where, fraction in seen if fraction > 0.01} == places - {"integer"}


def test_scip_separates_at_every_level_of_nodes(monkeypatch):
    from obct.milo.solvers.scip_plugins import _Cuts

    levels, add_cuts = set(), _Cuts._add_cuts
    monkeypatch.setattr(
        _Cuts, "_add_cuts", lambda self: levels.add(self.model.getDepth()) or add_cuts(self)
    )
    obct.solve(PROBLEM, PATH_CUTS.with_options(at="nodes"), obct.Settings(solver="scip"))
    assert levels >= {0, 1, 2, 3}


def test_the_lp_bound_holds_the_separated_cuts():
    problem = random_problem(3, rows=40, columns=3, classes=3, depth=2)
    stated = lp_bound(problem, PATH_CUTS)
    assert stated > 1
    for at in ("lazy", "root", "nodes"):
        assert lp_bound(problem, PATH_CUTS.with_options(at=at)) == pytest.approx(stated, abs=1e-3)
    for variant in ("frac1", "frac2", "frac3"):
        assert lp_bound(problem, f"cut2-{variant}") == pytest.approx(stated, abs=1e-3)
    assert lp_bound(problem, "cut2-frac2", obct.Settings(time_limit=1e-9)) is None
    assert lp_bound(replace(problem, min_leaf_correct=40), "cut2-frac1") == np.inf
    with pytest.raises(UnsupportedError, match="only at integer points"):
        lp_bound(problem, PATH_CUTS.with_options(at="integer"))


def with_a_count(problem, point="omits the count", most=np.inf):
    """Has a variable that `Base.point` knows nothing of."""
    base = Base(problem, selection=True)
    builder, sums = base.builder, base.builder.sums
    base.add_rows()
    count = builder.variables(upper=most, name="count")
    builder.equal(sums(base.structure.b, 2) - sums(count))
    base.add_one_leaf_per_row()
    ends, steps = base.path_pairs()
    builder.separate(lambda _: (sums(base.s[:, ends]) - sums(base.q[:, steps - 1]), 0))

    def without_correct_rows(tree):
        values = base.structure.point(tree)[0]
        values[count] = values[base.structure.b].sum()
        return values

    points = {
        "omits the count": lambda tree: base.point(tree)[0],
        "omits s": without_correct_rows,
        "is short": lambda tree: base.point(tree)[0][:-1],
        "is a stub": lambda tree: 1 / 0,
        "is missing": None,
    }
    return finished(base, point=points[point])


@on_both_solvers
@pytest.mark.parametrize(
    ("point", "reason"),
    [
        ("omits the count", r"break b[0, 0] + b[0, 1]"),
        ("omits s", "count correct rows as errors"),
        ("is short", "a number for each"),
        ("is a stub", "ZeroDivisionError"),
        ("is missing", "no `point`"),
    ],
)
def test_an_incomplete_warm_start_is_completed(point, reason, solver):
    start = obct.solve(PROBLEM, "search").tree
    at_once = {"scip": {"limits/solutions": 1}, "gurobi": {"SolutionLimit": 1}}[solver]
    settings = obct.Settings(solver, warm_start=start, solver_params=at_once, solver_preset="light")
    result = obct.solve(PROBLEM, obct.formulation_method(with_a_count, point=point), settings)
    assert result.trace[-1].objective == pytest.approx(objective_of(PROBLEM, start))
    assert "warm start was completed" in result.message
    assert reason in result.message


def test_a_warm_start_that_the_model_excludes_is_reported():
    start = obct.Split(0, 0, obct.Split(1, 0, obct.Leaf(0), obct.Leaf(0)), obct.Leaf(0))
    method = obct.formulation_method(with_a_count, most=1)
    problem = obct.Problem([[0, 0], [0, 1], [1, 0]], [0, 0, 1], 2)
    with pytest.warns(UserWarning, match="warm start was dropped"):
        result = obct.solve(problem, method, obct.Settings(solver="scip", warm_start=start))
    assert "warm start was dropped" in result.message


@on_both_solvers
def test_the_fewest_splits_need_no_complete_point(solver):
    problem = replace(SMALL, fewest_splits=True)
    method = obct.formulation_method(with_a_count, point="is missing")
    result = obct.solve(problem, method, obct.Settings(solver=solver))
    assert (result.status, (result.objective, result.splits)) == ("optimal", optimum(problem))


@on_both_solvers
def test_a_heuristic_sees_incumbents_and_its_tree_is_taken(solver):
    problem = random_problem(1, rows=26, columns=8, classes=3, depth=2)
    best, seen = obct.solve(problem, "search"), set()

    def heuristic(values):
        seen.add(values.where)
        return best.tree if values.where == "integer" else None

    one_node = {"scip": {"limits/nodes": 1}, "gurobi": {"NodeLimit": 1, "Heuristics": 0}}[solver]
    settings = obct.Settings(
        solver, solver_params=one_node, warm_start=problem.majority_leaf(), solver_preset="light"
    )
    result = obct.solve(problem, PATH_CUTS.with_options(heuristic=heuristic), settings)
    assert seen == {"root", "integer"}
    assert result.objective == best.objective


def test_a_limit_for_each_expression_and_constraints_after_the_model():
    def build(problem):
        base = Base(problem, selection=True)
        base.add_rows()
        formulation = finished(base)
        allowed = np.ones((problem.n_rows, 1))
        allowed[:3] = 0
        base.builder.at_most(base.builder.sums(base.s, 1), allowed)
        return formulation

    problem = obct.Problem(np.zeros((5, 1), int), np.zeros(5, int), 1)
    assert lp_bound(problem, obct.formulation_method(build)) == pytest.approx(3)


def separating(base, found):
    base.builder.separate(lambda values: found(values))


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda base: base.builder.at_most(base.builder.sums("s", 1), [1, 2]), "each of the 10"),
        (lambda base: base.builder.at_most(base.builder.sums("s", 1), "one"), "be a number"),
        (lambda base: base.builder.at_most(base.s, 1), "made by builder.sums"),
        (lambda base: base.builder.at_most(base.builder.sums("s", 0, np.nan)), "finite"),
        (lambda base: base.builder.sums("ss"), "did you mean 's'"),
        (lambda base: base.builder.sums(np.ones(3)), "takes variables"),
        (lambda base: base.builder.sums("s", 3), "Cannot sum 3 axes"),
        (lambda base: base.builder.variables(2, name="q"), "named 'q' already"),
        (lambda base: base.builder.variables((2, 3)), "whole numbers"),
        (lambda base: base.builder.separate(print, at="node"), "did you mean 'nodes'"),
        (lambda base: base.builder.separate("root"), "takes a function"),
        (lambda base: (finished(base), base.builder.separate(print)), "before structure.model"),
        (lambda base: base.structure.model(base.s.T), "each of the 10 rows"),
        (partial(separating, found=lambda values: values["y"]), "Unknown variable 'y'"),
        (partial(separating, found=lambda values: values["s"]), "pairs"),
        (partial(separating, found=lambda values: 1), "pairs"),
    ],
)
def test_a_slip_in_a_formulation_is_named(slip, message):
    def build(problem):
        base = Base(problem, selection=True)
        base.add_rows()
        slip(base)
        return finished(base)

    with pytest.raises(InputError, match=message):
        obct.solve(SMALL, obct.formulation_method(build), obct.Settings(solver="scip"))


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: obct.solve(SMALL, path_cuts), "not as a function"),
        (lambda: obct.solve(SMALL, f"{__name__}:path_cuts"), "formulation_method"),
        (lambda: obct.formulation_method(PATH_CUTS), "not a Method"),
        (lambda: obct.solve(SMALL, obct.formulation_method(f"{__name__}:PATH_CUTS")), "function"),
        (lambda: obct.solve(SMALL, obct.formulation_method(lambda _: None)), "a Formulation"),
        (lambda: obct.solve(SMALL, obct.Method(lambda *_: obct.Leaf(0))), "an Outcome"),
        (lambda: obct.solve(SMALL, obct.formulation_method(with_a_count, mots=1)), "mean 'most'"),
        (lambda: obct.formulation_method(with_a_count).with_options(mots=1), "mean 'most'"),
        (lambda: obct.Method(print, frozenset(), False), "by name"),
        (lambda: obct.Method(print, warm_up=print), "is an address"),
        (lambda: obct.OptimalTreeClassifier(method=PATH_CUTS).fit([[0], [1]], [0, 1]), "NAME"),
    ],
)
def test_a_slip_in_declaring_a_method_is_named(slip, message):
    with pytest.raises(InputError, match=message):
        slip()


def test_a_method_given_as_itself_is_named_after_its_function():
    result = obct.solve(SMALL, obct.formulation_method(partial(path_cuts, at="lazy")))
    assert result.method == f"{__name__}:path_cuts"


def test_the_manual_gives_the_fields_of_a_method_in_order_with_their_defaults():
    page = (Path(__file__).parents[2] / "docs/extending.md").read_text()
    (signature,) = re.findall(r"```text\n(Method\(.*?)```", page, re.DOTALL)
    shown = eval(signature, {"function": print, "Method": lambda _, **defaults: defaults})
    assert [("function", print), *shown.items()] == list(asdict(obct.Method(print)).items())


def test_the_built_in_cuts_and_benders_plus_import_only_public_names():
    package = Path(obct.__file__).parent
    files = [*package.glob("benders_plus/*.py"), *package.glob("milo/formulations/cut*.py")]
    public = {"obct": {*obct.__all__}, "obct.milo": {*obct.milo.__all__}}
    own = ("obct.benders_plus.", "obct.milo.separation")
    for file in [*files, package / "milo/separation.py"]:
        for node in ast.walk(ast.parse(file.read_bytes())):
            module = getattr(node, "module", "") if isinstance(node, ast.ImportFrom) else ""
            if module.startswith("obct") and not module.startswith(own):
                assert {alias.name for alias in node.names} <= public.get(module, set()), file
