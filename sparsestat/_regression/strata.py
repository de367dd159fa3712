"""Keeps out the columns whose effect the strata's own baseline hazards absorb."""

import numpy as np

from .._base.messages import listing, warn
from .._base.types import Floats, Mask
from .._input.dataset import Dataset
from .._model.datafit import Datafit
from .._model.structure import Groups
from .._path.datafit import LossOnDesign

_ROUNDING = 1e-11  # of a column's spread; one that varies less within the strata is constant there


def without_stratum_constants(
    factor: Floats, dataset: Dataset, datafit: Datafit, groups: Groups | None
) -> Floats:
    """The penalty factors, with infinity for such a column. A group stays unless all of its columns are."""
    if dataset.strata is None or len(dataset.strata) < 2:
        return factor
    assert isinstance(datafit, LossOnDesign)
    is_live = datafit.scaling.live[1:]
    is_constant = _is_constant_within_strata(dataset, datafit) | ~is_live
    if groups is not None:
        is_constant = (np.bincount(groups.labels, ~is_constant) == 0)[groups.labels]
    if not (absorbed := np.flatnonzero(is_constant & is_live & np.isfinite(factor))).size:
        return factor
    warn(
        f"Within each stratum that has events, {listing(dataset.encoder.names_of(absorbed))} does "
        "not vary, so it can have no hazard ratio and was kept out. Remove it, or do not stratify."
    )
    return np.where(is_constant, np.inf, factor)


def _is_constant_within_strata(dataset: Dataset, datafit: LossOnDesign) -> Mask:
    """Only such a column is orthogonal to random vectors that sum to zero in each stratum."""
    sample = dataset.sample
    assert sample.survival is not None
    strata = sample.survival.strata
    vectors = np.random.default_rng(0).standard_normal((2, sample.n))
    vectors *= np.bincount(strata, sample.y)[strata] > 0
    for vector in vectors:
        vector -= np.bincount(strata, vector)[strata] / np.bincount(strata)[strata]
    products = np.abs(datafit.design.products(vectors)).max(axis=0)
    return np.asarray(products <= _ROUNDING * np.sqrt(sample.n) * datafit.scaling.norm)[1:]
