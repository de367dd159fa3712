"""The sentences in the summary of a regression: cautions, which come first, and notes."""

from collections import Counter
from itertools import compress, islice

import numpy as np

from .._base.messages import counted, listing
from .._model.grid import size_limit
from .._regression import statistics
from .._regression.cautions import criterion_limit, has_points_beyond, is_cut_off, other_call
from .._regression.result import Result
from .._search.criteria import CRITERIA, criterion_formula
from .._search.curve import Status
from .._tuning.choice import BY_CV
from .._tuning.ridge import WEAK_RIDGE
from .titles import rule_name

# The summary remarks on a term with less than this share, if the response's scale is this far from 1.
_LITTLE_EFFECT, _FAR_FROM_ONE = 0.05, 5
_NAMED_GAPS = 10  # variables, those with the most first
_WIDE_TERM = 30  # columns, past which a note counts those of a term that were selected


def cautions(result: Result) -> list[str]:
    """What should change how the table is read."""
    model, path, found = result.model, result.path, []
    if missed := np.count_nonzero(~(path.kkt <= model.tol)):
        found.append(f"{missed} of the path's {len(path)} points did not converge; see fit.path.")
    if model.family.separation and result.chosen.point.separated[0]:
        outcomes = model.family.separation.noun
        found.append(f"These variables separate {outcomes}: the sizes of their coefficients mean nothing.")
    found += filter(None, [statistics.overdispersion(result, result.chosen.point), criterion_limit(result)])
    if result.validation is not None and result.validation.n_unscored:
        unscored = counted(result.validation.n_unscored, "fold")
        found.append(f"Cross-validation left out {unscored} with no finite solution.")
    return found + _edge_cautions(result) + _weight_notes(result) + _ridge_notes(result)


def _edge_cautions(result: Result) -> list[str]:
    model, along = result.model, result.model.method.parameter
    if remark := other_call(result):
        return [remark]
    if not is_cut_off(result) or (result.path.stop is not None and model.max_size is None):
        return []
    remedy = along.further if result.path.stop is None else f"a larger max_size, {along.further}"
    return [
        f"The best {along.noun} is on the edge of the grid, the {along.extreme} tried. "
        f"Extend it with {remedy}."
    ]


def describe(result: Result, key: str) -> list[str]:
    """How the model was fitted and chosen. `key` explains the columns of the table."""
    model, path, notes = result.model, result.path, []
    if result.data.formula is not None:
        formula = " ".join(result.data.formula.split())
        notes.append(f"Formula: {formula if len(formula) <= 200 else formula[:200] + ' ...'}")
    if references := [f"{factor} = {level}" for factor, level in result.data.encoder.references().items()]:
        more = f" and {len(references) - 10:,} more" if len(references) > 10 else ""
        notes.append(f"Reference levels: {', '.join(references[:10])}{more}.")
    notes += _fitted_with(result) + _gap_notes(result)
    notes += _family_notes(result) + _relaxation_notes(result)
    names = np.array(result.data.encoder.names, dtype=object)
    is_explained = np.zeros(result.p, dtype=bool)
    if absorbed := result.data.encoder.absorbed:
        is_explained[absorbed.explained] = True
        notes.append(
            f"Absorbed effects: {absorbed.counts()}. The errors and the standard deviations are of the "
            "variation within them."
        )
    for description, which in (
        (model.method.unpenalised_noun, result.model.factor == 0),
        ("Constant, so left out", (result.spread == 0) & ~is_explained),
        ("Explained by the absorbed effects, so left out", is_explained),
    ):
        if which.any():
            notes.append(f"{description}: {listing(names[which])}.")
    if not result.chosen.point.sizes[0] and result.chosen.rule is not None:
        notes.append(f"No variable was selected: {rule_name(result)} found none that predicts well enough.")
    notes += _structure_notes(result) + _selection_notes(result)
    if path.stop is not None:
        notes.append(f"The path ended early: {path.stop.reason}.")
    notes += model.solver.notes()
    if result.data.response_labels and (sigma := statistics.sigma(result, result.chosen.point)) is not None:
        pairs = zip(result.data.response_labels[:20], sigma, strict=False)
        shown = ", ".join(f"{name} {value:.5g}" for name, value in pairs)
        more = ", ..." if len(sigma) > 20 else ""
        notes.append(f"Residual SD: {shown}{more}.")
    return [*notes, key, model.method.certificate_note(model, result.proven)]


