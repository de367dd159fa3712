from typing import final

from ..base.interrupt import Interrupt

@final
class QuantizedHessian:
    def __init__(self, interrupt: Interrupt) -> None: ...
