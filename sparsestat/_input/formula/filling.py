"""Fills the gaps in a formula's variables, before its code sees them."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..._base.types import Floats, Indices, Mask
from ..assembly import NumericBlock
from ..frames import as_floats, is_numeric
from ..imputation import Imputation
from .dates import kind_of_time
from .evaluator import FIRST_COLUMN, State
from .expression import Expression
from .mentions import passed_to, tested_for_equality, with_gaps_dealt_with
from .parser import Factor
from .variable import Variable

MISSING = "(missing)"  # the level
_MAKE_FACTORS = ("C", "factor", "as_factor", "ordered", "as_ordered", "relevel", "interaction", "droplevels")
_MEDIAN = "gaps"  # in the state of code that makes numbers of labels


@dataclass(frozen=True)
class Filling:
    """What a frame's training rows showed."""

    variables: list[str]  # the numeric ones
    numbers: Imputation  # of those
    others: dict[str, Any]  # what code gets in the gaps of a column of dates or labels
    n_filled: dict[str, int]  # of the variables that are not numeric

    @classmethod
    def learn(
        cls, frame: pd.DataFrame, plain: list[str], factors: Iterable[Factor], rows: Indices, n_tables: int
    ) -> "Filling":
        """For the `plain` numeric columns, and for those of the factors of all other terms."""
        variables, others, labelled = dict.fromkeys(plain), {}, dict[str, None]()
        for factor in factors:
            filled, levelled = _columns_to_fill(factor)
            labelled |= dict.fromkeys(levelled)
            for name in filled:
                column = frame[name]
                if not kind_of_time(column) and is_numeric(column, name):
                    variables[name] = None
                    continue
                labelled[name] = None
                value = None if isinstance(factor, str) else _stand_in(column.iloc[rows], factor)
                if value is not None:
                    others[name] = value
        names = list(variables)
        matrix = NumericBlock(frame, names, set(), "data").as_matrix(len(frame))
        counts = {name: -(-int(frame[name].iloc[rows].isna().sum()) // n_tables) for name in labelled}
        numbers = Imputation.learn(matrix, names, rows, n_tables)
        return cls(names, numbers, others, {name: count for name, count in counts.items() if count})

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.variables)}

    @property
    def indicated(self) -> list[str]:
        return [self.variables[j] for j in self.numbers.indicated]

    def with_indicators(self, kept: Mask | Indices) -> "Filling":
        return replace(self, numbers=replace(self.numbers, indicated=self.numbers.indicated[kept]))

    def without_indicators(self, factors: Iterable[Factor]) -> "Filling":
        """Without those that are among the formula's own factors."""
        own = {f.columns[0] for f in factors if not isinstance(f, str) and f.code == f"is_na({FIRST_COLUMN})"}
        return self.with_indicators(np.array([name not in own for name in self.indicated], dtype=bool))

    def counts(self) -> dict[str, int]:
        return self.numbers.counts(self.variables) | self.n_filled

    def medians(self, names: list[str]) -> Floats:
        return self.numbers.medians[np.array([self._places[name] for name in names], dtype=np.intp)]

    def filled(self, factor: Factor, columns: pd.DataFrame) -> pd.DataFrame:
        """The factor's columns, without the gaps that it is not to see. They have their training types."""
        filled = dict(columns.items())
        for name in _columns_to_fill(factor)[0]:
            column = columns[name]
            if column.hasnans and name in self._places:
                numbers = pd.Series(as_floats(column), column.index).fillna(self.medians([name])[0])
                is_boolean = infer_dtype(column) == "boolean" and not isinstance(factor, str)
                filled[name] = numbers >= 0.5 if is_boolean else numbers
            elif column.hasnans and name in self.others and not isinstance(factor, str):
                is_wanted = self.others[name] != MISSING or name in tested_for_equality(factor)
                if is_wanted:
                    filled[name] = _with_value(column, self.others[name])
        return pd.DataFrame(filled, copy=False)


def empty_columns(frame: pd.DataFrame, names: list[str], rows: Indices) -> list[str]:
    """Those with no value in these rows. The first row rules out nearly all the others."""
    likely = set(frame.columns[frame.iloc[rows[0]].isna().to_numpy()]).intersection(names)
    likely_names = [name for name in names if name in likely]
    is_empty = frame[likely_names].isna().iloc[rows].all()
    return list(compress(likely_names, is_empty))


def with_level(variable: Variable, is_missing: Mask, level: Any) -> Variable:
    """A factor, with that level in those of these rows that have none."""
    if variable.values.ndim > 1 or not is_missing.any():
        return variable
    values: Any = variable.values.astype("category").reindex(range(len(is_missing)))
    return replace(variable, values=_with_value(values, level, is_missing).dropna())


def with_own_median(variable: Variable, code: Expression, columns: pd.DataFrame, state: State) -> Variable:
    """Numbers that the code makes of labels, as as.numeric(g) does, get their median where a label lacks."""
    names = [name for name in columns if name not in with_gaps_dealt_with(code)]
    if _MEDIAN not in state and len(variable.values):
        state[_MEDIAN] = {"median": np.array(np.median(variable.values, axis=0))}
    is_missing = columns[names].isna().any(axis=1).to_numpy()
    if _MEDIAN not in state or not is_missing.any():
        return variable
    values = variable.on(np.arange(len(columns)))
    values[is_missing & pd.DataFrame(values).isna().any(axis=1)] = state[_MEDIAN]["median"]
    return replace(variable, values=values.dropna(), source=None)


def needs(factor: Factor, names: Collection[str]) -> bool:
    """Whether it has no value without those columns."""
    if isinstance(factor, str):
        return factor in names
    return any(name in names for name in factor.columns) and not with_gaps_dealt_with(factor)


def _with_value(column: "pd.Series[Any]", value: Any, where: Mask | bool = True) -> "pd.Series[Any]":
    if isinstance(column.dtype, pd.CategoricalDtype) and value not in column.cat.categories:
        column = column.cat.add_categories([value])
    if not isinstance(column.dtype, pd.CategoricalDtype) and not kind_of_time(column):
        column = column.astype(object)
    return column.mask(column.isna() & where, value)


def _stand_in(column: "pd.Series[Any]", code: Expression) -> Any:
    """The lower median of values that have an order, or one more label for a comparison."""
    if kind_of_time(column) or getattr(column.dtype, "ordered", False):
        observed = column.dropna().sort_values()
        return observed.iloc[(len(observed) - 1) // 2] if len(observed) else None
    return MISSING if column.name in tested_for_equality(code) else None


def _columns_to_fill(factor: Factor) -> tuple[list[str], list[str]]:
    """Those that are filled for the code, and those of which it makes factors. The rest keep their gaps."""
    if isinstance(factor, str):
        return [factor], []
    kept, levelled = with_gaps_dealt_with(factor), passed_to(factor, _MAKE_FACTORS)
    names = [name for name in dict.fromkeys(factor.columns) if name not in kept]
    return [name for name in names if name not in levelled], [name for name in names if name in levelled]
