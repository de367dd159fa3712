"""The Dantzig selector, and its calibrated form.

With v the penalty factors, it minimises v'|b| subject to |pull_j| <= delta v_j. The calibrated selector
minimises delta + lam v'|b|, and so is the point of that path where the multipliers' v'|d| reaches 1 / lam.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats, Indices
from .._core.objectives.objective import Objective
from .._core.simplex.simplex import Simplex
from .._families.base import Family
from .._model.datafit import Datafit
from .._model.grid import Grid
from .._model.model import Method, Model, PathSolver
from .._model.path import Path
from .._path import lam_max
from .._path.batch import Batch, Limits, Point
from .._path.lambda_path import LambdaPath
from .._path.null_model import FLOOR, NullModel
from .._path.programs import dantzig_program
from .._path.steppers.base import Stepper


class Dantzig(Method):
    refusals: ClassVar[Mapping[str, str]] = {
        **Method.refusals,
        "alpha": "which has no penalty to share",
        **dict.fromkeys(["groups", "lower", "upper"], "which is a linear programme"),
    }
    is_linear_program = True
    title = "Dantzig"

    def solver(self, datafit: Datafit, model: Model, grid: Grid) -> PathSolver:
        return _DantzigPath(datafit, model, grid)

    def obstacle_to(self, family: Family) -> str | None:
        if family.is_least_squares:
            return None
        return f"method={self.name!r} takes only the family 'gaussian'; got {family.name!r}."


class CalibratedDantzig(Dantzig):
    title = "Calibrated Dantzig"

    def solver(self, datafit: Datafit, model: Model, grid: Grid) -> PathSolver:
        return _CalibratedPath(datafit, model, grid)


class _DantzigPath(LambdaPath):
    def _make_stepper(self) -> Stepper:
        return _DantzigStepper(self.datafit, self.model, self.null, is_calibrated=False)


class _CalibratedPath(LambdaPath):
    def _make_stepper(self) -> Stepper:
        return _DantzigStepper(self.datafit, self.model, self.null, is_calibrated=True)

    def _settle_lam_max(self) -> None:
        """The null model's gradients have the units of y, and this lambda has none."""
        null = self.null
        if null.lam_max > 0:
            lam = float(
                np.max(self.datafit.scaling.norm / np.where(null.factor > 0, null.factor, np.inf)) ** 2
            )
            null.lam_floor = FLOOR * lam
            lam_max.start_at(null, lam)
            lam_max.settle(self.datafit, null, self._solve_convex)


class _DantzigBasis(NamedTuple):
    """The basis, numbered among all the columns, and what the certificate needs."""

    tight: Indices
    support: Indices
    sides: NDArray[Any]
    place: NDArray[Any]  # of the support
    delta: float
    duals: Floats
    sizes: Floats  # of every column's gradient, and of the dual's constraint on it


