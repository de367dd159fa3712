"""Confirms certificates in NumPy, allowing for what the rounding of the coefficients can explain.

Each function returns a violation and its allowance, both in the units of `tol`.
"""

from types import SimpleNamespace

import numpy as np
from blocks_oracle import BlockOracle, partial_likelihood
from oracle import slope_range
from programmes_oracle import clime_optimum, dantzig_optimum, quantile_optimum, with_ones
from scipy.special import expit, log_ndtr
from sweep_cases import LIKELIHOODS

ROUNDING = 32 * np.finfo(float).eps
FLOOR = 1e-6  # of the largest useful lambda, the certificate's least divisor


def _probit_scores(y, eta):
    log_density = -(eta**2) / 2 - np.log(2 * np.pi) / 2
    return y * np.exp(log_density - log_ndtr(eta)) - (1 - y) * np.exp(log_density - log_ndtr(-eta))


def _cloglog_scores(y, eta):
    rate = np.exp(eta.clip(-700, 700))
    return y * rate / np.expm1(rate) - (1 - y) * rate


_BINARY_SCORES = {
    "logit": lambda y, eta: y - expit(eta),
    "probit": _probit_scores,
    "cloglog": _cloglog_scores,
}


class Judge(BlockOracle):
    def __init__(self, X, y, options):
        kept = options.get("weights", np.ones(len(y))) > 0
        options = options | {name: options[name][kept] for name in ("weights", "offset") if name in options}
        self.options = options | ({"standardize": True} if options["method"] == "subset" else {})
        super().__init__(X[kept], y[kept], **self.options | {"standardize_response": False})
        self.lengths, self.tol = np.sqrt(self.w @ self.Z**2), options.get("tol", 1e-6)
        # What is summed for each column, before centring cancels some of it.
        self.terms = np.abs(self.Z) + np.abs(self.center) / self.scale * (self.lengths > 0)

    def scores(self, eta, tau):
        """`theta` and `thresholds` are set from the fit."""
        y, link, family = self.y, self.options.get("link", "logit"), self.family.removeprefix("quasi")
        if family == "cox":
            start, efron = y[:, 0] if y.shape[1] == 3 else -np.inf, self.options.get("ties") != "breslow"
            return partial_likelihood(y[:, -2], y[:, -1], eta[0], self.w, None, start, efron)[1][None]
        if family == "ordinal":
            cuts, level = np.r_[-np.inf, self.thresholds, np.inf], np.unique(y, return_inverse=True)[1]
            return self.w * (expit(cuts[level] - eta) - expit(eta - cuts[level + 1]))
        with np.errstate(over="ignore", invalid="ignore"):
            if family == "binomial":
                return self.w * _BINARY_SCORES[link](y, eta)
            if family == "negative_binomial":
                mean = np.exp(np.minimum(eta, 700))
                return self.w * (y - mean) / (1 + mean / self.theta)
            if power := {"poisson": 1, "gamma": 2, "tweedie": self.options.get("power", 1.5)}.get(family):
                return self.w * (
                    np.where(y > 0, y * np.exp((1 - power) * eta), 0) - np.exp((2 - power) * eta)
                )
        return super().scores(eta, tau)

    def blur(self, coefs):
        """How far rounding can move each residual."""
        sizes = np.abs(coefs[:, :1]) + np.abs(coefs[:, 1:] * self.scale) @ self.terms.T + np.abs(self.offset)
        if self.family in LIKELIHOODS:
            return ROUNDING * (1 + sizes)
        blur = ROUNDING * (sizes + np.abs(self.y.T))
        if self.q < 1.5:  # the manual says that the loss is a parabola for the smallest residuals
            y = self.y - self.offset
            spread = np.abs(y - self.w @ y * self.intercept)
            blur += 1e-9 * (np.median(spread) or spread.max())
        return blur

    def slack(self, coefs, tau):
        """How far that can move the pull on the intercept, and on each column's block."""
        eta, blur = self.predictors(coefs), self.blur(coefs)
        score, signs = self.scores(eta, tau), np.random.default_rng(0).choice([-1, 1], eta.shape)
        moves = [np.abs(self.scores(eta + way * blur, tau) - score) for way in (1, -1, signs, -signs)]
        moved, summed = np.max(moves, axis=0), ROUNDING * np.abs(score)
        if self.family in ("binomial", "quasibinomial", "multinomial", "cox", "ordinal"):
            moved += 2 * np.finfo(float).eps * self.w  # the oracle takes a probability from one
        return np.append((moved + summed).sum(), self.norms(moved @ np.abs(self.Z) + summed @ self.terms))

    def stationarity(self, fit, lam, coefs, top):
        if self.family in ("sqrt", "lq") and top == 0 and self.fits_exactly(coefs):
            return 0, 0  # the loss has no gradient there, and is at its least
        distances, divisor = self.distances(fit, lam, coefs), max(lam, FLOOR * top or self.negligible())
        needs_none = distances.max() <= self.tol * divisor
        return _worst(distances, 0 * distances if needs_none else self.slack(coefs, fit.tau), divisor)

    def fits_exactly(self, coefs):
        r, y = self.y.T - self.predictors(coefs), self.y.T - self.offset
        return (np.abs(r) <= 1e-7 * np.abs(y).max() + self.blur(coefs)).all()

    def negligible(self):
        """The divisor where nothing can enter: a pull counts from the twelfth digit of its terms."""
        unit = (
            1
            if self.family in ("sqrt", "lq", "multinomial", "cox", "ordinal", "gamma")
            else np.abs([self.y.T - self.offset]).max()
        )
        return 1e-12 * max(unit, self.family.endswith("binomial")) * self.lengths.max(initial=1) / self.tol

    def subset(self, fit, coefs, null):
        pulls = [self.scores(self.predictors(one), fit.tau)[0] @ with_ones(self) for one in (coefs, null)]
        ridge = (1 - fit.alpha) / fit.alpha * fit.curvature * (self.factor > 0)
        pulls[0][1:] -= ridge * self.standardized(coefs)[1][0]
        used = np.append(self.intercept and not self.absorbs_intercept, coefs[0, 1:] != 0)
        largest = np.abs(pulls[1][1:][np.isfinite(self.factor)]).max(initial=0)
        return _worst(np.abs(pulls[0]) * used, self.slack(coefs, fit.tau), max(largest, self.negligible()))

    def _in_units_of_one(self, coefs, factor):
        """The same programme as HiGHS needs it, our solution of it, and the unit of y."""
        live = np.isfinite(factor) & (self.lengths > 0)
        y, (b0, b) = self.y - self.offset, self.standardized(coefs)
        level = np.median(y) * self.intercept
        unit = np.sqrt(self.w @ (y - level) ** 2) or 1
        scaled = SimpleNamespace(
            Z=self.Z[:, live] / self.lengths[live],
            y=(y - level) / unit,
            factor=factor[live] / self.lengths[live],
            offset=0,
            w=self.w,
            intercept=self.intercept,
        )
        return scaled, np.append(b0 - level, (b[0] * self.lengths)[live]) / unit, unit

    def quantile(self, fit, lam, coefs):
        """By how much HiGHS improves the objective, with a concave penalty at its tangent."""
        level, factor = self.options.get("quantile"), fit.penalty_factor.to_numpy()
        above, below = (1, 1) if level is None else (level, 1 - level)
        sizes, barred = fit.curvature * np.abs(self.standardized(coefs)[1][0]), np.isinf(factor)
        slopes = slope_range(self.method, sizes, lam * np.where(barred, 0, factor), fit.gamma)[0]
        scaled, ours, unit = self._in_units_of_one(coefs, np.where(barred, np.inf, slopes))

        def objective(b):
            r = scaled.y - with_ones(scaled) @ b
            return self.w @ np.maximum(above * r, -below * r) + scaled.factor @ np.abs(b[1:])

        theirs = _signed(quantile_optimum(scaled, scaled.factor, above, below), len(ours))
        divisor = max(objective(ours), FLOOR * objective(0 * ours))
        slack = self.w @ self.blur(coefs)[0] / unit + ROUNDING * np.abs(theirs).sum()
        return _worst(objective(ours) - objective(theirs), slack, divisor)

    def dantzig(self, lam, coefs, top):
        calibrated = self.method != "dantzig"
        scaled, ours, unit = self._in_units_of_one(coefs, self.factor)
        common = scaled.factor[scaled.factor > 0].min(initial=np.inf)
        if np.isinf(common):
            common = 1
        scaled.factor = scaled.factor / common
        Z, v = with_ones(scaled), np.append(0, scaled.factor)
        lam, top = np.array([lam, top]) * (common**2 if calibrated else common / unit)
        theirs = _signed(dantzig_optimum(scaled, lam, calibrated), len(ours))
        pulls = np.abs((scaled.y - np.array([ours, theirs, 0 * ours]) @ Z.T) * self.w @ Z)
        paid, slack = np.abs([ours, theirs]) @ v, self.w * self.blur(coefs)[0] / unit @ np.abs(Z)
        deltas = np.max(pulls[:, v > 0] / v[v > 0], axis=1, initial=0)
        bounds = deltas if calibrated else np.full(2, lam)
        divisor = max(bounds[0], FLOOR * (deltas[2] if calibrated else top))
        feasibility = _worst(pulls[0] - bounds[0] * v, slack, divisor * np.maximum(v, 1 / common))
        if (pulls[1] > bounds[1] * v * (1 + 1e-10) + ROUNDING).any():
            return feasibility  # HiGHS owes any gain to its own looser tolerance
        values = deltas[:2] + lam * paid if calibrated else paid
        gap = _worst(values[0] - values[1], slack.max(), max(values[0], divisor if calibrated else FLOOR))
        return max(feasibility, gap, key=lambda pair: pair[0] - pair[1])


