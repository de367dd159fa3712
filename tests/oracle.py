"""The objective and its optimality conditions in plain NumPy, written from the manual and not the package."""

import numpy as np
import scipy.sparse as sp
from scipy.special import expit, gammaln

ROOT_2 = np.sqrt(2)
# l(t) and its derivative.
SHAPES = {
    "huber": (lambda t: np.where(abs(t) <= 1, t**2 / 2, abs(t) - 1 / 2), lambda t: np.clip(t, -1, 1)),
    "pseudo_huber": (lambda t: t**2 / (np.sqrt(1 + t**2) + 1), lambda t: t / np.sqrt(1 + t**2)),
    "log_cosh": (lambda t: np.logaddexp(t, -t) - np.log(2), np.tanh),
    "cubic_huber": (
        lambda t: np.where(abs(t) <= 1, t**2 / 2 - abs(t) ** 3 / 6, abs(t) / 2 - 1 / 6),
        lambda t: np.where(abs(t) <= 1, t - t * abs(t) / 2, np.sign(t) / 2),
    ),
    "quartic_huber": (
        lambda t: np.where(abs(t) <= ROOT_2, t**2 / 2 - t**4 / 24, 2 * ROOT_2 / 3 * abs(t) - 1 / 2),
        lambda t: np.where(abs(t) <= ROOT_2, t - t**3 / 6, 2 * ROOT_2 / 3 * np.sign(t)),
    ),
}
FAMILIES = ["binomial", "poisson", "sqrt", *SHAPES]


def problem(seed=0, n=60, p=20, rho=0.5, k=4, noise=0.5):
    """Equicorrelated columns with unequal means and scales."""
    rng = np.random.default_rng(seed)
    Z = np.sqrt(1 - rho) * rng.standard_normal((n, p)) + np.sqrt(rho) * rng.standard_normal((n, 1))
    beta = np.zeros(p)
    beta[: min(k, p)] = np.resize([2, -1.5, 1, -2.5], min(k, p))
    y = 3 + Z @ beta + noise * rng.standard_normal(n)
    return Z * rng.uniform(0.5, 3, p) + rng.normal(0, 2, p), y


def family_problem(family, seed=0, n=60, p=20, **options):
    """The same columns, with a response that suits the family."""
    X, y = problem(seed, n, p, **options)
    rng, signal = np.random.default_rng([seed, 1]), (y - y.mean()) / y.std()
    if family == "binomial":
        return X, np.append([0.0, 1.0], rng.random(n - 2) < expit(1.5 * signal[2:]))
    if family == "poisson":
        return X, np.append(1.0, rng.poisson(np.exp(0.5 + 0.8 * signal[1:])))
    return X, y + 0.5 * rng.standard_t(2, n) * (family in SHAPES)


def loss_and_score(family, y, eta, w, tau=None, q=2):
    """The loss of each row of eta, and minus its gradient."""
    r = y - eta
    if family == "binomial":
        return (np.logaddexp(0, eta) - y * eta) @ w, w * (y - expit(eta))
    if family == "poisson":
        return (np.exp(eta) - y * eta + gammaln(y + 1)) @ w, w * (y - np.exp(eta))
    if family in ("sqrt", "lq"):
        norm = (np.abs(r) ** q @ w) ** (1 / q)
        return norm, w * np.sign(r) * (np.abs(r) / norm[:, None]) ** (q - 1)
    if family in SHAPES:
        value, derivative = SHAPES[family]
        return tau**2 * value(r / tau) @ w, w * tau * derivative(r / tau)
    return r**2 @ w / 2, w * r


def slope_range(method, t, lam, gamma):
    """The least and greatest derivative of P at t >= 0."""
    if method == "mcp":
        return (np.maximum(lam - t / gamma, 0),) * 2
    if method == "scad":
        return (np.clip((gamma * lam - t) / (gamma - 1), 0, lam),) * 2
    if method == "capped_l1":
        return lam * (t < gamma * lam * (1 - 1e-10)), lam * (t <= gamma * lam * (1 + 1e-10))
    return lam + 0 * t, lam + 0 * t


