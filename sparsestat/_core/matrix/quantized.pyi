from typing import Any, final

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats, Indices
from .products import Passes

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

@final
class QuantizedPasses(Passes):
    def __init__(
        self,
        panels: NDArray[np.uint32],
        rows: Indices,
        weights: Floats,
        unit: float,
        shape: tuple[int, int],
        error: float,
    ) -> None: ...
