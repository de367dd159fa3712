"""What a stored term may call, and with which arguments.

A formula's own functions are declared in _input/formula/functions.py, and those of the libraries here.
Whatever writes in place, evaluates text or matches a regular expression is absent.
"""

import builtins
import math
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from ..._input.formula import functions
from ..._input.formula.declaration import Function

MODULES = {"numpy": np, "pandas": pd, "math": math}


def look_up(name: str) -> Any:
    """The object behind one of the names below."""
    first, *rest = name.split(".")
    return reduce(getattr, rest, {**vars(builtins), **functions.BUILT_INS, **MODULES}[first])


def _each(prefix: str, names: str) -> list[str]:
    return [prefix + name for name in names.split()]


def _functions(prefix: str, names: str, saved_arguments: str, **traits: Any) -> dict[str, Function]:
    return {
        name: Function(look_up(name), saved_arguments=saved_arguments, **traits)
        for name in _each(prefix, names)
    }


def _methods(prefix: str, names: str, saved_arguments: str, **traits: Any) -> dict[str, Function]:
    """A method has no `call` of its own, since that comes from its column."""
    return dict.fromkeys(_each(prefix, names), Function(None, saved_arguments=saved_arguments, **traits))


_CONTRASTS = {
    **_functions("", "Treatment", "reference"),
    **_functions("contr.", "treatment SAS", "base"),
    **_functions("", "Sum contr.sum", ""),
    **_functions("", "Poly contr.poly", "scores"),
    **_functions("", "Helmert contr.helmert", "reverse scale"),
    **_functions("", "Diff contr.diff", "backward"),
    **_functions("contr.", "custom", "contrasts names", sets_width=True),
}
FUNCTIONS = {
    **{name: entry for name, entry in functions.FUNCTIONS.items() if entry.saved_arguments is not None},
    **_CONTRASTS,
    **_functions("", "log2 log10 exp exp2 abs float int", "x", is_arithmetic=True),
    **_functions("math.", "log log2 log10 exp sqrt", "x", is_arithmetic=True),
    **_functions(
        "numpy.",
        "log log2 log10 log1p exp exp2 expm1 sqrt sin cos tan floor "
        "abs absolute fabs sign square cbrt reciprocal negative ceil trunc rint arcsin arccos "
        "arctan sinh cosh tanh arcsinh arccosh arctanh deg2rad rad2deg radians degrees isnan isfinite "
        "logical_not nan_to_num cumsum mean median min max sum nanmean nanmedian nanmin nanmax",
        "x",
        is_arithmetic=True,
    ),
    **_functions(
        "numpy.",
        "add subtract multiply divide floor_divide power float_power mod minimum maximum fmin fmax hypot "
        "arctan2 logaddexp heaviside logical_and logical_or logical_xor",
        "x1 x2",
        is_arithmetic=True,
    ),
    **_functions("numpy.", "std var nanstd nanvar", "a * ddof", is_arithmetic=True),
    **_functions("numpy.", "quantile percentile", "a q", is_arithmetic=True),
    **_functions("numpy.", "round around", "a decimals", is_arithmetic=True),
    **_functions("numpy.", "arange", "start stop step", is_arithmetic=True, needs_constants=True),
    **_functions("numpy.", "linspace", "start stop num endpoint", is_arithmetic=True, needs_constants=True),
    **_functions("numpy.", "clip", "a a_min a_max", is_arithmetic=True),
    **_functions("numpy.", "digitize", "x bins right", is_arithmetic=True, takes_lists=True),
    **_functions("numpy.", "interp", "x xp fp left right", is_arithmetic=True),
    **_functions("numpy.", "array asarray column_stack", "x"),
    **_functions("numpy.", "where", "condition x y"),
    **_functions("numpy.", "isin", "element test_elements * invert"),
    **_functions("pandas.", "isna isnull notna notnull", "x"),
    **_functions("pandas.", "to_numeric", "arg errors"),
    **_functions("pandas.", "cut", "x bins right labels * include_lowest ordered", takes_lists=True),
    **_functions("pandas.", "qcut", "x q labels * duplicates"),
    **_functions("", "I len list", "x"),
    **_functions("", "hashed", "data levels contrasts * spans_intercept", sets_width=True),
    **_functions("", "lag", "data offset"),
}
METHODS = {
    **_methods("", "abs cumsum cummin cummax mean median sum", "", is_arithmetic=True),
    **_methods("", "std var", "* ddof", is_arithmetic=True),
    **_methods("", "quantile", "q", is_arithmetic=True),
    **_methods("", "round", "decimals", is_arithmetic=True),
    **_methods("", "pow", "other", is_arithmetic=True),
    **_methods("", "clip", "lower upper", is_arithmetic=True),
    **_methods("", "rank", "* method ascending pct", is_arithmetic=True),
    **_methods("", "rolling", "window min_periods center", is_arithmetic=True),
    **_methods("", "isna isnull notna notnull ffill bfill min max to_numpy", ""),
    **_methods("", "shift diff", "periods"),
    **_methods("", "where mask", "cond other"),
    **_methods("", "eq ne lt le gt ge", "other"),
    **_methods("", "astype", "dtype"),
    **_methods("", "between", "left right inclusive"),
    **_methods("", "fillna", "value"),
    **_methods("", "isin", "values"),
    **_methods("", "map", "arg"),
    **_methods("", "replace", "to_replace value"),
    **_methods("str.", "lower upper title len", ""),
    **_methods("str.", "strip lstrip rstrip", "to_strip"),
    **_methods("str.", "startswith endswith", "pat"),
    **_methods("str.", "slice", "start stop"),
    **_methods("dt.", "day_name month_name total_seconds", ""),
}
_DATE_PARTS = "year quarter month day hour minute dayofweek weekday dayofyear days"
ATTRIBUTES = {"values", "str", "cat.codes", *_each("dt.", _DATE_PARTS)}
_NUMBER_TYPES = "int8 int16 int32 int64 float32 float64"
TYPES = {"bool", "int", "float", "str", *_each("numpy.", _NUMBER_TYPES)}
TYPE_NAMES = {"bool", "int", "float", "str", "string", "category", "Int64", *_NUMBER_TYPES.split()}
# What may be named without being called.
VALUES = {*functions.CONSTANTS, *TYPES, *_CONTRASTS}
VALUES |= {*_each("numpy.", "pi e inf nan"), *_each("math.", "pi e inf nan")}
# The parameters that set how much work is done. They must be constants, and no larger than this.
LARGEST = {"degree": 100, "df": 1000, "decimals": 400, "ndigits": 400, "digits": 400}
LARGEST |= dict.fromkeys(["num", "bins", "breaks", "levels", "periods"], 10_000)
