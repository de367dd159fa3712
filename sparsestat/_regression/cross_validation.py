"""Cross-validation of a path. Each fold learns its own centres and scales."""

from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._design.chunked import Chunked
from .._design.sample import Sample
from .._design.scatter import Scatter
from .._job import Job
from .._types import Floats
from . import measures
from .adaptive import adapted
from .driver import Driver
from .drivers import make_driver
from .folds import Folds
from .likelihoods import Cox
from .model import Model
from .path import Path
from .resampling import map_resamples
from .smooth import LeastSquaresOnGram, Smooth, scatters, standardize, suits_parts
from .subset_driver import SubsetDriver

_EARLY = 10  # folds that may be set up ahead, and so be held at once
_LIGHT = 50  # columns of cross-products, whose folds are mostly Python and so gain nothing from threads


@dataclass(frozen=True)
class Validation:
    """One entry per path point; NaN where some fold did not get that far."""

    measure: str
    n_folds: int
    mean: Floats
    se: Floats
    kkt: Floats  # the worst over the folds


@dataclass(frozen=True)
class _Split:
    """What a fold needs, which goes to a cluster once. `parts` has the test sets' cross-products."""

    sample: Sample
    model: Model
    factor: Floats
    folds: Folds
    parts: list[Scatter] | None
    measure: str

    def driver(self, k: int) -> Driver | SubsetDriver:
        model, train, parts = self.model, self.folds.train(k), self.parts
        if parts is None:
            smooth = standardize(self.sample.take(train), model)
        else:
            smooth = LeastSquaresOnGram(Scatter.pooled(parts[:k] + parts[k + 1 :]), len(train), model)
        return make_driver(smooth, model, adapted(smooth, model, self.factor))

    def validate(self, grid: Floats, started: dict[int, Future[Driver | SubsetDriver]], k: int) -> Floats:
        """One fold's mean error and certificate at each point."""
        path = (started.pop(k).result() if k in started else self.driver(k)).follow(grid)
        result = np.array([np.full(len(grid), np.nan), np.zeros(len(grid))])
        if len(path):
            result[:, : len(path)] = self._errors(path, k), path.kkt
        return result

    def _errors(self, path: Path, k: int) -> Floats:
        model, rows = self.model, self.folds.tests[k]
        if isinstance(model.family, Cox) and self.measure == "deviance":
            return measures.added_deviance(model, self.sample, self.folds.train(k), rows, path)
        if self.parts is not None and self.measure in ("deviance", "mse"):
            errors = self.parts[k].mean_squared_errors(path.coefs.toarray())
            # Near a perfect fit, cross-products cancel the digits that the rows themselves still have.
            if not (errors < 1e-6 * self.parts[k].covariance[-1, -1]).any():
                return errors
        test = self.sample.take(rows)
        return measures.evaluate(self.measure, model, test, path.linear_predictor(test))


class CrossValidation:
    """Of one model, where `smooth` is that of the whole sample."""

    def __init__(
        self, sample: Sample, smooth: Smooth, model: Model, factor: Floats, folds: Folds, measure: str
    ) -> None:
        parts = None
        if folds.trains is None and suits_parts(sample, model, len(folds.tests)):
            assert isinstance(smooth, LeastSquaresOnGram)
            labels = np.empty(sample.n, dtype=np.intp)
            for k, test in enumerate(folds.tests):
                labels[test] = k
            parts = smooth.parts if np.array_equal(smooth.labels, labels) else scatters(sample, labels)
        self._split = _Split(sample, model, factor, folds, parts, measure)
        self._started: dict[int, Future[Driver | SubsetDriver]] = {}
        self._is_light = parts is not None and sample.p <= _LIGHT and not model.is_subset

    @contextmanager
    def head_start(self, job: Job) -> Iterator[None]:
        """While the caller solves the whole sample's path, the other threads set up the first folds."""
        split = self._split
        is_idle = job.executor is None and job.n_jobs > 1 and not isinstance(split.sample.matrix, Chunked)
        count = min(len(split.folds.tests), _EARLY) if is_idle and not self._is_light else 0
        with job.meanwhile(split.driver, range(count)) as self._started:
            yield

    def run(self, grid: Floats, job: Job) -> Validation:
        sample, tests = self._split.sample, self._split.folds.tests
        validate = partial(self._split.validate, grid, self._started)
        if self._is_light and job.executor is None:
            results = [validate(k) for k in range(len(tests))]
        else:
            results = map_resamples(job, sample, validate, range(len(tests)))
        errors, kkt = np.swapaxes(results, 0, 1)
        weights = np.array([sample.weights[test].sum() for test in tests])
        mean = np.average(errors, axis=0, weights=weights)
        with np.errstate(over="ignore", invalid="ignore"):  # a Poisson mean can overflow on held-out rows
            variance = np.average((errors - mean) ** 2, axis=0, weights=weights)
        se = np.sqrt(variance / (len(tests) - 1))
        return Validation(self._split.measure, len(tests), mean, se, kkt.max(axis=0))
