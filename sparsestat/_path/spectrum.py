"""The spectrum of the penalised columns, which tells where a ridge term begins and ceases to matter.

With V the penalty factors and W the weights, let d be the eigenvalues of V^-1/2 Z'WZ V^-1/2 times the loss's
curvature. A ridge term of size r leaves the sum of d / (d + r) degrees of freedom.
"""

import numpy as np

from .._base.memory import require_room
from .._base.types import Floats, Indices
from .._core.matrix import passes
from .._model.datafit import Datafit
from .datafit import LossOnDesign
from .null_model import NullModel

_LARGEST_DECOMPOSED = 1000  # columns, beyond which the eigenvalues cost a noticeable share of a ridge path
_ASSUMED_LEAST = 0.01  # of the mean eigenvalue, for a matrix that is not decomposed
_ROUNDING = 1e-12  # of the largest eigenvalue; any below it comes from exactly collinear columns


class Spectrum:
    """Its values are in the units of lambda at alpha = 0."""

    def __init__(self, datafit: Datafit, null: NullModel) -> None:
        self._datafit, self._null = datafit, null
        # Before Python 3.12, `cached_property` would make every fold wait for one lock.
        self._kernel: tuple[Floats, Floats] | None = None

    @property
    def columns(self) -> Indices:
        return self._null.live[self._null.factor[self._null.live] > 0]

    @property
    def is_constant(self) -> bool:
        """Whether the Hessian is the same all along the path."""
        return self._datafit.family.is_least_squares

    @property
    def has_kernel(self) -> bool:
        """Whether the columns are dense, and more than the rows."""
        datafit = self._datafit
        is_dense = isinstance(datafit, LossOnDesign) and datafit.design.is_dense
        return is_dense and len(self.columns) > datafit.n

    @property
    def kernel(self) -> tuple[Floats, Floats]:
        """The rising eigenvalues, and the eigenvectors, of W^1/2 Z V^-1 Z' W^1/2."""
        self._kernel = self._kernel or self._decompose_kernel()
        return self._kernel

    def _decompose_kernel(self) -> tuple[Floats, Floats]:
        datafit, factor = self._datafit, self._null.factor[self.columns]
        assert isinstance(datafit, LossOnDesign)
        remedy = "Use a sparse method, or fewer rows."
        require_room(
            datafit.n, datafit.n, "Ridge on wide data needs a matrix of n by n, and it", 4, remedy=remedy
        )
        kernel, root = np.zeros((datafit.n, datafit.n)), np.sqrt(datafit.norm_weights)
        for span, block in datafit.design.blocks(self.columns):
            passes.add_gram(block * root / np.sqrt(factor[span, None]), kernel)
        values, vectors = np.linalg.eigh(kernel, UPLO="U")
        return values, vectors

    @property
    def _unit(self) -> float:
        return self._datafit.curvature_at(self._null.loss) / self._null.structure.ridge_scale

    @property
    def total(self) -> float:
        squares = self._datafit.scaling.norm[self.columns] ** 2
        return self._unit * float(np.sum(squares / self._null.factor[self.columns]))

    @property
    def mean(self) -> float:
        return self.total / min(len(self.columns), self._datafit.sample_size)

    @property
    def least(self) -> float:
        """The smallest that is not zero."""
        if self.has_kernel and self._datafit.n <= _LARGEST_DECOMPOSED:
            values = self.kernel[0]
        elif len(self.columns) <= _LARGEST_DECOMPOSED:
            root = np.sqrt(self._null.factor[self.columns])
            values = np.linalg.eigvalsh(self._datafit.cross_products(self.columns) / np.outer(root, root))
        else:
            return _ASSUMED_LEAST * self.mean
        return self._unit * float(values[values > _ROUNDING * values[-1]][0])
