"""What the summary of a regression says."""

from itertools import compress, islice

import numpy as np
import pandas as pd

from .._messages import counted, listing
from .._model.penalties import SIZE
from .._model.spec import Groups, Model
from .._regression.choice import BY_CV, Choice, criterion_limit, is_cut_off
from .._regression.fit_record import Record
from .._tuning.criteria import CRITERIA, criterion_formula, size_limit
from .summary import Facts, Summary

# The summary remarks on a term with less than this share, if the response's scale is this far from 1.
_LITTLE_EFFECT, _FAR_FROM_ONE = 0.05, 5


def penalty_name(model: Model) -> str:
    name = model.penalty.title
    return f"Shifted {name.lower()}" if model.solver.shift else name


_WIDE_TERM = 30  # columns, past which a note counts those of a term that were selected


def title(model: Model) -> str:
    name = penalty_name(model)
    if model.groups is not None:
        name = f"Group {name if name[:3].isupper() else name[0].lower() + name[1:]}"
    return f"{name} {model.family.noun}"


def rule_name(record: Record, choice: Choice) -> str:
    if choice.rule in BY_CV and record.validation is not None:
        count = record.validation.n_folds
        folds = "validation set" if count == 1 else f"{count}-fold CV"
        return f"{folds}, 1-SE rule" if choice.rule == "cv_1se" else folds
    if choice.rule is None:
        return "given value"
    return choice.rule.upper() if choice.rule in CRITERIA else f"{choice.rule} rule"


def coefficient_table(record: Record, choice: Choice) -> pd.DataFrame:
    """The selected coefficients, and each times its column's spread."""
    coefs, responses = choice.point.magnitudes.toarray()[0], record.data.response_labels
    shown = coefs != 0
    shown[0] = record.model.intercept
    names = np.array(["Intercept", *record.data.encoder.names], dtype=object)
    values = [*choice.point.coefs.toarray(), coefs * np.append(np.nan, record.spread)]
    columns = [*responses, "std_norm"] if responses else ["coef", "std_coef"]
    return pd.DataFrame(np.transpose(values)[shown], pd.Index(names[shown].tolist()), columns)


def summarize(record: Record, choice: Choice, inferred: pd.DataFrame | None, ratios: bool) -> Summary:
    table, notes = coefficient_table(record, choice), _notes(record, choice)
    sizes = table.iloc[:, -1].abs().fillna(np.inf)  # the intercept has none, and is always printed
    if inferred is not None:
        notes = [note for note in notes if note not in inferred.attrs["note"]]
        notes += [inferred.attrs["note"], *_overlooked(table, inferred)]
        table = pd.concat([table, inferred.reindex(table.index)], axis=1)
    if ratios or record.model.family.has_baseline_hazard:
        ratio = record.model.family.ratio
        on_log_scale = [name for name in ("estimate", "lower", "upper") if name in table]
        with np.errstate(over="ignore"):
            table.insert(1, ratio, np.exp(table["coef"]))
            table[on_log_scale] = np.exp(table[on_log_scale])
        note = f"{ratio} is exp(coef), for one unit of the variable."
        if on_log_scale:
            note += " The estimate and its interval are such ratios too, and se is that of their logarithm."
        notes.append(note)
    if record.model.groups is not None:
        table = _by_group(table, record.model.groups, record.data.encoder.names)
    facts = _model_facts(record), _fit_facts(record, choice)
    return Summary(title(record.model), *facts, table, notes, sizes=sizes[table.index])


def _by_group(table: pd.DataFrame, groups: Groups, names: list[str]) -> pd.DataFrame:
    """With each group's rows together, and its name in a first column."""
    labels = pd.Series(groups.labels, names).reindex(table.index, fill_value=-1).sort_values(kind="stable")
    table = table.loc[labels.index]
    table.insert(
        0, "group", np.array([*groups.names, ""], dtype=object)[labels.to_numpy()], allow_duplicates=True
    )
    return table


