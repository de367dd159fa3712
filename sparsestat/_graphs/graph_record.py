"""Everything that a graph knows, as plain data that reports can read and pickle can store."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._base.types import Floats
from .correlations.repair import Repair
from .graph_path import GraphPath
from .methods.estimator import Estimator


@dataclass(frozen=True)
class GraphRecord:
    """`scores` has the path's columns for selection: `instability`, `cv_mean`, `cv_se` and the criteria."""

    estimator: Estimator
    names: list[str]
    spread: Floats
    n_obs: int
    n_dropped: int
    path: GraphPath
    scores: dict[str, Floats]
    threshold: float
    gamma: float = 0.5  # of the EBICs
    correlation: str = "pearson"
    n_ordinal: int = 0  # of the columns
    repair: Repair | None = None  # of the correlation matrix

    def edges(self, point: GraphPath) -> pd.DataFrame:
        """Strongest first."""
        upper = self.estimator.network.edge_weights(point.matrices[0])
        weights = upper.data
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
    predictability: Floats | None = None  # kept by a stored graph, which has no data to find it from
