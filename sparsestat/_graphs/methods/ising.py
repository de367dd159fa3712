"""The Ising model by splicing on the pseudo-likelihood, which is one logistic regression on all the nodes.

With spins s of -1 and 1, node j is 1 with log odds 2 (h_j + the sum over k of theta_jk s_k).
"""

import numpy as np
from scipy.sparse import csr_array

from ..._base.types import Floats, Indices, Mask
from ..._core.matrix.columns import Columns
from ..._core.matrix.ising_columns import PairColumns
from ..._design.design import Design
from ..._design.sample import Sample
from ..._design.scaling import Scaling
from ..._design.storage.array import ArrayStorage
from ..._families.binomial import BINOMIAL
from ..._methods.registry import METHODS
from ..._model.grid import Grid
from ..._model.model import Model
from ..._model.solvers.registry import SOLVERS
from ..._path.datafit import LossOnDesign
from ..graph_path import GraphPath, Sparse
from .nodewise import Settings


class IsingDesign(Design):
    """After the absent intercept come the fields and then the pairs. No column is ever stored."""

    together = 1

    def __init__(self, spins: Floats) -> None:
        n, d = spins.shape
        self.pass_cost = n * d * (d + 1)
        self._spins = np.ascontiguousarray(2 * np.vstack([spins.T, np.ones(n)]))
        fields = np.column_stack([np.arange(d), np.full(d, d)])
        self.pairs: Indices = np.vstack([[d, d], fields, np.column_stack(np.triu_indices(d, 1))])
        spread = 2 * np.sqrt((self.pairs < d).sum(axis=1) / d)
        self.scaling = Scaling(np.zeros(len(spread)), np.sign(spread), spread)

    def products(self, vectors: Floats) -> Floats:
        d, (first, second), out = len(self._spins) - 1, self.pairs.T, []
        for vector in vectors:
            by_block = np.vstack([vector.reshape(d, -1) @ self._spins.T, np.zeros(d + 1)])
            out.append(by_block[first, second] + by_block[second, first])
        return np.array(out)

    def columns(self, which: Indices) -> Columns:
        return PairColumns(self._spins, self.pairs[which])


def ising(spins: Floats, sizes: Floats, fields: bool, settings: Settings) -> tuple[GraphPath, Mask]:
    """The path, and at which sizes some node is predicted perfectly."""
    patterns, counts = np.unique(spins, axis=0, return_counts=True)
    order = np.argsort(counts, kind="stable")  # the loss is quicker on a run of equal weights
    patterns, counts = patterns[order], counts[order]
    design, d = IsingDesign(patterns), spins.shape[1]
    y = (patterns.T.ravel() + 1) / 2
    sample = Sample(
        ArrayStorage(np.empty((0, 0))),
        np.arange(len(y)),
        y,
        np.tile(counts, d).astype(float),
        np.zeros(len(y)),
    )
    model = Model(
        method=METHODS["subset"],
        family=BINOMIAL,
        solver=SOLVERS[settings.solver](),
        standardize=False,
        intercept=False,
        tol=settings.tol,
        factor=np.where(design.pairs[1:, 1] < d, 1, 0 if fields else np.inf),
    )
    solver = model.path_solver(sample, LossOnDesign(sample, model, design), Grid(sizes + d * fields))
    path = solver.extend(len(sizes))
    matrices = []
    for k in range(len(path)):
        point = path.at(k).coefs
        rows, columns = design.pairs[point.indices].T
        is_field = columns == d
        upper = csr_array(
            (point.data / (1 + is_field), (rows, np.where(is_field, rows, columns))), shape=(d, d)
        )
        matrices.append(csr_array(upper + upper.T))
    stop = None if path.stop is None else f"the rows cannot determine {sizes[len(path)]:.0f} edges"
    return GraphPath(sizes[: len(path)], matrices, path.kkt, stop), path.separated


def pseudo_deviance(spins: Floats, matrix: Sparse) -> float:
    """Minus twice the log pseudo-likelihood of a row, on average."""
    fields = matrix.diagonal()
    margins = 2 * spins * (spins @ matrix + fields * (1 - spins))
    return float(2 * (np.log1p(np.exp(-np.abs(margins))) - np.minimum(margins, 0)).sum(axis=1).mean())
