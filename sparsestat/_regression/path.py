"""A solved path, as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from .._types import Floats, Indices


@dataclass(frozen=True)
class Path:
    """One row per point, in falling lambda. `coefs` is in the data's units, with the intercept first."""

    lams: Floats
    coefs: "csr_array[np.float64]"
    losses: Floats
    objectives: Floats
    kkt: Floats
    iterations: Indices
    stop_reason: str | None = None

    @classmethod
    def joined(cls, pieces: Sequence["Path"], stop_reason: str | None) -> "Path":
        return cls(
            np.concatenate([piece.lams for piece in pieces]),
            csr_array(vstack([piece.coefs for piece in pieces])) if len(pieces) > 1 else pieces[0].coefs,
            np.concatenate([piece.losses for piece in pieces]),
            np.concatenate([piece.objectives for piece in pieces]),
            np.concatenate([piece.kkt for piece in pieces]),
            np.concatenate([piece.iterations for piece in pieces]),
            stop_reason,
        )

    def __len__(self) -> int:
        return len(self.lams)

    def at(self, k: int) -> "Path":
        one = slice(k, k + 1)
        return Path(
            self.lams[one], self.coefs[one], self.losses[one], self.objectives[one], self.kkt[one],
            self.iterations[one],
        )  # fmt: skip

    @property
    def sizes(self) -> Indices:
        """How many variables each point selects."""
        has_intercept = self.coefs[:, [0]].toarray()[:, 0] != 0
        return np.asarray(np.diff(self.coefs.indptr) - has_intercept, dtype=np.intp)
