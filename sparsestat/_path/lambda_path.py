"""Follows a path of lambdas: solves a batch of them on a working set, then checks them all in one pass."""

from copy import copy, deepcopy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._base.job import checkpoint
from .._base.types import Floats, Indices
from .._model.datafit import Datafit
from .._model.grid import NLAMBDA, Grid
from .._model.model import Model
from .._model.path import Path, Stop
from .._model.path_parameter import LAMBDA
from .._model.penalties import Penalty
from . import lam_max
from .base import FromNullModel
from .batch import Batch, Limits, Point
from .datafit import LossOnDesign
from .grid import default_ratio, planned_lambdas, with_reserve, with_warm_starts
from .null_model import FLOOR
from .separation import is_separated, separating_columns
from .spectrum import Spectrum
from .steppers.base import Stepper
from .steppers.quantile import QuantileStepper
from .steppers.row_space import RowSpace
from .steppers.working_set import BlockSet, WorkingSet

_ROUNDING_SETS_IN = 0.99e-4  # of the largest useful lambda; above this, a point that misses `tol` is a fault
# The lambdas by which a path goes on at a time. More overshoot into the costly end of a wide path, and fewer
# look at the error more often; see the `wide` workload.
_STEP = 12
_LOOK = 5e6  # what a look at the error costs, in entries read; points that cost less go twice as far
_CHECK = 4e5  # what checking a point on a screened matrix costs in itself
_COSTLY = 1e10  # entries that the solver reads, which take some seconds
_LARGE = 1e7  # entries of a matrix. A smaller one stays in cache, where that much work is soon done


class _Piece(NamedTuple):
    """The points that a batch adds to the path."""

    columns: Indices
    coefs: Floats
    facts: list[Any]  # the lambdas, losses, objectives, certificates and iterations


@dataclass
class _Place:
    """How far the solver has come."""

    point: Point  # from which the next batch starts
    done: int = 0  # lambdas, with the warm starts among them
    solved: Path | None = None  # which may run past the points that were asked for
    stop: Stop | None = None


