"""Codes the terms that hold a factor or a basis, as sparse columns."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache, reduce
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.sparse import block_diag, csr_array, eye_array, hstack

from ..._base.memory import require_room
from ..._base.messages import listing
from ..._base.types import Indices, Mask
from ..labels import positions
from .margins import parts_of
from .parser import Factor, Term
from .variable import Counted, Variable

Sparse: TypeAlias = "csr_array[np.float64]"
_BYTES_PER_STORED = 48  # while the factors of a term are being crossed
_MOST_ORDERED_LEVELS = 95  # R's limit too: past it the polynomials are lost to rounding


class _Columns(NamedTuple):
    names: list[str]
    values: Sparse


class OtherColumnsError(ValueError):
    """A term was coded otherwise than in training."""


class Coding:
    """Learns levels from the training rows, and applies the same ones to any others.

    Its public attributes are plain data, and are all that it learns.
    """

    def __init__(self, terms: list[Term], intercept: bool, apart: Any = None) -> None:
        """The level that is `apart` is in no contrast, and has a column of its own."""
        self._terms, self._intercept, self._apart = terms, intercept, apart
        self._factors = list(dict.fromkeys(factor for term in terms for factor in term))
        self.names: dict[Term, list[str]] = {}
        self.levels: dict[Factor, list[Any]] = {}  # those that occur in the training rows
        self.categories: dict[Factor, list[Any]] = {}  # those that are coded, in order
        self.references: dict[Factor, Any] = {}

    def learn(self, variables: Mapping[Factor, Variable], rows: Indices, has_weight: Mask) -> None:
        """`has_weight` is for each of `rows`."""
        for factor in self._factors:
            variable = variables[factor]
            if variable.categorical:
                declared = variable.on(rows).astype("category").array
                seen = declared.remove_unused_categories()
                self.levels[factor] = seen.categories.tolist()
                if left_out := set(variable.unlisted).intersection(self.levels[factor]):
                    raise ValueError(
                        f"The levels in {str(factor)!r} leave out {listing(left_out)}; list them all."
                    )
                is_fixed = _has_row_per_level(variable.contrasts)
                self.categories[factor] = (declared if is_fixed else seen).categories.tolist()
                first = seen.codes[has_weight].min() if has_weight.any() else 0
                self.references[factor] = self._reference(factor, variable.contrasts, first)

    def apply(
        self, terms: Collection[Term], variables: Mapping[Factor, Variable], rows: Indices, unseen: str
    ) -> dict[Term, Sparse]:
        """The columns of those of the terms that it codes. The first call learns their names."""
        wanted = [term for term in self._terms if term in terms]
        if not wanted:
            return {}
        self._require_room(wanted, variables, len(rows))

        @cache
        def codes(factor: Factor) -> Indices:
            return self._codes(factor, variables[factor].on(rows), unseen)

        @cache
        def columns(factor: Factor, is_reduced: bool) -> _Columns:
            if factor not in self.levels:
                return _numeric_columns(str(factor), variables[factor], rows, is_reduced)
            names, by_level = self._contrasts(factor, variables[factor], is_reduced)
            return _Columns(names, by_level[codes(factor)])

        # How a term is coded depends on earlier ones, whose variables need not have been read.
        spanning = {
            f for f in self._factors if (variables[f].spans_intercept if f in variables else f in self.levels)
        }
        coded, parts = {}, parts_of(self._terms, spanning, self._intercept)
        for term in wanted:
            blocks = [_crossed([columns(*member) for member in part]) for part in parts[term] if part]
            names = [name for block in blocks for name in block.names]
            if names != self.names.setdefault(term, names):
                raise OtherColumnsError(
                    f"The term {':'.join(map(str, term))!r} gives the columns {listing(names)}, but for the "
                    f"training data it gave {listing(self.names[term])}. Check its columns and functions."
                )
            values = [block.values for block in blocks] or [csr_array((len(rows), 0))]
            coded[term] = values[0] if len(values) == 1 else csr_array(hstack(values))
        return coded

    def _reference(self, factor: Factor, contrasts: Any, first: int) -> Any:
        """The level that treatment contrasts compare with; by default the `first` that has weight."""
        levels = self.levels[factor]
        if first < len(levels) - 1 and levels[-1] == self._apart:
            levels = levels[:-1]
        if isinstance(contrasts, Counted):
            if contrasts.n_levels != len(levels) or contrasts.base not in (None, *range(1, len(levels) + 1)):
                raise ValueError(
                    f"The numbers in the contrasts of {str(factor)!r} count its levels, as in R, but it has "
                    f"{len(levels)}: {listing(levels)}. To name the reference, write Treatment(level)."
                )
            if contrasts.base is not None:
                return levels[int(contrasts.base) - 1]
        if contrasts is None or not _is_treatment(contrasts := _as_contrasts(contrasts)):
            return levels[first]
        named = contrasts.get_drop_field(levels, reduced_rank=False)
        (at,) = positions([named], levels)
        if at < 0:
            raise ValueError(
                f"The reference level of {str(factor)!r}, {named!r}, has no rows in the training data; "
                f"choose one of {listing(levels)}."
            )
        return levels[at]

    def _require_room(self, terms: list[Term], variables: Mapping[Factor, Variable], n: int) -> None:
        widths = {factor: math.prod(variables[factor].values.shape[1:]) for term in terms for factor in term}
        per_row = dict(widths)  # the entries that are not zero
        for factor in widths.keys() & self.levels.keys():
            widths[factor] = max(len(self.levels[factor]) - 1, 1)
            per_row[factor] = widths[factor] if _fills_its_rows(variables[factor].contrasts) else 1
        sizes = {term: math.prod(widths[factor] for factor in term) for term in terms}
        stored = n * sum(math.prod(per_row[factor] for factor in term) for term in terms)
        widest = ":".join(map(str, max(sizes, key=sizes.__getitem__)))
        cause = f"The formula, whose widest term is {widest!r},"
        require_room(n, sum(sizes.values()), cause, stored_bytes=_BYTES_PER_STORED * stored)

    def _codes(self, factor: Factor, values: "pd.Series[Any]", unseen: str) -> Indices:
        """Positions among the categories."""
        levels, reference = self.levels[factor], self.references[factor]
        at = positions(values, levels)
        if unseen == "raise" and (at < 0).any():
            raise ValueError(
                f"{str(factor)!r} has the level {listing(values[at < 0].unique().tolist())}, which the "
                f"training data did not have; it had {listing(levels)}. Pass unseen='baseline' to score a "
                f"new level as the reference, {reference!r}."
            )
        places = {level: i for i, level in enumerate(self.categories[factor])}
        return np.array([places[level] for level in [*levels, reference]], dtype=np.intp)[at]

    def _contrasts(self, factor: Factor, variable: Variable, is_reduced: bool) -> _Columns:
        """With a row for each category."""
        label, levels = str(factor), self.categories[factor]
        indicators = csr_array(eye_array(len(levels)))
        contrasts = None if variable.contrasts is None else _as_contrasts(variable.contrasts)
        if variable.encoder is None and (contrasts is None or _is_treatment(contrasts)):
            skipped = levels.index(self.references[factor]) if is_reduced else -1
            kept = [i for i in range(len(levels)) if i != skipped]
            mark = "T." if is_reduced else ""
            return _Columns([f"{label}[{mark}{levels[i]}]" for i in kept], indicators[:, kept])
        is_apart = len(levels) > 2 and levels[-1] == self._apart and is_reduced
        try:
            coded = _by_formulaic(
                variable.encoder, contrasts, levels[:-1] if is_apart else levels, is_reduced
            )
        except (TypeError, ValueError, IndexError) as error:
            raise ValueError(
                f"The contrasts of {label!r} do not suit its levels, {listing(levels)}: {error}"
            ) from error
        metadata = coded.__formulaic_metadata__
        names = [metadata.format.format(name=label, field=field) for field in metadata.column_names]
        values = csr_array(coded.__wrapped__, dtype=float)
        if is_apart:
            return _Columns(
                [*names, f"{label}[T.{self._apart}]"], csr_array(block_diag([values, np.ones((1, 1))]))
            )
        return _Columns(names, values)


def _as_contrasts(given: Any) -> Any:
    """An instance of formulaic's Contrasts, from its class, or from a matrix or dict of custom ones."""
    from formulaic.transforms.contrasts import Contrasts, CustomContrasts

    if isinstance(given, Counted):
        return given.contrasts
    if isinstance(given, type) and issubclass(given, Contrasts):
        return given()
    if isinstance(given, Contrasts):
        return given
    if not isinstance(given, dict) and np.ndim(given) != 2:
        raise ValueError(
            f"Contrasts must be such as contr.sum, or a matrix with a row for each level; got {given!r:.60}."
        )
    return CustomContrasts(given)


