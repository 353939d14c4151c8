"""Formats besides delimited text: reading them, refusing them by name, and writing them."""

import datetime
import gzip
import io
import json
import pickle
import sqlite3
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from obct.data.columns import type_of
from obct.data.reading import DataWarning, cells, read_table, statistics_files
from obct.errors import InputError, TooLargeError

SURVEY = pd.DataFrame(
    {
        "age": [31.0, 99.0, 45.5],
        "grade": [3.0, 1.0, 2.0],
        "seen": [datetime.date(2024, 1, day) for day in (5, 6, 7)],
        "town": ["Köln", "", "Bern"],
        "label": [1.0, 2.0, 1.0],
    }
)
LABELS = {"grade": {1: "poor", 2: "fair", 3: "good"}, "label": {1: "no", 2: "yes"}}

pytestmark = pytest.mark.filterwarnings("error::obct.data.messages.DataWarning")


def values(table):
    return {name: each.tolist() for name, each in table.columns.items()}, table.labels.tolist()


def assert_survey(table):
    columns = {"age": [31, np.nan, 45.5], "grade": ["good", "poor", "fair"]}
    columns |= {"seen": ["2024-01-05", "2024-01-06", "2024-01-07"], "town": ["Köln", None, "Bern"]}
    np.testing.assert_equal(values(table), (columns, ["no", "yes", "no"]))


def test_spss_has_labels_an_order_and_missing_codes(tmp_path):
    about = {"missing_ranges": {"age": [99]}, "variable_measure": {"grade": "ordinal"}}
    pyreadstat.write_sav(SURVEY, tmp_path / "t", variable_value_labels=LABELS, **about)
    assert_survey(table := read_table(tmp_path / "t", "label"))
    assert table.columns["grade"].scale.levels == ("poor", "fair", "good")


def test_stata_has_labels_and_missing_codes(tmp_path):
    frame, codes = SURVEY.assign(age=[31.0, "a", 45.5]), {"age": ["a"]}
    path = tmp_path / "t"
    pyreadstat.write_dta(frame, path, variable_value_labels=LABELS, missing_user_values=codes)
    assert_survey(table := read_table(path, "label"))
    assert type_of(table.columns["grade"]) == "categorical"
    as_codes = read_table(path, "label", types={"grade": "numeric"})
    assert as_codes.columns["grade"].tolist() == [3, 1, 2]


def test_a_labelled_code_among_numbers_is_voiced(tmp_path):
    labels = LABELS | {"age": {99: "Refused"}}
    pyreadstat.write_sav(SURVEY, tmp_path / "t", variable_value_labels=labels)
    with pytest.warns(DataWarning, match="'Refused' for 99.*--missing age=99"):
        assert read_table(tmp_path / "t", "label").columns["age"].tolist() == [31, 99, 45.5]
    assert_survey(read_table(tmp_path / "t", "label", missing=["age=99"]))


@pytest.mark.parametrize("write", [pyreadstat.write_xport, pyreadstat.write_por, "to_feather"])
def test_formats_without_labels(tmp_path, write):
    frame = pd.DataFrame({"X": [1.5, None], "Y": ["a", "b"]})
    (getattr(pd.DataFrame, write) if isinstance(write, str) else write)(frame, tmp_path / "t")
    np.testing.assert_equal(
        values(read_table(tmp_path / "t", "Y")), ({"X": [1.5, np.nan]}, ["a", "b"])
    )


def test_a_crash_of_pyreadstat_is_an_input_error(tmp_path, monkeypatch):
    monkeypatch.setattr(statistics_files, "_PROGRAM", "import os; os.kill(os.getpid(), 9)")
    (tmp_path / "t").write_bytes(b"$FL2" + bytes(64))
    with pytest.raises(InputError, match=r"not a readable SPSS file .it crashes"):
        read_table(tmp_path / "t", "label")


def test_keel(tmp_path):
    header = "@relation r\n@attribute a integer[0,9]\n@attribute c {p, n}\n@inputs a\n@outputs c\n"
    (tmp_path / "t").write_text(header + "@data\n4, p\n<null>, n\n")
    np.testing.assert_equal(
        values(read_table(tmp_path / "t", "c")), ({"a": [4, np.nan]}, ["p", "n"])
    )


def test_libsvm_features_that_a_file_lacks_are_zero(run):
    Path("t").write_text("# a note\n+1 1:0.5 7:2\n-1 1:0.5\n+1 7:3\n")
    columns = {"feature1": [0.5, 0.5, 0], "feature7": [2, 0, 3]}
    assert values(read_table("t", "y")) == (columns, ["1", "-1", "1"])
    Path("new").write_text("0 2:1\n")
    assert run("fit t --target y --depth 1 --out m.json")[0] == 0
    assert run("predict m.json new")[1].split() == ["prediction", "-1"]
    assert "100.00%" in run("score m.json t")[1]


