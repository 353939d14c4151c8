import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from obct import DataWarning, OptimalTreeClassifier
from obct.errors import InputError

DAYS = pd.to_datetime(["2024-01-01", "2024-01-10"])


def stump(values):
    return OptimalTreeClassifier(1).fit(pd.DataFrame({"v": values}), [0, 1])


def sides(model, values):
    return model.predict(pd.DataFrame({"v": values})).tolist()


@pytest.mark.parametrize(
    ("values", "condition"),
    [
        ([0.7 + 0.1, 0.8], "v <= 0.7999999999999999"),
        ([2**60, 2**60 + 1], "v <= 1152921504606846976"),
        ([10**18, 2 * 10**18 + 7], "v <= 1500000000000000000"),
        ([Decimal("1.10"), Decimal("1.20")], "v <= 1.15"),
        (DAYS, "v <= 2024-01-05"),
        (DAYS + pd.Timedelta(hours=9), "v <= 2024-01-05 00:00:00"),
        (DAYS.tz_localize("Asia/Tokyo"), "v <= 2024-01-05 00:00:00+09:00"),
        (DAYS.to_period("W"), "v <= 2024-01-01/2024-01-07"),
        ([datetime.time(8, 40), datetime.time(9, 30)], "v <= 09:00:00"),
        (pd.to_timedelta(["1D", "5D"]), "v <= 3 days"),
        (pd.cut([1, 7], [0, 5, 10]), "v <= (0, 5]"),
        (pd.arrays.IntervalArray.from_breaks([2, 10, 11]), "v <= (2, 10]"),
        (pd.Categorical(["low", "high"], ["low", "high"], ordered=True), "v <= low"),
    ],
)
def test_a_threshold_is_printed_in_the_columns_own_form(values, condition):
    model = stump(values)
    assert str(model.model_).startswith(f"{condition}  ->  0")
    assert sides(model, [str(value) for value in values]) == [0, 1]


def test_new_values_may_be_finer_or_coarser_than_in_training():
    edge = pd.Timestamp("2024-01-05").as_unit("ns")
    assert sides(stump(DAYS.date), [edge, edge + pd.Timedelta(1)]) == [0, 1]
    fine = stump([edge - pd.Timedelta(2), edge - pd.Timedelta(1)])
    assert sides(fine, [datetime.date(1, 1, 1), edge.date(), datetime.date(9999, 1, 1)]) == [
        0,
        1,
        1,
    ]
    assert sides(stump([2**60, 2**60 + 400]), [0.5, 2.0**60, 2.0**60 + 256]) == [0, 0, 1]
    zoned = stump(DAYS.tz_localize("Asia/Tokyo"))
    assert sides(zoned, ["2024-01-04T15:00Z", "2024-01-04 10:00:01-05:00"]) == [0, 1]
    negative = stump(pd.to_timedelta(["-2h", "-1h"]))
    assert sides(negative, ["-1 day, 22:00:00", "-1 days +23:00:00", "-02:00:00"]) == [0, 1, 0]


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        (DAYS.tz_localize("UTC"), "not dates with a time zone"),
        (["01/02/2024", "x"], "not '01/02/2024'"),
        ([3, 4], "not '3'"),
        (DAYS - DAYS[0], "not durations"),
    ],
)
def test_new_values_of_another_type_are_refused(values, complaint):
    with pytest.raises(InputError, match=f"'v' must hold dates without a time zone, {complaint}"):
        sides(stump(DAYS), values)


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ([DAYS[0], DAYS[1].tz_localize("UTC")], "only some of its values have a time zone"),
        ([pd.Period("2020-01"), pd.Period("2020")], "freq"),
        ([Decimal(1), Decimal("inf")], "infinite"),
        ([Decimal(1), Decimal("1e999999")], "limit of 400 digits"),
        ([1j, 2j], "complex"),
    ],
)
def test_values_without_a_common_order_are_refused(values, complaint):
    with pytest.raises(InputError, match=f"Column 'v'.*{complaint}"):
        stump(values)


