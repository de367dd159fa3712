from typing import final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import disjoint_base

from ..._base.types import Floats, Indices

@disjoint_base
class Columns:
    def products(self, vectors: Floats) -> Floats: ...
    def times(self, beta: Floats) -> Floats: ...

@final
class DenseColumns(Columns):
    def __init__(self, pool: Floats, slots: Indices, n: int) -> None: ...

@final
class SparseColumns(Columns):
    def __init__(
        self, values: Floats, rows: NDArray[np.intc], starts: Indices, shift: Floats, n: int
    ) -> None: ...
