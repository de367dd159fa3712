"""Finds the columns that a formula's code passes to certain functions."""

import ast
from collections.abc import Callable, Collection, Iterable

from .evaluator import COLUMN_PREFIX
from .expression import Expression

GAP_FUNCTIONS = ("is_na", "isna", "isnull", "isnan", "notna", "notnull", "nan_to_num")
GAP_METHODS = ("fillna", "interpolate", "combine_first", "ffill", "bfill")


def mentioned_in(parts: Iterable[ast.expr]) -> set[int]:
    """The positions, among an expression's columns, of those within these parts of it."""
    names = [node.id for part in parts for node in ast.walk(part) if isinstance(node, ast.Name)]
    return {int(name[len(COLUMN_PREFIX) : -1]) for name in names if name.startswith(COLUMN_PREFIX)}


def _mentions(code: Expression, pick: Callable[[ast.Call], list[ast.expr]]) -> set[int]:
    """Within the parts that `pick` takes from each call."""
    calls = [node for node in ast.walk(ast.parse(code.code)) if isinstance(node, ast.Call)]
    return mentioned_in(part for call in calls for part in pick(call))


def _bare(call: ast.Call) -> list[ast.expr]:
    return [part for part in call.args if isinstance(part, ast.Name)]


def passed_to(code: Expression, functions: Collection[str]) -> set[str]:
    """The columns that are arguments of these functions, just as they are."""
    found = _mentions(code, lambda call: _bare(call) if ast.unparse(call.func) in functions else [])
    return {code.columns[i] for i in found}


def tested_for_equality(code: Expression) -> set[str]:
    """The columns that stand, just as they are, on one side of == or !=."""
    tests = [node for node in ast.walk(ast.parse(code.code)) if isinstance(node, ast.Compare)]
    sides = [
        side
        for test in tests
        if isinstance(test.ops[0], ast.Eq | ast.NotEq)
        for side in (test.left, *test.comparators)
    ]
    return {code.columns[i] for i in mentioned_in(side for side in sides if isinstance(side, ast.Name))}


def given_a_value_for_gaps(code: Expression) -> set[int]:
    """The mentions in R's functions that give a value for NA: %in%, and pmax or pmin with na.rm."""

    def pick(call: ast.Call) -> list[ast.expr]:
        name, options = ast.unparse(call.func), set(map(ast.unparse, call.keywords))
        removes = not options.isdisjoint(["na_rm=TRUE", "na_rm=T", "na_rm=True"])
        return _bare(call) if name == "is_in" or (name in ("pmax", "pmin") and removes) else []

    return _mentions(code, pick)


def with_gaps_dealt_with(code: Expression) -> set[str]:
    """The columns whose gaps the code itself tests or fills."""

    def pick(call: ast.Call) -> list[ast.expr]:
        name = ast.unparse(call.func).rpartition(".")[2]
        owner = [call.func.value] if isinstance(call.func, ast.Attribute) else []
        return owner + call.args[:1] if name in GAP_FUNCTIONS else owner * (name in GAP_METHODS)

    return {code.columns[i] for i in _mentions(code, pick) | given_a_value_for_gaps(code)}
