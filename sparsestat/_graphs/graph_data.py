"""From what the user passed to checked observations, or a checked covariance, with names."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._base.memory import has_room
from .._base.messages import listing, warn
from .._base.types import Floats, Indices, Mask
from .._design.storage.dask import is_dask_array
from .._design.storage.tiles import spans
from .._input.formula.traps import refuse_stray_words
from .._input.frames import as_floats, as_frame, as_levels, has_numeric_dtype, is_numeric, is_table
from .._input.gaps import Gaps, out_of_range
from .._input.matrices import as_matrix
from .correlations.information import pair_rows
from .correlations.kinds import OF_NUMBERS
from .correlations.latent import latent_correlation
from .correlations.repair import Repair, semidefinite

_DUPLICATE = 1 - 1e-12  # a correlation that is one, up to rounding
_SINGLE_ROUNDING = 1e-6  # of a correlation that was worked out in single precision
_MOST_ROUNDING = 0.1  # the most negative eigenvalue that is put down to rounding
_MOST_LEVELS = {"auto": 7, "polychoric": 20}  # of a column of numbers that is taken to be ordinal


class DuplicateColumnsError(ValueError):
    pass


@dataclass(frozen=True)
class Data:
    """`values` are private rows, or a covariance. They have NaN only if it is to be used pairwise."""

    values: Floats
    names: list[str]
    n: int
    is_covariance: bool = False
    n_dropped: int = 0
    positions: Indices | None = None  # of the rows among those given, if some were dropped
    kind: str = "pearson"  # of the correlation
    is_ordinal: Mask | None = None  # by column, if that is polychoric
    needs_repair: bool = False  # whether negative eigenvalues must be looked for, and removed

    def take(self, rows: Indices) -> "Data":
        return replace(self, values=self.values[rows], n=len(rows), positions=None)

    @property
    def spread(self) -> Floats:
        """Standard deviations, with divisor n."""
        if self.is_covariance:
            return np.sqrt(np.diagonal(self.values))
        return self._moments[1]

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """Taken about a value of each column, so that a constant one has no spread at all."""
        seen = ~np.isnan(self.values)
        origin, counts = np.fmax.reduce(self.values), np.maximum(seen.sum(axis=0), 1)
        shifted = self.values - origin
        mean = shifted.sum(axis=0, where=seen) / counts
        return origin + mean, np.sqrt(np.square(shifted - mean).sum(axis=0, where=seen) / counts)

    @cached_property
    def pair_rows(self) -> Floats | None:
        """The rows that each correlation is worth, or None if that is n for all of them."""
        return None if self.is_covariance else pair_rows(self.values, self.kind, self.is_ordinal)

    @property
    def typical_rows(self) -> int:
        """Those that would give a correlation the mean of all the pairs' variances."""
        if self.pair_rows is None:
            return self.n
        return round(1 / float(np.mean(1 / self.pair_rows[np.triu_indices(len(self.names), 1)])))

    def standardize(self, rows: Floats) -> Floats:
        """Any rows, by these ones' means and spreads. A constant column, as in a resample, becomes zero."""
        mean, spread = self._moments
        return np.asarray((rows - mean) / np.where(spread > 0, spread, np.inf))

    def estimated_correlation(self) -> Floats:
        """It may have negative eigenvalues, unless it is Pearson's on complete rows."""
        if self.is_covariance:
            matrix = self.values / np.outer(self.spread, self.spread)
        elif self.is_ordinal is not None:
            matrix = latent_correlation(self.values, self.is_ordinal)
        else:
            matrix = OF_NUMBERS[self.kind](self.values)
        np.fill_diagonal(matrix, 1)
        return matrix

    def repaired(self, estimated: Floats) -> tuple[Floats, Repair | None]:
        return semidefinite(estimated) if self.needs_repair else (estimated, None)

    def correlation(self) -> Floats:
        return self.repaired(self.estimated_correlation())[0]

    def for_refits(self, correlation: Floats) -> Floats:
        """CLIME takes pairwise correlations without repair, which least squares cannot."""
        return correlation if self.needs_repair or self.pair_rows is None else semidefinite(correlation)[0]


