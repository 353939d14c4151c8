"""Time `obct fit --depth 1` and `obct predict` on large CSV files, beside `pandas.read_csv`.

Each runs as a whole process. Usage: python benchmarks/reading.py [--help]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TIME_TARGET, MEMORY_TARGET, GROWTH_TARGET = 4.0, 2.0, 1.25
TABLES = ("mixed", "floats", "digits", "categories", "export")
_ROWS_AT_ONCE = 20_000


def write_table(path: Path, table: str, megabytes: int) -> None:
    import numpy as np
    import pyarrow as pa
    import pyarrow.csv

    random, n = np.random.default_rng(0), _ROWS_AT_ONCE
    words = np.array(["north", "south", "east", "west", "centre", "abroad"])

    def rows(start: int) -> pa.Table:
        signal = random.normal(size=n)
        if table == "floats":  # 17 digits, and all different
            columns = [signal, *random.normal(size=(9, n))]
        elif table == "digits":
            columns = [np.digitize(signal, [-1, 0, 1]), *random.integers(0, 10, (49, n))]
        elif table == "categories":
            columns = [words[np.digitize(signal, [-1, 0, 1])], *random.choice(words, (19, n))]
        else:
            columns = [
                *np.round([signal, *random.normal(50, 20, (9, n))], 4),
                *random.integers(0, 1000, (5, n)),
                *random.choice(words, (5, n)),
            ]
        named = {f"x{number}": column for number, column in enumerate(columns)}
        if table == "export":  # with an id, times and gaps
            seconds = random.integers(1_500_000_000, 1_700_000_000, n)
            named["x1"] = np.char.add("customer", np.arange(start, start + n).astype(str))
            named["x2"] = seconds.astype("M8[s]")
            for name in ("x3", "x4", "x10", "x15"):
                named[name] = pa.array(named[name], mask=random.random(n) < 0.1)
        return pa.table(
            named | {"label": np.where(signal + random.normal(size=n) > 0, "yes", "no")}
        )

    with path.open("wb") as file:
        start = 0
        while file.tell() < megabytes * 10**6:
            options = pyarrow.csv.WriteOptions(include_header=start == 0, quoting_style="none")
            pyarrow.csv.write_csv(rows(start), file, options)
            start += n


def measure(command: list[str | Path], repeats: int) -> tuple[float, float]:
    """The shortest run's seconds, and its peak memory in MB."""
    runs = []
    for _ in range(repeats):
        started = time.perf_counter()
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"{' '.join(map(str, command))} failed")
        runs.append((time.perf_counter() - started, usage.ru_maxrss * 1024 / 10**6))
    return min(runs)


def in_child(statement: str) -> str:
    """Keep this process small, since a child's peak memory starts from that of its parent."""
    command = [sys.executable, "-c", statement]
    return subprocess.check_output(command, cwd=Path(__file__).parent, text=True).strip()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--megabytes", nargs="+", type=int, default=[20, 200])
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--folder", type=Path, help="keep the files here, and use them again")
    args = parser.parse_args()
    obct = Path(sys.executable).with_name("obct")

    print(in_child("import measuring; print(measuring.hardware())"), end="\n\n")
    print("| Table | MB | pandas | `obct fit` | Time | Memory | `obct predict` |")
    print("| :-- | --: | --: | --: | --: | --: | --: |")
    met = True
    with tempfile.TemporaryDirectory() as scratch:
        model, small = Path(scratch) / "model.json", Path(scratch) / "small.csv"
        small.write_text("x,label\n1,a\n2,b\n")
        flags = ["--target", "label", "--depth", "1", "--out", model]
        measure([obct, "fit", small, *flags], 1)  # compiles on first use
        for table in args.tables:
            seconds_per_megabyte = None
            for megabytes in sorted(args.megabytes):
                path = (args.folder or Path(scratch)).absolute() / f"{table}{megabytes}.csv"
                if not path.exists():
                    arguments = f"reading.Path({str(path)!r}), {table!r}, {megabytes}"
                    in_child(f"import reading; reading.write_table({arguments})")
                script = "import sys, pandas; pandas.read_csv(sys.argv[1])"
                peer = measure([sys.executable, "-c", script, path], args.repeats)
                fit = measure([obct, "fit", path, *flags], args.repeats)
                predict = measure([obct, "predict", model, path], args.repeats)
                slower, larger = fit[0] / peer[0], fit[1] / peer[1]
                met &= slower <= TIME_TARGET and larger <= MEMORY_TARGET
                met &= fit[0] / megabytes <= GROWTH_TARGET * (seconds_per_megabyte or fit[0])
                seconds_per_megabyte = fit[0] / megabytes
                shown = [
                    f"{seconds:.1f} s, {memory:.0f} MB" for seconds, memory in (peer, fit, predict)
                ]
                cells = [table, megabytes, *shown[:2], f"{slower:.1f}×", f"{larger:.1f}×", shown[2]]
                print("|", " | ".join(map(str, cells)), "|", flush=True)
    print(
        f"\nThe targets ({TIME_TARGET:g}× the time, {MEMORY_TARGET:g}× the memory, linear growth) "
        f"are {'met' if met else 'missed'}."
    )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
