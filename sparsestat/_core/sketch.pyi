from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import Floats, Indices

ROUNDING: float

def round_matrix(
    matrix: NDArray[Any], rows: Indices, weights: Floats, center: Floats, scale: Floats
) -> NDArray[np.uint32]: ...
def rounded_products(
    panels: NDArray[np.uint32], fours: NDArray[np.float32], sizes: Floats, unit: Floats, out: Floats
) -> None: ...
