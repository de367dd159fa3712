from typing import final

from ..._base.types import Floats, Indices
from ..base.interrupt import Interrupt
from ..objectives.objective import Objective
from .splicing import Restricted

DEPENDENT_SHARE: float

@final
class RestrictedNewton(Restricted):
    def __init__(
        self, objective: Objective, ridge: float, tolerance: float, max_iter: int, interrupt: Interrupt
    ) -> None: ...
    @property
    def uncertainty(self) -> float: ...
    def finish(self, members: Indices, beta: Floats) -> tuple[Floats, float, float, Floats]: ...
    def quadratic(self) -> tuple[Floats, Floats, float]: ...
