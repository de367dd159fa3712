"""The estimate that debiasing starts from. It does not depend on the penalty that the user chose."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from .._base.types import Indices, Mask
from .._design.sample import Sample
from .._families.gaussian import GAUSSIAN
from .._families.parts import Inference
from .._methods.penalised import LASSO
from .._model.grid import Grid
from .._model.model import Model
from .._model.path import Path
from .._path.datafit import make_datafit
from .._path.lambda_path import LambdaPath

# With fewer, the unpenalised fit is too noisy to start from. Ten events is the usual rule for a likelihood.
_ROWS_PER_COLUMN, _EVENTS_PER_COLUMN = 2, 10
_LEAST_FREEDOM = 10  # that least squares must leave, to stand in for the lasso unasked
_LACK_OF_FIT = 1e-3  # the p-value below which the columns that the lasso left out are not all noise
_ROUNDS = 10  # a limit on time alone: two or three are usual


def universal_lambda(n: float, p: int) -> float:
    """The size of the largest of p chance correlations."""
    return float(np.sqrt(2 * np.log(max(p, 2)) / n))


def inference_of(model: Model) -> Inference:
    """Of a model that has passed `request.obstacle_to`."""
    assert model.family.inference is not None
    return model.family.inference


def lasso_for(model: Model) -> Model:
    """The plain lasso with the model's likelihood."""
    return model.auxiliary(LASSO, GAUSSIAN if model.family.has_dispersion else model.family, 1e-9)


def initial_fit(sample: Sample, model: Model, is_unpenalised: bool = False) -> tuple[Path, Indices]:
    """One point, and the columns (from 1) that it was fitted on.

    With plenty of rows it is the unpenalised fit of every column, and otherwise a sparse fit. Least squares
    is valid with few rows too, so it is also taken if the user's fit `is_unpenalised`, or if the effects turn
    out not to be sparse, as the intercepts of a panel's units are not.
    """
    datafit = make_datafit(sample, model)
    usable = datafit.scaling.live[1:] & np.isfinite(model.factor)
    forced, p = usable & (model.factor == 0), int(usable.sum())
    is_squares, everything = model.family.has_dispersion, np.flatnonzero(usable) + 1

    def solver(unpenalised: Mask) -> LambdaPath:
        factor = np.where(unpenalised, 0, np.where(usable, 1, np.inf))
        return LambdaPath(datafit, replace(model, factor=factor), Grid(count=1))

    # In least squares a forced column costs one row and no more. A likelihood is biased by many of them.
    given = int(forced.sum()) if is_squares else 0
    rows, candidates = sample.n - sample.n_absorbed - given, p - given
    freedom = rows - candidates - model.intercept
    is_tall = (
        rows >= _ROWS_PER_COLUMN * (candidates + 1)
        and inference_of(model).events(sample) >= _EVENTS_PER_COLUMN * p
    )
    if (is_tall or (is_squares and is_unpenalised and freedom > 0)) and len(whole := _refit(solver(usable))):
        return whole, everything
    point, held = _sparse_fit(sample, model, solver, forced, p, given + rows / 2)
    n_held, is_dense = int(held.sum()), held.sum() > given + rows / 2 and (held != forced).any()
    if is_squares and freedom >= _LEAST_FREEDOM and len(whole := _refit(solver(usable))):
        loss, left_out = model.family.loss(sample), max(p - n_held, 1)
        sparse, full = (loss.at(one.linear_predictor(sample)[:, 0])[0] for one in (point, whole))
        critical = special.fdtri(left_out, freedom, 1 - _LACK_OF_FIT)
        if is_dense or (sparse - full) / left_out > critical * full / freedom:
            return whole, everything
    if is_dense:
        raise ValueError(
            f"The response seems to depend on {n_held:,} variables or more, which is too many for "
            f"{sample.n:,} rows to give valid intervals. Use 'stability', or fewer predictors."
        )
    return point, np.flatnonzero(held) + 1


def _sparse_fit(
    sample: Sample, model: Model, solver: Callable[[Mask], LambdaPath], forced: Mask, p: int, most: float
) -> tuple[Path, Mask]:
    """The lasso at the universal lambda, refitted, and its columns.

    What it selects goes unpenalised into another round, with the noise measured afresh, until nothing more
    enters or there are over `most`.
    """
    loss, point, free = model.family.loss(sample), None, forced.copy()
    inflation = np.sqrt(sample.n / (sample.n - sample.n_absorbed))  # absorbed effects shrink the residuals
    for _ in range(_ROUNDS):
        lasso = solver(free)
        refit = _refit(lasso)
        if len(refit) == 0 and point is not None:  # they separate the classes, so they stay shrunk
            break
        point = refit.nonempty()
        scores = loss.at(point.linear_predictor(sample)[:, 0])[1]
        lam = float(inflation * np.linalg.norm(scores)) * universal_lambda(1, p)
        if lam >= lasso.null.lam_max:
            break
        point = lasso.solve_at(lam).nonempty()
        free[point.selected] = True
        if np.count_nonzero(free) > most:
            break
    assert point is not None
    return point, free


def _refit(solver: LambdaPath) -> Path:
    """The unpenalised columns alone; empty if they have no finite fit."""
    return solver.solve_at(2 * solver.null.point.lam)
