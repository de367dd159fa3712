"""The names that a formula's code can use without defining them. A dot in an R name is an underscore."""

import builtins
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS, stateful_transform
from scipy import special

from ..frames import as_floats
from . import factors, splines
from .arithmetic import as_truths, is_in
from .declaration import Function

_LONGEST_SEQUENCE = 10_000
# NumPy's names for the nine definitions of Hyndman and Fan (1996), which R numbers.
_QUANTILE_TYPES = (
    "inverted_cdf", "averaged_inverted_cdf", "closest_observation", "interpolated_inverted_cdf", "hazen",
    "weibull", "linear", "median_unbiased", "normal_unbiased",
)  # fmt: skip


def _real(x: Any) -> Any:
    """Booleans and integers as floats."""
    if isinstance(x, pd.Series | np.ndarray):
        return x.astype(float) if x.dtype.kind in "iub" else x
    return x


def _surv(time: Any, time2: Any = None, event: Any = None, type: str | None = None) -> Any:
    columns = [part for part in (time, time2, event) if part is not None]
    if type not in (None, "counting" if len(columns) == 3 else "right"):
        raise ValueError(
            "only right censoring can be fitted, as Surv(time, event) or Surv(start, stop, event)"
        )
    if any(pd.Series(part).dtype.kind in "mM" for part in columns):
        raise ValueError(
            "its times are dates or durations, which have no one unit; convert them, say to days"
        )
    n = max(map(np.size, columns))
    columns += [1] * (len(columns) == 1)
    try:
        return np.column_stack([np.broadcast_to(as_floats(pd.Series(part)), n) for part in columns])
    except (TypeError, ValueError):
        raise ValueError('it needs numbers; for a text status, write Surv(time, status == "dead")') from None


def _combine(*values: Any) -> Any:
    parts = [np.ravel(np.array(list(v) if isinstance(v, set) else v)) for v in values if v is not None]
    has_text = any(part.dtype.kind in "UO" for part in parts)
    return np.concatenate([part.astype(object) for part in parts] if has_text else parts or [np.empty(0)])


def _sequence(start: Any, to: Any, by: Any = None, length_out: Any = None) -> Any:
    if length_out is None:
        by = (1 if to >= start else -1) if by is None else by
        count = np.floor((to - start) / by + 1e-10) + 1
    else:
        count = length_out
    if not 1 <= count <= _LONGEST_SEQUENCE:
        raise ValueError(f"a sequence must have from 1 to {_LONGEST_SEQUENCE:,} values")
    return start + by * np.arange(int(count)) if length_out is None else np.linspace(start, to, int(count))


def _present(values: Any, na_rm: bool) -> Any:
    values = np.ravel(values)
    return values[~pd.isna(values)] if na_rm else values


def _summary(statistic: Callable[[Any], Any]) -> Callable[..., Any]:
    return lambda x, na_rm=False: statistic(_present(x, na_rm).astype(float))


