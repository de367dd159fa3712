"""The format of a formula's terms, with what they learned from the training data."""

import ast
import math
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Floats, Indices
from .._input.absorbed import Absorbed, AbsorbedFactor
from .._input.column_types import KINDS, UNITS, ColumnType
from .._input.dataset import Description
from .._input.encoder import Encoder
from .._input.formula.contrasts import Coding
from .._input.formula.encoder import FormulaEncoder
from .._input.formula.expression import Expression, Scope
from .._input.formula.filling import MISSING, Filling
from .._input.formula.learned import Learned
from .._input.formula.parser import Factor, Formula, Term
from .._input.imputation import Imputation
from .schema import (
    ANY,
    FLAG,
    FLOATS,
    INTEGERS,
    TEXT,
    Field,
    Kind,
    array,
    checked,
    count,
    dict_of,
    list_of,
    name_in,
    require,
    section,
    through,
)
from .terms.bindings import Functions, StoredScope, bindings_of, require_no_rows, restored_scope
from .terms.interpreter import Bindings, parse

_MOST_FACTORS = 8  # in one term; the coding's work doubles with each
_SPARE_COLUMNS = 100_000  # custom contrasts can code many levels by few columns


class _Code(NamedTuple):
    code: str
    columns: tuple[str, ...]
    label: str
    state: dict[str, Any]
    as_python: bool


class _Levels(NamedTuple):
    variable: str | int
    levels: list[Any]
    unused: list[int]  # positions of the levels that no training row had
    reference: Any


class _Coded(NamedTuple):
    term: int
    columns: list[str]


_VARIABLE = checked(ANY.write, lambda value: type(value) in (str, int), "a column's name or a position")


def _imputation(medians: Floats, n_filled: Indices, indicated: Indices) -> Imputation:
    require(len(medians) == len(n_filled) and np.isfinite(medians).all(), "a column lacks its median")
    require(((indicated >= 0) & (indicated < len(medians))).all(), "an indicator has no column")
    return Imputation(medians, n_filled, indicated)


def _filling(**fields: Any) -> Filling:
    filling = Filling(**fields)
    require(len(filling.variables) == len(filling.numbers.medians), "a variable lacks its median")
    return filling


def _absorbed_factor(
    columns: tuple[str, ...], labels: list[list[Any]], cells: Indices, effects: Floats
) -> AbsorbedFactor:
    has_labels = 0 < len(columns) == len(labels) and all(labels) and math.prod(map(len, labels)) < 2**62
    require(has_labels and (np.diff(cells) > 0).all(), "an absorbed factor lacks its levels")
    is_whole = effects.ndim == 2 and 0 < len(cells) == len(effects) and np.isfinite(effects).all()
    require(is_whole, "an absorbed level lacks its effects")
    return AbsorbedFactor(columns, labels, cells, effects)


_ABSORBED_FACTOR = section(
    _absorbed_factor,
    columns=list_of(TEXT, tuple),
    labels=list_of(list_of(ANY)),
    cells=INTEGERS,
    effects=array(np.float64, (2,)),
)
IMPUTATION = section(_imputation, medians=FLOATS, n_filled=INTEGERS, indicated=INTEGERS)
_TERMS: dict[str, Kind | Field] = {
    "intercept": FLAG,
    "terms": list_of(list_of(_VARIABLE)),
    "offsets": list_of(_VARIABLE),
    "strata": Field(list_of(_VARIABLE), default=None),
    "quotes_strata": Field(FLAG, default=False),
    "non_numeric": list_of(TEXT, set),
    "expressions": list_of(
        section(
            _Code,
            code=TEXT,
            columns=list_of(TEXT, tuple),
            label=TEXT,
            state=dict_of(dict_of(ANY, ANY)),
            as_python=Field(FLAG, default=True),
        )
    ),
    "booleans": Field(list_of(TEXT), default=None),
    "types": Field(
        dict_of(
            section(
                ColumnType,
                kind=name_in(KINDS),
                labels=Field(list_of(ANY), default=None),
                unit=Field(name_in(UNITS), default=None),
            )
        ),
        default=None,
    ),
    "factors": list_of(
        section(_Levels, variable=_VARIABLE, levels=list_of(ANY), unused=list_of(count()), reference=ANY)
    ),
    "coded": list_of(section(_Coded, term=count(), columns=list_of(TEXT))),
    "absorbed": Field(
        section(Absorbed, factors=list_of(_ABSORBED_FACTOR), freedom=count(), shares_left=FLOATS),
        default=None,
    ),
    "filling": Field(
        section(
            _filling,
            variables=list_of(TEXT),
            numbers=IMPUTATION,
            others=dict_of(ANY),
            n_filled=dict_of(count(1)),
        ),
        default=None,
    ),
}


