from typing import final

from ..._base.types import Floats, Indices

@final
class Float32Columns:
    def __init__(self, pool: Floats, n: int) -> None: ...
    def forget(self, slots: Indices) -> None: ...
