"""Refuses a model matrix that would not fit, before any of it is built."""

import psutil

_COLUMN_OVERHEAD = 1000  # bytes for a column's name, its term and its entries in the fit
_ALWAYS_FITS = 50e6


def _bytes(n_rows: int, n_columns: int, copies: int) -> int:
    return n_columns * (8 * n_rows * copies + _COLUMN_OVERHEAD)


def has_room(n_rows: int, n_columns: int, copies: int = 1) -> bool:
    needed = _bytes(n_rows, n_columns, copies)
    return needed <= _ALWAYS_FITS or needed <= psutil.virtual_memory().available


def require_room(n_rows: int, n_columns: int, cause: str, copies: int = 1) -> None:
    if not has_room(n_rows, n_columns, copies):
        needed, available = _bytes(n_rows, n_columns, copies), psutil.virtual_memory().available
        if n_columns > 1e18:
            size = f"more than 1e18 columns of {n_rows:,} rows"
        else:
            size = f"{n_columns:,} columns of {n_rows:,} rows, which need {needed / 1e9:,.1f} GB"
        raise ValueError(
            f"{cause} would expand to {size}; only {available / 1e9:,.1f} GB of memory is available. "
            "Use fewer terms, or pass a sparse matrix."
        )
