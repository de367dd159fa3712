"""Works out a formula's code by walking its syntax tree, and remembers what it learns from whole columns.

The state of an expression has an entry for each step that learned something, under that step's text. A
transform such as scale() fills in its own. Any other step that turns columns into something that is not a
value per row, such as a mean, is a summary: it is worked out in training and only looked up afterwards.
"""

import ast
import builtins
import copy
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._base.messages import counted
from . import arithmetic, dates
from .variable import Basis

State: TypeAlias = dict[str, dict[Any, Any]]
COLUMN_PREFIX = "_column_"
DATES = "dates"  # in the state of an expression that made numbers of dates or durations
_HOISTED = (ast.Call, ast.BinOp, ast.UnaryOp, ast.Compare, ast.Attribute, ast.Subscript)
_ARRAYS = (pd.Series, pd.Index, pd.api.extensions.ExtensionArray, np.ndarray)
_FILLS_OR_BOUNDS = ("fillna", "clip", "where", "mask", "between")  # methods of a column
_IGNORING_GAPS = {np.median: np.nanmedian, np.quantile: np.nanquantile, np.percentile: np.nanpercentile}


def stand_in(position: int) -> str:
    """What the code calls the column at that position among those that it mentions."""
    return f"{COLUMN_PREFIX}{position}_"


FIRST_COLUMN = stand_in(0)


@cache
def built_ins() -> Mapping[str, Any]:
    from .functions import BUILT_INS  # formulaic is slow to import

    return BUILT_INS


@cache
def _days_rules() -> Mapping[int, str]:
    from .functions import DAYS_RULES

    return DAYS_RULES


def is_known(name: str) -> bool:
    return name in built_ins() or hasattr(builtins, name)


