"""The effects of the factors after a formula's bar, on the response and on each of the model's columns.

A column is coded as its value less its effects, and the response's effects are an offset. By the theorem of
Frisch, Waugh and Lovell, that is the model with an unpenalised intercept for every level, at any lambda.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.checks import refuse
from .._base.memory import require_room
from .._base.messages import counted, listing
from .._base.types import Floats, Indices, Mask
from .._design.absorption import effects_rank, level_effects
from .._design.sample import Sample
from .._design.storage.tiles import COPIED_ENTRIES, spans
from .frames import locate
from .gaps import Gaps
from .labels import positions

_EXPLAINED = 1e-12  # a share of a column's variance, below which what the effects leave is rounding


@dataclass(frozen=True)
class AbsorbedFactor:
    """One column of labels, or several that are crossed."""

    columns: tuple[str, ...]
    labels: list[list[Any]]  # of each column
    cells: Indices  # the combinations that occur, as ascending positions in the table of all of them
    effects: Floats  # by level, on the response and then on each column. Their weighted mean is zero

    @property
    def name(self) -> str:
        return ":".join(self.columns)

    def codes(self, frame: pd.DataFrame, rows: Indices, unseen: str) -> Indices:
        """A new level gets -1, unless it is refused."""
        values = frame[list(self.columns)].iloc[rows]
        places = [
            positions(values[name], known) for name, known in zip(self.columns, self.labels, strict=True)
        ]
        cells = np.ravel_multi_index(places, list(map(len, self.labels)), mode="clip")
        codes = pd.Index(self.cells).get_indexer(pd.Index(cells))
        is_new = (codes < 0) | (np.min(places, axis=0) < 0)
        if unseen == "raise" and is_new.any():
            new = [":".join(map(str, row)) for row in values[is_new].drop_duplicates().to_numpy(dtype=object)]
            raise ValueError(
                f"{self.name!r} has the level {listing(new)}, which no training row with weight had, so "
                "its effect is unknown. Pass unseen='baseline' to score a new level as the first one."
            )
        return np.where(is_new, -1, codes)


@dataclass(frozen=True)
class Absorbed:
    factors: list[AbsorbedFactor]
    freedom: int  # the degrees of freedom that they take, beside the intercept's
    shares_left: Floats  # of each column's variance; 0 if they explain it, and 1 if it is constant

    @property
    def explained(self) -> Indices:
        return np.flatnonzero(self.shares_left == 0)

    def counts(self) -> str:
        return ", ".join(f"{factor.name} ({counted(len(factor.cells), 'level')})" for factor in self.factors)

    def levels(self, frame: pd.DataFrame, rows: Indices, unseen: str) -> Indices:
        """A new level is taken for the first, as it is for any factor."""
        return np.column_stack([np.maximum(factor.codes(frame, rows, unseen), 0) for factor in self.factors])

    def has_new_level(self, frame: pd.DataFrame) -> Mask:
        rows = np.arange(len(frame))
        return np.asarray(
            np.min([factor.codes(frame, rows, "baseline") for factor in self.factors], axis=0) < 0
        )

    def offset(self, levels: Indices) -> Floats:
        parts = [factor.effects[codes, 0] for factor, codes in zip(self.factors, levels.T, strict=True)]
        return np.asarray(np.sum(parts, axis=0))

    def within(self, X: Floats, levels: Indices, columns: Indices) -> Floats:
        """X has those of the model's columns, and is overwritten."""
        _subtract(X, [factor.effects.take(columns + 1, axis=1) for factor in self.factors], levels)
        X[:, self.shares_left[columns] == 0] = 0
        return X

    def taken_from(self, sample: Sample, levels: Indices) -> Sample:
        columns = np.arange(sample.p)
        return replace(
            sample.on(self.within(sample.columns(columns), levels, columns)),
            offset=sample.offset + self.offset(levels),
            absorbed=levels,
            absorbed_share=self.freedom / np.count_nonzero(sample.weights),
        )


