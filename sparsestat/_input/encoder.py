"""The interface between a user's predictors and a matrix."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._types import Floats, Indices, Matrix
from .gaps import Gaps


@dataclass(frozen=True)
class Encoded:
    """Row rows[i] of `matrix` codes the i-th complete row of the data."""

    matrix: Matrix
    rows: Indices
    gaps: Gaps
    index: "pd.Index[Any] | None"  # of all the data's rows; None for an array
    offset: Floats | None = None  # from the formula, for all the data's rows


class Encoder(ABC):
    """Codes new data as it coded the training data. It holds no observations, so it can be pickled."""

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """The matrix's column names."""

    @abstractmethod
    def accept(self, data: Any) -> "pd.DataFrame | Matrix":
        """The training data, checked and in the form that `training` takes."""

    @abstractmethod
    def training(self, data: Any, gaps: Gaps, scan: bool) -> Encoded:
        """Code the training data; the first call learns its names and levels.

        `gaps` comes with the rows that lack a response or weight, and gains those that lack a predictor.
        Without `scan`, the encoder may leave those unfound.
        """

    @abstractmethod
    def encode(self, new: Any, unseen: str = "raise") -> Encoded:
        """Code the rows of `new` that have every predictor."""

    def terms(self) -> dict[str, range]:
        """The columns of each term that is not itself a column."""
        return {}

    def strata(self, data: Any) -> "pd.Series[str] | None":
        """The name of each row's stratum, if the formula has any."""
        return None

    def references(self) -> dict[str, Any]:
        """The reference level of each factor."""
        return {}
