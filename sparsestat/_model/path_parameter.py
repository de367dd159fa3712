"""What varies along a path: lambda, or the size of a subset. Regressions and graphs share both."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import integer
from .._base.types import Floats
from .._input.matrices import as_numbers

LARGEST_INT = 2**31 - 1  # the core counts in C ints
LONGEST_GRID = 100_000


class PathParameter(ABC):
    keyword: str  # by which the user names a point
    noun: str
    sparser: str  # the values that give smaller models
    extreme: str  # what the last value of a path is
    further: str  # the options that make a grid longer
    cut_off: str  # the warning about the last value of a default grid that was too short

    @abstractmethod
    def checked(self, lam: object, size: object) -> Floats | None:
        """Whichever of the two the path runs over, as a vector in the order given."""

    @abstractmethod
    def in_path_order(self, values: Floats) -> Floats:
        """The distinct values, from the sparsest model on."""

    @abstractmethod
    def labels(self, values: Floats) -> NDArray[Any]:
        """In the type that the user gives and gets."""

    @abstractmethod
    def lams(self, values: Floats) -> Floats:
        """The lambda of each point, or NaN where a point has none."""

    def columns(self, values: Floats) -> dict[str, NDArray[Any]]:
        """The first columns of the table of a path."""
        return {self.keyword: self.labels(values), "lam": self.lams(values)}

    def at(self, value: float) -> str:
        return f"at {self.noun} = {value:.4g}"


class _Lambda(PathParameter):
    keyword, noun, sparser, extreme = "lam", "lambda", "larger lambdas", "smallest"
    further = "a smaller lambda_min_ratio or smaller values of lam"
    cut_off = (
        "The error was still falling at lambda = {:.4g}, where the default grid ends. Go further with "
        "lambda_min_ratio or lam."
    )

    def checked(self, lam: object, size: object) -> Floats | None:
        if lam is None:
            return None
        values = np.array(as_numbers(lam, "lam"), dtype=float, ndmin=1)
        if values.ndim != 1 or not 0 < len(values) <= LONGEST_GRID or isinstance(lam, bool):
            raise ValueError(
                f"lam must be one number or a sequence of 1 to {LONGEST_GRID:,}; got {lam!r:.60}."
            )
        valid = np.isfinite(values) & (values >= 0)
        if not valid.all():
            raise ValueError(f"lam must be finite and not negative; got {values[~valid][0]}.")
        return values

    def in_path_order(self, values: Floats) -> Floats:
        return np.unique(values)[::-1].copy()

    def labels(self, values: Floats) -> Floats:
        return values

    def lams(self, values: Floats) -> Floats:
        return values


class _Size(PathParameter):
    keyword, noun, sparser, extreme = "size", "size", "smaller sizes", "largest"
    further = "size or max_size"
    cut_off = "The best size, {:.0f}, is the largest tried. Go further with max_size."

    def checked(self, lam: object, size: object) -> Floats | None:
        if size is None:
            return None
        values = np.array(size, dtype=object, ndmin=1)
        if values.ndim != 1 or len(values) == 0:
            raise ValueError(f"size must be one integer or a sequence of them; got {size!r:.60}.")
        return np.array([integer("size", value, 0, LARGEST_INT) for value in values], dtype=float)

    def in_path_order(self, values: Floats) -> Floats:
        return np.unique(values)

    def labels(self, values: Floats) -> NDArray[np.int_]:
        return values.astype(int)

    def lams(self, values: Floats) -> Floats:
        return np.full(len(values), np.nan)

    def at(self, value: float) -> str:
        return f"at size {value:.0f}"


LAMBDA, SIZE = _Lambda(), _Size()
