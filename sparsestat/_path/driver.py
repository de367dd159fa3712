"""Follows a path: solves a batch of lambdas on a working set, then checks them all in one pass."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base.job import checkpoint
from .._base.types import Floats, Indices, Mask
from .._model.path import Path, Stop
from .._model.penalties import LASSO
from .._model.spec import Model
from . import lam_max
from .base import SATURATED, PathDriver
from .batch import Batch, Limits
from .datafit import Datafit, LossOnDesign
from .grid import NLAMBDA, Grid, default_ratio, with_warm_starts
from .null_model import FLOOR, NullModel
from .separation import is_separated, separating_columns
from .spectrum import Spectrum
from .steppers.base import Stepper
from .steppers.dantzig import DantzigStepper
from .steppers.quantile import QuantileStepper
from .steppers.row_space import RowSpace
from .steppers.working_set import BlockSet, WorkingSet

_ROUNDING_SETS_IN = 0.99e-4  # of the largest useful lambda; above this, a point that misses `tol` is a fault
# The lambdas by which a grid goes on at a time. More overshoot into the costly end of a wide path, and fewer
# set up the folds more often; see the `wide` workload.
_FURTHER = 12
_SET_UP = 5e6  # what going on costs in itself, in entries read; points that cost less go twice as far
_COSTLY = 1e10  # entries that the solver reads, which take some seconds
_LARGE = 1e7  # entries of a matrix. A smaller one stays in cache, where that much work is soon done


class _Piece(NamedTuple):
    """The points that a batch adds to the path."""

    columns: Indices
    coefs: Floats
    facts: list[Any]  # the lambdas, losses, objectives, certificates and iterations


class _Ending(NamedTuple):
    """What ends a path besides its grid."""

    max_size: int
    saturated_loss: float


def _at(batch: Batch, k: int) -> str:
    return f"at lambda = {batch.lams[k]:.4g}"


class Driver(PathDriver):
    def __init__(self, datafit: Datafit, model: Model, factor: Floats, null: NullModel | None = None) -> None:
        self.datafit, self._model, self.null = datafit, model, null or NullModel(datafit, model, factor)
        self._factor, self._spectrum = self.null.factor, Spectrum(datafit, self.null)
        if null is None and lam_max.is_in_doubt(datafit, model, self.null):
            penalty = model.penalty if model.penalty.is_convex else LASSO
            convex = Driver(datafit, replace(model, penalty=penalty, max_size=None), factor, self.null)
            lam_max.settle(datafit, model, self.null, lambda lam: convex.follow(np.array([lam]), share=0))

    def plan(self, grid: Grid, names: Callable[[], Sequence[str]]) -> tuple[Floats, Floats]:
        n, p = max(self.datafit.observations, self.datafit.sample_size), len(self._factor) - 1
        lams = grid.lambdas(self.null.lam_max, self._spectrum, self._model.penalty.alpha, n, p)
        return lams, grid.with_reserve(lams)

    def follow(
        self, values: Floats, *, automatic: bool = False, start: Path | None = None, share: float = 1
    ) -> Path:
        return self._follow(values, automatic, start, share, np.inf)

    def follow_until_costly(self, values: Floats) -> Path:
        is_large = len(self._factor) * self.datafit.column_entries >= _LARGE
        return self._follow(values, True, None, 1, _COSTLY if is_large else np.inf)

    def _follow(
        self, values: Floats, automatic: bool, start: Path | None, share: float, budget: float
    ) -> Path:
        stepper = _make_stepper(self.datafit, self._model, self.null, self._spectrum)
        point = stepper.first() if start is None else stepper.resume(start)
        lams, asked = with_warm_starts(values, point.lam, self._warm_start_grid(values[0], start is None))
        ending = self._ending(automatic)
        limits = self._limits(ending)
        pieces: list[_Piece] = []
        done, stop = 0, None
        while done < len(lams) and stop is None and (budget > 0 or not asked[:done].any()):
            batch = stepper.solve(point, lams[done:], limits)
            kkt, accepted = self._certify(stepper, batch)
            stepper.screen.learn(point, batch, accepted)

            kept, stop = self._first_unsolvable(stepper, batch, accepted)
            kept, stop = _first_limit(batch, asked[done : done + kept], ending, len(lams) - done) or (
                kept,
                stop,
            )
            pieces.append(_piece(stepper, batch, kkt, np.flatnonzero(asked[done : done + kept])))

            if accepted < len(batch.lams) and stepper.goes_on_from_a_miss(batch.iterations[accepted]):
                point = batch.point(accepted)
            elif accepted:
                point = batch.point(accepted - 1)
            done += accepted
            budget -= self._solver_work(batch.iterations, np.count_nonzero(batch.sizes, axis=1)).sum()
            checkpoint(share * accepted / len(lams))
        checkpoint(share * (1 - done / len(lams)))
        return self._joined(stepper, pieces, stop)

    def go_on(self, path: Path, values: Floats) -> Path:
        count = 2 * _FURTHER if self.work(path)[-_FURTHER:].sum() < _SET_UP else _FURTHER
        if self._solver_work(path.iterations, path.sizes)[-1] * _FURTHER > _COSTLY:
            count = _FURTHER // 4
        more = self.follow(values[len(path) : len(path) + count], start=path, share=0)
        return Path.joined([path, more], more.stop)

    def solve_off_grid(self, value: float, path: Path, names: Callable[[], Sequence[str]]) -> Path:
        above = int((path.grid > value).sum())
        return self.follow(np.array([value]), start=path.at(above - 1) if above else None)

    def work(self, path: Path) -> Floats:
        one_pass = path.width * len(self._factor) * self.datafit.column_entries
        return self._solver_work(path.iterations, path.sizes) + one_pass

    def _solver_work(self, iterations: Indices, sizes: Indices) -> Floats:
        each = sizes * float(self.datafit.column_entries) + self.datafit.loss_cost
        return np.asarray(self.null.structure.width * iterations * each)

    def is_lost_in_rounding(self, value: float) -> bool:
        return value <= _ROUNDING_SETS_IN * self.null.lam_max

    def _ending(self, automatic: bool) -> _Ending:
        model, saturated = self._model, -np.inf
        if automatic and not model.penalty.is_ridge:
            saturated = (1 - SATURATED) ** (1 / model.family.power) * self.null.loss
        return _Ending(len(self._factor) if model.max_size is None else model.max_size, saturated)

    def _limits(self, ending: _Ending) -> Limits:
        smallest = ending.saturated_loss
        if self._model.stops_at_zero:
            smallest = max(smallest, self.datafit.zero_loss)
        return Limits(smallest, min(ending.max_size, len(self._factor)) + 1)  # the intercept counts there

    def _certify(self, stepper: Stepper, batch: Batch) -> tuple[Floats, int]:
        """Each point's violation, and how many come before the first that has missed a column."""
        within, outside = stepper.violations(batch)
        missed = outside > np.maximum(0.5 * self._model.tol, within)
        return np.maximum(within, outside), int(np.argmax(np.append(missed[: batch.checked], True)))

    def _first_unsolvable(self, stepper: Stepper, batch: Batch, count: int) -> tuple[int, Stop | None]:
        """The first of `count` points that has no certifiable solution, and why; else `count`."""
        vanished = np.flatnonzero(stepper.vanished(batch)[:count]).tolist()
        if vanished and self.null.lam_max > 0 and self._model.stops_at_zero:
            reason = f"{_at(batch, vanished[0])} the residual reached zero"
            return vanished[0], Stop(reason, "Give a larger lam; smaller ones only fit the data exactly.")
        # Once coefficients have run off they stay there, so the last point speaks for the others.
        if count == 0 or not self._diverges(batch, count - 1):
            return count, None
        first = next(k for k in range(count) if self._diverges(batch, k))
        assert self._model.family.separation is not None
        cause = self._model.family.separation.noun
        reason = f"{_at(batch, first)} there is no finite solution, as the variables separate {cause}"
        remedy = "Give a larger lam, penalise every variable, or add ridge with alpha < 1."
        culprits = self._unpenalised_culprits()
        if culprits:
            reason = f"there is no finite solution, as the variables separate {cause}"
        return first, Stop(reason, remedy, separated=True, culprits=culprits)

    def _unpenalised_culprits(self) -> tuple[int, ...]:
        """The user's columns that separate the outcomes at any lambda."""
        datafit, start = self.datafit, self.null.point
        assert isinstance(datafit, LossOnDesign)
        free = start.columns[~self.null.structure.on_bound(start.columns, start.coefs)]
        if len(free) < 2 or not is_separated(datafit, free, datafit.fit_freely(free)[1]):
            return ()
        return tuple((separating_columns(datafit, free) - 1).tolist())

    def _diverges(self, batch: Batch, k: int) -> bool:
        datafit = self.datafit
        if not isinstance(datafit, LossOnDesign) or not datafit.family.separation:
            return False
        scale = batch.lams[k] * self._factor[batch.columns]
        free = (scale == 0) | (batch.sizes[k] / self._model.penalty.flat_from(self._model.curvature) >= scale)
        free &= ~self.null.structure.on_bound(batch.columns, batch.coefs[k])
        return bool(free[1:].any()) and is_separated(datafit, batch.columns[free], batch.scores[k])

    def _warm_start_grid(self, first: float, from_null: bool) -> Floats:
        model = self._model
        stride = model.solver.warm_start_stride(model.penalty)
        if model.penalty.is_ridge or stride is None:
            return np.empty(0)
        step = np.log(default_ratio(self.datafit.sample_size, len(self._factor) - 1)) / (NLAMBDA - 1)
        lams: Floats = self.null.lam_max * np.exp(np.arange(0, np.log(FLOOR), step * stride))
        if from_null and model.solver.finds_its_own_start(model.family, model.penalty):
            return lams[lams < first]
        return lams

    def _joined(self, stepper: Stepper, pieces: list[_Piece], stop: Stop | None) -> Path:
        is_used = np.zeros(len(self._factor), dtype=bool)
        for piece in pieces:
            is_used[piece.columns] = True
        columns, done = np.flatnonzero(is_used), 0
        coefs = np.zeros((sum(len(piece.coefs) for piece in pieces), len(columns)))
        for piece in pieces:
            coefs[done : done + len(piece.coefs), np.searchsorted(columns, piece.columns)] = piece.coefs
            done += len(piece.coefs)
        lams, losses, objectives, kkt, iterations = (
            np.concatenate([piece.facts[k] for piece in pieces]) for k in range(5)
        )
        stored, width = stepper.in_data_units(columns, coefs), self.null.structure.width
        return Path.solved(lams, stored, losses, objectives, kkt, iterations, stop=stop, width=width)


