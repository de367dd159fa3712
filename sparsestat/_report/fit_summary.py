"""What the summary of a regression says."""

from itertools import chain

import numpy as np
import pandas as pd

from .._base.messages import counted, listing
from .._model.model import Model
from .._model.structure import Groups
from .._regression import statistics
from .._regression.result import Result
from .._regression.terms import selected_pairs, term_table
from .._search.criteria import CRITERIA
from .._tuning.choice import BY_CV
from .fit_notes import cautions, describe
from .numbers import with_error
from .summary import Facts, Summary, shortened

_LONGEST_NAME = 30  # of the response, among the facts
_WIDEST_FORCED = 20  # columns of a term; a wider one is a set of intercepts, and no treatment


def penalty_name(model: Model) -> str:
    return model.solver.title(model.method.title)


def _after(word: str, name: str) -> str:
    keeps_capital = name[:3].isupper() or name.startswith("Dantzig")
    return f"{word} {name if keeps_capital else name[0].lower() + name[1:]}"


def selected_count(result: Result) -> str:
    groups, count = result.model.groups, result.counts(result.chosen.point)[0]
    if result.is_told_by_term:
        terms, n_pairs = result.data.encoder.base.term_list(), len(selected_pairs(result))
        count = term_table(result)["selected"].sum() - n_pairs
        return (
            f"{count:,} of {counted(len(terms), 'term')}"
            + f", {counted(n_pairs, 'pair')}" * result.has_interactions
        )
    return (
        f"{count:,} of {result.p:,}"
        if groups is None
        else f"{count:,} of {counted(len(groups.names), 'group')}"
    )


def title(result: Result) -> str:
    model = result.model
    name = penalty_name(model)
    if model.groups is not None and not result.is_told_by_term:
        name = _after("Group", name)
    if model.lasso_share:
        name = _after("Sparse", name)
    if model.blends:
        name = _after("Relaxed", name)
    parts = ["smooth terms"] * bool(result.data.encoder.curves()) + ["interactions"] * result.has_interactions
    return f"{name} {model.family.title}" + f" with {' and '.join(parts)}" * bool(parts)


def rule_name(result: Result) -> str:
    if result.chosen.rule in BY_CV and result.validation is not None:
        count = result.validation.n_folds
        folds = "validation set" if count == 1 else f"{count}-fold CV"
        return f"{folds}, 1-SE rule" if result.chosen.rule == "cv_1se" else folds
    if result.chosen.rule is None:
        return "given value"
    return result.chosen.rule.upper() if result.chosen.rule in CRITERIA else f"{result.chosen.rule} rule"


def coefficient_table(result: Result) -> pd.DataFrame:
    """The selected coefficients, and each times its column's spread."""
    coefs, responses = result.chosen.point.magnitudes.toarray()[0], result.data.response_labels
    shown = coefs != 0
    shown[0] = result.model.intercept
    names = np.array(["Intercept", *result.data.encoder.names], dtype=object)
    values = [
        *result.chosen.point.coefs.toarray(),
        np.append(np.nan, result.standardised(result.chosen.point).toarray()),
    ]
    columns = [*responses, "std_norm"] if responses else ["coef", "std_coef"]
    return pd.DataFrame(np.transpose(values)[shown], pd.Index(names[shown].tolist()), columns)


def forced_names(result: Result) -> list[str]:
    """Of the rows that are shown however small they are, since the user forced them in."""
    is_forced, encoder, names = result.model.factor == 0, result.data.encoder, []
    for term in encoder.term_list() if is_forced.any() else []:
        own = [encoder.names[j] for j in term.columns if is_forced[j]]
        if 0 < len(own) <= _WIDEST_FORCED:
            names += [term.name, *own] if term.kind == "smooth" else own
    return names


def with_smooths_as_terms(table: pd.DataFrame, result: Result) -> pd.DataFrame:
    """One row for each smooth term in place of its columns. A curve has only an importance."""
    encoder = result.data.encoder
    if not encoder.curves():
        return table
    is_curved = np.isin(np.arange(result.p), list(chain.from_iterable(encoder.curves().values())))
    terms, size = term_table(result), "std_norm" if result.data.response_labels else "std_coef"
    smooths = [term for term in encoder.term_list() if term.kind == "smooth" or is_curved[term.columns].any()]
    term_of = {encoder.names[j]: term.name for term in smooths for j in term.columns}
    table = table.rename(index=term_of)
    table = table[~table.index.duplicated()].copy()
    names = table.index.intersection([term.name for term in smooths], sort=False)
    curved = names[terms["shape"][names] != "linear"]
    table.loc[curved] = np.nan
    table.loc[curved, size] = terms["importance"][curved]
    table.insert(0, "shape", terms["shape"][names].replace("", "curved").reindex(table.index, fill_value=""))
    return table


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
            table.insert(list(table).index("coef") + 1, family.wording.ratio, np.exp(table["coef"]))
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
    intervals = inferred is not None and "lower" in inferred
    return (
        f"{model.family.wording.ratio} is for one unit of the variable, and per_sd for one {spread}. "
        f"{'The estimate and its interval are ratios for one unit too. ' if intervals else ''}"
        "fit.coef() has the coefficients, which are the logarithms of the ratios."
    )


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
