"""The estimators that build a precision one column at a time. Their matrices are not yet symmetric."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from .._core import clime as clime_core
from .._core.auto import Auto
from .._core.entries import Entries
from .._core.interrupt import Interrupt
from .._core.node import NodeLasso
from .._core.objective import GramObjective
from .._core.pis2ta import Pis2ta
from .._core.scaled import ScaledLeastSquares
from .._job import checkpoint, on_threads
from .._regression.model import MAX_ITER
from .._regression.programs import dantzig_program
from .._types import Floats
from .path import GraphPath

LAM_FLOOR = 1e-6  # the smallest divisor of the certificate
_ZERO_RESIDUAL = 1e-4  # its square is worked out from correlations, and has to keep half its digits
_CHUNK = 64  # the fewest nodes that are worth a solver of their own

_Chunk = tuple[Entries, Floats, int, int]


@dataclass(frozen=True)
class Settings:
    tol: float = 1e-6
    solver: str = "auto"
    n_jobs: int = 1


def lasso(correlation: Floats, lams: Floats, rooted: bool, settings: Settings) -> GraphPath:
    """Each node's slopes over its residual variance: TIGER if `rooted`, and else neighbourhood selection."""

    def solve(first: int, last: int) -> _Chunk:
        common = settings.tol, LAM_FLOOR, MAX_ITER, Interrupt(checkpoint)
        solver = (
            Pis2ta(*common, mu=0)
            if settings.solver == "pis2ta"
            else (ScaledLeastSquares if rooted else Auto)(*common)
        )
        return NodeLasso(correlation, solver, rooted, _ZERO_RESIDUAL).paths(lams, first, last)

    return _assemble(solve, len(correlation), lams, settings.n_jobs, "the residual of {} reached zero")


def clime(matrix: Floats, lams: Floats, calibrated: bool, settings: Settings) -> GraphPath:
    d, matrix = len(matrix), np.ascontiguousarray(matrix)

    def solve(first: int, last: int) -> _Chunk:
        squares, norm = GramObjective(matrix, np.zeros(d), 0), np.sqrt(np.diagonal(matrix))
        program = dantzig_program(squares, np.arange(d), norm, np.ones(d), MAX_ITER)
        return clime_core.paths(program, lams, calibrated, first, last)

    return _assemble(solve, d, lams, settings.n_jobs, "the programme for {} is infeasible without more ridge")


def _assemble(
    solve: Callable[[int, int], _Chunk], d: int, lams: Floats, n_jobs: int, failure: str
) -> GraphPath:
    count = max(min(2 * n_jobs, d // _CHUNK), 1)
    ends = np.linspace(0, d, count + 1).astype(int).tolist()

    def run(k: int) -> _Chunk:
        chunk = solve(ends[k], ends[k + 1])
        checkpoint(1 / count)
        return chunk

    entries, kkt, reached, culprits = zip(
        *on_threads([partial(run, k) for k in range(count)], n_jobs), strict=True
    )
    places, values = map(np.concatenate, zip(*(part.arrays() for part in entries), strict=True))
    end, matrices = min(reached), []
    for k in range(end):
        at = places[:, 0] == k
        matrices.append(csr_array((values[at], (places[at, 1], places[at, 2])), shape=(d, d)))
    stop = f"at lambda = {lams[end]:.4g} {failure}" if end < len(lams) else None
    return GraphPath(lams[:end], matrices, np.max(kkt, axis=0)[:end], stop, culprits[reached.index(end)])
