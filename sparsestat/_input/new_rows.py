"""Reads a file to predict for, with each column as the kind that the model was trained on."""

import os
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.messages import listing
from .._base.types import Indices
from .._files.api import read_table
from .._files.request import ReadRequest
from .encoder import Encoder
from .foreign import as_named_rows
from .formula.encoder import FormulaEncoder
from .formula.parser import Factor
from .frames import opened

_WRITTEN_NUMBER = re.compile(r"True|False|-?(0|[1-9]\d*)(\.\d+)?(e[-+]\d+)?")  # as Python writes one


def new_rows(
    new: Any, encoder: Encoder, request: ReadRequest | None = None, strata: list[str] | None = None
) -> Any:
    """Like `opened`. A few rows cannot show that 101 is a level, or that a lone "yes" is a boolean."""
    if not isinstance(new, str | os.PathLike):
        return opened(as_named_rows(new, encoder.variables))
    encoder = encoder.base
    request = replace(request or ReadRequest(), keeps_empty_rows=True)
    if not isinstance(encoder, FormulaEncoder):
        return read_table(new, replace(request, numeric=set(encoder.names)))
    factors = {factor for term in encoder.formula.terms for factor in term}
    learned = encoder.learned
    levels = {name: found.labels or [] for name, found in learned.types.items() if found.holds_text}
    coding = learned.coding
    for factor, known in coding.levels.items() if coding else ():
        name = _column_behind(factor)
        if name is not None and all(isinstance(level, str) for level in known):
            levels[name] = known
    for absorbed in encoder.absorbed.factors if encoder.absorbed else ():
        pairs = zip(absorbed.columns, absorbed.labels, strict=True)
        levels |= {name: known for name, known in pairs if all(isinstance(level, str) for level in known)}
    by_factor = zip(
        *(name.split(", ", len(encoder.formula.strata) - 1) for name in strata or ()), strict=True
    )
    for factor, labels in zip(encoder.formula.strata, by_factor, strict=False):
        if isinstance(factor, str) and not all(map(_WRITTEN_NUMBER.fullmatch, labels)):
            levels.setdefault(factor, list(dict.fromkeys(labels)))
    numeric = {name for name in map(_column_behind, factors) if name is not None and name not in levels}
    numeric.update(name for name, found in learned.types.items() if found.kind in ("number", "boolean"))
    return read_table(new, replace(request, levels=levels, numeric=numeric))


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
