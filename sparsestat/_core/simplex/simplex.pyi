from enum import IntFlag
from typing import Any, final

from numpy.typing import ArrayLike, NDArray

from ..._base.types import Floats
from ..base.interrupt import Interrupt
from .constraints import Constraints

class Status(IntFlag):
    OPTIMAL = 0
    INFEASIBLE = 1
    UNFINISHED = 2

@final
class Simplex:
    def __init__(
        self,
        matrix: Constraints,
        target: Floats,
        knots: Floats,
        slopes: Floats,
        costs: Floats,
        row_norm: Floats,
        column_norm: Floats,
        max_iter: int,
        interrupt: Interrupt,
    ) -> None: ...
    @property
    def iterations(self) -> int: ...
    def state(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any], NDArray[Any]]: ...
    def restore(
        self, rows: ArrayLike, columns: ArrayLike, sides: ArrayLike, place: ArrayLike, delta: ArrayLike
    ) -> None: ...
    def run(
        self, delta: ArrayLike, parametric: bool, budget: float = ..., budget_weights: Floats | None = ...
    ) -> tuple[Status, Floats, Floats, Floats]: ...
