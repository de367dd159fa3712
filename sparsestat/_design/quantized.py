"""A dense matrix rounded to 16 bits, so that a pass reads a quarter as much. It only ever gives bounds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats, Indices
from .._core.matrix.quantized import ROUNDING, QuantizedPasses, empty_panels, round_matrix
from .storage.tiles import by_strips

_STEPS = 32_760  # from zero to the largest possible entry
_MOST_ENTRIES = 1 << 27  # which take 268 MB
_MOST_ROWS = 20_000  # the error grows with their root, while the gradients shrink with it


def suits_quantizing(n: int, p: int) -> bool:
    return n <= _MOST_ROWS and n * p <= _MOST_ENTRIES


def quantized_passes(
    matrix: NDArray[Any], rows: Indices, norm_weights: Floats, center: Floats, length: Floats
) -> QuantizedPasses:
    """The columns that it rounds are centred, weighted and of unit length, so no entry passes one."""
    panels, root, scale = empty_panels(len(rows), len(center)), np.sqrt(norm_weights), _STEPS / length

    def fill(strip: slice) -> None:
        out = panels[strip.start // 32 : -(-strip.stop // 32)]
        round_matrix(matrix[:, strip], rows, root, center[strip], scale[strip], out)

    by_strips(fill, len(rows), len(center))
    error = 0.501 * np.sqrt(len(rows)) / _STEPS + 1.01 * ROUNDING
    return QuantizedPasses(panels, rows, 1 / root, 1 / _STEPS, (len(matrix), len(center)), error)
