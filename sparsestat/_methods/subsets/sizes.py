"""Grids of subset sizes."""

import numpy as np

from ..._base.messages import counted, listing
from ..._base.types import Floats
from ..._model.grid import Grid, default_size
from ..._model.model import Model, Names
from .search import SubsetSearch

_LONGEST = 3  # the default grid goes on to at most this multiple of its length, and to n / 2


class Sizes:
    """Those that a search on n rows can have. They count variables or groups, the forced ones included."""

    def __init__(self, search: SubsetSearch, model: Model, n: int) -> None:
        self._model, self._n, self._mean_size = model, n, max(search.mean_size, 1)
        self._aliased, self.fewest = search.aliased, search.n_fixed - model.intercept
        self._usable = self.fewest + len(search.candidates)
        self._most = min(self._usable, n - model.intercept)

    def automatic(self, observations: float) -> Floats:
        limit = self._model.max_size
        if limit is None:
            limit = self.fewest + int(np.ceil(default_size(observations) / self._mean_size))
        return np.arange(self.fewest, 1.0 + max(min(limit, self._most), self.fewest))

    def with_reserve(self, sizes: Floats) -> Floats:
        """The sizes, and after them any by which the grid may go on."""
        most = min(self.fewest + _LONGEST * (len(sizes) - 1), self._usable, self._n // 2 // self._mean_size)
        return np.arange(self.fewest, max(most, sizes[-1]) + 1.0)

    def require_feasible(self, grid: Grid, names: Names) -> None:
        if len(self._aliased):
            aliased = listing(np.array(names(), dtype=object)[self._aliased - 1])
            raise ValueError(
                f"Of the variables that penalty_factor forces in, {aliased} depend on the others, so "
                "they cannot all be fitted; force in fewer."
            )
        if self._model.max_size is not None:
            self._require_room_for_forced(self._model.max_size)
        if grid.given is not None:
            self._require_room_for_forced(grid.given.min())
            self._require_enough_columns(grid.given.max(), names)

    def _require_enough_columns(self, size: float, names: Names) -> None:
        if size <= self._most:
            return
        why, groups = f"the most that {self._n:,} rows can determine", self._model.groups
        if self._most == self._usable:
            noun, total = ("predictors", len(names())) if groups is None else ("groups", len(groups.names))
            why = f"the number of {noun}"
            if self._usable < total:
                why += " that are not constant or kept out"
        raise ValueError(f"size must be at most {self._most:,}, {why}; got {size:.0f}.")

    def _require_room_for_forced(self, size: float) -> None:
        if size < self.fewest:
            raise ValueError(
                f"A size counts the {counted(self.fewest, 'variable')} that penalty_factor forces in, so it "
                f"must be at least {self.fewest}; got {size:.0f}."
            )
