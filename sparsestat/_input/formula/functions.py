"""The names that a formula's code can use without defining them. A dot in an R name is an underscore."""

import builtins
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS, stateful_transform
from scipy import special

from ..frames import as_floats
from . import factors, smooths, splines
from .arithmetic import as_truths, is_in
from .dates import as_days, kind_of_time
from .declaration import SMOOTH, Function
from .variable import Counted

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
    if len(columns) < 3 and kind_of_time(time) == "date":
        raise ValueError("its times are dates; subtract the date of entry, as in Surv(left - joined, status)")
    if len(columns) == 3 and (kind_of_time(time) == "date") != (kind_of_time(time2) == "date"):
        raise ValueError("only one of its start and stop is a date; subtract the date of entry from that one")
    columns = list(map(as_days, columns))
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


def _present(values: Any, na_rm: Any) -> Any:
    """A statistic ignores gaps whatever `na_rm` says, since the rows that have them may be kept."""
    if np.ndim(na_rm):
        raise ValueError("a statistic is of one column")
    values = np.ravel(values)
    return values[~pd.isna(values)]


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


def _plogis(q: Any, location: Any = 0, scale: Any = 1, lower_tail: bool = True, log_p: bool = False) -> Any:
    z = (_real(q) - _real(location)) / scale * (1 if lower_tail else -1)
    return special.log_expit(z) if log_p else special.expit(z)


def _qlogis(p: Any, location: Any = 0, scale: Any = 1, lower_tail: bool = True, log_p: bool = False) -> Any:
    return location + scale * special.logit(np.exp(p) if log_p else _real(p)) * (1 if lower_tail else -1)


def _r_round(number: Any, ndigits: Any = None, *, digits: Any = None) -> Any:
    """The nearer of the two decimals around it, as floats, and the even one of two that are as near.

    NumPy multiplies first, which makes a tie of 0.15 although it is stored as a little less.
    """
    places = int((ndigits if digits is None else digits) or 0)
    if places <= 0 or np.asarray(number).dtype.kind in "iub":
        return _round(number, places)
    x, power = np.abs(np.asarray(number, dtype=float)), np.float64(10) ** places
    steps = np.floor(x * power)
    below, above = steps / power, np.ceil(x * power) / power
    goes_up = (above - x < x - below) | ((above - x == x - below) & (steps % 2 == 1))
    has_such_digits = x * power < 1e15
    return np.copysign(np.where(has_such_digits, np.where(goes_up, above, below), x), number)


def _r_index(vector: Any, index: Any) -> Any:
    """Places count from 1."""
    places = np.asarray(index)
    if isinstance(vector, range) or places.dtype.kind not in "fiu":
        return vector[index]
    if not ((places >= 1) & (places <= len(vector))).all():
        raise ValueError(f"an index after one of R's functions counts from 1, here up to {len(vector)}")
    return np.asarray(vector)[places.astype(np.intp) - 1]


def _r_contrasts(kind: str, n: Any, base: Any = None, **options: Any) -> Any:
    """R's first argument counts the levels. Anything else there is formulaic's own first argument."""
    if kind not in Counted.KINDS:
        raise ValueError(f"there is no contr.{kind}")
    contrasts = getattr(TRANSFORMS["contr"], kind)
    if base is not None and kind != "treatment":
        raise ValueError(f"contr.{kind}() takes only the number of levels")
    if isinstance(n, str | bool) or (kind == "poly" and np.ndim(n)):
        return contrasts(n, **options) if base is None else contrasts(n, base, **options)
    return Counted(contrasts(**options), len(n) if np.ndim(n) else n, base)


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
        data = _real(data)
        if not _state and isinstance(data, pd.Series | np.ndarray) and data.ndim == 1 and pd.isna(data).any():
            transform(_present(data, True), *arguments, _state=_state, **options)
        return transform(data, *arguments, _state=_state, **options)

    return stateful_transform(widened)


def _arithmetic(call: Any, saved_arguments: str) -> Function:
    return Function(call, days="always", saved_arguments=saved_arguments, is_arithmetic=True)


def _choosing(function: Function) -> Function:
    """It picks among its arguments, so dates can stay dates."""
    return replace(function, days="beside numbers")


def _scaling(name: str, saved_arguments: str) -> Function:
    call = _on_real_numbers(TRANSFORMS[name])
    return Function(call, days="always", saved_arguments=saved_arguments, learns=("center", "scale", "ddof"))


