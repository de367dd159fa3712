from typing import final

from .constraints import Constraints

@final
class Basis:
    def __init__(self, matrix: Constraints) -> None: ...
