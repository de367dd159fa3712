from typing_extensions import disjoint_base

from ..._base.types import Floats, Indices
from ..base.interrupt import Interrupt
from ..objectives.objective import Objective
from ..penalties.separable import PiecewisePenalty

COSTLY: int

@disjoint_base
class Solver:
    def __init__(self, tol: float, lam_floor: float, max_iter: int, interrupt: Interrupt) -> None: ...
    @property
    def last_work(self) -> float: ...
    def attach(
        self,
        objective: Objective,
        penalty: PiecewisePenalty,
        new_index: Indices,
        start: Floats,
        lam: float = ...,
    ) -> None: ...
    def memory(self) -> tuple[float, ...]: ...
    def recall(self, memory: tuple[float, ...]) -> None: ...
    def run(
        self, lams: Floats, smallest_loss: float, largest_support: int, most_work: float = ...
    ) -> tuple[Floats, Floats, Floats, Indices]: ...
