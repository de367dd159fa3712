"""Tells what kind of response the user has, if no family was named."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._files.spellings import is_number
from .foreign import to_pandas
from .formula.evaluation import learn
from .formula.expression import Compiler
from .formula.parser import parse_response
from .frames import as_frame
from .inputs import Inputs


def response_kind(inputs: Inputs, caller: Mapping[str, Any]) -> str:
    """A key of `READERS`. Whatever might be numbers is, so that their reader names any fault."""
    if inputs.formula is None:
        return _kind_of(to_pandas(inputs.y))
    frame = as_frame(inputs.data, "data")
    compiler = Compiler(frame, caller)
    response = parse_response(inputs.formula, compiler)
    if isinstance(response, str):
        return _kind_of(frame[response])
    if response.is_survival:
        return "survival"
    return _kind_of(learn(response, frame, compiler.scope)[0].values)


def _kind_of(given: Any) -> str:
    dtype = getattr(given, "dtype", np.dtype(object))
    if getattr(dtype, "names", None):  # scikit-survival's record array
        return "survival"
    if getattr(dtype, "kind", "O") not in "OUST" or isinstance(given, str):
        return "numbers"
    shape = np.shape(given) if hasattr(given, "shape") else np.array(given, dtype=object).shape
    if not shape or shape[1:] not in ((), (1,)):
        return "numbers"
    column = pd.DataFrame(given).iloc[:, 0]
    if isinstance(column.dtype, pd.ArrowDtype):
        column = column.astype(object)
    if pd.api.types.infer_dtype(column) not in ("string", "categorical"):
        return "numbers"
    counts = column.value_counts()
    counts = counts[counts > 0]
    if not any(isinstance(label, str | pd.Interval) for label in counts.index):
        return "numbers"
    is_ordered = bool(getattr(column.dtype, "ordered", False))
    if not is_ordered and _are_mostly_numbers(counts, isinstance(column.dtype, pd.CategoricalDtype)):
        return "numbers"
    return "binary" if len(counts) <= 2 else "ordered" if is_ordered else "classes"


def _are_mostly_numbers(counts: "pd.Series[int]", is_factor: bool) -> bool:
    """By cells or by values. A factor whose levels all spell numbers was made a factor on purpose."""
    spells = np.array([is_number(str(label).strip()) for label in counts.index])
    if is_factor and spells.all():
        return False
    return bool(spells.mean() > 0.5 or counts[spells].sum() > counts.sum() / 2)
