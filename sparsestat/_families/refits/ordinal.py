"""statsmodels' proportional odds model, with weights and exact derivatives."""

from typing import Any

import numpy as np
from scipy import special
from statsmodels.miscmodels.ordinal_model import OrderedModel

from ..._base.types import Floats


class ProportionalOdds(OrderedModel):  # type: ignore[misc]
    """Its own derivatives are numerical, and fail on columns of very different scales.

    After the slopes, its parameters are the first threshold and the logs of the gaps between the others.
    """

    def __init__(self, endog: Any, exog: Any, offset: Floats | None, weights: Floats | None) -> None:
        super().__init__(endog, exog, offset=offset, distr="logit")
        self.weights = np.ones(len(self.endog)) if weights is None else weights

    def loglikeobs(self, params: Floats) -> Floats:
        return np.asarray(self.weights * super().loglikeobs(params))

    def null_likelihood(self) -> float:
        totals = np.bincount(self.endog, self.weights)
        return float(special.xlogy(totals, totals / totals.sum()).sum())

    def _sides(self, params: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Each row's upper and lower threshold less eta, and their derivatives in the parameters."""
        cuts, k = self.transform_threshold_params(params), self.exog.shape[1]
        eta = self.exog @ params[:k] + (0 if self.offset is None else self.offset)
        moves = np.tril(np.tile(np.append(1, np.exp(params[k + 1 :])), (len(params) - k, 1)))
        moves = np.pad(moves, ((1, 1), (0, 0)))
        upper, lower = (np.hstack([-self.exog, moves[self.endog + side]]) for side in (1, 0))
        return cuts[self.endog + 1] - eta, cuts[self.endog] - eta, upper, lower

    def score_obs(self, params: Floats) -> Floats:
        above, below, upper, lower = self._sides(params)
        spread = 1 / np.expm1(above - below)
        by_upper, by_lower = special.expit(-above) + spread, special.expit(below) + spread
        return np.asarray(self.weights[:, None] * (by_upper[:, None] * upper - by_lower[:, None] * lower))

    def score(self, params: Floats) -> Floats:
        return np.asarray(self.score_obs(params).sum(axis=0))

    def hessian(self, params: Floats) -> Floats:
        """Without the term in the score that the logs bring, which is zero at the maximum."""
        above, below, upper, lower = self._sides(params)
        spread = 1 / np.expm1(above - below)
        parts = (
            (special.expit(above) * special.expit(-above), upper),
            (special.expit(below) * special.expit(-below), lower),
            (spread * (1 + spread), upper - lower),
        )
        return np.asarray(-sum((rows.T * (self.weights * bend)) @ rows for bend, rows in parts))
