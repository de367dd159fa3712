from typing import Any, final

from numpy.typing import NDArray

from ..._types import Floats

@final
class Entries:
    def arrays(self) -> tuple[NDArray[Any], Floats]: ...
