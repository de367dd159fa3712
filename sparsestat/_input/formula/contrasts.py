"""Codes the terms that hold a factor or a basis, by handing their values to formulaic."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._memory import require_room
from ..._messages import listing
from ..._types import Floats, Indices
from .expression import Variable
from .parser import Factor, Term

# The engine sees each factor as a number between two private-use characters, never as the user's text.
_STAND_IN = re.compile("\ue000(\\d+)\ue001")


class Coding:
    """Learns levels and contrasts from the training rows, and applies the same ones to any others.

    Its public attributes are plain data, and are all that it learns.
    """

    def __init__(self, terms: list[Term], intercept: bool) -> None:
        self._terms, self._intercept = terms, intercept
        factors = dict.fromkeys(factor for term in terms for factor in term)
        self._stand_ins = {factor: f"\ue000{i}\ue001" for i, factor in enumerate(factors)}
        self.names: dict[Term, list[str]] = {}
        self.levels: dict[Factor, list[Any]] = {}  # those that occur in the training rows
        self.categories: dict[Factor, list[Any]] = {}  # those that are coded, in order
        self.references: dict[Factor, Any] = {}

    def learn(self, variables: Mapping[Factor, Variable], rows: Indices) -> Floats:
        """The terms' columns, side by side."""
        for factor in self._stand_ins:
            if variables[factor].categorical:
                self.levels[factor] = list(variables[factor].on(rows).unique())
        matrix = self._materialize(variables, rows, unseen=None)
        self.names = self._column_names(matrix)
        for factor, levels in self.levels.items():
            state = matrix.model_spec.encoder_state.get(self._stand_ins[factor], (None, {}))[1]
            self.categories[factor] = list(state.get("categories", levels))
            self.references[factor] = self._reference(factor, state.get("contrasts"))
        return np.asarray(matrix, dtype=float)[:, self._intercept :]

    def apply(self, variables: Mapping[Factor, Variable], rows: Indices, unseen: str) -> Floats:
        matrix = self._materialize(variables, rows, unseen)
        for term, names in self._column_names(matrix).items():
            if names != self.names[term]:
                raise ValueError(
                    f"The term {':'.join(map(str, term))!r} gives the columns {listing(names)}, but for the "
                    f"training data it gave {listing(self.names[term])}. Check its columns and functions."
                )
        return np.asarray(matrix, dtype=float)[:, self._intercept :]

    def _column_names(self, matrix: Any) -> dict[Term, list[str]]:
        labels = [str(factor) for factor in self._stand_ins]
        return {
            term: [_STAND_IN.sub(lambda at: labels[int(at[1])], name) for name in coded.columns]
            for term, coded in zip(self._terms, matrix.model_spec.structure[self._intercept :], strict=True)
        }

    def _reference(self, factor: Factor, contrasts_state: Any) -> Any:
        """The level that treatment contrasts compare with; under other contrasts, the first."""
        declared, seen = self.categories[factor], set(self.levels[factor])
        if left_out := seen.difference(declared):
            raise ValueError(f"The levels in {str(factor)!r} leave out {listing(left_out)}; list them all.")
        contrasts: Any = getattr(contrasts_state, "contrasts", None)
        if hasattr(contrasts, "base"):
            return contrasts.get_drop_field(declared, reduced_rank=False)
        return next(level for level in declared if level in seen)

    def _require_room(self, variables: Mapping[Factor, Variable], n: int) -> None:
        widths = {factor: math.prod(variables[factor].values.shape[1:]) for factor in self._stand_ins}
        widths |= {factor: max(len(levels) - 1, 1) for factor, levels in self.levels.items()}
        sizes = {term: math.prod(widths[factor] for factor in term) for term in self._terms}
        widest = ":".join(map(str, max(sizes, key=sizes.__getitem__)))
        require_room(n, sum(sizes.values()), f"The formula, whose widest term is {widest!r},", copies=3)

    def _specification(self) -> Any:
        import formulaic
        from formulaic.parser import types

        terms = [types.Term([types.Factor("1", eval_method="literal")])] * self._intercept
        for term in self._terms:
            terms.append(types.Term(types.Factor(self._stand_ins[f], eval_method="lookup") for f in term))
        known = {
            self._stand_ins[factor]: (types.Factor.Kind.CATEGORICAL, {"categories": categories})
            for factor, categories in self.categories.items()
        }
        formula = formulaic.Formula(terms, _ordering="none")
        return formulaic.ModelSpec(formula=formula, na_action="ignore", output="numpy", encoder_state=known)

    def _materialize(self, variables: Mapping[Factor, Variable], rows: Indices, unseen: str | None) -> Any:
        from formulaic import FactorValues

        self._require_room(variables, len(rows))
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
        return self._specification().get_model_matrix(pd.DataFrame(index=range(len(rows))), context=context)

    def _known_levels(self, factor: Factor, values: "pd.Series[Any]", unseen: str) -> "pd.Series[Any]":
        levels = self.levels[factor]
        known = values.isin(levels)
        if unseen == "raise" and not known.all():
            raise ValueError(
                f"{str(factor)!r} has the level {listing(values[~known].unique())}, which the training data "
                f"did not have; it had {listing(pd.Series(levels, dtype=object))}. Pass unseen='baseline' to "
                f"score a new level as the reference, {self.references[factor]!r}."
            )
        values = values.where(known, self.references[factor])
        # pandas 2 would find the intervals' type later, and warn that it did.
        return values.infer_objects() if isinstance(levels[0], pd.Interval) else values
