"""Keeps each step of a stored term within bounded time and memory."""

import math
import numbers
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
import pandas as pd

from ..._input.formula.dates import kind_of_time
from ..._input.formula.declaration import Function
from ..._input.frames import REAL_OBJECTS, has_numeric_dtype
from ..schema import require
from . import allowed

_LONGEST_TEXT = 300
_WIDEST_INTEGER = 1024  # bits, beyond which it would not be a float either
_LONGEST_SEQUENCE = 10_000
_MOST_KNOTS = 1500


def size_of(value: Any) -> int:
    """How many items a constant holds. An enormous text or integer is refused."""
    if isinstance(value, str | bytes):
        require(len(value) <= _LONGEST_TEXT, f"it has a text of more than {_LONGEST_TEXT} characters")
    if isinstance(value, int):
        require(value.bit_length() <= _WIDEST_INTEGER, "it has too large an integer")
    if isinstance(value, range):
        return len(value)
    if isinstance(value, np.ndarray) and value.dtype.kind != "O":
        return max(value.nbytes // 8, value.size)
    if isinstance(value, dict):
        return size_of(list(value.items()))
    return 1 + sum(map(size_of, value)) if isinstance(value, list | tuple | Set | np.ndarray) else 1


def as_number(value: Any) -> Any:
    """The value, in a type whose arithmetic takes fixed time."""
    if isinstance(value, int):
        return value if abs(value) < 2**63 else float(value)
    if (
        value is None
        or kind_of_time(value)
        or isinstance(value, float)
        or (hasattr(value, "dtype") and has_numeric_dtype(value.dtype))
    ):
        return value
    if isinstance(value, list | tuple | range):
        return as_number(np.array(value))
    if isinstance(value, np.ndarray | pd.Series):
        content = pd.api.types.infer_dtype(np.ravel(value))
        if content in (*REAL_OBJECTS, "integer", "boolean"):
            return value.astype(float)
    raise ValueError("it does arithmetic on something that is not a number")


def factors(left: Any, right: Any, is_power: bool) -> tuple[Any, Any]:
    """The operands of *, ** or %, which would repeat or format a text or a list."""
    require(not any(isinstance(side, list | tuple) for side in (left, right)), "it repeats a list")
    if isinstance(left, int) and isinstance(right, int):
        require(
            not is_power or (left.bit_length() - 1) * right <= _WIDEST_INTEGER, "it has too large a power"
        )
        return left, right
    return as_number(left), as_number(right)


def require_no_outer_product(operands: Iterable[Any]) -> None:
    shapes = [
        np.shape(value) for value in operands if isinstance(value, np.ndarray | pd.Series | list | tuple)
    ]
    try:
        combined = math.prod(np.broadcast_shapes(*shapes))
    except ValueError:
        return  # they are not combined element by element
    require(combined <= max(map(math.prod, shapes), default=1), "it combines every row with every other")


def bind(name: str, signature: str, positional: list[Any], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments by parameter."""
    ordered = signature.partition("*")[0].split()
    require(len(positional) <= len(ordered), f"{name}() may have at most {len(ordered)} unnamed arguments")
    for keyword in keywords:
        require(keyword in signature.split(), f"{name}() may not be given {keyword}=")
    return dict(zip(ordered, positional, strict=False)) | dict(keywords)


def require_modest(name: str, function: Function, arguments: Mapping[str, Any]) -> None:
    """The arguments that set the size of a result."""
    for parameter, value in arguments.items():
        if parameter in allowed.LARGEST and value is not None:
            largest = allowed.LARGEST[parameter]
            may_list = function.takes_lists or np.ndim(value) == 0
            require(
                may_list and extent(value) <= largest,
                f"{name}() needs a constant {parameter} of at most {largest:,}",
            )
    if function.needs_constants:
        require(all(isinstance(v, numbers.Real) for v in arguments.values()), f"{name}() needs constants")
    if name in ("range", "numpy.arange"):
        span = abs(float(arguments.get("stop", 0)) - float(arguments.get("start", 0)))
        require(span <= _LONGEST_SEQUENCE * abs(float(arguments.get("step", 1))), f"{name}() is too long")
    if name == "astype":
        kind = arguments.get("dtype")
        known = kind in allowed.TYPE_NAMES if isinstance(kind, str) else isinstance(kind, type)
        require(known, "astype() may be given only a type of number, text or category")


def extent(value: Any) -> float:
    """A number's size or a sequence's length; infinite if it is not known until there is data."""
    if isinstance(value, numbers.Real) or (isinstance(value, np.ndarray) and value.ndim == 0):
        return abs(float(value))
    return len(value) if isinstance(value, list | tuple | range | np.ndarray) else math.inf


def require_state(name: str, function: Function, state: Any) -> None:
    """Without its state, a transform would quietly learn another from the new rows."""
    require(isinstance(state, dict) and state, f"{name}() has lost what it learned")
    if not function.is_basis and "ddof" not in state:  # one for each column of a basis
        for part in state.values():
            require_state(name, function, part)
        return
    require(state.keys() - {"spans_intercept"} == set(function.learns), f"{name}() has lost what it learned")
    for key, value in state.items():
        if name == "poly":
            require(isinstance(value, dict), f"{name}() has a damaged {key}")
            value = list(value.values())
        require(size_of(value) <= 10 * _MOST_KNOTS, f"{name}() has too many {key}")
        shape = np.shape(as_number(value))
        most = 2 if key in ("constraints", "values") else 1
        require(len(shape) <= most and max(shape, default=0) <= _MOST_KNOTS, f"{name}() has too many {key}")
