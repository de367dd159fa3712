"""Puts rows with similar predictions together, so that a plot can show their means."""

import numpy as np

from .._base.types import Floats, Indices


def equal_bins(values: Floats, weights: Floats, count: int) -> Indices:
    """Numbers up to so many runs of rising values, of about equal weight. Equal values stay together."""
    ranks = np.unique(values, return_inverse=True)[1]
    totals = np.bincount(ranks, weights)
    middles = (np.cumsum(totals) - totals / 2) / totals.sum()
    return np.unique(np.minimum(middles * count, count - 1).astype(np.intp), return_inverse=True)[1][ranks]


def split_at_half(bins: Indices, chances: Floats) -> Indices:
    """Where classes are easy to tell apart, a bin could otherwise average chances near 0 with some near 1."""
    return np.unique(2 * bins + (chances > 0.5), return_inverse=True)[1]
