"""Tells whether a likelihood has no finite maximum over some unpenalised columns.

By Stiemke's lemma a maximum exists exactly when some residuals are orthogonal to the columns while each
boundary row's has that row's sign. Near a maximum, a small weighted projection of the scores gives them.
Under separation, every projection loses a sign.
"""

import numpy as np

from .._core.losses import Gaussian
from .._core.objective import LossObjective
from .._types import Floats, Indices
from .families import GAUSSIAN
from .smooth import LossOnDesign
from .solvers import solve_unpenalised

_LEAST_SCORE = 1e-8  # so that a row which is fitted all but perfectly still counts


def is_separated(smooth: LossOnDesign, columns: Indices, scores: Floats) -> bool:
    """`scores` are those of a point that may be the maximum, and save finding one if it is."""
    if _signs_survive(smooth, columns, scores):
        return False
    return not _signs_survive(smooth, columns, smooth.fit_freely(columns)[1])


def _signs_survive(smooth: LossOnDesign, columns: Indices, scores: Floats) -> bool:
    sides = smooth.boundary
    assert sides is not None
    weights = np.where(sides == 0, smooth.shares, np.maximum(np.abs(scores), _LEAST_SCORE * smooth.shares))
    target = np.where(sides == 0, scores / weights, sides)
    objective = LossObjective(smooth.design.columns(columns), Gaussian(target, weights), np.zeros(smooth.n))
    _, projected, _ = solve_unpenalised(GAUSSIAN, objective, len(columns), 1e-3 * _LEAST_SCORE / smooth.n)
    return bool((sides * projected > weights / 2)[sides != 0].all())
