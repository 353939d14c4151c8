"""The workflow as a module of another, and with a working directory elsewhere."""

import pandas as pd
import pytest
from workspace import Workspace

from obct.cli import main

TWO_MODULES = """
module plain:
    snakefile: "trees/Snakefile"
    config: config

module moved:
    snakefile: "trees/Snakefile"
    config: {**config, "seeds": [2], "datasets": [{"path": "own.csv", "target": "y"}]}
    prefix: "else where"

use rule * from plain as plain_*
use rule * from moved as moved_*
use rule solve from moved as moved_solve with:
    priority: 5

rule mine:
    input: rules.plain_collect.output.runs, rules.moved_collect.output.runs
    output: touch("mine")
"""


@pytest.fixture
def outer(tmp_path):
    """A folder that has the workflow in `trees`."""
    main(["init", str(tmp_path / "trees")])
    return Workspace(tmp_path, parts=(), methods=["flowoct"])


def test_two_studies_are_modules_of_one_workflow(outer):
    (outer.folder / "Snakefile").write_text(TWO_MODULES)
    assert "relative paths start at else where" in outer.snakemake("mine", succeeds=False)
    (outer.folder / "else where/own.csv").write_text("x,y\n" + "u,a\nv,b\n" * 6)
    outer.snakemake("mine")
    moved = pd.read_parquet(outer.folder / "else where/results/test/runs.parquet")
    columns = ["dataset", "seed", "status"]
    assert outer.runs()[columns].values.tolist() == [["balance", 1, "optimal"]]
    assert moved[columns].values.tolist() == [["own", 2, "optimal"]]
    assert "Nothing to be done" in outer.snakemake(
        "mine", "--workflow-profile=trees/profiles/default"
    )


def test_replace_prefix_is_refused_with_the_way_on(outer):
    module = 'module m:\n snakefile: "trees/Snakefile"\n replace_prefix: {"results/": "out/"}\n'
    (outer.folder / "Snakefile").write_text(f"{module}use rule * from m")
    assert "use `prefix` instead" in outer.snakemake("--dry-run", succeeds=False)


def test_another_directory_finds_the_config_beside_the_snakefile(outer):
    outer.edit("trees/config/config.yaml", "study: quick", "study: edited")
    del outer.config["study"]
    outer.configure()
    outer.collect("--snakefile=trees/Snakefile", "--directory=work")
    runs = pd.read_parquet(outer.folder / "work/results/edited/runs.parquet")
    assert runs.status.tolist() == ["optimal"]
