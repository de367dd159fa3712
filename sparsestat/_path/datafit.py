"""The smooth part of the standardised problem, on a design or on its cross-products."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from .._base.memory import require_room
from .._base.types import Floats, Indices, Mask
from .._core.losses.glm import GaussianLoss
from .._core.matrix.columns import Columns
from .._core.objectives.coupled import CoupledObjective
from .._core.objectives.objective import GramObjective, LossObjective, Objective, RootObjective
from .._core.objectives.sparse_gram import SparseGramObjective
from .._core.penalties.group import GroupPenalty
from .._core.penalties.separable import PiecewisePenalty
from .._design.cross_products import CrossProducts
from .._design.design import Design
from .._design.sample import Sample, dense_columns
from .._design.scaling import Scaling
from .._families.base import Family, rounding
from .._families.gaussian import GAUSSIAN
from .._model.path import Path
from .._model.solver_specs import AUTO, Stopping
from .._model.spec import MAX_ITER, ModelSpec
from .._model.structure import PenaltyStructure, as_coordinates
from .programs import quantile_program

_UNPENALISED_ITERATIONS = 2000  # enough for separated coefficients to run off, and show it
# Least squares works on cross-products up to this many columns, and on more if the matrix is this tall.
# Beyond that, a path touches too few of the columns to pay for them all. Set on the `tall` workload.
_GRAM_COLUMNS, _MOST_GRAM_COLUMNS, _ROWS_PER_GRAM_COLUMN = 1000, 2500, 4
_ROW_COST = 24  # of a loss, in entries of a dense column
# Where Cox's Hessian gives way to a bound. Set on InstEval, with a simulated time.
_LARGE_SUPPORT, _ROWS_PER_ENTRY, _ROWS_PER_COEFFICIENT = 100, 10, 5
_SMALL_PARTS, _MOST_PARTS = 1 << 17, 50  # entries of the folds' cross-products that are always kept; folds


class Datafit(ABC):
    """The loss as a function of the standardised coefficients."""

    family: Family = GAUSSIAN
    scaling: Scaling
    n: int  # the rows that it works on, which may have been merged
    sample_size: int  # the rows before that
    column_entries: float  # that a solver reads for one coefficient
    loss_cost = 0.0  # of one evaluation, in such entries
    observations: float  # see `Family.observations`
    _curvature = 1.0  # the family's own, for these rows
    structure: PenaltyStructure
    needs_blocks = False  # whether only the solver for blocks can minimise it
    y_offset: Any  # of each response: taken off beforehand, and so owed to the intercept
    zero_loss = -np.inf  # at or below which the loss has no gradient
    _rounding: float

    @abstractmethod
    def objective(self, columns: Indices) -> Objective:
        """The loss with every other coefficient at zero, valid until the next call."""

    def bounds_its_hessian(self, support: int) -> bool:
        """Whether a support of this size is better solved with `bounded_objective`."""
        return False

    def bounded_objective(self, columns: Indices) -> Objective:
        """As `objective`, but its Hessian may be only an upper bound."""
        return self.objective(columns)

    @abstractmethod
    def neg_grads(self, columns: Indices, coefs: Floats, scores: Floats) -> Floats:
        """The gradient on every column, for each row of what a solver returned and within it each output."""

    @abstractmethod
    def cross_products(self, columns: Indices) -> Floats:
        """Z'WZ on these columns, for weights that sum to one."""

    def rounding(self, loss: float) -> float:
        """Where the loss has this value, a smaller gradient on a column of unit norm may be zero."""
        return self.family.rounding_at(self._rounding, loss)

    def curvature_at(self, loss: float) -> float:
        """The typical second derivative in the linear predictor, where the loss has this positive value."""
        scale = self.family.response_scale(loss, self.structure.width)
        return float(self._curvature * scale ** (self.family.units - 2))

    def at_last_point(self, path: Path, kept: Indices) -> tuple[Indices, Floats, Floats]:
        """The point's columns together with `kept`, its coordinates on those, and its gradients."""
        last = path.at(len(path) - 1)
        columns = np.union1d(last.selected + 1, kept)
        coefs, objective = self.coordinates(last, columns)[0], self.objective(columns)
        objective.value_at(coefs)
        return columns, coefs, self.neg_grads(columns, coefs[None], objective.scores()[None])

    def coordinates(self, path: Path, columns: Indices) -> Floats:
        """The core's coefficients, by point. The ascending `columns` include 0, and all that are used."""
        scaling, stored = self.scaling, dense_columns(path.coefs, columns)
        rows = stored / np.where(scaling.live, scaling.multiplier, 1)[columns]
        rows[:, 0] += (stored @ scaling.center[columns] - np.resize(self.y_offset, len(rows))) * scaling.live[
            0
        ]
        return as_coordinates(rows.reshape(len(path), path.width, len(columns)))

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
        penalty = self.structure.constraints(columns, np.zeros(m)) if bounded or self.needs_blocks else None
        return solve_unpenalised(self.family, objective, m, self.rounding(start), penalty)

    def has_vanished(self, scores: Floats) -> Mask:
        """For each row of scores under a penalty on blocks, whether some residual has reached zero."""
        return np.zeros(len(scores), dtype=bool)


