"""The functions that make a factor, with R's arguments. `_state` holds what one learns in training."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import ContrastsRegistry

from ..._base.messages import listing
from ..labels import as_text, number_in, positions
from .variable import FactorColumn

_MOST_INTERVALS = 10_000


def _factor(codes: Any, categories: Sequence[Any], like: Any, is_ordered: bool = False) -> FactorColumn:
    values = pd.Categorical.from_codes(codes, pd.Index(categories, tupleize_cols=False), is_ordered)
    column = FactorColumn(values, index=like.index if isinstance(like, pd.Series) else None)
    column.contrasts = ContrastsRegistry.poly if is_ordered else None
    return column


def _categorical(values: Any) -> Any:
    if np.ndim(values) != 1:
        raise ValueError("a factor is made of one column")
    return pd.Series(values).astype("category").array


def _counted_levels(values: Any) -> Any:
    """As a categorical whose categories are the levels that R would count."""
    coded = _categorical(values)
    return coded.remove_unused_categories() if getattr(values, "drops_unused", False) else coded


def C(data: Any, contrasts: Any = None, *, levels: Any = None, spans_intercept: bool = True) -> FactorColumn:
    column = _with_levels(data, levels)
    column.contrasts = getattr(data, "contrasts", None) if contrasts is None else contrasts
    column.spans_intercept = spans_intercept
    return column


def droplevels(x: Any) -> FactorColumn:
    column = C(x)
    column.drops_unused = True
    return column


def factor(
    data: Any,
    contrasts: Any = None,
    labels: Any = None,
    *,
    levels: Any = None,
    ordered: bool = False,
    spans_intercept: bool = True,
    _state: Any = None,
) -> FactorColumn:
    """R's second argument is the levels, and that of C() the contrasts, which are never a plain vector."""
    if pd.api.types.is_list_like(contrasts) and not isinstance(contrasts, dict) and np.ndim(contrasts) == 1:
        levels, contrasts = contrasts, None
    if labels is not None and levels is None:
        levels = _state.setdefault(
            "levels", _categorical(data).remove_unused_categories().categories.tolist()
        )
    column = _with_levels(data, levels, labels, bool(ordered))
    if contrasts is not None or not ordered:
        column.contrasts = getattr(data, "contrasts", None) if contrasts is None else contrasts
    column.spans_intercept, column.drops_unused = spans_intercept, levels is None
    return column


def ordered(x: Any, levels: Any = None, labels: Any = None, _state: Any = None) -> FactorColumn:
    return factor(x, labels=labels, levels=levels, ordered=True, _state=_state)


def _with_levels(data: Any, levels: Any, labels: Any = None, is_ordered: bool = False) -> FactorColumn:
    values = _categorical(data)
    if levels is None:
        column = _factor(values.codes, values.categories, data, is_ordered)
        column.unlisted = getattr(data, "unlisted", ())
        column.drops_unused = getattr(data, "drops_unused", False)
        return column
    levels = pd.Index(list(levels), tupleize_cols=False).tolist()
    labels = levels if labels is None else np.atleast_1d(labels).tolist()
    if len(labels) != len(levels):
        raise ValueError(f"it has {len(labels)} labels for the {len(levels)} levels {listing(levels)}")
    seen = values.remove_unused_categories()
    at = positions(seen.categories, levels)
    names = [value if i < 0 else labels[i] for value, i in zip(seen.categories.tolist(), at, strict=True)]
    unlisted = seen.categories[at < 0].tolist()
    if not set(labels).isdisjoint(unlisted):
        raise ValueError(f"the levels leave out {listing(unlisted)}; list them all")
    # Levels that share a label are merged.
    places = {name: i for i, name in enumerate(dict.fromkeys([*labels, *unlisted]))}
    column = _factor(np.array([*map(places.get, names), -1])[seen.codes], list(places), data, is_ordered)
    column.unlisted = unlisted
    return column


def relevel(x: Any, ref: Any, _state: Any = None) -> FactorColumn:
    values = _categorical(x)
    if "reference" not in _state:
        _state["reference"] = _reference(
            _counted_levels(x), ref, isinstance(getattr(x, "dtype", None), pd.CategoricalDtype)
        )
    levels = values.categories.tolist()
    first = np.flatnonzero(positions(values.categories, [_state["reference"]]) == 0).tolist()
    order = [*first, *(i for i in range(len(levels)) if i not in first)]
    column = _factor(np.append(np.argsort(order), -1)[values.codes], [levels[i] for i in order], x)
    column.unlisted, column.drops_unused = getattr(x, "unlisted", ()), getattr(x, "drops_unused", False)
    return column


def _reference(values: Any, ref: Any, is_factor: bool) -> Any:
    """As in R, a number counts the levels from 1, and text names one."""
    levels, used = values.categories.tolist(), values.remove_unused_categories().categories.tolist()
    counts_levels = not isinstance(ref, str | bool) and (is_factor or positions([ref], used)[0] < 0)
    if counts_levels and ref not in range(1, len(levels) + 1):
        raise ValueError(
            f"ref={ref} counts the levels, but there are {len(levels)}; to name one, put it in quotes"
        )
    at = positions([levels[int(ref) - 1] if counts_levels else ref], used)[0]
    if at < 0:
        raise ValueError(f"ref={ref!r} is not among the levels that have rows, which are {listing(used)}")
    return used[at]


