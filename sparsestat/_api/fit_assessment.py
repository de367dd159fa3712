"""Finds the response of the new rows that `Fit.assess` or a plot is given."""

from typing import Any

from .._input.formula.encoder import FormulaEncoder
from .._input.frames import as_frame, is_table
from .._input.new_outcomes import response_column
from .._input.new_rows import new_rows
from .._model.path import Path
from .._regression.assessment import Scored, labelled_rows
from .._regression.result import Result


def rows_to_score(
    result: Result,
    models: Path,
    new: Any,
    y: Any,
    weights: object = None,
    offset: object = None,
    unseen: str = "raise",
) -> Scored:
    data = result.data
    if new is None:
        raise TypeError("Give new rows to score. For the training rows, see fit.out_of_fold() and fit.path.")
    new = new_rows(new, data.encoder)
    if y is None and is_table(new):
        y = _response_in(result, new)
    if y is None or isinstance(y, str):
        raise ValueError(
            f"The response {data.response_name!r} cannot be found in new. Pass its values, on that scale, "
            "as y=."
        )
    return labelled_rows(result, models, new, y, weights, offset, unseen)


def _response_in(result: Result, new: Any) -> Any:
    from .._saving.terms.response import stored_response

    data, frame = result.data, as_frame(new, "new")
    if isinstance(encoder := data.encoder.base, FormulaEncoder) and encoder.formula.response is not None:
        return response_column(encoder, frame)
    if data.formula is not None:
        return stored_response(data.response_name, frame)
    labels = [data.response_name] if data.classes else data.response_labels or [data.response_name]
    is_there = set(labels) <= set(frame.columns) and set(labels).isdisjoint(data.encoder.names)
    return frame[labels if len(labels) > 1 else labels[0]] if is_there else None
