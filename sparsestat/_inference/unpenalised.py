"""The unpenalised fit of a few columns, by statsmodels."""

import threading
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from .._design.sample import Sample, dense_columns
from .._families.glm import Binomial, Cox, Likelihood, Multinomial, Poisson
from .._families.registry import GAUSSIAN, Quantile, Robust, SquareRoot
from .._model.spec import Model
from .._path.datafit import make_datafit
from .._path.driver import Driver
from .._types import Floats, Indices, Mask

_ALIASED = 1e-7  # a singular value of the standardised columns, over the largest
_REFITTED = (SquareRoot, Quantile, Robust, Binomial, Poisson, Multinomial, Cox)  # those that `results` knows
_filtering = threading.Lock()  # the warning filters belong to the whole process


def obstacle(model: Model, weighted: bool) -> str | None:
    """Why statsmodels cannot refit the model, or None."""
    if model.family != GAUSSIAN and not isinstance(model.family, _REFITTED):
        return f"statsmodels has no {model.family.noun}"
    if isinstance(model.family, Robust) and weighted:
        return "statsmodels' RLM takes no weights"
    if isinstance(model.family, Cox | Multinomial) and weighted:
        return "statsmodels' PHReg and MNLogit take no weights"
    return None


def results(
    model: Model,
    y: Any,
    X: Any,
    weights: Floats | None,
    offset: Floats | None,
    times: Floats | None,
    robust: bool = False,
) -> Any:
    """`X` includes any intercept. `y` and `X` are arrays, or a Series and a frame."""
    from statsmodels.discrete.discrete_model import MNLogit
    from statsmodels.duration.hazard_regression import PHReg
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.regression.linear_model import OLS, WLS
    from statsmodels.regression.quantile_regression import QuantReg

    from .._families.huber_refit import fit_robustly

    family, covariance = model.family, "HC1" if robust else "nonrobust"
    if times is not None:
        time = pd.Series(times[:, 0], y.index, name=y.name) if isinstance(y, pd.Series) else times[:, 0]
        strata = times[:, 1] if times[:, 1].any() else None
        return PHReg(time, X, np.asarray(y), strata=strata, offset=offset, ties="efron").fit()
    if isinstance(family, Multinomial):
        return MNLogit(y, X).fit(disp=False)
    if isinstance(family, Likelihood):
        distribution = families.Binomial() if isinstance(family, Binomial) else families.Poisson()
        return GLM(y, X, distribution, offset=offset, var_weights=weights).fit(cov_type=covariance)
    y = y if offset is None else y - offset
    if isinstance(family, Robust):
        return fit_robustly(y, X, family.name, model.tau or 1.0)
    if isinstance(family, Quantile):
        if weights is not None:  # the check loss is homogeneous, so a weight can scale its row
            y, X = y * weights, (X.T * weights).T
        below, above = family.slopes
        return QuantReg(y, X).fit(above / (below + above), max_iter=10_000)
    return (OLS(y, X) if weights is None else WLS(y, X, weights)).fit(cov_type=covariance)


def user_weights(sample: Sample, scale: float) -> Floats | None:
    """None if they are all 1."""
    weights = sample.weights * scale
    return None if np.allclose(weights, 1, rtol=1e-12, atol=0) else weights


def separates(sample: Sample, model: Model, X: Floats) -> bool:
    """Whether the likelihood of the columns X, after any intercept, has no maximum."""
    if not isinstance(model.family, Likelihood) or X.shape[1] == 0:
        return False
    plain = model.auxiliary("lasso", model.family, 1e-6)
    alone = sample.on(X)
    return (
        len(Driver(make_datafit(alone, plain), plain, np.zeros(X.shape[1])).follow(np.ones(1), share=0)) == 0
    )


def estimates_and_errors(
    sample: Sample, model: Model, columns: Indices, scale: float, robust: bool
) -> tuple[Floats, Floats, float]:
    """And the degrees of freedom. A coefficient that these rows cannot determine gets NaN."""
    X = dense_columns(sample.matrix, sample.rows, columns)
    scaling = sample.on(X).design(model.intercept, True).scaling
    Z = (X - scaling.center[1:]) * scaling.multiplier[1:]
    basis, determined = _independent(Z)
    values, errors = np.full((2, len(columns)), np.nan)
    freedom = sample.n - len(basis) - model.intercept
    if len(basis) == 0 or freedom < 1 or separates(sample, model, Z[:, basis]):
        return values, errors, np.inf
    exog = np.column_stack([*[np.ones(sample.n)] * model.intercept, Z[:, basis]])
    with _filtering, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a half that cannot be fitted tests nothing, and the others decide
        fitted = results(
            model, sample.y, exog, user_weights(sample, scale), sample.offset, sample.times, robust
        )
        values[basis], errors[basis] = fitted.params[model.intercept :], fitted.bse[model.intercept :]
    units = np.where(
        determined & (errors > 0) & getattr(fitted, "converged", True), scaling.multiplier[1:], np.nan
    )
    return values * units, errors * units, np.inf if isinstance(model.family, Likelihood) else freedom


def _independent(Z: Floats) -> tuple[Indices, Mask]:
    """Columns that span the rest, and which columns are no combination of others."""
    triangle, order = linalg.qr(Z, mode="r", pivoting=True)
    rank = np.count_nonzero(np.abs(np.diagonal(triangle)) > _ALIASED * abs(triangle[0, 0]))
    determined = np.zeros(Z.shape[1], dtype=bool)
    if rank:
        combinations = linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:])
        determined[order[:rank]] = (np.abs(combinations) <= _ALIASED).all(axis=1)
    return np.sort(order[:rank]).astype(np.intp), determined
