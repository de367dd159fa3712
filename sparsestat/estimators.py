"""`sparsestat.fit` as scikit-learn estimators. They need the ``sklearn`` extra."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import wraps
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import issparse

from ._api.fit import fit
from ._base.extras import require
from ._base.messages import counted, listing, one_of
from ._families.registry import FAMILIES
from ._input.foreign import is_foreign_frame, to_pandas
from ._methods.compatibility import takes_responses, usable_solvers
from ._methods.registry import METHODS
from ._model.grid import NLAMBDA
from ._model.solvers.registry import SOLVERS
from ._regression.option_checks import SHORT_FOR_LASSO
from ._tuning.folds import DEFAULT_FOLDS

require("sklearn", "sklearn", "sparsestat.estimators")

from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin  # noqa: E402
from sklearn.utils.metadata_routing import UNUSED, MetadataRouter, MethodMapping  # noqa: E402
from sklearn.utils.multiclass import check_classification_targets  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["SparseClassifier", "SparseRegressor"]

_CLASSIFYING = [
    name for name, family in FAMILIES.items() if family.response_kind in ("binary", "classes", "ordered")
]
_REGRESSING = [name for name, family in FAMILIES.items() if family.response_kind == "numbers"]
_SPARSE_FORMATS = ("csc", "csr")


class _SparseEstimator(BaseEstimator):  # type: ignore[misc]
    method: str
    family: str | None
    select: str | None
    solver: str
    cv: Any
    tol: float
    lower: Any
    upper: Any
    coef_: NDArray[np.float64]
    intercept_: Any
    result_: Any
    lam_: float | None
    __metadata_request__fit: ClassVar[dict[str, str]] = {"groups": UNUSED}  # the splitter's, not its own
    shared_support, relax, missing = True, False, "raise"  # for an estimator that was pickled without them
    lasso_share, interactions = 0, False

    def _keep(self, arguments: Mapping[str, Any]) -> None:
        """scikit-learn reads the parameters from the signature, and wants each stored untouched."""
        for name, value in arguments.items():
            if name != "self":
                setattr(self, name, value)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = str(self.missing).lower() == "impute"
        return tags

    @property
    def _checks_of_x(self) -> dict[str, Any]:
        imputes = one_of("For an estimator, missing", self.missing, ["raise", "impute"]) == "impute"
        return {"accept_sparse": _SPARSE_FORMATS, "ensure_all_finite": "allow-nan" if imputes else True}

    def get_metadata_routing(self) -> Any:
        """As in LassoCV, the `groups` of `fit` go to a splitter that asks for them."""
        own = super().get_metadata_routing()
        if not _is_splitter(self.cv):
            return own
        to_split = MethodMapping().add(caller="fit", callee="split")
        return (
            MetadataRouter(owner=type(self).__name__)
            .add_self_request(self)
            .add(splitter=self.cv, method_mapping=to_split)
        )

    def _validated(self, X: Any, y: Any, **checks: bool) -> tuple[Any, Any]:
        X = to_pandas(X) if is_foreign_frame(X) else X
        matrix, y = validate_data(self, X, y, ensure_min_samples=2, **self._checks_of_x, **checks)
        # A sparse frame stays one, since options may name its columns.
        is_named = isinstance(X, pd.DataFrame) and hasattr(self, "feature_names_in_")
        return X if is_named and issparse(matrix) else matrix, y

    def _fit(
        self, X: Any, y: Any, sample_weight: ArrayLike | None, row_groups: Any, **settled: Any
    ) -> NDArray[np.float64]:
        """Gives the coefficients with a row for each response, the intercept first."""
        options = self.get_params(deep=False) | settled
        folds = _by_position(_as_folds(options.pop("cv"), X, y, row_groups))
        options["cluster"] = _by_position(options["cluster"])
        if options["nlambda"] == NLAMBDA:  # an estimator's default, which lets the grid go on
            options["nlambda"] = None
        if sample_weight is not None:
            sample_weight = np.asarray(sample_weight, dtype=float)
            if not sample_weight.any():
                raise ValueError("Every sample_weight is zero; give at least 2 rows a positive weight.")
        if hasattr(self, "feature_names_in_") and not issparse(X):
            X = pd.DataFrame(X, columns=self.feature_names_in_, copy=False)
        result = fit(X, y, weights=sample_weight, folds=folds, **options)
        if result.lam is None and result.size is None:
            raise ValueError("An estimator needs one model; with select=None, give a single lam or size.")
        self.result_, self.lam_ = result, result.lam
        self.n_iter_ = max(int(result.path["iterations"].sum()), 1)
        coefs, added = result.coef().to_numpy(), result._result.p - X.shape[1]
        return np.array(coefs[: len(coefs) - added].T, ndmin=2)

    def _predict(self, X: Any, kind: str) -> NDArray[Any]:
        rows = self._new_rows(X)
        return np.asarray(self.result_.predict(rows, type=kind))

    def _new_rows(self, X: Any) -> Any:
        check_is_fitted(self, "result_")
        X = to_pandas(X) if is_foreign_frame(X) else X
        return validate_data(self, X, reset=False, **self._checks_of_x)


def _by_position(values: Any) -> Any:
    """Without row labels, which scikit-learn ignores. A categorical keeps the order of its levels."""
    values = to_pandas(values)
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    return values.array if isinstance(values, pd.Series) else values


def _is_splitter(cv: Any) -> bool:
    return hasattr(cv, "split") and not isinstance(cv, str)


def _as_folds(cv: Any, X: Any, y: Any, row_groups: Any) -> Any:
    """A splitter sees the data itself, as it does anywhere in scikit-learn."""
    if _is_splitter(cv):
        return list(cv.split(X, y) if row_groups is None else cv.split(X, y, groups=row_groups))
    if row_groups is not None:
        raise ValueError(
            "The groups given to fit() are groups of rows, for a splitter; set one, as in cv=GroupKFold(5). "
            "Groups of columns are a parameter of the estimator."
        )
    return DEFAULT_FOLDS if cv is None else cv


def _add_family_parameters(estimator: Any, families: Iterable[str]) -> None:
    """Gives the estimator a keyword for each parameter of those families that its signature lacks."""
    written, signature = estimator.__init__, inspect.signature(estimator.__init__)
    names = sorted(
        {name for family in families for name in FAMILIES[family].options} - set(signature.parameters)
    )
    if not names:
        return

    @wraps(written)
    def extended(self: _SparseEstimator, *arguments: Any, **options: Any) -> None:
        self._keep({name: options.pop(name, None) for name in names})
        written(self, *arguments, **options)

    keywords = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in names]
    estimator.__init__ = extended
    estimator.__init__.__signature__ = signature.replace(
        parameters=[*signature.parameters.values(), *keywords]
    )
    for name in names:
        setattr(estimator, name, None)  # for an estimator that was pickled without it


class SparseRegressor(RegressorMixin, _SparseEstimator):  # type: ignore[misc]
    """Penalised regression that chooses its own lambda or size.

    Parameters
    ----------
    cv : int, splitter, list of (train, test) splits or vector of labels
        The folds that choose lambda, which `sparsestat.fit` calls ``folds``.
    missing : {"raise", "impute"}
        Whether NaN in X is an error or is filled. Only ``result_`` has the indicators of gaps.
    method, family, lam, size, nlambda, lambda_min_ratio, alpha, gamma, curvature, relax, tau, q, quantile
        As in `sparsestat.fit`. The penalty's size is `lam`; `alpha` is the sparse penalty's share.
    lasso_share, interactions
        As in `sparsestat.fit`. Only ``result_`` has the coefficients of the pairs.
    penalty_factor, lower, upper, groups, standardize, standardize_response, intercept, select, measure, seed
        As in `sparsestat.fit`.
    power, theta, shared_support, solver, solver_options, tol, max_iter, max_size, n_jobs, executor, progress
        As in `sparsestat.fit`.

    Attributes
    ----------
    coef_ : array of shape (n_features,) or (n_responses, n_features)
    intercept_ : float or array of shape (n_responses,)
    lam_ : float or None
        The chosen lambda; None for a subset.
    result_ : sparsestat.Fit
        The whole path, with its summary, plots and inference.
    n_iter_ : int
        The solver's iterations over the path, and at least 1.
    n_features_in_, feature_names_in_
        As for any scikit-learn estimator.

    Examples
    --------
    >>> import sparsestat as ss
    >>> from sparsestat.estimators import SparseRegressor
    >>> X = ss.datasets.load("diabetes")
    >>> y = X.pop("progression")
    >>> model = SparseRegressor(method="mcp", select="bic").fit(X, y)
    >>> model.feature_names_in_[model.coef_ != 0].tolist()
    ['sex', 'bmi', 'bp', 'hdl', 'ltg']
    """

    standardize_response = False  # for an estimator that was pickled without it

    def __init__(
        self,
        method: str = "lasso",
        *,
        family: str = "gaussian",
        lam: ArrayLike | None = None,
        size: ArrayLike | None = None,
        nlambda: int = NLAMBDA,
        lambda_min_ratio: float | None = None,
        alpha: ArrayLike | None = None,
        gamma: ArrayLike | None = None,
        curvature: float | None = None,
        relax: bool | ArrayLike = False,
        tau: ArrayLike | None = None,
        q: float | None = None,
        quantile: float | None = None,
        penalty_factor: ArrayLike | Mapping[str, float] | None = None,
        lower: ArrayLike | Mapping[str, float] | None = None,
        upper: ArrayLike | Mapping[str, float] | None = None,
        groups: ArrayLike | Mapping[str, Any] | str | None = None,
        lasso_share: float = 0,
        interactions: bool | str | Sequence[str] = False,
        standardize: bool | str = True,
        standardize_response: bool = False,
        intercept: bool = True,
        shared_support: bool = True,
        missing: str = "raise",
        select: str | None = "cv",
        cv: Any = DEFAULT_FOLDS,
        measure: str | None = None,
        seed: int = 0,
        solver: str = "auto",
        solver_options: Mapping[str, Any] | None = None,
        tol: float = 1e-6,
        max_iter: int | None = None,
        max_size: int | None = None,
        n_jobs: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> None:
        self._keep(locals())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        method, family, solver = (str(name).lower() for name in (self.method, self.family, self.solver))
        method, family = ("lasso", method) if method in SHORT_FOR_LASSO else (method, family)
        if method in METHODS and family in FAMILIES and solver in SOLVERS:  # otherwise `fit` will object
            several = takes_responses(SOLVERS[solver], METHODS[method], FAMILIES[family], self.select)
            tags.target_tags.multi_output = several and self.lower is None and self.upper is None
            tags.target_tags.positive_only = FAMILIES[family].is_non_negative
        return tags

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        cluster: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the path to an array, frame or sparse matrix, and choose one model from it.

        `groups` labels the rows for a splitter such as ``GroupKFold``.
        """
        if str(self.family).lower() in _CLASSIFYING:
            raise ValueError(f"family={self.family!r} predicts classes; use SparseClassifier.")
        if str(self.family).lower() in FAMILIES.keys() - _REGRESSING:
            raise ValueError(f"family={self.family!r} predicts no response to score; use sparsestat.fit.")
        several = self.__sklearn_tags__().target_tags.multi_output
        coefs = self._fit(
            *self._validated(X, y, y_numeric=True, multi_output=several),
            sample_weight,
            groups,
            cluster=cluster,
        )
        self.intercept_, self.coef_ = (
            (coefs[0, 0], coefs[0, 1:]) if len(coefs) == 1 else (coefs[:, 0], coefs[:, 1:])
        )
        return self

    def predict(self, X: Any) -> NDArray[np.float64]:
        """The fitted mean or quantile for each row, with a column for each response if there are several."""
        return self._predict(X, "response")


