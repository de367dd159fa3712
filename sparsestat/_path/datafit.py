"""The smooth part of the standardised problem, on a design or on its cross-products."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array, issparse

from .._core.losses.base import Loss
from .._core.losses.glm import GaussianLoss
from .._core.losses.multi_output import MultiResponseLoss
from .._core.matrix.columns import Columns
from .._core.objectives.coupled import CoupledObjective
from .._core.objectives.objective import GramObjective, LossObjective, Objective, RootObjective
from .._design.cross_products import CrossProducts
from .._design.design import Design
from .._design.sample import Sample
from .._design.scaling import Scaling
from .._families.base import Family, rounding
from .._families.glm import Cox, Multinomial
from .._families.registry import GAUSSIAN, ZERO_RESIDUAL, Lq, Quantile, SquareRoot
from .._model.path import Path
from .._model.solver_specs import solve_unpenalised
from .._model.spec import MAX_ITER, Model
from .._model.structure import PenaltyStructure, as_coordinates
from .._types import Floats, Indices, Mask
from .programs import quantile_program

# As a share of the null model's, a residual that gradient steps would take too long to tell from zero.
_ZERO_RESIDUAL_FOR_PIS2TA = 1e-4


class Datafit(ABC):
    """The loss as a function of the standardised coefficients."""

    family: Family = GAUSSIAN
    scaling: Scaling
    n: int
    observations: float  # see `Family.observations`
    _curvature = 1.0  # the family's own, for these rows
    structure: PenaltyStructure
    needs_blocks = False  # whether only the solver for blocks can minimise it
    y_offset: Any  # of each response: taken off beforehand, and so owed to the intercept
    zero_loss = -np.inf  # at or below which the loss has no gradient
    _rounding: float
    _model: Model

    @abstractmethod
    def objective(self, columns: Indices) -> Objective:
        """The loss with every other coefficient at zero, valid until the next call."""

    @abstractmethod
    def neg_grads(self, columns: Indices, coefs: Floats, scores: Floats) -> Floats:
        """The gradient on every column, for each row of what a solver returned and within it each output."""

    @abstractmethod
    def cross_products(self, columns: Indices) -> Floats:
        """Z'WZ on these columns, for weights that sum to one."""

    def rounding(self, loss: float) -> float:
        """Where the loss has this value, a smaller gradient on a column of unit norm may be zero."""
        return self._rounding / loss if isinstance(self.family, Lq) else self._rounding

    def curvature_at(self, loss: float) -> float:
        """The typical second derivative in the linear predictor, where the loss has this positive value."""
        scale = self.family.response_scale(loss, self.structure.width)
        return float(self._curvature * scale ** (self.family.units - 2))

    def at_last_point(self, path: Path, kept: Indices) -> tuple[Indices, Floats, Floats]:
        """The point's columns together with `kept`, its coordinates on those, and its gradients."""
        scaling, stored = self.scaling, path.coefs[-path.width :].toarray()
        columns = np.union1d(np.flatnonzero(stored.any(axis=0)), kept)
        rows = stored[:, columns] / np.where(scaling.live, scaling.multiplier, 1)[columns]
        rows[:, 0] += (stored @ scaling.center - self.y_offset) * scaling.live[0]
        coefs, objective = as_coordinates(rows), self.objective(columns)
        objective.value_at(coefs)
        return columns, coefs, self.neg_grads(columns, coefs[None], objective.scores()[None])

    def in_data_units(self, columns: Indices, coefs: Floats) -> "csr_array[np.float64]":
        """Rows of standardised coefficients on the ascending `columns`, of which the first is 0."""
        coefs = coefs * self.scaling.multiplier[columns]
        coefs[:, 0] += np.resize(self.y_offset, len(coefs)) - coefs @ self.scaling.center[columns]
        coefs[:, 0] *= self.scaling.live[0]  # Cox's columns are centred, though it has no intercept
        at = np.flatnonzero(coefs != 0)
        parts = (
            coefs.take(at),
            columns[at % len(columns)],
            np.searchsorted(at, np.arange(len(coefs) + 1) * len(columns)),
        )
        return csr_array(parts, shape=(len(coefs), len(self.scaling.center)))

    def fit_freely(self, columns: Indices, bounded: bool = False) -> tuple[Floats, Floats, float]:
        """The coefficients, scores and loss of these columns alone, with no penalty."""
        objective, m = self.objective(columns), len(columns) * self.structure.width
        start = objective.value_at(np.zeros(m))
        if not start < 1e280:
            raise ValueError("The loss overflows before any fitting. An offset is on the log scale here.")
        penalty = None
        if bounded or self.needs_blocks:
            free = np.zeros(len(self.scaling.center))
            penalty = self.structure.penalty(self._model.auxiliary("lasso", self.family, 1), free, columns)
        return solve_unpenalised(self.family, objective, m, self.rounding(start), penalty)

    def has_vanished(self, scores: Floats) -> Mask:
        """For each row of scores under a penalty on blocks, whether some residual has reached zero."""
        return np.zeros(len(scores), dtype=bool)


