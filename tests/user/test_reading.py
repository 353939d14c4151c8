"""Files as people save them give the clean file's table, or a message that names the cause."""

import bz2
import datetime
import gzip
import io
import lzma
import subprocess
import sys
import unicodedata
import warnings
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

from obct.data.columns import missing_in, type_of
from obct.data.reading import (
    DataWarning,
    FileOptions,
    Training,
    delimited,
    read_rows,
    read_table,
    source,
)
from obct.errors import InputError

CLEAN = """\
site,city,income,cover,member,label
A07,Zürich,1200.5,None,true,yes
A12,São Paulo,,NA,false,no
A07,Köln,-4300.25,Full,true,yes
B20,Zürich,1234567,None,false,no
"""
COLUMNS = {
    "site": ["A07", "A12", "A07", "B20"],
    "city": ["Zürich", "São Paulo", "Köln", "Zürich"],
    "income": [1200.5, np.nan, -4300.25, 1234567.0],
    "cover": ["None", "NA", "Full", "None"],
    "member": ["true", "false", "true", "false"],
}
LABELS = ["yes", "no", "yes", "no"]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SPACES = """\
site city income cover member label
A07 Zürich 1200.5 None true yes
A12 "São Paulo" NA NA false no
A07 Köln -4300.25 Full true yes
B20 Zürich 1234567 None false no
"""
ARFF = """\
% A note
@RELATION loans
@attribute site {A07, A12, B20}
@attribute 'city' string
@ATTRIBUTE income REAL
@attribute cover{None,NA,Full}
@attribute member {true,false}
@attribute label {yes,no}

@data
A07,Zürich,1200.5,None,true,yes
% Another
A12, 'São Paulo', ?, "NA", false, no
{1 'Köln', 2 -4300.25, 3 Full}
B20,Zürich,1234567,None,false,no
"""


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=["small", "large"])
def read(request, tmp_path, monkeypatch):
    if request.param == "large":  # as Arrow reads it, a line or two at a time
        monkeypatch.setattr(delimited, "SMALL_FILE", 0)
        monkeypatch.setattr(delimited, "BLOCK", 20)

    def read(content, target="label", **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, target, **options)

    return read


def assert_clean(table):
    np.testing.assert_equal({name: each.tolist() for name, each in table.columns.items()}, COLUMNS)
    assert list(table.labels) == LABELS


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.encode("utf-16"),
    "utf16 without a mark": CLEAN.encode("utf-16-le"),
    "utf32": CLEAN.encode("utf-32"),
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(**{"a/loans.csv": CLEAN, "__MACOSX/a/._loans.csv": "x", "README.txt": "x"}),
    "arff": ARFF,
    "arff with remarks": ARFF.replace("no\n", "no % it's so\n").replace("REAL", "REAL % in €"),
    "arff with tabs": ARFF.replace(
        "A07,Zürich,1200.5,None,true,", "A07\tZürich 1200.5 'None' true "
    ),
    "packed arff": gzip.compress(ARFF.encode("utf-8-sig")),
    "separated by a space": SPACES,
    "aligned with spaces": SPACES.replace(" ", "   ").replace("o   P", "o P").replace("\n", " \n "),
    "spaces and decimal commas": SPACES.replace(".", ","),
    "end-of-file mark": CLEAN + "\x1a",
    "pipes": CLEAN.replace(",", "|"),
    "decimal commas": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "thousands commas": CLEAN.replace("1234567", '"1,234,567"').replace("1200.5", '"1,200.5"'),
    "lakhs": CLEAN.replace("1234567", '"12,34,567"'),
    "thousands points": SEMICOLONS.replace("1234567", "1.234.567").replace("1200", "1.200"),
    "thousands spaces": SEMICOLONS.replace("1234567", "1\xa0234\xa0567"),
    "accountants": CLEAN.replace("-4300.25", "($4300.25)").replace("1200.5", "$1200.50"),
    "minus sign": CLEAN.replace("-", "−"),
    "exponent": CLEAN.replace("1234567", "1.234567E+06"),
    "title": "Loans, by city; 2024\n\n" + CLEAN,
    "padded title": "Loans,,,,,\n,,,,,\n" + CLEAN,
    "details naming the target": "Target,label\nRows,4\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n  \n,,,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators below the header": CLEAN.replace("yes", "yes,").replace("no\n", "no,\n"),
    "trailing separator in the header": CLEAN.replace("label", "label,"),
    "spaces": CLEAN.replace(",", " , ").replace("Köln", '"Köln"'),
    "boolean case": CLEAN.replace("true", "TRUE", 1).replace("false", "False"),
    **{
        f"missing as {mark}": CLEAN.replace(",,", f",{mark},")
        for mark in ("NA", "n/a", "NaN", "NULL", "None", "?", "-", ".", "#N/A", "#DIV/0!")
    },
}


