"""Moves a correlation matrix that has negative eigenvalues to a near one that has none."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf

from ..._base.types import Floats

_ROUNDING = 1e-10  # as a share of the largest eigenvalue, a negative one that is taken for zero
_HIGHEST_FLOOR = 0.05


class Repair(NamedTuple):
    least_eigenvalue: float  # before it
    largest_change: float  # of a correlation


def semidefinite(matrix: Floats) -> tuple[Floats, Repair | None]:
    """Small eigenvalues are raised as far above zero as the least was below it, up to a limit.

    Raised only to zero, they would make some columns exact combinations of the others.
    """
    if dpotrf(matrix, clean=False)[1] == 0:
        return matrix, None
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= -_ROUNDING * values[-1]:
        return matrix, None
    roots = vectors * np.sqrt(np.maximum(values, min(-values[0], _HIGHEST_FLOOR)))
    roots /= np.linalg.norm(roots, axis=1, keepdims=True)
    near = roots @ roots.T
    np.fill_diagonal(near, 1)
    return near, Repair(float(values[0]), float(np.abs(near - matrix).max()))
