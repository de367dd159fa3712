from typing import final

from .interrupt import Interrupt
from .objective import Objective
from .penalty import Penalty

@final
class Descent:
    def __init__(self, objective: Objective, penalty: Penalty, interrupt: Interrupt) -> None: ...
