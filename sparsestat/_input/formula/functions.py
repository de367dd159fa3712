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


_NUMPY = ("sqrt", "log1p", "expm1", "sin", "cos", "tan", "tanh", "floor", "trunc", "sign")
BUILT_INS: dict[str, Any] = {
    **{name: value for name, value in TRANSFORMS.items() if name != "Q"},
    **{name: _on_real_numbers(TRANSFORMS[name]) for name in ("center", "scale", "standardize")},
    **{name: getattr(np, name) for name in _NUMPY},
    **factors.FUNCTIONS,
    **splines.FUNCTIONS,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "ceiling": np.ceil,
    "plogis": special.expit,
    "qlogis": special.logit,
    "exp10": lambda x: np.power(10.0, x),
    "log": _log,
    "round": _round,
    "pmax": _parallel(np.maximum, np.fmax),
    "pmin": _parallel(np.minimum, np.fmin),
    "ifelse": _ifelse,
    "is_na": pd.isna,
    "is_in": is_in,
    "is_false": lambda x: np.logical_not(as_truths(x)),
    "as_logical": as_truths,
    "as_character": _as_character,
    "droplevels": factors.C,
    "as_ordered": factors.FUNCTIONS["ordered"],
    "c": _combine,
    "seq": _sequence,
    "cbind": lambda *columns: np.column_stack(columns),
    "Surv": _surv,
    "mean": _mean,
    "median": _summary(np.median),
    "sd": _summary(lambda values: np.std(values, ddof=1)),
    "var": _summary(lambda values: np.var(values, ddof=1)),
    "quantile": _quantile,
    "min": _over_all("min"),
    "max": _over_all("max"),
    "sum": _sum,
    "range": _range,
    "length": len,
    "rank": _rank,
    **{"TRUE": True, "FALSE": False, "T": True, "F": False},
    **{"NA": np.nan, "NULL": None, "Inf": np.inf, "pi": np.pi},
}
