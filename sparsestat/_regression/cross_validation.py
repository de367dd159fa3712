"""Cross-validation of a path. Each fold learns its own centres and scales."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._design.sample import Sample
from .._design.scatter import Scatter
from .._job import Job
from .._types import Floats, Indices
from . import measures
from .drivers import make_driver
from .folds import Folds
from .model import Model
from .smooth import LeastSquaresOnGram, Smooth, scatter_of, standardize, suits_gram


@dataclass(frozen=True)
class Validation:
    """One entry per path point; NaN where some fold did not get that far."""

    measure: str
    n_folds: int
    mean: Floats
    se: Floats
    kkt: Floats  # the worst over the folds


def cross_validate(
    sample: Sample, model: Model, factor: Floats, grid: Floats, folds: Folds, measure: str, job: Job
) -> Validation:
    count = len(folds.tests)
    parts = None
    # One pass gives every fold's cross-products, if they take no more memory than the matrix does.
    if suits_gram(sample, model) and folds.trains is None and count * sample.p <= sample.n and count <= 50:
        parts = [scatter_of(sample.take(test)) for test in folds.tests]
    tasks = [partial(_validate, sample, model, factor, grid, folds, k, parts, measure) for k in range(count)]
    errors, kkt = np.swapaxes(job.map(tasks), 0, 1)
    weights = np.array([sample.weights[test].sum() for test in folds.tests])
    mean = np.average(errors, axis=0, weights=weights)
    with np.errstate(over="ignore", invalid="ignore"):  # a Poisson mean can overflow on held-out rows
        variance = np.average((errors - mean) ** 2, axis=0, weights=weights)
    return Validation(measure, count, mean, np.sqrt(variance / (count - 1)), kkt.max(axis=0))


def _validate(
    sample: Sample,
    model: Model,
    factor: Floats,
    grid: Floats,
    folds: Folds,
    k: int,
    parts: list[Scatter] | None,
    measure: str,
) -> Floats:
    """One fold's mean error and certificate at each point."""
    path = make_driver(_training(sample, model, folds.train(k), k, parts), model, factor).follow(grid)
    test = sample.take(folds.tests[k])
    eta = path.linear_predictor(test)
    result = np.array([np.full(len(grid), np.nan), np.zeros(len(grid))])
    result[:, : len(path)] = measures.evaluate(measure, model, test, eta), path.kkt
    return result


def _training(sample: Sample, model: Model, train: Indices, k: int, parts: list[Scatter] | None) -> Smooth:
    if parts is None:
        return standardize(sample.take(train), model)
    return LeastSquaresOnGram(Scatter.pooled(parts[:k] + parts[k + 1 :]), len(train), model)
