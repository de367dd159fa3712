"""The tables of `Fit.infer`. Each has in ``attrs["note"]`` what its numbers assume."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._base.job import Job
from .._base.messages import counted, listing, percentage, warn
from .._base.types import Floats, Indices
from .._input.dataset import Dataset
from .._model.path import Path
from .._regression import statistics
from .._regression.expansions import as_solved, recalled
from .._regression.result import Result
from . import multiplicity
from .debiased import Estimates, debias
from .halves import Selector
from .joint import joint_test
from .mfdr import MarginalNull, local_rates
from .pooling import pooled
from .request import WITH_INTERVALS, InferenceRequest
from .splitting import Splits
from .stability import stability

_THRESHOLD = 0.9  # the frequency whose bound the note quotes

_Table = tuple[dict[str, Floats], dict[str, Any]]


def infer(request: InferenceRequest, dataset: Dataset, result: Result, job: Job) -> pd.DataFrame:
    make = {"debiased": _debiased, "split": _split, "stability": _stability, "mfdr": _mfdr}[request.method]
    if result.data.encoder.filled():
        warn(
            "Gaps were filled with single values, which biases the coefficients of correlated predictors and "
            "makes the intervals too narrow. For inference, make several imputations and fit them together, "
            "as in fit(formula, [d1, d2, ...])."
        )
    if request.by_term:
        return _by_term(request, dataset, result, job)
    columns, attrs = make(request, dataset, result, job)
    if request.method in WITH_INTERVALS and not request.robust and result.data.n_clusters is None:
        remark = statistics.overdispersion(
            result, result.path.at(len(result.path) - 1) if result.choice is None else result.chosen.point
        )
        attrs["note"] += "" if remark is None else f" {remark}"
    if request.method in WITH_INTERVALS and result.data.n_tables > 1:
        attrs["note"] += f" The estimates of {result.data.n_tables} imputations are pooled by Rubin's rules."
    if request.method in WITH_INTERVALS:
        attrs["assumptions"] = f"The {attrs['note']}"
        attrs["note"] = f"The {100 * request.level:g}% {attrs['note']}"
    names = result.data.encoder.names
    table = pd.DataFrame(columns, pd.Index([names[j] for j in request.columns], name="variable"))
    table.attrs.update(method=request.method, level=request.level, **attrs)
    return for_selection(table, result) if request.selected else table


def _selection_counts(result: Result) -> tuple[int, int]:
    """How many variables the data selected, and from how many. It had no say over those forced in."""
    is_candidate = result.model.factor > 0
    return int(is_candidate[result.chosen.point.selected].sum()), int(is_candidate.sum())


def for_selection(table: pd.DataFrame, result: Result) -> pd.DataFrame:
    """The rows of the model's variables, with intervals that allow for their having been selected."""
    names, attrs = pd.Index(result.data.encoder.names), dict(table.attrs)
    rows = table[table.index.isin(names[result.chosen.point.selected])].copy()
    if "lower" not in table:
        return rows
    is_forced, (k, p) = rows.index.isin(names[result.model.factor == 0]), _selection_counts(result)
    # A table that the first release made lacks the `freedom`, the `widened` intervals and the `assumptions`.
    widened = attrs.get("widened", {"k": result.p, "ends": {}})
    if attrs["method"] == "split":  # its intervals are those for the model that it was made for
        k, p = widened["k"], widened.get("p", result.p)
    level = multiplicity.selection_level(attrs["level"], k, p)
    if attrs["method"] == "debiased":
        freedom = pd.Series(attrs.get("freedom", np.inf), rows.index)  # one number, or one for each name
        reach = -special.stdtrit(freedom, (1 - np.where(is_forced, attrs["level"], level)) / 2) * rows["se"]
        rows["lower"], rows["upper"] = rows["estimate"] - reach, rows["estimate"] + reach
    for name in rows.index[~is_forced].intersection(list(widened["ends"])):
        rows.loc[name, ["lower", "upper"]] = widened["ends"][name]
    note = _selection_note(attrs["level"], level, k, p, bool(is_forced.any()))
    rows.attrs = attrs | {
        "interval_level": level,
        "note": f"{note} {attrs.get('assumptions', attrs['note'])}",
    }
    return rows


