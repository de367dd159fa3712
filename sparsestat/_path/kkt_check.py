"""Checks a batch against every column, with products for only a few of its points.

Scores along a path lie close to a few directions. If s = sum c_i s_i + e, the gradients of s are the same
combination of those of the s_i, to within |z_j| |e| by Cauchy and Schwarz. A column that stays inside its
threshold even with that error, and that of the design's approximate products, has no violation. The gradients
of all others are worked out in full.
"""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Indices, Mask
from .._core.matrix.low_rank_bound import peaks, spanning_rows
from .datafit import LossOnDesign
from .null_model import NullModel
from .screening import Screen

# These were set on the wide workloads of benchmarks/speed.py.
# The error that is aimed at, as a share of a column's threshold. A smaller one needs more products with X,
# and a larger one leaves more columns to be worked out in full.
_ALLOWANCE = 0.15
_OVERHEAD = 5e6  # of a batch, in entries of a dense matrix
_CHECKS_WORTH = 20  # the solver's work between checks, in checks; more is wasted by a miss
_KEPT = 4  # scores of earlier batches, whose gradients are known already
_SURE_MISS = 1e-4  # as a share of lambda, an excess that is no rounding, and needs no exact gradient


class CheckedGradients(NamedTuple):
    """`neg_grads` has a row for each point and output, on the columns `near` their thresholds.

    The first `sound` points come before any that is sure to have missed a column. For those, a gradient is
    exact unless its column is at zero and proven to belong there, as all the other columns are.
    """

    neg_grads: Floats
    near: Indices
    sound: int
    combination: Floats
    basis: Floats

    def whole(self, rows: slice) -> Floats:
        """Close to the gradients on every column."""
        neg_grads: Floats = self.combination[rows] @ self.basis
        neg_grads[:, self.near] = self.neg_grads[rows]
        return neg_grads


class KnownGradients(NamedTuple):
    """Scores of earlier batches, over the roots of the weights, and the gradients of each."""

    vectors: Floats
    neg_grads: list[Floats]


class KktCheck:
    """`known` is all that it carries from one batch to the next."""

    def __init__(self, datafit: LossOnDesign, null: NullModel, screen: Screen) -> None:
        self._design, self._structure, self._n = datafit.design, null.structure, datafit.n
        self._root_weights, self._live, self._floor = np.sqrt(datafit.norm_weights), null.live, null.lam_floor
        self._inv_threshold, self._margin = screen.inv_threshold, screen.policy.margin
        self._approximation = self._design.approximation(datafit.norm_weights)
        self._error_scale = (
            self._structure.norms(self._approximation.norm[None, None])[0] * self._inv_threshold
        )
        self._allowance = _ALLOWANCE / max(self._error_scale.max() * np.sqrt(self._structure.width), 1e-300)
        # A miss wastes the rest of a batch, so costly points are checked after fewer of them.
        self.most_work = _CHECKS_WORTH * (self._design.pass_cost + _OVERHEAD)
        self.known = KnownGradients(np.empty((0, datafit.n)), [])

    def of(self, lams: Floats, columns: Indices, coefs: Floats, scores: Floats) -> CheckedGradients:
        """Of a batch that was solved on `columns`."""
        structure, width, scores = self._structure, self._structure.width, scores.reshape(-1, self._n)
        # Estimate every gradient, and keep the columns that come near their thresholds.
        combination, basis, errors = self._estimate(scores, np.repeat(self._allowance * lams, width))
        errors = np.linalg.norm(errors.reshape(-1, width), axis=1)
        near = self._near(lams, columns, combination, basis, errors)
        neg_grads, inside = combination @ basis.take(near, axis=1), np.searchsorted(near, columns)

        # The true excess of each over its threshold, in units of lambda, is within `error_bound` of this.
        dual_norms = structure.dual_norms(neg_grads.reshape(len(lams), width, -1), near)
        excess = dual_norms * self._inv_threshold[near] - lams[:, None]
        error_bound = np.outer(errors, self._error_scale[near])

        # The points after one that is sure to have missed a column will be solved again.
        missed = excess - error_bound > _SURE_MISS * np.maximum(lams, self._floor)[:, None]
        missed[:, inside] = False
        sound = int(np.argmax(np.append(missed.any(axis=1), True)))

        # Before it, work out the gradients of all columns that are not proven to belong at zero.
        if sound:
            is_unproven = ~(excess[:sound] + error_bound[:sound] < 0).all(axis=0)
            is_selected = structure.by_output(coefs[:sound]).any(axis=(0, 1))
            is_unproven[inside] |= is_selected | (self._inv_threshold[columns] == 0)
            rows = slice(sound * width)
            self._work_out(is_unproven, near, len(columns), scores[rows], neg_grads[rows])
        return CheckedGradients(neg_grads, near, sound, combination, basis)

    def _estimate(self, scores: Floats, allowed: Floats) -> tuple[Floats, Floats, Floats]:
        """The gradients as combination @ basis, and a bound on each row's error for a column of unit norm."""
        known, approximation = len(self.known.vectors), self._approximation
        vectors = np.vstack([self.known.vectors, scores / self._root_weights])
        gram = vectors @ vectors.T
        chosen, combination, left, terms = spanning_rows(gram, allowed, self._design.together, self._n)
        basis, reused = (
            np.empty((len(chosen), len(self._inv_threshold))),
            int(np.count_nonzero(chosen < known)),
        )
        for row, k in zip(basis, chosen[:reused], strict=False):
            row[:] = self.known.neg_grads[k]
        if reused < len(chosen):
            approximation.write_products(scores[chosen[reused:] - known], basis[reused:])
            latest = np.argsort(chosen)[-_KEPT * self._structure.width :]
            self.known = KnownGradients(vectors[chosen[latest]], [basis[k] for k in latest])
        errors = (
            left
            + approximation.quantization_error * (np.sqrt(np.diagonal(gram)[known:]) + left)
            + approximation.rounding * terms
        )
        return combination, basis, errors

    def _near(
        self, lams: Floats, columns: Indices, combination: Floats, basis: Floats, errors: Floats
    ) -> Indices:
        """The working set, the columns that may pass their threshold, and those that the screen may want."""
        if not (lams[-1] > 0 and np.isfinite(errors).all()):
            return self._live
        width = self._structure.width
        highest = np.array([peaks(combination[k::width] / lams[:, None], basis) for k in range(width)])
        screening_score = (
            self._structure.norms(highest[None])[0] if self._structure.has_blocks else highest[0]
        ) * self._inv_threshold
        is_near = (screening_score > self._margin) | (
            screening_score + (errors / lams).max() * self._error_scale >= 1
        )
        is_near[columns] = True
        return np.flatnonzero(is_near)

    def _work_out(self, doubtful: Mask, near: Indices, held: int, scores: Floats, neg_grads: Floats) -> None:
        which = self._structure.whole_groups(near[doubtful], near)
        if len(which) > held + len(self._inv_threshold) // 16:  # a pass costs less than gathering them
            neg_grads[:] = self._design.products(scores)[:, near]
        else:
            neg_grads[:, np.searchsorted(near, which)] = self._design.columns(which).products(scores)
