"""The alignment of arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def aligned(size: int) -> NDArray[np.float64]:
    """An uninitialised vector that starts on a cache line, so that no vector load straddles two."""
    memory = np.empty(size + 8)
    skip = -memory.__array_interface__["data"][0] % 64 // 8
    return memory[skip : skip + size]


def received(value: Any) -> Any:
    """A message can leave an array at any address, where the kernels must not read it. That one is copied."""
    return value.copy(order="K") if isinstance(value, np.ndarray) and not value.flags.aligned else value
