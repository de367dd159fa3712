"""Cross-validation of a path. Each fold learns its own centres and scales."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._design.cross_products import CrossProducts
from .._design.sample import Sample
from .._job import Job
from .._model.path import Path, Stop
from .._model.spec import Model
from .._path.base import PathDriver
from .._path.datafit import Datafit, LeastSquaresOnGram, cross_products_by_label, make_datafit, suits_parts
from .._types import Floats, Indices
from .adaptive import adapted
from .early_stopping import EarlyStopping, has_turned
from .folds import Folds, independent_folds, standard_error
from .make_driver import make_driver
from .measures import as_error, held_out_errors
from .resampling import map_resamples

_EARLY = 10  # folds that may be set up ahead, and so be held at once
_LIGHT = 50  # columns of cross-products, whose folds are mostly Python and so gain nothing from threads
_KEPT_ENTRIES = 1 << 23  # the most that the folds may hold while they wait for the grid to go on: 67 MB
_JACKKNIFE_GROUPS = 20  # each costs one more scoring of the validation set


@dataclass(frozen=True)
class Validation:
    """One entry per path point; NaN where some fold did not get that far."""

    measure: str
    n_folds: int
    mean: Floats
    se: Floats
    kkt: Floats  # the worst over the folds
    n_unscored: int = 0  # the folds that were left out, as they have no finite solution
    ended_early: bool = False  # whether the folds were stopped, once the error had turned

    def head(self, count: int) -> "Validation":
        return replace(self, mean=self.mean[:count], se=self.se[:count], kkt=self.kkt[:count])


class _Scored(NamedTuple):
    """What one fold found at each point so far, and the point from which it can go on."""

    errors: Floats
    se: Floats  # over the fold's rows, if it is the only one; otherwise NaN
    kkt: Floats
    last: Path | None
    stop: Stop | None


@dataclass(frozen=True)
class _FoldTask:
    """What a fold needs, which goes to a cluster once. `parts` has the test sets' cross-products."""

    sample: Sample
    model: Model
    factor: Floats
    folds: Folds
    parts: list[CrossProducts] | None
    measure: str

    def driver(self, k: int) -> PathDriver:
        model, parts, train = self.model, self.parts, self.sample.take(self.folds.train(k))
        if parts is None:
            datafit = make_datafit(train, model)
        else:
            datafit = LeastSquaresOnGram(CrossProducts.pooled(parts[:k] + parts[k + 1 :]), train.n, model)
        return make_driver(datafit, model, adapted(train, datafit, model, self.factor))

    def validate(
        self,
        grid: Floats,
        alone: bool,
        drivers: "_Drivers",
        fold: tuple[int, Path | None],
    ) -> _Scored:
        """Follows the grid on one fold's training rows, from its last point if it has one."""
        k, start = fold
        path = drivers.take(k, self.driver).follow(grid, start=start, share=1 if start is None else 0)
        errors, se, kkt = np.full(len(grid), np.nan), np.full(len(grid), np.nan), np.zeros(len(grid))
        if len(path) == 0:
            return _Scored(errors, se, kkt, start, path.stop)
        errors[: len(path)], kkt[: len(path)] = self._errors(path, k), path.kkt
        if alone:
            se[: len(path)] = self._standard_errors(path, k)
        return _Scored(errors, se, kkt, path.at(len(path) - 1), path.stop)

    def _standard_errors(self, path: Path, k: int) -> Floats:
        """Of the fold's mean error, over its rows."""
        test = self.sample.take(self.folds.tests[k])
        by_row = self.model.family.row_errors(self.measure, test, path.linear_predictor(test))
        if by_row is None:
            return self._jackknife(path, k)
        observations = max(self.model.family.observations(test), test.n)
        return standard_error(by_row, test.weights, observations, observations)

    def _jackknife(self, path: Path, k: int) -> Floats:
        """For a measure that compares rows with each other, from leaving out a few of them at a time."""
        rows = self.folds.tests[k]
        count = min(len(rows), _JACKKNIFE_GROUPS)
        if count < 3:
            return np.full(len(path), np.nan)
        kept = (rows[np.arange(len(rows)) % count != group] for group in range(count))
        with np.errstate(invalid="ignore"):  # a group may take the only row of some outcome with it
            errors = np.array([self._errors(path, k, part) for part in kept])
        errors = errors[~np.isnan(errors).any(axis=1)]
        return np.asarray(errors.std(axis=0) * np.sqrt(count - 1))

    def _errors(self, path: Path, k: int, rows: Indices | None = None) -> Floats:
        """The mean error on the fold's held-out rows, or on some `rows` of them."""
        model, rows = self.model, self.folds.tests[k] if rows is None else rows
        if self.parts is not None and self.measure in ("deviance", "mse"):
            errors = self.parts[k].mean_squared_errors(path.coefs.toarray())
            # Near a perfect fit, cross-products cancel the digits that the rows themselves still have.
            if not (errors < 1e-6 * self.parts[k].covariance[-1, -1]).any():
                return errors
        return held_out_errors(
            self.measure, model.family, self.sample, partial(self.folds.train, k), rows, path
        )


@dataclass
class _Drivers:
    """The folds' drivers that are at hand: those that were `started` on other threads, and any `kept`."""

    keeps: bool
    started: dict[int, Future[PathDriver]] = field(default_factory=dict)
    kept: dict[int, PathDriver] = field(default_factory=dict)

    def take(self, k: int, make: Callable[[int], PathDriver]) -> PathDriver:
        if k in self.kept:
            return self.kept[k]
        driver = self.started.pop(k).result() if k in self.started else make(k)
        if self.keeps:
            self.kept[k] = driver
        return driver


