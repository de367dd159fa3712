"""Finds a text table's separator, its header and where its rows start."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

from .._base.messages import counted, listing, warn
from .content import require_shape
from .request import ReadRequest
from .spellings import MISSING_AMONG_NUMBERS, composed, is_number, is_value

_SEPARATORS = "\t;|, "  # ties go to the one that is least likely inside a cell
_MOST_LINES, _FEWEST_LINES, _SAMPLE_BYTES = 500, 12, 200_000
_JUDGED_COLUMNS = 200
_DIGITS = re.compile(r"\d+")
_MOST_CAPTIONS = 3  # rows of units or questions below the names
_METADATA = re.compile(rb"(?:(?:!|##)[^\n]*\n\s*){2,}+")  # as in GEO's and VCF files
_DECLARATION = re.compile(rb'"?sep=([ -~\t])"?[,;\t]*\n')  # Excel's


class Row(NamedTuple):
    start: int  # the number of lines above it
    end: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


@dataclass(frozen=True)
class Dialect:
    sep: str  # a space stands for any run of spaces and tabs
    names: list[str]  # empty where a column has none
    start: int  # the number of lines above the first row
    sample: list[Row]  # the first rows


def rows_of(lines: Iterable[str], sep: str, start: int = 0) -> Iterator[Row]:
    """The rows that are not empty, with their cells trimmed."""
    if sep == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader, above = csv.reader(lines, delimiter=sep, skipinitialspace=True), start
    try:
        for cells in reader:
            row = Row(above, start + reader.line_num, list(map(str.strip, cells)))
            above = row.end
            if row.filled:
                yield row
    except csv.Error:
        raise ValueError(
            f"The cell on line {above + 1:,} has over {csv.field_size_limit():,} characters, which is the "
            "limit. Close any open quotation mark, or name the separator, as in sep=';'."
        ) from None


def find_dialect(text: bytes, request: ReadRequest) -> Dialect:
    header, sep = request.header, request.sep
    stream, skipped = io.BytesIO(text), 0
    if header is not None and not isinstance(header, bool):
        skipped = sum(1 for _ in islice(stream, min(header, len(text))))
    if declared := _DECLARATION.match(text):
        sep = sep or declared[1].decode()
        if not skipped:
            stream.readline()
            skipped = 1
    if header is None and (metadata := _METADATA.match(text)):
        skipped = text.count(b"\n", 0, metadata.end())
        stream.seek(text.rfind(b"\n", 0, metadata.end()) + 1)
    lines = _first_lines(stream)
    require_shape(1, max((line.count(mark) for line in lines for mark in sep or "\t;|,"), default=0))
    sep = sep or max(_SEPARATORS, key=lambda candidate: _regularity(lines, candidate))
    rows = list(rows_of(lines, sep, skipped))
    if not rows:
        raise ValueError("It is empty." if header is None else f"It has no rows, with header={header}.")
    width = _usual_width(rows)
    if header is False:
        names, body = [f"x{j + 1}" for j in range(width)], rows
    else:
        at = _header_position(rows, width) if header is None or header is True else 0
        body = rows[at + 1 :]
        if not body:
            raise ValueError(f"It has no rows below {listing(rows[at].cells, 3)}.")
        quotes, below = (lines[row.start - skipped].count('"') for row in rows[at : at + 2])
        if header is None and not below < quotes >= 2 * rows[at].filled:  # names alone are all quoted
            _require_names(rows[at], body)
        for row in rows[:at]:
            if len(row.cells) == width > 2 and row.filled >= width - 1 and not row.cells[0].startswith("#"):
                warn(
                    f"Left out line {row.start + 1:,}, above the column names: {listing(row.cells, 3)}. If "
                    f"the names are on that line, pass header={row.start}."
                )
        for _ in range(_MOST_CAPTIONS):
            if _holds_units(body, width):
                units = listing(filter(None, body[0].cells), 3)
                warn(f"Left out line {body[0].start + 1:,}, which seems to hold units, not data: {units}.")
                body = body[1:]
        names = _names(rows[at], body, sep, request)
    return Dialect(sep, names, body[0].start, body)


def _first_lines(stream: io.BytesIO) -> list[str]:
    lines: list[str] = []
    size = 0
    for line in islice(stream, _MOST_LINES):
        lines.append(composed(line.decode()))
        size += len(line)
        if size > _SAMPLE_BYTES and len(lines) >= _FEWEST_LINES:
            break
    return lines


def _usual_width(rows: list[Row]) -> int:
    """The later rows win a tie, since titles come first."""
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


def _regularity(lines: list[str], sep: str) -> float:
    """About the share of the lines that `sep` splits into the same number of cells."""
    if not any(sep in line for line in lines):
        return 0
    try:
        rows = list(rows_of(lines, sep))
    except ValueError:
        return 0
    if not rows:
        return 0
    # A short table may have more lines of title than of data, but not of data in spaces.
    split = [row for row in rows if len(row.cells) > 1]
    if not split or len(split) < (len(rows) / 2 if sep == " " else min(2, len(rows) / 2)):
        return 0
    width = _usual_width(split)
    regular = [row for row in rows if len(row.cells) == width]
    above = [row for row in rows if row.start < regular[0].start]
    lacks_row_names = bool(above) and len(above[-1].cells) == width - 1
    # A wrong separator leaves the right one, and quotation marks, inside the cells.
    cells = regular[-1].cells[:_JUDGED_COLUMNS]
    unsplit = sum(bool(re.search('[\t;"]|,.*,', cell)) and not is_number(cell) for cell in cells) / len(cells)
    return (len(regular) + lacks_row_names / 2) / len(rows) * (1 - unsplit / 2 * (sep in ", "))


def _numeric_columns(rows: list[Row], width: int) -> list[int]:
    last = [row.cells for row in rows if len(row.cells) == width][-9:]
    last = last[len(last) // 3 :]
    return [
        j
        for j in range(min(width, _JUDGED_COLUMNS))
        if sum(is_number(cells[j]) for cells in last) >= max(len(last) / 2, 1)
    ]


def _header_position(rows: list[Row], width: int) -> int:
    """The fullest row above the numbers. Titles and comments have few cells, or the wrong number."""
    numeric, most = _numeric_columns(rows, width), max(row.filled for row in rows if len(row.cells) == width)

    def is_data(row: Row) -> bool:
        if len(row.cells) != width or row.filled <= most / 2:
            return False
        values = [row.cells[j] for j in numeric]
        return sum(map(is_value, values)) > len(values) / 2

    def merit(k: int) -> tuple[bool, bool, int]:
        row = rows[k]
        is_comment = row.cells[0].startswith("#") and row.cells[0] != "#"
        return len(row.cells) in (width, width - 1), not is_comment, row.filled + (not row.cells[0])

    first_data = next((k for k, row in enumerate(rows) if is_data(row)), None)
    full = [k for k, row in enumerate(rows) if row.filled > most / 2 or row.filled == most - 1]
    if first_data is None:
        return max(full[:2], key=lambda k: merit(k)[:2])
    above = [k for k in full if k < first_data]
    return max(above, key=merit) if above else first_data


def _holds_units(body: list[Row], width: int) -> bool:
    """Whether the first row has words, and no number, above numbers. One word may be a stray one."""
    first, *rest = body
    if len(first.cells) != width or first.cells[0].startswith("#") or any(map(is_number, first.cells)):
        return False
    numeric = _numeric_columns(rest[:9], width)
    return sum(not is_value(first.cells[j]) for j in numeric) >= 2 and not _recurring(first, rest, numeric)


def _recurring(row: Row, below: list[Row], numeric: list[int]) -> int:
    """How many of the row's words are found again in their columns, apart from their digits."""
    others = [
        other.cells for other in below[:50] if len(other.cells) == len(row.cells) and other.cells != row.cells
    ]
    return sum(
        _DIGITS.sub("0", cell) in {_DIGITS.sub("0", cells[j]) for cells in others}
        for j, cell in enumerate(row.cells[:_JUDGED_COLUMNS])
        if j not in numeric and cell not in MISSING_AMONG_NUMBERS
    )


