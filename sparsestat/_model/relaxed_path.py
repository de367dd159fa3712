"""A penalised path together with the unpenalised refits of its points."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from .._base.types import Floats
from .datafit import Datafit
from .path import Path

BLENDS = (1.0, 0.75, 0.5, 0.25, 0.0)


class Refits(NamedTuple):
    """The points after the first `n_refitted` have no refit, for the `reason`, and are as they were."""

    path: Path
    n_refitted: int
    reason: str | None


class RelaxedPath(NamedTuple):
    """A penalised path, with its refits if it is relaxed."""

    penalised: Path
    refits: Refits | None = None

    @property
    def kkt(self) -> Floats:
        return self.penalised.kkt if self.refits is None else self.refits.path.kkt

    def each(self, linear: Callable[[Path], Floats], blends: Sequence[float]) -> Iterator[Floats]:
        """A linear function of the coefficients, at each blend."""
        penalised = linear(self.penalised)
        if self.refits is None:
            yield penalised
            return
        refitted = linear(self.refits.path)
        for blend in blends:
            yield penalised if blend == 1 else refitted + blend * (penalised - refitted)

    def blended(self, blend: float | None) -> Path:
        """Its losses are still those of the penalised path."""
        if self.refits is None or blend is None or blend == 1:
            return self.penalised
        coefs = csr_array(blend * self.penalised.coefs + (1 - blend) * self.refits.path.coefs)
        return replace(self.penalised, coefs=coefs.sorted_indices(), kkt=self.kkt)

    def reported(self, blend: float | None, datafit: Datafit) -> Path:
        """As `blended`, with its own losses."""
        path = self.blended(blend)
        if path is self.penalised:
            return path
        columns = np.append(0, path.selected + 1)
        objective = datafit.objective(columns)
        return replace(
            path, losses=np.array(list(map(objective.value_at, datafit.coordinates(path, columns))))
        )
