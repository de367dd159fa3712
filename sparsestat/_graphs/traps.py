"""Finds the tables and the estimates that would give a graph, but a misleading one."""

import numpy as np
from scipy import linalg

from .._base.messages import counted, listing, warn
from .._base.types import Floats, Indices
from .correlations.kinds import pearson
from .correlations.latent import one_sided_pairs
from .graph_data import Data
from .graph_path import GraphPath

_FEW_ROWS = 10  # below which no rule can tell an edge from chance
_DETERMINED = 1e-6  # an eigenvalue of the correlations that leaves room only for rounding
_ROWS_PER_COLUMN = 1.2  # with fewer, chance alone can give such an eigenvalue
_MOST_COLUMNS = 2000  # past which looking would take longer than the fit
_PERFECT = 0.99
# A pair's rows are few if below both this share of the most, and this count.
_UNEVEN, _ENOUGH_ROWS = 0.25, 200


def too_few_rows(n: int) -> str:
    """A sentence, or nothing."""
    if n >= _FEW_ROWS:
        return ""
    return (
        f"With only {n} rows, chance correlations are as large as real ones, so no rule can choose "
        "the edges reliably. Use more rows, or look at the path with select=None."
    )


def determined_columns(data: Data) -> str:
    """Sentences that name the columns which are combinations of others, or nothing."""
    d = len(data.names)
    rows = data.values[~np.isnan(data.values).any(axis=1)]
    if d > _MOST_COLUMNS or (data.n if data.is_covariance else len(rows)) <= _ROWS_PER_COLUMN * d + 2:
        return ""
    matrix = data.correlation() if data.is_covariance else pearson(rows)
    np.fill_diagonal(matrix, 1 - _DETERMINED)
    if linalg.lapack.dpotrf(matrix, clean=False)[1] == 0:
        return ""
    values, vectors = np.linalg.eigh(matrix)
    relations = vectors[:, : max(np.count_nonzero(values <= 0), 1)].T
    # A total varies more than its parts do, so it has the largest weight in their relation.
    triangle, order = linalg.qr(relations, mode="r", pivoting=True)
    count = len(relations)
    weights = np.abs(linalg.solve_triangular(triangle[:, :count], triangle[:, count:])[0])
    parts = np.sort(order[count:][weights > 1e-3 * weights.max(initial=0)])
    others = f" The same holds for {listing(data.names[j] for j in order[1:count])}." if count > 1 else ""
    return (
        f"{data.names[order[0]]!r} is a combination of {listing(data.names[j] for j in parts)}, as a total "
        f"score is of its items.{others} Such a column puts false edges between its parts; leave it out."
    )


def flat_precisions(path: GraphPath, names: list[str]) -> str:
    """A sentence on the first matrix whose diagonal is not positive, or nothing."""
    for lam, matrix in zip(path.grid, path.matrices, strict=True):
        flat = np.flatnonzero(matrix.diagonal() <= 0)
        if len(flat):
            return (
                f"At lambda = {lam:.4g} the precision of {listing(names[j] for j in flat)} is not positive; "
                "use another lambda."
            )
    return ""


def warn_if_perfect(data: Data, correlation: Floats) -> None:
    """An empty corner of two ordinal columns' table is enough for a latent correlation of 1."""
    if data.is_ordinal is None:
        return
    is_perfect = (np.abs(correlation) > _PERFECT) & (data.is_ordinal[:, None] | data.is_ordinal)
    is_perfect = np.triu(is_perfect | one_sided_pairs(data.values, data.is_ordinal), 1)
    if is_perfect.any():
        warn(
            f"The likeliest polychoric correlation of {_named_pairs(data, np.argwhere(is_perfect))} is 1 or "
            "-1, as some combinations of levels never occur. Tables with such empty cells were corrected by "
            "up to half a row, so their correlations are rough. Merge the rare levels, or use "
            "correlation='spearman'."
        )


def warn_if_uneven(data: Data) -> None:
    """One lambda serves all the pairs, so it cannot suit both the precise correlations and the rough ones."""
    if data.pair_rows is None:
        return
    pairs = np.column_stack(np.triu_indices(len(data.names), 1))
    rows = data.pair_rows[pairs[:, 0], pairs[:, 1]]
    count = np.count_nonzero(rows < min(_UNEVEN * rows.max(), _ENOUGH_ROWS))
    if count:
        warn(
            f"Gaps or rare levels leave the pairs {_named_pairs(data, pairs[np.argsort(rows)[:count]])} with "
            f"the information of as few as {counted(round(rows.min()), 'row')}, where others have "
            f"{rows.max():,.0f}. Their chance correlations can become edges, or hide real ones. Leave out "
            "the columns that have the most gaps, or merge the rare levels."
        )


def _named_pairs(data: Data, pairs: Indices) -> str:
    return listing(f"{data.names[j]} -- {data.names[k]}" for j, k in pairs)
