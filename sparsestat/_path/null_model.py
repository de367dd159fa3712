"""Where every path starts: the fit of what is unpenalised."""

from copy import copy
from functools import cached_property

import numpy as np

from .._base.types import Floats, Indices
from .._core.path.working_set import Layout
from .._model.datafit import Datafit
from .._model.model import Model
from .points import Point

FLOOR = 1e-6  # as a share of the largest useful lambda, the smallest divisor of the certificate


class NullModel:
    """`factor` has the penalty factor of the intercept and of each column that can enter.

    `lam_max` is the lambda at which anything else would enter, and `loss` that of the intercept alone. Ridge
    has no such lambda, and takes the lasso's as a start. A point's violation is divided by `kkt_divisor`.
    """

    def __init__(self, datafit: Datafit, model: Model) -> None:
        factor, self._alpha = np.append(0.0, model.factor), model.penalty.alpha
        can_enter = datafit.scaling.live & np.isfinite(factor)
        # The intercept's column stays even when it is all zeros, so that no working set is empty.
        self.live = np.flatnonzero(np.append(True, can_enter[1:]))
        self.barred, self._bars_any = ~can_enter, not can_enter.all()
        self.factor = np.where(can_enter, factor, 1.0)
        free = np.flatnonzero(np.append(True, self.factor[1:] == 0))
        self.structure = structure = copy(datafit.structure)
        coefs, scores, loss = datafit.fit_freely(free[:1])
        self.loss = loss
        self.response_scale = model.family.response_scale(loss, structure.width) or 1.0
        if model.standardize_response:
            structure.ridge_scale = 1 / self.response_scale
        if len(free) > 1:
            coefs, scores, loss = datafit.fit_freely(free, bounded=True)
        self.point = self.point_at(0, free, coefs, datafit.neg_grads(free, coefs[None], scores[None]))
        projected_grads = structure.projected_grads(self.point.entry_grad)
        penalised = (self.factor > 0) & can_enter
        rounding = datafit.rounding(loss) * datafit.scaling.norm
        if (projected_grads > rounding)[penalised].any():
            entering = projected_grads[penalised] / self.factor[penalised]
            self.lam_max = float(entering.max()) / (model.penalty.alpha or 1)
            self.lam_floor = FLOOR * self.lam_max
        else:  # no lambda is useful, and only a gradient beyond rounding counts as a violation
            self.lam_max = 0.0
            self.lam_floor = max(8 * float(rounding.max()) / model.tol, 1e-300)
        self.point = self.point._replace(lam=max(self.lam_max, self.lam_floor))
        # A violation over ridge's lambda has the units of y, so any point would pass for a small enough y.
        self.kkt_scale = (
            min(self.response_scale * structure.ridge_scale, 1) if model.penalty.is_ridge else 1.0
        )

    @cached_property
    def layout(self) -> Layout:
        return self.structure.layout(self.factor, self.live)

    @cached_property
    def inverse_thresholds(self) -> Floats:
        """Times the size of its gradient, the lambda at which a column would enter, or 0 if there is none."""
        can_enter = (self.factor > 0) & ~self.barred
        return np.divide(1 / self._alpha, self.factor, out=np.zeros(len(self.factor)), where=can_enter)

    def kkt_divisor(self, lams: Floats) -> Floats:
        return np.maximum(self.kkt_scale * lams, self.lam_floor)

    def point_at(self, lam: float, columns: Indices, coefs: Floats, neg_grads: Floats) -> Point:
        """From the core's coordinates, and a row of gradients for each output."""
        return Point(lam, columns, coefs, self.entry_grad(neg_grads))

    def entry_grad(self, neg_grads: Floats) -> Floats:
        """A point's gradient as `Point` has it, from a row for each output. A barred column gets zero."""
        if self._bars_any:
            neg_grads[..., self.barred] = 0
        if self.structure.has_blocks:
            return np.asarray(self.structure.dual_norms(neg_grads[None])[0])
        return np.asarray(neg_grads[0])
