"""How well a path of graphs recovers a known one."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, issparse, triu

from .._base.types import Floats
from .._input.matrices import as_numbers
from .graph_path import Sparse


def edge_set(matrix: Any, name: str, d: int | None = None) -> Sparse:
    """Ones above the diagonal, where either entry of a pair is not zero."""
    given: Any = matrix if issparse(matrix) else np.atleast_2d(as_numbers(matrix, name))
    values: Any = csr_array(given.astype(float))
    d = values.shape[0] if d is None else d
    if values.shape != (d, d) or np.isnan(values.data).any():
        raise ValueError(
            f"{name} must be a {d:,} x {d:,} matrix with no missing values; its shape is {values.shape}."
        )
    either: Any = triu(abs(values) + abs(values.T), 1)
    return csr_array((either != 0).astype(float))


def recovery(graphs: Sequence[Sparse], truth: Sparse) -> pd.DataFrame:
    """For each edge set, the shares of true and of absent edges that it has, and its F1 score."""
    d, real = truth.shape[0], truth.nnz
    absent = d * (d - 1) // 2 - real
    if real == 0 or absent == 0:
        raise ValueError("The true graph must have some edges and lack some, or its rates are undefined.")
    found, hits = np.array([[graph.nnz, graph.multiply(truth).sum()] for graph in graphs]).T
    return pd.DataFrame({"tpr": hits / real, "fpr": (found - hits) / absent, "f1": 2 * hits / (found + real)})


def curve(rates: pd.DataFrame) -> tuple[Floats, Floats, float]:
    """The points from (0, 0) to (1, 1), and the area under them."""
    ordered = rates.sort_values(["fpr", "tpr"])
    x, y = (np.concatenate([[0], ordered[name], [1]]) for name in ("fpr", "tpr"))
    return x, y, float(np.diff(x) @ (y[1:] + y[:-1]) / 2)
