"""A solved path, as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from .._types import Floats, Indices, Mask

_PER_POINT = ("grid", "losses", "objectives", "kkt", "iterations", "separated", "likelihoods", "variances")


class Stop(NamedTuple):
    """Why a path ended before its grid did, and what would get a model if it has none."""

    reason: str
    remedy: str = ""


@dataclass(frozen=True)
class Path:
    """One row per point, by falling lambda or rising size. `coefs` is in the data's units."""

    grid: Floats  # lambda, or the size of a subset
    coefs: "csr_array[np.float64]"
    losses: Floats  # as the core has them: zero at a perfect fit
    objectives: Floats
    kkt: Floats
    iterations: Indices
    separated: Mask  # a subset whose likelihood has no maximum
    # For the criteria, and NaN until `estimation.complete`: the mean negative log-likelihood, and RSS / n.
    likelihoods: Floats
    variances: Floats
    stop: Stop | None = None

    @classmethod
    def solved(
        cls,
        grid: Floats,
        coefs: "csr_array[np.float64]",
        losses: Floats,
        objectives: Floats,
        kkt: Floats,
        iterations: Indices,
        separated: Mask | None = None,
        stop: Stop | None = None,
    ) -> "Path":
        separated = np.zeros(len(grid), dtype=bool) if separated is None else separated
        unknown = np.full(len(grid), np.nan)
        return cls(grid, coefs, losses, objectives, kkt, iterations, separated, unknown, unknown, stop)

    @classmethod
    def joined(cls, pieces: Sequence["Path"], stop: Stop | None = None) -> "Path":
        coefs = csr_array(vstack([piece.coefs for piece in pieces])) if len(pieces) > 1 else pieces[0].coefs
        arrays: Any = {
            name: np.concatenate([getattr(piece, name) for piece in pieces]) for name in _PER_POINT
        }
        return cls(coefs=coefs, stop=stop, **arrays)

    def __len__(self) -> int:
        return len(self.grid)

    def at(self, k: int) -> "Path":
        return Path(
            coefs=self.coefs[k : k + 1], **{name: getattr(self, name)[k : k + 1] for name in _PER_POINT}
        )

    def nonempty(self) -> "Path":
        if len(self) == 0 and self.stop is not None:
            raise ValueError(f"There is no model to give: {self.stop.reason}. {self.stop.remedy}")
        return self

    @property
    def sizes(self) -> Indices:
        """How many variables each point selects."""
        has_intercept = self.coefs[:, [0]].toarray()[:, 0] != 0
        return np.asarray(np.diff(self.coefs.indptr) - has_intercept, dtype=np.intp)
