"""From a checked dataset to a record: settles what is tuned beside lambda, then fits and cross-validates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base.job import Job
from .._base.messages import warn
from .._base.types import Floats
from .._design.sample import Sample
from .._families.base import Family
from .._input.dataset import Dataset
from .._model.path import Path
from .._model.penalties import LAMBDA
from .._model.spec import Model, ModelSpec
from .._path.datafit import Datafit, make_datafit, suits_gram
from .._tuning.cross_validation import Validation
from .._tuning.folds import make_folds, report_unscored
from .._tuning.likeliest import with_likeliest_setting
from .._tuning.path_fitter import Candidate, PathFitter
from .._tuning.pilot import noise_scale
from .fit_record import Record, Trial, warn_if_separated, warn_if_unconverged
from .outcomes import check_response
from .plan import Plan
from .training import FoldFits

# The alpha that keeps a concave penalty's path finite. Nearer to 1, the fits of benchmarks/real_tables.py
# predict worse; further from it, they are shrunk more than they need be.
WEAK_RIDGE = 0.9


def estimate(
    dataset: Dataset, datafit: Datafit, model: ModelSpec, factor: Floats, plan: Plan, job: Job
) -> tuple[Record, FoldFits | None]:
    sample, encoder, family = dataset.sample, dataset.encoder, model.family
    check_response(dataset, model)
    folds = None if plan.measure is None else make_folds(plan.folds, dataset, model, plan.measure)
    models, scale = _candidate_models(sample, model, factor, plan)
    paths = len(models) * (1 + (0 if folds is None else len(folds.tests)))
    job.total = (scale is not None) + paths
    fitter = PathFitter(
        sample, encoder, factor, plan.grid, plan.rule, folds, plan.measure, job, plan.is_tuned, plan.blends
    )

    def fitted(one: Model) -> Candidate:
        can_share = one.family == model.family and suits_gram(sample, one) == suits_gram(sample, model)
        candidate = fitter.fit(one, datafit if can_share else make_datafit(sample, one))
        if len(candidate.path) == 0:
            candidate.path.nonempty(encoder.names)
        return candidate

    candidates = [fitted(one) for one in models]
    adds_ridge = plan.may_add_ridge and not model.penalty.is_convex
    adds_ridge = adds_ridge and any(one.cut_by_separation for one in candidates)
    if adds_ridge:
        job.total += paths
        candidates = [fitted(replace(one, penalty=replace(one.penalty, alpha=WEAK_RIDGE))) for one in models]
    trials = [trial for candidate in candidates for trial in _trials(candidate)]
    errors = family.measures[plan.measure or "deviance"].signed(np.array([trial.cv_mean for trial in trials]))
    position, blend = divmod(int(np.argmin(np.nan_to_num(errors, nan=np.inf))), len(plan.blends) or 1)
    best = candidates[position]
    dataset.gaps.warn_dropped()
    if folds is not None and best.unscored:
        report_unscored(folds, best.unscored, encoder.names)
    _warn_if_none_can_enter(dataset, datafit, best)
    warn_if_separated(best.path, best.model)
    for tried in [best, *candidates]:
        path = tried.path if tried.relaxation is None else tried.relaxation.paths[-1]
        if warn_if_unconverged(path, tried.model, tried.validation, tried is best):
            break
    relaxation = best.relaxation and best.relaxation.completed(best.model.family, sample)
    record = Record(
        model=best.model,
        factor=factor,
        data=dataset.description(datafit.observations, family.has_fractional_counts(sample)),
        spread=datafit.scaling.spread[1:],
        null_loss=best.null.loss,
        path=relaxation.penalised if relaxation else best.path.completed(best.model.family, sample),
        validation=best.validation,
        folds=None if folds is None or best.validation is None else folds.labels,
        pilot_scale=scale,
        trials=trials if len(trials) > 1 else [],
        proven=best.proven,
        adapted=best.factor if model.penalty.is_adaptive else None,
        ridge_added=adds_ridge,
        center=datafit.scaling.center[1:] if family.baseline else None,
        setting_estimated=bool(family.parameter and family.parameter.estimate and family.setting is None),
        relaxation=relaxation,
        likelihood_constant=_likelihood_constant(dataset, best.model.family),
    )
    fold_fits = None if folds is None or best.validation is None else FoldFits(folds, best.fold_paths)
    return record.at_blend(blend) if relaxation else record, fold_fits


def _likelihood_constant(dataset: Dataset, family: Family) -> float | None:
    trials = dataset.row_trials
    constant = family.likelihood.constant(dataset.sample, trials) if family.likelihood else 0
    return None if constant == 0 and trials is None and dataset.inputs.weights is None else constant


def _candidate_models(
    sample: Sample, model: ModelSpec, factor: Floats, plan: Plan
) -> tuple[list[Model], float | None]:
    """The models to compare, and the pilot's scale of the noise if they needed one."""
    family, curvature, scale = model.family, plan.curvature, None
    # A loss with the units of y bends less, the larger the noise is.
    if curvature is None and family.units == 1 and not all(one.is_convex for one in plan.penalties):
        curvature = float(np.mean([1 / noise_scale(one, model, factor) for one in sample.responses()]))
        scale = 1 / curvature
    if bool(family.parameter and family.parameter.estimate and family.setting is None):
        is_unpenalised = (
            model.penalty.path_parameter is LAMBDA
            and plan.grid.given is not None
            and plan.grid.given[-1] == 0
        )
        family = with_likeliest_setting(sample, model, factor, bool(is_unpenalised))
    families = [family]
    if plan.settings:
        families = [family.with_setting(setting) for setting in plan.settings]
    elif family.needs_tuning:
        scale = noise_scale(sample, model, factor)
        assert family.parameter is not None
        assert family.parameter.candidates is not None
        settings = family.parameter.candidates(scale, sample.n, sample.p)
        settings = sorted(settings) if plan.measure else settings[:1]
        families = [family.with_setting(setting) for setting in settings]
    curvature = curvature or family.curvature(sample)
    return [model.resolved(penalty, one, curvature) for one in families for penalty in plan.penalties], scale


def _trials(candidate: Candidate) -> list[Trial]:
    """One for each blend of a relaxed fit."""
    model, relaxation = candidate.model, candidate.relaxation
    if relaxation is None:
        return [_trial(model, candidate.path, candidate.validation)]
    validations: Sequence[Validation | None] = relaxation.validations or [None] * len(relaxation.blends)
    return [
        _trial(model, path, validation)._replace(blend=blend)
        for blend, path, validation in zip(relaxation.blends, relaxation.paths, validations, strict=True)
    ]


def _trial(model: Model, path: Path, validation: Validation | None) -> Trial:
    """At the best lambda."""
    settings = model.penalty.alpha, model.penalty.gamma, model.family.setting
    if validation is None or np.isnan(validation.mean).all():
        return Trial(*settings, np.nan, 0, np.nan, np.nan)
    k = np.nanargmin(model.family.measures[validation.measure].signed(validation.mean))
    lam = path.grid[k] if model.penalty.path_parameter is LAMBDA else np.nan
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
    else:
        cause = best.model.family.wording.nothing_enters.format(response=dataset.response.name)
    warn(f"No penalised variable can enter: {cause}.")
