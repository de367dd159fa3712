"""Scores each point of a graph path: StARS, cross-validation and EBIC."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from .._job import Job
from .._tuning.folds import Folds, independent_folds, standard_error
from .._types import Floats, Indices
from .definite import log_determinant
from .graph_data import Data
from .graph_path import GraphPath, Sparse, entry_rows
from .methods.estimator import Estimator
from .methods.ising import pseudo_deviance

Resample = Callable[[Indices], Sequence[Sparse]]


def subsample_ratio(n: int) -> float:
    """That of Liu, Roeder and Wasserman (2010)."""
    return 0.8 if n <= 144 else 10 / float(np.sqrt(n))


def edge_frequencies(
    refit: Resample, n: int, ratio: float, count: int, seed: int | None, job: Job
) -> list[Sparse]:
    """Over `count` subsamples, at each point that they all reach."""
    rng = np.random.default_rng(seed)
    subsamples = [np.sort(rng.choice(n, max(int(n * ratio + 1e-9), 2), replace=False)) for _ in range(count)]
    paths = job.map(refit, subsamples)
    return [_frequencies(point) for point in zip(*paths, strict=False)]


def _frequencies(matrices: Sequence[Sparse]) -> Sparse:
    d = matrices[0].shape[0]
    rows = np.concatenate([entry_rows(matrix) for matrix in matrices])
    columns = np.concatenate([matrix.indices for matrix in matrices])
    edges = rows != columns
    counts = csr_array((np.ones(edges.sum()), (rows[edges], columns[edges])), shape=(d, d))
    counts.data /= len(matrices)
    return counts


def instability(frequencies: list[Sparse], length: int) -> Floats:
    """The mean of 4 f (1 - f) over the pairs of nodes; NaN for a point that was not reached."""
    values = np.full(length, np.nan)
    for k, matrix in enumerate(frequencies):
        values[k] = 4 * matrix.data @ (1 - matrix.data) / (matrix.shape[0] * (matrix.shape[0] - 1))
    return values


def last_stable(values: Floats, threshold: float) -> int:
    """The point before the first that is unstable, but at least the first."""
    return max(int(np.argmax(np.append(~(values < threshold), True))) - 1, 0)


def _refit(estimator: Estimator, data: Data, grid: Floats, rows: Indices) -> list[Sparse]:
    return estimator.path(data.take(rows), grid).matrices


def stars(estimator: Estimator, data: Data, grid: Floats, count: int, seed: int, job: Job) -> Floats:
    refit = partial(_refit, estimator.on_one_thread(), data, grid)
    return instability(edge_frequencies(refit, data.n, subsample_ratio(data.n), count, seed, job), len(grid))


def gaussian_deviance(matrix: Sparse, scatter: Callable[[Indices, Indices], Floats]) -> float:
    """tr(S W) - log det W, from the entries of S that it needs. Infinite unless W is positive definite."""
    trace = matrix.data @ scatter(entry_rows(matrix), matrix.indices.astype(np.intp))
    return float(trace) - log_determinant(matrix)


def _held_out(estimator: Estimator, data: Data, grid: Floats, folds: Folds, k: int) -> Floats:
    train, test, losses = data.take(folds.train(k)), data.values[folds.tests[k]], np.full(len(grid), np.nan)
    matrices = estimator.path(train, grid).matrices
    if estimator.is_ising:
        losses[: len(matrices)] = [pseudo_deviance(test, matrix) for matrix in matrices]
        return losses
    scaled = train.standardize(test).T
    seen, scaled = ~np.isnan(scaled), np.nan_to_num(scaled)

    def scatter(rows: Indices, columns: Indices) -> Floats:
        return np.asarray(
            (scaled[rows] * scaled[columns]).sum(axis=1)
            / np.maximum((seen[rows] & seen[columns]).sum(axis=1), 1)
        )

    losses[: len(matrices)] = [gaussian_deviance(matrix, scatter) for matrix in matrices]
    return losses


def cross_validate(
    estimator: Estimator, data: Data, grid: Floats, folds: Folds, job: Job
) -> tuple[Floats, Floats]:
    """The mean held-out deviance, and its standard error."""
    count, weights = len(folds.tests), np.array([len(test) for test in folds.tests], dtype=float)
    losses = np.array(job.map(partial(_held_out, estimator.on_one_thread(), data, grid, folds), range(count)))
    mean = np.average(losses, axis=0, weights=weights)
    return mean, standard_error(losses, weights, count, independent_folds(folds.tests))


def ebic(estimator: Estimator, data: Data, path: GraphPath) -> Floats:
    """Foygel and Drton's (2010), at gamma = 1/2. A pseudo-likelihood sees each edge twice, so is halved."""
    if estimator.is_ising:
        deviances = [pseudo_deviance(data.values, matrix) / 2 for matrix in path.matrices]
    else:
        correlation = data.correlation()
        deviances = [
            gaussian_deviance(matrix, lambda rows, columns: correlation[rows, columns])
            for matrix in path.matrices
        ]
    return np.asarray(
        data.n * np.array(deviances) + path.edges * (np.log(data.n) + 2 * np.log(len(data.names)))
    )
