"""Matches values to labels when only one side is text, as after a trip through a file."""

import numbers
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._base.types import Indices
from .._files.spellings import ANSWERS, TRUTHS, as_number, decimal_marks
from .foreign import as_column


def as_labels(values: Any) -> NDArray[Any]:
    """An array of labels. NumPy by itself would round long integers to floats if one is missing."""
    column = as_column(values)
    if isinstance(column, pd.DataFrame | pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return np.asarray(column.astype(object) if np.any(pd.isna(column)) else column)
    return np.asarray(column)


def positions(values: Any, labels: Sequence[Any]) -> Indices:
    """Of each value among the labels, or -1. So "7" finds 7, and True finds "yes" among "no" and "yes"."""
    codes, found = pd.factorize(pd.Series(values))
    distinct, places = found.tolist(), {label: i for i, label in enumerate(labels)}
    matches = [places.get(value, -1) for value in distinct]
    if -1 in matches:
        keys = list(zip(map(_is_text, labels), _meanings(labels), strict=True))
        counts = Counter(keys)
        by_meaning = {key: i for i, key in enumerate(keys) if counts[key] == 1}
        for i, meaning in enumerate(_meanings(distinct)):
            if matches[i] < 0:
                matches[i] = by_meaning.get((not _is_text(distinct[i]), meaning), -1)
    return np.array([*matches, -1], dtype=np.intp)[codes]


def truths_of(labels: Sequence[Any]) -> Mapping[str, bool] | None:
    """What each word means in lower case, if all are words for true and false. F beside M is not."""
    words = {label.strip().lower() for label in labels if _is_text(label)}
    return next((table for table in (TRUTHS, *ANSWERS) if words <= table.keys()), None)


def number_in(text: str) -> float | None:
    text = text.strip()
    if text.isdecimal() and len(text) < 30:  # a float would round a long identifier
        return int(text)
    return as_number(text, ".") if "." in decimal_marks([text]) and "," not in text else None


def as_text(label: Any) -> str:
    """So that 1, 1.0 and "1" read the same."""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def _is_text(label: Any) -> bool:
    return isinstance(label, str)


def _meanings(labels: Sequence[Any]) -> list[Hashable]:
    truths = truths_of(labels)

    def meaning(label: Any) -> Any:
        if isinstance(label, bool | np.bool_):
            return "truth", bool(label)  # True by itself would equal 1
        if isinstance(label, numbers.Real):
            return label
        if _is_text(label) and truths is not None:
            return "truth", truths[label.strip().lower()]
        number = number_in(label) if _is_text(label) else None
        return str(label).removesuffix(" 00:00:00") if number is None else number

    return list(map(meaning, labels))
