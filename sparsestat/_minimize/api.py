"""`sparsestat.minimize`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import fraction, integer
from .._base.types import Floats, Indices
from .._core.subsets.splicing import Callbacks, Splicer
from .._input.matrices import as_numbers
from .._model.solvers.papers import K_MAX
from .function import Function


def minimize(
    fun: Callable[..., Any],
    p: int,
    size: int,
    *,
    jac: Callable[..., ArrayLike] | bool | None = None,
    args: Any = (),
    x0: ArrayLike | None = None,
    always: ArrayLike = (),
    k_max: int = K_MAX,
    tol: float = 1e-6,
    max_iter: int = 1000,
) -> Any:
    """Minimise a smooth function of p variables, of which at most `size` may be non-zero.

    It solves ``min fun(x) subject to ||x||_0 <= size`` by splicing (SCOPE), which finds a subset that no
    splice improves and proves nothing more. Variables are compared by their values and gradients, so they
    should be on a common scale.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` gives a number for a vector of length p. Infinity marks a point as out of bounds.
    p, size : int
        The number of variables, and how many may be non-zero, those in `always` included.
    jac : callable or bool, optional
        ``jac(x, *args)`` gives the gradient; True means that `fun` returns it after the value. By default
        it is found by central differences.
    args : tuple
        Passed on to `fun` and `jac`.
    x0 : vector, optional
        The start, of which the largest entries are kept; by default zero.
    always : sequence of int
        Positions, from 0, that never leave the support.
    k_max : int
        The most variables that one splice exchanges.
    tol : float
        The largest gradient on the support that counts as success, over the largest at the start.
    max_iter : int
        The most splices.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With ``x``, ``fun``, ``support`` (rising positions), ``nit``, ``nfev``, ``success`` and ``message``.

    Raises
    ------
    ValueError
        If `fun` or `jac` gives NaN. Their own exceptions come through unchanged.

    Examples
    --------
    >>> import numpy as np
    >>> import sparsestat as ss
    >>> target = np.array([0.1, -3.0, 0.2, 2.0])
    >>> best = ss.minimize(lambda x: np.sum((x - target) ** 2), 4, 2)
    >>> best.support.tolist(), best.x.round(3).tolist()
    ([1, 3], [0.0, -3.0, 0.0, 2.0])
    """
    from scipy.optimize import OptimizeResult

    p = integer("p", p, 1, 2**31 - 1)
    size, fixed = integer("size", size, 0, p), _positions(always, p)
    if len(fixed) > size:
        raise ValueError(
            f"size counts the {len(fixed)} variables in always, so it cannot be {size}; raise it."
        )
    k_max, max_iter = min(integer("k_max", k_max, 1), p), min(integer("max_iter", max_iter, 1), 2**31 - 1)
    tol = fraction("tol", tol)
    members, beta = _start(x0, p, size, fixed)
    function = Function(fun, jac, args if isinstance(args, tuple) else (args,), p)
    scale = function.calibrate(members, beta, tol)

    splicer = Splicer(Callbacks(p, function.minimize, function.gradient), len(fixed), k_max)
    splicer.start(members, beta)
    splicer.resize(size)
    settled = splicer.improve(max_iter)
    members, beta = splicer.subset()
    value, gradient = function.on_subset(beta, members)
    violation = float(np.abs(gradient).max(initial=0)) / scale
    message = "No splice improves the subset."
    if not settled:
        message = f"The subset was still changing after max_iter = {max_iter} splices."
    elif not violation <= tol:
        message = (
            f"The gradient on the support is {violation:.2g} of the first, and tol is {tol:.2g}. "
            "Check that fun is smooth and has a minimum, and that jac is its gradient."
        )
    result: Any = OptimizeResult()
    result.update(x=function.embed(members, beta), fun=value, support=np.sort(members), message=message)
    result.update(nit=splicer.iterations, nfev=function.calls, success=settled and violation <= tol)
    return result


def _positions(always: ArrayLike, p: int) -> Indices:
    return np.unique(
        [integer("Each position in always", j, 0, p - 1) for j in np.ravel(always).tolist()]
    ).astype(np.intp)


def _start(x0: ArrayLike | None, p: int, size: int, fixed: Indices) -> tuple[Indices, Floats]:
    x = np.zeros(p) if x0 is None else np.array(as_numbers(x0, "x0"), dtype=float)
    if x.shape != (p,) or not np.isfinite(x).all():
        raise ValueError(f"x0 must be a vector of p = {p:,} finite numbers; its shape is {x.shape}.")
    others = np.setdiff1d(np.flatnonzero(x), fixed)
    members = np.append(fixed, others[np.argsort(-np.abs(x[others]), kind="stable")])[:size]
    return members, x[members]
