import numpy as np
import pandas as pd
import pytest

from obct.cli import main


@pytest.fixture
def loans():
    """A table whose label is a tree of depth 2 with 3 splits, and that no smaller tree fits."""
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "income": random.choice([1000.5, 2000.5, 4000.5, 8000.5], 80),
            "region": random.choice(["north", "south", "None"], 80),
            "owner": random.random(80) < 0.5,
            "sex": random.choice(["f", "m"], 80),
        }
    )
    approved = np.where(frame.income > 3000, frame.region != "None", frame.owner)
    return frame.assign(approved=np.where(approved, "yes", "no"))


@pytest.fixture
def table(loans):
    return loans.drop(columns="approved"), loans.approved


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """Run `obct` in an empty folder, for its status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(command, *more):
        try:
            status = main([*command.split(), *more])
        except SystemExit as stop:
            status = stop.code
        return status, *capfd.readouterr()

    return run
