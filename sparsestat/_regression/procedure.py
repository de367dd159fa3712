"""All that a call of `fit` asks for, checked and without data, and how that is carried out on a dataset."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._base.checks import refuse
from .._base.job import Job
from .._design.sample import Sample
from .._families.base import Family
from .._input.dataset import Dataset
from .._methods.compatibility import require_room_for
from .._model.datafit import Datafit
from .._model.grid import Grid
from .._model.model import Method, Model
from .._model.structure import Groups
from .._path.datafit import LeastSquaresOnGram, make_datafit, suits_gram
from .._search.criteria import CRITERIA
from .._tuning.candidate import Candidate, criterion_scoring, fit_candidate, is_cut_short
from .._tuning.choice import BY_CV, choose
from .._tuning.dataset_folds import make_folds
from .._tuning.folds import Folds
from .._tuning.likeliest import with_likeliest_of, with_likeliest_setting
from .._tuning.noise_scale import noise_scale
from .._tuning.ridge import WEAK_RIDGE, with_any_ridge
from . import lookup, per_column
from .cautions import warn_about_candidates
from .expansions import Expansion, expand
from .options import FitOptions, has_bounds, has_interactions
from .outcomes import check_response
from .result import Result, Trial
from .strata import without_stratum_constants
from .training import FoldFits, Training, digest, prepare


@dataclass(frozen=True, kw_only=True)
class Procedure:
    options: FitOptions  # of which those that name rows or columns are checked against each dataset
    model: Model  # with the first of the methods
    methods: list[Method]  # the candidates, which differ in alpha and gamma
    settings: list[float]  # the user's candidates for the family's parameter, if there are several
    grid: Grid
    rule: str | None
    measure: str
    curvature: float | None  # None where the user left it to the family
    is_family_inferred: bool = False  # from a response that is not numbers

    @property
    def is_tuned(self) -> bool:
        """Whether there is something to choose even at a single lambda."""
        has_settings = self.model.family.needs_tuning and len(self.settings) > 1
        return len(self.methods) > 1 or has_settings or len(self.model.blends) > 1

    @property
    def cross_validates(self) -> bool:
        return self.rule in BY_CV and (self.is_tuned or not self.grid.is_single)

    def fit(
        self, dataset: Dataset, job: Job, finish: Callable[[Result, Expansion], Result] = lookup.completed
    ) -> Result:
        """The best candidate's path, with the model that the rule chooses. The job must be running."""
        dataset, datafit, model = self._read(dataset)
        expansion = expand(dataset, datafit, model, self.options)
        result, fold_fits = self._solve(expansion, job)
        training = Training(
            dataset.inputs,
            dataset.encoder,
            result.model,
            digest(dataset),
            datafit.scaling,
            job,
            self.grid.is_default,
            self.options,
            fold_fits,
        )
        result = expansion.presented(result, training)
        is_only_point = len(result.path) == 1 and result.path.stop is None
        if is_only_point and not self.is_tuned and self.rule != "pivotal":
            result = lookup.at_only_point(result)
        elif self.rule is not None:
            result = lookup.at(result, self.rule)
        return finish(result, expansion)

    def _solve(self, expansion: Expansion, job: Job) -> tuple[Result, FoldFits | None]:
        """On the solver's columns, and with no model chosen."""
        dataset, model = expansion.dataset, expansion.model
        sample = dataset.sample
        datafit = expansion.datafit(model, self.options.folds if self.cross_validates else None)
        folds = make_folds(self.options.folds, dataset, model, self.measure) if self.cross_validates else None
        models, pilot_scale = self._models(sample, model)

        def searched(models: list[Model]) -> list[Candidate]:
            job.expect(len(models) * (1 + (0 if folds is None else len(folds.tests))))
            return [
                self._search(dataset, one, _datafit_of(one, sample, datafit), folds, job) for one in models
            ]

        first = searched(models)
        best = plain = min(first, key=lambda one: one.least_error.mean)
        compared: list[Candidate] = []
        if self._may_add_ridge and self.rule is not None:
            columns = int(np.count_nonzero(datafit.scaling.live[1:] & np.isfinite(model.factor)))
            is_wide = columns > max(datafit.observations, sample.n_obs)
            ridged = partial(plain.model.method.with_ridge, plain.model)
            best, compared = with_any_ridge(plain, lambda alpha: searched([ridged(alpha)])[0], is_wide)
        candidates = [best] if best is not plain and not compared else first + compared
        warn_about_candidates(dataset, folds, best, candidates)
        fold_fits = None if folds is None or best.fold_paths is None else FoldFits(folds, best.fold_paths)
        trials = [trial for one in candidates for trial in _trials(one)]
        result = replace(
            _result_of(best, dataset, datafit),
            folds=fold_fits and fold_fits.folds.labels[: sample.n_obs],
            family_inferred=self.is_family_inferred,
            pilot_scale=pilot_scale,
            trials=trials if len(trials) > 1 else [],
            ridge_added=best is not plain,
            setting_estimated=best.model.family != model.family and not model.family.needs_tuning,
            unsuited_criteria=self._unsuited_criteria(sample, plain, best, pilot_scale),
        )
        return result, fold_fits

    def _read(self, dataset: Dataset) -> tuple[Dataset, Datafit, Model]:
        """With what depends on the columns, and without any rows that turn out to have gaps."""
        options, model, encoder = self.options, self.model, dataset.encoder
        refuse(
            "shared_support=False",
            not model.shared_support and dataset.response.labels is None,
            "to a single response, only to family='multinomial' or to several responses",
        )
        groups = self._groups(dataset)
        if model.lasso_share == 1:  # which is the lasso on each coefficient
            model = replace(model, lasso_share=0.0, shared_support=dataset.response.labels is None)
            groups = None
        model = replace(
            model,
            intercept=model.intercept and encoder.allows_intercept and not model.family.absorbs_intercept,
            groups=groups,
            lasso_share=model.lasso_share if groups or dataset.response.labels else 0.0,
            bounds=per_column.bounds(options.lower, options.upper, encoder),
            solver=model.solver.with_columns(encoder, self.grid.given, groups is not None),
        )
        dataset, datafit = prepare(dataset, model, self.rule, options.folds if self.cross_validates else None)
        factor = per_column.penalty_factors(
            options.penalty_factor, encoder, dataset.complete.p, model.method, groups
        )
        check_response(dataset, model)
        factor = without_stratum_constants(factor, dataset, datafit, groups)
        return dataset, datafit, replace(model, factor=factor)

    def _groups(self, dataset: Dataset) -> Groups | None:
        """And refuses what cannot go with those that the formula or the response brings."""
        options, model, encoder = self.options, self.model, dataset.encoder
        if encoder.curves():
            require_room_for("s()", type(model.solver), model.method, model.family)
            refuse("lower or upper", has_bounds(options), "together with s()")
        is_paired, has_outputs = has_interactions(options), dataset.response.labels is not None
        refuse("interactions", is_paired and has_outputs, "to several responses")
        has_blocks = options.groups is not None or encoder.curves() or (has_outputs and model.shared_support)
        refuse(
            "lasso_share",
            bool(model.lasso_share) and not has_blocks,
            "without groups, such as groups='terms'",
        )
        given = per_column.by_term(encoder) if is_paired and options.groups is None else options.groups
        return per_column.groups(given, encoder)

    def _models(self, sample: Sample, model: Model) -> tuple[list[Model], float | None]:
        """The candidates, and the pilot's scale of the noise if they needed one."""
        family, curvature, scale = model.family, self.curvature, None
        # A loss with the units of y bends less, the larger the noise is.
        if curvature is None and family.units == 1 and not all(one.penalty.is_convex for one in self.methods):
            curvature = float(np.mean([1 / noise_scale(one, model) for one in sample.responses()]))
            scale = 1 / curvature
        parameter, settings = family.parameter if family.setting is None else None, self.settings
        if parameter is not None and parameter.likelihood is not None and settings:
            family, settings = with_likeliest_of(sample, model, settings), []
        elif parameter is not None and parameter.estimate is not None:
            given = self.grid.given
            is_unpenalised = given is not None and model.method.parameter.lams(given)[-1] == 0
            family = with_likeliest_setting(sample, model, parameter.estimate, bool(is_unpenalised))
        elif parameter is not None and parameter.candidates is not None and not settings:
            scale = noise_scale(sample, model)
            settings = parameter.candidates(scale, sample.n_obs, sample.p)
            settings = sorted(settings) if self.cross_validates else settings[:1]
        families = [family.with_setting(setting) for setting in settings] or [family]
        model = replace(model, curvature=curvature or family.curvature(sample))
        models = [replace(model, family=one, method=method) for one in families for method in self.methods]
        return models, scale

    def _search(
        self, dataset: Dataset, model: Model, datafit: Datafit, folds: Folds | None, job: Job
    ) -> Candidate:
        sample, encoder = dataset.sample, dataset.encoder
        whole = model.path_solver(sample, datafit, self.grid)
        whole.require_feasible(lambda: encoder.names)
        has_choice = whole.planned > 1 or self.is_tuned
        candidate = fit_candidate(
            sample, model, whole, self.rule, folds if has_choice else None, self.measure, job
        )
        if len(candidate.path) == 0:
            candidate.path.nonempty(encoder.names)
        return candidate

    @property
    def _may_add_ridge(self) -> bool:
        """Whether the user left both alpha and the points of the path to us, and the model can gain by it."""
        model, is_ours = self.model, self.options.alpha is None and self.grid.given is None
        return is_ours and bool(model.method.ridge_alphas) and not model.family.is_linear_program

    def _unsuited_criteria(
        self, sample: Sample, plain: Candidate, best: Candidate, pilot_scale: float | None
    ) -> tuple[str, ...]:
        """The criteria whose own call would have fitted a path with another tau or alpha than the best's."""
        parameter, model = self.model.family.parameter, best.model
        if self.is_tuned:  # no such call can be made
            return ()
        if parameter and parameter.candidates and pilot_scale:
            usual = parameter.candidates(pilot_scale, sample.n_obs, sample.p)[0]
            if model.family.setting != usual:
                return CRITERIA

        def alpha_of(rule: str) -> float:
            if self._may_add_ridge and plain.is_separated:
                scoring = criterion_scoring(rule, sample, plain.model, plain.whole.datafit.observations)
                if is_cut_short(scoring.curve(plain.path, len(plain.path))):
                    return WEAK_RIDGE
            return plain.model.penalty.alpha

        return tuple(rule for rule in CRITERIA if alpha_of(rule) != model.penalty.alpha)