def _cubic_spline(name: str) -> Function:
    return Function(
        stateful_transform(splines.cubic(TRANSFORMS[name])),
        days="always",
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
    "plogis": _arithmetic(_plogis, "q location scale lower_tail log_p"),
    "qlogis": _arithmetic(_qlogis, "p location scale lower_tail log_p"),
    "exp10": _arithmetic(lambda x: np.power(10.0, x), "x"),
    "log": _arithmetic(_log, "x base"),
    "round": _arithmetic(_round, "number ndigits * digits"),
    "pmax": _choosing(_arithmetic(_parallel(np.maximum, np.fmax), f"{_MANY} * na_rm")),
    "pmin": _choosing(_arithmetic(_parallel(np.minimum, np.fmin), f"{_MANY} * na_rm")),
    # Statistics of a column
    "mean": _arithmetic(_mean, "x trim na_rm"),
    "median": _arithmetic(_summary(np.median), "x na_rm"),
    "sd": _arithmetic(_summary(lambda values: np.std(values, ddof=1)), "x na_rm"),
    "var": _arithmetic(_summary(lambda values: np.var(values, ddof=1)), "x na_rm"),
    "quantile": _arithmetic(_quantile, "x probs na_rm names type"),
    "min": _choosing(Function(_over_all("min"), saved_arguments=f"{_MANY} * na_rm")),
    "max": _choosing(Function(_over_all("max"), saved_arguments=f"{_MANY} * na_rm")),
    "sum": Function(_sum, days="always"),
    "length": Function(len, saved_arguments="x"),
    "rank": Function(_rank, saved_arguments="x ties_method"),
    # Conditions and conversions
    "ifelse": _choosing(Function(_ifelse, saved_arguments="test yes no")),
    "is_na": Function(pd.isna, saved_arguments="x"),
    "is_in": Function(is_in, days="beside numbers", saved_arguments="x table"),
    "is_false": Function(lambda x: np.logical_not(as_truths(x)), saved_arguments="x"),
    "as_logical": Function(as_truths, days="always", saved_arguments="x"),
    "as_character": Function(_as_character, saved_arguments="x"),
    "as_integer": Function(stateful_transform(factors.as_integer), days="always", saved_arguments="x"),
    "as_numeric": Function(
        stateful_transform(factors.as_numeric), days="always", saved_arguments="arg errors"
    ),
    # Vectors and matrices
    "c": _choosing(Function(_combine, saved_arguments=_unnamed(1000), joins=True)),
    "cbind": Function(
        lambda *columns: np.column_stack(columns), days="always", saved_arguments=_MANY, joins=True
    ),
    "seq": Function(
        _sequence,
        days="always",
        saved_arguments="start to by length_out",
        is_arithmetic=True,
        needs_constants=True,
    ),
    "range": Function(
        _range, days="always", saved_arguments="start stop step", is_arithmetic=True, needs_constants=True
    ),
    "Surv": Function(_surv),
    # Scalings and bases
    "center": _scaling("center", "data"),
    "scale": _scaling("scale", "data center scale ddof"),
    "standardize": _scaling("standardize", "x center rescale ddof"),
    "poly": Function(
        stateful_transform(splines.poly),
        days="always",
        saved_arguments="x degree raw",
        learns=("alpha", "norms2"),
        is_basis=True,
    ),
    "bs": Function(
        stateful_transform(splines.bs),
        days="always",
        saved_arguments="x df knots degree include_intercept lower_bound upper_bound extrapolation "
        "* intercept Boundary_knots",
        learns=("knots", "lower_bound", "upper_bound"),
        is_basis=True,
    ),
    "ns": Function(
        stateful_transform(splines.ns),
        days="always",
        saved_arguments="x df knots intercept Boundary_knots",
        learns=("knots", "lower_bound", "upper_bound"),
        is_basis=True,
    ),
    SMOOTH: Function(
        stateful_transform(smooths.smooth),
        days="always",
        saved_arguments="x k",
        learns=("knots", "values"),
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
    "droplevels": Function(factors.droplevels, saved_arguments="x"),
    "as_factor": Function(factors.C, saved_arguments="x"),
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
        days="always",
        saved_arguments="x breaks labels include_lowest right dig_lab ordered_result",
        takes_lists=True,
    ),
    "interaction": Function(factors.interaction, saved_arguments=f"{_MANY} * drop sep lex_order"),
    # What meanings.py writes into the code
    "r_round": _arithmetic(_r_round, "number ndigits * digits"),
    "r_index": Function(_r_index, saved_arguments="vector index", joins=True),
    "r_contrasts": Function(_r_contrasts, saved_arguments="kind n base * scores"),
}
# By the function's identity, since a formula may know it under any name.
DAYS_RULES: dict[int, str] = {
    **{
        id(TRANSFORMS[name]): "always" for name, one in FUNCTIONS.items() if one.learns and name in TRANSFORMS
    },
    **{id(one.call): one.days for one in FUNCTIONS.values() if one.days},
    id(pd.to_numeric): "always",
    **dict.fromkeys(map(id, [np.where, np.clip]), "beside numbers"),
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
