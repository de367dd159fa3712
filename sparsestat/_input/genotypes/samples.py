"""Matches the rows of a user's table to the samples of a .fam file."""

from typing import Any

import numpy as np
import pandas as pd

from ..._base.messages import counted, listing, warn
from ..._base.types import Indices, Mask
from ..foreign import row_labels
from ..labels import positions


def require_order(values: Any, argument: str, samples: pd.DataFrame) -> None:
    """Rows go by position, which is wrong if their labels are the samples' ids in another order.

    The index of `samples` has their lines in the file, from 0.
    """
    if isinstance(values, pd.DataFrame) and (column := _column_named(values, "IID")) is not None:
        raise ValueError(
            f"{argument} has the samples' ids in its column {column!r}. Make that its index, and keep only "
            "the columns of values."
        )
    index = row_labels(values)
    if index is None or len(index) != len(samples):
        return
    labels = index.get_level_values(-1)  # of the family and the id, if it has both
    own, found = _codes(labels, samples["id"])
    if (found == own).all() or not _are_ids(labels, found >= 0, samples):
        return
    row = int(np.argmax(found != own))
    ids = "genotypes.samples['id']" + ".astype(int)" * (labels.dtype.kind in "iuf")
    levels = f".droplevel({list(range(index.nlevels - 1))})" * (index.nlevels > 1)
    raise ValueError(
        f"{argument} is labelled by the samples' ids, but not in their order: it has "
        f"{labels.tolist()[row]!r} in the place of {samples['id'].iloc[row]!r}. Align it with "
        f"{levels}.loc[{ids}], or drop its index to match rows by position."
    )


def _are_ids(labels: "pd.Index[Any]", is_known: Mask, samples: pd.DataFrame) -> bool:
    if str(labels.name).lstrip("#").upper() == "IID":
        return True
    if np.array_equal(*_codes(labels, samples["family"])):
        return False
    if labels.dtype.kind not in "iuf":
        return bool(is_known.any())
    # Numbers may be left over from a table's row numbers, and equal some ids by chance.
    if np.array_equal(labels, np.arange(len(labels))) or np.array_equal(labels, samples.index):
        return bool(is_known.all()) and (labels.name is not None or not isinstance(labels, pd.RangeIndex))
    return bool(is_known.mean() > 0.5)


def by_id_columns(frame: pd.DataFrame, samples: pd.DataFrame) -> pd.DataFrame | None:
    """A table with PLINK's column IID, in the samples' order and without its ids. None if it has none."""
    person, family = _column_named(frame, "IID"), _column_named(frame, "FID")
    if person is None:
        person = _column_named(frame, "ID")
        if person is None or not (_codes(frame[person], samples["id"])[1] >= 0).any():
            return None
    own, found = _codes(frame[person], samples["id"])
    if family is not None and samples["id"].duplicated().any():  # an id need be unique only in its family
        own_family, found_family = _codes(frame[family], samples["family"])
        own = own + len(samples) * own_family
        found = np.where((found < 0) | (found_family < 0), -1, found + len(samples) * found_family)
    values = frame.drop(columns=[name for name in (person, family) if name is not None])
    if np.array_equal(own, found):
        return values
    if len(absent := samples["id"][~np.isin(own, found)]):
        raise ValueError(
            f"The column {person!r} of covariates lacks {counted(len(absent), 'sample')}: {listing(absent)}. "
            "Add their rows, or leave them out with genotypes[rows]."
        )
    rows = pd.Series(np.arange(len(found)), found)[found >= 0]
    if not rows.index.is_unique:
        repeated = frame[person].iloc[rows[rows.index.duplicated()].to_numpy()]
        raise ValueError(
            f"covariates has more than one row for the id {listing(repeated.tolist())}; keep one."
        )
    warn(
        f"The rows of covariates were matched to the samples by {person!r}, since they are in another order. "
        "The response is matched by position, so it must be in the order of genotypes.samples."
    )
    return values.iloc[rows.loc[pd.Index(own)].to_numpy()]


def _column_named(frame: pd.DataFrame, name: str) -> Any:
    """PLINK 2 puts # before the first name."""
    return next((column for column in frame.columns if str(column).lstrip("#").upper() == name), None)


def _codes(labels: Any, ids: "pd.Series[str]") -> tuple[Indices, Indices]:
    """A number for each id, and for each label that of the id which it spells, or -1."""
    own, distinct = pd.factorize(ids)
    return own, positions(labels, distinct.tolist())
