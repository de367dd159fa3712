"""Ridge on a wide dense matrix, where every column is in the solution but only n directions are.

With V the penalty factors and W the weights, the penalised coefficients lie in the span of V^-1 Z'. If
W^1/2 Z V^-1 Z' W^1/2 = U D U', they are V^-1 Z' W^1/2 U D^-1/2 t for the ridge solution t on the
orthogonal columns W^-1/2 U D^1/2. The violations on Z, over the roots of V, have the same norm as those on
these columns. So a fold is solved, certified and scored without ever working out its coefficients.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._base.types import Floats, Indices
from ..._core.losses.base import Loss
from ..._core.matrix.columns import DenseColumns
from ..._core.matrix.sources import Source
from ..._core.path import steppers as core
from ..._core.path.datafit import SmoothPart
from ..._core.path.loop import PathState
from ..._core.path.record import HeldOut
from ..._core.path.working_set import Layout
from ..._core.penalties.group import GroupPenalty
from ..._core.penalties.separable import PiecewisePenalty
from ..._design.sample import Sample
from ..._design.storage.tiles import COPIED_ENTRIES, spans
from ..._model.model import Model
from ..._model.path import Path
from ..._model.structure import as_coordinates
from ..datafit import LossOnDesign
from ..null_model import NullModel
from ..points import Point, Points, Solved
from ..spectrum import Spectrum
from .base import Stepper


class RowSpace(Stepper):
    """Its own columns are the unpenalised ones, and then the orthogonal ones."""

    _datafit: LossOnDesign

    def __init__(self, datafit: LossOnDesign, model: Model, null: NullModel, spectrum: Spectrum) -> None:
        super().__init__(datafit, model, null)
        self._free, self._penalised = null.point.columns, spectrum.columns[spectrum.columns > 0]
        root, (values, vectors) = np.sqrt(datafit.norm_weights), spectrum.kernel
        kept = values > 1e-15 * values[-1]
        lengths, directions = np.sqrt(values[kept])[:, None], vectors.T[kept]
        self._to_dual = directions * root / lengths
        free = [block for _, block in datafit.design.blocks(self._free)]
        self._pool = np.ascontiguousarray(np.vstack([*free, directions / root * lengths]))
        # The most by which a block's violation can exceed the largest on its own columns.
        self._excess = np.sqrt(len(lengths) * max(null.factor[self._penalised].max(), 1))
        self._scored: tuple[Sample, Floats] | None = None

    def state(self, start: Point, lams: Floats) -> PathState:
        divisors = self._null.kkt_divisor(lams) / self._excess
        state = PathState(self._core(), None, None, lams, divisors)
        state.start_at(start.lam, np.arange(len(self._free)), start.coefs)
        return state

    def _core(self) -> core.Stepper:
        structure, size, n = self._null.structure, len(self._pool), self._datafit.n
        factor = np.repeat([0.0, 1.0], [len(self._free), size - len(self._free)])
        ridge = factor * structure.ridge_scale
        layout = Layout(structure.width, factor, ridge, None, None, False, np.arange(size))
        pieces, one = self._model.penalty.pieces(self._model.curvature), np.zeros(1)
        penalty = PiecewisePenalty(pieces, 0.0, one)
        # The solver for blocks needs only products with the Hessian, and few of them on orthogonal columns.
        by_products = structure.has_blocks or self._model.family.absorbs_intercept
        if by_products:
            penalty = GroupPenalty(pieces, 0.0, one, one, np.zeros(1, dtype=np.intp))
        smooth = SmoothPart(self._datafit.objective_on(DenseColumns(self._pool, np.arange(size), n)))
        return core.SmoothStepper(
            layout, smooth, penalty, self._make_solver(by_products, 1 / self._excess), n, True
        )

    def last_of(self, path: Path) -> Point:
        return self.first()

    def held_out(self, rows: Sample, loss: Loss) -> HeldOut | None:
        """The test for separation needs the coefficients, unless every variable is penalised."""
        if len(self._free) > 1:
            return None
        if self._scored is None or self._scored[0] is not rows:
            self._scored = rows, self._own_columns_of(rows)
        pool = self._scored[1]
        return self._datafit.held_out(Source(lambda which: DenseColumns(pool, which, rows.n)), rows, loss)

    def _own_columns_of(self, rows: Sample) -> Floats:
        scaling, products = self._datafit.scaling, np.zeros((self._datafit.n, rows.n))
        for span, block in self._datafit.design.blocks(self._penalised):
            at = self._penalised[span]
            others = rows.columns(at - 1) - scaling.center[at]
            products += block.T @ (others * (scaling.multiplier[at] / self._factor[at])).T
        return np.vstack([np.full(rows.n, scaling.multiplier[0]), self._to_dual @ products])

    def amended(self, solved: Solved) -> Solved:
        """Points that were not scored get their coefficients, and a certificate on the original columns."""
        if _can_wait(solved):
            return solved
        coefs, live = self._coefficients.of(solved.columns, solved.coefs), self._null.live
        kkt = np.empty(len(coefs))
        for span in spans(len(coefs), max(8 * COPIED_ENTRIES // coefs[0].size, 1)):
            kkt[span] = self._violations(solved.lams[span], coefs[span])
        return solved._replace(columns=live, coefs=as_coordinates(coefs), kkt=kkt)

    def _violations(self, lams: Floats, coefs: Floats) -> Floats:
        design, n = self._datafit.design, self._datafit.n
        structure, live = self._null.structure, self._null.live
        count, width = coefs.shape[:2]
        eta, scores = np.zeros((count, width, n)), np.empty((count, width * n))
        for span, block in design.blocks(live):
            eta += (coefs[..., span].reshape(count * width, -1) @ block).reshape(eta.shape)
        for k in range(count):
            objective = self._datafit.objective_on(DenseColumns(eta[k], np.arange(width), n))
            objective.value_at(np.eye(width).ravel())
            scores[k] = objective.scores()
        gaps = design.products(scores.reshape(-1, n)).take(live, axis=1).reshape(coefs.shape)
        gaps -= lams[:, None, None] * coefs * (structure.ridge_scale * self._factor[live])
        largest = (structure.norms(gaps, live) * structure.root_size[live]).max(axis=1)
        return np.asarray(largest / self._null.kkt_divisor(lams))

    def points(self, solved: Solved, kept: Indices) -> Points:
        if not _can_wait(solved):
            return super().points(solved, kept)
        return _Deferred(solved.columns, solved.coefs[kept], solved.facts(kept), self._coefficients)

    @cached_property
    def _coefficients(self) -> "_Coefficients":
        return _Coefficients(self._datafit, self._null, self._to_dual)


def _can_wait(solved: Solved) -> bool:
    """Whether nothing needs their coefficients yet."""
    return bool(solved.lams[-1] > 0 and not np.isnan(solved.held_out).any())


@dataclass(frozen=True)
class _Coefficients:
    datafit: LossOnDesign
    null: NullModel
    to_dual: Floats

    def of(self, own_columns: Indices, own_coefs: Floats) -> Floats:
        """By point, output and live column, from the core's coordinates on some of the stepper's own."""
        structure, factor = self.null.structure, self.null.factor[self.null.live]
        is_free, n_free = (factor == 0) | (self.null.live == 0), len(self.null.point.columns)
        own = np.zeros((len(own_coefs) * structure.width, n_free + len(self.to_dual)))
        own[:, own_columns] = structure.by_output(own_coefs).reshape(len(own), -1)
        coefs = self.datafit.design.products(own[:, n_free:] @ self.to_dual).take(self.null.live, axis=1)
        coefs /= np.where(is_free, 1, factor)
        coefs[:, is_free] = own[:, :n_free]
        return coefs.reshape(len(own_coefs), structure.width, -1)


@dataclass(frozen=True)
class _Deferred(Points):
    """It has the core's coordinates on the stepper's own columns, until its coefficients are wanted."""

    coefficients: _Coefficients

    def in_full(self) -> Points:
        live, coefs = self.coefficients.null.live, self.coefficients.of(self.columns, self.coefs)
        return Points(live, self.coefficients.datafit.in_data_units(live, coefs), self.facts)

    def __reduce__(self) -> tuple[Any, ...]:
        full = self.in_full()
        return Points, (full.columns, full.coefs, full.facts)