class CrossValidation:
    """Of one model, where `datafit` is that of the whole sample and `resumes` its driver's."""

    def __init__(
        self,
        sample: Sample,
        datafit: Datafit,
        model: Model,
        factor: Floats,
        folds: Folds,
        measure: str,
        resumes: bool,
    ) -> None:
        parts = None
        if folds.trains is None and suits_parts(sample, model, len(folds.tests)):
            assert isinstance(datafit, LeastSquaresOnGram)
            labels = np.empty(sample.n, dtype=np.intp)
            for k, test in enumerate(folds.tests):
                labels[test] = k
            parts = (
                datafit.parts
                if np.array_equal(datafit.labels, labels)
                else cross_products_by_label(sample, labels)
            )
        self._task = _FoldTask(sample, model, factor, folds, parts, measure)
        entries = len(folds.tests) * sample.p * datafit.column_entries
        self.keeps_folds = resumes and entries <= _KEPT_ENTRIES
        self._drivers = _Drivers(self.keeps_folds)
        self.unscored = dict(folds.lacking)  # the folds with no finite solution, and why
        self._scored: dict[int, _Scored] = {}
        self._resumes = resumes
        self._done = 0  # points of the grid
        self._is_light = parts is not None and sample.p <= _LIGHT and resumes

    @property
    def _usable(self) -> list[int]:
        return [k for k in range(len(self._task.folds.tests)) if k not in self.unscored]

    @property
    def stops(self) -> list[Stop | None]:
        """Why each fold that was scored ended early, if it did."""
        return [fold.stop for fold in self._scored.values()]

    @contextmanager
    def head_start(self, job: Job) -> Iterator[None]:
        """While the caller solves the whole sample's path, the other threads set up the first folds."""
        task = self._task
        is_idle = job.executor is None and job.n_jobs > 1 and not task.sample.matrix.is_distributed
        early = self._usable[:_EARLY] if is_idle and not self._is_light else []
        with job.meanwhile(task.driver, early) as self._drivers.started:
            yield

    def run_until_turned(self, grid: Floats, rule: EarlyStopping, job: Job) -> Validation:
        """As `run`, but the last points may be left out."""
        errors = np.empty(0)
        while True:
            stop = max(rule.next_stop(errors), self._done)
            validation = self.run(grid[:stop], job)
            if stop == len(grid):
                return validation
            errors = validation.mean
            if has_turned(np.array([fold.errors for fold in self._scored.values()]), errors):
                break
        left = (0, len(grid) - stop)
        mean, se = (np.pad(values, left, constant_values=np.nan) for values in (errors, validation.se))
        return replace(validation, mean=mean, se=se, kkt=np.pad(validation.kkt, left), ended_early=True)

    def has_turned_at_great_cost(self, validation: Validation) -> bool:
        """Whether the points that have been scored are enough, if each further one would take seconds."""
        measure, by_fold = self._task.measure, np.array([fold.errors for fold in self._scored.values()])
        return has_turned(as_error(measure, by_fold), as_error(measure, validation.mean), is_costly=True)

    def run(self, grid: Floats, job: Job) -> Validation:
        """Scores the grid. After an earlier call, it must begin with that call's."""
        task, count = self._task, len(self._task.folds.tests)
        if not self._resumes:
            self._scored, self._done = {}, 0
        was_alone = len(self._usable) == 1
        if self._usable and len(grid) > self._done:
            self._score(grid, job)
        if len(self._usable) == 1 and not was_alone:  # its standard error has to come from its rows
            self._scored, self._done = {}, 0
            self._score(grid, job)
        if not self._scored:
            unknown = np.full(len(grid), np.nan)
            return Validation(task.measure, count, unknown, unknown, np.zeros(len(grid)), count)
        folds, tests = list(self._scored.values()), [task.folds.tests[k] for k in self._scored]
        errors = np.array([fold.errors for fold in folds])
        weights = np.array([task.sample.weights[test].sum() for test in tests])
        se = (
            folds[0].se
            if len(folds) == 1
            else standard_error(errors, weights, len(folds), independent_folds(tests))
        )
        mean, kkt = np.average(errors, axis=0, weights=weights), np.max([fold.kkt for fold in folds], axis=0)
        return Validation(task.measure, count, mean, se, kkt, len(self.unscored))

    def _score(self, grid: Floats, job: Job) -> None:
        """Takes every usable fold through the points that are new."""
        usable, earlier = self._usable, self._scored
        drivers = self._drivers if job.executor is None else _Drivers(keeps=False)
        validate = partial(self._task.validate, grid[self._done :], len(usable) == 1, drivers)
        tasks = [(k, earlier[k].last if earlier else None) for k in usable]
        if self._is_light and job.executor is None:
            results = [validate(task) for task in tasks]
        else:
            results = map_resamples(job, self._task.sample, validate, tasks)
        self._scored, self._done = {}, len(grid)
        for k, new in zip(usable, results, strict=True):
            if new.last is None and new.stop is not None and new.stop.separated:
                self.unscored[k] = new.stop
            elif earlier:
                errors, se, kkt = map(np.append, earlier[k][:3], new[:3])
                self._scored[k] = _Scored(errors, se, kkt, new.last, new.stop)
            else:
                self._scored[k] = new
