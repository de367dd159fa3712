"""What a user must be told about a model of rows that share effects."""

import pandas as pd

from .._base.messages import listing, warn
from .._design.absorption import is_nested
from .._families.base import Family
from .._input.dataset import Dataset
from .._input.formula.encoder import FormulaEncoder
from .._input.formula.traps import in_formula
from .._input.frames import as_frame

_LONGEST = 6  # terms of a formula that a message spells out


def warn_of_explained_columns(dataset: Dataset) -> None:
    absorbed = dataset.encoder.absorbed
    if absorbed is not None and len(absorbed.explained):
        warn(
            f"The absorbed effects explain {listing(dataset.encoder.names_of(absorbed.explained))} entirely, "
            "so it was left out. Only what varies within their levels can have a coefficient."
        )


def warn_of_nested_dummies(dataset: Dataset, family: Family) -> None:
    """Cross-validation holds out whole clusters, so it never learns the intercept of a held-out row."""
    encoder, clusters = dataset.encoder, dataset.complete.clusters
    if clusters is None or not isinstance(encoder, FormulaEncoder):
        return
    frame = as_frame(dataset.inputs.data, "data")
    terms = encoder.term_list()
    with_levels = encoder.columns_with_levels()
    columns = {
        term.name: encoder.variables_behind(term.columns[0])[0] for term in terms if term.kind == "factor"
    }
    nested = {
        term: name
        for term, name in columns.items()
        if name in with_levels and is_nested(pd.factorize(frame[name].iloc[dataset.positions])[0], clusters)
    }
    if not nested:
        return

    def written(label: str) -> str:
        return in_formula(label) if label in frame.columns else label

    formula, remedy = encoder.formula, "Leave it out, or choose with select='bic'."
    if family.is_least_squares and formula.response is not None:
        others = [written(term.name) for term in terms if term.name not in nested]
        others = others if len(others) <= _LONGEST else [*others[:2], "..."]
        ways = ", ".join(str(one) for one in (formula.cluster, formula.crossed_cluster) if one is not None)
        absorbed = [
            *(":".join(map(in_formula, one)) for one in formula.absorbed),
            *map(in_formula, nested.values()),
            *[f"cluster({ways})"] * bool(ways),
        ]
        right = f"{' + '.join(others)} | {' + '.join(absorbed)}"
        remedy = f"Absorb it instead: '{written(str(formula.response))} ~ {right}'."
    warn(
        f"Each level of {listing(nested)} lies within one cluster. Cross-validation holds out whole "
        f"clusters, so it cannot learn their intercepts, and may drop controls that matter. {remedy}"
    )
