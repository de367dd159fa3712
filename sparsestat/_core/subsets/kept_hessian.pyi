from typing import final

from ..base.interrupt import Interrupt
from ..objectives.objective import Objective

@final
class KeptHessian:
    def __init__(self, objective: Objective, interrupt: Interrupt) -> None: ...

@final
class Secants:
    def __init__(self, capacity: int) -> None: ...
