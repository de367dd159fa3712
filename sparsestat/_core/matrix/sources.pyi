from collections.abc import Callable
from typing import Any, final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import disjoint_base

from ..._base.types import Floats, Indices
from ..base.interrupt import Interrupt
from .columns import Columns

@disjoint_base
class Source:
    def __init__(self, make: Callable[[Indices], Columns]) -> None: ...
    def columns(self, which: Indices) -> Columns: ...

@disjoint_base
class Pool(Source):
    def __init__(
        self, make: Callable[[Indices, Indices, Floats], None], n: int, multiplier: Floats
    ) -> None: ...

@final
class ArrayPool(Pool):
    def __init__(
        self, matrix: NDArray[Any], rows: Indices, center: Floats, multiplier: Floats, interrupt: Interrupt
    ) -> None: ...

def gather(
    matrix: NDArray[Any],
    rows: Indices,
    columns: Indices,
    center: Floats,
    multiplier: Floats,
    slots: Indices,
    out: Floats,
) -> None: ...
def sparse_columns(
    values: Floats,
    rows: NDArray[np.intc],
    starts: Indices,
    center: Floats,
    shift: Floats,
    multiplier: Floats,
    position: NDArray[np.intc],
    n: int,
    which: Indices,
) -> Columns: ...
