"""Builds a formula's model matrix. Plain numeric columns move as one block; the rest are evaluated."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, reduce
from itertools import accumulate, chain
from typing import Any

import numpy as np
import pandas as pd

from ..._base.messages import listing, warn
from ..._base.types import Floats, Indices, Mask
from ..._design.sample import Sample
from ..._design.storage.array import ArrayStorage
from ..absorbed import Absorbed, add_absorbed_gaps, learn_effects
from ..assembly import NumericBlock, Piece, model_matrix
from ..encoder import Encoded, Encoder, TermColumns
from ..frames import as_floats, as_frame, is_table, locate
from ..gaps import Gaps
from ..imputation import indicator_name, warn_of_empty
from ..matrices import as_matrix, as_new_matrix, encode_matrix
from .contrasts import Coding, OtherColumnsError, Sparse
from .evaluator import FIRST_COLUMN
from .filling import MISSING, Filling, empty_columns, needs
from .learned import Learned
from .parser import Factor, Formula, Term, columns_of
from .smooths import CURVE
from .strata import have_commas, joined, stratum_labels
from .variable import Variable


def _label(term: Term) -> str:
    return str(term[0]) if len(term) == 1 else ":".join(map(str, term))


def _is_smooth(factor: Factor) -> bool:
    return not isinstance(factor, str) and factor.is_smooth


class FormulaEncoder(Encoder):
    def __init__(self, learned: Learned, imputes: bool = False) -> None:
        self.learned, self._imputes = learned, imputes
        self._names: list[str] = []
        if learned.is_trained:
            self._name_columns()

    @property
    def formula(self) -> Formula:
        return self.learned.formula

    # ---- The model's columns

    @property
    def names(self) -> list[str]:
        return self._names

    @property
    def allows_intercept(self) -> bool:
        return self.formula.intercept

    @property
    def _indicated(self) -> list[str]:
        return [] if self.learned.filling is None else self.learned.filling.indicated

    @property
    def indicators(self) -> range:
        return range(len(self._names) - len(self._indicated), len(self._names))

    def variables(self) -> list[str]:
        factors = [*self.learned.factors, *self.formula.offsets, *self.formula.strata]
        return [*self.learned.plain, *chain(*map(columns_of, factors), *self.formula.absorbed)]

    def filled(self) -> dict[str, int] | None:
        return None if self.learned.filling is None else self.learned.filling.counts()

    @property
    def _coded_names(self) -> dict[Term, list[str]]:
        return {} if self.learned.coding is None else self.learned.coding.names

    @cached_property
    def _widths(self) -> list[int]:
        coded = self._coded_names
        return [len(coded[term]) if term in coded else 1 for term in self.formula.terms]

    def _spans(self) -> Iterator[tuple[Term, range]]:
        """Each term with its columns."""
        ends = list(accumulate(self._widths))
        return zip(self.formula.terms, map(range, [0, *ends], ends), strict=True)

    @cached_property
    def _term_of_column(self) -> Indices:
        """Positions among the formula's terms. Each indicator of gaps counts as one more."""
        widths = self._widths + [1] * len(self._indicated)
        return np.repeat(np.arange(len(widths)), widths)

    def variables_behind(self, column: int) -> list[str]:
        if column in self.indicators:
            return [self._indicated[column - self.indicators.start]]
        term = self.formula.terms[self._term_of_column[column]]
        return list(dict.fromkeys(chain.from_iterable(map(columns_of, term))))

    def terms(self) -> dict[str, range]:
        coded = self._coded_names
        return {_label(term): span for term, span in self._spans() if term in coded} if coded else {}

    def term_list(self) -> list[TermColumns]:
        marks = [TermColumns(self._names[j], range(j, j + 1), "indicator", j) for j in self.indicators]
        return [self._described(term, span) for term, span in self._spans() if span] + marks

    def _described(self, term: Term, span: range) -> TermColumns:
        label, factor = _label(term), term[0]
        if len(term) > 1 or factor in self.learned.levels:
            return TermColumns(label, span, "interaction" if len(term) > 1 else "factor", None)
        if _is_smooth(factor):
            return TermColumns(label, span, "smooth", span[0])
        starts_straight = len(span) == 1 or label.startswith("poly(")
        return TermColumns(label, span, "number", span[0] if starts_straight else None)

    def curves(self) -> dict[str, list[int]]:
        """A smooth that is crossed with a factor has one for each level."""
        found: dict[str, list[int]] = {}
        if any(map(_is_smooth, self.learned.factors)):
            for j in chain.from_iterable(self.terms().values()):
                name, count = re.subn(rf"\)\[{CURVE}\d+\]", f")[{CURVE}]", self._names[j])
                if count:
                    found.setdefault(name, []).append(j)
        return found

    def sets(self) -> dict[str, range]:
        """A smooth term also goes by the name of its variable."""
        if not self.curves():
            return {}
        smooths = [term.columns for term in self.term_list() if term.kind == "smooth"]
        return {names[0]: span for span in smooths if len(names := self.variables_behind(span[0])) == 1}

    def columns_with_levels(self) -> set[str]:
        """The data's columns that are taken as factors just as they are."""
        plain = {columns_of(f)[0] for f in self.learned.levels if isinstance(f, str) or f.is_plain_factor}
        return plain.union(*self.formula.absorbed)

    def references(self) -> dict[str, Any]:
        if self.learned.coding is None:
            return {}
        contrasted = "".join(f":{name}" for names in self._coded_names.values() for name in names)
        levels = self.learned.coding.references.items()
        return {str(factor): level for factor, level in levels if f":{factor}[T." in contrasted}

    # ---- The rest of the formula

    def values_of(self, factor: Factor, frame: pd.DataFrame) -> Any:
        """On all the rows, and in their own type."""
        return self.learned.variable(factor, frame).as_given(len(frame))

    def response(self, frame: pd.DataFrame, has_labels: bool) -> tuple[Any, str] | None:
        factor = self.formula.response
        if factor is None:
            return None
        if isinstance(factor, str) and has_labels:  # a label may be of any type, such as a date
            return frame[factor], factor
        return self.values_of(factor, frame), str(factor)

    @property
    def learns_response(self) -> bool:
        response = self.formula.response
        return response is not None and any(self.learned.state.get(response, {}).values())

    def clusters(self, frame: pd.DataFrame) -> list[Any]:
        factors = [f for f in (self.formula.cluster, self.formula.crossed_cluster) if f is not None]
        # A column by itself is not evaluated, since R's arithmetic would round long ids to floats.
        return [
            self.values_of(f if isinstance(f, str) or f.code != FIRST_COLUMN else f.columns[0], frame)
            for f in factors
        ]

    def strata(self, data: Any) -> "pd.Series[str] | None":
        if not self.formula.strata:
            return None
        frame = as_frame(data, "new")
        locate(frame, [name for factor in self.formula.strata for name in columns_of(factor)], "new")
        parts = [
            stratum_labels(self.values_of(factor, self.learned.with_types(factor, frame)), str(factor))
            for factor in self.formula.strata
        ]
        if not self.learned.is_trained:
            self.learned.quotes_strata = have_commas(parts)
        return joined(parts, self.learned.quotes_strata)

    @property
    def absorbed_terms(self) -> tuple[tuple[str, ...], ...]:
        return self.formula.absorbed

    @property
    def absorbed(self) -> Absorbed | None:
        return self.learned.absorbed

    def within(self, sample: Sample, data: Any, rows: Indices) -> Sample:
        if not self.absorbed_terms:
            return sample
        if self.learned.absorbed is None:
            self.learned.absorbed, levels = learn_effects(self.absorbed_terms, data, rows, sample)
        else:
            levels = self.learned.absorbed.levels(data, rows, "baseline")
        return self.learned.absorbed.taken_from(sample, levels)

    # ---- Coding rows

    def afresh(self, data: Any) -> "FormulaEncoder":
        untrained = Learned.from_types(self.formula, self.learned.scope, as_frame(data, "data"))
        encoder = FormulaEncoder(untrained, self.learned.filling is not None)
        encoder.left_out = self.left_out  # the formula has lost them, but the options may still name them
        return encoder

    def accept(self, data: Any) -> pd.DataFrame:
        return as_frame(data, "data")

    def training(self, data: Any, gaps: Gaps, has_weight: Mask, scan: bool) -> Encoded:
        frame: pd.DataFrame = data
        offset = self._offset(frame, gaps, ~has_weight, "data")
        if self._imputes and self.learned.filling is None and (has_weight & ~gaps.rows).any():
            self._learn_to_fill(frame, np.flatnonzero(has_weight & ~gaps.rows), gaps.n_tables)
        block, variables = self._read(frame, gaps, "data")
        rows = gaps.complete
        if len(rows) and not self.learned.is_trained:
            if 0 < len(used := rows[has_weight[rows]]) < len(frame):
                variables |= self._smooths_learned_on(used, frame, gaps.n_tables)
            _warn_of_caveats(variables)
            self.learned.coding = self._coding(variables, rows, has_weight[rows])
        return self._assemble(block, variables, gaps, frame, offset, "raise")

    def _smooths_learned_on(
        self, used: Indices, frame: pd.DataFrame, n_tables: int
    ) -> dict[Factor, Variable]:
        """Their knots and scales are for the rows used, which are known only after every term is read."""
        smooths = {}
        for factor in filter(_is_smooth, self.learned.factors):
            del self.learned.state[factor]
            self.learned.predictor(factor, frame.iloc[used])
            smooths[factor] = self.learned.predictor(factor, frame, n_tables)
        return smooths

    def _coding(self, variables: dict[Factor, Variable], rows: Indices, has_weight: Mask) -> Coding | None:
        """Of the terms that hold a factor or a basis, if any does."""
        rich = {f for f, variable in variables.items() if variable.categorical or variable.values.ndim > 1}
        if not rich:
            return None
        # How x:g is coded depends on whether x is a term, so the coding has to see that one too.
        numeric_parts = {frozenset(term) - rich for term in self.learned.built if not rich.isdisjoint(term)}
        terms = [t for t in self.formula.terms if not rich.isdisjoint(t) or frozenset(t) in numeric_parts]
        coding = Coding(terms, self.formula.intercept, apart=self.learned.filling and MISSING)
        coding.learn(variables, rows, has_weight)
        return coding

    def _learn_to_fill(self, frame: pd.DataFrame, rows: Indices, n_tables: int) -> None:
        # The columns of a frame that stands for a matrix keep their places, and an empty one is constant.
        terms = self.learned.built if self.formula.response is None else self.formula.terms
        names = list(dict.fromkeys(name for term in terms for factor in term for name in columns_of(factor)))
        if empty := empty_columns(frame, names, rows):
            warn_of_empty(empty)
            lost = {term for term in terms if any(needs(factor, empty) for factor in term)}
            self.left_out = sorted([*self.left_out, *map(_label, lost)])
            self.learned = self.learned.with_terms([term for term in self.formula.terms if term not in lost])
        filling = Filling.learn(frame, self.learned.plain, self.learned.factors, rows, n_tables)
        self.learned.filling = filling.without_indicators(self.learned.factors)

    def _name_columns(self) -> None:
        coded = self._coded_names
        labels = (name for term in self.formula.terms for name in coded.get(term, (_label(term),)))
        own = list(labels) if self.learned.built else self.learned.plain
        self._names = [*own, *map(indicator_name, self._indicated)]
        self.learned.is_trained = True
        if len({"Intercept", *self._names}) <= len(self._names):
            repeated = [name for name, count in Counter(["Intercept", *self._names]).items() if count > 1]
            raise ValueError(
                f"The model would have two coefficients named {listing(repeated)}; "
                "rename that column of the data, or leave it out."
            )

    def encode(self, new: Any, unseen: str, used: Indices) -> Encoded:
        if not is_table(new) and not (self.learned.built or self.formula.offsets or self.absorbed):
            matrix = as_new_matrix(new, len(self.learned.plain))
            if self.learned.filling is not None:
                matrix = as_matrix(self.learned.filling.numbers.filled(matrix), "new")
            return encode_matrix(matrix, self._names, used)
        frame = as_frame(new, "new")
        try:
            return self._encode_terms(frame, unseen, self._term_of_column[used])
        except OtherColumnsError:  # a basis that spans the intercept, say, has changed a later term's coding
            coded = [k for k, term in enumerate(self.formula.terms) if term in self._coded_names]
            return self._encode_terms(frame, unseen, np.append(self._term_of_column[used], coded))

    def _encode_terms(self, frame: pd.DataFrame, unseen: str, numbers: Indices) -> Encoded:
        """By an encoder of those terms alone, which are numbered as in `_term_of_column`."""
        numbers, count = np.unique(numbers).astype(np.intp), len(self.formula.terms)
        learned = self.learned.with_terms([self.formula.terms[k] for k in numbers[numbers < count]])
        if learned.filling is not None:
            learned.filling = learned.filling.with_indicators(numbers[numbers >= count] - count)
        part, gaps = FormulaEncoder(learned), Gaps(len(frame))
        offset = part._offset(frame, gaps, True, "new")
        add_absorbed_gaps(self.absorbed_terms, frame, gaps, "new")
        block, variables = part._read(frame, gaps, "new")
        encoded = part._assemble(block, variables, gaps, frame, offset, unseen)
        _warn_of_caveats(variables)
        held = np.flatnonzero(np.isin(self._term_of_column, numbers))
        encoded = replace(encoded, held=held)
        if self.absorbed is None or len(rows := gaps.complete) == 0:
            return encoded
        levels = self.absorbed.levels(frame, rows, unseen)
        offset = np.zeros(len(frame)) if offset is None else offset.copy()
        offset[rows] += self.absorbed.offset(levels)
        matrix = ArrayStorage(self.absorbed.within(encoded.columns(held), levels, held))
        return replace(encoded, matrix=matrix, rows=np.arange(len(rows)), offset=offset)

    def _offset(
        self, frame: pd.DataFrame, gaps: Gaps, may_lack_exposure: Mask | bool, argument: str
    ) -> Floats | None:
        """Its missing rows are added to `gaps`."""
        offset = None
        for factor in self.formula.offsets:
            locate(frame, columns_of(factor), argument)
            variable = self.learned.variable(factor, frame)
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
        needed = [*(name for factor in self.learned.factors for name in columns_of(factor)), *self._indicated]
        locate(frame, list(dict.fromkeys(needed)), argument)
        block = NumericBlock(frame, self.learned.plain, self.learned.booleans, argument)
        if (filling := self.learned.filling) is not None:
            indicators = frame[self._indicated].isna().to_numpy(dtype=bool)
            names = list(map(indicator_name, self._indicated))
            block.fill(filling.medians(self.learned.plain), indicators, names)
        block.scan(gaps)
        variables = {f: self.learned.predictor(f, frame, gaps.n_tables) for f in self.learned.factors}
        for factor, variable in variables.items():
            _add_gaps(gaps, str(factor), variable)
        return block, variables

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
        coding, terms = self.learned.coding, set(self.formula.terms if self.learned.built else ())
        coded = {} if coding is None else coding.apply(terms, variables, rows, unseen)
        if not self.learned.is_trained:
            self._name_columns()
        if not self.learned.built and (whole := block.whole()) is not None:
            return Encoded(whole, rows, gaps, frame.index, offset)
        products = [term for term in self.learned.built if term not in coded]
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
        plain, built = [], set(self.learned.built)
        for term, span in self._spans():
            if term not in built:
                plain.append(span.start)
            elif term in coded:
                yield Piece(np.array(span, dtype=np.intp), coded[term])
            else:
                yield Piece(np.array(span), reduce(np.multiply, map(numbers.__getitem__, term))[:, None])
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
