"""Compares several fits of one response, by validating them on the same splits."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._families.censoring import TIMED, time_label
from .._input.dataset import Dataset
from .._regression.assessment import checked_times
from .._regression.result import Result
from .validate import Validated


def require_same_rows(datasets: Mapping[Any, Dataset]) -> None:
    (first_name, first), *others = ((name, dataset.tables()[0]) for name, dataset in datasets.items())
    for name, other in others:
        names, a, b = f"{first_name!r} and {name!r}", first.sample, other.sample
        if a.n != b.n or not _have_same_labels(first, other):
            counts = f"{a.n:,} and {b.n:,}" if a.n != b.n else f"{a.n:,} each"
            raise ValueError(
                f"{names} were fitted to different rows ({counts}), so their errors cannot be compared. Fit "
                "them to the same table, and drop its incomplete rows first or pass missing='impute'."
            )
        outcomes: list[Any] = [(_outcomes(first), _outcomes(other)), (a.norm_weights, b.norm_weights)]
        if a.survival and b.survival:
            outcomes += [(a.survival.stop, b.survival.stop), (a.survival.start, b.survival.start)]
        if bool(a.survival) != bool(b.survival) or not all(np.array_equal(*pair) for pair in outcomes):
            raise ValueError(
                f"{names} have different responses or weights, so their errors cannot be compared. Give them "
                "the same ones, on the same scale and with the rows in the same order."
            )


def _outcomes(dataset: Dataset) -> NDArray[Any]:
    """Of several classes it is the labels, which an ordinal model and a multinomial one code differently."""
    y, classes = dataset.sample.y, dataset.response.classes or ()
    if len(classes) > 2 and y.ndim == 1:
        return np.array(classes, dtype=str)[y.astype(np.intp)]
    if len(classes) > 2 and (y.max(axis=1) == 1).all():
        return np.asarray(np.array(classes, dtype=str)[y.argmax(axis=1)])
    return y


def _have_same_labels(first: Dataset, other: Dataset) -> bool:
    """Rows that were numbered afresh, or that have no labels, can be told only by their responses."""
    labels = [one.index[one.positions[one.counted]] for one in (first, other) if one.index is not None]
    if len(labels) < 2 or any(one.equals(pd.RangeIndex(len(one))) or one.nlevels > 1 for one in labels):
        return True
    return labels[0].equals(labels[1])


def common_measure(results: list[Result], datasets: list[Dataset], given: object, times: object) -> str:
    """The name of one that means the same for all the fits."""
    families, given = [result.model.family for result in results], _at_time(given, checked_times(times))
    is_of_classes = all(family.response_kind in ("classes", "ordered") for family in families)
    is_one_loss = is_of_classes or len({(family.name, family.setting) for family in families}) == 1
    has_same_strata = len({tuple(one.strata or ()) for one in datasets}) == 1
    if given is None:
        given = "deviance" if is_one_loss or "mse" not in families[0].measures else "mse"
    measure, *_ = [family.measure(given, to_choose=False) for family in families]  # each must have it
    if measure.name == "deviance" and not is_one_loss:
        raise ValueError(
            "These fits differ in their loss, and so in their deviance; compare them by 'mse' or 'mae'."
        )
    if measure.time is None and not has_same_strata:
        raise ValueError(
            f"These fits differ in their strata, and so in what their {measure.title} means. Compare them at "
            "a time, as in measure='brier(365)'."
        )
    return measure.name


def _at_time(given: object, times: list[float]) -> object:
    """The measure's name with the time in it, if one was given."""
    if not times:
        return given
    if len(times) > 1:
        raise ValueError(f"A comparison has one measure, so give one time; got {len(times)}.")
    name, suffix = "brier" if given is None else str(given).lower(), f"({time_label(times[0])})"
    if name.removesuffix(suffix) not in TIMED:
        raise ValueError(
            f"times does not apply to measure={given!r}, only to 'brier' and 'auc'; leave it out."
        )
    return name.removesuffix(suffix) + suffix


def on_common_rows(validated: Mapping[Any, Validated]) -> dict[Any, Validated]:
    """Without any held-out row that some fit could not predict, so that all are scored on the same ones."""
    by_repeat = zip(*(one.repeats for one in validated.values()), strict=True)
    common = [np.logical_and.reduce([rows.is_predicted() for rows in repeat]) for repeat in by_repeat]
    if not all(kept.any() for kept in common):
        raise ValueError("No held-out row can be predicted by all the fits; use other folds.")
    return {
        name: replace(one, repeats=[rows.only(kept) for rows, kept in zip(one.repeats, common, strict=True)])
        for name, one in validated.items()
    }


def compared(validated: Mapping[Any, Validated], name: str) -> pd.DataFrame:
    """A row for each fit. The standard error of a difference pairs the rows."""
    measures = [one.result.model.family.measure(name, to_choose=False) for one in validated.values()]
    if any(measure.by_row is None for measure in measures):  # errors can be paired only if found alike
        measures = [replace(measure, by_row=None) for measure in measures]
    estimates = [one.estimate(measure) for one, measure in zip(validated.values(), measures, strict=True)]
    values = np.array([estimate.value for estimate in estimates])
    if np.isnan(values).all():
        raise ValueError(
            f"The held-out rows leave the {measures[0].title} undefined; use another measure, or fewer folds."
        )
    best = estimates[int(np.nanargmin(measures[0].shortfall(values)))]
    columns = {
        "held_out": values,
        "se": [estimate.se for estimate in estimates],
        "difference": values - best.value,
        "difference_se": [np.linalg.norm(estimate.replicates - best.replicates) for estimate in estimates],
        "n_selected": [len(one.result.selected_names()) for one in validated.values()],
    }
    return pd.DataFrame(columns, pd.Index(list(validated), name="fit", tupleize_cols=False))
