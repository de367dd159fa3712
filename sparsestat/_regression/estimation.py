"""From a checked problem to a record: settles tau, the curvature and alpha, then fits and cross-validates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._design.sample import Sample
from .._families.registry import Lq, Quantile, Robust
from .._input.dataset import Dataset
from .._job import Job
from .._messages import warn
from .._model.spec import Model
from .._path.datafit import Datafit, make_datafit, suits_gram
from .._path.grid import Grid
from .._subsets.sizes import SizeGrid
from .._tuning.folds import make_folds, report_unscored
from .._tuning.measures import as_error
from .._tuning.path_fitter import Candidate, PathFitter
from .._tuning.pilot import EFFICIENT_TAU, noise_scale, tau_candidates
from .._types import Floats
from .fit_record import Record, Trial, warn_if_separated, warn_if_unconverged
from .outcomes import check_response

# The alpha that keeps a concave penalty's path finite. Nearer to 1, the fits of benchmarks/real_tables.py
# predict worse; further from it, they are shrunk more than they need be.
WEAK_RIDGE = 0.9


@dataclass(frozen=True)
class Plan:
    """`measure` is None without cross-validation, and `curvature` where the user left it to the family."""

    grid: Grid | SizeGrid
    rule: str | None
    curvature: float | None
    measure: str | None
    folds: Any
    penalties: list[tuple[float, float | None]]  # the candidates for alpha and gamma
    may_add_ridge: bool  # whether the user left both alpha and lambda to us


def estimate(
    dataset: Dataset, datafit: Datafit, model: Model, factor: Floats, plan: Plan, job: Job
) -> Record:
    sample, encoder, family = dataset.sample, dataset.encoder, model.family
    check_response(dataset, model)
    folds = None if plan.measure is None else make_folds(plan.folds, dataset, model, plan.measure)
    models, scale = _candidate_models(sample, model, factor, plan)
    models = [replace(one, alpha=alpha, gamma=gamma) for one in models for alpha, gamma in plan.penalties]
    paths = len(models) * (1 + (0 if folds is None else len(folds.tests)))
    job.total = (scale is not None) + paths
    fitter = PathFitter(
        sample, encoder, factor, plan.grid, plan.rule, folds, plan.measure, job, tuned=len(plan.penalties) > 1
    )

    def fitted(one: Model) -> Candidate:
        can_share = one.tau == model.tau and suits_gram(sample, one) == suits_gram(sample, model)
        candidate = fitter.fit(one, datafit if can_share else make_datafit(sample, one))
        if len(candidate.path) == 0:
            candidate.path.nonempty(encoder.names)
        return candidate

    candidates = [fitted(one) for one in models]
    adds_ridge = plan.may_add_ridge and not model.convex and any(one.cut_by_separation for one in candidates)
    if adds_ridge:
        job.total += paths
        candidates = [fitted(replace(one, alpha=WEAK_RIDGE)) for one in models]
    trials = [_trial(candidate) for candidate in candidates] if len(candidates) > 1 else []
    errors = as_error(str(plan.measure), np.array([trial.cv_mean for trial in trials] or [0.0]))
    best = candidates[int(np.argmin(np.where(np.isnan(errors), np.inf, errors)))]
    dataset.gaps.warn_dropped()
    if folds is not None and best.unscored:
        report_unscored(folds, best.unscored, encoder.names)
    _warn_if_none_can_enter(dataset, datafit, best)
    warn_if_separated(best.path, best.model)
    for tried in [best, *candidates]:
        if warn_if_unconverged(tried.path, tried.model, tried.validation, tried is best):
            break
    return Record(
        model=best.model,
        factor=factor,
        data=dataset.description(datafit.observations, family.has_fractional_counts(sample)),
        spread=datafit.scaling.spread[1:],
        null_loss=best.null.loss,
        path=family.completed(best.path, sample),
        validation=best.validation,
        folds=None if folds is None or best.validation is None else folds.labels,
        pilot_scale=scale,
        trials=trials,
        proven=best.proven,
        adapted=best.factor if model.method == "adaptive" else None,
        ridge_added=adds_ridge,
    )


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


def _warn_if_none_can_enter(dataset: Dataset, datafit: Datafit, best: Candidate) -> None:
    null = best.null
    if null.lam_max > 0:
        return
    if not (null.factor[null.live] > 0).any():
        cause = "every predictor is constant, unpenalised or kept out"
    elif best.path.losses[0] <= 1e-12 * null.loss or null.loss <= datafit.rounding(1) ** 2:
        cause = f"{dataset.response.name!r} is constant or already fitted exactly"
    elif best.model.bounds is not None:
        cause = "each that could lower the loss is held at zero by its bound"
    elif isinstance(best.model.family, Quantile):
        cause = (
            f"so many values of {dataset.response.name!r} are tied at its quantile that none lowers the "
            "loss. Try another quantile, or for counts family='poisson'"
        )
    else:
        cause = "none is correlated with the residuals"
    warn(f"No penalised variable can enter: {cause}.")
