"""Reads the response: a number per row, several, or the share of rows in which an event happened."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._messages import listing
from .._types import Floats
from .arrays import as_numbers, as_vector
from .frames import as_floats, is_numeric
from .gaps import Gaps


@dataclass(frozen=True)
class Response:
    """`values` has NaN where the response is missing."""

    name: str
    values: Floats
    classes: tuple[Any, Any] | None = None  # the other label, and the event's
    trials: Floats | None = None
    labels: list[str] | None = None  # of the columns, if there are several


def numeric_response(given: Any, name: str, argument: str, n: int) -> Response:
    try:
        values = as_numbers(given, argument)
        if values.ndim == 2 and values.shape[0] == n and values.shape[1] > 1:
            return Response(name, np.array(values, dtype=float), labels=_labels(given, name, values.shape[1]))
        return Response(name, as_vector(given, argument, n))
    except TypeError as error:
        raise TypeError(f"{error} For two classes, pass family='binomial'.") from None


def _labels(given: Any, name: str, count: int) -> list[str]:
    """The arguments of cbind() as they were written, or a frame's columns, or else y1, y2 and so on."""
    labels = [str(label) for label in given.columns] if isinstance(given, pd.DataFrame) else []
    if name.startswith("cbind(") and name.endswith(")"):
        labels, depth = [""], 0
        for piece in re.findall(r"`[^`]*`|.", name[len("cbind(") : -1], re.DOTALL):
            depth += (piece in "([") - (piece in ")]")
            labels[-1:] = [labels[-1], ""] if piece == "," and depth == 0 else [labels[-1] + piece]
        labels = [re.sub(r"^`([^`]*)`$", r"\1", label.strip()) for label in labels]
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
    coded = pd.Categorical(column).remove_unused_categories()
    labels = coded.categories.tolist()
    if len(labels) != 2:
        raise ValueError(
            f"For family='binomial', {argument} must have two classes, or proportions between 0 and 1; "
            f"it has {len(labels):,} ({listing(labels, 4)}). For counts, use cbind(successes, failures)."
        )
    return Response(name, np.where(coded.codes < 0, np.nan, coded.codes), (labels[0], labels[1]))


def _from_counts(counts: Floats, name: str, argument: str) -> Response:
    Gaps(len(counts)).scan(counts, [name, name])
    if (counts < 0).any():
        raise ValueError(
            f"{argument} has a negative count, {np.nanmin(counts):g}; give successes and failures."
        )
    trials = counts.sum(axis=1)
    shares = counts[:, 0] / np.where(trials == 0, 1, trials)
    return Response(name, shares, (0, 1), np.nan_to_num(trials))
