"""Rows of an approximate inverse of the columns' correlation matrix, by nodewise regression.

The square-root lasso of a column on the others picks its neighbours. The column is then projected off those
and off the initial fit's columns exactly, as in Zhang and Zhang's restricted projection. So no error in the
coefficients of either set can bias its estimate.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from .._base.job import Job, checkpoint, on_threads
from .._base.memory import has_room
from .._base.types import Floats, Indices
from .._families.registry import FAMILIES
from .._graphs.methods import nodewise
from .._methods.penalised import LASSO
from .._model.grid import Grid
from .._model.model import Model
from .._path.datafit import LossOnDesign
from .._path.lambda_path import LambdaPath
from .initial import universal_lambda
from .linearized import Linearized

_NODE_RIDGE = 1e-7  # keeps the residual of a duplicated column above the nodewise solver's floor
_RIDGE = 1e-13  # makes a singular block solvable; an aliased column's diagonal entry is then of order 1e13
_COLUMNS_PER_NODE = 100  # a node on the design costs about as much as this many columns of the Gram matrix
_NODES_PER_TASK = 16


def inverse_rows(
    local: Linearized, model: Model, usable: Indices, held: Indices, nodes: Indices, job: Job
) -> "csr_array[np.float64]":
    """A row for each node, over the design's columns. Each of the three sets of columns is ascending."""
    norm_weights = local.sample.norm_weights
    left = 1 - local.sample.n_absorbed / local.sample.n
    lam = universal_lambda(left / float(norm_weights @ norm_weights), len(usable))
    correlation: Callable[[Indices], Floats] = local.correlation
    if len(held) == len(usable):
        blocks = {held.tobytes(): list(range(len(nodes)))}
    else:
        if len(nodes) * _COLUMNS_PER_NODE >= len(usable) and has_room(len(usable), len(usable), copies=3):
            whole = local.correlation(usable)
            neighbours = _neighbours_from_gram(whole, usable, nodes, lam, job)
            correlation = partial(_block_of, whole, usable)
        else:
            neighbours = _neighbours_from_design(local, model, usable, nodes, lam, job)
        blocks = defaultdict(list)
        for k, found in enumerate(neighbours):
            blocks[np.union1d(found, held).astype(np.intp).tobytes()].append(k)
    values, rows, columns = [], [], []
    for key, members in blocks.items():
        checkpoint()
        which = np.frombuffer(key, dtype=np.intp)
        block = correlation(which) + _RIDGE * np.eye(len(which))
        values.append(np.linalg.solve(block, 1.0 * (which[:, None] == nodes[members])).T.ravel())
        rows.append(np.repeat(members, len(which)))
        columns.append(np.tile(which, len(members)))
    places = np.concatenate(rows), np.concatenate(columns)
    return csr_array((np.concatenate(values), places), shape=(len(nodes), local.sample.p + 1))


def _block_of(whole: Floats, usable: Indices, which: Indices) -> Floats:
    at = np.searchsorted(usable, which)
    return whole[at[:, None], at]


def _neighbours_from_gram(
    whole: Floats, usable: Indices, nodes: Indices, lam: float, job: Job
) -> list[Indices]:
    """For each node, itself and the columns that its lasso selects."""
    shrunk = whole * (1 - _NODE_RIDGE)
    np.fill_diagonal(shrunk, 1)
    found = nodewise.lasso(shrunk, np.array([lam]), True, nodewise.Settings(n_jobs=job.n_jobs)).matrices[0]
    found.eliminate_zeros()
    by_node = found.tocsc()
    starts = by_node.indptr
    return [usable[by_node.indices[starts[k] : starts[k + 1]]] for k in np.searchsorted(usable, nodes)]


def _neighbours_from_design(
    local: Linearized, model: Model, usable: Indices, nodes: Indices, lam: float, job: Job
) -> list[Indices]:
    """The same, without a matrix of p x p."""
    sample = replace(local.sample, offset=np.zeros(local.sample.n))
    root = replace(model.auxiliary(LASSO, FAMILIES["sqrt"], 1e-6), stops_at_zero=False)

    def solve(some: Indices) -> list[Indices]:
        design, found = sample.design(root.intercept, standardize=True), []
        for node, y in zip(some, sample.columns(some - 1).T, strict=True):
            factor = np.full(sample.p, np.inf)
            factor[usable[usable != node] - 1] = 1
            datafit = LossOnDesign(replace(sample, y=y - design.scaling.center[node]), root, design)
            point = LambdaPath(datafit, replace(root, factor=factor), Grid(count=1)).solve_at(lam)
            found.append(np.append(point.selected + 1, node))
            checkpoint(1 / len(nodes))
        return found

    parts = np.array_split(nodes, -(-len(nodes) // _NODES_PER_TASK))
    solved = on_threads(solve, parts, job.n_jobs)
    return [found for part in solved for found in part]
