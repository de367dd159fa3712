"""Selects variables again, on half of the rows."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.job import Job
from .._base.types import Indices
from .._design.sample import Sample
from .._model.grid import Grid
from .._model.model import Model
from .._path.datafit import make_datafit
from .._tuning.candidate import fit_candidate
from .._tuning.choice import BY_CV, choose
from .._tuning.folds import split_rows, units_of

# A selection is valid however it is made, so these trade nothing but a little power for time.
_FOLDS = 5
_NLAMBDA = 50
_FEWEST_ROWS, _FEWEST_EVENTS = 12, 4  # so that each half has a row for every fold, and two events


def draw_halves(sample: Sample, model: Model, count: int) -> list[tuple[Indices, Indices]]:
    """Complementary halves, which share out each outcome of a likelihood evenly."""
    rarest = model.family.rarest(sample.y) // sample.n_tables
    if sample.n_obs < _FEWEST_ROWS or rarest < _FEWEST_EVENTS:
        raise ValueError(
            f"Half-samples need at least {_FEWEST_ROWS} rows, and {_FEWEST_EVENTS} of the rarer outcome; "
            f"there are {sample.n_obs:,} and {rarest:,}. Collect more data."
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
    rule: str | None = None
    measure: str = "deviance"
    given: float | None = None

    @property
    def paths(self) -> int:
        return 1 + _FOLDS * (self.rule in BY_CV)

    @property
    def forced(self) -> int:
        """The unpenalised variables, counted as `max_size` counts them."""
        return self.model.method.count(np.flatnonzero(self.model.factor == 0), self.model.groups)

    def __call__(self, sample: Sample) -> Indices:
        """The selected columns, counted from 0."""
        model, rule, folds = self.model, self.rule, None
        grid = Grid(count=_NLAMBDA, ratio=0.01, pivotal=rule == "pivotal")
        if self.given is not None:
            model, grid = model.method.leading_to(self.given, model)
        whole = model.path_solver(sample, make_datafit(sample, model), grid)
        if rule in BY_CV and whole.planned > 1:
            folds = split_rows(_FOLDS, sample.n, model.seed, model.family.strata(sample.y), units_of(sample))
        # A fold of a half may lack what a measure needs, such as both classes for the AUC.
        measure = self.measure if model.family.measure(self.measure).obstacle is None else "deviance"
        found = fit_candidate(sample, model, whole, rule, folds, measure, Job())
        if len(found.path) == 0:
            return np.flatnonzero(model.factor == 0)
        if rule in (None, "pivotal"):
            return found.path.at(len(found.path) - 1).selected
        curve = found.curve if found.validation is None else found.validation.curves[0]
        return found.path.at(choose([curve], str(rule)).position if len(curve.scored) else 0).selected

    def up_to(self, size: int) -> "Selector":
        """Never more than `size` variables, apart from those that are forced in."""
        size = max(size, self.forced)
        size = size if self.model.max_size is None else min(size, self.model.max_size)
        return replace(self, model=replace(self.model, max_size=size, blends=()))
