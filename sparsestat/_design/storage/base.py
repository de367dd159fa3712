"""The interface of a storage: how the user's matrix is held. It is never changed, nor copied whole."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from ..._base.memory import require_room
from ..._base.types import Floats, Indices, Mask
from ..._core.matrix.products import Passes
from ..._core.matrix.sources import Source
from ..cross_products import CrossProducts
from ..design import Design, Estimates
from ..scaling import Scaling
from ..whole import WholeSample
from .tiles import COPIED_ENTRIES, spans

FINGERPRINT_CELLS = 4096  # enough to catch a reordering of the rows, and too few to cost anything
MakeScaling = Callable[[Floats, Floats], Scaling]  # of the columns' means and variances


def require_dense_room(n: int, p: int) -> None:
    remedy = "Choose a model with fewer variables, or a method that works on the matrix as it is stored."
    require_room(n, p, "This needs dense columns, and they", remedy=remedy)


class Cells(NamedTuple):
    """Some that are not finite."""

    rows: Indices
    columns: Indices
    infinite: Mask


class Storage(ABC):
    """`rows` are always distinct. A pickle holds what another process needs to read the same values."""

    shape: tuple[int, int]
    is_dense: ClassVar[bool] = False
    is_distributed: ClassVar[bool] = False  # whether its passes run elsewhere, so that tasks should stay here
    # A path is costly once its solver has read so many entries, which takes some seconds. But a matrix that
    # is not large stays in cache, where that much work is soon done.
    costly_work: ClassVar[float] = 1e10
    large_entries: ClassVar[float] = 1e7

    @abstractmethod
    def design(self, rows: Indices, weights: Floats, scale: MakeScaling, whole: WholeSample) -> Design:
        """`whole` is shared by all the parts of one sample."""

    @abstractmethod
    def moments(self, rows: Indices, norm_weights: Floats) -> tuple[Floats, Floats]:
        """The columns' means and variances."""

    @abstractmethod
    def source(self, rows: Indices, scaling: Scaling) -> Source:
        """Of standardised columns. The scaling may be that of other rows."""

    @abstractmethod
    def passes(self, rows: Indices, norm_weights: Floats, center: Floats, length: Floats) -> Passes:
        """Over the columns less their `center` and divided by their `length`, which bounds their norm."""

    def whole_moments(self, whole: WholeSample) -> tuple[Floats, Floats]:
        return whole.once("moments", lambda: self.moments(whole.rows, whole.norm_weights))

    def estimates(
        self, whole: WholeSample, rows: Indices, scaling: Scaling, norm_weights: Floats
    ) -> Estimates:
        """For the design that has these rows of the whole sample."""
        is_centred = bool(scaling.center.any())

        def shared() -> tuple[Passes, Floats, Floats]:
            mean, variance = self.whole_moments(whole)
            center = mean * is_centred
            length = np.sqrt(np.maximum(variance, 0) + (mean - center) ** 2) + 1e-15 * np.abs(mean) + 1e-140
            shares = whole.weights_by_row(self.shape[0]) / whole.weights.sum()
            return self.passes(whole.rows, whole.norm_weights, center, length), np.append(0.0, length), shares

        passes, length, shares = whole.once(("passes", is_centred), shared)
        slack = (1 + 1e-6) * np.sqrt((norm_weights / shares[rows]).max())
        return Estimates(passes, rows, length * scaling.multiplier, slack, is_centred)

    @abstractmethod
    def columns(self, rows: Indices, columns: Indices) -> Floats:
        """A dense copy of matrix[rows][:, columns]."""

    @abstractmethod
    def add_times(self, rows: Indices, columns: Indices, slopes: Floats, out: Floats) -> None:
        """out += matrix[rows][:, columns] @ slopes."""

    @property
    def n_entries(self) -> float:
        """The numbers that it holds, if they are far fewer than a pass over its columns would read."""
        return math.inf

    def row_spans(self, rows: Indices, height: int) -> Iterable[slice]:
        """Runs of the rows to read at once, of about that height."""
        return spans(len(rows), height)

    @property
    def has_cheap_cross_products(self) -> bool:
        """Beside the passes over the rows that they save."""
        return self.is_dense

    @abstractmethod
    def cross_products(
        self, rows: Indices, y: Floats, weights: Floats, labels: Indices
    ) -> dict[int, CrossProducts]:
        """For the rows of each label, in one pass."""

    def row_labels(self) -> Indices | None:
        """Numbers that two rows share only if they are equal. None if it knows of too few such rows."""
        return None

    @abstractmethod
    def not_finite(self) -> Iterable[Cells | None]:
        """For each piece of the matrix."""

    def medians(self, rows: Indices) -> Floats:
        """Of each column's values that are not NaN."""
        return self._medians_of(rows, np.arange(self.shape[1]), COPIED_ENTRIES)

    def _medians_of(self, rows: Indices, columns: Indices, entries: int) -> Floats:
        """It sorts about so many entries at a time. NumPy's nanmedian takes ten times as long."""
        medians = np.empty(len(columns))
        for span in spans(len(columns), max(entries // len(rows), 1)):
            block = self.columns(rows, columns[span]).T
            block.sort(axis=1)  # NaN goes last
            counts, at = len(rows) - np.isnan(block).sum(axis=1), np.arange(len(block))
            medians[span] = block[at, (counts - 1) // 2] / 2 + block[at, counts // 2] / 2
        return medians

    def filled(self, values: Floats, extra: "csc_array[Any]") -> Any:
        """An array of its own kind, with each column's value in place of NaN, and then the extra columns."""
        array, (n, p) = self.to_array(), self.shape
        runs = list(spans(n, max(COPIED_ENTRIES // max(p, 1), 1)))
        if extra.shape[1] == 0 and not any(np.isnan(array[span]).any() for span in runs):
            return array
        require_room(n, p, "Filling the gaps needs a copy of X, and it", remedy="Fill them in beforehand.")
        filled = np.empty_like(array, np.result_type(array, np.float32), shape=(n, p + extra.shape[1]))
        filled[:, :p], filled[:, p:] = array, 0
        rows, columns = extra.nonzero()
        filled[rows, p + columns] = 1
        for span in runs:
            np.copyto(filled[span, :p], values, where=np.isnan(array[span]))
        return filled

    @abstractmethod
    def fingerprint(self, rows: Indices) -> NDArray[Any]:
        """Something small that changes if the rows are reordered, which their moments would not show."""

    @abstractmethod
    def to_array(self) -> NDArray[Any]:
        """All of it, dense and in memory."""