def _selection_note(nominal: float, level: float, k: int, p: int, has_forced: bool) -> str:
    if level == nominal:
        return f"These are {100 * nominal:g}% intervals."
    return (
        f"Intervals that are shown only for selected variables miss more often than their level says. So "
        f"those of these {k:,} out of {p:,} are widened to {percentage(level)}, at which at most "
        f"{100 * (1 - nominal):g}% of them are expected to miss (Benjamini and Yekutieli 2005)."
    ) + f" Variables that were forced in keep their {100 * nominal:g}% intervals." * has_forced


def _noise(request: InferenceRequest, result: Result) -> str:
    by = ", with errors by the jackknife" * request.jackknife
    if result.data.crossed_clusters:
        return f"that rows are independent unless they share a cluster of either kind{by}"
    if result.data.n_clusters is not None:
        return f"{result.data.n_clusters:,} independent clusters{by}"
    if request.robust:
        return f"independent rows, whose variances may differ{by}"
    if result.model.family.has_dispersion:
        return "independent errors of constant variance"
    if result.model.family.estimates_dispersion:
        return "independent rows, whose variance is a multiple of the family's"
    return "independent rows with the family's own variance"


def _debias_each(
    request: InferenceRequest,
    dataset: Dataset,
    result: Result,
    job: Job,
    columns: Indices,
    sets: Sequence[Indices] = (),
) -> list[Estimates]:
    """For each imputation, or else for the one table."""
    model = result.model
    is_unpenalised = bool(
        model.method.is_added_to_loss and result.choice is not None and result.chosen.point.grid[0] == 0
    )
    options = request.robust, job, sets, request.jackknife, is_unpenalised
    by_table = [
        debias(one.sample, model, one.complete.total_weight, columns, *options) for one in dataset.tables()
    ]
    if is_unpenalised and not all(one.is_classical for one in by_table):
        warn(
            "The fit is unpenalised, but has too few rows or events for the usual intervals. These ones "
            "assume instead that few columns have an effect, which is false of the intercepts of a panel's "
            "units. Give any columns that must stay a penalty_factor of 0."
        )
    return by_table


def _debiased(request: InferenceRequest, dataset: Dataset, result: Result, job: Job) -> _Table:
    by_table = _debias_each(request, dataset, result, job, request.columns)
    names = np.array(result.data.encoder.names, dtype=object)[request.columns]
    if len(aliased := np.unique(np.concatenate([one.aliased for one in by_table]))):
        warn(
            f"The effects of {listing(names[aliased])} cannot be told from those of other columns, of which "
            "they are combinations, so their rows are NaN. Leave out the redundant columns."
        )
    complete_freedom = min(one.freedom for one in by_table)
    values, errors, freedom = pooled(
        np.array([one.values for one in by_table]),
        np.array([one.errors for one in by_table]),
        complete_freedom,
    )
    columns = wald_columns(values, errors, freedom, request.level, request.adjust)
    source, sparse = "the de-sparsified lasso, and assume", "with few true effects "
    if all(one.is_classical for one in by_table):
        source, sparse = (
            "the de-sparsified lasso, which with this many rows is the fit of every column, and assume",
            "",
        )
    adjustment = "is not adjusted"
    if request.adjust:
        tested = np.count_nonzero(~np.isnan(errors))
        adjustment = f"is by {multiplicity.NAMES[request.adjust]} over {tested:,} variables"
    note = (
        f"intervals and p-values are those of {source} the right model {sparse}"
        f"and {_noise(request, result)}; p_adjusted {adjustment}."
    )
    if len(lost := names[np.isnan(errors) & ~np.isnan(values)]):
        unit = "row" if result.data.n_clusters is None else "cluster"
        note += f" There is no standard error for {listing(lost)}, since each rests on a single {unit}."
    by_name = dict(zip(names, freedom.tolist(), strict=True))
    return columns, {"note": note, "freedom": float(complete_freedom) if len(by_table) == 1 else by_name}


