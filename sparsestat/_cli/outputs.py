"""Checks where the command is to write, and writes tables there."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._base.messages import listing
from .._saving.output import write_file

_TABLES = (".csv", ".json")
_SUFFIXES = {
    "save": None,
    "coef": _TABLES,
    "output": _TABLES,
    "centrality": _TABLES,
    "plot": (".png", ".pdf", ".svg"),
    "report": (".html", ".htm"),
}
_FORMULA_STARTS = tuple("=+-@\t\r\n\uff1d\uff0b\uff0d\uff20")  # the last four are the first, at full width


def checked_outputs(given: Mapping[str, Any]) -> dict[str, Path]:
    """The outputs that were asked for. A bad one is refused now, before any work is done."""
    taken = {
        f"the input {given[key]!r}": Path(given[key]).expanduser()
        for key in ("file", "model", "layout")
        if key in given
    }
    paths = {}
    for key, suffixes in _SUFFIXES.items():
        if key not in given:
            continue
        path, asked = Path(given[key]).expanduser(), f"--{key} {given[key]!r}"
        for role, other in taken.items():
            if _same_file(path, other):
                raise ValueError(f"{asked} would overwrite {role}; choose another name.")
        if given[key].endswith(("/", os.sep)) or (path.exists() and not path.is_file()):
            raise ValueError(f"{asked} is a folder or a device; name a file.")
        if suffixes and path.suffix.lower() not in suffixes:
            raise ValueError(f"{asked} must end in one of {listing(suffixes)}.")
        if not path.parent.is_dir():
            raise ValueError(f"{asked} is in a folder that does not exist; create it first.")
        if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
            raise ValueError(f"{asked} cannot be written, for lack of permission; choose another place.")
        paths[key] = taken[f"the output of --{key}"] = path
    return paths


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return first.resolve() == second.resolve()


def write_table(table: pd.DataFrame, path: Path) -> None:
    text = _as_json(table) if path.suffix.lower() == ".json" else as_csv(table)
    write_file(path, text.encode())


def as_csv(table: pd.DataFrame) -> str:
    safe = table.copy()
    for j, (_, column) in enumerate(table.items()):
        if column.dtype.kind not in "fiub":  # as objects, or the label 3 would be 3.0 beside a gap
            safe.isetitem(j, np.fromiter(map(_inert, column), object))
    # Only with both line endings named does the writer quote a cell that holds either.
    return safe.rename(columns=_inert).to_csv(index=False, lineterminator="\r\n").replace("\r\n", "\n")


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, but not after an apostrophe."""
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def _as_json(table: pd.DataFrame) -> str:
    """A list of rows. pandas' own writer would round the numbers."""
    present = table.notna() & ~table.isin([np.inf, -np.inf])
    rows = table.astype(object).where(present, None).to_dict("records")
    return json.dumps(rows, indent=1, ensure_ascii=False, allow_nan=False, default=str) + "\n"
