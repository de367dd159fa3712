from typing import final

from ..base.interrupt import Interrupt
from ..objectives.objective import Objective
from ..penalties.separable import PiecewisePenalty

@final
class Descent:
    def __init__(self, objective: Objective, penalty: PiecewisePenalty, interrupt: Interrupt) -> None: ...
