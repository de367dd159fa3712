"""What the summary of a regression says."""

import numpy as np
import pandas as pd

from .._base.messages import listing
from .._model.structure import Groups
from .._regression import statistics
from .._regression.result import Result
from .._search.criteria import CRITERIA
from .coefficient_table import coefficient_table, forced_names, with_smooths_as_terms
from .fit_notes import cautions, describe
from .numbers import with_error
from .summary import Facts, Summary, shortened
from .titles import penalty_name, rule_name, selected_count, title

_LONGEST_NAME = 30  # of the response, among the facts


def summarize(
    result: Result, inferred: pd.DataFrame | None, tested: pd.DataFrame | None, ratios: bool
) -> Summary:
    """`inferred` has the inference for the selected variables, and `tested` that for all."""
    table, family = coefficient_table(result), result.model.family
    size = table.columns[-1]
    ratios = ratios or family.baseline is not None
    first, notes = cautions(result), describe(result, _key(result, ratios, inferred))
    if inferred is not None and tested is not None:
        note = inferred.attrs["note"]
        for caution in first:
            note = note.removesuffix(f" {caution}")
        notes += [note, *_overlooked(table, tested)]
        table = pd.concat([table, inferred.reindex(table.index)], axis=1)
    table = with_smooths_as_terms(table, result)
    sizes = table[size].abs().fillna(np.inf)  # the intercept has none, and is always printed
    has_groups = result.model.groups is not None and not result.is_told_by_term
    if ratios:
        on_log_scale = [name for name in ("estimate", "lower", "upper") if name in table]
        with np.errstate(over="ignore"):
            table.insert(
                list(table).index("coef") + 1, family.wording.ratio, np.exp(_at_means(table, result))
            )
            table[on_log_scale] = np.exp(table[on_log_scale])
    if has_groups and result.model.groups is not None:
        table = _by_group(table, result.model.groups, result.data.encoder.names)
    facts = _model_facts(result), _fit_facts(result)
    printed = _without_logs(table) if ratios else table
    if has_groups and all(map(str.startswith, table.index, table.iloc[:, 0])):
        printed = printed.iloc[:, 1:]  # the names already show the groups
    return Summary(
        title(result),
        *facts,
        table,
        notes,
        sizes=sizes[table.index],
        cautions=first,
        printed=printed,
        forced=forced_names(result),
    )


def _at_means(table: pd.DataFrame, result: Result) -> "pd.Series[float]":
    """A ratio where a term's partners are zero, as at an age of zero, would be read as a typical one."""
    encoder = result.data.encoder
    shift = (encoder.about_means(result.chosen.point.coefs) - result.chosen.point.coefs).toarray()[0, 1:]
    terms = {
        encoder.names[term.line]: term.name
        for term in encoder.term_list()
        if term.kind == "smooth" and term.line is not None
    }
    return table["coef"] + pd.Series(shift, encoder.names).rename(terms).reindex(table.index, fill_value=0)


def _without_logs(table: pd.DataFrame) -> pd.DataFrame:
    with np.errstate(over="ignore"):
        ratios = table.assign(std_coef=np.exp(table["std_coef"])).rename(columns={"std_coef": "per_sd"})
    return ratios.drop(columns=["coef", "se"], errors="ignore")


def _key(result: Result, ratios: bool, inferred: pd.DataFrame | None) -> str:
    model = result.model
    spread = "standard deviation" if model.intercept or model.family.absorbs_intercept else "root mean square"
    if result.data.response_labels:
        return f"std_norm is the norm of a variable's coefficients times the column's {spread}."
    if not ratios:
        return f"std_coef is coef times the column's {spread}."
    key = f"{model.family.wording.ratio} is for one unit of the variable, and per_sd for one {spread}."
    if inferred is not None and "lower" in inferred:
        key += " The estimate and its interval are ratios for one unit too."
    if result.has_interactions:
        return key
    return f"{key} fit.coef() has the coefficients, which are the logarithms of the ratios."


def _by_group(table: pd.DataFrame, groups: Groups, names: list[str]) -> pd.DataFrame:
    """With each group's rows together, and its name in a first column."""
    labels = pd.Series(groups.labels, names).reindex(table.index, fill_value=-1).sort_values(kind="stable")
    table = table.loc[labels.index]
    table.insert(
        0, "group", np.array([*groups.names, ""], dtype=object)[labels.to_numpy()], allow_duplicates=True
    )
    return table


