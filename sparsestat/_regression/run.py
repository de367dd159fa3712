"""Carries out a call of `fit`: checks its options, reads its data, and fits."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from .._base.checks import make_job, refuse
from .._base.messages import one_of
from .._input.encoder_choice import make_encoder
from .._input.frames import opened
from .._input.inputs import Inputs
from .._input.reading import read_dataset
from .._input.response_kinds import response_kind
from .option_checks import make_procedure
from .options import FitOptions, has_interactions
from .result import Result


def run(X: Any, y: Any, data: Any, options: FitOptions, scope: Mapping[str, Any]) -> Result:
    """`scope` has the caller's variables, for the formula."""
    if isinstance(options.folds, Iterator):  # `Fit.update` will need them again
        options = replace(options, folds=list(options.folds))
    missing = one_of("missing", options.missing, ["drop", "raise", "impute"])
    sources = _sources(X, y, data)
    inputs = Inputs(*sources, options.weights, options.offset, missing, cluster=options.cluster).stacked()
    procedure = make_procedure(options, response_kind(inputs, scope) if options.family is None else "numbers")
    job, family = make_job(options.n_jobs, options.executor, options.progress), procedure.model.family
    inputs = replace(inputs, response_kind=family.response_kind)
    # Whatever absorbs the intercept stands in for it, so factors have a reference level there too.
    encoder = make_encoder(inputs, procedure.model.has_constant, scope)
    if encoder.absorbed_terms:
        if not family.is_least_squares:
            raise ValueError(
                f"Absorbing effects does not apply to family={family.name!r}, only to 'gaussian'. Add the "
                "factors as terms instead, with a penalty_factor of 0."
            )
        refuse("A bar in the formula", has_interactions(options), "together with interactions")
        refuse("intercept=False", not procedure.model.intercept, "when the formula absorbs effects")
    with job.running():
        return procedure.fit(read_dataset(inputs, encoder), job)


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
