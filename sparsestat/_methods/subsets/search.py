"""Finds a good subset of each size. On many columns, the search works on a pool of the promising ones."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ..._base.job import checkpoint
from ..._base.types import Floats, Indices
from ..._core.base.interrupt import Interrupt
from ..._core.objectives.ridged import RidgedObjective
from ..._core.subsets.branch_and_bound import best_subsets
from ..._core.subsets.restricted_newton import DEPENDENT_SHARE, RestrictedNewton
from ..._core.subsets.splicing import Splicer
from ..._core.subsets.swaps import Swapper
from ..._model.datafit import Datafit
from ..._model.model import Model
from ..._model.solvers.papers import K_MAX
from ..._path.null_model import NullModel
from ..._path.screening import ALL_COLUMNS, may_screen

_Item = TypeVar("_Item")

# These were set on benchmarks/subsets.py.
EXACT_UP_TO = 20  # columns to choose from; each one more can double the time of branch and bound
_BATCH, _SWEEP_BATCH = 16, 32  # sizes that share a pool
# The steepest columns join the supports in a pool. Splicing takes more, as a miss costs it another pass.
_TOP_GRADIENTS, _SCOPE_TOP_GRADIENTS = 96, 256
_RIDGE = 1e-4  # times the tolerance: enough for a finite answer, and too little for the certificate to see


class Subset(NamedTuple):
    """The fixed columns come first. `value` is the loss, plus the ridge of a likelihood."""

    columns: Indices
    coefs: Floats
    value: float
    iterations: int

    @property
    def key(self) -> bytes:
        return np.sort(self.columns).tobytes()

    def is_beaten_by(self, value: float) -> bool:
        """By more than rounding, which can also make an exact fit's value negative."""
        return value < self.value - 1e-13 * abs(self.value)


class Solution(NamedTuple):
    coefs: Floats
    loss: float
    largest_neg_grad: float
    scores: Floats


class Pool:
    """A searcher on some columns, valid until the next pool is made."""

    def __init__(self, columns: Indices, refit: RestrictedNewton, searcher: Splicer) -> None:
        self.columns, self.refit, self.searcher = columns, refit, searcher

    def start(self, subset: Subset) -> bool:
        return self.searcher.start(np.searchsorted(self.columns, subset.columns), subset.coefs)

    def current(self) -> Subset:
        members, coefs = self.searcher.subset()
        return Subset(self.columns[members], coefs, self.searcher.value, self.searcher.iterations)

    def finish(self, subset: Subset) -> Solution:
        return Solution(*self.refit.finish(np.searchsorted(self.columns, subset.columns), subset.coefs))


