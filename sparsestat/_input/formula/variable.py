"""The values of a column or of a formula's code, with what is known of how to code them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..._base.types import Indices
from ..frames import as_floats, is_numeric


class FactorColumn(pd.Series):
    """A categorical column that says how it is to be coded. What is computed from it is a plain Series."""

    _metadata: ClassVar[list[str]] = ["_name", "contrasts", "spans_intercept", "unlisted", "drops_unused"]
    contrasts: Any = None  # formulaic's, or a matrix with a row for each level
    spans_intercept: bool = True
    # Whether only the levels with training rows are counted. The others stay, since new rows may be few.
    drops_unused: bool = False
    unlisted: Sequence[Any] = ()  # values that the given levels leave out, which are the last categories


@dataclass(frozen=True)
class Counted:
    """Contrasts as R writes them, for so many levels. `base` is the reference's place among them, from 1."""

    KINDS: ClassVar = ("treatment", "SAS", "sum", "helmert", "poly")  # the names after contr.
    contrasts: Any
    n_levels: Any
    base: Any


class Basis(dict[Any, Any]):
    """Columns by name."""

    redundant: Any = None  # where they sum to one, the column that the intercept can stand for
    is_extrapolated: bool = False


@dataclass(frozen=True)
class Variable:
    """Its values are indexed by row position. Rows without a value are absent."""

    values: "pd.Series[Any] | pd.DataFrame"
    categorical: bool
    source: "pd.Series[Any] | None" = None  # a number's values before they became floats
    spans_intercept: bool = False  # whether its columns sum to one
    contrasts: Any = None  # of a factor
    unlisted: Sequence[Any] = ()  # see `FactorColumn`
    encoder: Any = None  # of a factor that one of formulaic's own functions made, in place of contrasts
    redundant: Any = None  # see `Basis`
    name_format: str = "{name}[{field}]"  # of a basis's columns
    caveats: tuple[str, ...] = ()  # to be told to whoever asked for the values

    def as_given(self, n: int) -> Any:
        """The values on all n rows, in their own type."""
        values = self.values if self.source is None else self.source
        if len(values) < n and isinstance(values, pd.Series) and values.dtype.kind in "iu":
            values = values.convert_dtypes()  # a gap would make floats of them, and merge long ids
        return values.reindex(range(n))

    def on(self, rows: Indices) -> Any:
        """The values on those rows, numbered afresh; NaN where there is none."""
        is_whole = np.array_equal(self.values.index, rows)
        return (self.values if is_whole else self.values.reindex(pd.Index(rows))).reset_index(drop=True)


def as_factor(column: "pd.Series[Any]") -> Variable:
    return Variable(column.dropna(), True, spans_intercept=True)


def from_column(column: "pd.Series[Any]", name: str) -> Variable:
    if is_numeric(column, name):
        return Variable(pd.Series(as_floats(column), index=column.index).dropna(), False, column)
    return as_factor(column)


def from_result(result: Any, index: "pd.Index[Any]", label: str) -> Variable:
    """What a formula's code gave for the rows of `index`. It may be wrapped as formulaic's FactorValues."""
    metadata = getattr(result, "__formulaic_metadata__", None)
    result = _unwrapped(result)
    if isinstance(result, pd.DataFrame):
        result = dict(result.items())
    elif np.ndim(result) == 2 and hasattr(result, "T"):
        columns = result.toarray().T if hasattr(result, "toarray") else result.T
        result = dict(
            zip(getattr(metadata, "column_names", None) or range(len(columns)), columns, strict=True)
        )
    if isinstance(result, dict):
        return _from_basis(result, metadata, index, label)
    values = pd.Series(_one_for_each_row(result, index, label)).set_axis(index)
    if isinstance(result, FactorColumn):
        spans, contrasts = result.spans_intercept, result.contrasts
        return Variable(values.dropna(), True, None, spans, contrasts, result.unlisted)
    if metadata is not None and metadata.kind.value == "categorical":
        spans = metadata.spans_intercept or metadata.encoder is None
        return Variable(values.dropna(), True, spans_intercept=spans, encoder=metadata.encoder)
    return from_column(values, label)


def _from_basis(columns: dict[Any, Any], metadata: Any, index: "pd.Index[Any]", label: str) -> Variable:
    parts = [_one_for_each_row(part, index, label) for part in columns.values()]
    try:
        numbers = np.array([_as_numbers(part) for part in parts]).reshape(len(parts), len(index)).T
    except (TypeError, ValueError):
        raise ValueError(f"{label!r} gives several columns, so they must all hold numbers.") from None
    has_value = ~np.isnan(numbers).any(axis=1)
    values = pd.DataFrame(numbers, index, list(columns), copy=False)
    values = values if has_value.all() else values[has_value]
    redundant, name_format = getattr(columns, "redundant", None), Variable.name_format
    if metadata is not None:
        redundant, name_format = metadata.drop_field if metadata.spans_intercept else None, metadata.format
    spans = redundant is not None
    return Variable(values, False, spans_intercept=spans, redundant=redundant, name_format=name_format)


def _as_numbers(values: Any) -> Any:
    return values if getattr(values, "dtype", None) == np.float64 else pd.Series(values).astype(float)


def _unwrapped(values: Any) -> Any:
    return values.__wrapped__ if hasattr(values, "__formulaic_metadata__") else values


def _one_for_each_row(values: Any, index: "pd.Index[Any]", label: str) -> Any:
    values = _unwrapped(values)
    if np.shape(values) != (len(index),):
        raise ValueError(f"{label!r} must give one value per row; its shape is {np.shape(values)}.")
    return values
