"""Makes the core's solvers."""

import numpy as np

from .._core.auto import Auto
from .._core.ilamm import Ilamm
from .._core.interrupt import Interrupt
from .._core.newton import ProximalNewton
from .._core.objective import Objective
from .._core.penalty import Penalty
from .._core.picasso import Picasso
from .._core.pis2ta import Pis2ta
from .._core.psna import Psna
from .._core.scaled import ScaledLeastSquares
from .._core.solver import Solver
from .._job import checkpoint
from .._types import Floats
from .families import GAUSSIAN, Family, SquareRoot
from .model import Model


def _default_solver(family: Family) -> type[Solver]:
    if isinstance(family, SquareRoot):
        return ScaledLeastSquares
    return Auto if family == GAUSSIAN else ProximalNewton


def make_solver(model: Model, lam_floor: float, n: int) -> Solver:
    options = model.solver_options
    max_iter = min(options.get("max_newton") or model.max_iter, model.max_iter)
    common = model.tol, lam_floor, max_iter, Interrupt(checkpoint)
    if model.solver == "psna":
        return Psna(*common)
    if model.solver == "picasso":
        return Picasso(*common, **options, seed=model.seed)
    if model.solver == "pis2ta":
        return Pis2ta(*common, mu=(options["mu"] or 0) / np.sqrt(n))
    if model.solver == "ilamm":
        return Ilamm(*common, **options)
    return _default_solver(model.family)(*common)


def solve_unpenalised(
    family: Family, objective: Objective, m: int, tolerance: float
) -> tuple[Floats, Floats, float]:
    """The m coefficients, the scores and the loss at the objective's minimum."""
    solver = _default_solver(family)(1.0, tolerance, 2000, Interrupt(checkpoint))
    solver.attach(objective, Penalty([(0, 1, 0)], 1.0, np.zeros(m)), np.empty(0, dtype=np.intp), np.zeros(m))
    coefs, scores, losses, _ = solver.run(np.zeros(1), -np.inf, m)
    return coefs[0], scores[0], float(losses[0])
