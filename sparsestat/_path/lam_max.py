"""The smallest lambda that selects nothing, where the null model's gradients do not tell it.

That is so when its loss has many subgradients. The lambda is then the best ratio of loss saved to penalty
paid, and each solution's ratio is a step towards it that ends at a vertex (Dinkelbach's method).
"""

from collections.abc import Callable

import numpy as np

from .._model.path import Path
from .._model.spec import Model
from .datafit import Datafit, LossOnDesign
from .null_model import FLOOR, NullModel

_ABOVE = 1 + 1e-8  # at the lambda itself, the null model only ties with another


def is_in_doubt(datafit: Datafit, model: Model, null: NullModel) -> bool:
    if not (isinstance(datafit, LossOnDesign) and model.family.is_linear_program):
        return model.penalty.is_calibrated and null.lam_max > 0
    exact = np.abs(datafit.residuals(null.point.columns, null.point.coefs)) <= 1e-9 * null.loss
    return bool(exact.sum() > datafit.scaling.live[null.point.columns].sum())


def settle(datafit: Datafit, model: Model, null: NullModel, solve: Callable[[float], Path]) -> None:
    """Correct the null model's lam_max. `solve` gives the solution under the convex penalty."""
    scaling, lam, found, fall = datafit.scaling, null.lam_max, 0.0, 0.7
    if model.penalty.is_calibrated:
        lam = float(np.max(scaling.norm / np.where(null.factor > 0, null.factor, np.inf)) ** 2)
        null.lam_floor = FLOOR * lam
        _start_at(null, lam)  # the gradients have the units of y, and this lambda has none
    null_objective = solve(2 * lam).objectives[0]
    while lam > null.lam_floor or found:
        lam, fall = found * _ABOVE if found else fall * lam, max(fall**2, 0.1)
        point = solve(lam)
        paid = np.abs(point.coefs.toarray()[0]) / np.where(scaling.live, scaling.multiplier, 1) @ null.factor
        ratio = lam + (null_objective - point.objectives[0]) / paid if paid > 0 else 0
        if found and not ratio > lam:
            break
        found = max(found, float(ratio))
    _start_at(null, lam if found else 0.0)


def _start_at(null: NullModel, lam: float) -> None:
    null.lam_max, null.point = lam, null.point._replace(lam=max(lam, null.lam_floor))
