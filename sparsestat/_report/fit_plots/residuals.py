"""The chosen model's residuals, in the form that suits its family."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..._base.types import Floats
from ..._design.sample import Sample
from ..._regression.result import Result
from ..bins import equal_bins, split_at_half
from ..drawing import AS_TEXT, COLOURS, axes, label, legend_below, plain_log_axis

_MOST_BINS = 40


def residuals(
    result: Result, sample: Sample, eta: Floats, fitted: Floats, dispersion: float, ax: Axes | None
) -> Axes:
    ax, family, data = axes(ax), result.model.family, result.data
    ax.axhline(0, color="0.4", linewidth=0.8)
    ax.set_xlabel(
        f"Fitted {label(data.response_name)}" if data.classes is None else "Fitted probability", **AS_TEXT
    )
    if family.baseline:
        ax.set_xlabel("Relative risk")
    if family.is_non_negative or family.baseline:
        plain_log_axis(ax, "x")
    if family.is_discrete(sample):
        variances = dispersion * family.variance_of_residuals(sample, eta)
        _binned(sample, fitted, family.residuals(sample, eta), variances, ax)
        observed = "martingale residual" if family.baseline else "of observed less fitted"
        ax.set_ylabel(f"Mean {observed}")
    elif data.response_labels:
        _by_response(sample, fitted, data.response_labels, ax)
    else:
        own = family.residuals if family.has_dispersion else family.deviance_residuals
        _scattered(sample, fitted, own(sample, eta), ax)
        ax.set_ylabel("Residual" if family.has_dispersion else "Deviance residual")
    return ax


def _points(count: int) -> dict[str, Any]:
    return {
        "s": 14 if count < 2000 else 8,
        "alpha": 0.6 if count < 2000 else 0.45,
        "lw": 0,
        "rasterized": count > 5000,
    }


def _scattered(sample: Sample, fitted: Floats, residual: Floats, ax: Axes) -> None:
    ax.scatter(fitted, residual, **_points(len(fitted)))
    bins = equal_bins(fitted, sample.weights, min(round(len(fitted) ** (1 / 3)), _MOST_BINS))
    totals = np.bincount(bins, sample.weights)
    means = (np.bincount(bins, sample.weights * values) / totals for values in (fitted, residual))
    ax.plot(*means, color="C1", label="Local mean")
    legend_below(ax)


def _by_response(sample: Sample, fitted: Floats, names: list[str], ax: Axes) -> None:
    """Each may have its own units."""
    y = sample.y
    spread = np.where(y.std(axis=0) > 0, y.std(axis=0), 1)
    across, up = (fitted - y.mean(axis=0)) / spread, (y - fitted) / spread
    for k, name in enumerate(names):
        ax.scatter(across[:, k], up[:, k], label=label(name) if k < COLOURS else None, **_points(y.size))
    ax.set_xlabel("Fitted value of the standardised response")
    ax.set_ylabel("Residual of the standardised response")
    legend_below(ax)


def _binned(sample: Sample, fitted: Floats, residual: Floats, variances: Floats, ax: Axes) -> None:
    """Means over rows of similar fit (Gelman and Hill 2007). With classes, each row counts once for each."""
    weights = np.repeat(sample.weight_scale * sample.weights, fitted[0].size)
    # Most classes of most rows are all but impossible, so their bins share out the information instead.
    shares = weights * variances.ravel() + 1e-300 if fitted.ndim > 1 else weights
    bins = equal_bins(fitted.ravel(), shares, int(np.clip(np.sqrt(sample.n), 2, _MOST_BINS)))
    if fitted.ndim > 1:
        bins = split_at_half(bins, fitted.ravel())
    totals = np.bincount(bins, weights)
    across, up, variance = (
        np.bincount(bins, weights * v.ravel()) / totals for v in (fitted, residual, variances)
    )
    reach = 2 * np.sqrt(np.maximum(variance, 0) / totals)
    ax.plot(across, up, "o", markersize=5, label="A bin of rows with similar fits")
    ax.fill_between(across, -reach, reach, color="0.88", label="± 2 SE, if the model is right")
    legend_below(ax, "Shrinkage by itself makes the points rise from left to right.")
