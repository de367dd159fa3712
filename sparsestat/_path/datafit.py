"""The two kinds of datafit: a loss on a design, and least squares on cross-products."""

import numpy as np

from .._base.memory import require_room
from .._base.types import Floats, Indices, Mask
from .._core.losses.glm import GaussianLoss
from .._core.matrix.columns import Columns
from .._core.matrix.cross_products import standardised
from .._core.objectives.objective import GramObjective, LossObjective, Objective
from .._core.path.datafit import LossOnSource, SmoothPart, objective_on
from .._design.cross_products import CrossProducts
from .._design.design import Design
from .._design.sample import Sample
from .._design.scaling import Scaling
from .._families.base import rounding
from .._model.datafit import Datafit
from .._model.model import Model
from .._model.solvers.base import MAX_ITER
from .._model.structure import PenaltyStructure
from .programs import quantile_program

# Least squares works on cross-products up to this many columns, and on more if the matrix is this tall.
# Beyond that, a path touches too few of the columns to pay for them all. Set on the `tall` workload.
_GRAM_COLUMNS, _MOST_GRAM_COLUMNS, _ROWS_PER_GRAM_COLUMN = 1000, 2500, 4
_ROW_COST = 24  # of a loss, in entries of a dense column
_IMPLICIT_PASS = 32  # what a pass over columns that are never formed costs, for each number that is held
# Where Cox's Hessian gives way to a bound. Set on InstEval, with a simulated time.
_LARGE_SUPPORT, _ROWS_PER_ENTRY, _ROWS_PER_COEFFICIENT = 100, 10, 5
_SMALL_PARTS, _MOST_PARTS = 1 << 17, 50  # entries of the folds' cross-products that are always kept; folds


def _structure(model: Model, scaling: Scaling, width: int) -> PenaltyStructure:
    return PenaltyStructure(
        scaling, width, model.groups, model.bounds, model.shared_support, model.lasso_share
    )