def cut(
    x: Any,
    breaks: Any,
    labels: Any = None,
    include_lowest: bool = False,
    right: bool = True,
    dig_lab: int = 3,
    ordered_result: bool = False,
    _state: Any = None,
) -> Any:
    values = np.asarray(x, dtype=float)
    if np.size(breaks) == 1:
        if "breaks" not in _state:
            _state["breaks"] = _equal_breaks(values, np.ravel(breaks)[0])
        breaks = _state["breaks"]
    edges = np.sort(np.asarray(breaks, dtype=float))
    if not (np.diff(edges) > 0).all():
        raise ValueError(f"its breaks, {listing(edges.tolist())}, are not all different; ask for fewer")
    count = len(edges) - 1
    codes = np.searchsorted(edges, values, side="left" if right else "right") - 1
    if include_lowest:
        codes[values == edges[0 if right else -1]] = 0 if right else count - 1
    codes[codes == count] = -1
    if labels is False:
        return pd.Series(codes + 1, getattr(x, "index", None)).where(codes >= 0)
    names = _interval_names(edges, right, include_lowest, dig_lab) if labels is None else list(labels)
    if len(names) != count:
        raise ValueError(f"it has {len(names)} labels for {count} intervals")
    merged, distinct = pd.factorize(pd.Series(names))
    return _factor(np.append(merged, -1)[codes], distinct.tolist(), x, bool(ordered_result))


def _equal_breaks(values: Any, count: float) -> Any:
    """The outer two are moved out by a thousandth of the range, so that they hold the extremes."""
    if not 2 <= count <= _MOST_INTERVALS:
        raise ValueError(f"the number of intervals must be between 2 and {_MOST_INTERVALS:,}")
    least, greatest = np.nanmin(values), np.nanmax(values)
    if not 0 < greatest - least < np.inf:
        raise ValueError("its values are all the same, or not all finite")
    edges = np.linspace(least, greatest, int(count) + 1)
    edges[[0, -1]] += np.array([-1, 1]) * (greatest - least) / 1000
    return edges


def _interval_names(edges: Any, right: bool, include_lowest: bool, digits: int) -> list[str]:
    for precision in range(min(max(int(digits), 1), 17), 18):
        ends = [f"{edge + 0.0:.{precision}g}".replace("inf", "Inf") for edge in edges]
        if len(set(ends)) == len(ends):
            break
    opening, closing = "(]" if right else "[)"
    names = [f"{opening}{ends[i]},{ends[i + 1]}{closing}" for i in range(len(ends) - 1)]
    if include_lowest:
        end = 0 if right else -1
        names[end] = f"[{names[end][1:-1]}]"
    return names


def interaction(*columns: Any, drop: bool = False, sep: str = ".", lex_order: bool = False) -> FactorColumn:
    """The first factor varies fastest. A combination without rows is never a level, whatever `drop` is."""
    factors = list(map(_categorical, columns))
    codes = np.column_stack([values.codes for values in factors])
    slowest_first = slice(None, None, 1 if lex_order else -1)
    combinations, rows = np.unique(codes[:, slowest_first], axis=0, return_inverse=True)
    words = [list(map(r_text, values.categories.tolist())) for values in factors]
    names = [
        sep.join(word[code] for word, code in zip(words, found, strict=True)) if found.min() >= 0 else None
        for found in combinations[:, slowest_first]
    ]
    merged, distinct = pd.factorize(pd.Series(names, dtype=object))
    if len(distinct) < sum(name is not None for name in names):
        raise ValueError(f"two combinations would have the same name; pass another sep than {sep!r}")
    return _factor(merged[rows.ravel()], distinct.tolist(), columns[0])


def r_text(label: Any) -> str:
    return str(label).upper() if isinstance(label, bool | np.bool_) else as_text(label)


def as_integer(x: Any, _state: Any = None) -> Any:
    """Numbers lose their fractions, and a factor gives the positions of its levels, from 1."""
    column = pd.Series(x)
    if column.dtype.kind not in "fiub" and not _state:
        levels = _counted_levels(x if np.ndim(x) else column).categories.tolist()
        is_factor = isinstance(column.dtype, pd.CategoricalDtype)
        if is_factor or any(isinstance(level, str) and number_in(level) is None for level in levels):
            _state["levels"] = levels
    if "levels" not in _state:
        whole: Any = np.trunc(pd.to_numeric(column).astype(float))
        whole = whole.astype(np.int64) if (np.abs(whole) < 2**63).all() else whole
        return whole if np.ndim(x) else whole.iloc[0]
    at = positions(column, _state["levels"])
    if len(unseen := column[at < 0].dropna()):
        raise ValueError(f"the training data did not have the level {listing(unseen.unique().tolist())}")
    return pd.Series(at + 1, column.index).where(at >= 0)


def as_numeric(arg: Any, errors: Any = "raise", _state: Any = None) -> Any:
    """The numbers that the values spell, or else the positions of their levels."""
    if not _state:
        try:
            return pd.to_numeric(arg, errors=errors)
        except ValueError:
            # Numbers with a stray word among them are a mistake, and not a factor.
            has_numbers = any(number_in(str(label)) is not None for label in _categorical(arg).categories)
            if has_numbers and not isinstance(arg.dtype, pd.CategoricalDtype):
                raise
    return as_integer(arg, _state)
