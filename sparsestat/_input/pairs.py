"""Adds to another encoder's columns the products that were found for a model."""

from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array

from .._base.types import Floats, Indices, Mask
from .._design.sample import Sample
from .._design.storage.products import ProductStorage
from .encoder import Encoded, Encoder, TermColumns
from .gaps import Gaps


class PairEncoder(Encoder):
    """The products of one pair of terms are side by side. `n_candidates` counts those of all pairs too."""

    def __init__(self, base: Encoder, pairs: Indices, means: Floats, n_candidates: int) -> None:
        self._base, self._pairs, self.means, self.n_candidates = base, pairs, means, n_candidates

    @property
    def base(self) -> Encoder:
        return self._base

    @property
    def pairs(self) -> Indices:
        return self._pairs

    @cached_property
    def names(self) -> list[str]:
        own = self._base.names
        return own + [f"{own[a]}:{own[b]}" for a, b in self._pairs.tolist()]

    @property
    def _width(self) -> int:
        return len(self.names) - len(self._pairs)

    @cached_property
    def _pair_terms(self) -> list[TermColumns]:
        terms, found, start = self._base.term_names(), [], self._width
        for name, members in groupby(f"{terms[a]}:{terms[b]}" for a, b in self._pairs.tolist()):
            end = start + len(list(members))
            found.append(TermColumns(name, range(start, end), "interaction", None))
            start = end
        return found

    def terms(self) -> dict[str, range]:
        own = {
            term.name: term.columns for term in self._pair_terms if term.name != self.names[term.columns[0]]
        }
        return self._base.terms() | own

    def term_list(self) -> list[TermColumns]:
        return self._base.term_list() + self._pair_terms

    def variables_behind(self, column: int) -> list[str]:
        members = [column] if column < self._width else self._pairs[column - self._width].tolist()
        return list(dict.fromkeys(name for j in members for name in self._base.variables_behind(j)))

    def encode(self, new: Any, unseen: str, used: Indices) -> Encoded:
        products = used[used >= self._width]
        pairs = self._pairs[products - self._width]
        needed = np.union1d(used[used < self._width], pairs).astype(np.intp)
        encoded = self._base.encode(new, unseen, needed)
        X = encoded.columns(needed) if len(encoded.rows) else np.empty((0, len(needed)))
        matrix = ProductStorage.after(X, needed.searchsorted(pairs))
        return replace(encoded, matrix=matrix, rows=np.arange(len(X)), held=np.append(needed, products))

    def about_means(self, coefs: "csr_array[np.float64]") -> "csr_array[np.float64]":
        """For products of centred columns, so that a column's own is its effect at the others' means."""
        (a, b), size = self._pairs.T, coefs.shape[1]
        products = np.tile(1 + self._width + np.arange(len(a)), 2)
        moved = coo_array((self.means[np.append(b, a)], (products, 1 + np.append(a, b))), shape=(size, size))
        return csr_array(coefs + coefs @ moved)

    def centred(self, sample: Sample) -> Sample:
        """With the columns that those slopes belong to."""
        X = sample.columns(np.arange(self._width)) - self.means
        return sample.on_matrix(ProductStorage.after(X, self._pairs))

    # ---- What the products leave as it was

    def afresh(self, data: Any) -> Encoder:
        return self._base.afresh(data)

    def accept(self, data: Any) -> Any:
        return self._base.accept(data)

    def training(self, data: Any, gaps: Gaps, has_weight: Mask, scan: bool) -> Encoded:
        """Without the products, which `Dataset.for_encoder` adds."""
        return self._base.training(data, gaps, has_weight, scan)

    def require_order(self, data: Any, values: Any, argument: str) -> None:
        self._base.require_order(data, values, argument)

    def variables(self) -> list[str]:
        return self._base.variables()

    def filled(self) -> dict[str, int] | None:
        return self._base.filled()

    @property
    def indicators(self) -> range:
        return self._base.indicators

    def curves(self) -> dict[str, list[int]]:
        return self._base.curves()

    def sets(self) -> dict[str, range]:
        return self._base.sets()

    def strata(self, data: Any) -> "pd.Series[str] | None":
        return self._base.strata(data)

    def references(self) -> dict[str, Any]:
        return self._base.references()
