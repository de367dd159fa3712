"""What every variance by clusters shares, whether it is a sandwich or a jackknife."""

from collections.abc import Sequence

import numpy as np

from .._base.messages import listing, warn
from .._base.types import Floats
from .._design.absorption import effects_rank, is_nested
from .._design.sample import Sample, cluster_totals

_DOMINANT = 0.5  # of a variable's variation, once the other columns are allowed for


def largest_shares(squares: Floats, sample: Sample) -> Floats:
    """Of the sum of each row of `squares`, the most that one cluster holds, or else one observation."""
    totals = [cluster_totals(squares, labels) for _, labels in sample.clusterings()[:2]] or [squares]
    largest = np.max([one.max(axis=1) for one in totals], axis=0)
    return np.asarray(largest / np.maximum(squares.sum(axis=1), np.finfo(float).tiny))


def warn_if_one_dominates(shares: Floats, names: Sequence[str], has_clusters: bool) -> None:
    """The estimate then fits that cluster's noise, which its residuals no longer show."""
    if dominated := [name for name, share in zip(names, shares, strict=True) if share > _DOMINANT]:
        intervals = "its interval" if len(dominated) == 1 else "their intervals"
        warn(
            f"One {'cluster' if has_clusters else 'row'} has most of the variation in {listing(dominated)}, "
            f"so {intervals} cannot be trusted."
        )


def n_unnested(sample: Sample) -> int:
    """The absorbed degrees of freedom that count. Effects within clusters take none from their totals."""
    if sample.absorbed is None:
        return 0
    ways = [labels for _, labels in sample.clusterings()[:2]]
    nested = [any(is_nested(levels, way) for way in ways) for levels in sample.absorbed.T]
    return sample.n_absorbed - (effects_rank(sample.absorbed[:, nested]) - 1 if any(nested) else 0)


def combined_variances(parts: list[Floats]) -> Floats:
    """From the signed parts of `Sample.clusterings`, whose sum can fall below either way's own."""
    return np.asarray(np.maximum(np.sum(parts, axis=0), np.max(parts, axis=0)))


def combined_covariance(parts: list[Floats]) -> Floats:
    """Likewise. If the sum is no covariance, the correlations are those of the two ways added up."""
    if len(parts) == 1:
        return parts[0]
    variances, total = combined_variances([part.diagonal() for part in parts]), np.sum(parts, axis=0)
    np.fill_diagonal(total, variances)
    spreads = np.sqrt(np.where(variances > 0, variances, 1))
    if np.linalg.eigvalsh(total / np.outer(spreads, spreads))[0] > 0:
        return np.asarray(total)
    both = parts[0] + parts[1]
    ratios = spreads / np.sqrt(np.where(variances > 0, both.diagonal(), 1))
    return np.asarray(both * np.outer(ratios, ratios))
