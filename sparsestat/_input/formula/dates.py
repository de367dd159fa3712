"""Dates and durations as numbers of days, whatever the unit or the type in which they are stored."""

import ast
import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

_SCALARS = (datetime.date, datetime.timedelta, datetime.time, np.datetime64, np.timedelta64)
_COLLECTIONS = (pd.Series, pd.Index, np.ndarray, list, tuple)
_DATES, _DURATIONS = ("date", "datetime", "datetime64"), ("timedelta", "timedelta64")
_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_SECONDS_PER_DAY = 86_400


def kind_of_time(value: Any) -> str | None:
    """Whether one value or several are a date, a duration or a time (of day). None for anything else."""
    if isinstance(value, _SCALARS):
        value = [value]
    if not isinstance(value, _COLLECTIONS):
        return None
    letter = getattr(value, "dtype", np.dtype(object)).kind
    if letter != "O":
        return {"M": "date", "m": "duration"}.get(letter)
    content = infer_dtype(value, skipna=True)
    if content == "time":
        return "time"
    return "date" if content in _DATES else "duration" if content in _DURATIONS else None


def has_times_as_levels(value: Any) -> bool:
    return kind_of_time(getattr(getattr(value, "dtype", None), "categories", None)) is not None


def as_days(value: Any) -> Any:
    """A date counts from the start of 1970 in UTC. What is no kind of time comes back as it is."""
    if kind_of_time(value) is None:
        return value
    column = _column(value)
    if column.dtype.kind == "M" and column.dt.tz is not None:
        column = column.dt.tz_convert(None)
    # Whole seconds are split off as integers, so that every unit rounds to the very same float.
    per_second = _TICKS_PER_SECOND[column.dt.unit]
    seconds, rest = np.divmod(column.to_numpy().view(np.int64), per_second)
    days = np.where(column.isna(), np.nan, (seconds + rest / per_second) / _SECONDS_PER_DAY)
    return pd.Series(days, value.index) if isinstance(value, pd.Series) else days.reshape(np.shape(value))[()]


def in_pandas_types(value: Any) -> Any:
    """Python's and Arrow's dates and durations as pandas' own, which can be combined with each other."""
    if kind_of_time(value) not in ("date", "duration"):
        return value
    if isinstance(value, _SCALARS):
        return _column(value).iloc[0]
    return _column(value) if isinstance(value, pd.Series) else value


def _column(value: Any) -> "pd.Series[Any]":
    column = value if isinstance(value, pd.Series) else pd.Series(np.ravel(value))
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind in "mM":
        arrow: Any = column.dtype
        zone = getattr(arrow.pyarrow_dtype, "tz", None)
        plain = arrow.numpy_dtype if zone is None else pd.DatetimeTZDtype(arrow.pyarrow_dtype.unit, zone)
        return pd.Series(column.astype(plain))
    if column.dtype.kind in "mM":
        return column
    kind = kind_of_time(column)
    if kind == "date":
        has_zone = any(getattr(moment, "tzinfo", None) for moment in column)
        return pd.to_datetime(column, utc=has_zone)
    if kind == "time":
        column = column.map(lambda time: time.replace(tzinfo=None).isoformat(), na_action="ignore")
    return pd.to_timedelta(column)


def mixes_with_numbers(values: Sequence[Any]) -> bool:
    """Whether a date or a duration stands beside a number, which can then only mean days."""
    return any(map(kind_of_time, values)) and any(map(_is_number, values))


def needs_days(sign: ast.AST, operands: Sequence[Any]) -> bool:
    """Whether the operator works on days. A difference of dates, or a multiple of a duration, stays one."""
    kinds = list(map(kind_of_time, operands))
    if not any(kinds) or is_multiple(sign, operands):
        return False
    is_clock_arithmetic = "time" in kinds and not isinstance(sign, ast.cmpop)
    return is_clock_arithmetic or isinstance(sign, ast.Mult | ast.Pow) or mixes_with_numbers(operands)


def is_multiple(sign: ast.AST, operands: Sequence[Any]) -> bool:
    """Whether it is a duration times a number, or divided by one."""
    if not isinstance(sign, ast.Mult | ast.Div):
        return False
    orders = [operands, operands[::-1]] if isinstance(sign, ast.Mult) else [operands]
    return any(kind_of_time(first) == "duration" and _is_number(second) for first, second in orders)


def divisible(value: Any) -> Any:
    """pandas would round a fraction of a duration to the unit in which it is stored."""
    if isinstance(value, pd.Series) and value.dtype.kind == "m" and value.dt.unit in ("s", "ms"):
        return value.dt.as_unit("us")
    is_coarse = isinstance(value, pd.Timedelta) and value.unit in ("s", "ms")
    return value.as_unit("us") if is_coarse else value


def _is_number(value: Any) -> bool:
    if hasattr(value, "dtype"):
        return value.dtype.kind in "fiu"
    return isinstance(value, int | float) and not isinstance(value, bool)
