"""Correlations of the normal variables that ordinal columns are taken to have been cut from.

The thresholds come from each column's own frequencies. Given those, a pair of ordinal columns gets its
maximum likelihood estimate (Olsson 1979), and a mixed pair the moment estimate of Olsson, Drasgow and
Dorans (1982).
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..._base.job import checkpoint
from ..._base.types import Floats, Indices, Mask
from ..._design.storage.tiles import spans
from .kinds import pearson

LARGEST = 0.9999  # of a latent correlation, so that its pair is not taken for duplicates
_FAR = 9.0  # a threshold that stands for infinity
_LEAST_CHANCE = 1e-15  # of a cell; anything less is lost in the rounding of four larger terms
_TOLERANCE, _MOST_STEPS = 1e-9, 60
_CELLS = 1 << 20  # of the tables that are held at once
_SHORT = 8  # levels, up to which all scales are handled together


class _Scales(NamedTuple):
    """Ordinal columns of about the same number of levels, padded with empty levels to the longest."""

    columns: Indices
    indicators: np.typing.NDArray[np.float32]  # by row, column and level
    thresholds: Floats


class _Pairs(NamedTuple):
    rows: Indices
    columns: Indices
    tables: Floats
    row_thresholds: Floats
    column_thresholds: Floats


def latent_correlation(values: Floats, is_ordinal: Mask) -> Floats:
    values = _coded(values, is_ordinal)
    groups, matrix = _grouped(values, is_ordinal), pearson(values)

    # Cutting a normal variable multiplies its correlations by the sum of the densities over the new spread.
    scale = np.ones(len(matrix))
    for group in groups:
        spread = pd.DataFrame(values[:, group.columns]).std(ddof=0).fillna(0).to_numpy()
        scale[group.columns] = spread / (np.exp(-(group.thresholds**2) / 2).sum(axis=1) / np.sqrt(2 * np.pi))
    is_mixed = is_ordinal[:, None] | is_ordinal
    matrix = np.where(is_mixed, np.clip(matrix * np.outer(scale, scale), -LARGEST, LARGEST), matrix)

    for rows, columns, tables, first, second in _pairs(groups):
        start = matrix[rows, columns].clip(-0.95, 0.95)
        matrix[rows, columns] = matrix[columns, rows] = _likeliest(_corrected(tables), first, second, start)
    return matrix


def one_sided_pairs(values: Floats, is_ordinal: Mask) -> Mask:
    """A symmetric matrix that marks the pairs whose tables `latent_correlation` has to correct."""
    found = np.zeros((len(is_ordinal),) * 2, dtype=bool)
    for pairs in _pairs(_grouped(_coded(values, is_ordinal), is_ordinal)):
        found[pairs.rows, pairs.columns] = _is_one_sided(pairs.tables)
    return found | found.T


def _coded(values: Floats, is_ordinal: Mask) -> Floats:
    """A copy in which the levels of each ordinal column are 0, 1, 2 and so on."""
    values = values.copy()
    for j in np.flatnonzero(is_ordinal):
        codes = pd.factorize(values[:, j], sort=True)[0]
        values[:, j] = np.where(codes < 0, np.nan, codes)
    return values


def _grouped(coded: Floats, is_ordinal: Mask) -> list[_Scales]:
    """Long scales are kept apart, so that the tables of the short ones are not padded to their size."""
    ordinal = np.flatnonzero(is_ordinal)
    levels = np.fmax.reduce(coded[:, ordinal], initial=1) + 1
    lengths, groups = np.ceil(np.log2(np.maximum(levels, _SHORT))), []
    for length in np.unique(lengths):
        columns, longest = ordinal[lengths == length], levels[lengths == length].max()
        indicators = (coded[:, columns, None] == np.arange(longest)).astype(np.float32, order="C")
        counts = indicators.sum(axis=0, dtype=float)
        shares = np.cumsum(counts, axis=1)[:, :-1] / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        thresholds = np.clip(special.ndtri(shares), -_FAR, _FAR)
        thresholds[thresholds == 0] = 1e-12  # Owen's formula divides by them
        groups.append(_Scales(columns, indicators, thresholds))
    return groups


def _pairs(groups: list[_Scales]) -> Iterator[_Pairs]:
    """Every pair of ordinal columns once, in batches whose tables have one shape."""
    for one, other in combinations_with_replacement(groups, 2):
        n, count, levels = one.indicators.shape
        flat = other.indicators.reshape(n, -1)
        for span in spans(count, max(_CELLS // (levels * flat.shape[1]), 1)):
            first, second = np.nonzero((one.columns[span, None] > other.columns) | (one is not other))
            if len(first):
                tables = one.indicators[:, span].reshape(n, -1).T @ flat
                yield _Pairs(
                    one.columns[span][first],
                    other.columns[second],
                    tables.reshape(-1, levels, *other.indicators.shape[1:])[first, :, second].astype(float),
                    one.thresholds[span][first],
                    other.thresholds[second],
                )


def _is_one_sided(tables: Floats) -> Mask:
    """Whether the two columns never order two rows oppositely, or never alike."""

    def has_concordant_rows(cells: Floats) -> Mask:
        before = cells.cumsum(axis=1).cumsum(axis=2)[:, :-1, :-1]
        return np.asarray((cells[:, 1:, 1:] * before).any(axis=(1, 2)))

    return np.asarray(has_concordant_rows(tables) != has_concordant_rows(tables[:, ::-1]))


def _corrected(tables: Floats) -> Floats:
    """A one-sided table is likeliest at 1 or -1, even if its cells are empty only because a level is rare.

    It is mixed with the table of independence, which keeps its margins, until the empty cells hold half a
    row. They never get more than half of what independence expects, or the sign could change.
    """
    chosen, tables = _is_one_sided(tables), tables.copy()
    seen = tables[chosen]
    expected = seen.sum(axis=2, keepdims=True) * seen.sum(axis=1, keepdims=True)
    expected /= seen.sum(axis=(1, 2), keepdims=True)
    share = 0.5 / np.maximum((expected * (seen == 0)).sum(axis=(1, 2), keepdims=True), 1)
    tables[chosen] = (1 - share) * seen + share * expected
    return tables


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
    bend_ratios = np.where(is_lost, 0, bends / np.maximum(chances, _LEAST_CHANCE))
    bend = (tables * (bend_ratios - ratios**2)).sum(axis=(1, 2))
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
