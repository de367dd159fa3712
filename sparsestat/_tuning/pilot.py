"""The noise's scale before the real fit, for a Huber-type loss's tau and an Lq or check loss's curvature.

The spread of y would not do, since it includes the signal. So the scale is that of the residuals of a short
MCP path at the point that EBIC chooses: least squares for the square-root loss, and else Huber's, run again
while the scale, and with it tau, keeps falling.
"""

from dataclasses import replace

import numpy as np

from .._design.sample import Sample
from .._families.base import residuals
from .._families.registry import FAMILIES, GAUSSIAN, SquareRoot
from .._families.scale import mad
from .._model.path import Path
from .._model.spec import Model
from .._path.datafit import make_datafit
from .._path.driver import Driver
from .._path.grid import automatic_grid
from .._types import Floats
from .criteria import criterion_values

EFFICIENT_TAU = 1.345  # times the scale; it gives Huber's loss 95% efficiency under normal noise
_LEAST_SHARE = 1e-6  # of the spread of y, so that a perfect fit still has a scale
_ROUNDS = 5


def tau_candidates(scale: float, n: int, p: int) -> list[float]:
    """Those of Pan, Sun and Zhou (2021), section 5, and the classical one."""
    theory = 2.0 ** np.arange(-2, 3) * np.sqrt(n / np.log(n * p))
    return sorted(float(scale * multiple) for multiple in (EFFICIENT_TAU, *theory))


def noise_scale(sample: Sample, model: Model, factor: Floats) -> float:
    """Positive, and in the units of y. It is 1 for a constant response."""
    y = sample.y - sample.offset
    most = min(int(sample.n / np.log(sample.n)), sample.n // 2)
    pilot = replace(model.auxiliary("mcp", GAUSSIAN, 1e-4), max_size=most)
    if np.ptp(y) == 0:
        return 1.0
    if isinstance(model.family, SquareRoot):
        spread = float(np.sqrt(np.cov(y, aweights=sample.weights, ddof=0)))
        best = _best_point(sample, pilot, factor)
        found = spread if best is None else np.sqrt(best.variances[0]) * _inflation(best, sample.n)
        return max(float(found), _LEAST_SHARE * spread)
    scale = spread = float(mad(y[:, None], sample.weights)[0])
    for _ in range(_ROUNDS):
        best = _best_point(
            sample, replace(pilot, family=FAMILIES["huber"], tau=EFFICIENT_TAU * scale), factor
        )
        if best is None:
            break
        found = mad(residuals(best, sample), sample.weights)[0] * _inflation(best, sample.n)
        previous, scale = scale, max(float(found), _LEAST_SHARE * spread)
        if scale > 0.7 * previous:
            break
    return scale


def _best_point(sample: Sample, model: Model, factor: Floats) -> Path | None:
    """None if the unpenalised variables alone are too many."""
    driver = Driver(make_datafit(sample, model), model, factor)
    path = driver.follow(automatic_grid(driver.null.lam_max, 40, 0.003))
    if len(path) == 0:
        return None
    path = replace(path, variances=model.family.variances(path, sample))
    return path.at(int(np.nanargmin(criterion_values("ebic", path, sample.n, sample.p))))


def _inflation(point: Path, n: int) -> float:
    """Makes up for the degrees of freedom that the fit used."""
    return float(np.sqrt(n / max(n - point.sizes[0] - 1, 1)))
