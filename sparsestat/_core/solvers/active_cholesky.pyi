from typing import final

from ..base.interrupt import Interrupt

@final
class ActiveSetCholesky:
    def __init__(self, interrupt: Interrupt) -> None: ...
