"""Works out a stored term by walking its syntax tree. Nothing is compiled, evaluated or imported.

The same walk checks a term when there is no data: whatever depends on a column is then `UNKNOWN`.
"""

import ast
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import Rolling

from ..._input.formula.arithmetic import OPERATORS, answers_as_truths
from ..._input.formula.evaluator import Evaluator, State
from ..schema import require
from . import allowed, guards

UNKNOWN: Any = object()
_LONGEST_CODE = 20_000
_MOST_CONSTANTS = 300_000  # items, over all the steps of one term
_COLLECTIONS: dict[type, Callable[[Any], Any]] = {ast.List: list, ast.Tuple: tuple, ast.Set: set}


@dataclass(frozen=True)
class Bindings:
    """What the names in a formula stand for, besides columns and built-ins."""

    constants: dict[str, Any]
    aliases: dict[str, str]  # another name for an allowed module or function
    functions: dict[str, Any]  # the user's own


def parse(code: str) -> ast.expr:
    require(len(code) <= _LONGEST_CODE, f"it has more than {_LONGEST_CODE:,} characters")
    return ast.parse(code, mode="eval").body


def dotted(node: ast.AST) -> str | None:
    """The text of a name such as np.log."""
    if isinstance(node, ast.Attribute):
        owner = dotted(node.value)
        return owner and f"{owner}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else None


