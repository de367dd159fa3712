"""How well held-out rows are predicted."""

from typing import Any

import numpy as np

from .._design.sample import Sample
from .._families.glm import Cox, Multinomial
from .._model.path import Path
from .._model.spec import Model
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


def evaluate(measure: str, model: Model, test: Sample, eta: Floats) -> Floats:
    """One value for each column of the linear predictors, summed over any third axis of responses."""
    if measure == "concordance":
        return np.array(list(map(Cox.partial_likelihood(test).concordance, np.ascontiguousarray(eta.T))))
    norm_weights = test.norm_weights
    if measure == "auc":
        return np.array(
            [_auc(column, norm_weights * test.y, norm_weights * (1 - test.y)) for column in eta.T]
        )
    if measure == "deviance" and not _has_responses(model, eta):
        return model.family.deviances(test, eta, model.tau)
    by_row = row_errors(measure, model, test, eta)
    assert by_row is not None
    return norm_weights @ by_row


def row_errors(measure: str, model: Model, test: Sample, eta: Floats) -> Floats | None:
    """The errors that `evaluate` averages, by row and column. None if the measure compares rows."""
    if measure in ("auc", "concordance"):
        return None
    if _has_responses(model, eta):
        parts: Any = [row_errors(measure, model, one, eta[..., k]) for k, one in enumerate(test.responses())]
        return np.asarray(np.sum(parts, axis=0))
    if measure == "deviance":
        return model.family.row_deviances(test, eta, model.tau)
    y = test.y[:, None]
    if measure == "class":
        is_wrong = eta.argmax(axis=2) != y.argmax(axis=2) if eta.ndim == 3 else np.where(eta > 0, 1 - y, y)
        return np.asarray(is_wrong, dtype=float)
    with np.errstate(over="ignore"):
        errors = np.abs(y - model.family.mean(eta)) ** (2 if measure == "mse" else 1)
    return np.asarray(errors.sum(axis=2) if eta.ndim == 3 else errors)


def _has_responses(model: Model, eta: Floats) -> bool:
    """Whether a third axis runs over separate responses, and not over classes."""
    return eta.ndim == 3 and not isinstance(model.family, Multinomial)


def added_deviance(model: Model, sample: Sample, train: Indices, test: Indices, path: Path) -> Floats:
    """What the test rows add to the training rows' deviance, over their weight.

    A fold's own risk sets are too small for a partial likelihood (Verweij and van Houwelingen 1993).
    """
    both = sample.take(np.append(train, test))
    eta, trained = path.linear_predictor(both), sample.take(train)
    whole = model.family.deviances(both, eta, None) * both.weights.sum()
    part = model.family.deviances(trained, eta[: len(train)], None) * trained.weights.sum()
    return np.asarray((whole - part) / sample.weights[test].sum())


def _auc(eta: Floats, events: Floats, others: Floats) -> float:
    """The chance that an event ranks above a non-event, with a tie counting half."""
    ranks = np.unique(eta, return_inverse=True)[1]
    events_at, others_at = np.bincount(ranks, events), np.bincount(ranks, others)
    return float(events_at @ (np.cumsum(others_at) - others_at / 2) / (events.sum() * others.sum()))
