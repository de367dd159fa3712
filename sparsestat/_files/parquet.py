"""Reads Parquet files."""

import pandas as pd

from .._base.extras import require
from .content import require_shape
from .request import ReadRequest


def read_parquet(content: bytes, request: ReadRequest) -> pd.DataFrame:
    request.allow_only([], "a Parquet file")
    arrow = require("pyarrow", "parquet", "Reading Parquet")
    parquet = require("pyarrow.parquet", "parquet", "Reading Parquet")
    try:
        file = parquet.ParquetFile(arrow.BufferReader(content))
        require_shape(file.metadata.num_rows, file.metadata.num_columns)
        frame: pd.DataFrame = file.read().to_pandas()
    # pandas' own notes in the file, if damaged, fail in the last three ways.
    except (arrow.ArrowException, OSError, AttributeError, LookupError, TypeError) as error:
        raise ValueError(f"The Parquet file is damaged ({error}). Copy or save it again.") from error
    return frame