def penalty_value(method, t, lam, gamma):
    if method == "mcp":
        return np.where(t < gamma * lam, lam * t - t**2 / (2 * gamma), gamma * lam**2 / 2)
    if method == "scad":
        middle = (2 * gamma * lam * t - t**2 - lam**2) / (2 * (gamma - 1))
        return np.where(t < lam, lam * t, np.where(t < gamma * lam, middle, (gamma + 1) * lam**2 / 2))
    return lam * (np.minimum(t, gamma * lam) if method == "capped_l1" else t)


class Oracle:
    """Takes the data and options of a call to `fit`."""

    def __init__(
        self,
        X,
        y,
        method="lasso",
        weights=None,
        offset=None,
        penalty_factor=None,
        standardize=True,
        intercept=True,
        family="gaussian",
        q=2,
        standardize_response=False,
        **other,
    ):
        X = np.asarray(X.toarray() if sp.issparse(X) else X, dtype=float)
        n, p = X.shape
        self.family, self.q = family, q
        self.method, self.intercept, self.y = method, intercept, np.asarray(y, dtype=float)
        self.w = np.full(n, 1 / n) if weights is None else weights / np.sum(weights)
        self.offset = np.zeros(n) if offset is None else offset
        self.factor = np.ones(p) if penalty_factor is None else np.asarray(penalty_factor, dtype=float)
        self.center = self.w @ X if intercept else np.zeros(p)
        centred = X - self.center
        if intercept:
            centred -= self.w @ centred
            centred[:, np.ptp(X[self.w > 0], axis=0) == 0] = 0
        spread = np.sqrt(self.w @ centred**2)
        self.scale = np.where(spread > 0, spread, 1) if standardize else np.ones(p)
        self.Z = centred / self.scale
        self.ridge_scale = 1
        if standardize_response:  # for least squares and its root
            gaps = self.y - self.offset
            self.ridge_scale = (self.w @ (gaps - intercept * (self.w @ gaps)) ** 2) ** -0.5

    def standardized(self, coefs):
        """The intercepts and the slopes on Z, for rows of coefficients in the data's units."""
        coefs = np.atleast_2d(coefs)
        return coefs[:, 0] + coefs[:, 1:] @ self.center, coefs[:, 1:] * self.scale

    def loss_and_score(self, coefs, tau):
        b0, b = self.standardized(coefs)
        return loss_and_score(
            self.family, self.y, self.offset + b0[:, None] + b @ self.Z.T, self.w, tau, self.q
        )

    def pulls(self, coefs, tau=None):
        """Minus the gradient of the loss in the intercept, and in the slopes."""
        score = self.loss_and_score(coefs, tau)[1]
        return score.sum(axis=1), score @ self.Z

    def kkt(self, fit, coefs=None, lams=None):
        coefs = fit.coef_path().to_numpy() if coefs is None else np.atleast_2d(coefs)
        lams = np.atleast_1d(fit.path["lam"].to_numpy() if lams is None else lams)
        b, scale = self.standardized(coefs)[1], np.outer(lams, self.factor)
        free, pull = self.pulls(coefs, fit.tau)
        pull = pull - (1 - fit.alpha) * self.ridge_scale * scale * b
        low, high = slope_range(self.method, fit.curvature * np.abs(b), fit.alpha * scale, fit.gamma)
        outward = np.where(b == 0, np.abs(pull), pull * np.sign(b))
        distance = np.maximum(np.maximum(outward - high, np.where(b == 0, 0, low - outward)), 0).max(axis=1)
        return np.maximum(distance, np.abs(free) * self.intercept) / lams

    def objective(self, fit):
        coefs, scale = fit.coef_path().to_numpy(), np.outer(fit.path["lam"], self.factor)
        b, c = self.standardized(coefs)[1], fit.curvature
        sparse = penalty_value(self.method, c * np.abs(b), fit.alpha * scale, fit.gamma) / c
        return self.loss_and_score(coefs, fit.tau)[0] + (
            sparse + (1 - fit.alpha) * self.ridge_scale * scale * b**2 / 2
        ).sum(axis=1)
