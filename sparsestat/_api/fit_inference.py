"""Runs the inference that `Fit.infer`, a summary or a plot asks for."""

import pandas as pd

from .._base.checks import make_job
from .._base.messages import warn
from .._inference.request import LEVEL, InferenceRequest, make_request, obstacle_to
from .._inference.tables import for_selection, infer, needs_a_choice
from .._regression.result import FitResult

_SLOW_TO_INFER = 1e8  # entries of the model matrix, past which intervals take minutes


def run_inference(
    result: FitResult, request: InferenceRequest, n_jobs: object = None, executor: object = None
) -> pd.DataFrame:
    if request.method == "mfdr":  # its theory is of the penalised coefficients
        result = result.unrelaxed()
    choice = result.chosen() if needs_a_choice(request) else result.choice
    earlier = result.trained("Inference").job
    own = n_jobs is not None or executor is not None
    with (make_job(n_jobs, executor, earlier.progress) if own else earlier.again()).running() as job:
        return infer(request, result.recall("Inference")[0], result.record, choice, job)


def table_for(result: FitResult, inference: object, level: float = LEVEL) -> pd.DataFrame:
    """`inference` is a method, or a table that was made earlier."""
    if not isinstance(inference, pd.DataFrame):
        return run_inference(result, make_request(result.record, inference, level))
    if "note" not in inference.attrs or not inference.index.isin(result.record.data.encoder.names).all():
        raise ValueError("A table passed as inference must be one that this fit's infer() returned.")
    return inference


def selected_rows(result: FitResult, table: pd.DataFrame) -> pd.DataFrame:
    return for_selection(table, result.record, result.chosen().point)


def intervals_if_any(result: FitResult, names: list[str]) -> pd.DataFrame | None:
    """The debiased ones, where they are valid and quick."""
    record = result.record
    if result.training is None or not names or obstacle_to("debiased", record):
        return None
    if record.data.n_obs * record.p > _SLOW_TO_INFER:
        return None
    try:
        return run_inference(result, make_request(record, "debiased", variables=names))
    except ValueError as error:
        warn(f"The plot has no intervals. {error}")
        return None
