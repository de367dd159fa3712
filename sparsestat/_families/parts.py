"""The parts that a family may have. A family that lacks one has None in its place."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.types import Floats, Indices
from .._design.sample import Sample, Survival


class Parameter(NamedTuple):
    """A family's own number, which `fit`, the estimators and the command take under its `name`.

    Without a `default`, it needs an `estimate` or `candidates`.
    """

    name: str
    default: float | None
    check: Callable[[str, Any], float]  # takes the name and the user's value
    help: str
    estimate: Callable[[Sample, Floats], float] | None = None  # by maximum likelihood, given eta
    # From the noise's scale, n and p. The first is used if there is no cross-validation to choose.
    candidates: Callable[[float, int, int], list[float]] | None = None
    # The mean log likelihood of a value, given eta. It chooses among the user's values, if there is one.
    likelihood: Callable[[Sample, Floats, float], float] | None = None


class Variant(NamedTuple):
    """A family's own choice among a few words, which is taken as a `Parameter` is."""

    name: str
    words: tuple[str, ...]  # the default first
    help: str


class Separation(NamedTuple):
    """Of a loss that has no minimum if the variables separate `noun`."""

    noun: str
    # For each y, +1 or -1 if its row is fitted ever better as eta goes that way, else 0.
    boundary: Callable[[Floats], Floats] | None = None  # None if rows or classes are tied together


class PointFit(NamedTuple):
    """How well one model fits: its loss, and its entries of `likelihoods` and `variances`."""

    loss: float
    likelihood: float
    variance: Floats


class LogLikelihood(NamedTuple):
    """It is the sum of a `value` for n observations and a `constant`, which is the same for every model."""

    value: Callable[[PointFit, float], float]
    constant: Callable[[Sample, Floats | None], float] = lambda sample, trials: 0.0


def small_sample_scale(n: int, freedom: int, n_clusters: int | None) -> float:
    """The correction of a robust variance that is called HC1."""
    return n / freedom if n_clusters is None else n_clusters / (n_clusters - 1) * (n - 1) / freedom


class Inference(NamedTuple):
    """What the debiased lasso, the marginal FDR and robust standard errors need."""

    # The count that limits how many coefficients can be estimated well, apart from the rows.
    events: Callable[[Sample], float] = lambda sample: np.inf
    # The expected second derivative of each row's loss, if that is not the observed one.
    information: Callable[[Sample, Floats], Floats] | None = None
    sandwich_scale: Callable[[int, int, int | None], float] = small_sample_scale
    # Of the loss. Times lambda, it is the threshold on the gradient of least squares or of the likelihood.
    gradient_scale: Callable[[float], float] = lambda loss: 1.0


class Departures(NamedTuple):
    """Statistics that are normal about zero if an assumption holds."""

    values: Floats
    covariance: Floats
    columns: Indices  # that each one concerns


# The unpenalised coefficients of some columns, with the intercept first, for a family and rows.
FreeFit = Callable[[Any, Sample], Floats]


class Assumption(NamedTuple):
    """The one on which a family rests, and a test of it for some centred columns."""

    name: str
    remedy: str
    departures: Callable[[Sample, Floats, FreeFit], Departures]


class RefitData(NamedTuple):
    """What statsmodels is given. `y` and `X` are arrays, or a Series and a frame. `X` has any intercept."""

    y: Any
    X: Any
    weights: Floats | None = None
    offset: Floats | None = None
    survival: Survival | None = None
    covariance: str = "nonrobust"
    clusters: Indices | None = None
    start: Floats | None = None
    likelihood_constant: float = 0.0

    @property
    def covariance_options(self) -> dict[str, Any]:
        """For the `fit` of a statsmodels model."""
        if self.clusters is None:
            return {"cov_type": self.covariance}
        return {"cov_type": "cluster", "cov_kwds": {"groups": pd.factorize(self.clusters)[0]}}


class Refit(NamedTuple):
    """The unpenalised fit by the statsmodels class of this `name`."""

    name: str
    results: Callable[[RefitData], Any]
    takes_weights: bool = True
    needs_start: bool = False  # at the maximum itself, since statsmodels' steps have no line search
