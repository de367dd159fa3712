"""Predictions and survival curves for new rows."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._base.checks import refuse
from .._base.job import Job
from .._base.memory import require_room
from .._base.messages import listing, one_of, warn
from .._base.types import Floats, Indices, Mask
from .._families.base import with_thresholds
from .._families.measures import likeliest
from .._input.dataset import Dataset, Description
from .._input.encoder import Encoded
from .._input.frames import as_frame, is_table
from .._input.gaps import Gaps
from .._input.inputs import row_vector
from .._input.matrices import as_numbers
from .._input.new_rows import new_rows, stratum_numbers
from .._model.path import Path
from . import lookup
from .result import Result

_LARGEST_LOG = 650  # of a typical risk, which leaves room for the others on either side


def predict(
    result: Result,
    new: Any,
    lam: ArrayLike | None,
    size: ArrayLike | None,
    kind: str,
    offset: object,
    unseen: str,
) -> Any:
    kind = prediction_type(result, kind, "median")
    result, models, labels = lookup.points(result, lam, size)
    data = result.data
    baselines = lookup.baselines(result, models) if kind == "median" else []
    new = new_rows(new, data.encoder, strata=baselines[0].names if baselines else None)
    values, index = _linear_predictor(result, models, new, offset, unseen)
    if baselines:
        strata = _strata(result, new, baselines[0].names, len(values))
        values = np.column_stack(
            [one.medians(eta, strata) for one, eta in zip(baselines, values.T, strict=True)]
        )
    elif kind != "link":
        values = of_type(kind, result, models, with_thresholds(values, models.thresholds))
    if index is None:
        return values[:, 0] if labels is None else values
    if labels is None:
        return labelled(data, values[:, 0], index, data.response_name)
    if values.ndim == 3 and data.predicted is not None:
        labels = pd.MultiIndex.from_product([labels, data.predicted])
    return pd.DataFrame(values.reshape(len(index), len(labels)), index=index, columns=labels)


def _linear_predictor(
    result: Result, models: Path, new: Any, offset: object, unseen: str
) -> tuple[NDArray[Any], "pd.Index[Any] | None"]:
    """By row, point and any output. A gap matters only to the models that use its variable."""
    if new is None:
        encoded = _training_rows(result, offset)
    else:
        encoded = encode_rows(result, new, offset, unseen, models.selected)
    eta = models.by_point(encoded.linear_predictor(models.coefs))
    if encoded.gaps.names and len(models) > 1:
        by_support = defaultdict(list)
        for k in range(len(models)):
            by_support[models.at(k).selected.tobytes()].append(k)
        for points in by_support.values():
            some = Path.joined([models.at(k) for k in points])
            eta[:, points] = some.by_point(
                encode_rows(result, new, offset, unseen, some.selected).linear_predictor(some.coefs)
            )
    return eta, encoded.index


def prediction_type(result: Result, kind: object, *of_survival: str) -> str:
    """`of_survival` has any further types that the caller offers for a Cox model."""
    family = result.model.family
    kinds = ["response", "link"] if result.data.classes is None else ["response", "link", "class"]
    kinds += ["risk", *of_survival] if family.baseline else []
    return one_of(f"For family={family.name!r}, type", kind, kinds)


def of_type(kind: str, result: Result, models: Path, eta: Floats) -> NDArray[Any]:
    """Any type but the link, from eta by row and point, with any thresholds."""
    family, classes = result.model.family, result.data.classes
    if kind == "risk":
        return family.mean(eta - result.typical_predictor(models))
    if kind == "class" and classes is not None:
        return _labels_for(
            likeliest(family.mean(eta)), np.isnan(eta if eta.ndim == 2 else eta[..., 0]), classes
        )
    return means(result, eta, models)


def means(result: Result, eta: Floats, models: Path) -> Floats:
    """Of eta by row and point. Whether a risk is rescaled depends on the model alone, not on the rows."""
    family = result.model.family
    if result.center is not None and np.abs(typical := result.typical_predictor(models)).max() > _LARGEST_LOG:
        warn(
            "exp(eta) would overflow or vanish, as some predictor lies far from zero. So these risks are "
            "relative to the training means; pass type='risk' to ask for that."
        )
        eta = eta - typical
    values = family.mean(eta)
    if np.isinf(values).any() or (family.baseline and (values[np.isfinite(eta)] == 0).any()):
        remedy = " Use type='risk' or type='link'." if family.baseline else ""
        warn(f"Some predictions overflow or vanish; those rows are far outside the training data.{remedy}")
    return values


def encode_rows(result: Result, new: Any, offset: object, unseen: str, used: Indices) -> Encoded:
    """With the whole offset, from the formula and from the option."""
    data = result.data
    new = new_rows(new, data.encoder)
    encoded = data.encoder.encode(new, one_of("unseen", unseen, ["raise", "baseline"]), used)
    data.encoder.require_order(new, offset, "offset")
    total = _new_offset(data, new, offset, len(encoded.gaps.rows))
    if encoded.offset is not None:
        total += encoded.offset
    if result.model.family.units:  # only on a log scale does minus infinity stand for something
        Gaps(len(total)).scan(total[:, None], ["offset"])
    return replace(encoded, offset=total)


def _training_rows(result: Result, offset: object) -> Encoded:
    refuse("offset", offset is not None, "to the training rows, which have their own")
    with Job().running():
        dataset = result.recall("Predicting without new rows")
    sample = dataset.complete
    index = None if dataset.index is None else dataset.index[dataset.positions]
    return Encoded(sample.matrix, sample.rows, Gaps(sample.n), index, sample.offset)


def survival(result: Result, new: Any, times: object, given: object, offset: object) -> pd.DataFrame:
    if not result.model.family.baseline:
        raise ValueError("survival() needs a model with family='cox'; use predict().")
    baseline = lookup.baseline(result)
    when = (
        np.unique(baseline.times) if times is None else np.array(as_numbers(times, "times"), float, ndmin=1)
    )
    earliest = -np.inf if (baseline.times <= 0).any() else 0  # start-stop times may have any origin
    if when.ndim > 1 or not (when >= earliest).all():
        raise ValueError(
            f"times must be one time or a sequence, none negative or missing; got {times!r:.60}."
        )
    new = new_rows(new, result.data.encoder, strata=baseline.names)
    eta = pd.Series(predict(result, new, None, None, "link", offset, "raise"))
    strata = _strata(result, new, baseline.names, len(eta))
    if baseline.names is not None and (unknown := (strata >= 0) & ~baseline.was_observed(strata)).any():
        named = listing([baseline.names[k] for k in np.unique(strata[unknown])])
        warn(f"No training row of the stratum {named} had weight, so it has no curve. Its rows get NaN.")
        strata = np.where(unknown, -1, strata)
    if times is not None and baseline.last_times is not None and (strata >= 0).any() and len(when):
        last = baseline.last_times[strata[strata >= 0]].min()
        if when.max() > last:
            row = "training row" if baseline.names is None else "training row of some stratum"
            warn(
                f"No {row} was observed after time "
                f"{last:g}, so nothing is known of survival at {when.max():g}. The curve was held level."
            )
    require_room(len(eta), len(when), "The table of survival curves")
    hazards = baseline.hazards(eta.to_numpy(), strata, np.broadcast_to(when, (len(eta), len(when))))
    if given is not None:
        survived = _times_survived(given, new, len(eta), earliest)
        hazards = np.maximum(hazards - baseline.hazards(eta.to_numpy(), strata, survived[:, None]), 0)
    return pd.DataFrame(np.exp(-hazards), eta.index, pd.Index(when, name="time"))


def _times_survived(given: Any, new: Any, n: int, earliest: float) -> Floats:
    values = np.full(n, given) if np.ndim(given) == 0 and not isinstance(given, str) else given
    times = row_vector(values, "given", n, as_frame(new, "new") if is_table(new) else None)
    if not (times >= earliest).all():
        raise ValueError(
            f"given must be a time, or one for each row, none negative or missing; got {given!r:.60}."
        )
    return times


def _strata(result: Result, new: Any, names: list[str] | None, n: int) -> Indices:
    if new is not None:
        return stratum_numbers(result.data.encoder, new, names, n)
    with Job().running():
        times = result.recall("Predicting without new rows").complete.survival
    assert times is not None
    return times.strata


def per_row(data: Description, dataset: Dataset, values: NDArray[Any], name: str) -> Any:
    """Values of the complete training rows, with their labels if they have any."""
    return values if dataset.index is None else labelled(data, values, dataset.index[dataset.positions], name)


def labelled(data: Description, values: NDArray[Any], index: "pd.Index[Any]", name: str) -> Any:
    if values.ndim == 1:
        return pd.Series(values, index, name=name)
    return pd.DataFrame(values, index, data.predicted)


def _new_offset(data: Description, new: Any, offset: object, n: int) -> Floats:
    trained, frame = data.offset, as_frame(new, "new") if is_table(new) else None
    if trained is False:
        refuse("offset", offset is not None, "to a model that was fitted without offset=")
        return np.zeros(n)
    if offset is None and (frame is None or trained is True or trained not in frame.columns):
        column = "" if trained is True else f", or give new a column {trained!r}"
        raise ValueError(f"The model has an offset, so the new rows need one: pass offset={column}.")
    values = row_vector(trained if offset is None else offset, "offset", n, frame)
    Gaps(n).scan_offset(values, "offset", True)
    return values


def _labels_for(best: Indices, missing: Mask, classes: tuple[Any, ...]) -> NDArray[Any]:
    labels = pd.Series(classes)
    if missing.any():
        return np.where(missing, np.nan, labels.to_numpy(dtype=object)[best])
    return np.asarray(labels.to_numpy()[best])
