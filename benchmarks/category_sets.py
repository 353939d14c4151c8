"""What tests on sets of categories gain and cost, on a quarter of each table held out.

Usage: python benchmarks/category_sets.py FILE...

Each file is a CSV table whose last column is the class.
"""

import sys
import time
import warnings
from pathlib import Path

import pandas as pd
from measuring import hardware, heading, line
from sklearn.model_selection import train_test_split

from obct import DataWarning, OptimalTreeClassifier

DEPTH = 2


def main(paths: list[str]) -> None:
    warnings.simplefilter("ignore", DataWarning)
    OptimalTreeClassifier(1).fit([[0], [1]], [0, 1])
    print(hardware())
    heading("Table", "Sets", "Training accuracy, %", "Held-out accuracy, %", "Seconds")
    for path in paths:
        table = pd.read_csv(path)
        X, X_test, y, y_test = train_test_split(
            table.iloc[:, :-1], table.iloc[:, -1], random_state=0
        )
        for sets in (False, True):
            start = time.perf_counter()
            model = OptimalTreeClassifier(DEPTH, category_sets=sets, verbose=False).fit(X, y)
            seconds = time.perf_counter() - start
            scores = 100 * model.score(X, y), 100 * model.score(X_test, y_test)
            line(Path(path).name.partition(".")[0], "yes" if sets else "no", *scores, seconds)


if __name__ == "__main__":
    main(sys.argv[1:])
