from typing import final

from typing_extensions import disjoint_base

from ..._base.types import Floats
from ..losses.base import Loss
from ..matrix.sources import Source

@disjoint_base
class HeldOut: ...

@final
class HeldOutRows(HeldOut):
    def __init__(self, source: Source, loss: Loss, offset: Floats) -> None: ...

@final
class HeldOutProducts(HeldOut):
    def __init__(
        self, mean: Floats, covariance: Floats, center: Floats, multiplier: Floats, y_offset: float
    ) -> None: ...

@final
class Record:
    def __init__(self, width: int) -> None: ...
