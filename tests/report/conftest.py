"""Records made up for the report's tests. None of them comes from a solve."""

import math
import random
from itertools import product

import numpy as np
import pandas as pd
import pytest

from obct.data.encoding import EncodedColumn, Encoding
from obct.data.prepared import Prepared
from obct.methods import METHODS
from obct.records.results import StudyResults
from obct.records.schema import COLUMNS
from obct.report.build import build_sections
from obct.report.content import ReportTable
from obct.report.paper import published_grid
from obct.report.study import StudyRuns

FORMULATIONS = ("flowoct", "benders", "mcf1", "mcf2", "cut1", "cut2", "hull")


def make_record(method="flowoct", status="optimal", seconds=1.0, errors=20, bound=None, **fields):
    """A solve on 100 training rows with a limit of 100 s."""
    place = {"dataset": "monk1", "seed": 0, "depth": 2, "experiment": "main", "point": None}
    place |= {key: fields[key] for key in place if key in fields}
    known = METHODS.get(method)
    record = dict.fromkeys(COLUMNS) | {
        "problem": "{dataset}/{seed}/{depth}/{point}".format(**place),
        "method": method,
        "family": known.family if known else "baseline",
        "exact": known.exact if known else True,
        "hybrid": bool(known and known.hybrid),
        "status": status,
        "split": "two_step",
        "encoding": "bucket",
        "train_rows": 100,
        "test_rows": 50,
        "cpu": "Made-up CPU",
        "build_seconds": 0.0,
        "solve_seconds": seconds,
        "time_limit": 100.0,
    }
    if record["family"] == "milo":
        record |= {"solver": "scip", "solver_version": "10.0.0", "solver_preset": "tree"}
        record["work"] = seconds and 1000 * seconds
    if status in ("optimal", "time_limit", "heuristic") and place["experiment"] != "relaxation":
        bound = errors if status == "optimal" and bound is None else bound or 0
        record |= {
            "train_errors": errors,
            "objective": errors,
            "objective_bound": bound,
            "gap": (errors - bound) / (100 - errors),
            "train_accuracy": 1 - errors / 100,
            "test_accuracy": 0.75,
            "tree": {"label": 0},
        }
    return record | place | fields


def make_results(records, missing=0, column="colour", classes=("no", "yes", "maybe"), **config):
    datasets = list(dict.fromkeys(record["dataset"] for record in records))
    in_paper = {dataset for dataset, _ in published_grid()}
    facts = [
        {
            "dataset": dataset,
            "rows": 133,
            "columns": 2,
            "features": 3,
            "classes": 3,
            "kind": "numeric" if dataset == "iris" else "categorical",
            "as_in_paper": dataset in in_paper,
            "credit": f"Made up to stand for {dataset}",
            "licence": None,
        }
        for dataset in datasets
    ]
    columns = (
        EncodedColumn(column, "category", "red"),
        EncodedColumn("petal width", "number", thresholds=(0.8, 1.75)),
    )
    rows = np.array(list(product(range(2), range(3)))), np.arange(6) % 3
    split = Prepared(Encoding(columns), classes, *rows, *rows)
    splits = {(record["dataset"], record["seed"]): lambda: split for record in records}
    frame = pd.DataFrame(records, columns=None if records else list(COLUMNS))
    return StudyResults({"study": "test", **config}, frame, pd.DataFrame(facts), splits, missing)


def random_tree(rng, depth):
    if depth == 0 or rng.random() < 0.1:
        return {"label": rng.randrange(3)}
    column = rng.randrange(2)
    left, right = random_tree(rng, depth - 1), random_tree(rng, depth - 1)
    return {"column": column, "threshold": rng.randint(0, column), "left": left, "right": right}


def grid_record(rng, method, optimum, hardness, **place):
    known = METHODS.get(method)
    if known and known.depths and place["depth"] not in known.depths:
        return make_record(method, "unsupported", None, **place)
    if rng.random() < 0.005:
        return make_record(method, "out_of_memory", message="Stopped at 4000 MB.", **place)
    seconds = (
        hardness * rng.lognormvariate(0, 0.5) / (1 if not known or known.family == "milo" else 2000)
    )
    place |= {"test_accuracy": 0.95 - optimum / 100 + rng.gauss(0, 0.03), "peak_memory_mb": 150}
    if known and not known.exact:
        return make_record(method, "heuristic", 0.002, optimum + rng.randrange(6), **place)
    errors, bound = optimum, optimum
    if seconds > 100:
        seconds, errors, bound = 100, optimum + rng.randrange(4), rng.randrange(optimum)
    trace = [[seconds / 1000, None, 0]]
    trace += [[seconds * (k / 8) ** 3, errors + 2 * (8 - k), bound * k / 8] for k in range(1, 9)]
    status = "optimal" if bound == errors else "time_limit"
    return make_record(method, status, seconds, errors, bound, trace=trace, **place)


def make_synthetic(datasets, methods, depths, seeds, **options):
    """A consistent study with every experiment in it."""
    rng = random.Random(0)
    records = []
    for (index, dataset), depth, seed in product(enumerate(datasets), depths, seeds):
        place = {"dataset": dataset, "depth": depth, "seed": seed}
        optimum = 30 - 4 * depth + index % 7 + rng.randrange(3)
        hardness = 0.3 * 1.4**index * 9 ** (depth - 2)
        records += [grid_record(rng, method, optimum, hardness, **place) for method in methods]
        tree, test = random_tree(rng, depth), 0.95 - optimum / 100
        records.append(
            make_record(
                "search",
                errors=optimum,
                experiment="optimum",
                tree=tree,
                test_accuracy=test,
                **place,
            )
        )
        if depth != depths[0]:
            continue
        share = rng.choice([0, 0, 0.4])
        for name in FORMULATIONS:
            bound = optimum * {"hull": 1, "cut1": share / 8}.get(name, share)
            records.append(make_record(name, experiment="relaxation", lp_bound=bound, **place))
        for method, k in product(methods[:6] + methods[-1:], range(1, 12)) if index < 4 else ():
            errors = optimum + 24 // k
            test = 0.95 - errors / 100 - k / 200 + rng.gauss(0, 0.02)
            records.append(
                make_record(
                    method, errors=errors, experiment="pareto", point=k, test_accuracy=test, **place
                )
            )
        for point in (0.01, 0.02, 0.05, 0.1, 0.2, math.nan) if index < 3 else ():
            disparity = min(0.16, 0.9 * point)
            records.append(
                make_record(
                    "hull",
                    errors=optimum + round(30 * (0.16 - disparity)),
                    experiment="fairness",
                    point=point,
                    constraints=[["statistical parity", disparity, True]],
                    **place,
                )
            )
    fairness = {"sensitive": dict.fromkeys(datasets, options.get("column", "age"))}
    axes = {"datasets": datasets, "methods": methods, "depths": depths, "seeds": seeds}
    return make_results(records, fairness=fairness, **axes, **options)


@pytest.fixture
def record():
    return make_record


@pytest.fixture
def results():
    return make_results


@pytest.fixture
def synthetic():
    return make_synthetic


@pytest.fixture
def tables():
    """Builds the tables of some records, by name."""

    def build(records, **config):
        sections = build_sections(StudyRuns(make_results(records, **config)))
        return {
            b.name: b for section in sections for b in section.blocks if isinstance(b, ReportTable)
        }

    return build
