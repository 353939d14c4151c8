"""A large file, which Arrow parses, reads exactly as it would through Python alone."""

import random
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

from obct.data.columns import type_of
from obct.data.reading import Training, blocks, body, delimited, read_rows, read_table
from obct.errors import InputError

STYLES = [
    lambda r: str(r.randint(-50, 5000)),
    lambda r: str(r.randint(0, 3)),
    lambda r: repr(r.gauss(0, 1) * 10 ** r.randint(-6, 6)),
    lambda r: f"{r.uniform(1, 900):.3f}",
    lambda r: f"{r.uniform(-9, 9):.1f}",
    lambda r: f'"{r.uniform(1, 900):.{r.choice([2, 3, 3])}f}"'.replace(".", ","),
    lambda r: f'"{r.randint(1, 9)},{r.randint(100, 999)}"',
    lambda r: f"{r.random():.18e}",
    lambda r: f" {r.randint(0, 99)} ",
    lambda r: str(2**60 + r.randint(0, 9)),
    lambda r: (
        f"2024-0{r.randint(1, 9)}-1{r.randint(0, 9)} 1{r.randint(0, 9)}:00:0{r.randint(0, 9)}"
    ),
    lambda r: f"2024-01-1{r.randint(0, 9)}T10:00:00.{r.randint(0, 999)}+0{r.randint(0, 2)}:00",
    lambda r: r.choice(["red", "grün", '"a, b"', '"say ""no"""', "TRUE"]),
]
ODD = [
    *("", "", "NA", "NA", ".", "-", " ", "-999", "-999.0", "007", "-007", "0x1F", "+5", ".5", "5."),
    *("1e5", "1.5e3", "1.234e5", "1e999", "inf", "nan", "1.234", '"1,5"', '"1,234.5"', "$5", "(5)"),
    *(
        "\uff11\uff12",
        "5\xa0",
        "9007199254740993",
        "0.100000000000000000001",
        "unknown",
        "2024-02-30 10:00",
    ),
    *(r'"a \"b\""', r'"C:\"', '"(1, 2]"'),
    *('"two\nlines"', '5" disk', ' "quoted"', "2024-01-31", "2024-01-31 10:00:00.000000001", "5\0"),
]


def outcome(path, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            table = read_table(path, "label", **options)
            found = {name: (type_of(each), each.tolist()) for name, each in table.columns.items()}
            result = repr(found), table.labels.tolist()
        except InputError as error:
            result = str(error)
    return result, sorted(str(each.message) for each in caught)


@pytest.mark.parametrize("seed", range(150))
def test_arrow_and_python_agree(tmp_path, monkeypatch, seed):
    r = random.Random(seed)
    separator, styles = r.choice(",,;\t"), r.choices(STYLES, k=3)
    rows = [[*(style(r) for style in styles), r.choice("ab")] for _ in range(40)]
    for _ in range(r.randint(0, 3)):
        r.choice(rows)[r.randrange(4)] = r.choice(ODD)
    header = ["x", "y", "z", "label"]
    for extra in ([], [""] * 4, [" "] * 4, header):
        if r.random() < 0.15:
            rows.insert(r.randint(0, len(rows)), extra)
    rows += [["Total", "1", "2", "3"]] * (r.random() < 0.1)
    path = tmp_path / "data.csv"
    path.write_bytes(r.choice(["\n", "\r\n"]).join(map(separator.join, [header, *rows])).encode())
    options = {"missing": ["-999"]} if r.random() < 0.3 else {}

    expected = outcome(path, **options)
    monkeypatch.setattr(delimited, "SMALL_FILE", 0)
    monkeypatch.setattr(delimited, "BLOCK", r.choice([1, 300, 10_000]))
    monkeypatch.setattr(body, "TOP_ROWS", r.choice([3, 1000]))
    assert outcome(path, **options) == expected


@pytest.fixture
def large(tmp_path):
    rows = (f"u{i},{i * 0.37:.2f},{'' if i % 9 else 'x'},{i % 2}\n" for i in range(70_000))
    path = tmp_path / "large.csv"
    path.write_text("user,amount,flag,label\n" + "".join(rows))
    assert path.stat().st_size > delimited.SMALL_FILE
    return path


def test_ordinary_cells_never_become_python_objects(large, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK", 2**16)
    monkeypatch.setattr(blocks, "text_column", None)  # through which Python's rows would go
    rows = read_rows(large, Training({"amount": "numeric"}))
    assert (list(rows.sheet.columns), rows.columns["amount"][-1]) == (["amount"], 25899.63)
    assert len(rows.sheet.columns["amount"].distinct) == 1
    with pytest.warns(UserWarning, match="'user' .too many categories."):
        assert list(read_table(large, "label").columns) == ["amount", "flag"]


def test_reading_a_large_file_does_not_import_pandas(large):
    script = "import sys, obct.cli; obct.cli.main(); print(*sys.modules)"
    command = [sys.executable, "-c", script, "fit", large, "--target", "label", "--depth", "0"]
    done = subprocess.run(command, capture_output=True, check=True)
    assert {b"pyarrow", b"pandas"} & set(done.stdout.split()) == {b"pyarrow"}


def test_out_of_memory_while_reading_does_not_blame_the_depth(run, large, monkeypatch):
    def exhausted(*arguments):
        raise MemoryError

    monkeypatch.setattr(blocks, "ordinary_columns", exhausted)
    status, _, err = run(f"fit {Path(large).name} --target label")
    assert (status, "while reading" in err, "--drop" in err, "depth" in err) == (
        1,
        True,
        True,
        False,
    )
