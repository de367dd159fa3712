"""Reads a workbook's sheet, by the same rules as text."""

import csv
import io
import warnings
from dataclasses import replace
from itertools import islice
from typing import Any

import pandas as pd

from .._base.extras import require
from .._base.messages import listing, suggestion
from .content import require_size
from .delimited import read_delimited
from .request import ReadRequest
from .spellings import composed

_SEARCHED_ROWS, _MOST_ROWS = 200, 2**20


def read_workbook(content: bytes, request: ReadRequest) -> pd.DataFrame:
    request.allow_only(["decimal", "header", "name"], "a workbook")
    openpyxl = require("openpyxl", "excel", "Reading a workbook")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            text = _as_text(_sheet(book, request.name), request.decimal or ".", len(content))
    except ValueError:
        raise
    except Exception as error:  # the XML readers raise many kinds
        raise ValueError(f"The workbook is damaged ({error!r}). Save it again.") from error
    return read_delimited(text.encode(), replace(request, sep=","))


def _sheet(book: Any, name: str | None) -> Any:
    name, sheets = name and composed(name), {composed(sheet.title): sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some programs record them wrongly
    if name is not None:
        if name not in sheets:
            raise ValueError(f"It has no sheet {name!r}, only {listing(sheets)}." + suggestion(name, sheets))
        return sheets[name]
    tables = [
        title for title, sheet in sheets.items() if sheet.sheet_state == "visible" and _has_table(sheet)
    ]
    if len(tables) > 1:
        raise ValueError(
            f"It has tables in the sheets {listing(tables)}; pick one, as in name={tables[0]!r}."
        )
    return sheets[tables[0]] if tables else book.worksheets[0]


def _has_table(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True), _SEARCHED_ROWS)
    return len(list(islice((row for row in rows if len(row) - row.count(None) > 1), 2))) == 2


def _as_text(sheet: Any, decimal: str, packed: int) -> str:
    rows: list[list[str]] = []
    width = n_empty = 0
    for row in sheet.iter_rows(values_only=True):
        # A cell that is merely formatted may lie far from the table.
        filled = next((j for j in range(len(row), 0, -1) if row[j - 1] is not None), 0)
        if not filled:
            n_empty += 1
            if n_empty > _MOST_ROWS:
                raise ValueError(f"The workbook is damaged: it has over {_MOST_ROWS:,} rows. Save it again.")
            continue
        width = max(width, filled)
        require_size(8 * width * (len(rows) + n_empty + 1), packed)
        rows += [[]] * n_empty + [[_spelt(value, decimal) for value in row[:filled]]]
        n_empty = 0
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()


def _spelt(value: object, decimal: str) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value).replace("\r", "")
    text = repr(value)
    # With a fourth decimal, 1.234 cannot be taken for thousands.
    if text[-4:-3] == "." and "e" not in text:
        text += "0"
    return text.replace(".", decimal)
