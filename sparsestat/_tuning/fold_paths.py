"""Fits one fold's training rows, with their own centres and scales, and scores its held-out rows."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Floats, Indices
from .._design.cross_products import CrossProducts
from .._design.sample import Sample
from .._model.datafit import Datafit
from .._model.grid import Grid
from .._model.model import Model, PathSolver
from .._model.path import Stop
from .._model.relaxed_path import RelaxedPath
from .._path.datafit import LeastSquaresOnGram, make_datafit
from .folds import Folds, standard_error

_JACKKNIFE_GROUPS = 20  # each costs one more scoring of the validation set


class Piece(NamedTuple):
    """Some points of a fold's path, with their errors in a row for each blend."""

    fitted: RelaxedPath
    errors: Floats


@dataclass
class FoldPath:
    """How far fold `k` has come. While it waits, it has its `solver`, or else a checkpoint."""

    k: int
    pieces: list[Piece] = field(default_factory=list)  # none of them is empty
    stop: Stop | None = None
    solver: PathSolver | None = None
    checkpoint: tuple[Floats, Any] | None = None  # the solver's penalty factors and its place
    n_settled: int = 0

    def __len__(self) -> int:
        return sum(len(piece.fitted.penalised) for piece in self.pieces)

    @property
    def n_refitted(self) -> int:
        return sum(piece.fitted.refits.n_refitted for piece in self.pieces if piece.fitted.refits)

    @property
    def refits_ended(self) -> str | None:
        refits = self.pieces[-1].fitted.refits if self.pieces else None
        return refits and refits.reason


@dataclass(frozen=True)
class FoldTask:
    """What a fold needs, which goes to a cluster once. `parts` has the test sets' cross-products."""

    sample: Sample
    model: Model
    grid: Grid
    folds: Folds
    parts: list[CrossProducts] | None
    measure: str

    def start(self, k: int) -> PathSolver:
        return self.model.path_solver(*self._training(k), self.grid)

    def _training(self, k: int) -> tuple[Sample, Datafit]:
        parts, train = self.parts, self.sample.take(self.folds.train(k))
        if parts is None:
            return train, make_datafit(train, self.model)
        return train, LeastSquaresOnGram(
            CrossProducts.pooled(parts[:k] + parts[k + 1 :]), train.n, self.model
        )

    def _solver_of(self, fold: FoldPath) -> PathSolver:
        if fold.solver is not None or fold.checkpoint is None:
            return fold.solver or self.start(fold.k)
        factor, place = fold.checkpoint
        model = replace(self.model, factor=factor)
        solver = model.method.solver(self._training(fold.k)[1], model, self.grid)
        solver.resume(place)
        return solver

    def extend(self, count: int, room: float, fold: FoldPath) -> FoldPath:
        """Solves and scores its first `count` points. It keeps its solver if that holds at most `room`."""
        solver = self._solver_of(fold)
        path = solver.extend(count)
        if fold.n_settled == 0:
            fold.pieces = []
        if len(path) > fold.n_settled:
            fitted = solver.relaxed(path.after(fold.n_settled), fold.refits_ended)
            fold.pieces.append(Piece(fitted, self._errors(fitted, fold.k)))
        fold.stop, fold.n_settled, fold.solver, fold.checkpoint = path.stop, solver.n_settled, None, None
        if solver.entries_held <= room:
            fold.solver = solver
        else:
            fold.checkpoint = solver.model.factor, solver.checkpoint()
        return fold

    def _predictors(self, fitted: RelaxedPath, rows: Sample) -> Iterator[Floats]:
        return fitted.each(lambda path: path.linear_predictor(rows), self.model.blends)

    def standard_errors(self, fitted: RelaxedPath, k: int) -> Floats:
        """Of the fold's mean error, over its rows."""
        test, family = self.sample.take(self.folds.tests[k]), self.model.family
        by_row, observations = family.measures[self.measure].by_row, max(family.observations(test), test.n)
        if by_row is None:
            return self._jackknife(fitted, k)
        errors = (by_row(test, eta) for eta in self._predictors(fitted, test))
        return np.array([standard_error(one, test.weights, observations, observations) for one in errors])

    def _jackknife(self, fitted: RelaxedPath, k: int) -> Floats:
        """For a measure that compares rows with each other, from leaving out a few of them at a time."""
        rows = self.folds.tests[k]
        count = min(len(rows), _JACKKNIFE_GROUPS)
        if count < 3:
            return np.full((len(self.model.blends) or 1, len(fitted.penalised)), np.nan)
        kept = (rows[np.arange(len(rows)) % count != group] for group in range(count))
        with np.errstate(invalid="ignore"):  # a group may take the only row of some outcome with it
            errors = np.array([self._errors(fitted, k, part) for part in kept])
        errors = errors[~np.isnan(errors).any(axis=(1, 2))]
        return np.asarray(errors.std(axis=0) * np.sqrt(count - 1))

    def _errors(self, fitted: RelaxedPath, k: int, rows: Indices | None = None) -> Floats:
        """The mean error on the fold's held-out rows, or on some `rows` of them."""
        rows = self.folds.tests[k] if rows is None else rows
        if self.parts is not None and self.measure in ("deviance", "mse"):
            coefs = fitted.each(lambda path: path.coefs.toarray(), self.model.blends)
            errors = np.array(list(map(self.parts[k].mean_squared_errors, coefs)))
            # Near a perfect fit, cross-products cancel the digits that the rows themselves still have.
            if not (errors < 1e-6 * self.parts[k].covariance[-1, -1]).any():
                return errors
        train, predictors = partial(self.folds.train, k), partial(self._predictors, fitted)
        measure = self.model.family.measures[self.measure]
        return measure.signed(measure.held_out(self.sample, train, rows, predictors))
