"""Refuses a response whose outcomes leave nothing to fit."""

import numpy as np

from .._input.dataset import Dataset
from .._model.model import Model


def check_response(dataset: Dataset, model: Model) -> None:
    response, y = dataset.response, dataset.complete.y
    model.family.check(y, response.name)
    if response.labels is not None:
        model.family.check_responses(dataset.sample, model.intercept, response.labels)
    if dataset.complete.survival is not None and not y[dataset.counted].any():
        raise ValueError(
            f"{response.name!r} has no events in the rows used, so there is nothing to fit. Check that an "
            "event is 1 or True, and which rows were dropped or have no weight."
        )
    if dataset.n_clusters == 1:
        raise ValueError("All the rows are in one cluster; give cluster a column with many values.")
    if dataset.strata is not None and len(dataset.strata) == dataset.complete.n_obs:
        raise ValueError(
            "Every row is a stratum of its own, so no event has another row to be compared with. Give "
            "strata() a column with few values."
        )
    if model.family.rarest(y[dataset.counted]) == 0:
        only = int(y[dataset.counted[0]])
        found = "only zeros" if response.classes is None else f"a single class, {response.classes[only]!r},"
        raise ValueError(
            f"{response.name!r} has {found} in the rows used, so the model has no finite intercept. "
            "Check the response, and which rows were dropped or have no weight."
        )


def require_weight_in_every_class(dataset: Dataset) -> None:
    classes = dataset.response.classes
    y, weights = dataset.complete.y, dataset.complete.weights
    if classes is None or not (dataset.response.labels or dataset.response.is_ordered):
        return
    weights = weights @ y if y.ndim > 1 else np.bincount(y.astype(np.intp), weights).astype(float)
    if not weights.all():
        raise ValueError(
            f"Every row of the class {classes[int(np.argmin(weights))]!r} has zero weight, so the model has "
            "no finite intercept. Leave those rows out."
        )
