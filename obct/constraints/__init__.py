"""Side constraints on a tree, which the method `hull` solves under."""

from obct.constraints.columns import MaxColumnCost, MaxColumnReuse, MaxColumns
from obct.constraints.custom import LeafConstraint
from obct.constraints.fairness import (
    EqualizedOdds,
    EqualOpportunity,
    PredictiveEquality,
    StatisticalParity,
    group_rates,
)
from obct.constraints.floors import MinPrecision, MinRecall
from obct.constraints.reading import constraint_from_config, constraint_to_config, parse_constraint

__all__ = [
    "EqualOpportunity",
    "EqualizedOdds",
    "LeafConstraint",
    "MaxColumnCost",
    "MaxColumnReuse",
    "MaxColumns",
    "MinPrecision",
    "MinRecall",
    "PredictiveEquality",
    "StatisticalParity",
    "constraint_from_config",
    "constraint_to_config",
    "group_rates",
    "parse_constraint",
]
