"""The config keys that change the problem, as opposed to how it is solved."""

from collections.abc import Mapping
from typing import Any

_NULLABLE_KEYS = ("max_splits", "exact_splits", "positive_class")  # for which 0 is no default
_OTHER_KEYS = (
    "fewest_splits",
    "split_penalty",
    "min_leaf_rows",
    "min_leaf_correct",
    "class_weight",
    "constraints",
    "cost_matrix",
)


def problem_options(config: Mapping[str, Any]) -> dict[str, Any]:
    """Only those in use, so that a new option leaves old keys as they are."""
    options = {key: config[key] for key in _NULLABLE_KEYS if config.get(key) is not None}
    if config.get("objective", "accuracy") != "accuracy":
        options["objective"] = config["objective"]
    return options | {key: config[key] for key in _OTHER_KEYS if config.get(key)}
