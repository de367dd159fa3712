"""Runs an expression on the rows of a frame, and finds out whether a row's value depends on the others."""

import ast
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..frames import REAL_OBJECTS, as_floats
from .dates import as_days
from .evaluator import Evaluator, State, stand_in
from .expression import Expression, Scope
from .mentions import GAP_FUNCTIONS, GAP_METHODS, given_a_value_for_gaps
from .variable import Variable, from_result

USES_OTHER_ROWS = "uses_other_rows"  # in the state of the whole expression
OTHER_ROWS = (
    "A row's value of {} changes when other rows are left out, so a prediction depends on which rows are "
    "predicted together. Compute it as a column of the data, or with functions whose results are remembered, "
    "such as mean(), sd(), quantile() and rank()."
)
EXTRAPOLATED = "Some rows lie past the boundary knots of {}, so the curve was extrapolated there."
UNKNOWN_TICKS = (
    "In {}, astype() counts dates in the unit in which they are stored. The earlier release that fitted this "
    "model did not record that unit, so the predictions are right only if it is the same. Fit it again."
)

_BY_ORDER = r"lag|shift|diff|rolling|cum\w+|ffill|bfill"
_IS_DELIBERATE = re.compile(rf"\b({_BY_ORDER}|pct_change|ewm|expanding|interpolate)\(")
# Code that looks at missing values, or at other rows, has to see every row.
_NEEDS_EVERY_ROW = re.compile(rf"\b({'|'.join([*GAP_FUNCTIONS, *GAP_METHODS, _BY_ORDER])})\(")
_SAMPLED_ROWS = 50


def learn(expression: Expression, frame: pd.DataFrame, scope: Scope) -> tuple[Variable, State]:
    """Its values on the training rows, and what it learned from them."""
    inputs = _inputs(expression, frame)
    if len(inputs) == 0:
        return _empty(), {}
    if "na_rm=" in expression.code:  # then a mean is over the rows that have its own column, as in R
        state = _run(expression, _inputs(expression, frame, every_row=True), scope, None)[1].learned
        variable, evaluator = _run(expression, inputs, scope, state)
    else:
        variable, evaluator = _run(expression, inputs, scope, None)
        state = evaluator.learned
    if evaluator.is_row_by_row or _IS_DELIBERATE.search(expression.code):
        return variable, state
    differs = _differs_on_few_rows(expression, inputs, scope, state, variable)
    if differs is None:  # a count of the rows may be a shape, as in np.ones(len(x)), and not a summary
        counts = (len(inputs), (len(inputs),))
        state = {
            key: entry
            for key, entry in state.items()
            if not (isinstance(entry.get("summary"), int | tuple) and entry["summary"] in counts)
        }
        differs = _differs_on_few_rows(expression, inputs, scope, state, variable)
    if differs:
        state.setdefault(expression.code, {})[USES_OTHER_ROWS] = True
    return replace(variable, caveats=variable.caveats + (OTHER_ROWS,) * bool(differs)), state


def evaluate(expression: Expression, frame: pd.DataFrame, scope: Scope, state: State) -> Variable:
    inputs = _inputs(expression, frame)
    if len(inputs) == 0:  # every row has a gap, but a factor still has to say how it is coded
        with suppress(TypeError, ValueError):
            variable = _run(expression, _inputs(expression, frame, every_row=True), scope, state)[0]
            return replace(variable, values=variable.values[:0], source=None)
        return _empty()
    variable, evaluator = _run(expression, inputs, scope, state)
    was_found = USES_OTHER_ROWS in state.get(expression.code, {})
    if was_found or (expression.as_python and evaluator.has_new_summary):
        return replace(variable, caveats=(*variable.caveats, OTHER_ROWS))
    return variable


def reads_other_rows(expression: Expression, state: State) -> bool:
    return bool(_IS_DELIBERATE.search(expression.code)) or USES_OTHER_ROWS in state.get(expression.code, {})


def _empty() -> Variable:
    return Variable(pd.Series([], index=pd.Index([], dtype=int), dtype=float), False)


