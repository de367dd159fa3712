"""Fits and scores one model's path, and goes on for as long as an automatic grid has ended too soon."""

from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from .._base.job import Job
from .._base.types import Floats
from .._design.sample import Sample
from .._input.encoder import Encoder
from .._model.path import Path, Stop
from .._model.spec import Model
from .._path.base import SATURATED, PathDriver
from .._path.datafit import Datafit
from .._path.grid import Grid
from .._path.null_model import NullModel
from .._path.relaxed import RelaxedPath, relaxed
from . import endings
from .adaptive import adapted
from .criteria import CRITERIA, candidate_values, expected_best
from .cross_validation import CrossValidation, Validation
from .early_stopping import COSTLY_PAST, EarlyStopping, may_save
from .folds import Folds
from .local_optima import without_poor_optima
from .make_driver import make_driver
from .relaxation import Relaxation

_SMOOTH_MEASURES = ("deviance", "mse", "mae")
_TURNED = Stop(
    "the best model had clearly been passed, and smaller lambdas are slow; nlambda=100 asks for all"
)


@dataclass(frozen=True)
class Candidate:
    model: Model
    path: Path
    validation: Validation | None
    unscored: dict[int, Stop]  # the folds that have no finite solution
    null: NullModel
    proven: bool
    factor: Floats  # with any adaptive weights
    cut_by_separation: bool  # whether that ended the path, or a fold's, before the score had turned
    fold_paths: dict[int, list[RelaxedPath]]
    relaxation: Relaxation | None  # with one, `path` is penalised, and `validation` the largest blend's