def _require_names(header: Row, body: list[Row]) -> None:
    """Refuse a first row that looks like the others, since it may be data."""
    cells = header.cells
    numeric = _numeric_columns(body, len(cells))
    if numeric:
        is_like = (
            cells[0]
            and all(is_value(cells[j]) for j in numeric)
            and any(is_number(cells[j]) for j in numeric)
        )
    else:
        is_like = len(cells) > 1 and _recurring(header, body, []) == min(len(cells), _JUDGED_COLUMNS)
    if not is_like:
        return
    counts = [int(cells[j]) for j in numeric if cells[j].isdecimal()]
    rising = len(counts) == len(numeric) > 0 and all(a < b for a, b in pairwise(counts))
    if not (rising and (len(counts) >= 8 or counts == list(range(max(len(counts), 2))))):
        raise ValueError(
            f"Line {header.start + 1:,} has {listing(cells, 3)}, which may be data or column names. "
            f"Pass header=False if it is data, or header={header.start} if it is names."
        )


def _names(header: Row, body: list[Row], sep: str, request: ReadRequest) -> list[str]:
    names, width = [" ".join(name.split("\n")) for name in header.cells], _usual_width(body)
    if sep == " " and names[0] == "#" and len(names) == width + 1:
        return names[1:]
    if names[0].startswith("# ") and not _is_count(names[0], body):
        names[0] = names[0][2:]  # as NumPy writes it
    if len(names) >= width:
        return names
    if not any(any(row.cells[len(names) :]) for row in body):
        return names + [""] * (width - len(names))
    if width == 2 and request.sep is None and all(is_number(sep.join(row.cells)) for row in body):
        raise ValueError(
            f"Line {body[0].start + 1:,}, {sep.join(body[0].cells)!r}, may be one number or a row name "
            f"and a number. Pass sep=';' for the first, or sep={sep!r} for the second."
        )
    if len(names) == width - 1 and len({row.cells[0] for row in body}) == len(body):
        return ["", *names]  # R writes no name above its row names
    raise ValueError(
        f"Line {header.start + 1:,} has {counted(len(names), 'name')}, but the rows have {width:,} cells "
        f"when split at {sep!r}. Name every column, or pass sep= or header=."
    )


def _is_count(name: str, body: list[Row]) -> bool:
    """Whether the # before the first name means "number", as in "# of visits" or "# children"."""
    first = [row.cells[0] for row in body]
    repeats = all(map(str.isdecimal, first)) and len(set(first)) < len(first)
    return name.lower().startswith("# of ") or (repeats and not all(map(str.isdecimal, body[0].cells)))
