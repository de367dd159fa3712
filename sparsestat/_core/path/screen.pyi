from typing import final

from ..._base.types import Floats

@final
class Screen:
    def __init__(
        self,
        min_batch: int,
        max_batch: int,
        extrapolation: float,
        margin: float,
        max_growth: int,
        gradients: Floats,
        divisor: float,
    ) -> None: ...
