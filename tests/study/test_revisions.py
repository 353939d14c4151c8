"""A method's answers may change only together with its revision, or stored records go stale unseen.

After raising a revision, run this file with Python to note the new answers.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from obct.data.catalogue import load_dataset
from obct.data.prepared import prepare
from obct.methods import METHODS
from obct.problem import Problem, Settings
from obct.solving import solve

NOTED = Path(__file__).parent / "stored/answers.json"
CASES = [
    (name, preset)
    for name, method in METHODS.items()
    for preset in (("light", "tree") if method.family == "milo" else (None,))
]


def problems(method):
    """Small, and with many ties, among which a changed method would choose differently."""
    from obct.constraints import StatisticalParity

    random = np.random.RandomState(0)
    binary, ranked = random.randint(0, 2, (40, 6)), random.randint(0, 9, (40, 3))
    labels, groups = random.randint(0, 3, 40), random.randint(0, 2, 40)
    if method.family == "milo":
        return [Problem(binary[:12, :4], labels[:12], 2), Problem(ranked[:8], labels[:8], 1)]
    found = [
        Problem(codes, labels % classes, depth)
        for codes in (binary, ranked)
        for classes, depth in ((2, 2), (3, 3))
    ]
    options = [
        {"max_splits": 3},
        {"min_leaf_rows": 4},
        {"weights": 1.0 + labels},
        {"split_penalty": 1.5},
        {"constraints": (StatisticalParity(0.05),)},
    ]
    for codes in (binary, ranked):
        asked = (Problem(codes, labels % 2, 3, groups=groups, **option) for option in options)
        found += [problem for problem in asked if problem.requirements <= method.supports]
    return [*found, prepare(load_dataset("tic_tac_toe"), 138).problem(2)]


def spelt(tree):
    if hasattr(tree, "label"):
        return str(tree.label)
    return f"(x{tree.column}>{tree.threshold}?{spelt(tree.right)}:{spelt(tree.left)})"


def answers(name, preset):
    settings = Settings(solver="scip", **({"solver_preset": preset} if preset else {}))
    results = [solve(problem, name, settings) for problem in problems(METHODS[name])]
    return {
        "revision": getattr(METHODS[name], "revision", 1),
        # Another release of a solver may break ties otherwise, which outdates no record.
        "solver": None if name == "quantbnb" else results[0].solver_version,
        "answers": [f"{result.status} {spelt(result.tree)}" for result in results],
    }


@pytest.mark.parametrize(("name", "preset"), CASES)
def test_the_answers_are_those_of_the_declared_revision(name, preset):
    noted, now = json.loads(NOTED.read_text())[f"{name} {preset}"], answers(name, preset)
    if now["solver"] != noted["solver"]:
        pytest.skip(f"the answers were noted with {noted['solver']}")
    assert now["revision"] == noted["revision"], f"Note the answers: python {__file__}"
    assert now["answers"] == noted["answers"], f"Raise {name}'s revision in obct/methods.py."


if __name__ == "__main__":
    noted = json.loads(NOTED.read_text())
    for name, preset in CASES:
        was, now = noted.get(f"{name} {preset}", {}), answers(name, preset)
        if any(was.get(key) != now[key] for key in ("revision", "solver")):
            noted[f"{name} {preset}"] = now
    NOTED.write_text(json.dumps(noted, indent=1) + "\n")
