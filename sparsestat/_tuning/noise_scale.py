"""The noise's scale before the real fit, for a Huber-type loss's tau and an Lq or check loss's curvature.

The spread of y would not do, since it includes the signal. So the scale is that of the residuals of a short
MCP path at the point that EBIC chooses: least squares for the square-root loss, and else Huber's, run again
while the scale, and with it tau, keeps falling.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from .._design.sample import Sample
from .._families.gaussian import GAUSSIAN
from .._families.huber import EFFICIENT_TAU, HUBER
from .._families.scale import mad
from .._methods.penalised import MCP
from .._methods.pilot import pilot_fit
from .._model.grid import Grid
from .._model.model import Model
from .._model.path import Path
from .._path.datafit import make_datafit
from .._search.criteria import criterion_values

_LEAST_SHARE = 1e-6  # of the spread of y, so that a perfect fit still has a scale
# A scale need only be right to some tens of per cent, so the path is short and loosely solved. It is run
# again at most this often, and only while the scale falls below this share of the last one.
_POINTS, _RATIO, _TOL = 40, 0.003, 1e-4
_ROUNDS, _STILL_FALLING = 5, 0.7


def noise_scale(sample: Sample, model: Model) -> float:
    """Positive, and in the units of y. It is 1 for a constant response."""
    y = sample.y - sample.offset
    most = min(int(sample.n_obs / np.log(sample.n_obs)), sample.n_obs // 2)
    pilot = replace(model.auxiliary(MCP, GAUSSIAN, _TOL), max_size=most)
    if np.ptp(y) == 0:
        return 1.0
    if not model.family.has_robust_pilot:
        spread = float(np.sqrt(np.cov(y, aweights=sample.weights, ddof=0)))
        best = _best_point(sample, pilot)
        found = spread if best is None else np.sqrt(best.variances[0]) * _inflation(best, sample.n_obs)
        return max(float(found), _LEAST_SHARE * spread)
    scale = spread = float(mad(y[:, None], sample.weights)[0])
    for _ in range(_ROUNDS):
        best = _best_point(sample, replace(pilot, family=HUBER.with_setting(EFFICIENT_TAU * scale)))
        if best is None:
            break
        residuals = sample.y[:, None] - best.linear_predictor(sample)
        found = mad(residuals, sample.weights)[0] * _inflation(best, sample.n_obs)
        previous, scale = scale, max(float(found), _LEAST_SHARE * spread)
        if scale > _STILL_FALLING * previous:
            break
    return scale


def _best_point(sample: Sample, model: Model) -> Path | None:
    """None if the unpenalised variables alone are too many."""
    ebic = partial(criterion_values, "ebic", n=sample.n_obs, p=sample.p)
    point = pilot_fit(sample, make_datafit(sample, model), model, Grid(count=_POINTS, ratio=_RATIO), ebic)
    return point and point.completed(model.family, sample)


def _inflation(point: Path, n: int) -> float:
    """Makes up for the degrees of freedom that the fit used."""
    return float(np.sqrt(n / max(n - point.sizes[0] - 1, 1)))
