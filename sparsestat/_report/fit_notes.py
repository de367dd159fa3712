"""The sentences in the summary of a regression: cautions, which come first, and notes."""

from itertools import compress, islice

import numpy as np

from .._base.messages import counted, listing
from .._model.penalties import SIZE
from .._regression.choice import Choice, criterion_limit, is_cut_off
from .._regression.fit_record import Record
from .._tuning.criteria import CRITERIA, criterion_formula, size_limit

# The summary remarks on a term with less than this share, if the response's scale is this far from 1.
_LITTLE_EFFECT, _FAR_FROM_ONE = 0.05, 5
_WIDE_TERM = 30  # columns, past which a note counts those of a term that were selected


def cautions(record: Record, choice: Choice) -> list[str]:
    """What should change how the table is read."""
    model, path, found = record.model, record.path, []
    if missed := np.count_nonzero(~(path.kkt <= model.tol)):
        found.append(f"{missed} of the path's {len(path)} points did not converge; see fit.path.")
    if model.family.separation and choice.point.separated[0]:
        outcomes = model.family.separation.noun
        found.append(f"These variables separate {outcomes}: the sizes of their coefficients mean nothing.")
    found += filter(None, [record.overdispersion(choice.point), criterion_limit(record, choice)])
    if record.validation is not None and record.validation.n_unscored:
        unscored = counted(record.validation.n_unscored, "fold")
        found.append(f"Cross-validation left out {unscored} with no finite solution.")
    return found + _edge_cautions(record, choice) + _weight_notes(record) + _ridge_notes(record)


def _edge_cautions(record: Record, choice: Choice) -> list[str]:
    model, is_open = record.model, record.path.stop is None
    if model.penalty.path_parameter is SIZE:
        if choice.at_edge and is_open and record.has_larger_subsets:
            return ["The best size is on the edge of the grid. Extend it with size or max_size."]
    elif is_cut_off(record, choice) and (is_open or model.max_size is not None):
        remedy = "a smaller lambda_min_ratio or smaller values of lam"
        if model.max_size is not None:
            remedy = f"a larger max_size, {remedy}"
        return [f"The best lambda is on the edge of the grid, the smallest tried. Extend it with {remedy}."]
    return []


def describe(record: Record, choice: Choice, key: str) -> list[str]:
    """How the model was fitted and chosen. `key` explains the columns of the table."""
    model, path, notes = record.model, record.path, []
    if record.data.formula is not None:
        formula = " ".join(record.data.formula.split())
        notes.append(f"Formula: {formula if len(formula) <= 200 else formula[:200] + ' ...'}")
    if references := [f"{factor} = {level}" for factor, level in record.data.encoder.references().items()]:
        more = f" and {len(references) - 10:,} more" if len(references) > 10 else ""
        notes.append(f"Reference levels: {', '.join(references[:10])}{more}.")
    notes += _fitted_with(record)
    notes += _family_notes(record, choice) + _relaxation_notes(record, choice)
    names = np.array(record.data.encoder.names, dtype=object)
    for description, which in (
        (model.penalty.unpenalised_noun, record.factor == 0),
        ("Constant, so left out", record.spread == 0),
    ):
        if which.any():
            notes.append(f"{description}: {listing(names[which])}.")
    notes += _structure_notes(record, choice) + _selection_notes(record, choice)
    if path.stop is not None:
        notes.append(f"The path ended early: {path.stop.reason}.")
    notes += model.solver.notes()
    if record.data.response_labels and (sigma := record.sigma(choice.point)) is not None:
        pairs = zip(record.data.response_labels[:20], sigma, strict=False)
        shown = ", ".join(f"{name} {value:.5g}" for name, value in pairs)
        more = ", ..." if len(sigma) > 20 else ""
        notes.append(f"Residual SD: {shown}{more}.")
    return [*notes, key, model.penalty.certificate_note(model.family, record.proven)]


def _relaxation_notes(record: Record, choice: Choice) -> list[str]:
    relaxation, blend = record.relaxation, record.blend
    if relaxation is None or blend is None:
        return []
    if blend == 1 or relaxation.reason_at(choice.point.grid[0]):
        notes = ["These are the penalised coefficients, with no share of an unpenalised refit."]
    elif blend == 0:
        notes = ["These coefficients are the unpenalised refit of the selected variables."]
    else:
        notes = [
            f"Each coefficient is {blend:g} times the penalised one, plus {1 - blend:g} times that of the "
            "unpenalised refit of the selected variables."
        ]
    if relaxation.reason is not None:
        lam = relaxation.penalised.grid[relaxation.n_refitted]
        notes.append(
            f"At lambda = {lam:.4g} {relaxation.reason}, so from there down the path has no refits and keeps "
            "its penalised coefficients."
        )
    return notes


def _fitted_with(record: Record) -> list[str]:
    model, extras = record.model, []
    if record.data.weighted:
        extras.append("weights")
    if record.data.n_clusters is not None:
        extras.append(counted(record.data.n_clusters, "cluster"))
    if not model.shared_support:
        extras.append("a separate selection for each output")
    if record.data.offset is not False:
        extras.append("an offset")
    if not model.intercept and not model.family.absorbs_intercept:
        extras.append("no intercept")
    return [f"Fitted with {', '.join(extras)}."] if extras else []


