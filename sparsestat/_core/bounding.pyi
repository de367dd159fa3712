from .._types import Floats, Indices, Mask

def spanning_rows(
    gram: Floats, allowed: Floats, together: int, length: float
) -> tuple[Indices, Floats, Floats]: ...
def doubtful_columns(
    pulls: Floats, errors: Floats, norm: Floats, lams: Floats, threshold: Floats, columns: Indices
) -> tuple[Mask, int]: ...
