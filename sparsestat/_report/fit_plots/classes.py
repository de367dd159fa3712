"""How well a model ranks rows that it has not seen, and whether its probabilities are true."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from ..._base.types import Floats, Indices
from ..._design.sample import Sample
from ..._families.baseline import Baseline
from ..._families.censoring import risk, status_at, time_label
from ..._regression.result import Result
from ..bins import equal_bins, split_at_half
from ..drawing import AS_TEXT, COLOURS, axes, label, legend_beside

_MOST_BINS, _ROWS_PER_BIN = 10, 15
_Z = 1.96


@dataclass(frozen=True)
class Predictions:
    """With a column for each class, or one for the event."""

    names: list[str]
    chances: Floats
    y: Floats  # indicators, or proportions
    weights: Floats
    source: str

    @property
    def ranks(self) -> Floats:
        """They are in the order of the chances."""
        return self.chances

    def observed(self, k: int, bins: Indices) -> tuple[Floats, Floats, Floats]:
        """In each bin, the mean chance of a class, its share, and the observations behind that."""
        totals = np.bincount(bins, self.weights).astype(float)
        predicted, shares = (
            np.bincount(bins, self.weights * v[:, k]) / totals for v in (self.chances, self.y)
        )
        return predicted, shares, totals


@dataclass(frozen=True)
class _OfSurvival(Predictions):
    """Of an event by some time. The weights make up for the rows that were censored before it."""

    sample: Sample
    time: float
    log_hazards: Floats

    @property
    def ranks(self) -> Floats:
        return self.log_hazards

    def observed(self, k: int, bins: Indices) -> tuple[Floats, Floats, Floats]:
        """With censoring estimated in each bin, the share is one less the bin's Kaplan-Meier curve."""
        found = []
        for at in (np.flatnonzero(bins == number) for number in range(bins.max() + 1)):
            rows = self.sample.take(at)
            y, weights = status_at(self.time, rows)
            counts = _counts(rows)
            share = weights @ y / rows.weights.sum()
            worth = weights.sum() ** 2 / (weights**2 / counts).sum() if weights.any() else np.nan  # Kish's
            found.append((rows.norm_weights @ self.chances[at, k], share if weights.any() else np.nan, worth))
        predicted, shares, totals = np.transpose(found)
        return predicted, shares, totals


def _counts(sample: Sample) -> Floats:
    return sample.weight_scale * sample.weights / sample.n_tables


def predictions(result: Result, sample: Sample, eta: Floats, source: str, time: float | None) -> Predictions:
    """`eta` is by row and point. With a `time`, it is the log of the cumulative hazard then."""
    if time is not None:
        y, weights = status_at(time, sample)
        if not weights @ (1 - y) > 0:
            raise ValueError(f"No row was followed beyond time {time_label(time)}; give an earlier time.")
        names, weights = (
            [f"Event by time {time_label(time)}"],
            weights * sample.weight_scale / sample.n_tables,
        )
        return _OfSurvival(names, risk(eta), y[:, None], weights, source, sample, time, eta)
    family, classes = result.model.family, result.data.classes or ()
    chances, y = family.mean(eta[:, 0]).reshape(sample.n, -1), sample.y.reshape(sample.n, -1)
    if family.thresholds:
        y = (y == np.arange(chances.shape[1])).astype(float)
    names = [label(str(name), 24) for name in classes]
    if y.shape[1] == 1:
        is_word = isinstance(classes[1], str)
        names = [names[1] if is_word else f"{label(result.data.response_name, 24)} = {names[1]}"]
    return Predictions(names, chances, y, _counts(sample), source)


def plotted_time(result: Result, kind: str, time: float | None, baseline: Baseline | None) -> float | None:
    """For a Cox model it is by default the middle one of the event times, to two digits."""
    family = result.model.family
    if time is not None:
        family.measures_at(time)
        return time
    if baseline is not None:
        middle = np.median(baseline.times)
        return float(f"{middle:.2g}") if np.ptp(baseline.times) > abs(middle) / 2 else float(middle)
    if result.data.classes is None:
        raise ValueError(
            f"plot({kind!r}) needs a model of classes or of survival, such as family='binomial'."
        )
    return None


