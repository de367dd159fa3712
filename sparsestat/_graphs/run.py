"""Carries out a call of `graph`: reads its data, estimates the path and chooses from it."""

from dataclasses import replace
from typing import Any

import numpy as np
import psutil

from .._checks import flag, fraction, integer, make_job, refuse
from .._messages import one_of, warn
from .._path.grid import pivotal_lambda
from .._tuning.folds import split_given_rows
from .._types import Floats
from . import options, selection
from .graph_data import Data, largest_correlation, read, read_covariance
from .graph_record import GraphRecord
from .methods.estimator import Estimator, default_sizes
from .options import GraphOptions
from .result import GraphResult, checked


def run(data: Any, given: GraphOptions) -> GraphResult:
    job = make_job(given.n_jobs, given.executor, given.progress)
    estimator = options.make_estimator(given, job.n_jobs)
    criterion = options.criterion(given, estimator)
    threshold = fraction("threshold", given.threshold)
    resamples, seed = integer("resamples", given.resamples, 2), integer("seed", given.seed, 0)
    source = _read(data, given, estimator, criterion)
    if given.ridge is None and estimator.takes_ridge:
        estimator = replace(estimator, ridge=float(source.n**-0.5))
    values = options.given_grid(given, estimator, len(source.names), criterion)
    count, ratio = integer("nlambda", given.nlambda, 1, 10_000), given.lambda_min_ratio
    single = (count if values is None else len(np.unique(values))) == 1
    splits, by_stars = None, criterion == "stars" and not single
    if criterion == "cv" and not single:
        used = np.arange(source.n) if source.positions is None else source.positions
        splits = split_given_rows(given.folds, used, source.n + source.n_dropped, seed)

    with job.running():
        job.total = 1 + (len(splits.tests) if splits else resamples if by_stars else 0)
        correlation = source.correlation()
        grid = _grid(estimator, source, correlation, values, count, ratio, criterion == "pivotal")
        path = checked(estimator.path(source, grid, correlation, quiet=False), estimator, source.names)
        del correlation  # each resample makes its own
        scores = {}
        if splits:
            scores["cv_mean"], scores["cv_se"] = selection.cross_validate(
                estimator, source, path.grid, splits, job
            )
        elif by_stars:
            scores["instability"] = selection.stars(estimator, source, path.grid, resamples, seed, job)
    if path.stop is not None and values is not None:
        warn(f"The path ended early: {path.stop_reason(source.names)}. The points before that are kept.")
    record = GraphRecord(
        estimator, source.names, source.spread, source.n, source.n_dropped, path, scores, threshold
    )
    result = GraphResult(record, None, source)
    if single and criterion != "pivotal":
        return result.select(size=int(grid[0])) if estimator.is_ising else result.select(lam=grid[0])
    return result if criterion is None else result.select(criterion)


def _read(data: Any, given: GraphOptions, estimator: Estimator, criterion: str | None) -> Data:
    covariance, n_obs = flag("covariance", given.covariance), given.n_obs
    allowed = ["drop", "raise", "pairwise"] if estimator.takes_ridge else ["drop", "raise"]
    missing = one_of(f"For method={estimator.method!r}, missing", given.missing, allowed)
    refuse("n_obs", n_obs is not None and not covariance, "unless covariance=True")
    refuse("covariance", covariance and estimator.is_ising, "to method='ising', which needs the rows")
    if covariance and n_obs is None:
        raise ValueError("With covariance=True, give n_obs, the number of rows that it came from.")
    if covariance and criterion in ("stars", "cv"):
        raise ValueError(f"select={criterion!r} resamples rows, which a covariance lacks; use select='ebic'.")
    source = (
        read_covariance(data, integer("n_obs", n_obs, 3))
        if covariance
        else read(data, missing, estimator.is_ising)
    )
    d = len(source.names)
    needed = 8 * d * d * estimator.square_arrays
    if needed > psutil.virtual_memory().available:
        raise ValueError(
            f"A graph on {d:,} columns needs about {needed / 1e9:,.1f} GB, more than is free; use fewer."
        )
    return source


def _grid(
    estimator: Estimator,
    data: Data,
    correlation: Floats,
    given: Floats | None,
    count: int,
    ratio: object,
    pivotal: bool,
) -> Floats:
    d, largest = len(data.names), largest_correlation(correlation, data.names)
    if estimator.is_ising:
        return default_sizes(d) if given is None else np.unique(given)
    if given is not None:
        return np.unique(given)[::-1].copy()
    ratio = (0.1 if data.n >= d else 0.25) if ratio is None else ratio
    share = fraction("lambda_min_ratio", ratio)
    top = estimator.top(data, correlation, largest)
    if not pivotal:
        return np.geomspace(top, share * top, count)
    end = pivotal_lambda(data.n, d - 1)
    return np.geomspace(end, top, count if top > end else 1)[::-1].copy()
