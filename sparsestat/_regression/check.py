"""Checks a batch against every column, with products for only a few of its points.

Scores along a path lie close to a few directions. If s = sum c_i s_i + e, the pulls of s are the same
combination of those of the s_i, to within |z_j| |e| by Cauchy and Schwarz. A column that stays inside its
threshold even with that error has no violation. The pulls of all others are worked out in full.
"""

import numpy as np

from .._core.bounding import doubtful_columns, spanning_rows
from .._types import Floats, Indices
from .model import Model
from .null_model import NullModel
from .smooth import LossOnDesign

_ALLOWANCE = 0.12  # the error that is aimed at, as a share of a column's threshold
_KEPT = 4  # scores of earlier batches, whose pulls are known already


class Check:
    def __init__(self, smooth: LossOnDesign, model: Model, null: NullModel) -> None:
        self._design, self._layout, self._n = smooth.design, null.layout, smooth.n
        self._root_shares, self._live = np.sqrt(smooth.shares), null.live
        self._threshold = model.alpha * null.factor
        self._threshold[null.barred] = np.inf
        self._norm = self._layout.norms(smooth.scaling.norm[None, None])[0]
        reach = np.divide(self._norm, self._threshold, out=np.zeros_like(self._norm), where=null.factor > 0)
        self._allowance = _ALLOWANCE / max(reach.max() * np.sqrt(self._layout.width), 1e-300)
        self._known, self._known_pulls = np.empty((0, smooth.n)), np.empty((0, len(null.factor)))

    def pulls(self, lams: Floats, columns: Indices, coefs: Floats, scores: Floats) -> tuple[Floats, int]:
        """The pulls, and how many points come before the first that is sure to have missed a column.

        For those points, a pull is exact unless its column is at zero and proven to belong there.
        """
        layout, scores = self._layout, scores.reshape(-1, self._n)
        pulls, errors = self._estimate(scores, np.repeat(self._allowance * lams, layout.width))
        errors = np.linalg.norm(errors.reshape(len(lams), -1), axis=1)
        sizes = layout.sizes(pulls.reshape(len(lams), layout.width, -1))
        doubtful, count = doubtful_columns(sizes, errors, self._norm, lams, self._threshold, columns)
        if count == 0:
            return pulls, 0
        doubtful[columns[layout.by_predictor(coefs[:count]).any(axis=(0, 1))]] = doubtful[0] = True
        which, rows = layout.whole_groups(np.flatnonzero(doubtful), self._live), slice(count * layout.width)
        if len(which) > len(columns) + len(doubtful) // 16:  # a pass costs less than gathering them
            pulls[rows] = self._design.products(scores[rows])
        else:
            pulls[rows, which] = self._design.columns(which).products(scores[rows])
        return pulls, count

    def _estimate(self, scores: Floats, allowed: Floats) -> tuple[Floats, Floats]:
        """With a bound on each row's error, for a column of unit norm."""
        known = len(self._known)
        vectors = np.vstack([self._known, scores])
        np.divide(scores, self._root_shares, out=vectors[known:])
        chosen, shares, errors = spanning_rows(vectors @ vectors.T, allowed, self._design.together, self._n)
        basis = self._known_pulls[chosen[chosen < known]]
        if len(fresh := chosen[chosen >= known] - known):
            basis = np.vstack([basis, self._design.products(scores[fresh])])
            latest = np.argsort(chosen)[-_KEPT * self._layout.width :]
            self._known, self._known_pulls = vectors[chosen[latest]], basis[latest]
        return shares @ basis, errors
