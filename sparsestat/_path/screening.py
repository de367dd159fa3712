"""Chooses the few columns that are likely to matter for a run of lambdas."""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Indices
from .._model.datafit import Datafit
from .._model.model import Model
from .batch import Batch, Point
from .datafit import LeastSquaresOnGram
from .null_model import NullModel

ALL_COLUMNS = 512  # with no more than this, screening costs more than it saves
_ALL_ENTRIES = 1 << 23  # unless they would make a copy larger than this
_HUGE = 100_000_000  # entries, past which not even a paper's algorithm gets a copy of them all
_FEWEST_SCREENED = 128  # columns, however many outputs each has
_BEHIND = 4  # lambdas back to the point that gradients are extrapolated from


class ScreeningPolicy(NamedTuple):
    """How far a kind of path can be foreseen."""

    min_batch: int  # lambdas in a batch after a miss
    max_batch: int
    extrapolation: float  # the longest, in multiples of the stretch that it comes from
    margin: float  # a column joins when its predicted gradient passes this share of its threshold
    max_growth: int  # the most columns that join, for each that is held


# A miss wastes the rest of a batch, and a needless column slows every point of it. These were set on the wide
# workloads of benchmarks/speed.py. Under a concave penalty they also decide which local optimum is found.
_CONVEX = ScreeningPolicy(min_batch=16, max_batch=32, extrapolation=1, margin=0.88, max_growth=2)
_LINEAR_PROGRAM = ScreeningPolicy(min_batch=8, max_batch=16, extrapolation=4, margin=0.88, max_growth=2)
# A concave penalty's path jumps, so its gradients have no trend, and a wider net has to catch them.
_CONCAVE = ScreeningPolicy(min_batch=6, max_batch=16, extrapolation=0, margin=0.76, max_growth=8)
_FIRST_COLUMNS = 200  # that may always join, however few are held
_UNSCREENED_SCORES = 1 << 21  # entries of a batch's scores without screening, which take 17 MB


def _policy(model: Model) -> ScreeningPolicy:
    if model.is_linear_program:
        return _LINEAR_PROGRAM
    return _CONVEX if model.penalty.is_convex else _CONCAVE


def may_screen(model: Model, datafit: Datafit, columns: int) -> bool:
    is_huge = columns * datafit.column_entries > _HUGE
    return not model.penalty.is_ridge and model.solver.is_screened(model.penalty, is_huge)


def _is_large(model: Model, datafit: Datafit, columns: int) -> bool:
    """Whether it pays to leave some of the columns out."""
    if isinstance(datafit, LeastSquaresOnGram):
        return columns > ALL_COLUMNS
    # Otherwise the screen may decide which solution is found, and has to stay as it is.
    if model.penalty.is_convex and model.solver.is_free and not model.is_linear_program:
        if columns * datafit.column_entries <= datafit.loss_cost:  # as with a few large factors
            return False
        if columns > _FEWEST_SCREENED and columns * datafit.structure.width > ALL_COLUMNS:
            return True
    return columns > ALL_COLUMNS or datafit.n * columns > _ALL_ENTRIES