def _by_term(request: InferenceRequest, dataset: Dataset, result: Result, job: Job) -> pd.DataFrame:
    """Of the terms that have a column among those asked for."""
    is_asked = np.isin(np.arange(result.p), request.columns)
    terms = [term for term in result.data.encoder.term_list() if is_asked[term.columns].any()]
    columns = np.concatenate([np.empty(0, dtype=np.intp), *(term.columns for term in terms)])
    sets = [columns.searchsorted(term.columns) for term in terms]
    by_table = _debias_each(request, dataset, result, job, columns, sets)
    index = pd.Index([term.name for term in terms], name="term")
    table = pd.DataFrame(
        [joint_test(by_table, k, at, request.jackknife) for k, at in enumerate(sets)],
        index,
        ["statistic", "df", "p_value"],
    )
    table["p_adjusted"] = multiplicity.adjusted(table["p_value"].to_numpy(), request.adjust)
    if len(
        short := index[
            table["df"]
            < [
                np.count_nonzero(np.isfinite(result.used_factor[t.columns]) & (result.spread[t.columns] > 0))
                for t in terms
            ]
        ]
    ):
        reason = "cannot be told from others" + " or rest on a single cluster or row" * request.jackknife
        warn(f"Some columns of {listing(short)} {reason}, so the tests leave them out.")
    if len(untested := index[table["p_value"].isna() & (table["df"] > 1)]):
        warn(f"There are too few clusters for a test of all the columns of {listing(untested)}.")
    kind = "chi-squared" if np.isinf(by_table[0].freedom) and len(by_table) == 1 else "F"
    adjustment = (
        f"is by {multiplicity.NAMES[request.adjust]} over the terms" if request.adjust else "is not adjusted"
    )
    table.attrs["note"] = (
        f"Each {kind} statistic tests all the de-sparsified estimates of a term together. They assume "
        f"the right model and {_noise(request, result)}; p_adjusted {adjustment}."
    )
    if not request.selected:
        return table
    return table.iloc[
        [k for k, term in enumerate(terms) if np.isin(term.columns, result.chosen.point.selected).any()]
    ]


def wald_columns(
    values: Floats, errors: Floats, freedom: Floats | float, level: float, adjust: str | None
) -> dict[str, Floats]:
    """From the t distribution."""
    reach = -special.stdtrit(freedom, (1 - level) / 2) * errors
    p_values: Any = 2 * special.stdtr(freedom, -np.abs(values / errors))
    return {
        "estimate": values,
        "se": errors,
        "lower": values - reach,
        "upper": values + reach,
        "p_value": p_values,
        "p_adjusted": multiplicity.adjusted(p_values, adjust),
    }


def _everywhere(values: Floats, at: Any, otherwise: float, p: int) -> Floats:
    spread_out = np.full(p, otherwise)
    spread_out[at] = values
    return spread_out


