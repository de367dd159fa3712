"""Operators and calls with R's values: a boolean counts as 0 or 1, and an integer never wraps around."""

import ast
import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..._base.messages import listing
from ..labels import number_in, positions, truths_of

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod, ast.Pow: operator.pow,
    ast.BitAnd: operator.and_, ast.BitOr: operator.or_,
    ast.USub: operator.neg, ast.UAdd: operator.pos, ast.Invert: operator.invert,
    ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.LtE: operator.le,
    ast.Gt: operator.gt, ast.GtE: operator.ge,
}  # fmt: skip
_ARRAYS = (pd.Series, np.ndarray, np.generic)
_WIDEST_INTEGER = 1024  # bits, beyond which it would not be a float either


def operate(sign: ast.AST, operands: Sequence[Any]) -> Any:
    function = OPERATORS[type(sign)]
    if isinstance(sign, ast.Eq | ast.NotEq):
        equal = _equal(*operands)
        return function(*operands) if equal is None else equal == isinstance(sign, ast.Eq)
    if isinstance(sign, ast.BitAnd | ast.BitOr) and all(isinstance(side, _ARRAYS) for side in operands):
        combined = function(*map(as_truths, operands))
        return combined.astype(np.int64) if all(_kind(side) == "i" for side in operands) else combined
    if isinstance(sign, ast.cmpop | ast.Invert):
        return function(*operands)
    if isinstance(sign, ast.Pow) and all(isinstance(side, int) for side in operands):
        base, exponent = operands
        if (base.bit_length() - 1) * exponent > _WIDEST_INTEGER:
            raise ValueError("it has too large a power")
    if not isinstance(sign, ast.BitAnd | ast.BitOr) and any(_kind(side) in "fiub" for side in operands):
        operands = [answers_as_truths(side) for side in operands]
    return exactly(function, operands)


def exactly(function: Callable[..., Any], arguments: Sequence[Any], is_opaque: bool = False) -> Any:
    """The function's result, unless working in floats shows that integers or booleans spoiled it.

    An integer result stays one where it can, since it may name a level. An opaque function may use more of
    an integer than its value, such as its digits, so Python's own integers then have the last word.
    """
    if not any(map(_is_whole, arguments)):
        return function(*arguments)

    def on(kind: type) -> Any:
        with suppress(Exception):  # such a type does not suit the function, which may be anyone's
            return function(*(value.astype(kind) if _is_whole(value) else value for value in arguments))

    try:
        result = function(*arguments)
    except (TypeError, ValueError, OverflowError):  # NumPy refuses True - False, and 2 ** -1
        if (wide := on(float)) is None:
            raise
        return wide
    if _kind(result) not in "fiub":
        return result
    wide = on(float)
    if _kind(wide) != "f" or np.shape(wide) != np.shape(result) or _agree(result, wide):
        return result
    if is_opaque:
        return result if _agree(result, on(object)) else wide
    has_rounded = any(np.any(abs(value.astype(float)) >= 2**53) for value in filter(_is_whole, arguments))
    return result if has_rounded and not np.any(abs(wide) >= 2**63) else wide


def as_truths(values: Any) -> Any:
    """A condition: numbers are true unless zero, and words such as yes and no mean what they say."""
    values = answers_as_truths(values)
    if _holds_text(values):
        raise ValueError(f"it needs true or false, but has {listing(_distinct(values)[:2])}")
    return values if _kind(values) == "b" else values != 0


def is_in(values: Any, table: Any) -> Any:
    labels = list(table) if pd.api.types.is_list_like(table) else [table]
    _refuse_futile_comparison(values, labels)
    found = np.zeros(len(values), dtype=bool)
    for is_text in (False, True):
        found |= positions(values, [label for label in labels if isinstance(label, str) == is_text]) >= 0
    if any(map(pd.isna, labels)):
        found |= np.asarray(pd.isna(values))
    return pd.Series(found, getattr(values, "index", None))


def _equal(left: Any, right: Any) -> Any:
    """Of a column and a constant, if only one of them is text. Otherwise None."""
    column, constant = (right, left) if np.isscalar(left) else (left, right)
    if not (isinstance(column, pd.Series | np.ndarray) and column.ndim == 1 and np.isscalar(constant)):
        return None
    is_date = column.dtype.kind in "mM"
    return None if is_date or _holds_text(column) == isinstance(constant, str) else is_in(column, [constant])


def _refuse_futile_comparison(values: Any, labels: list[Any]) -> None:
    words = [label for label in labels if isinstance(label, str)]
    if words and _kind(values) in "fiub":
        is_spelled = truths_of(words) if _kind(values) == "b" else None not in map(number_in, words)
        if not is_spelled:
            raise ValueError(
                f"it compares numbers or booleans with the text {listing(words, 3)}; compare them with a "
                "number or with TRUE"
            )


def answers_as_truths(values: Any) -> Any:
    """A file's yes and no are read as booleans, so those of a frame can stand for them."""
    if _holds_text(values) and (truths := truths_of(labels := _distinct(values))):
        meanings = {label: truths[label.strip().lower()] for label in labels if isinstance(label, str)}
        flags = pd.Series(values, dtype=object).map(meanings)
        return flags.astype("boolean" if flags.hasnans else bool)
    return values


def _distinct(values: Any) -> list[Any]:
    return list(pd.Series(values).dropna().unique())


def _holds_text(values: Any) -> bool:
    if not isinstance(values, pd.Series | np.ndarray) or values.ndim != 1 or _kind(values) in "fiub":
        return False
    content = values.dtype.categories if isinstance(values.dtype, pd.CategoricalDtype) else values
    return pd.api.types.infer_dtype(content) == "string"


def _kind(value: Any) -> str:
    """NumPy's letter for the type of an array or of a NumPy scalar, and O for anything else."""
    return str(value.dtype.kind) if isinstance(value, _ARRAYS) else "O"


def _is_whole(value: Any) -> bool:
    return _kind(value) in "iub"


def _agree(first: Any, second: Any) -> bool:
    try:
        return np.allclose(np.asarray(first, float), np.asarray(second, float), 1e-12, 0, equal_nan=True)
    except (TypeError, ValueError):
        return False
