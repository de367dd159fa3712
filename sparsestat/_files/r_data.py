"""Reads a data frame, a matrix or a vector from R's .rds and .rda files."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._extras import require
from .._messages import listing, suggestion
from .request import ReadRequest

SIGNATURE = re.compile(rb"(?:RD[XA][23]\r?\n)?(?:X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n)")


def read_r(content: bytes, request: ReadRequest) -> pd.DataFrame:
    if not content.startswith(b"RD"):
        request.allow_only(["encoding"], "an .rds file, which holds one object")
        return _as_frame(_converted(content, ".rds", request.encoding), "x")
    request.allow_only(["encoding", "name"], "an .rda file")
    objects = {str(name): value for name, value in _converted(content, ".rda", request.encoding).items()}
    name = request.name
    if name is None:
        names = [name for name, value in objects.items() if isinstance(value, pd.DataFrame)] or list(objects)
        if not names:
            raise ValueError("It holds no objects.")
        if len(names) > 1:
            raise ValueError(f"It holds the objects {listing(names)}; pick one, as in name={names[0]!r}.")
        name = names[0]
    if name not in objects:
        raise ValueError(f"It has no object {name!r}, only {listing(objects)}." + suggestion(name, objects))
    return _as_frame(objects[name], name)


def _converted(content: bytes, extension: str, encoding: str | None) -> Any:
    rdata = require("rdata", "r", "Reading R data")
    # Left alone, these would come back as plain numbers, and be fitted as such.
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _dates, "POSIXct": _moments}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of classes such as tibbles, which are read as their parents
            parsed = rdata.parser.parse_data(content, extension=extension)
            encoding = encoding or parsed.extra.encoding or "utf-8"
            return rdata.conversion.convert(parsed, classes, default_encoding=encoding)
    except Exception as error:  # the parser raises many kinds
        raise ValueError(
            f"The R data is damaged, or holds more than plain tables ({error!r}). Save the data frame alone "
            "with saveRDS() or write.csv()."
        ) from error


def _dates(days: Any, attributes: Mapping[str, Any]) -> Any:
    return _moments(days * 86_400.0, attributes)


def _moments(seconds: Any, attributes: Mapping[str, Any]) -> Any:
    return pd.to_datetime(np.ma.filled(seconds.astype(float), np.nan), unit="s").to_numpy()


def _as_frame(value: Any, name: str) -> pd.DataFrame:
    if isinstance(value, pd.DataFrame):
        frame = value
    elif isinstance(value, pd.Categorical | pd.Series) or getattr(value, "ndim", 0) == 1:
        frame = pd.DataFrame({name: value.to_pandas() if hasattr(value, "coords") else value})
    elif getattr(value, "ndim", 0) == 2:
        frame = value.to_pandas() if hasattr(value, "coords") else pd.DataFrame(value)
        if isinstance(frame.columns, pd.RangeIndex):
            frame.columns = pd.Index([f"x{j + 1}" for j in range(frame.shape[1])])
    else:
        raise ValueError("The R object is not a data frame, a matrix or a vector. Save one of those.")
    if isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(drop=True)
    columns = pd.Index([str(label) for label in frame.columns])
    return frame.set_axis(columns, axis=1).rename_axis(None).copy()
