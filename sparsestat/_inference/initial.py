"""The estimate that debiasing starts from. It does not depend on the lambda that the user chose."""

from dataclasses import replace

import numpy as np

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


def initial_fit(sample: Sample, model: Model) -> tuple[Path, Indices]:
    """One point, and the columns (from 1) that it was fitted on.

    With plenty of rows it is the unpenalised fit of every column. Otherwise it is the lasso at the universal
    lambda, refitted. What it selects goes unpenalised into another round, with the noise measured afresh,
    until nothing more enters.
    """
    datafit = make_datafit(sample, model)
    usable = datafit.scaling.live[1:] & np.isfinite(model.factor)
    free, p = usable & (model.factor == 0), int(usable.sum())

    def solver(unpenalised: Mask) -> LambdaPath:
        factor = np.where(unpenalised, 0, np.where(usable, 1, np.inf))
        return LambdaPath(datafit, replace(model, factor=factor), Grid(count=1))

    if (
        sample.n >= _ROWS_PER_COLUMN * (p + 1)
        and inference_of(model).events(sample) >= _EVENTS_PER_COLUMN * p
    ):
        whole = _refit(solver(usable))
        if len(whole):
            return whole, np.flatnonzero(usable) + 1
    loss, point = model.family.loss(sample), None
    for _ in range(_ROUNDS):
        lasso = solver(free)
        refit = _refit(lasso)
        if len(refit) == 0 and point is not None:  # they separate the classes, so they stay shrunk
            break
        point = refit.nonempty()
        scores = loss.at(point.linear_predictor(sample)[:, 0])[1]
        lam = float(np.linalg.norm(scores)) * universal_lambda(1, p)
        if lam >= lasso.null.lam_max:
            break
        point = lasso.solve_at(lam).nonempty()
        free[point.selected] = True
        if 2 * np.count_nonzero(free) > sample.n:
            raise ValueError(
                f"The response seems to depend on {np.count_nonzero(free):,} variables or more, which is too "
                f"many for {sample.n:,} rows to give valid intervals. Use 'stability', or fewer predictors."
            )
    assert point is not None
    return point, np.flatnonzero(free) + 1


def _refit(solver: LambdaPath) -> Path:
    """The unpenalised columns alone; empty if they have no finite fit."""
    return solver.solve_at(2 * solver.null.point.lam)
