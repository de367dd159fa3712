"""The tables of the de-sparsified lasso, by variable and by term."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._base.job import Job
from .._base.messages import listing, warn
from .._base.types import Floats, Indices
from .._input.dataset import Dataset
from .._regression.result import Result
from . import multiplicity
from .clustering import warn_if_one_dominates
from .debiased import Estimates, debias
from .notes import assumed_noise, interval_notes, with_remarks
from .pooling import pooled
from .request import InferenceRequest
from .wald import joint_test, wald_columns


def by_variable(
    request: InferenceRequest, dataset: Dataset, result: Result, job: Job
) -> tuple[dict[str, Floats], dict[str, Any]]:
    """The table's columns and its attrs."""
    by_table = _debias_each(request, dataset, result, job, request.columns)
    names = np.array(result.data.encoder.names, dtype=object)[request.columns]
    if len(aliased := np.unique(np.concatenate([one.aliased for one in by_table]))):
        warn(
            f"The effects of {listing(names[aliased])} cannot be told from those of other columns, of which "
            "they are combinations, so their rows are NaN. Leave out the redundant columns."
        )
    shares = np.max([one.shares for one in by_table], axis=0)
    warn_if_one_dominates(shares, list(names), result.data.n_clusters is not None)
    complete_freedom = float(min(one.freedom for one in by_table))
    values, errors = np.array([one.values for one in by_table]), np.array([one.errors for one in by_table])
    values, errors, freedom = pooled(values, errors, complete_freedom)
    source, sparse = "the de-sparsified lasso", "with few true effects "
    if all(one.is_classical for one in by_table):
        source, sparse = f"{source}, which with this many rows is the fit of every column", ""
    adjustment = _adjustment(request, f"{np.count_nonzero(~np.isnan(errors)):,} variables")
    note = (
        f"intervals and p-values are those of {source}, and assume the right model {sparse}"
        f"and {assumed_noise(request, result)}; p_adjusted {adjustment}."
    )
    if len(lost := names[np.isnan(errors) & ~np.isnan(values)]):
        unit = "row" if result.data.n_clusters is None else "cluster"
        note += f" There is no standard error for {listing(lost)}, since each rests on a single {unit}."
    by_name = dict(zip(names, freedom.tolist(), strict=True))
    attrs = {"freedom": complete_freedom if len(by_table) == 1 else by_name}
    columns = wald_columns(values, errors, freedom, request.level, request.adjust)
    return columns, interval_notes(note, request, result) | attrs


def by_term(request: InferenceRequest, dataset: Dataset, result: Result, job: Job) -> pd.DataFrame:
    """Of the terms that have a column among those asked for."""
    is_asked = np.isin(np.arange(result.p), request.columns)
    terms = [term for term in result.data.encoder.term_list() if is_asked[term.columns].any()]
    columns = np.concatenate([np.empty(0, dtype=np.intp), *(term.columns for term in terms)])
    sets = [columns.searchsorted(term.columns) for term in terms]
    by_table = _debias_each(request, dataset, result, job, columns, sets)
    tests = [joint_test(by_table, k, at, request.jackknife) for k, at in enumerate(sets)]
    index = pd.Index([term.name for term in terms], name="term")
    table = pd.DataFrame(tests, index, ["statistic", "df", "p_value"])
    table["p_adjusted"] = multiplicity.adjusted(table["p_value"].to_numpy(), request.adjust)
    can_enter = result.can_enter
    is_short = table["df"] < [can_enter[term.columns].sum() for term in terms]
    if is_short.any():
        reason = "cannot be told from others" + " or rest on a single cluster or row" * request.jackknife
        warn(f"Some columns of {listing(index[is_short])} {reason}, so the tests leave them out.")
    is_untested = table["p_value"].isna() & (table["df"] > 1)
    if is_untested.any():
        warn(f"There are too few clusters for a test of all the columns of {listing(index[is_untested])}.")
    kind = "chi-squared" if np.isinf(by_table[0].freedom) and len(by_table) == 1 else "F"
    note = (
        f"Each {kind} statistic tests all the de-sparsified estimates of a term together. They assume the "
        f"right model and {assumed_noise(request, result)}; p_adjusted {_adjustment(request, 'the terms')}."
    )
    table.attrs["note"] = with_remarks(note, request, result)
    if not request.selected:
        return table
    selected = result.chosen.point.selected
    return table.iloc[[k for k, term in enumerate(terms) if np.isin(term.columns, selected).any()]]


def _adjustment(request: InferenceRequest, tested: str) -> str:
    if request.adjust is None:
        return "is not adjusted"
    return f"is by {multiplicity.NAMES[request.adjust]} over {tested}"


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
    is_unpenalised = model.method.is_added_to_loss and result.lam == 0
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
