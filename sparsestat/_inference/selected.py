"""Widens the intervals of a table that shows only the selected variables."""

import numpy as np
import pandas as pd
from scipy import special

from .._base.messages import percentage
from .._regression.result import Result
from . import multiplicity


def for_selection(table: pd.DataFrame, result: Result) -> pd.DataFrame:
    """The rows of the model's variables, with intervals that allow for their having been selected."""
    names, attrs = pd.Index(result.data.encoder.names), dict(table.attrs)
    rows = table[table.index.isin(names[result.chosen.point.selected])].copy()
    if "lower" not in table:
        return rows
    is_forced, (k, p) = rows.index.isin(names[result.model.factor == 0]), selection_counts(result)
    # A table that the first release made lacks the `freedom`, the `widened` intervals and the `assumptions`.
    widened = attrs.get("widened", {"k": result.p, "ends": {}})
    if attrs["method"] == "split":  # its intervals are those for the model that it was made for
        k, p = widened["k"], widened.get("p", result.p)
    level = multiplicity.selection_level(attrs["level"], k, p)
    if attrs["method"] == "debiased":
        freedom = pd.Series(attrs.get("freedom", np.inf), rows.index)  # one number, or one for each name
        reach = -special.stdtrit(freedom, (1 - np.where(is_forced, attrs["level"], level)) / 2) * rows["se"]
        rows["lower"], rows["upper"] = rows["estimate"] - reach, rows["estimate"] + reach
    for name in rows.index[~is_forced].intersection(list(widened["ends"])):
        rows.loc[name, ["lower", "upper"]] = widened["ends"][name]
    note = _selection_note(attrs["level"], level, k, p, bool(is_forced.any()))
    rows.attrs = attrs | {
        "interval_level": level,
        "note": f"{note} {attrs.get('assumptions', attrs['note'])}",
    }
    return rows


def selection_counts(result: Result) -> tuple[int, int]:
    """How many variables the data selected, and from how many. It had no say over those forced in."""
    is_candidate = result.model.factor > 0
    return int(is_candidate[result.chosen.point.selected].sum()), int(is_candidate.sum())


def _selection_note(nominal: float, level: float, k: int, p: int, has_forced: bool) -> str:
    if level == nominal:
        return f"These are {100 * nominal:g}% intervals."
    note = (
        f"Intervals that are shown only for selected variables miss more often than their level says. So "
        f"those of these {k:,} out of {p:,} are widened to {percentage(level)}, at which at most "
        f"{100 * (1 - nominal):g}% of them are expected to miss (Benjamini and Yekutieli 2005)."
    )
    if has_forced:
        note += f" Variables that were forced in keep their {100 * nominal:g}% intervals."
    return note
