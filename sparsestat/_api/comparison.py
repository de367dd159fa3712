"""`sparsestat.compare`, and the `sparsestat.Comparison` that it returns."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._base.hints import with_hints
from .._families.measures import Measure
from .._report.summary import Summary
from .._report.validation_summary import summarize_comparison
from .._tuning.folds import DEFAULT_FOLDS
from .._validation.comparison import common_measure, compared, on_common_rows, require_same_rows
from .._validation.validate import Validated, make_splits, validate
from .fit_inference import job_like
from .fit_object import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Comparison:
    """How well several fits predict the same held-out rows. `sparsestat.compare` makes one.

    Attributes
    ----------
    scores : DataFrame
        A row for each fit, with the measure as ``held_out`` and its standard error ``se``. ``difference`` is
        that value less the best one, and ``difference_se`` is its paired standard error. ``n_selected``
        counts the variables of the fit to all the rows.
    measure : str
        The name of the measure.

    Examples
    --------
    >>> import sparsestat as ss
    >>> fit = ss.fit("progression ~ .", ss.datasets.load("diabetes"))
    >>> ss.compare({"all": fit, "age": fit.update(". ~ age")}, folds=5).scores["held_out"].idxmin()
    'all'
    """

    __module__ = "sparsestat"

    def __init__(self, validated: Mapping[Any, Validated], measure: str) -> None:
        self._validated, self.measure, self.scores = validated, measure, compared(validated, measure)

    def __repr__(self) -> str:
        return f"<Comparison by {self._measure.title}>\n{self.scores.to_string(float_format='{:.4g}'.format)}"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    @property
    def _measure(self) -> Measure:
        return next(iter(self._validated.values())).result.model.family.measure(self.measure, to_choose=False)

    def summary(self) -> Summary:
        """The scores, and whether their differences are within noise."""
        return summarize_comparison(self._validated, self.scores, self._measure)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each fit's score and the uncertainty of its difference from the best. It returns the axes."""
        from .._report.validation_plots import comparison

        return comparison(self.scores, self._measure, ax)


@with_hints
def compare(
    fits: Mapping[Any, Fit],
    folds: Any = DEFAULT_FOLDS,
    *,
    measure: str | None = None,
    repeats: int = 1,
    times: ArrayLike | None = None,
    n_jobs: int | None = None,
    executor: Executor | None = None,
) -> Comparison:
    """Validate several fits of one response on the same splits, and compare them.

    Each is validated as by `Fit.validate`. They may differ in method, options or formula, but must have been
    fitted to the same rows. A held-out row that some fit cannot predict is left out for all of them.

    Parameters
    ----------
    fits : dict of Fit
        By name. The first one's seed draws the splits.
    folds, repeats, n_jobs, executor
        As for `Fit.validate`.
    measure : str, optional
        Any row of `Validation.scores`, such as ``"auc"`` or ``"brier(365)"``. By default it is the deviance,
        or ``"mse"`` if the fits differ in their loss.
    times : number, optional
        For Cox models, the time of ``"brier"``, which is then the default, or of ``"auc"``.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import sparsestat as ss
    >>> diabetes = ss.datasets.load("diabetes")
    >>> fits = {"all": ss.fit("progression ~ .", diabetes), "bmi": ss.fit("progression ~ bmi", diabetes)}
    >>> ss.compare(fits, measure="r2").scores["held_out"].round(2).to_dict()
    {'all': 0.49, 'bmi': 0.34}
    """
    if not (
        isinstance(fits, Mapping) and len(fits) > 1 and all(isinstance(one, Fit) for one in fits.values())
    ):
        raise TypeError("compare() takes a dict of two or more fits by name, as in {'lasso': a, 'mcp': b}.")
    results = {name: one._result for name, one in fits.items()}
    first = next(iter(results.values()))
    with job_like(first, "A comparison", n_jobs, executor).running() as job:
        datasets = {name: result.recall("A comparison") for name, result in results.items()}
        require_same_rows(datasets)
        name_of_measure = common_measure(list(results.values()), list(datasets.values()), measure, times)
        splits = make_splits(folds, repeats, list(datasets.values()), first)
        job.expect(len(fits) * splits.n_parts)
        validated = {name: validate(results[name], datasets[name], splits, job) for name in fits}
        return Comparison(on_common_rows(validated), name_of_measure)
