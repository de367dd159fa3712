"""What the summary of a regression says."""

import numpy as np
import pandas as pd

from .._base.messages import counted, listing
from .._model.spec import Groups, Model
from .._regression.choice import BY_CV, Choice
from .._regression.fit_record import Record
from .._tuning.criteria import CRITERIA
from .fit_notes import cautions, describe
from .numbers import with_error
from .summary import Facts, Summary, shortened

_LONGEST_NAME = 30  # of the response, among the facts


def penalty_name(model: Model) -> str:
    name = model.penalty.title
    return f"Shifted {name.lower()}" if model.solver.is_shifted else name


def _after(word: str, name: str) -> str:
    keeps_capital = name[:3].isupper() or name.startswith("Dantzig")
    return f"{word} {name if keeps_capital else name[0].lower() + name[1:]}"


def selected_count(record: Record, choice: Choice) -> str:
    groups, count = record.model.groups, record.counts(choice.point)[0]
    return (
        f"{count:,} of {record.p:,}"
        if groups is None
        else f"{count:,} of {counted(len(groups.names), 'group')}"
    )


def title(record: Record) -> str:
    model = record.model
    name = penalty_name(model)
    if model.groups is not None:
        name = _after("Group", name)
    if record.relaxation is not None:
        name = _after("Relaxed", name)
    return f"{name} {model.family.title}"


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


def summarize(
    record: Record, choice: Choice, inferred: pd.DataFrame | None, tested: pd.DataFrame | None, ratios: bool
) -> Summary:
    """`inferred` has the inference for the selected variables, and `tested` that for all."""
    table, family = coefficient_table(record, choice), record.model.family
    sizes = table.iloc[:, -1].abs().fillna(np.inf)  # the intercept has none, and is always printed
    ratios = ratios or family.baseline is not None
    first, notes = cautions(record, choice), describe(record, choice, _key(record, ratios, inferred))
    if inferred is not None and tested is not None:
        note = inferred.attrs["note"]
        for caution in first:
            note = note.removesuffix(f" {caution}")
        notes += [note, *_overlooked(table, tested)]
        table = pd.concat([table, inferred.reindex(table.index)], axis=1)
    if ratios:
        on_log_scale = [name for name in ("estimate", "lower", "upper") if name in table]
        with np.errstate(over="ignore"):
            table.insert(1, family.wording.ratio, np.exp(table["coef"]))
            table[on_log_scale] = np.exp(table[on_log_scale])
    if record.model.groups is not None:
        table = _by_group(table, record.model.groups, record.data.encoder.names)
    facts = _model_facts(record), _fit_facts(record, choice)
    printed = _without_logs(table) if ratios else table
    if record.model.groups is not None and all(map(str.startswith, table.index, table.iloc[:, 0])):
        printed = printed.iloc[:, 1:]  # the names already show the groups
    return Summary(
        title(record), *facts, table, notes, sizes=sizes[table.index], cautions=first, printed=printed
    )


def _without_logs(table: pd.DataFrame) -> pd.DataFrame:
    with np.errstate(over="ignore"):
        ratios = table.assign(std_coef=np.exp(table["std_coef"])).rename(columns={"std_coef": "per_sd"})
    return ratios.drop(columns=["coef", "se"], errors="ignore")


def _key(record: Record, ratios: bool, inferred: pd.DataFrame | None) -> str:
    model = record.model
    spread = "standard deviation" if model.intercept or model.family.absorbs_intercept else "root mean square"
    if record.data.response_labels:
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


def _model_facts(record: Record) -> Facts:
    model, penalty = record.model, record.model.penalty
    description = penalty_name(model)
    if penalty.gamma is not None:
        description += f", gamma = {penalty.gamma:g}"
    if 0 < penalty.alpha < 1:
        description += f", alpha = {penalty.alpha:g}"
    facts = [
        ("Response", shortened(record.data.response_name, _LONGEST_NAME)),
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
        if data.response_labels or record.model.family.thresholds
        else [("Event", str(data.classes[1]))]
    )


def _fit_facts(record: Record, choice: Choice) -> Facts:
    point, validation = choice.point, record.validation
    sigma, kkt, family = record.sigma(point), point.kkt[0], record.model.family
    squares = family.explains_variance(point.width)
    facts = [
        (record.model.penalty.path_parameter.noun.capitalize(), f"{point.grid[0]:.5g}"),
        *([] if record.blend is None else [("Blend", f"{record.blend:g}")]),
        ("Chosen by", rule_name(record, choice)),
        (
            "Selected",
            f"{point.sizes[0]:,}" if record.model.groups is None else selected_count(record, choice),
        ),
        ("R-squared" if squares else "Deviance ratio", f"{record.deviance_ratio(point)[0]:.4f}"),
    ]
    if family.has_dispersion and point.width == 1:
        facts.append((family.wording.sigma, "undefined" if sigma is None else f"{sigma:.5g}"))
    elif (dispersion := record.dispersion(point)) is not None:
        facts.append(("Dispersion", f"{dispersion:.5g}"))
    if choice.baseline is not None and choice.baseline.concordance is not None:
        facts.append(("Concordance", f"{choice.baseline.concordance:.4f}"))
    if choice.rule in CRITERIA:
        value = record.criterion(choice.rule, point)[0]
        facts.append((choice.rule.upper(), f"{value:.6g}"))
    if validation is not None:
        for k in np.flatnonzero((record.path.grid == point.grid[0]) & ~np.isnan(validation.mean)):
            name = f"CV {family.measures[validation.measure].title} (SE)"
            facts.append((name, with_error(validation.mean[k], validation.se[k])))
    facts += record.model.penalty.search_facts(record.proven)
    converged = "yes" if kkt <= record.model.tol else "NO"
    return [*facts, ("KKT violation", f"{kkt:.1e}"), ("Converged", f"{converged} (tol {record.model.tol:g})")]
