"""How well held-out rows are predicted."""

import numpy as np

from .._design.sample import Sample
from .._types import Floats, Indices
from .likelihoods import Cox, Multinomial
from .model import Model
from .path import Path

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
    if isinstance(model.family, Multinomial) and measure != "deviance":
        return _over_classes(measure, test, model.family.mean(eta))
    if eta.ndim == 3 and not isinstance(model.family, Multinomial):
        parts = [evaluate(measure, model, one, eta[..., k]) for k, one in enumerate(test.responses())]
        return np.asarray(np.sum(parts, axis=0))
    y, shares = test.y[:, None], test.shares
    if measure == "deviance":
        return model.family.deviances(test, eta, model.tau)
    if measure == "concordance":
        return np.array(list(map(Cox.partial_likelihood(test).concordance, np.ascontiguousarray(eta.T))))
    if measure == "auc":
        return np.array([_auc(column, shares * test.y, shares * (1 - test.y)) for column in eta.T])
    if measure == "class":
        return shares @ np.where(eta > 0, 1 - y, y)
    with np.errstate(over="ignore"):
        return np.asarray(shares @ np.abs(y - model.family.mean(eta)) ** (2 if measure == "mse" else 1))


def _over_classes(measure: str, test: Sample, probabilities: Floats) -> Floats:
    if measure == "class":
        return np.asarray(test.shares @ (probabilities.argmax(axis=2) != test.y.argmax(axis=1)[:, None]))
    gaps = np.abs(test.y[:, None] - probabilities)
    return np.asarray(test.shares @ (gaps ** (2 if measure == "mse" else 1)).sum(axis=2))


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