class LossOnDesign(Datafit):
    def __init__(self, sample: Sample, model: Model, design: Design, whole: Sample | None = None) -> None:
        """`whole` is the sample before any rows were merged."""
        whole = whole or sample
        self.sample_size, self.column_entries = whole.n_obs, design.pass_cost / len(design.scaling.center)
        self.pass_entries = min(design.pass_cost, _IMPLICIT_PASS * sample.matrix.n_entries)
        self.costly_work = sample.matrix.costly_work
        self.is_large = design.pass_cost >= sample.matrix.large_entries
        self.design, self.scaling, self.loss_cost = design, design.scaling, _ROW_COST * sample.n
        self.family, self.n, self.norm_weights = model.family, sample.n, sample.norm_weights
        self.structure = _structure(model, self.scaling, sample.y[0].size)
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

    def objective(self, columns: Indices, size: int = 0) -> Objective:
        return self.objective_on(self.design.columns(columns), size)

    def objective_on(self, columns: Columns, size: int = 0) -> Objective:
        return objective_on(columns, self._loss, self._offset, self._floor, size in self._bounded_sizes)

    def smooth_part(self, live: Indices) -> SmoothPart:
        return LossOnSource(self.design.source, self._loss, self._offset, self._floor, self._bounded_sizes)

    @property
    def _floor(self) -> float | None:
        return self.zero_loss if self._is_rooted else None

    @property
    def _bounded_sizes(self) -> range:
        """The supports that are better solved with only an upper bound for the Hessian.

        Cox's Hessian costs a pass over all the rows for each column, however sparse that is. Among many rows
        it differs little from its diagonal part, on columns that each hold few of them.
        """
        is_sparse = self.column_entries * _ROWS_PER_ENTRY <= self.n
        if self._loss.coupled and not self.structure.has_blocks and is_sparse:
            return range(_LARGE_SUPPORT, self.n // _ROWS_PER_COEFFICIENT + 1)
        return range(0)

    def entries_held(self, columns: int) -> float:
        vectors = 12 * self.structure.width * self.n + 8 * len(self.scaling.center)
        factored = min(columns, self.n)  # as many as can be selected, in a Hessian and its factor
        return 2 * columns * self.column_entries + 3 * factored**2 + vectors

    def neg_grads(self, columns: Indices, coefs: Floats, scores: Floats) -> Floats:
        return self.design.products(scores.reshape(-1, self.n))

    def has_vanished(self, scores: Floats) -> Mask:
        return self.family.has_vanished(scores, self.norm_weights)

    def residuals(self, columns: Indices, coefs: Floats) -> Floats:
        return np.asarray(self.y - self.design.columns(columns).times(coefs))

    def fit_freely(
        self, columns: Indices, bounded: bool = False, looser: float = 1
    ) -> tuple[Floats, Floats, float]:
        if (slopes := self.family.slopes) is None:
            return super().fit_freely(columns, bounded, looser)
        on_columns, norm = self.design.columns(columns), self.scaling.norm[columns]
        program = quantile_program(on_columns, norm, self.y, self.norm_weights, slopes, MAX_ITER)
        _, duals, coefs, _ = program.run(0, parametric=False)
        return coefs, -duals, self.objective_on(on_columns).value_at(coefs)


class LeastSquaresOnGram(Datafit):
    """Solves and certifies without touching the rows again."""

    # If the cross-products were pooled from those of the folds: each row's fold, and each fold's own.
    labels: Indices = np.empty(0, dtype=np.intp)
    parts: list[CrossProducts] | None = None

    def __init__(self, products_of_rows: CrossProducts, sample: Sample, model: Model) -> None:
        mean, products = products_of_rows.mean, products_of_rows.covariance
        variance = products.diagonal()[:-1]
        self.scaling = Scaling.from_moments(mean[:-1], variance, model.intercept, model.scales_columns)
        self.structure = _structure(model, self.scaling, 1)
        self.n, self.y_offset = sample.n, float(mean[-1]) if model.intercept else 0.0
        self.observations, self.sample_size = model.family.observations(sample), sample.n_obs
        self.column_entries, self.pass_entries = len(mean), len(mean) ** 2
        self.costly_work = sample.matrix.costly_work
        self.is_large = self.pass_entries >= sample.matrix.large_entries
        if not model.intercept:
            products = products + np.outer(mean, mean)
        self._gram, self._correlation = standardised(products, self.scaling.multiplier)
        self._null_value = max(float(products[-1, -1]), 0) / 2
        self._rounding = rounding(np.sqrt(2 * self._null_value), self.y_offset)

    def cross_products(self, columns: Indices) -> Floats:
        return self._gram[np.ix_(columns, columns)]

    def objective(self, columns: Indices, size: int = 0) -> Objective:
        if len(columns) == len(self._gram):
            return GramObjective(self._gram, self._correlation, self._null_value)
        gram = self._gram[columns].take(columns, axis=1)
        return GramObjective(gram, self._correlation[columns], self._null_value)

    def smooth_part(self, live: Indices) -> SmoothPart:
        return SmoothPart(self.objective(live))

    def fit_freely(
        self, columns: Indices, bounded: bool = False, looser: float = 1
    ) -> tuple[Floats, Floats, float]:
        if np.array_equal(columns, [0]):  # centring has already fitted the intercept
            return np.zeros(1), np.empty(0), self._null_value
        return super().fit_freely(columns, bounded, looser)

    def entries_held(self, columns: int) -> float:
        return self._gram.size + 3 * columns**2

    def neg_grads(self, columns: Indices, coefs: Floats, scores: Floats) -> Floats:
        used = coefs.any(axis=0)
        neg_grads: Floats = self._correlation - coefs[:, used] @ self._gram[columns[used]]
        return neg_grads


def suits_gram(sample: Sample, model: Model) -> bool:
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


def suits_parts(sample: Sample, model: Model, count: int) -> bool:
    """Whether to keep the cross-products of each of `count` folds, which must not take much more than X."""
    is_small = count * sample.p <= sample.n or count * sample.p**2 <= _SMALL_PARTS
    return suits_gram(sample, model) and is_small and count <= _MOST_PARTS


def make_datafit(sample: Sample, model: Model, labels: Indices | None = None) -> Datafit:
    """Given the `labels` of folds that suit it, one pass serves the whole sample and the folds."""
    if not suits_gram(sample, model):
        merged = sample.merged() if model.solver.is_free else sample
        return LossOnDesign(merged, model, merged.design(model.intercept, model.scales_columns), sample)
    parts = cross_products_by_label(sample, np.zeros(sample.n, dtype=np.intp) if labels is None else labels)
    datafit = LeastSquaresOnGram(CrossProducts.pooled(parts), sample, model)
    if labels is not None:
        datafit.labels, datafit.parts = labels, parts
    return datafit