def _structure_notes(record: Record, choice: Choice) -> list[str]:
    model, notes = record.model, []
    if model.groups is not None:
        labels, names = model.groups
        chosen = np.isin(np.arange(len(names)), labels[choice.point.selected])
        notes += [
            f"Groups {state} ({which.sum():,} of {len(names):,}): {listing(compress(names, which), 10)}."
            for state, which in (("selected", chosen), ("left out", ~chosen))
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


def _overlooked(table: pd.DataFrame, inferred: pd.DataFrame) -> list[str]:
    """The table lists the selected variables, so significant ones outside it need a word."""
    if "p_adjusted" not in inferred:
        return []
    size = 1 - inferred.attrs["level"]
    others = inferred.index[inferred["p_adjusted"] < size].difference(table.index, sort=False)
    if others.empty:
        return []
    return [f"Not selected, but with p_adjusted below {size:g}: {listing(others)}."]


def _model_facts(record: Record) -> Facts:
    model, penalty = record.model, record.model.penalty
    description = penalty_name(model)
    if penalty.gamma is not None:
        description += f", gamma = {penalty.gamma:g}"
    if 0 < penalty.alpha < 1:
        description += f", alpha = {penalty.alpha:g}"
    facts = [
        ("Response", record.data.response_name),
        *_outcome_facts(record),
        ("Family", model.family.label),
        (penalty.heading, description),
        ("Solver", model.solver.name),
        ("Rows used", f"{record.data.n_obs:,}"),
        ("Rows dropped", f"{record.data.n_missing:,}"),
    ]
    if record.data.n_weightless:
        facts.append(("Rows of zero weight", f"{record.data.n_weightless:,}"))
    return [*facts, ("Predictors", f"{record.p:,}"), ("Standardised", "yes" if model.standardize else "no")]


def _outcome_facts(record: Record) -> Facts:
    data = record.data
    if data.classes is None:
        return [] if data.n_events is None else [("Events", f"{data.n_events:,}")]
    return (
        [("Classes", f"{len(data.classes):,}")]
        if data.response_labels or record.model.family.has_thresholds
        else [("Event", str(data.classes[1]))]
    )


def _fit_facts(record: Record, choice: Choice) -> Facts:
    point, validation = choice.point, record.validation
    sigma, kkt, family = record.sigma(point), point.kkt[0], record.model.family
    squares = family.explains_variance(point.width)
    facts = [
        (record.model.penalty.path_parameter.noun.capitalize(), f"{point.grid[0]:.5g}"),
        ("Chosen by", rule_name(record, choice)),
        ("Selected", f"{point.sizes[0]:,}"),
        ("R-squared" if squares else "Deviance ratio", f"{record.deviance_ratio(point)[0]:.4f}"),
    ]
    if family.has_dispersion and point.width == 1:
        facts.append((family.sigma_noun, "undefined" if sigma is None else f"{sigma:.5g}"))
    elif (dispersion := record.dispersion(point)) is not None:
        facts.append(("Dispersion", f"{dispersion:.5g}"))
    if choice.baseline is not None and choice.baseline.concordance is not None:
        facts.append(("Concordance", f"{choice.baseline.concordance:.4f}"))
    if choice.rule in CRITERIA:
        value = record.criterion(choice.rule, point)[0]
        facts.append((choice.rule.upper(), f"{value:.6g}"))
    if validation is not None:
        for k in np.flatnonzero((record.path.grid == point.grid[0]) & ~np.isnan(validation.mean)):
            facts.append(
                (f"CV {validation.measure} (SE)", f"{validation.mean[k]:.5g} ({validation.se[k]:.5g})")
            )
    facts += record.model.penalty.search_facts(record.proven)
    converged = "yes" if kkt <= record.model.tol else "NO"
    return [*facts, ("KKT violation", f"{kkt:.1e}"), ("Converged", f"{converged} (tol {record.model.tol:g})")]


def _notes(record: Record, choice: Choice) -> list[str]:
    model, path, notes = record.model, record.path, []
    if record.data.formula is not None:
        formula = " ".join(record.data.formula.split())
        notes.append(f"Formula: {formula if len(formula) <= 200 else formula[:200] + ' ...'}")
    if references := [f"{factor} = {level}" for factor, level in record.data.encoder.references().items()]:
        more = f" and {len(references) - 10:,} more" if len(references) > 10 else ""
        notes.append(f"Reference levels: {', '.join(references[:10])}{more}.")
    notes += _fitted_with(record)
    notes += _family_notes(record, choice) + _weight_notes(record) + _ridge_notes(record)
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
    if missed := np.count_nonzero(~(path.kkt <= model.tol)):
        notes.append(f"{missed} of the path's {len(path)} points did not converge; see fit.path.")
    if shift := model.solver.shift:
        notes.append(
            f"PSNA ran with a shift of {shift:g} lambda, which makes a different estimator: selected "
            f"coefficients are shrunk by only {1 - shift:g} lambda. The KKT violation is that of the "
            "shifted equations."
        )
    is_centred = model.intercept or model.family.absorbs_intercept
    spread = "standard deviation" if is_centred else "root mean square"
    scaled, sigma = "std_coef is coef", record.sigma(choice.point)
    if record.data.response_labels:
        scaled = "std_norm is the norm of a variable's coefficients"
        if sigma is not None:
            pairs = zip(record.data.response_labels[:20], sigma, strict=False)
            shown = ", ".join(f"{name} {value:.5g}" for name, value in pairs)
            more = ", ..." if len(sigma) > 20 else ""
            notes.append(f"Residual SD: {shown}{more}.")
    return [*notes, f"{scaled} times the column's {spread}. {_certificate_note(record, choice)}"]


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
    if model.curvature != 1 and model.penalty.gamma is not None:
        extras.append(f"curvature {model.curvature:.4g}")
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
    if remark := record.overdispersion(choice.point):
        notes.append(remark)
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
    if record.ridge_added:
        return [
            f"The variables separate {model.family.separation_noun}, which ended the path while it was still "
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


def _certificate_note(record: Record, choice: Choice) -> str:
    model = record.model
    note = model.penalty.certificate_note(model.family, record.proven)
    if choice.point.separated[0]:
        outcomes = model.family.separation_noun
        note += f" These variables separate {outcomes}: the sizes of their coefficients mean nothing."
    return note


def _selection_notes(record: Record, choice: Choice) -> list[str]:
    notes, family = [], record.model.family
    if choice.rule in CRITERIA:
        limit = size_limit(record.data.trials, record.p)
        among = "" if limit is None else f", among models with k at most n / log n = {limit}"
        formula, remark = criterion_formula(choice.rule, family), family.criterion_note
        if record.path.width > 1 and not family.has_outputs_by_class:
            remark = " The first term is summed over the responses, and k counts each one's coefficients."
        elif not record.model.shared_support:
            remark = " Each counts once for every class that selects it, but not for all."
        notes.append(f"{choice.rule.upper()} = {formula} for k selected variables{among}.{remark}")
        if record.data.trials != record.data.n_obs:
            notes.append(f"There, n is the {record.data.trials:,.6g} observations that the rows stand for.")
    if reason := criterion_limit(record, choice):
        notes.append(reason)
    if record.validation is not None and record.validation.n_unscored:
        unscored = counted(record.validation.n_unscored, "fold")
        notes.append(f"Cross-validation left out {unscored} with no finite solution.")
    if record.validation is not None and record.validation.ended_early:
        last = record.path.grid[~np.isnan(record.validation.mean)][-1]
        along = record.model.penalty.path_parameter
        notes.append(
            f"Cross-validation ended at {along.noun} = {last:.4g}, where its error had clearly turned. To "
            f"score every point, pass {along.keyword}=fit.path[{along.keyword!r}]."
        )
    if choice.rule == "pivotal":
        notes.append("The pivotal lambda is 1.1 z(1 - 0.05/2p) / sqrt(n), whatever the size of the noise.")
    if record.trials:
        notes.append(
            f"Cross-validation also chose {' and '.join(record.tuned)}, from {len(record.trials)} "
            "candidates; see fit.tuning."
        )
    elif "tau" in family.settings and record.pilot_scale is not None:
        notes.append(
            f"tau is 1.345 times a robust pilot estimate of the noise's scale, {record.pilot_scale:.4g}."
        )
    if record.model.penalty.path_parameter is SIZE:
        if choice.at_edge and record.path.stop is None and record.has_larger_subsets:
            notes.append("The best size is on the edge of the grid. Extend it with size or max_size.")
    elif choice.at_edge and not is_cut_off(record, choice):
        notes.append("The best lambda is the smallest tried, where the fit has almost ceased to change.")
    elif choice.at_edge and (record.path.stop is None or record.model.max_size is not None):
        remedy = "a smaller lambda_min_ratio or smaller values of lam"
        if record.model.max_size is not None:
            remedy = f"a larger max_size, {remedy}"
        notes.append(
            f"The best lambda is on the edge of the grid, the smallest tried. Extend it with {remedy}."
        )
    return notes
