"""The rules that type a column: what each decides, in any order of rows, and that it says so."""

import json
import random
import re
import warnings
from pathlib import Path

import pytest

from obct.data.columns import missing_in, type_of
from obct.data.reading import delimited, read_table
from obct.data.reading.rules import RULES
from obct.errors import InputError

AGES = [str(18 + i * 7 % 50) for i in range(40)]
DAYS = [f"2024-03-{1 + i % 28:02}" for i in range(40)]
TIMES = [f"{6 + i % 4}:30" for i in range(40)]
CASES = {
    # The column's name, its cells, its type, its missing rows, and the warning.
    "a word among numbers": ("x", [*AGES, "ask", "ask"], "numeric", 2, "'ask' in 2 of 42 rows"),
    "below a limit": ("x", [*AGES, *["<5", "<1"] * 5], "numeric", 10, "'<1', '<5' in 10"),
    "mostly one word": ("x", [*DAYS, *["open"] * 200], "date", 200, "'open' in 200"),
    "a word among few times": ("x", [*TIMES, *["shut"] * 5], "time", 5, "not a time"),
    "a day that does not exist": ("x", [*DAYS, "2024-02-30"], "date", 1, "'2024-02-30'"),
    "another unit": ("x", ["$1", "$2", "$3", "€2"], "numeric", 1, "'€2'"),
    "another decimal mark": ("x", ["1.5", "2.5", "3,5"], "numeric", 1, "'3,5'"),
    "both orders": ("x", ["25/01/2024", "01/25/2024"] * 9, "categorical", 0, "both orders"),
    "scores": ("x", ["1:15", "2:30", "3:45", "0:75", "1:90"] * 8, "categorical", 0, "mixture"),
    "codes": ("x", [*AGES, *(f"K{i}" for i in range(25))], "categorical", 0, "mixture"),
    "few numbers": ("x", ["1", "2", "3+"] * 9, "categorical", 0, "few numbers"),
    "one leading zero": ("age", [*AGES, "07"], "numeric", 0, "--types age=categorical"),
    "a padded code": ("ZipCode", ["02134", "10001"] * 9, "categorical", 0, "ZipCode=numeric"),
    "short dates": ("x", ["2.1.24", "23.3.24"], "date", 0, "two digits"),
    "case": ("x", ["Yes", "yes", "no"], "categorical", 0, "'Yes', 'yes', which differ"),
    "spacing": ("x", ["New York", "New\xa0York", "Rome"], "categorical", 0, "case or spacing"),
    "bands and a word": ("x", ["5-9", "10-14", "0-4", "ask"], "ordered", 1, "not a band"),
    "bands that overlap": ("x", ["1-3", "2-4", "0-2"], "categorical", 0, None),
    "bands of two units": ("x", ["1-2 years", "6-11 months"], "categorical", 0, None),
    "a count from one": ("dose", [str(i) for i in range(1, 41)], "numeric", 0, None),
    "zones": ("x", ["2024-01-01T10:00+02:00", "2024-01-02T10:00+01:00"], "date", 0, None),
}


def write(path, name, cells):
    rows = (f'"{cell}",{row % 3},{"ab"[row % 2]}\n' for row, cell in enumerate(cells))
    path.write_text(f"{name},z,label\n" + "".join(rows))
    return path


@pytest.mark.parametrize("case", CASES)
def test_each_column_reads_alike_in_any_order_and_on_either_path(tmp_path, monkeypatch, case):
    name, cells, kind, n_missing, warning = CASES[case]
    shuffled, found = random.Random(0).sample(cells, len(cells)), []
    for order, small_file in ((cells, 2**20), (cells[::-1], 2**20), (cells, 0), (shuffled, 0)):
        monkeypatch.setattr(delimited, "SMALL_FILE", small_file)
        with warnings.catch_warnings(record=True, action="always") as caught:
            column = read_table(write(tmp_path / "t.csv", name, order), "label").columns[name]
        assert (type_of(column), missing_in(column).sum()) == (kind, n_missing)
        assert [warning in str(each.message) for each in caught] == [True] * bool(warning)
        found.append(sorted(zip(order, map(str, column.tolist()), strict=True)))
    assert found[1:] == found[:-1]
    if warning:
        with pytest.raises(InputError, match="--strict"):
            read_table(tmp_path / "t.csv", "label", strict=True)


@pytest.mark.parametrize(
    "bands",
    [
        ["5-9", "10-14", "100-104"],
        ["Under 18", "18 to 24", "25 to 64", "65 or older"],
        ["0", "1–2", "3–5", "6+"],
        ["Less than $10,000", "$10,000 - $99,999", "$100,000 or more"],
        ["<1 year", "1-2 years", "3-10 years", "11+ years"],
        ["0.5-0.9", "1.0-1.4", ">1.5"],
    ],
)
def test_bands_are_in_the_order_of_their_numbers(tmp_path, bands):
    column = read_table(write(tmp_path / "t.csv", "x", sorted(bands)), "label").columns["x"]
    assert list(column.scale.levels) == bands


