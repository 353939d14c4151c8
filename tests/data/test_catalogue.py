import hashlib
from pathlib import Path

import numpy as np
import pytest
from oracle import MIRROR, expected, needs_mirror

from obct.data import generated
from obct.data.catalogue import catalogue, load_dataset
from obct.data.encoding import fit_encoding
from obct.data.prepared import Prepared, prepare
from obct.data.table import Table
from obct.errors import InputError

SHAPES = {
    "soybean": (47, 45),
    "monk1": (124, 15),
    "monk2": (169, 15),
    "monk3": (122, 15),
    "hayes_roth": (132, 15),
    "house_votes": (232, 16),
    "spect": (267, 22),
    "breast_cancer": (277, 38),
    "balance_scale": (625, 20),
    "tic_tac_toe": (958, 27),
    "car": (1728, 21),
    "fico": (10459, 17),
    "iris": (150, 56),
    "blood": (748, 146),
    "climate": (540, 1482),
    "ionosphere": (351, 2312),
}


def test_the_papers_datasets_are_marked():
    marked = {entry.copy_of or name for name, entry in catalogue().items() if entry.as_in_paper}
    assert marked == set(SHAPES)


@needs_mirror
@pytest.mark.parametrize("name", SHAPES)
def test_rows_and_features(name):
    table = load_dataset(name)
    labels = np.unique(table.labels, return_inverse=True)[1]
    assert (len(labels), fit_encoding(table.columns, labels, "bucket").n_features) == SHAPES[name]
    assert catalogue()[name].shape == SHAPES[name]


def test_splits_have_the_known_rows_and_features():
    for row in expected("optima.csv"):
        if row["depth"] == "2":
            encoding = row["encoding"].replace("onehot", "all")
            problem = prepare(load_dataset(row["dataset"]), int(row["seed"]), encoding=encoding)
            shape = problem.problem(2).binary_matrix().shape
            assert shape == (int(row["train_rows"]), int(row["features"])), row


@pytest.mark.parametrize(
    ("name", "sha256"),
    [
        ("balance_scale", "5611187ef7345d807aa8ae22615945ade52a190537c0b1434bd44c3e877c5bb4"),
        ("tic_tac_toe", "a996a756484d0cf8cbad1680d823aadbfcff8ae2d78c450e6999362d580301c5"),
    ],
)
def test_generated_tables_equal_the_published_files(name, sha256):
    text = "".join(",".join(row) + "\n" for row in getattr(generated, name)())
    assert hashlib.sha256(text.encode()).hexdigest() == sha256


@pytest.mark.parametrize(
    ("name", "rows", "columns"),
    [("iris_sklearn", 150, 4), ("wine", 178, 13), ("wdbc", 569, 30), ("tic_tac_toe_sample", 32, 9)],
)
def test_offline_datasets_read_no_file(name, rows, columns, tmp_path):
    table = load_dataset(name, mirror=str(tmp_path), folder=tmp_path)
    assert (len(table.labels), len(table.columns)) == (rows, columns)


def test_the_offline_iris_is_the_published_file():
    text = "".join(",".join(row) + "\n" for row in generated.iris()) + "\n"
    assert hashlib.sha256(text.encode()).hexdigest() == catalogue()["iris"].files[0].sha256


def test_a_misspelt_dataset_is_named():
    with pytest.raises(InputError, match=r"'monk_1'.*'monk1'"):
        load_dataset("monk_1")


@needs_mirror
def test_no_catalogue_file_is_missing_from_the_mirror():
    paths = [file.path for entry in catalogue().values() for file in entry.files]
    assert len(paths) == 15
    assert [path for path in paths if not (Path(MIRROR) / path).exists()] == []


def test_thresholds_come_from_training_rows_only():
    values = np.arange(40.0) ** 2
    table = Table({"x": values}, "y", np.array(["a", "b"] * 20, dtype=object))
    prepared = prepare(table, seed=3)
    assert len(prepared.train_labels) == 30
    assert len(prepared.encoding.columns[0].thresholds) == 29
    assert sorted(prepared.train_codes[:, 0]) == list(range(30))


def test_parquet_keeps_tables_and_splits(tmp_path):
    columns = {
        "x": np.array([1.5, np.nan, 3, 4, 5, 6, 7, 8]),
        "code": np.array(["007", None, "NA", "007"] * 2, dtype=object),
        "sex": np.array(["f", "m"] * 4, dtype=object),
    }
    Table(columns, "y", np.array(list("aabbabab"), dtype=object)).save(tmp_path / "table.parquet")
    table = Table.load(tmp_path / "table.parquet")
    np.testing.assert_equal(table.columns, columns)

    before = prepare(table, seed=1, sensitive="sex")
    before.save(tmp_path / "split.parquet")
    after = Prepared.load(tmp_path / "split.parquet")
    np.testing.assert_equal(vars(after), vars(before))
    assert "sex" not in after.encoding.sources