def _relaxation_notes(result: Result) -> list[str]:
    if (blend := result.blend) is None:
        return []
    if blend == 1 or result.why_no_refit(result.chosen.point.grid[0]):
        notes = ["These are the penalised coefficients, with no share of an unpenalised refit."]
    elif blend == 0:
        notes = ["These coefficients are the unpenalised refit of the selected variables."]
    else:
        notes = [
            f"Each coefficient is {blend:g} times the penalised one, plus {1 - blend:g} times that of the "
            "unpenalised refit of the selected variables."
        ]
    if result.refits_ended is not None:
        lam = result.penalised.grid[result.n_refitted]
        notes.append(
            f"At lambda = {lam:.4g} {result.refits_ended}, so from there down the path has no refits and "
            "keeps its penalised coefficients."
        )
    return notes


def _fitted_with(result: Result) -> list[str]:
    model, extras = result.model, []
    if result.data.weighted:
        extras.append("weights")
    if result.data.n_clusters is not None:
        clusters = counted(result.data.n_clusters, "cluster")
        extras.append(
            f"clusters in two ways, the coarser with {clusters}" if result.data.crossed_clusters else clusters
        )
    if not model.shared_support:
        extras.append("a separate selection for each output")
    if result.data.offset is not False:
        extras.append("an offset")
    if not model.intercept and not model.family.absorbs_intercept:
        extras.append("no intercept")
    return [f"Fitted with {', '.join(extras)}."] if extras else []


def _gap_notes(result: Result) -> list[str]:
    encoder, notes = result.data.encoder, []
    if result.data.n_tables > 1:
        notes.append(
            f"The loss is the mean over {result.data.n_tables} imputations, and the rows are counted in one."
        )
    if (filled := encoder.filled()) is None:
        return notes
    if not filled:
        return [*notes, "The predictors had no gaps to fill. Those of new rows will be filled."]
    counts = [f"{count:,} in {name}" for name, count in Counter(filled).most_common(_NAMED_GAPS)]
    if len(filled) > len(counts):
        counts.append(f"and the rest in {counted(len(filled) - len(counts), 'more variable')}")
    note = (
        f"Filled {counted(sum(filled.values()), 'gap')}: {', '.join(counts)}. A number got its median, "
        "and a factor the level (missing)."
    )
    if encoder.indicators:
        note += (
            f" The predictors include {counted(len(encoder.indicators), 'indicator')} of gaps, named is.na()."
        )
    return [*notes, note]


def _family_notes(result: Result) -> list[str]:
    family, notes = result.model.family, []
    if result.family_inferred:
        count = len(result.data.classes or ())
        labels = "ordered labels" if family.thresholds else "labels"
        what = f"has {count:,} {labels}" if count else "is survival times"
        notes.append(f"The response {what}, so the family is {family.name}.")
    if result.setting_estimated:
        notes += [
            f"{name} = {value:.5g} was estimated by maximum likelihood, and then held along the path."
            for name, value in family.settings.items()
        ]
    if result.chosen.point.thresholds is not None:
        pairs = zip(result.threshold_names, result.chosen.point.thresholds[0], strict=True)
        shown = ", ".join(f"{name} = {value:.5g}" for name, value in islice(pairs, 12))
        more = ", ..." if len(result.threshold_names) > 12 else ""
        notes.append(f"Thresholds: {shown}{more}. A positive coefficient favours the higher levels.")
    return notes


