"""Chooses the few columns that are likely to matter for a run of lambdas."""

from typing import NamedTuple

import numpy as np

from .._model.spec import Model
from .._types import Floats, Indices
from .batch import Batch, Point
from .null_model import NullModel

ALL_COLUMNS = 512  # with no more than this, screening costs more than it saves
_ALL_ENTRIES = 1 << 23  # unless they would make a copy larger than this
_BEHIND = 4  # lambdas back to the point that gradients are extrapolated from


class ScreeningPolicy(NamedTuple):
    """How far a kind of path can be foreseen."""

    shortest: int  # lambdas in a batch after a miss
    longest: int
    trend: float  # the longest extrapolation, in multiples of the stretch that it comes from
    margin: float  # a column joins when its predicted gradient passes this share of its threshold
    growth: int  # the most columns that join, for each that is held

    @classmethod
    def of(cls, model: Model) -> "ScreeningPolicy":
        if model.is_linear_program:
            return cls(8, 16, 4, 0.88, 2)
        # A concave penalty's path jumps, so its gradients have no trend, and a wider net has to catch them.
        return cls(16, 32, 1, 0.88, 2) if model.convex else cls(6, 16, 0, 0.76, 8)


class Screen:
    """Predicts the columns by extrapolating their gradients, and learns from each batch's true ones.

    `size` is how many lambdas the next batch should have.
    """

    def __init__(self, model: Model, null: NullModel, n: int, height: int) -> None:
        """`height` is the number of entries that a column of the working set takes."""
        factor, live = null.factor, null.live
        self._live, self._structure, self._floor = live, null.structure, null.lam_floor
        # I-LAMM passes through the lasso, whose columns cannot be told from the final gradients.
        passes_through = model.solver == "ilamm" and not model.convex
        is_large = len(live) > ALL_COLUMNS or height * len(live) > _ALL_ENTRIES
        self.is_screening = is_large and model.alpha > 0 and not passes_through
        # Times |gradient|, this is the lambda at which a column would enter.
        self.inv_threshold = np.zeros(len(factor))
        if self.is_screening:
            penalised = live[factor[live] > 0]
            self.inv_threshold[penalised] = 1 / (model.alpha * factor[penalised])
        self._always = np.append(True, factor[1:] == 0)
        self._columns = np.empty(0, dtype=np.intp)
        self._earlier: Point | None = None
        self._missed: Floats | None = None
        self._stuck = False
        self.affordable = np.inf  # lambdas, at the cost of the last one
        self.policy = ScreeningPolicy.of(model)
        unscreened = max(min(100, (1 << 21) // (n * self._structure.width)), 8)
        self.size = self.policy.shortest if self.is_screening else unscreened
        self._stride = 8  # by which batches grow while they hold

    def learn(self, start: Point, batch: Batch, accepted: int) -> None:
        """The batch's first `accepted` points held; the next, if there is one, missed a column."""
        if not self.is_screening:
            return
        if accepted and self.policy.trend:
            self._earlier = batch.point(accepted - 1 - _BEHIND) if accepted > _BEHIND else start
        self._stuck, self._missed = accepted == 0, None
        held = accepted == len(batch.lams)
        if held:
            self.size = min(self.size + self._stride, self.policy.longest)
        else:
            self.size, self._stride = self.policy.shortest, self.policy.shortest // 2
        self.size = int(max(min(self.size, 0.8 * self.affordable), 3))
        if held:
            return
        # The rejected points are wrong, but closer than any extrapolation.
        rejected = slice(accepted, accepted + self.size)
        lams = np.maximum(batch.lams[rejected], self._floor)
        projected_grads = self._structure.projected_grads(batch.neg_grads[rejected], batch.near)
        self._missed = np.zeros(len(self.inv_threshold))
        self._missed[batch.near] = (projected_grads / lams[:, None]).max(axis=0) * self.inv_threshold[
            batch.near
        ]

    def columns(self, start: Point, lams: Floats, held: Indices) -> Indices:
        """The next working set, which includes the columns `held`."""
        self._columns = self._predict(start, lams, held) if self.is_screening else self._live
        return self._columns

    def _predict(self, start: Point, lams: Floats, held: Indices) -> Indices:
        end, earlier = float(lams[-1]), self._earlier
        if earlier is None or not earlier.lam > start.lam:
            neg_grad = start.neg_grad
        else:
            ahead = (start.lam - end) / (earlier.lam - start.lam)
            neg_grad = start.neg_grad + min(ahead, self.policy.trend) * (start.neg_grad - earlier.neg_grad)
        screening_score = (
            self._structure.projected_grads(neg_grad) * self.inv_threshold / max(end, self._floor)
        )
        np.maximum(
            screening_score,
            self._structure.projected_grads(start.neg_grad)
            * self.inv_threshold
            / max(start.lam, self._floor),
            out=screening_score,
        )
        if self._missed is not None:
            np.maximum(screening_score, self._missed, out=screening_score)
        kept = self._always.copy()
        kept[self._columns if self._stuck else held] = True
        screening_score[kept] = 0
        nearness = min(len(lams) / self.policy.shortest, 1) ** 0.5  # a nearer end is foreseen better
        slack = (1 - self.policy.margin) * nearness
        candidates = np.flatnonzero(screening_score > 1 - slack)
        room = 200 + self.policy.growth * np.count_nonzero(kept)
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