class Screen:
    """Predicts the columns by extrapolating their gradients, and learns from each batch's true ones.

    `size` is how many lambdas the next batch should have.
    """

    def __init__(self, model: Model, null: NullModel, datafit: Datafit) -> None:
        factor, live, n = null.factor, null.live, datafit.n
        self._live, self._structure, self._floor = live, null.structure, null.lam_floor
        self.is_screening = may_screen(model, datafit, len(live)) and _is_large(model, datafit, len(live))
        # Times |gradient|, this is the lambda at which a column would enter.
        self.inv_threshold = np.zeros(len(factor))
        if self.is_screening:
            penalised = live[factor[live] > 0]
            self.inv_threshold[penalised] = 1 / (model.penalty.alpha * factor[penalised])
        self._always = np.append(True, factor[1:] == 0)
        self._columns = np.empty(0, dtype=np.intp)
        self._earlier: Point | None = None
        self._missed: Floats | None = None
        self._stuck = False
        self.affordable = np.inf  # lambdas, at the cost of the last one
        self.policy = _policy(model)
        unscreened = max(min(100, _UNSCREENED_SCORES // (n * self._structure.width)), 8)
        self.size = self.policy.min_batch if self.is_screening else unscreened
        self._stride = 8  # by which batches grow while they hold

    def learn(self, start: Point, batch: Batch, accepted: int) -> None:
        """The batch's first `accepted` points held; the next, if there is one, missed a column."""
        if not self.is_screening:
            return
        if accepted and self.policy.extrapolation:
            self._earlier = batch.point(accepted - 1 - _BEHIND) if accepted > _BEHIND else start
        self._stuck, self._missed = accepted == 0, None
        held = accepted == len(batch.lams)
        if held:
            self.size = min(self.size + self._stride, self.policy.max_batch)
        else:
            self.size, self._stride = self.policy.min_batch, self.policy.min_batch // 2
        self.size = int(max(min(self.size, 0.8 * self.affordable), 3))
        if held:
            return
        # The rejected points are wrong, but closer than any extrapolation.
        rejected = slice(accepted, accepted + self.size)
        lams = np.maximum(batch.lams[rejected], self._floor)
        projected_grads = self._structure.projected_grads(batch.entry_grads[rejected], batch.near)
        self._missed = np.zeros(len(self.inv_threshold))
        largest = (projected_grads / lams[:, None]).max(axis=0)
        self._missed[batch.near] = largest * self.inv_threshold[batch.near]

    def columns(self, start: Point, lams: Floats, held: Indices) -> Indices:
        """The next working set, which includes the columns `held`."""
        self._columns = self._predict(start, lams, held) if self.is_screening else self._live
        return self._columns

    def _score(self, entry_grad: Floats, lam: float) -> Floats:
        """Each column's gradient as a share of its threshold."""
        return self._structure.projected_grads(entry_grad) * self.inv_threshold / max(lam, self._floor)

    def _predict(self, start: Point, lams: Floats, held: Indices) -> Indices:
        end, earlier = float(lams[-1]), self._earlier
        if earlier is None or not earlier.lam > start.lam:
            neg_grad = start.entry_grad
        else:
            ahead = (start.lam - end) / (earlier.lam - start.lam)
            neg_grad = start.entry_grad + min(ahead, self.policy.extrapolation) * (
                start.entry_grad - earlier.entry_grad
            )
        screening_score = np.maximum(self._score(neg_grad, end), self._score(start.entry_grad, start.lam))
        if self._missed is not None:
            np.maximum(screening_score, self._missed, out=screening_score)
        kept = self._always.copy()
        kept[self._columns if self._stuck else held] = True
        screening_score[kept] = 0
        nearness = min(len(lams) / self.policy.min_batch, 1) ** 0.5  # a nearer end is foreseen better
        slack = (1 - self.policy.margin) * nearness
        candidates = np.flatnonzero(screening_score > 1 - slack)
        room = _FIRST_COLUMNS + self.policy.max_growth * np.count_nonzero(kept)
        if len(candidates) > room:
            candidates = candidates[np.argpartition(screening_score[candidates], -room)[-room:]]
        if self._stuck and self._missed is not None:  # the set must gain a true violator, or it would loop
            self._missed[kept] = 0
            # Near lambda = 0 even violators fall short of the margin, and one a round would take p rounds.
            most = 1 if len(candidates) else 1 + np.count_nonzero(kept) // 4
            candidates = np.append(candidates, np.argpartition(self._missed, -most)[-most:])
            candidates = candidates[self.inv_threshold[candidates] > 0]
        kept[candidates] = True
        return self._structure.whole_groups(np.flatnonzero(kept), self._live)
