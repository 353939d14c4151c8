"""Exported SQL and Python predict what the model does, on real databases and awkward values."""

import datetime as dt
import math
import subprocess
import sys
from decimal import Decimal
from functools import cache

import databases
import numpy as np
import pandas as pd
import pytest

import obct
from obct.export.sql import _float

pytestmark = pytest.mark.filterwarnings("ignore::obct.DataWarning")

TEXTS = [
    "O'Neil",
    'a "b"',
    "back\\slash\\",
    "'); DROP TABLE t; --",
    "é",
    "1",
    "true",
    "x\ny",
    "%s ?",
]
TEXTS += ["{a, b}", "nan", "None", '"""', " padded\t", "e\u0301", "TRUE", "", " ", "o'neil"]
NAMES = ['a"b', "a`b", "it's", "back\\", "select", "_exact(", "100% é", "x\ny", "a--b"]
LABELS = [["it's", "b\\", '"""'], [3, -1, 2**40], [True, False]]
NOON, ZONE = dt.datetime(2024, 1, 5, 12), dt.timezone(dt.timedelta(hours=-3, minutes=-30))
STEPS = [0, 1, 2, 999_999, 10**6, 3600 * 10**6, 43_200 * 10**6, 86_400 * 10**6, 10**13]
SPANS = [dt.timedelta(microseconds=sign * step) for step in STEPS for sign in (1, -1)]
FLOATS = [0.6, 0.8, 0.7 + 0.1, 0.1, 0.3, 0.1 + 0.2, -1e300, 1e-300, 0.0, 1e22, 2.0**53, 0.7, 0.2]

# Each kind's SQL type, its dtype in a DataFrame, and its values.
KINDS = {
    "float": ("DOUBLE PRECISION", "float64", [math.nan, *FLOATS]),
    "integer": ("BIGINT", "Int64", range(-6, 6)),
    "large": ("BIGINT", "Int64", [-(2**63) + 1, 2**63 - 1, *range(2**60, 2**60 + 9)]),
    "text": ("TEXT", object, TEXTS),
    "few": ("TEXT", object, TEXTS[:7]),
    "two": ("TEXT", object, TEXTS[:3]),
    "boolean": ("BOOLEAN", "boolean", [True, False]),
    "code": ("DOUBLE PRECISION", "category", [1.0, 2.0, 10.0, 2.5, -3.0, 100.0]),
    "level": ("TEXT", pd.CategoricalDtype(TEXTS[:9], ordered=True), TEXTS[:9]),
    "date": ("DATE", object, [dt.date(1969, 12, 20) + dt.timedelta(k) for k in range(20)]),
    "stamp": ("TIMESTAMP", "datetime64[us]", [NOON + span for span in SPANS]),
    "zoned": ("TIMESTAMPTZ", object, [(NOON + span).replace(tzinfo=ZONE) for span in SPANS]),
    "time": ("TIME", object, [(NOON + span).time() for span in SPANS]),
    "duration": ("INTERVAL", "timedelta64[us]", SPANS),
    "period": ("TEXT", "period[M]", [f"{y}-{m:02}" for y in (1999, 2024) for m in (1, 9, 10, 12)]),
}
SEEDS = range(3 * len(KINDS))


def frame_of(rows, kinds):
    return pd.DataFrame(
        {
            name: pd.Series([row[name] for row in rows], dtype=KINDS[kind][1])
            for name, kind in kinds.items()
        }
    )


