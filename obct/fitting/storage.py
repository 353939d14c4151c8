"""Models as versioned JSON."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from obct import __version__
from obct.data.encoding import Encoding
from obct.data.reading.cells import as_text
from obct.errors import InputError
from obct.fitting.model import TreeModel
from obct.problem import MAX_DEPTH
from obct.runtime.atomic import write_json
from obct.tree import Leaf, Tree, count_splits, depth_of, tree_from_json, tree_to_json

FORMAT = "obct-model"
FORMAT_VERSION = 1


def save_model(model: TreeModel, path: str | Path) -> None:
    classes = model.classes.tolist()
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "obct_version": __version__,
        "target": model.target,
        "classes": [each if isinstance(each, int | float) else as_text(each) for each in classes],
        "column_names": model.column_names,
        "types": model.types,
        "categories": model.categories,
        "missing_marks": model.missing_marks,
        "reading": model.reading,
        "encoding": model.encoding.to_json(),
        "tree": tree_to_json(model.tree),
        "leaf_counts": model.leaf_counts.tolist(),
        "leaf_weights": model.leaf_weights.tolist(),
        "training": model.training,
    }
    write_json(path, content)


def load_model(path: str | Path) -> TreeModel:
    """The model that `obct fit --out` or `TreeModel.save` wrote. Loading runs no code."""
    try:
        content = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path} is not an obct model; make one with obct fit --out.")
    try:
        newer = content["format_version"] > FORMAT_VERSION
        model = None if newer else _model(content)
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"The model {path} is damaged ({error!r}); fit it again.") from error
    if model is None:
        raise InputError(f"{path} was written by a newer obct; upgrade to read it.")
    return model


def _model(content: dict[str, Any]) -> TreeModel:
    classes = content["classes"]
    model = TreeModel(
        tree=tree_from_json(content["tree"]),
        encoding=Encoding.from_json(content["encoding"]),
        target=str(content["target"]),
        classes=np.array(classes, dtype=object if isinstance(classes[0], str) else None),
        column_names=tuple(map(str, content["column_names"])),
        types=dict(content["types"]),
        categories={name: tuple(values) for name, values in content["categories"].items()},
        leaf_counts=np.array(content["leaf_counts"], dtype=np.int64),
        leaf_weights=np.array(content["leaf_weights"], dtype=np.float64),
        training=dict(content["training"]),
        missing_marks=tuple(map(str, content["missing_marks"])),
        reading=dict(content.get("reading", {})),
    )
    shape = (count_splits(model.tree) + 1, len(classes))
    sound = {
        "tree": depth_of(model.tree) <= MAX_DEPTH and _in_range(model.tree, model),
        "classes": isinstance(classes, list) and model.classes.ndim == 1,
        "leaves": model.leaf_counts.shape == model.leaf_weights.shape == shape,
        "types": set(model.categories) <= set(model.types) <= set(model.column_names)
        and all(
            kind == ("categorical" if name in model.categories else "numeric")
            for name, kind in model.types.items()
        ),
        "encoding": all(
            column.kind
            in ("missing", "number" if model.types[column.source] == "numeric" else "category")
            and list(column.thresholds) == sorted(column.thresholds)
            and all(map(math.isfinite, [column.fill, *column.thresholds]))
            for column in model.encoding.columns
        ),
    }
    for part, is_sound in sound.items():
        if not is_sound:
            raise ValueError(f"inconsistent {part}")
    return model


def _in_range(node: Tree, model: TreeModel) -> bool:
    def below(index: object, limit: int) -> bool:
        return type(index) is int and 0 <= index < limit

    if isinstance(node, Leaf):
        return below(node.label, len(model.classes))
    columns = model.encoding.columns
    if not below(node.column, len(columns)):
        return False
    column = columns[node.column]
    return (
        below(node.threshold, len(column.thresholds) if column.kind == "number" else 1)
        and _in_range(node.left, model)
        and _in_range(node.right, model)
    )
