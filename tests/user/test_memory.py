"""A fit gives its memory back at once, without waiting for the garbage collector."""

import gc

import numpy as np
import pytest

import obct


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"cv": 3, "n_jobs": 2},
        {"objective": "f1"},
        {"constraints": [obct.StatisticalParity(0.02)]},
        {"constraints": [obct.MaxColumns(1)], "max_depth": 3},
        {"max_depth": 6, "time_limit": 0.1, "n_jobs": 2},
    ],
    ids=str,
)
def test_no_cycle_holds_the_arrays_of_a_solve(options):
    random = np.random.default_rng(0)
    X, noise = random.normal(size=(600, 6)), random.normal(size=(2, 600))
    y, groups = X[:, 0] + X[:, 1] * X[:, 2] + noise[0] > 0, X[:, 0] + noise[1] > 0
    model = obct.OptimalTreeClassifier(**{"max_depth": 2, **options})
    model.fit(X, y, sensitive_features=groups)  # for the imports
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        model.fit(X, y, sensitive_features=groups)
        gc.collect()
        held = [item.shape for item in gc.get_referents(*gc.garbage) if type(item) is np.ndarray]
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
    assert held == []