class _DantzigStepper(Stepper):
    def __init__(self, datafit: Datafit, model: Model, null: NullModel, is_calibrated: bool) -> None:
        super().__init__(datafit, model, null)
        self._calibrated, self._penalised = is_calibrated, null.factor > 0
        self._top = float(
            np.max(np.abs(null.point.entry_grad) / self._divisors, where=self._penalised, initial=0)
        )
        self._delta_floor = FLOOR * self._top if self._calibrated and null.lam_max else null.lam_floor
        origin = np.zeros(1, dtype=np.intp)
        squares = datafit.objective(origin)
        self._unit = np.sqrt(2 * squares.value_at(np.zeros(1))) or 1.0
        self._origin_neg_grad = datafit.neg_grads(origin, np.zeros((1, 1)), squares.scores()[None])[0]

    @property
    def _divisors(self) -> Floats:
        return np.where(self._penalised, self._factor, 1)

    def first(self) -> Point:
        point = self._null.point
        return point._replace(entry_grad=point.entry_grad * (point.lam / self._top if self._top else 1))

    def last_of(self, path: Path) -> Point:
        return self.first()

    def goes_on_from_a_miss(self, iterations: int) -> bool:
        return False  # a new column may be worth using, which spoils the basis

    def solve(self, start: Point, lams: Floats, limits: Limits) -> Batch:
        datafit, state, lams = self._datafit, start.basis, lams[: self.screen.size]
        columns = self.screen.columns(
            start, lams, start.columns if state is None else np.union1d(state.tight, state.support)
        )
        squares, factor, norm = (
            datafit.objective(columns),
            self._factor[columns],
            datafit.scaling.norm[columns],
        )
        program = dantzig_program(squares, columns, norm, factor, self._model.max_iter)
        self._restore(program, columns, state)
        points, bases, pivots = [], [], 0
        for lam in lams:
            budget = 1 / lam if self._calibrated and lam > 0 else np.inf
            _, coefs, duals, reached = program.run(
                0 if self._calibrated else lam * factor, True, budget, factor
            )
            # G d is the fall in the gradients at a multiple of d, scaled to the response to keep its digits.
            multiple = self._unit / (np.abs(duals) @ norm or 1)
            loss, scores = _evaluate(squares, coefs)
            points.append(
                (
                    [coefs, multiple * duals],
                    [scores, _evaluate(squares, multiple * duals)[1]],
                    multiple,
                    loss,
                    program.iterations,
                )
            )
            tight, support, sides, place = program.state()
            delta = float(reached.max() / (factor.max() or 1))
            bases.append((columns[tight], columns[support], sides, place[support], delta, duals))
            pivots += program.iterations
            due = self._is_due_for_a_check(pivots, len(tight), len(columns))
            if due or loss < limits.smallest_loss or np.count_nonzero(coefs) > limits.largest_support:
                break
        both, scores, multiples, losses, iterations = map(np.array, zip(*points, strict=True))
        count, lams = len(both), lams[: len(both)]
        neg_grads = datafit.neg_grads(
            columns, both.reshape(2 * count, -1), scores.reshape(2 * count, scores.shape[-1])
        )
        neg_grads[1::2] = (self._origin_neg_grad - neg_grads[1::2]) / multiples[:, None]
        sizes = np.abs(self._null.masked(neg_grads)).reshape(count, 2, -1)
        states = [_DantzigBasis(*basis, size) for basis, size in zip(bases, sizes, strict=True)]
        # For screening: either constraint on a column is tight where this reaches lambda times its factor.
        deltas = np.maximum([state.delta for state in states], self._delta_floor)
        strain = (
            np.maximum(sizes[:, 0] / deltas[:, None], sizes[:, 1])
            * np.maximum(lams, self._null.lam_floor)[:, None]
        )
        coefs = both[:, 0].copy()
        return Batch(lams, columns, coefs, np.abs(coefs), scores[:, 0], strain, losses, iterations, states)

    def _restore(self, program: Simplex, columns: Indices, state: _DantzigBasis | None) -> None:
        if state is None:
            program.run(self._top * self._factor[columns], parametric=False)
            return
        support, place = np.searchsorted(columns, state.support), np.zeros(len(columns), dtype=np.int8)
        place[support] = state.place
        program.restore(
            np.searchsorted(columns, state.tight),
            support,
            state.sides,
            place,
            state.delta * self._factor[columns],
        )

    def violations(self, batch: Batch) -> tuple[Floats, Floats]:
        sizes, duals = (
            np.array([getattr(state, name) for state in batch.bases]) for name in ("sizes", "duals")
        )
        factor, deltas = self._factor[batch.columns], self._deltas(batch)
        divisor = np.maximum(deltas, self._delta_floor)[:, None]
        excess = np.maximum(
            (sizes[:, 0] - np.outer(deltas, self._factor)) / divisor, sizes[:, 1] - self._factor
        )
        paid, spent = np.abs(batch.coefs) @ factor, np.abs(duals) @ factor
        reward = duals @ self._origin_neg_grad[batch.columns]
        reach = np.max(self._datafit.scaling.norm / self._divisors, where=self._penalised, initial=0)
        least = FLOOR * self._unit / (reach or 1)  # what a negligible change in the fit costs
        if self._calibrated:
            gaps = np.abs(deltas + batch.lams * (paid - reward)) / np.maximum(
                deltas + batch.lams * paid, self._delta_floor
            )
            gaps = np.maximum(gaps, batch.lams * spent - 1)
        else:
            gaps = np.abs(paid - reward + deltas * spent) / np.maximum(paid, least)
        within = np.maximum(gaps, excess[:, batch.columns].max(axis=1))
        excess[:, batch.columns] = 0
        return within, excess.max(axis=1)

    def _deltas(self, batch: Batch) -> Floats:
        return np.array([state.delta for state in batch.bases]) if self._calibrated else batch.lams

    def objectives(self, batch: Batch) -> Floats:
        paid: Floats = np.abs(batch.coefs) @ self._factor[batch.columns]
        return self._deltas(batch) + batch.lams * paid if self._calibrated else paid


def _evaluate(squares: Objective, coefs: Floats) -> tuple[float, Floats]:
    return squares.value_at(coefs), squares.scores()
