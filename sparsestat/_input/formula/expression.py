"""Reads the code in a formula, such as log(x) or I(a.b^2), as Python.

Columns reach the code under stand-in names, so a column's own name is never evaluated.
"""

import ast
import importlib
import keyword
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from ..._base.messages import suggestion
from .declaration import SMOOTH
from .evaluator import (
    COLUMN_PREFIX,
    FIRST_COLUMN,
    Evaluator,
    State,
    bound_names,
    built_ins,
    is_known,
    stand_in,
)
from .meanings import with_r_meanings
from .syntax import NAME, STRING, as_python

_PIECE = re.compile(
    rf"""(?<![\w.])Q\(\s*(?P<quoted>{STRING})\s*\)|{STRING}|`(?P<ticked>[^`]*)`|%in%|(?P<integer>\d+)L\b"""
    rf"|\d[\w.]*|(?<![)\]`'\"\w.])(?P<name>{NAME})(?P<call>(?=\s*\())?(?P<keyword>(?=\s*=(?!=)))?|(?P<power>\^)"
)
_STAND_IN = re.compile(rf"{COLUMN_PREFIX}(\d+)_")
_R_DOTTED = re.compile(r"(as|is)\.[\w.]+")
_PLAIN_FACTOR = re.compile(rf"(C|factor|as_factor)\({FIRST_COLUMN}[,)]")
_SMOOTHERS = dict.fromkeys(["lo", "te", "rcs", "pspline"], " For a smooth term, write s(x).")


@dataclass(frozen=True)
class Expression:
    """`code` calls its i-th mention of a column, which is columns[i], by the name _column_i_.

    A model of the first release was trained `as_python`, where the sum of two booleans is their logical or.
    It has to predict in the same way.
    """

    code: str
    columns: tuple[str, ...]
    label: str = field(compare=False)
    as_python: bool = field(default=False, compare=False)

    def __str__(self) -> str:
        return self.label

    @property
    def is_smooth(self) -> bool:
        return self.code.startswith(f"{SMOOTH}(") and self.code.endswith(")")

    @property
    def is_plain_smooth(self) -> bool:
        """Whether it smooths a column just as it is."""
        return self.code.startswith((f"{SMOOTH}({FIRST_COLUMN})", f"{SMOOTH}({FIRST_COLUMN},"))

    @property
    def is_survival(self) -> bool:
        return self.code.startswith("Surv(")

    @property
    def is_plain_factor(self) -> bool:
        """Whether it only declares one column to be a factor."""
        return len(self.columns) == 1 and _PLAIN_FACTOR.match(self.code) is not None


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

    def evaluator(self, expression: Expression, columns: Mapping[str, Any], state: State | None) -> Evaluator:
        return Evaluator(self.variables(), columns, state, expression.as_python)


