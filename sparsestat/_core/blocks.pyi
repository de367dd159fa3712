from typing import final

from .solver import Solver

@final
class Blocks(Solver): ...
