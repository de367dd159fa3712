"""The chosen model's predictions as one variable changes and the others stay at typical values."""

from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.job import Job
from .._base.messages import listing
from .._base.types import Floats
from .._families.base import with_thresholds
from .._input.dataset import Dataset, row_vector
from .._input.formula.encoder import FormulaEncoder
from .._input.formula.parser import columns_of
from .._input.frames import as_frame
from .prediction import of_type, predict
from .result import Result

_POINTS = 200  # of a curve
_MOST_LEVELS = 50  # the commonest; more cannot be read
_FEW_VALUES = 2  # a number with no more is drawn as a factor


class Effect(NamedTuple):
    """`curves` has a row for each value, and a column for each class or each value of a second variable."""

    curves: pd.DataFrame
    observed: Floats | None  # the variable's training values, unless it is a factor


def effect_of(result: Result, term: object) -> Effect:
    """By default of the term that has the largest standardised coefficient."""
    point = result.chosen.point
    encoder = result.data.encoder
    if term is None:
        term = encoder.names[int(np.argmax(np.abs(point.magnitudes.toarray()[0, 1:]) * result.spread))]
    with Job().running():
        dataset = result.recall("Plotting an effect")[0]
    kind = "risk" if result.model.family.baseline else "response"
    if isinstance(encoder, FormulaEncoder):
        return _through_formula(result, dataset, encoder, _variables(encoder, term), kind)
    return _of_column(result, dataset, encoder.columns_named([term], "term")[0][0], kind)


def _variables(encoder: FormulaEncoder, term: object) -> list[str]:
    """The columns of the data behind a term, which may also be named by one of its coefficients."""
    if any(term in columns_of(factor) for factor in chain.from_iterable(encoder.formula.terms)):
        return [str(term)]
    return encoder.variables_behind(encoder.columns_named([term], "term")[0][0])


def _through_formula(
    result: Result, dataset: Dataset, encoder: FormulaEncoder, names: list[str], kind: str
) -> Effect:
    data, formula = result.data, encoder.formula
    if len(names) > (1 if _has_several_outputs(result) else 2):
        raise ValueError(f"That term has too many variables to draw; name one of {listing(names)} as term=.")
    whole, at = as_frame(dataset.inputs.data, "data"), dataset.positions[dataset.counted]
    factors = [*chain.from_iterable(formula.terms), *formula.offsets]
    needed = list(dict.fromkeys(chain.from_iterable(map(columns_of, factors))))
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
        return predict(result, new, None, None, kind, offset, "raise")

    if others:
        second = rows[others[0]]
        held = (
            _levels(second) if is_factor(others[0]) else second.quantile([0.1, 0.5, 0.9], "nearest").unique()
        )
        curves = pd.DataFrame({value: predicted(**{others[0]: value}) for value in held}).rename_axis(
            columns=others[0]
        )
    else:
        curves = pd.DataFrame(predicted())
    curves.index = pd.Index(values, name=first)
    if not is_factor(first):
        return Effect(curves, rows[first].dropna().to_numpy(float))
    is_ordered = rows[first].dtype.kind != "O" or getattr(rows[first].dtype, "ordered", False)
    return Effect(curves if is_ordered else curves.iloc[np.argsort(-curves.iloc[:, 0], kind="stable")], None)


def _has_several_outputs(result: Result) -> bool:
    return result.path.width > 1 or result.model.family.thresholds is not None


def _range(values: Floats) -> Floats:
    """Half of the points follow the data, so that a curve is smooth where that is dense."""
    steps = np.linspace(0, 1, _POINTS // 2)
    return np.union1d(np.linspace(values.min(), values.max(), _POINTS // 2), np.quantile(values, steps))


def _levels(column: "pd.Series[Any]") -> "pd.Index[Any]":
    counts = column.value_counts()
    return counts[counts > 0].head(_MOST_LEVELS).index.sort_values()


def _typical(column: "pd.Series[Any]", is_factor: bool) -> Any:
    return column.value_counts().index[0] if is_factor else column.quantile(0.5, "nearest")


def _of_column(result: Result, dataset: Dataset, j: int, kind: str) -> Effect:
    """Of a matrix, whose columns are the model's own."""
    result, point, sample = result, result.chosen.point, dataset.sample
    used = np.union1d(point.selected, [j])
    columns, coefs = sample.columns(used), point.coefs[:, np.append(0, used + 1)].toarray()
    observed = columns[:, np.searchsorted(used, j)]
    values = _range(observed)
    rows = np.where(used == j, values[:, None], np.median(columns, axis=0))
    eta = point.by_point(np.median(sample.offset) + coefs[:, 0] + rows @ coefs[:, 1:].T)
    predicted = of_type(kind, result, point, with_thresholds(eta, point.thresholds))[:, 0]
    labels = result.data.predicted if predicted.ndim > 1 else None
    return Effect(
        pd.DataFrame(predicted, pd.Index(values, name=result.data.encoder.names[j]), labels), observed
    )