class Evaluator:
    """For code that the user wrote. Whatever it has no rule for is handed to Python."""

    def __init__(
        self, variables: Mapping[str, Any], columns: Mapping[str, Any], state: State | None, as_python: bool
    ) -> None:
        """Without a `state` it is learning one. `as_python` is explained in `Expression`."""
        self._variables, self._columns, self._as_python = variables, columns, as_python
        self._is_learning, self._state = state is None, state or {}
        self._has_summaries = any("summary" in entry for entry in self._state.values())
        self._learned: list[tuple[str, dict[Any, Any]]] = []
        self._column_reads = 0
        self._has_read_dates = False
        self.has_unknown_ticks = False  # whether pandas counted ticks, and training did not record their unit
        self.is_row_by_row = True  # as far as is known without trying
        self.is_extrapolated = False
        self.has_new_summary = False  # one that was worked out after training, since none was remembered

    @property
    def learned(self) -> State:
        return dict(self._learned) | ({DATES: {"unit": "days"}} if self._has_read_dates else {})

    @property
    def _predates_days(self) -> bool:
        """For use where a date becomes a number: earlier releases counted ticks, and left no mark."""
        return not self._is_learning and DATES not in self._state

    def value(self, node: ast.expr) -> Any:
        if self._has_summaries and "summary" in (entry := self._state.get(ast.unparse(node), {})):
            return _recalled(entry)
        reads, mark = self._column_reads, len(self._learned)
        value = self._step(node)
        if self._column_reads > reads and self._is_summary(value):
            self._learned[mark:] = [(ast.unparse(node), _remembered(value))]  # its parts are not needed
            self.is_row_by_row, self.has_new_summary = False, not self._is_learning
        return value

    def _is_summary(self, value: Any) -> bool:
        n = len(next(iter(self._columns.values())))
        if isinstance(value, _ARRAYS):
            return value.shape[:1] != (n,)
        if isinstance(value, dict):
            return all(map(pd.api.types.is_scalar, value.values()))
        if isinstance(value, list | tuple):
            return len(value) != n and all(map(pd.api.types.is_scalar, value))
        return pd.api.types.is_scalar(value)

    def _step(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant():
                return node.value
            case ast.Name(id=name):
                return self._column(name) if name in self._columns else self._look_up(name)
            case ast.Attribute(value=owner, attr=attribute):
                whole = self.value(owner)
                self.is_row_by_row &= whole is np
                return getattr(whole, attribute)
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in arithmetic.OPERATORS:
                return self._operate(sign, [self.value(operand)])
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in arithmetic.OPERATORS:
                return self._operate(sign, [self.value(left), self.value(right)])
            case ast.Compare(left=left, ops=[sign], comparators=[right]) if (
                type(sign) in arithmetic.OPERATORS
            ):
                return self._operate(sign, [self.value(left), self.value(right)])
            case ast.Call():
                return self._call(node)
        return self._run_as_python(node)

    def _column(self, name: str) -> Any:
        self._column_reads += 1
        return self._columns[name]

    def _look_up(self, name: str, called: bool = False) -> Any:
        """A variable that happens to be named c, cut or scale does not hide the function."""
        if name in self._variables and (callable(self._variables[name]) or not called):
            return self._variables[name]
        return built_ins()[name] if name in built_ins() else getattr(builtins, name)

    def _operate(self, sign: ast.AST, operands: list[Any]) -> Any:
        if dates.needs_days(sign, operands):
            operands = self._in_days(operands)
        elif len(operands) == 2 and all(map(dates.kind_of_time, operands)):
            operands = list(map(dates.in_pandas_types, operands))
        elif dates.is_multiple(sign, operands):
            operands = [dates.divisible(dates.in_pandas_types(operand)) for operand in operands]
        if self._as_python and not isinstance(sign, ast.cmpop):
            return arithmetic.OPERATORS[type(sign)](*operands)
        return arithmetic.operate(sign, operands)

    def _in_days(self, values: list[Any]) -> list[Any]:
        if self._predates_days:
            raise ValueError(
                "an earlier release of sparsestat fitted this model. It counted dates and durations in the "
                "unit in which they were stored, and did not record that unit. Fit the model again"
            )
        self._has_read_dates = True
        return list(map(dates.as_days, values))

    def _call(self, node: ast.Call) -> Any:
        is_named = isinstance(node.func, ast.Name) and node.func.id not in self._columns
        function = self._look_up(ast.unparse(node.func), called=True) if is_named else self.value(node.func)
        positional, keywords = list[Any](), dict[str, Any]()
        for argument in node.args:
            if isinstance(argument, ast.Starred):
                positional.extend(self.value(argument.value))
            else:
                positional.append(self.value(argument))
        for keyword in node.keywords:
            given = self.value(keyword.value)
            keywords |= given if keyword.arg is None else {keyword.arg: given}
        return self._invoke(node, function, positional, keywords)

    def _invoke(self, node: ast.Call, function: Any, positional: list[Any], keywords: dict[str, Any]) -> Any:
        """Makes the call, with dates and durations as days if the function needs numbers."""
        if self._is_learning and isinstance(function, np.ufunc):
            _refuse_output(ast.unparse(node.func), function, positional, keywords)
        owner = getattr(function, "__self__", None)
        method = function.__name__ if isinstance(owner, pd.Series) else None
        values = [owner if method else None, *positional, *keywords.values()]
        if any(map(dates.has_times_as_levels, values)) and _days_rule(function, method) == "always":
            _refuse_dated_levels(function)
        if any(map(dates.kind_of_time, values)) and (rule := _days_rule(function, method)):
            has_test = bool(positional) and (function is np.where or function is built_ins()["ifelse"])
            takes_days = rule == "always" or dates.mixes_with_numbers(values[2:] if has_test else values)
            owner, *values = self._in_days(values) if takes_days else map(dates.in_pandas_types, values)
            function = getattr(owner, method) if method else function
            keywords = dict(zip(keywords, values[len(positional) :], strict=True))
            positional = values[: len(positional)]
        result = self._apply(node, function, positional, keywords)
        if method == "astype" and dates.kind_of_time(owner) and result.dtype.kind in "fiu":
            self._has_read_dates, self.has_unknown_ticks = True, self._predates_days
        return result

    def _apply(self, node: ast.Call, function: Any, positional: list[Any], keywords: dict[str, Any]) -> Any:
        is_built_in = any(function is known for known in built_ins().values())
        self.is_row_by_row &= is_built_in or isinstance(function, np.ufunc)
        owner = getattr(function, "__self__", None)
        method = function.__name__ if isinstance(owner, pd.Series) else None
        if not self._as_python and (method == "rank" or function is built_ins()["rank"]):
            self.is_row_by_row = False
            column = owner if method else [*positional, *keywords.values()][0]
            return self._with_state(node, partial(_ranks, partial(function, *positional, **keywords), column))
        if not self._as_python and (function is pd.cut or function is pd.qcut):
            return self._with_state(node, partial(_bins, function, positional, keywords))
        if getattr(function, "__is_stateful_transform__", False):
            result = self._with_state(node, partial(function, *positional, **keywords))
            self.is_extrapolated |= isinstance(result, Basis) and result.is_extrapolated
            return result
        if method == "isin" and len(positional) == 1 and owner.dtype.kind not in "mM":  # type: ignore[union-attr]
            return arithmetic.is_in(owner, positional[0])
        if self._as_python or (is_built_in and not isinstance(function, np.ufunc)):
            return function(*positional, **keywords)
        if method is not None and hasattr(pd.Series, method):
            function, positional = getattr(pd.Series, method), [owner, *positional]
        is_opaque = any(map(callable, positional)) or not (isinstance(function, np.ufunc) or method)
        function = next(
            (lenient for strict, lenient in _IGNORING_GAPS.items() if function is strict), function
        )
        if function is np.where and len(positional) == 3:
            positional[0] = arithmetic.as_truths(positional[0])

        def call(*values: Any) -> Any:
            named = dict(zip(keywords, values[len(positional) :], strict=True))
            return function(*values[: len(positional)], **named)

        return arithmetic.exactly(call, [*positional, *keywords.values()], is_opaque)

    def _with_state(self, node: ast.Call, transform: Callable[..., Any]) -> Any:
        key = ast.unparse(node)
        entry = copy.deepcopy(self._state.get(key, {}))
        was_empty = not entry
        result = transform(_state=entry)
        if entry and was_empty and not self._is_learning:
            raise ValueError(f"{ast.unparse(node.func)}() has lost what it learned")
        if entry:
            self._learned.append((key, entry))
        return result

    def _run_as_python(self, node: ast.expr) -> Any:
        """Those of its parts that use a column, and no variable of a lambda or loop, are still ours."""
        local, parts = bound_names(node), list[ast.expr]()

        class Hoist(ast.NodeTransformer):
            def visit(self, child: ast.AST) -> ast.AST:
                names = {name.id for name in ast.walk(child) if isinstance(name, ast.Name)}
                uses_column = any(name.startswith(COLUMN_PREFIX) for name in names)
                if isinstance(child, _HOISTED) and uses_column and names.isdisjoint(local):
                    parts.append(child)
                    return ast.parse(f"_part_({len(parts) - 1})", mode="eval").body
                return self.generic_visit(child)

        tree = ast.fix_missing_locations(ast.Expression(Hoist().generic_visit(copy.deepcopy(node))))  # type: ignore[arg-type]
        mentioned = {name.id for name in ast.walk(node) if isinstance(name, ast.Name)}
        columns = {name: self._column(name) for name in mentioned & self._columns.keys()}
        self.is_row_by_row &= not columns
        names = {**built_ins(), **self._variables, **columns, "_part_": cache(lambda i: self.value(parts[i]))}
        return eval(compile(tree, "<formula>", "eval"), names)


def _days_rule(function: Any, method: str | None) -> str | None:
    """See `Function.days`."""
    rule = "beside numbers" if method in _FILLS_OR_BOUNDS else _days_rules().get(id(function))
    if rule is None and isinstance(function, np.ufunc):
        knows_dates = any("m" in signature.lower() for signature in function.types)
        return "beside numbers" if knows_dates else "always"
    return rule


def _refuse_dated_levels(function: Any) -> None:
    """Only as.integer() has a clear meaning for them, which is the positions of the levels."""
    if function is not built_ins()["as_integer"]:
        raise ValueError("its dates are the levels of a factor. Convert them to dates, or use as.integer()")


def _refuse_output(name: str, ufunc: np.ufunc, positional: list[Any], keywords: dict[str, Any]) -> None:
    """NumPy would take one more argument for the place to write its result, and ignore its values."""
    if len(positional) > ufunc.nin or "out" in keywords:
        raise ValueError(f"{name}() takes {counted(ufunc.nin, 'argument')}; remove the rest")


def bound_names(tree: ast.AST) -> set[str]:
    """The variables of its lambdas and loops."""
    nodes = list(ast.walk(tree))
    stored = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    return stored | {node.arg for node in nodes if isinstance(node, ast.arg)}


def _remembered(summary: Any) -> dict[str, Any]:
    """In types that a file can hold."""
    if isinstance(summary, pd.Series):
        return {"summary": summary.to_numpy(), "labels": summary.index.tolist()}
    return {"summary": np.array(summary) if isinstance(summary, _ARRAYS) else summary}


def _recalled(entry: Mapping[str, Any]) -> Any:
    summary = copy.copy(entry["summary"])
    return pd.Series(summary, entry["labels"]) if "labels" in entry else summary


def _ranks(rank: Callable[[], Any], column: Any, _state: dict[str, Any]) -> Any:
    """A new value's rank is interpolated between those of the training values around it."""
    values = pd.Series(column)
    if values.dtype.kind not in "fiub":
        return rank()
    values = values.astype(float)
    if not _state:
        ranks = rank()
        known = values.notna().to_numpy()
        _state["ranked"], first = np.unique(values[known], return_index=True)
        _state["ranks"] = np.asarray(ranks, dtype=float)[known][first]
        return ranks
    return pd.Series(np.interp(values, _state["ranked"], _state["ranks"]), values.index)


def _bins(cut: Any, positional: list[Any], keywords: dict[str, Any], _state: dict[str, Any]) -> Any:
    """pandas' cut or qcut, with the edges and the names that it found in training."""
    names = ["x", "bins", "right", "labels"] if cut is pd.cut else ["x", "q", "labels"]
    given = dict(zip(names, positional, strict=False)) | keywords
    if np.ndim(given.get("bins", 0)) or given.get("retbins"):
        return cut(*positional, **keywords)
    if not _state:
        result, _state["edges"] = cut(*positional, **keywords, retbins=True)
        _state["names"] = given.get("labels") is not False and pd.Categorical(result).categories.tolist()
        return result
    lowest = cut is pd.qcut or given.get("include_lowest", False)
    return pd.cut(
        given["x"], _state["edges"], given.get("right", True), _state["names"], include_lowest=lowest
    )