class Compiler:
    """Reads code against one frame's columns and the caller's variables."""

    def __init__(self, frame: pd.DataFrame, caller: Mapping[str, Any]) -> None:
        self.frame, self.n_rows, self._caller = frame, len(frame), caller
        self.columns = dict.fromkeys(frame.columns.tolist())
        self.scope = Scope()

    @property
    def may_have_own_s(self) -> bool:
        return callable(self._caller.get("s"))

    def column(self, name: str) -> str:
        if name not in self.columns:
            raise ValueError(
                f"The formula names {name!r}, which is not a column of the data."
                + (suggestion(name, self.columns) or " A name with spaces or symbols goes in `backticks`.")
            )
        return name

    def compile(self, text: str, has_own_s: bool = False) -> Expression:
        """A call of s() is our smooth term, unless it `has_own_s`, which is the caller's."""
        try:
            return self._compile(text, has_own_s)
        except SyntaxError as error:
            raise ValueError(
                f"Cannot read {text!r:.200} in the formula: {error.msg.rstrip('.?')}. A name with spaces or "
                "symbols goes in `backticks`."
            ) from None
        except (RecursionError, MemoryError):  # the second is how Python's parser gives up
            raise ValueError(f"{text!r:.60} in the formula is too long; compute it as a column.") from None

    def _compile(self, text: str, has_own_s: bool) -> Expression:
        columns: list[str] = []
        spellings: list[str] = []
        r_spelling = False

        def mention(name: str, spelling: str) -> str:
            columns.append(self.column(name))
            spellings.append(spelling)
            return stand_in(len(columns) - 1)

        def translate(piece: re.Match[str]) -> str:
            nonlocal r_spelling
            if piece["quoted"]:
                quoted = ast.literal_eval(piece["quoted"])
                return mention(quoted, f"Q({quoted!r})")
            if piece["ticked"] is not None:
                return mention(piece["ticked"], piece[0])
            if (respelled := _from_r(piece)) is not None:
                r_spelling = True
                return respelled
            name = piece["name"]
            if name is None or piece["keyword"] is not None:
                return piece[0]
            column = self._leading_column(name, called=piece["call"] is not None)
            return name if column is None else mention(column, column) + name[len(column) :]

        if "\0" in text:
            raise SyntaxError("it has a null character")
        translated = _PIECE.sub(translate, text).strip()
        tree = ast.parse(as_python(translated).strip(), mode="eval")
        for call in () if has_own_s else ast.walk(tree):
            if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and call.func.id == "s":
                call.func.id = SMOOTH
        self._capture(tree, text)
        try:
            tree = with_r_meanings(tree, self.scope.values)
        except ValueError as error:
            raise ValueError(f"Cannot read {text!r:.200} in the formula: {error}.") from None
        if not columns:
            raise ValueError(f"{text!r:.200} must give one value per row, but it uses no column of the data.")
        tidied = None if r_spelling else _tidied(translated)
        label = text.strip() if tidied is None else _STAND_IN.sub(lambda at: spellings[int(at[1])], tidied)
        return Expression(ast.unparse(tree), tuple(columns), label)

    def _leading_column(self, name: str, called: bool) -> str | None:
        """The column that a dotted name starts with. What is called is a function, or a column's method."""
        parts = name.split(".")
        if called and (parts[0] == "np" or isinstance(self._caller.get(parts[0]), ModuleType)):
            return None
        prefixes = (".".join(parts[:count]) for count in range(len(parts) - called, 0, -1))
        return next((prefix for prefix in prefixes if prefix in self.columns), None)

    def _capture(self, tree: ast.AST, text: str) -> None:
        """Keep the caller's variables that it uses, and refuse a name that stands for nothing."""
        nodes, local = list(ast.walk(tree)), bound_names(tree)
        callees = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
        for node in nodes:
            if not isinstance(node, ast.Name) or _STAND_IN.fullmatch(node.id):
                continue
            name, is_called = node.id, id(node) in callees
            if name == "Surv" and is_called:  # it is the formula's syntax, whatever has been imported
                continue
            if name in self._caller and (callable(self._caller[name]) or not is_called):
                self._keep(name, text)
            elif not is_known(name) and name not in local:
                raise self._unknown(name, text)

    def _keep(self, name: str, text: str) -> None:
        value = self._caller[name]
        if isinstance(value, np.ndarray | pd.Series | pd.DataFrame) and value.shape[:1] == (self.n_rows,):
            raise ValueError(
                f"{text!r} uses {name!r}, which has a value per row but is not in the data, so new data "
                "could not supply it. Add it to the data as a column."
            )
        self.scope.keep(name, value)

    def _unknown(self, name: str, text: str) -> ValueError:
        either_dot = re.escape(name).replace("_", "[._]")
        written = re.search(rf"(?<![\w.])({either_dot}(?:\.[\w.]+)?)(?!\w)(\s*\()?", text)
        spelling = name if written is None else written[1]
        if written is None or not written[2]:
            return ValueError(
                f"{text!r:.200} uses {spelling!r}, which is neither a column of the data nor a variable of "
                f"yours.{suggestion(spelling, self.columns)}"
            )
        known = [re.sub("^(as|is)_", r"\1.", key) for key, value in built_ins().items() if callable(value)]
        known = [name for name in known if not name.startswith("r_")]
        hint = _SMOOTHERS.get(spelling) or suggestion(spelling, [*known, "abs"])
        return ValueError(
            f"{text!r:.200} calls {spelling}(), which is not a function that a formula knows.{hint} To use "
            "one of your own, define or import it where you call fit(), and write its name in the formula."
        )


def _from_r(piece: re.Match[str]) -> str | None:
    """Python's spelling of a piece that only R spells so."""
    name = piece["name"] or ""
    if piece["power"] or piece["integer"]:
        return piece["integer"] or "**"
    if piece["call"] is not None and _R_DOTTED.fullmatch(name):
        return name.replace(".", "_")
    if piece["keyword"] is not None and ("." in name or keyword.iskeyword(name)):
        return "start" if name == "from" else name.replace(".", "_")
    return None


def _tidied(code: str) -> str | None:
    """As Python would print it, which is how statsmodels names a term. None if it is not Python."""
    try:
        return ast.unparse(ast.parse(code, mode="eval"))
    except SyntaxError:
        return None
