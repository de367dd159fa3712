"""Chooses the controls for a treatment's effect (Belloni, Chernozhukov and Hansen 2014)."""

from dataclasses import replace

import numpy as np
from scipy import linalg
from scipy.special import ndtri

from .._base.types import Floats, Indices
from .._design.sample import Sample, cluster_totals
from .._design.storage.array import ArrayStorage
from .._families.gaussian import GAUSSIAN
from .._methods.penalised import LASSO
from .._model.grid import Grid
from .._model.model import Model
from .._path.datafit import make_datafit

_MARGIN = 1.1  # by which the penalty exceeds the largest score that noise is likely to give
_FIRST_COLUMNS, _MOST_ROUNDS = 5, 15
_ALIASED = 1e-7  # a singular value of columns of length 1
_EXACT = 1e-20  # of a sum of squares


def span_of(columns: Floats) -> Floats:
    """An orthonormal basis."""
    lengths = np.linalg.norm(columns, axis=0)
    if not lengths.any():
        return columns[:, :0]
    return np.asarray(linalg.orth(columns[:, lengths > 0] / lengths[lengths > 0], _ALIASED))


def residuals_from(basis: Floats, values: Floats) -> Floats:
    return np.asarray(values - basis @ (basis.T @ values))


class PluginLasso:
    """The lasso whose penalty on each column is just above the noise in its score, so it needs no tuning.

    The columns of Z have a mean square of 1. The intercept and the weights have been taken out of them.
    """

    def __init__(self, Z: Floats, clusterings: list[Indices]) -> None:
        self._Z, self._clusterings, (n, p) = Z, clusterings, Z.shape
        self._sample = Sample(ArrayStorage(Z), np.arange(n), np.zeros(n), np.ones(n), np.zeros(n))
        self._lam = _MARGIN * -ndtri(0.1 / np.log(n) / (2 * max(p, 1))) / np.sqrt(n)

    def select(self, y: Floats) -> Indices:
        """The noise is estimated from the last refit, until the selection settles."""
        selected = np.argsort(-np.abs(y @ self._Z), kind="stable")[: min(_FIRST_COLUMNS, len(y) // 2)]
        if len(selected) == 0 or not y.any():
            return selected[:0]
        model = Model(method=LASSO, family=GAUSSIAN, intercept=False, standardize=False)
        sample = replace(self._sample, y=y / np.sqrt(np.mean(y**2)))
        datafit = make_datafit(sample, model)
        for turn in range(_MOST_ROUNDS):
            residuals = residuals_from(span_of(self._Z[:, selected]), sample.y)
            if np.mean(residuals**2) < _EXACT:
                break
            loaded, lam = replace(model, factor=self._loadings(residuals)), self._lam / (1 if turn else 2)
            found = loaded.path_solver(sample, datafit, Grid(np.array([lam]))).extend(1).selected
            selected, earlier = found, selected
            if turn and np.array_equal(found, earlier):
                break
        return np.sort(selected)

    def _loadings(self, residuals: Floats) -> Floats:
        """The spread of each column's score, by the way of clustering that makes it largest."""
        scores = self._Z.T * residuals
        totals = [cluster_totals(scores, clusters) for clusters in self._clusterings] or [scores]
        squares = np.max([np.einsum("ji,ji->j", one, one) for one in totals], axis=0) / len(residuals)
        return np.asarray(np.sqrt(np.maximum(squares, 1e-12 * np.mean(residuals**2))))
