"""Steps a check loss along its path. A concave penalty is reweighted until its slopes stay as they are."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats, Indices
from ..._core.path.batch import Limits
from ..._core.simplex.simplex import Status
from ..._model.path import Path
from ..datafit import LossOnDesign
from ..points import Point
from ..programs import quantile_program
from .base import Batch, CalledStepper, passes_a_limit

_REWEIGHTINGS = 200  # each lowers the objective and lands on a vertex, so a few are usual


class _QuantileBasis(NamedTuple):
    """The basis, with `tight` numbered among all the columns."""

    tight: Indices
    rows: NDArray[Any]
    sides: NDArray[Any]
    place: NDArray[Any]


class QuantileStepper(CalledStepper):
    _datafit: LossOnDesign
    goes_on_from_a_miss = True  # a new column is one more constraint, which leaves the basis good

    @property
    def _slopes(self) -> tuple[float, float]:
        assert self._model.family.slopes is not None
        return self._model.family.slopes

    def last_of(self, path: Path) -> Point:
        return super().last_of(path)._replace(entry_grad=self._null.point.entry_grad)

    def held_columns(self) -> Indices:
        return super().held_columns() if self.basis is None else self.basis.tight

    def solve(self, columns: Indices, start: Floats, lams: Floats, limits: Limits) -> Batch:
        datafit, model, state = self._datafit, self._model, self.basis
        on_columns, penalty = datafit.design.columns(columns), self._penalty(columns)
        norm = datafit.scaling.norm[columns]
        program = quantile_program(
            on_columns, norm, datafit.y, datafit.norm_weights, self._slopes, model.max_iter
        )
        if state is not None:
            program.restore(np.searchsorted(columns, state.tight), state.rows, state.sides, state.place, 0)
        coefs, points, pivots, self._bases = start, [], 0, []
        for lam in lams:
            slopes, iterations = penalty.slopes(np.abs(coefs), lam), 0
            for _ in range(_REWEIGHTINGS):
                status, duals, coefs, used = program.run(slopes, parametric=False)
                iterations += program.iterations
                slopes = penalty.slopes(np.abs(coefs), lam)
                if status != Status.OPTIMAL or np.abs(slopes - used).max() <= 1e-12 * lam:
                    break
            loss, gap = self._loss_and_gap(datafit.y - on_columns.times(coefs), -duals)
            points.append((coefs, -duals, slopes, loss, gap, iterations))
            tight, rows, sides, place = program.state()
            self._bases.append(_QuantileBasis(columns[tight], rows, sides, place))
            pivots += iterations
            is_due = self._is_due_for_a_check(pivots, datafit.n, len(columns))
            if is_due or passes_a_limit(loss, coefs, limits):
                break
        coefs, scores, slopes, losses, gaps, counts = map(np.array, zip(*points, strict=True))
        lams = lams[: len(coefs)]
        neg_grads = on_columns.products(scores)
        paid = (slopes * np.abs(coefs)).sum(axis=1)
        gaps = np.abs(gaps + paid - (neg_grads * coefs).sum(axis=1))
        gaps /= np.maximum(losses + paid, 1e-6 * self._null.loss + 1e-300)
        kkt = np.maximum(gaps, (np.abs(neg_grads) - slopes).max(axis=1) / self._null.kkt_divisor(lams))
        return Batch(coefs, scores, losses, losses + penalty.values(coefs, lams), kkt, counts)

    def _loss_and_gap(self, residuals: Floats, scores: Floats) -> tuple[float, float]:
        """Scores beyond their bounds prove nothing, so their relative excess counts as a relative gap."""
        (below, above), norm_weights = self._slopes, self._datafit.norm_weights
        losses = norm_weights * np.maximum(above * residuals, -below * residuals)
        beyond = np.maximum(scores / norm_weights - above, -below - scores / norm_weights).max()
        return float(losses.sum()), float(max((losses - scores * residuals).sum(), beyond * losses.sum()))
