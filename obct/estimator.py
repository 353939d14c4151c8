"""The scikit-learn estimator."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags, assert_all_finite, check_array, column_or_1d
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from obct.data.reading.cells import find_column
from obct.errors import InputError
from obct.fitting.frames import Frame, typed
from obct.fitting.interrupts import insistent_interrupts
from obct.fitting.progress import ProgressLine
from obct.fitting.selection import Candidate, cross_validate
from obct.fitting.training import NoTreeError, Request, Sample, fit_model, group_numbers
from obct.problem import Constraint, Settings
from obct.tree import predict
from obct.weights import row_weights


class OptimalTreeClassifier(ClassifierMixin, BaseEstimator):
    """The decision tree with the fewest training errors within a depth.

    Parameters
    ----------
    max_depth : int
        At most this many tests on the way to a leaf, up to 12.
    method : str
        Any of obct's methods. "auto" is "search", or "hull" under constraints.
    solver : {"auto", "gurobi", "scip"}
        For the methods that need one.
    time_limit : float or None
        Seconds for each solve, after which the best tree so far is kept.
    encoding : {"all", "bucket"}
        Try every threshold, or only those at which the label changes.
    max_splits : int or None
        At most this many tests in the whole tree.
    min_samples_leaf : int
        At least this many training rows in each leaf.
    min_weight_fraction_leaf : float
        At least this share of the weight in each leaf. With unequal weights it may leave a gap.
    split_penalty : float
        The errors that a split must save to be worth having.
    class_weight : dict, "balanced" or None
        Multiplied with `sample_weight`.
    constraints : sequence of constraints or None
        Such as `StatisticalParity(tolerance=0.05)`.
    fewest_splits : bool
        Among the best trees, find one with the fewest splits.
    categorical_features : sequence of names or positions, or None
        Numeric columns to read as categories.
    split_on_sensitive : bool
        Allow tests on a column of X that is among `sensitive_features`.
    cv : int, splitter, iterable of (train, test) or None
        Choose the depth and size by cross-validation, up to `max_depth` and `max_splits`.
    verbose : bool
        Show the progress of a long fit on standard error.

    Attributes
    ----------
    result_ : Result
        `status`, `train_errors`, `error_bound`, `gap`, `splits`, `constraints` and the times.
    model_ : TreeModel
        The tree, to print, draw or save.
    classes_, n_features_in_, feature_names_in_
        As in scikit-learn.
    best_params_, cv_results_ : dict
        With `cv`: the chosen depth and size, and every candidate's score, best first.
    """

    def __init__(
        self,
        max_depth: int = 3,
        *,
        method: str = "auto",
        solver: str = "auto",
        time_limit: float | None = None,
        encoding: str = "all",
        max_splits: int | None = None,
        min_samples_leaf: int = 1,
        min_weight_fraction_leaf: float = 0.0,
        split_penalty: float = 0.0,
        class_weight: Mapping[Any, float] | str | None = None,
        constraints: Sequence[Constraint] | None = None,
        fewest_splits: bool = False,
        categorical_features: Sequence[str | int] | None = None,
        split_on_sensitive: bool = False,
        cv: Any = None,
        verbose: bool = True,
    ) -> None:
        self.max_depth = max_depth
        self.method = method
        self.solver = solver
        self.time_limit = time_limit
        self.encoding = encoding
        self.max_splits = max_splits
        self.min_samples_leaf = min_samples_leaf
        self.min_weight_fraction_leaf = min_weight_fraction_leaf
        self.split_penalty = split_penalty
        self.class_weight = class_weight
        self.constraints = constraints
        self.fewest_splits = fewest_splits
        self.categorical_features = categorical_features
        self.split_on_sensitive = split_on_sensitive
        self.cv = cv
        self.verbose = verbose

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, sensitive_features: Any = None
    ) -> "OptimalTreeClassifier":
        """Find the tree. `sensitive_features` is each row's group, or names columns of X."""
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        request, frame = self._request(), Frame(X)
        sample = self._sample(frame, y, sample_weight, sensitive_features)
        with insistent_interrupts(), ProgressLine(bool(self.verbose)) as progress:
            if self.cv is not None:
                request, candidates = cross_validate(sample, request, self.cv, progress)
                self.best_params_ = dict(zip(Candidate._fields[:2], candidates[0], strict=False))
                self.cv_results_ = pd.DataFrame(candidates).to_dict("list")
            try:
                self.model_, self.result_ = fit_model(sample, request, progress)
            except NoTreeError as error:
                self.result_ = error.result
                raise
        self.classes_, self.n_features_in_ = sample.classes, len(frame.names)
        self._needed_names = tuple(sample.columns) if frame.named else None
        if frame.named and all(isinstance(each.name, str) for each in frame.series.values()):
            self.feature_names_in_ = np.array(frame.names, dtype=object)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The class of each row."""
        codes = self._codes(X)
        return self.classes_[predict(self.model_.tree, codes)]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Each class's share of the training weight in each row's leaf."""
        codes = self._codes(X)
        return self.model_.shares(codes)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        # Two leaves cannot tell three classes apart.
        tags.classifier_tags.poor_score = self.max_depth in (0, 1)
        return tags

    def _request(self) -> Request:
        options = {
            "max_splits": self.max_splits,
            "min_leaf_rows": self.min_samples_leaf,
            "split_penalty": self.split_penalty,
            "fewest_splits": bool(self.fewest_splits),
            "constraints": tuple(_listed(self.constraints)),
        }
        if not isinstance(self.min_samples_leaf, int | np.integer) or self.min_samples_leaf < 1:
            raise InputError(
                f"min_samples_leaf must be a whole number from 1 up, not {self.min_samples_leaf!r}."
            )
        settings = Settings(solver=self.solver, time_limit=self.time_limit)
        share = self.min_weight_fraction_leaf
        return Request(self.max_depth, self.method, self.encoding, settings, options, share)

    def _sample(self, frame: Frame, y: Any, sample_weight: Any, sensitive: Any) -> Sample:
        classes, labels = _classes_and_labels(y)
        _check_rows("y", labels, frame)
        if sample_weight is not None:
            if np.isscalar(sample_weight):
                sample_weight = np.full(frame.n_rows, sample_weight)
            sample_weight = check_array(sample_weight, ensure_2d=False, dtype=np.float64)
            _check_rows("sample_weight", sample_weight, frame)
        categorical = {
            frame.name_of(key, "in categorical_features"): "categorical"
            for key in _listed(self.categorical_features)
        }
        groups, withheld = _groups(sensitive, frame)
        columns = {
            name: typed(series, name, categorical.get(name))
            for name, series in frame.series.items()
            if self.split_on_sensitive or name not in withheld
        }
        target = name if isinstance(name := getattr(y, "name", None), str) else "class"
        weights = row_weights(labels, classes, sample_weight, self.class_weight)
        return Sample(columns, frame.names, target, classes, labels, weights, groups)

    def _codes(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        frame, model = Frame(X), self.model_
        for name in (self._needed_names or ()) if frame.named else ():
            find_column(name, frame.names, "as there was in fit")
        columns = frame.select(model.types, model.column_names, self._needed_names is not None)
        return model.encode(columns, frame.n_rows)


def _listed(items: Any) -> list[Any]:
    if items is None:
        return []
    return list(items) if np.iterable(items) and not isinstance(items, str | Mapping) else [items]


def _check_rows(name: str, values: np.ndarray, frame: Frame) -> None:
    if values.shape != (frame.n_rows,):
        raise InputError(f"{name} has shape {values.shape}, but X has {frame.n_rows} rows.")


def _classes_and_labels(y: Any) -> tuple[np.ndarray, np.ndarray]:
    if y is None:
        raise InputError("OptimalTreeClassifier requires y to be passed, but the target y is None.")
    if isinstance(
        y, pd.Series | ExtensionArray | list | tuple
    ):  # or NumPy would turn labels into floats or text
        y = np.array(list(y), dtype=object)
    y = column_or_1d(y, warn=True)
    if (missing := pd.isna(y)).any():
        raise InputError(f"y has no label (NaN or None) in row {missing.argmax()}; drop such rows.")
    if y.dtype == object:
        is_text = {isinstance(label, str) for label in y}
        if len(is_text) > 1:
            raise InputError("y mixes text with other labels; make them all of one type.")
        if is_text == {False}:
            y = np.array(y.tolist())
    assert_all_finite(y, input_name="y")
    check_classification_targets(y)
    classes, labels = np.unique(y, return_inverse=True)
    return classes, labels


def _groups(sensitive: Any, frame: Frame) -> tuple[np.ndarray | None, set[str]]:
    """Each row's group, and the columns of X that the groups came from."""
    if sensitive is None:
        return None, set()
    keys = _listed(sensitive) if isinstance(sensitive, str | int | list | tuple) else []
    if keys and (np.isscalar(sensitive) or len(keys) != frame.n_rows):
        if len(keys) > len(frame.names):
            _check_rows("sensitive_features", np.empty(len(keys)), frame)
        given = [frame.series[frame.name_of(key, "in sensitive_features")] for key in keys]
    else:
        given = [series for _, series in pd.DataFrame(sensitive).items()]
    if not given:
        raise InputError("sensitive_features is empty.")
    values = [typed(series, "sensitive_features", "categorical") for series in given]
    _check_rows("sensitive_features", values[0], frame)
    names = {series.name for series in given if isinstance(series.name, str)}
    distinct = {series.nunique() for series in given}
    for name, series in frame.series.items():
        if series.nunique() in distinct:
            texts = typed(series, name, "categorical")
            if any(np.array_equal(texts, each) for each in values):
                names.add(name)
    return group_numbers(values), names
