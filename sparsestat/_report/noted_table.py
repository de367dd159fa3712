"""A table that must not be read without its note."""

import html
from textwrap import fill
from typing import Any

import pandas as pd


class NotedTable(pd.DataFrame):
    """It shows ``attrs["note"]`` below itself. What is computed from it is a plain DataFrame."""

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{fill(self.attrs.get('note', ''), 78)}"

    def _repr_html_(self) -> Any:
        table = super()._repr_html_()  # type: ignore[misc]
        return table and f"{table}<p>{html.escape(self.attrs.get('note', ''))}</p>"

    def __reduce__(self) -> tuple[Any, ...]:
        return pd.DataFrame, (self.copy(),)  # a pickle names no private class


def noted(table: pd.DataFrame) -> pd.DataFrame:
    shown = NotedTable(table)
    shown.attrs = table.attrs
    return shown
