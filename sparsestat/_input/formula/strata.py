"""Names each row's stratum."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..labels import as_text


def stratum_labels(values: Any, name: str) -> "pd.Series[str]":
    """Of one of the variables in strata()."""
    if values.ndim > 1:
        raise TypeError(f"The stratum {name!r} must be one value per row.")
    codes, levels = pd.factorize(values)
    return pd.Series(np.array([*map(as_text, levels), None], dtype=object)[codes], dtype="string")


def have_commas(parts: "Sequence[pd.Series[str]]") -> bool:
    return len(parts) > 1 and any(part.str.contains(",", regex=False).any() for part in parts)


def joined(parts: "Sequence[pd.Series[str]]", quotes: bool) -> "pd.Series[str]":
    if len(parts) == 1:
        return parts[0]
    first, *others = map(_quoted, parts) if quotes else parts
    return first.str.cat(pd.concat(others, axis=1), sep=", ")


def _quoted(labels: "pd.Series[str]") -> "pd.Series[str]":
    """As in a CSV file, so that two lists of labels are never joined into the same name."""
    needs_quotes = labels.str.contains('[,"]', na=False)
    return labels.mask(needs_quotes, '"' + labels.str.replace('"', '""') + '"')
