from typing import final

from ..solvers.base import Solver

@final
class Psna(Solver): ...
