import json

import numpy as np
import pytest

from obct.data import columns
from obct.data.encoding import Encoding, encode_training, fit_encoding
from obct.data.ranks import ranked

N = 50_000
LONG = {
    "rounded": lambda random: random.normal(size=N).round(2),
    "rounded but one": lambda random: np.append(random.integers(0, 9, N), [4, 4 + 1e-9, 4]),
    "unrounded": lambda random: random.normal(size=N),
    "skewed": lambda random: np.exp(random.normal(0, 20, N)),
    "extreme": lambda random: random.choice([-1.7e308, -0.0, 0.0, 5e-324, 1.7e308], N),
    "constant": lambda random: np.ones(N),
    "large, close": lambda random: 2**62 + random.integers(0, 5000, N),
    "large, wide": lambda random: random.integers(-(2**63), 2**63 - 1, N),
}


@pytest.mark.parametrize("kind", LONG)
def test_ranks_are_those_of_numpy(kind):
    values = LONG[kind](np.random.default_rng(0))
    np.testing.assert_equal(ranked(values), tuple(np.unique(values, return_inverse=True)))


@pytest.mark.parametrize("scheme", ["all", "bucket"])
@pytest.mark.parametrize(("n_rows", "threads"), [(40, 1), (100_001, 2)])
def test_training_codes_are_what_the_stored_encoding_gives(scheme, n_rows, threads):
    random = np.random.default_rng(n_rows)
    steps, gaps = random.integers(0, 300, n_rows), random.random(n_rows) < 0.2
    table = {
        "flag": gaps,
        "number": steps / 7,
        "gaps": np.where(gaps, np.nan, steps),
        "day": columns.dates(np.where(gaps, np.datetime64("NaT", "D"), steps.astype("M8[D]"))),
        "large": columns.integers(steps + 2**60),
        "text": np.array(["a", "b", None, "c"], object)[steps % 4],
    }
    labels = steps // 50 % 2
    encoding, codes = encode_training(table, labels, scheme, threads)
    assert encoding == fit_encoding(table | {"flag": gaps * 1.0}, labels, scheme)
    stored = Encoding.from_json(json.loads(json.dumps(encoding.to_json())))
    np.testing.assert_array_equal(stored.encode(table, n_rows), codes)
    assert stored.many_valued == ("text",)


def test_a_number_without_gaps_is_stored_as_in_the_first_release():
    encoding = fit_encoding({"x": np.array([4.0, 1, 2, 8])}, np.zeros(4, int))
    assert json.dumps(encoding.to_json()) == (
        '[{"source": "x", "kind": "number", "category": null, "other_category": null, '
        '"thresholds": [1.5, 3.0, 6.0], "fill": 2.0, "had_missing": false}]'
    )


@pytest.mark.parametrize("scheme", ["all", "bucket"])
@pytest.mark.parametrize("last", [[], [0], [1], [1, 1], [0.5], [np.nan]])
@pytest.mark.parametrize("first", [[0] * 9, [1] * 9, [0, 1] * 5])
def test_zeros_and_ones_are_encoded_like_any_numbers(first, last, scheme):
    values = np.array(first + last, float)
    labels = np.arange(len(values)) % 3 // 2
    encoding, codes = encode_training({"x": values}, labels, scheme)
    shifted, expected = encode_training({"x": values + 2}, labels, scheme)
    assert codes.tolist() == expected.tolist()
    for ours, theirs in zip(encoding.columns, shifted.columns, strict=True):
        assert [each + 2 for each in ours.thresholds] == list(theirs.thresholds)
        assert ours.kind == "missing" or ours.fill + 2 == theirs.fill
