from collections.abc import Callable
from typing import final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import disjoint_base

from ..._base.types import Floats, Indices

@disjoint_base
class Passes:
    def __init__(
        self,
        write: Callable[[Floats, Floats], None],
        shape: tuple[int, int],
        error: float,
        together: int,
        cost: float,
    ) -> None: ...
    @property
    def error(self) -> float: ...
    def products(self, vectors: Floats) -> Floats: ...

@final
class SparsePasses(Passes):
    def __init__(
        self,
        values: Floats,
        rows: NDArray[np.intc],
        starts: Indices,
        center: Floats,
        shift: Floats,
        multiplier: Floats,
        shape: tuple[int, int],
        error: float,
    ) -> None: ...
