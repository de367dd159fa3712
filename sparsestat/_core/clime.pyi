from .._types import Floats
from .entries import Entries
from .simplex import Simplex

def paths(
    program: Simplex, lams: Floats, calibrated: bool, first: int, last: int
) -> tuple[Entries, Floats, int, int]: ...
