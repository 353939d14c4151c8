import csv
import json
import os
import pty
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import obct
from obct.milo.solvers import check_solver
from obct.records.schema import COLUMNS

FIT = "fit loans.csv --target approved --depth 2"
TREE = """\
income <= 3000
|   owner = true  ->  yes  ({} of {} right)
|   owner = false  ->  no  ({} of {} right)
income > 3000
|   region = None  ->  no  ({} of {} right)
|   region != None  ->  yes  ({} of {} right)
"""
MAIN = [sys.executable, "-c", "import sys, obct.cli; sys.exit(obct.cli.main())"]


@pytest.fixture(autouse=True)
def saved(loans, tmp_path):
    loans.to_csv(tmp_path / "loans.csv", index=False)


def test_fit_prints_the_tree_in_the_files_words(run, loans):
    low, unknown = loans.income <= 3000, loans.region == "None"
    leaves = [low & loans.owner, low & ~loans.owner, ~low & unknown, ~low & ~unknown]
    status, out, _ = run(FIT)
    assert status == 0
    assert out.startswith(TREE.format(*np.repeat([rows.sum() for rows in leaves], 2)))
    assert "100.00%: 0 errors in 80 rows, with 3 splits" in out
    assert "Proven optimal" in out


def test_a_messy_file_gives_the_same_tree(run, loans):
    text = "Loans\n\n" + loans[loans.columns[::-1]].to_csv(index=False, sep=";", decimal=",")
    Path("messy.csv").write_text(text, "utf-16", newline="\r\n")
    loans.to_excel("loans.xlsx", index=False)
    trees = {
        run(f"fit {name} --target approved")[1].split("\n\n")[0]
        for name in ("loans.csv", "messy.csv", "loans.xlsx")
    }
    assert len(trees) == 1
    assert "income" in trees.pop()


@pytest.mark.parametrize("method", ["auto", "flowoct --solver gurobi", "flowoct --solver scip"])
def test_json_is_one_object_with_the_fields_of_a_run(run, loans, method):
    if "gurobi" in method:
        check_solver("gurobi")  # skips where the package's own licence has run out
    loans[:16].to_csv("loans.csv", index=False)
    status, out, _ = run(f"{FIT} --json --method {method}")
    record = json.loads(out)
    assert (status, record["status"], record["train_errors"]) == (0, "optimal", 0)
    assert set(list(COLUMNS)[: list(COLUMNS).index("experiment")]) <= set(record)


def test_a_heuristic_is_not_called_proven(run):
    assert "Not proven: cart is a heuristic" in run(f"{FIT} --method cart")[1]


@pytest.mark.parametrize(
    ("flags", "field", "value"),
    [
        ("--max-splits 1", "splits", 1),
        ("--split-penalty 80", "splits", 0),
        ("--min-samples-leaf 41", "splits", 0),
        ("--min-samples-leaf 0.51", "splits", 0),
        ("--jobs 3", "splits", 3),
        (
            "--depth 1 --method flowoct --solver scip --solver-preset light",
            "solver_preset",
            "light",
        ),
        ("--depth 4 --fewest-splits", "splits", 3),
        ("--depth 3 --cv 4", "depth", 2),
        ("--class-weight no=0", "splits", 0),
        ("--depth 0 --class-weight balanced", "train_errors", pytest.approx(40)),
    ],
)
def test_options_reach_the_solve(run, flags, field, value):
    assert json.loads(run(f"{FIT} --json {flags}")[1])[field] == value


def test_weights_come_from_a_column_that_is_not_split_on(run):
    Path("w.csv").write_text("x,w,y\n1,1,a\n1,1,a\n1,5,b\n2,0,a\n")
    record = json.loads(run("fit w.csv --target y --weights w --json")[1])
    assert (record["train_errors"], record["rules"]) == (2, ["ALWAYS y = b  (1 of 3 right)"])


