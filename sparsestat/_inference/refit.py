"""`Fit.refit`: statsmodels' results for the selected columns, with a caveat in their summaries."""

import html
from copy import copy
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._base.memory import require_room
from .._base.messages import counted, listing, warn
from .._base.types import Floats, Indices
from .._design.sample import Sample
from .._families.base import Family
from .._families.parts import Inference, RefitData
from .._families.refits.covariance import set_covariance, unwrapped
from .._input.dataset import Dataset
from .._model.model import Model
from .clustering import combined_covariance, n_unnested
from .refit_prediction import Encode, accept_new_rows, refuse_predictions
from .unpenalised import (
    collinear_columns,
    obstacle_to_refit,
    refitted,
    separates,
    start_for_refit,
    user_weights,
)

_COPIES = 6  # of the columns, which statsmodels holds at once
_CAVEAT = (
    "These variables were selected on the same data. The p-values and intervals\n"
    "ignore the selection, so they are too optimistic; Fit.infer() allows for it."
)


def refit(dataset: Dataset, model: Model, columns: Indices, encode: Encode) -> Any:
    """One result, or a dict of them by response. `encode` reads the rows that they are to predict for."""
    sample, response, family = dataset.sample, dataset.response, model.family
    weights = user_weights(sample, sample.weight_scale)
    if reason := obstacle_to_refit(family, weights is not None):
        raise ValueError(
            f"This model cannot be refitted, since {reason}. Fit its support with lam=0 instead."
        )
    n_left = sample.n - sample.n_absorbed
    if not 0 < len(columns) + model.intercept < n_left:
        raise ValueError(
            f"A refit needs at least one coefficient, and fewer than the {n_left:,} rows"
            f"{' that the absorbed effects leave' if sample.n_absorbed else ''}; this model has "
            f"{counted(len(columns), 'variable')}. Choose another with fit.select()."
        )
    remedy = "Choose a smaller model with fit.select(), or fit its support with lam=0."
    require_room(sample.n, len(columns), "A refit needs dense columns, and it", _COPIES, remedy=remedy)
    names, X = dataset.encoder.names_of(columns), sample.columns(columns)
    if family.separation and separates(sample, model, X):
        warn(
            f"The selected variables separate {family.separation.noun}, so the refit's likelihood "
            "has no maximum and its numbers mean nothing. Choose a smaller model with fit.select()."
        )
    if family.thresholds and len(collinear := collinear_columns(sample, model, X)):
        raise ValueError(
            f"The columns {listing(names[k] for k in collinear)} are collinear, so a refit cannot "
            "tell their effects apart. Leave one out, or choose a smaller model with fit.select()."
        )
    rows = dataset.positions[dataset.counted]
    index = pd.Index(rows) if dataset.index is None else dataset.index[rows]
    exog = pd.DataFrame(X, index, names)
    if model.intercept:
        exog = pd.concat([pd.Series(1.0, index, name="Intercept"), exog], axis=1)
    offset = sample.offset if np.any(sample.offset) else None

    def results(data: RefitData) -> Any:
        try:
            wrapper = _refitted_on(sample, family, data)
        except np.linalg.LinAlgError:
            raise ValueError(
                "The selected variables are collinear or separate the outcomes, so the refit has no unique "
                "solution. Choose a smaller model with fit.select()."
            ) from None
        except ValueError as error:  # its steps overflow, and it then finds NaN among its own weights
            raise ValueError(
                "statsmodels could not finish the refit. Fit the support with lam=0 instead, or choose a "
                "smaller model with fit.select()."
            ) from error
        if not getattr(wrapper, "converged", True):
            warn("statsmodels did not converge on the refit. Fit the support with lam=0 instead.")
        if sample.absorbed is None:
            accept_new_rows(wrapper, encode, columns, sample.p)
        else:
            refuse_predictions(wrapper)
        return _with_caveat(wrapper)

    if response.labels and response.classes:
        indicators = pd.DataFrame(sample.y, index, response.labels)
        return results(RefitData(indicators, exog, clusters=sample.clusters))
    fitted = {}
    for name, one in zip(response.labels or [response.name], sample.responses(), strict=True):
        y = pd.Series(one.y, index, name=name)
        data = RefitData(y, exog, weights, offset, sample.survival, clusters=sample.clusters)
        constant = family.likelihood.constant(one, dataset.row_trials) if family.likelihood else 0.0
        start = start_for_refit(one, model, X)
        fitted[name] = results(data._replace(start=start, likelihood_constant=constant))
    return fitted if response.labels else fitted[response.name]


def _refitted_on(sample: Sample, family: Family, data: RefitData) -> Any:
    """With errors that allow for any absorbed effects and second way of clustering, as `infer`'s do."""
    wrapper = refitted(family, data)
    if sample.absorbed is not None:
        wrapper.model.df_resid -= sample.n_absorbed
        wrapper = wrapper.model.fit(**data.covariance_options)
    if sample.clusters is None or (sample.absorbed is None and sample.crossed_clusters is None):
        return wrapper
    scale, freedom = (family.inference or Inference()).sandwich_scale, sample.n - data.X.shape[1]
    wanted = scale(sample.n, freedom - n_unnested(sample), sample.n_clusters)
    parts: list[Floats] = []
    for sign, clusters in sample.clusterings():
        one = refitted(family, data._replace(clusters=clusters)) if parts else wrapper
        applied = scale(sample.n, freedom, len(pd.unique(clusters)))
        parts.append(sign * wanted / applied * np.asarray(unwrapped(one).cov_params()))
    set_covariance(wrapper, combined_covariance(parts))
    inner = unwrapped(wrapper)
    if hasattr(inner, "df_resid_inference") and sample.n_clusters is not None:
        inner.df_resid_inference = sample.n_clusters - 1
    return wrapper


def _with_caveat(wrapper: Any) -> Any:
    """The results stay of statsmodels' own class, and can still be pickled."""
    inner = unwrapped(wrapper)
    inner.summary = partial(_summary, inner)
    if hasattr(inner, "summary2"):
        inner.summary2 = partial(_summary2, inner)
    return wrapper


def _summary(inner: Any, *arguments: Any, **options: Any) -> Any:
    def make(**names: Any) -> Any:
        return type(inner).summary(inner, *arguments, **names | options)

    def with_caveat(summary: Any) -> Any:
        summary.extra_txt = "\n\n".join(filter(None, [summary.extra_txt, _CAVEAT]))
        return summary

    summary = make()
    if hasattr(summary, "add_text"):  # Cox's model has only the kind that summary2() makes
        return _finished_summary2(summary)
    if not arguments:  # statsmodels puts names into HTML as they are
        yname, xname = html.escape(inner.model.endog_names), list(map(html.escape, inner.model.exog_names))
        summary.as_html = lambda: with_caveat(make(yname=yname, xname=xname)).as_html()
    return with_caveat(summary)


def _summary2(inner: Any, *arguments: Any, **options: Any) -> Any:
    return _finished_summary2(type(inner).summary2(inner, *arguments, **options))


def _finished_summary2(summary: Any) -> Any:
    """With the caveat, and with HTML in which names stay text."""

    def escaped(cell: Any) -> Any:
        return html.escape(cell) if isinstance(cell, str) else cell

    summary.add_text(_CAVEAT.replace("\n", " "))
    for_html = copy(summary)
    for_html.tables = [table.map(escaped).rename(index=escaped, columns=escaped) for table in summary.tables]
    summary.as_html = for_html.as_html
    return summary
