"""Weighted estimates of location and scale that a minority of wild values cannot move far."""

import numpy as np
from scipy.special import ndtri

from .._base.types import Floats

_NORMAL_MAD = float(ndtri(0.75))
_CLIP = 3.0  # in MADs
_CLIPPED_NORMAL_VARIANCE = 0.99500728  # the mean of min(z^2, 9) for a standard normal z


def median(values: Floats, weights: Floats) -> Floats:
    """Of each column."""
    order = np.argsort(values, axis=0)
    below = np.cumsum(weights[order], axis=0)
    half = below[-1] / 2
    middle = np.array([(below < half * (1 - 1e-12)).sum(axis=0), (below <= half * (1 + 1e-12)).sum(axis=0)])
    return np.asarray(
        np.take_along_axis(values, np.take_along_axis(order, middle, axis=0), axis=0).mean(axis=0)
    )


def mad(values: Floats, weights: Floats) -> Floats:
    """Each column's median absolute deviation, scaled to estimate a normal standard deviation.

    Where most values are equal it would be zero, so it is then taken over the others.
    """
    deviations = np.abs(values - median(values, weights))
    spread = median(deviations, weights)
    for k in np.flatnonzero(spread == 0):
        differs = deviations[:, k] > 0
        if differs.any():
            spread[k] = median(deviations[differs, k, None], weights[differs])[0]
    return spread / _NORMAL_MAD


def clipped_variance(residuals: Floats, weights: Floats) -> Floats:
    """Each column's mean square after clipping, which is Yohai and Zamar's tau-scale, squared."""
    clipped = np.minimum(np.abs(residuals), _CLIP * mad(residuals, weights))
    return np.asarray(np.average(clipped**2, axis=0, weights=weights) / _CLIPPED_NORMAL_VARIANCE)
