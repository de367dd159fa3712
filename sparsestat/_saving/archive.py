"""The container: a zip of model.json and the .npy arrays that it names."""

import io
import json
import math
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from .._base.memory import available_memory
from .output import replacing
from .values import ARRAY_KINDS, from_json, to_json

FORMAT, VERSION = "sparsestat", 1
_DOCUMENT = "model.json"
_LONGEST_DOCUMENT = 2**28
# We write without compression. A file that was zipped again may expand this much, and no more.
_EXPANSION, _ALLOWANCE = 20, 2**24


class RefusedError(ValueError):
    """A file that is not damaged, but cannot be loaded. The message continues "Cannot load <path>: "."""


def pack(document: Mapping[str, Any]) -> dict[str, bytes]:
    """The members of the zip, by name."""
    arrays: dict[str, bytes] = {}

    def store(array: NDArray[Any]) -> str:
        name, buffer = f"arrays/{len(arrays)}.npy", io.BytesIO()
        np.save(buffer, array, allow_pickle=False)
        arrays[name] = buffer.getvalue()
        return name

    content = to_json({"format": FORMAT, "version": VERSION, **document}, store)
    text = json.dumps(content, allow_nan=False).encode()
    if len(text) > _LONGEST_DOCUMENT:
        raise ValueError(f"its names and levels take more than {_LONGEST_DOCUMENT:,} bytes")
    return {_DOCUMENT: text, **arrays}


def write(members: Mapping[str, bytes], path: Path) -> None:
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            member = zipfile.ZipInfo(name)  # undated, so that one model always gives the same bytes
            member.external_attr = 0o644 << 16
            archive.writestr(member, content)


def read(file: IO[bytes]) -> dict[str, bytes]:
    """The members of the zip, by name. Sizes are checked before anything is unpacked."""
    is_zip = file.read(2) == b"PK"
    if not is_zip:
        raise RefusedError("it is not a saved model. Give a file that Fit.save() or Graph.save() wrote.")
    size = file.seek(0, os.SEEK_END)
    try:
        archive = zipfile.ZipFile(file)
    except zipfile.BadZipFile:
        raise ValueError("the zip is truncated or corrupt") from None
    members = archive.infolist()
    if _DOCUMENT not in archive.namelist():
        raise RefusedError(f"it is a zip without {_DOCUMENT}, so not a saved model.")
    total = sum(member.file_size for member in members)
    room = min(_ALLOWANCE + _EXPANSION * size, available_memory() // 2)
    if total > room or archive.getinfo(_DOCUMENT).file_size > _LONGEST_DOCUMENT:
        raise RefusedError(
            f"it is too large: its {size:,} bytes would unpack to {total:,}, which is more than a model "
            "of that size can need, or than memory can hold."
        )
    contents = {}
    for member in members:
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(f"{member.filename!r:.60} has an unknown kind of compression")
        with archive.open(member) as stream:
            contents[member.filename] = stream.read(member.file_size)  # the size may be a lie
    return contents


def require_known_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f"its version is {version!r:.40}")
    if version > VERSION:
        raise RefusedError(
            f"it has the newer format version {version}, and this sparsestat reads up to version {VERSION}. "
            "Upgrade sparsestat."
        )


def unpack(members: Mapping[str, bytes]) -> dict[str, Any]:
    """The document, with its arrays in place."""
    content = json.loads(members[_DOCUMENT])
    if not isinstance(content, dict) or content.pop("format", None) != FORMAT:
        raise RefusedError(f"its {_DOCUMENT} is some other program's, so it is not a saved model.")
    require_known_version(content.pop("version", None))
    unread = dict(members)  # each is read once, or a small file could name a large array many times

    def fetch(name: str) -> NDArray[Any]:
        if name not in unread:
            raise ValueError(f"the array {name!r:.60} is missing, or is named twice")
        return _array(unread.pop(name), name)

    return {key: from_json(item, fetch) for key, item in content.items()}


def _array(content: bytes, name: str) -> NDArray[Any]:
    """NumPy allocates whatever the header asks for, so compare that with the bytes that follow."""
    stream = io.BytesIO(content)
    header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = header(stream)
    if dtype.kind not in ARRAY_KINDS or dtype.itemsize == 0:
        raise ValueError(f"{name!r:.60} holds values of type {dtype}, not numbers or text")
    held = len(content) - stream.tell()
    if math.prod(shape) * dtype.itemsize != held or max(shape, default=0) > len(content):
        raise ValueError(f"{name!r:.60} claims the shape {shape!r:.60}, but has {held:,} bytes")
    stream.seek(0)
    array = npy.read_array(stream, allow_pickle=False)
    return np.asarray(array, dtype=dtype.newbyteorder("="))