class Interpreter(Evaluator):
    def __init__(
        self, bindings: Bindings, columns: Mapping[str, Any], state: State | None, as_python: bool
    ) -> None:
        super().__init__({}, columns, state, as_python)
        self._bindings = bindings
        self._checking = all(column is UNKNOWN for column in columns.values())
        self._budget = _MOST_CONSTANTS
        self.width = 1  # the most levels or contrasts that the code itself declares

    def value(self, node: ast.expr) -> Any:
        value = super().value(node)
        if self._checking:
            self._budget -= guards.size_of(value)
            require(self._budget >= 0, "its constants are too large")
        return value

    def _is_summary(self, value: Any) -> bool:
        return not self._checking and super()._is_summary(value)

    def _step(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=None | bool() | int() | float() | str()):
                return node.value
            case ast.Name() | ast.Attribute():
                return self._named(node)
            case ast.List(elts=items) | ast.Tuple(elts=items) | ast.Set(elts=items):
                values = [self.value(item) for item in items]
                return UNKNOWN if _any_unknown(values) else _COLLECTIONS[type(node)](values)
            case ast.Dict(keys=keys, values=items) if None not in keys:
                labels, values = [self.value(key) for key in keys if key], [self.value(i) for i in items]
                return UNKNOWN if _any_unknown(labels + values) else dict(zip(labels, values, strict=True))
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in OPERATORS:
                return self._operate(sign, [self.value(operand)])
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in OPERATORS:
                return self._operate(sign, [self.value(left), self.value(right)])
            case ast.Compare(left=left, ops=[sign], comparators=[right]) if type(sign) in OPERATORS:
                return self._operate(sign, [self.value(left), self.value(right)])
            case ast.Subscript(value=owner, slice=index):
                whole, part = self.value(owner), self._index(index)
                return UNKNOWN if whole is UNKNOWN else whole[part]
            case ast.Call():
                return self._call(node)
        raise ValueError(f"{ast.unparse(node)!r:.80} is not a kind of expression that is allowed")

    def _operate(self, sign: ast.AST, operands: list[Any]) -> Any:
        if isinstance(sign, ast.Mult | ast.Pow | ast.Mod):
            operands = [answers_as_truths(operand) for operand in operands]
            left, right = (1.0 if operand is UNKNOWN else operand for operand in operands)
            safe = guards.factors(left, right, isinstance(sign, ast.Pow))
            operands = operands if _any_unknown(operands) else list(safe)
        if _any_unknown(operands):
            return UNKNOWN
        guards.require_no_outer_product(operands)
        return super()._operate(sign, operands)

    def _index(self, node: ast.expr | None) -> Any:
        if isinstance(node, ast.Tuple):
            return tuple(map(self._index, node.elts))
        if isinstance(node, ast.Slice):
            return slice(*map(self._index, (node.lower, node.upper, node.step)))
        index = None if node is None else self.value(node)
        require(isinstance(index, int | np.integer | str | None), "an index must be one constant, or a slice")
        return index

    def _public_name(self, node: ast.expr, is_called: bool = False) -> str | None:
        """The allow-list's spelling of a name, unless it starts with a column or a constant."""
        name = dotted(node)
        if name is None:
            return None
        first, dot, rest = name.partition(".")
        prefixes = (name.rsplit(".", cut)[0] for cut in range(name.count(".") + 1))
        is_constant = any(prefix in self._bindings.constants for prefix in prefixes)
        if first in self._columns or (is_constant and (dot or not is_called)):
            return None
        return {"np": "numpy", **self._bindings.aliases}.get(first, first) + dot + rest

    def _named(self, node: ast.Name | ast.Attribute) -> Any:
        if isinstance(node, ast.Name) and node.id in self._columns:
            return self._column(node.id)
        for known in (self._bindings.constants, self._bindings.functions):
            if (name := dotted(node)) in known:
                return known[str(name)]
        public = self._public_name(node)
        if public is not None or isinstance(node, ast.Name):
            require(public in allowed.VALUES, f"{name} is not among the names that are allowed")
            return allowed.look_up(str(public))
        owner, attribute = self._member(node)
        require(attribute in allowed.ATTRIBUTES, f"the attribute {attribute} is not allowed")
        return UNKNOWN if owner is UNKNOWN else _reach(owner, attribute)

    def _member(self, node: ast.Attribute) -> tuple[Any, str]:
        """The owner, and the member's name together with any accessor of pandas that it is reached by."""
        if isinstance(node.value, ast.Attribute) and node.value.attr in ("str", "dt", "cat"):
            return self.value(node.value.value), f"{node.value.attr}.{node.attr}"
        return self.value(node.value), node.attr

    def _call(self, node: ast.Call) -> Any:
        positional, keywords = [self.value(argument) for argument in node.args], {}
        for keyword in node.keywords:
            require(keyword.arg and keyword.arg[0] != "_", f"{ast.unparse(keyword)!r:.80} is not allowed")
            keywords[str(keyword.arg)] = self.value(keyword.value)
        if (own := dotted(node.func)) in self._bindings.functions:
            function = self._bindings.functions[str(own)]
            return UNKNOWN if self._checking else self._invoke(node, function, positional, keywords)

        owner, name = None, self._public_name(node.func, is_called=True)
        is_method = name is None
        if name is None:
            if not isinstance(node.func, ast.Attribute):
                raise ValueError(f"{ast.unparse(node.func)!r:.80} is not a function that is allowed")
            owner, name = self._member(node.func)
        declared = (allowed.METHODS if is_method else allowed.FUNCTIONS).get(name)
        if declared is None or declared.saved_arguments is None:
            raise ValueError(f"{own or name}() is not among the functions that are allowed")
        arguments = guards.bind(name, declared.saved_arguments, positional, keywords)
        guards.require_modest(name, declared, arguments)
        if declared.sets_width:
            self._note_width(arguments)
        if declared.learns and not (name == "poly" and arguments.get("raw")):
            guards.require_state(name, declared, self._state.get(ast.unparse(node)))
        if _any_unknown([owner, *arguments.values()]):
            return UNKNOWN

        if declared.is_arithmetic:
            owner = owner if isinstance(owner, Rolling) else guards.as_number(owner)
            positional = [guards.as_number(value) for value in positional]
            keywords = {key: v if key == "method" else guards.as_number(v) for key, v in keywords.items()}
        if declared.is_basis:
            is_vector = positional and not isinstance(positional[0], dict) and np.ndim(positional[0]) == 1
            require(is_vector and not self._checking, f"{name}() takes one column")
            positional[0] = guards.as_number(positional[0])
        elif not declared.joins:
            guards.require_no_outer_product([owner, *arguments.values()])
        function = _reach(owner, name) if is_method else declared.call
        return self._invoke(node, function, positional, keywords)

    def _note_width(self, arguments: Mapping[str, Any]) -> None:
        contrasts, levels = arguments.get("contrasts", ()), arguments.get("levels")
        columns = len(contrasts) if isinstance(contrasts, dict) else max(np.shape(contrasts), default=1)
        self.width = max(self.width, columns, 1 if levels is None else int(guards.extent(levels)))


def _any_unknown(values: list[Any]) -> bool:
    return any(value is UNKNOWN for value in values)


def _reach(owner: Any, member: str) -> Any:
    """The same name may mean something else on another type, as `replace` does on a text."""
    require(isinstance(owner, pd.Series | np.ndarray | np.number | Rolling), f"{member} needs a column")
    return operator.attrgetter(member)(owner)
