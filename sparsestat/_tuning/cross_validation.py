"""Cross-validation of a path."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from .._base.job import Job
from .._base.types import Floats, Mask
from .._design.sample import Sample
from .._model.path import Stop
from .._model.spec import Model
from .._path.base import PathDriver
from .._path.datafit import Datafit, LeastSquaresOnGram, cross_products_by_label, suits_parts
from .._path.relaxed import RelaxedPath
from .early_stopping import EarlyStopping, has_turned
from .fold_task import FoldTask, Resumption, Scored
from .folds import Folds, independent_folds, standard_error
from .resampling import map_resamples

_EARLY = 10  # folds that may be set up ahead, and so be held at once
_LIGHT = 50  # columns of cross-products, whose folds are mostly Python and so gain nothing from threads
_KEPT_ENTRIES = 1 << 23  # the most that the folds may hold while they wait for the grid to go on: 67 MB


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

    def over(self, count: int) -> "Validation":
        """For a path of so many points, of which any beyond those that were scored were left out."""
        left = (0, max(count - len(self.mean), 0))
        mean, se = (np.pad(values[:count], left, constant_values=np.nan) for values in (self.mean, self.se))
        kkt, ended_early = np.pad(self.kkt[:count], left), self.ended_early or count > len(self.mean)
        return replace(self, mean=mean, se=se, kkt=kkt, ended_early=ended_early)

    def known_where(self, is_known: Mask) -> "Validation":
        return replace(
            self, mean=np.where(is_known, self.mean, np.nan), se=np.where(is_known, self.se, np.nan)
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
        blends: tuple[float, ...],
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
        self._task = FoldTask(sample, model, factor, folds, parts, measure, blends)
        entries = len(folds.tests) * sample.p * datafit.column_entries
        self.keeps_folds = resumes and entries <= _KEPT_ENTRIES
        self._drivers = _Drivers(self.keeps_folds)
        self.unscored = dict(folds.lacking)  # the folds with no finite solution, and why
        self._scored: dict[int, Scored] = {}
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

    @property
    def paths(self) -> dict[int, list[RelaxedPath]]:
        """The pieces of each scored fold's path."""
        return {k: fold.pieces for k, fold in self._scored.items()}

    def run_until_turned(self, grid: Floats, rule: EarlyStopping, job: Job) -> Validation:
        """As `run`, but the last points may be left out."""
        errors = np.empty(0)
        while True:
            stop = max(rule.next_stop(errors), self._done)
            validation = self.run(grid[:stop], job)
            errors = validation.mean
            if stop == len(grid) or has_turned(self._by_fold(), errors):
                return validation.over(len(grid))

    def has_turned_at_great_cost(self, validation: Validation) -> bool:
        """Whether the points that have been scored are enough, if each further one would take seconds."""
        measure = self._task.model.family.measures[self._task.measure]
        return has_turned(measure.signed(self._by_fold()), measure.signed(validation.mean), is_costly=True)

    def run(self, grid: Floats, job: Job) -> Validation:
        """Scores the grid. After an earlier call, it must begin with that call's.

        The result is that of a relaxed fit's largest blend, whose error is the last to turn.
        """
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
        mean, se = self._mean_and_se()
        return self._validation(mean[0], se[0])

    def by_blend(self, length: int) -> list[Validation]:
        """For a path of this length. A blend is not scored where most of the folds have no refit."""
        is_refitted = np.arange(self._done) < np.median([fold.n_refitted for fold in self._scored.values()])
        return [
            self._validation(mean, se).known_where(is_refitted | (blend == 1)).over(length)
            for blend, mean, se in zip(self._task.blends, *self._mean_and_se(), strict=True)
        ]

    def _validation(self, mean: Floats, se: Floats) -> Validation:
        kkt = np.max([fold.kkt for fold in self._scored.values()], axis=0)
        return Validation(self._task.measure, len(self._task.folds.tests), mean, se, kkt, len(self.unscored))

    def _mean_and_se(self) -> tuple[Floats, Floats]:
        """With a row for each blend."""
        folds, tests = list(self._scored.values()), [self._task.folds.tests[k] for k in self._scored]
        errors = np.array([fold.errors for fold in folds])
        weights = np.array([self._task.sample.weights[test].sum() for test in tests])
        mean = np.average(errors, axis=0, weights=weights)
        if len(folds) == 1:
            return mean, folds[0].se
        return mean, standard_error(errors, weights, len(folds), independent_folds(tests))

    def _by_fold(self) -> Floats:
        """Each fold's errors at the largest blend."""
        return np.array([fold.errors[0] for fold in self._scored.values()])

    def _score(self, grid: Floats, job: Job) -> None:
        """Takes every usable fold through the points that are new."""
        usable, earlier = self._usable, self._scored
        driver_of = self._task.driver if job.executor is not None else self._driver
        validate = partial(self._task.validate, grid[self._done :], len(usable) == 1, driver_of)
        tasks = [(k, earlier[k].resumption if earlier else Resumption()) for k in usable]
        if self._is_light and job.executor is None:
            results = [validate(task) for task in tasks]
        else:
            results = map_resamples(job, self._task.sample, validate, tasks)
        self._scored, self._done = {}, len(grid)
        for k, new in zip(usable, results, strict=True):
            scored = earlier[k].followed_by(new) if earlier else new
            if not scored.pieces and scored.stop is not None and scored.stop.separated:
                self.unscored[k] = scored.stop
            else:
                self._scored[k] = scored

    def _driver(self, k: int) -> PathDriver:
        return self._drivers.take(k, self._task.driver)
