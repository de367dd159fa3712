"""The interface between a user's predictors and a matrix."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from .._base.messages import listing, suggestion
from .._base.types import Floats, Indices, Mask
from .._design.sample import Sample, linear_predictor
from .._design.storage.base import Storage
from .absorbed import Absorbed
from .gaps import Gaps


@dataclass(frozen=True)
class Encoded:
    """Row rows[i] of `matrix` codes the i-th complete row of the data."""

    matrix: Storage
    rows: Indices
    gaps: Gaps
    index: "pd.Index[Any] | None"  # of all the data's rows; None for an array
    offset: Floats | None = None  # from the formula, for all the data's rows
    held: Indices | None = None  # the model's columns that `matrix` has, ascending, unless it has them all

    def columns(self, which: Indices) -> Floats:
        """Those of the model's columns, on the complete rows."""
        return self.matrix.columns(self.rows, which if self.held is None else self.held.searchsorted(which))

    def linear_predictor(self, coefs: "csr_array[np.float64]") -> Floats:
        """For all the data's rows, with NaN where one is incomplete. Each row of `coefs` gives a column."""
        own = coefs if self.held is None else coefs[:, np.append(0, self.held + 1)]
        eta = np.full((len(self.gaps.rows), coefs.shape[0]), np.nan)
        eta[self.gaps.complete] = linear_predictor(self.matrix, self.rows, own)
        return eta if self.offset is None else eta + self.offset[:, None]


class TermColumns(NamedTuple):
    name: str
    columns: range
    kind: Literal["number", "smooth", "factor", "interaction", "indicator"]
    line: int | None  # the column that is its variable's straight line, if one is


class Encoder(ABC):
    """Codes new data as it coded the training data. It holds no observations, so it can be pickled."""

    left_out: Collection[str] = ()  # the terms that the training rows had no value for

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """The matrix's column names."""

    @abstractmethod
    def afresh(self, data: Any) -> "Encoder":
        """One of the same terms that has learned nothing yet, for some of the training rows."""

    @abstractmethod
    def accept(self, data: Any) -> Any:
        """The training data, checked and in the form that `training` takes."""

    @abstractmethod
    def training(self, data: Any, gaps: Gaps, has_weight: Mask, scan: bool) -> Encoded:
        """Code the training data; the first call learns its names and levels.

        `gaps` comes with the rows that lack a response or weight, and gains those that lack a predictor.
        Without `scan`, the encoder may leave those unfound.
        """

    @abstractmethod
    def encode(self, new: Any, unseen: str, used: Indices) -> Encoded:
        """Code the rows of `new` that have what the `used` columns are made from. Nothing else is read."""

    def require_order(self, data: Any, values: Any, argument: str) -> None:  # noqa: B027
        """Refuse a vector whose labels put it in another order than data that is not a frame."""

    @property
    def allows_intercept(self) -> bool:
        """A formula may leave it out."""
        return True

    def names_of(self, columns: Indices) -> list[str]:
        names = self.names
        return [names[j] for j in columns]

    def variables(self) -> list[str]:
        """The names under which new rows may have their values."""
        return self.names

    def filled(self) -> dict[str, int] | None:
        """How many gaps it filled in each variable of the training rows. None unless it fills gaps."""
        return None

    @property
    def indicators(self) -> range:
        """The columns that it added to mark gaps."""
        return range(0)

    def terms(self) -> dict[str, range]:
        """The columns of each term that is not itself a column."""
        return {}

    def term_names(self) -> list[str]:
        """The term that each column belongs to."""
        names = list(self.names)
        for term, span in self.terms().items():
            names[span.start : span.stop] = [term] * len(span)
        return names

    def term_list(self) -> list[TermColumns]:
        """Every term that has a column, in order."""
        marks = self.indicators
        return [
            TermColumns(name, range(j, j + 1), "indicator" if j in marks else "number", j)
            for j, name in enumerate(self.names)
        ]

    def curves(self) -> dict[str, list[int]]:
        """The columns of each smooth term's curved part, which enter or leave together."""
        return {}

    def variables_behind(self, column: int) -> list[str]:
        """The data's columns that one of the model's is made from."""
        return [self.names[column]]

    @property
    def base(self) -> "Encoder":
        """The one that reads the data, without any products that were found for the model."""
        return self

    @property
    def pairs(self) -> Indices:
        """The two columns of each of those products, which come last."""
        return np.empty((0, 2), dtype=np.intp)

    def about_means(self, coefs: "csr_array[np.float64]") -> "csr_array[np.float64]":
        """The slopes whose sizes can be compared, which without any `pairs` are these."""
        return coefs

    def centred(self, sample: Sample) -> Sample:
        return sample

    def sets(self) -> dict[str, range]:
        """Further names for runs of columns, which are not terms and so make no groups."""
        return {}

    def columns_named(self, names: Iterable[object], option: str) -> list[range]:
        """The columns of each name, which is a column's or a term's, as reported or as the formula has it."""
        known = self.sets() | self.terms() | {name: range(j, j + 1) for j, name in enumerate(self.names)}
        spans = []
        for name in names:
            span = known.get(str(name))
            if span is None:
                alike = [other for other in known if _spelling(other) == _spelling(str(name))]
                if len(alike) != 1:
                    raise ValueError(
                        f"{option} names {name!r}, which is neither a column nor a term of the model."
                        + (suggestion(name, known) or f" The predictors are {listing(self.names)}.")
                    )
                span = known[alike[0]]
            spans.append(span)
        return spans

    def references(self) -> dict[str, Any]:
        """The reference level of each factor."""
        return {}

    # ---- What a formula has beside its terms

    def response(self, frame: pd.DataFrame, has_labels: bool) -> tuple[Any, str] | None:
        """Its values and its name."""
        return None

    def clusters(self, frame: pd.DataFrame) -> list[Any]:
        """The rows' labels, for each way of clustering them."""
        return []

    def strata(self, data: Any) -> "pd.Series[str] | None":
        """The name of each row's stratum, if the formula has any."""
        return None

    @property
    def absorbed_terms(self) -> tuple[tuple[str, ...], ...]:
        """The columns of each factor after the bar."""
        return ()

    @property
    def absorbed(self) -> Absorbed | None:
        return None

    def within(self, sample: Sample, data: Any, rows: Indices) -> Sample:
        """The sample of those training rows, less any absorbed effects. The first call learns them."""
        return sample


def _spelling(label: str) -> list[str]:
    """The same for b:a as for a:b, and for a call whatever its spaces and quotation marks."""
    if "(" in label:
        label = "".join(label.split()).replace('"', "'")
    return sorted(factor.strip() for factor in label.split(":"))