def add_absorbed_gaps(
    terms: Sequence[tuple[str, ...]], frame: pd.DataFrame, gaps: Gaps, argument: str
) -> None:
    names = list(dict.fromkeys(name for term in terms for name in term))
    locate(frame, names, argument)
    for name in names:
        gaps.add(name, frame[name].isna().to_numpy())


def learn_effects(
    terms: Sequence[tuple[str, ...]], frame: pd.DataFrame, rows: Indices, sample: Sample
) -> tuple[Absorbed, Indices]:
    """From the sample that those rows of the frame make. The levels of its rows come with them."""
    refuse("A bar in the formula", sample.y.ndim > 1, "to several responses")
    refuse("A bar in the formula", sample.n_tables > 1, "to several imputations")
    require_room(sample.n, sample.p, "Absorbing effects needs a dense copy of X, and it", 2)
    has_weight = sample.weights > 0
    found = [_levels(frame[list(term)].iloc[rows[has_weight]]) for term in terms]
    own_levels = np.column_stack([one.codes for one in found])
    counts = [len(one.cells) for one in found]
    effects, shares_left = _effects(sample.take(np.flatnonzero(has_weight)), own_levels, counts)
    factors = [
        AbsorbedFactor(term, one.labels, one.cells, own)
        for term, one, own in zip(terms, found, effects, strict=True)
    ]
    absorbed = Absorbed(factors, effects_rank(own_levels) - 1, shares_left)
    levels = np.empty((sample.n, len(terms)), dtype=np.intp)
    levels[has_weight] = own_levels
    levels[~has_weight] = absorbed.levels(frame, rows[~has_weight], "baseline")
    return absorbed, levels


def _effects(sample: Sample, levels: Indices, counts: list[int]) -> tuple[list[Floats], Floats]:
    """Those of each factor, and the share of each column's variance that they leave."""
    weights = sample.norm_weights
    values = np.empty((sample.n, 1 + sample.p))
    values[:, 0], values[:, 1:] = sample.y - sample.offset, sample.columns(np.arange(sample.p))
    means = weights @ values
    values -= means
    whole, rounding = np.einsum("i,ij,ij->j", weights, values, values), (1e-15 * means) ** 2
    effects = level_effects(levels, counts, weights, values)
    effects = [one - np.bincount(codes, weights) @ one for one, codes in zip(effects, levels.T, strict=True)]
    _subtract(values, effects, levels)
    left, varies = np.einsum("i,ij,ij->j", weights, values, values), whole > 100 * rounding
    shares = np.where(left > _EXPLAINED * whole + rounding, left, 0) / np.where(varies, whole, 1)
    if shares[0] == 0:
        raise ValueError(
            "The absorbed effects explain the response entirely, so nothing is left to fit. Absorb only "
            "factors within whose levels it varies."
        )
    for one in effects:
        one[:, ~varies] = 0
    return effects, np.where(varies, shares, 1)[1:]


class _Levels(NamedTuple):
    labels: list[list[Any]]  # of each column
    cells: Indices  # that occur
    codes: Indices  # each row's place among the cells


def _levels(columns: pd.DataFrame) -> _Levels:
    coded = [pd.factorize(column, sort=True) for _, column in columns.items()]
    labels = [distinct.tolist() for _, distinct in coded]
    places = np.ravel_multi_index([codes for codes, _ in coded], list(map(len, labels)))
    codes, cells = pd.factorize(places, sort=True)
    return _Levels(labels, cells, codes)


def _subtract(X: Floats, effects: list[Floats], levels: Indices) -> None:
    for span in spans(len(X), max(COPIED_ENTRIES // 8 // max(X.shape[1], 1), 1)):
        for one, codes in zip(effects, levels.T, strict=True):
            X[span] -= one.take(codes[span], axis=0)
