"""`obct predict` gives each row its line, and reads a new file as the training file was read."""

import csv
import datetime
import random
from pathlib import Path

import openpyxl
import pytest

from obct.data.reading import delimited

TRAINING = "age,colour,label\n" + "".join(
    f"{age},{'rg'[age % 2]},{'young' if age < 40 else 'old'}\n" for age in range(20, 60, 3)
)


@pytest.fixture(params=[0, delimited.SMALL_FILE], ids=["large", "small"])
def predict(request, run, monkeypatch):
    monkeypatch.setattr(delimited, "SMALL_FILE", request.param)
    monkeypatch.setattr(delimited, "BLOCK", 5)

    def predict(content, flags="", training=TRAINING, fit_flags="--target label"):
        Path("training.csv").write_text(training)
        assert run(f"fit training.csv --depth 1 --quiet --out model.json {fit_flags}")[0] == 0
        if content is not None:
            Path("new.csv").write_text(content)
        _, out, err = run(f"predict model.json new.csv {flags}")
        return [",".join(row) for row in csv.reader(out.splitlines())][1:], err

    return predict


@pytest.mark.parametrize(
    ("content", "lines", "warning"),
    [
        ("age,colour\n30,r\n,\n60,g\n", ["young", "", "old"], "Line 3 has no data"),
        ("age,colour\n,\n,\n60,g\n", ["", "", "old"], "Line 2 has no data"),
        ("age,colour\n30,r\nage,colour\n60,g\n", ["young", "", "old"], "repeats the header"),
        ("age,colour\n30,r\n60,g\n,\n,\n", ["young", "old"], "after line 3"),
        ("age,colour\n30,r\n\n60,g\n\n", ["young", "old"], "Line 3 is blank"),
    ],
)
def test_rows_without_data_shift_nothing(predict, content, lines, warning):
    found, err = predict(content)
    assert found == lines
    assert warning in err


@pytest.mark.parametrize(
    "content", ['age\n30\n""\n60\n', "age\n30\n\n60\n\n", "age,x\n30,1\n,1\n60,1"]
)
def test_a_missing_value_gets_a_prediction(predict, content):
    training = TRAINING + ",r,old\n" * 3
    assert predict(content, training=training)[0] == ["young", "old", "old"]


def test_kept_columns_and_probabilities_have_the_same_gaps(predict):
    lines, _ = predict("key,age\n01,30\n,\n02,60.0\n", "--keep key --keep age --proba")
    assert lines == ["01,30,young,0,1", ",,,,", "02,60.0,old,1,0"]


def test_an_empty_row_of_a_sheet_gets_a_line(predict):
    book = openpyxl.Workbook()
    for row in (["age", "colour"], [30, "r"], [], [60, "g"]):
        book.active.append(row)
    book.save("new.csv")
    assert predict(None)[0] == ["young", "", "old"]


def test_faults_in_other_columns_do_not_matter(predict):
    assert predict("x,age,x,y\n1,30,inf,$1\nu,60,2,€1\n")[0] == ["young", "old"]


@pytest.mark.parametrize("content", ["no,30,r\nno,60,g\n", "30,r\n60,g\n"])
def test_a_model_knows_that_it_had_no_header(predict, content):
    training = "".join(f"{age > 40},{age},r\n" for age in range(20, 60, 3))
    fit_flags = "--header-line 0 --target column1"
    assert predict(content, "", training, fit_flags) == (["False", "True"], "")


def test_a_model_remembers_the_order_of_day_and_month(predict):
    training = "day,label\n25/01/2024,early\n26/02/2024,early\n27/06/2024,late\n28/07/2024,late\n"
    assert predict("day\n01/12/2024\n12/01/2024\n", training=training) == (["late", "early"], "")
    lines, err = predict("day\n01/13/2024\n", training=training)
    assert (lines, "training file was read day first" in err) == (["early"], True)


def test_integers_above_2_to_the_53_stay_apart(predict):
    training = "n,label\n" + "".join(f"{2**60 + i},{'ab'[i > 2]}\n" for i in range(6))
    assert predict(f"n\n{2**60 + 2}\n{2**60 + 3}\n5\n", training=training)[0] == ["a", "b", "a"]


def test_intervals_keep_their_order(predict):
    training = 'x,label\n"(0, 5]",a\n"(5, 10]",a\n"(10, 20]",b\n"(20, 100]",b\n'
    assert predict('x\n"(5, 10]"\n"(10, 20]"\n', training=training)[0] == ["a", "b"]


def test_verbatim_puts_no_apostrophe_before_a_sign(predict):
    training = "x,label\n1,+ve\n2,-ve\n"
    assert predict("x\n1\n", training=training)[0] == ["'+ve"]
    assert predict("x\n1\n", "--verbatim", training)[0] == ["+ve"]


def passengers(r):
    for number in range(1, 401):
        sex, prefix = r.choice(["male", "female"]), r.choice(["", "", "", "PC ", "A/5 "])
        yield {
            "PassengerId": number,
            "label": int(sex == "female"),
            "Name": f'Family{number}, Mx. First ("Nick")',
            "Sex": sex,
            "Age": r.choice(["", r.randint(1, 80), 0.42]),
            "Ticket": f"{prefix}{r.randint(10_000, 10_300)}",
            "Cabin": r.choice(["", "", f"C{r.randint(1, 250)}"]),
        }.items()


def defendants(r):
    for number in range(1500):
        priors, day = (
            r.randint(0, 9),
            datetime.date(2013, 1, 1) + datetime.timedelta(r.randint(0, 700)),
        )
        yield [
            ("id", 3 * number + r.randint(0, 2)),
            ("name", f"first{number} last{number}"),
            ("first", f"first{r.randint(0, 2000)}"),
            ("dob", day - datetime.timedelta(r.randint(7000, 20_000))),
            ("priors_count", priors),
            ("c_jail_in", r.choice(["", f"{day} 0{r.randint(0, 9)}:{r.randint(10, 59)}:00"])),
            ("c_case_number", f"13{number:06d}CF10A"),
            ("r_case_number", r.choice(["", "", f"14{number:06d}MM10A"])),
            ("c_charge_desc", f"Charge of the kind {r.randint(0, 30)}"),
            ("violent_recid", ""),
            ("priors_count", priors),
            ("label", int(priors > 3)),
        ]


@pytest.mark.parametrize(
    ("rows", "left_out", "test"),
    [
        (passengers, ["PassengerId", "Name"], "Sex"),
        (defendants, ["id", "name", "first", "c_case_number"], "priors_count"),
    ],
)
def test_a_raw_export_fits_and_predicts_at_once(run, rows, left_out, test):
    table = [list(row) for row in rows(random.Random(0))]
    with Path("raw.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            [[name for name, _ in table[0]]] + [[cell for _, cell in row] for row in table]
        )
    status, out, err = run("fit raw.csv --target label --depth 1 --quiet --out model.json")
    (warning,) = (line for line in err.splitlines() if "Left out" in line)
    assert (status, warning.split("'")[1::2], test in out) == (0, left_out, True)
    predictions = run("predict model.json raw.csv")[1].split()[1:]
    assert predictions == [str(dict(row)["label"]) for row in table]