def read(data: Any, missing: str, as_values: Callable[[pd.DataFrame], Floats], kind: str = "pearson") -> Data:
    """`kind` is that of the correlation."""
    frame = _frame(data)
    names = frame.columns.tolist()
    is_ordered = np.array([bool(getattr(dtype, "ordered", False)) for dtype in frame.dtypes])
    if kind != "pearson":
        frame = frame.assign(**{name: as_levels(frame[name])[0] for name in frame.columns[is_ordered]})
    values = as_values(frame)
    gaps = Gaps(len(values))
    gaps.scan(values, names)
    if missing == "raise":
        gaps.refuse("drop them")
    kept = values if missing == "pairwise" else values[~gaps.rows]
    if len(kept) < 3:
        raise ValueError(f"A graph needs at least 3 complete rows; got {len(kept)}.{gaps.explanation()}")
    n_dropped = len(values) - len(kept)
    result = Data(kept, names, len(kept), n_dropped=n_dropped, positions=gaps.complete if n_dropped else None)
    _require_usable(result)
    if result.n_dropped:
        gaps.warn_dropped()
    if kind in OF_NUMBERS:
        return replace(result, kind=kind)
    is_ordinal = is_ordered | np.array([_has_levels(column, kind) for column in kept.T])
    if is_ordinal.any():
        return replace(result, kind="polychoric", is_ordinal=is_ordinal)
    if kind == "polychoric":
        warn(
            f"No column is ordered or has at most {_MOST_LEVELS[kind]} repeated values, so these "
            "correlations are Pearson's. For skewed columns, use correlation='spearman'."
        )
    return result


def as_measurements(frame: pd.DataFrame) -> Floats:
    values = _numbers(frame)
    if is_symmetric(values):
        raise ValueError(
            "The data is a symmetric matrix, so it looks like a covariance or a correlation matrix and not "
            "like rows. Pass covariance=True, and n_obs= for the number of rows that it came from."
        )
    return values


def as_spins(frame: pd.DataFrame) -> Floats:
    return np.column_stack([_spins(frame[name], name) for name in frame.columns])


def _has_levels(column: Floats, kind: str) -> bool:
    seen = column[~np.isnan(column)]
    levels = np.unique(seen)
    is_plausible = (levels == np.round(levels)).all() if kind == "auto" else 2 * len(levels) <= len(seen)
    return bool(is_plausible and len(levels) <= _MOST_LEVELS[kind])


def is_symmetric(values: Floats) -> bool:
    """As rows of data never are."""
    is_square = values.shape[0] == values.shape[1]
    return is_square and np.allclose(values, values.T, rtol=_SINGLE_ROUNDING, atol=0, equal_nan=True)


def read_covariance(data: Any, n: int) -> Data:
    frame = _frame(data)
    values, names = _numbers(frame), frame.columns.tolist()
    if values.shape[0] != values.shape[1] or not np.isfinite(values).all():
        raise ValueError(
            f"With covariance=True, data must be square and finite; its shape is {values.shape}."
        )
    flat = np.flatnonzero(np.diagonal(values) <= 0)
    if len(flat):
        raise ValueError(f"The variance of {listing(names[j] for j in flat)} is not positive; leave it out.")
    result = Data((values + values.T) / 2, names, n, is_covariance=True)
    skew = np.abs(values - values.T) / np.outer(result.spread, result.spread)
    if skew.max() > _SINGLE_ROUNDING:
        first, second = (names[j] for j in np.unravel_index(skew.argmax(), skew.shape))
        raise ValueError(
            f"The covariance is not symmetric, most of all for {first!r} and {second!r}; correct it."
        )
    eigenvalues, vectors = np.linalg.eigh(result.correlation())
    if eigenvalues[0] < -max(1e-10 * eigenvalues[-1], _rounding_of(result)):
        raise ValueError(
            f"The covariance is not positive semi-definite: as a correlation its least eigenvalue is "
            f"{eigenvalues[0]:.3g}, mostly along {names[np.abs(vectors[:, 0]).argmax()]!r}. Correct it."
        )
    return replace(result, needs_repair=True)


