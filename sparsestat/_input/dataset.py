"""A sample with names, and what a fit remembers of it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Floats, Indices
from .._design.sample import Sample
from .._design.storage.products import ProductStorage
from .encoder import Encoder
from .gaps import Gaps
from .inputs import Inputs
from .responses import Response

_NOTABLE_LOSS = 1 / 20  # of the rows
IMPUTE = " To keep the rows that lack only predictors, pass missing='impute'."


@dataclass(frozen=True)
class Description:
    """What a fit remembers of its data: no observations."""

    encoder: Encoder
    formula: str | None
    response_name: str
    response_labels: list[str] | None
    classes: tuple[Any, ...] | None
    weighted: bool
    offset: str | bool  # the column that holds it, or whether there is one
    n_obs: int
    n_missing: int
    n_weightless: int
    trials: float  # the observations behind the rows, which a likelihood's weights count
    n_events: int | None = None  # in survival data
    fractional_counts: bool = False  # whether weights that are not whole numbers were read as counts
    n_clusters: int | None = None
    n_tables: int = 1  # of which the other counts describe one
    crossed_clusters: bool = False  # whether they go two ways, of which `n_clusters` counts the fewer

    @property
    def n_absorbed(self) -> int:
        return 0 if self.encoder.absorbed is None else self.encoder.absorbed.freedom

    @property
    def outputs(self) -> "pd.Index[Any] | None":
        """The responses or the classes, if each has its own coefficients."""
        return None if self.response_labels is None else pd.Index(self.classes or self.response_labels)

    @property
    def predicted(self) -> "pd.Index[Any] | None":
        """The responses or the classes, for predictions that have a column for each."""
        return self.outputs if self.classes is None else pd.Index(self.classes)


@dataclass(frozen=True)
class Dataset:
    inputs: Inputs
    encoder: Encoder
    response: Response
    complete: Sample  # the rows with no missing value, whatever their weight
    positions: Indices  # of those rows in the data
    gaps: Gaps
    index: "pd.Index[Any] | None"
    strata: list[str] | None  # their names, by number
    could_fill: bool  # whether missing='impute' would have kept more rows

    @cached_property
    def counted(self) -> Indices:
        """Which complete rows have weight."""
        return np.flatnonzero(self.complete.weights > 0)

    @cached_property
    def sample(self) -> Sample:
        return self.complete.take(self.counted)

    @property
    def row_trials(self) -> Floats | None:
        """Of each row of `sample`, if the response is counts of events and non-events."""
        trials = self.response.trials
        return None if trials is None else trials[self.positions[self.counted]]

    @property
    def n_clusters(self) -> int | None:
        return None if self.complete.clusters is None else self.sample.n_clusters

    def tables(self) -> list["Dataset"]:
        """Each of several imputations by itself, or else this one."""
        if self.complete.copies is None or self.index is None:
            return [self]
        return [
            replace(self, complete=sample, positions=positions)
            for sample, positions in zip(
                self.complete.tables(), np.split(self.positions, self.inputs.n_tables), strict=True
            )
        ]

    def for_encoder(self, encoder: Encoder) -> "Dataset":
        """With the columns of a model whose base encoder read these rows."""
        if encoder is self.encoder:
            return self
        sample = self.complete
        products = ProductStorage.after(sample.columns(np.arange(sample.p)), encoder.pairs)
        return replace(self, encoder=encoder, complete=sample.on_matrix(products))

    def warn_of_dropped_rows(self) -> None:
        gaps = self.gaps
        are_many = gaps.count > _NOTABLE_LOSS * len(gaps.rows) / gaps.n_tables
        gaps.warn_dropped(IMPUTE if are_many and self.could_fill else "")

    def description(self, observations: float, fractional_counts: bool) -> Description:
        inputs, response, n = self.inputs, self.response, len(self.counted)
        m = inputs.n_tables
        return Description(
            encoder=self.encoder,
            formula=inputs.formula,
            response_name=response.name,
            response_labels=response.labels,
            classes=response.classes,
            weighted=inputs.weights is not None,
            offset=inputs.offset if isinstance(inputs.offset, str) else inputs.offset is not None,
            n_obs=n // m,
            n_missing=self.gaps.count,
            n_weightless=(self.complete.n - n) // m,
            n_tables=m,
            trials=observations,
            fractional_counts=fractional_counts,
            n_clusters=self.n_clusters,
            crossed_clusters=self.complete.crossed_clusters is not None,
            n_events=None if response.times is None else round(self.complete.y[self.counted].sum() / m),
        )
