"""Imports point toward the core types. Those inside functions count too."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "obct"
# What each part may import, besides the core types, `scoring` and `solving`.
ALLOWED = {
    "runtime": set(),
    "data": {"runtime"},
    "constraints": set(),
    "native": {"runtime"},
    "reference": {"runtime"},
    "milo": {"runtime"},
    "search": {"runtime", "native"},
    "hull": {"runtime", "native", "constraints", "milo", "search"},
    "benders_plus": {"milo"},
    "testing": {"milo"},
    "baselines": {"runtime"},
    "counting": {"runtime", "native"},
    "ties": {"runtime", "data"},
    "site": {"runtime"},
    "records": {"runtime", "data"},
    "study": {"runtime", "data", "constraints", "milo", "site", "records", "report", "ties"},
    "report": {"runtime", "data", "milo", "records", "export"},
    "export": {"runtime", "data"},
    "fitting": {"runtime", "data", "constraints", "milo", "export"},
    "alternatives": {"runtime", "data", "constraints", "counting", "export", "fitting"},
}
SOLVER_ADAPTERS = {"gurobipy": "obct.milo.solvers.gurobi", "pyscipopt": "obct.milo.solvers.scip"}


def name_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


MODULES = {name_of(path): path for path in PACKAGE.rglob("*.py")}


def imported(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


IMPORTS = {name: set(imported(path)) for name, path in MODULES.items()}


def part_of(module):
    return module.split(".")[1] if module.startswith("obct.") else None


def test_every_package_has_its_rule():
    packages = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert packages - {"cli", "scoring", "solving"} <= set(ALLOWED)


@pytest.mark.parametrize("part", ALLOWED)
def test_a_part_imports_only_what_lies_below_it(part):
    above = {*ALLOWED, "cli", "estimator"} - ALLOWED[part] - {part}
    modules = (module for module in MODULES if part_of(module) == part)
    assert [(m, other) for m in modules for other in IMPORTS[m] if part_of(other) in above] == []


def test_there_is_no_circle():
    TopologicalSorter({name: IMPORTS[name] & MODULES.keys() for name in MODULES}).prepare()


def test_only_adapters_import_solvers_and_nothing_imports_snakemake():
    for module, others in IMPORTS.items():
        for package in {other.partition(".")[0] for other in others}:
            assert not package.startswith("snakemake"), module
            assert module.startswith(SOLVER_ADAPTERS.get(package, "")), module