@pytest.mark.parametrize(
    "content",
    [
        "1 1:1\n0 2:1\n1 3:1\n",
        "@relation r\n@attribute a real\n@attribute b real\n@attribute y {0,1}\n"
        "@data\n{0 1}\n{2 1}",
    ],
)
def test_a_sparse_file_is_refused_before_it_is_filled(tmp_path, monkeypatch, content):
    (tmp_path / "t").write_text(content)
    assert {each.dtype for each in read_table(tmp_path / "t", "y").columns.values()} == {
        np.dtype(bool)
    }
    monkeypatch.setattr(cells, "MAX_UNSTORED_CELLS", 3)
    with pytest.raises(TooLargeError, match="sparse"):
        read_table(tmp_path / "t", "y")


ROWS = "".join(f"{i % 5},{'uv'[i % 2]},{'ab'[i % 3 > 0]}\n" for i in range(20))


@pytest.mark.parametrize(
    "lines",
    [
        ["How many?,Which?,Would you?"],
        [",Response,Response"],
        ["How many?,Which?,Would you?", ",".join(['"{""ImportId"":""Q""}"'] * 3)],
    ],
)
def test_further_header_lines_are_left_out(tmp_path, lines):
    (path := tmp_path / "t").write_text("\n".join(["n,kind,label", *lines, ROWS]))
    with pytest.warns(DataWarning, match=f"--skip-rows {len(lines)}"):
        guessed = read_table(path, "label")
    assert values(guessed) == values(read_table(path, "label", skip_rows=len(lines)))
    assert len(guessed.labels) == 20


@pytest.mark.parametrize("first", [",rare,a", "3,rare,c", "NA,u,c"])
def test_an_unusual_first_row_is_still_data(tmp_path, first):
    (tmp_path / "t").write_text(f"n,kind,label\n{first}\n{ROWS}")
    assert len(read_table(tmp_path / "t", "label").labels) == 21


def test_a_first_row_that_comes_again_is_data(tmp_path):
    (tmp_path / "t").write_text("kind,label\n" + "u,a\nv,b\nw,b\n" * 20)
    assert read_table(tmp_path / "t", "label", strict=True).labels.tolist() == list("abb" * 20)


def test_numbered_names_beside_a_target_named_like_a_label_are_a_header(tmp_path):
    rows = "".join(f"{5 + row % 3},{row % 4},{'yn'[row % 2]}\n" for row in range(30))
    (tmp_path / "t").write_text(f"0,1,y\n{rows}")
    table = read_table(tmp_path / "t", "y", strict=True)
    assert (list(table.columns), len(table.labels)) == (["0", "1"], 30)


@pytest.mark.parametrize("name", ["$FL2", "%PDF-1", "@relation"])
def test_a_first_name_like_the_start_of_another_format_is_a_name(tmp_path, name):
    (tmp_path / "t").write_text(f"{name},kind,label\n{ROWS}")
    assert list(read_table(tmp_path / "t", "label").columns) == [name, "kind"]


def open_document():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    return buffer.getvalue()


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("CREATE TABLE t (x, label)")
    content = connection.serialize()
    connection.close()
    return content


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("JSON", SURVEY.to_json(orient="records", date_format="iso").encode()),
        ("JSON", SURVEY.to_json(orient="split", indent=1, date_format="iso").encode()),
        ("HTML", SURVEY.to_html().encode()),
        ("XML", b'<?xml version="1.0"?>\n<rows><row label="a"/></rows>\n'),
        ("pickle", pickle.dumps(SURVEY)),
        ("SQLite", database()),
        ("OpenDocument", open_document()),
        ("R data", gzip.compress(b"X\n\0\0\0\3\0\4\3\1")),
        ("Fixed-width", b"  n   school    label\n  1   13+ years     a\n  2   < 9 years     b\n"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name(tmp_path, name, content):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(InputError, match=name):
        read_table(tmp_path / "t.csv", "label")


@pytest.fixture
def predict(run):
    Path("t.csv").write_text("key,x,label\n007,1,=1+1\n#N/A,2,01\n")
    assert run("fit t.csv --target label --types label=categorical --drop key --out m.json")[0] == 0
    return lambda out: run(f"predict m.json t.csv --keep key --proba --out {out}")


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("p.parquet", lambda path: pd.read_parquet(path).to_numpy().tolist()),
        ("p.feather", lambda path: pd.read_feather(path).to_numpy().tolist()),
        ("p.json", lambda path: [list(row.values()) for row in json.loads(path.read_text())]),
        ("p.XLSX", lambda path: openpyxl.load_workbook(path, data_only=True).active.values),
    ],
)
def test_predictions_keep_text_as_text_in_the_format_of_the_suffix(predict, name, read):
    assert predict(name)[0] == 0
    assert list(map(list, read(Path(name))))[-2:] == [["007", "=1+1", 0, 1], ["#N/A", "01", 1, 0]]


def test_delimited_predictions_follow_their_suffix_too(predict):
    assert predict("p.tsv.gz")[0] == 0
    assert gzip.decompress(Path("p.tsv.gz").read_bytes()).splitlines()[1] == b"007\t'=1+1\t0\t1"
    status, _, err = predict("p.sav")
    assert (status, "does not write" in err, Path("p.sav").exists()) == (1, True, False)
