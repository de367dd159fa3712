"""Finds the response in new rows for a stored model, which keeps only the text of its formula's left side."""

from typing import Any

import pandas as pd

from ..._input.formula.evaluation import learn
from ..._input.formula.evaluator import DATES, built_ins
from ..._input.formula.expression import Compiler
from ..archive import RefusedError
from .bindings import StoredScope
from .interpreter import Bindings


def stored_response(text: str, frame: pd.DataFrame) -> Any:
    """None unless it is a column, or code that a file may hold and that learns nothing from the rows."""
    if text in frame.columns:
        return frame[text]
    scope = StoredScope(Bindings({}, {}, {name: built_ins()[name] for name in ("Surv", "cbind")}))
    try:
        expression = Compiler(frame, {}).compile(text)
        scope.check(expression, {})
        variable, state = learn(expression, frame, scope)
    except (RefusedError, TypeError, ValueError):
        return None
    # An earlier release may have fitted dates in another unit, but only the order of survival times counts.
    if text.startswith("Surv("):
        state.pop(DATES, None)
    return None if any(state.values()) else variable.as_given(len(frame))
