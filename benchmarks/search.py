"""`search` beside other exact solvers, from `fit` to `fit`, each on one thread.

    python benchmarks/search.py TABLES [--parts NAME ...]

It needs the baselines extra and, for the part `penalty`, imodels (pip install imodels).
Every instance counts. Peers run with their defaults, and a solver that is stopped is counted
with the time that it was given.
"""

import csv
import math
from collections import Counter
from functools import partial

from measuring import geometric_mean, heading, line
from pycontree import ConTree
from pystreed import STreeDClassifier
from pytrees import ConTreeClassifier, DL85Classifier
from search_tables import (
    BINARY,
    NUMERIC,
    PAPER_BINARY,
    PAPER_NUMERIC,
    load,
    our_fit,
    start,
    timed_fit,
)
from threadpoolctl import threadpool_limits

from obct.problem import MAX_DEPTH

BINARY_PEERS = {
    "STreeD": lambda depth, limit: STreeDClassifier("accuracy", max_depth=depth, time_limit=limit),
    "DL8.5": lambda depth, limit: DL85Classifier(max_depth=depth, max_time=limit),
}
NUMERIC_PEERS = {
    "ConTree": lambda depth, limit: ConTree(max_depth=depth, time_limit=limit),
    "pytrees' ConTree": lambda depth, limit: ConTreeClassifier(max_depth=depth, max_time=limit),
}
GROUPS = {  # the tables, their depths and their peers
    "paper, categorical": (PAPER_BINARY, (2, 3, 4, 5), BINARY_PEERS),
    "paper, numeric": (PAPER_NUMERIC, (2, 3, 4, 5), NUMERIC_PEERS),
    "binary": (BINARY, (4,), BINARY_PEERS),
    "numeric": (NUMERIC, (3,), NUMERIC_PEERS),
}
PROOF_LIMIT, SHORT_LIMIT = 25, 2  # seconds
PENALTIES = (0.05, 0.01)  # for a split, as a share of the rows


def errors_of(model, X, y):
    return int((model.predict(X) != y).sum())


def race(peers, X, y, depth):
    """Each peer's seconds, and the errors of those that finished. One that falls behind is
    stopped at the next whole second, as some read no finer limit."""
    seconds, errors = {}, set()
    for name, make in peers.items():
        limit = math.ceil(min(seconds.values(), default=PROOF_LIMIT))
        model = make(depth, float(limit))
        values = X if name == "STreeD" else X.astype(float)
        seconds[name] = min(timed_fit(model, values, y), limit)
        if seconds[name] < 0.95 * limit:
            errors.add(errors_of(model, values, y))
    return seconds, errors


def summarise(ratios):
    heading("Instances", "Count", "Geometric mean", "Least", "Most", "`search` slower")
    for name, each in ratios.items():
        slower = sum(ratio < 1 for ratio in each)
        line(name, len(each), geometric_mean(each), min(each), max(each), slower)


def proofs(folder):
    with (folder / "optima.csv").open() as file:
        known = {
            (r["table"], int(r["depth"])): int(r["train_errors"]) for r in csv.DictReader(file)
        }
    heading("Table", "Depth", "Errors", "`search`, s", "Peer 1, s", "Peer 2, s", "Ratio", "Note")
    ratios = {}
    for group, (tables, depths, peers) in GROUPS.items():
        for name in tables:
            X, y = load(folder, name)
            for depth in depths:
                ours, result = our_fit(X, y, depth, time_limit=PROOF_LIMIT)
                seconds, errors = race(peers, X, y, depth)
                found, ratio = result.train_errors, min(seconds.values()) / ours
                notes = {
                    result.status: result.status != "optimal",
                    "size not proven": bool(result.message),
                    "peers stopped": not errors,
                    f"PEERS FOUND {errors}": errors - {found},
                    "NOT THE KNOWN OPTIMUM": known.get((name, depth), found) != found,
                }
                noted = ", ".join(note for note, holds in notes.items() if holds)
                line(name, depth, found, ours, *seconds.values(), ratio, noted)
                kinds = ["all", f"{group} (1: {', 2: '.join(peers)})"]
                kinds.append("with errors" if found else "with a perfect tree")
                for kind in kinds:
                    ratios.setdefault(kind, []).append(ratio)
                if group == "binary":
                    ratios.setdefault("binary, STreeD alone", []).append(seconds["STreeD"] / ours)
    summarise(dict(sorted(ratios.items())))


def verdict(ours, theirs):
    return "equal" if math.isclose(ours, theirs) else "better" if ours < theirs else "worse"


def penalty(folder):
    """The peer has no limit on depth, so `search` gets the largest that it accepts."""
    from imodels import FastSmallTreeClassifier

    make = partial(FastSmallTreeClassifier, time_limit=SHORT_LIMIT)
    make(time_limit=None).fit(*load(folder, "paper/iris"))  # which compiles it
    heading("Table", "Penalty", "`search`, s", "Proven", "imodels, s", "Proven", "Our tree")
    ratios, counts = {}, Counter()
    for name in (name for tables, _, _ in GROUPS.values() for name in tables):
        X, y = load(folder, name)
        for share in PENALTIES:
            price, peer = share * len(y), make(regularization=share)
            ours, result = our_fit(X, y, MAX_DEPTH, split_penalty=price, time_limit=SHORT_LIMIT)
            theirs, proven = timed_fit(peer, X, y), result.status == "optimal"
            tree = verdict(result.objective, errors_of(peer, X, y) + price * peer.complexity_)
            line(name, share, ours, proven, theirs, peer.optimal_, tree)
            ratio = min(theirs, SHORT_LIMIT) / min(ours, SHORT_LIMIT)
            ratios.setdefault("all", []).append(ratio)
            counts.update({tree: 1, "search proves": proven, "imodels proves": int(peer.optimal_)})
    summarise(ratios)
    print(dict(counts))


def stopped(folder):
    """The tree at a time limit, beside that of pytrees' ConTree with `use_lds`."""
    heading("Table", "Depth", "`search`, errors", "s", "pytrees, errors", "s", "Our tree")
    counts = Counter()
    for name in PAPER_NUMERIC + NUMERIC:
        X, y = load(folder, name)
        for depth in (4, 6):
            ours, result = our_fit(X, y, depth, time_limit=SHORT_LIMIT)
            peer = ConTreeClassifier(max_depth=depth, max_time=float(SHORT_LIMIT), use_lds=True)
            theirs, errors = timed_fit(peer, X, y), errors_of(peer, X, y)
            counts[tree := verdict(result.train_errors, errors)] += 1
            line(name, depth, result.train_errors, ours, errors, theirs, tree)
    print(dict(counts))


if __name__ == "__main__":
    folder, parts = start(__doc__, {p.__name__: p for p in (proofs, penalty, stopped)})
    with threadpool_limits(1):
        for part in parts:
            part(folder)