@dataclass(frozen=True)
class PathFitter:
    """What the candidates have in common. `rule` is how a point will be chosen, if that is known."""

    sample: Sample
    encoder: Encoder
    factor: Floats
    grid: Grid
    rule: str | None
    folds: Folds | None
    measure: str | None
    job: Job
    tuned: bool = False  # something else is, so that even a single lambda is cross-validated
    blends: tuple[float, ...] = ()  # of a relaxed fit

    def fit(self, model: Model, datafit: Datafit) -> Candidate:
        """One model's path, which may be empty, cross-validated if there is something to choose."""
        factor = adapted(self.sample, datafit, model, self.factor)
        driver = make_driver(datafit, model, factor)
        planned, values = driver.plan(self.grid, lambda: self.encoder.names)
        cross = None
        if self.folds is not None and self.measure is not None and (len(planned) > 1 or self.tuned):
            cross = CrossValidation(
                self.sample,
                datafit,
                model,
                self.factor,
                self.folds,
                self.measure,
                driver.resumes,
                self.blends,
            )

        def can_go_on(path: Path) -> bool:
            if not (self.grid.ends_when_saturated and 0 < len(path) < len(values)):
                return False
            is_open = (path.stop is None or path.stop.saturated) and not path.separated[-1]
            return is_open and not endings.is_exact_fit(datafit, driver.null, path)

        def with_every_effect(path: Path) -> Path:
            while can_go_on(path) and endings.misses_an_effect(datafit, driver.null, path):
                path = driver.go_on(path, values)
            return path

        with nullcontext() if cross is None else cross.head_start(self.job):
            if self.grid.is_default and (cross is not None or self.rule in CRITERIA):
                path = driver.follow_until_costly(planned)
            else:
                path = driver.follow(planned, automatic=self.grid.ends_when_saturated)
            if path.stop is None and len(path) < len(planned):
                path = self._until_turned(cross, model, datafit, driver, path, planned)
            if not driver.resumes and path.stop is not None and can_go_on(path):
                path = driver.go_on(path, values)  # or the folds would score the fall, and none of the rise
            path = with_every_effect(path)
        while True:
            validation = None
            if cross is not None and len(path):
                validation = self._validate(cross, model, datafit, driver, path)
            if self.grid.is_default:
                path, validation = _certified_part(path, validation, model, driver)
            scores, errors = self._scores(model, datafit, path, validation)
            if not (
                can_go_on(path) and endings.is_still_falling(scores, errors, bool(model.family.separation))
            ):
                break
            path = with_every_effect(driver.go_on(path, values))

        if path.stop is None and len(path) < len(planned):
            path = replace(path, stop=Stop(f"the deviance ratio had passed {SATURATED}", saturated=True))
        stops = [path.stop, *([] if cross is None else cross.stops)]
        is_separated = any(stop is not None and stop.separated for stop in stops)
        se = None if validation is None else validation.se
        if validation is not None and self._may_have_poor_optima(model):
            validation = without_poor_optima(validation, path, model.family, self.sample)
        relaxation = None
        if self.blends and len(path):
            by_blend = cross.by_blend(len(path)) if cross is not None and cross.paths else None
            relaxation = Relaxation.of(
                relaxed(datafit, model, driver.null, path), datafit, self.blends, by_blend
            )
        return Candidate(
            model,
            path,
            validation,
            {} if cross is None else cross.unscored,
            driver.null,
            driver.is_exact,
            factor,
            is_separated and len(scores) > 0 and not endings.has_clearly_turned(scores, se),
            {} if cross is None else cross.paths,
            relaxation,
        )

    def _may_have_poor_optima(self, model: Model) -> bool:
        """And whether the CV error is one over the same rows as the whole sample's, which can show them."""
        if model.penalty.gamma is None or self.blends or self.folds is None or self.folds.trains is not None:
            return False
        return self.measure in _SMOOTH_MEASURES and model.family.measures[self.measure].beside is None

    def _until_turned(
        self,
        cross: CrossValidation | None,
        model: Model,
        datafit: Datafit,
        driver: PathDriver,
        path: Path,
        planned: Floats,
    ) -> Path:
        """Takes a path that has become costly only as far as the choice needs."""
        while path.stop is None and len(path) < len(planned):
            if cross is None:
                has_turned = endings.has_clearly_turned(self._scores(model, datafit, path, None)[0], None)
            else:
                is_past = len(path) > self._expected_best(model, datafit, path) + COSTLY_PAST
                has_turned = is_past and cross.has_turned_at_great_cost(cross.run(path.grid, self.job))
            if has_turned:
                return replace(path, stop=_TURNED)
            path = driver.go_on(path, planned)
        return path

    def _expected_best(self, model: Model, datafit: Datafit, path: Path) -> int:
        completed = path.completed(model.family, self.sample)
        return expected_best(completed, model, datafit.observations, self.sample.p)

    def _validate(
        self, cross: CrossValidation, model: Model, datafit: Datafit, driver: PathDriver, path: Path
    ) -> Validation:
        work = driver.work(path)
        # A measure that counts mistakes is too jagged to tell when it has turned.
        if self.grid.given is not None or self.measure not in _SMOOTH_MEASURES or not may_save(work):
            return cross.run(path.grid, self.job)
        rule = EarlyStopping(
            self._expected_best(model, datafit, path), work, driver.resumes, cross.keeps_folds
        )
        return cross.run_until_turned(path.grid, rule, self.job)

    def _scores(
        self, model: Model, datafit: Datafit, path: Path, validation: Validation | None
    ) -> tuple[Floats, Floats]:
        """What the rule minimises and the error behind that, at each point. Both are empty without a rule."""
        if validation is not None:
            errors = model.family.measures[validation.measure].signed(validation.mean)
            return errors, errors
        if self.rule not in CRITERIA or len(path) == 0:
            return np.empty(0), np.empty(0)
        completed = path.completed(model.family, self.sample)
        return candidate_values(self.rule, completed, model, datafit.observations, self.sample.p), path.losses


def _certified_part(
    path: Path, validation: Validation | None, model: Model, driver: PathDriver
) -> tuple[Path, Validation | None]:
    """Without the tiny lambdas, of our own choosing, at which rounding no longer allows a certificate."""
    kkt = path.kkt if validation is None else np.maximum(path.kkt, validation.kkt)
    missed = np.flatnonzero(~(kkt <= model.tol))
    if len(missed) == 0 or missed[0] == 0 or not driver.is_lost_in_rounding(path.grid[missed[0]]):
        return path, validation
    count = int(missed[0])
    stop = Stop(f"at lambda = {path.grid[count]:.4g} the solution could no longer be certified")
    return path.head(count, stop), validation and validation.over(count)
