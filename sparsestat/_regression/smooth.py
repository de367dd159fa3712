"""The smooth part of the standardised problem, on a design or on its cross-products."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.sparse import csr_array

from .._core.columns import Columns
from .._core.objective import GramObjective, LossObjective, Objective, RootObjective
from .._design.sample import Sample
from .._design.scaling import Scaling
from .._design.scatter import Scatter
from .._types import Floats, Indices
from .families import GAUSSIAN, Family, SquareRoot, rounding
from .model import Model
from .solvers import solve_unpenalised

# As a share of the null model's, a residual below which the square-root loss's gradient is mostly rounding,
# and one that gradient steps would take too long to tell from zero.
_ZERO_RESIDUAL, _ZERO_RESIDUAL_FOR_PIS2TA = 1e-7, 1e-4


class Smooth(ABC):
    """The loss as a function of the standardised coefficients. A pull is minus its gradient."""

    family: Family = GAUSSIAN
    scaling: Scaling
    n: int
    level: float  # taken off the response beforehand, and so owed to the intercept
    zero_loss = -np.inf  # at or below which the loss has no gradient
    _rounding: float

    @abstractmethod
    def objective(self, columns: Indices) -> Objective:
        """The loss with every other coefficient at zero, valid until the next call."""

    @abstractmethod
    def pulls(self, columns: Indices, coefs: Floats, scores: Floats) -> Floats:
        """The pull on every column, for each row of what a solver returned."""

    def rounding(self, loss: float) -> float:
        """Where the loss has this value, a smaller pull on a column of unit norm may be zero."""
        return self._rounding / loss if isinstance(self.family, SquareRoot) else self._rounding

    def in_data_units(self, columns: Indices, coefs: Floats) -> "csr_array[np.float64]":
        """Rows of standardised coefficients on the ascending `columns`, of which the first is 0."""
        coefs = coefs * self.scaling.multiplier[columns]
        coefs[:, 0] += self.level - coefs @ self.scaling.center[columns]
        rows, at = np.nonzero(coefs)
        starts = np.searchsorted(rows, np.arange(len(coefs) + 1))
        return csr_array((coefs[rows, at], columns[at], starts), shape=(len(coefs), len(self.scaling.center)))

    def fit_freely(self, columns: Indices) -> tuple[Floats, Floats, float]:
        """The coefficients, scores and loss of these columns alone, with no penalty."""
        objective = self.objective(columns)
        start = objective.value_at(np.zeros(len(columns)))
        if not start < 1e280:
            raise ValueError("The loss overflows before any fitting. An offset is on the log scale here.")
        return solve_unpenalised(self.family, objective, len(columns), self.rounding(start))


class LossOnDesign(Smooth):
    def __init__(self, sample: Sample, model: Model) -> None:
        self.design = sample.design(model.intercept, model.standardize)
        self.family, self.scaling, self.n, self.shares = (
            model.family,
            self.design.scaling,
            sample.n,
            sample.shares,
        )
        self._loss, self._offset, self.level, self._rounding = self.family.setup(
            sample, model.intercept, model.tau
        )
        self.boundary = self.family.boundary(sample.y)
        if isinstance(self.family, SquareRoot):
            residual = np.sqrt(2 * self._loss.at(self._offset)[0])
            self.zero_loss = max(_ZERO_RESIDUAL * residual, 1e-150)
            if model.solver == "pis2ta":
                mu = (model.solver_options["mu"] or np.inf) / np.sqrt(self.n)
                self.zero_loss = max(self.zero_loss, min(mu, _ZERO_RESIDUAL_FOR_PIS2TA * residual))

    def objective(self, columns: Indices) -> Objective:
        return self.objective_on(self.design.columns(columns))

    def objective_on(self, columns: Columns) -> Objective:
        objective = LossObjective(columns, self._loss, self._offset)
        return RootObjective(objective, self.zero_loss) if isinstance(self.family, SquareRoot) else objective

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
        self._rounding = rounding(np.sqrt(2 * self._null_value), self.level)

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
    dense_least_squares = model.family == GAUSSIAN and isinstance(sample.matrix, np.ndarray)
    return dense_least_squares and n > p and (p <= 1000 or n >= 4 * p or model.alpha == 0)


def scatter_of(sample: Sample) -> Scatter:
    assert isinstance(sample.matrix, np.ndarray)
    return Scatter.of(sample.matrix, sample.rows, sample.y - sample.offset, sample.weights)


def standardize(sample: Sample, model: Model) -> Smooth:
    if suits_gram(sample, model):
        return LeastSquaresOnGram(scatter_of(sample), sample.n, model)
    return LossOnDesign(sample, model)
