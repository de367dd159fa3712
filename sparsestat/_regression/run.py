"""Carries out a call of `fit`: checks its options, reads its data, estimates and chooses."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from .._base.checks import make_job, refuse
from .._base.messages import one_of
from .._input.dataset import Inputs, make_encoder, read_dataset
from .._input.frames import opened
from . import per_column
from .estimation import estimate
from .options import FitOptions
from .plan import make_plan
from .result import FitResult
from .training import Training, prepare


def run(X: Any, y: Any, data: Any, options: FitOptions, scope: Mapping[str, Any]) -> FitResult:
    """`scope` has the caller's variables, for the formula."""
    if isinstance(options.folds, Iterator):  # `Fit.update` will need them again
        options = replace(options, folds=list(options.folds))
    model, plan = make_plan(options)
    job, family = make_job(options.n_jobs, options.executor, options.progress), model.family
    missing = one_of("missing", options.missing, ["drop", "raise"])
    inputs = Inputs(
        *_sources(X, y, data), options.weights, options.offset, missing, family.response_kind, options.cluster
    )
    # Whatever absorbs the intercept stands in for it, so factors have a reference level there too.
    encoder = make_encoder(inputs, model.intercept or family.absorbs_intercept, scope)
    with job.running():
        dataset = read_dataset(inputs, encoder)
        refuse(
            "shared_support=False",
            not model.shared_support and dataset.response.labels is None,
            "to a single response, only to family='multinomial' or to several responses",
        )
        model = replace(
            model,
            intercept=model.intercept and encoder.allows_intercept and not family.absorbs_intercept,
            groups=per_column.groups(options.groups, encoder),
            bounds=per_column.bounds(options.lower, options.upper, encoder),
        )
        model = replace(model, solver=per_column.with_start(model, plan.grid.given, encoder))
        dataset, datafit = prepare(dataset, model, plan.rule, None if plan.measure is None else plan.folds)
        factor = per_column.penalty_factors(options.penalty_factor, encoder, dataset.complete.p, model)
        record, fold_fits = estimate(dataset, datafit, model, factor, plan, job)
    training = Training.of(dataset, datafit, record.model, job, plan.grid.is_default, options, fold_fits)
    result = FitResult(record, None, training)
    is_single = len(record.path) == 1 and record.path.stop is None and not plan.is_tuned
    if is_single and plan.rule != "pivotal":
        return result.at_only_point()
    return result if plan.rule is None else result.select(plan.rule)


def _sources(X: Any, y: Any, data: Any) -> tuple[str | None, Any, Any]:
    """The formula, the data and the response. A file is read here, so that the fit never returns to it."""
    if isinstance(y, str) and "~" in y and not (isinstance(X, str) and "~" in X) and not os.path.isfile(y):
        raise TypeError(f"The formula comes first, and then the data: fit({y!r:.80}, data).")
    if isinstance(X, str):
        if (y is None) == (data is None):
            raise TypeError("A formula needs its data, once: fit('y ~ .', data) or fit('y ~ .', data=data).")
        return X, opened(y if data is None else data), None
    if y is None or data is not None:
        raise TypeError("Call fit(X, y) with a response and no data=, or fit('y ~ .', data) with a formula.")
    return None, opened(X), y
