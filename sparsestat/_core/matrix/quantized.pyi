from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats, Indices

ROUNDING: float

def empty_panels(n: int, p: int) -> NDArray[np.uint32]: ...
def round_matrix(
    matrix: NDArray[Any],
    rows: Indices,
    weights: Floats,
    center: Floats,
    scale: Floats,
    out: NDArray[np.uint32],
) -> None: ...
def rounded_products(
    panels: NDArray[np.uint32],
    at: Indices,
    weights: Floats,
    unit: Floats,
    shift: Floats,
    vectors: Floats,
    out: Floats,
) -> None: ...
