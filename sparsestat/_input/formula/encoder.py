"""Builds a formula's model matrix. Plain numeric columns move as one block; the rest are evaluated."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..._base.messages import listing, warn
from ..._base.types import Floats, Indices, Mask
from ..._design.storage.array import ArrayStorage
from ..assembly import NumericBlock, Piece, model_matrix
from ..column_types import ColumnType, as_numeric_column, type_of
from ..encoder import Encoded, Encoder
from ..foreign import as_named_rows
from ..frames import NUMERIC_KINDS, as_floats, as_frame, is_table, locate
from ..gaps import Gaps
from ..labels import as_text
from ..matrices import encode_matrix
from .contrasts import Coding, Sparse
from .evaluation import evaluate, learn
from .evaluator import State
from .expression import Scope
from .parser import Factor, Formula, Term, columns_of
from .variable import Variable, as_factor, from_column


def _label(term: Term) -> str:
    return str(term[0]) if len(term) == 1 else ":".join(map(str, term))


@dataclass(frozen=True)
class Learned:
    """All that an encoder needs to code new rows."""

    formula: Formula
    scope: Scope
    non_numeric: set[str]  # the columns that are terms, but whose type keeps them out of the block
    state: dict[Factor, State]
    coding: Coding | None
    booleans: set[str]  # the columns that are terms or parts of terms, and held booleans
    types: dict[str, ColumnType]  # of the columns that code or strata use
    quotes_strata: bool = False  # whether a label with a comma is quoted in the name of its stratum


class FormulaEncoder(Encoder):
    def __init__(self, formula: Formula, scope: Scope, frame: pd.DataFrame) -> None:
        kinds = np.array([dtype.kind for dtype in frame.dtypes.tolist()])
        others = set(frame.columns[~np.isin(kinds, list(NUMERIC_KINDS))].tolist())
        self._adopt(Learned(formula, scope, others, {}, None, set(), {}))
        booleans = set(frame.columns[kinds == "b"].tolist())
        booleans.update(name for name in others if infer_dtype(frame[name]) == "boolean")
        if booleans:
            self._booleans = booleans.intersection([*self._plain, *self._factors])
        code = [
            f for f in [*self._factors, *formula.offsets] if not (isinstance(f, str) or f.is_plain_factor)
        ]
        used = dict.fromkeys(chain.from_iterable(map(columns_of, [*code, *formula.strata])))
        self._types = {name: found for name in used if (found := type_of(frame[name])) is not None}

    @classmethod
    def restored(cls, learned: Learned) -> "FormulaEncoder":
        encoder = cls.__new__(cls)
        encoder._adopt(learned)
        encoder._name_columns()
        return encoder

    def learned(self) -> Learned:
        others = {term[0] for term in self._built if len(term) == 1 and isinstance(term[0], str)}
        return Learned(
            self.formula,
            self._scope,
            others,
            self._state,
            self._coding,
            self._booleans,
            self._types,
            self._quotes_strata,
        )

    def _adopt(self, learned: Learned) -> None:
        self.formula, self._scope = learned.formula, learned.scope
        self._state, self._coding = learned.state, learned.coding
        self._booleans, self._types = learned.booleans, learned.types
        self._quotes_strata = learned.quotes_strata
        self._plain: list[str] = []
        self._built: list[Term] = []
        for term in self.formula.terms:
            if len(term) == 1 and isinstance(term[0], str) and term[0] not in learned.non_numeric:
                self._plain.append(term[0])
            else:
                self._built.append(term)
        self._factors: list[Factor] = list(dict.fromkeys(chain.from_iterable(self._built)))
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

    def columns_with_levels(self) -> set[str]:
        """The data's columns that are taken as factors just as they are."""
        levels = {} if self._coding is None else self._coding.levels
        return {
            columns_of(factor)[0] for factor in levels if isinstance(factor, str) or factor.is_plain_factor
        }

    def references(self) -> dict[str, Any]:
        if self._coding is None:
            return {}
        contrasted = "\n".join(name for names in self._coding.names.values() for name in names)
        levels = self._coding.references.items()
        return {str(factor): level for factor, level in levels if f"{factor}[T." in contrasted}

    def variable(self, factor: Factor, frame: pd.DataFrame) -> Variable:
        """The first use of an expression is taken for its training."""
        if not isinstance(factor, str):
            if factor in self._state:
                return evaluate(factor, self._with_types(frame, factor), self._scope, self._state[factor])
            variable, self._state[factor] = learn(factor, frame, self._scope)
            return variable
        column = frame[factor].reset_index(drop=True)
        if self._coding is not None and factor in self._coding.levels:
            return as_factor(column)
        return from_column(column, factor)

    def _with_types(self, frame: pd.DataFrame, factor: Factor) -> pd.DataFrame:
        """The factor's columns, with the types that they had in training."""
        columns, counts_ticks = {}, not isinstance(factor, str) and ".astype(" in factor.code
        for name in columns_of(factor):
            column, trained = frame[name].reset_index(drop=True), self._types.get(name)
            columns[name] = column if trained is None else trained.restore(column, counts_ticks)
        return pd.DataFrame(columns, copy=False)

    def strata(self, data: Any) -> "pd.Series[str] | None":
        if not self.formula.strata:
            return None
        frame = as_frame(data, "new")
        locate(frame, [name for factor in self.formula.strata for name in columns_of(factor)], "new")
        parts = [
            _as_text(self.variable(factor, self._with_types(frame, factor)).as_given(len(frame)), str(factor))
            for factor in self.formula.strata
        ]
        if len(parts) == 1:
            return parts[0]
        if not self._names:  # these are the training rows
            self._quotes_strata = any(part.str.contains(",", regex=False).any() for part in parts)
        first, *others = map(_quoted, parts) if self._quotes_strata else parts
        return first.str.cat(pd.concat(others, axis=1), sep=", ")

    def accept(self, data: Any) -> pd.DataFrame:
        return as_frame(data, "data")

    def training(self, data: Any, gaps: Gaps, has_weight: Mask, scan: bool) -> Encoded:
        frame: pd.DataFrame = data
        block, variables, offset = self._read(frame, gaps, ~has_weight, "data")
        rows = gaps.complete
        if self._names or len(rows) == 0:
            return self._assemble(block, variables, gaps, frame, offset, "raise")
        _warn_of_caveats(variables)
        rich = {f for f in self._factors if variables[f].categorical or variables[f].values.ndim > 1}
        if rich:
            # How x:g is coded depends on whether x is a term, so the coding has to see that one too.
            numeric_parts = {frozenset(term) - rich for term in self._built if not rich.isdisjoint(term)}
            terms = [t for t in self.formula.terms if not rich.isdisjoint(t) or frozenset(t) in numeric_parts]
            self._coding = Coding(terms, self.formula.intercept)
            self._coding.learn(variables, rows, has_weight[rows])
        return self._assemble(block, variables, gaps, frame, offset, "raise")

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

    def encode(self, new: Any, unseen: str, used: Indices) -> Encoded:
        if not self._built:
            new = as_named_rows(new, self._names)
        if not is_table(new) and not self._built and not self.formula.offsets:
            return encode_matrix(new, self._names)
        frame = as_frame(new, "new")
        gaps = Gaps(len(frame))
        block, variables, offset = self._read(frame, gaps, True, "new")
        encoded = self._assemble(block, variables, gaps, frame, offset, unseen)
        _warn_of_caveats(variables)
        return encoded

    def _coded_names(self) -> dict[Term, list[str]]:
        return {} if self._coding is None else self._coding.names

    def _read(
        self, frame: pd.DataFrame, gaps: Gaps, may_lack_exposure: Mask | bool, argument: str
    ) -> tuple[NumericBlock, dict[Factor, Variable], Floats | None]:
        """The block, the other variables and the offset, with their missing rows added to `gaps`."""
        needed = (name for factor in [*self._factors, *self.formula.offsets] for name in columns_of(factor))
        locate(frame, list(dict.fromkeys(needed)), argument)
        block = NumericBlock(frame, self._plain, self._booleans, argument)
        block.scan(gaps)
        variables = {
            factor: self._as_trained(factor, self.variable(factor, frame)) for factor in self._factors
        }
        for factor, variable in variables.items():
            _add_gaps(gaps, str(factor), variable)
        offset = None
        for factor in self.formula.offsets:
            variable = variables[factor] = self.variable(factor, frame)
            if variable.categorical or variable.values.ndim > 1:
                raise TypeError(f"The offset {str(factor)!r} must be one number per row.")
            values = as_floats(variable.on(np.arange(len(frame))))
            gaps.scan_offset(values, str(factor), may_lack_exposure)
            offset = values + (0 if offset is None else offset)
        return block, variables, offset

    def _as_trained(self, factor: Factor, variable: Variable) -> Variable:
        """A number that has come back as a label is a number again, and the other way round."""
        had_levels = self._coding is not None and factor in self._coding.levels
        if not self._names or variable.categorical == had_levels or variable.values.ndim > 1:
            return variable
        if had_levels:
            return as_factor(pd.Series(variable.values if variable.source is None else variable.source))
        numbers = as_numeric_column(pd.Series(variable.values, name=str(factor)), factor in self._booleans)
        return from_column(numbers, str(factor))

    def _assemble(
        self,
        block: NumericBlock,
        variables: dict[Factor, Variable],
        gaps: Gaps,
        frame: pd.DataFrame,
        offset: Floats | None,
        unseen: str,
    ) -> Encoded:
        rows = gaps.complete
        if len(rows) == 0:
            return Encoded(ArrayStorage(np.empty((0, len(self._names)))), rows, gaps, frame.index, offset)
        coded = {} if self._coding is None else self._coding.apply(variables, rows, unseen)
        if not self._names:
            self._name_columns()
        if not self._built and (whole := block.whole()) is not None:
            return Encoded(whole, rows, gaps, frame.index, offset)
        products = [term for term in self._built if term not in coded]
        numbers = {f: as_floats(variables[f].on(rows)) for f in set(chain.from_iterable(products))}
        counts = {factor: int(np.count_nonzero(values)) for factor, values in numbers.items()}
        n_stored = block.n_stored + sum(values.nnz for values in coded.values())
        n_stored += sum(min(counts[factor] for factor in term) for term in products)
        pieces = self._pieces(block, coded, numbers, rows)
        matrix = model_matrix(pieces, (len(rows), len(self._names)), n_stored)
        return Encoded(matrix, np.arange(len(rows)), gaps, frame.index, offset)

    def _pieces(
        self, block: NumericBlock, coded: dict[Term, Sparse], numbers: dict[Factor, Floats], rows: Indices
    ) -> Iterator[Piece]:
        start, plain, built = 0, [], set(self._built)
        for term in self.formula.terms:
            width = coded[term].shape[1] if term in coded else 1
            if term not in built:
                plain.append(start)
            elif term in coded:
                yield Piece(np.arange(start, start + width), coded[term])
            else:
                yield Piece(np.array([start]), reduce(np.multiply, map(numbers.__getitem__, term))[:, None])
            start += width
        yield from block.pieces(rows, np.array(plain, dtype=np.intp))


