"""The mean of held-out errors, and its standard error."""

from collections.abc import Sequence

import numpy as np

from .._base.types import Floats, Indices


def independent_folds(tests: Sequence[Indices]) -> float:
    """The number of folds, less those that only test the same rows again."""
    rows = np.concatenate(tests)
    return len(tests) * np.count_nonzero(np.bincount(rows)) / len(rows)


def weighted_mean(errors: Floats, weights: Floats) -> Floats:
    """Over the first axis."""
    return np.asarray(np.einsum("i,i...->...", weights / weights.sum(), errors))


def standard_error(errors: Floats, weights: Floats, count: float, independent: float) -> Floats:
    """Of the weighted mean of each column of `count` errors, which are worth `independent` separate ones."""
    with np.errstate(over="ignore", invalid="ignore"):  # a Poisson mean can overflow on held-out rows
        deviations = errors - weighted_mean(errors, weights)
        variance = weighted_mean(deviations**2, weights) * count / (count - 1 or np.nan)
    return np.asarray(np.sqrt(variance / independent))