def _datafit_of(model: Model, sample: Sample, shared: Datafit) -> Datafit:
    """Only a family's parameter, or pure ridge, can call for one of its own."""
    is_same_kind = suits_gram(sample, model) == isinstance(shared, LeastSquaresOnGram)
    return shared if model.family == shared.family and is_same_kind else make_datafit(sample, model)


def _trials(candidate: Candidate) -> list[Trial]:
    """Its best point, for each blend of a relaxed fit."""
    model, path, validation, trials = candidate.model, candidate.path, candidate.validation, []
    settings = model.penalty.alpha, model.penalty.gamma, model.family.setting
    blends: tuple[float | None, ...] = model.blends or (None,)
    for b, blend in enumerate(blends):
        if validation is None or len(validation.curves[b].scored) == 0:
            trials.append(Trial(*settings, np.nan, 0, np.nan, np.nan, blend))
            continue
        curve = validation.curves[b]
        k = choose([curve], "cv").position
        mean = model.family.measure(validation.measure).signed(curve.errors)
        lam = model.method.parameter.lams(path.grid)[k]
        trials.append(Trial(*settings, lam, path.sizes[k], mean[k], curve.se[k], blend))
    return trials


def _result_of(best: Candidate, dataset: Dataset, datafit: Datafit) -> Result:
    """Of that candidate alone, at its best blend, and with no model chosen."""
    model, whole, fitted, sample = best.model, best.whole, best.fitted, dataset.sample
    family, validation = model.family, best.validation
    penalised = best.path.completed(family, sample)
    paths = [
        penalised if blend == 1 else fitted.reported(blend, whole.datafit).completed(family, sample)
        for blend in model.blends or (1,)
    ]
    is_scored = validation is not None and best.least_error.mean < np.inf
    return Result(
        model=model,
        data=dataset.description(datafit.observations, family.has_fractional_counts(sample)),
        spread=datafit.scaling.spread[1:],
        center=None if family.baseline is None else datafit.scaling.center[1:],
        null_loss=whole.null_loss,
        penalised=penalised,
        paths=paths,
        shown=choose(validation.curves, "cv").curve if validation and is_scored else 0,
        n_refitted=0 if fitted.refits is None else fitted.refits.n_refitted,
        refits_ended=fitted.refits and fitted.refits.reason,
        validation=validation,
        pauses=best.pauses,
        proven=whole.is_exact,
        event_code=dataset.response.event_code,
        adapted=None if whole.model.factor is model.factor else whole.model.factor,
        likelihood_constant=_likelihood_constant(dataset, family),
    )


def _likelihood_constant(dataset: Dataset, family: Family) -> float | None:
    trials = dataset.row_trials
    constant = 0.0 if family.likelihood is None else family.likelihood.constant(dataset.sample, trials)
    return None if constant == 0 and trials is None and dataset.inputs.weights is None else constant
