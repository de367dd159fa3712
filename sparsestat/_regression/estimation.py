"""From a checked problem to a record: settles tau and the curvature, then fits and cross-validates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._design.sample import Sample
from .._input.encoder import Encoder
from .._input.problem import Problem
from .._job import Job
from .._messages import warn
from .._types import Floats
from .adaptive import adapted
from .cross_validation import CrossValidation, Validation
from .driver import Driver
from .families import Lq, Quantile, Robust
from .folds import Folds, make_folds
from .grid import Grid
from .measures import as_error
from .model import Model
from .outcomes import check_response
from .path import Path
from .pilot import EFFICIENT_TAU, noise_scale, tau_candidates
from .record import Record, Trial, warn_if_separated, warn_if_unconverged
from .sizes import SizeGrid
from .smooth import Smooth, standardize
from .subset_driver import SubsetDriver


@dataclass(frozen=True)
class Plan:
    """`measure` is None without cross-validation, and `curvature` where the user left it to the family."""

    grid: Grid | SizeGrid
    curvature: float | None
    measure: str | None
    folds: Any
    penalties: list[tuple[float, float | None]]  # the candidates for alpha and gamma


@dataclass(frozen=True)
class Candidate:
    model: Model
    path: Path
    validation: Validation | None
    null_loss: float
    lam_max: float
    proven: bool
    factor: Floats  # with any adaptive weights


@dataclass(frozen=True)
class PathFitter:
    """What the candidates have in common."""

    sample: Sample
    encoder: Encoder
    factor: Floats
    grid: Grid | SizeGrid
    folds: Folds | None
    measure: str | None
    job: Job
    tuned: bool = False  # alpha or gamma is, so that even a single lambda is cross-validated

    def fit(self, model: Model, smooth: Smooth) -> Candidate:
        """One model's path, which may be empty, cross-validated if there is something to choose."""
        sample, factor, grid, folds, measure = self.sample, self.factor, self.grid, self.folds, self.measure
        driver: Driver | SubsetDriver
        used = adapted(smooth, model, factor)
        if isinstance(grid, SizeGrid):
            driver = SubsetDriver(smooth, model, factor)
            values, proven = grid.values(driver, model, sample.n, self.encoder.names), driver.search.is_exact
        else:
            driver = Driver(smooth, model, used)
            values, proven = grid.values(driver.null.lam_max, sample.n, sample.p), False
        if folds is None or measure is None or not (len(values) > 1 or self.tuned):
            path, validation = driver.follow(values, automatic=grid.ends_when_saturated), None
        else:
            cross = CrossValidation(sample, smooth, model, factor, folds, measure)
            with cross.head_start(self.job):
                path = driver.follow(values, automatic=grid.ends_when_saturated)
            validation = cross.run(path.grid, self.job) if len(path) else None
        return Candidate(model, path, validation, driver.null.loss, driver.null.lam_max, proven, used)


def estimate(problem: Problem, smooth: Smooth, model: Model, factor: Floats, plan: Plan, job: Job) -> Record:
    sample = problem.sample
    check_response(problem, model)
    folds = None if plan.measure is None else make_folds(plan.folds, problem, model, plan.measure)
    models, scale = _candidate_models(sample, model, factor, plan)
    models = [replace(one, alpha=alpha, gamma=gamma) for one in models for alpha, gamma in plan.penalties]
    job.total = (scale is not None) + len(models) * (1 + (0 if folds is None else len(folds.tests)))
    fitter = PathFitter(
        sample, problem.encoder, factor, plan.grid, folds, plan.measure, job, tuned=len(plan.penalties) > 1
    )
    candidates = []
    for one in models:
        candidates.append(fitter.fit(one, smooth if one.tau == model.tau else standardize(sample, one)))
        candidates[-1].path.nonempty()
    trials = [_trial(candidate) for candidate in candidates] if len(candidates) > 1 else []
    errors = as_error(str(plan.measure), np.array([trial.cv_mean for trial in trials] or [0.0]))
    best = candidates[int(np.argmin(np.where(np.isnan(errors), np.inf, errors)))]
    problem.gaps.warn_dropped()
    _warn_if_none_can_enter(problem, best)
    warn_if_separated(best.path, best.model)
    for tried in [best, *candidates]:
        if warn_if_unconverged(tried.path, tried.model, tried.validation, tried is best):
            break
    return Record(
        model=best.model,
        factor=factor,
        data=problem.description(),
        spread=smooth.scaling.spread[1:],
        null_loss=best.null_loss,
        path=complete(best.path, sample, best.model),
        validation=best.validation,
        folds=None if folds is None or best.validation is None else folds.labels,
        pilot_scale=scale,
        trials=trials,
        proven=best.proven,
        adapted=best.factor if model.method == "adaptive" else None,
    )


def complete(path: Path, sample: Sample, model: Model) -> Path:
    """Add what only a reported path needs, and a fold's does not."""
    family = model.family
    saturated, losses = family.saturated_loss(sample), family.reported_losses(path, sample)
    path = replace(path, losses=losses, objectives=path.objectives + (losses - path.losses) + saturated)
    return replace(path, likelihoods=losses + saturated, variances=family.variances(path, sample))


def _candidate_models(
    sample: Sample, model: Model, factor: Floats, plan: Plan
) -> tuple[list[Model], float | None]:
    """The models to compare, and the pilot scale if they needed one."""
    is_concave = any(alpha > 0 and gamma is not None for alpha, gamma in plan.penalties)
    if plan.curvature is None and isinstance(model.family, Lq | Quantile) and is_concave:
        curvature = float(np.mean([1 / noise_scale(one, model, factor) for one in sample.responses()]))
        return [replace(model, curvature=curvature)], 1 / curvature
    model = replace(model, curvature=plan.curvature or model.family.curvature(sample))
    if not isinstance(model.family, Robust) or model.tau is not None:
        return [model], None
    scale = noise_scale(sample, model, factor)
    taus = [EFFICIENT_TAU * scale] if plan.measure is None else tau_candidates(scale, sample.n, sample.p)
    return [replace(model, tau=tau) for tau in taus], scale


def _trial(candidate: Candidate) -> Trial:
    """The candidate at its best lambda."""
    path, validation, model = candidate.path, candidate.validation, candidate.model
    settings = model.alpha, model.gamma, model.tau
    if validation is None or np.isnan(validation.mean).all():
        return Trial(*settings, np.nan, 0, np.nan, np.nan)
    k = np.nanargmin(as_error(validation.measure, validation.mean))
    lam = np.nan if model.is_subset else path.grid[k]
    return Trial(*settings, lam, path.sizes[k], validation.mean[k], validation.se[k])


def _warn_if_none_can_enter(problem: Problem, best: Candidate) -> None:
    if best.lam_max == 0:
        held = "" if best.model.bounds is None else ", or held at zero by its bound"
        warn(
            f"No penalised variable can enter: {problem.response.name!r} is constant or already fitted "
            f"exactly, or every predictor is constant or unpenalised{held}."
        )
