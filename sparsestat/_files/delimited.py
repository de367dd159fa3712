"""Reads a text table. pandas parses the plain numbers; only the other columns are looked at cell by cell."""

import io
import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from .._design.storage.tiles import spans
from .._messages import counted, listing, warn
from .._types import Mask
from .columns import QUOTED_NA, Cells, evident_marks, typed
from .content import require_shape
from .dialect import Dialect, Row, find_dialect, rows_of
from .request import ReadRequest
from .spellings import MISSING_AMONG_NUMBERS, is_number

_ROW_NAMES = re.compile(r"|Unnamed: \d+(\.\d+)*|row\.?names|\.\.\.1")
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_FENCE = re.compile(rb"```\w* *(?=\n)")
_JUDGED_COLUMNS, _LONGEST_FOOTER = 200, 10


def read_delimited(text: bytes, request: ReadRequest) -> pd.DataFrame:
    """`text` is UTF-8 with line feeds."""
    text = _without_fence(text)
    dialect = find_dialect(text, request)
    named = Counter(name for name in dialect.names if name)
    if not named:
        raise ValueError("It has no column names; pass header=False.")
    if repeated := [name for name, count in named.items() if count > 1]:
        raise ValueError(
            f"It has more than one column named {listing(repeated)}. Rename them, or pass header= if those "
            "are not the names."
        )
    body = _without_footer(text[_offset(text, dialect.start) :], dialect)
    require_shape(body.count(b"\n") + 1, len(dialect.names))
    for row in dialect.sample:
        _require_fit(row, dialect)
    if dialect.quoted:
        body = body.replace(b'"NA"', f'"{QUOTED_NA}"'.encode())
    frame = _table(body, dialect, request)
    return _labelled(frame, dialect.names)


def _without_fence(text: bytes) -> bytes:
    """A table copied from Markdown comes between lines of backticks. The lines keep their numbers."""
    if opening := _FENCE.match(text):
        return text[opening.end() :].rstrip().removesuffix(b"```")
    return text


def _offset(text: bytes, lines: int) -> int:
    position = 0
    for _ in range(lines):
        position = text.index(b"\n", position) + 1
    return position


def _without_footer(body: bytes, dialect: Dialect) -> bytes:
    """Notes below a table are lines with one cell of words, or that start with #."""
    padding, end = f"\n \t{dialect.sep}".encode(), len(body)
    notes: list[str] = []
    first = dialect.sample[0].cells[0]
    while len(notes) < _LONGEST_FOOTER and len(dialect.names) > 1:
        while end and body[end - 1] in padding and len(body) - end < 100_000:
            end -= 1
        start = body.rfind(b"\n", 0, end) + 1
        line = body[start:end].decode()
        row = next(rows_of([line], dialect.sep), None)
        if row is None or start == 0 or line.count('"') % 2:
            break
        cell = row.cells[0]
        if not (
            (cell.startswith("#") and not first.startswith("#") and cell not in MISSING_AMONG_NUMBERS)
            or (len(row.cells) == 1 and " " in cell and " " not in first and not is_number(cell))
        ):
            if _TOTAL.fullmatch(cell):
                warn(f"The last row starts with {cell!r}. If it is not an observation, delete it.")
            break
        notes.append(cell)
        end = start
    if not notes:
        return body
    warn(f"Left out {counted(len(notes), 'line')} of notes below the table, from {notes[-1][:60]!r}.")
    return body[: body.index(b"\n", end - 1) + 1]


def _require_fit(row: Row, dialect: Dialect) -> None:
    if any(row.cells[len(dialect.names) :]) and not row.cells[0].startswith("#"):
        raise _ragged(row, dialect)


def _ragged(row: Row, dialect: Dialect) -> ValueError:
    return ValueError(
        f"Line {row.start + 1:,} has {counted(len(row.cells), 'cell')} when split at {dialect.sep!r}, but "
        f"the table has {counted(len(dialect.names), 'column')}. Correct the line, put quotation marks round "
        "cells that hold the separator, or pass sep= or header=."
    )


def _parsed(body: bytes, dialect: Dialect, **options: Any) -> pd.DataFrame:
    frame: pd.DataFrame = pd.read_csv(
        io.BytesIO(body),
        sep=r"\s+" if dialect.sep == " " else dialect.sep,
        engine="c",
        header=None,
        names=range(len(dialect.names)),
        index_col=False,
        skipinitialspace=True,
        keep_default_na=False,
        low_memory=False,  # or a column's type would be decided piece by piece
        **options,
    )
    return frame


def _table(body: bytes, dialect: Dialect, request: ReadRequest) -> pd.DataFrame:
    """The typed columns, by position."""
    width = len(dialect.names)
    rows = (row.cells[:_JUDGED_COLUMNS] for row in dialect.sample if len(row.cells) == width)
    sample = list(zip(*rows, strict=True))
    evident = set(request.decimal) if request.decimal else evident_marks(sample)
    decimal, marks = "," if evident == {","} and dialect.sep != "," else ".", list(MISSING_AMONG_NUMBERS)
    options: dict[str, Any] = {"decimal": decimal, "na_values": marks}
    # Keeping the words as they are written saves a second parse, but options by column slow a wide file.
    wordy = [
        j for j, cells in enumerate(sample) if width <= _JUDGED_COLUMNS and any(map(_is_word, cells[:5]))
    ]
    if wordy:
        options["dtype"] = dict.fromkeys(wordy, object)
        options["na_values"] = {j: [""] if j in wordy else marks for j in range(width)}
    try:
        frame = None if len(dialect.sample[0].cells) > width else _parsed(body, dialect, **options)
    except pd.errors.ParserError:
        frame = None
    if frame is None or _may_be_ragged(frame, body, dialect):
        body = _evened(body, dialect)
        frame = _parsed(body, dialect, **options)

    doubtful = _doubtful(frame, body, dialect, request, settled=evident == {decimal})
    if not doubtful:
        return frame
    cells = {j: frame[j].to_numpy(dtype=object) for j in wordy}
    if again := [j for j in doubtful if j not in wordy]:
        written = _parsed(body, dialect, usecols=again, dtype=object, na_filter=False).to_numpy()
        cells.update(zip(again, written.T, strict=True))
    columns = [Cells.of(dialect.names[j], cells[j], j in dialect.quoted) for j in doubtful]
    values = typed(columns, request, dialect.sep, evident if len(evident) == 1 else set())
    judged = pd.DataFrame(dict(zip(doubtful, values, strict=True)))
    return pd.concat([frame.drop(columns=doubtful), judged], axis=1)[list(range(width))]


