"""Interactions under strong hierarchy, as an overlapping group lasso (Lim and Hastie 2015).

Each pair of terms has a group with copies of both terms' columns and their products. A column's coefficient
is the sum over its copies, so a pair cannot enter without its terms.
"""

from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from ..._base.memory import require_room
from ..._base.messages import listing, warn
from ..._base.types import Indices, Mask
from ..._design.scaling import Scaling
from ..._design.storage.products import ProductStorage
from ..._design.storage.tiles import COPIED_ENTRIES, spans
from ..._input.dataset import Dataset
from ..._input.encoder import Encoder
from ..._input.pairs import PairEncoder
from ..._model.datafit import Datafit
from ..._model.model import Model
from ..._model.path import Path
from ..._model.structure import Groups
from ..per_column import named_terms
from .base import Described, LinearExpansion

_VECTORS = 300  # that the folds hold between them for each product, counting its copies
_FARTHEST = 1e11  # the product of two columns' means, in standard deviations
_FEWER = "Name the terms that may interact, as in interactions=['treatment'], or use fewer columns."


class NoPairError(ValueError):
    pass


class Hierarchy(LinearExpansion):
    """Its columns are the model's, then the copies, and then the products, all from standardised columns."""

    def __init__(self, source: Dataset, datafit: Datafit, model: Model, named: Any) -> None:
        super().__init__(source, datafit, model)
        sample, scaling, p = source.complete, datafit.scaling, source.complete.p
        term_of, is_named = _candidates(source.encoder, scaling.live[1:] & np.isfinite(model.factor), named)
        left, right = _products(source.encoder, term_of, is_named)
        _warn_if_far_from_zero(source.encoder, scaling, left, right)
        term_pairs = np.sort([term_of[left], term_of[right]], axis=0).T
        keys, pair_of = np.unique(term_pairs @ [p, 1], return_inverse=True)
        copies, pair_of_copy = _copies(term_of, np.column_stack(np.divmod(keys, p)))
        require_room(sample.n, p, "Interactions need a dense copy of X, and it", 4, remedy=_FEWER)
        Z = (sample.columns(np.arange(p)) - scaling.center[1:]) * scaling.multiplier[1:]
        self._first = p + len(copies)  # of the products
        matrix = self._matrix = ProductStorage(
            np.vstack([Z.T, np.ones(sample.n)]),
            np.append(np.full(self._first, p), left),
            np.concatenate([np.arange(p), copies, right]),
            np.ones(self._first + len(left)),
        )
        # The product of two rare dummies varies little, and scaling it up would make wild predictions.
        mean, variance = matrix.moments(np.arange(sample.n), sample.norm_weights)
        squares = variance if model.has_constant else variance + mean**2
        matrix.scale[self._first :] = np.maximum(squares[self._first :], 1) ** -0.5
        own = np.arange(p) if model.groups is None else model.groups.labels
        self._pair_of = np.append(pair_of_copy, pair_of)  # of the columns after the model's
        largest = np.zeros(len(keys))
        np.maximum.at(largest, pair_of_copy, model.factor[copies])
        self._factors = np.where(largest > 0, largest, 1)
        labels = np.append(own, own.max() + 1 + self._pair_of)
        groups = Groups(labels, [""] * (labels.max() + 1))
        self._solve_on(matrix, factor=np.append(model.factor, self._factors[self._pair_of]), groups=groups)

    def _pairs(self, columns: Indices) -> Indices:
        """The model's two columns for each of these products, in their order."""
        return np.sort(np.column_stack([self._matrix.left[columns], self._matrix.right[columns]]), axis=1)

    def _encoder_for(self, solved: Path, known: Encoder) -> Encoder:
        p = self.source.complete.p
        entered = self._pair_of[solved.selected[solved.selected >= p] - p]
        pair_of = self._pair_of[self._first - p :]
        products = np.flatnonzero(np.isin(pair_of, entered))
        pairs = self._pairs(self._first + products)
        pairs = pairs[np.lexsort((pairs[:, 0], pairs[:, 1], pair_of[products]))]
        pairs = pairs[~np.isin(pairs @ [p, 1], known.pairs @ [p, 1])]
        return PairEncoder(
            self.source.encoder, np.vstack([known.pairs, pairs]), self._scaling.center[1:], p + len(pair_of)
        )

    def _combinations(self, columns: Indices, encoder: Encoder) -> "csr_array[np.float64]":
        """(a - m)(b - n) is a b - n a - m b + m n. The factor of ones is 0 less a mean of -1."""
        p, at = self.source.complete.p, columns[1:] - 1
        means = np.append(self._scaling.center[1:], -1)
        multipliers = np.append(self._scaling.multiplier[1:], 1)
        a, b = self._matrix.left[at], self._matrix.right[at]
        size = self._matrix.scale[at] * multipliers[a] * multipliers[b]
        is_product = a < p
        rows = 1 + np.arange(len(at))
        keys = encoder.pairs @ [p, 1]
        order = np.argsort(keys)
        listed = order[np.searchsorted(keys, self._pairs(at[is_product]) @ [p, 1], sorter=order)]
        entries = [
            (np.ones(1), [0], [0]),
            (size * means[a] * means[b], rows, 0 * rows),
            (-size * means[a], rows, 1 + b),
            ((-size * means[b])[is_product], rows[is_product], 1 + a[is_product]),
            (size[is_product], rows[is_product], 1 + p + listed),
        ]
        values, *places = map(np.concatenate, zip(*entries, strict=True))
        return csr_array(coo_array((values, tuple(places)), shape=(len(columns), 1 + p + len(keys))))

    def _described(self, encoder: Encoder) -> Described:
        """A product's spread is that of its centred columns' product, so that origins do not matter."""
        model, scaling, pairs, p = self._own_model, self._scaling, encoder.pairs, self.source.complete.p
        sample = encoder.centred(self.source.complete)
        means, variances = np.empty((2, len(pairs)))
        for span in spans(len(pairs), max(COPIED_ENTRIES // sample.n, 1)):
            block = sample.columns(p + np.arange(span.start, span.stop))
            means[span] = sample.norm_weights @ block
            variances[span] = sample.norm_weights @ (block - means[span]) ** 2
        spread = np.append(scaling.spread, np.sqrt(variances))
        center = np.append(scaling.center, means + scaling.center[pairs + 1].prod(axis=1))
        own = model.groups or Groups(np.arange(p), self.source.encoder.names)
        terms = [term for term in encoder.term_list() if term.columns.start >= p]
        added = np.repeat(len(own.names) + np.arange(len(terms)), [len(term.columns) for term in terms])
        labels = np.append(own.labels, added).astype(np.intp)
        groups = Groups(labels, own.names + [term.name for term in terms])
        largest = model.factor[pairs].max(axis=1, initial=0)
        factor = np.append(model.factor, np.where(largest > 0, largest, 1))
        return Described(spread, center, factor, groups)


def _candidates(encoder: Encoder, can_enter: Mask, named: Any) -> tuple[Indices, Mask]:
    """The term of each column that may be in a pair, or else -1; and whether a pair may be made for it.

    A smooth term interacts through its line. Interactions and indicators of gaps are in no pair.
    """
    term_of, terms = np.full(len(can_enter), -1), encoder.term_list()
    for k, term in enumerate(terms):
        if term.kind in ("number", "factor", "smooth"):
            term_of[term.line if term.kind == "smooth" else term.columns] = k
    term_of[~can_enter] = -1
    if isinstance(named, bool | np.bool_):
        return term_of, term_of >= 0
    names = set(named_terms(named, encoder))
    return term_of, np.isin(term_of, [k for k, term in enumerate(terms) if term.name in names])


def _products(encoder: Encoder, term_of: Indices, is_named: Mask) -> tuple[Indices, Indices]:
    """Each pair of columns of different terms, once, with a named one first."""
    firsts, seconds = np.flatnonzero(is_named), np.flatnonzero(term_of >= 0)
    count = len(firsts) * (2 * len(seconds) - len(firsts)) // 2
    require_room(
        _VECTORS, count, "The search for interactions", stored_bytes=8 * _VECTORS * count, remedy=_FEWER
    )
    is_new = (term_of[firsts, None] != term_of[seconds]) & ((firsts[:, None] < seconds) | ~is_named[seconds])
    numbers = {term.name: k for k, term in enumerate(encoder.term_list())}
    for name in [name for name in numbers if ":" in name]:  # the formula may have some of them already
        for at in [at for at, mark in enumerate(name) if mark == ":"]:
            a, b = numbers.get(name[:at], -2), numbers.get(name[at + 1 :], -2)
            is_new[np.ix_(term_of[firsts] == a, term_of[seconds] == b)] = False
            is_new[np.ix_(term_of[firsts] == b, term_of[seconds] == a)] = False
    rows, columns = np.nonzero(is_new)
    if len(rows) == 0:
        raise NoPairError(
            "interactions has no pair to consider; give the model two terms that vary, or leave it out."
        )
    return firsts[rows], seconds[columns]


def _warn_if_far_from_zero(encoder: Encoder, scaling: Scaling, left: Indices, right: Indices) -> None:
    """In the data's units, the coefficients of such a pair cancel each other."""
    distances = np.abs(scaling.center * scaling.multiplier)[1:]
    worst = int(np.argmax(distances[left] * distances[right]))
    if distances[left[worst]] * distances[right[worst]] > _FARTHEST:
        warn(
            f"{listing(encoder.names_of(np.array([left[worst], right[worst]])))} are so far from zero, for "
            "their spreads, that their product loses its digits. Subtract a typical value from each."
        )


def _copies(term_of: Indices, pairs: Indices) -> tuple[Indices, Indices]:
    """The columns of both terms of each pair of terms, and the pair that each belongs to."""
    columns = np.flatnonzero(term_of >= 0)
    starts, ends = (np.searchsorted(term_of[columns], pairs.ravel(), side) for side in ("left", "right"))
    counts = ends - starts
    places = np.arange(counts.sum()) + np.repeat(starts - (np.cumsum(counts) - counts), counts)
    return columns[places], np.repeat(np.arange(len(counts)) // 2, counts)