def _signed(result, count):
    """Zero if HiGHS fails, which is then no rival."""
    return np.zeros(count) if result.x is None else result.x[:count] - result.x[count : 2 * count]


def _worst(violations, slack, divisor):
    divisor = np.maximum(divisor, 1e-100)
    violations, slack = np.atleast_1d(violations / divisor, slack / divisor)
    k = np.argmax(np.where(violations > slack, 1e100 * (violations - slack), violations))
    return violations[k], slack[k]


def glasso(R, W, lam):
    assert np.linalg.eigvalsh(W)[0] > 0
    gradient, penalty = np.linalg.inv(W) - R, lam * (1 - np.eye(len(R)))
    distance = np.where(W != 0, np.abs(gradient - penalty * np.sign(W)), np.abs(gradient) - penalty)
    return _worst(distance.max(), ROUNDING * np.linalg.cond(W), max(lam, FLOOR))


def nodewise(R, W, lam, rooted):
    """Column j of W has the slopes of node j, over minus its residual variance."""
    B, others = W / np.diagonal(W), ~np.eye(len(R), dtype=bool)
    variance, slack = np.einsum("kj,kj->j", B, R @ B), ROUNDING * np.abs(B).sum(axis=0) ** 2
    assert (np.abs(variance - 1 / np.diagonal(W)) <= slack).all(), "a residual variance is wrong"
    pulls = R @ B / (np.sqrt(variance) if rooted else 1)
    distance = np.where(B != 0, np.abs(pulls + lam * np.sign(B)), np.abs(pulls) - lam) * others
    return _worst(distance.max(axis=0), slack / (variance if rooted else 1), max(lam, FLOOR))


