"""Polars and Arrow frames and series as pandas ones. Their own conversions would need pyarrow."""

from typing import Any

import numpy as np
import pandas as pd


def _is_one_of(value: object, names: tuple[str, ...]) -> bool:
    """By name, so that no library is imported to ask."""
    return any(
        kind.__name__ in names and kind.__module__.partition(".")[0] in ("polars", "pyarrow")
        for kind in type(value).__mro__
    )


def is_foreign_frame(value: object) -> bool:
    return _is_one_of(value, ("DataFrame", "LazyFrame", "Table", "RecordBatch"))


def to_pandas(value: Any) -> Any:
    """Anything that is not from Polars or Arrow comes back as it is."""
    if not (is_foreign_frame(value) or _is_one_of(value, ("Series", "ChunkedArray", "Array"))):
        return value
    import narwhals as nw

    if _is_one_of(value, ("Array", "RecordBatch")):
        import pyarrow

        value = pyarrow.table(value) if is_foreign_frame(value) else pyarrow.chunked_array([value])
    wrapped = nw.from_native(value, allow_series=True)
    if isinstance(wrapped, nw.Series):
        return pd.Series(_values(wrapped), name=wrapped.name or None)
    frame = wrapped.collect() if isinstance(wrapped, nw.LazyFrame) else wrapped
    return pd.DataFrame({name: _values(column) for name, column in frame.to_dict(as_series=True).items()})


def _values(column: Any) -> Any:
    import narwhals as nw

    dtype = column.dtype
    if dtype == nw.Boolean and column.null_count():
        return pd.array(column.to_list(), dtype="boolean")
    if dtype == nw.Decimal:
        return column.cast(nw.Float64).to_numpy()
    if dtype.is_numeric() or dtype in (nw.Boolean, nw.Date, nw.Datetime, nw.Duration):
        return column.to_numpy()
    values = np.fromiter(column.to_list(), dtype=object, count=len(column))
    native = column.to_native()
    if dtype == nw.Enum:
        return pd.Categorical(values, native.dtype.categories.to_list())
    if dtype == nw.Categorical and _is_one_of(native, ("ChunkedArray",)):
        return native.to_pandas().array
    # Polars sorts the levels of a Categorical as text, and shares their list between unrelated columns.
    return pd.Categorical(values) if dtype == nw.Categorical else values
