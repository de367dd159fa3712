"""Carries out a call of `graph`: reads its data, estimates the path and chooses from it."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._base.checks import flag, integer, make_job, refuse
from .._base.memory import available_memory
from .._base.messages import one_of, warn
from .._tuning.given_folds import split_given_rows
from . import options, traps
from .correlations.kinds import NAMES
from .estimation import resampled_scores, solved_path
from .graph_data import Data, read, read_covariance
from .graph_record import GraphChoice, GraphRecord
from .methods.estimator import Estimator
from .options import GraphOptions
from .result import GraphResult, GraphSource, checked


def run(table: Any, given: GraphOptions) -> GraphResult:
    job = make_job(given.n_jobs, given.executor, given.progress)
    estimator = options.make_estimator(given, job.n_jobs)
    criterion = options.criterion(given, estimator)
    data = _read(table, given, estimator, criterion)
    if given.ridge is None and estimator.takes_ridge:
        estimator = replace(estimator, ridge=float(data.n**-0.5))
    plan, folds = options.make_plan(given, estimator, len(data.names), criterion), None
    if criterion == "cv" and not plan.is_single:
        used = np.arange(data.n) if data.positions is None else data.positions
        folds = split_given_rows(given.folds, used, data.n + data.n_dropped, plan.seed)
        plan = replace(plan, n_folds=max(len(folds.tests), 2))

    with job.running():
        job.total = plan.paths
        estimated = data.estimated_correlation()
        traps.warn_if_perfect(data, estimated)
        if criterion is not None and not plan.is_single:
            traps.warn_if_uneven(data)
        correlation, repair = data.repaired(estimated)
        path, scores = solved_path(estimator, data, correlation, plan, quiet=False)
        del estimated, correlation  # each resample makes its own
        caution = estimator.network.data_caution(data)
        checked(path, estimator, data.names, caution)
        scores = resampled_scores(estimator, data, path, plan, folds, job) | scores
    if caution:
        warn(caution)
    if path.stop is not None and plan.given is not None:
        warn(f"The path ended early: {path.stop_reason(data.names)}. The points before that are kept.")
    record = GraphRecord(
        estimator=estimator,
        names=data.names,
        spread=data.spread,
        n_obs=data.n,
        n_dropped=data.n_dropped,
        path=path,
        scores=scores,
        threshold=plan.threshold,
        gamma=plan.gamma,
        correlation=data.kind,
        n_ordinal=0 if data.is_ordinal is None else int(data.is_ordinal.sum()),
        repair=repair,
    )
    result = GraphResult(record, None, GraphSource(data, plan, job))
    if plan.is_single and criterion != "pivotal":
        return result._replace(choice=GraphChoice(None, path.at(0)))
    if criterion in ("stars", "cv"):  # this adds little, and lets a saved graph go back to the default rule
        result = result.scored(estimator.network.default_rules[0])
    if criterion is None:
        return result
    return result.select("auto" if given.select == "auto" and criterion != "stars" else criterion)


def _read(table: Any, given: GraphOptions, estimator: Estimator, criterion: str | None) -> Data:
    covariance, n_obs = flag("covariance", given.covariance), given.n_obs
    allowed = estimator.network.missing_choices
    missing = one_of(f"For method={estimator.method!r}, missing", given.missing, allowed)
    kind = one_of("correlation", given.correlation, NAMES)
    estimator.refuse("correlation", kind != "pearson")
    refuse("correlation", kind != "pearson" and covariance, "with covariance=True")
    refuse("n_obs", n_obs is not None and not covariance, "unless covariance=True")
    estimator.refuse("covariance", covariance)
    if covariance and n_obs is None:
        raise ValueError("With covariance=True, give n_obs, the number of rows that it came from.")
    if covariance and criterion in ("stars", "cv"):
        raise ValueError(f"select={criterion!r} resamples rows, which a covariance lacks; leave select out.")
    source = (
        read_covariance(table, integer("n_obs", n_obs, 3))
        if covariance
        else read(table, missing, estimator.network.values, kind)
    )
    # CLIME has its own ridge for a matrix of pairwise correlations.
    if source.kind != "pearson" or (missing == "pairwise" and not estimator.takes_ridge):
        source = replace(source, needs_repair=True)
    d = len(source.names)
    needed = 8 * d * d * estimator.square_arrays
    if needed > available_memory():
        raise ValueError(
            f"A graph on {d:,} columns needs about {needed / 1e9:,.1f} GB, more than is free; use fewer."
        )
    return source