@pytest.mark.parametrize("name", SAME)
def test_gives_the_clean_table_without_a_word(read, name):
    assert_clean(read(SAME[name]))


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.encode("cp1252"), "Line 2 .* Windows-1252 .*text_encoding"),
        (CLEAN + "1,Bern,5,Full,true,\n", "Dropped 1 row with an empty label .* line 6"),
        (CLEAN.replace("label\n", "label\n,,-,,,\n"), "1 row from line 2 as part of the header"),
        (CLEAN + "Total,,1231467.25,,,4\n", "Line 6 .* totals"),
        (CLEAN.replace("B20,", CLEAN.split()[0] + "\nB20,"), "Line 5 repeats the header"),
    ],
)
def test_gives_the_clean_table_with_a_warning(read, content, warning):
    with pytest.warns(DataWarning, match=warning):
        assert_clean(read(content))


def column(*cells, separator=","):
    rows = (f"{cell}{separator}{'ab'[row % 2]}\n" for row, cell in enumerate(cells))
    return f"x{separator}label\n" + "".join(rows)


@pytest.mark.parametrize(
    ("content", "message", "options", "values"),
    [
        (column("1.234", 5, separator=";"), "'x'.* line 2.*--decimal", {"decimal": ","}, [1234, 5]),
        (column(5, "1,234", separator="\t"), "line 3.*--decimal", {"decimal": ","}, [5, 1.234]),
        (
            column(1, 2, "unknown"),
            "'x'.* line 4.*--missing",
            {"missing": "unknown"},
            [1, 2, np.nan],
        ),
        (column(1, 2, "b"), "'b' in 1 of 3 rows", {"types": {"x": "categorical"}}, ["1", "2", "b"]),
        (column(1, 2, "inf"), "--missing x=inf", {"missing": ["x=inf"]}, [1, 2, np.nan]),
        (column("07", 12), "--types x=categorical", {"types": {"x": "numeric"}}, [7, 12]),
        (column("Yes", "yes"), "only by case", {"types": {"x": "categorical"}}, ["Yes", "yes"]),
        (column("1.2.24"), "--date-order dmy", {"date_order": "dmy"}, ["2024-02-01"]),
        (
            column("Москва", "Омск").encode("cp1251"),
            "Line 2 .*--text-encoding",
            {"text_encoding": "cp1251"},
            ["Москва", "Омск"],
        ),
        (column(1, 2, separator="~"), "'label'.*--separator", {"separator": "~"}, [1, 2]),
    ],
)
def test_strict_refuses_until_an_option_settles_it(read, content, message, options, values):
    with pytest.raises(InputError, match=message):
        read(content, strict=True)
    np.testing.assert_equal(read(content, strict=True, **options).columns["x"].tolist(), values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("x,label\n", "no rows"),
        ("label\na\n", "no column to split on"),
        ("x,lable\n1,a\n", "no column 'label'.*--target.*did you mean 'lable'"),
        ("label,y,label\n1,2,a\n", "repeats the target 'label' in columns 1 and 3"),
        ("x,y,label\n1,2,a\n1,b\n", "Line 3 has 2 cells but the header has 3"),
        ("x,label\n1,a\n1,5,b\n", "Line 3 has 3 cells but the header has 2"),
        ('x,label\n1,a\n2,"b\n3,c\n', "quote on line 3"),
        ("1,2,a\n3,4,b\n", "no column 'label'.*--header-line"),
        ("x,label\n1,\n", "no labels"),
        (column(*(f"n{i}" for i in range(1001))), "limit of 1000 categories, only 'x'"),
        ("x,label\n" + "".join(f"1,{i / 7}\n" for i in range(30)), "continuous.*label=categorical"),
        ("x,label\n" + "".join(f"1,c{i}\n" for i in range(257)), "limit of 256"),
        (CLEAN.encode().replace("ö".encode(), b"\xf6"), "Line 4 is not UTF-8"),
        (b"PK\x03\x04 cut short", "not a readable Excel"),
        (b"\xd0\xcf\x11\xe0 cut short", "not a readable Excel"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-20], "not a readable .* archive"),
        (zipped(train=CLEAN, test=CLEAN), "2 files .*'train', 'test'"),
        (ARFF.replace("B20,Z", "Z"), "Line 15 has 5 values"),
        (ARFF.replace("3 Full", "6 Full"), "Line 14 has '6 Full'"),
        (ARFF.replace("REAL", "relational"), "Line 5 is no numeric"),
        ("x,label\n1,a\n2,東町\n".encode("shift_jis"), "^(?!.*cp12).*Line 3 .*--text-encoding"),
        (",".join(f"m{i}" for i in range(40)) + ",outcome\n" + "1," * 40 + "a", "'m0'.*'outcome'"),
        (b"PAR1\x15 cut short", "not a readable Parquet"),
        (b"\x7fELF\2\1\1\0\0\0", "does not read the .csv format"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "warning", "values"),
    [
        (column('"1,234"', 5), "decimal point.*--decimal ,", [1234, 5]),
        (column("1,234", 5, separator=";"), "decimal comma.*--decimal .", [1.234, 5]),
        (column(1, 2, 1, "3+", "3+"), "read as categories", ["1", "2", "1", "3+", "3+"]),
        (column(*"abcdefghijkl"), "like an id", list("abcdefghijkl")),
        ("x,label\n1,NA\n2,yes\n", "'NA' .* a class.*--missing NA", [1, 2]),
        ("x,y,x,x.1,label\n1,2,3,4,a\n", "column 3 as 'x.2'", [1]),
        ('x,y,label\n1,"u,a\n2,v,b\n3,"w,a\n4,v,b\n', "quote on line 2 .* line 4", [1, 4]),
        ("x,label\n1,Yes\n2,yes\n", "'Yes', 'yes' differ only by case", [1, 2]),
        ("x,label\n1,0\n2,NA\n3,1\n", "Dropped 1 row", [1, 3]),
    ],
)
def test_doubts_are_voiced(read, content, warning, values):
    with pytest.warns(DataWarning, match=warning):
        assert read(content).columns["x"].tolist() == values


