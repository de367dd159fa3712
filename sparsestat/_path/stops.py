"""Finds the point at which a path has to end, among those that the core's loop has just accepted.

The loop pauses after any point that passes a limit, so only the last can have done so.
"""

from bisect import bisect_left
from functools import partial

import numpy as np

from .._base.types import Floats
from .._model.datafit import Datafit
from .._model.model import Model
from .._model.path import Stop
from .._model.path_parameter import LAMBDA
from .datafit import LossOnDesign
from .null_model import NullModel
from .points import Solved
from .separation import is_separated, separates_completely, separating_columns


def scores_at(datafit: Datafit, solved: Solved, k: int) -> Floats:
    objective = datafit.objective(solved.columns)
    objective.value_at(solved.coefs[k])
    return objective.scores()


def at_zero_residual(lam: float) -> Stop:
    reason = f"{LAMBDA.at(lam)} the residual reached zero"
    return Stop(reason, "Give a larger lam; smaller ones only fit the data exactly.")


def at_limit(solved: Solved, model: Model, lost_below: float) -> Stop | None:
    """If the last point is too large, or has a lambda of our own that rounding spoils."""
    lam = solved.lams[-1]
    if model.max_size is not None and solved.sizes[-1] > model.max_size:
        reason = f"{LAMBDA.at(lam)} the model has more than max_size = {model.max_size} variables"
        return Stop(reason, "Raise max_size, or give a larger lam.")
    if lam <= lost_below and not solved.kkt[-1] <= model.tol:
        return Stop(f"{LAMBDA.at(lam)} the solution could no longer be certified")
    return None


def at_separation(solved: Solved, datafit: Datafit, model: Model, null: NullModel) -> tuple[int, Stop] | None:
    """The first point that has no finite solution, if there is one."""
    separation, last = model.family.separation, len(solved.lams) - 1
    if separation is None or not isinstance(datafit, LossOnDesign):
        return None
    diverges = partial(_diverges, solved, datafit, model, null)
    # Once coefficients have run off they stay there, so the last point speaks for the others.
    if not diverges(last):
        return None
    first = bisect_left(range(last), True, key=diverges)
    reason = f"there is no finite solution, as the variables separate {separation.noun}"
    remedy = "Give a larger lam, penalise every variable, or add ridge with alpha < 1."
    if not (culprits := _unpenalised_culprits(datafit, null)):
        reason = f"{LAMBDA.at(solved.lams[first])} {reason}"
    return first, Stop(reason, remedy, separated=True, culprits=culprits)


def _diverges(solved: Solved, datafit: LossOnDesign, model: Model, null: NullModel, k: int) -> bool:
    flat_from, columns = model.penalty.flat_from(model.curvature), solved.columns
    if flat_from == np.inf and len(null.point.columns) == 1 and solved.lams[k] > 0:
        return False
    scale = solved.lams[k] * null.factor[columns]
    sizes = null.structure.sizes(solved.coefs[k, None], columns)[0]
    free = ((scale == 0) | (sizes / flat_from >= scale)) & ~null.structure.on_bound(columns, solved.coefs[k])
    if not free[1:].any():
        return False
    coefs = solved.coefs[k].reshape(len(columns), -1)[free].ravel()
    return separates_completely(datafit, columns[free], coefs) or is_separated(
        datafit, columns[free], scores_at(datafit, solved, k)
    )


def _unpenalised_culprits(datafit: LossOnDesign, null: NullModel) -> tuple[int, ...]:
    """The user's columns that separate the outcomes at any lambda."""
    start = null.point
    free = start.columns[
        ~null.structure.on_bound(start.columns, start.coefs) & datafit.scaling.live[start.columns]
    ]
    free = np.union1d(free, [0])
    if len(free) < 2 or not is_separated(datafit, free, datafit.fit_freely(free)[1]):
        return ()
    return tuple((separating_columns(datafit, free) - 1).tolist())