def _rounding_of(covariance: Data) -> float:
    """How far single precision, or printing to a few decimals, can have moved an eigenvalue."""
    values, error = covariance.values, _SINGLE_ROUNDING
    for decimals in range(2, 7):
        if np.allclose(values, values.round(decimals), rtol=1e-9, atol=0):
            error = max(error, 10.0**-decimals / 2 / float(np.diagonal(values).min()))
            break
    return min(2 * error * float(np.sqrt(len(values))), _MOST_ROUNDING)


def largest_correlation(correlation: Floats, names: list[str]) -> float:
    """In magnitude, and off the diagonal. Duplicate columns are refused."""
    largest = 0.0
    for span in spans(len(correlation), 128):
        block = np.abs(correlation[span])
        np.fill_diagonal(block[:, span], 0)
        row, column = np.unravel_index(block.argmax(), block.shape)
        largest = max(largest, float(block[row, column]))
        if largest > _DUPLICATE:
            raise DuplicateColumnsError(
                f"{names[span.start + row]!r} and {names[column]!r} are duplicates (correlated at 1 or -1), "
                "so their edge would be infinite; leave one out."
            )
    return largest


def _frame(data: Any) -> pd.DataFrame:
    if is_table(data):
        frame = as_frame(data, "data")
    else:
        matrix = _whole(data)
        frame = pd.DataFrame(matrix, columns=[f"x{j + 1}" for j in range(matrix.shape[1])], copy=False)
    if frame.shape[1] < 2:
        raise ValueError(f"A graph needs at least 2 columns; got {frame.shape[1]}.")
    return frame


def _whole(data: Any) -> np.typing.NDArray[Any]:
    """A dense array in memory. Text is let through, since an Ising model takes labels."""
    if not is_dask_array(data):
        with suppress(ValueError):  # as_matrix explains ragged rows
            if (cells := np.asarray(data)).dtype.kind == "U" and cells.ndim == 2:
                return cells
    matrix = as_matrix(data, "data")
    if matrix.is_distributed and not has_room(*matrix.shape, copies=3):
        raise ValueError(
            f"A graph holds its data in memory, and a Dask array of shape {matrix.shape} would not fit. "
            "Pass its covariance, with covariance=True and n_obs=."
        )
    return matrix.to_array()


def _numbers(frame: pd.DataFrame) -> Floats:
    kinds = zip(frame.columns, frame.dtypes, strict=True)
    text = [
        name for name, dtype in kinds if not has_numeric_dtype(dtype) and not is_numeric(frame[name], name)
    ]
    for name in text:
        refuse_stray_words(frame[name], name)
    if text:
        raise TypeError(
            f"{listing(text)} holds text or categories, and this graph needs numbers. Leave it out. Ordered "
            "categories need correlation='auto', and method='ising' takes columns that all have two values."
        )
    return np.array(as_floats(frame), order="C")


def _spins(column: "pd.Series[Any]", name: str) -> Floats:
    """The later of its two values is 1, and the other -1."""
    codes, labels = as_levels(column)
    if len(labels) != 2:
        raise ValueError(
            f"For method='ising', every column must have two values; {name!r} has {len(labels):,} "
            f"({listing(labels, 4)}). Recode it, or leave it out."
        )
    return 2 * codes - 1


def _require_usable(data: Data) -> None:
    names = np.array(data.names, dtype=object)
    low = np.fmin.reduce(data.values)
    high = np.fmax.reduce(data.values)
    size = np.maximum(np.abs(low), np.abs(high))
    constant = ~(high - low > 4e-15 * size)
    if constant.any():
        raise ValueError(
            f"{listing(names[constant])} is constant in the rows used, so it has no edges; leave it out."
        )
    extreme = (size > 1e140) | (size < 1e-140)
    if extreme.any():
        raise out_of_range(names[extreme])
    if np.isnan(data.values).any():
        seen = 1.0 - np.isnan(data.values)
        first, second = np.unravel_index((seen.T @ seen).argmin(), (len(names),) * 2)
        if seen[:, first] @ seen[:, second] < 3:
            raise ValueError(
                f"{names[first]!r} and {names[second]!r} have under 3 rows in common; leave one out."
            )
