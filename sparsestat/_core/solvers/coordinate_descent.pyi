from typing import final

from ..base.interrupt import Interrupt
from ..objectives.objective import Objective
from ..penalties.separable import Penalty

@final
class Descent:
    def __init__(self, objective: Objective, penalty: Penalty, interrupt: Interrupt) -> None: ...
