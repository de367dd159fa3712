"""A graph estimator: its settings, its grid and its path."""

from dataclasses import dataclass, replace

import numpy as np

from ..._messages import warn
from ..._types import Floats
from ..graph_data import Data
from ..graph_path import GraphPath
from . import nodewise
from .glasso import glasso
from .ising import ising

CLIMES = ("clime", "calibrated_clime")
TITLES = {
    "tiger": "TIGER",
    "clime": "CLIME",
    "calibrated_clime": "Calibrated CLIME",
    "glasso": "Graphical lasso",
    "neighborhood": "Neighbourhood selection",
    "ising": "Ising",
}
_ABOVE = 1 + 1e-9  # so that rounding cannot put an edge in the first graph


@dataclass(frozen=True)
class Estimator:
    method: str
    rule: str
    ridge: float
    fields: bool
    settings: nodewise.Settings

    @property
    def is_ising(self) -> bool:
        return self.method == "ising"

    def on_one_thread(self) -> "Estimator":
        return replace(self, settings=replace(self.settings, n_jobs=1))

    def path(
        self, data: Data, grid: Floats, correlation: Floats | None = None, quiet: bool = True
    ) -> GraphPath:
        if self.is_ising:
            path, separated = ising(data.values, grid, self.fields, self.settings)
            if separated.any() and not quiet:
                warn(
                    f"From size {path.grid[separated][0]:.0f} on, some rows are predicted perfectly, "
                    "so the sizes of some couplings mean nothing. Use fewer edges, or more rows."
                )
            return path
        correlation = data.correlation() if correlation is None else correlation
        if self.method == "glasso":
            return glasso(correlation, grid, self.settings.tol)
        if self.method in CLIMES:
            matrix = correlation.copy()
            np.fill_diagonal(matrix, 1 + self.ridge)
            return nodewise.clime(matrix, grid, self.method != "clime", self.settings).symmetrized(self.rule)
        return nodewise.lasso(correlation, grid, self.method == "tiger", self.settings).symmetrized(self.rule)

    def top(self, data: Data, correlation: Floats, largest: float) -> float:
        """A lambda at which the graph is still empty, and its diagonal positive."""
        largest = max(largest, 1e-3)
        if self.method == "clime":
            return _ABOVE * largest / (1 + self.ridge + largest)
        if self.method != "calibrated_clime":
            return _ABOVE * largest
        # Every column is zero from 1 + ridge on, and some column has an edge by half of that.
        trials = (1 + self.ridge) * np.geomspace(0.9999, 0.45, 12)
        edges = replace(self, rule="or").path(data, trials, correlation).edges
        return float(trials[max(int(np.count_nonzero(np.cumsum(edges) == 0)) - 1, 0)])


def default_sizes(d: int) -> Floats:
    """Every size at first, and then steps of about 3%."""
    limit, sizes = min(d * (d - 1) // 2, 3 * d), [0]
    while sizes[-1] < limit:
        sizes.append(min(sizes[-1] + 1 + sizes[-1] // 60 * 2, limit))
    return np.array(sizes, dtype=float)
