"""Least squares on the indicators of factors, which are never formed as dense columns.

`levels` has a row for each observation and a column for each factor, with codes from 0.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, hstack
from scipy.sparse.csgraph import connected_components

from .._base.job import checkpoint
from .._base.types import Floats, Indices

_TOLERANCE = 1e-12  # of the normal equations, as a share of a column's length
_SPARE_STEPS = 1000


def _indicators(codes: Indices, count: int) -> "csr_array[np.float64]":
    return csr_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)), shape=(len(codes), count))


def level_effects(levels: Indices, counts: list[int], weights: Floats, centred: Floats) -> list[Floats]:
    """For each factor, its levels' effects on each of the `centred` columns. Every level must have weight.

    The factor with the most levels is eliminated exactly, which leaves a small system for the others.
    """
    largest = int(np.argmax(counts))
    rest = [k for k in range(len(counts)) if k != largest]
    first = csr_array(_indicators(levels[:, largest], counts[largest]) * weights[:, None]).T
    totals = first.sum(axis=1)[:, None]
    means = first @ centred / totals
    if not rest:
        return [means]
    others = csr_array(hstack([_indicators(levels[:, k], counts[k]) for k in rest]))
    weighted = csr_array(others * weights[:, None]).T
    shared, gram = csr_array(first @ others), csr_array(weighted @ others)
    solved = _conjugate_gradients(
        lambda x: gram @ x - shared.T @ (shared @ x / totals),
        weighted @ centred - shared.T @ means,
        gram.diagonal()[:, None],
        _TOLERANCE**2 * np.einsum("i,ij,ij->j", weights, centred, centred),
    )
    effects = np.split(solved, np.cumsum([counts[k] for k in rest])[:-1])
    effects.insert(largest, means - shared @ solved / totals)
    return effects


def within_levels(levels: Indices, weights: Floats, columns: Floats) -> Floats:
    """What the effects leave of the columns. Some codes may be unused."""
    levels = np.column_stack([pd.factorize(codes)[0] for codes in levels.T])
    centred = columns - np.average(columns, axis=0, weights=weights)
    effects = level_effects(levels, list(levels.max(axis=0) + 1), weights, centred)
    return np.asarray(centred - sum(effect[codes] for effect, codes in zip(effects, levels.T, strict=True)))


def _conjugate_gradients(
    times: Callable[[Floats], Floats], right: Floats, diagonal: Floats, enough: Floats
) -> Floats:
    """For each column of `right`. The matrix is singular, but the equations are consistent."""
    solution, residual, direction = np.zeros_like(right), right.copy(), right / diagonal
    size = (residual * direction).sum(axis=0)
    for _ in range(_SPARE_STEPS + 10 * len(right)):
        at = np.flatnonzero(size > enough)
        if len(at) == 0:
            return solution
        checkpoint(0)
        along = direction[:, at]
        product = times(along)
        step = size[at] / (along * product).sum(axis=0)
        solution[:, at] += step * along
        residual[:, at] -= step * product
        smoothed, earlier = residual[:, at] / diagonal, size[at]
        size[at] = (residual[:, at] * smoothed).sum(axis=0)
        direction[:, at] = smoothed + size[at] / earlier * along
    raise ValueError(
        "The absorbed effects could not be told apart; absorb fewer factors, or even out the weights."
    )


def effects_rank(levels: Indices) -> int:
    """Exact for two factors. With more it may be too high, since each is compared with one other."""
    codes = sorted((pd.factorize(column)[0] for column in levels.T), key=lambda one: -one.max())
    shared = [
        max((_n_components(one, other) for other in codes[:k]), default=0) for k, one in enumerate(codes)
    ]
    return sum(int(one.max()) + 1 for one in codes) - sum(shared)


def _n_components(first: Indices, second: Indices) -> int:
    """Of the graph in which each row joins its two levels."""
    size = int(first.max() + second.max()) + 2
    links = csr_array((np.ones(len(first)), (first, first.max() + 1 + second)), shape=(size, size))
    return int(connected_components(links, directed=False)[0])


def is_nested(inner: Indices, outer: Indices) -> bool:
    """Whether the rows that share a code of `inner` always share one of `outer`."""
    last = np.empty(inner.max() + 1, dtype=outer.dtype)
    last[inner] = outer
    return bool((last[inner] == outer).all())
