"""Reads a workbook's sheet, by the same rules as text."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import pandas as pd

from .._base.extras import require
from .._base.messages import counted, listing, suggestion, warn
from .content import require_size
from .delimited import read_delimited
from .request import ReadRequest
from .spellings import composed

_SEARCHED_ROWS, _MOST_ROWS = 200, 2**20
_CALCULATE = "Open the workbook in Excel or LibreOffice, recalculate it and save it."

Row = dict[int, Any]  # the values that are there, by column from 1


def read_workbook(content: bytes, request: ReadRequest) -> pd.DataFrame:
    request.allow_only(["decimal", "header", "name"], "a workbook")
    require("openpyxl", "excel", "Reading a workbook")
    formulas: dict[str, str | None] = {}
    try:
        book = _Workbook(content)
        rows = book.rows(_sheet(book, request.name), formulas)
        text = _as_text(rows, request.decimal or ".", len(content))
    except (ValueError, Warning):
        raise
    except Exception as error:  # the XML readers raise many kinds
        raise ValueError(f"The workbook is damaged ({error!r}). Save it again.") from error
    _check_formulas(formulas, book.awaits_calculation)
    return read_delimited(text.encode(), replace(request, sep=","))


class _Workbook:
    """Only the steps of openpyxl's reader that lead to the cells.

    The others warn of styles and extensions, and a warning cannot be silenced on one thread alone.
    """

    def __init__(self, content: bytes) -> None:
        from openpyxl.reader.excel import ExcelReader
        from openpyxl.styles.stylesheet import Stylesheet
        from openpyxl.xml.functions import fromstring

        self._reader = reader = ExcelReader(io.BytesIO(content), read_only=True, keep_links=False)
        reader.read_manifest()
        reader.read_strings()
        reader.read_workbook()
        self._styles = Stylesheet()
        if "xl/styles.xml" in reader.valid_files:  # they tell dates from numbers
            self._styles = Stylesheet.from_tree(fromstring(reader.archive.read("xl/styles.xml")))
        self.sheets: dict[str, str] = {}  # the member of the archive, by title
        self.visible: list[str] = []
        for sheet, link in reader.parser.find_sheets():
            if link.target in reader.valid_files and "chartsheet" not in link.Type:
                self.sheets[composed(sheet.name)] = link.target
                self.visible += [composed(sheet.name)] * (sheet.state == "visible")
        settings = reader.archive.read("xl/workbook.xml")
        self.awaits_calculation = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))

    def rows(self, title: str, formulas: dict[str, str | None]) -> Iterator[tuple[int, Row]]:
        """Those that are not empty, with their numbers. `formulas` gains the value stored with each one."""
        from openpyxl.worksheet._reader import FORMULA_TAG, ROW_TAG, VALUE_TAG, WorkSheetParser
        from openpyxl.xml.functions import iterparse

        reader, styles = self._reader, self._styles
        parser = WorkSheetParser(
            None, reader.shared_strings, True, reader.wb.epoch, styles.date_formats, styles.timedelta_formats
        )
        with reader.archive.open(self.sheets[title]) as source:
            for _, element in iterparse(source):
                if element.tag != ROW_TAG:
                    continue
                number, cells = parser.parse_row(element)
                for cell in element:
                    if cell.find(FORMULA_TAG) is not None:
                        stored = cell.findtext(VALUE_TAG)
                        is_known = stored or cell.get("t") in ("str", "inlineStr")  # text may be empty
                        formulas[cell.get("r", f"row {number}")] = (stored or "") if is_known else None
                element.clear()
                if row := {cell["column"]: cell["value"] for cell in cells if cell["value"] is not None}:
                    yield number, row


def _sheet(book: _Workbook, name: str | None) -> str:
    if name is not None:
        if (name := composed(name)) not in book.sheets:
            raise ValueError(
                f"It has no sheet {name!r}, only {listing(book.sheets)}." + suggestion(name, book.sheets)
            )
        return name
    tables = [title for title in book.visible if _has_table(book, title)]
    if len(tables) > 1:
        raise ValueError(
            f"It has tables in the sheets {listing(tables)}; pick one, as in name={tables[0]!r}."
        )
    return [*tables, *book.sheets][0]


def _has_table(book: _Workbook, title: str) -> bool:
    rows = islice(book.rows(title, {}), _SEARCHED_ROWS)
    return len(list(islice((row for _, row in rows if len(row) > 1), 2))) == 2


def _check_formulas(formulas: dict[str, str | None], awaits_calculation: bool) -> None:
    """Programs that write formulas seldom work them out. openpyxl stores no value, and XlsxWriter a 0."""
    if awaits_calculation and set(formulas.values()) == {"0"}:
        raise ValueError(
            f"Its formulas, in {listing(formulas, 3)}, were never calculated and all hold 0. {_CALCULATE}"
        )
    if empty := [place for place, stored in formulas.items() if stored is None]:
        warn(
            f"The workbook stores no value for {counted(len(empty), 'formula')}, in {listing(empty, 3)}, "
            f"so those cells are missing. {_CALCULATE}"
        )


def _as_text(rows: Iterator[tuple[int, Row]], decimal: str, packed: int) -> str:
    lines: list[list[str]] = []
    width = 0
    for number, row in rows:
        if number > _MOST_ROWS:
            raise ValueError(f"The workbook is damaged: it has over {_MOST_ROWS:,} rows. Save it again.")
        width = max(width, *row)
        require_size(8 * width * max(number, len(lines)), packed)
        lines += [[]] * (number - 1 - len(lines))
        lines.append([_spelt(row.get(column), decimal) for column in range(1, max(row) + 1)])
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(line + [""] * (width - len(line)) for line in lines)
    return text.getvalue()


def _spelt(value: object, decimal: str) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value).replace("\r", "")
    text = repr(value)
    # With a fourth decimal, 1.234 cannot be taken for thousands.
    if text[-4:-3] == "." and "e" not in text:
        text += "0"
    return text.replace(".", decimal)
