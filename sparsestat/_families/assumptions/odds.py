"""Brant's (1990) test of proportional odds, which compares a logistic regression for each threshold."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..._base.types import Floats
from ..._design.sample import Sample
from ..binomial import BINOMIAL
from ..parts import Departures, FreeFit


def departures(sample: Sample, X: Floats, fit: FreeFit) -> Departures:
    """The slopes of each later regression less those of the first."""
    n_fits, p = int(sample.y.max()), X.shape[1]
    if n_fits < 2:
        raise ValueError("With two levels the odds are always proportional, so there is nothing to check.")
    design, weights = np.column_stack([np.ones(sample.n), X]), sample.weight_scale * sample.weights
    coefs = np.array([fit(BINOMIAL, replace(sample, y=(sample.y > k).astype(float))) for k in range(n_fits)])
    chances = special.expit(coefs @ design.T + sample.offset)
    # Each row's influence on the slopes, for one unit of its residual.
    influences = [
        np.linalg.solve((design.T * (weights * c * (1 - c))) @ design, design.T)[1:] for c in chances
    ]

    def covariance(k: int, m: int) -> Floats:
        of_residuals = chances[max(k, m)] * (1 - chances[min(k, m)])
        return np.asarray((influences[k] * (weights * of_residuals)) @ influences[m].T)

    whole = np.block([[covariance(k, m) for m in range(n_fits)] for k in range(n_fits)])
    contrasts = np.kron(np.column_stack([-np.ones(n_fits - 1), np.eye(n_fits - 1)]), np.eye(p))
    return Departures(
        contrasts @ coefs[:, 1:].ravel(), contrasts @ whole @ contrasts.T, np.tile(np.arange(p), n_fits - 1)
    )
