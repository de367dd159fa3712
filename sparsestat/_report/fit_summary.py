"""What the summary of a regression says."""

from itertools import compress

import numpy as np
import pandas as pd

from .._families.glm import Cox, Likelihood, Multinomial
from .._families.registry import GAUSSIAN, Lq, Quantile, Robust, SquareRoot
from .._messages import counted, listing
from .._model.spec import Groups, Model
from .._regression.choice import BY_CV, Choice, criterion_limit, is_cut_off
from .._regression.fit_record import Record
from .._tuning.criteria import CRITERIA, criterion_formula, size_limit
from .summary import Facts, Summary

_CONCAVE_NAMES = {"mcp": "MCP", "scad": "SCAD", "capped_l1": "Capped L1"}
# The summary remarks on a term with less than this share, if the response's scale is this far from 1.
_LITTLE_EFFECT, _FAR_FROM_ONE = 0.05, 5


def penalty_name(model: Model) -> str:
    if model.is_subset:
        return "Best subset"
    if model.is_dantzig:
        return "Dantzig" if model.method == "dantzig" else "Calibrated Dantzig"
    if model.alpha == 0:
        return "Ridge"
    if model.method in _CONCAVE_NAMES:
        return _CONCAVE_NAMES[model.method] + (" + ridge" if model.alpha < 1 else "")
    name = "Lasso" if model.alpha == 1 else "Elastic net"
    name = f"Adaptive {name.lower()}" if model.method == "adaptive" else name
    return f"Shifted {name.lower()}" if model.shift else name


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
    if inferred is not None:
        notes += [inferred.attrs["note"], *_overlooked(table, inferred)]
        table = pd.concat([table, inferred.reindex(table.index)], axis=1)
    if ratios or isinstance(record.model.family, Cox):
        ratio = record.model.family.ratio
        on_log_scale = [name for name in ("estimate", "lower", "upper") if name in table]
        with np.errstate(over="ignore"):
            table.insert(1, ratio, np.exp(table["coef"]))
            table[on_log_scale] = np.exp(table[on_log_scale])
        also = " The estimate and its interval are such ratios too, and se is that of their logarithm."
        notes.append(f"{ratio} is exp(coef), for one unit of the variable.{also * bool(on_log_scale)}")
    if record.model.groups is not None:
        table = _by_group(table, record.model.groups, record.data.encoder.names)
    return Summary(title(record.model), _model_facts(record), _fit_facts(record, choice), table, notes)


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
    if model.bounds is not None:
        coefs = choice.point.coefs.toarray()[0, 1:]
        held = np.array(record.data.encoder.names, dtype=object)[
            (coefs == model.bounds).any(axis=0) & (coefs != 0)
        ]
        bounded = counted(int(np.isfinite(model.bounds).any(axis=0).sum()), "variable")
        notes.append(
            f"There are bounds on {bounded}."
            + f" On a bound other than 0: {listing(held)}." * bool(len(held))
        )
    if record.adapted is not None:
        again = ", refitted in each fold" * (record.validation is not None)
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
    return [f"Not selected, but with p_adjusted below {size:g}: {listing(others)}."] * bool(len(others))


def _model_facts(record: Record) -> Facts:
    model = record.model
    settings = [] if model.gamma is None else [f"gamma = {model.gamma:g}"]
    settings += [f"alpha = {model.alpha:g}"] * (0 < model.alpha < 1)
    facts = [
        ("Response", record.data.response_name),
        *_outcome_facts(record),
        ("Family", model.family.label + ("" if model.tau is None else f", tau = {model.tau:.4g}")),
        (
            "Method" if model.is_subset or model.is_dantzig else "Penalty",
            ", ".join([penalty_name(model), *settings]),
        ),
        ("Solver", model.solver),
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
        [("Classes", f"{len(data.classes):,}")] if data.response_labels else [("Event", str(data.classes[1]))]
    )


