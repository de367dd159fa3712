"""Decides what each column of text holds: numbers, booleans or levels."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._base.messages import listing, warn
from .identifiers import LONG, has_long, long_integers
from .request import ReadRequest
from .spellings import (
    ANSWERS,
    MISSING,
    MISSING_AMONG_NUMBERS,
    TRUTHS,
    are_codes,
    are_lists,
    as_number,
    composed,
    decimal_marks,
    narrowed,
)

QUOTED_NA = "\ue000"  # stands for "NA" where the file tells that from NA
_INTEGER = re.compile(r"[-+]?\d{1,300}(\.0{1,2})?", re.ASCII)
_TWO_CAPITALS = re.compile("[A-Z]{2}")


@dataclass(frozen=True)
class Cells:
    """A column as its distinct spellings, so that each is judged once."""

    name: str
    spellings: list[str]
    codes: NDArray[np.intc]
    quoted: bool

    @classmethod
    def of(cls, name: str, spellings: list[str], codes: NDArray[np.intc], quoted: bool) -> "Cells":
        return cls(
            name, [(cell if cell.isascii() else composed(cell)).strip() for cell in spellings], codes, quoted
        )

    @cached_property
    def values(self) -> list[str]:
        return [cell for cell in self.spellings if cell not in MISSING_AMONG_NUMBERS and cell != QUOTED_NA]

    def mapped(self, meanings: Mapping[str, Any], dtype: type) -> NDArray[Any]:
        return np.array([meanings.get(cell, np.nan) for cell in self.spellings], dtype)[self.codes]


def typed(columns: list[Cells], request: ReadRequest, sep: str, evident: set[str]) -> list[Any]:
    """`evident` has the decimal mark of the file's other columns, if they show one."""
    fitting = [_fitting_marks(column, request) for column in columns]
    commas = [column for column, marks in zip(columns, fitting, strict=True) if marks == {","}]
    if sep != ";" and "," not in evident:
        _refuse_lists(commas, request)
    evident = evident.union(*(marks for marks in fitting if len(marks) == 1))
    if len(evident) > 1:
        where = f" (in {listing(column.name for column in commas)})" if commas else ""
        warn(
            f"The file has both decimal points and decimal commas{where}"
            ", and both were read as numbers. Pass decimal='.' or decimal=',' to keep the others as text."
        )
    return [
        _numbers(column, _mark(column, marks, evident, sep)) if marks else _words(column, request)
        for column, marks in zip(columns, fitting, strict=True)
    ]


def _refuse_lists(columns: list[Cells], request: ReadRequest) -> None:
    """Of the columns that need a decimal comma. Surveys write the answers 1 and 2 as 1,2."""
    if columns and all(are_lists(column.values) and column.name not in request.numeric for column in columns):
        cell = next(cell for cell in columns[0].values if "," in cell)
        raise ValueError(
            f"{cell!r} in the column {columns[0].name!r} may be a list of answers or the number "
            f"{as_number(cell, ','):g}. Pass decimal='.' for the first, or decimal=',' for the second."
        )


def _fitting_marks(column: Cells, request: ReadRequest) -> set[str]:
    values = column.values
    if column.name in request.levels or (column.name not in request.numeric and are_codes(values)):
        return set()
    return decimal_marks(values) & set(request.decimal or ".,")


def _mark(column: Cells, fitting: set[str], evident: set[str], sep: str) -> str:
    if len(fitting) == 1:
        return min(fitting)
    doubtful = [cell for cell in map(narrowed, column.values) if "." in cell or "," in cell]
    if len(evident) == 1:
        return min(evident)
    # Where points group thousands, commas are decimal, and so the separator is a semicolon.
    if not doubtful or (not evident and sep != ";" and not any("," in cell for cell in doubtful)):
        return "."
    cell = doubtful[0]
    raise ValueError(
        f"{cell!r} in the column {column.name!r} may be {as_number(cell, '.'):g} or "
        f"{as_number(cell, ','):g}. Pass decimal='.' for the first, or decimal=',' for the second."
    )


def _numbers(column: Cells, mark: str) -> Any:
    values = column.values
    numbers = column.mapped({cell: as_number(cell, mark) for cell in values}, float)
    if has_long(numbers) and all(map(_INTEGER.fullmatch, values)):
        integers = {cell: int(cell.partition(".")[0]) for cell in values}
        return long_integers([integers.get(cell) for cell in column.spellings]).take(column.codes)
    exact = (numbers == numbers.round()) & (np.abs(numbers) < LONG)
    whole = mark not in narrowed("".join(values)) and exact.all()
    return numbers.astype(np.int64) if whole else numbers


def _words(column: Cells, request: ReadRequest) -> Any:
    known = request.levels.get(column.name)
    truths = _truths(column, column.name in request.numeric) if known is None else None
    if truths is not None:
        flags = column.mapped({cell: truths[cell.lower()] for cell in column.values}, float)
        gaps = np.isnan(flags)
        return pd.arrays.BooleanArray(flags == 1, gaps) if gaps.any() else flags == 1
    levels = {cell: cell for cell in column.spellings if cell not in MISSING}
    if known is not None:
        levels |= {cell: cell for cell in MISSING.intersection(known) if not (cell == "NA" and column.quoted)}
    elif "NA" in column.spellings and not column.quoted and _are_abbreviations(levels):
        warn(
            f"'NA' in the column {column.name!r} was read as a level, like {listing(levels, 2)}. "
            "If it means a missing value, leave those cells empty."
        )
        levels["NA"] = "NA"
    levels[QUOTED_NA] = "NA"
    distinct = pd.Series([levels.get(cell, np.nan) for cell in column.spellings])
    return distinct.array.take(column.codes)


def _truths(column: Cells, one_is_enough: bool) -> Mapping[str, bool] | None:
    if len(column.values) > 100:  # too many for booleans, so an identifier is spared the work
        return None
    words = {cell.lower() for cell in column.values}
    if words <= TRUTHS.keys():
        return TRUTHS
    for answers in ANSWERS:
        if words <= answers.keys() and (one_is_enough or (len(words) == 2 and not column.quoted)):
            return answers
    return None


def _are_abbreviations(levels: Collection[str]) -> bool:
    """As of countries or regions, among which NA is Namibia or North America."""
    return bool(levels) and all(map(_TWO_CAPITALS.fullmatch, levels))