def clime(A, W, lam, calibrated, node):
    target = np.eye(len(A))[node]
    both = np.array([W[:, node], _signed(clime_optimum(A, target, lam, calibrated), len(A))])
    deltas, paid = np.abs(both @ A - target).max(axis=1), np.abs(both).sum(axis=1)
    slack = ROUNDING * np.abs(A).max() * paid.max()
    if calibrated:
        values = deltas + lam * paid
        return _worst(values[0] - values[1], slack, max(values[0], FLOOR))
    gain = (paid[0] - paid[1]) * (deltas[1] <= lam + ROUNDING)
    return _worst(np.array([deltas[0] - lam, gain]), slack, np.array([max(lam, FLOOR), paid[0]]))


def ising(spins, points, fields):
    """`points` has the fields and couplings of the point to confirm, and then of the empty graph."""
    pulls = []
    for h, couplings in points:
        scores = spins - np.tanh(h + spins @ couplings)
        pulls.append(np.abs(spins.T @ scores + scores.T @ spins) * (1 - np.eye(len(h))))
        pulls[-1] += np.diag(np.abs(scores.sum(axis=0)) * fields)
    used = (points[0][1] != 0) | np.eye(spins.shape[1], dtype=bool)
    return _worst(pulls[0][used].max(), ROUNDING * spins.size, pulls[1].max())
