"""Steps a smooth loss along its path, on a screened working set."""

import numpy as np

from .._types import Floats
from .batch import Batch, Limits, Point
from .model import Model
from .null_model import NullModel
from .smooth import Smooth
from .solvers import make_solver
from .stepper import Stepper, carried


class WorkingSet(Stepper):
    def __init__(self, smooth: Smooth, model: Model, null: NullModel) -> None:
        super().__init__(smooth, model, null)
        self._solver = make_solver(model, null.lam_floor, smooth.n)
        self._columns = np.empty(0, dtype=np.intp)

    def solve(self, start: Point, lams: Floats, limits: Limits) -> Batch:
        lams = lams[: self.screen.size]
        columns = self.screen.columns(start, lams, start.columns[start.coefs != 0])
        position = np.full(len(self._factor), -1)
        position[columns] = np.arange(len(columns))
        objective, penalty = self._smooth.objective(columns), self._model.penalty(self._factor[columns])
        self._solver.attach(objective, penalty, position[self._columns], carried(start, start.coefs, columns))
        self._columns = columns
        coefs, scores, losses, iterations = self._solver.run(lams, *limits)
        pulls = self._smooth.pulls(columns, coefs, scores)
        return Batch(lams[: len(coefs)], columns, coefs, scores, pulls, losses, iterations)
