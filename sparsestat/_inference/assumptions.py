"""`Fit.check`: tests the family's key assumption on the unpenalised refit of the selected columns."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from .._base.job import Job
from .._base.messages import listing
from .._base.types import Floats, Indices
from .._design.sample import Sample
from .._families.assumptions.hazards import EffectOverTime, Schoenfeld
from .._families.base import Family
from .._families.parts import Assumption, Departures
from .._regression.result import Result
from .unpenalised import collinear_columns, free_fit

_SMALLER = "Choose a smaller model with fit.select()."


def check(result: Result) -> pd.DataFrame:
    assumption, terms = _assumption(result), _selected_terms(result)
    with Job().running():
        found = [_departures(result, table) for table in result.recall("check()").sample.tables()]
    rows = []
    for columns in [*terms.values(), np.arange(len(result.chosen.point.selected))]:
        at = np.flatnonzero(np.isin(found[0].columns, columns))
        by_table = [
            one.values[at] @ np.linalg.solve(one.covariance[np.ix_(at, at)], one.values[at]) for one in found
        ]
        rows.append((np.mean(by_table), len(at)))
    table = pd.DataFrame(rows, pd.Index([*terms, "global"], name="term"), ["statistic", "df"])
    table["p_value"] = special.chdtrc(table["df"], table["statistic"])
    table.attrs["note"] = (
        f"A small p-value speaks against {assumption.name}. {assumption.remedy} The tests are made on the "
        "unpenalised refit, and ignore that the same data selected its terms, so they are a guide only."
    )
    if result.data.n_clusters is not None:
        table.attrs["note"] += " They treat the rows as independent."
    if len(found) > 1:
        table.attrs["note"] += " Each statistic is the mean over the imputations."
    return table


def effect_over_time(result: Result, term: object) -> tuple[EffectOverTime, float]:
    """With its p-value. By default it is of the term whose p-value is least, and in the first imputation."""
    if not result.model.family.baseline:
        raise ValueError("plot('hazards') needs a model with family='cox'.")
    terms, p_values = _selected_terms(result), check(result)["p_value"].iloc[:-1]
    name = str(p_values.idxmin()) if term is None else _term_named(result, term, terms)
    with Job().running():
        sample = result.recall("This plot").sample.tables()[0]
        Z, scales = _standardised(result, sample)
        coefs = _free_coefs(result, Z, result.model.family, sample)[1:]
    found = Schoenfeld(sample, Z, coefs, result.model.family.word is None)
    # As in R, the several columns of a term become one, which is their part of the linear predictor.
    combined, k = np.zeros((len(coefs), len(terms))), list(terms).index(name)
    for j, at in enumerate(terms.values()):
        combined[at, j] = coefs[at] if len(at) > 1 else scales[at]
    information = combined.T @ found.information(np.ones(len(found.g))) @ combined
    inverse = np.linalg.inv(information)[k] * sample.weight_scale * (sample.weights @ sample.y)
    coef = None if len(terms[name]) > 1 else float((coefs / scales)[terms[name][0]])
    residuals = found.residuals @ combined @ inverse + (1 if coef is None else coef)
    effect = EffectOverTime(name, found.times, found.g, residuals, float(inverse[k]), coef)
    return effect, float(p_values[name])


def _assumption(result: Result) -> Assumption:
    family = result.model.family
    if family.assumption is None:
        raise ValueError(
            f"check() tests a Cox or an ordinal model, and has no test for family={family.name!r}; look at "
            "plot('residuals')."
        )
    return family.assumption


def _selected_terms(result: Result) -> dict[str, Indices]:
    """The positions of each one's columns among those that are selected."""
    selected = result.chosen.point.selected
    if len(selected) == 0:
        raise ValueError("The model has no variables to check; choose another with fit.select().")
    labels = np.array(result.data.encoder.term_names(), dtype=object)[selected]
    return {name: np.flatnonzero(labels == name) for name in dict.fromkeys(labels)}


def _term_named(result: Result, term: object, terms: dict[str, Indices]) -> str:
    encoder = result.data.encoder
    name = encoder.term_names()[encoder.columns_named([term], "term")[0][0]]
    if name not in terms:
        raise ValueError(f"The model has not selected {name!r}; its terms are {listing(terms)}.")
    return name


def _standardised(result: Result, sample: Sample) -> tuple[Floats, Floats]:
    selected = result.chosen.point.selected
    if len(selected) >= sample.n:
        raise ValueError(f"A refit needs fewer variables than the {sample.n:,} rows. {_SMALLER}")
    X = sample.columns(selected)
    if len(collinear := collinear_columns(sample, result.model, X)):
        names = listing(result.data.encoder.names_of(selected[collinear]))
        raise ValueError(f"The columns {names} are collinear, so a refit cannot tell them apart. {_SMALLER}")
    return (X - X.mean(axis=0)) / X.std(axis=0), X.std(axis=0)


def _free_coefs(result: Result, Z: Floats, family: Family, sample: Sample) -> Floats:
    model = replace(result.model, family=family, intercept=not family.absorbs_intercept)
    path = free_fit(sample, model, Z)
    if len(path) == 0:
        raise ValueError(
            "The selected variables separate the outcomes, so there is no unpenalised refit to test. "
            f"{_SMALLER[:-1]}, or merge any rare levels."
        )
    return np.asarray(path.coefs.toarray()[0])


def _departures(result: Result, sample: Sample) -> Departures:
    Z = _standardised(result, sample)[0]
    return _assumption(result).departures(sample, Z, partial(_free_coefs, result, Z))
