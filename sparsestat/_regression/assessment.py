"""Scores models on new rows."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.messages import warn
from .._base.types import Floats, Indices
from .._design.sample import Sample, Survival
from .._families.base import Family, with_thresholds
from .._families.measures import Measure
from .._input.dataset import Dataset
from .._input.frames import as_frame, is_table
from .._input.gaps import Gaps
from .._input.inputs import row_vector
from .._input.matrices import as_numbers
from .._input.new_outcomes import new_response
from .._input.new_rows import stratum_numbers
from .._input.responses import Response
from .._model.path import Path
from . import lookup
from .prediction import encode_rows
from .result import Result


class Scored(NamedTuple):
    sample: Sample
    eta: Floats  # by row and point, with any thresholds
    strata: Callable[[list[str] | None], Indices]  # each row's position among those of a baseline hazard


def labelled_rows(
    result: Result, models: Path, new: Any, y: Any, weights: object, offset: object, unseen: str
) -> Scored:
    """The rows of `new` that have weight, and all that the models need."""
    data, family = result.data, result.model.family
    encoded = encode_rows(result, new, offset, unseen, models.selected)
    n, frame = len(encoded.gaps.rows), as_frame(new, "new") if is_table(new) else None
    for argument, values in (("y", y), ("weights", weights)):
        data.encoder.require_order(new, values, argument)
    response, gaps = new_response(y, data, family.response_kind, n, encoded.index), Gaps(n)
    gaps.rows, gaps.names = encoded.gaps.rows.copy(), dict(encoded.gaps.names)
    if response.times is not None:
        response = _with_training_status(response, result)
    columns = response.values.reshape(n, -1)
    gaps.scan(columns, [data.response_name] * columns.shape[1])
    counts = np.ones(n) if weights is None else row_vector(weights, "weights", n, frame)
    assert encoded.offset is not None
    gaps.scan(counts[:, None], ["weights"])
    gaps.add("offset", np.isnan(encoded.offset))
    if (counts < 0).any():
        raise ValueError(f"weights must not be negative; the smallest is {np.nanmin(counts):g}.")
    if response.trials is not None:
        counts = counts * response.trials
    strata = data.encoder.strata(new)
    if strata is not None:
        gaps.add("strata()", strata.isna().to_numpy())
    at = np.flatnonzero(~gaps.rows & (counts > 0) & (encoded.offset > -np.inf))
    if len(at) == 0:
        raise ValueError(f"new has no complete row with weight to score.{gaps.explanation()}")
    gaps.warn_dropped()
    family.check(response.values[at], data.response_name)
    survival = None
    if response.times is not None:
        codes = np.zeros(n, dtype=np.intp) if strata is None else pd.factorize(strata)[0]
        survival = Survival(response.times.astype(float), codes, response.starts).take(at)
    rows = encoded.rows[np.searchsorted(encoded.gaps.complete, at)]
    sample = Sample(encoded.matrix, rows, response.values[at], counts[at], encoded.offset[at], survival)
    eta = models.by_point(encoded.linear_predictor(models.coefs)[at])
    return Scored(
        sample,
        with_thresholds(eta, models.thresholds),
        lambda names: stratum_numbers(data.encoder, new, names, n)[at],
    )


def _with_training_status(response: Response, result: Result) -> Response:
    """Rows whose status is always 1 cannot show whether that is an event, or censoring."""
    if response.event_code is None and result.event_code == 2:
        return replace(response, values=response.values - 1)
    had_censoring = result.data.n_events != result.data.n_obs
    if response.event_code is None and result.event_code is None and had_censoring:
        warn(
            "Every new row has the status 1, which was taken for an event. This model was saved without its "
            "coding; if 1 meant censoring, give the status as 0 and 1."
        )
    if response.event_code == 2 and result.event_code == 1:
        warn("The training status was 0 or 1, but the new rows have a 2. So 1 was taken for censoring.")
    return response


def checked_times(times: object) -> list[float]:
    values = np.array(as_numbers([] if times is None else times, "times"), float, ndmin=1)
    if values.ndim > 1 or not ((values >= 0) & np.isfinite(values)).all():
        raise ValueError(
            f"times must be one time or a sequence, none negative or missing; got {times!r:.60}."
        )
    return list(dict.fromkeys(values.tolist()))


def measures_for(family: Family, times: list[float]) -> dict[str, Measure]:
    return family.measures | {name: one for time in times for name, one in family.measures_at(time).items()}


def scores(result: Result, models: Path, rows: Scored, times: list[float]) -> dict[str, Floats]:
    """Each measure at each of the models. It is NaN if these rows leave it undefined."""
    measures, found = measures_for(result.model.family, times), {}
    etas = {None: rows.eta} | dict(zip(times, log_hazards(result, models, rows, times), strict=True))
    for name, measure in measures.items():
        found[name] = measure.where_defined(rows.sample, etas[measure.time])
        if measure.needs_variables:
            found[name] = np.where(models.sizes > 0, found[name], np.nan)
    return found


def log_hazards(result: Result, models: Path, rows: Scored, times: list[float]) -> list[Floats]:
    """At each time, the log of each row's cumulative hazard under each model."""
    if not times:
        return []
    baselines = lookup.baselines(result, models)
    strata = rows.strata(baselines[0].names)
    return [
        np.hstack([one.log_hazards_at(time, rows.eta[:, [k]], strata) for k, one in enumerate(baselines)])
        for time in times
    ]


def training_rows(result: Result, dataset: Dataset) -> Scored:
    """Under the chosen model."""
    point, sample = result.chosen.point, dataset.sample
    strata = np.zeros(sample.n, dtype=np.intp) if sample.survival is None else sample.survival.strata
    return Scored(
        sample, with_thresholds(point.linear_predictor(sample), point.thresholds), lambda names: strata
    )
