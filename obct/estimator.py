"""The scikit-learn estimator."""

import warnings
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from obct.data.messages import DataWarning, find_column
from obct.fitting import pipeline
from obct.fitting.advice import rare_class_remark
from obct.fitting.arguments import fold_groups, for_classes, sample_of
from obct.fitting.cores import threads_for
from obct.fitting.frames import Frame, listed
from obct.fitting.interrupts import insistent_interrupts
from obct.fitting.progress import ProgressLine
from obct.fitting.request import Request
from obct.fitting.selection import Candidate, wants_groups
from obct.fitting.training import NoTreeError
from obct.problem import Constraint, Settings
from obct.tree import predict

if TYPE_CHECKING:
    from obct.alternatives import Alternatives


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
        Seconds, after which the best tree so far is kept. With `cv`, for each solve.
    encoding : {"all", "bucket"}
        Try every threshold, or only those at which the label changes.
    max_splits : int or None
        At most this many tests in the whole tree.
    min_samples_leaf : int or float
        At least this many training rows in each leaf or, below 1, this share of them.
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
    categorical_features : names, positions, a boolean mask or None
        Numeric columns to read as categories.
    split_on_sensitive : bool
        Allow tests on a column of X that is among `sensitive_features`.
    cv : int, splitter, iterable of (train, test) or None
        Choose the depth and size by cross-validation, up to `max_depth` and `max_splits`.
    verbose : bool
        Show the progress of a long fit on standard error.
    n_jobs : int or None
        Threads, for the search and over folds. None is one, and -1 is every core.
    objective : {"accuracy", "balanced_accuracy", "f1"}
        What the tree maximises on the training rows.
    cost_matrix : array of shape (n_classes, n_classes) or None
        Minimise the total of `cost_matrix[true][predicted]`, in the order of `classes_`.
    pos_label : class or None
        The positive class, for F1 and for constraints that name none. By default the last.
    solver_preset : {"tree", "light", "stock"} or None
        How a solver searches the paper's formulations.
    category_sets : bool
        Allow tests on sets of categories, such as `town in {a, b, c}`.
    smoothing : float
        Pseudo-rows in each leaf's probabilities, spread evenly over the classes.

    Attributes
    ----------
    result_ : Result
        `status`, `train_errors`, `error_bound`, `metric_value`, `metric_bound` and more.
    model_ : TreeModel
        The tree, to print, draw or save.
    classes_, n_features_in_, feature_names_in_
        As in scikit-learn.
    feature_importances_ : array of shape (n_features_in_,)
        Each column's share of the tree's gain in purity.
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
        min_samples_leaf: float = 1,
        min_weight_fraction_leaf: float = 0.0,
        split_penalty: float = 0.0,
        class_weight: Mapping[Any, float] | str | None = None,
        constraints: Sequence[Constraint] | None = None,
        fewest_splits: bool = False,
        categorical_features: Sequence[str | int | bool] | None = None,
        split_on_sensitive: bool = False,
        cv: Any = None,
        verbose: bool = True,
        n_jobs: int | None = None,
        objective: str = "accuracy",
        cost_matrix: Any = None,
        pos_label: Any = None,
        solver_preset: str | None = None,
        category_sets: bool = False,
        smoothing: float = 0.0,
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
        self.n_jobs = n_jobs
        self.objective = objective
        self.cost_matrix = cost_matrix
        self.pos_label = pos_label
        self.solver_preset = solver_preset
        self.category_sets = category_sets
        self.smoothing = smoothing

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        sensitive_features: Any = None,
        groups: Any = None,
    ) -> "OptimalTreeClassifier":
        """Find the tree.

        `sensitive_features` is each row's group for fairness, or names columns of X. Rows with
        the same value in `groups` stay in one fold of `cv`.
        """
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        request, frame = self._request(), Frame(X)
        sample = sample_of(
            frame,
            y,
            sample_weight=sample_weight,
            class_weight=self.class_weight,
            categorical=self.categorical_features,
            sensitive=sensitive_features,
            split_on_sensitive=bool(self.split_on_sensitive),
            folds=fold_groups(groups, frame, self.cv),
        )
        request = for_classes(request, sample.classes)
        try:
            with insistent_interrupts(), ProgressLine(bool(self.verbose)) as progress:
                fit = pipeline.fit(sample, request, self.cv, progress)
        except NoTreeError as error:
            self.result_ = error.result
            raise
        self.model_, self.result_ = fit.model, fit.result
        if fit.selection:
            candidates = fit.selection.candidates
            self.best_params_ = dict(zip(Candidate._fields[:2], candidates[0], strict=False))
            columns = map(list, zip(*candidates, strict=True))
            self.cv_results_ = dict(zip(Candidate._fields, columns, strict=True))
        # A model stores no row, so these are kept here for posing its problem again.
        self._beside_table = deepcopy(
            {"sample_weight": sample_weight, "sensitive_features": sensitive_features}
        )
        self.classes_, self.n_features_in_ = sample.classes, len(frame.names)
        self._needed_names = tuple(sample.columns) if frame.named else None
        if frame.has_string_names:
            self.feature_names_in_ = np.array(frame.names, dtype=object)
        if remark := rare_class_remark(fit, from_file=False):
            warnings.warn(remark, DataWarning, stacklevel=2)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The class of each row."""
        codes = self._codes(X)
        return self.classes_[predict(self.model_.tree, codes)]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Each class's share of the training weight in each row's leaf, with any smoothing."""
        codes = self._codes(X)
        return self.model_.shares(codes)

    def apply(self, X: Any) -> np.ndarray:
        """The number of each row's leaf. Nodes count from 0 at the root, depth first."""
        codes = self._codes(X)
        return self.model_.leaves(codes)

    def decision_path(self, X: Any) -> Any:
        """A sparse matrix of rows × nodes, with 1 where a row passes through a node."""
        codes = self._codes(X)
        return self.model_.paths(codes)

    def get_depth(self) -> int:
        """The most tests on the way to a leaf."""
        check_is_fitted(self)
        return self.model_.depth

    def get_n_leaves(self) -> int:
        check_is_fitted(self)
        return self.model_.n_leaves

    @property
    def feature_importances_(self) -> np.ndarray:
        check_is_fitted(self)
        return self.model_.importances()

    def alternatives(
        self,
        X: Any,
        y: Any,
        slack: float = 0,
        *,
        sample_weight: Any = None,
        sensitive_features: Any = None,
    ) -> "Alternatives":
        """What the trees within `slack` of the best objective say, given the training X and y.

        The fit's `sample_weight` and `sensitive_features` apply, unless they are given again.
        """
        from obct.alternatives import Alternatives, Baseline
        from obct.fitting.posing import pose_again, recipe_of

        check_is_fitted(self)
        request = self._request()
        own = [
            each
            for each in request.constraints
            if str(each) in recipe_of(self.model_).own_constraints
        ]
        given = {"sample_weight": sample_weight, "sensitive_features": sensitive_features}
        given = {name: value for name, value in given.items() if value is not None}
        beside_table = getattr(self, "_beside_table", {}) | given
        posed = pose_again(self.model_, X, y, own_constraints=own, **beside_table)
        baseline = Baseline(self.model_, posed, request.settings, bool(self.verbose))
        return Alternatives(baseline, slack, by_name=self._needed_names is not None)

    def to_sklearn(self) -> Any:
        """The same tree as a DecisionTreeClassifier, in a Pipeline if columns need encoding."""
        from obct.fitting.scikit import to_sklearn

        check_is_fitted(self)
        by_name = self._needed_names is not None
        return to_sklearn(self.model_, by_name, hasattr(self, "feature_names_in_"))

    def get_metadata_routing(self) -> Any:
        """Ask for `groups` where `cv` needs them, unless `set_fit_request` has decided."""
        routing = super().get_metadata_routing()
        if routing.fit.requests.get("groups") is None:
            routing.fit.add_request(param="groups", alias=wants_groups(self.cv))
        return routing

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from an earlier release lacks the newer parameters."""
        super().__setstate__(vars(OptimalTreeClassifier()) | state)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = tags.input_tags.sparse = True
        # Two leaves cannot tell three classes apart.
        tags.classifier_tags.poor_score = self.max_depth in (0, 1)
        tags.classifier_tags.multi_class = self.objective != "f1"
        return tags

    def _request(self) -> Request:
        return Request(
            depth=self.max_depth,
            method=self.method,
            encoding=self.encoding,
            settings=Settings(
                solver=self.solver,
                time_limit=self.time_limit,
                solver_preset=self.solver_preset,
                threads=threads_for(self.n_jobs),
            ),
            max_splits=self.max_splits,
            min_samples_leaf=self.min_samples_leaf,
            min_leaf_share=self.min_weight_fraction_leaf,
            split_penalty=self.split_penalty,
            fewest_splits=bool(self.fewest_splits),
            constraints=tuple(listed(self.constraints)),
            objective=self.objective,
            cost_matrix=self.cost_matrix,
            positive=self.pos_label,
            category_sets=bool(self.category_sets),
            smoothing=self.smoothing,
        )

    def _codes(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        frame, model = Frame(X), self.model_
        had_names, has_names = hasattr(self, "feature_names_in_"), frame.has_string_names
        if had_names != has_names:  # in scikit-learn's words, which people's filters match
            given = "has feature names" if has_names else "does not have valid feature names"
            fitted = f"was fitted {'with' if had_names else 'without'} feature names"
            warnings.warn(f"X {given}, but {type(self).__name__} {fitted}", stacklevel=3)
        by_name = self._needed_names is not None and frame.named
        for name in (self._needed_names or ()) if by_name else ():
            find_column(name, frame.names, "as there was in fit")
        return model.encode(frame.select(model.types, model.column_names, by_name), frame.n_rows)
