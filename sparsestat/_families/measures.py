"""The ways to score a model on rows that it has not seen."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from .._base.types import Floats, Indices
from .._core.losses.base import Loss
from .._design.sample import Sample

# Takes rows and their eta, which is indexed by row and point, and then by output if there are several.
Score = Callable[[Sample, Floats], Floats]


class OfLoss(NamedTuple):
    """How a measure follows from a loss of the core, so that the path's loop can score held-out rows.

    If the measure has a `beside`, it is what those rows add to that loss of the training rows.
    """

    loss: Callable[[Sample], Loss]
    values: Callable[[Floats], Floats]


@dataclass(frozen=True)
class Measure:
    """A family lists its own. `values` gives the measure at each point."""

    name: str
    title: str
    values: Score
    by_row: Score | None = None  # what `values` averages, if it is a mean over the rows
    # Scores the rows that follow so many training rows, if held-out rows cannot be scored by themselves.
    beside: Callable[[Sample, int, Floats], Floats] | None = None
    obstacle: Callable[[Sample], str | None] | None = None  # names what some rows lack to be scored
    of_loss: OfLoss | None = None
    larger_is_better: bool = False
    is_smooth: bool = True  # a count of mistakes is too jagged to tell when it has turned
    chooses: bool = True  # whether cross-validation may choose a model by it
    ideal: float | None = None  # the best value, if that is neither the least nor the largest
    needs_variables: bool = False  # whether an empty model has none
    time: float | None = None  # if its eta is the log of the cumulative hazard at that time
    # How the held-out rows of several fits are scored: together, each part by itself, or by `beside`.
    over_parts: Literal["pooled", "averaged", "summed"] = "pooled"

    @classmethod
    def mean_of(cls, name: str, title: str, by_row: Score, **traits: Any) -> "Measure":
        return cls(name, title, lambda test, eta: test.norm_weights @ by_row(test, eta), by_row, **traits)

    @classmethod
    def ranking(cls, name: str, title: str, values: Score, **traits: Any) -> "Measure":
        """One that compares rows with each other, which different fits would put on different scales."""
        return cls(
            name, title, values, larger_is_better=True, is_smooth=False, over_parts="averaged", **traits
        )

    @property
    def direction(self) -> str:
        """In which it is better."""
        if self.ideal is not None:
            return f"nearer to {self.ideal:g}"
        return "higher" if self.larger_is_better else "lower"

    def shortfall(self, values: Floats) -> Floats:
        """It is least for the best of them."""
        return self.signed(values) if self.ideal is None else np.abs(values - self.ideal)

    def where_defined(self, test: Sample, eta: Floats) -> Floats:
        """Its values, or NaN if these rows lack what it needs."""
        return np.full(eta.shape[1], np.nan) if self.obstacle_in(test) else self.values(test, eta)

    def signed(self, values: Floats) -> Floats:
        """Turns the values into errors, of which the smallest is best, and errors back into values."""
        return -values if self.larger_is_better else values

    def obstacle_in(self, test: Sample) -> str | None:
        return None if self.obstacle is None else self.obstacle(test)

    def held_out(
        self,
        sample: Sample,
        train: Callable[[], Indices],
        test: Indices,
        predictors: Callable[[Sample], Iterable[Floats]],
    ) -> Floats:
        """A row for each path that was fitted to the rows `train()`, and whose eta `predictors` gives."""
        if self.beside is None:
            rows = sample.take(test).merged()
            return np.array([self.values(rows, eta) for eta in predictors(rows)])
        both = sample.take(np.append(train(), test))
        return np.array([self.beside(both, both.n - len(test), eta) for eta in predictors(both)])

    def rows_of_loss(self, sample: Sample, train: Callable[[], Indices], test: Indices) -> Sample:
        """Those whose loss the path's loop works out."""
        return sample.take(test).merged() if self.beside is None else sample.take(np.union1d(train(), test))

    def from_losses(self, tested: float, losses: Floats, trained: Floats) -> Floats:
        """Of the `rows_of_loss`, of whose weight the test rows have that share, and of the training rows."""
        assert self.of_loss is not None
        values = self.of_loss.values(losses)
        return values if self.beside is None else added_by(tested, values, self.of_loss.values(trained))


def added_by(share: float, whole: Floats, rest: Floats) -> Floats:
    """The mean over some rows with that share of the weight, from those over all rows and over the others."""
    rest = np.where(np.isinf(rest), 0, rest)  # the whole is then infinite too
    return np.asarray((whole - rest * (1 - share)) / share)


def by_name(*measures: Measure) -> dict[str, Measure]:
    return {measure.name: measure for measure in measures}


def summed_over_outputs(errors: Floats) -> Floats:
    return np.asarray(errors.sum(axis=2) if errors.ndim == 3 else errors)


def errors_of_the_mean(mean: Callable[[Floats], Floats]) -> tuple[Measure, Measure]:
    """The squared one and the absolute one."""

    def absolute(test: Sample, eta: Floats) -> Floats:
        return summed_over_outputs(np.abs(test.y[:, None] - mean(eta)))

    def squared(test: Sample, eta: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return summed_over_outputs((test.y[:, None] - mean(eta)) ** 2)

    mse = Measure.mean_of("mse", "mean squared error", squared)
    return mse, Measure.mean_of("mae", "mean absolute error", absolute)


def _r_squared(test: Sample, eta: Floats) -> Floats:
    """Against the rows' own mean, and averaged over any responses."""
    y, weights = test.y.reshape(test.n, 1, -1), test.norm_weights
    errors = np.tensordot(weights, (y - eta.reshape(test.n, eta.shape[1], -1)) ** 2, 1)
    variances = np.tensordot(weights, (y - np.tensordot(weights, y, 1)) ** 2, 1)
    return np.asarray(1 - (errors / np.where(np.ptp(y, axis=0) > 0, variances, np.nan)).mean(axis=1))


R_SQUARED = Measure("r2", "R-squared", _r_squared, larger_is_better=True, chooses=False)


def area_under_roc(eta: Floats, events: Floats, others: Floats) -> float:
    """The chance that an event ranks above a non-event, with a tie counting half. Each row weighs as both."""
    ranks = np.unique(eta, return_inverse=True)[1]
    events_at, others_at = np.bincount(ranks, events), np.bincount(ranks, others)
    return float(events_at @ (np.cumsum(others_at) - others_at / 2) / (events.sum() * others.sum()))


def likeliest(chances: Floats) -> Indices:
    """The position of the likeliest class, by row and point. For two classes, the chance is the second's."""
    return np.asarray(chances.argmax(axis=2) if chances.ndim == 3 else chances > 0.5, dtype=np.intp)


def misclassification(by_row: Score) -> Measure:
    return Measure.mean_of("class", "misclassification rate", by_row, is_smooth=False)
