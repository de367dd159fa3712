"""Builds a formula's model matrix. Plain numeric columns move as one block; the rest are evaluated."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import chain, pairwise
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..._base.messages import listing, warn
from ..._base.types import Floats, Indices, Mask
from ..._design.storage.array import ArrayStorage
from ..absorbed import Absorbed, add_absorbed_gaps
from ..assembly import NumericBlock, Piece, model_matrix
from ..column_types import ColumnType, as_numeric_column, type_of
from ..encoder import Encoded, Encoder, TermColumns
from ..frames import NUMERIC_KINDS, as_floats, as_frame, is_table, locate
from ..gaps import Gaps
from ..imputation import indicator_name, warn_of_empty
from ..matrices import as_matrix, as_new_matrix, encode_matrix
from .contrasts import Coding, OtherColumnsError, Sparse
from .evaluation import evaluate, learn, reads_other_rows
from .evaluator import State
from .expression import Expression, Scope
from .filling import MISSING, Filling, empty_columns, needs, with_level, with_own_median
from .parser import Factor, Formula, Term, columns_of
from .smooths import CURVE
from .strata import have_commas, joined, stratum_labels
from .variable import Variable, as_factor, from_column


def _label(term: Term) -> str:
    return str(term[0]) if len(term) == 1 else ":".join(map(str, term))


def _is_smooth(factor: Factor) -> bool:
    return not isinstance(factor, str) and factor.is_smooth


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
    filling: Filling | None = None
    absorbed: Absorbed | None = None


class FormulaEncoder(Encoder):
    _imputes = False

    def __init__(self, formula: Formula, scope: Scope, frame: pd.DataFrame, imputes: bool = False) -> None:
        self._imputes = imputes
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
            self._filling,
            self.absorbed,
        )

    def _adopt(self, learned: Learned) -> None:
        self.formula, self._scope = learned.formula, learned.scope
        self._state, self._coding = learned.state, learned.coding
        self._booleans, self._types = learned.booleans, learned.types
        self._quotes_strata, self._filling = learned.quotes_strata, learned.filling
        self.absorbed = learned.absorbed
        if self._coding is not None:
            self._coding.apart = self._filling and MISSING
        self._plain: list[str] = []
        self._built: list[Term] = []
        for term in self.formula.terms:
            if len(term) == 1 and isinstance(term[0], str) and term[0] not in learned.non_numeric:
                self._plain.append(term[0])
            else:
                self._built.append(term)
        self._factors: list[Factor] = list(dict.fromkeys(chain.from_iterable(self._built)))
        self._names: list[str] = []
        self._is_trained = False

    @property
    def names(self) -> list[str]:
        return self._names

    @property
    def allows_intercept(self) -> bool:
        return self.formula.intercept

    @property
    def _indicated(self) -> list[str]:
        return [] if self._filling is None else self._filling.indicated

    @property
    def indicators(self) -> range:
        return range(len(self._names) - len(self._indicated), len(self._names))

    def variables(self) -> list[str]:
        factors = [*self._factors, *self.formula.offsets, *self.formula.strata]
        return [*self._plain, *chain(*map(columns_of, factors), *self.formula.absorbed)]

    def filled(self) -> dict[str, int] | None:
        return None if self._filling is None else self._filling.counts()

    @cached_property
    def term_of_column(self) -> Indices:
        """Positions among the formula's terms. Each indicator of gaps counts as one more."""
        coded = self._coded_names()
        widths = [len(coded[term]) if term in coded else 1 for term in self.formula.terms]
        widths += [1] * len(self._indicated)
        return np.repeat(np.arange(len(widths)), widths)

    def variables_behind(self, column: int) -> list[str]:
        terms = [*self.formula.terms, *zip(self._indicated)]
        return list(dict.fromkeys(chain.from_iterable(map(columns_of, terms[self.term_of_column[column]]))))

    def terms(self) -> dict[str, range]:
        coded, start, spans = self._coded_names(), 0, {}
        for term in self.formula.terms:
            width = len(coded[term]) if term in coded else 1
            if term in coded:
                spans[_label(term)] = range(start, start + width)
            start += width
        return spans

    def term_list(self) -> list[TermColumns]:
        ends = np.searchsorted(self.term_of_column, np.arange(len(self.formula.terms) + 1)).tolist()
        spans = [(term, range(*span)) for term, span in zip(self.formula.terms, pairwise(ends), strict=True)]
        marks = [TermColumns(self._names[j], range(j, j + 1), "indicator", j) for j in self.indicators]
        return [self._described(term, span) for term, span in spans if span] + marks

    def _described(self, term: Term, span: range) -> TermColumns:
        label, factor = _label(term), term[0]
        if len(term) > 1 or factor in self._levels:
            return TermColumns(label, span, "interaction" if len(term) > 1 else "factor", None)
        if _is_smooth(factor):
            return TermColumns(label, span, "smooth", span[0])
        starts_straight = len(span) == 1 or label.startswith("poly(")
        return TermColumns(label, span, "number", span[0] if starts_straight else None)

    def curves(self) -> dict[str, list[int]]:
        """A smooth that is crossed with a factor has one for each level."""
        found: dict[str, list[int]] = {}
        if any(map(_is_smooth, self._factors)):
            for j in chain.from_iterable(self.terms().values()):
                name, count = re.subn(rf"\)\[{CURVE}\d+\]", f")[{CURVE}]", self._names[j])
                if count:
                    found.setdefault(name, []).append(j)
        return found

    def sets(self) -> dict[str, range]:
        """A smooth term also goes by the name of its variable."""
        smooths = (
            [term.columns for term in self.term_list() if term.kind == "smooth"] if self.curves() else []
        )
        return {names[0]: span for span in smooths if len(names := self.variables_behind(span[0])) == 1}

    def columns_with_levels(self) -> set[str]:
        """The data's columns that are taken as factors just as they are."""
        plain = {columns_of(f)[0] for f in self._levels if isinstance(f, str) or f.is_plain_factor}
        return plain.union(*self.formula.absorbed)

    def references(self) -> dict[str, Any]:
        if self._coding is None:
            return {}
        contrasted = "\n".join(name for names in self._coding.names.values() for name in names)
        levels = self._coding.references.items()
        return {str(factor): level for factor, level in levels if f"{factor}[T." in contrasted}

    def variable(self, factor: Factor, frame: pd.DataFrame) -> Variable:
        """The first use of an expression is taken for its training."""
        if isinstance(factor, str):
            column = frame[factor].reset_index(drop=True)
            return as_factor(column) if factor in self._levels else from_column(column, factor)
        return self._evaluated(factor, self._with_types(frame, factor) if factor in self._state else frame)

    def _evaluated(self, code: Expression, columns: pd.DataFrame) -> Variable:
        if code in self._state:
            return evaluate(code, columns, self._scope, self._state[code])
        variable, self._state[code] = learn(code, columns, self._scope)
        return variable

    def _by_table(self, factor: Factor, frame: pd.DataFrame, n_tables: int) -> Variable:
        """Code that reads other rows, as a cumulative sum does, must keep to each of several tables."""
        variable = self._predictor(factor, frame)
        if n_tables == 1 or isinstance(factor, str) or not reads_other_rows(factor, self._state[factor]):
            return variable
        n = len(frame) // n_tables
        parts = {
            start: self._predictor(factor, frame[start : start + n]).values
            for start in range(0, len(frame), n)
        }
        values: Any = pd.concat([part.set_axis(part.index + start) for start, part in parts.items()])
        return replace(variable, values=values, source=None)

    def _predictor(self, factor: Factor, frame: pd.DataFrame) -> Variable:
        """With its gaps filled, if the model fills them."""
        if self._filling is None:
            return self._as_trained(factor, self.variable(factor, frame))
        if isinstance(factor, str):
            variable = self._as_trained(factor, self.variable(factor, frame))
            if not variable.categorical:
                values = self._filling.filled(
                    factor, pd.DataFrame({factor: variable.on(np.arange(len(frame)))})
                )
                return from_column(values[factor], factor)
            columns = frame[[factor]]
        else:
            columns = self._filling.filled(factor, self._with_types(frame, factor))
            variable = self._as_trained(factor, self._evaluated(factor, columns))
            if not variable.categorical:
                return with_own_median(variable, factor, columns, self._state[factor])
        level = MISSING
        if self._coding is not None and MISSING not in self._levels[factor]:  # it had no gaps in training
            level = self._coding.references[factor]
        return with_level(variable, columns.isna().any(axis=1).to_numpy(), level)

    @property
    def _levels(self) -> Mapping[Factor, list[Any]]:
        return {} if self._coding is None else self._coding.levels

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
            stratum_labels(self.variable(f, self._with_types(frame, f)).as_given(len(frame)), str(f))
            for f in self.formula.strata
        ]
        if not self._is_trained:
            self._quotes_strata = have_commas(parts)
        return joined(parts, self._quotes_strata)

    @property
    def learns_response(self) -> bool:
        return self.formula.response is not None and any(self._state.get(self.formula.response, {}).values())

    def afresh(self, data: Any) -> "FormulaEncoder":
        return FormulaEncoder(self.formula, self._scope, as_frame(data, "data"), self._filling is not None)

    def accept(self, data: Any) -> pd.DataFrame:
        return as_frame(data, "data")

    def training(self, data: Any, gaps: Gaps, has_weight: Mask, scan: bool) -> Encoded:
        frame: pd.DataFrame = data
        offset = self._offset(frame, gaps, ~has_weight, "data")
        if self._imputes and self._filling is None and (has_weight & ~gaps.rows).any():
            self._learn_to_fill(frame, np.flatnonzero(has_weight & ~gaps.rows), gaps.n_tables)
        block, variables = self._read(frame, gaps, "data")
        rows = gaps.complete
        if self._is_trained or len(rows) == 0:
            return self._assemble(block, variables, gaps, frame, offset, "raise")
        if 0 < len(used := rows[has_weight[rows]]) < len(frame):
            for factor in filter(_is_smooth, self._factors):  # its knots and scales are for the rows used
                del self._state[factor]
                self._predictor(factor, frame.iloc[used])
                variables[factor] = self._by_table(factor, frame, gaps.n_tables)
        _warn_of_caveats(variables)
        rich = {f for f in self._factors if variables[f].categorical or variables[f].values.ndim > 1}
        if rich:
            # How x:g is coded depends on whether x is a term, so the coding has to see that one too.
            numeric_parts = {frozenset(term) - rich for term in self._built if not rich.isdisjoint(term)}
            terms = [t for t in self.formula.terms if not rich.isdisjoint(t) or frozenset(t) in numeric_parts]
            self._coding = Coding(terms, self.formula.intercept)
            self._coding.apart = self._filling and MISSING
            self._coding.learn(variables, rows, has_weight[rows])
        return self._assemble(block, variables, gaps, frame, offset, "raise")

    def _learn_to_fill(self, frame: pd.DataFrame, rows: Indices, n_tables: int) -> None:
        # The columns of a frame that stands for a matrix keep their places, and an empty one is constant.
        terms = self._built if self.formula.response is None else self.formula.terms
        names = list(dict.fromkeys(name for term in terms for factor in term for name in columns_of(factor)))
        if empty := empty_columns(frame, names, rows):
            warn_of_empty(empty)
            lost = {term for term in terms if any(needs(factor, empty) for factor in term)}
            self.left_out, kept = sorted(map(_label, lost)), [t for t in self.formula.terms if t not in lost]
            self._adopt(replace(self.learned(), formula=replace(self.formula, terms=kept)))
        filling = Filling.learn(frame, self._plain, self._factors, rows, n_tables)
        self._filling = filling.without_indicators(self._factors)

    def _name_columns(self) -> None:
        names = self._coded_names()
        labels = (name for term in self.formula.terms for name in names.get(term, (_label(term),)))
        self._names = (list(labels) if self._built else self._plain) + list(
            map(indicator_name, self._indicated)
        )
        self._is_trained = True
        if len({"Intercept", *self._names}) <= len(self._names):
            repeated = [name for name, count in Counter(["Intercept", *self._names]).items() if count > 1]
            raise ValueError(
                f"The model would have two coefficients named {listing(repeated)}; "
                "rename that column of the data, or leave it out."
            )

    def encode(self, new: Any, unseen: str, used: Indices) -> Encoded:
        if not is_table(new) and not (self._built or self.formula.offsets or self.absorbed):
            matrix = as_new_matrix(new, len(self._plain))
            if self._filling is not None:
                matrix = as_matrix(self._filling.numbers.filled(matrix), "new")
            return encode_matrix(matrix, self._names, used)
        frame = as_frame(new, "new")
        try:
            return self._encode_terms(frame, unseen, self.term_of_column[used])
        except OtherColumnsError:  # a basis that spans the intercept, say, has changed a later term's coding
            coded = [k for k, term in enumerate(self.formula.terms) if term in self._coded_names()]
            return self._encode_terms(frame, unseen, np.append(self.term_of_column[used], coded))

    def _encode_terms(self, frame: pd.DataFrame, unseen: str, numbers: Indices) -> Encoded:
        """By an encoder of those terms alone, which are numbered as in `term_of_column`."""
        numbers, count = np.unique(numbers).astype(np.intp), len(self.formula.terms)
        formula = replace(self.formula, terms=[self.formula.terms[k] for k in numbers[numbers < count]])
        filling = self._filling and self._filling.with_indicators(numbers[numbers >= count] - count)
        part, gaps = (
            self.restored(replace(self.learned(), formula=formula, filling=filling)),
            Gaps(len(frame)),
        )
        offset = part._offset(frame, gaps, True, "new")
        add_absorbed_gaps(formula.absorbed, frame, gaps, "new")
        block, variables = part._read(frame, gaps, "new")
        encoded = part._assemble(block, variables, gaps, frame, offset, unseen)
        _warn_of_caveats(variables)
        held = np.flatnonzero(np.isin(self.term_of_column, numbers))
        encoded = replace(encoded, held=held)
        if self.absorbed is None or len(rows := gaps.complete) == 0:
            return encoded
        levels, offset = (
            self.absorbed.levels(frame, rows, unseen),
            np.zeros(len(frame)) if offset is None else offset.copy(),
        )
        offset[rows] += self.absorbed.offset(levels)
        matrix = ArrayStorage(self.absorbed.within(encoded.columns(held), levels, held))
        return replace(encoded, matrix=matrix, rows=np.arange(len(rows)), offset=offset)

    def _coded_names(self) -> dict[Term, list[str]]:
        return {} if self._coding is None else self._coding.names

    def _offset(
        self, frame: pd.DataFrame, gaps: Gaps, may_lack_exposure: Mask | bool, argument: str
    ) -> Floats | None:
        """Its missing rows are added to `gaps`."""
        offset = None
        for factor in self.formula.offsets:
            locate(frame, columns_of(factor), argument)
            variable = self.variable(factor, frame)
            if variable.categorical or variable.values.ndim > 1:
                raise TypeError(f"The offset {str(factor)!r} must be one number per row.")
            _warn_of_caveats({factor: variable})
            values = as_floats(variable.on(np.arange(len(frame))))
            gaps.scan_offset(values, str(factor), may_lack_exposure)
            offset = values + (0 if offset is None else offset)
        return offset

    def _read(
        self, frame: pd.DataFrame, gaps: Gaps, argument: str
    ) -> tuple[NumericBlock, dict[Factor, Variable]]:
        """The block and the other variables, with their missing rows added to `gaps`."""
        needed = [*(name for factor in self._factors for name in columns_of(factor)), *self._indicated]
        locate(frame, list(dict.fromkeys(needed)), argument)
        block = NumericBlock(frame, self._plain, self._booleans, argument)
        if self._filling is not None:
            indicators = frame[self._indicated].isna().to_numpy(dtype=bool)
            block.fill(
                self._filling.medians(self._plain), indicators, list(map(indicator_name, self._indicated))
            )
        block.scan(gaps)
        variables = {factor: self._by_table(factor, frame, gaps.n_tables) for factor in self._factors}
        for factor, variable in variables.items():
            _add_gaps(gaps, str(factor), variable)
        return block, variables

    def _as_trained(self, factor: Factor, variable: Variable) -> Variable:
        """A number that has come back as a label is a number again, and the other way round."""
        had_levels = factor in self._levels
        if not self._is_trained or variable.categorical == had_levels or variable.values.ndim > 1:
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
        terms = set(self.formula.terms if self._built else ())
        coded = {} if self._coding is None else self._coding.apply(terms, variables, rows, unseen)
        if not self._is_trained:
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
        yield from block.pieces(rows, np.array([*plain, *self.indicators], dtype=np.intp))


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