def _as_text(values: Any, name: str) -> "pd.Series[str]":
    if values.ndim > 1:
        raise TypeError(f"The stratum {name!r} must be one value per row.")
    codes, levels = pd.factorize(values)
    return pd.Series(np.array([*map(as_text, levels), None], dtype=object)[codes], dtype="string")


def _quoted(labels: "pd.Series[str]") -> "pd.Series[str]":
    """As in a CSV file, so that two lists of labels are never joined into the same name."""
    needs_quotes = labels.str.contains('[,"]', na=False)
    return labels.mask(needs_quotes, '"' + labels.str.replace('"', '""') + '"')


def _warn_of_caveats(variables: Mapping[Factor, Variable]) -> None:
    """Once for each kind, with all the terms that it concerns."""
    for caveat in dict.fromkeys(text for variable in variables.values() for text in variable.caveats):
        warn(
            caveat.format(listing(str(f) for f, variable in variables.items() if caveat in variable.caveats))
        )


def _add_gaps(gaps: Gaps, name: str, variable: Variable) -> None:
    everywhere = variable.on(np.arange(len(gaps.rows)))
    if variable.categorical:
        gaps.add(name, np.asarray(everywhere.isna()))
    else:
        values = as_floats(pd.DataFrame(everywhere))
        gaps.scan(values, [name] * values.shape[1])