class LambdaPath(FromNullModel):
    least_share_saved = 0.3

    def __init__(self, datafit: Datafit, model: Model, grid: Grid) -> None:
        super().__init__(datafit, model, grid)
        self._spectrum = Spectrum(datafit, self.null)
        self._settle_lam_max()
        self._begin(grid, None)

    def _settle_lam_max(self) -> None:
        if lam_max.has_many_subgradients(self.datafit, self.null):
            lam_max.settle(self.datafit, self.null, self._solve_convex)

    def _solve_convex(self, lam: float) -> Path:
        convex = copy(self)
        convex.model = replace(self.model.with_penalty(Penalty()), max_size=None)
        return convex.solve_at(lam)

    def _begin(self, grid: Grid, start: Path | None) -> None:
        datafit, self.grid = self.datafit, grid
        n, p = max(datafit.observations, datafit.sample_size), len(self.model.factor)
        planned = planned_lambdas(grid, self.null.lam_max, self._spectrum, self.model.penalty.alpha, n, p)
        self.values, self.planned, self.end = with_reserve(grid, planned), len(planned), len(planned)
        self._stepper = self._make_stepper()
        self._place = _Place(self._stepper.first() if start is None else self._stepper.last_of(start))
        warm_starts = self._warm_start_grid(self.values[0], start is None)
        self._lams, self._is_asked = with_warm_starts(self.values, self._place.point.lam, warm_starts)
        self._after = np.flatnonzero(self._is_asked) + 1  # how many of `_lams` lead up to each value

    def _make_stepper(self) -> Stepper:
        datafit, model, null = self.datafit, self.model, self.null
        if null.structure.has_blocks:
            return BlockSet(datafit, model, null)
        if not isinstance(datafit, LossOnDesign):
            return WorkingSet(datafit, model, null)
        if model.family.is_linear_program:
            return QuantileStepper(datafit, model, null)
        if (
            model.penalty.is_ridge
            and model.bounds is None
            and model.solver.is_free
            and self._spectrum.has_kernel
        ):
            return RowSpace(datafit, model, null, self._spectrum)
        return WorkingSet(datafit, model, null)

    def extend(self, count: int) -> Path:
        return self._extend(min(count, len(self.values)), share=float(self._place.solved is None))

    def solve_at(self, value: float, known: Path | None = None) -> Path:
        above = 0 if known is None else int((known.grid > value).sum())
        alone = copy(self)
        alone._begin(Grid(np.array([value])), known.at(above - 1) if known and above else None)
        return alone._extend(1, share=0)

    def _extend(self, count: int, share: float) -> Path:
        """It counts as `share` of a path in the job's progress."""
        place, pieces, end, goal = self._place, [], self.end, self._after[count - 1]
        budget = _COSTLY if place.solved is None and self._may_become_costly else np.inf
        while place.done < goal and place.stop is None and self.end == end:
            done, batch = place.done, self._solve_batch(count)
            pieces.append(self._accept(batch))
            checkpoint(share * (min(place.done, goal) - done) / goal)
            budget -= self._solver_work(batch.iterations, np.count_nonzero(batch.sizes, axis=1)).sum()
            if budget <= 0 and place.done >= self._after[0]:
                break
        checkpoint(share * max(1 - place.done / goal, 0))
        if pieces:
            more = self._joined(pieces)
            place.solved = more if place.solved is None else Path.joined([place.solved, more])
        assert place.solved is not None
        self.path = place.solved.head(count, place.stop if count > len(place.solved) else None)
        return self.path

    @property
    def _may_become_costly(self) -> bool:
        is_large = len(self.null.factor) * self.datafit.column_entries >= _LARGE
        return is_large and self.grid.is_default and self.grid.ends_when_saturated

    def _solve_batch(self, count: int) -> Batch:
        """Towards the first `count` values.

        The ends of the batches decide the working sets, and so which local optimum is found. So under a
        concave penalty they do not depend on `count`, and a path that pauses is one that does not.
        """
        place, model = self._place, self.model
        if not model.penalty.is_convex and self._stepper.screen.is_screening:
            solved = int(np.searchsorted(self._after, place.done, side="right"))
            steps = max((solved - self.planned) // _STEP + 1, 0)
            count = min(self.planned + steps * _STEP, len(self.values))
        smallest = max(self._saturated_loss, self.datafit.zero_loss if model.stops_at_zero else -np.inf)
        limits = Limits(smallest, self._max_size + 1)  # the intercept counts there
        return self._stepper.solve(place.point, self._lams[place.done : self._after[count - 1]], limits)

    def _accept(self, batch: Batch) -> _Piece:
        """Moves past the batch's points that hold, and gives those of them that belong on the path."""
        place, stepper = self._place, self._stepper
        kkt, accepted = self._certify(batch)
        stepper.screen.learn(place.point, batch, accepted)
        count, place.stop = self._first_unsolvable(batch, accepted)
        kept = np.flatnonzero(self._is_asked[place.done : place.done + count])
        kept = self._before_any_limit(batch, kkt, kept)
        if accepted < len(batch.lams) and stepper.goes_on_from_a_miss(batch.iterations[accepted]):
            place.point = batch.point(accepted)
        elif accepted:
            place.point = batch.point(accepted - 1)
        if place.stop is None and len(kept) and batch.losses[kept[-1]] < self._saturated_loss:
            self.end = min(int(np.searchsorted(self._after, place.done + kept[-1] + 1)) + 1, self.end)
        place.done += accepted
        coefs = stepper.coefficients(batch, kept)
        is_used = np.append(True, coefs[:, 1:].any(axis=0))
        facts = batch.lams, batch.losses, stepper.objectives(batch), kkt, batch.iterations
        return _Piece(batch.columns[is_used], coefs[:, is_used], [fact[kept] for fact in facts])

    def _before_any_limit(self, batch: Batch, kkt: Floats, points: Indices) -> Indices:
        """The path ends at a model that is too large, or at a lambda of our own that rounding spoils."""
        if self.model.max_size is None and kkt.max() <= self.model.tol:
            return points
        too_large = np.count_nonzero(batch.sizes[points, 1:], axis=1) > self._max_size
        is_tiny = batch.lams[points] <= _ROUNDING_SETS_IN * self.null.lam_max
        is_lost = self.grid.is_default & is_tiny & ~(kkt[points] <= self.model.tol) & (self.null.lam_max > 0)
        if not (too_large | is_lost).any():
            return points
        k = int(np.argmax(too_large | is_lost))
        where = LAMBDA.at(batch.lams[points[k]])
        self._place.stop = Stop(f"{where} the solution could no longer be certified")
        if too_large[k]:
            reason = f"{where} the model has more than max_size = {self._max_size} variables"
            self._place.stop = Stop(reason, "Raise max_size, or give a larger lam.")
        return points[:k]

    @property
    def _max_size(self) -> int:
        most = len(self.null.factor)
        return most if self.model.max_size is None else min(self.model.max_size, most)

    def checkpoint(self) -> Any:
        return self._place, self._stepper.memory, self.end

    def resume(self, checkpoint: Any) -> None:
        self._place, self._stepper.memory, self.end = deepcopy(checkpoint)

    @property
    def n_settled(self) -> int:
        return len(self.path)

    @property
    def entries_held(self) -> float:
        return self.datafit.entries_held(len(self._place.point.columns))

    def next_length(self, count: int) -> int:
        path = self.path
        if self._solver_work(path.iterations, path.sizes)[count - 1] * _STEP > _COSTLY:
            return count + _STEP // 4
        return count + (2 * _STEP if self.work()[:count][-_STEP:].sum() < _LOOK else _STEP)

    def work(self) -> Floats:
        one_pass = self.path.width * len(self.null.factor) * self.datafit.column_entries
        checking = min(one_pass, _CHECK + one_pass / 16)  # a batch shares its passes over a large matrix
        return self._solver_work(self.path.iterations, self.path.sizes) + checking

    def _solver_work(self, iterations: Indices, sizes: Indices) -> Floats:
        each = sizes * float(self.datafit.column_entries) + self.datafit.loss_cost
        return np.asarray(self.null.structure.width * iterations * each)

    def _certify(self, batch: Batch) -> tuple[Floats, int]:
        """Each point's violation, and how many come before the first that has missed a column."""
        within, outside = self._stepper.violations(batch)
        missed = outside > np.maximum(0.5 * self.model.tol, within)
        return np.maximum(within, outside), int(np.argmax(np.append(missed[: batch.checked], True)))

    def _first_unsolvable(self, batch: Batch, count: int) -> tuple[int, Stop | None]:
        """The first of `count` points that has no certifiable solution, and why; else `count`."""
        vanished = np.flatnonzero(self._stepper.vanished(batch)[:count]).tolist()
        if vanished and self.null.lam_max > 0 and self.model.stops_at_zero:
            reason = f"{LAMBDA.at(batch.lams[vanished[0]])} the residual reached zero"
            return vanished[0], Stop(reason, "Give a larger lam; smaller ones only fit the data exactly.")
        # Once coefficients have run off they stay there, so the last point speaks for the others.
        if count == 0 or not self._diverges(batch, count - 1):
            return count, None
        first = next(k for k in range(count) if self._diverges(batch, k))
        assert self.model.family.separation is not None
        cause = self.model.family.separation.noun
        reason = (
            f"{LAMBDA.at(batch.lams[first])} there is no finite solution, as the variables separate {cause}"
        )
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
        scale = batch.lams[k] * self.null.factor[batch.columns]
        free = (scale == 0) | (batch.sizes[k] / self.model.penalty.flat_from(self.model.curvature) >= scale)
        free &= ~self.null.structure.on_bound(batch.columns, batch.coefs[k])
        return bool(free[1:].any()) and is_separated(datafit, batch.columns[free], batch.scores[k])

    def _warm_start_grid(self, first: float, from_null: bool) -> Floats:
        model = self.model
        stride = model.solver.warm_start_stride(model.penalty)
        if model.penalty.is_ridge or stride is None:
            return np.empty(0)
        step = np.log(default_ratio(self.datafit.sample_size, len(self.null.factor) - 1)) / (NLAMBDA - 1)
        lams: Floats = self.null.lam_max * np.exp(np.arange(0, np.log(FLOOR), step * stride))
        if from_null and model.solver.finds_its_own_start(model.family, model.penalty):
            return lams[lams < first]
        return lams

    def _joined(self, pieces: list[_Piece]) -> Path:
        is_used = np.zeros(len(self.null.factor), dtype=bool)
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
        stored, width = self._stepper.in_data_units(columns, coefs), self.null.structure.width
        return Path.solved(lams, stored, losses, objectives, kkt, iterations, width=width)
