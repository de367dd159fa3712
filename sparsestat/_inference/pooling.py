"""Rubin's rules for several imputations, with the degrees of freedom of Barnard and Rubin (1999)."""

from typing import Any

import numpy as np

from .._base.types import Floats


def pooled(values: Floats, errors: Floats, freedom: float) -> tuple[Floats, Floats, Floats]:
    """The estimates, standard errors and degrees of freedom, from a row of each for each table.

    `freedom` is what one table would have if nothing had been missing.
    """
    m = len(values)
    if m == 1:
        return values[0], errors[0], np.full(values.shape[1], float(freedom))
    between = (1 + 1 / m) * values.var(axis=0, ddof=1)
    total = (errors**2).mean(axis=0) + between
    missing_share = between / total
    observed: Any = freedom
    if np.isfinite(freedom):
        observed = (freedom + 1) / (freedom + 3) * freedom * (1 - missing_share)
    with np.errstate(divide="ignore"):  # tables that agree leave a normal distribution normal
        return values.mean(axis=0), np.sqrt(total), 1 / (missing_share**2 / (m - 1) + 1 / observed)
