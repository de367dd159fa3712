"""Arrays that start on a cache line, so that no vector load straddles two."""

import numpy as np
from numpy.typing import NDArray


def aligned(size: int) -> NDArray[np.float64]:
    """An uninitialised vector."""
    memory = np.empty(size + 8)
    skip = -memory.__array_interface__["data"][0] % 64 // 8
    return memory[skip : skip + size]
