from collections.abc import Callable

from typing_extensions import disjoint_base

@disjoint_base
class Interrupt:
    def __init__(self, check: Callable[[], None]) -> None: ...
