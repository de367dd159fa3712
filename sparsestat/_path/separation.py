"""Tells whether a likelihood has no finite maximum over some unpenalised columns.

By Stiemke's lemma a maximum exists exactly when some residuals are orthogonal to the columns while each
boundary row's has that row's sign. Near a maximum, a small weighted projection of the scores gives them.
Under separation, every projection loses a sign.

Where rows or classes are coupled, the sign of separation is a direction that has lost its curvature.
"""

import numpy as np

from .._base.types import Floats, Indices
from .._core.losses.glm import GaussianLoss
from .._core.objectives.objective import LossObjective
from .._families.gaussian import GAUSSIAN
from .._model.datafit import solve_unpenalised
from .datafit import LossOnDesign

_LEAST_SCORE = 1e-8  # so that a row which is fitted all but perfectly still counts
_LEAST_CURVATURE = 1e-8  # as a share of the null model's, in the same direction
_PERFECT = 1e-4  # as a share of the loss at zero
_INVOLVED = 1e-3  # a column's movement, as a share of the largest
_LOOSER = 1e4  # a tolerance, as a multiple of the gradient's rounding


def is_separated(datafit: LossOnDesign, columns: Indices, scores: Floats) -> bool:
    """`scores` are those of a point that may be the maximum, and save finding one if it is."""
    if datafit.boundary is None:
        return len(_flat_directions(datafit, columns, datafit.fit_freely(columns)[0])) > 0
    if _signs_survive(datafit, columns, scores):
        return False
    return not _signs_survive(datafit, columns, datafit.fit_freely(columns)[1])


def separates_completely(datafit: LossOnDesign, columns: Indices, coefs: Floats) -> bool:
    """Whether these coefficients show it already: they fit all but perfectly, and have lost their curvature.

    That saves a free fit, which is slow where it has no end.
    """
    if datafit.boundary is not None:  # the signs tell, and quickly
        return False
    objective = datafit.objective(columns)
    is_perfect = objective.value_at(coefs) < _PERFECT * objective.value_at(np.zeros(len(coefs)))
    return is_perfect and len(_flat_directions(datafit, columns, coefs)) > 0


def separating_columns(datafit: LossOnDesign, columns: Indices) -> Indices:
    """Those of the columns, apart from the intercept, whose coefficients run off to infinity.

    They are the ones that go on moving as the tolerance is tightened.
    """
    sooner = datafit.fit_freely(columns, looser=_LOOSER)[0]
    moves = np.abs(datafit.fit_freely(columns)[0] - sooner).reshape(len(columns), -1).max(axis=1)
    parts = (moves * datafit.scaling.norm[columns])[1:]
    involved = parts > _INVOLVED * parts.max()
    return columns[1:][involved] if involved.any() else columns[1:]


def _flat_directions(datafit: LossOnDesign, columns: Indices, coefs: Floats) -> Floats:
    """A row for each direction in which this fit has lost its curvature, on columns of unit norm."""
    objective = datafit.objective(columns)
    objective.value_at(np.zeros(len(coefs)))
    at_first = objective.whole_hessian()
    scale = np.repeat(datafit.scaling.norm[columns], datafit.structure.width)
    scale[scale == 0] = 1
    values, vectors = np.linalg.eigh(at_first / np.outer(scale, scale))
    kept = values > 1e-8 * max(values[-1], 1e-3)
    whitened = vectors[:, kept] / np.sqrt(values[kept]) / scale[:, None]
    objective.value_at(coefs)
    ratios, directions = np.linalg.eigh(whitened.T @ objective.whole_hessian() @ whitened)
    return np.asarray((whitened @ directions[:, ratios < _LEAST_CURVATURE]).T * scale)


def _signs_survive(datafit: LossOnDesign, columns: Indices, scores: Floats) -> bool:
    sides = datafit.boundary
    assert sides is not None
    weights = np.where(
        sides == 0, datafit.norm_weights, np.maximum(np.abs(scores), _LEAST_SCORE * datafit.norm_weights)
    )
    target = np.where(sides == 0, scores / weights, sides)
    objective = LossObjective(
        datafit.design.columns(columns), GaussianLoss(target, weights), np.zeros(datafit.n)
    )
    _, projected, _ = solve_unpenalised(GAUSSIAN, objective, len(columns), 1e-3 * _LEAST_SCORE / datafit.n)
    return bool((sides * projected > weights / 2)[sides != 0].all())
