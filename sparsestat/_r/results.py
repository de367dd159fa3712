"""Regression results with R's fields."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base.messages import listing, warn
from .._base.types import Floats, Indices
from .._input.foreign import as_named_rows, to_pandas
from .._input.frames import as_frame, locate
from .._input.matrices import as_numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _chosen(given: ArrayLike | None, name: str, count: int, default: int) -> Indices:
    if given is None:
        return np.arange(min(count, default))
    chosen = np.ravel(given)
    if chosen.dtype.kind not in "iu" or not ((chosen >= 0) & (chosen < count)).all():
        raise ValueError(
            f"{name} must hold integers from 0 to {count - 1}, as it counts from 0; got {given!r:.60}."
        )
    return chosen.astype(np.intp)


@dataclass(repr=False, eq=False)
class RegressionResult:
    """`ite` counts the iterations at each lambda, and `runtime` is in seconds."""

    X: Floats
    Y: Floats
    lambda_: Floats
    nlambda: int
    beta: Any
    intercept: Any
    ite: Indices
    runtime: float
    method: str
    verbose: bool

    def __repr__(self) -> str:
        grid = np.array2string(self.lambda_, precision=4)[1:-1]
        lines = [f"{self.nlambda} lambdas used:", grid, f"Method: {self.method}", *self._facts()]
        return "\n".join([*lines, f"Runtime: {self.runtime:.3g} s"])

    def _facts(self) -> list[str]:
        raise NotImplementedError

    def _curves(self) -> Floats:
        """A row per lambda."""
        return np.asarray(self.beta.T)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each coefficient against lambda, and return the axes."""
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1] if ax is None else ax
        order = np.argsort(self.lambda_)
        ax.plot(self.lambda_[order], self._curves()[order], marker=".", linewidth=1)
        ax.set(ylabel="Coefficient", title="Regularisation path")
        ax.set_xlabel("λ", usetex=False)
        if self.lambda_.min() > 0:
            ax.set_xscale("log")
        return ax


@dataclass(repr=False, eq=False)
class SingleResponse(RegressionResult):
    """`beta` is d x K and `intercept` is 1 x K."""

    q: float | str
    _names: list[str] | None = field(default=None, kw_only=True)  # of the columns of X

    def coef(self, lambda_idx: ArrayLike | None = None, beta_idx: ArrayLike | None = None) -> Floats:
        """Print and return the intercept and some slopes, a column per lambda; by default three of each."""
        at = _chosen(lambda_idx, "lambda_idx", self.nlambda, 3)
        slopes = _chosen(beta_idx, "beta_idx", len(self.beta), 3)
        values = np.vstack([self.intercept[:, at], self.beta[np.ix_(slopes, at)]])
        self._print(values, ["intercept", *(f"beta[{j}]" for j in slopes)], at)
        return values

    def predict(
        self, newdata: ArrayLike, lambda_idx: ArrayLike | None = None, Y_pred_idx: ArrayLike | None = None
    ) -> Floats:
        """Return every row's predictions, a column per lambda (by default three), and print some (five).

        If both `newdata` and X have column names, the columns are found by name.
        """
        rows, d = np.asarray(as_numbers(self._in_order(newdata), "newdata"), dtype=float), len(self.beta)
        rows = rows.reshape(-1, 1) if d == 1 and rows.ndim == 1 else np.atleast_2d(rows)
        if rows.shape[1:] != (d,):
            raise ValueError(f"newdata must have the {d:,} columns of X; its shape is {rows.shape}.")
        at = _chosen(lambda_idx, "lambda_idx", self.nlambda, 3)
        shown = _chosen(Y_pred_idx, "Y_pred_idx", len(rows), 5)
        predictions: Floats = self.intercept[:, at] + rows @ self.beta[:, at]
        self._print(predictions[shown], [f"Y[{i}]" for i in shown], at)
        return predictions

    def _in_order(self, newdata: Any) -> Any:
        new = as_named_rows(to_pandas(newdata), lambda: self._names or [])
        if self._names is None or not isinstance(new, pd.DataFrame):
            return new
        if new.columns.astype(str).isin(self._names).any():
            frame = as_frame(new, "newdata")
            return frame.iloc[:, locate(frame, self._names, "newdata")]
        if not isinstance(new.columns, pd.RangeIndex):
            warn(
                f"newdata has none of the columns {listing(self._names, 3)}, so as in R its own were taken "
                "by position. Rename them, or pass an array."
            )
        return new

    def _print(self, values: Floats, labels: list[str], at: Indices) -> None:
        table = pd.DataFrame(
            np.vstack([self.lambda_[at], values]), ["lambda", *labels], pd.Index(at, name="index")
        )
        print(table.to_string(float_format=lambda value: f"{value:.4g}"))


@dataclass(repr=False, eq=False)
class FlareSlim(SingleResponse):
    """`beta0` and `intercept0` are on the standardised scale, one for each lambda."""

    df: Indices
    beta0: list[Floats]
    intercept0: Floats
    res_sd: bool

    def _facts(self) -> list[str]:
        return [f"q: {self.q}", f"Degrees of freedom: {self.df.min()} to {self.df.max()}"]


@dataclass(repr=False, eq=False)
class CamelSlim(SingleResponse):
    """`sparsity` is the share of slopes that are not zero."""

    sparsity: Floats
    df: Indices

    def _facts(self) -> list[str]:
        return [f"q: {self.q}", f"Sparsity: {self.sparsity.min():.3g} to {self.sparsity.max():.3g}"]


@dataclass(repr=False, eq=False)
class CamelCmr(RegressionResult):
    """`beta` has a d x m matrix for each lambda, and `intercept` a vector of m."""

    sparsity: Floats

    def _facts(self) -> list[str]:
        return [f"Sparsity: {self.sparsity.min():.3g} to {self.sparsity.max():.3g}"]

    def _curves(self) -> Floats:
        return np.reshape(self.beta, (self.nlambda, -1))