def _inputs(expression: Expression, frame: pd.DataFrame, every_row: bool = False) -> pd.DataFrame:
    """Its columns, indexed by position, on the rows that it can give a value for."""
    # Indexing by a list of names takes five times as long.
    inputs = pd.DataFrame(
        {name: frame[name].reset_index(drop=True) for name in expression.columns}, copy=False
    )
    if every_row or _NEEDS_EVERY_ROW.search(expression.code):
        return inputs
    needed = _needed_columns(expression)
    return inputs.dropna(subset=needed) if any(inputs[name].hasnans for name in needed) else inputs


def _needed_columns(expression: Expression) -> list[str]:
    spared = (
        given_a_value_for_gaps(expression) if re.search(r"\b(is_in|pmax|pmin)\(", expression.code) else ()
    )
    return list(dict.fromkeys(name for i, name in enumerate(expression.columns) if i not in spared))


def _run(
    expression: Expression, inputs: pd.DataFrame, scope: Scope, state: State | None
) -> tuple[Variable, Evaluator]:
    # The first release kept integers from wrapping around by making floats of those in a product.
    multiplies = "*" in expression.code and not expression.code.startswith(("C(", "factor("))
    columns = {
        stand_in(i): _plain(inputs[name], expression.as_python and multiplies)
        for i, name in enumerate(expression.columns)
    }
    evaluator = scope.evaluator(expression, columns, state)
    try:
        with np.errstate(all="ignore"):  # NaN and infinity are reported later, by name
            result = evaluator.value(ast.parse(expression.code, mode="eval").body)
            np.ndim(result)  # a ragged list is refused here
    except Exception as error:
        cause = f"{error}" if type(error) is ValueError else f"{type(error).__name__}: {error}"
        raise ValueError(f"Cannot evaluate {expression.label!r}: {cause.rstrip('.')}.") from error
    variable = from_result(as_days(result), inputs.index, expression.label)
    caveats = (EXTRAPOLATED,) * evaluator.is_extrapolated + (UNKNOWN_TICKS,) * evaluator.has_unknown_ticks
    return replace(variable, caveats=caveats), evaluator


def _plain(column: "pd.Series[Any]", as_real: bool) -> "pd.Series[Any]":
    """In NumPy's own types where it can be, and numbered afresh. Integers stay so: they may be levels."""
    column, kind, content = column.reset_index(drop=True), column.dtype.kind, infer_dtype(column)
    if kind in "iu" and not (as_real or column.hasnans or (kind == "u" and column.max() >= 2**63)):
        return column.astype(np.int64)
    if kind in "iu" or content in REAL_OBJECTS:
        return pd.Series(as_floats(column))
    return column.astype(bool) if content == "boolean" and not column.hasnans else column


def _differs_on_few_rows(
    expression: Expression, inputs: pd.DataFrame, scope: Scope, state: State, whole: Variable
) -> bool | None:
    """Whether some rows get other values apart than they did among all. None if that cannot be tried."""
    n = len(inputs)
    samples = [list(range(0, n, max(n // _SAMPLED_ROWS, 2))), [0], [n // 2], [n - 1]]
    differs = None
    for sample in samples:
        part = inputs.iloc[sample]
        try:
            apart = _run(expression, part, scope, state)[0]
        except (TypeError, ValueError):
            continue
        # Code that takes a spread is found out by the first sample, before one value alone makes it warn.
        if differs := not _same(apart, whole, part.index.to_numpy()):
            break
    return differs


def _same(apart: Variable, whole: Variable, rows: Any) -> bool:
    first, second = apart.on(rows), whole.on(rows)
    if first.shape != second.shape:
        return False
    if apart.categorical or whole.categorical:
        first, second = first.astype(object), second.astype(object)
        return bool(((first == second) | (first.isna() & second.isna())).all())
    # Vector instructions may round a long column and a short one differently.
    spread = np.nan_to_num(np.abs(second.to_numpy()), posinf=0).max(initial=0)
    return np.allclose(first, second, rtol=1e-6, atol=1e-12 * spread, equal_nan=True)
