"""Other libraries' frames and series as pandas ones. Polars' own conversion would need pyarrow."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._files.identifiers import has_long, long_integers, with_stored_index

_FRAMES = ("DataFrame", "LazyFrame", "Table", "RecordBatch")
_CONVERSIONS = ("compute", "to_pandas", "toPandas", "_to_pandas", "df")  # Dask, cuDF, Spark, Modin and DuckDB


def _is_one_of(
    value: object, names: tuple[str, ...], libraries: tuple[str, ...] = ("polars", "pyarrow")
) -> bool:
    """By name, so that no library is imported to ask."""
    return any(
        kind.__name__ in names and kind.__module__.partition(".")[0] in libraries
        for kind in type(value).__mro__
    )


def _is_xarray(value: object) -> bool:
    return _is_one_of(value, ("DataArray",), ("xarray",))


def _is_dask_series(value: object) -> bool:
    return _is_one_of(value, ("Series",), ("dask", "dask_expr"))


def is_foreign_frame(value: Any) -> bool:
    """Anything with column names counts, so that nothing named is taken by position."""
    if isinstance(value, pd.DataFrame | pd.Series):
        return False
    if _is_xarray(value):
        return value.ndim == 2 and value.dims[1] in value.indexes and value.indexes[value.dims[1]].is_unique
    return _is_one_of(value, _FRAMES) or (hasattr(value, "columns") and getattr(value, "ndim", 2) == 2)


def row_labels(value: Any) -> "pd.Index[Any] | None":
    """None if its rows have only positions, as those of NumPy, Polars and Arrow do."""
    labels = None
    if isinstance(value, pd.Series | pd.DataFrame):
        labels = value.index
    elif _is_dask_series(value):
        labels = value.index.compute()
    elif _is_xarray(value) and value.ndim:
        labels = value.indexes.get(value.dims[0])
    return labels


def as_named_rows(value: Any, names: Callable[[], list[str]]) -> Any:
    """A row of a frame as a frame, if it has any of the names; the rest as it is."""
    row = value.to_pandas() if _is_xarray(value) and value.ndim == 1 else value
    if not isinstance(row, pd.Series) or not row.index.astype(str).isin(names()).any():
        return value
    return row.to_frame().T.infer_objects().reset_index(drop=True)


def _converted(frame: Any) -> pd.DataFrame:
    for method in _CONVERSIONS:
        if callable(getattr(frame, method, None)) and isinstance(
            table := getattr(frame, method)(), pd.DataFrame
        ):
            return table
    names, values = list(frame.columns), np.asarray(frame)
    if values.ndim != 2 or values.shape[1] != len(names):
        kind = type(frame)
        raise TypeError(f"Cannot read a {kind.__module__}.{kind.__name__}; convert it to a pandas DataFrame.")
    return pd.DataFrame(values, columns=names).infer_objects()


def _hides_nan(dtype: object) -> bool:
    """pandas does not count a NaN as missing in a column that has a null of its own."""
    return isinstance(dtype, pd.ArrowDtype | pd.Float32Dtype | pd.Float64Dtype) and dtype.kind == "f"


def with_plain_floats(frame: pd.DataFrame) -> pd.DataFrame:
    if not any(map(_hides_nan, set(frame.dtypes.tolist()))):
        return frame
    return frame.astype({name: float for name, dtype in frame.dtypes.items() if _hides_nan(dtype)})


def to_pandas(value: Any) -> Any:
    """Anything that is not a frame or a series comes back as it is."""
    if isinstance(value, pd.Series):
        return value.astype(float) if _hides_nan(value.dtype) else value
    if _is_dask_series(value):
        return to_pandas(value.compute())
    if _is_xarray(value) and value.ndim == 1:
        return value.to_pandas()
    if not _is_one_of(value, (*_FRAMES, "Series", "ChunkedArray", "Array")):
        return _converted(value) if is_foreign_frame(value) else value
    import narwhals as nw

    if _is_one_of(value, ("Array", "RecordBatch")):
        import pyarrow

        value = pyarrow.table(value) if is_foreign_frame(value) else pyarrow.chunked_array([value])
    wrapped = nw.from_native(value, allow_series=True)
    if isinstance(wrapped, nw.Series):
        return pd.Series(_values(wrapped), name=wrapped.name or None)
    frame = wrapped.collect() if isinstance(wrapped, nw.LazyFrame) else wrapped
    columns = {name: _values(column) for name, column in frame.to_dict(as_series=True).items()}
    notes = value.schema.pandas_metadata if _is_one_of(value, ("Table",)) else None
    return with_stored_index(pd.DataFrame(columns), (notes or {}).get("index_columns", ()))


def as_column(values: Any) -> Any:
    """For a frame that is made of columns. Only one that has labels of its own is aligned by them."""
    if isinstance(values, list | tuple) and infer_dtype(values) in ("integer", "integer-na"):
        whole = [None if pd.isna(number) else int(number) for number in values]
        return long_integers(whole) if has_long(np.array(whole, dtype=float)) else values
    column = to_pandas(values)
    return column.array if isinstance(column, pd.Series) and row_labels(values) is None else column


def _numbers(column: Any) -> Any:
    """Integers with a gap, and those of a decimal type, are floats unless that would round them."""
    import narwhals as nw

    is_wide = column.dtype in (nw.Decimal, nw.Int128, nw.UInt128)
    numbers = (column.cast(nw.Float64) if is_wide else column).to_numpy()
    if column.dtype.is_float() or numbers.dtype.kind != "f" or not has_long(numbers):
        return numbers
    exact = column.to_list()
    whole = [None if number is None else int(number) for number in exact]
    return long_integers(whole) if whole == exact else numbers


def _values(column: Any) -> Any:
    import narwhals as nw

    dtype = column.dtype
    if dtype == nw.Boolean and column.null_count():
        return pd.array(column.to_list(), dtype="boolean")
    if dtype.is_numeric():
        return _numbers(column)
    if dtype in (nw.Boolean, nw.Date, nw.Datetime, nw.Duration):
        return column.to_numpy()
    values = np.fromiter(column.to_list(), dtype=object, count=len(column))
    native = column.to_native()
    if dtype == nw.Enum:
        return pd.Categorical(values, native.dtype.categories.to_list(), ordered=True)
    if dtype == nw.Categorical and _is_one_of(native, ("ChunkedArray",)):
        return native.to_pandas().array
    # Polars sorts the levels of a Categorical as text, and shares their list between unrelated columns.
    return pd.Categorical(values) if dtype == nw.Categorical else values
