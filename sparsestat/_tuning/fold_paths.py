"""Fits the folds' training rows, each with its own centres and scales, and scores their held-out rows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Floats, Indices
from .._core.losses.base import Loss
from .._core.path.record import HeldOut, HeldOutProducts
from .._design.cross_products import CrossProducts
from .._design.sample import Sample
from .._families.measures import Measure
from .._model.datafit import Datafit
from .._model.grid import Grid
from .._model.model import Lead, Model, PathSolver
from .._model.path import Path, Stop, Stretch
from .._model.relaxed_path import Refits, RelaxedPath
from .._path.datafit import LeastSquaresOnGram, make_datafit
from .averaging import standard_error
from .folds import Folds

_JACKKNIFE_GROUPS = 20  # each costs one more scoring of the validation set
# Near a perfect fit, cross-products cancel the digits that the rows themselves still have.
_LEAST_ERROR_FROM_PARTS = 1e-6  # as a share of the variance of y


class Piece(NamedTuple):
    """Some points of a fold's path, with their errors in a row for each blend."""

    errors: Floats
    kkt: Floats
    path: Callable[[], Path]
    point: Callable[[int], Path]
    refits: Refits | None = None

    @property
    def fitted(self) -> RelaxedPath:
        return RelaxedPath(self.path(), self.refits)


@dataclass
class FoldPath:
    """How far fold `k` has come. While it waits, it has its `solver`, or else a checkpoint."""

    k: int
    pieces: list[Piece] = field(default_factory=list)  # none of them is empty
    stop: Stop | None = None
    solver: PathSolver | None = None
    scored: tuple[Sample, Loss] | None = None  # the rows that the solver scores, and their loss
    checkpoint: tuple[Floats, Any] | None = None  # the solver's penalty factors and its place
    n_settled: int = 0

    def __len__(self) -> int:
        return sum(len(piece.kkt) for piece in self.pieces)

    @property
    def n_refitted(self) -> int:
        return sum(piece.refits.n_refitted for piece in self.pieces if piece.refits)

    @property
    def refits_ended(self) -> str | None:
        refits = self.pieces[-1].refits if self.pieces else None
        return refits and refits.reason


