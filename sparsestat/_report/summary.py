"""A summary, and how it looks as text, HTML and LaTeX."""

import html
import textwrap
import unicodedata
from itertools import zip_longest

import numpy as np
import pandas as pd

Facts = list[tuple[str, str]]

_WIDTH = 78
_MOST_ROWS = 100  # printed; `table` always has them all
_LARGEST_ROWS = 40  # that are printed of a longer table, if its rows have sizes
_LAYOUTS = {
    "p_value": "#.2g",
    "p_adjusted": "#.2g",
    "mfdr": "#.2g",
    "frequency": ".2f",
    "expected_false": "#.3g",
}
_LATEX = str.maketrans(
    {symbol: "\\" + symbol for symbol in "&%$#_{}"}
    | {symbol: "{" + symbol + "}" for symbol in "[]*"}  # or \\ would read them as its argument
    | {
        "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
        "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}",
    }
)  # fmt: skip


def printable(text: str) -> str:
    """Line breaks and terminal codes in a user's name are shown, not obeyed."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _number(value: float | str, layout: str) -> str:
    if isinstance(value, str):
        return printable(value)
    return "" if pd.isna(value) else format(value, layout).rstrip(".")


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def _justified(left: str, right: str, width: int) -> str:
    return left + " " * max(width - _width(left) - _width(right), 0) + right


class Summary:
    """Facts in two columns, a table and notes. `table` is a DataFrame with the numbers unrounded."""

    def __init__(
        self,
        title: str,
        left: Facts,
        right: Facts,
        table: pd.DataFrame,
        notes: list[str],
        noun: str = "coefficients",
        sizes: "pd.Series[float] | None" = None,
    ) -> None:
        """If the table is too long to print, the rows of the largest `sizes` are, or else the first."""
        self.table = table
        self._title = printable(title)
        self._facts = [
            [printable(text) for text in (*a, *b)] for a, b in zip_longest(left, right, fillvalue=("", ""))
        ]
        self._header = ["", *map(str, table.columns)]
        layouts = [_LAYOUTS.get(column, "#.5g") for column in self._header[1:]]
        shown = table.head(_MOST_ROWS)
        if len(table) > _MOST_ROWS and sizes is not None:
            shown = table.iloc[np.sort(np.argsort(-sizes.to_numpy(), kind="stable")[:_LARGEST_ROWS])]
        self._rows = [
            [printable(str(name)), *map(_number, values, layouts)] for name, *values in shown.itertuples()
        ]
        if len(shown) < len(table):
            which = "" if sizes is None else "These are the largest, on the standardised scale. "
            notes = [f"{which}{len(table) - len(shown):,} more {noun} are in summary().table.", *notes]
        self._notes = [printable(note) for note in notes]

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

        lines = [self._title.center(width), "=" * width]
        for a, b, c, d in self._facts:
            lines.append(
                _justified(a and a + ":", b, left) + "    " + _justified(c and c + ":", d, width - left - 4)
            )
        lines += ["=" * width, line(self._header), "-" * width, *map(line, self._rows), "=" * width]
        for note in self._notes:
            lines += textwrap.wrap(note, width, subsequent_indent="  ", break_on_hyphens=False)
        return "\n".join(text.rstrip() for text in lines)

    def as_html(self) -> str:
        """An HTML fragment."""

        def cell(tag: str, text: str, side: str) -> str:
            style = f"text-align:{side};padding:0.15em 0.8em;white-space:nowrap"
            return f'<{tag} style="{style}">{html.escape(text)}</{tag}>'

        def table_row(cells: list[str], tag: str) -> str:
            numbers = "".join(cell(tag, text, "right") for text in cells[1:])
            return f"<tr>{cell('th', cells[0], 'left')}{numbers}</tr>"

        def fact(label: str, value: str) -> str:
            return cell("th", label, "left") + cell("td", value, "right")

        facts = [f"<tr>{fact(a, b)}{fact(c, d)}</tr>" for a, b, c, d in self._facts]
        table = '<table style="width:100%;margin:0;border-collapse:collapse;border-bottom:1px solid">'
        return "\n".join(
            [
                # The classes keep a notebook from typesetting dollar signs in names.
                '<div class="tex2jax_ignore mathjax_ignore" style="max-width:52em">',
                table,
                '<caption style="caption-side:top;font-weight:bold;padding:0.3em;border-bottom:1px solid">'
                f"{html.escape(self._title)}</caption>",
                *facts,
                "</table>",
                table,
                f"<thead>{table_row(self._header, 'th')}</thead>",
                *(table_row(row, "td") for row in self._rows),
                "</table>",
                *(
                    f'<p style="margin:0.4em 0;font-size:0.9em">{html.escape(note)}</p>'
                    for note in self._notes
                ),
                "</div>",
            ]
        )

    def as_latex(self) -> str:
        """A LaTeX fragment that needs no packages."""

        def row(cells: list[str]) -> str:
            return " & ".join(cell.translate(_LATEX) for cell in cells) + r" \\"

        return "\n".join(
            [
                r"\begin{center}",
                rf"\textbf{{{self._title.translate(_LATEX)}}}\par\smallskip",
                r"\begin{tabular}{lrlr}\hline",
                *map(row, self._facts),
                r"\hline\end{tabular}\par\smallskip",
                rf"\begin{{tabular}}{{l{'r' * (len(self._header) - 1)}}}\hline",
                row(self._header) + r" \hline",
                *map(row, self._rows),
                r"\hline\end{tabular}",
                r"\end{center}",
                *(rf"{{\small {note.translate(_LATEX)}\par}}" for note in self._notes),
            ]
        )
