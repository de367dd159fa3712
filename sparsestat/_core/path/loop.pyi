from collections.abc import Sequence
from typing import Any, final

from ..._base.types import Floats, Indices
from ..base.interrupt import Interrupt
from .batch import Limits
from .check import Check
from .record import HeldOut
from .screen import Screen
from .steppers import Stepper

@final
class Guide:
    def __init__(self, columns: Indices, coefs: Floats, rows: Indices) -> None: ...

@final
class PathState:
    done: int
    limits: Limits
    guide: Guide | None
    is_cut: bool
    working_size: int
    def __init__(
        self, stepper: Stepper, screen: Screen | None, check: Check | None, lams: Floats, divisors: Floats
    ) -> None: ...
    def start_at(self, lam: float, columns: Indices, coefs: Floats) -> None: ...
    def aim(self, goal: int, ends: Indices, held_out: HeldOut | None) -> None: ...
    def take_points(self) -> tuple[Indices, Floats, Floats, Floats, Floats, Floats, Indices, Indices]: ...
    def checkpoint(self) -> Any: ...
    def resume(self, checkpoint: Any) -> None: ...

@final
class Loop:
    def __init__(self, paths: Sequence[PathState], progress: Interrupt) -> None: ...
    def advance(self) -> None: ...
