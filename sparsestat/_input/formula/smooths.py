"""The basis of s(x): the line, and the curves of a natural cubic spline that are orthogonal to it."""

from functools import cache
from typing import Any

import numpy as np
from scipy import linalg
from scipy.interpolate import CubicSpline

from ..._base.types import Floats
from .variable import Basis

LINE, CURVE = "linear", "curve"  # in the names of the columns
FEWEST_VALUES = 10  # of a column that s(.) smooths
_MOST_KNOTS = 100
_DECAY = 1.0  # the j-th smoothest curve is scaled by j to minus this power; see benchmarks/terms.py


def smooth(x: Any, k: Any = 10, _state: Any = None) -> Basis:
    try:
        x = np.asarray(x, dtype=float)
    except ValueError:
        raise ValueError("it smooths numbers, so write a factor by itself") from None
    if x.ndim != 1:
        raise ValueError("it smooths one column")
    if np.ndim(k) or k not in range(3, _MOST_KNOTS + 1):
        raise ValueError(
            f"it takes one column, and k, which is a whole number of knots from 3 to {_MOST_KNOTS}"
        )
    if not _state:
        _state.update(_learned(x[np.isfinite(x)], int(k)))
    knots, values = np.asarray(_state["knots"]), np.asarray(_state["values"])
    curves = _natural(knots, values, x).T if values.size else np.empty(0)
    return Basis({LINE: x} | {f"{CURVE}{j}": curve for j, curve in enumerate(curves, 1)})


def _natural(knots: Floats, values: Floats, x: Floats) -> Floats:
    """The natural splines that have these values at the knots. They go on straight beyond them."""
    start, length = knots[0], knots[-1] - knots[0]
    splines = CubicSpline((knots - start) / length, values, bc_type="natural")
    at = (x - start) / length
    nearest = np.clip(at, 0, 1)
    curves = splines(nearest)
    beyond = np.flatnonzero(at != nearest)
    curves[beyond] += (at - nearest)[beyond, None] * splines(nearest[beyond], 1)
    return np.asarray(curves)


def _learned(x: Floats, k: int) -> dict[str, Floats]:
    """The knots, at quantiles of the different values, and each curve's values there."""
    distinct, counts = np.unique(x, return_counts=True)
    places = np.unique(np.linspace(0, len(distinct) - 1, k).round().astype(int))
    knots = distinct[places] if len(x) else distinct
    if len(knots) < 3:
        return {"knots": knots, "values": np.empty((len(knots), 0))}
    at = (knots - knots[0]) / (knots[-1] - knots[0])
    splines = CubicSpline(at, np.eye(len(at)), bc_type="natural")
    cardinal = splines((distinct - knots[0]) / (knots[-1] - knots[0]))
    root = np.linalg.qr(cardinal * np.sqrt(counts / len(x))[:, None], mode="r")
    beside_line = np.linalg.qr(root @ np.column_stack([np.ones(len(at)), at]), mode="complete")[0][:, 2:]
    curves = linalg.solve_triangular(root, beside_line)  # orthonormal over the rows
    # The second derivatives are linear between the knots, so two Gauss points give their square's integral.
    widths = np.repeat(np.diff(at), 2)
    points = np.repeat(at[:-1], 2) + widths * np.resize([0.5 - 12**-0.5, 0.5 + 12**-0.5], len(widths))
    by_roughness = np.linalg.svd(np.sqrt(widths)[:, None] * splines(points, 2) @ curves)[2][::-1]
    curves = curves @ by_roughness.T
    curves *= np.where(curves[-1] < 0, -1, 1)
    return {"knots": knots, "values": x.std() * curves @ _scaling(len(at) - 2)}


def curve_freedom(count: int, ridge: float) -> float:
    """Of a curve of so many columns, which its penalty shrinks as this much ridge would, but for its size."""
    squares = _scales(count) ** 2
    return float(1 + (squares / (squares + ridge))[1:].sum())


def _scales(count: int) -> Floats:
    scales = np.arange(1, count + 1) ** -_DECAY
    return np.asarray(scales / np.sqrt(np.mean(scales**2)))


@cache
def _scaling(count: int) -> Floats:
    """Scales the wigglier curves down, and then turns them so that all the columns have length 1.

    A group's penalty does not see the turn, and standardising the columns then keeps their scales.
    """
    columns = np.diag(_scales(count))
    for _ in range(count - 1):  # each rotation of the shortest and the longest settles one of them
        squares = (columns**2).sum(axis=0)
        short, long = squares.argmin(), squares.argmax()
        if squares[long] - squares[short] < 1e-12:
            break
        sine = np.sqrt((1 - squares[short]) / (squares[long] - squares[short]))
        cosine = np.sqrt(max(1 - sine**2, 0))
        columns[:, [short, long]] = columns[:, [short, long]] @ [[cosine, -sine], [sine, cosine]]
    return columns
