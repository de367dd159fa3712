"""A fit's reference to its training data."""

import hashlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.job import Job
from .._base.types import Floats
from .._design.scaling import Scaling, UnusableColumnsError
from .._input.dataset import Dataset
from .._input.encoder import Encoder
from .._input.gaps import out_of_range
from .._input.inputs import Inputs
from .._input.reading import read_dataset
from .._methods.compatibility import require_matrix_support
from .._model.datafit import Datafit
from .._model.model import Model
from .._path.datafit import make_datafit
from .._tuning.dataset_folds import foreseen_labels
from .._tuning.fold_paths import Piece
from .._tuning.folds import Folds
from .options import FitOptions
from .outcomes import require_weight_in_every_class


def prepare(
    dataset: Dataset, model: Model, rule: str | None = None, folds: Any = None
) -> tuple[Dataset, Datafit]:
    """The dataset comes back without any rows that turn out to have missing values."""
    inputs, encoder = dataset.inputs, dataset.encoder
    require_weight_in_every_class(dataset)
    if dataset.response.labels:
        require_matrix_support(model, rule, len(dataset.response.labels))
    try:
        return dataset, make_datafit(dataset.sample, model, foreseen_labels(folds, dataset.sample, model))
    except UnusableColumnsError:  # most likely missing values, for which no one has looked yet
        dataset = read_dataset(inputs, encoder, scan=True)
        require_weight_in_every_class(dataset)
    try:
        return dataset, make_datafit(dataset.sample, model, foreseen_labels(folds, dataset.sample, model))
    except UnusableColumnsError as error:
        raise out_of_range(np.array(encoder.names, dtype=object)[error.columns]) from None


def digest(dataset: Dataset) -> bytes:
    """Of the vectors, and of the matrix's fingerprint."""
    sample = dataset.complete
    cells, hashed = sample.matrix.fingerprint(sample.rows), hashlib.sha256()
    arrays = dataset.positions, sample.y, sample.weights, sample.offset, cells
    for array in (*arrays, *(sample.survival or ()), sample.clusters, sample.crossed_clusters):
        if array is not None:
            hashed.update(np.ascontiguousarray(array).data)
    return hashed.digest()


class FoldFits(NamedTuple):
    """The folds, and the pieces of each one's path if it could be scored."""

    folds: Folds
    paths: dict[int, list[Piece]]


@dataclass(frozen=True)
class Training:
    """The user's own objects, and a fingerprint that tells whether they have been edited since."""

    inputs: Inputs
    encoder: Encoder
    model: Model
    digest: bytes
    scaling: Scaling
    job: Job  # how the fit was run
    default_grid: bool  # whether the grid's end was ours to choose
    options: FitOptions
    fold_fits: FoldFits | None
    solved: Any = None  # the `Result` on the solver's columns, if those are not the model's

    def recall(self) -> tuple[Dataset, Datafit]:
        edited = ValueError("The training data has changed since the model was fitted; fit it again.")
        try:
            dataset, datafit = prepare(read_dataset(self.inputs, self.encoder), self.model)
        except (TypeError, ValueError) as error:
            raise edited from error
        now, then = datafit.scaling, self.scaling
        rounding = max(1e-12, dataset.sample.n * 2.0**-52) * then.spread  # the fit summed in another order
        if not (
            digest(dataset) == self.digest
            and _same(now.center, then.center, rounding)
            and _same(now.spread, then.spread, rounding)
        ):
            raise edited
        return dataset, datafit


def _same(now: Floats, then: Floats, rounding: Floats) -> bool:
    return now.shape == then.shape and bool((np.abs(now - then) <= rounding + 1e-15 * np.abs(then)).all())
