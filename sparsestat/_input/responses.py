"""Reads the response: numbers, events, classes or survival times."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.messages import counted, listing, warn
from .._base.types import Floats, Indices
from .formula.parser import arguments
from .frames import as_floats, as_levels, is_numeric
from .gaps import Gaps
from .matrices import as_numbers, as_vector

_MOST_CLASSES = 1000
_SAME_TIME = 1.5e-8  # the relative difference below which R's coxph also takes times to be tied
_ROUNDING = 1e-13  # a relative difference that can be nothing else


@dataclass(frozen=True)
class Response:
    """`values` has NaN where the response is missing."""

    name: str
    values: Floats
    classes: tuple[Any, ...] | None = None  # one for each column, or else the other label and the event's
    trials: Floats | None = None
    labels: list[str] | None = None  # of the columns, if there are several
    times: Floats | None = None
    starts: Floats | None = None  # of the times at risk
    is_ordered: bool = False  # whether the values are positions among the `classes`
    event_code: int | None = None  # of survival data: 1 or 2, or None if every status is the number 1

    def add_gaps(self, gaps: Gaps) -> None:
        columns = self.values if self.values.ndim == 2 else self.values[:, None]
        own_names = self.labels if self.classes is None else None
        gaps.scan(columns, own_names or [self.name] * columns.shape[1])

    def seen_in(self, rows: Indices) -> "Response":
        """Without the classes that only other rows have."""
        if self.classes is None or (self.labels is None and not self.is_ordered):
            return self
        values = self.values[rows]
        kept = np.unique(values).astype(np.intp) if self.is_ordered else np.flatnonzero(values.any(axis=0))
        classes = tuple(self.classes[k] for k in kept)
        if len(classes) < 2:
            raise ValueError(
                f"{self.name!r} has a single class, {classes[0]!r}, in the rows used. Check the response, "
                "and which rows were dropped."
            )
        if self.is_ordered:
            return replace(self, values=np.searchsorted(kept, self.values).astype(float), classes=classes)
        return replace(self, values=self.values[:, kept], classes=classes, labels=list(map(str, classes)))


def numeric_response(given: Any, name: str, argument: str, n: int) -> Response:
    try:
        values = as_numbers(given, argument)
        if values.ndim == 2 and values.shape[0] == n and values.shape[1] > 1:
            return Response(name, np.array(values, dtype=float), labels=_labels(given, name, values.shape[1]))
        return Response(name, as_vector(given, argument, n))
    except TypeError as error:
        raise TypeError(f"{error} For classes, pass family='binomial' or 'multinomial'.") from None


def _labels(given: Any, name: str, count: int) -> list[str]:
    """The arguments of cbind() as they were written, or a frame's columns, or else y1, y2 and so on."""
    labels = [str(label) for label in given.columns] if isinstance(given, pd.DataFrame) else []
    if name.startswith("cbind(") and name.endswith(")"):
        labels = [re.sub(r"^`([^`]*)`$", r"\1", label) for label in arguments(name[len("cbind(") : -1])]
    return labels if len(set(labels)) == len(labels) == count else [f"y{k + 1}" for k in range(count)]


def binary_response(given: Any, name: str, argument: str, n: int) -> Response:
    """Two labels, of which the later is the event; proportions; or columns of successes and failures."""
    shape = np.shape(given)
    if shape == (n, 2):
        return _from_counts(np.array(as_numbers(given, argument), dtype=float), name, argument)
    if shape not in ((n,), (n, 1)):
        raise ValueError(
            f"{argument} must have one value, or successes and failures, for each of the {n:,} rows; "
            f"its shape is {shape}."
        )
    column = pd.DataFrame(given).iloc[:, 0]
    if is_numeric(column, name):
        values = np.array(as_floats(column))
        Gaps(n).scan(values[:, None], [name])
        if not ((values < 0) | (values > 1)).any():
            truth = pd.api.types.infer_dtype(column) == "boolean"
            return Response(name, values, (False, True) if truth else (0, 1))
    codes, labels = as_levels(column)
    if len(labels) != 2:
        raise ValueError(
            f"{argument} must have two classes for family='binomial', or proportions between 0 and 1; "
            f"it has {len(labels):,} ({listing(labels, 4)}). For more, pass family='multinomial'; for "
            "counts, use cbind(successes, failures)."
        )
    return Response(name, codes, (labels[0], labels[1]))


def _from_counts(counts: Floats, name: str, argument: str) -> Response:
    Gaps(len(counts)).scan(counts, [name, name])
    if (counts < 0).any():
        raise ValueError(
            f"{argument} has a negative count, {np.nanmin(counts):g}; give successes and failures."
        )
    trials = counts.sum(axis=1)
    shares = counts[:, 0] / np.where(trials == 0, 1, trials)
    return Response(name, shares, (0, 1), np.nan_to_num(trials))


def labels_column(given: Any, argument: str, n: int) -> "pd.Series[Any]":
    if np.shape(given) not in ((n,), (n, 1)):
        raise ValueError(
            f"{argument} must have one label for each of the {n:,} rows; its shape is "
            f"{np.shape(given)}. Give counts as weights, with a row for each class."
        )
    return pd.DataFrame(given).iloc[:, 0]