def test_constraints_show_their_achieved_values(run):
    fair = f"{FIT} --sensitive owner --constraint statistical_parity:tolerance=0.05"
    out = run(fair)[1]
    assert "owner" not in out.split("\n\n")[0]
    assert "Met statistical parity within 0.05: 0" in out
    assert "owner = true" in run(f"{FIT} --sensitive owner --split-on-sensitive")[1]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit absent.csv --target y", "Cannot read absent.csv"),
        ("fit absent.csv --target y --depth 13", "limit of 12"),
        ("fit loans.csv", "--target"),
        ("fit loans.csv --target aproved", "did you mean 'approved'"),
        (f"{FIT} --time-limit 0", "time_limit"),
        (f"{FIT} --method serch", "did you mean 'search'"),
        (f"{FIT} --types income", "zip=categorical"),
        (f"{FIT} --class-weight yes=much", "needs a number"),
        (f"{FIT} --min-samples-leaf 0", "--min-samples-leaf"),
        (f"{FIT} --jobs 0", "--jobs"),
        (f"{FIT} --groups region", "give --cv too"),
        (f"{FIT} --cost yes:No=2", "did you mean 'yes:no'"),
        (f"{FIT} --cost yes:no=-2", "from 0 up"),
        (f"{FIT} --cost-matrix 0,1;5", "rows of numbers"),
        (f"{FIT} --cost-matrix 0,1", "2 rows of 2"),
        (f"{FIT} --cost yes:no=2 --objective f1", "not both"),
        (f"{FIT} --sensitive gender", "no column 'gender'"),
        (f"{FIT} --export tree.jpg", ".svg"),
        (f"{FIT} --export loans.csv/tree.svg", "not a writable folder"),
        (f"{FIT} --out loans.csv", "would replace"),
        (f"{FIT} --constraint statistical_parity:tolerance=0.1", "sensitive"),
        (
            f"{FIT} --depth 1 --constraint min_recall:floor=1 --constraint min_precision:floor=1",
            "recall at least 1",
        ),
        ("predict loans.csv loans.csv", "not an obct model"),
        ("init loans.csv", "in the way"),
    ],
)
def test_an_error_is_one_line_and_harms_no_file(run, command, message):
    Path("model.json").write_text("old")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = run(command.replace("fit ", "fit --quiet --out model.json "))
    assert (status != 0, out, err.count("\n")) == (True, "", 1)
    assert message in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("step", "depth", "blamed"),
    [
        ("request.encode_training", 3, False),
        ("training.solve", 1, False),
        ("training.solve", 3, True),
    ],
)
def test_out_of_memory_blames_only_a_deep_search_on_depth(run, monkeypatch, step, depth, blamed):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(f"obct.fitting.{step}", exhausted)
    status, _, err = run(f"{FIT} --depth {depth}")
    assert (status, "Out of memory" in err, "depth" in err) == (1, True, blamed)


def test_warnings_are_plain_lines(run, loans):
    loans.to_csv("loans.csv", index_label="id")
    assert run(f"{FIT} --quiet")[2].splitlines() == [
        "obct: warning: Left out 'id' (an id), from which a tree could only memorise rows; "
        "to keep a column declare it in types (--types id=numeric)."
    ]


def test_predict_needs_only_the_tested_columns_in_any_order(run, loans):
    run(f"{FIT} --out model.json")
    loans[["owner", "region", "income"]].assign(id="007").to_csv("new.csv", index=False, sep="\t")
    assert run("predict model.json new.csv")[1].split() == ["prediction", *loans.approved]
    run("predict model.json new.csv --keep id --proba --out out.csv")
    written = pd.read_csv("out.csv", dtype={"id": str})
    assert set(written.id) == {"007"}
    assert list(written.probability_yes) == list(loans.approved == "yes")
    assert list(obct.load_model("model.json").predict(loans)) == list(loans.approved)

    loans.drop(columns="owner").to_csv("new.csv", index=False)
    assert "no column 'owner'" in run("predict model.json new.csv")[2]


def test_a_model_remembers_what_meant_missing(run):
    Path("coded.csv").write_text("x,y\n1,low\n2,low\n-999,unknown\n")
    run("fit coded.csv --target y --depth 1 --missing -999 --out model.json")
    assert run("predict model.json coded.csv")[1].split()[1:] == ["low", "low", "unknown"]


def test_predictions_stay_text_in_a_spreadsheet(run):
    labels = ["=1+1", "-1", 'a,"b"\nc', "@x", "+"]
    pd.DataFrame({"x": range(5), "y": labels}).to_csv("odd.csv", index=False)
    run("fit odd.csv --target y --out model.json")
    rows = csv.reader(run("predict model.json odd.csv")[1].splitlines(keepends=True))
    assert [row[0] for row in rows][1:] == ["'=1+1", "-1", 'a,"b"\nc', "'@x", "+"]


def test_fit_imports_neither_pandas_nor_scikit_learn(run):
    script = "import sys, obct.cli; obct.cli.main(); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, *FIT.split()], capture_output=True)
    assert b"Proven optimal" in done.stdout
    assert not {b"pandas", b"sklearn", b"matplotlib", b"snakemake"} & set(done.stdout.split())


@pytest.fixture
def hard(run):
    """The arguments for a fit that would take far longer than any test."""
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.random((600, 12))).assign(y=random.integers(0, 2, 600))
    frame.to_csv("hard.csv", index=False)
    return "fit hard.csv --target y --depth 6 --out model.json"


def test_a_time_limit_gives_a_tree_and_its_gap(run, hard):
    status, out, _ = run(f"{hard} --time-limit 0.2")
    assert (status, Path("model.json").exists()) == (0, True)
    assert "Not proven (time limit)" in out
    assert "a gap of" in out


def test_a_terminal_shows_progress_and_ctrl_c_stops(hard):
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [*MAIN, *hard.split()],
        stderr=terminal,
    ) as process:
        try:
            shown, deadline = b"", time.monotonic() + 300
            while b"bound" not in shown and process.poll() is None and time.monotonic() < deadline:
                shown += os.read(screen, 4096) if select.select([screen], [], [], 1)[0] else b""
            assert b"search, errors: best" in shown
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
    assert os.read(screen, 65536).endswith(b"obct: interrupted.\r\n")
    assert not Path("model.json").exists()
    os.close(screen)
    os.close(terminal)
