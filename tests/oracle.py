"""The objective and its optimality conditions in plain NumPy, written from the manual and not the package."""

import numpy as np
import scipy.sparse as sp


def problem(seed=0, n=60, p=20, rho=0.5, k=4, noise=0.5):
    """Equicorrelated columns with unequal means and scales."""
    rng = np.random.default_rng(seed)
    Z = np.sqrt(1 - rho) * rng.standard_normal((n, p)) + np.sqrt(rho) * rng.standard_normal((n, 1))
    beta = np.zeros(p)
    beta[: min(k, p)] = np.resize([2, -1.5, 1, -2.5], min(k, p))
    y = 3 + Z @ beta + noise * rng.standard_normal(n)
    return Z * rng.uniform(0.5, 3, p) + rng.normal(0, 2, p), y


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
        **other,
    ):
        X = np.asarray(X.toarray() if sp.issparse(X) else X, dtype=float)
        n, p = X.shape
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

    def standardized(self, coefs):
        """The intercepts and the slopes on Z, for rows of coefficients in the data's units."""
        coefs = np.atleast_2d(coefs)
        return coefs[:, 0] + coefs[:, 1:] @ self.center, coefs[:, 1:] * self.scale

    def residuals(self, coefs):
        b0, b = self.standardized(coefs)
        return self.y - self.offset - b0[:, None] - b @ self.Z.T

    def pulls(self, coefs):
        """Minus the gradient of the loss in the intercept, and in the slopes."""
        score = self.residuals(coefs) * self.w
        return score.sum(axis=1), score @ self.Z

    def kkt(self, fit, coefs=None, lams=None, floor=0.0):
        coefs = fit.coef_path().to_numpy() if coefs is None else np.atleast_2d(coefs)
        lams = np.atleast_1d(fit.path["lam"].to_numpy() if lams is None else lams)
        b, scale = self.standardized(coefs)[1], np.outer(lams, self.factor)
        free, pull = self.pulls(coefs)
        pull = pull - (1 - fit.alpha) * scale * b
        low, high = slope_range(self.method, fit.curvature * np.abs(b), fit.alpha * scale, fit.gamma)
        outward = np.where(b == 0, np.abs(pull), pull * np.sign(b))
        distance = np.maximum(np.maximum(outward - high, np.where(b == 0, 0, low - outward)), 0).max(axis=1)
        return np.maximum(distance, np.abs(free) * self.intercept) / np.maximum(lams, floor)

    def objective(self, fit):
        coefs, scale = fit.coef_path().to_numpy(), np.outer(fit.path["lam"], self.factor)
        b, c = self.standardized(coefs)[1], fit.curvature
        sparse = penalty_value(self.method, c * np.abs(b), fit.alpha * scale, fit.gamma) / c
        return self.residuals(coefs) ** 2 @ self.w / 2 + (sparse + (1 - fit.alpha) * scale * b**2 / 2).sum(
            axis=1
        )
