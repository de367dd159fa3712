"""Matrices and vectors given directly."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.types import Floats, Indices, Mask
from .._design.storage.array import ArrayStorage
from .._design.storage.base import Storage
from .._design.storage.dask import DaskStorage, is_dask_array
from .._design.storage.sparse import SparseStorage
from .._files.spellings import is_number
from .encoder import Encoded, Encoder
from .frames import as_floats, as_frame, is_table, locate
from .gaps import Gaps
from .genotypes.matrix import Genotypes
from .imputation import Imputation

_LONGEST = np.iinfo(np.intc).max  # BLAS counts in C ints


def as_numbers(values: Any, argument: str) -> np.typing.NDArray[Any]:
    """A real array with NaN for what is missing. An array that is one already is not copied."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"The rows of {argument} must all have the same length.") from None
    if array.dtype.kind in "fiub":
        return array
    if array.ndim == 0:
        raise TypeError(f"{argument} must be an array of numbers; got {type(values).__name__}.")
    cells = pd.Series(array.ravel(), dtype=object)
    texts = [cell for cell in cells if isinstance(cell, str | bytes)]
    words = (cell for cell in texts[:100_000] if not is_number(str(cell).strip()))
    text = next(words, texts[0] if texts else None)
    if array.dtype.kind == "O" and text is None:
        try:
            return as_floats(cells).reshape(array.shape)
        except (TypeError, ValueError):
            pass
    found = f"values of type {array.dtype}" if text is None else f"text, such as {str(text)!r}"
    raise TypeError(f"{argument} must hold real numbers, but it has {found}. Convert it to numbers first.")


def as_vector(values: Any, argument: str, n: int) -> Floats:
    """A private copy, as floats."""
    array = as_numbers(values, argument)
    if array.shape not in ((n,), (n, 1)):
        raise ValueError(
            f"{argument} must have one value for each of the {n:,} rows; its shape is {array.shape}."
        )
    return np.array(array, dtype=float).ravel()


def _require_plain_chunks(array: Any, argument: str) -> None:
    if np.isnan(array.shape).any():
        raise ValueError(
            f"The Dask array {argument} has chunks of unknown size; call its compute_chunk_sizes()."
        )
    chunk = array._meta  # an empty one, which Dask documents under this name
    if array.dtype.kind not in "fiub" or not isinstance(chunk, np.ndarray) or np.ma.isMaskedArray(chunk):
        raise TypeError(
            f"The chunks of the Dask array {argument} must be plain NumPy arrays of real numbers; they are "
            f"{type(chunk).__name__} of {array.dtype}. Convert them with map_blocks()."
        )


def as_matrix(values: Any, argument: str) -> Storage:
    """The one place that chooses a storage."""
    lazy = is_dask_array(values)
    if lazy:
        _require_plain_chunks(values, argument)
    matrix: Any = values if lazy or sparse.issparse(values) else as_numbers(values, argument)
    if matrix.ndim == 1:
        matrix = matrix.reshape((-1, 1))
    if matrix.ndim != 2:
        raise ValueError(
            f"{argument} must be a matrix with a row per observation; its shape is {matrix.shape}."
        )
    if max(matrix.shape) >= _LONGEST:
        raise ValueError(f"{argument} must have under {_LONGEST:,} rows and columns; it is {matrix.shape}.")
    if not sparse.issparse(values):
        return DaskStorage(matrix) if lazy else ArrayStorage(np.asarray(matrix))
    if matrix.dtype.kind == "c":
        raise TypeError(f"{argument} must hold real numbers, but it has values of type {matrix.dtype}.")
    columns = sparse.csc_array(matrix, dtype=float)
    columns.check_format(full_check=True)  # the compiled loops trust the indices
    if not columns.has_canonical_format:
        columns = columns.copy()  # it may share its arrays with the user's matrix
        columns.sum_duplicates()
    return SparseStorage(columns)