@cache
def case(seed):
    """A model, its columns' SQL types, and new rows with gaps and values that it never saw."""
    random = np.random.default_rng(seed)
    chosen = [list(KINDS)[seed % len(KINDS)], *random.choice(list(KINDS), seed // len(KINDS))]
    kinds = dict(zip(random.permutation(NAMES).tolist(), chosen, strict=False))

    def drawn(count, training):
        columns = {}
        for name, kind in kinds.items():
            pool = list(KINDS[kind][2])
            if training:
                pool = [
                    pool[at] for at in random.permutation(len(pool))[: max(len(pool) * 3 // 4, 2)]
                ]
            pool += [None] * (not training or random.random() < 0.5)
            columns[name] = [pool[at] for at in random.integers(len(pool), size=count)]
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    estimator = obct.OptimalTreeClassifier(4 - len(kinds) // 2, category_sets=seed % 4 > 0)
    y = random.choice(LABELS[seed // 2 % 3], 30)
    model = estimator.fit(frame_of(drawn(30, True), kinds), y).model_
    rows = drawn(70, False)
    types = {name: KINDS[kind][0] for name, kind in kinds.items()}
    return model, types, rows, frame_of(rows, kinds)


def python_predict(model):
    names = {}
    exec(model.to_python(), names)
    return names["predict"]


@pytest.fixture(scope="module", params=["sqlite", "duckdb", "postgresql"])
def database(request):
    with getattr(databases, request.param)() as evaluate:
        yield request.param, evaluate


def test_the_cases_test_every_kind_of_column():
    columns = [column for seed in SEEDS for column in case(seed)[0].encoding.columns]
    assert {column.kind for column in columns} == {"number", "category", "set", "missing"}
    assert {column.scale.kind for column in columns if column.scale} == set(obct.data.scales.KINDS)


def test_sql_agrees_with_predict(database):
    dialect, evaluate = database
    for seed in SEEDS:
        model, types, rows, frame = case(seed)
        sql = model.to_sql(dialect)
        assert evaluate(types, rows, sql) == model.predict(frame).tolist(), (seed, sql)


def test_python_agrees_with_predict():
    for seed in SEEDS:
        model, _, rows, frame = case(seed)
        predict, expected = python_predict(model), model.predict(frame).tolist()
        assert list(map(predict, rows)) == expected, seed
        assert [predict(row) for _, row in frame.astype(object).iterrows()] == expected, seed


def test_a_database_reads_each_threshold_as_that_very_float(database):
    random = np.random.default_rng(0)
    digits, powers = random.integers(1, 18, 300), random.integers(-20, 20, 300)
    numbers = [
        float(f"{random.normal() * 10.0**p:.{d}g}") for d, p in zip(digits, powers, strict=True)
    ]
    exact = " AND ".join(f"(place <> {at} OR x = {_float(x)})" for at, x in enumerate(numbers))
    assert all(database[1]({"x": "DOUBLE PRECISION"}, [{"x": x} for x in numbers], exact))


def test_exact_decimals_are_compared_exactly_or_refused(database):
    dialect, evaluate = database
    values = [Decimal(f"0.1000000000000000000{digit}") for digit in range(1, 6)]
    y = [0, 0, 1, 1, 0]
    model = obct.OptimalTreeClassifier(2).fit(pd.DataFrame({"x": values}), y).model_
    rows = [{"x": value} for value in values]
    assert list(map(python_predict(model), rows)) == y
    if dialect == "sqlite":
        with pytest.raises(obct.UnsupportedError, match="SQLite cannot compare column 'x'"):
            model.to_sql(dialect)
    else:
        assert evaluate({"x": "DECIMAL(25, 20)"}, rows, model.to_sql(dialect)) == y


def test_intervals_are_known_in_either_spelling(database):
    dialect, evaluate = database
    X = pd.DataFrame({"x": pd.cut([1, 3, 5, 7], [0, 2, 4, 6, 8])})
    model = obct.OptimalTreeClassifier(2).fit(X, [0, 1, 0, 2]).model_
    rows = [
        {"x": text} for text in ("(0, 2]", "(2.0, 4.0]", "(6, 8]", None, "(1, 3]", "(8, 9]", "x")
    ]
    expected = model.predict(pd.DataFrame(rows)).tolist()
    assert list(map(python_predict(model), rows)) == expected
    assert evaluate({"x": "TEXT"}, rows[:4], model.to_sql(dialect)) == expected[:4]


def test_a_single_leaf_is_still_a_case(database):
    model = obct.OptimalTreeClassifier(0).fit([[0], [1]], ["it's"] * 2).model_
    assert database[1]({"x0": "INTEGER"}, [{"x0": 1}], model.to_sql(database[0])) == ["it's"]
    assert python_predict(model)({}) == "it's"


def test_python_keeps_nanoseconds_and_refuses_another_kind_of_date():
    stamps = pd.Timestamp("2024-01-05").as_unit("ns") + pd.to_timedelta(range(4), "ns")
    predict = python_predict(
        obct.OptimalTreeClassifier(1).fit(pd.DataFrame({"x": stamps}), [0, 0, 1, 1]).model_
    )
    assert [predict({"x": each}) for each in (*stamps, *stamps.to_numpy())] == [0, 0, 1, 1] * 2
    with pytest.raises(ValueError, match="without a time zone"):
        predict({"x": "2024-01-05T00:00Z"})


def test_the_command_writes_both_and_the_python_needs_no_package(run, loans):
    loans.to_csv("loans.csv", index=False)
    assert run("fit loans.csv --target approved --depth 2 --out m.json")[0] == 0
    assert run("export m.json tree.sql tree.py --dialect duckdb")[0] == 0
    with open("tree.sql") as file:
        assert file.read() == obct.load_model("m.json").to_sql("duckdb") + "\n"
    rows = loans.to_dict("records")
    code = f"import tree; print(*map(tree.predict, {rows!r}))"
    printed = subprocess.check_output([sys.executable, "-S", "-c", code], text=True)
    assert printed.split() == loans.approved.tolist()
    with pytest.raises(obct.InputError, match="Unknown SQL dialect"):
        obct.load_model("m.json").to_sql("oracle")