def _is_word(cell: str) -> bool:
    return cell not in MISSING_AMONG_NUMBERS and not is_number(cell)


def _blank(frame: pd.DataFrame) -> Mask:
    """Which rows have nothing in them."""
    numbers, words = frame.select_dtypes("number"), frame.select_dtypes(exclude="number")
    blank_words = (words.isna() | words.isin(["", "\t", "\xa0"])).to_numpy(dtype=bool)
    return np.asarray(np.isnan(numbers.to_numpy(dtype=float)).all(axis=1) & blank_words.all(axis=1))


def _may_be_ragged(frame: pd.DataFrame, body: bytes, dialect: Dialect) -> bool:
    """pandas fills a short or an empty row with gaps, so either leaves one in the last column."""
    if body.count(b'"') % 2:
        return True
    gaps = _blank(frame.iloc[:, -1:])
    if not gaps.any():
        return False
    separators = len(frame) * (frame.shape[1] - 1)
    return body.count(dialect.sep.encode()) != separators or bool(_blank(frame[gaps]).any())


def _evened(body: bytes, dialect: Dialect) -> bytes:
    """The rows with one cell for each column, and without empty ones or comments."""
    lines, width, sep = io.StringIO(body.decode()).readlines(), len(dialect.names), dialect.sep
    needed = max(j for j, name in enumerate(dialect.names) if name) + 1
    kept, short = [], []
    # A line of its own at the end is swallowed by a quotation mark that is never closed.
    *rows, end = rows_of([*lines, "\n", "end"], sep, dialect.start)
    if end.cells != ["end"]:
        raise ValueError(f"A quotation mark on line {end.start + 1:,} is never closed. Correct that line.")
    for row in rows:
        if row.cells[0].startswith("#") and len(row.cells) != width:
            continue
        _require_fit(row, dialect)
        if len(row.cells) < needed:
            if sep == " ":  # there is no telling which cell is absent
                raise _ragged(row, dialect)
            short.append(row.start + 1)
        text = "".join(lines[row.start - dialect.start : row.end - dialect.start]).rstrip("\n")
        extra = len(row.cells) - width
        kept.append(text.rsplit(sep, extra)[0] if extra > 0 else text + sep * -extra)
    if short:
        warn(
            f"{counted(len(short), 'row')} had fewer than {needed:,} cells, first on line {short[0]:,}; "
            "the last columns were taken as missing there."
        )
    return "\n".join(kept).encode()


def _doubtful(
    frame: pd.DataFrame, body: bytes, dialect: Dialect, request: ReadRequest, settled: bool
) -> list[int]:
    """The columns that pandas did not read as numbers, or may have been wrong to."""
    kinds = np.array([dtype.kind for dtype in frame.dtypes])
    doubtful = ~np.isin(kinds, list("fib")) | np.isin(dialect.names, list(request.levels))
    if not settled and b"." in body:
        doubtful |= kinds == "f"
    first = frame.head(20).loc[:, np.isin(kinds, list("fi"))]
    whole = first.columns[~(np.abs(np.modf(first.to_numpy(dtype=float))[0]) > 0).any(axis=0)]
    if len(whole) and _has_leading_zero(body, dialect.sep):
        doubtful[whole] = True
    return [int(j) for j in np.flatnonzero(doubtful)]


def _has_leading_zero(body: bytes, sep: str) -> bool:
    """Whether any cell has. A regular expression would take as long as parsing does."""
    codes, starts = np.frombuffer(b"\n" + body, np.uint8), list(f'\n\t "{sep}'.encode())
    for span in spans(len(codes), 1 << 18):
        part = codes[span.start : span.stop + 2]
        zeros = np.flatnonzero((part[1:-1] == ord("0")) & (part[2:] >= ord("0")) & (part[2:] <= ord("9")))
        if np.isin(part[zeros], starts).any():
            return True
    return False


def _labelled(frame: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Leading columns without a name become the index, and empty ones without a name are left out."""
    empty = {j for j, name in enumerate(names) if not name and frame[j].isna().all()}
    columns = [j for j in range(len(names)) if j not in empty]
    leading = next((k for k, j in enumerate(columns) if not _ROW_NAMES.fullmatch(names[j])), 0)
    if leading:
        frame = frame.set_index(columns[:leading]).rename_axis([None] * leading)
    labels = pd.Index([names[j] or f"Unnamed: {j}" for j in columns[leading:]])
    # The copy joins the columns into blocks, which a wide table needs to be quick.
    return frame[columns[leading:]].set_axis(labels, axis=1).copy()
