"""A solved path, as plain arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, kron, vstack

from .._base.messages import listing
from .._base.types import Floats, Indices, Mask
from .._design.sample import Sample, linear_predictor
from .._design.storage.tiles import spans
from .._families.base import Family

_PER_POINT = ("grid", "losses", "objectives", "kkt", "iterations", "separated", "likelihoods", "variances")
_OPTIONAL_PER_POINT = ("dispersions", "thresholds")
_PREDICTED_ENTRIES = 1 << 22  # of the linear predictors that are held at once


class Stop(NamedTuple):
    """Why a path ended before its grid did, and what would get a model if it has none."""

    reason: str
    remedy: str = ""
    separated: bool = False  # the next point has no finite solution
    culprits: tuple[int, ...] = ()  # the unpenalised columns, counted from 0, that alone make it so

    def explained(self, names: Sequence[str]) -> "Stop":
        """With the culprits named, and a remedy for them."""
        if not self.culprits:
            return self
        named = [names[j] for j in self.culprits]
        factors = ", ".join(f"{name!r}: 1" for name in named[:3])
        if len(named) > 3:
            factors += ", ..."
        return self._replace(
            reason=f"{self.reason} through the unpenalised {listing(named)}",
            remedy=f"Penalise that, with penalty_factor={{{factors}}}, or merge a rare level with another.",
        )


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
    # For the criteria, and NaN until `completed`: the mean negative log-likelihood, and RSS / n.
    likelihoods: Floats
    variances: Floats
    stop: Stop | None = None
    width: int = 1  # the responses, each of which has a row of `coefs` at every point
    # These too come with `completed`, where the family has them.
    dispersions: Floats | None = None  # Pearson's estimates
    thresholds: Floats | None = None  # a row for each point
    is_quasi: bool = False  # whether the `likelihoods` have yet to be divided by a dispersion

    def _per_point(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name) for name in (*_PER_POINT, *_OPTIONAL_PER_POINT)}
        return {name: values for name, values in arrays.items() if values is not None}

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
        if len(pieces) == 1:
            return pieces[0].head(len(pieces[0]), stop)
        coefs = csr_array(vstack([piece.coefs for piece in pieces]))
        parts = [piece._per_point() for piece in pieces]
        shared = [name for name in parts[0] if all(name in part for part in parts)]
        arrays: Any = {name: np.concatenate([part[name] for part in parts]) for name in shared}
        return cls(coefs=coefs, stop=stop, width=pieces[0].width, is_quasi=pieces[0].is_quasi, **arrays)

    def __len__(self) -> int:
        return len(self.grid)

    def position(self, value: float) -> int | None:
        """Of the point with this lambda or size, if there is one."""
        nearest = int(np.argmin(np.abs(self.grid - value)))
        return nearest if abs(self.grid[nearest] - value) <= 1e-12 * value else None

    def widened(self, p: int) -> "Path":
        """With zeros for any further columns, up to p."""
        if self.coefs.shape[1] == p + 1:
            return self
        parts = self.coefs.data, self.coefs.indices, self.coefs.indptr
        return replace(self, coefs=csr_array(parts, shape=(self.coefs.shape[0], p + 1)))

    def at(self, k: int) -> "Path":
        return self._part(k, k + 1, None)

    def completed(self, family: Family, sample: Sample) -> "Path":
        """With what a reported path needs, and a fold's path does not."""
        path, find = self.for_criteria(family, sample), family.thresholds
        return replace(
            path,
            dispersions=path.dispersions if path.is_quasi else self._dispersions(family, sample),
            thresholds=None if find is None else self._from_predictors(find, sample),
        )

    def for_criteria(self, family: Family, sample: Sample) -> "Path":
        """With the part of that which they read."""
        eta = cache(lambda: self.linear_predictor(sample))
        losses = family.reported_losses(self.losses, sample, eta)
        return replace(
            self,
            losses=losses,
            objectives=self.objectives + (losses - self.losses) + family.saturated_loss(sample),
            likelihoods=family.likelihoods(losses, sample),
            variances=family.variances(losses, sample, eta),
            dispersions=self._dispersions(family, sample) if family.estimates_dispersion else None,
            is_quasi=family.estimates_dispersion,
        )

    def _dispersions(self, family: Family, sample: Sample) -> Floats | None:
        """Pearson's statistic over its degrees of freedom; NaN where none are left."""
        if not (rows := family.pearson_rows(sample)):
            return None

        def mean_square(rows: Sample, eta: Floats) -> Floats:
            with np.errstate(over="ignore", invalid="ignore"):
                squares = (rows.y[:, None] - family.mean(eta)) ** 2
                return np.asarray(rows.norm_weights @ (squares / np.maximum(family.variance(eta), 1e-300)))

        statistics = sample.total_weight * self._from_predictors(mean_square, sample.merged())
        has_intercept = self.coefs[:, [0]].toarray()[:, 0] != 0
        freedom = rows - self.sizes - has_intercept
        return np.asarray(statistics / np.where(freedom > 0, freedom, np.nan))

    def _from_predictors(self, find: Callable[[Sample, Floats], Floats], sample: Sample) -> Floats:
        """Something for each point, from the linear predictors of a few points at a time."""
        parts = []
        for span in spans(len(self), max(_PREDICTED_ENTRIES // sample.n, 1)):
            eta = sample.offset[:, None] + linear_predictor(sample.matrix, sample.rows, self.coefs[span])
            parts.append(find(sample, eta))
        return np.concatenate(parts) if parts else np.empty(0)

    def head(self, count: int, stop: Stop | None = None) -> "Path":
        return self._part(0, count, stop)

    def after(self, count: int) -> "Path":
        return self._part(count, len(self), self.stop)

    def _part(self, first: int, last: int, stop: Stop | None) -> "Path":
        if first == 0 and last >= len(self):
            return self if stop is self.stop else replace(self, stop=stop)
        starts = self.coefs.indptr[first * self.width : last * self.width + 1]
        entries = slice(starts[0], starts[-1])
        parts = self.coefs.data[entries].copy(), self.coefs.indices[entries].copy(), starts - starts[0]
        coefs = csr_array(parts, shape=(len(starts) - 1, self.coefs.shape[1]))  # a quarter of a slice's time
        arrays: Any = {name: values[first:last] for name, values in self._per_point().items()}
        return replace(self, coefs=coefs, stop=stop, **arrays)

    def nonempty(self, names: Sequence[str] | None = None) -> "Path":
        """`names` are those of the columns."""
        if len(self) == 0 and self.stop is not None:
            stop = self.stop if names is None else self.stop.explained(names)
            raise ValueError(f"There is no model to give: {stop.reason}. {stop.remedy}")
        return self

    @property
    def magnitudes(self) -> "csr_array[np.float64]":
        """A row per point: the coefficients, or with several responses their norms."""
        if self.width == 1:
            return self.coefs
        adding = csr_array(kron(eye_array(len(self)), np.ones((1, self.width))))
        norms: Any = (adding @ self.coefs.power(2)).sqrt()
        return csr_array(norms.sorted_indices())

    @cached_property
    def sizes(self) -> Indices:
        """How many variables each point selects."""
        coefs = self.magnitudes
        with_intercept = np.searchsorted(coefs.indptr, np.flatnonzero(coefs.indices == 0), side="right") - 1
        return np.diff(coefs.indptr) - np.bincount(with_intercept, minlength=len(self))

    def count_slopes(self, most: int) -> Indices:
        """At each point, those that are not zero, of which at most so many count for one variable."""
        if self.width == 1:
            return self.sizes
        adding = csr_array(kron(eye_array(len(self)), np.ones((1, self.width))))
        counts: Any = adding @ self.coefs[:, 1:].astype(bool).astype(float)
        return np.asarray(counts.minimum(most).sum(axis=1)).ravel().astype(np.intp)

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


class Stretch(NamedTuple):
    """Some points of a fold's path. Most are only ever scored, so the `path` is made when it is wanted."""

    losses: Floats
    kkt: Floats
    held_out: Floats  # the loss on the held-out rows, or NaN if the solver has not worked it out
    stop: Stop | None
    path: Callable[[], Path]
    point: Callable[[int], Path]  # one of them, which costs far less
