from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from ..._base.types import Floats, Indices
from ..base.interrupt import Interrupt

def of_rows(
    matrix: NDArray[Any], rows: Indices, y: Floats, weights: Floats, height: int, interrupt: Interrupt
) -> tuple[float, Floats, Floats, Floats]: ...
def pool(parts: Sequence[Any]) -> tuple[float, Floats, Floats, Floats]: ...
def standardised(products: Floats, multiplier: Floats) -> tuple[Floats, Floats]: ...
