"""A user's function, as splicing needs it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.types import Floats, Indices

_STEP = np.finfo(float).eps ** (1 / 3)  # of a central difference


class Function:
    """The user's function on a subset of its variables, with every answer checked."""

    def __init__(self, fun: Callable[..., Any], jac: Any, args: tuple[Any, ...], p: int) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be a function; got {fun!r}.")
        if not (callable(jac) or jac in (None, True, False, "2-point", "3-point")):
            raise TypeError(f"jac must be a function, True or None; got {jac!r}.")
        self._fun, self._jac, self._args, self._p = fun, jac, args, p
        self._tolerance, self._unit, self.calls = 0.0, 1.0, 0

    def calibrate(self, members: Indices, beta: Floats, tol: float) -> float:
        """Learn the function's units at the start, and return the largest gradient there."""
        value = self._call(self.embed(members, beta))[0]
        if value == np.inf:
            raise ValueError(
                "fun is infinite at the start; give an x0, of at most size non-zeros, where it is finite."
            )
        largest = float(np.abs(self.gradient(members, beta)).max())
        if beta.any() and self._call(np.zeros(self._p), strict=False)[0] < np.inf:  # x0 may be the answer
            largest = max(largest, float(np.abs(self.gradient(members[:0], beta[:0])).max()))
        self._unit, self._tolerance = largest or 1.0, 0.1 * tol
        return self._unit

    def embed(self, members: Indices, beta: Floats) -> Floats:
        x = np.zeros(self._p)
        x[members] = beta
        return x

    def gradient(self, members: Indices, beta: Floats) -> Floats:
        return self._evaluate(self.embed(members, beta), np.arange(self._p))[1]

    def on_subset(self, beta: Floats, members: Indices) -> tuple[float, Floats]:
        return self._evaluate(self.embed(members, beta), members)

    def minimize(self, members: Indices, beta: Floats, to_beat: float) -> tuple[float, Floats]:
        from scipy.optimize import minimize

        values: list[float] = []

        def is_decided() -> bool:
            """Whether the last two steps gained little beside the distance from `to_beat`."""
            if len(values) < 3 or to_beat == np.inf:
                return False
            gap = values[-1] - to_beat / self._unit
            return values[-3] - values[-1] < (0.1 * gap if gap > 0 else -0.01 * gap)

        def watch(intermediate_result: Any) -> None:
            values.append(intermediate_result.fun)
            if is_decided():
                raise StopIteration

        def scaled(point: Floats) -> tuple[float, Floats]:
            value, gradient = self.on_subset(point, members)
            return value / self._unit, gradient / self._unit

        if len(members) == 0:
            return self.on_subset(beta, members)[0], beta
        options: Any = {"gtol": self._tolerance, "ftol": 0, "maxcor": 20}
        found = minimize(scaled, beta, jac=True, method="L-BFGS-B", options=options, callback=watch)
        if is_decided():
            return found.fun * self._unit, found.x
        if not np.abs(found.jac).max() <= self._tolerance:  # the dense method copes with worse scaling
            with np.errstate(invalid="ignore"):
                again = minimize(scaled, found.x, jac=True, method="BFGS", options={"gtol": self._tolerance})
            found = again if again.fun <= found.fun else found
        return self._call(self.embed(members, found.x))[0], found.x

    def _call(self, x: Floats, strict: bool = True) -> tuple[float, Any]:
        self.calls += 1
        value, gradient = self._fun(x.copy(), *self._args), None
        if self._jac is True:
            if not (isinstance(value, tuple | list) and len(value) == 2):
                raise TypeError("With jac=True, fun must return the value and the gradient.")
            value, gradient = value
        if isinstance(value, tuple) or np.size(value) != 1 or np.asarray(value).dtype.kind not in "fiu":
            raise TypeError(f"fun must return one real number, unless jac=True; got {value!r:.60}.")
        number = float(np.ravel(value)[0])
        if strict and not number > -np.inf:
            raise ValueError(
                f"fun returned {'NaN' if np.isnan(number) else number} {_place(x)}. It must have a minimum; "
                "return infinity where it is not defined."
            )
        return number, gradient

    def _evaluate(self, x: Floats, which: Indices) -> tuple[float, Floats]:
        value, gradient = self._call(x)
        if value == np.inf:
            return value, np.zeros(len(which))
        if callable(self._jac):
            gradient = self._jac(x.copy(), *self._args)
        elif self._jac is not True:
            return value, np.array([self._difference(x, j, value) for j in which])
        gradient = np.asarray(gradient, dtype=float)
        if gradient.size != self._p:
            raise ValueError(
                f"The gradient must have p = {self._p:,} entries; its shape is {gradient.shape}."
            )
        if not np.isfinite(gradient).all():
            raise ValueError(f"The gradient has NaN or infinity {_place(x)}, where fun is finite; check jac.")
        return value, gradient.ravel()[which]

    def _difference(self, x: Floats, j: int, value: float) -> float:
        """Central, or one-sided beside a point that is out of bounds."""
        centre, step = x[j], _STEP * max(abs(x[j]), 1)
        ends = []
        for end in (centre - step, centre + step):
            x[j] = end
            there = self._call(x)[0]
            ends.append((end, there) if there < np.inf else (centre, value))
        x[j] = centre
        (left, low), (right, high) = ends
        return float((high - low) / (right - left)) if right > left else 0.0


def _place(x: Floats) -> str:
    entries = ", ".join(f"x[{j}] = {x[j]:.4g}" for j in np.flatnonzero(x)[:4])
    return f"at the point with {entries}{', ...' * (int(np.count_nonzero(x)) > 4)}" if entries else "at zero"
