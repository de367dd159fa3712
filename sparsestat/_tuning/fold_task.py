"""Fits one fold's training rows, with their own centres and scales, and scores its held-out rows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Indices
from .._design.cross_products import CrossProducts
from .._design.sample import Sample
from .._model.path import Path, Stop
from .._model.spec import Model
from .._path.base import PathDriver
from .._path.datafit import LeastSquaresOnGram, make_datafit
from .._path.relaxed import RelaxedPath, relaxed
from .adaptive import adapted
from .folds import Folds, standard_error
from .make_driver import make_driver

_JACKKNIFE_GROUPS = 20  # each costs one more scoring of the validation set


class Scored(NamedTuple):
    """What one fold found at each point so far. The errors have a row for each blend."""

    errors: Floats
    se: Floats  # over the fold's rows, if it is the only one; otherwise NaN
    kkt: Floats
    pieces: list[RelaxedPath]  # of its path, none of them empty
    stop: Stop | None

    def followed_by(self, more: "Scored") -> "Scored":
        errors, se, kkt = (np.append(old, new, axis=-1) for old, new in zip(self[:3], more[:3], strict=True))
        return Scored(errors, se, kkt, self.pieces + more.pieces, more.stop)

    @property
    def n_refitted(self) -> int:
        return sum(piece.refits.n_refitted for piece in self.pieces if piece.refits)

    @property
    def resumption(self) -> "Resumption":
        if not self.pieces:
            return Resumption()
        path, refits = self.pieces[-1]
        return Resumption(path.at(len(path) - 1), refits and refits.reason)


class Resumption(NamedTuple):
    """The point from which a fold can go on, and why its refits have ended, if they have."""

    start: Path | None = None
    refits_ended: str | None = None


@dataclass(frozen=True)
class FoldTask:
    """What a fold needs, which goes to a cluster once. `parts` has the test sets' cross-products."""

    sample: Sample
    model: Model
    factor: Floats
    folds: Folds
    parts: list[CrossProducts] | None
    measure: str
    blends: tuple[float, ...] = ()  # of a relaxed fit

    def driver(self, k: int) -> PathDriver:
        model, parts, train = self.model, self.parts, self.sample.take(self.folds.train(k))
        if parts is None:
            datafit = make_datafit(train, model)
        else:
            datafit = LeastSquaresOnGram(CrossProducts.pooled(parts[:k] + parts[k + 1 :]), train.n, model)
        return make_driver(datafit, model, adapted(train, datafit, model, self.factor))

    def validate(
        self, grid: Floats, alone: bool, driver_of: Callable[[int], PathDriver], fold: tuple[int, Resumption]
    ) -> Scored:
        """Follows the grid on one fold's training rows, from its last point if it has one."""
        k, (start, refits_ended) = fold
        driver = driver_of(k)
        path = driver.follow(grid, start=start, share=1 if start is None else 0)
        errors, se = np.full((2, len(self.blends) or 1, len(grid)), np.nan)
        kkt = np.zeros(len(grid))
        if len(path) == 0:
            return Scored(errors, se, kkt, [], path.stop)
        fitted = RelaxedPath(path)
        if self.blends:
            fitted = relaxed(driver.datafit, self.model, driver.null, path, refits_ended)
        errors[:, : len(path)], kkt[: len(path)] = self._errors(fitted, k), fitted.kkt
        if alone:
            se[:, : len(path)] = self._standard_errors(fitted, k)
        return Scored(errors, se, kkt, [fitted], path.stop)

    def _predictors(self, fitted: RelaxedPath, rows: Sample) -> Iterator[Floats]:
        return fitted.each(lambda path: path.linear_predictor(rows), self.blends)

    def _standard_errors(self, fitted: RelaxedPath, k: int) -> Floats:
        """Of the fold's mean error, over its rows."""
        test, family, errors = self.sample.take(self.folds.tests[k]), self.model.family, []
        observations = max(family.observations(test), test.n)
        for eta in self._predictors(fitted, test):
            by_row = family.measures[self.measure].by_row
            if by_row is None:
                return self._jackknife(fitted, k)
            errors.append(standard_error(by_row(test, eta), test.weights, observations, observations))
        return np.array(errors)

    def _jackknife(self, fitted: RelaxedPath, k: int) -> Floats:
        """For a measure that compares rows with each other, from leaving out a few of them at a time."""
        rows = self.folds.tests[k]
        count = min(len(rows), _JACKKNIFE_GROUPS)
        if count < 3:
            return np.full(len(fitted.penalised), np.nan)
        kept = (rows[np.arange(len(rows)) % count != group] for group in range(count))
        with np.errstate(invalid="ignore"):  # a group may take the only row of some outcome with it
            errors = np.array([self._errors(fitted, k, part) for part in kept])
        errors = errors[~np.isnan(errors).any(axis=(1, 2))]
        return np.asarray(errors.std(axis=0) * np.sqrt(count - 1))

    def _errors(self, fitted: RelaxedPath, k: int, rows: Indices | None = None) -> Floats:
        """The mean error on the fold's held-out rows, or on some `rows` of them."""
        rows = self.folds.tests[k] if rows is None else rows
        if self.parts is not None and self.measure in ("deviance", "mse"):
            coefs = fitted.each(lambda path: path.coefs.toarray(), self.blends)
            errors = np.array(list(map(self.parts[k].mean_squared_errors, coefs)))
            # Near a perfect fit, cross-products cancel the digits that the rows themselves still have.
            if not (errors < 1e-6 * self.parts[k].covariance[-1, -1]).any():
                return errors
        train, predictors = partial(self.folds.train, k), partial(self._predictors, fitted)
        return self.model.family.measures[self.measure].held_out(self.sample, train, rows, predictors)
