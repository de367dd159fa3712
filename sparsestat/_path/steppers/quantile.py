"""Steps a check loss along its path. A concave penalty is reweighted until its slopes stay as they are."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats, Indices
from ..._core.simplex.simplex import Simplex, Status
from ..._model.path import Path
from ..batch import Batch, Limits, Point
from ..datafit import LossOnDesign
from ..programs import quantile_program
from .base import Stepper, carried

_REWEIGHTINGS = 200  # each lowers the objective and lands on a vertex, so a few are usual


class _QuantileBasis(NamedTuple):
    """The basis, with `tight` numbered among all the columns, and the gap of the loss."""

    tight: Indices
    rows: NDArray[Any]
    sides: NDArray[Any]
    place: NDArray[Any]
    gap: float


class QuantileStepper(Stepper):
    _datafit: LossOnDesign

    @property
    def _slopes(self) -> tuple[float, float]:
        assert self._model.family.slopes is not None
        return self._model.family.slopes

    def last_of(self, path: Path) -> Point:
        return super().last_of(path)._replace(entry_grad=self._null.point.entry_grad)

    def goes_on_from_a_miss(self, iterations: int) -> bool:
        return True  # a new column is one more constraint, which leaves the basis good

    def solve(self, start: Point, lams: Floats, limits: Limits) -> Batch:
        datafit, model, state = self._datafit, self._model, start.basis
        lams, held = lams[: self.screen.size], start.columns[start.coefs != 0]
        columns = self.screen.columns(start, lams, held if state is None else np.union1d(held, state.tight))
        on_columns, penalty = (
            datafit.design.columns(columns),
            self._penalty(columns),
        )
        norm = datafit.scaling.norm[columns]
        program = quantile_program(
            on_columns, norm, datafit.y, datafit.norm_weights, self._slopes, model.max_iter
        )
        if state is not None:
            program.restore(np.searchsorted(columns, state.tight), state.rows, state.sides, state.place, 0)
        coefs, points, pivots = carried(start, start.coefs, columns), [], 0
        for lam in lams:
            slopes, iterations = penalty.slopes(np.abs(coefs), lam), 0
            for _ in range(_REWEIGHTINGS):
                status, duals, coefs, used = program.run(slopes, parametric=False)
                iterations += program.iterations
                slopes = penalty.slopes(np.abs(coefs), lam)
                if status != Status.OPTIMAL or np.abs(slopes - used).max() <= 1e-12 * lam:
                    break
            loss, gap = self._loss_and_gap(datafit.y - on_columns.times(coefs), -duals)
            points.append((coefs, -duals, loss, iterations, _saved(program, columns, gap)))
            size, pivots = int(np.count_nonzero(coefs)), pivots + iterations
            due = self._is_due_for_a_check(pivots, datafit.n, len(columns))
            if due or loss < limits.smallest_loss or size > limits.largest_support:
                break
        *arrays, states = zip(*points, strict=True)
        coefs, scores, losses, counts = map(np.array, arrays)
        return Batch(
            lams[: len(coefs)],
            columns,
            coefs,
            np.abs(coefs),
            scores,
            datafit.neg_grads(columns, coefs, scores),
            losses,
            counts,
            states,
        )

    def _loss_and_gap(self, residuals: Floats, scores: Floats) -> tuple[float, float]:
        """Scores beyond their bounds prove nothing, so their relative excess counts as a relative gap."""
        (below, above), norm_weights = self._slopes, self._datafit.norm_weights
        losses = norm_weights * np.maximum(above * residuals, -below * residuals)
        beyond = np.maximum(scores / norm_weights - above, -below - scores / norm_weights).max()
        return float(losses.sum()), float(max((losses - scores * residuals).sum(), beyond * losses.sum()))

    def violations(self, batch: Batch) -> tuple[Floats, Floats]:
        neg_grads, penalty = (
            self._null.masked(batch.entry_grads),
            self._penalty(batch.columns),
        )
        sizes, inside = np.abs(batch.coefs), neg_grads[:, batch.columns]
        slopes = np.array([penalty.slopes(row, lam) for row, lam in zip(sizes, batch.lams, strict=True)])
        paid = (slopes * sizes).sum(axis=1)
        gaps = np.array([state.gap for state in batch.bases]) + paid - (inside * batch.coefs).sum(axis=1)
        gaps = np.abs(gaps) / np.maximum(batch.losses + paid, 1e-6 * self._null.loss + 1e-300)
        divisor = np.maximum(batch.lams, self._null.lam_floor)
        within = np.maximum(gaps, (np.abs(inside) - slopes).max(axis=1) / divisor)
        return within, super().violations(batch)[1]


def _saved(program: Simplex, columns: Indices, gap: float) -> _QuantileBasis:
    tight, rows, sides, place = program.state()
    return _QuantileBasis(columns[tight], rows, sides, place, gap)
