"""Steps a smooth loss along its path, on a screened working set."""

import numpy as np

from ..._core.penalties.group import BlockPenalty
from ..._model.solver_specs import make_solver
from ..._model.spec import Model
from ..._model.structure import as_coordinates
from ..._types import Floats, Indices, Mask
from ..batch import Batch, Limits, Point
from ..datafit import LossOnDesign, Smooth
from ..kkt_check import Check
from ..null_model import NullModel
from .base import Stepper, carried


class WorkingSet(Stepper):
    def __init__(self, smooth: Smooth, model: Model, null: NullModel) -> None:
        super().__init__(smooth, model, null)
        self._layout = null.layout
        self._solver = make_solver(model, null.lam_floor, null.kkt_scale, smooth.n, null.layout.has_blocks)
        self._columns, self._check = np.empty(0, dtype=np.intp), None
        if self.screen.is_screening and isinstance(smooth, LossOnDesign) and smooth.design.together:
            self._check = Check(smooth, null, self.screen)

    def solve(self, start: Point, lams: Floats, limits: Limits) -> Batch:
        return self._solve(start, start.coefs[None], lams, limits)

    def _solve(self, start: Point, coefs: Floats, lams: Floats, limits: Limits) -> Batch:
        """From the start's `coefs`, which have a row for each predictor. The batch has coordinates."""
        lams, width = lams[: self.screen.size], self._layout.width
        columns = self.screen.columns(start, lams, start.columns[start.coefs != 0])
        at = np.minimum(np.searchsorted(columns, self._columns), len(columns) - 1)[:, None]
        position = np.where(columns[at] == self._columns[:, None], at * width + np.arange(width), -1)
        self._solver.attach(
            self._smooth.objective(columns),
            self._layout.penalty(self._model, self._factor, columns),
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
            pulls = self._smooth.pulls(columns, coefs, scores)
            return Batch(lams, columns, coefs, scores, pulls, losses, iterations)
        self.screen.affordable = self._check.most_work / max(self._solver.last_work, 1)
        checked = self._check.of(lams, columns, coefs, scores)

        def whole_pull(k: int) -> Floats:
            return self._null.strengths(checked.whole(slice(k * width, (k + 1) * width)))

        batch = Batch(lams, columns, coefs, scores, checked.pulls, losses, iterations)
        return batch._replace(checked=checked.sound, near=checked.near, whole_pull=whole_pull)


class BlockSet(WorkingSet):
    """Under a penalty on blocks. The driver and the screen see their norms; `states` has the coordinates."""

    def solve(self, start: Point, lams: Floats, limits: Limits) -> Batch:
        layout = self._layout
        batch = self._solve(start, layout.by_predictor(start.state), lams, limits)
        pulls = self._null.masked(batch.pulls, batch.near).reshape(len(batch.lams), layout.width, -1)
        self._pulls = as_coordinates(pulls[..., batch.inside])
        norms = layout.norms(layout.by_predictor(batch.coefs), batch.columns)
        return batch._replace(coefs=norms, pulls=layout.norms(pulls, batch.near), states=batch.coefs)

    def violations(self, batch: Batch) -> tuple[Floats, Floats]:
        """Of the batch that was solved last."""
        penalty = self._layout.penalty(self._model, self._factor, batch.columns)
        assert isinstance(penalty, BlockPenalty)
        within = penalty.distances(np.asarray(batch.states), self._pulls, batch.lams)
        excess = batch.pulls - np.outer(self._model.alpha * batch.lams, self._factor[batch.near])
        excess[:, batch.inside] = excess[:, self._null.barred[batch.near]] = 0
        divisor = self._null.kkt_divisor(batch.lams)
        return within / divisor, (excess * self._layout.root_size[batch.near]).max(axis=1) / divisor

    def vanished(self, batch: Batch) -> Mask:
        return self._smooth.has_vanished(batch.scores)

    def objectives(self, batch: Batch) -> Floats:
        return super().objectives(batch._replace(coefs=np.asarray(batch.states)))

    def coefficients(self, batch: Batch, keep: Indices) -> Floats:
        coefs = self._layout.by_predictor(np.asarray(batch.states))[keep]
        return coefs.reshape(-1, len(batch.columns))
