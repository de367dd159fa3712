"""Refits the support of each point without the penalty, for the relaxed lasso (Meinshausen 2007)."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from .._base.types import Floats, Indices, Mask
from .._core.objectives.objective import LossObjective
from .._core.solvers.support_refits import least_squares_refits
from .._model.datafit import Datafit
from .._model.model import Model
from .._model.path import Path
from .._model.relaxed_path import Refits, RelaxedPath
from .._model.solvers.base import AUTO, Stopping
from .datafit import LossOnDesign
from .null_model import NullModel
from .separation import is_separated

_BARRED = 1e100  # a penalty factor that no gradient overcomes
# A likelihood is solved to this many times the tolerance first. If the last digits then move a linear
# predictor by more than `_DRIFT`, the coefficients may be running off to infinity.
_COARSE, _DRIFT = 1000.0, 1.0
_COLLAPSE = 0.01  # if those digits leave only this share of the loss, the separation is complete
_LOOSEST_TOL = 1e-6  # with a looser one, coefficients that run off would not show
_MOST_FACTORED = 1500  # columns. With more, updating a factor one column at a time loses to the solver


def relaxed(
    datafit: Datafit, model: Model, null: NullModel, path: Path, ended: str | None = None
) -> RelaxedPath:
    """The refits end at the first support that has none. `ended` says why, if they already have."""
    if ended is not None or len(path) == 0:
        return RelaxedPath(path, Refits(path, 0, ended))
    columns = np.append(0, path.selected + 1)
    coefs = datafit.coordinates(path, columns)
    members = coefs != 0
    members[:, : path.width] = True
    count, reason = len(path), None
    if (is_saturated := path.sizes + model.intercept >= datafit.sample_size).any():
        count, reason = int(np.argmax(is_saturated)), "the model has as many coefficients as there are rows"
    divisors = null.kkt_divisor(np.minimum(path.grid, null.lam_max))[:count]
    refits, violations = _Refitter(datafit, model, null, columns).along(members[:count], coefs, divisors)
    if model.family.separation and len(refits) < count:
        count, reason = len(refits), f"the selected variables separate {model.family.separation.noun}"
    coefs[:count], kkt = refits, path.kkt.copy()
    kkt[:count] = np.maximum(kkt[:count], violations / divisors[:count])
    rows = null.structure.by_output(coefs)
    if model.family.has_outputs_by_class:  # a shift of all the classes changes nothing
        is_shared = members.reshape(len(path), 1, len(columns), -1).all(axis=3)
        rows[:count] -= (rows.mean(axis=1, keepdims=True) * is_shared)[:count]
    stored = datafit.stored(columns, rows.reshape(-1, len(columns)))
    return RelaxedPath(path, Refits(replace(path, coefs=stored, kkt=kkt), count, reason))


class _Refitter:
    """Solves one support after another among the `columns`. The solver keeps its Hessian between them."""

    def __init__(self, datafit: Datafit, model: Model, null: NullModel, columns: Indices) -> None:
        self._datafit, self._columns, self._structure = datafit, columns, null.structure
        self._objective = datafit.objective(columns, len(columns))
        self._factor = np.zeros(len(columns) * null.structure.width)
        self._penalty = null.structure.constraints(columns, self._factor)
        self._tol = min(model.tol, _LOOSEST_TOL)
        stopping = Stopping(self._tol, null.lam_floor, model.max_iter)
        self._solver = AUTO.make(stopping, model.family, null.structure.has_blocks, datafit.n, model.seed)
        self._new_index = np.empty(0, dtype=np.intp)
        self._last: Floats | None = None

    def along(self, members: Mask, penalised: Floats, divisors: Floats) -> tuple[Floats, Floats]:
        """The refits and their largest gradients, up to the first row of `members` that has none."""
        refits, violations = self._at_once(members)
        is_new = np.append(True, (members[1:] != members[:-1]).any(axis=1))[: len(members)]
        is_unsolved = ~(violations <= self._tol * divisors)
        for start, end in pairwise([*np.flatnonzero(is_new), len(members)]):
            if not is_unsolved[start:end].any():
                continue
            refit = self._solve(members[start], penalised[start], divisors[start:end].min())
            if refit is None:
                return refits[:start], violations[:start]
            refits[start:end], violations[start:end] = refit, self._violation(refit)
        return refits, violations

    def _at_once(self, members: Mask) -> tuple[Floats, Floats]:
        """Plain least squares needs no solver. Otherwise the violations are infinite."""
        is_plain = self._structure.width == 1 and self._structure.bounds is None
        if not (self._datafit.family.is_least_squares and is_plain and len(self._columns) <= _MOST_FACTORED):
            return np.zeros(members.shape), np.full(len(members), np.inf)
        self._objective.value_at(np.zeros(len(self._columns)))
        gram, correlation = self._objective.whole_hessian(), self._objective.neg_grad()
        refits = least_squares_refits(gram, correlation, np.ascontiguousarray(members).view(np.uint8))
        return refits, np.abs((correlation - refits @ gram) * members).max(axis=1)

    def _solve(self, members: Mask, penalised: Floats, divisor: float) -> Floats | None:
        """None if the loss has no minimum on these coordinates."""
        self._factor[:] = np.where(members, 0, _BARRED)
        self._solver.attach(self._objective, self._penalty, self._new_index, self._start(members, penalised))
        self._new_index = np.arange(len(members))
        can_separate = bool(self._datafit.family.separation)
        if can_separate:
            coarse, _, coarse_loss = self._solver.solution(_COARSE * divisor)
        self._last, scores, loss = self._solver.solution(divisor)
        if not can_separate or self._drift(coarse - self._last) <= _DRIFT:
            return self._last
        is_separated = loss < _COLLAPSE * coarse_loss or self._is_separated(members, self._last, scores)
        return None if is_separated else self._last

    def _violation(self, coefs: Floats) -> float:
        """At the solution that the solver has just returned, from the rows' scores."""
        neg_grad = np.where(self._factor == 0, self._objective.neg_grad(), 0)
        if self._structure.bounds is not None:
            lower, upper = self._structure.bounds[:, self._columns]
            neg_grad[coefs == np.where(neg_grad > 0, upper, lower)] = 0
        return float(np.abs(neg_grad).max())

    def _start(self, members: Mask, penalised: Floats) -> Floats:
        if self._last is None:
            return penalised
        kept = np.where(members, self._last, 0)
        if self._datafit.family.is_least_squares or np.array_equal(kept, self._last):
            return kept
        return min(kept, penalised, key=self._objective.value_at)  # the rest may have relied on one that left

    def _drift(self, change: Floats) -> float:
        """The largest change in a row's linear predictor."""
        assert isinstance(self._objective, LossObjective)
        return float(np.abs(self._objective.combination(change)).max())

    def _is_separated(self, members: Mask, coefs: Floats, scores: Floats) -> bool:
        assert isinstance(self._datafit, LossOnDesign)
        is_free = members.reshape(len(self._columns), -1).any(axis=1)
        is_free &= ~self._structure.on_bound(self._columns, coefs)
        return is_separated(self._datafit, self._columns[is_free], scores)
