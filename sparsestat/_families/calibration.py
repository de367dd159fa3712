"""Measures of whether predictions are too extreme, or too high: regressions of the outcome on them."""

from collections.abc import Callable

import numpy as np

from .._base.types import Floats
from .._core.losses.base import Loss
from .._design.sample import Sample
from .measures import Measure, Score

_STEPS, _SETTLED = 60, 1e-9  # Newton's method needs about six, unless there is no finite solution
_ROUNDING = 1e-12


def slope_measure(loss: Callable[[Sample], Loss], predictor: Score, has_intercept: bool) -> Measure:
    """The coefficient of the predictor in a model of the outcome by that loss."""

    def slope(of_rows: Loss, eta: Floats) -> float:
        spread = eta.std()
        if not spread > 1e-12 * np.abs(eta).max():
            return np.nan
        directions = np.vstack([(eta - eta.mean()) / spread, np.ones((int(has_intercept), len(eta)))])
        return float(_minimiser(of_rows, np.zeros(len(eta)), directions)[0] / spread)

    def values(test: Sample, eta: Floats) -> Floats:
        of_rows = loss(test)
        return np.array([slope(of_rows, column) for column in predictor(test, eta).T])

    return Measure(
        "calibration_slope", "calibration slope", values, ideal=1, chooses=False, needs_variables=True
    )


def intercept_measure(loss: Callable[[Sample], Loss], predictor: Score) -> Measure:
    """With the slope held at 1."""

    def values(test: Sample, eta: Floats) -> Floats:
        of_rows, ones = loss(test), np.ones((1, test.n))
        return np.array([_minimiser(of_rows, column, ones)[0] for column in predictor(test, eta).T])

    return Measure("calibration_intercept", "calibration intercept", values, ideal=0, chooses=False)


def _minimiser(loss: Loss, offset: Floats, directions: Floats) -> Floats:
    """Of the loss at offset + coefs @ directions. NaN if there is none, as when the rows are separated."""
    coefs, eta = np.zeros(len(directions)), np.ascontiguousarray(offset)
    value, scores, _ = loss.at(eta)
    for _ in range(_STEPS):
        hessian = loss.hessian_products(eta, directions) @ directions.T
        if not (np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian)[0] > 1e-14):
            break
        step = np.linalg.solve(hessian, directions @ scores)
        if np.abs(step).max() <= _SETTLED * max(np.abs(coefs).max(), 1):
            return coefs + step
        for _ in range(_STEPS):
            there = loss.at(eta + step @ directions)
            if there[0] <= value + _ROUNDING * max(value, 1):  # a perfect fit's loss is only rounding
                break
            step /= 2
        coefs, eta, (value, scores, _) = coefs + step, eta + step @ directions, there
    return np.full(len(directions), np.nan)