def _family_notes(record: Record, choice: Choice) -> list[str]:
    family, notes = record.model.family, []
    if record.setting_estimated:
        notes += [
            f"{name} = {value:.5g} was estimated by maximum likelihood, and then held along the path."
            for name, value in family.settings.items()
        ]
    if choice.point.thresholds is not None:
        pairs = zip(record.threshold_names, choice.point.thresholds[0], strict=True)
        shown = ", ".join(f"{name} = {value:.5g}" for name, value in islice(pairs, 12))
        more = ", ..." if len(record.threshold_names) > 12 else ""
        notes.append(f"Thresholds: {shown}{more}. A positive coefficient favours the higher levels.")
    return notes


def _weight_notes(record: Record) -> list[str]:
    if not record.data.fractional_counts:
        return []
    return [
        f"The weights are not whole numbers, but were read as counts of {record.data.trials:,.6g} "
        "observations in all. For sampling weights, divide them by their mean, and use infer(robust=True)."
    ]


def _ridge_notes(record: Record) -> list[str]:
    model, alpha = record.model, record.model.penalty.alpha
    if model.family.separation and record.ridge_added:
        return [
            f"The variables separate {model.family.separation.noun}, which ended the path while it was still "
            f"improving. So it was fitted with a weak ridge, alpha = {alpha:g}; alpha=1 gives the path "
            "without it."
        ]
    if alpha == 1 or model.family.units == 0:
        return []
    scale = model.family.response_scale(record.null_loss, record.path.width)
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


def _selection_notes(record: Record, choice: Choice) -> list[str]:
    notes, family = [], record.model.family
    if choice.rule in CRITERIA:
        limit = size_limit(record.data.trials, record.p)
        among = "" if limit is None else f", among models with k at most n / log n = {limit}"
        formula, remark = criterion_formula(choice.rule, family), family.wording.criterion_note
        if record.path.width > 1 and not family.has_outputs_by_class:
            remark = " The first term is summed over the responses, and k counts each one's coefficients."
        elif not record.model.shared_support:
            remark = " Each counts once for every class that selects it, but not for all."
        notes.append(f"{choice.rule.upper()} = {formula} for k selected variables{among}.{remark}")
        if record.data.trials != record.data.n_obs:
            notes.append(f"There, n is the {record.data.trials:,.6g} observations that the rows stand for.")
    if record.validation is not None and record.validation.ended_early:
        last = record.path.grid[~np.isnan(record.validations[0].mean)][-1]
        along = record.model.penalty.path_parameter
        notes.append(
            f"Cross-validation ended at {along.noun} = {last:.4g}, where its error had clearly turned. To "
            f"score every point, pass {along.keyword}=fit.path[{along.keyword!r}]."
        )
    if record.validation is not None and record.model.penalty.gamma is not None:
        is_scored = ~np.isnan(record.validation.mean)
        if passed_over := int(np.count_nonzero(~np.trim_zeros(is_scored, "b"))):
            notes.append(
                f"Cross-validation passed over {counted(passed_over, 'lambda')} at which the folds had found "
                "a much better local optimum than this fit."
            )
    if choice.rule == "pivotal":
        notes.append("The pivotal lambda is 1.1 z(1 - 0.05/2p) / sqrt(n), whatever the size of the noise.")
    if record.trials:
        tuned = " and ".join("the blend" if name == "blend" else name for name in record.tuned)
        notes.append(
            f"Cross-validation also chose {tuned}, from {len(record.trials)} candidates; see fit.tuning."
        )
    elif "tau" in family.settings and record.pilot_scale is not None:
        notes.append(
            f"tau is 1.345 times a robust pilot estimate of the noise's scale, {record.pilot_scale:.4g}."
        )
    if record.model.penalty.path_parameter is not SIZE and choice.at_edge and not is_cut_off(record, choice):
        notes.append("The best lambda is the smallest tried, where the fit has almost ceased to change.")
    return notes


def _structure_notes(record: Record, choice: Choice) -> list[str]:
    model, notes = record.model, []
    if model.groups is not None:
        labels, names = model.groups
        chosen = np.isin(np.arange(len(names)), labels[choice.point.selected])
        notes += [
            f"Groups {state} ({which.sum():,} of {len(names):,}): {listing(compress(names, which), most)}."
            for state, which, most in (("selected", chosen, 30), ("left out", ~chosen, 10))
            if which.any()
        ]
    elif wide := {term: span for term, span in record.data.encoder.terms().items() if len(span) > _WIDE_TERM}:
        counts = [
            f"{np.isin(span, choice.point.selected).sum():,} of {len(span):,} in {term}"
            for term, span in islice(wide.items(), 10)
        ]
        notes.append(f"Columns selected: {', '.join(counts)}.")
    if model.bounds is not None:
        coefs = choice.point.coefs.toarray()[0, 1:]
        is_held = (coefs == model.bounds).any(axis=0) & (coefs != 0)
        bounded = counted(int(np.isfinite(model.bounds).any(axis=0).sum()), "variable")
        note = f"There are bounds on {bounded}."
        if is_held.any():
            note += f" On a bound other than 0: {listing(compress(record.data.encoder.names, is_held))}."
        notes.append(note)
    if record.adapted is not None:
        again = "" if record.validation is None else ", refitted in each fold"
        notes.append(f"The adaptive weights come from a pilot lasso{again}; see fit.penalty_factor.")
    if choice.baseline is not None and choice.baseline.names is not None:
        notes.append(f"Each of {len(choice.baseline.names):,} strata has its own baseline hazard.")
    return notes