def _overlooked(table: pd.DataFrame, inferred: pd.DataFrame) -> list[str]:
    """The table lists the selected variables, so significant ones outside it need a word."""
    if "p_adjusted" not in inferred:
        return []
    size = 1 - inferred.attrs["level"]
    others = inferred.index[inferred["p_adjusted"] < size].difference(table.index, sort=False)
    if others.empty:
        return []
    return [f"Not selected, but with p_adjusted below {size:g}: {listing(others)}."]


def _model_facts(result: Result) -> Facts:
    model, penalty = result.model, result.model.penalty
    description = penalty_name(model)
    if penalty.gamma is not None:
        description += f", gamma = {penalty.gamma:g}"
    if 0 < penalty.alpha < 1:
        description += f", alpha = {penalty.alpha:g}"
    if model.lasso_share:
        description += f", lasso_share = {model.lasso_share:g}"
    facts = [
        ("Response", shortened(result.data.response_name, _LONGEST_NAME)),
        *_outcome_facts(result),
        ("Family", model.family.label),
        (model.method.heading, description),
        ("Solver", model.solver.name),
        ("Rows used", f"{result.data.n_obs:,}"),
        ("Rows dropped", f"{result.data.n_missing:,}"),
    ]
    if result.data.n_weightless:
        facts.append(("Rows of zero weight", f"{result.data.n_weightless:,}"))
    return [
        *facts,
        ("Predictors", f"{result.n_candidates:,}"),
        ("Standardised", "by group" if model.orthonormal_groups else "yes" if model.standardize else "no"),
    ]


def _outcome_facts(result: Result) -> Facts:
    data = result.data
    if data.classes is None:
        return [] if data.n_events is None else [("Events", f"{data.n_events:,}")]
    return (
        [("Classes", f"{len(data.classes):,}")]
        if data.response_labels or result.model.family.thresholds
        else [("Event", str(data.classes[1]))]
    )


def _fit_facts(result: Result) -> Facts:
    point, validation = result.chosen.point, result.validation
    sigma, kkt, family = statistics.sigma(result, point), point.kkt[0], result.model.family
    explained = "R-squared" if family.explains_variance(point.width) else "Deviance ratio"
    if result.data.encoder.absorbed is not None:
        explained = "Within R-squared"
    facts = [
        (result.model.method.parameter.noun.capitalize(), f"{point.grid[0]:.5g}"),
        *([] if result.blend is None else [("Blend", f"{result.blend:g}")]),
        ("Chosen by", rule_name(result)),
        (
            "Selected",
            f"{point.sizes[0]:,}" if result.model.groups is None else selected_count(result),
        ),
        (explained, f"{result.deviance_ratio(point)[0]:.4f}"),
    ]
    if family.has_dispersion and point.width == 1:
        facts.append((family.wording.sigma, "undefined" if sigma is None else f"{sigma:.5g}"))
    elif (dispersion := statistics.dispersion(result, point)) is not None:
        facts.append(("Dispersion", f"{dispersion:.5g}"))
    if result.chosen.baseline is not None and result.chosen.baseline.concordance is not None:
        facts.append(("Concordance", f"{result.chosen.baseline.concordance:.4f}"))
    if result.chosen.rule in CRITERIA:
        value = result.criterion(result.chosen.rule, point)[0]
        facts.append((result.chosen.rule.upper(), f"{value:.6g}"))
    if validation is not None:
        mean, se = result.cv_mean, result.curve_of("cv").se
        for k in np.flatnonzero((result.path.grid == point.grid[0]) & ~np.isnan(mean)):
            name = f"CV {family.measure(validation.measure).title} (SE)"
            facts.append((name, with_error(mean[k], se[k])))
    if result.chosen.cv_auc is not None and validation is not None and validation.measure != "auc":
        facts.append(("CV AUC", f"{result.chosen.cv_auc:.4f}"))
    facts += result.model.method.search_facts(result.proven)
    converged = "yes" if kkt <= result.model.tol else "NO"
    return [*facts, ("KKT violation", f"{kkt:.1e}"), ("Converged", f"{converged} (tol {result.model.tol:g})")]
