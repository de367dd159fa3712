"""Tells whether a path has ended too soon."""

import numpy as np

from .._base.types import Floats
from .._model.path import Path
from .._path.datafit import Datafit
from .._path.null_model import NullModel
from .criteria import size_limit

_EXACT = 1e-12  # of the null model's loss, where that is a sum of squares; the rest is rounding
_DOMINATED = 0.01  # of the null model's loss. With more left, no effect is large enough to hide the others
_FEWEST_COMPARED = 8  # so that even among fewer columns, an effect needs two standard errors
_STEPS = 5  # over which a fall is measured
# A clear fall, as a share of the error. These were set on the tables of benchmarks/real_tables.py.
_CLEAR_FALL = 0.005
_CLEAR_FALL_OF_NULL = 0.001
_CLEAR_TURN = 0.1  # the share of its fall that a score must have lost again


def is_exact_fit(datafit: Datafit, null: NullModel, path: Path) -> bool:
    """At each of the last few points, since a fold may get there a little later."""
    return bool(path.losses[-_STEPS:].max() <= _exact_loss(datafit, null))


def _exact_loss(datafit: Datafit, null: NullModel) -> float:
    return float(_EXACT ** ((datafit.family.units or 2) / 2) * null.loss)


def misses_an_effect(datafit: Datafit, null: NullModel, path: Path) -> bool:
    """Whether some column fits the last point's residuals better than any noise would.

    A dominant effect sets the first lambda and takes almost all of the deviance, so the others can come after
    the grid's end. An unshrunk fit is level until they enter, and so its error gives no sign of them.
    """
    loss, p = float(path.losses[-1]), len(null.factor) - 1
    is_dominated = _exact_loss(datafit, null) < loss <= _DOMINATED * null.loss
    if not is_dominated or path.sizes[-1] > (size_limit(datafit.sample_size, p) or np.inf):
        return False
    columns, coefs, neg_grads = datafit.at_last_point(path, null.point.columns)
    projected_grads = null.structure.projected_grads(null.entry_grad(neg_grads))
    projected_grads[columns[null.structure.on_bound(columns, coefs)]] = 0
    standard_errors = datafit.scaling.norm * np.sqrt(
        2 * loss * datafit.curvature_at(loss) / datafit.observations
    )
    return bool((projected_grads > standard_errors * np.sqrt(2 * np.log(max(p, _FEWEST_COMPARED)))).any())


def is_still_falling(scores: Floats, errors: Floats, can_separate: bool) -> bool:
    """Whether the last point has the least of the `scores`, while the `errors` clearly fall towards it.

    Where the outcomes separate, the error falls by the same share for ever. So there the fall must also be a
    visible share of the null model's error.
    """
    if len(scores) < 2 or np.isnan(scores[-1]) or scores[-1] > np.nanmin(scores):
        return False
    fall = errors[max(len(errors) - 1 - _STEPS, 0)] - errors[-1]
    least = _CLEAR_FALL_OF_NULL * abs(errors[0]) if can_separate else 0
    return bool(fall > max(_CLEAR_FALL * abs(errors[-1]), least))


def has_clearly_turned(scores: Floats, se: Floats | None) -> bool:
    """Whether the last score that is known lies well above the least, and some steps after it.

    A concave penalty's score falls in steps, so a level stretch or a small rise does not show the end of it.
    """
    known = np.flatnonzero(~np.isnan(scores))
    if len(known) == 0:
        return False
    best, last = int(np.nanargmin(scores)), known[-1]
    least_rise = max(_CLEAR_TURN * (scores[known[0]] - scores[best]), 0 if se is None else se[last])
    return bool(last - best >= _STEPS and scores[last] - scores[best] > least_rise)
