"""What every variance by clusters shares, whether it is a sandwich or a jackknife."""

import numpy as np

from .._base.types import Floats
from .._design.absorption import effects_rank, is_nested
from .._design.sample import Sample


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
