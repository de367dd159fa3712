"""Wald tests of single estimates, and of all the columns of a term together."""

from typing import Any

import numpy as np
from scipy import special

from .._base.types import Floats, Indices
from . import multiplicity
from .debiased import Estimates
from .pooling import pooled

_RANK = 1e-10  # an eigenvalue of the estimates' correlations, below which their covariance has no more to say


def wald_columns(
    values: Floats, errors: Floats, freedom: Floats | float, level: float, adjust: str | None
) -> dict[str, Floats]:
    """From the t distribution."""
    reach = -special.stdtrit(freedom, (1 - level) / 2) * errors
    p_values: Any = 2 * special.stdtr(freedom, -np.abs(values / errors))
    return {
        "estimate": values,
        "se": errors,
        "lower": values - reach,
        "upper": values + reach,
        "p_value": p_values,
        "p_adjusted": multiplicity.adjusted(p_values, adjust),
    }


def joint_test(
    by_table: list[Estimates], term: int, at: Indices, is_empirical: bool
) -> tuple[float, int, float]:
    """The statistic, its degrees of freedom and its p-value, for the estimates at those positions.

    It is F if the estimates have a t distribution, and otherwise chi-squared. Several imputations are pooled
    as by Li, Raghunathan and Rubin (1991). A covariance that `is_empirical` is noisy in every direction,
    so the statistic is then taken for Hotelling's.
    """
    values = np.array([one.values[at] for one in by_table])
    errors = np.array([one.errors[at] for one in by_table])
    is_known, freedom, m = ~np.isnan(errors).any(axis=0), min(one.freedom for one in by_table), len(by_table)
    if not is_known.any():
        return np.nan, 0, np.nan
    if is_known.sum() == 1:
        (value,), (error,), (own,) = pooled(values[:, is_known], errors[:, is_known], freedom)
        return _tested((value / error) ** 2, 1, own)
    scales = errors[:, is_known].mean(axis=0)
    values, errors = values[:, is_known] / scales, errors[:, is_known] / scales
    correlations = np.array([one.correlations[term][np.ix_(is_known, is_known)] for one in by_table])
    within: Floats = (correlations * errors[:, None] * errors[..., None]).mean(axis=0)
    inverse = np.linalg.pinv(within, _RANK, hermitian=True)
    df = int(np.linalg.matrix_rank(within, _RANK, hermitian=True))
    mean = values.mean(axis=0)
    if is_empirical and np.isfinite(freedom):
        if df >= freedom:  # too few clusters to estimate it
            return np.nan, df, np.nan
        inverse, freedom = inverse * (freedom - df + 1) / freedom, freedom - df + 1
    if m == 1:
        return _tested(mean @ inverse @ mean, df, freedom)
    increase, t = max((1 + 1 / m) * np.trace(np.cov(values.T) @ inverse) / df, 1e-12), df * (m - 1)
    if t > 4:
        own = 4 + (t - 4) * (1 + (1 - 2 / t) / increase) ** 2
    else:
        own = t * (1 + 1 / df) * (1 + 1 / increase) ** 2 / 2
    return _tested(mean @ inverse @ mean / (1 + increase), df, 1 / (1 / own + 1 / freedom))


def _tested(wald: float, df: int, freedom: float) -> tuple[float, int, float]:
    if np.isinf(freedom):
        return wald, df, float(special.chdtrc(df, wald))
    return wald / df, df, float(special.fdtrc(df, min(freedom, 1e12), wald / df))