class LossOnDesign(Datafit):
    _loss: Loss

    def __init__(self, sample: Sample, model: Model, design: Design) -> None:
        self.design, self.scaling, self._model = design, design.scaling, model
        self.family, self.n, self.norm_weights = model.family, sample.n, sample.norm_weights
        self.structure = PenaltyStructure(model, self.scaling, sample.y[0].size)
        self.observations, self._curvature = self.family.observations(sample), self.family.curvature(sample)
        self.boundary = self.family.boundary(sample.y)
        if self.structure.width > 1 and not isinstance(self.family, Multinomial):
            setups = [self.family.setup(one, model.intercept, model.tau) for one in sample.responses()]
            _, offsets, levels, ys, roundings = zip(*setups, strict=True)
            self._offset, self.y_offset, self.y = np.concatenate(offsets), np.array(levels), np.array(ys)
            self._loss, self._rounding = MultiResponseLoss(self.y, self.norm_weights, None), sum(roundings)
        else:
            self._loss, self._offset, self.y_offset, self.y, self._rounding = self.family.setup(
                sample, model.intercept, model.tau
            )
        self._is_rooted = isinstance(self.family, SquareRoot)
        if isinstance(self.family, Lq):
            self._smooth_the_root(model)
        self.needs_blocks = self._loss.coupled and not isinstance(self.family, Cox)

    def _smooth_the_root(self, model: Model) -> None:
        ys, power = np.atleast_2d(self.y), self.family.power
        residuals = (np.abs(ys) ** power @ self.norm_weights) ** (1 / power)
        floors = np.maximum(ZERO_RESIDUAL * residuals, 1e-150)
        self.zero_loss = float(floors.sum())
        if model.solver == "pis2ta":
            mu = (model.solver_options["mu"] or np.inf) / np.sqrt(self.n)
            self.zero_loss = max(self.zero_loss, min(mu, _ZERO_RESIDUAL_FOR_PIS2TA * residuals[0]))
        if self._is_rooted and self.structure.has_blocks:
            self._loss, self._is_rooted = MultiResponseLoss(ys, self.norm_weights, floors), False

    def cross_products(self, columns: Indices) -> Floats:
        squares = GaussianLoss(np.zeros(self.n), self.norm_weights)
        return LossObjective(self.design.columns(columns), squares, np.zeros(self.n)).whole_hessian()

    def objective(self, columns: Indices) -> Objective:
        return self.objective_on(self.design.columns(columns))

    def objective_on(self, columns: Columns) -> Objective:
        objective = self.plain_objective(columns)
        return RootObjective(objective, self.zero_loss) if self._is_rooted else objective

    def neg_grads(self, columns: Indices, coefs: Floats, scores: Floats) -> Floats:
        return self.design.products(scores.reshape(-1, self.n))

    def plain_objective(self, columns: Columns) -> Objective:
        """For the square-root loss of single coefficients, that of least squares."""
        return (CoupledObjective if self._loss.coupled else LossObjective)(columns, self._loss, self._offset)

    def has_vanished(self, scores: Floats) -> Mask:
        if not isinstance(self.family, Lq):
            return super().has_vanished(scores)
        # A norm's gradient has a dual norm of one, except where the norm is smoothed.
        dual = self.family.power / (self.family.power - 1)
        sizes = (
            np.abs(scores.reshape(len(scores), -1, self.n) / self.norm_weights) ** dual @ self.norm_weights
        )
        return np.asarray((sizes < 1 - 1e-3).any(axis=1))

    def residuals(self, columns: Indices, coefs: Floats) -> Floats:
        return np.asarray(self.y - self.design.columns(columns).times(coefs))

    def fit_freely(self, columns: Indices, bounded: bool = False) -> tuple[Floats, Floats, float]:
        if not isinstance(self.family, Quantile):
            return super().fit_freely(columns, bounded)
        on_columns, norm = self.design.columns(columns), self.scaling.norm[columns]
        program = quantile_program(on_columns, norm, self.y, self.norm_weights, self.family, MAX_ITER)
        _, duals, coefs, _ = program.run(0, parametric=False)
        return coefs, -duals, self.objective_on(on_columns).value_at(coefs)


