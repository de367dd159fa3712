"""The smooth part of the standardised problem, on a design or on its cross-products."""

from abc import ABC, abstractmethod

import numpy as np

from .._core.losses import Gaussian
from .._core.objective import GramObjective, LossObjective, Objective
from .._design.sample import Sample
from .._design.scaling import Scaling
from .._design.scatter import Scatter
from .._types import Floats, Indices
from .model import Model


class Smooth(ABC):
    """The loss as a function of the standardised coefficients. A pull is minus its gradient."""

    scaling: Scaling
    n: int
    level: float  # taken off the response beforehand, and so owed to the intercept

    @abstractmethod
    def objective(self, columns: Indices) -> Objective:
        """The loss with every other coefficient at zero, valid until the next call."""

    @abstractmethod
    def pulls(self, columns: Indices, coefs: Floats, scores: Floats) -> Floats:
        """The pull on every column, for each row of what a solver returned."""


class LossOnDesign(Smooth):
    def __init__(self, sample: Sample, model: Model) -> None:
        self.design = sample.design(model.intercept, model.standardize)
        self.scaling, self.n, self.shares = self.design.scaling, sample.n, sample.shares
        y = sample.y - sample.offset
        # Measured from one of its own values, a constant response is exactly zero.
        origin = y[np.argmax(self.shares)]
        self.level = float(origin + self.shares @ (y - origin)) if model.intercept else 0.0
        self.loss, self.offset = Gaussian(y - self.level, self.shares), np.zeros(sample.n)

    def objective(self, columns: Indices) -> Objective:
        return LossObjective(self.design.columns(columns), self.loss, self.offset)

    def pulls(self, columns: Indices, coefs: Floats, scores: Floats) -> Floats:
        return self.design.products(scores)


class LeastSquaresOnGram(Smooth):
    """Solves and certifies without touching the rows again."""

    def __init__(self, scatter: Scatter, n: int, model: Model) -> None:
        mean, products = scatter.mean, scatter.covariance
        variance = np.diagonal(products)[:-1]
        self.scaling = Scaling.from_moments(mean[:-1], variance, model.intercept, model.standardize)
        self.n, self.level = n, float(mean[-1]) if model.intercept else 0.0
        if not model.intercept:
            products = products + np.outer(mean, mean)
        multiplier = self.scaling.multiplier
        self._gram = np.zeros_like(products)
        self._gram[0, 0] = multiplier[0]
        self._gram[1:, 1:] = products[:-1, :-1] * np.outer(multiplier[1:], multiplier[1:])
        self._correlation = np.append(0.0, products[-1, :-1]) * multiplier
        self._null_value = max(float(products[-1, -1]), 0) / 2

    def objective(self, columns: Indices) -> Objective:
        gram = self._gram if len(columns) == len(self._gram) else self._gram[columns].take(columns, axis=1)
        return GramObjective(gram, self._correlation[columns], self._null_value)

    def pulls(self, columns: Indices, coefs: Floats, scores: Floats) -> Floats:
        used = coefs.any(axis=0)
        pulls: Floats = self._correlation - coefs[:, used] @ self._gram[columns[used]]
        return pulls


def suits_gram(sample: Sample, model: Model) -> bool:
    """Whether the cross-products cost less than the passes over the rows that they save."""
    n, p = sample.n, sample.p
    return isinstance(sample.matrix, np.ndarray) and n > p and (p <= 1000 or n >= 4 * p or model.alpha == 0)


def scatter_of(sample: Sample) -> Scatter:
    assert isinstance(sample.matrix, np.ndarray)
    return Scatter.of(sample.matrix, sample.rows, sample.y - sample.offset, sample.weights)


def standardize(sample: Sample, model: Model) -> Smooth:
    if suits_gram(sample, model):
        return LeastSquaresOnGram(scatter_of(sample), sample.n, model)
    return LossOnDesign(sample, model)
