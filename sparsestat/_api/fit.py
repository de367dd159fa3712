"""`sparsestat.fit`."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

import sys
from collections import ChainMap
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .._base.hints import refuse_unknown
from .._families.registry import family_options
from .._regression.options import FitOptions
from .._regression.run import run
from .._tuning.folds import DEFAULT_FOLDS
from .fit_object import Fit


def fit(
    X: Any = None,
    y: Any = None,
    *,
    formula: str | None = None,
    data: Any = None,
    method: str = "lasso",
    family: str | None = None,
    missing: str = "drop",
    interactions: bool | str | Sequence[str] = False,
    select: str | None = "cv",
    folds: Any = DEFAULT_FOLDS,
    weights: ArrayLike | str | None = None,
    offset: ArrayLike | str | None = None,
    cluster: ArrayLike | str | None = None,
    seed: int = 0,
    lam: ArrayLike | None = None,
    size: ArrayLike | None = None,
    nlambda: int | None = None,
    lambda_min_ratio: float | None = None,
    max_size: int | None = None,
    measure: str | None = None,
    alpha: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    relax: bool | ArrayLike = False,
    penalty_factor: ArrayLike | Mapping[str, float] | None = None,
    lower: ArrayLike | Mapping[str, float] | None = None,
    upper: ArrayLike | Mapping[str, float] | None = None,
    groups: ArrayLike | Mapping[str, Any] | str | None = None,
    lasso_share: float = 0,
    shared_support: bool = True,
    link: str | None = None,
    ties: str | None = None,
    tau: ArrayLike | None = None,
    q: float | None = None,
    quantile: float | None = None,
    power: float | None = None,
    theta: float | None = None,
    standardize: bool | str = True,
    standardize_response: bool = False,
    intercept: bool = True,
    curvature: float | None = None,
    solver: str = "auto",
    solver_options: Mapping[str, Any] | None = None,
    tol: float = 1e-6,
    max_iter: int | None = None,
    n_jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **unknown: Any,
) -> Fit:
    """Fit a penalised regression path, and choose one model from it.

    Call it as ``fit(formula, data)`` or ``fit(X, y)``. By default it fits the lasso, and chooses lambda by
    ten-fold cross-validation. Coefficients come back in the data's units.

    Most calls need only the first list of parameters. The other parameters come in five groups:

    - the grid and its scoring, from `lam` to `measure`;
    - the penalty, from `alpha` to `shared_support`;
    - the settings of particular families, from `link` to `theta`;
    - the scaling, from `standardize` to `curvature`;
    - the computation, from `solver` to `progress`.

    Parameters
    ----------
    X : str, array, DataFrame, SciPy sparse matrix or Genotypes
        A formula such as ``"y ~ ."``, or the predictors. A matrix is never changed. In a formula, ``s(x)``
        lets the fit choose between no effect, a straight one and a curved one, and ``s(.)`` does so for every
        numeric column. Factors after a bar, as in ``"y ~ x | unit + year"``, get unpenalised intercepts.
    y : array or DataFrame
        The response; after a formula, the data. Several columns, or ``cbind(a, b) ~``, are fitted together
        by ``"gaussian"`` or ``"sqrt"``, and each variable is selected for all or for none. They share any
        weights and offset.
    formula : str, optional
        The formula by keyword, as in R.
    data : DataFrame, dict of columns, path, or a list of them
        The data for a formula: a pandas, Polars or Arrow frame, or a file that `read` can read. A list is
        several imputations of one table, and L is then the mean of their losses.
    method : str
        The penalty: ``"lasso"``, ``"enet"``, ``"ridge"``, ``"mcp"``, ``"scad"``, ``"capped_l1"``, or
        ``"adaptive"``, the lasso with penalty factors from a pilot fit. It may also be ``"subset"``,
        ``"dantzig"`` or ``"calibrated_dantzig"``. ``"sqrt"``, ``"lad"`` and ``"huber"`` are short for the
        lasso with that family.
    family : str, optional
        The loss. By default it is ``"gaussian"`` for numbers, ``"binomial"`` for two labels,
        ``"multinomial"`` for more, ``"ordinal"`` if those are ordered, and ``"cox"`` for ``Surv()``.
        For counts there are ``"poisson"``, ``"negative_binomial"`` and ``"quasipoisson"``; for amounts,
        ``"gamma"`` and ``"tweedie"``; and for outliers, ``"huber"``, ``"lad"`` and ``"quantile"``. The notes
        below have them all.
    missing : {"drop", "raise", "impute"}
        What to do about rows with a missing value. ``"impute"`` gives a numeric predictor its training
        median, and with ten or more gaps an indicator ``is.na(x)``. A factor gets the level ``(missing)``.
        New rows are filled in the same way. A row that lacks its response is still dropped.
    interactions : bool, or names of terms
        Whether to consider the product of every pair of terms, or of every pair that has one of those named.
        A pair is selected only together with both of its terms.
    select : {"cv", "cv_1se", "aic", "bic", "ebic", "hbic", "mbic", "pivotal"} or None
        How to choose lambda; None gives the path alone. With one value there is nothing to choose.
        ``"pivotal"`` is the tuning-free lambda of ``family="sqrt"``.
    folds : int, vector of labels, list of (train, test) pairs or scikit-learn splitter
        The folds for cross-validation, by position among the rows as given. One pair is a validation set.
    weights, offset : vector or column name, optional
        A named column is left out of the dot. Rows of zero weight do not count. For a likelihood a weight
        counts observations, and otherwise it is a relative precision.
    cluster : vector or column name, optional
        Labels the sets of rows that are not independent, as ``cluster(id)`` does in a formula. Folds and
        resamples keep each whole, and standard errors are cluster-robust.
    seed : int
        Seeds the folds and any random choices of the solver.

    Other Parameters
    ----------------
    lam : float or sequence, optional
        The values of lambda, in any order. By default they are log-spaced down from the smallest that
        selects nothing, and go on for as long as the error is clearly falling.
    size : int or sequence, optional
        For ``subset``, the numbers of variables, those forced in included. By default up to
        min(n / 2, 3 sqrt(n)) more than those, and further while the error is clearly falling; or up to
        `max_size`.
    nlambda : int, optional
        The length of the grid. By default it has 100 values and may go on; giving this, or
        `lambda_min_ratio`, keeps it from going on.
    lambda_min_ratio : float, optional
        The grid's last value over its first: 0.01 if n < p, else 1e-4. Ridge takes both ends from the
        eigenvalues of the columns.
    max_size : int, optional
        End the path before the first model with more variables than this.
    measure : {"deviance", "mse", "mae", "class", "auc", "brier", "concordance"}, optional
        What cross-validation compares: by default the deviance, or ``"mae"`` while it chooses tau. A Cox
        model also takes measures at a time, such as ``"auc(365)"`` and ``"brier(365)"``.
    alpha : float or sequence, optional
        The sparse penalty's share, the rest being ridge: 0.5 for ``enet``, else 1. Cross-validation
        chooses from a sequence. With more columns than rows, it also tries some ridge by default for the
        concave penalties, ``adaptive`` and ``subset``. If separation cuts a path short, the default is 0.9.
    gamma : float or sequence, optional
        The concavity: 3 for ``mcp`` and ``capped_l1``, 3.7 for ``scad``. Cross-validation chooses from a
        sequence.
    relax : bool, float or sequence
        Whether to blend each point with the unpenalised refit of its variables, as
        blend * penalised + (1 - blend) * refit. With ``True``, cross-validation chooses the blend from 0,
        0.25, 0.5, 0.75 and 1 together with lambda. A number or a sequence gives the blends.
    penalty_factor : vector, or dict by column or term name, optional
        The v of the objective, used as given. Zero leaves a variable unpenalised; infinity keeps it out.
    lower, upper : number, vector, or dict by column or term name, optional
        Bounds on the coefficients in the data's units, with lower <= 0 <= upper.
    groups : "terms", vector of labels, or dict by column or term name, optional
        Columns that enter or leave together. For a group of k, the norm of its coefficients stands for
        abs(b_j), and lam sqrt(k) for the lam in P. A subset's size counts groups.
    lasso_share : float
        With groups, the a of the sparse-group lasso, ``lam [a ||b||_1 + (1 - a) sum_g sqrt(k) ||b_g||]``,
        which also selects within the groups.
    shared_support : bool
        Whether a variable is selected for all classes or responses together, or for each by itself.
    link : {"logit", "probit", "cloglog"}, optional
        For ``"binomial"`` and ``"quasibinomial"``; by default the first.
    ties : {"efron", "breslow"}, optional
        For ``"cox"``; by default the first.
    tau : float or sequence, optional
        Where a Huber-type loss turns linear. Cross-validation chooses among several, and by default among
        six of its own. Without cross-validation the default is 1.345 times a robust estimate of the noise's
        scale.
    q, quantile : float, optional
        The power of ``"lq"``, from 1 to 2 and by default 1.5; the level of ``"quantile"``, by default 0.5.
    power, theta : float, optional
        The variance of ``"tweedie"`` goes as mean^power, by default 1.5. That of ``"negative_binomial"`` is
        mean + mean^2 / theta; by default theta is estimated, and then held along the path.
    standardize : bool or "groups"
        Whether the penalty acts on columns of unit standard deviation. ``"groups"`` makes each group
        orthonormal, so that the coding of a factor does not change the fit.
    standardize_response : bool
        Whether to divide the ridge term by the response's standard deviation, so that `alpha` means the same
        in any units. That is glmnet's elastic net. It does not apply to a likelihood.
    intercept : bool
        Whether to fit an unpenalised intercept. Without one, columns are not centred.
    curvature : float, optional
        The c of the objective; by default the loss's own, and 1 gives the textbook penalty.
    solver : {"auto", "picasso", "psna", "pis2ta", "ilamm", "scope"}
        The algorithm.
    solver_options : dict, optional
        ``phi``, ``rule``, ``delta`` and ``tau`` for ``picasso``; ``shift``, ``shift_constant``, ``ridge``
        and ``max_newton`` for ``psna``; ``mu`` and ``stages`` for ``pis2ta``; ``phi0``, ``gamma_u``,
        ``contraction_tol``, ``tightening_tol`` and ``stages`` for ``ilamm``; ``k_max`` and ``start`` for
        ``scope``.
    tol : float
        The largest violation of the KKT conditions that counts as converged, as a fraction of lambda.
    max_iter : int, optional
        The most sweeps, gradient steps or linear solves for one lambda; by default 100,000.
    n_jobs : int, optional
        The number of threads for the folds and for large passes over X; by default every usable core, and
        with -2 all but one. It never changes the result.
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

    Notes
    -----
    With weights w that sum to n, standardised columns Z and the linear predictor eta = offset + b0 + Z b,
    each point of the path minimises the objective::

        L(eta) + sum_j [ P(c |b_j|; alpha v_j lam, gamma) / c + (1 - alpha) v_j lam b_j^2 / 2 ]

    where P is the method's penalty, v the penalty factors and c the curvature. With r = y - eta, the loss L
    is:

    - ``sum(w r^2) / 2n`` for ``"gaussian"``;
    - the mean negative log-likelihood for ``"binomial"``, ``"poisson"``, ``"negative_binomial"``,
      ``"multinomial"`` and ``"ordinal"``, or the partial one for ``"cox"``. ``"quasipoisson"`` and
      ``"quasibinomial"`` also estimate the dispersion;
    - half the mean deviance, with a log link, for ``"gamma"`` and ``"tweedie"``;
    - ``(sum(w |r|^q) / n)^(1/q)`` for ``"lq"``, ``"sqrt"`` (q = 2) and ``"lad"`` (q = 1);
    - the mean check loss for ``"quantile"``;
    - the mean of ``tau^2 l(r / tau)`` for ``"huber"``, ``"pseudo_huber"``, ``"log_cosh"``, ``"cubic_huber"``
      and ``"quartic_huber"``.

    A binomial response is two labels, proportions, or successes and failures. A Cox response is
    ``Surv(time, event)``, ``Surv(start, stop, event)`` or those columns, and its formula may have
    ``strata()``.

    ``"subset"`` minimises L with `size` variables. ``"dantzig"`` minimises ``||b||_1`` subject to
    ``max|Z'r| / n <= lam``, and ``"calibrated_dantzig"`` minimises ``max|Z'r| / n + lam ||b||_1``.

    Examples
    --------
    >>> import sparsestat as ss
    >>> diabetes = ss.datasets.load("diabetes")
    >>> fit = ss.fit("progression ~ .", diabetes, method="mcp", select="bic")
    >>> fit.support()
    ['sex', 'bmi', 'bp', 'hdl', 'ltg']
    """
    arguments = dict(locals())
    # Any further parameter of a family arrives with the unknown options.
    refuse_unknown([name for name in arguments.pop("unknown") if name not in family_options()], fit)
    if formula is not None:
        X, y = _with_formula_first(formula, X, y)
    caller = sys._getframe(1)
    return Fit(run(X, y, data, _options(arguments | unknown), ChainMap(caller.f_locals, caller.f_globals)))


def _with_formula_first(formula: object, X: Any, y: Any) -> tuple[str, Any]:
    """As in R, data that is not named follows a formula that is."""
    if not isinstance(formula, str):
        raise TypeError(f"formula must be text, such as 'y ~ x + z'; got {type(formula).__name__}.")
    if y is not None:
        raise TypeError("A formula names its own response, so leave y out: fit(formula='y ~ .', data=data).")
    return formula, X


def fit_past_zero(X: Any, y: Any, **chosen: Any) -> Fit:
    """`fit`, except that a root loss goes on where a residual reaches zero, smoothed there."""
    options = replace(_options((fit.__kwdefaults__ or {}) | chosen), stops_at_zero=False)
    return Fit(run(X, y, None, options, {}))


def _options(arguments: Mapping[str, Any]) -> FitOptions:
    """From those of `fit`, by name."""
    settings = {name: arguments.get(name) for name in family_options()}
    own = {
        name: value
        for name, value in arguments.items()
        if name not in ("X", "y", "formula", "data", *settings)
    }
    return FitOptions(**own, family_settings=settings)
