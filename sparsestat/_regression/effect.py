"""The chosen model's predictions as one variable changes and the others stay at typical values."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.job import Job
from .._base.messages import listing
from .._base.types import Floats
from .._families.base import with_thresholds
from .._input.dataset import Dataset
from .._input.encoder import Encoder
from .._input.formula.encoder import FormulaEncoder
from .._input.formula.parser import columns_of
from .._input.frames import as_floats, as_frame
from .._input.inputs import row_vector
from .prediction import of_type, predict
from .result import Result
from .terms import term_table

_POINTS = 200  # of a curve
_MOST_LEVELS = 50  # the commonest; more cannot be read
_HELD = [0.1, 0.5, 0.9]  # the quantiles of a second variable
_FEW_VALUES = 2  # a number with no more is drawn as a factor


class Effect(NamedTuple):
    """`curves` has a row for each value, and a column for each class or each value of a second variable."""

    curves: pd.DataFrame
    observed: Floats | None  # the variable's training values, unless it is a factor
    counts: Floats | None = None  # of the rows at each of a factor's levels


def terms_to_draw(result: Result) -> list[str]:
    """The selected ones, with the most important first. Those of the same variables make one plot."""
    encoder, table, found = result.data.encoder, term_table(result), dict[frozenset[str], str]()
    starts = {term.name: term.columns[0] for term in encoder.term_list()}
    for name in table[table["selected"]].sort_values("importance", ascending=False, kind="stable").index:
        variables = frozenset(encoder.variables_behind(starts[name]))
        if len(variables) <= _most_variables(result):
            found.setdefault(variables, name)
    return list(found.values())


def effects_of(result: Result, terms: Sequence[object]) -> list[Effect]:
    """None stands for the most important term."""
    with Job().running():
        dataset = result.recall("Plotting an effect")
    kind, encoder, effects = "risk" if result.model.family.baseline else "response", result.data.encoder, []
    for term in terms:
        if term is None:
            term = (terms_to_draw(result) or encoder.names)[0]
        names = _variables(encoder, term)
        if len(names) > _most_variables(result):
            raise ValueError(
                f"That term has too many variables to draw; name one of {listing(names)} as term=."
            )
        if isinstance(encoder.base, FormulaEncoder):
            effects.append(_through_formula(result, dataset, encoder.base, names, kind))
        else:
            columns = [span[0] for span in encoder.columns_named(names, "term")]
            effects.append(_of_columns(result, dataset, columns, kind))
    return effects


def _variables(encoder: Encoder, term: object) -> list[str]:
    """The columns of the data behind a term, which may also be named by one of its coefficients."""
    if term in encoder.variables():
        return [str(term)]
    return encoder.variables_behind(encoder.columns_named([term], "term")[0][0])


def _through_formula(
    result: Result, dataset: Dataset, encoder: FormulaEncoder, names: list[str], kind: str
) -> Effect:
    data, formula = result.data, encoder.formula
    whole, at = as_frame(dataset.inputs.data, "data"), dataset.positions[dataset.counted]
    factors = [*chain.from_iterable(formula.terms), *formula.offsets]
    needed = list(dict.fromkeys(chain(*map(columns_of, factors), *formula.absorbed)))
    rows, with_levels = whole[needed].iloc[at], encoder.columns_with_levels()

    def is_factor(name: str) -> bool:
        return (
            name in with_levels or rows[name].dtype.kind not in "iuf" or rows[name].nunique() <= _FEW_VALUES
        )

    first, *others = sorted(names, key=is_factor)
    values = _levels(rows[first]) if is_factor(first) else _range(rows[first].dropna().to_numpy(float))
    typical = {name: _typical(rows[name], is_factor(name)) for name in needed}
    offset = None
    if data.offset is not False:
        offsets = row_vector(dataset.inputs.offset, "offset", len(whole), whole)[at]
        offset = np.full(len(values), np.median(offsets))

    def predicted(**held: Any) -> Any:
        columns = {
            name: pd.Series([value] * len(values), dtype=rows[name].dtype)
            for name, value in (typical | held).items()
        }
        new = pd.DataFrame(columns | {first: pd.Series(values)})
        return predict(result, new, None, None, kind, offset, "baseline")

    if others:
        second = rows[others[0]]
        held = _levels(second) if is_factor(others[0]) else second.quantile(_HELD, "nearest").unique()
        by_value = {value: predicted(**{others[0]: value}) for value in held}
        curves = pd.DataFrame(by_value).rename_axis(columns=others[0])
    else:
        curves = pd.DataFrame(predicted())
    curves.index = pd.Index(values, name=first)
    if not is_factor(first):
        return Effect(curves, rows[first].dropna().to_numpy(float))
    is_ordered = rows[first].dtype.kind != "O" or getattr(rows[first].dtype, "ordered", False)
    curves = curves if is_ordered else curves.iloc[np.argsort(-curves.iloc[:, 0], kind="stable")]
    return Effect(curves, None, as_floats(rows[first].value_counts().reindex(curves.index)))


def _most_variables(result: Result) -> int:
    """Several outputs take the curves that a second variable would."""
    return 1 if result.path.width > 1 or result.model.family.thresholds is not None else 2


def _range(values: Floats) -> Floats:
    """Half of the points follow the data, so that a curve is smooth where that is dense."""
    steps = np.linspace(0, 1, _POINTS // 2)
    return np.union1d(np.linspace(values.min(), values.max(), _POINTS // 2), np.quantile(values, steps))


def _levels(column: "pd.Series[Any]") -> "pd.Index[Any]":
    counts = column.value_counts()
    return counts[counts > 0].head(_MOST_LEVELS).index.sort_values()


def _typical(column: "pd.Series[Any]", is_factor: bool) -> Any:
    return column.value_counts().index[0] if is_factor else column.quantile(0.5, "nearest")


def _of_columns(result: Result, dataset: Dataset, named: list[int], kind: str) -> Effect:
    """Of one or two columns of a matrix."""
    point, sample, encoder = result.chosen.point, dataset.sample, result.data.encoder
    width = result.p - len(encoder.pairs)
    products = point.selected[point.selected >= width]
    pairs = encoder.pairs[products - width]
    used = np.unique(np.concatenate([point.selected[point.selected < width], named, pairs.ravel()]))
    columns, coefs = sample.columns(used), point.coefs[:, np.r_[0, used + 1, products + 1]].toarray()
    first, *others = sorted(
        used.searchsorted(named), key=lambda j: len(np.unique(columns[:, j])) <= _FEW_VALUES
    )
    values, typical = _range(columns[:, first]), np.median(columns, axis=0)

    def predicted(held: Floats) -> Any:
        rows = np.where(np.arange(len(used)) == first, values[:, None], held)
        rows = np.hstack([rows, rows[:, used.searchsorted(pairs)].prod(axis=2)])
        eta = point.by_point(np.median(sample.offset) + coefs[:, 0] + rows @ coefs[:, 1:].T)
        return of_type(kind, result, point, with_thresholds(eta, point.thresholds))[:, 0]

    index = pd.Index(values, name=encoder.names[used[first]])
    if others:
        is_second = np.arange(len(used)) == others[0]
        levels = np.unique(np.quantile(columns[:, others[0]], _HELD, method="nearest"))
        by_level = {level: predicted(np.where(is_second, level, typical)) for level in levels}
        curves = pd.DataFrame(by_level, index).rename_axis(columns=encoder.names[used[others[0]]])
    else:
        curve = predicted(typical)
        curves = pd.DataFrame(curve, index, result.data.predicted if curve.ndim > 1 else None)
    return Effect(curves, columns[:, first])
