"""The delete-one-cluster jackknife of least squares (MacKinnon, Nielsen and Webb 2023). On rows it is HC3."""

import numpy as np
import pandas as pd

from .._base.types import Floats, Indices
from .._design.sample import Sample, cluster_totals

_OWN = 1e-9  # a direction whose leverage is this close to 1 belongs to the cluster alone


def deleted_residuals(basis: Floats, residuals: Floats, clusters: Indices) -> Floats:
    """Each cluster's residuals from the fit without it. `basis` is orthonormal, and spans the model."""
    codes, deleted = pd.factorize(clusters)[0], residuals.copy()
    order = np.argsort(codes, kind="stable")
    sizes = np.bincount(codes)[codes[order]]
    for size in np.unique(sizes):  # the clusters of one size together
        rows = order[sizes == size].reshape(-1, size)
        vectors, roots, _ = np.linalg.svd(basis[rows], full_matrices=False)
        left = 1 - roots**2
        gain = np.where(left > _OWN, roots**2 / np.maximum(left, _OWN), 0)
        deleted[rows] += np.einsum(
            "gik,gk->gi", vectors, gain * np.einsum("gik,gi->gk", vectors, residuals[rows])
        )
    return deleted


def jackknife_covariance(directions: Floats, basis: Floats, residuals: Floats, sample: Sample) -> Floats:
    """Of the estimates `directions @ y`. Every row has been multiplied by the root of its weight.

    Two ways of clustering can add up to less than one of them, so each variance is at least either's own.
    """
    if sample.clusters is None:
        shifts = directions * deleted_residuals(basis, residuals, np.arange(sample.n))
        return np.asarray(shifts @ shifts.T * (sample.n - 1) / (sample.n - sample.n_absorbed))
    parts = []
    for sign, clusters in sample.clusterings():
        shifts = cluster_totals(directions * deleted_residuals(basis, residuals, clusters), clusters)
        parts.append(sign * (1 - 1 / shifts.shape[1]) * shifts @ shifts.T)
    total: Floats = np.sum(parts, axis=0)
    least = np.max([part.diagonal() for part in parts], axis=0)
    return total + np.diag(np.maximum(least - total.diagonal(), 0))