def _fit_facts(record: Record, choice: Choice) -> Facts:
    point, validation = choice.point, record.validation
    sigma, kkt, family = record.sigma(point), point.kkt[0], record.model.family
    squares = family == GAUSSIAN or (isinstance(family, SquareRoot) and point.width == 1)
    facts = [
        (record.model.path_parameter.capitalize(), f"{point.grid[0]:.5g}"),
        ("Chosen by", rule_name(record, choice)),
        ("Selected", f"{point.sizes[0]:,}"),
        ("R-squared" if squares else "Deviance ratio", f"{record.deviance_ratio(point)[0]:.4f}"),
    ]
    if not isinstance(family, Likelihood) and point.width == 1:
        facts.append(
            ("Residual SD" if squares else "Robust SD", "undefined" if sigma is None else f"{sigma:.5g}")
        )
    if choice.rule in CRITERIA:
        value = record.criterion(choice.rule, point)[0]
        facts.append((choice.rule.upper(), f"{value:.6g}"))
    if validation is not None:
        for k in np.flatnonzero((record.path.grid == point.grid[0]) & ~np.isnan(validation.mean)):
            facts.append(
                (f"CV {validation.measure} (SE)", f"{validation.mean[k]:.5g} ({validation.se[k]:.5g})")
            )
    if record.model.is_subset:
        facts.append(("Best of its size", "proven" if record.proven else "locally"))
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
    extras = ["weights"] * record.data.weighted + ["an offset"] * (record.data.offset is not False)
    extras += ["no intercept"] * (not model.intercept and record.data.n_events is None) + [
        f"curvature {model.curvature:.4g}"
    ] * (model.curvature != 1 and model.gamma is not None)
    if extras:
        notes.append(f"Fitted with {', '.join(extras)}.")
    notes += _weight_notes(record) + _ridge_notes(record)
    names = np.array(record.data.encoder.names, dtype=object)
    for description, which in (
        ("Forced in" if model.is_subset else "Unpenalised", record.factor == 0),
        ("Constant, so left out", record.spread == 0),
    ):
        if which.any():
            notes.append(f"{description}: {listing(names[which])}.")
    notes += _structure_notes(record, choice) + _selection_notes(record, choice)
    if path.stop is not None:
        notes.append(f"The path ended early: {path.stop.reason}.")
    if missed := np.count_nonzero(~(path.kkt <= model.tol)):
        notes.append(f"{missed} of the path's {len(path)} points did not converge; see fit.path.")
    if model.shift:
        notes.append(
            f"PSNA ran with a shift of {model.shift:g} lambda, which makes a different estimator: selected "
            f"coefficients are shrunk by only {1 - model.shift:g} lambda. The KKT violation is that of the "
            "shifted equations."
        )
    spread = "standard deviation" if model.intercept or isinstance(model.family, Cox) else "root mean square"
    scaled, sigma = "std_coef is coef", record.sigma(choice.point)
    if record.data.response_labels:
        scaled = "std_norm is the norm of a variable's coefficients"
        if sigma is not None:
            pairs = zip(record.data.response_labels[:20], sigma, strict=False)
            shown = ", ".join(f"{name} {value:.5g}" for name, value in pairs)
            notes.append(f"Residual SD: {shown}{', ...' * (len(sigma) > 20)}.")
    return [*notes, f"{scaled} times the column's {spread}. {_certificate_note(record, choice)}"]


def _weight_notes(record: Record) -> list[str]:
    if not record.data.fractional_counts:
        return []
    return [
        f"The weights are not whole numbers, but were read as counts of {record.data.trials:,.6g} "
        "observations in all. For sampling weights, divide them by their mean, and use infer(robust=True)."
    ]


def _ridge_notes(record: Record) -> list[str]:
    model = record.model
    if record.ridge_added:
        return [
            f"The variables separate {model.family.separation_noun}, which ended the path while it was still "
            f"improving. So it was fitted with a weak ridge, alpha = {model.alpha:g}; alpha=1 gives the path "
            "without it."
        ]
    if model.alpha == 1 or model.family.units == 0:
        return []
    scale = model.family.response_scale(record.null_loss, record.path.width)
    if model.standardize_response:
        return [f"The ridge term is divided by the response's scale, {scale:.5g}."]
    if model.alpha == 0 or scale == 0:
        return []
    # The alpha that would give the same path to a response of unit scale.
    effective = model.alpha / (model.alpha + (1 - model.alpha) * scale)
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
    if not model.is_subset:
        local = "" if model.convex else " The penalty is not convex, so it certifies a stationary point."
        what = (
            "the larger of the relative duality gap and infeasibility"
            if model.is_linear_program
            else "a fraction of lambda"
        )
        return f"The KKT violation is {what}.{local}"
    note = "The KKT violation is the largest gradient on the support over the null model's largest. " + (
        "A complete search has proven that no subset of this size fits better."
        if record.proven
        else "No exchange that the search tried improves this subset, but a better one may exist."
    )
    if choice.point.separated[0]:
        note += f" These variables separate {model.family.separation_noun}: the sizes of their coefficients mean nothing."
    return note


def _selection_notes(record: Record, choice: Choice) -> list[str]:
    notes, family = [], record.model.family
    if choice.rule in CRITERIA:
        limit = size_limit(record.data.trials, record.p)
        among = "" if limit is None else f", among models with k at most n / log n = {limit}"
        formula = criterion_formula(choice.rule, isinstance(family, Likelihood))
        clipped = " Residuals are clipped at 3 MADs." if isinstance(family, Robust) else ""
        if isinstance(family, Multinomial):
            clipped = " Each counts once for every class but one."
        elif record.path.width > 1:
            clipped = " The first term is summed over the responses, and k counts each one's coefficients."
        elif isinstance(family, Lq | Quantile) and not isinstance(family, SquareRoot):
            clipped = " RSS/n stands for the squared loss, scaled to estimate a normal variance."
        notes.append(f"{choice.rule.upper()} = {formula} for k selected variables{among}.{clipped}")
        if record.data.trials != record.data.n_obs:
            notes.append(f"There, n is the {record.data.trials:,.6g} observations that the rows stand for.")
    if reason := criterion_limit(record, choice):
        notes.append(reason)
    if record.validation is not None and record.validation.n_unscored:
        unscored = counted(record.validation.n_unscored, "fold")
        notes.append(f"Cross-validation left out {unscored} with no finite solution.")
    if choice.rule == "pivotal":
        notes.append("The pivotal lambda is 1.1 z(1 - 0.05/2p) / sqrt(n), whatever the size of the noise.")
    if record.trials:
        notes.append(
            f"Cross-validation also chose {' and '.join(record.tuned)}, from {len(record.trials)} "
            "candidates; see fit.tuning."
        )
    elif record.model.tau is not None and record.pilot_scale is not None:
        notes.append(
            f"tau is 1.345 times a robust pilot estimate of the noise's scale, {record.pilot_scale:.4g}."
        )
    if record.model.is_subset:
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
