"""Searches the path of one model, with the scoring that its rule calls for."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

from .._base.job import Job
from .._design.sample import Sample
from .._model.model import Model, PathSolver
from .._model.path import Path, Stop
from .._model.relaxed_path import RelaxedPath
from .._search.criteria import CRITERIA, ByCriterion, candidate_values
from .._search.curve import ErrorCurve, Trend, trend
from .._search.search import SHORT_PATIENCE, Pause, Scoring, search
from .choice import choose
from .cross_validation import CrossValidated, CrossValidation
from .fold_paths import Piece
from .folds import Folds


class LeastError(NamedTuple):
    """Of cross-validation, with the size of the model that has it."""

    mean: float
    se: float
    size: int


@dataclass(frozen=True)
class Candidate:
    """A model with its path, which may be empty. `curve` is the one that the search judged."""

    model: Model
    whole: PathSolver
    fitted: RelaxedPath
    curve: ErrorCurve
    pauses: tuple[Pause, ...]
    validation: CrossValidated | None = None
    fold_paths: dict[int, list[Piece]] | None = None
    unscored: dict[int, Stop] | None = None  # the folds that have no finite solution
    folds_separated: bool = False

    @property
    def path(self) -> Path:
        return self.fitted.penalised

    @cached_property
    def least_error(self) -> LeastError:
        """It is infinite if no point has been scored."""
        curves = [] if self.validation is None else self.validation.curves
        if not any(len(curve.scored) for curve in curves):
            return LeastError(math.inf, math.nan, 0)
        blend, position, _ = choose(curves, "cv")
        return LeastError(
            curves[blend].errors[position], curves[blend].se[position], self.path.sizes[position]
        )

    @property
    def is_separated(self) -> bool:
        return self.path.stop is not None and self.path.stop.separated

    @property
    def is_cut_by_separation(self) -> bool:
        """Whether that ended its path, or a fold's, before the error had risen."""
        return (self.is_separated or self.folds_separated) and is_cut_short(self.curve)


def is_cut_short(curve: ErrorCurve) -> bool:
    """Some folds' errors explode near separation, which would hide a rise in their paired differences."""
    return trend(replace(curve, by_fold=None), SHORT_PATIENCE) is not Trend.RISEN


def criterion_scoring(rule: str, sample: Sample, model: Model, n: float) -> ByCriterion:
    return ByCriterion(sample, model.family, partial(candidate_values, rule, model=model, n=n, p=sample.p))


def fit_candidate(
    sample: Sample,
    model: Model,
    whole: PathSolver,
    rule: str | None,
    folds: Folds | None,
    measure: str,
    job: Job,
) -> Candidate:
    """`whole` is the model's new solver for the sample. Without `folds`, only a criterion scores the path."""
    cross = None if folds is None else CrossValidation(sample, model, whole, folds, measure, job)
    scoring = cross or Scoring()
    if rule in CRITERIA:
        scoring = criterion_scoring(rule, sample, model, whole.datafit.observations)
    path, curve, pauses = search(whole, scoring)
    candidate = Candidate(model, whole, whole.relaxed(path), curve, pauses)
    if cross is None or len(path) == 0:
        return candidate
    return replace(
        candidate,
        validation=cross.validation(candidate.fitted),
        fold_paths=cross.paths,
        unscored=cross.unscored,
        folds_separated=any(stop.separated for stop in cross.stops),
    )
