"""Columns that would enter a model as something that they are not."""

import ast
import re
from collections.abc import Collection
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..._base.messages import counted, listing, warn
from ..._base.types import Mask
from ..._files.spellings import are_amounts, are_codes, is_number
from ..frames import as_floats, has_numeric_dtype
from .expression import Expression
from .mentions import mentioned_in
from .parser import Formula, columns_of

_MANY = 10  # distinct values, past which numbers are unlikely to be levels
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = (
    r"(?:[a-z]{3,9},? )?(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d\d){1,2}|(?:19|20)\d\d-[01]\d"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[- ]?{_MONTH}[-, ]*(?:\d\d){{1,2}}|{_MONTH} \d\d?(?:st|nd|rd|th)?,? \d{{4}})"
    r"(?:,?[ t:_]\d\d?:\d\d.*)?"
)


def check_columns(
    formula: Formula, frame: pd.DataFrame, written: Collection[str], classifies: bool = False
) -> None:
    """Only bare columns are checked, so C() overrides. Those not `written` out came in through the dot."""
    numeric = np.fromiter(map(has_numeric_dtype, frame.dtypes.tolist()), bool, frame.shape[1])
    others, counters = _names(frame, ~numeric), _row_numbers(frame, numeric)
    if formula.response in others:
        name = str(formula.response)
        as_classes = f" If they are labels of classes, write C({in_formula(name)}) ~ in the formula."
        refuse_stray_words(frame[name], name, as_classes * classifies)
    used = set(chain.from_iterable(formula.terms))
    smoothed = {f.columns[0] for f in used if not isinstance(f, str) and f.is_smooth}
    if isinstance(formula.response, Expression) and formula.response.is_survival:
        _check_survival_outcome(formula, formula.response)
    for name in others:
        if name in used:
            _check_factor(frame[name], name, name not in written)
    if counters := [name for name in counters if name in used | smoothed and name not in written]:
        warn(
            f"{listing(counters)} looks like a row number, and was kept as a predictor. If it is one, leave "
            f"it out, as in 'y ~ . - {in_formula(counters[0])}'; if not, name it in the formula."
        )


def _check_survival_outcome(formula: Formula, response: Expression) -> None:
    """How long a row was followed, and how that ended, are not known while it is at risk."""
    outcome = _outcome_columns(response)
    if bare := [name for name in outcome if (name,) in formula.terms]:
        raise ValueError(
            f"{listing(bare)} is part of the response {str(response)!r}, and also a term; remove the term."
        )
    factors = [*chain.from_iterable(formula.terms), *formula.offsets, *formula.strata]
    used = set(chain.from_iterable(map(columns_of, factors)))
    if shared := [name for name in outcome if name in used]:
        warn(
            f"{listing(shared)} is on both sides of the formula, so the outcome is used to predict itself. "
            "For an effect that changes with time, use the start of Surv(start, stop, event)."
        )


def _outcome_columns(response: Expression) -> list[str]:
    """Those in Surv(), but for its start and for what is subtracted, which are known at entry."""
    call = ast.parse(response.code, mode="eval").body
    if not isinstance(call, ast.Call):
        return []

    given = dict(zip(["time", "time2", "event"], call.args, strict=False))
    given |= {str(keyword.arg): keyword.value for keyword in call.keywords}
    steps = ast.walk(given.get("time", call))
    at_entry = [step.right for step in steps if isinstance(step, ast.BinOp) and isinstance(step.op, ast.Sub)]
    if given.keys() >= {"time", "time2", "event"}:
        at_entry.append(given["time"])
    known = {response.columns[i] for i in mentioned_in(at_entry)}
    return [name for name in dict.fromkeys(response.columns) if name not in known]


def refuse_stray_words(column: "pd.Series[Any]", name: str, otherwise: str = "") -> None:
    """Refuse a column of numbers that a few words have turned into text."""
    if _is_text(column):
        _refuse_stray_words(column, _counts(column), name, otherwise)


