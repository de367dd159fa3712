from enum import IntFlag
from typing import final

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats, Indices

class Seen(IntFlag):
    OTHER = 1
    POINT = 2
    COMMA = 4
    SURE = 8
    PADDED = 16
    QUOTED = 32

@final
class Scanner:
    starts: Indices
    sizes: NDArray[np.intc]
    seen: NDArray[np.uint8]
    n_lines: int
    too_long: int
    unclosed: int
    def __init__(self, text: bytes, start: int, end: int, sep: str, width: int) -> None: ...
    def scan(self, numbers: Floats, words: dict[bytes, float], comments: bytes) -> None: ...
    def spellings(
        self, columns: list[int], marks: dict[int, str]
    ) -> list[tuple[list[str], NDArray[np.intc]]]: ...