def test_levels_are_matched_by_name_and_an_unknown_one_is_missing():
    model = stump(pd.Categorical(["S", "XL"], ["S", "M", "L", "XL"], ordered=True))
    assert sides(model, pd.Categorical(["L", "M"], ["L", "M"], ordered=True)) == [1, 0]
    with pytest.warns(DataWarning) as caught:
        assert sides(model, ["XXL"]) == [0]
    assert "such as 'XXL', in 1 of 1 rows" in str(caught[0].message)
    assert "count as its median, S." in str(caught[1].message)


@pytest.mark.filterwarnings("error")
def test_intervals_are_matched_by_their_ends():
    model = stump(pd.arrays.IntervalArray.from_breaks([2, 10, 11]))
    assert sides(model, ["(2.0, 10.0]", "(10.0, 11.0]"]) == [0, 1]
    with pytest.warns(DataWarning, match="ordered by their ends"):
        assert sides(model, ["(-inf, 2]", "(3, 4]", "(100, inf]"]) == [0, 1, 1]


def test_a_test_that_only_finds_gaps_says_so():
    X = pd.DataFrame({"v": [1, 2, np.nan, np.nan, 8, 9]})
    rules = OptimalTreeClassifier(2).fit(X, list("aabbcc")).model_.to_rules()
    assert "v is missing THEN class = b" in rules


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.coo_array, sparse.lil_matrix])
@pytest.mark.parametrize("highest", [1, 3])
def test_sparse_input_is_its_dense_form(form, highest):
    X = np.random.default_rng(0).integers(0, highest + 1, (40, 5))
    y = (X[:, 1] > 0) ^ (X[:, 3] == highest)
    model = OptimalTreeClassifier(2).fit(form(X), y)
    assert str(model.model_) == str(OptimalTreeClassifier(2).fit(X.astype(object), y).model_)
    assert (model.predict(form(X)) == y).all()


def test_booleans_are_categories_whether_or_not_other_columns_are():
    X = pd.DataFrame({"always": True, "owner": [False, True]})
    for table in (X, X.assign(other=1.5)):
        assert str(OptimalTreeClassifier(1).fit(table, [0, 1]).model_).startswith("owner = true")


def test_a_mask_chooses_the_categorical_features():
    X, y = np.array([[0, 1], [0, 2], [0, 3]]), [0, 1, 0]
    model = OptimalTreeClassifier(1, categorical_features=np.array([False, True])).fit(X, y)
    assert str(model.model_).startswith("x1 = 2")
    with pytest.raises(InputError, match="mask of 1, but X has 2 columns"):
        OptimalTreeClassifier(1, categorical_features=[True]).fit(X, y)


def test_masked_cells_are_missing():
    X = np.ma.array([[1.0], [1.0]], mask=[[False], [True]])
    assert str(OptimalTreeClassifier(1).fit(X, [0, 1]).model_).startswith("x0 is missing")


def test_an_arrow_table_keeps_large_integers_beside_gaps():
    X = pa.table({"v": [2**60, 2**60 + 1, None]})
    assert OptimalTreeClassifier(1).fit(X, [0, 1, 1]).result_.train_errors == 0


def test_polars_columns_keep_their_order():
    pl = pytest.importorskip("polars")
    X = pl.DataFrame(
        {
            "large": [2**60, 2**60 + 1, 2**60 + 2, None],
            "size": pl.Series(["S", "M", "L", None], dtype=pl.Enum(["S", "M", "L"])),
            "day": [*(datetime.date(2020, 1, day) for day in (1, 2, 3)), None],
            "time": [*(datetime.time(hour) for hour in (1, 2, 3)), None],
            "price": [*map(Decimal, "123"), None],
        }
    )
    for name in X.columns:
        assert OptimalTreeClassifier(1).fit(X[[name]], [0, 0, 1, 1]).result_.train_errors == 0, name
    with pytest.raises(InputError, match=r"LazyFrame.*collect\(\)"):
        OptimalTreeClassifier(1).fit(X.lazy(), [0, 0, 1, 1])
