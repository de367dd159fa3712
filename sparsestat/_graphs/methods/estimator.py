"""The graph estimators: their settings, their grids and their paths."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from ..._base.checks import refuse
from ..._base.messages import warn
from ..._base.types import Floats
from ..._model.path_parameter import LAMBDA, SIZE, PathParameter
from ..graph_data import Data
from ..graph_path import GraphPath, Sparse
from ..networks import GaussianNetwork, IsingNetwork, Network
from . import nodewise
from .glasso import glasso, least_penalised_deviance
from .ising import ising

_ABOVE = 1 + 1e-9  # so that rounding cannot put an edge in the first graph
_LEAST_CORRELATION = 1e-3  # so that uncorrelated columns still get a grid of positive lambdas
_FURTHER = 5  # lambdas by which a grid goes on at a time
_LOWEST = 1e-4  # the share of its first lambda below which it does not go


class Axis(NamedTuple):
    """How a plot lays out the path."""

    label: str
    is_logarithmic: bool = False
    is_reversed: bool = False


@dataclass(frozen=True)
class Estimator(ABC):
    rule: str
    ridge: float
    fields: bool
    settings: nodewise.Settings

    method: ClassVar[str]
    title: ClassVar[str]
    network: ClassVar[Network]
    parameter: ClassVar[PathParameter]
    axis: ClassVar[Axis]
    sparser: ClassVar[str]  # what to give for a sparser graph
    denser: ClassVar[str]  # and for a grid that goes further
    grid_options: ClassVar[tuple[str, ...]] = ()  # those that shape its automatic grid
    inapplicable: ClassVar[Mapping[str, str]]  # the options that it does not take, each with the reason
    solvers: ClassVar[tuple[str, ...]] = ("auto",)
    is_symmetric: ClassVar[bool] = False  # so that it needs no `rule`
    takes_ridge: ClassVar[bool] = False  # and so a correlation matrix that is not positive definite
    has_pivotal_lambda: ClassVar[bool] = False
    square_arrays: ClassVar[int] = 5  # how many of d x d it holds at once

    def on_one_thread(self) -> "Estimator":
        return replace(self, settings=replace(self.settings, n_jobs=1))

    def refuse(self, option: str, is_given: bool) -> None:
        if option in self.inapplicable:
            refuse(option, is_given, self.inapplicable[option])

    @abstractmethod
    def summary_rows(self) -> list[tuple[str, str]]:
        """Its own settings."""

    @abstractmethod
    def grid(
        self, data: Data, correlation: Floats, largest: float, count: int, ratio: float | None
    ) -> Floats:
        """The automatic one. `largest` is the largest correlation."""

    @abstractmethod
    def further(self, grid: Floats, d: int) -> Floats:
        """The values with which an automatic grid goes on, if any."""

    @abstractmethod
    def path(
        self, data: Data, grid: Floats, correlation: Floats | None = None, quiet: bool = True
    ) -> GraphPath:
        """`correlation` is the data's, if it is at hand."""

    def top(self, data: Data, correlation: Floats, largest: float) -> float:
        """A lambda at which the graph is still empty, and its diagonal positive."""
        return _ABOVE * max(largest, _LEAST_CORRELATION)

    @property
    def least_ebic(self) -> "Callable[[Floats, Floats, float], Sparse | None] | None":
        """Any quicker way to EBIC's choice, from the correlations, the grid and an edge's charge over n."""
        return None


class _Gaussian(Estimator):
    network, parameter = GaussianNetwork(), LAMBDA
    axis = Axis("λ", is_logarithmic=True, is_reversed=True)
    sparser, denser = "a larger lam", "a smaller lambda_min_ratio or smaller values of lam"
    grid_options = ("nlambda", "lambda_min_ratio")
    inapplicable = dict.fromkeys(["size", "fields"], "except to method='ising'")

    def summary_rows(self) -> list[tuple[str, str]]:
        return [] if self.is_symmetric else [("Rule", self.rule)]

    def grid(
        self, data: Data, correlation: Floats, largest: float, count: int, ratio: float | None
    ) -> Floats:
        top = self.top(data, correlation, largest)
        if ratio is None:
            ratio = 0.1 if data.n >= len(data.names) else 0.25
        return np.geomspace(top, ratio * top, count)

    def further(self, grid: Floats, d: int) -> Floats:
        lams = grid[-1] * (grid[1] / grid[0]) ** np.arange(1, _FURTHER + 1)
        return np.asarray(lams[lams >= _LOWEST * grid[0]])

    def path(
        self, data: Data, grid: Floats, correlation: Floats | None = None, quiet: bool = True
    ) -> GraphPath:
        path = self._solve(data.correlation() if correlation is None else correlation, grid)
        return path if self.is_symmetric else path.symmetrized(self.rule)

    @abstractmethod
    def _solve(self, correlation: Floats, grid: Floats) -> GraphPath: ...


