"""Everything that a report is built from."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from obct.data.encoding import Encoding


@dataclass(frozen=True, eq=False)
class SplitSummary:
    """What is needed to put a tree of one dataset and seed into words."""

    encoding: Encoding
    class_names: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class StudyResults:
    """The finished solves of a study.

    `records` has the columns of `obct.records.schema.COLUMNS`, for every experiment.
    `datasets` has one row per dataset: dataset, rows, columns, features (after encoding the whole
    table), classes, kind (categorical, numeric or mixed), as_in_paper (false for row samples and
    users' files), credit and licence.
    """

    config: dict[str, Any]
    records: pd.DataFrame
    datasets: pd.DataFrame
    splits: dict[tuple[str, int], SplitSummary]
    missing: int = 0  # solves that have not finished, in a partial report
