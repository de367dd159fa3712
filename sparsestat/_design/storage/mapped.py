"""Sends a memory map to another process as its file's name."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


def _signature(matrix: NDArray[Any]) -> bytes:
    steps = np.linspace(0, 1, 64)
    return bytes(matrix[tuple((steps * (size - 1)).astype(np.intp) for size in matrix.shape)].tobytes())


@dataclass(frozen=True)
class MappedFile:
    path: str
    offset: int  # of the first entry, in bytes
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    dtype: np.dtype[Any]
    signature: bytes

    @classmethod
    def of(cls, matrix: object) -> "MappedFile | None":
        """None unless the matrix views a file that holds its present values."""
        root: Any = matrix
        while isinstance(getattr(root, "base", None), np.ndarray):
            root = root.base
        if not (isinstance(matrix, np.ndarray) and isinstance(root, np.memmap) and root.mode != "c"):
            return None
        if root.filename is None or not os.path.isfile(root.filename):
            return None
        root.flush()
        offset = root.offset + matrix.ctypes.data - root.ctypes.data
        return cls(str(root.filename), offset, matrix.shape, matrix.strides, matrix.dtype, _signature(matrix))

    def open(self) -> NDArray[Any]:
        try:
            matrix = np.ndarray(
                self.shape, self.dtype, np.memmap(self.path, mode="r"), self.offset, self.strides
            )
            if _signature(matrix) == self.signature:
                return matrix
        except (OSError, TypeError, ValueError):
            pass
        raise ValueError(
            f"X is a memory map of {self.path!r}, and a worker does not have that file. Put it where every "
            "worker sees it, or pass X as a Dask array."
        )
