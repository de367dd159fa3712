"""Grids of subset sizes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._messages import counted, listing
from .._model.spec import Model
from .._types import Floats
from .driver import SubsetDriver

_LONGEST = 3  # the default grid goes on to at most this multiple of its length, and to n / 2


def default_size(n: float) -> int:
    """How many variables the default grid of subsets adds to those that are forced in."""
    return int(min(n / 2, 3 * np.sqrt(n)))


@dataclass(frozen=True)
class SizeGrid:
    """The user's own rising sizes, if any. Stands in for `Grid`."""

    given: Floats | None
    is_default: bool = False  # whether the user gave neither sizes nor max_size

    @property
    def is_single(self) -> bool:
        return self.given is not None and len(self.given) == 1

    @property
    def ends_when_saturated(self) -> bool:
        return self.given is None

    def values(
        self, driver: SubsetDriver, model: Model, n: int, observations: float, names: Sequence[str]
    ) -> Floats:
        if len(driver.search.aliased):
            aliased = listing(names[j - 1] for j in driver.search.aliased)
            raise ValueError(
                f"Of the variables that penalty_factor forces in, {aliased} "
                "depend on the others, so they cannot all be fitted; force in fewer."
            )
        fewest, usable = driver.n_forced, driver.n_usable
        most = min(usable, n - model.intercept)
        asked = self.given if model.max_size is None else [model.max_size]
        if asked is not None and asked[0] < fewest:
            raise ValueError(
                f"A size counts the {counted(fewest, 'variable')} that penalty_factor forces in, so it must "
                f"be at least {fewest}; got {asked[0]:.0f}."
            )
        if self.given is None:
            more = int(np.ceil(default_size(observations) / max(driver.search.mean_size, 1)))
            limit = fewest + more if model.max_size is None else model.max_size
            return np.arange(fewest, 1.0 + (min(limit, most) if driver.null.lam_max > 0 else fewest))
        if self.given[-1] > most:
            why = f"the most that {n:,} rows can determine"
            if most == usable:
                noun, total = (
                    ("predictors", len(names))
                    if model.groups is None
                    else ("groups", len(model.groups.names))
                )
                why = f"the number of {noun}" + " that are not constant or kept out" * (usable < total)
            raise ValueError(f"size must be at most {most:,}, {why}; got {self.given[-1]:.0f}.")
        return self.given

    def with_reserve(self, values: Floats, driver: SubsetDriver, n: int) -> Floats:
        """The values, and after them any by which the grid may go on."""
        if not self.is_default or len(values) < 2:
            return values
        most = min(
            values[0] + _LONGEST * (len(values) - 1), driver.n_usable, n // 2 // driver.search.mean_size
        )
        return np.arange(values[0], max(most, values[-1]) + 1)
