"""Correlations of the normal variables that ordinal columns are taken to have been cut from.

The thresholds come from each column's own frequencies. Given those, a pair of ordinal columns gets its
maximum likelihood estimate (Olsson 1979), and a mixed pair the moment estimate of Olsson, Drasgow and
Dorans (1982).
"""

import numpy as np
import pandas as pd
from scipy import special

from ..._base.job import checkpoint
from ..._base.types import Floats, Mask
from ..._design.storage.tiles import spans
from .kinds import pearson

LARGEST = 0.9999  # where a table has empty corners, the likelihood rises all the way to 1
_FAR = 9.0  # a threshold that stands for infinity
_LEAST_CHANCE = 1e-15  # of a cell; anything less is lost in the rounding of four larger terms
_TOLERANCE, _MOST_STEPS = 1e-9, 60
_CELLS = 1 << 20  # of the tables that are held at once


def latent_correlation(values: Floats, is_ordinal: Mask) -> Floats:
    ordinal, values = np.flatnonzero(is_ordinal), values.copy()
    codes = np.array([pd.factorize(values[:, j], sort=True)[0] for j in ordinal]).T
    values[:, ordinal] = np.where(codes < 0, np.nan, codes)
    matrix = pearson(values)
    indicators = (codes[:, :, None] == np.arange(max(codes.max() + 1, 2))).astype(np.float32)
    counts = indicators.sum(axis=0, dtype=float)
    shares = np.cumsum(counts, axis=1)[:, :-1] / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    thresholds = np.clip(special.ndtri(shares), -_FAR, _FAR)
    thresholds[thresholds == 0] = 1e-12  # Owen's formula divides by them

    # Cutting a normal variable multiplies its correlations by the sum of the densities over the new spread.
    scale = np.ones(len(matrix))
    spread = pd.DataFrame(values[:, ordinal]).std(ddof=0).fillna(0).to_numpy()
    scale[ordinal] = spread / (np.exp(-(thresholds**2) / 2).sum(axis=1) / np.sqrt(2 * np.pi))
    is_mixed = is_ordinal[:, None] | is_ordinal
    matrix = np.where(is_mixed, np.clip(matrix * np.outer(scale, scale), -LARGEST, LARGEST), matrix)

    n, count, levels = indicators.shape
    flat = indicators.reshape(n, -1)
    for span in spans(count, max(_CELLS // (count * levels**2), 1)):
        tables = (indicators[:, span].reshape(n, -1).T @ flat).reshape(-1, levels, count, levels)
        first, second = np.nonzero(np.arange(count)[span, None] > np.arange(count))
        rows, columns = ordinal[span][first], ordinal[second]
        start = matrix[rows, columns].clip(-0.95, 0.95)
        found = _likeliest(tables[first, :, second], thresholds[span][first], thresholds[second], start)
        matrix[rows, columns] = matrix[columns, rows] = found
    return matrix


def _likeliest(tables: Floats, first: Floats, second: Floats, start: Floats) -> Floats:
    """Newton's method for all the pairs at once, with bisection where a step leaves what is known."""
    rho, low, high = start.copy(), np.full(len(start), -LARGEST), np.full(len(start), LARGEST)
    varies = ((tables.sum(axis=1) > 0).sum(axis=1) > 1) & ((tables.sum(axis=2) > 0).sum(axis=1) > 1)
    rho[~varies], todo = 0, np.flatnonzero(varies)
    for _ in range(_MOST_STEPS):
        if len(todo) == 0:
            break
        now = rho[todo]
        slope, bend = _derivatives(tables[todo], first[todo], second[todo], now)
        low[todo], high[todo] = np.where(slope > 0, now, low[todo]), np.where(slope < 0, now, high[todo])
        stepped = now + slope / np.maximum(-bend, 1e-100)
        is_inside = (low[todo] <= stepped) & (stepped <= high[todo])
        rho[todo] = np.where(is_inside, stepped, (low[todo] + high[todo]) / 2)
        change = np.abs(rho[todo] - now)
        # Near the maximum, a Newton step leaves about the square of its length.
        todo = todo[np.where(is_inside, 100 * change**2, change) > _TOLERANCE]
        checkpoint()
    return rho


def _derivatives(tables: Floats, first: Floats, second: Floats, rho: Floats) -> tuple[Floats, Floats]:
    """The first two of each table's log-likelihood."""
    h, k, r = first[:, :, None], second[:, None, :], rho[:, None, None]
    rest = 1 - r**2
    squares = (h**2 - 2 * r * h * k + k**2) / rest
    density = np.exp(-squares / 2) / (2 * np.pi * np.sqrt(rest))  # the distribution function's slope in rho
    below = _corners(_bivariate_normal(h, k, r))
    below[:, -1, 1:-1], below[:, 1:-1, -1], below[:, -1, -1] = special.ndtr(second), special.ndtr(first), 1
    chances, slopes = _cells(below), _cells(_corners(density))
    bends = _cells(_corners(density * (r + h * k - r * squares) / rest))
    is_lost = chances < _LEAST_CHANCE
    ratios = np.where(is_lost, 0, slopes / np.maximum(chances, _LEAST_CHANCE))
    slope = (tables * ratios).sum(axis=(1, 2))
    bend = (tables * (np.where(is_lost, 0, bends / np.maximum(chances, _LEAST_CHANCE)) - ratios**2)).sum(
        axis=(1, 2)
    )
    # If a cell that has rows is all but impossible, the maximum is nearer to zero.
    is_too_far = (is_lost & (tables > 0)).any(axis=(1, 2))
    return np.where(is_too_far, -rho, slope), np.where(is_too_far, 0, bend)


def _bivariate_normal(h: Floats, k: Floats, r: Floats) -> Floats:
    """The distribution function, by Owen's (1956) formula."""
    root = np.sqrt(1 - r**2)
    wedges = special.owens_t(h, (k - r * h) / (h * root)) + special.owens_t(k, (h - r * k) / (k * root))
    return np.asarray((special.ndtr(h) + special.ndtr(k)) / 2 - wedges - (h * k < 0) / 2)


def _corners(inner: Floats) -> Floats:
    """With zeros for the thresholds at infinity."""
    return np.pad(inner, ((0, 0), (1, 1), (1, 1)))


def _cells(corners: Floats) -> Floats:
    return np.diff(np.diff(corners, axis=1), axis=2)
