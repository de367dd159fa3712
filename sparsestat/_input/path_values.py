"""Checks the lambdas or sizes that the user gave."""

import numpy as np

from .._checks import integer
from .._types import Floats
from .matrices import as_numbers

LARGEST_INT = 2**31 - 1  # the core counts in C ints
LONGEST_GRID = 100_000


def lambdas(lam: object) -> Floats:
    """One value or a sequence, as a vector in the order given."""
    values = np.array(as_numbers(lam, "lam"), dtype=float, ndmin=1)
    if values.ndim != 1 or not 0 < len(values) <= LONGEST_GRID or isinstance(lam, bool):
        raise ValueError(f"lam must be one number or a sequence of 1 to {LONGEST_GRID:,}; got {lam!r:.60}.")
    valid = np.isfinite(values) & (values >= 0)
    if not valid.all():
        raise ValueError(f"lam must be finite and not negative; got {values[~valid][0]}.")
    return values


def sizes(size: object) -> Floats:
    """One size or a sequence, as a vector in the order given."""
    values = np.array(size, dtype=object, ndmin=1)
    if values.ndim != 1 or len(values) == 0:
        raise ValueError(f"size must be one integer or a sequence of them; got {size!r:.60}.")
    return np.array([integer("size", value, 0, LARGEST_INT) for value in values], dtype=float)
