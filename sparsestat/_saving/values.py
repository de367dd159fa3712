"""Python values to and from strict JSON. What JSON lacks is an object with one key that starts with $."""

import datetime
import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

ARRAY_KINDS = "biufUMm"
_NUMPY_NUMBERS = {np.dtype(code).name for code in "?bhiqBHIQefd"}
_COLLECTIONS = {"tuple": tuple, "set": set, "frozenset": frozenset}


def _ticks(duration: datetime.timedelta) -> list[Any]:
    exact = pd.Timedelta(duration)
    return [int(exact.to_timedelta64().astype(np.int64)), exact.unit]


def _decimal(text: str) -> Decimal:
    number = Decimal(text)
    if abs(number.adjusted()) > 400:  # to make an integer of it would take for ever
        raise ValueError(f"the decimal {text:.40} is out of range")
    return number


# By tag: the type, its parts as simpler values, and the way back from them. Subclasses come first.
_COMPOSITES: dict[str, tuple[type, Callable[[Any], list[Any]], Callable[..., Any]]] = {
    "bytes": (bytes, lambda value: [value.hex()], bytes.fromhex),
    "decimal": (Decimal, lambda value: [str(value)], _decimal),
    "interval": (pd.Interval, lambda value: [value.left, value.right, value.closed], pd.Interval),
    "timestamp": (datetime.datetime, lambda value: [value.isoformat()], pd.Timestamp),
    "date": (datetime.date, lambda value: [value.isoformat()], datetime.date.fromisoformat),
    "duration": (datetime.timedelta, _ticks, lambda count, unit: pd.Timedelta(np.timedelta64(count, unit))),
    "period": (pd.Period, lambda value: [str(value), value.freqstr], pd.Period),
}


def to_json(value: Any, store: Callable[[NDArray[Any]], str]) -> Any:
    """`store` keeps an array, and gives its name."""
    if isinstance(value, np.generic) and value.dtype.name in _NUMPY_NUMBERS:
        # The type matters: a float32 column less a float64 is more precise than less a Python float.
        return {"$numpy": [value.dtype.name, to_json(value.item(), store)]}
    if value is None or type(value) in (bool, int, str, np.str_):
        return value
    if type(value) is float:
        return value if math.isfinite(value) else {"$float": str(value)}
    if isinstance(value, list | range):
        return [to_json(item, store) for item in value]
    if type(value) is dict:
        if all(type(key) is str and not key.startswith("$") for key in value):
            return {key: to_json(item, store) for key, item in value.items()}
        return {"$dict": to_json([list(pair) for pair in value.items()], store)}
    if type(value) in _COLLECTIONS.values():
        return {f"${type(value).__name__}": to_json(list(value), store)}
    if type(value) is np.ndarray and value.dtype.kind in ARRAY_KINDS:
        return {"$array": store(value)}
    if type(value) is np.ndarray and value.ndim == 1:
        return {"$objects": to_json(list(value), store)}
    for tag, (kind, parts, _) in _COMPOSITES.items():
        if isinstance(value, kind):
            return {f"${tag}": to_json(parts(value), store)}
    raise ValueError(f"a file cannot hold {value!r:.60}, of type {type(value).__name__}")


def from_json(item: Any, fetch: Callable[[str], NDArray[Any]]) -> Any:
    if isinstance(item, list):
        return [from_json(part, fetch) for part in item]
    if not isinstance(item, dict):
        return item
    if len(item) != 1 or not next(iter(item)).startswith("$"):
        return {key: from_json(part, fetch) for key, part in item.items()}
    ((key, content),) = item.items()
    tag, content = key[1:], from_json(content, fetch)
    if tag == "array":
        return fetch(content)
    if tag == "float":
        return float(content)
    if not isinstance(content, list):
        raise ValueError(f"{key:.40} must hold a list")
    if tag == "numpy" and content[0] in _NUMPY_NUMBERS and isinstance(content[1], int | float):
        return np.dtype(content[0]).type(content[1])
    if tag == "dict":
        return dict(content)
    if tag == "objects":
        return np.fromiter(content, dtype=object, count=len(content))
    if tag in _COLLECTIONS:
        return _COLLECTIONS[tag](content)
    if tag in _COMPOSITES:
        return _COMPOSITES[tag][2](*content)
    raise ValueError(f"it has a value of the unknown kind {key:.40}")
