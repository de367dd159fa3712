from typing import final

from .._types import Floats
from .interrupt import Interrupt
from .objective import Objective
from .penalty import Penalty

@final
class RowSparse:
    def __init__(
        self,
        objectives: list[Objective],
        floors: Floats | None,
        penalty: Penalty,
        start: Floats,
        max_iter: int,
        interrupt: Interrupt,
    ) -> None: ...
    @property
    def iterations(self) -> int: ...
    def run(self, lam: float, tolerance: float) -> Floats: ...
