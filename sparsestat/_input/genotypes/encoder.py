"""Turns genotypes and their covariates into a model's matrix."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._base.messages import listing
from ..._base.types import Floats, Indices, Mask
from ..._design.storage.genotypes import GenotypeStorage
from ..encoder import Encoded, Encoder, TermColumns
from ..formula.encoder import FormulaEncoder
from ..frames import as_frame, is_table, locate
from ..gaps import Gaps
from ..matrices import as_matrix, as_new_matrix, encode_matrix
from .matrix import Genotypes, value_tables
from .variants import Variants

COVARIATES = "covariates"  # the term that holds them all


class GenotypeEncoder(Encoder):
    def __init__(self, variants: Variants, covariates: FormulaEncoder | None) -> None:
        self.variants, self.covariates = variants, covariates

    @cached_property
    def names(self) -> list[str]:
        if self.covariates is None:
            return self.variants.names
        if shared := set(self.covariates.names).intersection(self.variants.names):
            raise ValueError(
                f"{listing(sorted(shared))} is both a covariate and a variant; rename the first."
            )
        return [*self.covariates.names, *self.variants.names]

    @property
    def _width(self) -> int:
        return 0 if self.covariates is None else len(self.covariates.names)

    def terms(self) -> dict[str, range]:
        return {} if self.covariates is None else self.covariates.terms()

    def term_list(self) -> list[TermColumns]:
        own = [] if self.covariates is None else self.covariates.term_list()
        return own + super().term_list()[self._width :]

    def sets(self) -> dict[str, range]:
        return {} if self.covariates is None else {COVARIATES: range(self._width)}

    def references(self) -> dict[str, Any]:
        return {} if self.covariates is None else self.covariates.references()

    def filled(self) -> dict[str, int] | None:
        return None if self.covariates is None else self.covariates.filled()

    @property
    def indicators(self) -> range:
        return range(0) if self.covariates is None else self.covariates.indicators

    def afresh(self, data: Any) -> "GenotypeEncoder":
        covariates = self.covariates and self.covariates.afresh(data._covariates)
        return GenotypeEncoder(Variants.of(data.variants, data._means()), covariates)

    def accept(self, data: Any) -> Any:
        return data

    def require_order(self, data: Any, values: Any, argument: str) -> None:
        if isinstance(data, Genotypes):
            data._require_order(values, argument)

    def training(self, data: Any, gaps: Gaps, has_weight: Mask, scan: bool) -> Encoded:
        coded = None
        if self.covariates is not None:
            coded = self.covariates.training(data._covariates, gaps, has_weight, scan)
        storage = GenotypeStorage(
            data._calls, value_tables(self.variants.means), self._on_all_rows(coded, len(data))
        )
        return Encoded(storage, gaps.complete, gaps, data._ids)

    def encode(self, new: Any, unseen: str, used: Indices) -> Encoded:
        if not isinstance(new, Genotypes):
            return self._encode_counts(new, used)
        coded = None
        if self.covariates is not None and (used < self._width).any():
            if new._covariates is None:
                raise ValueError(
                    "The model has covariates, so the new rows need them: pass new.with_covariates(table)."
                )
            coded = self.covariates.encode(new._covariates, unseen, used[used < self._width])
        if new.shape[1] == 0:
            raise ValueError("new has no variants; give it those that the model uses.")
        wanted = used[used >= self._width] - self._width
        found = self.variants.find_in(Variants.of(new.variants, np.empty(0)), wanted)
        tables = value_tables(self.variants.means, found.is_flipped)
        storage = GenotypeStorage(
            new._calls.take(columns=found.positions), tables, self._on_all_rows(coded, len(new))
        )
        gaps = Gaps(len(new)) if coded is None else coded.gaps
        return Encoded(storage, gaps.complete, gaps, new._ids)

    def _encode_counts(self, new: Any, used: Indices) -> Encoded:
        """A matrix of the model's own columns, in which the user has counted the training file's allele 1."""
        if not is_table(new):
            return encode_matrix(as_new_matrix(new, len(self.names)), self.names, used)
        frame, names = as_frame(new, "new"), [self.names[j] for j in used]
        matrix = as_matrix(frame.take(locate(frame, names, "new"), axis=1), "new")
        return replace(encode_matrix(matrix, names, None, frame.index), held=used)

    def _on_all_rows(self, coded: Encoded | None, n: int) -> Floats:
        """Zeros stand in for the rows that lack a value, and for the columns that are not used."""
        values = np.zeros((n, self._width), order="F")
        if coded is not None and len(coded.rows):
            held = np.arange(self._width) if coded.held is None else coded.held
            values[np.ix_(coded.gaps.complete, held)] = coded.columns(held)
        return values
