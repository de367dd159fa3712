"""Solves a run of lambdas on the few columns that are likely to matter."""

from typing import NamedTuple

import numpy as np

from .._core.solver import Solver
from .._types import Floats, Indices
from .model import Model
from .smooth import Smooth

ALL_COLUMNS = 512  # with no more than this, screening costs more than it saves
_MARGIN = 0.8  # a column joins when its predicted pull passes this share of its threshold


class Point(NamedTuple):
    """A solution: its coefficients on some columns, and the pull on all of them."""

    lam: float
    columns: Indices
    coefs: Floats
    pull: Floats


class Batch(NamedTuple):
    """Solutions on a working set, one row per lambda, not yet checked against the other columns."""

    lams: Floats
    columns: Indices
    coefs: Floats
    scores: Floats
    pulls: Floats
    losses: Floats
    iterations: Indices

    def point(self, k: int) -> Point:
        return Point(float(self.lams[k]), self.columns, self.coefs[k], self.pulls[k])


class Limits(NamedTuple):
    smallest_loss: float
    largest_support: int


class WorkingSet:
    """Predicts the columns by extrapolating their pulls, and learns from each batch's true ones."""

    def __init__(self, smooth: Smooth, model: Model, factor: Floats, live: Indices, solver: Solver) -> None:
        self._smooth, self._model, self._factor, self._solver = smooth, model, factor, solver
        self._live = live
        # I-LAMM passes through the lasso, whose columns cannot be told from the final pulls.
        passes_through = model.solver == "ilamm" and not model.convex
        self._screening = len(live) > ALL_COLUMNS and model.alpha > 0 and not passes_through
        # Times |pull|, this is the lambda at which a column would enter.
        self._reach = np.zeros(len(factor))
        if self._screening:
            penalised = live[factor[live] > 0]
            self._reach[penalised] = 1 / (model.alpha * factor[penalised])
        self._always = np.union1d(live[factor[live] == 0], [0])
        self._columns = np.empty(0, dtype=np.intp)
        self._earlier: Point | None = None
        self._missed: Floats | None = None
        self._stuck = False
        self._size = 8 if self._screening else max(min(100, (1 << 21) // smooth.n), 8)

    def solve(self, start: Point, lams: Floats, limits: Limits) -> Batch:
        """Continue from `start` through the first few of `lams`."""
        lams = lams[: self._size]
        columns = self._predict(start, lams) if self._screening else self._live
        position = np.full(len(self._factor), -1)
        position[columns] = np.arange(len(columns))
        support = np.flatnonzero(start.coefs)
        coefs = np.zeros(len(columns))
        coefs[position[start.columns[support]]] = start.coefs[support]
        penalty = self._model.penalty(self._factor[columns])
        self._solver.attach(self._smooth.objective(columns), penalty, position[self._columns], coefs)
        self._columns = columns
        coefs, scores, losses, iterations = self._solver.run(lams, *limits)
        pulls = self._smooth.pulls(columns, coefs, scores)
        return Batch(lams[: len(coefs)], columns, coefs, scores, pulls, losses, iterations)

    def learn(self, start: Point, batch: Batch, accepted: int) -> None:
        """The batch's first `accepted` points held; the next, if there is one, missed a column."""
        if not self._screening:
            return
        if accepted:
            self._earlier = batch.point(accepted - 5) if accepted > 4 else start
        self._stuck, self._missed = accepted == 0, None
        if accepted == len(batch.lams):
            self._size = min(self._size + 8, 16)
            return
        self._size = 8
        # The rejected points are wrong, but closer than any extrapolation.
        rejected = slice(accepted, accepted + self._size)
        lams = np.maximum(batch.lams[rejected], 1e-6 * start.lam)
        self._missed = (np.abs(batch.pulls[rejected]) / lams[:, None]).max(axis=0) * self._reach

    def _predict(self, start: Point, lams: Floats) -> Indices:
        end, earlier = float(lams[-1]), self._earlier
        if earlier is None or not earlier.lam > start.lam:
            pull = start.pull
        else:
            ahead = (start.lam - end) / (earlier.lam - start.lam)
            pull = start.pull + min(ahead, 4) * (start.pull - earlier.pull)
        urgency = np.abs(pull) * self._reach / max(end, 1e-6 * start.lam)
        np.maximum(urgency, np.abs(start.pull) * self._reach / start.lam, out=urgency)
        if self._missed is not None:
            np.maximum(urgency, self._missed, out=urgency)
        kept = self._columns if self._stuck else np.union1d(start.columns[start.coefs != 0], self._always)
        urgency[kept] = 0
        candidates = np.flatnonzero(urgency > _MARGIN)
        room = 200 + 2 * len(kept)
        if len(candidates) > room:
            candidates = candidates[np.argpartition(urgency[candidates], -room)[-room:]]
        if self._stuck and self._missed is not None:  # the set must gain a true violator, or it would loop
            self._missed[kept] = 0
            candidates = np.append(candidates, np.argmax(self._missed))
        return np.union1d(kept, candidates)
