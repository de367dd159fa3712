"""Each kind of correlation, for columns in which NaN is missing. A pair uses the rows that have both."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from ..._base.job import checkpoint
from ..._base.types import Floats
from ..._core.base.interrupt import Interrupt
from ..._core.graphs.kendall import kendall_tau

# What the summary calls each. The last two treat some columns as ordinal; see `latent`.
NAMES = {
    "pearson": "Pearson",
    "spearman": "Spearman",
    "kendall": "Kendall",
    "normal_scores": "normal scores",
    "polychoric": "polychoric",
    "auto": "polychoric",
}


def pearson(values: Floats) -> Floats:
    """A constant column, as a resample may have, is correlated with nothing."""
    if np.isnan(values).any():
        return np.array(pd.DataFrame(values).corr().fillna(0), order="C")
    scaled = values - values[0]  # which leaves a constant column exactly zero
    scaled -= scaled.mean(axis=0)
    norms = np.sqrt(np.einsum("ij,ij->j", scaled, scaled))
    scaled /= np.where(norms > 0, norms, np.inf)
    return np.asarray(scaled.T @ scaled)


def _ranks(values: Floats, method: str = "average") -> Floats:
    return pd.DataFrame(values).rank(method=method).to_numpy()  # type: ignore[arg-type]


def spearman(values: Floats) -> Floats:
    """The sine transform gives the correlation of normal variables that have these ranks."""
    if np.isnan(values).any():
        rho = np.array(pd.DataFrame(values).corr("spearman").fillna(0), order="C")
    else:
        rho = pearson(_ranks(values))
    return np.asarray(2 * np.sin(np.pi / 6 * rho))


def kendall(values: Floats) -> Floats:
    ranks = np.nan_to_num(_ranks(values, "dense").T - 1, nan=-1)
    return np.asarray(
        np.sin(np.pi / 2 * kendall_tau(ranks.astype(np.intc, order="C"), Interrupt(checkpoint)))
    )


def normal_scores(values: Floats) -> Floats:
    return pearson(special.ndtri(_ranks(values) / (np.count_nonzero(~np.isnan(values), axis=0) + 1)))


OF_NUMBERS: dict[str, Callable[[Floats], Floats]] = {
    "pearson": pearson,
    "spearman": spearman,
    "kendall": kendall,
    "normal_scores": normal_scores,
}
