"""Steps a smooth loss along its path, on a screened working set."""

import numpy as np

from ..._core.penalties.group import GroupPenalty
from ..._model.solver_specs import make_solver
from ..._model.spec import Model
from ..._model.structure import as_coordinates
from ..._types import Floats, Indices, Mask
from ..batch import Batch, Limits, Point
from ..datafit import Datafit, LossOnDesign
from ..kkt_check import KktCheck
from ..null_model import NullModel
from .base import Stepper, carried


class WorkingSet(Stepper):
    def __init__(self, datafit: Datafit, model: Model, null: NullModel) -> None:
        super().__init__(datafit, model, null)
        self._structure = null.structure
        self._solver = make_solver(
            model, null.lam_floor, null.kkt_scale, datafit.n, null.structure.has_blocks
        )
        self._columns, self._check = np.empty(0, dtype=np.intp), None
        if self.screen.is_screening and isinstance(datafit, LossOnDesign) and datafit.design.together:
            self._check = KktCheck(datafit, null, self.screen)

    def solve(self, start: Point, lams: Floats, limits: Limits) -> Batch:
        return self._solve(start, start.coefs[None], lams, limits)

    def _solve(self, start: Point, coefs: Floats, lams: Floats, limits: Limits) -> Batch:
        """From the start's `coefs`, which have a row for each output. The batch has coordinates."""
        lams, width = lams[: self.screen.size], self._structure.width
        columns = self.screen.columns(start, lams, start.columns[start.coefs != 0])
        at = np.minimum(np.searchsorted(columns, self._columns), len(columns) - 1)[:, None]
        position = np.where(columns[at] == self._columns[:, None], at * width + np.arange(width), -1)
        self._solver.attach(
            self._datafit.objective(columns),
            self._structure.penalty(self._model, self._factor, columns),
            position.ravel(),
            as_coordinates(carried(start, coefs, columns)),
            start.lam,
        )
        self._columns = columns
        coefs, scores, losses, iterations = self._solver.run(
            lams,
            limits.smallest_loss,
            limits.largest_support * width,
            np.inf if self._check is None else self._check.most_work,
        )
        lams = lams[: len(coefs)]
        if self._check is None:
            neg_grads = self._datafit.neg_grads(columns, coefs, scores)
            return Batch(lams, columns, coefs, scores, neg_grads, losses, iterations)
        self.screen.affordable = self._check.most_work / max(self._solver.last_work, 1)
        checked = self._check.of(lams, columns, coefs, scores)

        def whole_neg_grad(k: int) -> Floats:
            return self._null.strengths(checked.whole(slice(k * width, (k + 1) * width)))

        batch = Batch(lams, columns, coefs, scores, checked.neg_grads, losses, iterations)
        return batch._replace(checked=checked.sound, near=checked.near, whole_neg_grad=whole_neg_grad)


class BlockSet(WorkingSet):
    """Under a penalty on blocks. The driver and the screen see their norms; `states` has the coordinates."""

    def solve(self, start: Point, lams: Floats, limits: Limits) -> Batch:
        structure = self._structure
        batch = self._solve(start, structure.by_output(start.state), lams, limits)
        neg_grads = self._null.masked(batch.neg_grads, batch.near).reshape(
            len(batch.lams), structure.width, -1
        )
        self._neg_grads = as_coordinates(neg_grads[..., batch.inside])
        norms = structure.norms(structure.by_output(batch.coefs), batch.columns)
        return batch._replace(
            coefs=norms, neg_grads=structure.norms(neg_grads, batch.near), states=batch.coefs
        )

    def violations(self, batch: Batch) -> tuple[Floats, Floats]:
        """Of the batch that was solved last."""
        penalty = self._structure.penalty(self._model, self._factor, batch.columns)
        assert isinstance(penalty, GroupPenalty)
        within = penalty.distances(np.asarray(batch.states), self._neg_grads, batch.lams)
        excess = batch.neg_grads - np.outer(self._model.alpha * batch.lams, self._factor[batch.near])
        excess[:, batch.inside] = excess[:, self._null.barred[batch.near]] = 0
        divisor = self._null.kkt_divisor(batch.lams)
        return within / divisor, (excess * self._structure.root_size[batch.near]).max(axis=1) / divisor

    def vanished(self, batch: Batch) -> Mask:
        return self._datafit.has_vanished(batch.scores)

    def objectives(self, batch: Batch) -> Floats:
        return super().objectives(batch._replace(coefs=np.asarray(batch.states)))

    def coefficients(self, batch: Batch, keep: Indices) -> Floats:
        coefs = self._structure.by_output(np.asarray(batch.states))[keep]
        return coefs.reshape(-1, len(batch.columns))
