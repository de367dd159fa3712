"""A summary, and how it looks as text, HTML and LaTeX."""

import html
import textwrap
import unicodedata
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from .latex import escaped
from .numbers import alike

Facts = list[tuple[str, str]]

_WIDTH = 78
_MOST_ROWS = 100  # printed; `table` always has them all
_LARGEST_ROWS = 40  # that are printed of a longer table, if its rows have sizes
_LONG_TABLE = 25  # rows, after which the notes would be out of sight
_RELATED = ("coef", "estimate", "se", "lower", "upper")
_LAYOUTS = {
    "p_value": "#.2g",
    "p_adjusted": "#.2g",
    "mfdr": "#.2g",
    "frequency": ".2f",
    "expected_false": "#.3g",
}


def printable(text: str) -> str:
    """Line breaks and terminal codes in a user's name are shown, not obeyed."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def shortened(name: str, longest: int) -> str:
    text = printable(name)
    return text if len(text) <= longest else f"{text[: longest // 2 - 1]}…{text[-longest // 2 :]}"


def _cells(columns: list[str], row: list[Any]) -> list[str]:
    """A coefficient, its standard error and its interval share their notation."""
    related = [k for k, column in enumerate(columns) if column in _RELATED and not isinstance(row[k], str)]
    cells = dict(zip(related, alike([row[k] for k in related]), strict=True))
    return [cells[k] if k in cells else _cell(column, row[k]) for k, column in enumerate(columns)]


def _cell(column: str, value: float | str) -> str:
    if isinstance(value, str):
        return printable(value)
    if pd.isna(value):
        return ""
    return format(value, _LAYOUTS[column]).rstrip(".") if column in _LAYOUTS else alike([value])[0]


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def _justified(left: str, right: str, width: int) -> str:
    return left + " " * max(width - _width(left) - _width(right), 0) + right


class Summary:
    """Facts in two columns, a table and notes. `table` is a DataFrame with the numbers unrounded."""

    _before: Sequence[str] = ()  # the notes above the table; a pickle of the first release has none

    def __init__(
        self,
        title: str,
        left: Facts,
        right: Facts,
        table: pd.DataFrame,
        notes: list[str],
        noun: str = "coefficients",
        sizes: "pd.Series[float] | None" = None,
        cautions: Sequence[str] = (),
        printed: pd.DataFrame | None = None,
        forced: Sequence[str] = (),
    ) -> None:
        """If the table is too long to print, the rows of the largest `sizes` are, or else the first.

        The `cautions` come before the table. `printed` stands in for it, if other columns are to be printed.
        The rows named in `forced` are printed beside the largest.
        """
        self.table = table
        self._title = printable(title)
        self._facts = [
            [printable(text) for text in (*a, *b)] for a, b in zip_longest(left, right, fillvalue=("", ""))
        ]
        whole = table if printed is None else printed
        self._header = ["", *(printable(str(label)) for label in whole.columns)]
        shown = whole.head(_MOST_ROWS)
        if len(table) > _MOST_ROWS and sizes is not None:
            is_shown = table.index.isin(forced)
            is_shown[np.argsort(-sizes.to_numpy(), kind="stable")[:_LARGEST_ROWS]] = True
            shown = whole[is_shown]
        self._rows = [
            [printable(str(name)), *_cells(self._header[1:], row)] for name, *row in shown.itertuples()
        ]
        if len(shown) < len(table):
            also = ", and variables that were forced in" if forced else ""
            which = "" if sizes is None else f" Those below are the largest, on the standardised scale{also}."
            notes = [*notes, f"{len(table) - len(shown):,} more {noun} are in summary().table.{which}"]
        before, after = ([*cautions, *notes], []) if len(shown) > _LONG_TABLE else (cautions, notes)
        self._before, self._notes = list(map(printable, before)), list(map(printable, after))

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()

    def _repr_latex_(self) -> str:
        return self.as_latex()

    def as_text(self) -> str:
        """Plain text."""
        rows = [self._header, *self._rows]
        columns = [max(map(_width, cells)) for cells in zip(*rows, strict=True)]
        columns[1:] = [max(width + 2, 14 if len(columns) <= 5 else 0) for width in columns[1:]]
        left = max(_width(a + b) + 2 for a, b, _, _ in self._facts)
        right = max(_width(c + d) + 2 for _, _, c, d in self._facts)
        width = max(_WIDTH, sum(columns), left + right + 4)
        left += (width - left - right - 4) // 2

        def line(cells: list[str]) -> str:
            numbers = "".join(cell.rjust(size) for cell, size in zip(cells[1:], columns[1:], strict=True))
            return _justified(cells[0], numbers, width)

        def wrapped(notes: Sequence[str]) -> list[str]:
            wrapper = textwrap.TextWrapper(width, subsequent_indent="  ", break_on_hyphens=False)
            return [text for note in notes for text in wrapper.wrap(note)]

        lines = [self._title.center(width), "=" * width]
        for a, b, c, d in self._facts:
            lines.append(
                _justified(a and a + ":", b, left) + "    " + _justified(c and c + ":", d, width - left - 4)
            )
        if self._before:
            lines += ["-" * width, *wrapped(self._before)]
        lines += ["=" * width, line(self._header), "-" * width, *map(line, self._rows), "=" * width]
        lines += wrapped(self._notes)
        return "\n".join(text.rstrip() for text in lines)

    def as_html(self) -> str:
        """An HTML fragment."""
        return "\n".join(self._html_parts())

    def _html_parts(self) -> tuple[str, str]:
        """What comes before the table, and the table with what follows it."""

        def cell(tag: str, text: str, side: str) -> str:
            wrapping = "white-space:nowrap" if side == "right" else "overflow-wrap:anywhere;min-width:8em"
            style = f"text-align:{side};padding:0.15em 0.5em;{wrapping}"
            return f'<{tag} style="{style}">{html.escape(text)}</{tag}>'

        def table_row(cells: list[str], tag: str) -> str:
            numbers = "".join(cell(tag, text, "right") for text in cells[1:])
            return f"<tr>{cell('th', cells[0], 'left')}{numbers}</tr>"

        def fact(label: str, value: str) -> str:
            return cell("th", label, "left") + cell("td", value, "right")

        def paragraph(note: str) -> str:
            return f'<p style="margin:0.4em 0;font-size:0.9em;overflow-wrap:anywhere">{html.escape(note)}</p>'

        # The classes keep a notebook from typesetting dollar signs in names.
        start = '<div class="tex2jax_ignore mathjax_ignore" style="max-width:60em;overflow-x:auto">'
        table = '<table style="width:100%;margin:0;border-collapse:collapse;border-bottom:1px solid">'
        head = [
            '<caption style="caption-side:top;font-weight:bold;padding:0.3em;border-bottom:1px solid">'
            f"{html.escape(self._title)}</caption>",
            *(f"<tr>{fact(a, b)}{fact(c, d)}</tr>" for a, b, c, d in self._facts),
        ]
        rows = [
            f"<thead>{table_row(self._header, 'th')}</thead>",
            *(table_row(row, "td") for row in self._rows),
        ]
        return (
            "\n".join([start, table, *head, "</table>", *map(paragraph, self._before), "</div>"]),
            "\n".join([start, table, *rows, "</table>", *map(paragraph, self._notes), "</div>"]),
        )

    def as_latex(self) -> str:
        """A LaTeX fragment that needs no packages.

        Greek letters, accents and common signs become commands. pdflatex shows any other character, such as a
        Chinese one, by its code; XeLaTeX and LuaLaTeX are given the character itself.
        """

        def row(cells: list[str]) -> str:
            return " & ".join(escaped(cell) for cell in cells) + r" \\"

        def paragraph(note: str) -> str:
            return rf"{{\small {escaped(note)}\par}}"

        return "\n".join(
            [
                r"\begin{center}",
                rf"\textbf{{{escaped(self._title)}}}\par\smallskip",
                r"\begin{tabular}{lrlr}\hline",
                *map(row, self._facts),
                r"\hline\end{tabular}",
                r"\end{center}",
                *map(paragraph, self._before),
                r"\begin{center}",
                rf"\begin{{tabular}}{{l{'r' * (len(self._header) - 1)}}}\hline",
                row(self._header) + r" \hline",
                *map(row, self._rows),
                r"\hline\end{tabular}",
                r"\end{center}",
                *map(paragraph, self._notes),
            ]
        )
