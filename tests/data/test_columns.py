from decimal import Decimal

import numpy as np
import pyarrow.parquet as pq
import pytest

from obct.data import columns
from obct.data.arrow import from_arrow, to_arrow

SPELT = [
    (
        columns.dates(np.array(["1969-12-31", "NaT", "2024-02-29T10:00:00.25"], "M8[ms]")),
        ["1969-12-31", None, "2024-02-29 10:00:00.25"],
    ),
    (
        columns.dates(np.array(["2024-01-01", "NaT", "2024-01-01T05:30"], "M8[m]"), -19800),
        ["2023-12-31 18:30:00-05:30", None, "2024-01-01 00:00:00-05:30"],
    ),
    (columns.times(np.array([0, "NaT", 86399], "m8[s]")), ["00:00:00", None, "23:59:59"]),
    (columns.durations(np.array([-25, 0, 48], "m8[h]")), ["-1 day 01:00:00", "00:00:00", "2 days"]),
    (columns.levels(["S", "M", "L"], np.array([2, -1, 0])), ["L", None, "S"]),
    (
        columns.integers(np.array([2**64 - 1, 7, 0], np.uint64), np.array([False, True, False])),
        ["18446744073709551615", None, "0"],
    ),
    (
        columns.decimals([Decimal(f"0.{'1' * 40}"), None, -3]),
        [f"0.{'1' * 40}", None, "-3"],
    ),
    (columns.Categories(["b", None, "a"], np.array([2, 1, 0])), ["a", None, "b"]),
]


@pytest.mark.parametrize(("column", "texts"), SPELT)
def test_a_column_keeps_its_values_in_parquet_and_in_a_selection(column, texts, tmp_path):
    pq.write_table(to_arrow({"x": column}), tmp_path / "table.parquet")
    stored = from_arrow(pq.read_table(tmp_path / "table.parquet"))["x"]
    assert column.tolist() == stored.tolist() == texts
    assert columns.type_of(stored) == columns.type_of(column)
    assert stored[np.array([2, 1])].tolist() == texts[:0:-1]
    assert columns.missing_in(stored).tolist() == [text is None for text in texts]


def test_numbers_are_floats_unless_floats_would_change_them():
    assert columns.integers(np.array([-(2**53), 2**53])).dtype == np.float64
    assert columns.decimals([Decimal("0.10"), 5]).tolist() == [0.1, 5]
    assert columns.type_of(columns.integers(np.array([2**53 + 1]))) == "exact"
    assert columns.type_of(columns.decimals([Decimal("0.10000000000000000001")])) == "exact"
