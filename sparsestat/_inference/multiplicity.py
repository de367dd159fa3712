"""Adjusts p-values for their number. NaN marks a variable that was not tested."""

import numpy as np

from .._base.types import Floats

NAMES = {"holm": "Holm's method", "bh": "Benjamini and Hochberg's method"}
SYNONYMS = {"fdr": "bh", "fdr_bh": "bh", "benjamini-hochberg": "bh"}  # R's and statsmodels' spellings


def adjusted(p_values: Floats, method: str | None) -> Floats:
    count = np.count_nonzero(~np.isnan(p_values))
    if method == "bh":
        return step_up(count * p_values)
    if method is None:
        return p_values
    order, result = np.argsort(p_values), np.empty(len(p_values))
    result[order] = np.maximum.accumulate(p_values[order] * (count - np.arange(len(order))))
    return np.minimum(result, 1)


def step_up(corrected: Floats) -> Floats:
    """False discovery rates from p-values that have Bonferroni's factor and no cap."""
    order, result = np.argsort(corrected), np.empty(len(corrected))
    result[order] = np.fmin.accumulate((corrected[order] / np.arange(1, len(order) + 1))[::-1])[::-1]
    return np.minimum(result, 1)


def selection_level(level: float, k: int, p: int) -> float:
    """For intervals on k of p variables, so that the expected share of misses is at most 1 - level."""
    return level if k in (0, p) else 1 - (1 - level) * k / p