class SubsetSearch:
    """`best` maps a count of columns, the intercept's included, to the best subset seen."""

    mean_size = 1.0  # the columns that one candidate brings

    def __init__(self, datafit: Datafit, model: Model, null: NullModel) -> None:
        self._datafit, self._model, self._null = datafit, model, null
        alpha = model.penalty.alpha
        self.null_gradient = null.point.lam * alpha  # the largest one, which lambda's share had divided
        self.ridge = np.where(
            null.factor > 0, (1 - alpha) / alpha * datafit.curvature_at(null.loss or 1.0), 0.0
        )
        self._k_max = min(model.solver.options.get("k_max", K_MAX), len(null.live))
        self._screening = len(null.live) > ALL_COLUMNS and may_screen(model, datafit, len(null.live))
        self._whole: Pool | None = None
        self._known_top_gradients: dict[bytes, Indices] = {}
        self.best: dict[int, Subset] = {}
        self.base = Subset(np.empty(0, dtype=np.intp), np.empty(0), np.inf, 0)
        forced = null.point.columns[datafit.scaling.live[null.point.columns]]
        pool = self._new_pool(null.point.columns)
        # The intercept goes in first, so that it is never the one to be left out as dependent.
        pool.start(
            self.base._replace(columns=forced[forced == 0], coefs=null.point.coefs[:1][forced[:1] == 0])
        )
        pool.searcher.resize(len(forced))
        self.base = pool.current()
        self.n_fixed = len(self.base.columns)
        self.aliased = np.setdiff1d(forced, self.base.columns)
        self.candidates = np.setdiff1d(null.live, null.point.columns, assume_unique=True)

    @property
    def is_exact(self) -> bool:
        model = self._model
        return model.solver.is_free and model.family.is_least_squares and len(self.candidates) <= EXACT_UP_TO

    def run(self, counts: list[int], smallest_loss: float) -> None:
        """Search the rising `counts`, up to the rank or to the first whose loss is small enough."""
        if self.is_exact:
            self._branch_and_bound(counts[-1])
            return
        start = self._given_start()
        self._scope(self.base, [count for count in counts if count < len(start.columns)], smallest_loss)
        self._scope(start, [count for count in counts if count >= len(start.columns)], smallest_loss)
        if self._model.solver.is_free and self.best:
            self._whole = None
            ladder = _ladder(counts, len(self.base.columns), max(self.best), self._datafit.sample_size)
            self._sweep(self.base, ladder, explore=True)
            ladder = sorted(self.best)
            before = dict(self.best)
            self._sweep(self.best[ladder[-1]], ladder[-2::-1])
            gains = [k for k, count in enumerate(ladder) if self.best[count] is not before[count]]
            if gains:
                self._sweep(self.best[ladder[gains[0]]], ladder[gains[0] + 1 :])

    def solutions(self, subsets: Sequence[Subset]) -> Iterator[Solution]:
        for batch in _batches(subsets):
            pool = self._pool(batch, [])
            yield from [pool.finish(subset) for subset in batch]

    def _new_pool(self, columns: Indices, searcher: type[Splicer] = Splicer) -> Pool:
        model = self._model
        tolerance = 0.25 * model.tol * self.null_gradient
        ridge = _RIDGE * tolerance if model.family.separation else 0
        objective = self._datafit.objective(columns)
        if model.penalty.alpha < 1:
            objective = RidgedObjective(objective, self.ridge[columns])
        refit = RestrictedNewton(objective, ridge, tolerance, model.max_iter, Interrupt(checkpoint))
        return Pool(columns, refit, searcher(refit, len(self.base.columns), self._k_max))

    def _pool(
        self, subsets: Iterable[Subset], top_gradients: list[Indices], searcher: type[Splicer] = Splicer
    ) -> Pool:
        if self._screening:
            parts = [np.zeros(1, dtype=np.intp), *(subset.columns for subset in subsets), *top_gradients]
            return self._new_pool(np.unique(np.concatenate(parts)), searcher)
        self._whole = self._whole or self._new_pool(self._null.live, searcher)
        return self._whole

    def _rank_gradients(self, pool: Pool, subsets: Sequence[Subset], count: int) -> None:
        """Find each subset's `count` steepest columns of all."""
        for subset, neg_grad in zip(subsets, self._neg_grads(pool, subsets), strict=True):
            self._keep_top_gradients(subset, neg_grad, count)

    def _neg_grads(self, pool: Pool, subsets: Sequence[Subset]) -> Floats:
        """On every column, in one pass over the matrix."""
        coefs, scores = np.zeros((len(subsets), len(pool.columns))), []
        for row, subset in zip(coefs, subsets, strict=True):
            solution = pool.finish(subset)
            row[np.searchsorted(pool.columns, subset.columns)] = solution.coefs
            scores.append(solution.scores)
        return self._datafit.neg_grads(pool.columns, coefs, np.array(scores))

    def _keep_top_gradients(self, subset: Subset, neg_grad: Floats, count: int) -> None:
        steepness = np.abs(neg_grad)
        steepness[self._null.barred] = steepness[subset.columns] = -1
        self._known_top_gradients[subset.key] = _steepest(steepness, count)

    def _top_gradients(self, subset: Subset, count: int) -> list[Indices]:
        """The steepest columns outside the subset, in order; none if there is no pool to choose."""
        if not self._screening:
            return []
        if len(self._known_top_gradients.get(subset.key, ())) < count:
            if subset is self.base:
                self._keep_top_gradients(subset, self._null.point.entry_grad, count)
            else:
                self._rank_gradients(self._pool([subset], []), [subset], count)
        return [self._known_top_gradients[subset.key][:count]]

    def _given_start(self) -> Subset:
        """The fixed columns and those of the user's start, less any that are constant or dependent."""
        start = self.base
        given = np.array(self._model.solver.options.get("start") or [], dtype=np.intp) + 1
        for column in given[np.isin(given, self.candidates)]:
            longer = start._replace(columns=np.append(start.columns, column), coefs=np.append(start.coefs, 0))
            pool = self._pool([longer], [])
            if pool.start(longer):
                start = pool.current()
        return start

    def _scope(self, last: Subset, counts: list[int], smallest_loss: float) -> None:
        """Each size starts from the last one's subset and its steepest columns."""
        pending, room = list(counts), _SCOPE_TOP_GRADIENTS + self._k_max
        while pending and not last.value < smallest_loss:
            batch = pending[:_BATCH]
            pool = self._pool([last], self._top_gradients(last, room + batch[-1] - len(last.columns)))
            found = []
            pool.start(last)
            for count in batch:
                if not pool.searcher.resize(count):
                    break
                pool.searcher.improve(self._model.max_iter)
                found.append(pool.current())
                if found[-1].value < smallest_loss:
                    break
            if not found:  # the rank has been reached, unless a larger pool has an independent column
                if len(pool.columns) == len(self._null.live):
                    return
                room *= 4
                continue
            if self._screening:
                self._settle(pool, found)
                # A subset that settled far lower than the next leads that one to start again.
                overtaken = [k for k in range(1, len(found)) if found[k].value > found[k - 1].value]
                found = found[: min(overtaken, default=len(found))]
            self.best.update(zip(batch, found, strict=False))
            last, pending = found[-1], pending[len(found) :]
            checkpoint(len(found) / len(counts) / (2 if self._model.solver.is_free else 1))

    def _settle(self, pool: Pool, found: list[Subset]) -> None:
        """Splice on until each subset has been tried against its steepest columns of all."""
        unchecked = list(range(len(found)))
        while unchecked:
            self._rank_gradients(
                pool, [found[k] for k in unchecked], _SCOPE_TOP_GRADIENTS + self._k_max + _BATCH
            )
            top_gradients = {k: self._known_top_gradients[found[k].key][: self._k_max] for k in unchecked}
            seen = set(pool.columns.tolist())
            missed = [k for k in unchecked if not seen.issuperset(top_gradients[k].tolist())]
            if not missed:
                return
            pool, unchecked = self._pool([found[k] for k in missed], list(top_gradients.values())), []
            for k in missed:
                pool.start(found[k])
                pool.searcher.improve(self._model.max_iter)
                if pool.searcher.iterations > 1:
                    found[k] = pool.current()
                    unchecked.append(k)

    def _sweep(self, last: Subset, counts: list[int], explore: bool = False) -> None:
        """Reach each size from its neighbour `last` by exact moves, and keep that if it beats the best.

        To `explore` is to bring in new columns and improve every size. Otherwise the sweep only passes the
        gains of one size on to the next, and its pool holds just the columns of the known subsets.
        """
        # A column can be masked by its neighbours in the subset, but it was steep before they entered.
        once_steep = self._top_gradients(self.base, _TOP_GRADIENTS)
        once_steep += [columns[:3] for columns in self._known_top_gradients.values()]
        for batch in _batches(counts):
            newcomers = []
            if explore:
                growth = max(batch[-1] - len(last.columns), 0)
                newcomers = self._top_gradients(last, _TOP_GRADIENTS + growth) + once_steep
            known = [self.best[count] for count in batch if count in self.best]
            pool = self._pool([last, *known], newcomers, Swapper)
            pool.start(last)
            for count in batch:
                if not self._challenge(pool, count, explore):
                    return
                last = self.best[count]
            checkpoint(len(batch) / len(counts) / 6)

    def _challenge(self, pool: Pool, count: int, explore: bool) -> bool:
        """Move the pool's subset to this size, and leave both it and `best` with the better of the two.

        Returns False if the size is past the rank of the columns.
        """
        rival, searcher, max_iter = self.best.get(count), pool.searcher, self._model.max_iter
        has_grown = searcher.resize(count)
        if rival is None:
            if has_grown:
                searcher.improve(max_iter)
                self.best[count] = pool.current()
            return has_grown
        if not has_grown:
            pool.start(rival)
        elif explore or rival.is_beaten_by(searcher.value + pool.refit.uncertainty):
            searcher.improve(max_iter)
        if rival.value < searcher.value:
            pool.start(rival)
            if explore:
                searcher.improve(max_iter)
        if rival.is_beaten_by(searcher.value + pool.refit.uncertainty):
            self.best[count] = pool.current()
        return True

    def _branch_and_bound(self, largest: int) -> None:
        pool = self._pool([], [])
        hessian, neg_grad, value = pool.refit.quadratic()
        products = np.block([[hessian, neg_grad[:, None]], [neg_grad, 2 * value]])
        fixed = np.searchsorted(pool.columns, self.base.columns)
        products -= products[:, fixed] @ np.linalg.solve(products[np.ix_(fixed, fixed)], products[fixed])
        # Strong columns go first, so that the branches without them are cut early.
        free = np.searchsorted(pool.columns, self.candidates)
        strength = (np.abs(products[free, -1]) / (np.sqrt(value) or 1)).round(10)
        free = free[np.argsort(-strength, kind="stable")]
        kept = np.ix_(np.append(free, -1), np.append(free, -1))
        least_pivot = DEPENDENT_SHARE * hessian[free, free]
        most = min(largest - len(fixed), len(free))
        for mask in best_subsets(products[kept], least_pivot, most, 2e-13 * value).tolist():
            members = np.append(fixed, free[(mask >> np.arange(len(free))) & 1 == 1])
            if mask >= 0 and pool.searcher.start(members, np.zeros(len(members))):
                self.best[len(members)] = pool.current()
        checkpoint(1)


def _batches(items: Sequence[_Item]) -> Iterator[Sequence[_Item]]:
    return (items[start : start + _SWEEP_BATCH] for start in range(0, len(items), _SWEEP_BATCH))


def _steepest(steepness: Floats, count: int) -> Indices:
    """In order, with ties going to the lower column. Negative entries are left out."""
    count = min(count, len(steepness))
    least = max(np.partition(steepness, -count)[-count], 0)
    above = np.flatnonzero(steepness > least)
    above = above[np.argsort(-steepness[above], kind="stable")]
    return np.append(above, np.flatnonzero(steepness == least)[: count - len(above)])


def _ladder(counts: list[int], first: int, last: int, n: int) -> list[int]:
    """The counts up to `last`, with steps between them, and some beyond for the way back to start from."""
    steps, end = [first], max(min(last + 2 + last // 16, n // 2), last)
    while steps[-1] < end:
        steps.append(steps[-1] + 1 + steps[-1] // 64)
    return sorted({count for count in counts if count <= last} | {count for count in steps if count <= end})
