"""What a matrix may have that makes it cheaper to fit: rows that repeat, and mostly zeros."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csc_array

from ..._base.types import Indices, Mask
from .tiles import COPIED_ENTRIES, spans

# These were set on benchmarks/real_workloads.py.
_FEWEST_ROWS = 1000  # with fewer, a fit's time is not in its passes over the rows
WORTH_MERGING = 0.8  # the share of the rows that may be left
INDEXED_READ = 4  # its cost, in entries of a dense column
_WORTH_COPYING = 0.5  # the share of a pass's cost that may be left; a dense array has quicker Hessians
_MOST_INSPECTED = 1 << 27  # entries. A larger array may be a memory map, where each pass counts
_MOST_COPIED = 1 << 24  # entries, which take 200 MB


def _some_rows(array: NDArray[Any], count: int) -> NDArray[Any]:
    """The same ones every time."""
    return array[np.sort(np.random.default_rng(0).choice(len(array), min(count, len(array)), replace=False))]


def sparse_copy(array: NDArray[Any], labels: Indices | None) -> "csc_array[np.float64] | None":
    """If enough of the columns are mostly zeros. The others keep their zeros, and so are read as dense ones.

    Only a tall array counts, since a wide one has shortcuts that need it dense. A sparse pass reads
    the repeated rows too, whose `labels` let a dense one skip them.
    """
    n, p = array.shape
    if n < max(_FEWEST_ROWS, p) or n * p > _MOST_INSPECTED:
        return None
    density = (_some_rows(array, 256) != 0).mean(axis=0)
    is_dense = INDEXED_READ * density >= 1
    cost, stored = np.where(is_dense, 1, INDEXED_READ * density), np.where(is_dense, 1, density)
    distinct = 1 if labels is None else len(first_positions(labels)) / n
    if cost.mean() > _WORTH_COPYING * distinct or n * stored.sum() > _MOST_COPIED:
        return None
    return _with_stored(array, is_dense)


def stored_sparsely(values: Any) -> "csc_array[np.float64]":
    """An array, or a sparse one. An array's column keeps its zeros unless it has many."""
    if not isinstance(values, np.ndarray):
        return csc_array(values)
    return _with_stored(values, INDEXED_READ * np.count_nonzero(values, axis=0) >= len(values))


def _with_stored(array: NDArray[Any], is_dense: Mask) -> "csc_array[np.float64]":
    is_stored = np.ascontiguousarray(((array != 0) | is_dense).T)
    starts = np.append(0, np.cumsum(is_stored.sum(axis=1)))
    index: Any = np.intc if starts[-1] < 2**31 else np.intp
    rows = np.broadcast_to(np.arange(len(array), dtype=index), is_stored.shape)[is_stored]
    values = array.T[is_stored].astype(float, copy=False)
    return csc_array((values, rows, starts.astype(index)), shape=(array.shape[0], array.shape[1]))


def _hashes(block: NDArray[Any]) -> NDArray[np.uint64]:
    bits = np.array(block, dtype=float).view(np.uint64)
    bits ^= bits >> np.uint64(32)  # a round number has only high bits, which a product would lose
    multipliers = np.random.default_rng(0).integers(2**63, size=block.shape[1], dtype=np.uint64)
    hashes: NDArray[np.uint64] = bits @ (2 * multipliers + 1)
    return hashes


def row_labels(array: NDArray[Any]) -> Indices | None:
    """Numbers that two rows share only if they are equal. None if too few rows repeat."""
    n, p = array.shape
    if n < max(_FEWEST_ROWS, p) or n * p > _MOST_INSPECTED:
        return None
    # If a fifth of the rows repeat others, these many hold 25 equal pairs or more on average.
    some = _hashes(_some_rows(array, int(11 * np.sqrt(n))))
    if len(some) - len(np.unique(some)) < 10:
        return None
    height = max(COPIED_ENTRIES // p, 1)
    labels, distinct = pd.factorize(np.concatenate([_hashes(array[span]) for span in spans(n, height)]))
    if len(distinct) > WORTH_MERGING * n:
        return None
    first = first_positions(labels)
    for span in spans(n, height):  # a hash may collide, and a row with a missing value equals none
        differs = np.flatnonzero((array[span] != array[first[labels[span]]]).any(axis=1)) + span.start
        labels[differs] = len(distinct) + differs
    return labels


def sparse_row_labels(matrix: "csc_array[np.float64]") -> Indices | None:
    """As `row_labels`."""
    n, p = matrix.shape
    if n < max(_FEWEST_ROWS, p):
        return None
    with np.errstate(all="ignore"):
        labels, distinct = pd.factorize(
            np.asarray(matrix @ np.random.default_rng(0).uniform(1, 2, p)), use_na_sentinel=False
        )
    if len(distinct) > WORTH_MERGING * n:
        return None
    by_rows = matrix.tocsr()
    differs = np.unique((by_rows - by_rows[first_positions(labels)[labels]]).nonzero()[0])
    labels[differs] = len(distinct) + differs
    return labels


def first_positions(labels: Indices) -> Indices:
    """For labels that are numbered in the order of their first appearance."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(labels), prepend=-1))