def _weight_notes(result: Result) -> list[str]:
    if not result.data.fractional_counts:
        return []
    return [
        f"The weights are not whole numbers, but were read as counts of {result.data.trials:,.6g} "
        "observations in all. For sampling weights, divide them by their mean, and use infer(robust=True)."
    ]


def _ridge_notes(result: Result) -> list[str]:
    model, alpha = result.model, result.model.penalty.alpha
    if model.family.separation and result.ridge_added and alpha == WEAK_RIDGE:
        return [
            f"The variables separate {model.family.separation.noun}, which ended the path while it was still "
            f"improving. So it was fitted with a weak ridge, alpha = {alpha:g}; alpha=1 gives the path "
            "without it."
        ]
    if result.ridge_added:
        return [
            "There are more columns than rows, and cross-validation found that some ridge predicts "
            f"better than none, so it was added. Pass {_options_of_ridge(result)} for this model again, or "
            "alpha=1 for the one without ridge."
        ]
    if alpha == 1 or model.family.units == 0 or not model.method.is_added_to_loss:
        return []
    scale = model.family.response_scale(result.null_loss, result.path.width)
    if model.standardize_response:
        return [f"The ridge term is divided by the response's scale, {scale:.5g}."]
    if alpha == 0 or scale == 0:
        return []
    # The alpha that would give the same path to a response of unit scale.
    effective = alpha / (alpha + (1 - alpha) * scale)
    if scale > _FAR_FROM_ONE and effective < _LITTLE_EFFECT:
        weak = "sparse"
    elif scale < 1 / _FAR_FROM_ONE and effective > 1 - _LITTLE_EFFECT:
        weak = "ridge"
    else:
        return []
    return [
        f"The response's scale is {scale:.3g}, which leaves the {weak} term with almost no effect. Pass "
        "standardize_response=True for alpha to mean the same in any units."
    ]


def _options_of_ridge(result: Result) -> str:
    """What was chosen before the ridge was added has to be given too, or it would be chosen afresh."""
    model, tuned = result.model, result.tuned
    options = [f"alpha={model.penalty.alpha:g}"]
    if model.standardize_response:
        options.append("standardize_response=True")
    if "gamma" in tuned:
        options.append(f"gamma={model.penalty.gamma}")
    for name, value in model.family.settings.items():
        if name in tuned and result.validation is not None:
            options += [f"{name}={value}", f"measure={result.validation.measure!r}"]
    return ", ".join(options)


def _selection_notes(result: Result) -> list[str]:
    notes, family = [], result.model.family
    if result.chosen.rule in CRITERIA:
        limit = size_limit(result.data.trials, result.n_candidates)
        among = "" if limit is None else f", among models with k at most n / log n = {limit}"
        formula, remark = criterion_formula(result.chosen.rule, family), family.wording.criterion_note
        if result.path.width > 1 and not family.has_outputs_by_class:
            remark = " The first term is summed over the responses, and k counts each one's coefficients."
        elif not result.model.shared_support:
            remark = " Each counts once for every class that selects it, but not for all."
        notes.append(f"{result.chosen.rule.upper()} = {formula} for k selected variables{among}.{remark}")
        if result.data.n_absorbed:
            notes.append(
                f"There, n is {result.data.trials:,.0f}, which is the rows less the absorbed effects."
            )
        elif result.data.trials != result.data.n_obs:
            notes.append(f"There, n is the {result.data.trials:,.6g} observations that the rows stand for.")
    notes += _unscored_notes(result)
    if result.chosen.rule == "pivotal":
        notes.append("The pivotal lambda is 1.1 z(1 - 0.05/2p) / sqrt(n), whatever the size of the noise.")
    if result.trials:
        tuned = " and ".join("the blend" if name == "blend" else name for name in result.tuned)
        notes.append(
            f"Cross-validation also chose {tuned}, from {len(result.trials)} candidates; see fit.tuning."
        )
    elif "tau" in family.settings and result.pilot_scale is not None:
        notes.append(
            f"tau is 1.345 times a robust pilot estimate of the noise's scale, {result.pilot_scale:.4g}."
        )
    if has_points_beyond(result) and not is_cut_off(result):
        along = result.model.method.parameter
        notes.append(
            f"The best {along.noun} is the {along.extreme} tried, where the fit has almost ceased to change."
        )
    return notes


