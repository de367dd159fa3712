"""The tables of `Fit.infer`. Each has in ``attrs["note"]`` what its numbers assume."""

from typing import Any

import numpy as np
import pandas as pd

from .._base.job import Job
from .._base.messages import counted, warn
from .._base.types import Floats
from .._input.dataset import Dataset
from .._model.path import Path
from .._regression.expansions import as_solved, recalled
from .._regression.result import Result
from . import multiplicity
from .debiased_tables import by_term, by_variable
from .halves import Selector
from .mfdr import MarginalNull, local_rates
from .notes import assumed_noise, interval_notes
from .request import InferenceRequest
from .selected import for_selection, selection_counts
from .splitting import Splits
from .stability import stability

_THRESHOLD = 0.9  # the frequency whose bound the note quotes

_Table = tuple[dict[str, Floats], dict[str, Any]]


def infer(request: InferenceRequest, dataset: Dataset, result: Result, job: Job) -> pd.DataFrame:
    encoder = result.data.encoder
    if encoder.filled():
        warn(
            "Gaps were filled with single values, which biases the coefficients of correlated predictors and "
            "makes the intervals too narrow. For inference, make several imputations and fit them together, "
            "as in fit(formula, [d1, d2, ...])."
        )
    if request.by_term:
        return by_term(request, dataset, result, job)
    make = {"debiased": by_variable, "split": _split, "stability": _stability, "mfdr": _mfdr}[request.method]
    columns, attrs = make(request, dataset, result, job)
    table = pd.DataFrame(columns, pd.Index(encoder.names_of(request.columns), name="variable"))
    table.attrs.update(method=request.method, level=request.level, **attrs)
    return for_selection(table, result) if request.selected else table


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
    (values, errors), (lower, upper) = splits.medians(), splits.intervals(request.level)

    def column(found: Floats, if_never_selected: float) -> Floats:
        return _everywhere(found, splits.columns, if_never_selected, result.p)[request.columns]

    columns = {
        "estimate": column(values, np.nan),
        "se": column(errors, np.nan),
        "lower": column(lower, -np.inf),
        "upper": column(upper, np.inf),
        "p_value": column(np.minimum(p_values, 1), 1.0),
        "p_adjusted": column(np.minimum(np.maximum(adjusted, p_values), 1), 1.0),
    }
    controlled = {
        "holm": "controls the family-wise error",
        "bh": "controls the false discovery rate",
        None: "is not adjusted",
    }
    note = (
        f"intervals and p-values combine {request.resamples:,} random splits of "
        f"the rows, and assume that half of them are enough to select every true effect, and "
        f"{assumed_noise(request, result)}; p_adjusted {controlled[request.adjust]}."
    )
    # The splits are not kept, so the intervals that a summary would show are worked out now.
    k, p = selection_counts(result)
    level = multiplicity.selection_level(request.level, k, p)
    names, ends = result.data.encoder.names_of(splits.columns), np.column_stack(splits.intervals(level))
    widened = {"k": k, "p": p, "ends": dict(zip(names, ends.tolist(), strict=True))}
    return columns, interval_notes(note, request, result) | {"widened": widened}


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
    attrs = {"note": note, "mean_size": found.mean_size, "threshold": _THRESHOLD, "expected_false": bound}
    return columns, attrs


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
