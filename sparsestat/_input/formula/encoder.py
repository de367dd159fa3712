"""Builds a formula's model matrix. Plain numeric columns move as one block; the rest are evaluated."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._design.storage.array import ArrayStorage
from ..._design.storage.base import Storage
from ..._memory import require_room
from ..._messages import listing
from ..._types import Floats
from ..encoder import Encoded, Encoder
from ..frames import as_floats, as_frame, has_numeric_dtype, is_table, locate
from ..gaps import Gaps
from ..matrices import as_matrix, encode_matrix
from .contrasts import Coding
from .expression import Scope, Variable, evaluate, from_column
from .parser import Factor, Formula, Term, columns_of


def _label(term: Term) -> str:
    return str(term[0]) if len(term) == 1 else ":".join(map(str, term))


def _numeric_block(frame: pd.DataFrame, names: list[str], argument: str) -> Storage:
    block: Any = frame.take(locate(frame, names, argument), axis=1)
    kinds = set(block.dtypes.tolist())
    if names and all(isinstance(kind, pd.SparseDtype) and kind.fill_value == 0 for kind in kinds):
        return as_matrix(block.sparse.to_coo(), argument)
    if not all(map(has_numeric_dtype, kinds)):
        for name, kind in zip(names, block.dtypes, strict=True):
            if not has_numeric_dtype(kind):
                _require_numbers(block[name], name)
    return ArrayStorage(as_floats(block))


def _require_numbers(values: "pd.Series[Any]", name: str) -> None:
    if pd.api.types.infer_dtype(values) != "integer" and from_column(values, name).categorical:
        raise TypeError(
            f"{name!r} must be numeric, as it was in the training data; "
            f"it has values such as {listing(values.dropna()[:2])}."
        )


@dataclass(frozen=True)
class Learned:
    """All that an encoder needs to code new rows."""

    formula: Formula
    scope: Scope
    non_numeric: set[str]  # the columns that are terms, but whose type keeps them out of the block
    state: dict[Factor, dict[str, Any]]
    coding: Coding | None


class FormulaEncoder(Encoder):
    def __init__(self, formula: Formula, scope: Scope, frame: pd.DataFrame) -> None:
        kinds = zip(frame.columns.tolist(), frame.dtypes.tolist(), strict=True)
        others = {name for name, kind in kinds if not has_numeric_dtype(kind)}
        self._adopt(Learned(formula, scope, others, {}, None))

    @classmethod
    def restored(cls, learned: Learned) -> "FormulaEncoder":
        encoder = cls.__new__(cls)
        encoder._adopt(learned)
        encoder._name_columns()
        return encoder

    def learned(self) -> Learned:
        others = {term[0] for term in self._built if len(term) == 1 and isinstance(term[0], str)}
        return Learned(self.formula, self._scope, others, self._state, self._coding)

    def _adopt(self, learned: Learned) -> None:
        self.formula, self._scope = learned.formula, learned.scope
        self._state, self._coding = learned.state, learned.coding
        self._plain: list[str] = []
        self._built: list[Term] = []
        for term in self.formula.terms:
            if len(term) == 1 and isinstance(term[0], str) and term[0] not in learned.non_numeric:
                self._plain.append(term[0])
            else:
                self._built.append(term)
        self._names: list[str] = []

    @property
    def names(self) -> list[str]:
        return self._names

    @property
    def allows_intercept(self) -> bool:
        return self.formula.intercept

    def terms(self) -> dict[str, range]:
        coded, start, spans = self._coded_names(), 0, {}
        for term in self.formula.terms:
            width = len(coded[term]) if term in coded else 1
            if term in coded:
                spans[_label(term)] = range(start, start + width)
            start += width
        return spans

    def references(self) -> dict[str, Any]:
        if self._coding is None:
            return {}
        contrasted = "\n".join(name for names in self._coding.names.values() for name in names)
        levels = self._coding.references.items()
        return {str(factor): level for factor, level in levels if f"{factor}[T." in contrasted}

    def variable(self, factor: Factor, frame: pd.DataFrame) -> Variable:
        if not isinstance(factor, str):
            return evaluate(factor, frame, self._scope, self._state.setdefault(factor, {}))
        column = frame[factor].reset_index(drop=True)
        if self._coding is not None and factor in self._coding.levels:
            return Variable(column.dropna(), categorical=True)
        return from_column(column, factor)

    def strata(self, data: Any) -> "pd.Series[str] | None":
        if not self.formula.strata:
            return None
        frame = as_frame(data, "new")
        locate(frame, [name for factor in self.formula.strata for name in columns_of(factor)], "new")
        first, *others = (
            _as_text(self.variable(factor, frame).as_given(len(frame)), str(factor))
            for factor in self.formula.strata
        )
        return first.str.cat(pd.concat(others, axis=1), sep=", ") if others else first

    def accept(self, data: Any) -> pd.DataFrame:
        return as_frame(data, "data")

    def training(self, data: Any, gaps: Gaps, scan: bool) -> Encoded:
        frame: pd.DataFrame = data
        if self._names:
            return self._encode_rows(frame, gaps, "raise", "data")
        block, variables, offset = self._read(frame, gaps, "data")
        rows, coded = gaps.complete, np.empty((0, 0))
        if len(rows) == 0:
            return Encoded(block, rows, gaps, frame.index, offset)
        rich = {f for f, variable in variables.items() if variable.categorical or variable.values.ndim > 1}
        if rich:
            # How x:g is coded depends on whether x is a term, so the engine has to see that one too.
            numeric_parts = {frozenset(term) - rich for term in self._built if not rich.isdisjoint(term)}
            terms = [t for t in self.formula.terms if not rich.isdisjoint(t) or frozenset(t) in numeric_parts]
            self._coding = Coding(terms, self.formula.intercept)
            coded = self._coding.learn(variables, rows)
        self._name_columns()
        return self._assemble(block, variables, coded, gaps, frame, offset)

    def _name_columns(self) -> None:
        names = self._coded_names()
        labels = (name for term in self.formula.terms for name in names.get(term, (_label(term),)))
        self._names = list(labels) if self._built else self._plain
        if len({"Intercept", *self._names}) <= len(self._names):
            repeated = [name for name, count in Counter(["Intercept", *self._names]).items() if count > 1]
            raise ValueError(
                f"The model would have two coefficients named {listing(repeated)}; "
                "rename that column of the data, or leave it out."
            )

    def encode(self, new: Any, unseen: str = "raise") -> Encoded:
        if not is_table(new) and not self._built and not self.formula.offsets:
            return encode_matrix(new, self._names)
        frame = as_frame(new, "new")
        return self._encode_rows(frame, Gaps(len(frame)), unseen, "new")

    def _encode_rows(self, frame: pd.DataFrame, gaps: Gaps, unseen: str, argument: str) -> Encoded:
        block, variables, offset = self._read(frame, gaps, argument)
        rows, coded = gaps.complete, np.empty((0, 0))
        if len(rows) == 0:
            return Encoded(block, rows, gaps, frame.index, offset)
        for factor, variable in variables.items():
            if variable.categorical and (self._coding is None or factor not in self._coding.levels):
                _require_numbers(pd.Series(variable.values), str(factor))
                variables[factor] = Variable(variable.values.astype(float), categorical=False)
        if self._coding is not None:
            coded = self._coding.apply(variables, rows, unseen)
        return self._assemble(block, variables, coded, gaps, frame, offset)

    def _coded_names(self) -> dict[Term, list[str]]:
        return {} if self._coding is None else self._coding.names

    def _read(
        self, frame: pd.DataFrame, gaps: Gaps, argument: str
    ) -> tuple[Storage, dict[Factor, Variable], Floats | None]:
        """The block, the other variables and the offset, with their missing rows added to `gaps`."""
        factors = dict.fromkeys(factor for term in self._built for factor in term)
        needed = (name for factor in [*factors, *self.formula.offsets] for name in columns_of(factor))
        locate(frame, list(dict.fromkeys(needed)), argument)
        block = _numeric_block(frame, self._plain, argument)
        gaps.scan_matrix(block, self._plain)
        variables = {factor: self.variable(factor, frame) for factor in factors}
        for factor, variable in variables.items():
            _add_gaps(gaps, str(factor), variable)
        offset = None
        for factor in self.formula.offsets:
            variable = self.variable(factor, frame)
            if variable.categorical or variable.values.ndim > 1:
                raise TypeError(f"The offset {str(factor)!r} must be one number per row.")
            _add_gaps(gaps, str(factor), variable)
            offset = as_floats(variable.on(np.arange(len(frame)))) + (0 if offset is None else offset)
        return block, variables, offset

    def _assemble(
        self,
        block: Storage,
        variables: dict[Factor, Variable],
        coded: Floats,
        gaps: Gaps,
        frame: pd.DataFrame,
        offset: Floats | None,
    ) -> Encoded:
        rows = gaps.complete
        if not self._built:
            return Encoded(block, rows, gaps, frame.index, offset)
        require_room(len(rows), len(self._names), "The formula")
        columns = np.empty((len(self._names), len(rows)))
        names = self._coded_names()
        numbers = {
            factor: as_floats(variable.on(rows))
            for factor, variable in variables.items()
            if not variable.categorical
        }
        start, coded_start, from_block, to_block = 0, 0, [], []
        block_position: dict[Factor, int] = {name: j for j, name in enumerate(self._plain)}
        for term in self.formula.terms:
            width = len(names[term]) if term in names else 1
            if term in names:
                columns[start : start + width] = coded[:, coded_start : coded_start + width].T
                coded_start += width
            elif len(term) == 1 and term[0] in block_position:
                from_block.append(block_position[term[0]])
                to_block.append(start)
            else:
                columns[start] = numbers[term[0]]
                for factor in term[1:]:
                    columns[start] *= numbers[factor]
            start += width
        columns[to_block] = block.to_array().T[np.array(from_block, dtype=np.intp)[:, None], rows]
        return Encoded(ArrayStorage(columns.T), np.arange(len(rows)), gaps, frame.index, offset)


def _as_text(values: Any, name: str) -> "pd.Series[str]":
    """So that 1, 1.0 and "1" are the same level."""
    if values.ndim > 1:
        raise TypeError(f"The stratum {name!r} must be one value per row.")
    codes, levels = pd.factorize(values)
    texts = [
        str(int(level) if isinstance(level, float) and level.is_integer() else level) for level in levels
    ]
    return pd.Series(np.array([*texts, None], dtype=object)[codes], dtype="string")


def _add_gaps(gaps: Gaps, name: str, variable: Variable) -> None:
    everywhere = variable.on(np.arange(len(gaps.rows)))
    if variable.categorical:
        gaps.add(name, np.asarray(everywhere.isna()))
    else:
        values = as_floats(pd.DataFrame(everywhere))
        gaps.scan(values, [name] * values.shape[1])
