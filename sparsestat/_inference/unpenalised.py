"""The unpenalised fit of a few columns, by statsmodels."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg

from .._base.types import Floats, Indices, Mask
from .._design.sample import Sample
from .._families.base import Family
from .._families.parts import RefitData
from .._methods.penalised import LASSO
from .._methods.pilot import unpenalised_fit
from .._model.model import Model
from .._model.path import Path

_ALIASED = 1e-7  # a singular value of the standardised columns, over the largest
_EXACT_TOL = 1e-12


def user_weights(sample: Sample, scale: float) -> Floats | None:
    """None if they are all 1."""
    weights = sample.weights * scale
    return None if np.allclose(weights, 1, rtol=1e-12, atol=0) else weights


def obstacle_to_refit(family: Family, weighted: bool) -> str | None:
    if family.refit is None:
        return f"statsmodels has no {family.wording.noun}"
    if weighted and not family.refit.takes_weights:
        return f"statsmodels' {family.refit.name} takes no weights"
    return None


def refitted(family: Family, data: RefitData) -> Any:
    """statsmodels' results, for a family that has no `obstacle_to_refit`."""
    assert family.refit is not None
    return family.refit.results(data)


def separates(sample: Sample, model: Model, X: Floats) -> bool:
    """Whether the likelihood of the columns X, after any intercept, has no maximum."""
    if not model.family.separation or X.shape[1] == 0:
        return False
    return len(free_fit(sample, model, X, 1e-6)) == 0


def start_for_refit(sample: Sample, model: Model, X: Floats) -> Floats | None:
    """Our own solution, where statsmodels' steps could run off, since they have no line search."""
    if model.family.refit is None or not model.family.refit.needs_start or X.shape[1] == 0:
        return None
    path = free_fit(sample, model, X)
    return path.coefs.toarray()[0, 1 - model.intercept :] if len(path) else None


def free_fit(sample: Sample, model: Model, X: Floats, tol: float = _EXACT_TOL) -> Path:
    """Of the columns X by our own solver. It is empty if there is no finite solution."""
    plain = model.auxiliary(LASSO, model.family, tol)
    return unpenalised_fit(sample.on(X), replace(plain, factor=np.zeros(X.shape[1])))


def estimates_and_errors(
    sample: Sample, model: Model, columns: Indices, scale: float, robust: bool
) -> tuple[Floats, Floats, float]:
    """And the degrees of freedom. A coefficient that these rows cannot determine gets NaN."""
    Z, multiplier = _standardised(sample, model, sample.columns(columns))
    basis, determined = _independent(Z)
    values, errors = np.full((2, len(columns)), np.nan)
    freedom = sample.n - len(basis) - model.intercept
    if (
        len(basis) == 0
        or min(freedom, reference_freedom(sample, model.family, freedom)) < 1
        or separates(sample, model, Z[:, basis])
    ):
        return values, errors, np.inf
    exog = np.column_stack([np.ones(sample.n), Z[:, basis]]) if model.intercept else Z[:, basis]
    weights, covariance = user_weights(sample, scale), "HC1" if robust else "nonrobust"
    data = RefitData(sample.y, exog, weights, sample.offset, sample.survival, covariance, sample.clusters)
    data = data._replace(start=start_for_refit(sample, model, Z[:, basis]))
    with np.errstate(all="ignore"):  # a half that cannot be fitted tests nothing, and the others decide
        fitted = refitted(model.family, data)
        slopes = slice(model.intercept, exog.shape[1])  # any thresholds come after them
        values[basis], errors[basis] = fitted.params[slopes], fitted.bse[slopes]
    units = np.where(determined & (errors > 0) & getattr(fitted, "converged", True), multiplier, np.nan)
    return values * units, errors * units, reference_freedom(sample, model.family, freedom)


def reference_freedom(sample: Sample, family: Family, residual: int) -> float:
    """Of the t distribution for an estimate over its standard error; infinite where that is normal."""
    if (n_clusters := sample.n_clusters) is not None:
        return n_clusters - 1
    return residual if family.has_dispersion or family.estimates_dispersion else np.inf


def collinear_columns(sample: Sample, model: Model, X: Floats) -> Indices:
    _, determined = _independent(_standardised(sample, model, X)[0])
    return np.flatnonzero(~determined)


def _standardised(sample: Sample, model: Model, X: Floats) -> tuple[Floats, Floats]:
    """The columns, and what each was multiplied by."""
    scaling = sample.on(X).design(model.intercept, True).scaling
    return (X - scaling.center[1:]) * scaling.multiplier[1:], scaling.multiplier[1:]


def _independent(Z: Floats) -> tuple[Indices, Mask]:
    """Columns that span the rest, and which columns are no combination of others."""
    triangle, order = linalg.qr(Z, mode="r", pivoting=True)
    rank = np.count_nonzero(np.abs(np.diagonal(triangle)) > _ALIASED * abs(triangle[0, 0]))
    determined = np.zeros(Z.shape[1], dtype=bool)
    if rank:
        combinations = linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:])
        determined[order[:rank]] = (np.abs(combinations) <= _ALIASED).all(axis=1)
    return np.sort(order[:rank]).astype(np.intp), determined
