"""A local file's bytes, unpacked within limits."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from .._base.memory import available_memory, require_room
from .._base.messages import listing, suggestion
from .other_formats import refuse_other_archive

MOST_COLUMNS = 500_000
_ALWAYS_UNPACKED, _LARGEST_RATIO = 128_000_000, 200
_CHUNK = 1 << 24
_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}


def load(path: str) -> bytes:
    if re.match(r"[A-Za-z][\w+.-]+://", path):
        raise ValueError("It is a URL, and only local files are read. Download it first.")
    file = Path(path).expanduser()
    if file.is_dir():
        raise ValueError("It is a folder; name a file in it.")
    require_file(file, path)
    _require_memory(file.stat().st_size)
    with file.open("rb") as stream:
        content = stream.read() if file.is_file() else _drain(stream, None)
    try:
        return _unpacked(content)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise ValueError(f"It cannot be unpacked ({error}). Copy or save it again.") from None


def require_file(file: Path, given: str) -> None:
    if not file.exists():
        beside = os.listdir(file.parent) if file.parent.is_dir() else []
        raise FileNotFoundError(f"There is no file {given!r}." + suggestion(file.name, beside))


def require_size(size: int, packed: int) -> None:
    """Refuse to unpack `packed` bytes to `size`, if no real table would shrink so much."""
    if size > max(_ALWAYS_UNPACKED, _LARGEST_RATIO * packed):
        raise ValueError(
            f"It unpacks to over {_ALWAYS_UNPACKED // 10**6} MB and over {_LARGEST_RATIO} times its size, "
            "which is the limit. If you trust it, save it as plain text first."
        )
    if size > _CHUNK:
        _require_memory(size)


def require_shape(n_rows: int, n_columns: int) -> None:
    if n_columns > MOST_COLUMNS:
        raise ValueError(f"It has {n_columns:,} columns, and the limit is {MOST_COLUMNS:,}. Use an array.")
    require_room(n_rows, n_columns, "The table", copies=2, remedy="Use a memory map or a Dask array.")


def require_distinct(names: Iterable[str], remedy: str) -> None:
    if repeated := [name for name, count in Counter(names).items() if name and count > 1]:
        raise ValueError(f"It has more than one column named {listing(repeated)}. {remedy}")


def _require_memory(size: int) -> None:
    if size > available_memory() / 4:
        raise ValueError(
            f"It holds at least {size / 1e9:,.1f} GB, and the limit is a quarter of the available memory. "
            "Use a memory map or a Dask array."
        )


def _drain(stream: Any, packed: int | None) -> bytes:
    whole = io.BytesIO()
    while chunk := stream.read(_CHUNK // 8):
        whole.write(chunk)
        require_size(whole.tell(), whole.tell() if packed is None else packed)
    return whole.getvalue()


def _unpacked(content: bytes) -> bytes:
    """A workbook stays a zip archive."""
    for mark, opener in _OPENERS.items():
        if re.match(mark, content):
            with opener(io.BytesIO(content)) as stream:
                inner = _drain(stream, len(content))
            return _unzipped(inner, len(content))
    return _unzipped(content, len(content))


def _unzipped(content: bytes, packed: int) -> bytes:
    if not content.startswith(b"PK\x03\x04"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        require_size(sum(member.file_size for member in archive.infolist()), packed)
        names = [name for name in archive.namelist() if not re.search("^__MACOSX/|/$", name)]
        if "xl/workbook.xml" in names:
            return content
        refuse_other_archive(names)
        if len(names) == 1:
            with archive.open(names[0]) as stream:
                inner = _drain(stream, packed)
            if not inner.startswith(b"PK\x03\x04"):
                return inner
    raise ValueError(
        f"It is an archive of {listing(names, 3)}, not one table. Unpack it, or save it as .xlsx or CSV."
    )
