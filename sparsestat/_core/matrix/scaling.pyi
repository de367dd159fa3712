from ..._base.types import Floats, Indices

def scaling(
    mean: Floats, variance: Floats, intercept: bool, standardize: bool, centered: bool
) -> tuple[Floats, int]: ...
def subtract_moments(
    mean: Floats, variance: Floats, ratio: float, first: Floats, second: Floats
) -> Indices: ...
