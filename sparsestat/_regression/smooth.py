"""The smooth part of the standardised problem, on a design or on its cross-products."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array, issparse

from .._core.columns import Columns
from .._core.objective import GramObjective, LossObjective, Objective, RootObjective
from .._design.base import Design
from .._design.sample import Sample
from .._design.scaling import Scaling
from .._design.scatter import Scatter
from .._types import Floats, Indices
from .families import GAUSSIAN, ZERO_RESIDUAL, Family, Lq, Quantile, SquareRoot, rounding
from .model import MAX_ITER, Model
from .programs import quantile_program
from .solvers import solve_unpenalised

# As a share of the null model's, a residual that gradient steps would take too long to tell from zero.
_ZERO_RESIDUAL_FOR_PIS2TA = 1e-4


class Smooth(ABC):
    """The loss as a function of the standardised coefficients. A pull is minus its gradient."""

    family: Family = GAUSSIAN
    scaling: Scaling
    n: int
    width = 1  # the number of responses
    level: Any  # of each response: taken off beforehand, and so owed to the intercept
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
        return self._rounding / loss if isinstance(self.family, Lq) else self._rounding

    def in_data_units(self, columns: Indices, coefs: Floats) -> "csr_array[np.float64]":
        """Rows of standardised coefficients on the ascending `columns`, of which the first is 0."""
        coefs = coefs * self.scaling.multiplier[columns]
        coefs[:, 0] += np.resize(self.level, len(coefs)) - coefs @ self.scaling.center[columns]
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
    def __init__(self, sample: Sample, model: Model, design: Design) -> None:
        self.design, self.scaling = design, design.scaling
        self.family, self.n, self.shares = model.family, sample.n, sample.shares
        self._loss, self._offset, self.level, self.y, self._rounding = self.family.setup(
            sample, model.intercept, model.tau
        )
        self.boundary = self.family.boundary(sample.y)
        if isinstance(self.family, Lq):
            residual = float(self.shares @ np.abs(self.y) ** self.family.power) ** (1 / self.family.power)
            self.zero_loss = max(ZERO_RESIDUAL * residual, 1e-150)
            if model.solver == "pis2ta":
                mu = (model.solver_options["mu"] or np.inf) / np.sqrt(self.n)
                self.zero_loss = max(self.zero_loss, min(mu, _ZERO_RESIDUAL_FOR_PIS2TA * residual))

    def objective(self, columns: Indices) -> Objective:
        return self.objective_on(self.design.columns(columns))

    def objective_on(self, columns: Columns) -> Objective:
        objective = self.plain_objective(columns)
        return RootObjective(objective, self.zero_loss) if isinstance(self.family, SquareRoot) else objective

    def pulls(self, columns: Indices, coefs: Floats, scores: Floats) -> Floats:
        return self.design.products(scores)

    def plain_objective(self, columns: Columns) -> Objective:
        """For the square-root loss, that of least squares."""
        return LossObjective(columns, self._loss, self._offset)

    def residuals(self, columns: Indices, coefs: Floats) -> Floats:
        return self.y - self.design.columns(columns).times(coefs)

    def fit_freely(self, columns: Indices) -> tuple[Floats, Floats, float]:
        if not isinstance(self.family, Quantile):
            return super().fit_freely(columns)
        on_columns, norm = self.design.columns(columns), self.scaling.norm[columns]
        program = quantile_program(on_columns, norm, self.y, self.shares, self.family, MAX_ITER)
        _, duals, coefs, _ = program.run(0, parametric=False)
        return coefs, -duals, self.objective_on(on_columns).value_at(coefs)


class ResponsesOnDesign(Smooth):
    """Several responses, whose losses add. Coefficients and scores have a row for each."""

    def __init__(self, sample: Sample, model: Model, design: Design) -> None:
        self.parts = [LossOnDesign(one, model, design) for one in sample.responses()]
        self.design, self.scaling, self.family, self.n = design, design.scaling, model.family, sample.n
        self.width, self.level = len(self.parts), np.array([part.level for part in self.parts])
        self._rounding = sum(part._rounding for part in self.parts)

    def objective(self, columns: Indices) -> Objective:
        raise TypeError("each response has its own objective")

    def pulls(self, columns: Indices, coefs: Floats, scores: Floats) -> Floats:
        """The norm of each column's pulls."""
        return np.array([np.linalg.norm(self.design.products(rows), axis=0) for rows in scores])

    def fit_freely(self, columns: Indices) -> tuple[Floats, Floats, float]:
        coefs, scores, losses = zip(*(part.fit_freely(columns) for part in self.parts), strict=True)
        return np.array(coefs), np.array(scores), sum(losses)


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
    dense_least_squares = model.family == GAUSSIAN and not issparse(sample.matrix) and sample.y.ndim == 1
    return dense_least_squares and n > p and (p <= 1000 or 4 * p <= min(n, 10_000) or model.alpha == 0)


def scatters(sample: Sample, labels: Indices) -> list[Scatter]:
    """One for each of the labels, which count from 0."""
    assert not isinstance(sample.matrix, csc_array)
    parts = Scatter.of_parts(sample.matrix, sample.rows, sample.y - sample.offset, sample.weights, labels)
    return [parts[label] for label in range(len(parts))]


def standardize(sample: Sample, model: Model) -> Smooth:
    if suits_gram(sample, model):
        return LeastSquaresOnGram(scatters(sample, np.zeros(sample.n, dtype=np.intp))[0], sample.n, model)
    kind = LossOnDesign if sample.y.ndim == 1 else ResponsesOnDesign
    return kind(sample, model, sample.design(model.intercept, model.standardize))
