"""Follows a path: solves a batch of lambdas on a working set, then checks them all in one pass."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._families.registry import GAUSSIAN, Quantile
from .._job import checkpoint
from .._model.path import Path, Stop
from .._model.spec import Model
from .._types import Floats, Indices, Mask
from . import lam_max
from .batch import Batch, Limits
from .datafit import Datafit, LossOnDesign
from .grid import NLAMBDA, default_ratio, with_warm_starts
from .null_model import FLOOR, NullModel
from .separation import is_separated, separating_columns
from .spectrum import Spectrum
from .steppers.base import Stepper
from .steppers.dantzig import DantzigStepper
from .steppers.quantile import QuantileStepper
from .steppers.row_space import RowSpace
from .steppers.working_set import BlockSet, WorkingSet

SATURATED = 0.999  # the deviance ratio at which an automatic grid ends, unless there is reason to go on
# The lambdas by which a grid goes on at a time. More overshoot into the costly end of a wide path, and fewer
# set up the folds more often; see the `wide` workload.
_FURTHER = 12


class _Piece(NamedTuple):
    """The points that a batch adds to the path."""

    columns: Indices
    coefs: Floats
    facts: list[Any]  # the lambdas, losses, objectives, certificates and iterations


def _at(batch: Batch, k: int) -> str:
    return f"at lambda = {batch.lams[k]:.4g}"


class Driver:
    def __init__(self, datafit: Datafit, model: Model, factor: Floats, null: NullModel | None = None) -> None:
        self._datafit, self._model, self.null = datafit, model, null or NullModel(datafit, model, factor)
        self._factor, self.spectrum = self.null.factor, Spectrum(datafit, self.null)
        if null is None and lam_max.is_in_doubt(datafit, model, self.null):
            convex = Driver(datafit, replace(model, gamma=None, max_size=None), factor, self.null)
            lam_max.settle(datafit, model, self.null, lambda lam: convex.follow(np.array([lam]), share=0))

    def follow(
        self, lams: Floats, *, automatic: bool = False, start: Path | None = None, share: float = 1
    ) -> Path:
        """Solve the falling `lams`, from the last point of `start` or else from the null model.

        It counts as `share` of a path towards the job's progress.
        """
        stepper = _make_stepper(self._datafit, self._model, self.null, self.spectrum)
        point = stepper.first() if start is None else stepper.resume(start)
        lams, asked = with_warm_starts(lams, point.lam, self._warm_start_grid(lams[0], start is None))
        saturated = -np.inf
        if automatic and self._model.alpha > 0:
            saturated = (1 - SATURATED) ** (1 / self._model.family.power) * self.null.loss
        max_size = len(self._factor) if self._model.max_size is None else self._model.max_size
        smallest = max(saturated, self._datafit.zero_loss) if self._model.stops_at_zero else saturated
        limits = Limits(smallest, min(max_size, len(self._factor)) + 1)
        pieces: list[_Piece] = []
        done, stop = 0, None
        while done < len(lams) and stop is None:
            batch = stepper.solve(point, lams[done:], limits)
            within, outside = stepper.violations(batch)
            missed = outside > np.maximum(0.5 * self._model.tol, within)
            kkt = np.maximum(within, outside)
            accepted = int(np.argmax(np.append(missed[: batch.checked], True)))
            stepper.screen.learn(point, batch, accepted)
            end, stop = self._first_unsolvable(stepper, batch, accepted)
            limit = self._first_limit(batch, asked[done : done + end], max_size, saturated, len(lams) - done)
            end, stop = limit or (end, stop)
            pieces.append(_piece(stepper, batch, kkt, np.flatnonzero(asked[done : done + end])))
            if accepted:
                point = batch.point(accepted - 1)
            if accepted < len(batch.lams) and stepper.goes_on_from_a_miss(batch.iterations[accepted]):
                point = batch.point(accepted)
            done += accepted
            checkpoint(share * accepted / len(lams))
        checkpoint(share * (1 - done / len(lams)))
        return self._joined(stepper, pieces, stop)

    def go_on(self, path: Path, lams: Floats) -> Path:
        """The path, which has solved the first of `lams`, with some more of them."""
        more = self.follow(lams[len(path) : len(path) + _FURTHER], start=path, share=0)
        return Path.joined([path, more], more.stop)

    @staticmethod
    def _first_limit(
        batch: Batch, asked: Mask, max_size: int, saturated: float, left: int
    ) -> tuple[int, Stop] | None:
        """How many points to keep and why, if one that was asked for is too large or saturated."""
        too_large = (batch.coefs[: len(asked), 1:] != 0).sum(axis=1) > max_size
        ends = asked & (too_large | (batch.losses[: len(asked)] < saturated))
        if not ends.any():
            return None
        k = int(np.argmax(ends))
        if too_large[k]:
            reason = f"{_at(batch, k)} the model has more than max_size = {max_size} variables"
            return k, Stop(reason, "Raise max_size, or give a larger lam.")
        if k + 1 == left:
            return None
        return k + 1, Stop(f"{_at(batch, k)} the deviance ratio passed {SATURATED}", saturated=True)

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
        cause = self._model.family.separation_noun
        reason = f"{_at(batch, first)} there is no finite solution, as the variables separate {cause}"
        remedy = "Give a larger lam, penalise every variable, or add ridge with alpha < 1."
        culprits = self._unpenalised_culprits()
        if culprits:
            reason = f"there is no finite solution, as the variables separate {cause}"
        return first, Stop(reason, remedy, separated=True, culprits=culprits)

    def _unpenalised_culprits(self) -> tuple[int, ...]:
        """The user's columns that separate the outcomes at any lambda."""
        datafit, start = self._datafit, self.null.point
        assert isinstance(datafit, LossOnDesign)
        free = start.columns[~self.null.structure.on_bound(start.columns, start.coefs)]
        if len(free) < 2 or not is_separated(datafit, free, datafit.fit_freely(free)[1]):
            return ()
        return tuple((separating_columns(datafit, free) - 1).tolist())

    def _diverges(self, batch: Batch, k: int) -> bool:
        datafit = self._datafit
        if not isinstance(datafit, LossOnDesign) or not datafit.family.separation_noun:
            return False
        scale = batch.lams[k] * self._factor[batch.columns]
        free = (scale == 0) | (np.abs(batch.coefs[k]) / self._model.flat_from >= scale)
        free &= ~self.null.structure.on_bound(batch.columns, batch.coefs[k])
        return bool(free[1:].any()) and is_separated(datafit, batch.columns[free], batch.scores[k])

    def _warm_start_grid(self, first: float, from_null: bool) -> Floats:
        model = self._model
        if model.alpha == 0 or (model.solver == "ilamm" and not model.convex):
            return np.empty(0)
        step = np.log(default_ratio(self._datafit.n, len(self._factor) - 1)) / (NLAMBDA - 1)
        # Any route leads to a convex problem's solution, so longer strides will do.
        stride = 4 if model.convex and model.solver == "auto" else 1
        warm_starts: Floats = self.null.lam_max * np.exp(np.arange(0, np.log(FLOOR), step * stride))
        relaxes = model.solver == "picasso" and model.family != GAUSSIAN and not model.convex
        # PICASSO has its own way to the first lambda of such a path.
        return warm_starts[warm_starts < first] if relaxes and from_null else warm_starts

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


def _piece(stepper: Stepper, batch: Batch, kkt: Floats, keep: Indices) -> _Piece:
    coefs = stepper.coefficients(batch, keep)
    is_used = np.append(True, coefs[:, 1:].any(axis=0))
    facts = batch.lams, batch.losses, stepper.objectives(batch), kkt, batch.iterations
    return _Piece(batch.columns[is_used], coefs[:, is_used], [fact[keep] for fact in facts])


def _make_stepper(datafit: Datafit, model: Model, null: NullModel, spectrum: Spectrum) -> Stepper:
    if null.structure.has_blocks:
        return BlockSet(datafit, model, null)
    if model.is_dantzig:
        return DantzigStepper(datafit, model, null)
    if not isinstance(datafit, LossOnDesign):
        return WorkingSet(datafit, model, null)
    if isinstance(model.family, Quantile):
        return QuantileStepper(datafit, model, null)
    if model.alpha == 0 and model.bounds is None and model.solver == "auto" and spectrum.has_kernel:
        return RowSpace(datafit, model, null, spectrum)
    return WorkingSet(datafit, model, null)