def _split(request: InferenceRequest, dataset: Dataset, result: Result, job: Job) -> _Table:
    expansion = recalled(result, "Inference")
    selector = Selector(
        as_solved(result).model,
        result.chosen.rule,
        "deviance" if result.validation is None else result.validation.measure,
        float(result.chosen.point.grid[0]) if result.chosen.rule is None else None,
    )
    splits = Splits(
        dataset.sample,
        expansion.dataset.sample,
        selector,
        dataset.complete.weight_scale,
        request.resamples,
        request.robust,
        job,
    )
    p_values, corrected = splits.p_values(by_size=False), splits.p_values(by_size=request.adjust is not None)
    adjusted = multiplicity.step_up(corrected) if request.adjust == "bh" else corrected
    found = (*splits.medians(), *splits.intervals(request.level), p_values, np.maximum(adjusted, p_values))
    unselected = {
        "estimate": np.nan,
        "se": np.nan,
        "lower": -np.inf,
        "upper": np.inf,
        "p_value": 1.0,
        "p_adjusted": 1.0,
    }
    columns = {
        name: _everywhere(
            np.minimum(values, 1) if name.startswith("p_") else values, splits.columns, otherwise, result.p
        )[request.columns]
        for (name, otherwise), values in zip(unselected.items(), found, strict=True)
    }
    controlled = {
        "holm": "controls the family-wise error",
        "bh": "controls the false discovery rate",
        None: "is not adjusted",
    }
    note = (
        f"intervals and p-values combine {request.resamples:,} random splits of "
        f"the rows, and assume that half of them are enough to select every true effect, and "
        f"{_noise(request, result)}; p_adjusted {controlled[request.adjust]}."
    )
    # The splits are not kept, so the intervals that a summary would show are worked out now.
    k, p = _selection_counts(result)
    level = multiplicity.selection_level(request.level, k, p)
    names, ends = result.data.encoder.names, np.column_stack(splits.intervals(level)).tolist()
    widened = {
        "k": k,
        "p": p,
        "ends": dict(zip((names[j] for j in splits.columns), ends, strict=True)),
    }
    return columns, {"note": note, "widened": widened}


def _stability(request: InferenceRequest, dataset: Dataset, result: Result, job: Job) -> _Table:
    chosen = result.model.method.count(result.chosen.point.selected, result.model.groups)
    selector, sample = Selector(as_solved(result).model), recalled(result, "Inference").dataset.sample
    size = max(chosen, selector.forced + 1)
    found = stability(sample, selector.up_to(size), result.spread, request.resamples, job)
    bounds = np.where(result.model.factor > 0, found.expected_false(found.frequency), np.nan)
    bound = float(found.expected_false(np.array(_THRESHOLD)))
    note = (
        f"frequency is the share of {2 * request.resamples:,} half-samples that put the variable among their "
        f"first {size:,}; if noise variables are alike, at most {bound:.3g} of them are expected at "
        f"{_THRESHOLD} or above, and expected_false is that bound at the variable's own frequency."
    )
    columns = {"frequency": found.frequency[request.columns], "expected_false": bounds[request.columns]}
    return columns, {
        "note": note,
        "mean_size": found.mean_size,
        "threshold": _THRESHOLD,
        "expected_false": bound,
    }


def _rates(null: MarginalNull, path: Path) -> dict[str, Floats]:
    selected = np.diff(path.coefs[:, np.flatnonzero(null.penalised) + 1].indptr)
    expected = np.minimum(null.expected_false(path), selected)
    rates = np.where(selected > 0, expected / np.maximum(selected, 1), 0)
    return {"lam": path.grid, "n_selected": path.sizes.astype(int), "expected_false": expected, "mfdr": rates}


def _mfdr(request: InferenceRequest, dataset: Dataset, result: Result, job: Job) -> _Table:
    job.total = 2
    null = MarginalNull(dataset.sample, result.model, dataset.complete.total_weight)
    z = null.z_scores(result.chosen.point)
    if np.isnan(z).any():
        raise ValueError("This model fits the rows exactly, so it has no noise; select a larger lam.")
    chosen = _rates(null, result.chosen.point)
    local = _everywhere(local_rates(z), null.penalised, np.nan, result.p)
    expected, rate = float(chosen["expected_false"][0]), float(chosen["mfdr"][0])
    noise = np.nansum(local[result.chosen.point.selected])
    note = (
        "mfdr is the estimated chance that the variable is unrelated to the response, even through other "
        f"variables. By that column, about {noise:.2g} of the "
        f"{counted(len(result.chosen.point.selected), 'selected variable')} are such noise. The cruder "
        "bound that plot('mfdr') draws is usually higher, since it treats every candidate as noise."
    )
    # Lists, since pandas compares attrs with == whenever it joins frames.
    path = {name: values.tolist() for name, values in _rates(null, result.path).items()}
    columns = {"mfdr": local[request.columns]}
    return columns, {"note": note, "expected_false": expected, "mfdr": rate, "path": path}
