"""What earlier releases stored must keep opening. Add a file for each new format; change none."""

import json
from pathlib import Path

import pytest

from obct.data import table
from obct.errors import InputError
from obct.records.schema import COLUMNS, FORMAT_VERSION, read_record
from obct.report.build import build_sections
from obct.report.study import StudyRuns
from obct.study.collect import load_results
from obct.tree import count_splits, tree_from_json

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_record_of_each_version_opens_whole(version):
    record = read_record(STORED / f"record-{version}.json")
    assert set(record) == set(COLUMNS)
    assert count_splits(tree_from_json(record["tree"])) == record["splits"]
    assert record["hybrid"] is False
    assert bool(record["ties"]) == (record["experiment"] == "ties")


@pytest.mark.parametrize("version", range(1, table.FORMAT_VERSION + 1))
def test_the_tables_of_each_version_open_whole_and_give_a_report(version):
    """A study of 24 made-up loans, with class weights."""
    results = load_results(STORED / f"study-{version}")
    assert list(results.records) == list(COLUMNS)
    assert results.records.method.tolist() == ["mcf1", "search", "search"]
    assert not results.records.hybrid.any()
    assert results.records.ties.isna().all()
    trees = next(section for section in build_sections(StudyRuns(results)) if section.drawings)
    (drawing,) = trees.drawings["loans"]
    assert drawing.root.condition.startswith("income <= ")


@pytest.mark.parametrize(
    ("text", "message"),
    [(json.dumps({"format_version": 99}), "newer obct"), ('{"data', "not a solve record")],
)
def test_an_unreadable_record_is_named(tmp_path, text, message):
    (tmp_path / "one.json").write_text(text)
    with pytest.raises(InputError, match=f"one.json .*{message}"):
        read_record(tmp_path / "one.json")
