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
from .._core.path.batch import Limits
from .._core.path.check import Check
from .._core.simplex.simplex import Simplex
from .._families.base import Family
from .._model.datafit import Datafit
from .._model.grid import Grid
from .._model.model import Method, Model, PathSolver
from .._model.path import Path
from .._model.structure import PenaltyStructure
from .._path import lam_max
from .._path.lambda_path import LambdaPath
from .._path.null_model import FLOOR, NullModel
from .._path.points import Point
from .._path.programs import dantzig_program
from .._path.screening import make_check
from .._path.steppers.base import Batch, CalledStepper, Stepper, passes_a_limit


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
    """Numbered among all the columns."""

    tight: Indices
    support: Indices
    sides: NDArray[Any]
    place: NDArray[Any]  # of the support
    delta: float


class _DantzigStepper(CalledStepper):
    """It does not go on from a miss, since a new column may be worth using, which spoils the basis."""

    scores_per_row = 2  # for a column's own constraint, and for the dual's constraint on it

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
        self._origin_scores = squares.scores()
        reach = np.max(datafit.scaling.norm / self._divisors, where=self._penalised, initial=0)
        self._negligible = FLOOR * self._unit / (reach or 1)  # what a negligible change in the fit costs

    @property
    def _divisors(self) -> Floats:
        return np.where(self._penalised, self._factor, 1)

    def first(self) -> Point:
        point = self._null.point
        return point._replace(entry_grad=point.entry_grad * (point.lam / self._top if self._top else 1))

    def last_of(self, path: Path) -> Point:
        return self.first()

    def held_columns(self) -> Indices:
        return (
            super().held_columns() if self.basis is None else np.union1d(self.basis.tight, self.basis.support)
        )

    def _check(self) -> Check:
        both = PenaltyStructure(self._datafit.scaling, 2, None, None, shared_support=False)
        return make_check(
            self._datafit, self._model, self._null, both, both.layout(self._factor, self._null.live)
        )

    def solve(self, columns: Indices, start: Floats, lams: Floats, limits: Limits) -> Batch:
        squares, factor = self._datafit.objective(columns), self._factor[columns]
        program = dantzig_program(
            squares, columns, self._datafit.scaling.norm[columns], factor, self._model.max_iter
        )
        self._restore(program, columns, self.basis)
        squares.value_at(np.zeros(len(columns)))
        correlation, points, pivots, self._bases = squares.neg_grad(), [], 0, []
        for lam in lams:
            budget = 1 / lam if self._calibrated and lam > 0 else np.inf
            _, coefs, duals, reached = program.run(
                0 if self._calibrated else lam * factor, True, budget, factor
            )
            tight, support, sides, place = program.state()
            delta = float(reached.max() / (factor.max() or 1))
            self._bases.append(_DantzigBasis(columns[tight], columns[support], sides, place[support], delta))
            scores, loss, objective, kkt = self._certified(
                squares, columns, correlation, coefs, duals, lam, delta if self._calibrated else lam
            )
            points.append((coefs, scores, loss, objective, kkt, program.iterations))
            pivots += program.iterations
            is_due = self._is_due_for_a_check(pivots, len(tight), len(columns))
            if is_due or passes_a_limit(loss, coefs, limits):
                break
        return Batch(*map(np.array, zip(*points, strict=True)))

    def _certified(
        self,
        squares: Objective,
        columns: Indices,
        correlation: Floats,
        coefs: Floats,
        duals: Floats,
        lam: float,
        delta: float,
    ) -> tuple[Floats, float, float, float]:
        """A point's scores, loss and objective, and the larger of its gap and its infeasibility.

        Either constraint on a column is tight where its product with the scores is lambda times its factor.
        """
        factor, divisor = self._factor[columns], max(delta, self._delta_floor)
        # G d is the fall in the gradients at a multiple of d, scaled to the response to keep its digits.
        multiple = self._unit / (np.abs(duals) @ self._datafit.scaling.norm[columns] or 1)
        squares.value_at(multiple * duals)
        strain, strain_scores = correlation - squares.neg_grad(), self._origin_scores - squares.scores()
        loss = squares.value_at(coefs)
        excess = np.maximum(
            (np.abs(squares.neg_grad()) - delta * factor) / divisor, np.abs(strain) / multiple - factor
        )
        paid, spent, reward = np.abs(coefs) @ factor, np.abs(duals) @ factor, duals @ correlation
        if self._calibrated:
            objective = delta + lam * paid
            gap = max(abs(objective - lam * reward) / max(objective, self._delta_floor), lam * spent - 1)
        else:
            objective, gap = paid, abs(paid - reward + delta * spent) / max(paid, self._negligible)
        scores = np.append(squares.scores() / divisor, strain_scores / multiple)
        scores *= max(lam, self._null.lam_floor)
        return scores, loss, objective, float(np.maximum(gap, excess.max()))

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
