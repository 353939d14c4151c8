"""Time from a user's array or DataFrame to codes, beside scikit-learn's OrdinalEncoder.

Usage: python benchmarks/encoding.py [small] [large] [limit]

`limit` times a whole fit of a million rows under time_limit=3.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.preprocessing import OrdinalEncoder

from obct import OptimalTreeClassifier
from obct.data.encoding import encode_training
from obct.fitting.frames import Frame

MILLION = 1_000_000


def seconds(action: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def encode(X: Any) -> None:
    encode_training(Frame(X).typed_columns(), np.zeros(len(X), np.int64))


def compare(name: str, X: Any, repeats: int) -> None:
    ours = seconds(partial(encode, X), repeats)
    theirs = seconds(partial(OrdinalEncoder().fit_transform, X), min(repeats, 3))
    print(f"{name:<44}{1000 * ours:9.1f} ms, {theirs / ours:5.1f} times OrdinalEncoder's speed")


def main(parts: list[str]) -> None:
    random = np.random.default_rng(0)
    if "small" in parts:
        for shape in ((1000, 110), (8124, 119), (351, 445)):
            X = random.integers(0, 2, shape)
            compare(f"{shape[0]:,} × {shape[1]} of 0 and 1, array", X, 15)
            compare(f"{shape[0]:,} × {shape[1]} of 0 and 1, DataFrame", pd.DataFrame(X), 15)
    X = random.normal(size=(MILLION, 10))
    if "large" in parts:
        compare("1,000,000 × 2 floats", X[:, :2], 1)
        compare("1,000,000 × 2 floats of three decimals", X[:, :2].round(3), 1)
    if "limit" in parts:
        y = X[:, 0] + X[:, 1] * X[:, 2] + random.normal(size=MILLION) > 0
        model = OptimalTreeClassifier(2, time_limit=3, verbose=False).fit(X[:50], y[:50])
        print(
            f"Fit of 1,000,000 × 10 floats, time_limit=3: {seconds(lambda: model.fit(X, y)):.1f} s"
        )


if __name__ == "__main__":
    main(sys.argv[1:] or ["small", "large", "limit"])
