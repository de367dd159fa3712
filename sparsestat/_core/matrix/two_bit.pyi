from typing import final

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats, Indices
from .columns import Columns

ROUNDING: float

def products(
    packed: NDArray[np.uint8], which: Indices, tables: Floats, vectors: Floats | NDArray[np.float32]
) -> Floats: ...
def code_counts(packed: NDArray[np.uint8], which: Indices, mask: NDArray[np.uint8]) -> NDArray[np.int64]: ...
def gather(
    packed: NDArray[np.uint8], which: Indices, tables: Floats, rows: Indices, slots: Indices, out: Floats
) -> None: ...
def repacked(packed: NDArray[np.uint8], which: Indices, rows: Indices) -> NDArray[np.uint8]: ...

@final
class TwoBitColumns(Columns):
    def __init__(self, dense: Columns, packed: NDArray[np.uint8], which: Indices, tables: Floats) -> None: ...
