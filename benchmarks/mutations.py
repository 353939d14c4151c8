"""Damage small files of every format at random, and run fit, columns and predict on each.

Nothing but an ObctError may be raised. Each case follows from its number, so
`--first N --cases 1 --keep FOLDER` repeats one. Usage: python benchmarks/mutations.py [--help]
"""

import argparse
import contextlib
import faulthandler
import gzip
import io
import os
import random
import sys
import tempfile
import traceback
import warnings
import zipfile
from collections import Counter
from itertools import count
from pathlib import Path

import pandas as pd
import pyreadstat

from obct.cli import build_parser
from obct.data.reading import delimited
from obct.errors import ObctError

PIECES = [
    *(b"", b",", b";", b"\t", b" ", b'"', b"'", b"\n", b"\r", b"\0", b"\\", b"{", b"}", b"%", b"#"),
    *(b"-", b".", b":", b"=", b"0", b"007", b"1e999", b"inf", b"nan", b"NA", b"?", b"9" * 30),
    *(b"9" * 5000, b"1,234", b"1.234", b"$5", b"(5)", b"5-9", b"65+", b"(1, 2]", b"pending"),
    *(b"31/12/2024", b"12/31/24", b"0000-00-00", b"9999-12-31 23:59:59.999999999+14:00", b"25:61"),
    *(b"45322", b"label", b"Total", b"@data", b"\xff\xff\xff\x7f", b"\xef\xbb\xbf", "é²٣".encode()),
]
FLAGS = [
    *([[]] * 8),
    *(["--strict"], ["--skip-rows", "2"], ["--header-line", "0"], ["--header-line", "3"]),
    *(["--decimal", ","], ["--date-order", "ymd"], ["--separator", "space"]),
    *(["--missing", "age=31"], ["--missing", "north"], ["--text-encoding", "cp1252"]),
]
TYPES = ["numeric", "categorical", "date", "time", "duration"]


def table() -> pd.DataFrame:
    r, rows = random.Random(0), range(24)
    return pd.DataFrame(
        {
            "id": [100 + 3 * row for row in rows],
            "age": [20 + row + r.randint(0, 9) for row in rows],
            "pay": [r.choice([None, round(r.uniform(1, 3000), 3)]) for _ in rows],
            "day": pd.to_datetime(
                [f"2024-0{1 + row % 9}-{r.randint(10, 28)} 9:30" for row in rows]
            ),
            "band": [r.choice(["0-4", "5-9", "10+"]) for _ in rows],
            "region": [r.choice(["north", "süd", "a, b"]) for _ in rows],
            "grade": [r.randint(1, 3) for _ in rows],
            "label": [r.choice(["no", "yes"]) for _ in rows],
        }
    )


