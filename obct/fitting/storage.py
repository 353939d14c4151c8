"""Read a saved model of any format version, and refuse one that is damaged."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from obct.data.columns import MAX_DIGITS
from obct.data.encoding import EncodedColumn, Encoding
from obct.data.scales import DAY, KINDS
from obct.errors import InputError
from obct.fitting.model import FORMAT, FORMAT_VERSION, TreeModel
from obct.problem import MAX_DEPTH
from obct.tree import Leaf, Tree, count_splits, depth_of, tree_from_json

# The entries that each version added, with what stands for them in an older file.
_NEW_IN_VERSION: dict[int, dict[str, Any]] = {
    2: {"reading": {}, "all_numeric": False, "finer_than_float32": []},
    3: {"smoothing": 0},
}


def load_model(path: str | Path) -> TreeModel:
    """The model that `obct fit --out` or `TreeModel.save` wrote. Loading runs no code."""
    try:
        stored = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    try:
        content = json.loads(stored)
    except (ValueError, RecursionError):
        if FORMAT.encode() in stored[:100]:
            raise _damaged(path, "it is cut short or not JSON") from None
        content = None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path} is not an obct model; make one with obct fit --out.")
    with _entry(path, "format_version"):
        version = content["format_version"]
        _require(type(version) is int and version > 0)
    if version > FORMAT_VERSION:
        raise InputError(f"{path} was written by a newer obct; upgrade to read it.")
    for later in range(version + 1, FORMAT_VERSION + 1):
        content = _NEW_IN_VERSION[later] | content
    fields: dict[str, Any] = {}
    for name, read in _READERS.items():
        with _entry(path, name):
            fields[name] = read(content[name], fields)
    return TreeModel(**fields)


def _damaged(path: str | Path, cause: str) -> InputError:
    return InputError(f"The model {path} is damaged ({cause}); fit it again.")


@contextmanager
def _entry(path: str | Path, name: str) -> Iterator[None]:
    try:
        yield
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise _damaged(path, f"its {name!r} is absent, wrong or at odds with the rest") from None


def _require(condition: object) -> None:
    if not condition:
        raise ValueError


def _one(value: Any, *kinds: type) -> Any:
    _require(type(value) in kinds)
    return value


def _many(values: Any, *kinds: type) -> tuple[Any, ...]:
    return tuple(_one(value, *kinds) for value in _one(values, list, tuple))


def _distinct(values: Any, *kinds: type) -> tuple[Any, ...]:
    _require(len(set(_many(values, *kinds))) == len(values))
    return tuple(values)


def _classes(stored: Any, fields: dict[str, Any]) -> np.ndarray:
    is_text = isinstance(stored[0], str)
    classes = _distinct(stored, *([str] if is_text else [bool, int, float]))
    return np.array(classes, dtype=object if is_text else None)


def _types(stored: Any, fields: dict[str, Any]) -> dict[str, str]:
    _require(set(stored) <= set(fields["column_names"]))
    _require(set(stored.values()) <= {"numeric", "categorical", *KINDS})
    return stored


def _categories(stored: Any, fields: dict[str, Any]) -> dict[str, tuple[str | None, ...]]:
    _require(
        set(stored) == {name for name, kind in fields["types"].items() if kind == "categorical"}
    )
    return {name: _distinct(values, str, type(None)) for name, values in stored.items()}


def _encoding(stored: Any, fields: dict[str, Any]) -> Encoding:
    encoding = Encoding.from_json(_one(stored, list))
    _require(set(encoding.sources) == set(fields["types"]))
    scales = {column.source: column.scale for column in encoding.columns}
    for column in encoding.columns:
        _require(column.scale == scales[column.source])
        _check_scale(column, fields["types"][column.source])
        _check_test(column, fields["categories"].get(column.source))
    return encoding


def _check_scale(column: EncodedColumn, kind: str) -> None:
    scale = column.scale
    _require(0 <= _one(column.places, int) <= MAX_DIGITS)
    if scale is None:
        _require(kind not in KINDS)
        return
    _require(scale.kind == kind and abs(_one(scale.utc_offset or 0, int)) < DAY)
    _require(bool(_distinct(scale.levels, str)) == (kind == "ordered"))
    _one(scale.frequency, str if kind == "period" else type(None))
    _require(column.places == 0 or kind not in ("ordered", "period"))


def _check_test(column: EncodedColumn, categories: tuple[str | None, ...] | None) -> None:
    _one(column.had_missing, bool)
    _require(column.kind == "set" or not column.categories)
    _require(bool(len(column.thresholds)) == (column.kind == "number"))
    if column.kind == "category":
        _require(categories and _one(column.category, str) in categories)
        _require(column.other_category in (None, *(categories or ())))
    elif column.kind == "set":
        members = _distinct(column.categories, str, type(None))
        _require(any(members) and set(members) <= set(categories or ()))
    elif column.kind == "number":
        _require(categories is None and list(column.thresholds) == sorted(column.thresholds))
        for value in (column.fill, *column.thresholds):
            if column.scale is None:
                _require(math.isfinite(_one(value, int, float)))
            else:
                _require(_one(value, int) >= 0 or column.scale.kind != "ordered")
            column.spelt(value)  # fails for what is not on the scale
    else:
        _require(column.kind == "missing")


def _tree(stored: Any, fields: dict[str, Any]) -> Tree:
    def check(node: Tree) -> None:
        if isinstance(node, Leaf):
            _require(0 <= _one(node.label, int) < len(fields["classes"]))
            return
        _require(_one(node.column, int) >= 0)
        thresholds = fields["encoding"].columns[node.column].thresholds
        _require(0 <= _one(node.threshold, int) < max(len(thresholds), 1))
        check(node.left)
        check(node.right)

    tree = tree_from_json(stored)
    _require(depth_of(tree) <= MAX_DEPTH)
    check(tree)
    return tree


def _by_leaf(stored: Any, fields: dict[str, Any], largest: float, *kinds: type) -> np.ndarray:
    rows = [_many(row, *kinds) for row in _one(stored, list)]
    _require(all(value >= 0 for row in rows for value in row) and sum(map(sum, rows)) < largest)
    table: np.ndarray = np.array(rows, dtype=kinds[0])
    _require(table.shape == (count_splits(fields["tree"]) + 1, len(fields["classes"])))
    return table


def _smoothing(stored: Any, fields: dict[str, Any]) -> float:
    _require(0 <= float(_one(stored, int, float)) < math.inf)
    return float(stored)


# Each makes a field of TreeModel from what was stored, given the fields before it.
_READERS: dict[str, Callable[[Any, dict[str, Any]], Any]] = {
    "target": lambda stored, _: _one(stored, str),
    "classes": _classes,
    "column_names": lambda stored, _: _distinct(stored, str),
    "types": _types,
    "categories": _categories,
    "encoding": _encoding,
    "tree": _tree,
    "leaf_counts": lambda stored, fields: _by_leaf(stored, fields, 2**63, int),
    "leaf_weights": lambda stored, fields: _by_leaf(stored, fields, math.inf, float, int),
    "training": lambda stored, _: _one(stored, dict),
    "smoothing": _smoothing,
    "missing_marks": lambda stored, _: _many(stored, str),
    "reading": lambda stored, _: _one(stored, dict),
    "all_numeric": lambda stored, _: _one(stored, bool),
    "finer_than_float32": lambda stored, _: _many(stored, str),
}
