"""Finds the lines of a text table that are not observations: notes, and totals or other summaries."""

import re

import numpy as np
import pandas as pd

from .._base.messages import counted, warn
from .._base.types import Indices
from .dialect import Dialect, rows_of
from .spellings import MISSING_AMONG_NUMBERS, is_number

_LONGEST_FOOTER, _JUDGED_COLUMNS = 10, 20
_TOTAL = re.compile(r"(grand |sub-? ?)?totals?:?|subtotal .+|.+ total", re.IGNORECASE)
_STATISTIC = re.compile(
    r"(totals?\b.*|sum|summe|gesamt|mean|average|avg|median|s\.?[de]\.?m?|st(an)?d(ard)?\.? ?(dev\w*)?|"
    r"min(imum)?|max(imum)?|count|all|overall|mittelwert|moyenne)[.:]?",
    re.IGNORECASE,
)


def end_of_rows(text: bytes, start: int, dialect: Dialect) -> int:
    """Notes below a table are lines with one cell of words, or that start with #."""
    padding, end = f"\n \t{dialect.sep}".encode(), len(text)
    notes: list[str] = []
    first = dialect.sample[0].cells[0]
    while len(notes) < _LONGEST_FOOTER and len(dialect.names) > 1:
        while end > start and text[end - 1] in padding and len(text) - end < 100_000:
            end -= 1
        line_start = text.rfind(b"\n", start, end) + 1
        if line_start == 0 or text.count(b'"', line_start, end) % 2:
            break
        row = next(rows_of([text[line_start:end].decode()], dialect.sep), None)
        cell = row.cells[0] if row else ""
        if not row or not (
            (cell.startswith("#") and not first.startswith("#") and cell not in MISSING_AMONG_NUMBERS)
            or (len(row.cells) == 1 and " " in cell and " " not in first and not is_number(cell))
        ):
            break
        notes.append(cell)
        end = line_start
    if not notes:
        return len(text)
    warn(f"Left out {counted(len(notes), 'line')} of notes below the table, from {notes[-1][:60]!r}.")
    return text.index(b"\n", end - 1) + 1


def warn_of_summaries(frame: pd.DataFrame, text: bytes, starts: Indices, sep: str) -> None:
    """They stay in the table, since only its owner knows. `starts` has each row's position in the text."""
    judged = frame.iloc[:, :_JUDGED_COLUMNS]
    if len(frame) > 1 and (sign := _labelled(judged) or _summed(judged) or _set_apart(text, starts, sep)):
        warn(f"{sign}. Summaries are not observations, and would be fitted; if there are any, delete them.")


def _labelled(frame: pd.DataFrame) -> str | None:
    n, words = len(frame), frame.select_dtypes(exclude=["number", "bool", "boolean"])
    candidates = [column for _, column in words.iloc[:, :2].items()]
    if frame.index.dtype.kind == "O":
        candidates.insert(0, frame.index.to_series())
    for labels in candidates:
        for back, label in enumerate(reversed(labels.iloc[-min(n // 2, _LONGEST_FOOTER) :].tolist())):
            is_short = len(str(label)) < 4  # such as SD, which is also South Dakota
            if _STATISTIC.fullmatch(str(label)) and not (back and is_short) and (labels == label).sum() == 1:
                return f"{'A row near the end' if back else 'The last row'} starts with {label!r}"
        totals = [label for label in map(str, labels.unique().tolist()) if "otal" in label.lower()]
        if (totals := list(filter(_TOTAL.fullmatch, totals))) and (k := labels.isin(totals).sum()) <= n / 3:
            return f"The label {totals[0]!r}, or one like it, is in {counted(k, 'row')}"
    return None


def _summed(frame: pd.DataFrame) -> str | None:
    """Within the rounding of a printed total, in over a third of the numeric columns."""
    matches = []
    for _, column in frame.select_dtypes("number").items():
        values = column.to_numpy(dtype=float)
        above, last = values[:-1][np.isfinite(values[:-1])], values[-1]
        if np.isfinite(last) and np.count_nonzero(above) >= 4:
            scale = np.abs(above).max()
            with np.errstate(over="ignore", invalid="ignore"):
                is_sum = abs(last) > 2 * scale and abs(above.sum() - last) <= 1e-3 * abs(last)
                gap = abs(above.mean() - last)
                is_mean = gap <= 1e-6 * scale and gap <= 1e-6 * above.std() and last not in above
            matches.append(is_sum or is_mean)
    return "The last row is the sum or the mean of the others" if sum(matches) > len(matches) / 3 else None


def _set_apart(text: bytes, starts: Indices, sep: str) -> str | None:
    """By the table's only empty line."""
    gap, n = re.compile(rb"(?:\n[ \t%s]*)+\n" % re.escape(sep.encode())), len(starts)
    reach = min(n // 4, _LONGEST_FOOTER)
    found = gap.search(text, starts[n - 1 - reach], starts[-1])
    if found is None or found.end() not in starts[-reach:] or gap.search(text, starts[0], found.start() + 1):
        return None
    return f"An empty line sets the last {counted(int((starts > found.start()).sum()), 'row')} apart"
