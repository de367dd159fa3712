"""The multinomial family, whose y has an indicator for each class."""

from typing import Any

import numpy as np
from scipy import special

from .._base.types import Floats
from .._core.losses.base import Loss
from .._core.losses.multi_output import MultinomialLoss
from .._design.sample import Sample
from .base import Setup, Wording, rounding
from .glm import ClassLikelihood
from .measures import Measure, by_name, misclassification
from .parts import Refit, RefitData, Separation


class Multinomial(ClassLikelihood):
    wording = Wording(
        "multinomial regression",
        scarce="rows of the rarest class",
        criterion_note=" Each counts once for every class but one.",
    )
    response_kind = "classes"
    has_outputs_by_class = True
    takes_bounds = False
    separation = Separation("the classes")

    @property
    def refit(self) -> Refit:
        return Refit("MNLogit", _refit, takes_weights=False)

    @property
    def measures(self) -> dict[str, Measure]:
        return super().measures | by_name(
            self._deviance_measure(_row_deviances), misclassification(_mistakes)
        )

    def loss(self, sample: Sample) -> Loss:
        return MultinomialLoss(self.strata(sample.y), sample.norm_weights, sample.y.shape[1])

    def setup(self, sample: Sample, intercept: bool, has_blocks: bool) -> Setup:
        y_offset = np.log(sample.norm_weights @ sample.y) * intercept
        y_offset -= y_offset.mean()
        return Setup(self.loss(sample), np.repeat(y_offset, sample.n), y_offset, sample.y, rounding(1, 0))

    def mean(self, eta: Floats) -> Floats:
        return special.softmax(eta, axis=-1)

    def curvature(self, sample: Sample) -> float:
        means = sample.norm_weights @ sample.y
        return float(np.mean(means * (1 - means)))

    def strata(self, y: Floats) -> Floats:
        return np.asarray(np.argmax(y, axis=1), dtype=float)

    def rarest(self, y: Floats) -> int:
        return int(y.sum(axis=0).min())

    def deviance_residuals(self, sample: Sample, eta: Floats) -> Floats:
        """They have no sign, since the classes have no order."""
        return sample.times_root_weights(np.sqrt(_row_deviances(sample, eta[:, None])[:, 0]))


def _row_deviances(test: Sample, eta: Floats) -> Floats:
    return np.asarray(-2 * (special.log_softmax(eta, axis=-1) * test.y[:, None]).sum(axis=-1))


def _mistakes(test: Sample, eta: Floats) -> Floats:
    return np.asarray(eta.argmax(axis=2) != test.y.argmax(axis=1)[:, None], dtype=float)


def _refit(data: RefitData) -> Any:
    from statsmodels.discrete.discrete_model import MNLogit

    return MNLogit(data.y, data.X).fit(disp=False, **data.covariance_options)
