"""The smallest lambda that selects nothing, where the null model's gradients do not tell it.

That is so when its loss has many subgradients. The lambda is then the best ratio of loss saved to penalty
paid, and each solution's ratio is a step towards it that ends at a vertex (Dinkelbach's method).
"""

from collections.abc import Callable

import numpy as np

from .._model.datafit import Datafit
from .._model.path import Path
from .datafit import LossOnDesign
from .null_model import NullModel

_ABOVE = 1 + 1e-8  # at the lambda itself, the null model only ties with another


def has_many_subgradients(datafit: Datafit, null: NullModel) -> bool:
    """Whether a check loss has more residuals at zero than the null model has coefficients."""
    if not (isinstance(datafit, LossOnDesign) and datafit.family.is_linear_program):
        return False
    exact = np.abs(datafit.residuals(null.point.columns, null.point.coefs)) <= 1e-9 * null.loss
    return bool(exact.sum() > datafit.scaling.live[null.point.columns].sum())


def settle(datafit: Datafit, null: NullModel, solve: Callable[[float], Path]) -> None:
    """Lowers the null model's lam_max to its true value. `solve` solves under the convex penalty."""
    scaling, lam, found, fall = datafit.scaling, null.lam_max, 0.0, 0.7
    null_objective = solve(2 * lam).objectives[0]
    while lam > null.lam_floor or found:
        lam, fall = found * _ABOVE if found else fall * lam, max(fall**2, 0.1)
        point = solve(lam)
        paid = np.abs(point.coefs.toarray()[0]) / np.where(scaling.live, scaling.multiplier, 1) @ null.factor
        ratio = lam + (null_objective - point.objectives[0]) / paid if paid > 0 else 0
        if found and not ratio > lam:
            break
        found = max(found, float(ratio))
    start_at(null, lam if found else 0.0)


def start_at(null: NullModel, lam: float) -> None:
    null.lam_max, null.point = lam, null.point._replace(lam=max(lam, null.lam_floor))