def as_new_matrix(new: Any, p: int) -> Storage:
    """Its columns are taken by position. A vector is one row, unless the model has one column."""
    if isinstance(new, Genotypes):
        raise TypeError(
            "The model was not fitted to genotypes, so it cannot tell their variants or alleles. If the "
            "columns are the same, pass numpy.asarray(new)."
        )
    matrix = as_matrix(new, "new")
    if np.ndim(new) == 1 and p > 1:
        matrix = as_matrix(np.reshape(new, (1, -1)), "new")
    if matrix.shape[1] != p:
        raise ValueError(f"new must have the model's {p:,} columns; it has {matrix.shape[1]:,}.")
    return matrix


def encode_matrix(
    matrix: Storage, names: list[str], used: Indices | None, index: "pd.Index[Any] | None" = None
) -> Encoded:
    """Only gaps in the `used` columns count, or by default in all."""
    gaps = Gaps(matrix.shape[0])
    gaps.scan_matrix(matrix, names, used)
    return Encoded(matrix, gaps.complete, gaps, index)


class MatrixRows(NamedTuple):
    """Some complete rows of a matrix, which stand for a matrix of their own."""

    matrix: Storage
    rows: Indices

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.matrix.shape[1]


class ArrayEncoder(Encoder):
    """Of `p` columns that are taken by position. Any indicators of gaps come after them."""

    def __init__(self, p: int = 0, imputation: Imputation | None = None, imputes: bool = False) -> None:
        self.p, self.imputation, self._imputes = p, imputation, imputes

    @property
    def _variables(self) -> list[str]:
        return [f"x{j}" for j in range(1, self.p + 1)]

    @property
    def names(self) -> list[str]:
        names = self._variables
        return names if self.imputation is None else names + self.imputation.indicator_names(names)

    def names_of(self, columns: Indices) -> list[str]:
        return super().names_of(columns) if self.indicators else [f"x{j + 1}" for j in columns]

    def variables(self) -> list[str]:
        return self._variables

    @property
    def indicators(self) -> range:
        return range(self.p, self.p + (0 if self.imputation is None else len(self.imputation.indicated)))

    def filled(self) -> dict[str, int] | None:
        return None if self.imputation is None else self.imputation.counts(self._variables)

    def afresh(self, data: Any) -> "ArrayEncoder":
        return ArrayEncoder(imputes=self.imputation is not None)

    def accept(self, data: Any) -> Storage | MatrixRows:
        return data if isinstance(data, MatrixRows) else as_matrix(data, "X")

    def training(self, data: Any, gaps: Gaps, has_weight: Mask, scan: bool) -> Encoded:
        self.p = self.p or data.shape[1]
        matrix, rows = data if isinstance(data, MatrixRows) else (data, np.arange(data.shape[0]))
        if self._imputes and self.imputation is None and has_weight.any():
            self.imputation = Imputation.learn(matrix, self._variables, rows[has_weight], 1)
        if scan and self.imputation is None and matrix is data:
            gaps.scan_matrix(matrix, self.names)
        return Encoded(self._filled(matrix), rows[gaps.complete], gaps, None)

    def _filled(self, matrix: Storage) -> Storage:
        return matrix if self.imputation is None else as_matrix(self.imputation.filled(matrix), "X")

    def encode(self, new: Any, unseen: str, used: Indices) -> Encoded:
        if isinstance(new, MatrixRows):
            return Encoded(self._filled(new.matrix), new.rows, Gaps(len(new.rows)), None)
        frame = as_frame(new, "new") if is_table(new) else None
        matrix = as_new_matrix(new if frame is None else self._in_order(frame, used), self.p)
        return encode_matrix(self._filled(matrix), self.names, used, None if frame is None else frame.index)

    def _in_order(self, frame: pd.DataFrame, used: Indices) -> pd.DataFrame:
        """By name, unless it has the right number of columns under other names."""
        names = self._variables
        is_there = pd.Index(names).isin(frame.columns)
        if not is_there.any() or (frame.shape[1] == self.p and not is_there.all()):
            return frame
        sources = np.arange(self.p)
        if self.imputation is not None:
            sources = np.append(sources, self.imputation.indicated)
        needed = [names[j] for j in np.unique(sources[used])]
        return frame.take(locate(frame, needed, "new"), axis=1).reindex(columns=names, fill_value=0.0)
