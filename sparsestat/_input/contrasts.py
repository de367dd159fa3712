"""Codes the terms that hold a factor or a basis, by handing their values to formulaic."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._messages import listing
from .._types import Floats, Indices
from .expression import Variable
from .memory import require_room
from .parser import Factor, Term

# The engine sees each factor as a number between two private-use characters, never as the user's text.
_STAND_IN = re.compile("\ue000(\\d+)\ue001")


class Coding:
    """Learns levels and contrasts from the training rows, and applies the same ones to any others."""

    def __init__(self, terms: list[Term], intercept: bool) -> None:
        self._terms, self._intercept = terms, intercept
        factors = dict.fromkeys(factor for term in terms for factor in term)
        self._stand_ins = {factor: f"\ue000{i}\ue001" for i, factor in enumerate(factors)}
        self._specification: Any = None
        self.names: dict[Term, list[str]] = {}
        self.levels: dict[Factor, list[Any]] = {}  # those that occur in the training rows
        self.references: dict[Factor, Any] = {}

    def learn(self, variables: Mapping[Factor, Variable], rows: Indices) -> Floats:
        """The terms' columns, side by side."""
        import formulaic
        from formulaic.parser import types

        widths = {}
        for factor in self._stand_ins:
            values = variables[factor].values
            if variables[factor].categorical:
                self.levels[factor] = list(variables[factor].on(rows).unique())
                widths[factor] = max(len(self.levels[factor]) - 1, 1)
            else:
                widths[factor] = math.prod(values.shape[1:])
        sizes = {term: math.prod(widths[factor] for factor in term) for term in self._terms}
        widest = ":".join(map(str, max(sizes, key=sizes.__getitem__)))
        require_room(
            len(rows), sum(sizes.values()), f"The formula, whose widest term is {widest!r},", copies=3
        )

        terms = [types.Term([types.Factor("1", eval_method="literal")])] * self._intercept
        for term in self._terms:
            terms.append(types.Term(types.Factor(self._stand_ins[f], eval_method="lookup") for f in term))
        self._specification = formulaic.ModelSpec(
            formula=formulaic.Formula(terms, _ordering="none"), na_action="ignore", output="numpy"
        )
        matrix = self._materialize(variables, rows, unseen=None)
        self._specification = matrix.model_spec
        labels = [str(factor) for factor in self._stand_ins]
        for term, coded in zip(self._terms, self._specification.structure[self._intercept :], strict=True):
            self.names[term] = [_STAND_IN.sub(lambda at: labels[int(at[1])], name) for name in coded.columns]
        for factor in self.levels:
            self.references[factor] = self._reference(factor)
        return np.asarray(matrix, dtype=float)[:, self._intercept :]

    def apply(self, variables: Mapping[Factor, Variable], rows: Indices, unseen: str) -> Floats:
        return np.asarray(self._materialize(variables, rows, unseen), dtype=float)[:, self._intercept :]

    def _reference(self, factor: Factor) -> Any:
        """The level that treatment contrasts compare with; under other contrasts, the first."""
        state = self._specification.encoder_state.get(self._stand_ins[factor], (None, {}))[1]
        declared, seen = state.get("categories", self.levels[factor]), set(self.levels[factor])
        if left_out := seen.difference(declared):
            raise ValueError(f"The levels in {str(factor)!r} leave out {listing(left_out)}; list them all.")
        contrasts: Any = getattr(state.get("contrasts"), "contrasts", None)
        if hasattr(contrasts, "base"):
            return contrasts.get_drop_field(declared, reduced_rank=False)
        return next(level for level in declared if level in seen)

    def _materialize(self, variables: Mapping[Factor, Variable], rows: Indices, unseen: str | None) -> Any:
        from formulaic import FactorValues

        context = {}
        for factor, stand_in in self._stand_ins.items():
            variable = variables[factor]
            values = variable.on(rows)
            if factor in self.levels and unseen is not None:
                values = self._known_levels(factor, values.astype(object), unseen)
            if isinstance(values, pd.DataFrame):
                values = {key: column.to_numpy() for key, column in values.items()}
            wrapped: Any = FactorValues(values, metadata=variable.metadata) if variable.metadata else values
            if factor in self.levels and getattr(variable.metadata, "encoder", None) is None:
                wrapped = FactorValues(values, kind="categorical", spans_intercept=True)
            context[stand_in] = wrapped
        return self._specification.get_model_matrix(pd.DataFrame(index=range(len(rows))), context=context)

    def _known_levels(self, factor: Factor, values: "pd.Series[Any]", unseen: str) -> "pd.Series[Any]":
        levels = self.levels[factor]
        known = values.isin(levels)
        if unseen == "raise" and not known.all():
            raise ValueError(
                f"{str(factor)!r} has the level {listing(values[~known].unique())}, which the training data "
                f"did not have; it had {listing(pd.Series(levels, dtype=object))}. Pass unseen='baseline' to "
                f"score a new level as the reference, {self.references[factor]!r}."
            )
        return values.where(known, self.references[factor])