def _refuse_stray_words(column: "pd.Series[Any]", counts: dict[str, int], name: str, otherwise: str) -> None:
    words = [cell for cell in counts if not is_number(cell.strip())]
    n, n_words, distinct = sum(counts.values()), sum(counts[word] for word in words), len(counts) - len(words)
    rare = n_words <= max(1, n / 10) and n_words < n / 2
    if words and (rare or distinct >= max(_MANY, 2 * len(words))):
        row = int(np.argmax(column.astype(str).to_numpy() == words[0]))
        raise ValueError(
            f"{name!r} holds numbers, except for {listing(words, 3)} in {counted(n_words, 'row')}, first in "
            f"row {row:,} (counting from 0). Correct those cells, or leave them empty.{otherwise}"
        )


def _is_text(column: "pd.Series[Any]") -> bool:
    return infer_dtype(column, skipna=True) in ("string", "mixed", "mixed-integer")


def _counts(column: "pd.Series[Any]") -> dict[str, int]:
    cells = column.to_numpy(dtype=object)
    try:
        codes, distinct = pd.factorize(cells)
    except TypeError:
        raise TypeError(f"{column.name!r} holds lists or the like; expand it, or leave it out.") from None
    return dict(zip(map(str, distinct), np.bincount(codes[codes >= 0]).tolist(), strict=True))


def _check_factor(column: "pd.Series[Any]", name: str, in_dot: bool) -> None:
    is_text, spelt = _is_text(column), in_formula(name)
    if not is_text and not (in_dot and isinstance(column.dtype, pd.CategoricalDtype)):
        return
    counts = _counts(column)
    as_factor = f" If it is a factor, write {f'. - {spelt} + ' * in_dot}C({spelt}) in the formula."
    leave_out = f"Leave it out, as in 'y ~ . - {spelt}'"
    if is_text:
        _refuse_stray_words(column, counts, name, as_factor)
        cells = [cell.strip() for cell in counts]
        whole = all(map(str.isdecimal, cells))
        if (
            len(cells) > _MANY
            and all(map(is_number, cells))
            and (not whole or (in_dot and not are_codes(cells)))
        ):
            raise ValueError(
                f"{name!r} holds numbers written as text, such as {listing(cells[:2])}. Convert it to "
                f"numbers, all with one decimal mark.{as_factor}"
            )
        if in_dot and len(cells) > 2 and are_amounts(cells):
            warn(
                f"{name!r} was fitted as a factor, but seems to hold numbers, such as {listing(cells[:2])}. "
                f"If it does, convert it to plain numbers.{as_factor}"
            )
        if (
            in_dot
            and sum(bool(re.fullmatch(_DATE, cell.lower())) for cell in cells[:100]) > len(cells[:100]) / 2
        ):
            raise ValueError(
                f"{name!r} holds dates, such as {cells[0]!r}, and each would become a level. {leave_out}, "
                f"or convert it to a number of days.{as_factor}"
            )
    n = sum(counts.values())
    if in_dot and len(counts) > 0.9 * n and len(counts) >= _MANY / 2:
        raise ValueError(
            f"{name!r} looks like an identifier: it has {len(counts):,} different values in {n:,} rows, and "
            f"each would become a level. {leave_out}, or make it the index.{as_factor}"
        )


def _row_numbers(frame: pd.DataFrame, numeric: Mask) -> list[str]:
    """The columns that count the rows from 0 or 1. The last row rules out nearly all the others."""
    n = len(frame)
    if n < _MANY:
        return []
    last = frame.iloc[-1].to_numpy()[numeric]
    last = np.where(pd.isna(last), 0, last)
    likely = np.zeros_like(numeric)
    likely[numeric] = (last == n - 1) | (last == n)
    candidates = _names(frame, likely)
    return [name for name in candidates if (np.diff(as_floats(frame[name])) == 1).all()]


def _names(frame: pd.DataFrame, which: Mask) -> list[str]:
    return [frame.columns[j] for j in np.flatnonzero(which).tolist()]


def in_formula(name: str) -> str:
    return name if name.replace(".", "_").isidentifier() else f"`{name}`"
