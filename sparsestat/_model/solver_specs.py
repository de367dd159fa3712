"""Makes the core's solvers."""

import numpy as np

from .._core.base.interrupt import Interrupt
from .._core.objectives.objective import Objective
from .._core.papers.ilamm import Ilamm
from .._core.papers.picasso import Picasso
from .._core.papers.pis2ta import Pis2ta
from .._core.papers.psna import Psna
from .._core.penalties.group import GroupPenalty
from .._core.penalties.separable import PiecewisePenalty
from .._core.solvers.active_set import ActiveSetNewton
from .._core.solvers.base import Solver
from .._core.solvers.group_newton import GroupNewton
from .._core.solvers.prox_newton import ProximalNewton
from .._core.solvers.scaled_lasso import ScaledLeastSquares
from .._families.base import Family
from .._families.registry import GAUSSIAN, SquareRoot
from .._job import checkpoint
from .._types import Floats
from .spec import Model


def _default_solver(family: Family, has_blocks: bool) -> type[Solver]:
    if has_blocks:
        return GroupNewton
    if isinstance(family, SquareRoot):
        return ScaledLeastSquares
    return ActiveSetNewton if family == GAUSSIAN else ProximalNewton


def make_solver(model: Model, lam_floor: float, kkt_scale: float, n: int, has_blocks: bool = False) -> Solver:
    """It solves until no violation exceeds tol max(kkt_scale lambda, lam_floor)."""
    options = model.solver_options
    max_iter = min(options.get("max_newton") or model.max_iter, model.max_iter)
    common = model.tol * kkt_scale, lam_floor / kkt_scale, max_iter, Interrupt(checkpoint)
    if model.solver == "psna":
        return Psna(*common)
    if model.solver == "picasso":
        return Picasso(*common, **options, seed=model.seed)
    if model.solver == "pis2ta":
        return Pis2ta(*common, mu=(options["mu"] or 0) / np.sqrt(n))
    if model.solver == "ilamm":
        return Ilamm(*common, **options)
    return _default_solver(model.family, has_blocks)(*common)


def solve_unpenalised(
    family: Family, objective: Objective, m: int, tolerance: float, penalty: PiecewisePenalty | None = None
) -> tuple[Floats, Floats, float]:
    """The m coefficients, the scores and the loss at the objective's minimum.

    A `penalty` has factors of zero, and is there for its bounds or its blocks.
    """
    penalty = penalty or PiecewisePenalty([(0, 1, 0)], 1.0, np.zeros(m))
    solver = _default_solver(family, isinstance(penalty, GroupPenalty))(
        1.0, tolerance, 2000, Interrupt(checkpoint)
    )
    solver.attach(objective, penalty, np.empty(0, dtype=np.intp), np.zeros(m))
    coefs, scores, losses, _ = solver.run(np.zeros(1), -np.inf, m)
    return coefs[0], scores[0], float(losses[0])
