"""Scores each point of a graph path: StARS, cross-validation and the two EBICs."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from .._base.job import Job
from .._base.types import Floats, Indices
from .._tuning.averaging import independent_folds, standard_error
from .._tuning.folds import Folds
from .evidence import LEAST_VARIANCE, rows_behind
from .graph_data import Data
from .graph_path import GraphPath, Sparse, entry_rows
from .methods.estimator import Estimator
from .networks import refit_variances

Resample = Callable[[Indices], Sequence[Sparse]]
COLUMNS = {"stars": "instability", "cv": "cv_mean", "ebic": "ebic", "refit_ebic": "refit_ebic"}  # by rule
_MOST_NEIGHBOURS = 0.5  # of a node, as a share of the rows. With more, a refit gains too much by chance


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


def _held_out(estimator: Estimator, data: Data, grid: Floats, folds: Folds, k: int) -> Floats:
    train, test = data.take(folds.train(k)), data.take(folds.tests[k])
    matrices, losses = estimator.path(train, grid).matrices, np.full(len(grid), np.nan)
    losses[: len(matrices)] = estimator.network.held_out_deviances(matrices, train, test)
    return losses


def cross_validate(
    estimator: Estimator, data: Data, grid: Floats, folds: Folds, job: Job
) -> tuple[Floats, Floats]:
    """The mean held-out deviance, and its standard error."""
    count, weights = len(folds.tests), np.array([len(test) for test in folds.tests], dtype=float)
    losses = np.array(job.map(partial(_held_out, estimator.on_one_thread(), data, grid, folds), range(count)))
    mean = np.average(losses, axis=0, weights=weights)
    return mean, standard_error(losses, weights, count, independent_folds(folds.tests))


def edge_charge(data: Data, gamma: float) -> float:
    """That of Foygel and Drton's (2010) EBIC."""
    return float(np.log(data.n) + 4 * gamma * np.log(len(data.names)))


def ebic(estimator: Estimator, data: Data, correlation: Floats, path: GraphPath, gamma: float) -> Floats:
    deviances = np.array(estimator.network.deviances(path.matrices, data, correlation))
    rows = rows_behind(data, data.for_refits(correlation), path.matrices)
    # The empty graph's deviance is d. What the edges gain on it counts only for the rows behind them.
    totals = rows * deviances + (data.n - rows) * len(data.names)
    return np.asarray(totals + path.edges * edge_charge(data, gamma))


def refit_ebic(
    estimator: Estimator, data: Data, correlation: Floats, path: GraphPath, gamma: float
) -> Floats:
    """Of half the refits' pseudo-likelihood. It is 0 for the empty graph, and NaN for one that overfits."""
    correlation, deviances = data.for_refits(correlation), np.full(len(path), np.nan)
    rows = rows_behind(data, correlation, path.matrices)
    for k, matrix in enumerate(path.matrices):
        if np.diff(matrix.indptr).max() - 1 <= _MOST_NEIGHBOURS * rows[k]:
            variances = refit_variances(correlation, matrix)
            deviances[k] = np.log(np.maximum(variances, LEAST_VARIANCE)).sum() / 2
    return np.asarray(rows * deviances + path.edges * edge_charge(data, gamma))


CRITERIA = {"ebic": ebic, "refit_ebic": refit_ebic}


def best_point(rule: str, scores: Mapping[str, Floats], threshold: float) -> int | None:
    """Its position on the path, or None if the rule could score no point."""
    values = scores[COLUMNS[rule]]
    if not np.isfinite(values).any():
        return None
    if rule == "stars":
        return last_stable(values, threshold)
    if rule == "refit_ebic":  # points with the same edges tie, and the last has the least shrunken weights
        return int(np.flatnonzero(values == np.nanmin(values))[-1])
    return int(np.nanargmin(values))
