"""Proofs on both sides of every integer width and block size."""

import numpy as np
import pytest

from obct.problem import Problem
from obct.solving import solve


@pytest.mark.parametrize(("method", "depth"), [("search", 1), ("search", 2), ("hull", 1)])
@pytest.mark.parametrize("values", [256, 257, 32768, 32769, 65536, 65537])
def test_one_threshold_is_found_among_any_number_of_values(method, depth, values):
    codes = np.random.default_rng(0).permutation(values)
    result = solve(Problem(codes[:, None], codes > 0.9 * values, depth), method)
    assert (result.status, result.train_errors) == ("optimal", 0)
