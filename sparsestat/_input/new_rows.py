"""Reads a file to predict for, with each column as the kind that the model was trained on."""

import os
import re
from collections.abc import Collection
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .._base.messages import listing, warn
from .._base.types import Indices
from .._files.api import read_table
from .._files.request import ReadRequest
from .._files.spellings import is_number
from .encoder import Encoder
from .foreign import as_named_rows
from .formula.encoder import FormulaEncoder
from .formula.learned import Learned
from .formula.parser import Factor, Formula
from .frames import opened

_WRITTEN_NUMBER = re.compile(r"True|False|-?(0|[1-9]\d*)(\.\d+)?(e[-+]\d+)?")  # as Python writes one


def new_rows(
    new: Any, encoder: Encoder, request: ReadRequest | None = None, strata: list[str] | None = None
) -> Any:
    """Like `opened`. A few rows cannot show that 101 is a level, or that a lone "yes" is a boolean."""
    if not isinstance(new, str | os.PathLike):
        return opened(as_named_rows(new, encoder.variables))
    if isinstance(encoder.base, FormulaEncoder):
        learned = encoder.base.learned
        levels = _stratum_levels(learned.formula, strata or []) | _text_levels(learned)
        numeric, coded = _numeric_columns(learned, levels), encoder.base.columns_with_levels()
    else:
        levels, numeric, coded = {}, set(encoder.base.names), set()
    table = read_table(
        new, replace(request or ReadRequest(), levels=levels, numeric=numeric, keeps_empty_rows=True)
    )
    _warn_of_units(table, numeric - coded)
    return table


def _text_levels(learned: Learned) -> dict[str, list[str]]:
    """By column."""
    known = [(name, found.labels or []) for name, found in learned.types.items() if found.holds_text]
    for factor, levels in learned.levels.items():
        if (name := _column_behind(factor)) is not None:
            known.append((name, levels))
    for absorbed in learned.absorbed.factors if learned.absorbed else ():
        known += zip(absorbed.columns, absorbed.labels, strict=True)
    return {name: levels for name, levels in known if all(isinstance(level, str) for level in levels)}


def _stratum_levels(formula: Formula, strata: list[str]) -> dict[str, list[str]]:
    """Of the columns in strata() that held text, as the names of the strata show them."""
    by_factor = zip(*(name.split(", ", len(formula.strata) - 1) for name in strata), strict=True)
    return {
        factor: list(dict.fromkeys(labels))
        for factor, labels in zip(formula.strata, by_factor, strict=False)
        if isinstance(factor, str) and not all(map(_WRITTEN_NUMBER.fullmatch, labels))
    }


def _numeric_columns(learned: Learned, with_text: Collection[str]) -> set[str]:
    columns = map(_column_behind, chain.from_iterable(learned.formula.terms))
    numeric = {name for name in columns if name is not None and name not in with_text}
    return numeric | {name for name, found in learned.types.items() if found.kind in ("number", "boolean")}


def _warn_of_units(table: pd.DataFrame, numeric: Collection[str]) -> None:
    """The reader takes one word for a stray one, and a model that does not use its column never sees it."""
    cells = table.loc[:, table.columns.isin(numeric)].head(1).dropna(axis=1)
    words = cells.to_numpy().ravel().tolist()
    if words and all(isinstance(word, str) and not is_number(word) for word in words):
        warn(
            f"The first row has {listing(words, 3)} in {listing(cells.columns, 3)}, where the training data "
            "had numbers. If that row holds units, delete it."
        )


def stratum_numbers(
    encoder: Encoder, new: Any, names: list[str] | None, n: int, strict: bool = True
) -> Indices:
    """Positions in `names`, and -1 where the stratum is missing or, unless `strict`, is not there."""
    strata = encoder.strata(new)
    if strata is None or names is None:
        return np.zeros(n, dtype=np.intp)
    numbers = pd.Index(names, dtype="string").get_indexer(pd.Index(strata))
    if strict and (unseen := (numbers < 0) & strata.notna().to_numpy()).any():
        raise ValueError(
            f"new has the stratum {listing(strata[unseen].unique())}, which has no baseline hazard; the "
            f"training data had {listing(names)}. Leave those rows out."
        )
    return numbers


def _column_behind(factor: Factor) -> str | None:
    if isinstance(factor, str):
        return factor
    return factor.columns[0] if factor.is_plain_factor else None
