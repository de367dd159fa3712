"""Steps a smooth loss along its path. The core does all of that, and this only sets it up."""

from collections.abc import Callable

import numpy as np

from ..._base.types import Floats, Indices
from ..._core.path import steppers as core
from ..._model.solvers.base import Solutions
from ..points import Solved
from .base import Stepper


class SmoothStepper(Stepper):
    @property
    def can_lead(self) -> bool:
        """A paper's algorithm takes its own steps."""
        return self._model.solver.is_free

    def _core(self) -> core.Stepper:
        datafit, null = self._datafit, self._null
        smooth = datafit.smooth_part(null.live)
        penalty = self._penalty(slice(1))
        solver = self._make_solver(null.structure.has_blocks)
        return core.SmoothStepper(null.layout, smooth, penalty, solver, datafit.n, self._model.solver.is_free)

    def amended(self, solved: Solved) -> Solved:
        def solutions() -> Solutions:
            structure, columns = self._null.structure, solved.columns
            return Solutions(
                solved.lams,
                np.ascontiguousarray(structure.sizes(solved.coefs, columns)),
                self._datafit.scaling.norm[columns] ** 2,
                self._penalty(columns),
                self._factor[columns],
                self._model.penalty.alpha,
                structure.ridge_scale,
            )

        if (terms := self._model.solver.own_terms(solutions)) is None:
            return solved
        objectives, violations = terms
        kkt = np.maximum(solved.kkt, violations / self._null.kkt_divisor(solved.lams))
        return solved._replace(objectives=solved.objectives + objectives, kkt=kkt)


class BlockStepper(SmoothStepper):
    """Under a penalty on blocks."""

    def has_vanished(self, loss: float, scores: Callable[[], Floats]) -> bool:
        return self._datafit.zero_loss > 0 and bool(self._datafit.has_vanished(scores()[None])[0])

    def in_data_units(self, columns: Indices, coefs: Floats) -> Floats:
        """Centres what is unpenalised over the classes, since nothing else does if they share no blocks."""
        model = self._model
        if model.family.has_outputs_by_class and (model.lasso_share or not model.shared_support):
            scaling = self._datafit.scaling
            coefs = coefs - coefs.mean(axis=1, keepdims=True) * (self._factor[columns] == 0)
            # In the data's units the intercept loses the slopes times the columns' means.
            owed = coefs.mean(axis=1) @ (scaling.multiplier * scaling.center)[columns]
            coefs[:, :, 0] += owed[:, None]
        return super().in_data_units(columns, coefs)
