"""How many complete rows of normal columns would give each correlation as precisely as the data does."""

import numpy as np
from scipy import special

from ..._base.types import Floats, Mask

_NEARLY_ALL = 0.8  # a column that keeps this much counts in full, as an ordinary rating scale does in qgraph


def pair_rows(values: Floats, kind: str, is_ordinal: Mask | None) -> Floats | None:
    """A square matrix, or None if every pair has all the rows."""
    seen, kept = ~np.isnan(values), np.ones(values.shape[1])
    if kind == "kendall":
        kept[:] = [_kept_by_ties(_shares(column)) for column in values.T]
    elif is_ordinal is not None:
        kept[is_ordinal] = [_kept_by_cutting(_shares(column)) for column in values.T[is_ordinal]]
    kept[kept >= _NEARLY_ALL] = 1
    if seen.all() and (kept == 1).all():
        return None
    weights = seen * kept
    return np.asarray(np.maximum(weights.T @ weights, 1))


def _shares(column: Floats) -> Floats:
    """Of the rows, for each level."""
    counts = np.unique(column[~np.isnan(column)], return_counts=True)[1]
    return np.asarray(counts / counts.sum())


def _kept_by_cutting(shares: Floats) -> float:
    """The share of a normal variable's variance that lies between its levels.

    The Fisher information about a latent correlation near zero is the product of the two columns' shares.
    """
    if len(shares) < 2:  # a constant column, as a resample may have, gets no edges anyway
        return 1.0
    densities = np.exp(-(special.ndtri(np.cumsum(shares)[:-1]) ** 2) / 2) / np.sqrt(2 * np.pi)
    return float((np.diff(densities, prepend=0, append=0) ** 2 / shares).sum())


def _kept_by_ties(shares: Floats) -> float:
    """The same for the sine of Kendall's tau-b, from its variance between independent columns."""
    if len(shares) < 2:
        return 1.0
    return float(3 / np.pi * (1 - (shares**2).sum()) / (1 - (shares**3).sum()))