def test_one_column_settles_the_decimal_mark_of_another(read):
    assert read("x;y;label\n1.234;0,5;a\n").columns["x"][0] == 1234
    assert read("x;y;label\n1.234;0.5;a\n").columns["x"][0] == 1.234


def test_a_padded_number_among_fractions_is_no_code(read):
    assert list(read(column("05", "1.5")).columns["x"]) == [5, 1.5]


def test_labels_keep_their_spelling(read):
    assert list(read("x,label\n1,-\n2,None\n3,007\n").labels) == ["-", "None", "007"]
    assert list(read("x,label\n1,1.0\n2,1\n3,-1\n").labels) == ["1", "1", "-1"]


def test_a_file_without_a_header(read):
    table = read("1,u,a\n2,v,b\n", "column3", header_line=0, drop=["column2"])
    assert {name: list(each) for name, each in table.columns.items()} == {"column1": [1, 2]}


@pytest.mark.parametrize(
    "options",
    [{"separator": ";;"}, {"decimal": "x"}, {"text_encoding": "hex"}, {"header_line": -1}],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        FileOptions(**options)


def test_the_models_types_override_what_the_cells_suggest(tmp_path):
    (tmp_path / "new.csv").write_text("Income,code\nNA,120\n")
    training = Training({"code": "categorical", "income": "numeric"})
    columns = read_rows(tmp_path / "new.csv", training).columns
    assert columns["code"].tolist() == ["120"]
    assert np.isnan(columns["income"][0])


def test_parquet(tmp_path):
    frame = pd.DataFrame({**COLUMNS, "label": LABELS}, index=[5, 3, 9, 1])
    frame = frame.assign(member=frame.member == "true").astype({"city": "category"})
    frame.astype({"income": "float32"}).to_parquet(tmp_path / "data.parquet")
    assert_clean(read_table(tmp_path / "data.parquet", "label"))


def test_excel(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", datetime.date(2024, 1, 31)])
    sheet = book.create_sheet("Loans")
    for row in (["Loans by city"], [], [*COLUMNS, "label"]):
        sheet.append(row)
    for site, city, income, cover, member, label in zip(*COLUMNS.values(), LABELS, strict=True):
        income = None if np.isnan(income) else income
        sheet.append([site, city, income, cover, member == "true", label])
    path = tmp_path / "data.xlsx"
    book.save(path)
    assert_clean(read_table(path, "label"))

    notes = book.create_sheet("Dictionary")
    for name in ["label", *COLUMNS]:
        notes.append([name, "What it means"])
    sheet.cell(1_048_576, 16_384).number_format = "0.0"  # a style alone stretches the sheet
    book.save(path)
    with pytest.warns(DataWarning, match=r"'Loans' or 'Dictionary'.*--sheet"):
        assert_clean(read_table(path, "label"))

    assert_clean(read_table(path, "label", sheet="Loans"))


@pytest.mark.parametrize("seed", range(20))
def test_numbers_survive_any_style(read, seed):
    random = np.random.default_rng(seed)
    values = np.round(random.normal(size=8) * 10.0 ** random.integers(0, 8), 2)
    group, decimal = [(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ",")][seed % 5]
    style = str.maketrans({",": group, ".": decimal})
    with warnings.catch_warnings(action="error"):
        table = read(column(*(f"{v:,.2f}".translate(style) for v in values), separator=";"))
    assert list(table.columns["x"]) == list(values)


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress, lambda data: zipped(table=data)])
@pytest.mark.parametrize("limit", ["MAX_UNPACKED", "MAX_INFLATED"])
def test_an_archive_has_a_size_limit(read, monkeypatch, pack, limit):
    monkeypatch.setattr(source, "MAX_RATIO", 0)
    monkeypatch.setattr(source, limit, len(CLEAN.encode()))
    assert_clean(read(pack(CLEAN.encode())))
    with pytest.raises(InputError, match="unpacks to more than"):
        read(pack(CLEAN.encode() + b"\n"))


