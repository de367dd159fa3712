"""`sparsestat.fit`."""

import inspect
import sys
from collections import ChainMap
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._input.formulas import FormulaEncoder
from .._input.problem import Inputs, Problem, make_encoder
from .._messages import counted, listing, one_of, warn
from .._types import Floats
from . import options
from .cross_validation import MEASURES, cross_validate
from .driver import Driver
from .folds import DEFAULT_FOLDS, make_folds
from .grid import NLAMBDA, automatic_grid, default_ratio
from .model import Model
from .record import Record, warn_if_unconverged
from .result import Fit
from .selection import BY_CV, RULES, Choice, choose
from .training import Training, prepare


def fit(
    X: Any,
    y: Any = None,
    *,
    data: Any = None,
    method: str = "lasso",
    family: str = "gaussian",
    lam: ArrayLike | None = None,
    nlambda: int = NLAMBDA,
    lambda_min_ratio: float | None = None,
    alpha: float | None = None,
    gamma: float | None = None,
    curvature: float | None = None,
    weights: ArrayLike | str | None = None,
    offset: ArrayLike | str | None = None,
    penalty_factor: ArrayLike | Mapping[str, float] | None = None,
    standardize: bool = True,
    intercept: bool = True,
    missing: str = "drop",
    select: str | None = "cv",
    folds: Any = DEFAULT_FOLDS,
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
    **unknown: Any,
) -> Fit:
    """Fit a penalised regression path, and choose one model from it.

    Call it as ``fit(formula, data)`` or ``fit(X, y)``. With weights w that sum to n, standardised columns
    Z and residuals r = y - offset - b0 - Z b, each point of the path minimises::

        sum(w r^2) / 2n + sum_j [ P(c |b_j|; alpha v_j lam, gamma) / c + (1 - alpha) v_j lam b_j^2 / 2 ]

    where P is the method's penalty, v the penalty factors and c the curvature. Coefficients come back in
    the data's units.

    Parameters
    ----------
    X : str, array, DataFrame or SciPy sparse matrix
        A formula such as ``"y ~ ."``, or the predictors. A matrix is never changed or made dense.
    y : array or DataFrame
        The response; after a formula, the data.
    data : DataFrame or dict of columns
        The data for a formula.
    method : {"lasso", "enet", "ridge", "mcp", "scad", "capped_l1"}
        The penalty.
    family : {"gaussian"}
        The loss.
    lam : float or sequence, optional
        The values of lambda, in any order. By default they are log-spaced down from the smallest that
        selects nothing.
    nlambda : int
        The length of the default grid.
    lambda_min_ratio : float, optional
        The default grid's last value over its first: 0.01 if n < p, else 1e-4.
    alpha : float, optional
        The sparse penalty's share, the rest being ridge: 0.5 for ``enet``, else 1.
    gamma : float, optional
        The concavity: 3 for ``mcp`` and ``capped_l1``, 3.7 for ``scad``.
    curvature : float, optional
        The c of the objective; by default the loss's own.
    weights, offset : vector or column name, optional
        A named column is left out of the dot. Rows of zero weight do not count.
    penalty_factor : vector, or dict by column or term name, optional
        The v of the objective, used as given. Zero leaves a variable unpenalised; infinity keeps it out.
    standardize : bool
        Whether the penalty acts on columns of unit standard deviation.
    intercept : bool
        Whether to fit an unpenalised intercept. Without one, columns are not centred.
    missing : {"drop", "raise"}
        What to do about rows with a missing value.
    select : {"cv", "cv_1se", "aic", "bic", "ebic", "hbic", "mbic"} or None
        How to choose lambda; None gives the path alone. With one ``lam`` there is nothing to choose.
    folds : int, vector of labels or scikit-learn splitter
        The folds for cross-validation.
    measure : {"deviance", "mse", "mae"}, optional
        What cross-validation minimises; by default the deviance.
    seed : int
        Seeds the folds and any random choices of the solver.
    solver : {"auto", "picasso", "psna"}
        The algorithm.
    solver_options : dict, optional
        ``phi`` and ``rule`` for ``picasso``; ``shift`` and ``max_newton`` for ``psna``.
    tol : float
        The largest violation of the KKT conditions that counts as converged, as a fraction of lambda.
    max_iter : int, optional
        The most sweeps or Newton steps for one lambda; by default 100,000.
    max_size : int, optional
        End the path before the first model with more variables than this.
    n_jobs : int, optional
        The number of threads for the folds; by default every usable core. It never changes the result.
    executor : concurrent.futures.Executor, optional
        Runs the folds instead of those threads.
    progress : bool, optional
        Whether to show a progress bar; by default after two seconds, in a terminal or notebook.

    Returns
    -------
    Fit

    Warns
    -----
    ConvergenceWarning
        Once, if any point misses ``tol``.

    Examples
    --------
    >>> import sparsestat as ss
    >>> diabetes = ss.datasets.load("diabetes")
    >>> fit = ss.fit("progression ~ .", diabetes, method="mcp", select="bic")
    >>> fit.support()
    ['sex', 'bmi', 'bp', 'hdl', 'ltg']
    """
    given = dict(locals())
    options.refuse_unknown(unknown, list(inspect.signature(fit).parameters) if unknown else [])
    model = options.make_model(given)
    job = options.make_job(n_jobs, executor, progress)
    rule = _rule(select, model, folds, measure)
    measure = one_of("measure", "deviance" if measure is None else measure, MEASURES)
    grid = _Grid(lam, nlambda, lambda_min_ratio)
    inputs = _inputs(X, y, data, weights, offset, one_of("missing", missing, ["drop", "raise"]))
    caller = sys._getframe(1)
    encoder = make_encoder(inputs, model.intercept, ChainMap(caller.f_locals, caller.f_globals))
    if isinstance(encoder, FormulaEncoder):
        model = replace(model, intercept=encoder.formula.intercept)

    with job.running():
        problem, smooth = prepare(inputs, encoder, model)
        sample = problem.sample
        factor = options.penalty_factors(penalty_factor, encoder, sample.p)
        driver = Driver(smooth, model, factor)
        lams = grid.values(driver.lam_max, sample.n, sample.p)
        splits = make_folds(folds, problem, model.seed) if rule in BY_CV and len(lams) > 1 else None
        job.total += 0 if splits is None else len(splits.tests)
        path = driver.follow(lams, automatic=lam is None)
        if len(path) == 0:
            raise ValueError(f"The path is empty: {path.stop_reason}. Raise max_size, or give a larger lam.")
        validation = None
        if splits is not None:
            validation = cross_validate(sample, model, factor, path.lams, splits, measure, job)

    _warn_about_data(problem, driver)
    warn_if_unconverged(path, model, validation)
    record = Record(
        model=model,
        factor=factor,
        encoder=encoder,
        formula=inputs.formula,
        response_name=problem.response_name,
        weighted=weights is not None,
        offset=offset if isinstance(offset, str) else offset is not None,
        n_obs=sample.n,
        n_missing=int(problem.gaps.rows.sum()),
        n_weightless=problem.complete.n - sample.n,
        spread=smooth.scaling.spread[1:],
        null_loss=driver.null_loss,
        path=path,
        validation=validation,
        folds=None if splits is None else splits.labels,
    )
    choice = Choice(None, path) if len(lams) == 1 else None
    if choice is None and rule is not None:
        choice = choose(rule, path, validation, sample.n, sample.p)
    return Fit(record, choice, Training.of(inputs, problem, smooth, model))


