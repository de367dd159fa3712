"""What a formula's encoder knows of its training data, and the values that this gives to each factor."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..absorbed import Absorbed
from ..column_types import ColumnType, as_numeric_column, type_of
from ..frames import NUMERIC_KINDS
from .contrasts import Coding
from .evaluation import evaluate, learn, reads_other_rows
from .evaluator import State
from .expression import Expression, Scope
from .filling import MISSING, Filling, with_level, with_own_median
from .parser import Factor, Formula, Term, columns_of
from .variable import Variable, as_factor, from_column


@dataclass
class Learned:
    """All that is needed to code new rows. Training fills it in."""

    formula: Formula
    scope: Scope
    non_numeric: set[str]  # the columns that are terms, but whose type keeps them out of the block
    booleans: set[str] = field(default_factory=set)  # the terms, or parts of terms, that held booleans
    types: dict[str, ColumnType] = field(default_factory=dict)  # of the columns that code or strata use
    state: dict[Factor, State] = field(default_factory=dict)
    coding: Coding | None = None
    quotes_strata: bool = False  # whether a label with a comma is quoted in the name of its stratum
    filling: Filling | None = None
    absorbed: Absorbed | None = None
    is_trained: bool = False

    def __post_init__(self) -> None:
        self.plain: list[str] = []  # the terms that are numeric columns as they stand
        self.built: list[Term] = []  # all the others
        for term in self.formula.terms:
            if len(term) == 1 and isinstance(term[0], str) and term[0] not in self.non_numeric:
                self.plain.append(term[0])
            else:
                self.built.append(term)
        self.factors: list[Factor] = list(dict.fromkeys(chain.from_iterable(self.built)))
        self.non_numeric = self.non_numeric.intersection(term[0] for term in self.built if len(term) == 1)

    @classmethod
    def from_types(cls, formula: Formula, scope: Scope, frame: pd.DataFrame) -> "Learned":
        """As much as the types of the frame's columns show."""
        kinds = np.array([dtype.kind for dtype in frame.dtypes.tolist()])
        others = set(frame.columns[~np.isin(kinds, list(NUMERIC_KINDS))].tolist())
        learned = cls(formula, scope, others)
        booleans = set(frame.columns[kinds == "b"].tolist())
        booleans.update(name for name in others if infer_dtype(frame[name]) == "boolean")
        learned.booleans = booleans.intersection([*learned.plain, *learned.factors])
        factors = [*learned.factors, *formula.offsets]
        code = [f for f in factors if not (isinstance(f, str) or f.is_plain_factor)]
        used = dict.fromkeys(chain.from_iterable(map(columns_of, [*code, *formula.strata])))
        learned.types = {name: found for name in used if (found := type_of(frame[name])) is not None}
        return learned

    def with_terms(self, terms: list[Term]) -> "Learned":
        """For some of the formula's terms."""
        return replace(self, formula=replace(self.formula, terms=terms))

    @property
    def levels(self) -> Mapping[Factor, list[Any]]:
        return {} if self.coding is None else self.coding.levels

    def with_types(self, factor: Factor, frame: pd.DataFrame) -> pd.DataFrame:
        """The factor's columns, with the types that they had in training."""
        columns, counts_ticks = {}, not isinstance(factor, str) and ".astype(" in factor.code
        for name in columns_of(factor):
            column, trained = frame[name].reset_index(drop=True), self.types.get(name)
            columns[name] = column if trained is None else trained.restore(column, counts_ticks)
        return pd.DataFrame(columns, copy=False)

    def variable(self, factor: Factor, frame: pd.DataFrame) -> Variable:
        """The first use of an expression is taken for its training."""
        if isinstance(factor, str):
            column = frame[factor].reset_index(drop=True)
            return as_factor(column) if factor in self.levels else from_column(column, factor)
        return self._evaluated(factor, self.with_types(factor, frame) if factor in self.state else frame)

    def _evaluated(self, code: Expression, columns: pd.DataFrame) -> Variable:
        if code in self.state:
            return evaluate(code, columns, self.scope, self.state[code])
        variable, self.state[code] = learn(code, columns, self.scope)
        return variable

    def predictor(self, factor: Factor, frame: pd.DataFrame, n_tables: int = 1) -> Variable:
        """Code that reads other rows, as a cumulative sum does, keeps to each of several tables."""
        variable = self._predictor(factor, frame)
        if n_tables == 1 or isinstance(factor, str) or not reads_other_rows(factor, self.state[factor]):
            return variable
        n, parts = len(frame) // n_tables, list[Any]()
        for start in range(0, len(frame), n):
            values = self._predictor(factor, frame[start : start + n]).values
            parts.append(values.set_axis(values.index + start))
        return replace(variable, values=pd.concat(parts), source=None)

    def _predictor(self, factor: Factor, frame: pd.DataFrame) -> Variable:
        """With its gaps filled, if the model fills them."""
        if self.filling is None:
            return self._as_trained(factor, self.variable(factor, frame))
        if isinstance(factor, str):
            variable = self._as_trained(factor, self.variable(factor, frame))
            if not variable.categorical:
                numbers = pd.DataFrame({factor: variable.on(np.arange(len(frame)))})
                return from_column(self.filling.filled(factor, numbers)[factor], factor)
            columns = frame[[factor]]
        else:
            columns = self.filling.filled(factor, self.with_types(factor, frame))
            variable = self._as_trained(factor, self._evaluated(factor, columns))
            if not variable.categorical:
                return with_own_median(variable, factor, columns, self.state[factor])
        level = MISSING
        if self.coding is not None and MISSING not in self.levels[factor]:  # it had no gaps in training
            level = self.coding.references[factor]
        return with_level(variable, columns.isna().any(axis=1).to_numpy(), level)

    def _as_trained(self, factor: Factor, variable: Variable) -> Variable:
        """A number that has come back as a label is a number again, and the other way round."""
        had_levels = factor in self.levels
        if not self.is_trained or variable.categorical == had_levels or variable.values.ndim > 1:
            return variable
        if had_levels:
            return as_factor(pd.Series(variable.values if variable.source is None else variable.source))
        numbers = as_numeric_column(pd.Series(variable.values, name=str(factor)), factor in self.booleans)
        return from_column(numbers, str(factor))
