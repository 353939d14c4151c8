"""The arguments of the estimator's `fit`, checked and made into a sample."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray
from sklearn.utils import assert_all_finite, check_array, column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from obct.data.columns import Categories, Column
from obct.data.series import typed
from obct.errors import InputError, UnsupportedError
from obct.fitting.frames import Frame, listed
from obct.fitting.request import Request
from obct.fitting.sample import Groups, Sample

_FEW_CLASSES = 10  # so few that scikit-learn never suspects a regression target


def sample_of(
    frame: Frame,
    y: Any,
    *,
    sample_weight: Any,
    class_weight: Any,
    categorical: Any,
    sensitive: Any,
    split_on_sensitive: bool,
    folds: np.ndarray | None = None,
) -> Sample:
    classes, labels = classes_and_labels(y, frame)
    weights = checked_sample_weight(sample_weight, frame)
    groups, in_frame = (None, []) if sensitive is None else sensitive_groups(sensitive, frame)
    left_out = {} if split_on_sensitive else dict.fromkeys(in_frame, "sensitive")
    columns = frame.typed_columns(categorical, without=left_out)
    target = name if isinstance(name := getattr(y, "name", None), str) else "class"
    ones = np.ones(frame.n_rows)
    sample = Sample(columns, frame.names, target, classes, labels, ones, groups, left_out, folds)
    return sample.weighted(weights, class_weight)


def checked_sample_weight(sample_weight: Any, frame: Frame) -> np.ndarray | None:
    if sample_weight is None:
        return None
    if np.isscalar(sample_weight):
        sample_weight = np.full(frame.n_rows, sample_weight)
    weights = check_array(sample_weight, ensure_2d=False, dtype=np.float64)
    _check_rows("sample_weight", weights.shape, frame)
    return weights


def fold_groups(groups: Any, frame: Frame, cv: Any) -> np.ndarray | None:
    if groups is None:
        return None
    if cv is None:
        raise InputError(
            "groups keeps rows together in the folds of cv, so set cv too. "
            "The groups of a fairness constraint go in sensitive_features."
        )
    groups = np.asarray(groups)
    groups = groups.ravel() if groups.shape[1:] == (1,) else groups
    _check_rows("groups", groups.shape, frame)
    if (missing := pd.isna(groups)).any():
        raise InputError(f"groups has no value (NaN or None) in row {missing.argmax()}.")
    is_mixed = groups.dtype == object and len(set(map(type, groups))) > 1
    return pd.factorize(groups)[0] if is_mixed else groups  # splitters sort them


def for_classes(request: Request, classes: np.ndarray) -> Request:
    """The request, once its objective is known to suit the classes."""
    if request.objective == "f1" and len(classes) != 2:
        raise UnsupportedError(  # scikit-learn's checks look for these words
            "Only binary classification is supported. Objective f1 needs two classes, but y has "
            f"{len(classes)} class{'es' * (len(classes) > 1)}."
        )
    costs, names = request.cost_matrix, classes.tolist()
    if not isinstance(costs, pd.DataFrame) or all(isinstance(a, pd.RangeIndex) for a in costs.axes):
        return request
    if any(set(axis) != set(names) for axis in costs.axes):
        raise InputError(f"The rows and columns of cost_matrix must be labelled {names}.")
    rows, columns = ([axis.tolist().index(name) for name in names] for axis in costs.axes)
    return replace(request, cost_matrix=costs.iloc[rows, columns])


def _check_rows(name: str, shape: tuple[int, ...], frame: Frame) -> None:
    if shape != (frame.n_rows,):
        raise InputError(f"{name} has shape {shape}, but X has {frame.n_rows} rows.")


def classes_and_labels(y: Any, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    if y is None:
        raise InputError("OptimalTreeClassifier requires y to be passed, but the target y is None.")
    if isinstance(y, pd.Series) and isinstance(y.dtype, np.dtype) and y.dtype.kind in "biuf":
        y = y.to_numpy()
    elif isinstance(y, pd.Series | ExtensionArray | list | tuple):
        y = np.array(y.tolist() if hasattr(y, "tolist") else y, dtype=object)  # or types would mix
    # scikit-learn's checks take longer than a small table's search, so plain labels skip them.
    if not (type(y) is np.ndarray and y.ndim == 1 and y.dtype.kind in "biuUO"):
        y = column_or_1d(y, warn=True)
    if (missing := pd.isna(y)).any():
        raise InputError(f"y has no label (NaN or None) in row {missing.argmax()}; drop such rows.")
    is_text = {issubclass(kind, str) for kind in set(map(type, y))} if y.dtype == object else set()
    if len(is_text) > 1:
        raise InputError("y mixes text with other labels; make them all of one type.")
    if is_text == {True}:
        labels, classes = pd.factorize(y, sort=True)
    else:
        y = np.array(y.tolist()) if is_text else y
        if y.dtype.kind not in "biuU":
            assert_all_finite(y, input_name="y")
            check_classification_targets(y)
        classes = np.unique(y)
        labels = np.searchsorted(classes, y)
    if len(classes) > _FEW_CLASSES and y.dtype.kind != "f":
        check_classification_targets(y)
    _check_rows("y", labels.shape, frame)
    return classes, labels


def sensitive_groups(sensitive: Any, frame: Frame) -> tuple[Groups, list[str]]:
    """Each row's group, and the columns of X that name or repeat it."""
    keys = listed(sensitive) if isinstance(sensitive, str | int | list | tuple) else []
    if keys and (np.isscalar(sensitive) or len(keys) != frame.n_rows):
        if len(keys) > len(frame.names):
            _check_rows("sensitive_features", (len(keys),), frame)
        names = [frame.name_of(key, "in sensitive_features") for key in keys]
        given = [(name, frame.series[name]) for name in names]
    else:
        given = list(pd.DataFrame(sensitive).items())
    if not given:
        raise InputError("sensitive_features is empty.")
    columns: dict[str, Column] = {}
    in_frame = set()
    for number, (name, series) in enumerate(given, 1):
        values = typed(series, "sensitive_features", "categorical")
        _check_rows("sensitive_features", (len(values),), frame)
        copies = _copies_in(frame, values, series.nunique())
        if not isinstance(name, str) or name in columns:
            name = next(iter(copies), f"sensitive feature {number}")
        columns[name] = values
        in_frame |= {name, *copies}
    return Groups.of(columns), [name for name in frame.names if name in in_frame]


def _copies_in(frame: Frame, values: Column, distinct: int) -> list[str]:
    texts = np.asarray(Categories.of(values))
    return [
        name
        for name, series in frame.series.items()
        if series.nunique() == distinct
        and np.array_equal(np.asarray(Categories.of(typed(series, name, "categorical"))), texts)
    ]
