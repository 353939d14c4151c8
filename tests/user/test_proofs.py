"""On raw frames of every column type, the proof holds and every export agrees with predict.

The enumeration and the reader of rules work on Python's own values, and share no code with obct.
"""

import datetime
import functools
import json
import math
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from sklearn.tree import DecisionTreeClassifier

import obct

pytestmark = pytest.mark.filterwarnings("ignore::obct.DataWarning")

STEPS = 9  # distinct values in a column
SIZES = ["XXS", "XS", "S", "M", "L", "XL", "R AND D", "10", "2"]
BINS = list(pd.IntervalIndex.from_breaks([-5, 2, *range(9, 17)]))
DAY, NOON = datetime.date(1969, 12, 27), pd.Timestamp("2021-03-27 12:00")
ZONE = datetime.timezone(datetime.timedelta(hours=5, minutes=30))


def arrow(kind):
    return lambda values: pd.Series(pa.array(values, kind), dtype=pd.ArrowDtype(kind))


def series(dtype):
    return lambda values: pd.Series(values, dtype=dtype)


def duration(text):
    return -pd.Timedelta(text[1:]) if text[0] == "-" else pd.Timedelta(text)


def days(k):
    return DAY + datetime.timedelta(k * k)


def clock(k):
    return datetime.time(k + k // 2, 59, 59, 999_990 + k)


def digits(k):
    return Decimal(f"0.{'3' * 32}{k}")


def neighbour(k):
    return functools.reduce(lambda x, _: math.nextafter(x, 1), range(k), 0.7 + 0.1)


# The k-th smallest value, the column of such values, and how to read a printed threshold.
# Categories have no reader. Levels are compared by their place in the order.
TYPES = {
    "float": (lambda k: k**3 / 7 - 3, series(float), float),
    "neighbours": (neighbour, series(float), float),
    "huge": (lambda k: (k - 4) * 4e307, series("Float64"), float),
    "int": (lambda k: k * k - 5, series("Int8"), Decimal),
    "16 digits": (lambda k: 1_700_000_000_000_005 + k, series("Int64"), Decimal),
    "int64": (lambda k: -(2**63) + k**3, series("Int64"), Decimal),
    "int64 wide": (lambda k: (k - 4) * (2**61 - 1), arrow(pa.int64()), Decimal),
    "uint64": (lambda k: 2**64 - STEPS + k, series("UInt64"), Decimal),
    "python int": (lambda k: 10**40 + k, series(object), Decimal),
    "money": (lambda k: Decimal(k * k - 9) / 100, arrow(pa.decimal128(10, 2)), Decimal),
    "long decimal": (digits, arrow(pa.decimal128(38, 33)), Decimal),
    "python decimal": (digits, series(object), Decimal),
    "date": (days, series(object), datetime.date.fromisoformat),
    "arrow date": (days, arrow(pa.date32()), datetime.date.fromisoformat),
    "nanoseconds": (lambda k: NOON + pd.Timedelta(k), series("M8[ns]"), pd.Timestamp),
    "hours": (lambda k: NOON + pd.Timedelta(hours=7 * k), arrow(pa.timestamp("s")), pd.Timestamp),
    "summer time": (
        lambda k: NOON.tz_localize("Europe/Berlin") + pd.Timedelta(hours=5 * k),
        series("datetime64[us, Europe/Berlin]"),
        pd.Timestamp,
    ),
    "python zoned": (
        lambda k: datetime.datetime(1500 + 200 * k, 1, 1, tzinfo=ZONE if k % 2 else datetime.UTC),
        series(object),
        datetime.datetime.fromisoformat,
    ),
    "time": (clock, series(object), datetime.time.fromisoformat),
    "arrow time": (clock, arrow(pa.time64("us")), datetime.time.fromisoformat),
    "duration": (lambda k: pd.Timedelta(hours=(k - 4) ** 3, seconds=k), series("m8[s]"), duration),
    "python duration": (lambda k: datetime.timedelta(0, k / 4 - 1), series(object), duration),
    "month": (lambda k: pd.Period("1969-08") + 2 * k, series("period[M]"), pd.Period),
    "python quarter": (lambda k: pd.Period("1999Q3") + k, series(object), pd.Period),
    "size": (SIZES.__getitem__, series(pd.CategoricalDtype(SIZES, True)), SIZES),
    "cut": (BINS.__getitem__, series(pd.CategoricalDtype(BINS, True)), list(map(str, BINS))),
    "interval": (BINS.__getitem__, series(object), list(map(str, BINS))),
    "text": (lambda k: ["a", "b", "x AND y", "missing"][k % 4], series(object), None),
    "two texts": (lambda k: "ab"[k % 2], series("category"), None),
    "a <= b": (lambda k: k > 4, series("boolean"), None),
}


def table(names, random, n_rows, gaps):
    """The raw values by column, their frame, and labels that follow both values and gaps."""
    raw, score = {}, random.normal(0, 0.3, n_rows)
    for name, share in zip(names, gaps, strict=True):
        steps, missing = random.integers(0, STEPS, n_rows), random.random(n_rows) < share
        score += np.where(missing, random.choice([-1, 0, 1]), steps / 4 - 1)
        raw[name] = [
            None if gap else TYPES[name][0](int(k)) for k, gap in zip(steps, missing, strict=True)
        ]
    frame = pd.DataFrame({name: TYPES[name][1](values) for name, values in raw.items()})
    return raw, frame, np.digitize(score, [-0.4, 0.6])


def comparable(name, value):
    reader = TYPES[name][2]
    if value is None or callable(reader):
        return value
    return (
        str(value).replace("True", "true").replace("False", "false")
        if reader is None
        else reader.index(str(value))
    )


def fewest_errors(raw, labels, depth):
    sides = set()
    for name, given in raw.items():
        values = [comparable(name, value) for value in given]
        missing = frozenset(row for row, value in enumerate(values) if value is None)
        known = [(row, value) for row, value in enumerate(values) if value is not None]
        sides.add(missing)
        for _, pivot in known:
            if TYPES[name][2] is None:
                sides.add(frozenset(row for row, value in known if value == pivot))
            else:
                lower = frozenset(row for row, value in known if value <= pivot)
                sides |= {lower, lower | missing}
    classes = [frozenset(np.flatnonzero(labels == label).tolist()) for label in set(labels)]

    @functools.cache
    def best(rows, depth):
        leaf = len(rows) - max(len(rows & members) for members in classes)
        below = (best(rows & side, depth - 1) + best(rows - side, depth - 1) for side in sides)
        return min(leaf, *below) if depth and leaf else leaf

    return best(frozenset(range(len(labels))), depth)


def cart_errors(raw, labels, depth):
    features = []
    for name, given in raw.items():
        values = [comparable(name, value) for value in given]
        if TYPES[name][2] is None:
            features += [[value == each for value in values] for each in dict.fromkeys(values)]
        else:
            order = sorted(set(values) - {None})
            features.append([np.nan if value is None else order.index(value) for value in values])
    X = np.array(features, float).T
    cart = DecisionTreeClassifier(max_depth=depth, random_state=0).fit(X, labels)
    return (cart.predict(X) != labels).sum()


def unquoted(text):
    return json.loads(text) if text.startswith('"') else text


def holds(condition, row):
    parts = r'("[^"]*"|.+?) (?:is (not )?missing|(<=|>|=|!=) (.+?)( or missing)?)'
    name, negated, sign, text, or_missing = re.fullmatch(parts, condition).groups()
    name = unquoted(name)
    value, reader = comparable(name, row[name]), TYPES[name][2]
    if sign is None:
        return (value is None) != bool(negated)
    if sign in ("=", "!="):
        return (value == unquoted(text)) == (sign == "=")
    if value is None:
        return bool(or_missing)
    limit = reader(text) if callable(reader) else reader.index(unquoted(text))
    return (value <= limit) == (sign == "<=")


def by_rules(rules, row):
    labels = []
    for rule in rules.split("\n"):
        premise, label = re.fullmatch(r"(?:IF (.*) THEN|ALWAYS) class = (\d) .*", rule).groups()
        conditions = re.findall(r'((?:"[^"]*"|[^"])+?)(?: AND |$)', premise or "")
        labels += [int(label)] * all(holds(condition, row) for condition in conditions)
    (label,) = labels
    return label


def by_text(text, row):
    level = 0
    for line in text.split("\n"):
        indent, condition, label = re.fullmatch(
            r"((?:\|   )*)(.*?)(?:  ->  (\d) .*)?", line
        ).groups()
        if len(indent) == 4 * level and (condition == "always" or holds(condition, row)):
            if label:
                return int(label)
            level += 1
    return None


def by_graphviz(source, row):
    boxes = dict(re.findall(r'^  (\d+) \[label=("(?:\\.|[^"])*")', source, re.MULTILINE))
    edges = {(a, word): b for a, b, word in re.findall(r'(\d+) -> (\d+) \[label=" (\w+)', source)}
    node = "0"
    while (node, "yes") in edges:
        node = edges[
            node, "yes" if holds(json.loads(boxes[node]).replace("\n", " "), row) else "no"
        ]
    return int(json.loads(boxes[node]).split("\n")[0])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", TYPES)
def test_the_proof_and_every_export_are_true_of_the_raw_table(kind, seed, tmp_path):
    random = np.random.default_rng([seed, list(TYPES).index(kind)])
    others = random.choice([name for name in TYPES if name != kind], seed, replace=False)
    names, depth = [kind, *others.tolist()], (3, 2, 2)[seed]
    raw, X, y = table(names, random, 36, [0.25, *random.choice([0, 0.25], seed)])
    fitted = obct.OptimalTreeClassifier(depth).fit(X, y)
    result, model = fitted.result_, fitted.model_
    assert result.status == "optimal"
    assert result.train_errors == result.error_bound == fewest_errors(raw, y, depth)
    assert result.train_errors == (fitted.predict(X) != y).sum() <= cart_errors(raw, y, depth)

    model.save(tmp_path / "model.json")
    loaded = obct.load_model(tmp_path / "model.json")
    new_raw, new_X, _ = table(names, random, 36, [0.3 * (None in raw[name]) for name in names])
    for values, frame in ((raw, X), (new_raw, new_X)):
        rows = [dict(zip(names, row, strict=True)) for row in zip(*values.values(), strict=True)]
        predicted = fitted.predict(frame).tolist()
        assert loaded.predict(frame).tolist() == predicted
        assert [by_rules(loaded.to_rules(), row) for row in rows] == predicted
        assert [by_text(model.to_text(), row) for row in rows] == predicted
        assert [by_graphviz(model.to_graphviz(), row) for row in rows] == predicted
    assert fitted.to_sklearn().predict(X).tolist() == fitted.predict(X).tolist()
    assert fitted.to_sklearn().predict(new_X).tolist() == predicted


@pytest.mark.parametrize("seed", range(20))
def test_rules_stay_exact_when_one_column_sends_gaps_both_ways(seed):
    random = np.random.default_rng(seed)
    raw, X, _ = table(["float"], random, 24, [0.2])
    greedy = obct.OptimalTreeClassifier(5, method="cart").fit(X, random.integers(0, 4, 24))
    rules = greedy.model_.to_rules()
    assert [by_rules(rules, {"float": value}) for value in raw["float"]] == list(greedy.predict(X))
    assert (greedy.model_.leaf_counts.sum(axis=1) > 0).all()
