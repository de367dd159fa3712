"""How well held-out rows are predicted."""

from collections.abc import Callable

import numpy as np

from .._design.sample import Sample
from .._families.base import Family
from .._model.path import Path
from .._types import Floats, Indices

NAMES = {
    "deviance": "deviance",
    "mse": "mean squared error",
    "mae": "mean absolute error",
    "class": "misclassification rate",
    "auc": "AUC",
    "concordance": "concordance",
}


def as_error(measure: str, values: Floats) -> Floats:
    """The values with the sign at which smaller is better."""
    return -values if measure in ("auc", "concordance") else values


def held_out_errors(
    measure: str, family: Family, sample: Sample, train: Callable[[], Indices], test: Indices, path: Path
) -> Floats:
    """At each point of a path that was fitted to the rows `train()` of the sample."""
    if not family.needs_training_rows(measure):
        held_out = sample.take(test).merged()
        return family.errors(measure, held_out, path.linear_predictor(held_out))
    both = sample.take(np.append(train(), test))
    return family.errors_beside(measure, both, both.n - len(test), path.linear_predictor(both))
