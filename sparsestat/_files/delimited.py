"""Reads a text table. The scanner parses plain numbers; other columns are judged by their distinct cells."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._base.messages import counted, warn
from .._base.types import Floats, Indices, Mask
from .._core.text.scanner import Scanner, Seen
from .columns import QUOTED_NA, Cells, typed
from .content import require_distinct, require_shape
from .dialect import Dialect, find_dialect
from .footer import end_of_rows, warn_of_summaries
from .identifiers import LONG, with_stored_index
from .request import ReadRequest
from .spellings import MISSING_AMONG_NUMBERS

_ROW_NAMES = re.compile(r"|Unnamed: \d+(\.\d+)*|row\.?names|\.\.\.1")
_FENCE = re.compile(rb"```\w* *(?=\n)")
_WORDS = {word.encode(): np.nan for word in MISSING_AMONG_NUMBERS} | {
    word.encode(): float(word) for word in ("Inf", "-Inf", "inf", "-inf")
}
_MARKS = {".": int(Seen.POINT), ",": int(Seen.COMMA)}


def read_delimited(text: bytes, request: ReadRequest) -> pd.DataFrame:
    """`text` is UTF-8 with line feeds."""
    text = _without_fence(text)
    dialect = find_dialect(text, request)
    if not any(dialect.names):
        raise ValueError("It has no column names; pass header=False.")
    require_distinct(dialect.names, "Rename them, or pass header= if those are not the names.")
    start = _offset(text, dialect.start)
    end, width = end_of_rows(text, start, dialect), len(dialect.names)
    scanner = Scanner(text, start, end, dialect.sep, width)
    require_shape(scanner.n_lines, width)
    numbers = np.empty((width, scanner.n_lines))
    scanner.scan(numbers, _WORDS, b"#!".replace(text[start : start + 1], b""))
    _check_rows(text, scanner, dialect)
    if not len(scanner.starts):
        raise ValueError("It has no rows below its column names.")
    is_plain, evident = _plain_columns(scanner.seen, dialect, request)
    # Long ids may be written with ".0", and the scanner has then rounded them.
    sizes = np.abs(numbers[:, : min(len(scanner.starts), 10)])
    is_plain &= ~((sizes >= LONG) & (sizes < 2.0**64)).any(axis=1)
    judged = _judged(scanner, np.flatnonzero(~is_plain).tolist(), dialect, request, evident)
    is_unmarked = scanner.seen & sum(_MARKS.values()) == 0
    frame = _labelled(_joined(numbers, len(scanner.starts), is_plain, is_unmarked, judged), dialect.names)
    warn_of_summaries(frame, text, scanner.starts, dialect.sep)
    if request.keeps_empty_rows and isinstance(frame.index, pd.RangeIndex):
        frame = _with_empty_rows(frame, text, start, scanner.starts, dialect)
    return with_stored_index(frame)


def _with_empty_rows(
    frame: pd.DataFrame, text: bytes, start: int, starts: Indices, dialect: Dialect
) -> pd.DataFrame:
    """The scanner skips them. Those after the last value are taken for padding, unless they are quoted."""
    cells = [rb'(?:"")?'] * len(dialect.names)
    below_names = text.find(b"\n", len(text[:start].rstrip(b'\n"' + dialect.sep.encode())))
    empty, quotes, position = [], 0, below_names
    for line in re.compile(rb"\n(%b)(?=\n|\Z)" % re.escape(dialect.sep.encode()).join(cells)).finditer(
        text, below_names
    ):
        quotes, position = quotes + text.count(b'"', position, line.start(1)), line.start(1)
        if quotes % 2 == 0 and (position < starts[-1] or b'"' in line[1]):
            empty.append(position)
    if not empty:
        return frame
    places = np.arange(len(frame)) + np.searchsorted(empty, starts)
    return frame.set_axis(places.tolist()).reindex(pd.RangeIndex(len(frame) + len(empty)))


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


def _check_rows(text: bytes, scanner: Scanner, dialect: Dialect) -> None:
    def line(position: int) -> int:
        return text.count(b"\n", 0, position) + 1

    if scanner.unclosed >= 0:
        raise ValueError(
            f"A quotation mark on line {line(scanner.unclosed):,} is never closed. Correct that line."
        )
    needed = max(j for j, name in enumerate(dialect.names) if name) + 1
    short = np.flatnonzero(scanner.sizes < needed)
    # Between spaces, there is no telling which cell is absent.
    ragged = short[0] if len(short) and dialect.sep == " " else scanner.too_long
    if ragged >= 0:
        raise ValueError(
            f"Line {line(scanner.starts[ragged]):,} has {counted(scanner.sizes[ragged], 'cell')} when split "
            f"at {dialect.sep!r}, but the table has {counted(len(dialect.names), 'column')}. Correct the "
            "line, put quotation marks round cells that hold the separator, or pass sep= or header=."
        )
    if len(short):
        warn(
            f"{counted(len(short), 'row')} had fewer than {needed:,} cells, first on line "
            f"{line(scanner.starts[short[0]]):,}; the last columns were taken as missing there."
        )


def _plain_columns(seen: Any, dialect: Dialect, request: ReadRequest) -> tuple[Mask, set[str]]:
    """The columns whose numbers need no second look, and the decimal marks that those show."""
    is_plain = (seen & int(Seen.OTHER | Seen.PADDED) == 0) & ~pd.Index(dialect.names).isin(request.levels)
    marks = seen & sum(_MARKS.values())
    is_sure = is_plain & (seen & int(Seen.SURE) > 0)
    shown = {mark for mark, bit in _MARKS.items() if (marks[is_sure] == bit).any()}
    evident = {request.decimal} if request.decimal else shown
    if not evident and dialect.sep != ";" and is_plain[marks > 0].all() and (marks < Seen.COMMA).all():
        return is_plain, set()  # numbers such as 1.234, in a file that gives no reason to doubt them
    if len(evident) != 1:
        return is_plain & (marks == 0), set()
    return is_plain & ((marks == 0) | (marks == _MARKS[min(evident)])), evident


def _judged(
    scanner: Scanner, positions: list[int], dialect: Dialect, request: ReadRequest, evident: set[str]
) -> dict[int, Any]:
    if not positions:
        return {}
    # Quotation marks say that a column is text, unless the file puts them round everything.
    is_quoted = scanner.seen & int(Seen.QUOTED) > 0
    quoted = set() if is_quoted.all() else set(np.flatnonzero(is_quoted).tolist())
    spellings = scanner.spellings(positions, dict.fromkeys(quoted, QUOTED_NA))
    columns = [
        Cells.of(dialect.names[j], *cells, j in quoted) for j, cells in zip(positions, spellings, strict=True)
    ]
    return dict(zip(positions, typed(columns, request, dialect.sep, evident), strict=True))


def _joined(
    numbers: Floats, n: int, is_plain: Mask, is_unmarked: Mask, judged: dict[int, Any]
) -> pd.DataFrame:
    """The columns by position. The numbers stay in the scanner's array, as one block for each type."""
    is_whole = is_plain & is_unmarked
    for j in np.flatnonzero(is_whole).tolist():
        column = numbers[j, :n]
        is_whole[j] = np.abs(column).max() < 2**53 and (column == np.rint(column)).all()
    kinds = [(np.flatnonzero(is_whole), np.int64), (np.flatnonzero(is_plain & ~is_whole), np.float64)]
    (fewer, their_type), (more, its_type) = sorted(kinds, key=lambda kind: len(kind[0]))
    parts = [
        _block(numbers, n, fewer, np.empty(len(fewer) * n, their_type)),
        _block(numbers, n, more, numbers.ravel().view(its_type)),
        pd.DataFrame(judged, pd.RangeIndex(n), copy=len(judged) > 50),  # a copy joins them into blocks
    ]
    return pd.concat([part for part in parts if part.shape[1]], axis=1).sort_index(axis=1)


def _block(numbers: Floats, n: int, columns: Indices, room: Any) -> pd.DataFrame:
    """`room` may be `numbers` itself, since each column moves towards the start."""
    block = room[: len(columns) * n].reshape(len(columns), n)
    step = max(2**16 // n, 1)
    for k in range(0, len(columns), step):
        block[k : k + step] = numbers[columns[k : k + step], :n]
    return pd.DataFrame(block.T, columns=columns, copy=False)


def _labelled(frame: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Leading columns without a name become the index, and empty ones without a name are left out."""
    empty = {j for j, name in enumerate(names) if not name and frame[j].isna().all()}
    columns = [j for j in range(len(names)) if j not in empty]
    leading = next((k for k, j in enumerate(columns) if not _ROW_NAMES.fullmatch(names[j])), 0)
    if leading:
        frame = frame.set_index(columns[:leading]).rename_axis([None] * leading)
    labels = pd.Index([names[j] or f"Unnamed: {j}" for j in columns[leading:]])
    return (frame[columns[leading:]] if empty else frame).set_axis(labels, axis=1)
