"""A solved path, as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, kron, vstack

from .._design.sample import Sample, linear_predictor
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
    width: int = 1  # the responses, each of which has a row of `coefs` at every point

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
        width: int = 1,
    ) -> "Path":
        separated = np.zeros(len(grid), dtype=bool) if separated is None else separated
        unknown = np.full(len(grid), np.nan)
        return cls(grid, coefs, losses, objectives, kkt, iterations, separated, unknown, unknown, stop, width)

    @classmethod
    def joined(cls, pieces: Sequence["Path"], stop: Stop | None = None) -> "Path":
        coefs = csr_array(vstack([piece.coefs for piece in pieces])) if len(pieces) > 1 else pieces[0].coefs
        arrays: Any = {
            name: np.concatenate([getattr(piece, name) for piece in pieces]) for name in _PER_POINT
        }
        return cls(coefs=coefs, stop=stop, width=pieces[0].width, **arrays)

    def __len__(self) -> int:
        return len(self.grid)

    def at(self, k: int) -> "Path":
        return Path(
            coefs=self.coefs[k * self.width : (k + 1) * self.width],
            width=self.width,
            **{name: getattr(self, name)[k : k + 1] for name in _PER_POINT},
        )

    def nonempty(self) -> "Path":
        if len(self) == 0 and self.stop is not None:
            raise ValueError(f"There is no model to give: {self.stop.reason}. {self.stop.remedy}")
        return self

    @property
    def magnitudes(self) -> "csr_array[np.float64]":
        """A row per point: the coefficients, or with several responses their norms."""
        if self.width == 1:
            return self.coefs
        adding = csr_array(kron(eye_array(len(self)), np.ones((1, self.width))))
        norms: Any = (adding @ self.coefs.power(2)).sqrt()
        return csr_array(norms.sorted_indices())

    @property
    def sizes(self) -> Indices:
        """How many variables each point selects."""
        coefs = self.magnitudes
        return np.asarray(np.diff(coefs.indptr) - (coefs[:, [0]].toarray()[:, 0] != 0), dtype=np.intp)

    @property
    def selected(self) -> Indices:
        """The user's columns, counted from 0, that some point selects."""
        used = np.unique(self.coefs.indices).astype(np.intp)
        return used[used > 0] - 1

    def linear_predictor(self, sample: Sample) -> Floats:
        """Indexed by row and point, and then by response if there are several."""
        return self.by_point(
            sample.offset[:, None] + linear_predictor(sample.matrix, sample.rows, self.coefs)
        )

    def by_point(self, values: Floats) -> Floats:
        """Splits a last axis that runs over the rows of `coefs`, if there are several responses."""
        return values if self.width == 1 else values.reshape(*values.shape[:-1], len(self), self.width)
