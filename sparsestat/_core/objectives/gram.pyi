from typing import final

from ..base.interrupt import Interrupt
from .objective import Objective

@final
class GramColumns:
    def __init__(self, objective: Objective, interrupt: Interrupt) -> None: ...