def solve_unpenalised(
    family: Family, objective: Objective, m: int, tolerance: float, penalty: PiecewisePenalty | None = None
) -> tuple[Floats, Floats, float]:
    """The m coefficients, the scores and the loss at the objective's minimum.

    A `penalty` has factors of zero, and is there for its bounds or its blocks.
    """
    penalty = penalty or PiecewisePenalty([(0, 1, 0)], 1.0, np.zeros(m))
    stopping = Stopping(1.0, tolerance, _UNPENALISED_ITERATIONS)
    solver = AUTO.make(stopping, family, isinstance(penalty, GroupPenalty), n=0, seed=0)
    solver.attach(objective, penalty, np.empty(0, dtype=np.intp), np.zeros(m))
    coefs, scores, losses, _ = solver.run(np.zeros(1), -np.inf, m)
    return coefs[0], scores[0], float(losses[0])


class LossOnDesign(Datafit):
    def __init__(self, sample: Sample, model: ModelSpec, design: Design, whole: Sample | None = None) -> None:
        """`whole` is the sample before any rows were merged."""
        whole = whole or sample
        self.sample_size, self.column_entries = whole.n, design.pass_cost / len(design.scaling.center)
        self.design, self.scaling, self.loss_cost = design, design.scaling, _ROW_COST * sample.n
        self.family, self.n, self.norm_weights = model.family, sample.n, sample.norm_weights
        self.structure = PenaltyStructure(model, self.scaling, sample.y[0].size)
        self.observations, self._curvature = self.family.observations(whole), self.family.curvature(sample)
        self.boundary = self.family.boundary(sample.y)
        setup = self.family.setup(sample, model.intercept, self.structure.has_blocks)
        self._loss, self._offset, self._is_rooted = setup.loss, setup.offset, setup.needs_root
        self.y_offset, self.y, self._rounding = setup.y_offset, setup.y, setup.rounding
        self.zero_loss = setup.zero_loss
        if setup.needs_root:
            null_loss = float(np.sqrt(self.norm_weights @ self.y**2))
            self.zero_loss = max(self.zero_loss, model.solver.zero_loss(null_loss, self.n))
        self.needs_blocks = self._loss.coupled and not self.family.absorbs_intercept

    def cross_products(self, columns: Indices) -> Floats:
        remedy = "End the path sooner with max_size, or use the lasso."
        require_room(
            len(columns), len(columns), "This method needs dense cross-products, and they", 2, remedy=remedy
        )
        squares = GaussianLoss(np.zeros(self.n), self.norm_weights)
        return LossObjective(self.design.columns(columns), squares, np.zeros(self.n)).whole_hessian()

    def objective(self, columns: Indices) -> Objective:
        return self.objective_on(self.design.columns(columns))

    def bounds_its_hessian(self, support: int) -> bool:
        """Cox's Hessian costs a pass over all the rows for each column, however sparse that is.

        Among many rows it differs little from its diagonal part, on columns that each hold few of them.
        """
        is_sparse = self.column_entries * _ROWS_PER_ENTRY <= self.n
        is_large = _LARGE_SUPPORT <= support <= self.n / _ROWS_PER_COEFFICIENT
        return self._loss.coupled and not self.structure.has_blocks and is_sparse and is_large

    def bounded_objective(self, columns: Indices) -> Objective:
        return self._uncoupled_objective(self.design.columns(columns))

    def objective_on(self, columns: Columns) -> Objective:
        objective = self.plain_objective(columns)
        return RootObjective(objective, self.zero_loss) if self._is_rooted else objective

    def neg_grads(self, columns: Indices, coefs: Floats, scores: Floats) -> Floats:
        return self.design.products(scores.reshape(-1, self.n))

    def plain_objective(self, columns: Columns) -> Objective:
        """For the square-root loss of single coefficients, that of least squares."""
        if self._loss.coupled:
            return CoupledObjective(columns, self._loss, self._offset)
        return self._uncoupled_objective(columns)

    def _uncoupled_objective(self, columns: Columns) -> Objective:
        return (SparseGramObjective if columns.gram_entries else LossObjective)(
            columns, self._loss, self._offset
        )

    def has_vanished(self, scores: Floats) -> Mask:
        return self.family.has_vanished(scores, self.norm_weights)

    def residuals(self, columns: Indices, coefs: Floats) -> Floats:
        return np.asarray(self.y - self.design.columns(columns).times(coefs))

    def fit_freely(self, columns: Indices, bounded: bool = False) -> tuple[Floats, Floats, float]:
        if (slopes := self.family.slopes) is None:
            return super().fit_freely(columns, bounded)
        on_columns, norm = self.design.columns(columns), self.scaling.norm[columns]
        program = quantile_program(on_columns, norm, self.y, self.norm_weights, slopes, MAX_ITER)
        _, duals, coefs, _ = program.run(0, parametric=False)
        return coefs, -duals, self.objective_on(on_columns).value_at(coefs)