def _unscored_notes(result: Result) -> list[str]:
    if result.validation is None:
        return []
    status, along, notes = result.validation.curves[0].status, result.model.method.parameter, []
    if status[-1] == Status.SKIPPED:
        last = result.path.grid[status != Status.SKIPPED][-1]
        notes.append(
            f"Cross-validation ended at {along.noun} = {last:.4g}, where its error had clearly turned. To "
            f"score every point, pass {along.keyword}=fit.path[{along.keyword!r}]."
        )
    if result.chosen.at_edge and result.chosen.rule in BY_CV and status[-1] == Status.NOT_REACHED:
        notes.append(f"The best {along.noun} is the {along.extreme} that the path of every fold reached.")
    if passed_over := int(np.count_nonzero(status == Status.POOR_OPTIMUM)):
        notes.append(
            f"Cross-validation passed over {counted(passed_over, 'lambda')} at which the folds had found "
            "a much better local optimum than this fit."
        )
    return notes


def _structure_notes(result: Result) -> list[str]:
    model, notes = result.model, []
    if result.data.encoder.curves():
        notes.append(
            "A curved term has no one coefficient. Its size is the standard deviation of its part of the "
            "linear predictor. plot('effect') draws it, and infer(by='term') tests it."
        )
        if result.chosen.rule == "cv" and model.penalty.is_convex:
            notes.append("Cross-validation keeps slight curves that are noise; select='bic' keeps fewer.")
    if result.has_interactions:
        notes.append(
            "A pair is selected only together with both its terms. A term's own coefficient is its effect "
            "where its partners are zero, but its standardised size, and any ratio, is its effect at their "
            "means. plot('effect') draws each pair."
        )
    if model.groups is not None and not result.is_told_by_term:
        labels, names = model.groups
        chosen = np.isin(np.arange(len(names)), labels[result.chosen.point.selected])
        notes += [
            f"Groups {state} ({which.sum():,} of {len(names):,}): {listing(compress(names, which), most)}."
            for state, which, most in (("selected", chosen, 30), ("left out", ~chosen, 10))
            if which.any()
        ]
    elif wide := {term: span for term, span in result.data.encoder.terms().items() if len(span) > _WIDE_TERM}:
        counts = [
            f"{np.isin(span, result.chosen.point.selected).sum():,} of {len(span):,} in {term}"
            for term, span in islice(wide.items(), 10)
        ]
        notes.append(f"Columns selected: {', '.join(counts)}.")
    if model.bounds is not None:
        coefs = result.chosen.point.coefs.toarray()[0, 1:]
        is_held = (coefs == model.bounds).any(axis=0) & (coefs != 0)
        bounded = counted(int(np.isfinite(model.bounds).any(axis=0).sum()), "variable")
        note = f"There are bounds on {bounded}."
        if is_held.any():
            note += f" On a bound other than 0: {listing(compress(result.data.encoder.names, is_held))}."
        notes.append(note)
    if result.adapted is not None:
        again = "" if result.validation is None else ", refitted in each fold"
        notes.append(f"The adaptive weights come from a pilot lasso{again}; see fit.penalty_factor.")
    if result.chosen.baseline is not None and result.chosen.baseline.names is not None:
        notes.append(f"Each of {len(result.chosen.baseline.names):,} strata has its own baseline hazard.")
    return notes
