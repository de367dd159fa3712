from typing import final

from .interrupt import Interrupt

@final
class Support:
    def __init__(self, interrupt: Interrupt) -> None: ...
