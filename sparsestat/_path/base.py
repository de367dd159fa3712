"""What the solvers of a path share, since each starts from the null model."""

from abc import abstractmethod

import numpy as np

from .._base.types import Floats
from .._model.datafit import Datafit
from .._model.grid import Grid, size_limit
from .._model.model import Model, PathSolver
from .._model.path import Path
from .._model.relaxed_path import RelaxedPath
from .._search.search import SATURATED
from .null_model import NullModel
from .relaxed import relaxed

_EXACT = 1e-12  # of the null model's loss, where that is a sum of squares; the rest is rounding
_EXACT_POINTS = 5  # that must all fit exactly, since a fold may get there a little later
_DOMINATED = 0.01  # of the null model's loss. With more left, no effect is large enough to hide the others
_FEWEST_COMPARED = 8  # so that even among fewer columns, an effect needs two standard errors
# What a pause must stand to save one fold: some milliseconds, and enough to pay for the passes that
# looks in vain would cost. These were set on the workloads of benchmarks/default_choices.py.
_LEAST_SAVING, _LEAST_PASSES = 1e7, 30


class FromNullModel(PathSolver):
    least_share_saved: float  # of the work before a pause, which the pause must stand to save

    def __init__(self, datafit: Datafit, model: Model, grid: Grid, null: NullModel | None = None) -> None:
        """A fold may be given the whole sample's `null` model, which is close enough to start from."""
        self.datafit, self.model, self.grid = datafit, model, grid
        self.null = null or NullModel(datafit, model)
        self.null_loss = self.null.loss

    @abstractmethod
    def work(self) -> Floats:
        """About how many entries were read for each point. Unlike a time, it is the same on every run."""

    def relaxed(self, path: Path, ended: str | None = None) -> RelaxedPath:
        if not self.model.blends:
            return RelaxedPath(path)
        return relaxed(self.datafit, self.model, self.null, path, ended)

    def is_worth_pausing(self, count: int) -> bool:
        work = self.work()
        least = max(
            _LEAST_SAVING,
            _LEAST_PASSES * self.datafit.pass_entries,
            self.least_share_saved * work[:count].sum(),
        )
        return bool(work[count:].sum() > least)

    def can_go_on(self) -> bool:
        path = self.path
        if path.stop is not None or len(path) == len(self.values) or path.separated[-1]:
            return False
        return bool(path.losses[-_EXACT_POINTS:].max() > self._exact_loss)

    def must_go_on(self) -> bool:
        return len(self.path) >= self.end and self.can_go_on() and self._misses_an_effect()

    def why_nothing_enters(self, response: str) -> str | None:
        null = self.null
        if null.lam_max > 0:
            return None
        if not (null.factor[null.live] > 0).any():
            return "every predictor is constant, unpenalised or kept out"
        if self.path.losses[0] <= _EXACT * null.loss or null.loss <= self.datafit.rounding(1) ** 2:
            return f"{response!r} is constant or already fitted exactly"
        if self.model.bounds is not None:
            return "each that could lower the loss is held at zero by its bound"
        return self.model.family.wording.nothing_enters.format(response=response)

    @property
    def _saturated_loss(self) -> float:
        """Below which the grid ends. Ridge spaces its grid to end where it ceases to matter."""
        if not self.grid.ends_when_saturated or self.model.penalty.is_ridge or self.end < self.planned:
            return -np.inf
        return float((1 - SATURATED) ** (1 / self.model.family.power) * self.null.loss)

    @property
    def _exact_loss(self) -> float:
        return float(_EXACT ** ((self.model.family.units or 2) / 2) * self.null.loss)

    def _misses_an_effect(self) -> bool:
        """Whether some column fits the last point's residuals better than any noise would.

        A dominant effect sets the first lambda and takes almost all of the deviance, so the others can come
        after the grid's end. An unshrunk fit is level until they enter, so its error gives no sign of them.
        """
        datafit, null, path = self.datafit, self.null, self.path
        loss, p = float(path.losses[-1]), len(null.factor) - 1
        is_dominated = self._exact_loss < loss <= _DOMINATED * null.loss
        if not is_dominated or path.sizes[-1] > (size_limit(datafit.sample_size, p) or np.inf):
            return False
        columns, coefs, neg_grads = datafit.at_last_point(path, null.point.columns)
        projected_grads = null.structure.projected_grads(null.entry_grad(neg_grads))
        projected_grads[columns[null.structure.on_bound(columns, coefs)]] = 0
        variance = 2 * loss * datafit.curvature_at(loss) / datafit.observations
        by_chance = datafit.scaling.norm * np.sqrt(variance * 2 * np.log(max(p, _FEWEST_COMPARED)))
        return bool((projected_grads > by_chance).any())
