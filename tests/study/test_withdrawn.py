from types import SimpleNamespace

import numpy as np
import pytest

from obct.records.withdrawn import proof_is_withdrawn


@pytest.mark.parametrize(
    ("method", "revision", "settings", "values", "withdrawn"),
    [
        ("search", "2", {}, 32769, True),
        ("hull", "2", {}, 65536, True),
        ("hull", "3", {"warm_start": "search"}, 40000, True),
        ("search", "2", {}, 32768, False),
        ("search", "1", {}, 40000, False),
        ("search", "3", {}, 40000, False),
        ("cart", "2", {}, 40000, False),
    ],
)
def test_only_records_that_may_be_false_are_withdrawn(
    method, revision, settings, values, withdrawn
):
    split = SimpleNamespace(train_codes=np.arange(values)[:, None])
    assert proof_is_withdrawn({"revision": revision}, method, settings, split) == withdrawn