class _Grid:
    def __init__(self, lam: object, nlambda: object, ratio: object) -> None:
        self._given = None if lam is None else np.unique(options.lambdas(lam))[::-1].copy()
        self._count = options.grid_size(nlambda)
        options.refuse("nlambda", lam is not None and self._count != NLAMBDA, "when lam is given")
        options.refuse("lambda_min_ratio", lam is not None and ratio is not None, "when lam is given")
        self._ratio = None
        if ratio is not None:
            self._ratio = options.real("lambda_min_ratio", ratio, lambda r: 0 < r < 1, "lie between 0 and 1")

    def values(self, lam_max: float, n: int, p: int) -> Floats:
        if self._given is not None:
            return self._given
        return automatic_grid(lam_max, self._count, self._ratio or default_ratio(n, p))


def _rule(select: object, model: Model, folds: object, measure: object) -> str | None:
    rule = None if select is None else one_of("select", select, RULES)
    if rule not in BY_CV:
        default_folds = isinstance(folds, int) and folds == DEFAULT_FOLDS
        options.refuse("folds", not default_folds, f"with select={rule!r}, which does not cross-validate")
        options.refuse("measure", measure is not None, f"with select={rule!r}, which does not cross-validate")
        options.require_sizes(rule, model)
    return rule


def _inputs(X: Any, y: Any, data: Any, weights: Any, offset: Any, missing: str) -> Inputs:
    if isinstance(X, str):
        if (y is None) == (data is None):
            raise TypeError("A formula needs its data, once: fit('y ~ .', data) or fit('y ~ .', data=data).")
        return Inputs(X, y if data is None else data, None, weights, offset, missing)
    if y is None or data is not None:
        raise TypeError("Call fit(X, y) with a response and no data=, or fit('y ~ .', data) with a formula.")
    return Inputs(None, X, y, weights, offset, missing)


def _warn_about_data(problem: Problem, driver: Driver) -> None:
    gaps = problem.gaps
    if gaps.names:
        warn(
            f"Dropped {counted(int(gaps.rows.sum()), 'row')} of {len(gaps.rows):,} with missing values in "
            f"{listing(gaps.names)}."
        )
    if driver.lam_max == 0:
        warn(
            f"No penalised variable can enter: {problem.response_name!r} is constant or already fitted "
            "exactly, or every predictor is constant or unpenalised."
        )
