"""What a stored term may call, and with which arguments.

Each entry lists the parameters that may be given, in order; those after * only by keyword. Whatever
writes in place, evaluates text or matches a regular expression is absent.
"""

import builtins
import math
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from ..._input.formula.evaluator import built_ins

MODULES = {"numpy": np, "pandas": pd, "math": math}


def _each(prefix: str, names: str, parameters: str) -> dict[str, str]:
    return {prefix + name: parameters for name in names.split()}


_ELEMENTARY = "log log2 log10 log1p exp exp2 expm1 sqrt sin cos tan floor"
_BOUNDS = "lower_bound upper_bound"
_MANY = " ".join(f"x{i}" for i in range(100))
# These do arithmetic, which on text or Python's integers would have no bound, so they get only numbers.
ARITHMETIC = {
    **_each(
        "", f"{_ELEMENTARY} exp10 abs float int tanh trunc sign asin acos atan ceiling plogis qlogis", "x"
    ),
    "log": "x base",
    **_each("", "pmax pmin", f"{_MANY} * na_rm"),
    **_each("", "median sd var", "x na_rm"),
    "mean": "x trim na_rm",
    "quantile": "x probs na_rm names type",
    "seq": "start to by length_out",
    **_each("math.", "log log2 log10 exp sqrt", "x"),
    **_each(
        "numpy.",
        f"{_ELEMENTARY} abs absolute fabs sign square cbrt reciprocal negative ceil trunc rint arcsin arccos "
        "arctan sinh cosh tanh arcsinh arccosh arctanh deg2rad rad2deg radians degrees isnan isfinite "
        "logical_not nan_to_num cumsum mean median min max sum nanmean nanmedian nanmin nanmax",
        "x",
    ),
    **_each(
        "numpy.",
        "add subtract multiply divide floor_divide power float_power mod minimum maximum fmin fmax hypot "
        "arctan2 logaddexp heaviside logical_and logical_or logical_xor",
        "x1 x2",
    ),
    **_each("numpy.", "std var nanstd nanvar", "a * ddof"),
    **_each("numpy.", "quantile percentile", "a q"),
    **_each("numpy.", "round around", "a decimals"),
    "round": "number ndigits * digits",
    "range": "start stop step",
    "numpy.arange": "start stop step",
    "numpy.linspace": "start stop num endpoint",
    "numpy.clip": "a a_min a_max",
    "numpy.digitize": "x bins right",
    "numpy.interp": "x xp fp left right",
}
# Those that remember the training data, and what they must have remembered.
STATE = {
    **dict.fromkeys(["center", "scale", "standardize"], ("center", "scale", "ddof")),
    **dict.fromkeys(["cr", "cs", "cc"], ("knots", "lower_bound", "upper_bound", "constraints", "cyclic")),
    "ns": ("knots", "lower_bound", "upper_bound"),
    "bs": ("knots", "lower_bound", "upper_bound"),
    "poly": ("alpha", "norms2"),
}
BASES = ("bs", "ns", "cr", "cs", "cc", "poly")
CONTRASTS = {
    "Treatment": "reference",
    **_each("contr.", "treatment SAS", "base"),
    **_each("", "Sum contr.sum", ""),
    **_each("", "Poly contr.poly", "scores"),
    **_each("", "Helmert contr.helmert", "reverse scale"),
    **_each("", "Diff contr.diff", "backward"),
    "contr.custom": "contrasts names",
}
FUNCTIONS = {
    **ARITHMETIC,
    **CONTRASTS,
    "center": "data",
    "scale": "data center scale ddof",
    "standardize": "x center rescale ddof",
    "poly": "x degree raw",
    "bs": f"x df knots degree include_intercept {_BOUNDS} extrapolation * intercept Boundary_knots",
    "ns": "x df knots intercept Boundary_knots",
    **_each("", "cr cs cc", f"x df knots {_BOUNDS} constraints * extrapolation"),
    "C": "data contrasts * levels spans_intercept",
    "factor": "data contrasts labels * levels ordered spans_intercept",
    **_each("", "ordered as_ordered", "x levels labels"),
    "relevel": "x ref",
    "cut": "x breaks labels include_lowest right dig_lab ordered_result",
    "interaction": f"{_MANY} * drop sep lex_order",
    "rank": "x ties_method",
    "is_in": "x table",
    "c": " ".join(f"x{i}" for i in range(1000)),
    **_each("", "is_false as_integer as_logical as_character droplevels length", "x"),
    "hashed": "data levels contrasts * spans_intercept",
    "lag": "data offset",
    **_each("", "I is_na len list pandas.isna pandas.isnull pandas.notna pandas.notnull", "x"),
    **_each("numpy.", "array asarray column_stack", "x"),
    **_each("", "as_numeric pandas.to_numeric", "arg errors"),
    "ifelse": "test yes no",
    "numpy.where": "condition x y",
    **_each("", "min max", f"{_MANY} * na_rm"),
    "cbind": _MANY,
    "numpy.isin": "element test_elements * invert",
    "pandas.cut": "x bins right labels * include_lowest ordered",
    "pandas.qcut": "x q labels * duplicates",
}
ARITHMETIC_METHODS = {
    **_each("", "abs cumsum cummin cummax mean median sum", ""),
    **_each("", "std var", "* ddof"),
    "quantile": "q",
    "round": "decimals",
    "pow": "other",
    "clip": "lower upper",
    "rank": "* method ascending pct",
    "rolling": "window min_periods center",
}
METHODS = {
    **ARITHMETIC_METHODS,
    **_each("", "isna isnull notna notnull ffill bfill min max to_numpy", ""),
    **_each("", "shift diff", "periods"),
    **_each("", "where mask", "cond other"),
    **_each("", "eq ne lt le gt ge", "other"),
    "astype": "dtype",
    "between": "left right inclusive",
    "fillna": "value",
    "isin": "values",
    "map": "arg",
    "replace": "to_replace value",
    **_each("str.", "lower upper title len", ""),
    **_each("str.", "strip lstrip rstrip", "to_strip"),
    **_each("str.", "startswith endswith", "pat"),
    "str.slice": "start stop",
    **_each("dt.", "day_name month_name total_seconds", ""),
}
_DATE_PARTS = "year quarter month day hour minute dayofweek weekday dayofyear days"
ATTRIBUTES = {"values", "str", "cat.codes", *_each("dt.", _DATE_PARTS, "")}
_NUMBER_TYPES = "int8 int16 int32 int64 float32 float64"
TYPES = {"bool", "int", "float", "str", *_each("numpy.", _NUMBER_TYPES, "")}
TYPE_NAMES = {"bool", "int", "float", "str", "string", "category", "Int64", *_NUMBER_TYPES.split()}
# What may be named without being called.
VALUES = {
    "TRUE",
    "FALSE",
    "T",
    "F",
    "NA",
    "NULL",
    "Inf",
    "pi",
    *_each("numpy.", "pi e inf nan", ""),
    *_each("math.", "pi e inf nan", ""),
}
VALUES |= {*TYPES, *CONTRASTS}
# The parameters that set how much work is done. They must be constants, and no larger than this.
LARGEST = {"degree": 100, "df": 1000, "decimals": 400, "ndigits": 400, "digits": 400}
LARGEST |= dict.fromkeys(["num", "bins", "breaks", "levels", "periods"], 10_000)
# The functions for which such a parameter may be a list.
TAKE_LISTS = ("C", "factor", "ordered", "as_ordered", "cut", "pandas.cut", "numpy.digitize")


def look_up(name: str) -> Any:
    """The object behind one of the names above."""
    first, *rest = name.split(".")
    return reduce(getattr, rest, {**vars(builtins), **built_ins(), **MODULES}[first])
