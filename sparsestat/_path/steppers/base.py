"""What the core's loop needs from a kind of problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._base.job import checkpoint
from ..._base.types import Floats, Indices, Mask
from ..._core.base.interrupt import Interrupt
from ..._core.losses.base import Loss
from ..._core.path import steppers as core
from ..._core.path.batch import Limits
from ..._core.path.check import Check
from ..._core.path.loop import PathState
from ..._core.path.record import HeldOut
from ..._core.path.screen import Screen
from ..._core.penalties.separable import PiecewisePenalty
from ..._core.solvers.base import Solver
from ..._design.sample import Sample
from ..._model.datafit import Datafit
from ..._model.model import Model
from ..._model.path import Path
from ..._model.solvers.base import Stopping
from ..null_model import NullModel
from ..points import Point, Points, Solved
from ..screening import is_screened, make_check, policy


class Stepper(ABC):
    def __init__(self, datafit: Datafit, model: Model, null: NullModel) -> None:
        self._datafit, self._model, self._null, self._factor = datafit, model, null, null.factor
        self.is_screened = is_screened(model, datafit, len(null.live))

    @property
    def can_lead(self) -> bool:
        """Whether folds may start from its null model, and follow its path."""
        return False

    @abstractmethod
    def _core(self) -> core.Stepper: ...

    def state(self, start: Point, lams: Floats) -> PathState:
        """A path for the core's loop."""
        screen, check, null = None, None, self._null
        if self.is_screened:
            divisor = float(null.kkt_divisor(np.array(start.lam)))
            gradients = start.entry_grad * null.inverse_thresholds / divisor
            screen = Screen(*policy(self._model, self._datafit)[:-1], gradients, divisor)
            check = self._check()
        state = PathState(self._core(), screen, check, lams, null.kkt_divisor(lams))
        state.start_at(start.lam, start.columns, start.coefs)
        return state

    def _check(self) -> Check:
        return make_check(self._datafit, self._model, self._null, self._null.structure, self._null.layout)

    def first(self) -> Point:
        return self._null.point

    def last_of(self, path: Path) -> Point:
        """The last point of a stored path."""
        columns, coefs, neg_grads = self._datafit.at_last_point(path, self._null.point.columns)
        return self._null.point_at(max(float(path.grid[-1]), self._null.lam_floor), columns, coefs, neg_grads)

    def _penalty(self, columns: Indices | slice) -> PiecewisePenalty:
        model = self._model
        pieces, alpha = model.penalty.pieces(model.curvature), model.penalty.alpha
        return self._null.structure.penalty(model.solver.penalty, pieces, alpha, self._factor, columns)

    def _make_solver(self, has_blocks: bool, share_of_tol: float = 1) -> Solver:
        model, null = self._model, self._null
        tol = share_of_tol * model.tol * null.kkt_scale
        stopping = Stopping(tol, null.lam_floor / null.kkt_scale, model.max_iter)
        return model.solver.make(stopping, model.family, has_blocks, self._datafit.n, model.seed)

    def held_out(self, rows: Sample, loss: Loss) -> HeldOut | None:
        return self._datafit.held_out(rows.matrix.source(rows.rows, self._datafit.scaling), rows, loss)

    def amended(self, solved: Solved) -> Solved:
        """With the objectives and the violations that are to be reported."""
        return solved

    def has_vanished(self, loss: float, scores: Callable[[], Floats]) -> bool:
        """Whether a point's residual has reached zero, so that the loss has no gradient."""
        return loss <= self._datafit.zero_loss

    def points(self, solved: Solved, kept: Indices) -> Points:
        coefs = solved.coefs if len(kept) == len(solved.lams) else solved.coefs[kept]
        coefs = self.in_data_units(solved.columns, self._null.structure.by_output(coefs))
        return Points(solved.columns, coefs, solved.facts(kept))

    def in_data_units(self, columns: Indices, coefs: Floats) -> Floats:
        """From standardised coefficients by point, output and column."""
        coefs, bounds = self._datafit.in_data_units(columns, coefs), self._model.bounds
        if bounds is not None:  # scaling there and back must not move a coefficient off its bound
            slopes = coefs[..., 1:]
            limits = bounds[(slopes > 0).astype(np.intp), columns[1:] - 1]
            is_on_bound: Mask = (slopes != 0) & (np.abs(slopes) >= np.abs(limits) * (1 - 1e-15))
            slopes[is_on_bound] = limits[is_on_bound]
        return coefs


class Batch(NamedTuple):
    """Solutions on a working set, with a row or an entry for each. `kkt` covers only that set.

    The scores are needed only if the path is screened.
    """

    coefs: Floats
    scores: Floats
    losses: Floats
    objectives: Floats
    kkt: Floats
    iterations: Indices


class CalledStepper(Stepper):
    """The loop calls it for each batch, since it is no `Solver`. It carries only `basis` to the next."""

    goes_on_from_a_miss = False  # rather than from the last good point
    scores_per_row = 1

    def __init__(self, datafit: Datafit, model: Model, null: NullModel) -> None:
        super().__init__(datafit, model, null)
        self.basis: Any = None
        self._bases: list[Any] = []  # of the last batch's points

    def _core(self) -> core.Stepper:
        n_scores = self.scores_per_row * self._datafit.n
        return core.CalledStepper(self._null.layout, self, n_scores, Interrupt(checkpoint))

    @abstractmethod
    def solve(self, columns: Indices, start: Floats, lams: Floats, limits: Limits) -> Batch:
        """Continue from the coefficients `start` through the first few of `lams`."""

    def go_on_from(self, k: int) -> None:
        """That point of the last batch is the next start."""
        if self._bases:
            self.basis = self._bases[k]

    def held_columns(self) -> Indices:
        """Those that the basis needs in the working set."""
        return np.empty(0, dtype=np.intp)

    def _is_due_for_a_check(self, pivots: int, basis: int, columns: int) -> bool:
        """Whether a linear programme's unchecked work has come to several passes over the matrix."""
        return self.is_screened and pivots * basis * columns > 2 * self._datafit.n * len(self._factor)


def passes_a_limit(loss: float, coefs: Floats, limits: Limits) -> bool:
    """So that the loop would take no later point of the batch."""
    return bool(loss < limits.smallest_loss or np.count_nonzero(coefs[1:]) > limits.largest_size)