class SparseClassifier(ClassifierMixin, _SparseEstimator):  # type: ignore[misc]
    """Penalised binomial, multinomial or ordinal regression, which chooses its own lambda or size.

    Parameters
    ----------
    cv : int, splitter, list of (train, test) splits or vector of labels
        The folds that choose lambda, which `sparsestat.fit` calls ``folds``. A count is stratified.
    family : {"binomial", "multinomial", "ordinal", "quasibinomial"}, optional
        By default the first for two classes, and the second for more. For ``"ordinal"``, y is numbers or a
        categorical, and ``intercept_`` is minus the thresholds.
    missing : {"raise", "impute"}
        As for `SparseRegressor`.
    method, lam, size, nlambda, lambda_min_ratio, alpha, gamma, curvature, relax, link, shared_support
        As in `sparsestat.fit`. The penalty's size is `lam`; `alpha` is the sparse penalty's share.
    lasso_share, interactions
        As in `sparsestat.fit`. Only ``result_`` has the coefficients of the pairs.
    penalty_factor, lower, upper, groups, standardize, intercept, select, measure, seed
        As in `sparsestat.fit`.
    solver, solver_options, tol, max_iter, max_size, n_jobs, executor, progress
        As in `sparsestat.fit`.

    Attributes
    ----------
    classes_ : array of shape (n_classes,)
        The sorted labels. With two, the coefficients are for the log odds of the second. A class whose rows
        all have zero weight has a probability of 0, and if that leaves one class, ``result_`` is None.
    coef_ : array of shape (1, n_features) or (n_classes, n_features)
    intercept_ : array of shape (1,) or (n_classes,)
    lam_, result_, n_iter_, n_features_in_, feature_names_in_
        As for `SparseRegressor`.

    Examples
    --------
    >>> import sparsestat as ss
    >>> from sparsestat.estimators import SparseClassifier
    >>> penguins = ss.datasets.load("penguins").dropna()
    >>> X = penguins[["bill_depth_mm", "body_mass_g"]]
    >>> SparseClassifier(lam=0.01).fit(X, penguins["sex"]).predict(X[:2]).tolist()
    ['male', 'female']
    """

    def __init__(
        self,
        method: str = "lasso",
        *,
        family: str | None = None,
        lam: ArrayLike | None = None,
        size: ArrayLike | None = None,
        nlambda: int = NLAMBDA,
        lambda_min_ratio: float | None = None,
        alpha: ArrayLike | None = None,
        gamma: ArrayLike | None = None,
        curvature: float | None = None,
        relax: bool | ArrayLike = False,
        penalty_factor: ArrayLike | Mapping[str, float] | None = None,
        lower: ArrayLike | Mapping[str, float] | None = None,
        upper: ArrayLike | Mapping[str, float] | None = None,
        groups: ArrayLike | Mapping[str, Any] | str | None = None,
        lasso_share: float = 0,
        interactions: bool | str | Sequence[str] = False,
        standardize: bool | str = True,
        intercept: bool = True,
        shared_support: bool = True,
        missing: str = "raise",
        select: str | None = "cv",
        cv: Any = DEFAULT_FOLDS,
        measure: str | None = None,
        seed: int = 0,
        solver: str = "auto",
        solver_options: Mapping[str, Any] | None = None,
        tol: float = 1e-6,
        max_iter: int | None = None,
        max_size: int | None = None,
        n_jobs: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> None:
        self._keep(locals())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        names = self.method, self.family or "multinomial", self.solver, self.link or "logit"
        method, family, solver, link = (str(name).lower() for name in names)
        if method in METHODS and family in FAMILIES:  # otherwise `fit` will object
            chosen = FAMILIES[family]
            tags.classifier_tags.multi_class = (
                chosen.response_kind in ("classes", "ordered")
                and solver in usable_solvers(METHODS[method], chosen)
                and (link == "logit" or "link" in chosen.options)
                and (chosen.takes_bounds or (self.lower is None and self.upper is None))
            )
        return tags

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        cluster: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the path to an array, frame or sparse matrix, and choose one model from it.

        `groups` labels the rows for a splitter such as ``GroupKFold``.
        """
        family = self.family and one_of("For SparseClassifier, family", self.family, _CLASSIFYING)
        X, labels = self._validated(X, y)
        check_classification_targets(labels)
        classes = np.unique(labels)
        if len(classes) == 1:
            raise ValueError(f"y has only one class, {listing(classes.tolist())}; a classifier needs two.")
        if len(classes) > 2 and not self.__sklearn_tags__().classifier_tags.multi_class:
            raise ValueError(
                f"Only binary classification is supported with these options. y has "
                f"{counted(len(classes), 'label')} ({listing(classes.tolist())}); use OneVsRestClassifier."
            )
        family = family or ("binomial" if len(classes) == 2 else "multinomial")
        settled: dict[str, Any] = {"family": family, "cluster": cluster}
        if "link" not in FAMILIES[family].options and str(self.link).lower() == "logit":
            settled["link"] = None  # the only one that it has
        if family == "multinomial":
            # scikit-learn wants weights and repeated rows to agree to 1e-7, which needs a finer tolerance.
            settled["tol"] = 1e-8 if self.tol == 1e-6 else self.tol
        has_weight = _in_class_with_weight(labels, sample_weight)
        self.classes_, is_seen = classes, np.isin(classes, labels[has_weight])
        if family == "ordinal" and isinstance(levels := _by_position(y), pd.Categorical):
            labels = levels  # validation has lost its order
        # A row of no weight may have any label, so its class can go while the folds' rows stay.
        labels = labels.take(np.where(has_weight, np.arange(len(labels)), np.argmax(has_weight)))
        coefs = np.zeros((len(classes), 1 + X.shape[1]))
        coefs[~is_seen, 0] = -np.inf
        if is_seen.sum() == 1:
            self.result_, self.lam_, self.n_iter_ = None, None, 1
        elif family == "multinomial":
            coefs[is_seen] = self._fit(X, labels, sample_weight, groups, **settled)
        elif family == "ordinal":
            slopes = self._fit(X, labels, sample_weight, groups, **settled)
            sign = -1 if self._columns().tolist() == [1, 0] and len(classes) == 2 else 1
            self.intercept_, self.coef_ = -sign * np.asarray(self.result_.thresholds), sign * slopes
            return self
        else:
            coefs[1] = self._fit(X, labels, sample_weight, groups, **settled)[0]
        coefs = np.diff(coefs, axis=0) if len(coefs) == 2 else coefs
        self.intercept_, self.coef_ = coefs[:, 0], coefs[:, 1:]
        return self

    def _columns(self) -> NDArray[np.intp]:
        """Where the fit's classes are in `classes_`. They may be fewer, or in an ordinal model's order."""
        fitted = pd.Index(self.result_._result.data.classes)
        return np.asarray(pd.Index(self.classes_).get_indexer(fitted))

    def _for_all_classes(self, values: NDArray[np.float64], absent: float) -> NDArray[np.float64]:
        spread = np.full((len(values), len(self.classes_)), absent)
        spread[:, self._columns()] = values
        return spread

    def _has_one_class(self) -> bool:
        check_is_fitted(self, "result_")
        return self.result_ is None

    def decision_function(self, X: Any) -> NDArray[np.float64]:
        """The log odds of ``classes_[1]``, or with more than two classes each one's linear predictor.

        For an ordinal model, the log of each class's probability stands for that.
        """
        is_logit = str(self.link).lower() not in ("probit", "cloglog")
        if self._has_one_class() or self.result_.thresholds is not None or not is_logit:
            eta = np.log(np.maximum(self.predict_proba(X), np.finfo(float).tiny))
        elif (eta := self._predict(X, "link")).ndim == 2:
            eta = self._for_all_classes(eta, -np.inf)
        return eta[:, 1] - eta[:, 0] if eta.shape[1:] == (2,) else eta

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """The probabilities, with a column for each of ``classes_``."""
        if self._has_one_class():
            eta = self.intercept_ if len(self.classes_) > 2 else [0, *self.intercept_]
            return np.eye(len(eta))[np.full(self._new_rows(X).shape[0], np.argmax(eta))]
        event = self._predict(X, "response")
        return self._for_all_classes(event, 0.0) if event.ndim == 2 else np.column_stack([1 - event, event])

    def predict(self, X: Any) -> NDArray[Any]:
        """The more likely label for each row."""
        if self._has_one_class():
            return np.asarray(self.classes_[self.predict_proba(X).argmax(axis=1)])
        return np.asarray(self._predict(X, "class"), dtype=self.classes_.dtype)


def _in_class_with_weight(labels: NDArray[Any], sample_weight: ArrayLike | None) -> NDArray[np.bool_]:
    """For each row. Bagging gives no weight to the rows that it did not draw, which may be a whole class."""
    weights = np.asarray(1 if sample_weight is None else sample_weight, dtype=float)
    if weights.shape != labels.shape or not (weights >= 0).all() or not weights.any():
        return np.ones(len(labels), dtype=bool)  # `fit` explains weights that are wrong
    return np.isin(labels, np.unique(labels[weights > 0]))


_add_family_parameters(SparseRegressor, _REGRESSING)
_add_family_parameters(SparseClassifier, _CLASSIFYING)
