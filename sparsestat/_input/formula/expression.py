"""The code in a formula, such as log(x) or I(a.b^2).

Columns reach the code under stand-in names, so a column's own name is never evaluated.
"""

import ast
import importlib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..._messages import suggestion
from ..._types import Indices
from ..frames import REAL_OBJECTS, as_floats, is_numeric

STRING = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
NAME = r"\.?[^\W\d][\w.]*"
_PIECE = re.compile(
    rf"""(?<![\w.])Q\(\s*(?P<quoted>{STRING})\s*\)|{STRING}|`(?P<ticked>[^`]*)`|\d[\w.]*"""
    rf"|(?<![)\]`'\"\w.])(?P<name>{NAME})(?P<call>(?=\s*\())?(?P<keyword>(?=\s*=(?!=)))?|(?P<power>\^)"
)
STAND_IN = re.compile(r"_column_(\d+)_")
_R_FUNCTIONS = {"as.factor": "factor", "as.numeric": "as_numeric", "is.na": "is_na"}
# Code that looks at missing values, or at other rows, has to see every row.
_NEEDS_EVERY_ROW = re.compile(
    r"\b(fillna|ffill|bfill|isna|is_na|isnull|isnan|notna|notnull|nan_to_num|lag|shift|diff|rolling|cum\w+)\("
)


@dataclass(frozen=True)
class Expression:
    """`code` calls its i-th mention of a column, which is columns[i], by the name _column_i_."""

    code: str
    columns: tuple[str, ...]
    label: str = field(compare=False)

    def __str__(self) -> str:
        return self.label


def _surv(time: Any, event: Any = None, *more: Any, type: str = "right", **others: Any) -> Any:
    if more or others or type != "right":
        raise ValueError("only right censoring can be fitted, as Surv(time, event)")
    if pd.Series(time).dtype.kind in "mM":
        raise ValueError(
            "its times are dates or durations, which have no one unit; convert them, say to days"
        )
    event = np.ones(len(time)) if event is None else event
    try:
        return np.column_stack([as_floats(pd.Series(time)), as_floats(pd.Series(event))])
    except (TypeError, ValueError):
        raise ValueError('it needs numbers; for a text status, write Surv(time, status == "dead")') from None


@cache
def built_ins() -> dict[str, Any]:
    from formulaic.transforms import TRANSFORMS

    return {
        **TRANSFORMS,
        **{name: getattr(np, name) for name in ("sqrt", "log1p", "expm1", "sin", "cos", "tan", "floor")},
        "exp10": lambda x: np.power(10.0, x),
        "factor": TRANSFORMS["C"],
        "as_numeric": pd.to_numeric,
        "is_na": pd.isna,
        "cbind": lambda *columns: np.column_stack(columns),
        "Surv": _surv,
        "ifelse": np.where,
        "TRUE": True,
        "FALSE": False,
    }


class Scope:
    """The caller's variables that a formula mentions, and no others, so that a fit can be pickled."""

    def __init__(self, values: dict[str, Any] | None = None, modules: dict[str, str] | None = None) -> None:
        self.values, self.modules = values or {}, modules or {}  # a module is kept by its name

    def keep(self, name: str, value: Any) -> None:
        if isinstance(value, ModuleType):
            self.modules[name] = value.__name__
        else:
            self.values[name] = value

    def variables(self) -> dict[str, Any]:
        modules = {name: importlib.import_module(path) for name, path in self.modules.items()}
        return {**modules, **self.values}

    def run(self, code: str, columns: Mapping[str, Any], state: dict[str, Any]) -> Any:
        from formulaic.utils.stateful_transforms import stateful_eval

        return stateful_eval(code, {**built_ins(), **self.variables(), **columns}, None, state, None)


