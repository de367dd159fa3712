"""Makes each group orthonormal, so that its penalty is on the size of its part of the linear predictor."""

from itertools import chain

import numpy as np
from scipy.sparse import coo_array, csr_array

from ..._base.memory import require_room
from ..._base.types import Floats, Indices
from ..._design.storage.array import ArrayStorage
from ..._input.dataset import Dataset
from ..._input.encoder import Encoder
from ..._model.datafit import Datafit
from ..._model.model import Model
from .base import LinearExpansion

_RANK = 1e-10  # an eigenvalue of a group's correlations below which it is taken for zero


class Orthonormal(LinearExpansion):
    """A group is multiplied by the symmetric inverse root of its correlations, and counts as its rank.

    A smooth term's curve is left as it is, since its scales are what favours smoothness.
    """

    def __init__(self, source: Dataset, datafit: Datafit, model: Model) -> None:
        super().__init__(source, datafit, model)
        assert model.groups is not None
        sample, scaling, labels = source.complete, datafit.scaling, model.groups.labels
        require_room(sample.n, sample.p, "standardize='groups' needs a dense copy of X, and it", 2)
        Z = np.ascontiguousarray(sample.columns(np.arange(sample.p)).T)
        Z -= scaling.center[1:, None]
        Z *= scaling.multiplier[1:, None]
        sizes, factor, entries = np.bincount(labels), model.factor.copy(), []
        is_curve = np.isin(labels, labels[list(chain.from_iterable(source.encoder.curves().values()))])
        order = np.argsort(labels, kind="stable")
        for size in np.unique(sizes):  # the groups of one size together
            members = order[sizes[labels[order]] == size].reshape(-1, size)
            roots, ranks = _inverse_roots(Z[members], sample.norm_weights)
            roots[is_curve[members[:, 0]]] = np.eye(size)
            Z[members] = roots @ Z[members]
            factor[members] *= np.sqrt(np.maximum(ranks, 1) / size)[:, None]
            entries.append((roots.ravel(), np.repeat(members, size), np.tile(members, size).ravel()))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        values = values * scaling.multiplier[columns + 1]
        constants = np.append(1, -np.bincount(rows, values * scaling.center[columns + 1], sample.p))
        places = (
            np.append(rows + 1, np.arange(sample.p + 1)),
            np.append(columns + 1, np.zeros(sample.p + 1, dtype=int)),
        )
        self._whole = csr_array(coo_array((np.append(values, constants), places)))
        self._solve_on(ArrayStorage(Z.T), factor=factor)

    def _combinations(self, columns: Indices, encoder: Encoder) -> "csr_array[np.float64]":
        return csr_array(self._whole[columns])


def _inverse_roots(groups: Floats, weights: Floats) -> tuple[Floats, Indices]:
    """For an array by group, column and row. Directions that a group does not span get zero."""
    values, vectors = np.linalg.eigh((groups * weights) @ groups.transpose(0, 2, 1))
    is_spanned = values > _RANK
    scales = np.where(is_spanned, 1 / np.sqrt(np.maximum(values, _RANK)), 0)
    roots = (vectors * scales[:, None]) @ vectors.transpose(0, 2, 1)
    is_live = np.asarray(groups.any(axis=2))
    return roots * (is_live[:, None] & is_live[..., None]), is_spanned.sum(axis=1)
