"""Reads Parquet files."""

import pandas as pd

from .._base.extras import require
from .content import require_shape
from .identifiers import has_long, long_integers, with_stored_index
from .request import ReadRequest


def read_parquet(content: bytes, request: ReadRequest) -> pd.DataFrame:
    request.allow_only([], "a Parquet file")
    arrow = require("pyarrow", "parquet", "Reading Parquet")
    parquet = require("pyarrow.parquet", "parquet", "Reading Parquet")
    try:
        file = parquet.ParquetFile(arrow.BufferReader(content))
        require_shape(file.metadata.num_rows, file.metadata.num_columns)
        table = file.read()
        frame: pd.DataFrame = table.to_pandas()
        for name, column in zip(table.column_names, table.columns, strict=True):
            # Arrow turns integers into floats if any is missing.
            is_rounded = column.null_count and arrow.types.is_integer(column.type)
            if is_rounded and name in frame and has_long(column.to_numpy()):
                frame[name] = long_integers(column.to_pylist())
    # pandas' own notes in the file, if damaged, fail in the last three ways.
    except (arrow.ArrowException, OSError, AttributeError, LookupError, TypeError) as error:
        raise ValueError(f"The Parquet file is damaged ({error}). Copy or save it again.") from error
    return with_stored_index(frame)
