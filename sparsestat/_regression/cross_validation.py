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
from .resampling import map_resamples
from .smooth import LeastSquaresOnGram, Smooth, scatters, standardize, suits_gram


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
        labels = np.empty(sample.n, dtype=np.intp)
        for k, test in enumerate(folds.tests):
            labels[test] = k
        parts = scatters(sample, labels)
    validate = partial(_validate, sample, model, factor, grid, folds, parts, measure)
    errors, kkt = np.swapaxes(map_resamples(job, sample, validate, range(count)), 0, 1)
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
    parts: list[Scatter] | None,
    measure: str,
    k: int,
) -> Floats:
    """One fold's mean error and certificate at each point."""
    path = make_driver(_training(sample, model, folds.train(k), k, parts), model, factor).follow(grid)
    test, errors = sample.take(folds.tests[k]), None
    if parts is not None and measure in ("deviance", "mse"):
        errors = parts[k].mean_squared_errors(path.coefs.toarray())
    # Near a perfect fit, cross-products cancel the digits that the rows themselves still have.
    if parts is None or errors is None or (errors < 1e-6 * parts[k].covariance[-1, -1]).any():
        errors = measures.evaluate(measure, model, test, path.linear_predictor(test))
    result = np.array([np.full(len(grid), np.nan), np.zeros(len(grid))])
    result[:, : len(path)] = errors, path.kkt
    return result


def _training(sample: Sample, model: Model, train: Indices, k: int, parts: list[Scatter] | None) -> Smooth:
    if parts is None:
        return standardize(sample.take(train), model)
    return LeastSquaresOnGram(Scatter.pooled(parts[:k] + parts[k + 1 :]), len(train), model)