class LeastSquaresOnGram(Datafit):
    """Solves and certifies without touching the rows again."""

    # If the cross-products was pooled from those of the folds: each row's fold, and each fold's
    # cross-products.
    labels: Indices = np.empty(0, dtype=np.intp)
    parts: list[CrossProducts] | None = None

    def __init__(self, products_of_rows: CrossProducts, n: int, model: Model) -> None:
        mean, products = products_of_rows.mean, products_of_rows.covariance
        variance = np.diagonal(products)[:-1]
        self.scaling = Scaling.from_moments(mean[:-1], variance, model.intercept, model.scales_columns)
        self._model, self.structure = model, PenaltyStructure(model, self.scaling, 1)
        self.n, self.y_offset = n, float(mean[-1]) if model.intercept else 0.0
        self.observations = n
        if not model.intercept:
            products = products + np.outer(mean, mean)
        multiplier = self.scaling.multiplier
        self._gram = np.zeros_like(products)
        self._gram[0, 0] = multiplier[0]
        self._gram[1:, 1:] = products[:-1, :-1] * np.outer(multiplier[1:], multiplier[1:])
        self._correlation = np.append(0.0, products[-1, :-1]) * multiplier
        self._null_value = max(float(products[-1, -1]), 0) / 2
        self._rounding = rounding(np.sqrt(2 * self._null_value), self.y_offset)

    def cross_products(self, columns: Indices) -> Floats:
        return self._gram[np.ix_(columns, columns)]

    def objective(self, columns: Indices) -> Objective:
        gram = self._gram if len(columns) == len(self._gram) else self._gram[columns].take(columns, axis=1)
        return GramObjective(gram, self._correlation[columns], self._null_value)

    def neg_grads(self, columns: Indices, coefs: Floats, scores: Floats) -> Floats:
        used = coefs.any(axis=0)
        neg_grads: Floats = self._correlation - coefs[:, used] @ self._gram[columns[used]]
        return neg_grads


def suits_gram(sample: Sample, model: Model) -> bool:
    """Whether the cross-products cost less than the passes over the rows that they save."""
    n, p = sample.n, sample.p
    dense_least_squares = model.family == GAUSSIAN and not issparse(sample.matrix) and sample.y.ndim == 1
    return dense_least_squares and n > p and (p <= 1000 or 4 * p <= min(n, 10_000) or model.alpha == 0)


def cross_products_by_label(sample: Sample, labels: Indices) -> list[CrossProducts]:
    """One for each of the labels, which count from 0."""
    assert not isinstance(sample.matrix, csc_array)
    parts = CrossProducts.of_parts(
        sample.matrix, sample.rows, sample.y - sample.offset, sample.weights, labels
    )
    return [parts[label] for label in range(len(parts))]


def suits_parts(sample: Sample, model: Model, count: int) -> bool:
    """Whether to keep the cross-products of each of `count` folds, which must not take much more than X."""
    is_small = count * sample.p <= sample.n or count * sample.p**2 <= 1 << 17
    return suits_gram(sample, model) and is_small and count <= 50


def make_datafit(sample: Sample, model: Model, labels: Indices | None = None) -> Datafit:
    """Given the `labels` of folds that suit it, one pass serves the whole sample and the folds."""
    if not suits_gram(sample, model):
        return LossOnDesign(sample, model, sample.design(model.intercept, model.scales_columns))
    parts = cross_products_by_label(sample, np.zeros(sample.n, dtype=np.intp) if labels is None else labels)
    with np.errstate(over="ignore", invalid="ignore"):  # `Scaling` names the columns at fault
        whole = CrossProducts.pooled(parts)
    datafit = LeastSquaresOnGram(whole, sample.n, model)
    if labels is not None:
        datafit.labels, datafit.parts = labels, parts
    return datafit
