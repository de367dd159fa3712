"""Refuses a matrix that would not fit, before any of it is built."""

import psutil

_COLUMN_OVERHEAD = 1000  # bytes for a column's name, its term and its entries in the fit
_ALWAYS_FITS = 50e6


def _bytes(n_rows: int, n_columns: int, copies: int, stored_bytes: int | None = None) -> int:
    entries = 8 * n_rows * n_columns * copies if stored_bytes is None else stored_bytes
    return entries + n_columns * _COLUMN_OVERHEAD


def _fits(needed: int) -> bool:
    return needed <= _ALWAYS_FITS or needed <= psutil.virtual_memory().available


def has_room(n_rows: int, n_columns: int, copies: int = 1) -> bool:
    return _fits(_bytes(n_rows, n_columns, copies))


def require_room(
    n_rows: int,
    n_columns: int,
    cause: str,
    copies: int = 1,
    stored_bytes: int | None = None,
    remedy: str = "Use fewer terms, or fewer rows.",
) -> None:
    """For dense columns, unless `stored_bytes` says what their entries take."""
    needed = _bytes(n_rows, n_columns, copies, stored_bytes)
    if not _fits(needed):
        available = psutil.virtual_memory().available
        if n_columns > 1e18:
            size = f"more than 1e18 columns of {n_rows:,} rows"
        else:
            size = f"{n_columns:,} columns of {n_rows:,} rows, which need {needed / 1e9:,.1f} GB"
        raise ValueError(
            f"{cause} would expand to {size}; only {available / 1e9:,.1f} GB of memory is available. {remedy}"
        )