def test_an_abandoned_column_is_read_again_if_its_words_have_no_labels(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "SMALL_FILE", 0)
    monkeypatch.setattr(delimited, "BLOCK", 2000)
    rows = [*(f"word{i},\n" for i in range(5000)), *["u,a\n", "v,b\n"] * 9]
    (tmp_path / "t.csv").write_text("x,label\n" + "".join(rows))
    with pytest.warns(UserWarning, match="Dropped 5,?000 rows"):
        assert read_table(tmp_path / "t.csv", "label").columns["x"].tolist() == ["u", "v"] * 9


def test_a_declared_type_that_no_cell_has_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"'x' has 'u' on line 2, and no cell that is a date"):
        read_table(write(tmp_path / "t.csv", "x", "uv"), "label", types={"x": "date"})


def test_a_mark_can_be_given_for_one_column(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("age,pay,label\n31,-9.0,fire\nLost,5,Lost\n45,7,Lost\n")
    table = read_table(path, "label", missing=["AGE=Lost", "pay=-9"])
    assert [missing_in(each).tolist() for each in table.columns.values()] == [[0, 1, 0], [1, 0, 0]]
    assert table.labels.tolist() == ["fire", "Lost", "Lost"]
    with pytest.warns(UserWarning, match="Dropped 2 rows .* marks 'Lost' .* COLUMN=Lost"):
        read_table(path, "label", missing=["Lost"])


def test_labels_that_differ_only_by_their_spaces_stay_apart_with_a_warning(tmp_path):
    (tmp_path / "t.csv").write_text("x,label\n1,not sure\n2,not  sure\n3,yes\n")
    with pytest.warns(UserWarning, match="'not  sure', 'not sure' differ only by case or spacing"):
        assert len(read_table(tmp_path / "t.csv", "label").classes) == 3


def test_many_long_names_make_one_short_warning(tmp_path):
    names = [f"Question {i}: " + "how often did you " * 9 for i in range(100)]
    (tmp_path / "t.csv").write_text(",".join([*names, "x,label\n"]) + "," * 100 + "1,a\n")
    with pytest.warns(UserWarning, match="no values.* and 94 more") as caught:
        read_table(tmp_path / "t.csv", "label")
    assert [len(str(each.message)) < 400 for each in caught] == [True]


def test_obct_columns_shows_the_decisions_and_its_flags_change_them(run):
    rows = (
        f"{7 * i},0{age},{day},{i % 2}\n"
        for i, (age, day) in enumerate(zip(AGES, DAYS, strict=True))
    )
    Path("t.csv").write_text("id,width,day,label\n" + "".join(rows) + "999,5,late,1\n")
    status, out, _ = run("columns t.csv")
    assert status == 0
    assert re.search(r"day +date +dates +1 +1: 'late' +--types day=categorical", out)
    before = json.loads(run("columns t.csv --target label --json")[1])["columns"]
    assert [each["type"] for each in before] == ["left out", "numeric", "date", "target"]
    flags = " ".join(each["flag"] for each in before)
    after = json.loads(run(f"columns t.csv --target label --json --strict {flags}")[1])["columns"]
    assert [each["type"] for each in after] == ["numeric", "categorical", "categorical", "target"]


def test_a_model_reads_odd_cells_as_its_fit_did(run):
    rows = [f"{age},{'old' if int(age) > 40 else 'young'}\n" for age in AGES] + ["ask,old\n"] * 3
    Path("t.csv").write_text("age,label\n" + "".join(rows))
    Path("one.csv").write_text("age\nask\n")
    assert run("fit t.csv --target label --depth 1 --out m.json")[0] == 0
    assert run("predict m.json one.csv")[1].split() == ["prediction", "old"]
    assert run("predict m.json one.csv --strict")[0] == 1
    assert run("verify m.json t.csv")[0] == 0


@pytest.mark.parametrize(
    "command",
    [
        "verify m.json odd.csv",
        "alternatives m.json odd.csv",
        "alternatives m.json t.csv --rows odd.csv",
    ],
)
def test_strict_holds_for_every_file_of_a_command(run, command):
    rows = "".join(f"{age},{'old' if int(age) > 40 else 'young'}\n" for age in AGES)
    Path("t.csv").write_text(f"age,label\n{rows},old\n")
    Path("odd.csv").write_text(f"age,label\n{rows}ask,old\n")
    assert run("fit t.csv --target label --depth 1 --out m.json")[0] == 0
    assert run(command)[0] == 0
    status, _, error = run(command, "--strict")
    assert status == 1
    assert "nothing may be assumed. (1) Column 'age' has 'ask'" in error


def test_the_manual_lists_the_rules_in_their_order():
    page = (Path(__file__).parents[2] / "docs/files.md").read_text()
    listed = re.findall(r"(?m)^\| \d+ \| \*\*(.+?)\*\*", page)
    assert [each.lower() for each in listed] == [rule.why for rule in RULES]