def _first_limit(batch: Batch, asked: Mask, ending: _Ending, left: int) -> tuple[int, Stop] | None:
    """How many points to keep and why, if one that was asked for is too large or saturated."""
    too_large = (batch.sizes[: len(asked), 1:] != 0).sum(axis=1) > ending.max_size
    ends = asked & (too_large | (batch.losses[: len(asked)] < ending.saturated_loss))
    if not ends.any():
        return None
    k = int(np.argmax(ends))
    if too_large[k]:
        reason = f"{_at(batch, k)} the model has more than max_size = {ending.max_size} variables"
        return k, Stop(reason, "Raise max_size, or give a larger lam.")
    if k + 1 == left:
        return None
    return k + 1, Stop(f"{_at(batch, k)} the deviance ratio passed {SATURATED}", saturated=True)


def _piece(stepper: Stepper, batch: Batch, kkt: Floats, keep: Indices) -> _Piece:
    coefs = stepper.coefficients(batch, keep)
    is_used = np.append(True, coefs[:, 1:].any(axis=0))
    facts = batch.lams, batch.losses, stepper.objectives(batch), kkt, batch.iterations
    return _Piece(batch.columns[is_used], coefs[:, is_used], [fact[keep] for fact in facts])


def _make_stepper(datafit: Datafit, model: Model, null: NullModel, spectrum: Spectrum) -> Stepper:
    if null.structure.has_blocks:
        return BlockSet(datafit, model, null)
    if model.penalty.is_linear_program:
        return DantzigStepper(datafit, model, null)
    if not isinstance(datafit, LossOnDesign):
        return WorkingSet(datafit, model, null)
    if model.family.is_linear_program:
        return QuantileStepper(datafit, model, null)
    if model.penalty.is_ridge and model.bounds is None and model.solver.is_free and spectrum.has_kernel:
        return RowSpace(datafit, model, null, spectrum)
    return WorkingSet(datafit, model, null)
