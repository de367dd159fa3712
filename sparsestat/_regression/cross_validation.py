"""Cross-validation of a path. Each fold learns its own centres and scales."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._design.sample import Sample
from .._design.scatter import Scatter
from .._job import Job
from .._types import Floats, Indices
from . import measures
from .adaptive import adapted
from .drivers import make_driver
from .folds import Folds
from .likelihoods import Cox
from .model import Model
from .path import Path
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
    smooth = _training(sample, model, folds.train(k), k, parts)
    path = make_driver(smooth, model, adapted(smooth, model, factor)).follow(grid)
    result = np.array([np.full(len(grid), np.nan), np.zeros(len(grid))])
    if len(path) == 0:
        return result
    if isinstance(model.family, Cox) and measure == "deviance":
        errors = measures.added_deviance(model, sample, folds.train(k), folds.tests[k], path)
    else:
        errors = _errors(
            sample.take(folds.tests[k]), model, path, None if parts is None else parts[k], measure
        )
    result[:, : len(path)] = errors, path.kkt
    return result


def _errors(test: Sample, model: Model, path: Path, scatter: Scatter | None, measure: str) -> Floats:
    if scatter is not None and measure in ("deviance", "mse"):
        errors = scatter.mean_squared_errors(path.coefs.toarray())
        # Near a perfect fit, cross-products cancel the digits that the rows themselves still have.
        if not (errors < 1e-6 * scatter.covariance[-1, -1]).any():
            return errors
    return measures.evaluate(measure, model, test, path.linear_predictor(test))


def _training(sample: Sample, model: Model, train: Indices, k: int, parts: list[Scatter] | None) -> Smooth:
    if parts is None:
        return standardize(sample.take(train), model)
    return LeastSquaresOnGram(Scatter.pooled(parts[:k] + parts[k + 1 :]), len(train), model)
