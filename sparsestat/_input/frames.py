"""Data frames, and what kind of variable each column is."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype
from scipy.sparse import issparse

from .._base.messages import listing, suggestion
from .._files.api import read
from .foreign import as_column, is_foreign_frame, to_pandas, with_plain_floats

NUMERIC_KINDS = "fiub"  # NumPy's letters for floats, integers and booleans
# Columns of Python objects that hold numbers. Integers are absent: as in statsmodels, they are levels.
REAL_OBJECTS = {"floating", "mixed-integer-float", "decimal"}
NUMERIC_OBJECTS = {*REAL_OBJECTS, "boolean", "empty"}
_TIMES = {"datetime64", "datetime", "date", "timedelta64", "timedelta", "time", "period"}


def is_table(data: object) -> bool:
    if issparse(data):  # the DOK format is a dict
        return False
    return isinstance(data, pd.DataFrame | Mapping | str | os.PathLike) or is_foreign_frame(data)


def opened(data: Any) -> Any:
    """A path as the table in its file, another library's frame as a pandas one, and the rest as it is."""
    return read(data) if isinstance(data, str | os.PathLike) else to_pandas(data)


def as_frame(data: Any, argument: str) -> pd.DataFrame:
    """A frame with distinct text column names that shares the data's memory."""
    if not is_table(data):
        raise TypeError(
            f"{argument} must be a pandas DataFrame, a Polars, Arrow or Dask frame, a dict of columns or a "
            f"file's path; got {type(data).__name__}."
        )
    data = opened(data)
    if isinstance(data, Mapping):
        data = {name: as_column(values) for name, values in data.items()}
        scalars = all(np.ndim(value) == 0 for value in data.values())
        try:
            data = pd.DataFrame([data] if scalars else data)
        except ValueError as error:
            raise ValueError(f"The columns in {argument} must be vectors of one length ({error}).") from None
    frame: pd.DataFrame = data
    if infer_dtype(frame.columns) != "string":
        frame = frame.copy(deep=False)
        frame.columns = pd.Index([str(name) for name in frame.columns])
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise ValueError(f"{argument} has more than one column named {listing(repeated)}; rename them.")
    return with_plain_floats(frame)


def locate(frame: pd.DataFrame, names: Sequence[str], argument: str) -> np.typing.NDArray[np.intp]:
    places = {name: j for j, name in enumerate(frame.columns.tolist())} if names else {}
    positions = np.array([places.get(name, -1) for name in names], dtype=np.intp)
    if (positions < 0).any():
        absent = [name for name, position in zip(names, positions, strict=True) if position < 0]
        hint = suggestion(absent[0], frame.columns.delete(positions[positions >= 0].tolist()))
        raise ValueError(f"{argument} has no column named {listing(absent)}.{hint}")
    return positions


def has_numeric_dtype(dtype: Any) -> bool:
    return dtype.kind in NUMERIC_KINDS


def is_numeric(column: "pd.Series[Any]", name: str) -> bool:
    """Whether the column is a number, rather than a factor; anything else is refused."""
    if has_numeric_dtype(column.dtype):
        return True
    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    content = infer_dtype(column, skipna=True)
    if content in _TIMES or content == "complex":
        raise TypeError(
            f"{name!r} holds {content} values, which are neither real numbers nor levels; "
            "convert it, or leave it out of the formula."
        )
    return content in NUMERIC_OBJECTS


def as_floats(values: "pd.Series[Any] | pd.DataFrame") -> np.typing.NDArray[np.float64]:
    """The values as numbers with NaN for the missing, without a copy where they already are."""
    try:
        return np.asarray(values.to_numpy(dtype=float))
    except (TypeError, ValueError):  # pandas' NA does not always convert
        return np.where(values.notna(), values.to_numpy(dtype=object), np.nan).astype(float)


def as_levels(column: "pd.Series[Any]") -> tuple[np.typing.NDArray[np.float64], list[Any]]:
    """Each row's position, or NaN, among the values that occur; and those, sorted or in category order."""
    coded = pd.Categorical(column).remove_unused_categories()
    return np.where(coded.codes < 0, np.nan, coded.codes), coded.categories.tolist()