@pytest.mark.parametrize(
    ("kind", "cells", "values"),
    [
        ("date", ["2024-01-31", "NA", "1850/2/3"], ["2024-01-31", None, "1850-02-03"]),
        ("date", ["31/01/2024", "02/03/2024"], ["2024-01-31", "2024-03-02"]),
        ("date", ["1/31/2024 12:05 AM", "2/3/2024"], ["2024-01-31 00:05:00", "2024-02-03"]),
        ("date", ["31.01.2024", "3 Sept 2024"], ["2024-01-31", "2024-09-03"]),
        ("date", ['"Wed, Jan 31, 2024"', "03FEB2024"], ["2024-01-31", "2024-02-03"]),
        ("date", ["2024-02", "Dec-2015", "2024Q3"], ["2024-02-01", "2015-12-01", "2024-07-01"]),
        ("date", ["2024/02", "03/2024", "2024M04"], ["2024-02-01", "2024-03-01", "2024-04-01"]),
        ("date", ["Q2 2024", "20240131T100005"], ["2024-04-01", "2024-01-31 10:00:05"]),
        ("date", ["Mon Jan  1 10:00:00 +0100 2024"], ["2024-01-01 10:00:00+01:00"]),
        ("date", ["2024-01-31T10:00", "NaT"], ["2024-01-31 10:00:00", None]),
        ("date", ["2024-01-31 10:00:00.000000001"], ["2024-01-31 10:00:00.000000001"]),
        (
            "date",
            ["2024-01-31T10:00:00+01:00", "2024-07-31T10:00:00+0200", "2024-01-31 10:00:00Z"],
            ["2024-01-31 09:00:00+00:00", "2024-07-31 08:00:00+00:00", "2024-01-31 10:00:00+00:00"],
        ),
        ("time", ["9:30", "1:05:09 pm", "23:59:59.5"], ["09:30:00", "13:05:09", "23:59:59.5"]),
        ("duration", ["0:30:00", "36:00:00"], ["00:30:00", "1 day 12:00:00"]),
        ("duration", ["-1 days +23:00:00", "2 days", "PT90M"], ["-01:00:00", "2 days", "01:30:00"]),
        ("exact", [2**53 + 1, "", -(2**62) - 1], [str(2**53 + 1), None, str(-(2**62) - 1)]),
        ("exact", [10**30 + 1, 5], [str(10**30 + 1), "5"]),
        ("exact", ["1.00000000000000000001", "1"], ["1.00000000000000000001", "1"]),
        ("numeric", ["0.10000000000000000555", "2"], [0.1, 2]),
        ("numeric", [2**53, "1e300"], [2**53, 1e300]),
        ("categorical", ["1.2.3", "1.0.11"], ["1.2.3", "1.0.11"]),
        ("categorical", ["2012-13", "2013-14"], ["2012-13", "2013-14"]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_ordered_values_keep_their_own_form(read, kind, cells, values):
    found = read(column(*cells)).columns["x"]
    assert (type_of(found), found.tolist()) == (kind, values)


def test_a_spreadsheets_months_are_dates(read):
    with pytest.warns(DataWarning, match="two digits"):
        assert read(column("Dec-99", "Jan-24")).columns["x"].tolist() == [
            "1999-12-01",
            "2024-01-01",
        ]


def test_intervals_are_in_the_order_of_their_ends(read):
    found = read(column('"(10, 20]"', "nan", '"(5, 10]"', '"(-inf, 5]"')).columns["x"]
    assert found.scale.levels == ("(-inf, 5]", "(5, 10]", "(10, 20]")
    assert found.tolist() == ["(10, 20]", None, "(5, 10]", "(-inf, 5]"]


def test_arff_states_the_order_of_its_dates(read):
    header = '@relation r\n@attribute x date "dd/MM/yyyy"\n@attribute label {a}\n@data\n'
    assert read(f"{header}05/01/2024,a").columns["x"].tolist() == ["2024-01-05"]


@pytest.mark.parametrize("separator", " \t,")
def test_a_backslash_escapes_a_quote_only_where_r_put_it(read, separator):
    cells = [r'"say \"hi\" twice"', r'"5\""', '"C:\\"', r'"a\""b"']
    content = "".join(f'{cell}{separator}"label"\n' for cell in ['"x"', *cells])
    found = read(content, header_line=1).columns["x"].tolist()
    assert found == ['say "hi" twice', '5"', "C:\\", 'a\\"b']


def test_ambiguous_dates_are_voiced_unless_settled(read):
    content = column("01/02/2024", "03/04/2024")
    with pytest.warns(DataWarning, match="'01/02/2024' on line 2.* ambiguous.*--date-order dmy"):
        assert read(content).columns["x"].tolist() == ["2024-01-02", "2024-03-04"]
    assert read(content, date_order="dmy").columns["x"].tolist() == ["2024-02-01", "2024-04-03"]
    settled = read("x,y,label\n01/02/2024,13/02/2024,a\n")
    assert settled.columns["x"].tolist() == ["2024-02-01"]
    assert read(column("24-01-31"), date_order="ymd").columns["x"].tolist() == ["2024-01-31"]


def test_numbers_are_dates_if_declared(read):
    assert read(column(20240131, 20240201), types={"x": "date"}).columns["x"].tolist() == [
        "2024-01-31",
        "2024-02-01",
    ]
    content = "due_date,label\n45322,a\n45323.5,b\n"
    assert read(content).columns["due_date"].tolist() == [45322, 45323.5]
    with pytest.warns(DataWarning, match="'45322' on line 2.* count of days"):
        found = read(content, types={"due_date": "date"}).columns["due_date"]
    assert found.tolist() == ["2024-01-31", "2024-02-01 12:00:00"]


def test_one_warning_covers_all_columns_with_one_doubt(read):
    with pytest.warns(DataWarning, match="'pay'.*'debt'") as caught:
        table = read('pay,debt,label\n"$83,790","$7,705",a\n')
    assert (len(caught), table.columns["debt"].tolist()) == (1, [7705])


HEADERLESS = "".join(
    f"{20 + i * 7 % 9},{i % 4},{'uv'[i % 2]},{'ab'[i % 3 > 0]}\n" for i in range(20)
)


@pytest.mark.parametrize("title", ["", "|a title\n", "A title,,,\n"])
@pytest.mark.parametrize("target", ["label", "b", "u"])
def test_a_missing_header_is_noticed(read, title, target):
    with warnings.catch_warnings(action="ignore"):
        with pytest.raises(InputError, match="--header-line 0 --target column4"):
            read(title + HEADERLESS, target)
        table = read(title + HEADERLESS, "column4", header_line=0)
    assert (len(table.labels), table.columns["column1"][0]) == (20, 20)


@pytest.mark.parametrize("header", ["0,1,2,3", "1,2,3,0", "2019,2024,u,label", "a,b,u,v"])
def test_numbers_and_values_can_be_names(read, header):
    assert len(read(f"{header}\n{HEADERLESS}", header.split(",")[-1]).labels) == 20


@pytest.mark.parametrize("separator", [" ", "\t", ",", ";"])
def test_the_row_names_of_r_are_an_index(read, separator):
    lines = ['"x" "label"', '"Fiat" 4 "a"', '"Volvo" NA "b"', '"Lotus" 4.5 "a"']
    with pytest.warns(DataWarning, match="'column1' .a row index."):
        table = read("\n".join(lines).replace(" ", separator))
    np.testing.assert_equal(table.columns, {"x": [4, np.nan, 4.5]})


@pytest.mark.parametrize(
    ("name", "cell", "reason"),
    [
        ("", lambda i: 3 * i, "a row index"),
        ("Unnamed: 0", lambda i: 7 * i % 41, "a row index"),
        ("dose", lambda i: i + 1, None),
        ("PassengerId", lambda i: 7 * i % 41, "an id"),
        ("id", lambda i: 2**60 + 3 * i, "an id"),
        ("id", lambda i: i * i if i else "3a", "an id"),
        ("reason", lambda i: f"R{i}" * (i < 15), None),
        ("loan", lambda i: f"LP{i:05d}", "an id"),
        ("account no", lambda i: f"{i * i:05d}", "an id"),
        ("remark", lambda i: f"Called back on day {i}", "free text"),
        ("year", lambda i: 1980 + i, None),
        ("age", lambda i: 18 + i, None),
        ("paid", lambda i: i * i, None),
        ("price index", lambda i: 100 + 2 * i, None),
        ("store_id", lambda i: i % 7, None),
        ("town", lambda i: f"T{i % 25}", None),
        ("day", lambda i: datetime.date(2024, 1, 1) + datetime.timedelta(i), None),
    ],
)
def test_ids_are_left_out_unless_declared(read, name, cell, reason):
    content = f"{name},z,label\n" + "".join(f"{cell(i)},{i % 3},{i % 2}\n" for i in range(40))
    name = name or "column1"
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = read(content)
    assert table.left_out == ({name: reason} if reason else {})
    assert (name in table.columns, len(caught)) == (not reason, bool(reason))
    assert all(f"{name}=" in str(each.message) for each in caught)
    assert name in read(content, types={name: "categorical"}).columns
    with warnings.catch_warnings(action="ignore"):
        assert name in read(content, keep=[name]).columns


def test_parquet_keeps_every_ordered_type(tmp_path):
    stamps = pd.to_datetime(["2024-01-31 10:00:00", None])
    frame = pd.DataFrame(
        {
            "day": [datetime.date(2024, 1, 31), None],
            "stamp": stamps,
            "zoned": stamps.tz_localize("+05:30"),
            "clock": [datetime.time(9, 30), None],
            "wait": pd.to_timedelta(["36h", None]),
            "big": pd.array([2**63 + 1, None], "UInt64"),
            "price": [Decimal("1.10"), None],
            "long": [Decimal("1.00000000000000000001"), None],
            "grade": pd.Categorical(["low", None], ["low", "high"], ordered=True),
            "month": pd.PeriodIndex(["2024-02", None], freq="M"),
            "label": ["a", "b"],
        }
    )
    frame.to_parquet(tmp_path / "data.parquet")
    columns = read_table(tmp_path / "data.parquet", "label").columns
    assert {name: (type_of(each), each.tolist()[0]) for name, each in columns.items()} == {
        "day": ("date", "2024-01-31"),
        "stamp": ("date", "2024-01-31 10:00:00"),
        "zoned": ("date", "2024-01-31 10:00:00+05:30"),
        "clock": ("time", "09:30:00"),
        "wait": ("duration", "1 day 12:00:00"),
        "big": ("exact", str(2**63 + 1)),
        "price": ("numeric", 1.1),
        "long": ("exact", "1.00000000000000000001"),
        "grade": ("ordered", "low"),
        "month": ("period", "2024-02"),
    }
    assert columns["grade"].scale.levels == ("low", "high")
    assert all(missing_in(each).tolist() == [False, True] for each in columns.values())


def test_parquet_periods_and_intervals_need_no_pandas_beforehand(tmp_path):
    """In this process, writing the file has already taught Arrow their types."""
    months = pd.period_range("2024-01", periods=2, freq="M")
    frame = pd.DataFrame({"month": months, "band": pd.interval_range(9, 11), "label": ["a", "b"]})
    frame.to_parquet(tmp_path / "data.parquet")
    script = (
        "from obct.data.reading import read_table; "
        "print(*(each.tolist() for each in read_table('data.parquet', 'label').columns.values()))"
    )
    shown = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert shown == "['2024-01', '2024-02'] ['(9, 10]', '(10, 11]']\n"


def test_excel_dates_times_and_durations(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["day", "clock", "wait", "label"])
    book.active.append(
        [datetime.date(2024, 2, 1), datetime.time(9, 30), datetime.timedelta(1.5), "a"]
    )
    book.save(tmp_path / "data.xlsx")
    columns = read_table(tmp_path / "data.xlsx", "label").columns.values()
    assert [(type_of(each), *each.tolist()) for each in columns] == [
        ("date", "2024-02-01"),
        ("time", "09:30:00"),
        ("duration", "1 day 12:00:00"),
    ]