class LeastSquaresOnGram(Datafit):
    """Solves and certifies without touching the rows again."""

    # If the cross-products were pooled from those of the folds: each row's fold, and each fold's own.
    labels: Indices = np.empty(0, dtype=np.intp)
    parts: list[CrossProducts] | None = None

    def __init__(self, products_of_rows: CrossProducts, n: int, model: ModelSpec) -> None:
        mean, products = products_of_rows.mean, products_of_rows.covariance
        variance = np.diagonal(products)[:-1]
        self.scaling = Scaling.from_moments(mean[:-1], variance, model.intercept, model.scales_columns)
        self.structure = PenaltyStructure(model, self.scaling, 1)
        self.n, self.y_offset = n, float(mean[-1]) if model.intercept else 0.0
        self.observations = self.sample_size = n
        self.column_entries = len(mean)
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


def suits_gram(sample: Sample, model: ModelSpec) -> bool:
    """Whether the cross-products cost less than the passes over the rows that they save."""
    n, p = sample.n, sample.p
    is_cheap = sample.matrix.has_cheap_cross_products
    if not (model.family.is_least_squares and is_cheap and sample.y.ndim == 1 and n > p):
        return False
    is_tall = p <= _MOST_GRAM_COLUMNS and n >= _ROWS_PER_GRAM_COLUMN * p
    return p <= _GRAM_COLUMNS or is_tall or model.penalty.is_ridge


def cross_products_by_label(sample: Sample, labels: Indices) -> list[CrossProducts]:
    """One for each of the labels, which count from 0."""
    parts = sample.matrix.cross_products(sample.rows, sample.y - sample.offset, sample.weights, labels)
    return [parts[label] for label in range(len(parts))]


def suits_parts(sample: Sample, model: ModelSpec, count: int) -> bool:
    """Whether to keep the cross-products of each of `count` folds, which must not take much more than X."""
    is_small = count * sample.p <= sample.n or count * sample.p**2 <= _SMALL_PARTS
    return suits_gram(sample, model) and is_small and count <= _MOST_PARTS


def make_datafit(sample: Sample, model: ModelSpec, labels: Indices | None = None) -> Datafit:
    """Given the `labels` of folds that suit it, one pass serves the whole sample and the folds."""
    if not suits_gram(sample, model):
        merged = sample.merged() if model.solver.is_free else sample
        return LossOnDesign(merged, model, merged.design(model.intercept, model.scales_columns), sample)
    parts = cross_products_by_label(sample, np.zeros(sample.n, dtype=np.intp) if labels is None else labels)
    with np.errstate(over="ignore", invalid="ignore"):  # `Scaling` names the columns at fault
        whole = CrossProducts.pooled(parts)
    datafit = LeastSquaresOnGram(whole, sample.n, model)
    if labels is not None:
        datafit.labels, datafit.parts = labels, parts
    return datafit
