"""The interface of an expansion, and what those share that change the columns."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..._base.types import Floats, Indices
from ..._design.storage.base import Storage
from ..._input.dataset import Dataset
from ..._input.encoder import Encoder
from ..._model.datafit import Datafit
from ..._model.model import Model
from ..._model.path import Path
from ..._model.structure import Groups
from ..._path.datafit import make_datafit
from ..._tuning.dataset_folds import foreseen_labels
from ..result import Result
from ..training import Training


class Expansion:
    """`dataset` and `model` are the problem that is solved for the `source`. Here they are the user's own."""

    def __init__(self, source: Dataset, datafit: Datafit, model: Model) -> None:
        self.source, self.dataset, self.model, self._datafit = source, source, model, datafit

    def datafit(self, model: Model, folds: Any = None) -> Datafit:
        """Of a model on `dataset`, for the user's `folds`."""
        return self._datafit

    def presented(self, solved: Result, training: Training) -> Result:
        """On the model's own columns."""
        return replace(solved, training=training)

    def with_points(self, result: Result, solved: Path) -> tuple[Result, Path]:
        """Further points on the model's own columns, and the result with any columns that they add."""
        return result, solved


class Described(NamedTuple):
    """An encoder's columns. As in `Scaling`, the spreads and the centres begin with the intercept's."""

    spread: Floats
    center: Floats
    factor: Floats
    groups: Groups | None


class LinearExpansion(Expansion):
    """Each of its columns is a combination of the model's and a constant, and has been scaled already.

    The folds keep those scales. A column that is nearly constant in one of them would otherwise be blown up.
    """

    def __init__(self, source: Dataset, datafit: Datafit, model: Model) -> None:
        super().__init__(source, datafit, model)
        self._own_model, self._scaling = model, datafit.scaling

    def _solve_on(self, matrix: Storage, **changes: Any) -> None:
        self.dataset = replace(self.source, complete=self.source.complete.on_matrix(matrix))
        self.model = replace(self.model, standardize=False, **changes)

    @abstractmethod
    def _combinations(self, columns: Indices, encoder: Encoder) -> "csr_array[np.float64]":
        """Those of its columns in terms of the encoder's, with the constant first on both sides."""

    def _encoder_for(self, solved: Path, known: Encoder) -> Encoder:
        """One that has the columns of these points after those that are `known`."""
        return known

    def _described(self, encoder: Encoder) -> Described:
        own = self._own_model
        return Described(self._scaling.spread, self._scaling.center, own.factor, own.groups)

    def datafit(self, model: Model, folds: Any = None) -> Datafit:
        sample = self.dataset.sample
        return make_datafit(sample, model, foreseen_labels(folds, sample, model))

    def presented(self, solved: Result, training: Training) -> Result:
        encoder = self._encoder_for(solved.penalised, self.source.encoder)
        result = replace(
            self._with_encoder(solved, encoder),
            penalised=self._mapped(solved.penalised, encoder),
            paths=[self._mapped(path, encoder) for path in solved.paths],
        )
        own = replace(result.model, factor=self._own_model.factor, groups=self._own_model.groups)
        return replace(result, training=replace(training, model=own, solved=solved))

    def with_points(self, result: Result, solved: Path) -> tuple[Result, Path]:
        encoder = self._encoder_for(solved, result.data.encoder)
        result, choice = self._with_encoder(result, encoder), result.choice
        widened = replace(
            result,
            penalised=result.penalised.widened(result.p),
            paths=[path.widened(result.p) for path in result.paths],
            choice=choice and replace(choice, point=choice.point.widened(result.p)),
        )
        return widened, self._mapped(solved, encoder)

    def _with_encoder(self, result: Result, encoder: Encoder) -> Result:
        spread, center, factor, groups = self._described(encoder)
        return replace(
            result,
            model=replace(result.model, standardize=True, factor=factor, groups=groups),
            data=replace(result.data, encoder=encoder),
            spread=spread[1:],
            center=None if result.center is None else center[1:],
        )

    def _mapped(self, path: Path, encoder: Encoder) -> Path:
        used = np.union1d([0], path.coefs.indices).astype(np.intp)
        coefs = csr_array(path.coefs[:, used] @ self._combinations(used, encoder))
        thresholds = path.thresholds
        if not self.model.intercept:  # any constant goes to the thresholds or to the baseline hazard
            thresholds = None if thresholds is None else thresholds - coefs[:, [0]].toarray()
            coefs.data[coefs.indices == 0] = 0
        coefs.eliminate_zeros()
        return replace(path, coefs=coefs.sorted_indices(), thresholds=thresholds)
