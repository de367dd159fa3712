"""The delete-one-cluster jackknife of least squares (MacKinnon, Nielsen and Webb 2023). On rows it is HC3."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._base.types import Floats, Indices
from .._design.absorption import within_levels
from .._design.sample import Sample
from .clustering import combined_covariance, n_unnested

_OWN = 1e-9  # a direction whose leverage is this close to 1 belongs to the cluster alone
_LARGE_SHARE = (
    0.05  # a cluster that alone determines an estimate has less only if it outweighs all the others
)


def _leverages(basis: Floats, clusters: Indices) -> Iterator[tuple[Indices, Floats, Floats, Floats]]:
    """For the clusters of one size after another, their rows and the SVD of those rows of `basis`."""
    codes = pd.factorize(clusters)[0]
    order = np.argsort(codes, kind="stable")
    sizes = np.bincount(codes)[codes[order]]
    for size in np.unique(sizes):
        rows = order[sizes == size].reshape(-1, size)
        if size == 1:  # far quicker than LAPACK on each row
            roots = np.linalg.norm(basis[rows], axis=2)
            yield rows, np.ones((len(rows), 1, 1)), roots, basis[rows] / np.where(roots, roots, 1)[..., None]
        else:
            yield rows, *np.linalg.svd(basis[rows], full_matrices=False)


def _gains(roots: Floats) -> Floats:
    """h / (1 - h) for each leverage h, or 0 where only that cluster determines the direction."""
    left = 1 - roots**2
    return np.where(left > _OWN, roots**2 / np.maximum(left, _OWN), 0)


def _own_directions(axes: Floats, rows: Indices, basis: Floats, sample: Sample) -> Floats:
    """Those among a cluster's `axes` that it alone determines, when the basis lacks the absorbed effects.

    In the other clusters such a direction is then not zero, but is something that the effects could fit.
    """
    assert sample.absorbed is not None
    others = np.delete(np.arange(sample.n), rows)
    weights = sample.weights[others]
    columns = (basis @ axes.T)[others] / np.sqrt(weights)[:, None]
    left = within_levels(sample.absorbed[others], weights, columns) * np.sqrt(weights)[:, None]
    sizes, turns = np.linalg.eigh(left.T @ left)
    return np.asarray(turns[:, sizes <= _OWN].T @ axes)


def _suspects(coordinates: Floats, roots: Floats, axes: Floats) -> Indices:
    """The clusters that hold a large share of the information on some estimate."""
    held = ((axes @ coordinates.T * roots[..., None]) ** 2).sum(axis=1)
    return np.flatnonzero((held > _LARGE_SHARE * (coordinates**2).sum(axis=1)).any(axis=1))


def one_step_covariance(coordinates: Floats, basis: Floats, scores: Floats, sample: Sample) -> Floats:
    """Of estimates that move by one Newton step when a cluster is deleted, which is exact for least squares.

    `basis` is orthonormal under the working weights. `coordinates` has each estimate's direction in it, and
    `scores` each observation's part in the score. An estimate that rests on one cluster alone gets NaN.
    """
    scores = scores - basis * (basis @ scores.sum(axis=0))[:, None]  # as they are after the whole step
    parts, unseen = [], np.zeros(len(coordinates))
    for sign, clusters in sample.clusterings() or [(1, np.arange(sample.n))]:
        total, count = np.zeros((len(coordinates), len(coordinates))), 0
        for rows, _, roots, axes in _leverages(basis, clusters):
            steps = scores[rows].sum(axis=1)
            steps += np.einsum("gak,ga->gk", axes, _gains(roots) * np.einsum("gak,gk->ga", axes, steps))
            shifts = coordinates @ steps.T
            total += shifts @ shifts.T
            count += len(rows)
            own = [axes[1 - roots**2 <= _OWN]]
            if sample.absorbed is not None:
                own += [
                    _own_directions(axes[g], rows[g], basis, sample)
                    for g in _suspects(coordinates, roots, axes)
                ]
            unseen += ((coordinates @ np.vstack(own).T) ** 2).sum(axis=1)
        parts.append(sign * (1 - 1 / count) * total)
    # The basis lacks the leverage of absorbed effects, so their mean leverage stands in for it.
    covariance = combined_covariance(parts) * sample.n / (sample.n - n_unnested(sample))
    is_lost = unseen > _OWN * (coordinates**2).sum(axis=1)
    covariance[is_lost] = covariance[:, is_lost] = np.nan
    return covariance
