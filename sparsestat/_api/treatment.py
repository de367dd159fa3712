"""`sparsestat.treatment_effect`, and the `sparsestat.TreatmentEffect` that it returns."""

from __future__ import annotations

import sys
from collections import ChainMap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._base.hints import refuse_unknown
from .._inference.treatment import Treated, estimate_effect
from .._report.summary import Summary
from .._report.treatment_report import plot_treatment, summarize_treatment

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class TreatmentEffect:
    """A treatment's effect, with the controls that were chosen. `sparsestat.treatment_effect` makes one.

    Attributes
    ----------
    table : DataFrame
        A row for each of the treatment's columns, with ``estimate``, ``se``, ``lower``, ``upper``,
        ``p_value``, and ``p_adjusted`` by Holm's method.
    controls : DataFrame
        A row for each control that was used. ``outcome`` and ``treatment`` say what it was chosen for, and
        ``kept`` says whether ``keep`` named it.

    Examples
    --------
    >>> import sparsestat as ss
    >>> effect = ss.treatment_effect("progression ~ .", ss.datasets.load("diabetes"), "bmi")
    >>> effect.controls.loc["ltg"].to_dict()
    {'outcome': True, 'treatment': True, 'kept': False}
    """

    __module__ = "sparsestat"

    def __init__(self, treated: Treated) -> None:
        self.table, self.controls = treated.table.copy(), treated.controls.copy()
        self._treated, self._tables = treated, {"double selection": treated.table} | treated.beside

    def __repr__(self) -> str:
        used = f"{len(self.controls):,} of {self._treated.n_candidates:,} controls"
        return f"<TreatmentEffect with {used}>\n{self.table.to_string(float_format='{:.4g}'.format)}"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def summary(self) -> Summary:
        """The estimate beside those with no controls and with all of them, and what it assumes."""
        treated = self._treated
        return summarize_treatment(
            treated.data,
            treated.level,
            self._tables,
            treated.controls,
            treated.n_candidates,
            treated.cautions,
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the estimates of the summary with their intervals. It returns the axes."""
        return plot_treatment(self._treated.data, self._treated.level, self._tables, ax)


def treatment_effect(
    formula: str,
    data: Any,
    treatment: str | Sequence[str],
    *,
    keep: str | Sequence[str] | None = None,
    weights: ArrayLike | str | None = None,
    cluster: ArrayLike | str | None = None,
    level: float = 0.95,
    **unknown: Any,
) -> TreatmentEffect:
    """Estimate a treatment's effect among many controls, by double selection.

    One lasso chooses the controls that predict the outcome, and another those that predict the treatment.
    Each minimises ``RSS / 2n + sum_j lam_j |b_j|``, where ``lam_j`` is set just above the noise in column j's
    score, so nothing is tuned. The effect is then that of least squares with both sets of controls. Its
    standard error is by the jackknife, over any clusters, and allows for unequal variances.

    Parameters
    ----------
    formula : str
        The outcome, the treatment and the candidate controls. It may absorb effects and name clusters, as in
        ``"y ~ d + x1 + x2 | unit + year + cluster(unit)"``.
    data : DataFrame, or the name of a file
        Rows with a missing value are dropped.
    treatment : str or list of str
        One term of the formula or several. A factor has an effect for each level but its reference.
    keep : str or list of str, optional
        The controls that are used whatever the lassos choose.
    weights : vector or column name, optional
        For weighted least squares.
    cluster : vector or column name, optional
        As for `sparsestat.fit`.
    level : float
        Of the intervals.

    Returns
    -------
    TreatmentEffect

    Examples
    --------
    >>> import sparsestat as ss
    >>> effect = ss.treatment_effect("progression ~ .", ss.datasets.load("diabetes"), "bmi", keep="age")
    >>> effect.table["estimate"].round().to_dict()
    {'bmi': 6.0}
    """
    refuse_unknown(unknown, treatment_effect)
    caller = sys._getframe(1)
    scope = ChainMap(caller.f_locals, caller.f_globals)
    return TreatmentEffect(estimate_effect(formula, data, treatment, keep, weights, cluster, level, scope))
