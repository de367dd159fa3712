"""Steps several responses along one path, on which a variable is selected for all of them or for none."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from .._core.interrupt import Interrupt
from .._core.objective import Objective
from .._core.rows import RowSparse
from .._job import checkpoint
from .._types import Floats, Indices, Mask
from .batch import Batch, Limits, Point
from .families import SquareRoot
from .path import Path
from .smooth import ResponsesOnDesign
from .stepper import Stepper, carried


class _State(NamedTuple):
    coefs: Floats  # a row per response
    losses: Floats
    pulls: Floats  # on the same columns


class RowStepper(Stepper):
    _smooth: ResponsesOnDesign

    def first(self) -> Point:
        return self._point(self._null.point.lam, self._null.point.columns, self._null.point.coefs)

    def resume(self, path: Path) -> Point:
        return self._point(max(float(path.grid[-1]), self._null.lam_floor), *self._standardized(path))

    def _point(self, lam: float, columns: Indices, coefs: Floats) -> Point:
        scores, state = self._evaluate(self._objectives(columns), coefs)
        pull = self._null.masked(self._smooth.pulls(columns, coefs, scores[None]))[0]
        return Point(lam, columns, np.linalg.norm(coefs, axis=0), pull, state)

    def _objectives(self, columns: Indices) -> list[Objective]:
        on_columns = self._smooth.design.columns(columns)
        return [part.objective_on(on_columns) for part in self._smooth.parts]

    @staticmethod
    def _evaluate(objectives: list[Objective], coefs: Floats) -> tuple[Floats, _State]:
        losses = np.array([objective.value_at(row) for objective, row in zip(objectives, coefs, strict=True)])
        scores = np.array([objective.scores() for objective in objectives])
        return scores, _State(coefs, losses, np.array([objective.pull() for objective in objectives]))

    def solve(self, start: Point, lams: Floats, limits: Limits) -> Batch:
        smooth, model, lams = self._smooth, self._model, lams[: min(self.screen.size, 16)]
        columns = self.screen.columns(start, lams, start.columns[start.coefs != 0])
        on_columns, objectives = smooth.design.columns(columns), self._objectives(columns)
        solver = RowSparse(
            [part.plain_objective(on_columns) for part in smooth.parts],
            self._floors if isinstance(model.family, SquareRoot) else None,
            model.penalty(self._factor[columns]),
            carried(start, start.state.coefs, columns),
            model.max_iter,
            Interrupt(checkpoint),
        )
        points = []
        for lam in lams:
            scores, state = self._evaluate(
                objectives, solver.run(lam, model.tol * max(lam, self._null.lam_floor))
            )
            norms = np.linalg.norm(state.coefs, axis=0)
            points.append((norms, scores, state.losses.sum(), solver.iterations, state))
            vanished = model.stops_at_zero and (state.losses <= self._floors).any()
            if (
                vanished
                or state.losses.sum() < limits.smallest_loss
                or np.count_nonzero(norms) > limits.largest_support
            ):
                break
        *arrays, states = zip(*points, strict=True)
        norms, scores, losses, iterations = map(np.array, arrays)
        pulls = smooth.pulls(columns, norms, scores)
        return Batch(lams[: len(norms)], columns, norms, scores, pulls, losses, iterations, states)

    @property
    def _floors(self) -> Floats:
        return np.array([part.zero_loss for part in self._smooth.parts])

    def violations(self, batch: Batch) -> tuple[Floats, Floats]:
        factor, within = self._factor[batch.columns], []
        penalty = self._model.penalty(factor)
        for lam, norms, state in zip(batch.lams, batch.coefs, batch.states, strict=True):
            slopes, ridge = penalty.slopes(norms, lam), (1 - self._model.alpha) * lam * factor
            shrinkage = slopes / np.where(norms > 0, norms, 1) + ridge
            distance = np.linalg.norm(state.pulls - shrinkage * state.coefs, axis=0) - slopes * (norms == 0)
            within.append(np.max(distance, initial=0) / max(lam, self._null.lam_floor))
        return np.array(within), super().violations(batch)[1]

    def vanished(self, batch: Batch) -> Mask:
        return np.array([(state.losses <= self._floors).any() for state in batch.states])

    def coefficients(self, batch: Batch, keep: Indices) -> "csr_array[np.float64]":
        coefs = np.array([state.coefs for state in batch.states])[keep]
        return self._smooth.in_data_units(batch.columns, coefs.reshape(-1, len(batch.columns)))