def _is_treatment(contrasts: Any) -> bool:
    from formulaic.transforms import ContrastsRegistry

    return type(contrasts) in (ContrastsRegistry.treatment, ContrastsRegistry.SAS)


def _fills_its_rows(given: Any) -> bool:
    """Whether a typical level has an entry in most of the columns, as under polynomial contrasts."""
    if given is None:
        return False
    from formulaic.transforms import ContrastsRegistry

    contrasts = _as_contrasts(given)
    return not (_is_treatment(contrasts) or isinstance(contrasts, ContrastsRegistry.sum))


def _has_row_per_level(given: Any) -> bool:
    """Whether the user wrote something for each declared level, so that none can be left out."""
    contrasts = None if given is None else _as_contrasts(given)
    return hasattr(contrasts, "contrasts") or getattr(contrasts, "scores", None) is not None


def _by_formulaic(encoder: Any, contrasts: Any, levels: list[Any], is_reduced: bool) -> Any:
    """The coded levels, as formulaic's FactorValues."""
    from formulaic import ModelSpec
    from formulaic.transforms import ContrastsRegistry
    from scipy.sparse import csc_matrix

    if encoder is not None:
        values, spec = pd.Series(pd.Categorical(levels, levels)), ModelSpec(formula=[], output="sparse")
        return encoder(values, reduced_rank=is_reduced, drop_rows=[], encoder_state={}, model_spec=spec)
    if isinstance(contrasts, ContrastsRegistry.poly) and is_reduced:
        if len(levels) > _MOST_ORDERED_LEVELS:
            raise ValueError(f"polynomials need at most {_MOST_ORDERED_LEVELS} levels. Use factor() or ns().")
        if contrasts.scores is not None:
            contrasts = replace(contrasts, scores=list(contrasts.scores))
    return contrasts.apply(
        csc_matrix(eye_array(len(levels))), levels, reduced_rank=is_reduced, output="sparse"
    )