class Tiger(_Gaussian):
    method, title = "tiger", "TIGER"
    solvers, has_pivotal_lambda, square_arrays = ("auto", "pis2ta"), True, 1

    def _solve(self, correlation: Floats, grid: Floats) -> GraphPath:
        return nodewise.lasso(correlation, grid, True, self.settings)


class Neighborhood(_Gaussian):
    method, title = "neighborhood", "Neighbourhood selection"
    square_arrays = 1

    def _solve(self, correlation: Floats, grid: Floats) -> GraphPath:
        return nodewise.lasso(correlation, grid, False, self.settings)


class Clime(_Gaussian):
    method, title = "clime", "CLIME"
    takes_ridge = True
    is_calibrated: ClassVar[bool] = False

    def summary_rows(self) -> list[tuple[str, str]]:
        return [("Rule", f"{self.rule}, ridge = {self.ridge:.3g}")]

    def _solve(self, correlation: Floats, grid: Floats) -> GraphPath:
        matrix = correlation.copy()
        np.fill_diagonal(matrix, 1 + self.ridge)
        return nodewise.clime(matrix, grid, self.is_calibrated, self.settings)

    def top(self, data: Data, correlation: Floats, largest: float) -> float:
        largest = max(largest, _LEAST_CORRELATION)
        return _ABOVE * largest / (1 + self.ridge + largest)


class CalibratedClime(Clime):
    method, title = "calibrated_clime", "Calibrated CLIME"
    is_calibrated = True

    def top(self, data: Data, correlation: Floats, largest: float) -> float:
        # Every column is zero from 1 + ridge on, and some column has an edge by half of that.
        trials = (1 + self.ridge) * np.geomspace(0.9999, 0.45, 12)
        edges = replace(self, rule="or").path(data, trials, correlation).edges
        return float(trials[max(int(np.count_nonzero(np.cumsum(edges) == 0)) - 1, 0)])


class GraphicalLasso(_Gaussian):
    method, title = "glasso", "Graphical lasso"
    is_symmetric = True

    @property
    def least_ebic(self) -> "Callable[[Floats, Floats, float], Sparse | None]":
        return lambda correlation, grid, charge: least_penalised_deviance(
            correlation, grid, charge, self.settings.tol
        )

    def _solve(self, correlation: Floats, grid: Floats) -> GraphPath:
        return glasso(correlation, grid, self.settings.tol)


class Ising(Estimator):
    method, title = "ising", "Ising"
    solvers = ("auto", "scope")
    is_symmetric = True
    network, parameter = IsingNetwork(), SIZE
    axis = Axis("Edges allowed")
    sparser, denser = "a smaller size", "larger sizes"
    inapplicable: ClassVar = {
        "lam": "to method='ising', which takes size",
        "correlation": "to method='ising', which uses none",
        "covariance": "to method='ising', which needs the rows",
    }

    def summary_rows(self) -> list[tuple[str, str]]:
        return [("Fields", "yes" if self.fields else "no")]

    def grid(
        self, data: Data, correlation: Floats, largest: float, count: int, ratio: float | None
    ) -> Floats:
        d = len(data.names)
        return _default_sizes(3 * d, d)

    def further(self, grid: Floats, d: int) -> Floats:
        sizes = _default_sizes(int(1.5 * grid[-1]), d)
        return np.asarray(sizes[sizes > grid[-1]])

    def path(
        self, data: Data, grid: Floats, correlation: Floats | None = None, quiet: bool = True
    ) -> GraphPath:
        path, separated = ising(data.values, grid, self.fields, self.settings)
        if separated.any() and not quiet:
            warn(
                f"From size {path.grid[separated][0]:.0f} on, some rows are predicted perfectly, "
                "so the sizes of some couplings mean nothing. Use fewer edges, or more rows."
            )
        return path


ESTIMATORS: dict[str, type[Estimator]] = {
    kind.method: kind for kind in (Tiger, Clime, CalibratedClime, GraphicalLasso, Neighborhood, Ising)
}


def _default_sizes(most: int, d: int) -> Floats:
    """Every size at first, and then steps of about 3%."""
    limit, sizes = min(d * (d - 1) // 2, most), [0]
    while sizes[-1] < limit:
        sizes.append(min(sizes[-1] + 1 + sizes[-1] // 60 * 2, limit))
    return np.array(sizes, dtype=float)
