"""`sparsestat.Validation`, which `Fit.validate` returns."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.job import Job
from .._input.dataset import Dataset
from .._regression import prediction
from .._regression.assessment import checked_times, measures_for, scores, training_rows
from .._regression.result import Result
from .._report.summary import Summary
from .._report.titles import title
from .._report.validation_summary import summarize_validation
from .._validation.validate import Validated, make_splits, validate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Validation:
    """How well a call of `sparsestat.fit` predicts rows that it has not seen. `Fit.validate` makes one.

    Attributes
    ----------
    scores : DataFrame
        A row for each measure. ``training`` is its value on the rows that the model was fitted to,
        ``held_out`` is the validated one, and ``se`` is the standard error of that.
    predictions : Series, DataFrame or array
        Each row's held-out prediction from the first repeat, laid out as `Fit.fitted` is. For a Cox model it
        is the risk relative to the part's training means, so that the parts are on one scale.

    Examples
    --------
    >>> import sparsestat as ss
    >>> checked = ss.fit("progression ~ .", ss.datasets.load("diabetes")).validate(5)
    >>> float(checked.selected["bmi"])
    1.0
    """

    __module__ = "sparsestat"

    def __init__(
        self, validated: Validated, scores: pd.DataFrame, predictions: Any, times: list[float]
    ) -> None:
        self._validated, self._times = validated, times
        self.scores, self.predictions = scores, predictions

    @cached_property
    def selected(self) -> pd.Series[float]:
        """The share of the training parts in which each variable was selected, with the largest first."""
        return self._validated.selected()

    def __repr__(self) -> str:
        table = self.scores.to_string(float_format="{:.4g}".format)
        return f"<Validation: {title(self._validated.result)}>\n{table}"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def summary(self) -> Summary:
        """The scores, with what they say of calibration and of the selection."""
        measures = measures_for(self._validated.result.model.family, self._times)
        return summarize_validation(self._validated, self.scores, measures)

    def plot(self, kind: str = "calibration", ax: Axes | None = None, *, time: float | None = None) -> Axes:
        """Draw on Matplotlib axes, and return them.

        Parameters
        ----------
        kind : {"calibration", "roc", "selected"}
            What was observed against what was predicted; the mean of the parts' ROC curves; or how often each
            variable was selected.
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.
        time : float, optional
            For a Cox model, the first two are of an event by this time. By default it is the first of the
            ``times`` that were scored, or else about the median time of an event.
        """
        from .._report.validation_plots import plot

        return plot(self._validated, kind, time, self._times, ax)


def run_validation(result: Result, folds: Any, repeats: object, times: object, job: Job) -> Validation:
    when, point = checked_times(times), result.chosen.point
    measures = measures_for(result.model.family, when)
    with job.running():
        dataset = result.recall("Validation")
        training = scores(result, point, training_rows(result, dataset), when)
        splits = make_splits(folds, repeats, [dataset], result)
        job.expect(splits.n_parts)
        validated = validate(result, dataset, splits, job)
        estimates = {name: validated.estimate(measure) for name, measure in measures.items()}
    rows = {name: (training[name][0], one.value, one.se) for name, one in estimates.items()}
    table = pd.DataFrame.from_dict(rows, "index", columns=["training", "held_out", "se"])
    return Validation(validated, table.rename_axis("measure"), _predictions(validated, dataset), when)


def _predictions(validated: Validated, dataset: Dataset) -> Any:
    """A row that several parts held out gets the first one's."""
    result, rows = validated.result, validated.repeats[0]
    means = result.model.family.mean(np.concatenate([fit.eta - fit.typical for fit in rows.fitted.values()]))[
        :, 0
    ]
    distinct, first = np.unique(rows.rows, return_index=True)
    values = np.full((dataset.complete.n, *means.shape[1:]), np.nan)
    values[dataset.counted[distinct]] = means[first]
    return prediction.per_row(result.data, dataset, values, "held_out")
