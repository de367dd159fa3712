"""Everything that a graph knows, as plain data that reports can read and pickle can store."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import triu

from .._types import Floats
from .graph_path import GraphPath
from .methods.estimator import Estimator


@dataclass(frozen=True)
class GraphRecord:
    """`scores` has the path's columns for selection: `instability`, `cv_mean`, `cv_se` or `ebic`."""

    estimator: Estimator
    names: list[str]
    spread: Floats
    n_obs: int
    n_dropped: int
    path: GraphPath
    scores: dict[str, Floats]
    threshold: float

    @property
    def path_parameter(self) -> str:
        return "size" if self.estimator.is_ising else "lam"

    def edges(self, point: GraphPath) -> pd.DataFrame:
        """Strongest first. A partial correlation is NaN beside a diagonal entry that is not positive."""
        upper, diagonal = triu(point.matrices[0], 1, format="coo"), point.matrices[0].diagonal()
        weights = upper.data
        if not self.estimator.is_ising:
            root = np.sqrt(np.where(diagonal > 0, diagonal, np.nan))
            weights = -weights / (root[upper.row] * root[upper.col])
        names, order = pd.Index(self.names), np.argsort(-np.abs(weights), kind="stable")
        return pd.DataFrame(
            {"source": names[upper.row[order]], "target": names[upper.col[order]], "weight": weights[order]}
        )


@dataclass(frozen=True)
class GraphChoice:
    """`rule` is None for a value that the user named."""

    rule: str | None
    point: GraphPath
    at_edge: bool = False
