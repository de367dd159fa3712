"""The effects of the factors after a formula's bar, on the response and on each of the model's columns.

A column is coded as its value less its effects, and the response's effects are an offset. By the theorem of
Frisch, Waugh and Lovell, that is the model with an unpenalised intercept for every level, at any lambda.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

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

    def taken_from(self, sample: Sample, frame: pd.DataFrame, rows: Indices) -> Sample:
        """The sample is made of those rows of the frame."""
        levels, columns = self.levels(frame, rows, "baseline"), np.arange(sample.p)
        return self.attached(sample.on(self.within(sample.columns(columns), levels, columns)), levels)

    def attached(self, sample: Sample, levels: Indices) -> Sample:
        """For a sample whose columns are without the effects already."""
        return replace(
            sample,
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


def absorb(
    terms: Sequence[tuple[str, ...]], sample: Sample, frame: pd.DataFrame, rows: Indices
) -> tuple[Absorbed, Sample]:
    refuse("A bar in the formula", sample.y.ndim > 1, "to several responses")
    refuse("A bar in the formula", sample.n_tables > 1, "to several imputations")
    counted = np.flatnonzero(sample.weights)
    absorbed = learn_effects(terms, frame, rows[counted], sample.take(counted))
    return absorbed, absorbed.taken_from(sample, frame, rows)


def learn_effects(
    terms: Sequence[tuple[str, ...]], frame: pd.DataFrame, rows: Indices, sample: Sample
) -> Absorbed:
    """From the `rows` of the frame that have weight, which make the sample."""
    require_room(sample.n, sample.p, "Absorbing effects needs a dense copy of X, and it", 2)
    found = [_levels(frame[list(term)].iloc[rows]) for term in terms]
    levels, weights = np.column_stack([codes for *_, codes in found]), sample.norm_weights
    values = np.empty((sample.n, 1 + sample.p))
    values[:, 0], values[:, 1:] = sample.y - sample.offset, sample.columns(np.arange(sample.p))
    means = weights @ values
    values -= means
    whole, rounding = np.einsum("i,ij,ij->j", weights, values, values), (1e-15 * means) ** 2
    effects = level_effects(levels, [len(cells) for _, cells, _ in found], weights, values)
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
    factors = [
        AbsorbedFactor(term, labels, cells, one)
        for term, (labels, cells, _), one in zip(terms, found, effects, strict=True)
    ]
    return Absorbed(factors, effects_rank(levels) - 1, np.where(varies, shares, 1)[1:])


def _levels(columns: pd.DataFrame) -> tuple[list[list[Any]], Indices, Indices]:
    """The labels of each column, the cells that occur, and each row's place among those."""
    coded = [pd.factorize(column, sort=True) for _, column in columns.items()]
    labels = [distinct.tolist() for _, distinct in coded]
    places = np.ravel_multi_index([codes for codes, _ in coded], list(map(len, labels)))
    codes, cells = pd.factorize(places, sort=True)
    return labels, cells, codes


def _subtract(X: Floats, effects: list[Floats], levels: Indices) -> None:
    for span in spans(len(X), max(COPIED_ENTRIES // 8 // max(X.shape[1], 1), 1)):
        for one, codes in zip(effects, levels.T, strict=True):
            X[span] -= one.take(codes[span], axis=0)