def saved_formula(functions: Functions) -> Kind:
    """As a file has them. It is not trusted, so its terms are checked and then interpreted."""

    def build(constants: dict[str, Any], aliases: dict[str, str], wanted: list[str], **terms: Any) -> Encoder:
        return _encoder(restored_scope(Bindings(constants, aliases, {}), wanted, functions), **terms)

    def view(encoder: FormulaEncoder) -> SimpleNamespace:
        learned = encoder.learned
        bindings = bindings_of(learned.scope, _expressions(learned.formula))
        constants, aliases = dict(sorted(bindings.constants.items())), dict(sorted(bindings.aliases.items()))
        return _view(learned, constants=constants, aliases=aliases, wanted=sorted(bindings.functions))

    named: dict[str, Kind | Field] = {
        "constants": dict_of(ANY),
        "aliases": dict_of(TEXT),
        "functions": Field(list_of(TEXT), "wanted"),
    }
    return through(section(build, **_TERMS, **named), view)


def pickled_formula() -> Kind:
    """As a pickle has them, with the caller's variables and functions left for `pickle` itself to store."""

    def build(scope: dict[str, Any], interpreted: bool, **terms: Any) -> Encoder:
        return _encoder(StoredScope(Bindings(**scope)) if interpreted else Scope(**scope), **terms)

    def view(encoder: FormulaEncoder) -> SimpleNamespace:
        learned = encoder.learned
        scope = learned.scope
        if isinstance(scope, StoredScope):
            return _view(learned, scope=dict(vars(scope.bindings)), interpreted=True)
        return _view(learned, scope={"values": scope.values, "modules": scope.modules}, interpreted=False)

    return through(section(build, **_TERMS, scope=dict_of(ANY), interpreted=FLAG), view)


def own_functions(data: Description) -> Functions:
    """The user's functions that the terms call. Refuses terms that would carry data into a file."""
    if not isinstance(encoder := data.encoder.base, FormulaEncoder):
        return {}
    learned = encoder.learned
    expressions = _expressions(learned.formula)
    bindings, complete = bindings_of(learned.scope, expressions), data.n_obs + data.n_weightless
    rows = {data.n_obs, complete, complete + data.n_missing}
    for name, value in bindings.constants.items():
        require_no_rows(value, rows, f"the formula's variable {name!r}")
    for expression in expressions:
        # A rank cannot be remembered without the column's different values, which are kept in sorted order.
        entries = [entry for entry in learned.state.get(expression, {}).values() if "ranked" not in entry]
        for entry in entries:
            require_no_rows(entry, rows, f"the state of {expression.label!r}")
    return bindings.functions


def _expressions(formula: Formula) -> list[Expression]:
    factors = [*(factor for term in formula.terms for factor in term), *formula.offsets, *formula.strata]
    return list(dict.fromkeys(factor for factor in factors if isinstance(factor, Expression)))


def _view(learned: Learned, **scope: Any) -> SimpleNamespace:
    formula, coding = learned.formula, learned.coding or Coding([], False)
    expressions = _expressions(formula)
    positions = {expression: i for i, expression in enumerate(expressions)}

    def variable(factor: Factor) -> str | int:
        return factor if isinstance(factor, str) else positions[factor]

    factors = []
    for factor, levels in coding.categories.items():
        seen = set(coding.levels[factor])
        unused = [i for i, level in enumerate(levels) if level not in seen]
        factors.append(_Levels(variable(factor), levels, unused, coding.references[factor]))
    return SimpleNamespace(
        intercept=formula.intercept,
        terms=[map(variable, term) for term in formula.terms],
        offsets=map(variable, formula.offsets),
        strata=list(map(variable, formula.strata)) or None,
        quotes_strata=learned.quotes_strata,
        non_numeric=sorted(learned.non_numeric),
        expressions=[
            _Code(e.code, e.columns, e.label, learned.state.get(e, {}), e.as_python) for e in expressions
        ],
        booleans=sorted(learned.booleans) or None,
        types=learned.types or None,
        filling=learned.filling,
        absorbed=learned.absorbed,
        factors=factors,
        coded=[_Coded(i, coding.names[term]) for i, term in enumerate(formula.terms) if term in coding.names],
        **scope,
    )


