"""The chosen model by term, rather than by column."""

import numpy as np
import pandas as pd

from .._base.types import Floats
from .._design.sample import Sample
from .._input.encoder import TermColumns
from .result import Result


def wide_terms(result: Result) -> dict[str, range]:
    """The terms with several columns selected, whose importance needs the training rows."""
    if not (terms := result.data.encoder.terms()):
        return {}
    counts = np.append(0, np.cumsum(result.chosen.point.magnitudes.toarray()[0, 1:] != 0))
    return {name: span for name, span in terms.items() if counts[span.stop] - counts[span.start] > 1}


def importances(result: Result, sample: Sample) -> dict[str, float]:
    """Of the `wide_terms`. With several outputs, their variances are added."""
    encoder = result.data.encoder
    sample, coefs = encoder.centred(sample), encoder.about_means(result.chosen.point.coefs).toarray()[:, 1:]
    weights, found = sample.norm_weights, {}
    for name, span in wide_terms(result).items():
        columns = span.start + np.flatnonzero(coefs[:, span.start : span.stop].any(axis=0))
        part = np.zeros((sample.n, len(coefs)))
        sample.matrix.add_times(sample.rows, columns, np.ascontiguousarray(coefs[:, columns].T), part)
        if result.model.has_constant:
            part -= weights @ part
        found[name] = float(np.sqrt((weights @ part**2).sum()))
    return found


def term_table(result: Result) -> pd.DataFrame:
    """An importance is NaN if it needs training rows that are no longer there."""
    terms, known = result.data.encoder.term_list(), result.chosen.importances or {}
    sizes = np.abs(result.chosen.point.magnitudes.toarray()[0, 1:])
    starts = [term.columns.start for term in terms]
    counts = np.add.reduceat(sizes != 0, starts, dtype=int)
    alone = np.add.reduceat(np.abs(result.standardised(result.chosen.point).toarray()[0]), starts)
    columns = {
        "columns": [len(term.columns) for term in terms],
        "selected": counts > 0,
        "shape": [_shape(term, count, sizes) for term, count in zip(terms, counts, strict=True)],
        "importance": np.where(counts > 1, [known.get(term.name, np.nan) for term in terms], alone),
    }
    return pd.DataFrame(columns, pd.Index([term.name for term in terms], name="term"))


def _shape(term: TermColumns, n_selected: int, sizes: Floats) -> str:
    if term.kind in ("factor", "interaction"):
        return ""
    if n_selected == 0:
        return "none"
    return "linear" if n_selected == 1 and term.line is not None and sizes[term.line] else "curved"


def selected_pairs(result: Result) -> list[str]:
    """Those that `interactions` found."""
    encoder, selected = result.data.encoder, result.chosen.point.selected
    names = encoder.term_names()
    return list(dict.fromkeys(names[j] for j in selected[selected >= result.p - len(encoder.pairs)]))
