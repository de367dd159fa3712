"""The losses that are a norm of the residuals. They have the units of y, so lambda has none."""

import numpy as np
from scipy import special

from .._base.checks import real
from .._base.messages import listing
from .._base.types import Floats, Mask
from .._core.losses.base import Loss
from .._core.losses.glm import GaussianLoss
from .._core.losses.multi_output import MultiResponseLoss
from .._core.losses.robust import NormLoss
from .._core.solvers.scaled_lasso import ScaledLeastSquares
from .._design.sample import Sample
from .base import Family, Predictors, Setup, Wording
from .gaussian import Gaussian, ResidualFamily
from .parts import Inference, Parameter
from .quantile import LeastAbsoluteDeviations

_ZERO_RESIDUAL = 1e-7  # as a share of the null model's; below it the gradient is mostly rounding
_POWER = Parameter(
    "q",
    1.5,
    lambda name, q: real(name, q, lambda q: 1 <= q <= 2, "lie in [1, 2]"),
    "the power of the lq loss",
)


class _Norm(ResidualFamily):
    """(The mean of |r|^q)^(1/q), which has no gradient where the residuals vanish."""

    units = 1

    @property
    def power(self) -> float:
        return self.setting or 2.0

    def _floors(self, setup: Setup, sample: Sample) -> Floats:
        """For each response, the norm below which its residuals count as zero."""
        norms = (np.abs(np.atleast_2d(setup.y)) ** self.power @ sample.norm_weights) ** (1 / self.power)
        return np.asarray(np.maximum(_ZERO_RESIDUAL * norms, 1e-150))

    def setup(self, sample: Sample, intercept: bool, has_blocks: bool) -> Setup:
        setup = super().setup(sample, intercept, has_blocks)
        return setup._replace(zero_loss=float(self._floors(setup, sample).sum()))

    def rounding_at(self, rounding: float, loss: float) -> float:
        return rounding / loss

    def has_vanished(self, scores: Floats, norm_weights: Floats) -> Mask:
        # A norm's gradient has a dual norm of one, except where the norm is smoothed.
        dual = self.power / (self.power - 1)
        by_row = scores.reshape(len(scores), -1, len(norm_weights)) / norm_weights
        return np.asarray((np.abs(by_row) ** dual @ norm_weights < 1 - 1e-3).any(axis=1))

    def deviance(self, loss: Floats) -> Floats:
        return np.asarray(loss**self.power)

    def _deviances_of(self, gaps: Floats) -> Floats:
        return np.asarray(np.abs(gaps) ** self.power)


class Lq(_Norm):
    wording = Wording(
        "Lq regression",
        deviance="mean Lq loss",
        criterion_note=LeastAbsoluteDeviations.wording.criterion_note,
    )
    parameter = _POWER

    def with_setting(self, value: float | None) -> Family:
        """The ends of the range are other kinds of problem."""
        if value == 1:
            return _LqAtOne(self.name, value)
        return _LqAtTwo(self.name, value) if value == 2 else Lq(self.name, value)

    def loss_of_residuals(self, y: Floats, norm_weights: Floats) -> Loss:
        size = float(norm_weights @ np.abs(y) ** self.power) ** (1 / self.power)
        typical = float(np.median(np.abs(y))) or size or 1.0
        return NormLoss(y, norm_weights, self.power, typical, max(_ZERO_RESIDUAL * size, 1e-150))

    def reported_losses(self, losses: Floats, sample: Sample, eta: Predictors) -> Floats:
        return np.asarray(self.measures["deviance"].values(sample, eta()) ** (1 / self.power))

    def variances(self, losses: Floats, sample: Sample, eta: Predictors) -> Floats:
        q = self.power
        normal_moment = 2 ** (q / 2) * special.gamma((q + 1) / 2) / np.sqrt(np.pi)  # the mean of |z|^q
        return np.asarray(losses**2 / normal_moment ** (2 / q))


class SquareRoot(_Norm):
    """The core takes the root of least squares; see `RootObjective`."""

    wording = Gaussian.wording._replace(noun="square-root regression")
    has_pivotal_lambda = takes_responses = True
    has_robust_pilot = False
    solvers = ("auto", "pis2ta")
    default_solver = ScaledLeastSquares
    likelihood, refit = Gaussian.likelihood, Gaussian.refit
    inference = Inference(gradient_scale=lambda loss: loss)

    def loss_of_residuals(self, y: Floats, norm_weights: Floats) -> Loss:
        return GaussianLoss(y, norm_weights)

    def setup(self, sample: Sample, intercept: bool, has_blocks: bool) -> Setup:
        setup = super().setup(sample, intercept, has_blocks)
        if not has_blocks:
            return setup._replace(needs_root=True)
        floors = self._floors(setup, sample)
        return setup._replace(loss=MultiResponseLoss(np.atleast_2d(setup.y), sample.norm_weights, floors))

    def check_responses(self, sample: Sample, intercept: bool, labels: list[str]) -> None:
        gaps = sample.y - sample.offset[:, None]
        is_constant = (gaps == gaps[0] * intercept).all(axis=0)
        if is_constant.any():
            raise ValueError(
                f"The response {listing(np.array(labels)[is_constant].tolist())} is constant, so it has no "
                "noise for family='sqrt' to calibrate; leave it out."
            )

    def residual_freedom(self, n: int, coefficients: float) -> float:
        return n

    def explains_variance(self, width: int) -> bool:
        return width == 1


class _LqAtOne(LeastAbsoluteDeviations):
    parameter = _POWER


class _LqAtTwo(SquareRoot):
    parameter = _POWER
