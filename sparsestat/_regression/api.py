"""`sparsestat.fit`."""

import inspect
import sys
from collections import ChainMap
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .._input.formulas import FormulaEncoder
from .._input.frames import opened
from .._input.problem import Inputs, make_encoder, read_problem
from .._messages import one_of
from . import options, per_column
from .estimation import Plan, estimate
from .folds import DEFAULT_FOLDS
from .grid import NLAMBDA
from .likelihoods import Cox
from .model import Model
from .result import Fit
from .selection import BY_CV, RULES
from .training import Training, prepare


def fit(
    X: Any,
    y: Any = None,
    *,
    data: Any = None,
    method: str = "lasso",
    family: str = "gaussian",
    lam: ArrayLike | None = None,
    size: ArrayLike | None = None,
    nlambda: int = NLAMBDA,
    lambda_min_ratio: float | None = None,
    alpha: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    curvature: float | None = None,
    tau: float | None = None,
    q: float | None = None,
    quantile: float | None = None,
    weights: ArrayLike | str | None = None,
    offset: ArrayLike | str | None = None,
    penalty_factor: ArrayLike | Mapping[str, float] | None = None,
    lower: ArrayLike | Mapping[str, float] | None = None,
    upper: ArrayLike | Mapping[str, float] | None = None,
    groups: ArrayLike | Mapping[str, Any] | str | None = None,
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
    Z and the linear predictor eta = offset + b0 + Z b, each point of the path minimises::

        L(eta) + sum_j [ P(c |b_j|; alpha v_j lam, gamma) / c + (1 - alpha) v_j lam b_j^2 / 2 ]

    where L is the family's loss, P the method's penalty, v the penalty factors and c the curvature.
    Coefficients come back in the data's units.

    Parameters
    ----------
    X : str, array, DataFrame or SciPy sparse matrix
        A formula such as ``"y ~ ."``, or the predictors. A matrix is never changed or made dense.
    y : array or DataFrame
        The response; after a formula, the data. Several columns, or ``cbind(a, b) ~``, are fitted together
        by ``"gaussian"`` or ``"sqrt"``, and each variable is selected for all or for none.
    data : DataFrame, dict of columns or path
        The data for a formula: a pandas, Polars or Arrow frame, or a file that `read` can read.
    method : str
        The penalty: ``"lasso"``, ``"enet"``, ``"ridge"``, ``"mcp"``, ``"scad"`` or ``"capped_l1"``;
        or ``"adaptive"``, the lasso with penalty factors from a pilot fit. Or
        ``"subset"``, which minimises L with `size` variables; ``"dantzig"``, which minimises ||b||_1 subject
        to max|Z'r| / n <= lam; or ``"calibrated_dantzig"``, which minimises max|Z'r| / n + lam ||b||_1.
        ``"sqrt"``, ``"lad"`` and ``"huber"`` are short for the lasso with that family.
    family : str
        The loss. With r = y - eta, it is sum(w r^2) / 2n for ``"gaussian"``; the mean negative
        log-likelihood for ``"binomial"``, ``"poisson"`` and ``"multinomial"``, or Efron's partial
        one for ``"cox"``; (sum(w |r|^q) / n)^(1/q) for ``"lq"``,
        ``"sqrt"`` (q = 2) and ``"lad"`` (q = 1); the mean check loss for ``"quantile"``; and the
        mean of tau^2 l(r / tau) for ``"huber"``, ``"pseudo_huber"``, ``"log_cosh"``, ``"cubic_huber"`` and
        ``"quartic_huber"``. A binomial response is two labels, proportions, or successes and failures.
        A Cox response is ``Surv(time, event)`` or those two columns, and its formula may have ``strata()``.
    lam : float or sequence, optional
        The values of lambda, in any order. By default they are log-spaced down from the smallest that
        selects nothing.
    size : int or sequence, optional
        For ``subset``, the numbers of variables, those forced in included. By default up to
        min(n / 2, 3 sqrt(n)) more than those, or up to `max_size`.
    nlambda : int
        The length of the default grid.
    lambda_min_ratio : float, optional
        The default grid's last value over its first: 0.01 if n < p, else 1e-4.
    alpha : float or sequence, optional
        The sparse penalty's share, the rest being ridge: 0.5 for ``enet``, else 1. Cross-validation
        chooses from a sequence.
    gamma : float or sequence, optional
        The concavity: 3 for ``mcp`` and ``capped_l1``, 3.7 for ``scad``. Cross-validation chooses from a
        sequence.
    curvature : float, optional
        The c of the objective; by default the loss's own, and 1 gives the textbook penalty.
    tau : float, optional
        Where a Huber-type loss turns linear. By default cross-validation chooses it with lambda; without
        that it is 1.345 times a robust estimate of the noise's scale.
    q, quantile : float, optional
        The power of ``"lq"``, from 1 to 2 and by default 1.5; the level of ``"quantile"``, by default 0.5.
    weights, offset : vector or column name, optional
        A named column is left out of the dot. Rows of zero weight do not count.
    penalty_factor : vector, or dict by column or term name, optional
        The v of the objective, used as given. Zero leaves a variable unpenalised; infinity keeps it out.
    lower, upper : number, vector, or dict by column or term name, optional
        Bounds on the coefficients in the data's units, with lower <= 0 <= upper.
    groups : "terms", vector of labels, or dict by column or term name, optional
        Columns that enter or leave together. For a group of k, the norm of its coefficients stands for
        abs(b_j), and lam sqrt(k) for the lam in P. A subset's size counts groups.
    standardize : bool
        Whether the penalty acts on columns of unit standard deviation.
    intercept : bool
        Whether to fit an unpenalised intercept. Without one, columns are not centred.
    missing : {"drop", "raise"}
        What to do about rows with a missing value.
    select : {"cv", "cv_1se", "aic", "bic", "ebic", "hbic", "mbic", "pivotal"} or None
        How to choose lambda; None gives the path alone. With one value there is nothing to choose.
        ``"pivotal"`` is the tuning-free lambda of ``family="sqrt"``.
    folds : int, vector of labels or scikit-learn splitter
        The folds for cross-validation.
    measure : {"deviance", "mse", "mae", "class", "auc", "concordance"}, optional
        What cross-validation compares: by default the deviance, or ``"mae"`` while it chooses tau.
    seed : int
        Seeds the folds and any random choices of the solver.
    solver : {"auto", "picasso", "psna", "pis2ta", "ilamm", "scope"}
        The algorithm.
    solver_options : dict, optional
        ``phi`` and ``rule`` for ``picasso``; ``shift`` and ``max_newton`` for ``psna``; ``mu`` for
        ``pis2ta``; ``phi0``, ``gamma_u`` and ``contraction_tol`` for ``ilamm``; ``k_max`` for ``scope``.
    tol : float
        The largest violation of the KKT conditions that counts as converged, as a fraction of lambda.
    max_iter : int, optional
        The most sweeps, gradient steps or linear solves for one lambda; by default 100,000.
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
    given, caller = dict(locals()), sys._getframe(1)
    options.refuse_unknown(unknown, list(inspect.signature(fit).parameters) if unknown else [])
    return _fit(given, options.make_models(given), ChainMap(caller.f_locals, caller.f_globals))


def fit_past_zero(X: Any, y: Any, **chosen: Any) -> Fit:
    """`fit`, except that a root loss goes on where a residual reaches zero, smoothed there."""
    bound = inspect.signature(fit).bind(X, y, **chosen)
    bound.apply_defaults()
    return _fit(bound.arguments, [replace(options.make_model(bound.arguments), stops_at_zero=False)], {})


def _fit(given: Mapping[str, Any], models: list[Model], scope: Mapping[str, Any]) -> Fit:
    model, tuned = models[0], len(models) > 1
    job = options.make_job(given["n_jobs"], given["executor"], given["progress"])
    rule = _rule(given["select"], model, given["folds"], given["measure"])
    if tuned and rule not in BY_CV:
        raise ValueError(
            f"Only cross-validation can choose alpha or gamma; give one value with select={rule!r}."
        )
    grid = options.make_grid(
        model, given["lam"], given["size"], given["nlambda"], given["lambda_min_ratio"], rule
    )
    measure, curvature = (
        options.measure(model, given["measure"]),
        options.curvature(model, given["curvature"]),
    )
    validates = rule in BY_CV and (tuned or not grid.is_single)
    plan = Plan(
        grid, curvature, measure if validates else None, given["folds"], [(m.alpha, m.gamma) for m in models]
    )
    missing = one_of("missing", given["missing"], ["drop", "raise"])
    sources = _sources(given["X"], given["y"], given["data"])
    inputs = Inputs(*sources, given["weights"], given["offset"], missing, model.family.reads)
    # Cox's baseline hazard stands in for an intercept, so its factors have a reference level too.
    encoder = make_encoder(inputs, model.intercept or isinstance(model.family, Cox), scope)
    if isinstance(model.family, Cox):
        model = replace(model, intercept=False)
    elif isinstance(encoder, FormulaEncoder):
        model = replace(model, intercept=encoder.formula.intercept)

    with job.running():
        problem = read_problem(inputs, encoder)
        model = replace(
            model,
            groups=per_column.groups(given["groups"], encoder),
            bounds=per_column.bounds(given["lower"], given["upper"], encoder),
        )
        problem, smooth = prepare(problem, model, rule)
        factor = per_column.penalty_factors(given["penalty_factor"], encoder, problem.complete.p, model)
        record = estimate(problem, smooth, model, factor, plan, job)
    result = Fit(record, None, Training.of(problem, smooth, record.model, job))
    nothing_to_choose = len(record.path) == 1 and record.path.stop is None and rule != "pivotal" and not tuned
    if nothing_to_choose:
        only = record.path.grid[0]
        return result.select(size=int(only)) if model.is_subset else result.select(lam=only)
    return result if rule is None else result.select(rule)


def _rule(select: object, model: Model, folds: object, measure: object) -> str | None:
    rule = None if select is None else one_of("select", select, RULES)
    if rule not in BY_CV:
        default_folds = isinstance(folds, int) and folds == DEFAULT_FOLDS
        options.refuse("folds", not default_folds, f"with select={rule!r}, which does not cross-validate")
        options.refuse("measure", measure is not None, f"with select={rule!r}, which does not cross-validate")
    options.require_rule(rule, model)
    return rule


def _sources(X: Any, y: Any, data: Any) -> tuple[str | None, Any, Any]:
    """The formula, the data and the response. A file is read here, so that the fit never returns to it."""
    if isinstance(X, str):
        if (y is None) == (data is None):
            raise TypeError("A formula needs its data, once: fit('y ~ .', data) or fit('y ~ .', data=data).")
        return X, opened(y if data is None else data), None
    if y is None or data is not None:
        raise TypeError("Call fit(X, y) with a response and no data=, or fit('y ~ .', data) with a formula.")
    return None, opened(X), y
