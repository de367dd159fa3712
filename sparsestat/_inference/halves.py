"""Selects variables again, on half of the rows."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.job import Job
from .._base.types import Floats, Indices
from .._design.sample import Sample
from .._input.matrices import ArrayEncoder
from .._model.penalties import SIZE
from .._model.spec import Model
from .._path.datafit import make_datafit
from .._path.grid import Grid
from .._regression.choice import BY_CV
from .._tuning.criteria import best_position, candidate_values
from .._tuning.folds import split_rows, units_of
from .._tuning.path_fitter import PathFitter

# A selection is valid however it is made, so these trade nothing but a little power for time.
_FOLDS = 5
_NLAMBDA = 50
_FEWEST_ROWS, _FEWEST_EVENTS = 12, 4  # so that each half has a row for every fold, and two events


def draw_halves(sample: Sample, model: Model, count: int) -> list[tuple[Indices, Indices]]:
    """Complementary halves, which share out each outcome of a likelihood evenly."""
    if sample.n < _FEWEST_ROWS or model.family.rarest(sample.y) < _FEWEST_EVENTS:
        raise ValueError(
            f"Half-samples need at least {_FEWEST_ROWS} rows, and {_FEWEST_EVENTS} of the rarer outcome; "
            f"there are {sample.n:,} and {model.family.rarest(sample.y):,}. Collect more data."
        )
    seeds = np.random.default_rng(model.seed).integers(2**63, size=count).tolist()
    strata, units = model.family.strata(sample.y), units_of(sample)
    return [(a, b) for a, b in (split_rows(2, sample.n, seed, strata, units).tests for seed in seeds)]


@dataclass(frozen=True)
class Selector:
    """Follows a path up to the model's `max_size`, and takes the point that `rule` chooses, or else the last.

    `given` is a lambda or a size at which the path ends.
    """

    model: Model
    factor: Floats
    rule: str | None = None
    measure: str = "deviance"
    given: float | None = None

    @property
    def paths(self) -> int:
        return 1 + _FOLDS * (self.rule in BY_CV)

    @property
    def forced(self) -> int:
        """The unpenalised variables, counted as `max_size` counts them."""
        model, free = self.model, self.factor == 0
        if model.penalty.path_parameter is SIZE and model.groups is not None:
            return len(np.unique(model.groups.labels[free]))
        return int(free.sum())

    def __call__(self, sample: Sample) -> Indices:
        """The selected columns, counted from 0."""
        model, rule, folds = self.model, self.rule, None
        if rule in BY_CV:
            folds = split_rows(_FOLDS, sample.n, model.seed, model.family.strata(sample.y), units_of(sample))
        # A fold of a half may lack a class for the AUC.
        measure = "deviance" if self.measure in ("auc", "concordance") else self.measure
        encoder = ArrayEncoder(sample.p)
        fitter = PathFitter(sample, encoder, self.factor, self._grid(), None, folds, measure, Job())
        fitted = fitter.fit(model, make_datafit(sample, model))
        path, validation, position = fitted.path, fitted.validation, len(fitted.path) - 1
        if len(path) == 0:
            return np.flatnonzero(self.factor == 0)
        if rule not in (None, "pivotal") and len(path) > 1:
            if validation is not None:
                values = model.family.measures[measure].signed(validation.mean)
            else:
                path = path.completed(model.family, sample)
                values = candidate_values(str(rule), path, model, model.family.observations(sample), sample.p)
            position = (
                0
                if np.isnan(values).all()
                else best_position(str(rule), values, None if validation is None else validation.se)
            )
        return path.at(position).selected

    def _grid(self) -> Grid:
        if self.model.penalty.path_parameter is SIZE:
            return Grid(None)
        if self.given is None:
            return Grid(None, _NLAMBDA, 0.01, self.rule == "pivotal")
        return Grid(
            np.geomspace(100, 1, _NLAMBDA) * self.given if self.given else np.zeros(1), 1, None, False
        )

    def up_to(self, size: int) -> "Selector":
        """Never more than `size` variables, apart from those that are forced in."""
        size = max(size, self.forced)
        if self.model.penalty.path_parameter is SIZE and self.given is not None:
            size = min(size, int(self.given))
        size = size if self.model.max_size is None else min(size, self.model.max_size)
        return replace(self, model=replace(self.model, max_size=size))
