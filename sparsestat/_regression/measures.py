"""How well held-out rows are predicted."""

import numpy as np

from .._design.sample import Sample
from .._types import Floats
from .model import Model

NAMES = {
    "deviance": "deviance",
    "mse": "mean squared error",
    "mae": "mean absolute error",
    "class": "misclassification rate",
    "auc": "AUC",
}


def as_error(measure: str, values: Floats) -> Floats:
    """The values with the sign at which smaller is better."""
    return -values if measure == "auc" else values


def evaluate(measure: str, model: Model, test: Sample, eta: Floats) -> Floats:
    """One value for each column of the linear predictors, summed over any third axis of responses."""
    if eta.ndim == 3:
        parts = [evaluate(measure, model, one, eta[..., k]) for k, one in enumerate(test.responses())]
        return np.asarray(np.sum(parts, axis=0))
    y, shares = test.y[:, None], test.shares
    if measure == "deviance":
        return model.family.deviances(test, eta, model.tau)
    if measure == "auc":
        return np.array([_auc(column, shares * test.y, shares * (1 - test.y)) for column in eta.T])
    if measure == "class":
        return shares @ np.where(eta > 0, 1 - y, y)
    with np.errstate(over="ignore"):
        return np.asarray(shares @ np.abs(y - model.family.mean(eta)) ** (2 if measure == "mse" else 1))


def _auc(eta: Floats, events: Floats, others: Floats) -> float:
    """The chance that an event ranks above a non-event, with a tie counting half."""
    ranks = np.unique(eta, return_inverse=True)[1]
    events_at, others_at = np.bincount(ranks, events), np.bincount(ranks, others)
    return float(events_at @ (np.cumsum(others_at) - others_at / 2) / (events.sum() * others.sum()))
