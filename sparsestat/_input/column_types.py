"""Gives a column of new data the type that it had in training, which a file or its reader may have lost."""

from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._base.messages import listing
from .formula.dates import in_pandas_types, kind_of_time
from .frames import NUMERIC_OBJECTS, has_numeric_dtype
from .labels import as_text, number_in, positions, truths_of

KINDS = ("number", "boolean", "text", "category", "ordered", "date", "duration")
UNITS = ("D", "s", "ms", "us", "ns")  # D stands for Python's own dates
_MOST_LABELS = 1000  # of a text column. More are likely to be identifiers, which a model should not keep


class ColumnType(NamedTuple):
    kind: str
    labels: list[Any] | None = None  # categories, or text that a reader would take for numbers or booleans
    unit: str | None = None  # in which dates or durations were stored

    @property
    def holds_text(self) -> bool:
        return self.labels is not None and all(isinstance(label, str) for label in self.labels)

    def restore(self, column: "pd.Series[Any]", counts_ticks: bool = False) -> "pd.Series[Any]":
        """Code that `counts_ticks` needs the training unit even if times have to be rounded to it."""
        if self.kind in ("number", "boolean"):
            return as_numeric_column(column, self.kind == "boolean")
        if self.kind in ("date", "duration"):
            times = _as_times(column, self.kind)
            return times if self.unit is None else _in_unit(times, self.unit, counts_ticks)
        labels = self.labels or []
        at = positions(column, labels)
        values = np.where(at < 0, column.to_numpy(dtype=object), np.array([*labels, None], dtype=object)[at])
        restored = pd.Series(values, column.index, dtype=object, name=column.name)
        if self.kind == "text":
            return restored.map(as_text, na_action="ignore")
        unseen = restored[at < 0].dropna().unique().tolist()
        # An unseen level has no place in the order, so code that compares it fails and is not misled.
        return restored.astype(pd.CategoricalDtype([*labels, *unseen], self.kind == "ordered" and not unseen))


def type_of(column: "pd.Series[Any]") -> ColumnType | None:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return ColumnType("ordered" if column.cat.ordered else "category", column.cat.categories.tolist())
    content = infer_dtype(column, skipna=True)
    if content == "boolean":
        return ColumnType("boolean")
    if has_numeric_dtype(column.dtype) or content in NUMERIC_OBJECTS:
        return ColumnType("number")
    if column.dtype.kind in "mM":
        return ColumnType(str(kind_of_time(column)), unit=in_pandas_types(column).dt.unit)
    if content != "string":
        return {"date": ColumnType("date", unit="D"), "timedelta": ColumnType("duration")}.get(content)
    labels = column.dropna().unique().tolist()
    if len(labels) > _MOST_LABELS:
        return ColumnType("text", [])
    numbers = [label for label in labels if number_in(label) is not None]
    return ColumnType("text", labels if truths_of(labels) else numbers)


def as_numeric_column(column: "pd.Series[Any]", was_boolean: bool) -> "pd.Series[Any]":
    """Labels become the numbers that they spell. Only where booleans stood are words such as yes read."""
    if not has_numeric_dtype(column.dtype):
        column = _spelled_numbers(column, was_boolean)
    if was_boolean and column.dropna().isin([0, 1]).all():
        return column.astype("boolean" if column.hasnans else bool)
    return column.astype(float if column.hasnans else np.int64) if column.dtype.kind == "b" else column


def _spelled_numbers(column: "pd.Series[Any]", was_boolean: bool) -> "pd.Series[Any]":
    codes, distinct = pd.factorize(column)
    labels, numbers = distinct.tolist(), list[Any]()
    truths = truths_of(labels) if was_boolean else None
    for label in labels:
        if isinstance(label, str):
            label = truths[label.strip().lower()] if truths else number_in(label)
        numbers.append(label if isinstance(label, Real | Decimal | np.bool_) else None)
    if wrong := [label for label, number in zip(labels, numbers, strict=True) if number is None]:
        raise TypeError(
            f"{column.name!r} must be numeric, as it was in the training data; "
            f"it has values such as {listing(wrong[:2])}."
        )
    values = np.array(numbers + [np.nan] * bool((codes < 0).any()))
    return pd.Series(values.astype(np.int64 if values.dtype.kind in "ib" else float)[codes], column.index)


def _as_times(column: "pd.Series[Any]", kind: str) -> "pd.Series[Any]":
    """`kind` is date or duration."""
    if kind_of_time(column) == kind:
        return pd.Series(in_pandas_types(column))
    try:
        if kind == "date":
            return pd.to_datetime(column, format="ISO8601")
        # pandas would read a bare number as nanoseconds.
        if all(isinstance(cell, str) and number_in(cell) is None for cell in column.dropna().unique()):
            return pd.to_timedelta(column.astype(object))
    except (TypeError, ValueError):
        pass
    example, function = ("2024-12-31", "to_datetime") if kind == "date" else ("'3 days'", "to_timedelta")
    raise TypeError(
        f"{column.name!r} must hold {kind}s, as it did in the training data. Write them as {example}, or "
        f"convert them with pandas.{function}."
    )


def _in_unit(times: "pd.Series[Any]", unit: Any, counts_ticks: bool) -> "pd.Series[Any]":
    if unit == "D":
        is_whole = times.dt.tz is None and times.equals(times.dt.normalize())
        return times.dt.date if is_whole else times
    try:
        converted = times.dt.as_unit(unit)
    except ValueError:  # they are too far off for that unit
        if counts_ticks:
            raise
        return times
    return converted if counts_ticks or converted.dt.as_unit(times.dt.unit).equals(times) else times