def _mean(x: Any, trim: float = 0, na_rm: bool = False) -> Any:
    values = _present(x, na_rm).astype(float)
    cut = min(int(trim * len(values)), (len(values) - 1) // 2)
    return np.mean(np.sort(values)[cut:-cut] if cut > 0 else values)


def _quantile(
    x: Any, probs: Any = (0, 0.25, 0.5, 0.75, 1), na_rm: bool = False, names: bool = True, type: int = 7
) -> Any:
    if type not in range(1, 10):
        raise ValueError("the type of a quantile is a number from 1 to 9")
    method: Any = _QUANTILE_TYPES[int(type) - 1]
    return np.quantile(_present(x, na_rm).astype(float), probs, method=method)


def _over_all(name: str) -> Callable[..., Any]:
    """R's min and max, of all the values that are present. With Python's keywords they are Python's."""

    def extreme(*values: Any, na_rm: bool = False, **python: Any) -> Any:
        if python or all(map(np.isscalar, values)):
            return getattr(builtins, name)(values if len(values) > 1 or not python else values[0], **python)
        parts = (pd.Series(list(value) if isinstance(value, set) else value) for value in values)
        return getattr(builtins, name)(getattr(part, name)() for part in parts)

    return extreme


def _sum(values: Any, *more: Any, na_rm: bool = False) -> Any:
    """R's of columns, and Python's of a list of them."""
    if not isinstance(values, pd.Series | np.ndarray):
        return builtins.sum(values, *more)
    return builtins.sum(_present(part, na_rm).astype(float).sum() for part in (values, *more))


def _range(*values: Any, na_rm: bool = False) -> Any:
    """R's of a column, and Python's of numbers."""
    if not any(map(np.ndim, values)):
        return range(*values)
    present = _present(_combine(*values), na_rm)
    return np.array([present.min(), present.max()])


def _parallel(strict: np.ufunc, lenient: np.ufunc) -> Callable[..., Any]:
    return lambda *values, na_rm=False: reduce(lenient if na_rm else strict, values)


def _log(x: Any, base: Any = None) -> Any:
    return np.log(_real(x)) if base is None else np.log(_real(x)) / np.log(_real(base))


def _round(number: Any, ndigits: Any = None, *, digits: Any = None) -> Any:
    places = ndigits if digits is None else digits
    return np.round(number, places or 0) if isinstance(number, np.ndarray) else round(number, places)


def _ifelse(test: Any, yes: Any, no: Any) -> Any:
    sides = [np.asarray(yes), np.asarray(no)]
    if sum(side.dtype.kind == "U" for side in sides) == 1 and any(np.all(pd.isna(side)) for side in sides):
        sides = [side.astype(object) for side in sides]  # or NA would become the text "nan"
    return np.where(as_truths(test), *sides)


def _as_character(x: Any) -> Any:
    return pd.Series(x).astype(object).map(factors.r_text, na_action="ignore")


def _rank(x: Any, ties_method: str = "average") -> Any:
    return pd.Series(x).rank(method=ties_method)  # type: ignore[arg-type]


def _on_real_numbers(transform: Any) -> Any:
    def widened(data: Any, *arguments: Any, _state: Any = None, **options: Any) -> Any:
        return transform(_real(data), *arguments, _state=_state, **options)

    return stateful_transform(widened)


def _arithmetic(call: Any, saved_arguments: str) -> Function:
    return Function(call, saved_arguments=saved_arguments, is_arithmetic=True)


def _scaling(name: str, saved_arguments: str) -> Function:
    call = _on_real_numbers(TRANSFORMS[name])
    return Function(call, saved_arguments=saved_arguments, learns=("center", "scale", "ddof"))


def _cubic_spline(name: str) -> Function:
    return Function(
        stateful_transform(splines.cubic(TRANSFORMS[name])),
        saved_arguments="x df knots lower_bound upper_bound constraints * extrapolation",
        learns=("knots", "lower_bound", "upper_bound", "constraints", "cyclic"),
        is_basis=True,
    )


def _unnamed(count: int) -> str:
    return " ".join(f"x{i}" for i in range(count))


_NUMPY = ("sqrt", "log1p", "expm1", "sin", "cos", "tan", "tanh", "floor", "trunc", "sign")
_MANY = _unnamed(100)
# What is used just as Python, NumPy, pandas or formulaic has it is declared in _saving/terms/allowed.py.
FUNCTIONS: dict[str, Function] = {
    # Arithmetic
    **{name: _arithmetic(getattr(np, name), "x") for name in _NUMPY},
    "asin": _arithmetic(np.arcsin, "x"),
    "acos": _arithmetic(np.arccos, "x"),
    "atan": _arithmetic(np.arctan, "x"),
    "ceiling": _arithmetic(np.ceil, "x"),
    "plogis": _arithmetic(special.expit, "x"),
    "qlogis": _arithmetic(special.logit, "x"),
    "exp10": _arithmetic(lambda x: np.power(10.0, x), "x"),
    "log": _arithmetic(_log, "x base"),
    "round": _arithmetic(_round, "number ndigits * digits"),
    "pmax": _arithmetic(_parallel(np.maximum, np.fmax), f"{_MANY} * na_rm"),
    "pmin": _arithmetic(_parallel(np.minimum, np.fmin), f"{_MANY} * na_rm"),
    # Statistics of a column
    "mean": _arithmetic(_mean, "x trim na_rm"),
    "median": _arithmetic(_summary(np.median), "x na_rm"),
    "sd": _arithmetic(_summary(lambda values: np.std(values, ddof=1)), "x na_rm"),
    "var": _arithmetic(_summary(lambda values: np.var(values, ddof=1)), "x na_rm"),
    "quantile": _arithmetic(_quantile, "x probs na_rm names type"),
    "min": Function(_over_all("min"), saved_arguments=f"{_MANY} * na_rm"),
    "max": Function(_over_all("max"), saved_arguments=f"{_MANY} * na_rm"),
    "sum": Function(_sum),
    "length": Function(len, saved_arguments="x"),
    "rank": Function(_rank, saved_arguments="x ties_method"),
    # Conditions and conversions
    "ifelse": Function(_ifelse, saved_arguments="test yes no"),
    "is_na": Function(pd.isna, saved_arguments="x"),
    "is_in": Function(is_in, saved_arguments="x table"),
    "is_false": Function(lambda x: np.logical_not(as_truths(x)), saved_arguments="x"),
    "as_logical": Function(as_truths, saved_arguments="x"),
    "as_character": Function(_as_character, saved_arguments="x"),
    "as_integer": Function(stateful_transform(factors.as_integer), saved_arguments="x"),
    "as_numeric": Function(stateful_transform(factors.as_numeric), saved_arguments="arg errors"),
    # Vectors and matrices
    "c": Function(_combine, saved_arguments=_unnamed(1000), joins=True),
    "cbind": Function(lambda *columns: np.column_stack(columns), saved_arguments=_MANY, joins=True),
    "seq": Function(
        _sequence, saved_arguments="start to by length_out", is_arithmetic=True, needs_constants=True
    ),
    "range": Function(_range, saved_arguments="start stop step", is_arithmetic=True, needs_constants=True),
    "Surv": Function(_surv),
    # Scalings and bases
    "center": _scaling("center", "data"),
    "scale": _scaling("scale", "data center scale ddof"),
    "standardize": _scaling("standardize", "x center rescale ddof"),
    "poly": Function(
        stateful_transform(splines.poly),
        saved_arguments="x degree raw",
        learns=("alpha", "norms2"),
        is_basis=True,
    ),
    "bs": Function(
        stateful_transform(splines.bs),
        saved_arguments="x df knots degree include_intercept lower_bound upper_bound extrapolation "
        "* intercept Boundary_knots",
        learns=("knots", "lower_bound", "upper_bound"),
        is_basis=True,
    ),
    "ns": Function(
        stateful_transform(splines.ns),
        saved_arguments="x df knots intercept Boundary_knots",
        learns=("knots", "lower_bound", "upper_bound"),
        is_basis=True,
    ),
    **dict.fromkeys(["cr", "cs"], _cubic_spline("cr")),
    "cc": _cubic_spline("cc"),
    # Factors
    "C": Function(
        factors.C,
        saved_arguments="data contrasts * levels spans_intercept",
        takes_lists=True,
        sets_width=True,
    ),
    "droplevels": Function(factors.C, saved_arguments="x"),
    "factor": Function(
        stateful_transform(factors.factor),
        saved_arguments="data contrasts labels * levels ordered spans_intercept",
        takes_lists=True,
        sets_width=True,
    ),
    **dict.fromkeys(
        ["ordered", "as_ordered"],
        Function(
            stateful_transform(factors.ordered),
            saved_arguments="x levels labels",
            takes_lists=True,
            sets_width=True,
        ),
    ),
    "relevel": Function(stateful_transform(factors.relevel), saved_arguments="x ref"),
    "cut": Function(
        stateful_transform(factors.cut),
        saved_arguments="x breaks labels include_lowest right dig_lab ordered_result",
        takes_lists=True,
    ),
    "interaction": Function(factors.interaction, saved_arguments=f"{_MANY} * drop sep lex_order"),
}
CONSTANTS = {
    **{"TRUE": True, "FALSE": False, "T": True, "F": False},
    **{"NA": np.nan, "NULL": None, "Inf": np.inf, "pi": np.pi},
}
BUILT_INS: dict[str, Any] = {
    **{name: value for name, value in TRANSFORMS.items() if name != "Q"},
    **{name: function.call for name, function in FUNCTIONS.items()},
    **CONSTANTS,
}
