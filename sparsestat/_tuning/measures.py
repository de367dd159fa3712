"""How well held-out rows are predicted."""

from collections.abc import Callable, Iterable

import numpy as np

from .._base.types import Floats, Indices
from .._design.sample import Sample
from .._families.base import Family

NAMES = {
    "deviance": "deviance",
    "mse": "mean squared error",
    "mae": "mean absolute error",
    "class": "misclassification rate",
    "auc": "AUC",
    "concordance": "concordance",
}


def measure_name(measure: str, family: Family) -> str:
    return family.deviance_noun if measure == "deviance" else NAMES[measure]


def as_error(measure: str, values: Floats) -> Floats:
    """The values with the sign at which smaller is better."""
    return -values if measure in ("auc", "concordance") else values


def held_out_errors(
    measure: str,
    family: Family,
    sample: Sample,
    train: Callable[[], Indices],
    test: Indices,
    predictors: Callable[[Sample], Iterable[Floats]],
) -> Floats:
    """A row for each path that was fitted to the rows `train()`, and whose eta `predictors` gives."""
    if not family.needs_training_rows(measure):
        held_out = sample.take(test).merged()
        return np.array([family.errors(measure, held_out, eta) for eta in predictors(held_out)])
    both = sample.take(np.append(train(), test))
    return np.array(
        [family.errors_beside(measure, both, both.n - len(test), eta) for eta in predictors(both)]
    )
