"""Keeps identifiers from being rounded, and from being taken for variables."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

LONG = 2**53  # from here on, a float cannot tell a whole number from the next
STORED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")  # an index that had no name


def long_integers(whole: Sequence[int | None]) -> Any:
    """A column for whole numbers that are too long for floats, with None for the missing.

    Those beyond 64 bits are text if floats would merge any of them.
    """
    known = {number for number in whole if number is not None}
    for dtype, nullable in ((np.int64, pd.Int64Dtype()), (np.uint64, pd.UInt64Dtype())):
        if np.iinfo(dtype).min <= min(known) and max(known) <= np.iinfo(dtype).max:
            return pd.array(whole, dtype=nullable) if None in whole else np.array(whole, dtype)
    if len({float(str(number)) for number in known}) < len(known):
        return pd.Series([np.nan if number is None else str(number) for number in whole]).array
    return np.array([np.nan if number is None else float(str(number)) for number in whole])


def has_long(numbers: Any) -> bool:
    return bool((np.abs(numbers) >= LONG).any())


def with_stored_index(frame: pd.DataFrame, marked: Collection[object] = ()) -> pd.DataFrame:
    """The columns in which Arrow stores a pandas index become the index again, as do the `marked` ones."""
    stored = [name for name in frame.columns if name in marked or STORED_INDEX.fullmatch(str(name))]
    if not stored:
        return frame
    names = [None if STORED_INDEX.fullmatch(name) else name for name in stored]
    return frame.set_index(stored).rename_axis(names)
