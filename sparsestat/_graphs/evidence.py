"""How many rows stand behind a graph, if gaps or coarse columns leave its correlations with fewer than n."""

from itertools import pairwise

import numpy as np
from scipy.linalg.lapack import dpotrf

from .._base.job import checkpoint
from .._base.types import Floats, Indices
from .graph_data import Data
from .graph_path import Sparse

LEAST_VARIANCE = 1e-8  # of a node's residual; less is rounding
_RIDGE = 1e-9  # so that columns which depend on each other can be factored


def rows_behind(data: Data, correlation: Floats, matrices: list[Sparse]) -> Floats:
    """For each graph, the mean of its pairs' rows, weighted by what each edge adds to the fit."""
    if data.pair_rows is None:
        return np.full(len(matrices), float(data.n))
    return np.array([_mean_rows(data.pair_rows, correlation, matrix) for matrix in matrices])


def _mean_rows(pair_rows: Floats, correlation: Floats, matrix: Sparse) -> float:
    total = weighted = 0.0
    for node, (start, end) in enumerate(pairwise(matrix.indptr)):
        neighbours = matrix.indices[start:end]
        neighbours = np.sort(neighbours[neighbours != node])
        if len(neighbours):
            # The best observed go first, as in the factored likelihood of nested gaps (Anderson 1957).
            neighbours = neighbours[np.argsort(-pair_rows[node, neighbours], kind="stable")]
            gains = _gains(correlation, np.append(neighbours, node))
            total += gains.sum()
            weighted += gains @ pair_rows[node, neighbours]
    checkpoint()
    return float(weighted / total if total > 0 else pair_rows.mean())


def _gains(correlation: Floats, members: Indices) -> Floats:
    """How far each member in turn lowers the log of the last one's residual variance."""
    block = correlation[members[:, None], members] + _RIDGE * np.eye(len(members))
    explained = dpotrf(block, lower=True)[0][-1, :-1] ** 2
    logs = np.log(np.maximum(1 - np.cumsum(np.append(0, explained)), LEAST_VARIANCE))
    return np.asarray(logs[:-1] - logs[1:])
