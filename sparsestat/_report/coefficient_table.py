"""The rows of coefficients that a summary prints and a plot draws."""

from itertools import chain

import numpy as np
import pandas as pd

from .._regression.result import Result
from .._regression.terms import term_table

_WIDEST_FORCED = 20  # columns of a term; a wider one is a set of intercepts, and no treatment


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
