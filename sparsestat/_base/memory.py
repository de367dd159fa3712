"""Refuses a matrix that would not fit, before any of it is built."""

from collections.abc import Iterator
from pathlib import Path

import psutil

_COLUMN_OVERHEAD = 1000  # bytes for a column's name, its term and its entries in the fit
_ALWAYS_FITS = 50e6
_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# The files of a cgroup's limit and use, and the entries for the cache of files, which can be freed.
_VERSION_1 = "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file", "total_active_file"
_VERSION_2 = "memory.max", "memory.current", "inactive_file", "active_file"


def available_memory() -> int:
    """In bytes: the least that the machine, ``ulimit`` and this process's cgroups leave."""
    return max(min(psutil.virtual_memory().available, *_under_ulimit(), *_under_cgroups(), 2**62), 0)


def _under_ulimit() -> Iterator[int]:
    if psutil.LINUX:
        process = psutil.Process()
        used = process.memory_info()
        for kind, size in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                yield limit - size


def _under_cgroups() -> Iterator[int]:
    """A limit on a parent binds too, as SLURM's on a job. A container sees its own group as the root."""
    for line in _text(_MEMBERSHIP).splitlines():
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        limit_file, use_file, *caches = _VERSION_1 if controllers else _VERSION_2
        group = Path(path.lstrip("/"))
        for folder in (_GROUPS / controllers / part for part in (group, *group.parents)):
            limit, used = _text(folder / limit_file), _text(folder / use_file)
            if limit.isdecimal() and used.isdecimal():
                entries = dict(entry.split() for entry in _text(folder / "memory.stat").splitlines())
                yield int(limit) - int(used) + sum(int(entries.get(cache, 0)) for cache in caches)


def _text(file: Path) -> str:
    try:
        return file.read_text().strip()
    except OSError:
        return ""


def _bytes(n_rows: int, n_columns: int, copies: int, stored_bytes: int | None = None) -> int:
    entries = 8 * n_rows * n_columns * copies if stored_bytes is None else stored_bytes
    return entries + n_columns * _COLUMN_OVERHEAD


def _fits(needed: int) -> bool:
    return needed <= _ALWAYS_FITS or needed <= available_memory()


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
        available = available_memory()
        if n_columns > 1e18:
            size = f"more than 1e18 columns of {n_rows:,} rows"
        else:
            size = f"{n_columns:,} columns of {n_rows:,} rows, which need {needed / 1e9:,.1f} GB"
        raise ValueError(
            f"{cause} would expand to {size}; only {available / 1e9:,.1f} GB of memory is available. {remedy}"
        )
