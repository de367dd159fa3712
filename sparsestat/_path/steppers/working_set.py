"""Steps a smooth loss along its path, on a screened working set."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..._base.types import Floats, Indices, Mask
from ..._core.penalties.group import GroupPenalty
from ..._model.datafit import Datafit
from ..._model.model import Model
from ..._model.structure import as_coordinates
from ..batch import Batch, Limits, Point
from ..datafit import LossOnDesign
from ..kkt_check import KktCheck
from ..null_model import NullModel
from .base import Stepper, carried


class WorkingSet(Stepper):
    def __init__(self, datafit: Datafit, model: Model, null: NullModel) -> None:
        super().__init__(datafit, model, null)
        self._structure = null.structure
        self._solver = self._make_solver()
        self._columns, self._check = np.empty(0, dtype=np.intp), None
        self._last_lam = np.nan
        self._is_bounded = False  # whether the objective's Hessian is only an upper bound
        if self.screen.is_screening and isinstance(datafit, LossOnDesign) and datafit.design.together:
            self._check = KktCheck(datafit, null, self.screen)

    @property
    def memory(self) -> Any:
        return self.screen, self._solver.memory(), self._check and self._check.known

    @memory.setter
    def memory(self, memory: Any) -> None:
        self.screen, of_solver, known = memory
        self._solver.recall(of_solver)
        if self._check is not None:
            self._check.known = known

    def solve(self, start: Point, lams: Floats, limits: Limits) -> Batch:
        lams, structure, check = lams[: self.screen.size], self._structure, self._check
        columns = self.screen.columns(start, lams, start.columns[start.sizes != 0])
        is_bounded = self._datafit.bounds_its_hessian(int(np.count_nonzero(start.sizes)))
        stays = columns is self._columns and start.lam == self._last_lam and is_bounded == self._is_bounded
        if not stays:
            self._is_bounded = is_bounded
            self._attach(start, columns)
        most_work = np.inf if check is None else check.most_work
        coefs, scores, losses, iterations = self._solver.run(
            lams, limits.smallest_loss, limits.largest_support * structure.width, most_work
        )
        lams, sizes = lams[: len(coefs)], structure.sizes(coefs, columns)
        self._last_lam = lams[-1]
        if check is None:
            neg_grads = self._datafit.neg_grads(columns, coefs, scores)
            return self._with_gradients(
                Batch(lams, columns, coefs, sizes, scores, neg_grads, losses, iterations)
            )
        self.screen.affordable = most_work / max(self._solver.last_work, 1)
        checked = check.of(lams, columns, coefs, scores)

        def whole(k: int) -> Floats:
            return self._null.entry_grad(checked.whole(slice(k * structure.width, (k + 1) * structure.width)))

        batch = Batch(lams, columns, coefs, sizes, scores, checked.neg_grads, losses, iterations)
        return self._with_gradients(
            batch._replace(near=checked.near, checked=checked.sound, whole_entry_grad=whole)
        )

    def _attach(self, start: Point, columns: Indices) -> None:
        """Move the solver to a new working set, and tell it where the last one's coordinates have gone."""
        width = self._structure.width
        at = np.minimum(np.searchsorted(columns, self._columns), len(columns) - 1)[:, None]
        position = np.where(columns[at] == self._columns[:, None], at * width + np.arange(width), -1)
        self._solver.attach(
            self._datafit.objective(columns, self._is_bounded),
            self._penalty(columns),
            position.ravel(),
            as_coordinates(carried(start, self._structure.by_output(start.coefs), columns)),
            start.lam,
        )
        self._columns = columns

    def _with_gradients(self, batch: Batch) -> Batch:
        """It comes with minus the gradient, in a row for each point and output."""
        return batch


class BlockSet(WorkingSet):
    """Under a penalty on blocks."""

    def _with_gradients(self, batch: Batch) -> Batch:
        neg_grads = self._null.masked(batch.entry_grads, batch.near)
        by_point = neg_grads.reshape(len(batch.lams), self._structure.width, -1)
        return batch._replace(
            entry_grads=self._structure.dual_norms(by_point, batch.near),
            coordinate_grads=as_coordinates(by_point[..., batch.inside]),
        )

    def in_data_units(self, columns: Indices, rows: Floats) -> "csr_array[np.float64]":
        """Centres what is unpenalised over the classes, since nothing else does if they share no blocks."""
        if not self._model.shared_support and self._model.family.has_outputs_by_class:
            scaling = self._datafit.scaling
            by_point = rows.reshape(-1, self._structure.width, len(columns))
            by_point = by_point - by_point.mean(axis=1, keepdims=True) * (self._factor[columns] == 0)
            # In the data's units the intercept loses the slopes times the columns' means.
            owed = by_point.mean(axis=1) @ (scaling.multiplier * scaling.center)[columns]
            by_point[:, :, 0] += owed[:, None]
            rows = by_point.reshape(rows.shape)
        return super().in_data_units(columns, rows)

    def violations(self, batch: Batch) -> tuple[Floats, Floats]:
        penalty = self._penalty(batch.columns)
        assert isinstance(penalty, GroupPenalty)
        assert batch.coordinate_grads is not None
        within = penalty.distances(batch.coefs, batch.coordinate_grads, batch.lams)
        excess = batch.entry_grads - np.outer(
            self._model.penalty.alpha * batch.lams, self._factor[batch.near]
        )
        excess[:, batch.inside] = excess[:, self._null.barred[batch.near]] = 0
        divisor = self._null.kkt_divisor(batch.lams)
        return within / divisor, (excess * self._structure.root_size[batch.near]).max(axis=1) / divisor

    def vanished(self, batch: Batch) -> Mask:
        return self._datafit.has_vanished(batch.scores)