@dataclass(frozen=True)
class FoldTask:
    """What a fold needs, which goes to a cluster once. `parts` has the test sets' cross-products."""

    sample: Sample
    model: Model
    grid: Grid
    folds: Folds
    parts: list[CrossProducts] | None
    measure_name: str
    lead: Lead = field(default_factory=Lead)

    @cached_property
    def measure(self) -> Measure:
        return self.model.family.measure(self.measure_name)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "measure"}

    def start(self, k: int) -> PathSolver:
        train, datafit = self._training(k)
        return self.lead.solver(datafit, self.model.on(train, datafit), self.grid)

    def _training(self, k: int) -> tuple[Sample, Datafit]:
        parts, train = self.parts, self.sample.take(self.folds.train(k))
        if parts is None:
            return train, make_datafit(train, self.model)
        return train, LeastSquaresOnGram(CrossProducts.pooled(parts[:k] + parts[k + 1 :]), train, self.model)

    def _solver_of(self, fold: FoldPath) -> PathSolver:
        if fold.solver is not None or fold.checkpoint is None:
            return fold.solver or self.start(fold.k)
        factor, place = fold.checkpoint
        solver = self.lead.solver(self._training(fold.k)[1], replace(self.model, factor=factor), self.grid)
        solver.resume(place)
        return solver

    def extend(self, count: int, room: float, folds: Sequence[FoldPath]) -> Sequence[FoldPath]:
        """Solves and scores their first `count` points. Each keeps a solver that holds at most `room`."""
        solvers = [self._solver_of(fold) for fold in folds]
        for solver in solvers:
            self.lead.guide(solver)
        held_out = [self._held_out(fold, solver) for fold, solver in zip(folds, solvers, strict=True)]
        solvers[0].extend_together(solvers, count, held_out)
        for fold, solver in zip(folds, solvers, strict=True):
            stretch = solver.stretch(fold.n_settled, count)
            if fold.n_settled == 0:
                fold.pieces = []
            if len(stretch.kkt):
                fold.pieces.append(self._piece(fold, solver, stretch))
            fold.stop, fold.n_settled = stretch.stop, solver.n_settled
            fold.solver, fold.checkpoint = solver, None
            if solver.entries_held > room:
                fold.solver = fold.scored = None
                fold.checkpoint = (solver.model.factor, solver.checkpoint())
        return folds

    def _held_out(self, fold: FoldPath, solver: PathSolver) -> HeldOut | None:
        """What the path's loop scores."""
        measure, datafit, scaling = self.measure, solver.datafit, solver.datafit.scaling
        if measure.of_loss is None or self.model.blends:
            return None
        if self.parts is not None:
            part = self.parts[fold.k]
            return HeldOutProducts(
                part.mean, part.covariance, scaling.center, scaling.multiplier, datafit.y_offset
            )
        if fold.scored is None:
            rows = measure.rows_of_loss(
                self.sample, partial(self.folds.train, fold.k), self.folds.tests[fold.k]
            )
            fold.scored = rows, measure.of_loss.loss(rows)
        return solver.held_out(*fold.scored)

    def _piece(self, fold: FoldPath, solver: PathSolver, stretch: Stretch) -> Piece:
        if np.isnan(stretch.held_out).any():
            fitted = solver.relaxed(stretch.path(), fold.refits_ended)
            return Piece(self._errors(fitted, fold.k), fitted.kkt, stretch.path, stretch.point, fitted.refits)
        if self.parts is None:
            assert fold.scored is not None
            tested = self.sample.weights[self.folds.tests[fold.k]].sum() / fold.scored[0].weights.sum()
            errors = self.measure.from_losses(tested, stretch.held_out, stretch.losses)[None]
        elif not self._is_precise(errors := 2 * stretch.held_out[None], fold.k):
            errors = self._errors(RelaxedPath(stretch.path()), fold.k)
        return Piece(errors, stretch.kkt, stretch.path, stretch.point)

    def _is_precise(self, errors: Floats, k: int) -> bool:
        assert self.parts is not None
        return not errors.min() < _LEAST_ERROR_FROM_PARTS * self.parts[k].covariance[-1, -1]

    def _predictors(self, fitted: RelaxedPath, rows: Sample) -> Iterator[Floats]:
        return fitted.each(lambda path: path.linear_predictor(rows), self.model.blends)

    def standard_errors(self, fitted: RelaxedPath, k: int) -> Floats:
        """Of the fold's mean error, over its rows."""
        test, family = self.sample.take(self.folds.tests[k]), self.model.family
        by_row, observations = self.measure.by_row, max(family.observations(test), test.n_obs)
        if by_row is None:
            return self._jackknife(fitted, k)
        errors = (by_row(test, eta) for eta in self._predictors(fitted, test))
        return np.array([standard_error(one, test.weights, observations, observations) for one in errors])

    def _jackknife(self, fitted: RelaxedPath, k: int) -> Floats:
        """For a measure that compares rows with each other, from leaving out a few of them at a time."""
        rows = self.folds.tests[k]
        places = np.arange(len(rows)) % (len(rows) // self.sample.n_tables)  # a row's copies share one
        count = min(places.max() + 1, _JACKKNIFE_GROUPS)
        if count < 3:
            return np.full((len(self.model.blends) or 1, len(fitted.penalised)), np.nan)
        kept = (rows[places % count != group] for group in range(count))
        with np.errstate(invalid="ignore"):  # a group may take the only row of some outcome with it
            errors = np.array([self._errors(fitted, k, part) for part in kept])
        errors = errors[~np.isnan(errors).any(axis=(1, 2))]
        return np.asarray(errors.std(axis=0) * np.sqrt(count - 1))

    def _errors(self, fitted: RelaxedPath, k: int, rows: Indices | None = None) -> Floats:
        """The mean error on the fold's held-out rows, or on some `rows` of them."""
        rows = self.folds.tests[k] if rows is None else rows
        if self.parts is not None and self.measure.of_loss is not None:
            coefs = fitted.each(lambda path: path.coefs.toarray(), self.model.blends)
            errors = np.array(list(map(self.parts[k].mean_squared_errors, coefs)))
            if self._is_precise(errors, k):
                return errors
        train, predictors = partial(self.folds.train, k), partial(self._predictors, fitted)
        return self.measure.signed(self.measure.held_out(self.sample, train, rows, predictors))
