"""The caller's variables that a formula uses: which of them a file holds, and the scope made of them."""

import ast
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
from formulaic.transforms import TRANSFORMS

from ..._base.messages import listing
from ..._input.formula.evaluator import State, stand_in
from ..._input.formula.expression import Expression, Scope
from ..archive import RefusedError
from ..schema import require
from ..values import to_json
from . import allowed
from .interpreter import UNKNOWN, Bindings, Interpreter, dotted, parse

Functions: TypeAlias = Mapping[str, Callable[..., Any]]
_FEW_ROWS = 12  # up to here, a list as long as the data is more likely to be knots or levels


class StoredScope(Scope):
    """Interprets the terms that came from a file."""

    def __init__(self, bindings: Bindings) -> None:
        super().__init__()
        self.bindings = bindings

    def evaluator(
        self, expression: Expression, columns: Mapping[str, Any], state: State | None
    ) -> Interpreter:
        return Interpreter(self.bindings, columns, state, expression.as_python)

    def check(self, expression: Expression, state: dict[str, Any]) -> int:
        """Refuse what evaluating it would, as far as is known without data. Gives the width it declares."""
        columns = {stand_in(i): UNKNOWN for i in range(len(expression.columns))}
        interpreter = self.evaluator(expression, columns, state)
        try:
            require(columns, "it uses no column")
            with np.errstate(all="ignore"):
                interpreter.value(parse(expression.code))
        except Exception as error:  # the code is arbitrary, and so are the ways in which it can fail
            raise RefusedError(
                f"the term {expression.label!r:.200} is not allowed in a saved model: {error}. Compute it as "
                "a column of the data, or in a function of your own, and fit again."
            ) from error
        return interpreter.width


def restored_scope(bindings: Bindings, wanted: Collection[str], functions: Functions) -> StoredScope:
    """`bindings` lacks the user's functions, whose names are `wanted`."""
    if absent := [name for name in wanted if name not in functions]:
        example = ", ".join(f"{name!r}: {name}" for name in absent[:6])
        raise RefusedError(
            f"its formula calls {listing(absent)}, and a file holds no code of yours. "
            f"Pass the same again: load(path, functions={{{example}}})."
        )
    for target in bindings.aliases.values():
        known = target in allowed.MODULES or target in allowed.FUNCTIONS or target == "contr"
        require(known, f"it names {target!r:.60}, which is not allowed")
    own = {name: functions[name] for name in wanted}
    return StoredScope(Bindings(bindings.constants, bindings.aliases, own))


def bindings_of(scope: Scope, expressions: Iterable[Expression]) -> Bindings:
    """Only what these expressions mention, which leaves out the response's."""
    if isinstance(scope, StoredScope):
        return scope.bindings
    variables, bindings = scope.variables(), Bindings({}, {}, {})
    for expression in expressions:
        for first, *rest in _names(ast.parse(expression.code, mode="eval")):
            if first not in variables:
                continue
            name, value = first, variables[first]
            while rest and isinstance(value, ModuleType) and _public_name(value) is None:
                name, value = f"{name}.{rest[0]}", getattr(value, rest.pop(0))
            if name == first and (public := _public_name(value)):
                bindings.aliases[name] = public
            elif callable(value):
                bindings.functions[name] = value
            else:
                _require_plain(value, f"{name!r} in the term {expression.label!r}")
                bindings.constants[name] = value
    return bindings


def require_no_rows(value: Any, rows: Collection[int], what: str) -> None:
    """`rows` has the counts of the training rows, with and without those that were left out."""
    if isinstance(value, dict):
        value = list(value.values())
    elif isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        per_row = len(value) in rows and len(value) > _FEW_ROWS
        require(not per_row, f"{what} has a value per row, and a file holds no data. Make it a column")
    if isinstance(value, list | tuple):
        for item in value:
            require_no_rows(item, rows, what)


def _names(node: ast.AST) -> Iterator[list[str]]:
    if name := dotted(node):
        yield name.split(".")
    else:
        for child in ast.iter_child_nodes(node):
            yield from _names(child)


def _public_name(value: Any) -> str | None:
    """A transform that was imported from formulaic is stood in for by ours of the same name."""
    names = (*allowed.MODULES, *allowed.FUNCTIONS, "contr")
    found = (
        name for name in names if value is allowed.look_up(name) or value is TRANSFORMS.get(name, UNKNOWN)
    )
    return next(found, None)


def _require_plain(value: Any, what: str) -> None:
    try:
        to_json(value, lambda array: "")
    except ValueError:
        raise ValueError(
            f"{what} is of type {type(value).__name__}, which a file cannot hold. Give the formula a number, "
            "a text, or a list, dict or array of them"
        ) from None