def _classes(column: "pd.Series[Any]", name: str, argument: str) -> tuple[Floats, list[Any]]:
    n = len(column)
    if column.dtype.kind == "f":
        Gaps(n).scan(as_floats(column)[:, None], [name])
    codes, classes = as_levels(column)
    if len(classes) > min(max(n // 2, 10), _MOST_CLASSES):
        raise ValueError(
            f"{argument} has {len(classes):,} different values in {n:,} rows, which is too many for classes "
            f"(at most half the rows, and {_MOST_CLASSES:,}). Merge some, or use another family."
        )
    return codes, classes


def ordered_response(given: Any, name: str, argument: str, n: int) -> Response:
    column = labels_column(given, argument, n)
    if not isinstance(column.dtype, pd.CategoricalDtype) and not is_numeric(column.infer_objects(), name):
        example = ", ".join(map(repr, column.dropna().unique()[:3]))
        raise TypeError(
            f"{argument} is text, whose order is not known. Make it a categorical with its levels from low "
            f"to high, or list them in the formula, as in ordered(y, levels=c('low', 'high')) ~ x. "
            f"Its labels include {example}."
        )
    codes, classes = _classes(column, name, argument)
    if _is_merely_alphabetical(column, classes):
        warn(
            f"Nothing gives the order of {name!r}, so its levels were taken alphabetically: "
            f"{listing(classes, 5)}. List them from low to high, as in ordered(y, levels=c(...)) ~ x, or "
            "mark the categorical as ordered."
        )
    return Response(name, codes, tuple(classes), is_ordered=True)


def _is_merely_alphabetical(column: "pd.Series[Any]", classes: list[Any]) -> bool:
    """As text is when it is made a categorical or a factor, and nobody lists its levels."""
    if not isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.ordered:
        return False
    if len(classes) < 2 or not all(isinstance(level, str) for level in classes):
        return False
    # As in "(15,20]" or "stage 2".
    numbers = pd.Series(classes).str.extract(r"(-?\d+\.?\d*)")[0].astype(float)
    is_numbered = (numbers.diff().iloc[1:] > 0).all()
    return not is_numbered and classes in (sorted(classes), sorted(classes, key=str.casefold))


def class_response(given: Any, name: str, argument: str, n: int) -> Response:
    """A label of any type for each row, as a column of indicators for each class."""
    codes, classes = _classes(labels_column(given, argument, n), name, argument)
    values = np.where(np.isnan(codes)[:, None], np.nan, codes[:, None] == np.arange(max(len(classes), 1)))
    return Response(name, values, tuple(classes), labels=list(map(str, classes)))


def survival_response(given: Any, name: str, argument: str, n: int) -> Response:
    """Columns of any starts, times and events. As in R, an event is 1 or true, or 2 if censoring is 1."""
    if isinstance(given, np.ndarray) and given.dtype.names:  # scikit-survival's has the event first
        fields = sorted(given.dtype.names, key=lambda field: given.dtype[field].kind == "b")
        given = np.column_stack([given[field] for field in fields])
    if np.shape(given) not in ((n, 2), (n, 3)):
        raise ValueError(
            f"{argument} must have a time and an event for each of the {n:,} rows for family='cox', as in "
            "'Surv(time, event) ~ .' or a y of two columns, or of three with the start first; its shape is "
            f"{np.shape(given)}."
        )
    values, gaps = np.array(as_numbers(given, argument), dtype=float), Gaps(n)
    gaps.scan(values, [name] * values.shape[1])
    values[:, :-1] = _tied(values[:, :-1])
    times, events = values[:, -2], np.where(gaps.rows, np.nan, values[:, -1])
    codes = set(np.unique(events[gaps.complete]).tolist())
    if not (codes <= {0, 1} or codes <= {1, 2}):
        raise ValueError(
            f"{argument} must have the time first and then the event, as 1 or True, with 0 or False for "
            f"censoring; the last of its {values.shape[1]} columns has {listing(sorted(codes), 4)}."
        )
    response = Response(name, events - (2 in codes), times=times)
    if codes != {1} or _has_truth_values(given):
        response = replace(response, event_code=2 if 2 in codes else 1)
    if values.shape[1] == 3:
        if len(empty := np.flatnonzero((values[:, 0] >= times) & ~gaps.rows)):
            raise ValueError(
                f"{argument} has a start that is not before its stop in {counted(len(empty), 'row')}, "
                f"first in row {empty[0]:,} (counting from 0). Such a row is never at risk: correct it, or "
                "leave it out."
            )
        return replace(response, starts=values[:, 0])
    if (times < 0).any():
        raise ValueError(f"{argument} has a negative time, {np.nanmin(times):g}; measure from the start.")
    return response


def _has_truth_values(given: Any) -> bool:
    return isinstance(given, pd.DataFrame) and pd.api.types.is_bool_dtype(given.iloc[:, -1])


def _tied(times: Floats) -> Floats:
    """Times that differ only by rounding, as differences of dates do, become the least of them.

    A distant origin is no reason to tie more. Nor are two whole numbers tied, or the ends of a true interval.
    """
    known = ~np.isnan(times)
    distinct, at = np.unique(times[known], return_inverse=True)
    if len(distinct) < 2:
        return times
    sizes, is_whole = np.abs(distinct[1:]), distinct == np.round(distinct)
    rounding = _ROUNDING * np.maximum(sizes, np.median(sizes))
    tolerance = _SAME_TIME * np.minimum(sizes, np.ptp(distinct))
    lengths = np.diff(times, axis=1)
    shortest = lengths[lengths > rounding.max()].min(initial=np.inf)
    tolerance = np.maximum(np.minimum(tolerance, shortest / 2), rounding)
    is_new = np.append(True, (np.diff(distinct) > tolerance) | (is_whole[1:] & is_whole[:-1]))
    tied = times.copy()
    tied[known] = distinct[is_new][np.cumsum(is_new) - 1][at]
    return tied


READERS: dict[str, Callable[[Any, str, str, int], Response]] = {
    "numbers": numeric_response,
    "binary": binary_response,
    "classes": class_response,
    "ordered": ordered_response,
    "survival": survival_response,
}
