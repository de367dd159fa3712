from ..._base.types import Floats
from ..simplex.simplex import Simplex
from .entries import Entries

def paths(
    program: Simplex, lams: Floats, calibrated: bool, first: int, last: int
) -> tuple[Entries, Floats, int, int]: ...
