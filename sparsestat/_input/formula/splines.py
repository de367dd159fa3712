"""Spline bases with R's arguments. The B-splines and the cubic regression splines are formulaic's."""

from typing import Any

import numpy as np
from formulaic import transforms
from scipy.interpolate import BSpline

from ..._base.memory import require_room
from ..._base.types import Floats
from .variable import Basis

_MOST_COLUMNS = 10_000
_HIGHEST_DEGREE = 100


def _numbers(x: Any, count: Any) -> Floats:
    values = np.asarray(x, dtype=float)
    values = values[:, 0] if values.shape[1:] == (1,) else values
    if values.ndim != 1:
        raise ValueError("a basis is made of one column")
    if count is not None:
        if not (0 <= count <= _MOST_COLUMNS and count == int(count)):
            raise ValueError(f"its number of columns must be a whole number of at most {_MOST_COLUMNS:,}")
        require_room(len(values), int(count), "it", copies=3)
    return values


def _basis(columns: Any, x: Floats, state: Any, warns: bool) -> Basis:
    basis = Basis(columns)
    basis.is_extrapolated = warns and bool(((x < state["lower_bound"]) | (x > state["upper_bound"])).any())
    return basis


def _quantile_knots(x: Floats, count: int, lower: float, upper: float) -> Floats:
    if count < 0:
        raise ValueError(f"df is too small by {-count}")
    inside = x[(x >= lower) & (x <= upper)]
    if len(inside) == 0:
        raise ValueError("no value lies between its boundary knots")
    knots = np.quantile(inside, np.linspace(0, 1, count + 2)[1:-1])
    # Ties can put a quantile on the boundary. It moves an eighth of the way to the next knot, as in R.
    others = knots[(knots > lower) & (knots < upper)]
    if len(others):
        knots[knots == lower] += (others[0] - lower) / 8
        knots[knots == upper] -= (upper - others[-1]) / 8
    return knots


def bs(
    x: Any,
    df: Any = None,
    knots: Any = None,
    degree: int = 3,
    include_intercept: bool = False,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    extrapolation: Any = None,
    *,
    intercept: bool = False,
    Boundary_knots: Any = None,
    _state: Any = None,
) -> Basis:
    x, intercept = _numbers(x, df), bool(intercept or include_intercept)
    if degree not in range(_HIGHEST_DEGREE + 1):
        raise ValueError(f"its degree must be a whole number from 0 to {_HIGHEST_DEGREE}")
    has_python_bounds = lower_bound is not None or upper_bound is not None
    if Boundary_knots is not None:
        lower_bound, upper_bound = map(float, sorted(Boundary_knots))
    lower = np.fmin.reduce(x) if lower_bound is None else lower_bound
    upper = np.fmax.reduce(x) if upper_bound is None else upper_bound
    if knots is None and df and not (_state or has_python_bounds):
        knots = _quantile_knots(x, int(df - degree - intercept), lower, upper)
    if knots is not None:
        df, knots = None, np.sort(np.ravel(knots if np.isscalar(knots) else list(knots))).tolist()
        if not _state and not all(lower <= knot <= upper for knot in knots):
            raise ValueError(
                f"its knots must lie between {lower:g} and {upper:g}; drop the rest, or widen Boundary.knots"
            )
    columns = transforms.basis_spline(
        x, df and int(df), knots, int(degree), intercept, lower_bound, upper_bound, extrapolation or "extend",
        _state=_state,
    )  # fmt: skip
    basis = _basis(columns, x, _state, extrapolation is None)
    basis.redundant = 0 if intercept else None
    return basis


def ns(
    x: Any,
    df: Any = None,
    knots: Any = None,
    intercept: bool = False,
    Boundary_knots: Any = None,
    _state: Any = None,
) -> Basis:
    """The cubic B-splines that have no curvature at the boundary knots, continued past them as lines."""
    x = _numbers(x, df)
    if not _state:
        _state.update(_natural_knots(x, df, knots, intercept, Boundary_knots))
    lower, upper, inner = _state["lower_bound"], _state["upper_bound"], _state["knots"]
    splines = BSpline(np.r_[[lower] * 4, inner, [upper] * 4], np.eye(len(inner) + 4)[:, 1 - intercept :], 3)
    free = np.linalg.qr(splines([lower, upper], nu=2).T, mode="complete")[0][:, 2:]
    nearest = np.clip(x, lower, upper)
    values = (splines(nearest) + (x - nearest)[:, None] * splines(nearest, nu=1)) @ free
    return _basis(enumerate(values.T, 1), x, _state, Boundary_knots is None)


def _natural_knots(x: Floats, df: Any, knots: Any, intercept: bool, boundary: Any) -> dict[str, Any]:
    lower, upper = map(float, (np.nanmin(x), np.nanmax(x)) if boundary is None else sorted(boundary))
    if not 0 < upper - lower < np.inf:
        raise ValueError("its values, or its boundary knots, are the same or not finite")
    if knots is not None:
        inner = np.sort(np.ravel(knots).astype(float))
        _numbers(x, len(inner))
    else:
        inner = _quantile_knots(x, 0 if df is None else int(df - 1 - intercept), lower, upper)
    if not ((inner > lower) & (inner < upper)).all():
        raise ValueError(f"its knots must lie strictly between {lower:g} and {upper:g}; give knots that do")
    return {"knots": inner.tolist(), "lower_bound": lower, "upper_bound": upper}


def cubic(spline: Any) -> Any:
    def basis(x: Any, *arguments: Any, _state: Any = None, **options: Any) -> Basis:
        given = dict(
            zip(["df", "knots", "lower_bound", "upper_bound", "constraints"], arguments, strict=False)
        )
        given |= options
        x = _numbers(x, given.get("df"))
        if not _state and "constraints" not in given:
            _state["spans_intercept"] = True
        is_bounded = "extrapolation" in given or "lower_bound" in given or "upper_bound" in given
        columns = _basis(spline(x, *arguments, **options, _state=_state), x, _state, not is_bounded)
        columns.redundant = 1 if _state.get("spans_intercept") else None
        return columns

    return basis


def poly(x: Any, degree: Any = 1, raw: bool = False, _state: Any = None) -> Any:
    if np.ndim(degree):
        raise ValueError("it takes one column; cross two polynomials with * instead")
    x = _numbers(x, degree)
    if not (raw or _state) and degree >= len(np.unique(x)):
        raise ValueError(f"its degree must be less than the {len(np.unique(x))} different values")
    return transforms.poly(x, int(degree), raw, _state=_state)
