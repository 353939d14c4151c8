"""What each option costs `search` beside the plain fit, its hardest tables, and what threads gain.

    python benchmarks/search_options.py TABLES [--parts NAME ...]

Every time is that of the estimator's `fit`, on one thread unless it says otherwise.
"""

import numpy as np
from measuring import geometric_mean, heading, line
from search_tables import BINARY, NUMERIC, load, our_fit, start

LIMIT = 120  # seconds
# Each option is a fit of its own, so the tables whose plain fit takes seconds are left out.
QUICK = [(name, 4) for name in BINARY if name != "binary/ionosphere"] + [
    (name, 3) for name in NUMERIC if name not in ("numeric/fault", "numeric/magic")
]
LONG = [("binary/ionosphere", 4), ("binary/german-credit", 5), ("numeric/magic", 3)]


def variants(X):
    """By name: the table, and the arguments."""
    random = np.random.default_rng(0)
    return {
        "balanced classes": (X, {"class_weight": "balanced"}),
        "a weight for each row": (X, {"sample_weight": random.uniform(0.5, 1.5, len(X))}),
        "a 3-valued column more": (np.c_[X, random.integers(0, 3, len(X), np.intc)], {}),
        "min_samples_leaf=20": (X, {"min_samples_leaf": 20}),
        "cv=5": (X, {"cv": 5}),
    }


def options(folder):
    names, ratios = list(variants(np.zeros((1, 1)))), {}
    heading("Table", "Depth", "Plain, s", *(f"{name}, ×" for name in names))
    for name, depth in QUICK:
        X, y = load(folder, name)
        plain, found = our_fit(X, y, depth)[0], []
        for table, arguments in variants(X).values():
            seconds, result = our_fit(table, y, depth, time_limit=LIMIT, **arguments)
            assert result.status == "optimal", (name, arguments, result.status)
            found.append(seconds / plain)
        ratios.setdefault(name.split("/")[0], []).append(found)
        line(name, depth, plain, *found)
    for kind, rows in ratios.items():
        for summary in (geometric_mean, max):
            line(f"{kind}, {summary.__name__}", "", "", *map(summary, zip(*rows, strict=True)))


def _times(folder, instances):
    heading("Table", "Depth", "Seconds", "Status", "Errors", "Splits", "Size proven")
    for name, depth in instances:
        seconds, result = our_fit(*load(folder, name), depth, time_limit=LIMIT)
        found = result.status, result.train_errors, result.splits
        line(name, depth, seconds, *found, result.status == "optimal" and not result.message)


def perfect(folder):
    names = ("sklearn/breast_cancer", "sklearn/wine", "paper/climate", "paper/ionosphere")
    _times(folder, [(name, depth) for name in names for depth in (4, 5)])


def mixed(folder):
    names = ("german_credit", "adult", "bank_marketing", "credit_default")
    _times(folder, [(f"mixed/{name}", 3) for name in names])


def threads(folder):
    heading("Table", "Depth", "cv", "One thread, s", "Two, s", "Speed-up", "Same tree")
    instances = [(*each, None) for each in [*LONG, ("mixed/bank_marketing", 3), *QUICK[::5]]]
    for name, depth, cv in [*instances, ("binary/diabetes", 4, 5)]:
        X, y = load(folder, name)
        # In turns, since a machine's speed drifts by more than the difference that is sought.
        fits = [our_fit(X, y, depth, cv=cv, n_jobs=n) for n in (1, 2) * 5]
        one, two = (np.median([seconds for seconds, _ in fits[turn::2]]) for turn in (0, 1))
        line(name, depth, cv or "", one, two, one / two, len({fit.tree for _, fit in fits}) == 1)


if __name__ == "__main__":
    folder, parts = start(__doc__, {p.__name__: p for p in (options, perfect, mixed, threads)})
    for part in parts:
        part(folder)
