"""Runs the inference that `Fit.infer`, a summary or a plot asks for."""

import pandas as pd

from .._base.checks import make_job
from .._base.job import Job
from .._base.messages import warn
from .._inference.request import LEVEL, InferenceRequest, make_request, obstacle_to
from .._inference.tables import infer
from .._regression import lookup
from .._regression.result import Result

_SLOW_TO_INFER = 1e8  # entries of the model matrix, past which intervals take minutes


def job_like(result: Result, purpose: str, n_jobs: object, executor: object) -> Job:
    """By default it runs where the fit did."""
    earlier = result.trained(purpose).job
    is_own = n_jobs is not None or executor is not None
    return make_job(n_jobs, executor, earlier.progress) if is_own else earlier.again()


def run_inference(
    result: Result, request: InferenceRequest, n_jobs: object = None, executor: object = None
) -> pd.DataFrame:
    if request.method == "mfdr":  # its theory is of the penalised coefficients
        result = lookup.unrelaxed(result)
    if request.method != "debiased" or request.selected:
        _ = result.chosen  # raises before any work is done
    with job_like(result, "Inference", n_jobs, executor).running() as job:
        return infer(request, result.recall("Inference"), result, job)


def table_for(result: Result, inference: object, level: float = LEVEL) -> pd.DataFrame:
    """`inference` is a method, or a table that was made earlier."""
    if not isinstance(inference, pd.DataFrame):
        return run_inference(result, make_request(result, inference, level, is_for_display=True))
    if "method" not in inference.attrs or not inference.index.isin(result.data.encoder.names).all():
        raise ValueError(
            "A table passed as inference must be one that this fit's infer() returned by variable."
        )
    return inference


def intervals_if_any(result: Result, names: list[str]) -> pd.DataFrame | None:
    """The debiased ones, where they are valid and quick."""
    if result.training is None or not names or obstacle_to("debiased", result):
        return None
    if result.data.n_obs * result.p > _SLOW_TO_INFER:
        return None
    try:
        return run_inference(result, make_request(result, "debiased", variables=names, is_for_display=True))
    except ValueError as error:
        warn(f"The plot has no intervals. {error}")
        return None
