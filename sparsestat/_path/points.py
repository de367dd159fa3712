"""Solutions, before they become a `Path`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Indices
from .._design.sample import sparse_rows
from .._model.path import Path


class Point(NamedTuple):
    """A solution on some columns, from which a path can start."""

    lam: float
    columns: Indices
    coefs: Floats  # the core's coordinates, in which a column's outputs are side by side
    entry_grad: Floats  # for every column: minus its gradient, or under blocks its `dual_norms`


class Solved(NamedTuple):
    """What one advance of the core's loop has accepted, with a row or an entry for each point."""

    lams: Floats
    columns: Indices
    coefs: Floats
    losses: Floats
    objectives: Floats
    kkt: Floats
    held_out: Floats
    iterations: Indices
    sizes: Indices

    def facts(self, kept: Indices) -> Floats:
        """Of some of them, as `Points` has them."""
        facts = self.lams, self.losses, self.objectives, self.kkt, self.held_out, self.iterations
        return np.array(facts, dtype=float).take(kept, axis=1)


@dataclass(frozen=True)
class Points:
    """A run of a path's points. `coefs` is in the data's units, by point, output and each of `columns`."""

    columns: Indices
    coefs: Floats
    facts: Floats  # rows of lambdas, losses, objectives, violations, held-out losses and iterations

    def __len__(self) -> int:
        return len(self.coefs)

    def split(self, count: int) -> tuple["Points", "Points"]:
        first, rest = slice(count), slice(count, None)
        return (
            replace(self, coefs=self.coefs[first], facts=self.facts[:, first]),
            replace(self, coefs=self.coefs[rest], facts=self.facts[:, rest]),
        )

    def in_full(self) -> "Points":
        """With the coefficients worked out, for a subclass that puts that off."""
        return self


def facts_of(runs: Sequence[Points]) -> Floats:
    return runs[0].facts if len(runs) == 1 else np.hstack([np.empty((6, 0)), *(run.facts for run in runs)])


def path_of(runs: Sequence[Points], p: int, width: int) -> Path:
    """Among p columns."""

    def one(run: Points) -> Path:
        lams, losses, objectives, kkt, _, iterations = run.facts
        coefs = sparse_rows(run.columns, run.coefs.reshape(-1, len(run.columns)), p)
        return Path.solved(lams, coefs, losses, objectives, kkt, iterations.astype(np.intp), width=width)

    nothing = Points(np.zeros(1, dtype=np.intp), np.empty((0, width, 1)), np.empty((6, 0)))
    return Path.joined([one(run.in_full()) for run in runs or [nothing]])


def point_of(runs: Sequence[Points], p: int, width: int, position: int) -> Path:
    for run in runs:
        if position < len(run):
            return path_of([run.split(position)[1].split(1)[0]], p, width)
        position -= len(run)
    raise IndexError(position)
