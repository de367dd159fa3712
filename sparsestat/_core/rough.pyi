from typing import final

from .interrupt import Interrupt

@final
class RoughHessian:
    def __init__(self, interrupt: Interrupt) -> None: ...
