"""Reads the response of new rows, coded as the training response was."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.messages import listing
from .dataset import Description
from .foreign import to_pandas
from .formula.encoder import FormulaEncoder
from .formula.parser import columns_of
from .inputs import require_same_order
from .labels import positions
from .responses import READERS, Response, labels_column


def response_column(encoder: FormulaEncoder, frame: pd.DataFrame) -> Any:
    """The values of the formula's left side, or None if the frame lacks what they are made from."""
    factor = encoder.formula.response
    if factor is None or not set(columns_of(factor)) <= set(frame.columns):
        return None
    return frame[factor] if isinstance(factor, str) else encoder.values_of(factor, frame)


def new_response(given: Any, data: Description, kind: str, n: int, index: "pd.Index[Any] | None") -> Response:
    """`kind` is the family's kind of response."""
    require_same_order(given, "y", index)
    given, name = to_pandas(given), data.response_name
    if data.classes is None:
        labels = data.response_labels
        if labels and isinstance(given, pd.DataFrame) and set(labels) <= set(map(str, given.columns)):
            given = given.rename(columns=str)[labels]
        response = READERS[kind](given, name, "y", n)
        if len(response.labels or [name]) != len(labels or [name]):
            raise ValueError(f"y must have a column for each of {listing(labels or [name])}.")
        return response
    if kind == "binary" and (data.classes == (0, 1) or np.shape(given) == (n, 2)):
        response = READERS[kind](given, name, "y", n)  # which may be proportions, or counts
        if response.classes == (0, 1):
            return response
    column = labels_column(given, "y", n)
    codes = positions(column, data.classes)
    if len(unknown := column[(codes < 0) & column.notna().to_numpy()]):
        raise ValueError(
            f"The response has {listing(unknown.unique().tolist())}, which the training data lacked; its "
            f"classes were {listing(data.classes)}. Correct those rows, or leave them out."
        )
    response = Response(name, np.where(codes < 0, np.nan, codes), data.classes)
    if kind != "classes":
        return response
    indicators = codes[:, None] == np.arange(len(data.classes))
    return replace(response, values=np.where(codes[:, None] < 0, np.nan, indicators))
