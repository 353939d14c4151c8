"""The config keys that change the problem, as opposed to how it is solved."""

from collections.abc import Mapping
from typing import Any

_SIZE_KEYS = ("max_splits", "exact_splits")  # for which 0 is a limit, not the default
_OTHER_KEYS = (
    "fewest_splits",
    "split_penalty",
    "min_leaf_rows",
    "min_leaf_correct",
    "class_weight",
    "constraints",
)


def problem_options(config: Mapping[str, Any]) -> dict[str, Any]:
    """Only those in use, so that a new option leaves old fingerprints as they are."""
    sizes = {key: config[key] for key in _SIZE_KEYS if config.get(key) is not None}
    return sizes | {key: config[key] for key in _OTHER_KEYS if config.get(key)}