def _numeric_columns(label: str, variable: Variable, rows: Indices, is_reduced: bool) -> _Columns:
    values = variable.on(rows)
    if values.ndim == 1:
        return _Columns([label], csr_array(values.to_numpy(dtype=float)[:, None]))
    if is_reduced:
        values = values.drop(columns=variable.redundant)
    names = [variable.name_format.format(name=label, field=field) for field in values.columns]
    return _Columns(names, csr_array(values.to_numpy(dtype=float)))


def _crossed(factors: list[_Columns]) -> _Columns:
    """Every product of a column from each, with the first factor's varying fastest."""
    names = [":".join(reversed(parts)) for parts in product(*(factor.names for factor in reversed(factors)))]
    return _Columns(names, reduce(_row_products, (factor.values for factor in factors)))


def _row_products(fast: Sparse, slow: Sparse) -> Sparse:
    """Each row is the Kronecker product of those rows."""
    per_row = np.diff(fast.indptr).astype(np.int64)
    starts = np.concatenate([[0], np.cumsum(per_row * np.diff(slow.indptr))])
    rows = np.repeat(np.arange(fast.shape[0]), np.diff(starts))
    in_slow, in_fast = np.divmod(np.arange(starts[-1]) - starts[rows], per_row[rows])
    in_slow, in_fast = in_slow + slow.indptr[rows], in_fast + fast.indptr[rows]
    columns = slow.indices[in_slow].astype(np.int64) * fast.shape[1] + fast.indices[in_fast]
    shape = (fast.shape[0], fast.shape[1] * slow.shape[1])
    with np.errstate(over="ignore"):  # infinity is reported later, by name
        return csr_array((fast.data[in_fast] * slow.data[in_slow], columns, starts), shape=shape)
