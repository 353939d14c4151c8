"""The tables that the benchmarks of `search` use, and how a fit is timed.

The paper's datasets come from the catalogue. The others are in a folder that docs/search.md
describes, as `binary/NAME.txt.gz`, `numeric/NAME.txt.gz` and `mixed/NAME.csv.gz`.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import hardware, paper_problem
from sklearn import datasets

from obct import OptimalTreeClassifier
from obct.search.compiling import warm_up

BINARY = tuple(
    f"binary/{name}"
    for name in (
        *("anneal", "australian-credit", "diabetes", "german-credit", "hypothyroid"),
        *("ionosphere", "kr-vs-kp", "mushroom", "vehicle"),
    )
)
NUMERIC = tuple(
    f"numeric/{name}"
    for name in ("bank", "fault", "magic", "page", "raisin", "rice", "segment", "wilt")
)
PAPER_BINARY = tuple(
    f"paper/{name}"
    for name in (
        *("soybean", "monk1", "monk2", "monk3", "hayes_roth", "house_votes", "spect"),
        *("breast_cancer", "balance_scale", "tic_tac_toe", "car", "fico"),
    )
)
PAPER_NUMERIC = tuple(f"paper/{name}" for name in ("iris", "blood", "climate", "ionosphere"))
SEED = 138  # of the paper's split


def start(usage, parts):
    """The folder of tables, and the parts of a benchmark to run."""
    parser = argparse.ArgumentParser(
        description=usage, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("tables", type=Path, help="the folder with binary/, numeric/ and mixed/")
    parser.add_argument("--parts", nargs="+", default=list(parts), choices=list(parts))
    options = parser.parse_args()
    if not (options.tables / "binary").is_dir():
        parser.error(f"{options.tables} has no folder binary/; see docs/search.md.")
    warm_up()
    warnings.simplefilter("ignore")
    print(hardware())
    return options.tables, [parts[name] for name in options.parts]


def load(folder, name):
    """X and y. Only the mixed tables are DataFrames."""
    source, short = name.split("/")
    if source == "paper":
        problem = paper_problem(short, SEED, 0)
        return problem.codes.astype(np.intc, order="C"), problem.labels.astype(np.intc)
    if source == "sklearn":
        return getattr(datasets, f"load_{short}")(return_X_y=True)
    if source == "mixed":
        table = pd.read_csv(folder / f"{name}.csv.gz")
        return table.iloc[:, :-1], table.iloc[:, -1]
    values = np.loadtxt(folder / f"{name}.txt.gz", np.intc if source == "binary" else np.float64)
    return np.ascontiguousarray(values[:, 1:]), values[:, 0].astype(np.intc)


def timed_fit(model, *data, **more):
    """The least of up to five timings that start within a fifth of a second."""
    seconds = []
    while len(seconds) < 5 and sum(seconds) < 0.2:
        began = time.perf_counter()
        model.fit(*data, **more)
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def our_fit(X, y, depth, sample_weight=None, **options):
    """The seconds and the result."""
    model = OptimalTreeClassifier(depth, verbose=False, **options)
    return timed_fit(model, X, y, sample_weight=sample_weight), model.result_
