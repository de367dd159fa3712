"""Checks a batch against every column, with products for only a few of its points.

Scores along a path lie close to a few directions. If s = sum c_i s_i + e, the pulls of s are the same
combination of those of the s_i, to within |z_j| |e| by Cauchy and Schwarz. A column that stays inside its
threshold even with that error, and that of the design's outline, has no violation. The pulls of all others
are worked out in full.
"""

from typing import NamedTuple

import numpy as np

from .._core.matrix.low_rank_bound import peaks, spanning_rows
from .._types import Floats, Indices, Mask
from .datafit import LossOnDesign
from .null_model import NullModel
from .screening import Screen

_ALLOWANCE = 0.15  # the error that is aimed at, as a share of a column's threshold
_OVERHEAD = 5e6  # of a batch, in entries of a dense matrix
_CHECKS_WORTH = 20
_KEPT = 4  # scores of earlier batches, whose pulls are known already


class Checked(NamedTuple):
    """`pulls` has a row for each point and predictor, on the columns `near` their thresholds.

    The first `sound` points come before any that is sure to have missed a column. For those, a pull is
    exact unless its column is at zero and proven to belong there, as all the other columns are.
    """

    pulls: Floats
    near: Indices
    sound: int
    shares: Floats
    basis: Floats

    def whole(self, rows: slice) -> Floats:
        """Close to the pulls on every column."""
        pulls: Floats = self.shares[rows] @ self.basis
        pulls[:, self.near] = self.pulls[rows]
        return pulls


class Check:
    def __init__(self, smooth: LossOnDesign, null: NullModel, screen: Screen) -> None:
        self._design, self._layout, self._n = smooth.design, null.layout, smooth.n
        self._root_shares, self._live, self._floor = np.sqrt(smooth.shares), null.live, null.lam_floor
        self._reach, self._margin = screen.reach, screen.outlook.margin
        self._outline = self._design.outline(smooth.shares)
        self._exposure = self._layout.norms(self._outline.norm[None, None])[0] * self._reach
        self._allowance = _ALLOWANCE / max(self._exposure.max() * np.sqrt(self._layout.width), 1e-300)
        # A miss wastes the rest of a batch, so costly points are checked after fewer of them.
        self.most_work = _CHECKS_WORTH * (self._design.pass_cost + _OVERHEAD)
        self._known = np.empty((0, smooth.n))
        self._known_pulls: list[Floats] = []

    def of(self, lams: Floats, columns: Indices, coefs: Floats, scores: Floats) -> Checked:
        layout, width, scores = self._layout, self._layout.width, scores.reshape(-1, self._n)
        shares, basis, errors = self._estimate(scores, np.repeat(self._allowance * lams, width))
        errors = np.linalg.norm(errors.reshape(-1, width), axis=1)
        near = self._near(lams, columns, shares, basis, errors)
        pulls, inside = shares @ basis.take(near, axis=1), np.searchsorted(near, columns)
        excess = layout.sizes(pulls.reshape(len(lams), width, -1), near) * self._reach[near] - lams[:, None]
        doubt = np.outer(errors, self._exposure[near])
        missed = excess - doubt > 1e-4 * np.maximum(lams, self._floor)[:, None]
        missed[:, inside] = False
        count = int(np.argmax(np.append(missed.any(axis=1), True)))
        if count:
            doubtful = ~(excess[:count] + doubt[:count] < 0).all(axis=0)
            doubtful[inside] |= layout.by_predictor(coefs[:count]).any(axis=(0, 1)) | (
                self._reach[columns] == 0
            )
            self._work_out(doubtful, near, len(columns), scores[: count * width], pulls[: count * width])
        return Checked(pulls, near, count, shares, basis)

    def _estimate(self, scores: Floats, allowed: Floats) -> tuple[Floats, Floats, Floats]:
        """The pulls as shares @ basis, and a bound on each row's error for a column of unit norm."""
        known, outline = len(self._known), self._outline
        vectors = np.vstack([self._known, scores / self._root_shares])
        gram = vectors @ vectors.T
        chosen, shares, left, terms = spanning_rows(gram, allowed, self._design.together, self._n)
        basis, reused = np.empty((len(chosen), len(self._reach))), int(np.count_nonzero(chosen < known))
        for row, k in zip(basis, chosen[:reused], strict=False):
            row[:] = self._known_pulls[k]
        if reused < len(chosen):
            outline.write_products(scores[chosen[reused:] - known], basis[reused:])
            latest = np.argsort(chosen)[-_KEPT * self._layout.width :]
            self._known, self._known_pulls = vectors[chosen[latest]], [basis[k] for k in latest]
        errors = left + outline.blur * (np.sqrt(np.diagonal(gram)[known:]) + left) + outline.rounding * terms
        return shares, basis, errors

    def _near(self, lams: Floats, columns: Indices, shares: Floats, basis: Floats, errors: Floats) -> Indices:
        """The working set, the columns that may pass their threshold, and those that the screen may want."""
        if not (lams[-1] > 0 and np.isfinite(errors).all()):
            return self._live
        width = self._layout.width
        highest = np.array([peaks(shares[k::width] / lams[:, None], basis) for k in range(width)])
        urgency = (
            self._layout.norms(highest[None])[0] if self._layout.has_blocks else highest[0]
        ) * self._reach
        is_near = (urgency > self._margin) | (urgency + (errors / lams).max() * self._exposure >= 1)
        is_near[columns] = True
        return np.flatnonzero(is_near)

    def _work_out(self, doubtful: Mask, near: Indices, held: int, scores: Floats, pulls: Floats) -> None:
        which = self._layout.whole_groups(near[doubtful], near)
        if len(which) > held + len(self._reach) // 16:  # a pass costs less than gathering them
            pulls[:] = self._design.products(scores)[:, near]
        else:
            pulls[:, np.searchsorted(near, which)] = self._design.columns(which).products(scores)