def _encoder(scope: Scope, **fields: Any) -> FormulaEncoder:
    stored = SimpleNamespace(**fields)
    expressions = [Expression(e.code, e.columns, e.label, e.as_python) for e in stored.expressions]
    require(len(set(expressions)) == len(expressions), "an expression is repeated")
    # Python's spelling of a call, which names its state, may change between versions.
    state: dict[Factor, dict[str, Any]] = {
        expression: {ast.unparse(parse(call)): learned for call, learned in code.state.items()}
        for expression, code in zip(expressions, stored.expressions, strict=True)
    }

    def factor(variable: str | int) -> Factor:
        require(isinstance(variable, str) or 0 <= variable < len(expressions), "a term has no expression")
        return variable if isinstance(variable, str) else expressions[variable]

    terms = [tuple(map(factor, term)) for term in stored.terms]
    require(all(terms), "a term is empty")
    require(all(coded.term < len(terms) for coded in stored.coded), "it codes a term that it lacks")
    names = {terms[coded.term]: coded.columns for coded in sorted(stored.coded)}
    coding = Coding(list(names), stored.intercept, apart=stored.filling and MISSING)
    _restore(coding, names, {factor(one.variable): one for one in stored.factors})
    if isinstance(scope, StoredScope):
        _require_bounded(coding, {one: scope.check(one, state[one]) for one in expressions})
    offsets, strata = list(map(factor, stored.offsets)), list(map(factor, stored.strata or ()))
    absorbed = tuple(one.columns for one in stored.absorbed.factors) if stored.absorbed else ()
    learned = Learned(
        formula=Formula(None, terms, stored.intercept, offsets, strata, absorbed=absorbed),
        scope=scope,
        non_numeric=stored.non_numeric,
        booleans=set(stored.booleans or ()),
        types=stored.types or {},
        state=state,
        coding=coding if names else None,
        quotes_strata=stored.quotes_strata,
        filling=stored.filling,
        absorbed=stored.absorbed,
        is_trained=True,
    )
    if stored.filling:
        require(set(learned.plain) <= set(stored.filling.variables), "a variable lacks its median")
    are_coded = all(term in names or coding.levels.keys().isdisjoint(term) for term in learned.built)
    require(are_coded and coding.levels.keys().isdisjoint(learned.plain), "a factor's term is not coded")
    encoder = FormulaEncoder(learned)
    if stored.absorbed:
        widths = {len(stored.absorbed.shares_left)}
        widths |= {one.effects.shape[1] - 1 for one in stored.absorbed.factors}
        require(absorbed and widths == {len(encoder.names)}, "a column lacks its absorbed effects")
    return encoder


def _restore(coding: Coding, names: dict[Term, list[str]], factors: dict[Factor, _Levels]) -> None:
    coding.names = names
    require(factors.keys() <= {factor for term in names for factor in term}, "a factor is in no term")
    for factor, (_, levels, unused, reference) in factors.items():
        require(len(set(levels)) == len(levels), f"{str(factor)!r:.60} repeats a level")
        require(reference in set(levels), f"{str(factor)!r:.60} lacks its reference level")
        skipped = set(unused)
        coding.levels[factor] = [level for i, level in enumerate(levels) if i not in skipped]
        coding.categories[factor], coding.references[factor] = levels, reference


def _require_bounded(coding: Coding, widths: dict[Factor, int]) -> None:
    """`widths` has the most levels or contrasts that each expression declares."""
    for term, columns in coding.names.items():
        label = repr(":".join(map(str, term)))[:200]
        n_factors = sum(factor in coding.levels or factor in widths for factor in term)
        require(n_factors <= _MOST_FACTORS, f"the term {label} has more than {_MOST_FACTORS} factors")
        sizes = (max(widths.get(f, 1), len(coding.categories.get(f, ())), 2) - 1 for f in term)
        require(math.prod(sizes) <= len(columns) + _SPARE_COLUMNS, f"the term {label} has too many levels")
