"""How well a classifier ranks rows that it has not seen, and whether its probabilities are true."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ..._base.types import Floats
from ..._regression.result import Result
from ..drawing import AS_TEXT, COLOURS, axes, equal_bins, label, legend_beside, split_at_half

_MOST_BINS, _ROWS_PER_BIN = 10, 15
_Z = 1.96


class Predictions(NamedTuple):
    """With a column for each class, or one for the event."""

    chances: Floats
    y: Floats  # indicators, or proportions
    weights: Floats
    source: str


def _each_class(result: Result, found: Predictions) -> Iterator[tuple[str, Floats, Floats]]:
    """The commonest, each against the rest."""
    classes = result.data.classes or ()
    names, counts = classes[-found.y.shape[1] :], found.weights @ found.y
    for k in np.sort(np.argsort(-counts, kind="stable")[:COLOURS]):
        if counts[k] > 0 and found.weights @ (1 - found.y[:, k]) > 0:
            yield label(str(names[k]), 24), found.chances[:, k], found.y[:, k]


def _square(result: Result, found: Predictions, ax: Axes | None) -> Axes:
    if next(_each_class(result, found), None) is None:
        raise ValueError(
            "These rows are all of one class, so there is nothing to compare; give rows of both."
        )
    ax, title = axes(ax, 5.2), found.source
    if (count := found.y.shape[1]) > 1:
        title += (
            ", each class against the rest"
            if count <= COLOURS
            else f", the commonest {COLOURS} of {count} classes"
        )
    ax.plot([0, 1], [0, 1], color="0.6", linestyle="--", linewidth=0.8)
    ax.set_title(title, fontsize="medium")
    ax.set_box_aspect(1)
    return ax


def roc(result: Result, found: Predictions, ax: Axes | None) -> Axes:
    ax = _square(result, found, ax)
    for name, chances, y in _each_class(result, found):
        ranks = np.unique(-chances, return_inverse=True)[1]
        false, true = (np.append(0, np.cumsum(np.bincount(ranks, found.weights * v))) for v in (1 - y, y))
        false, true = false / false[-1], true / true[-1]
        area = np.diff(false) @ (true[1:] + true[:-1]) / 2
        ax.plot(false, true, label=f"{name}: AUC {area:.3f}")
    ax.set_xlabel("False positive rate (1 - specificity)")
    ax.set_ylabel("True positive rate (sensitivity)")
    legend_beside(ax)
    return ax


def calibration(result: Result, found: Predictions, ax: Axes | None) -> Axes:
    ax, weights, top = _square(result, found, ax), found.weights, 0.0
    for name, chances, y in _each_class(result, found):
        # Rows that are all but certain would otherwise take most of the bins.
        shares = weights * (np.sqrt(chances * (1 - chances)) + 1e-3)
        count = np.clip(min(weights @ y, weights @ (1 - y)) // _ROWS_PER_BIN, 3, _MOST_BINS)
        bins = equal_bins(chances, shares, int(count))
        if found.y.shape[1] > 1:
            bins = split_at_half(bins, chances)
        totals = np.bincount(bins, weights)
        predicted, observed = (np.bincount(bins, weights * values) / totals for values in (chances, y))
        (line,) = ax.plot(predicted, observed, marker="o", markersize=4, linewidth=1, label=name)
        low, high = _wilson(observed, totals.astype(float))
        ax.vlines(
            predicted,
            low,
            high,
            color=line.get_color(),
            linewidth=1,
            alpha=0.8 if found.y.shape[1] == 1 else 0.3,
        )
        top = max(top, predicted.max(), high.max())
    limits = -0.03 * top, 1.03 * top  # a rare event has only small probabilities
    ax.set(xlim=limits, ylim=limits, xlabel="Predicted probability")
    ax.set_ylabel("Observed share, with its 95% interval", **AS_TEXT)
    legend_beside(ax)
    return ax


def _wilson(share: Floats, n: Floats) -> tuple[Floats, Floats]:
    centre, scale = share + _Z**2 / (2 * n), 1 + _Z**2 / n
    reach = _Z * np.sqrt(np.maximum(share * (1 - share), 0) / n + _Z**2 / (4 * n**2))
    return (centre - reach) / scale, (centre + reach) / scale
