from typing import final

from ..._base.types import Floats
from ..solvers.base import Solver
from .entries import Entries

@final
class NodeLasso:
    def __init__(self, gram: Floats, solver: Solver, rooted: bool, floor: float) -> None: ...
    def paths(self, lams: Floats, first: int, last: int) -> tuple[Entries, Floats, int, int]: ...
