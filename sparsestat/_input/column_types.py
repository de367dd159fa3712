"""Gives a column of new data the type that it had in training, which a file or its reader may have lost."""

from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._base.messages import listing
from .frames import NUMERIC_OBJECTS, has_numeric_dtype
from .labels import as_text, number_in, positions, truths_of

KINDS = ("number", "boolean", "text", "category", "ordered", "date")
_MOST_LABELS = 1000  # of a text column. More are likely to be identifiers, which a model should not keep


class ColumnType(NamedTuple):
    kind: str
    labels: list[Any] | None = None  # categories, or text that a reader would take for numbers or booleans

    @property
    def holds_text(self) -> bool:
        return self.labels is not None and all(isinstance(label, str) for label in self.labels)

    def restore(self, column: "pd.Series[Any]") -> "pd.Series[Any]":
        if self.kind in ("number", "boolean"):
            return as_numeric_column(column, self.kind == "boolean")
        if self.kind == "date":
            return _as_dates(column)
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
    if content != "string":
        return ColumnType("date") if column.dtype.kind == "M" else None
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


def _as_dates(column: "pd.Series[Any]") -> "pd.Series[Any]":
    try:
        return column if column.dtype.kind == "M" else pd.to_datetime(column, format="ISO8601")
    except (TypeError, ValueError):
        raise TypeError(
            f"{column.name!r} must hold dates, as it did in the training data. Write them as 2024-12-31, "
            "or convert them with pandas.to_datetime."
        ) from None
