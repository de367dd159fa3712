"""The matrices that flare and camel hand to TIGER and CLIME, and how they scale the answers."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.types import Floats, Indices
from .._graphs.graph_data import Data
from .._graphs.graph_path import GraphPath
from .._graphs.methods import nodewise


class Moments(NamedTuple):
    """W is divided by `back` on both sides. What results is the precision of the data over `unit`."""

    S: Floats
    back: Floats
    unit: Floats


@dataclass(frozen=True)
class GraphProblem:
    """`ridge` is None for R's default, which follows the number of rows."""

    data: Data
    camel: bool
    clime: bool
    standardize: bool
    correlation: bool
    ridge: float | None
    shift: float  # by which each lambda is lowered

    def as_document(self) -> dict[str, Any]:
        """For a pickle. Its keys never change."""
        data = self.data
        return {
            "values": data.values,
            "names": data.names,
            "rows": data.n,
            "is_covariance": data.is_covariance,
            "settings": [self.camel, self.clime, self.standardize, self.correlation, self.ridge, self.shift],
        }

    @classmethod
    def from_document(cls, stored: dict[str, Any]) -> "GraphProblem":
        data = Data(stored["values"], stored["names"], stored["rows"], stored["is_covariance"])
        return cls(data, *stored["settings"])

    def perturbation(self, data: Data) -> float:
        return float(data.n**-0.5) if self.ridge is None else self.ridge

    def moments(self, data: Data) -> Moments:
        n, ones, spread = data.n, np.ones(len(data.names)), np.where(data.spread > 0, data.spread, 1)
        if data.is_covariance:
            scaled = self.correlation if self.camel else self.standardize
            return Moments(
                data.correlation() if scaled else data.values,
                spread if scaled and not self.camel else ones,
                ones,
            )
        sd, shrunk = spread * np.sqrt(n / (n - 1)), (n - 1) / n
        if not self.clime:
            if not self.camel:
                return Moments(data.correlation(), sd, ones)
            return (
                Moments(data.correlation(), ones * np.sqrt(shrunk), sd)
                if self.standardize
                else Moments(data.correlation(), spread, ones)
            )
        if self.correlation or self.standardize:
            return Moments(
                data.correlation() * (shrunk if self.camel and not self.correlation else 1), ones, sd
            )
        covariance = np.array(pd.DataFrame(data.values).cov().fillna(0), order="C")
        return Moments(covariance * (shrunk if self.camel else 1), ones, ones)

    def solve(self, data: Data, lams: Floats, n_jobs: int = 1) -> tuple[GraphPath, Moments]:
        """Each W before it is scaled back, for the falling `lams`."""
        moments, settings = self.moments(data), nodewise.Settings(1e-8, n_jobs=n_jobs)
        if self.clime:
            A = moments.S + self.perturbation(data) * np.eye(len(moments.S))
            return nodewise.clime(A, lams - self.shift, self.camel, settings), moments
        # flare's columns have the mean square (n - 1) / n, which scales its lambda and its W.
        square = 1 if self.camel else (data.n - 1) / data.n
        path = nodewise.lasso(moments.S, (lams - self.shift) / np.sqrt(square), True, settings)
        for matrix in path.matrices:
            matrix.data /= square
        return path, moments

    def refit(self, lams: Floats, rows: Indices) -> tuple[GraphPath, Moments]:
        return self.solve(self.data.take(rows), lams)