class Compiler:
    """Reads code against one frame's columns and the caller's variables."""

    def __init__(self, columns: Collection[str], n_rows: int, caller: Mapping[str, Any]) -> None:
        self.columns, self.n_rows, self._caller = columns, n_rows, caller
        self.scope = Scope()

    def column(self, name: str) -> str:
        if name not in self.columns:
            raise ValueError(
                f"The formula names {name!r}, which is not a column of the data."
                + (suggestion(name, self.columns) or " A name with spaces or symbols goes in `backticks`.")
            )
        return name

    def compile(self, text: str) -> Expression:
        columns: list[str] = []
        spellings: list[str] = []
        r_spelling = False

        def stand_in(name: str, spelling: str) -> str:
            columns.append(self.column(name))
            spellings.append(spelling)
            return f"_column_{len(columns) - 1}_"

        def translate(piece: re.Match[str]) -> str:
            nonlocal r_spelling
            name = piece["name"]
            if piece["quoted"]:
                quoted = ast.literal_eval(piece["quoted"])
                return stand_in(quoted, f"Q({quoted!r})")
            if piece["ticked"] is not None:
                return stand_in(piece["ticked"], piece[0])
            if piece["power"] or (name in _R_FUNCTIONS and piece["call"] is not None):
                r_spelling = True
                return _R_FUNCTIONS.get(name, "**")
            if name is None or piece["keyword"] is not None:
                return piece[0]
            column = self._leading_column(name, called=piece["call"] is not None)
            return name if column is None else stand_in(column, column) + name[len(column) :]

        try:
            tree = ast.parse(_PIECE.sub(translate, text).strip(), mode="eval")
        except SyntaxError as error:
            raise ValueError(f"Cannot read {text!r} in the formula: {error.msg}.") from None
        self._capture(tree, text)
        code = ast.unparse(tree)
        label = text.strip() if r_spelling else STAND_IN.sub(lambda found: spellings[int(found[1])], code)
        return Expression(code, tuple(columns), label)

    def _leading_column(self, name: str, called: bool) -> str | None:
        """The column that a dotted name starts with. What is called is a function, or a column's method."""
        parts = name.split(".")
        if called and (parts[0] == "np" or isinstance(self._caller.get(parts[0]), ModuleType)):
            return None
        prefixes = (".".join(parts[:count]) for count in range(len(parts) - called, 0, -1))
        return next((prefix for prefix in prefixes if prefix in self.columns), None)

    def _capture(self, tree: ast.AST, text: str) -> None:
        nodes = list(ast.walk(tree))
        called = {
            node.func.id for node in nodes if isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
        }
        for name in {node.id for node in nodes if isinstance(node, ast.Name)} & self._caller.keys():
            value = self._caller[name]
            if name in called and not callable(value):
                continue  # a variable that happens to be named C, I or scale
            if isinstance(value, np.ndarray | pd.Series | pd.DataFrame) and value.shape[:1] == (self.n_rows,):
                raise ValueError(
                    f"{text!r} uses {name!r}, which has a value per row but is not in the data, so new data "
                    "could not supply it. Add it to the data as a column."
                )
            self.scope.keep(name, value)


@dataclass(frozen=True)
class Variable:
    """A column's or an expression's values, indexed by row position. Rows without a value are absent."""

    values: "pd.Series[Any] | pd.DataFrame"
    categorical: bool
    metadata: Any = None  # formulaic's account of contrasts and of column names
    source: "pd.Series[Any] | None" = None  # a number's values before they became floats

    def as_given(self, n: int) -> Any:
        """The values on all n rows, in their own type."""
        return (self.values if self.source is None else self.source).reindex(range(n))

    def on(self, rows: Indices) -> Any:
        """The values on those rows, numbered afresh; NaN where there is none."""
        is_whole = np.array_equal(self.values.index, rows)
        return (self.values if is_whole else self.values.reindex(pd.Index(rows))).reset_index(drop=True)


def from_column(column: "pd.Series[Any]", name: str, metadata: Any = None) -> Variable:
    declared = metadata is not None and metadata.kind.value == "categorical"
    if not declared and is_numeric(column, name):
        return Variable(pd.Series(as_floats(column), index=column.index).dropna(), False, metadata, column)
    return Variable(column.dropna(), True, metadata)


def evaluate(expression: Expression, frame: pd.DataFrame, scope: Scope, state: dict[str, Any]) -> Variable:
    """`state` holds what transforms such as scale() learn at their first use."""
    from formulaic.utils.cast import as_columns

    inputs = frame[list(dict.fromkeys(expression.columns))].reset_index(drop=True)
    if not _NEEDS_EVERY_ROW.search(expression.code):
        inputs = inputs.dropna()
    if len(inputs) == 0:
        return Variable(pd.Series([], index=inputs.index, dtype=float), False)
    multiplies = "*" in expression.code and not expression.code.startswith(("C(", "factor("))
    names = {f"_column_{i}_": _widened(inputs[name], multiplies) for i, name in enumerate(expression.columns)}
    try:
        with np.errstate(all="ignore"):  # NaN and infinity are reported later, by name
            result = scope.run(expression.code, names, state)
        metadata = getattr(result, "__formulaic_metadata__", None)
        result = as_columns(result)
        result = getattr(result, "__wrapped__", result)
    except Exception as error:
        raise ValueError(f"Cannot evaluate {expression.label!r}: {type(error).__name__}: {error}") from error
    if isinstance(result, dict):
        parts = {key: _per_row(part, inputs.index, expression) for key, part in result.items()}
        return Variable(pd.DataFrame(parts).astype(float).dropna(), False, metadata)
    return from_column(_per_row(result, inputs.index, expression), expression.label, metadata)


def _per_row(values: Any, index: "pd.Index[Any]", expression: Expression) -> "pd.Series[Any]":
    values = getattr(values, "__wrapped__", values)
    if np.shape(values) != (len(index),):
        raise ValueError(
            f"{expression.label!r} must give one value per row; its shape is {np.shape(values)}."
        )
    return values.set_axis(index) if isinstance(values, pd.Series) else pd.Series(values, index=index)


def _widened(column: "pd.Series[Any]", multiplies: bool) -> "pd.Series[Any]":
    """The column in a type whose arithmetic cannot wrap around. Integers that may be levels stay integers."""
    kind = column.dtype.kind
    if infer_dtype(column) in REAL_OBJECTS or (kind in "iu" and (multiplies or column.hasnans)):
        return pd.Series(as_floats(column), index=column.index)
    return column.astype(np.int64) if kind in "iu" else column
