from typing import Any, final

from numpy.typing import NDArray

from ..._base.types import Floats

@final
class Entries:
    def arrays(self) -> tuple[NDArray[Any], Floats]: ...
