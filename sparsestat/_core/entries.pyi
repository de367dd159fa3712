from typing import Any, final

from numpy.typing import NDArray

from .._types import Floats

@final
class Entries:
    def __init__(self) -> None: ...
    def arrays(self) -> tuple[NDArray[Any], Floats]: ...
