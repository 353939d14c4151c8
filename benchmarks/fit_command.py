"""Time `obct fit` as a whole process: 10,000 rows, 20 categorical columns, depth 3.

Usage: python benchmarks/fit_command.py
"""

import csv
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from measuring import hardware, heading, line

ROWS, COLUMNS, DEPTH, REPEATS = 10_000, 20, 3, 3
TABLES = [(3, 2, 0.1), (5, 2, 0.1), (5, 2, 1.0), (5, 5, 0.1), (10, 2, 0.1), (10, 2, 1.0)]


def write_table(path: Path, values: int, classes: int, noise: float) -> None:
    """Labels follow a rule that no tree of this depth fits, apart from a random share `noise`."""
    random = np.random.default_rng(0)
    cells = random.integers(0, values, (ROWS, COLUMNS))
    score = random.normal(size=(6, values))[np.arange(6), cells[:, :6]].sum(axis=1)
    labels = np.searchsorted(np.quantile(score, np.arange(1, classes) / classes), score)
    labels = np.where(random.random(ROWS) < noise, random.integers(0, classes, ROWS), labels)
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*(f"column{number}" for number in range(COLUMNS)), "label"])
        for row, label in zip(cells, labels, strict=True):
            writer.writerow([*(f"value{cell}" for cell in row), f"class{label}"])


def timed_fit(path: Path) -> tuple[float, dict]:
    obct = Path(sys.executable).with_name("obct")
    command = [obct, "fit", path, "--target", "label", "--depth", str(DEPTH), "--json"]
    started = time.perf_counter()
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    return time.perf_counter() - started, json.loads(output)


def main() -> None:
    print(f"{hardware()}; median of {REPEATS} runs")
    heading("Values per column", "Classes", "Random labels", "Process, s", "Solve, s", "Status")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for number, (values, classes, noise) in enumerate(TABLES):
            write_table(path, values, classes, noise)
            if number == 0:
                timed_fit(path)  # compiles on first use
            times, records = zip(*(timed_fit(path) for _ in range(REPEATS)), strict=True)
            solve, status = median(each["solve_seconds"] for each in records), records[0]["status"]
            line(values, classes, f"{noise:.0%}", median(times), solve, status)


if __name__ == "__main__":
    main()
