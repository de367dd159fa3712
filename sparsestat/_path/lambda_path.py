"""Follows a path of lambdas. The core's loop solves and certifies it, and this decides where that goes."""

from collections.abc import Sequence
from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from .._base.job import checkpoint
from .._base.types import Floats, Indices, Mask
from .._core.base.interrupt import Interrupt
from .._core.losses.base import Loss
from .._core.path.loop import Guide, Loop
from .._core.path.record import HeldOut
from .._design.sample import Sample
from .._model.datafit import Datafit
from .._model.grid import NLAMBDA, Grid
from .._model.model import Lead, Model, PathSolver
from .._model.path import Path, Stop, Stretch
from .._model.penalties import Penalty
from . import lam_max, stops
from .base import FromNullModel
from .datafit import LossOnDesign
from .grid import default_ratio, planned_lambdas, with_reserve, with_warm_starts
from .null_model import FLOOR, NullModel
from .points import Points, Solved, facts_of, path_of, point_of
from .spectrum import Spectrum
from .steppers.base import Stepper
from .steppers.quantile import QuantileStepper
from .steppers.row_space import RowSpace
from .steppers.smooth import BlockStepper, SmoothStepper

_ROUNDING_SETS_IN = 0.99e-4  # of the largest useful lambda; above this, a point that misses `tol` is a fault
# The lambdas by which a path goes on at a time. More overshoot into the costly end of a wide path, and fewer
# look at the error more often; see the `wide` workload.
_STEP = 12
_LOOK = 5e6  # what a look at the error costs, in entries read; points that cost less go twice as far
_CHECK = 4e5  # what checking a point on a screened matrix costs in itself
_GROUP_PRODUCTS = 32  # with the columns, in one Newton step on groups by conjugate gradients


@dataclass
class _Place:
    """What the solver has found, beside what the core's state holds."""

    count: int = 0  # of the points that it has solved, which may be more than were asked for
    unread: list[Points] = field(default_factory=list)  # the last of those, which nobody has taken yet
    read: Path | None = None  # the others, unless they were taken as stretches
    stop: Stop | None = None


@dataclass(frozen=True)
class _Lambdas:
    """The values of a grid, with any warm starts among them."""

    lams: Floats
    is_asked: Mask
    after: Indices  # how many of `lams` lead up to each value


@dataclass(frozen=True)
class _LambdaLead(Lead):
    """A fold starts from the whole sample's null model, on its lambdas, if their `factor` is the same."""

    factor: Floats | None  # None if the null model depends on the rows in other ways too
    null: NullModel
    lambdas: _Lambdas
    is_screened: bool
    solved: tuple[Floats, Indices, Floats] | None  # the lambdas, columns and coordinates of a convex path

    @property
    def shares_passes(self) -> bool:
        return self.is_screened

    def solver(self, datafit: Datafit, model: Model, grid: Grid) -> PathSolver:
        is_same = model.factor is self.factor or (
            self.factor is not None and np.array_equal(model.factor, self.factor)
        )
        return LambdaPath(datafit, model, grid, self if is_same else None)

    def guide(self, solver: PathSolver) -> None:
        if self.solved is not None:
            assert isinstance(solver, LambdaPath)
            solver.follow(*self.solved)


