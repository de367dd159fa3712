"""Follows a path: solves a batch of lambdas on a working set, then checks them all in one pass."""

import numpy as np

from .._core.solver import COSTLY
from .._design.dense import DenseDesign
from .._job import checkpoint
from .._types import Floats, Indices, Mask
from .families import GAUSSIAN, SquareRoot
from .grid import NLAMBDA, default_ratio, with_stepping_stones
from .model import Model
from .null_model import FLOOR, NullModel
from .path import Path, Stop
from .row_space import RowSpace
from .separation import is_separated
from .smooth import LossOnDesign, Smooth
from .solvers import make_solver
from .working_set import Batch, Limits, Point, WorkingSet

SATURATED = 0.999  # the deviance ratio at which an automatic grid ends


def _at(batch: Batch, k: int) -> str:
    return f"at lambda = {batch.lams[k]:.4g}"


class Driver:
    def __init__(self, smooth: Smooth, model: Model, factor: Floats) -> None:
        self._smooth, self._model = smooth, model
        self.null = NullModel(smooth, model, factor)
        self._factor = self.null.factor
        self._penalty = model.penalty(self._factor)

    def follow(self, lams: Floats, *, automatic: bool = False, start: Path | None = None) -> Path:
        """Solve the falling `lams`, from the last point of `start` or else from the null model."""
        point = self.null.point if start is None else self._resume(start)
        lams, asked = with_stepping_stones(lams, point.lam, self._stepping_stones(lams[0], start is None))
        saturated = -np.inf
        if automatic:
            share = np.sqrt(1 - SATURATED) if isinstance(self._model.family, SquareRoot) else 1 - SATURATED
            saturated = share * self.null.loss
        max_size = len(self._factor) if self._model.max_size is None else self._model.max_size
        limits = Limits(max(saturated, self._smooth.zero_loss), min(max_size, len(self._factor)) + 1)
        stepper = self._stepper()
        pieces: list[Path] = []
        done, stop = 0, None
        while done < len(lams) and stop is None:
            batch = stepper.solve(point, lams[done:], limits)
            kkt, accepted = self._certify(batch)
            stepper.learn(point, batch, accepted)
            end, stop = self._first_unsolvable(batch, accepted)
            sizes = np.count_nonzero(batch.coefs[:, 1:], axis=1)
            for k in np.flatnonzero(asked[done : done + end]).tolist():
                at = _at(batch, k)
                if sizes[k] > max_size:
                    reason = f"{at} the model has more than max_size = {max_size} variables"
                    end, stop = k, Stop(reason, "Raise max_size, or give a larger lam.")
                    break
                if batch.losses[k] < saturated and done + k + 1 < len(lams):
                    end, stop = k + 1, Stop(f"{at} the deviance ratio passed {SATURATED}")
                    break
            pieces.append(self._record(batch, kkt, np.flatnonzero(asked[done : done + end])))
            if accepted:
                point = batch.point(accepted - 1)
            if accepted < len(batch.lams) and self._is_worth_keeping(batch.iterations[accepted]):
                point = batch.point(accepted)
            done += accepted
            checkpoint(accepted / len(lams))
        checkpoint(1 - done / len(lams))
        return Path.joined(pieces, stop)

    def _is_worth_keeping(self, iterations: int) -> bool:
        """Whether to go on from a point that missed a column, rather than from the last good one."""
        return self._model.solver == "auto" and iterations > COSTLY

    def _first_unsolvable(self, batch: Batch, count: int) -> tuple[int, Stop | None]:
        """The first of `count` points that has no certifiable solution, and why; else `count`."""
        vanished = np.flatnonzero(batch.losses[:count] <= self._smooth.zero_loss).tolist()
        if vanished and self.null.lam_max > 0:
            reason = f"{_at(batch, vanished[0])} the residual reached zero"
            return vanished[0], Stop(reason, "Give a larger lam; smaller ones only fit the data exactly.")
        # Once coefficients have run off they stay there, so the last point speaks for the others.
        if count == 0 or not self._diverges(batch, count - 1):
            return count, None
        first = next(k for k in range(count) if self._diverges(batch, k))
        cause = self._model.family.sides
        reason = f"{_at(batch, first)} there is no finite solution, as the variables separate {cause}"
        return first, Stop(reason, "Give a larger lam, penalise every variable, or add ridge with alpha < 1.")

    def _diverges(self, batch: Batch, k: int) -> bool:
        smooth = self._smooth
        if not isinstance(smooth, LossOnDesign) or smooth.boundary is None:
            return False
        scale = batch.lams[k] * self._factor[batch.columns]
        free = (scale == 0) | (np.abs(batch.coefs[k]) / self._model.flat_from >= scale)
        return bool(free[1:].any()) and is_separated(smooth, batch.columns[free], batch.scores[k])

    def _stepping_stones(self, first: float, from_null: bool) -> Floats:
        model = self._model
        if model.alpha == 0 or (model.solver == "ilamm" and not model.convex):
            return np.empty(0)
        step = np.log(default_ratio(self._smooth.n, len(self._factor) - 1)) / (NLAMBDA - 1)
        # Any route leads to a convex problem's solution, so longer strides will do.
        stride = 4 if model.convex and model.solver == "auto" else 1
        stones: Floats = self.null.lam_max * np.exp(np.arange(0, np.log(FLOOR), step * stride))
        relaxes = model.solver == "picasso" and model.family != GAUSSIAN and not model.convex
        # PICASSO has its own way to the first lambda of such a path.
        return stones[stones < first] if relaxes and from_null else stones

    def _stepper(self) -> WorkingSet | RowSpace:
        smooth, model = self._smooth, self._model
        solver = make_solver(model, self.null.lam_floor, smooth.n)
        wide_ridge = (
            model.alpha == 0
            and model.solver == "auto"
            and np.count_nonzero(self._factor[self.null.live]) > smooth.n
        )
        if wide_ridge and isinstance(smooth, LossOnDesign) and isinstance(smooth.design, DenseDesign):
            return RowSpace(smooth, smooth.design, model, self._factor, self.null.live, solver)
        return WorkingSet(smooth, model, self._factor, self.null.live, solver)

    def _resume(self, path: Path) -> Point:
        scaling, stored = self._smooth.scaling, path.coefs[-1:].toarray()[0]
        columns = np.union1d(np.flatnonzero(stored), self.null.point.columns)
        multiplier = scaling.multiplier[columns]
        coefs = np.divide(stored[columns], multiplier, out=np.zeros(len(columns)), where=multiplier > 0)
        coefs[0] += scaling.center @ stored - self._smooth.level
        objective = self._smooth.objective(columns)
        objective.value_at(coefs)
        pull = self.null.masked(self._smooth.pulls(columns, coefs[None], objective.scores()[None]))[0]
        return Point(max(float(path.grid[-1]), self.null.lam_floor), columns, coefs, pull)

    def _certify(self, batch: Batch) -> tuple[Floats, int]:
        """Each point's certificate, and how many come before the first that missed a column."""
        model = self._model
        within, outside = self._penalty.violations(
            self.null.masked(batch.pulls), batch.columns, batch.coefs, batch.lams
        )
        if model.shift:
            within = np.maximum(within, self._shortfall(batch))
        divisor = np.maximum(batch.lams, self.null.lam_floor)
        missed: Mask = outside > np.maximum(0.5 * model.tol * divisor, within)
        return np.maximum(within, outside) / divisor, int(np.argmax(missed)) if missed.any() else len(missed)

    def _shortfall(self, batch: Batch) -> Floats:
        """PSNA's shifted equations also hold each non-zero coefficient at least the shift away from zero."""
        scale = np.outer(batch.lams, self._factor[batch.columns])
        diagonal = self._smooth.scaling.norm[batch.columns] ** 2 + (1 - self._model.alpha) * scale
        gap = self._model.shift * self._model.alpha * scale - diagonal * np.abs(batch.coefs)
        return np.asarray(np.max(gap, axis=1, where=batch.coefs != 0, initial=0))

    def _record(self, batch: Batch, kkt: Floats, keep: Indices) -> Path:
        lams, coefs, losses = batch.lams[keep], batch.coefs[keep], batch.losses[keep]
        penalties = self._model.unshifted().penalty(self._factor[batch.columns]).values(coefs, lams)
        stored = self._smooth.in_data_units(batch.columns, coefs)
        return Path.solved(lams, stored, losses, losses + penalties, kkt[keep], batch.iterations[keep])