def write_samples(folder: Path) -> list[Path]:
    frame, labels = table(), {"grade": {1: "low", 2: "fair", 3: "high"}}
    text = frame.to_csv(index=False)
    header, body = text.split("\n", 1)
    numbers = frame[["age", "grade"]].to_numpy().tolist()
    attributes = "@relation r\n@attribute age real [0, 99]\n@attribute grade {1,2,3}\n"
    attributes += "@attribute label {0,1}\n"
    texts = {
        "plain.csv": text,
        "german.csv": frame.to_csv(sep=";", decimal=",", date_format="%d.%m.%y"),
        "zoned.tsv": frame.to_csv(sep="\t", index=False, date_format="%Y-%m-%dT%H:%M:%S+01:00"),
        "spaces.txt": frame.to_csv(sep=" ", index=False, na_rep="NA", date_format="%H:%M"),
        "survey.csv": f"A title\n{header}\n{header.upper().replace(',', '?,')}?\n{body}",
        "keel.dat": f"{attributes}@inputs age, grade\n@outputs label\n@data\n"
        + "".join(f"{age}, {grade}, {age % 2}\n" for age, grade in numbers),
        "sparse.arff": f"{attributes}@data\n"
        + "".join(f"{{0 {age}, 1 {grade}, 2 {age % 2}}}\n" for age, grade in numbers),
        "libsvm.txt": "".join(f"{age % 2} 1:{age} {grade + 1}:1\n" for age, grade in numbers),
    }
    for name, content in texts.items():
        (folder / name).write_text(content, encoding="utf-8")
    (folder / "wide.csv").write_text(text, encoding="utf-16")
    (folder / "packed.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
    frame.to_excel(folder / "book.xlsx", index=False)
    frame.astype({"region": "category"}).to_parquet(folder / "table.parquet", compression=None)
    frame.to_feather(folder / "table.feather", compression="uncompressed")
    pyreadstat.write_dta(frame, folder / "table.dta", variable_value_labels=labels)
    pyreadstat.write_sav(frame, folder / "table.sav", variable_value_labels=labels)
    pyreadstat.write_xport(frame, folder / "table.xpt")
    return sorted(folder.iterdir())


def mutated(content: bytes, r: random.Random) -> bytes:
    if content.startswith(b"PK") and r.random() < 0.8:  # or the checksums would catch them all
        packed = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w") as new:
            chosen = r.choice([name for name in old.namelist() if name.startswith("xl/")])
            for name in old.namelist():
                new.writestr(name, mutated(old.read(name), r) if name == chosen else old.read(name))
        return packed.getvalue()
    is_text = b"\0" not in content
    for _ in range(r.choice([1, 1, 2, 5])):
        at, lines = r.randrange(len(content) + 1), content.splitlines(keepends=True)
        match r.choice(
            ["put", "put", "put", "lines", "cut"] if is_text else ["byte"] * 9 + ["put"]
        ):
            case "put":
                content = content[:at] + r.choice(PIECES) + content[at + r.randint(0, 6) :]
            case "byte":
                content = content[:at] + bytes([r.randrange(256)]) + content[at + 1 :]
            case "lines" if lines:
                lines.insert(r.randrange(len(lines)), r.choice(lines))
                content = b"".join(lines)
            case "cut":
                content = content[:at]
    return content


def outcome(parser: argparse.ArgumentParser, *arguments: object) -> str:
    args = parser.parse_args(list(map(str, arguments)))
    try:
        with (
            contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), errors="backslashreplace")),
            warnings.catch_warnings(action="ignore"),
        ):
            args.run(args)
    except ObctError:
        return "refused"
    except Exception:
        traceback.print_exc(limit=-4)
        return "crashed"
    return "done"


def cpu_seconds() -> float:
    return sum(os.times()[:4])


def main() -> int:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--first", type=int, default=0, help="the number of the first case")
    options.add_argument("--cases", type=int, help="stop after so many")
    options.add_argument("--seconds", type=float, default=90, help="of CPU time (default: 90)")
    options.add_argument("--keep", type=Path, help="work in this folder, and leave the last case")
    args, parser, tally = options.parse_args(), build_parser(), Counter()
    faulthandler.enable()
    with tempfile.TemporaryDirectory() as scratch:
        samples, folder = write_samples(Path(scratch)), args.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        fit = ["--target", "label", "--depth", "2", "--jobs", "1", "--quiet"]
        for sample in samples:
            assert outcome(parser, "fit", sample, *fit, "--out", f"{sample}.json") == "done"
        names = list(table())
        # These three start a process each time, which takes as long as thirty other cases.
        weights = [0.1 if each.suffix in (".dta", ".sav", ".xpt") else 1 for each in samples]
        end, small_file = cpu_seconds() + args.seconds, delimited.SMALL_FILE
        for case in count(args.first):
            if cpu_seconds() > end or case - args.first == args.cases:
                break
            r, path = random.Random(case), folder / "case"
            sample, flags = r.choices(samples, weights)[0], r.choice(FLAGS)
            path.write_bytes(mutated(sample.read_bytes(), r))
            (folder / "number").write_text(f"{case} {sample.name}")  # should a library crash
            delimited.SMALL_FILE = r.choice([0, small_file])  # with 0, Arrow parses it
            typed = ["--types", f"{r.choice(names)}={r.choice(TYPES)}"] * (case % 4 == 0)
            out = folder / f"out.{r.choice(['csv', 'csv', 'xlsx', 'parquet', 'json'])}"
            found = [
                outcome(parser, "fit", path, *fit, *flags, *typed),
                outcome(parser, "columns", path, *flags),
                outcome(parser, "predict", f"{sample}.json", path, *flags, "--out", out),
            ]
            tally.update(found)
            if "crashed" in found:
                print(f"Case {case}, from {sample.name} with {flags + typed}: {found}", flush=True)
    print(f"Cases {args.first} to {case - 1}: {dict(tally)}")
    return 1 if tally["crashed"] else 0


if __name__ == "__main__":
    sys.exit(main())