class LambdaPath(FromNullModel):
    least_share_saved = 0.3

    def __init__(self, datafit: Datafit, model: Model, grid: Grid, lead: _LambdaLead | None = None) -> None:
        super().__init__(datafit, model, grid, lead.null if lead else None)
        self._spectrum = Spectrum(datafit, self.null)
        if lead is None:
            self._settle_lam_max()
        self._begin(grid, None, lead.lambdas if lead else None)

    def _settle_lam_max(self) -> None:
        if lam_max.has_many_subgradients(self.datafit, self.null):
            lam_max.settle(self.datafit, self.null, self._solve_convex)

    def _solve_convex(self, lam: float) -> Path:
        convex = copy(self)
        convex.model = replace(self.model.with_penalty(Penalty()), max_size=None)
        return convex.solve_at(lam)

    def _begin(self, grid: Grid, known: Path | None, lambdas: _Lambdas | None = None) -> None:
        datafit, self.grid = self.datafit, grid
        n, p = max(datafit.observations, datafit.sample_size), len(self.model.factor)
        planned = planned_lambdas(grid, self.null.lam_max, self._spectrum, self.model.penalty.alpha, n, p)
        self.values, self.planned, self.end = with_reserve(grid, planned), len(planned), len(planned)
        self._stepper, self._place, self._n_taken = self._make_stepper(), _Place(), 0
        start = self._stepper.first() if known is None else self._stepper.last_of(known)
        if lambdas is None:
            warm_starts = self._warm_start_grid(self.values[0], known is None)
            lams, is_asked = with_warm_starts(self.values, start.lam, warm_starts)
            lambdas = _Lambdas(lams, is_asked, np.flatnonzero(is_asked) + 1)
        self._lambdas, self._state = lambdas, self._stepper.state(start, lambdas.lams)
        self._set_limits()

    def _make_stepper(self) -> Stepper:
        datafit, model, null = self.datafit, self.model, self.null
        if model.family.is_linear_program:
            return QuantileStepper(datafit, model, null)
        is_plain_ridge = model.penalty.is_ridge and model.bounds is None and model.shared_support
        if is_plain_ridge and model.solver.is_free and self._spectrum.has_kernel:
            assert isinstance(datafit, LossOnDesign)
            return RowSpace(datafit, model, null, self._spectrum)
        return (BlockStepper if null.structure.has_blocks else SmoothStepper)(datafit, model, null)

    def _set_limits(self) -> None:
        limits, model, width = self._state.limits, self.model, self.null.structure.width
        limits.zero_loss = (
            self.datafit.zero_loss if model.stops_at_zero and self.null.lam_max > 0 else -np.inf
        )
        limits.largest_size = len(self.null.factor) if model.max_size is None else min(model.max_size, 2**31)
        is_ours = self.grid.is_default and self.null.lam_max > 0
        limits.lost_below, limits.tol = _ROUNDING_SETS_IN * self.null.lam_max if is_ours else -1, model.tol
        limits.size_cost = width * self._column_cost
        limits.point_cost = width * self.datafit.loss_cost

    def lead(self) -> Lead:
        if not self._stepper.can_lead:
            return Lead()
        model, path, solved = self.model, self.path, None
        if model.penalty.is_convex and self._stepper.is_screened:
            columns = np.append(0, path.selected + 1)
            solved = path.grid, columns, self.datafit.coordinates(path, columns)
        factor = None if model.bounds is not None or model.standardize_response else model.factor
        return _LambdaLead(factor, self.null, self._lambdas, self._stepper.is_screened, solved)

    def follow(self, lams: Floats, columns: Indices, coefs: Floats) -> None:
        """Start from these solutions of the same model on other rows, wherever it has their lambdas."""
        own = self._lambdas.lams
        rows = np.minimum(np.searchsorted(-lams, -own), len(lams) - 1)
        self._state.guide = Guide(columns, coefs, np.where(lams[rows] == own, rows, -1))

    def held_out(self, rows: Sample, loss: Loss) -> HeldOut | None:
        return self._stepper.held_out(rows, loss)

    def extend(self, count: int) -> Path:
        return self._extend(count, share=float(self._place.count == 0))

    def solve_at(self, value: float, known: Path | None = None) -> Path:
        above = 0 if known is None else int((known.grid > value).sum())
        alone = copy(self)
        alone._begin(Grid(np.array([value])), known.at(above - 1) if known and above else None)
        return alone._extend(1, share=0)

    def _extend(self, count: int, share: float) -> Path:
        place, count = self._place, min(count, len(self.values))
        self._advance([self], count, [None], share)
        if place.unread or place.read is None:
            more, place.unread = path_of(place.unread, len(self.null.factor), self.null.structure.width), []
            place.read = more if place.read is None else Path.joined([place.read, more])
        self.path = place.read.head(count, place.stop if count > place.count else None)
        self._n_taken = len(self.path)
        return self.path

    @classmethod
    def extend_together(cls, solvers: Sequence[Self], count: int, held_out: Sequence[HeldOut | None]) -> None:
        cls._advance(
            solvers, min(count, len(solvers[0].values)), held_out, float(solvers[0]._place.count == 0)
        )

    def stretch(self, first: int, count: int) -> Stretch:
        place, runs, wanted = self._place, [], count - first
        while place.unread and wanted > 0:
            runs.append(place.unread.pop(0))
            if len(runs[-1]) > wanted:
                runs[-1], rest = runs[-1].split(wanted)
                place.unread.insert(0, rest)
            wanted -= len(runs[-1])
        self._n_taken = count - wanted
        _, losses, _, kkt, held_out, _ = facts_of(runs)
        path = partial(path_of, runs, len(self.null.factor), self.null.structure.width)
        return Stretch(
            losses,
            kkt,
            held_out,
            place.stop if count > place.count else None,
            path,
            partial(point_of, *path.args),
        )

    @staticmethod
    def _advance(
        solvers: Sequence["LambdaPath"], count: int, held_out: Sequence[HeldOut | None], share: float
    ) -> None:
        """Each counts as `share` of a path in the job's progress."""
        reported, ends = 0.0, [solver.end for solver in solvers]

        def report(is_over: bool = False) -> None:
            nonlocal reported
            done = sum(1 if is_over else min(one._state.done / one._goal(count), 1) for one in solvers)
            checkpoint(share * (done - reported))
            reported = done

        for solver in solvers:
            may_pause = solver._place.count == 0 and solver._may_become_costly
            solver._state.limits.budget = solver.datafit.costly_work if may_pause else np.inf
        while moving := [
            k for k, one in enumerate(solvers) if one.end == ends[k] and one._is_short_of(count)
        ]:
            for k in moving:
                solvers[k]._aim(count, held_out[k])
            Loop([solvers[k]._state for k in moving], Interrupt(report)).advance()
            for k in moving:
                solvers[k]._take_points()
        report(is_over=True)

    def _goal(self, count: int) -> int:
        return int(self._lambdas.after[count - 1])

    def _is_short_of(self, count: int) -> bool:
        place = self._place
        return (
            place.count < count
            and place.stop is None
            and not (place.count and self._state.limits.budget <= 0)
        )

    def _aim(self, count: int, held_out: HeldOut | None) -> None:
        """The ends of the batches decide the working sets, and so which local optimum is found.

        So under a concave penalty they do not depend on `count`, and a path that pauses is one that does not.
        """
        after, state = self._lambdas.after, self._state
        ends = after[count - 1 : count]
        if not self.model.penalty.is_convex and self._stepper.is_screened:
            ends = np.append(after[self.planned - 1 :: _STEP], after[-1])
        state.limits.smallest_loss = self._saturated_loss if self._place.count < self.planned else -np.inf
        state.aim(self._goal(count), ends, held_out)

    def _take_points(self) -> None:
        """Those that the loop has accepted, up to any at which the path ends."""
        place, state, stepper, lambdas = self._place, self._state, self._stepper, self._lambdas
        found = state.take_points()
        first = state.done - len(found[1])
        solved = stepper.amended(Solved(lambdas.lams[first : state.done], *found))
        count, place.stop = self._end_among(solved, bool(lambdas.is_asked[state.done - 1]))
        kept = lambdas.is_asked[first : first + count].nonzero()[0]
        if len(kept) == 0:
            return
        place.count += len(kept)
        if place.stop is None and solved.losses[kept[-1]] < state.limits.smallest_loss:
            self.end = min(place.count, self.end)
        place.unread.append(stepper.points(solved, kept))

    def _end_among(self, solved: Solved, is_last_asked: bool) -> tuple[int, Stop | None]:
        """How many of them belong on the path, and why if it ends after those."""
        last, limits, is_cut = len(solved.lams) - 1, self._state.limits, self._state.is_cut
        scores = partial(stops.scores_at, self.datafit, solved, last)
        if is_cut and limits.zero_loss > -np.inf and self._stepper.has_vanished(solved.losses[last], scores):
            return last, stops.at_zero_residual(solved.lams[last])
        if separated := stops.at_separation(solved, self.datafit, self.model, self.null):
            return separated
        if is_cut and is_last_asked and (stop := stops.at_limit(solved, self.model, limits.lost_below)):
            return last, stop
        return last + 1, None

    @property
    def _may_become_costly(self) -> bool:
        return self.datafit.is_large and self.grid.is_default and self.grid.ends_when_saturated

    def checkpoint(self) -> Any:
        return self._place, self._state.checkpoint(), self.end

    def resume(self, checkpoint: Any) -> None:
        self._place, state, self.end = deepcopy(checkpoint)
        self._state.resume(state)

    @property
    def n_settled(self) -> int:
        return self._n_taken

    @property
    def entries_held(self) -> float:
        return self.datafit.entries_held(self._state.working_size)

    def next_length(self, count: int) -> int:
        path = self.path
        if self._solver_work(path.iterations, path.sizes)[count - 1] * _STEP > self.datafit.costly_work:
            return count + _STEP // 4
        return count + (2 * _STEP if self.work()[:count][-_STEP:].sum() < _LOOK else _STEP)

    def work(self) -> Floats:
        one_pass = self.path.width * self.datafit.pass_entries
        checking = min(one_pass, _CHECK + one_pass / 16)  # a batch shares its passes over a large matrix
        return self._solver_work(self.path.iterations, self.path.sizes) + checking

    @property
    def _column_cost(self) -> float:
        """Of one selected column in one iteration."""
        return float(self.datafit.column_entries) * (_GROUP_PRODUCTS if self.null.structure.is_grouped else 1)

    def _solver_work(self, iterations: Indices, sizes: Indices) -> Floats:
        each = sizes * self._column_cost + self.datafit.loss_cost
        return np.asarray(self.null.structure.width * iterations * each)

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