def _shown(found: Predictions) -> Iterator[int]:
    """The commonest classes."""
    counts = found.weights @ found.y
    for k in np.sort(np.argsort(-counts, kind="stable")[:COLOURS]):
        if counts[k] > 0 and found.weights @ (1 - found.y[:, k]) > 0:
            yield k


def _square(found: Predictions, ax: Axes | None) -> Axes:
    if next(_shown(found), None) is None:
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


def roc(curves: list[Predictions], ax: Axes | None, pooled: Predictions | None = None) -> Axes:
    """Of several fits it is the mean of their curves, if any has both outcomes, and else the `pooled` one."""
    whole = pooled or curves[0]
    ax = _square(whole, ax)
    for k in _shown(whole):
        usable = [one for one in curves if one.weights @ one.y[:, k] > 0 < one.weights @ (1 - one.y[:, k])]
        false, true = _mean_curve([_curve(one, k) for one in usable or [whole]])
        area = np.diff(false) @ (true[1:] + true[:-1]) / 2
        ax.plot(false, true, label=f"{whole.names[k]}: AUC {area:.3f}")
    ax.set_xlabel("False positive rate (1 - specificity)")
    ax.set_ylabel("True positive rate (sensitivity)")
    legend_beside(ax, within="lower right")
    return ax


def _curve(found: Predictions, k: int) -> tuple[Floats, Floats]:
    ranks, y = np.unique(-found.ranks[:, k], return_inverse=True)[1], found.y[:, k]
    false, true = (np.append(0, np.cumsum(np.bincount(ranks, found.weights * v))) for v in (1 - y, y))
    return false / false[-1], true / true[-1]


def _mean_curve(curves: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """The mean height, just before and just after each corner. Its area is the mean of theirs."""
    if len(curves) == 1:
        return curves[0]
    corners = np.unique(np.concatenate([false for false, _ in curves]))
    sides = np.add.outer(corners, [-1e-12, 1e-12]).ravel()
    return np.repeat(corners, 2), np.mean([np.interp(sides, *curve) for curve in curves], axis=0)


def calibration(found: Predictions, ax: Axes | None) -> Axes:
    ax, weights, top = _square(found, ax), found.weights, 0.0
    for k in _shown(found):
        chances, y = found.chances[:, k], found.y[:, k]
        # Rows that are all but certain would otherwise take most of the bins.
        shares = weights * (np.sqrt(chances * (1 - chances)) + 1e-3)
        count = np.clip(min(weights @ y, weights @ (1 - y)) // _ROWS_PER_BIN, 3, _MOST_BINS)
        bins = equal_bins(chances, shares, int(count))
        if found.y.shape[1] > 1:
            bins = split_at_half(bins, chances)
        predicted, observed, totals = found.observed(k, bins)
        (line,) = ax.plot(predicted, observed, marker="o", markersize=4, linewidth=1, label=found.names[k])
        low, high = _wilson(observed, totals)
        alpha = 0.8 if found.y.shape[1] == 1 else 0.3
        ax.vlines(predicted, low, high, color=line.get_color(), linewidth=1, alpha=alpha)
        top = max(top, predicted.max(), np.nanmax(high))
    limits = -0.03 * top, 1.03 * top  # a rare event has only small probabilities
    ax.set(xlim=limits, ylim=limits, xlabel="Predicted probability")
    ax.set_ylabel("Observed share, with its 95% interval", **AS_TEXT)
    legend_beside(ax)
    return ax


def _wilson(share: Floats, n: Floats) -> tuple[Floats, Floats]:
    centre, scale = share + _Z**2 / (2 * n), 1 + _Z**2 / n
    reach = _Z * np.sqrt(np.maximum(share * (1 - share), 0) / n + _Z**2 / (4 * n**2))
    return (centre - reach) / scale, (centre + reach) / scale
