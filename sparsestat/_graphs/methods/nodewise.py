"""The estimators that build a precision one column at a time. Their matrices are not yet symmetric."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..._base.job import checkpoint, current_job, on_threads
from ..._base.types import Floats
from ..._core.base.interrupt import Interrupt
from ..._core.base.memory import received
from ..._core.graphs import clime as clime_core
from ..._core.graphs.entries import Entries
from ..._core.graphs.nodewise import NodeLasso
from ..._core.objectives.objective import GramObjective
from ..._core.papers.pis2ta import Pis2ta
from ..._core.solvers.active_set import ActiveSetNewton
from ..._core.solvers.scaled_lasso import ScaledLeastSquares
from ..._model.solvers.base import MAX_ITER
from ..._path.programs import dantzig_program
from ..graph_path import GraphPath

LAM_FLOOR = 1e-6  # the smallest divisor of the certificate
_ZERO_RESIDUAL = 1e-4  # its square is worked out from correlations, and has to keep half its digits
_CHUNK = 64  # the fewest nodes that are worth a solver of their own
_CLUSTER_CHUNKS = 64  # an executor does not tell how many workers it has

_Chunk = tuple[Entries, Floats, int, int]


@dataclass(frozen=True)
class Settings:
    tol: float = 1e-6
    solver: str = "auto"
    n_jobs: int = 1


def lasso(correlation: Floats, lams: Floats, rooted: bool, settings: Settings) -> GraphPath:
    """Each node's slopes over its residual variance: TIGER if `rooted`, and else neighbourhood selection."""
    solve = partial(_lasso_nodes, correlation, lams, rooted, settings)
    return _assemble(solve, len(correlation), lams, settings.n_jobs, "the residual of {} reached zero")


def _lasso_nodes(
    correlation: Floats, lams: Floats, rooted: bool, settings: Settings, first: int, last: int
) -> _Chunk:
    common = settings.tol, LAM_FLOOR, MAX_ITER, Interrupt(checkpoint)
    solver = (
        Pis2ta(*common, mu=0)
        if settings.solver == "pis2ta"
        else (ScaledLeastSquares if rooted else ActiveSetNewton)(*common)
    )
    return NodeLasso(received(correlation), solver, rooted, _ZERO_RESIDUAL).paths(received(lams), first, last)


def clime(matrix: Floats, lams: Floats, calibrated: bool, settings: Settings) -> GraphPath:
    solve = partial(_clime_nodes, np.ascontiguousarray(matrix), lams, calibrated)
    failure = "the programme for {} is infeasible without more ridge"
    return _assemble(solve, len(matrix), lams, settings.n_jobs, failure)


def _clime_nodes(matrix: Floats, lams: Floats, calibrated: bool, first: int, last: int) -> _Chunk:
    d, matrix = len(matrix), received(matrix)
    squares, norm = GramObjective(matrix, np.zeros(d), 0), np.sqrt(np.diagonal(matrix))
    program = dantzig_program(squares, np.arange(d), norm, np.ones(d), MAX_ITER)
    return clime_core.paths(program, received(lams), calibrated, first, last)


def _as_arrays(solve: Callable[[int, int], _Chunk], d: int, nodes: tuple[int, int]) -> tuple[Any, ...]:
    entries, *rest = solve(*nodes)
    checkpoint((nodes[1] - nodes[0]) / d)
    return *entries.arrays(), *rest


def _assemble(
    solve: Callable[[int, int], _Chunk], d: int, lams: Floats, n_jobs: int, failure: str
) -> GraphPath:
    job, task = current_job(), partial(_as_arrays, solve, d)
    count = max(min(2 * n_jobs if job.executor is None else _CLUSTER_CHUNKS, d // _CHUNK), 1)
    blocks = list(pairwise(np.linspace(0, d, count + 1).astype(int).tolist()))
    chunks = on_threads(task, blocks, n_jobs) if job.executor is None else job.map(task, blocks, 1 / count)
    *entries, kkt, reached, culprits = zip(*chunks, strict=True)
    places, values = map(np.concatenate, entries)
    end, matrices = min(reached), []
    for k in range(end):
        at = places[:, 0] == k
        matrices.append(csr_array((values[at], (places[at, 1], places[at, 2])), shape=(d, d)))
    stop = f"at lambda = {lams[end]:.4g} {failure}" if end < len(lams) else None
    return GraphPath(lams[:end], matrices, np.max(kkt, axis=0)[:end], stop, culprits[reached.index(end)])
