"""R's checks and scalings of a regression, and the call to `fit` that solves it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from .._api.fit import fit, fit_past_zero
from .._api.fit_object import Fit
from .._base.checks import flag, integer, positive, real
from .._base.messages import counted, listing, warn
from .._base.types import Floats, Indices
from .._input.foreign import to_pandas
from .._input.matrices import as_numbers

_TOL = 1e-7
_INTERPOLATING = 1e-6  # a lambda at which LAD has become basis pursuit


@dataclass(frozen=True)
class Scaled:
    """The complete rows. Z is X centred, over its standard deviations with divisor n - 1."""

    X: Floats
    Y: Floats  # always a matrix
    Z: Floats
    mean: Floats
    sd: Floats
    names: list[str] | None  # of the columns of X, if it has distinct ones

    def in_data_units(self, b: Floats, centre: Any) -> tuple[Floats, Floats]:
        """Slopes and intercepts, for slopes on Z that have a row per variable."""
        beta = b / self.sd[:, None]
        return beta, (centre - self.mean @ beta)[None]


def scaled(X: Any, Y: Any, *, drop_missing: bool, several: bool = False) -> Scaled:
    X = to_pandas(X)
    names = [str(name) for name in X.columns] if isinstance(X, pd.DataFrame) and X.columns.is_unique else None
    X, Y = _matrix(X, "X"), _matrix(Y, "Y")
    if len(X) != len(Y):
        raise ValueError(f"X and Y must have the same rows; they have {len(X):,} and {len(Y):,}.")
    if Y.shape[1] > 1 and not several:
        raise ValueError(f"Y must be one response; it has {Y.shape[1]:,} columns. Use camel.cmr for several.")
    incomplete = np.isnan(X).any(axis=1) | np.isnan(Y).any(axis=1)
    if incomplete.any():
        rows = counted(int(incomplete.sum()), "row")
        if not drop_missing:
            raise ValueError(
                f"X or Y has missing values in {rows}; drop them, or use sparsestat.fit, which does."
            )
        warn(f"Dropped {rows} of {len(X):,} with missing values.")
        X, Y = X[~incomplete], Y[~incomplete]
    if len(X) < 2:
        raise ValueError(f"A fit needs at least 2 complete rows; got {len(X)}.")
    mean, sd = X.mean(axis=0), X.std(axis=0, ddof=1)
    constant = np.flatnonzero(np.ptp(X, axis=0) == 0).tolist()
    if constant:
        raise ValueError(
            f"Column {listing(constant)} of X (from 0) is constant; drop it, or use sparsestat.fit."
        )
    return Scaled(X, Y, (X - mean) / sd, mean, sd, names)


def _matrix(values: Any, name: str) -> Floats:
    if issparse(values):
        raise TypeError(f"{name} must be dense, as in R; sparsestat.fit takes a sparse matrix.")
    matrix = np.array(as_numbers(to_pandas(values), name), dtype=float)
    if matrix.ndim not in (1, 2) or matrix.size == 0:
        raise ValueError(
            f"{name} must be a vector or a matrix with some values; its shape is {matrix.shape}."
        )
    if np.isinf(matrix).any():
        raise ValueError(f"{name} has infinite values; correct them, or drop those rows.")
    return matrix.reshape(len(matrix), -1)


def spread_of(y: Floats) -> float:
    if np.ptp(y) == 0:
        raise ValueError("Y is constant, so it cannot be scaled and gives no grid; check the response.")
    return float(y.std(ddof=1))


def check_controls(verbose: object, **controls: object) -> None:
    flag("verbose", verbose)
    for name, value in controls.items():
        positive(name, value)


def given_grid(values: object) -> Floats:
    grid = np.array(as_numbers(values, "lambda_"), dtype=float).ravel()
    if len(grid) == 0 or not (np.isfinite(grid) & (grid > 0)).all():
        raise ValueError(f"lambda_ must have positive, finite values; got {values!r:.60}.")
    return grid


def geometric(top: float, bottom: float, nlambda: object, default: int) -> Floats:
    return np.geomspace(top, bottom, default if nlambda is None else integer("nlambda", nlambda, 1, 100_000))


def ratio_or(default: float, given: object) -> float:
    return (
        default if given is None else real("lambda_min_ratio", given, lambda r: 0 < r <= 1, "lie in (0, 1]")
    )


def solve(Z: Floats, y: Floats, lams: Floats, verbose: bool, **model: Any) -> tuple[Floats, Indices]:
    """Each lambda's coefficients, the intercept first, and its iterations, in the order given."""
    settings: dict[str, Any] = {"standardize": False, "intercept": False, "select": None, "tol": _TOL} | model
    settings["progress"] = None if verbose else False
    distinct, order = np.unique(-lams, return_inverse=True)
    if model.get("q", 1) == 1:
        coefs, iterations = _arrays(fit_past_zero(Z, y, lam=-distinct, **settings))
        return coefs[order], iterations[order]
    # No column of Z pulls as hard as 1, so the path has a first point wherever it stops.
    coefs, iterations = _arrays(fit(Z, y, lam=np.append(2 - distinct[0], -distinct), **settings))
    if len(coefs) <= len(distinct):
        # Past a zero residual, every Lq loss has the same answer: the exact fit of least norm.
        settings["q"] = 1
        exact, pivots = _arrays(fit(Z, y, lam=_INTERPOLATING, **settings))
        coefs, iterations = np.vstack([coefs, exact]), np.append(iterations, pivots)
    order = np.minimum(order + 1, len(coefs) - 1)
    return coefs[order], iterations[order]


def _arrays(path: Fit) -> tuple[Floats, Indices]:
    return np.array(path.coef_path()), path.path["iterations"].to_numpy()
