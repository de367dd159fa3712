"""Finds a good subset of groups of each size."""

from itertools import combinations, product
from math import comb
from typing import Any

import numpy as np

from ..._base.job import checkpoint
from ..._base.types import Floats, Indices
from ..._core.subsets.splicing import Callbacks, Splicer
from ..._model.datafit import Datafit
from ..._model.model import Model
from ..._path.null_model import NullModel
from .search import Subset, SubsetSearch

_ALL_TRIED = 256  # with no more subsets of a size than this, every one is fitted
_SWAPPED = 3  # the weakest members, and the steepest others, that are tried against each other


class GroupSearch(SubsetSearch):
    """`candidates` are groups, and a count in `best` is of groups. The intercept is one."""

    def __init__(self, datafit: Datafit, model: Model, null: NullModel) -> None:
        super().__init__(datafit, model, null)
        labels, free = null.structure.labels, self.candidates
        self.n_fixed = len(np.unique(labels[self.base.columns]))
        self.aliased = np.empty(0, dtype=np.intp)
        self.candidates, numbers = np.unique(labels[free], return_inverse=True)
        self._group = np.full(len(labels), -1)
        self._group[free] = numbers
        self.mean_size = len(free) / max(len(self.candidates), 1)
        self._fits: dict[frozenset[int], Subset] = {}
        self._slopes: dict[frozenset[int], Floats] = {}
        self._start = np.zeros(len(labels))

    @property
    def is_exact(self) -> bool:
        total = len(self.candidates)
        return self._model.solver.is_free and total < 20 and comb(total, total // 2) <= _ALL_TRIED

    def run(self, counts: list[int], smallest_loss: float) -> None:
        total, members = len(self.candidates), np.empty(0, dtype=np.intp)
        splicer = Splicer(Callbacks(total, self._minimize, self._gradient), 0, self._k_max)
        for count in counts:
            size, auto = count - self.n_fixed, self._model.solver.is_free
            if size > total:
                return
            if auto and comb(total, size) <= _ALL_TRIED:
                members = np.array(min(combinations(range(total), size), key=self._value), dtype=np.intp)
            else:
                splicer.start(members, np.zeros(len(members)))
                splicer.resize(size)
                splicer.improve(self._model.max_iter)
                members = self._swap(splicer.subset()[0]) if auto else splicer.subset()[0]
            best = self.best[count] = self._fit(members)
            self._start[:] = 0
            self._start[best.columns] = best.coefs
            checkpoint(1 / len(counts))
            if best.value < smallest_loss:
                return

    def _swap(self, members: Indices) -> Indices:
        """Exchange one group at a time while that helps."""
        while True:
            steepness = self._gradient(members, None).copy()
            steepness[members] = -1
            entering = np.argsort(-steepness, kind="stable")[: min(_SWAPPED, len(steepness) - len(members))]
            leaving = np.argsort(self._sizes(members), kind="stable")[:_SWAPPED]
            trials = [np.append(np.delete(members, out), new) for out, new in product(leaving, entering)]
            best = min(trials, key=self._value, default=members)
            if not self._fit(members).is_beaten_by(self._value(best)):
                return members
            members = best

    def _fit(self, members: Any) -> Subset:
        """Columns that depend on the others are left at zero."""
        key = frozenset(map(int, members))
        if key not in self._fits:
            chosen = np.zeros(len(self.candidates) + 1, dtype=bool)
            chosen[list(key)] = True
            columns = np.append(self.base.columns, np.flatnonzero(chosen[self._group]))
            pool = self._new_pool(np.union1d(columns, [0]))
            if not pool.start(Subset(columns, self._start[columns], np.inf, 0)):
                pool.start(self.base)
                pool.searcher.resize(len(columns))
            self._fits[key] = pool.current()
        return self._fits[key]

    def _value(self, members: Any) -> float:
        return self._fit(members).value

    def _norms(self, columns: Indices, values: Floats) -> Floats:
        squares = np.bincount(self._group[columns] + 1, values**2, len(self.candidates) + 1)
        return np.asarray(np.sqrt(squares[1:]))

    def _sizes(self, members: Indices) -> Floats:
        subset = self._fit(members)
        return self._norms(subset.columns, subset.coefs)[members]

    def _minimize(self, members: Indices, start: Floats, to_beat: float) -> tuple[float, Floats]:
        return self._value(members), self._sizes(members)

    def _gradient(self, members: Indices, sizes: object) -> Floats:
        """The norm of each group's gradients."""
        key = frozenset(members.tolist())
        if key not in self._slopes:
            subset = self._fit(members)
            pool = self._new_pool(np.union1d(subset.columns, [0]))
            neg_grad = self._neg_grads(pool, [subset])[0]
            self._slopes = {key: self._norms(np.arange(len(neg_grad)), neg_grad)}
        return self._slopes[key]
