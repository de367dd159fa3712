"""The problems on which sparsestat's speed and accuracy are stated, and an independent optimality check.

`make(name)` returns (X, y, true coefficients). Dense designs come in C order, as NumPy users hold them.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.signal import lfilter
from scipy.special import expit, softmax


def equicorrelated(rng, n, p, rho):
    return np.sqrt(1 - rho) * rng.standard_normal((n, p)) + np.sqrt(rho) * rng.standard_normal((n, 1))


def autoregressive(rng, n, p, rho):
    noise = rng.standard_normal((n, p))
    noise[:, 1:] *= np.sqrt(1 - rho**2)
    return np.ascontiguousarray(lfilter([1.0], [1.0, -rho], noise, axis=1))


def scattered(rng, p, values):
    beta = np.zeros(p)
    beta[rng.choice(p, len(values), replace=False)] = values
    return beta


def signs(rng, k):
    return rng.choice([-1.0, 1.0], k)


def correlated(rng):
    """Zhao, Liu and Zhang (2018), section 5."""
    X = equicorrelated(rng, 300, 18_000, 0.75)
    X *= np.sqrt(300) / np.linalg.norm(X, axis=0)
    beta = np.zeros(18_000)
    beta[999::1000] = [3, 2, 1.5, -3, -2, -1.5] * 3
    return X, X @ beta + 2 * rng.standard_normal(300), beta


def wide(rng):
    """Huang et al. (2022), table 2, with nu = 0.5 and sigma = 0.4."""
    base = rng.standard_normal((1000, 10_000))
    X = base.copy()
    X[:, 1:-1] += 0.5 * (base[:, :-2] + base[:, 2:])
    beta = scattered(rng, 10_000, signs(rng, 50) * 10 ** rng.uniform(size=50))
    return X, X @ beta + 0.4 * rng.standard_normal(1000), beta


def noisy(rng):
    """Weak signal, so that the path ends with a support close to n."""
    X = autoregressive(rng, 500, 5000, 0.5)
    beta = scattered(rng, 5000, signs(rng, 20))
    return X, X @ beta + 3 * rng.standard_normal(500), beta


def tall(rng):
    X = autoregressive(rng, 50_000, 500, 0.7)
    beta = scattered(rng, 500, rng.standard_normal(50))
    return X, X @ beta + 3 * rng.standard_normal(50_000), beta


def logistic(rng):
    X = autoregressive(rng, 1000, 10_000, 0.5)
    beta = scattered(rng, 10_000, signs(rng, 20))
    return X, (rng.uniform(size=1000) < expit(X @ beta)).astype(float), beta


def multinomial(rng):
    X = autoregressive(rng, 1000, 5000, 0.5)
    beta = np.zeros((5000, 4))
    beta[rng.choice(5000, 20, replace=False)] = rng.standard_normal((20, 4))
    return X, (X @ beta + rng.gumbel(size=(1000, 4))).argmax(axis=1).astype(float), beta


def cox(rng):
    """No times are tied, so that the peers' treatments of ties agree. About 30% are censored."""
    X = autoregressive(rng, 1000, 5000, 0.5)
    beta = scattered(rng, 5000, 0.5 * signs(rng, 20))
    death, censoring = rng.exponential(np.exp(-X @ beta)), rng.exponential(4, 1000)
    return X, np.column_stack([np.minimum(death, censoring), death <= censoring]), beta


def sparse(rng):
    X = sp.random(20_000, 50_000, density=0.002, format="csc", random_state=rng)
    beta = scattered(rng, 50_000, 5 * signs(rng, 100))
    return X, X @ beta + 0.5 * rng.standard_normal(20_000), beta


def sqrt(rng, sigma=1.0):
    """Li et al. (2016), section 5."""
    X = equicorrelated(rng, 200, 2000, 0.5)
    beta = np.zeros(2000)
    beta[[0, 1, 3]] = 3, -2, 1.5
    return X, X @ beta + sigma * rng.standard_normal(200), beta


def heavy(rng, n=100, p=1000):
    """Pan, Sun and Zhou (2021), table 1, log-normal noise."""
    X = rng.standard_normal((n, p))
    beta = np.zeros(p)
    beta[:6] = 4, 3, 2, -2, -2, 2
    return X, X @ beta + rng.lognormal(0, 1.2, n) - np.exp(0.72), beta


def subset(rng, n=1000):
    """Wang et al. (2024), section 6.2, with Var(X beta) / Var(noise) = 6."""
    X = autoregressive(rng, n, 500, 0.6)
    beta = scattered(rng, 500, signs(rng, 50))
    signal = X @ beta
    return X, signal + signal.std() / np.sqrt(6) * rng.standard_normal(n), beta


def graph(rng, n=150, d=700):
    """A chain graph at the size of a small expression study; y is None, the truth is the precision matrix."""
    rho = 0.6
    precision = np.diag(np.r_[1, np.full(d - 2, 1 + rho**2), 1]) - rho * (np.eye(d, k=1) + np.eye(d, k=-1))
    return autoregressive(rng, n, d, rho), None, precision / (1 - rho**2)


WORKLOADS = {
    f.__name__: f
    for f in (correlated, wide, noisy, tall, logistic, sparse, multinomial, cox, sqrt, heavy, subset, graph)
}


def make(name, seed=0, **options):
    return WORKLOADS[name](np.random.default_rng(seed), **options)


def moments(X):
    """Column means and standard deviations (divisor n)."""
    mean = np.asarray(X.mean(axis=0)).ravel()
    if sp.issparse(X):
        return mean, np.sqrt(np.asarray(X.multiply(X).mean(axis=0)).ravel() - mean**2)
    return mean, X.std(axis=0)


def score(family, y, eta, tau=None):
    """Minus n times the derivative of the loss in the linear predictor, one column per path point."""
    if family == "cox":
        order = np.argsort(y[:, 0])
        risk, event = np.exp(eta[order]), y[order, 1:]
        hazard = np.cumsum(event / np.cumsum(risk[::-1], axis=0)[::-1], axis=0)
        return (event - risk * hazard)[np.argsort(order)]
    residual = y[:, None] - eta
    if family == "gaussian":
        return residual
    if family == "binomial":
        return y[:, None] - expit(eta)
    if family == "poisson":
        return y[:, None] - np.exp(eta)
    if family == "sqrt":
        return residual / np.sqrt((residual**2).mean(axis=0))
    if family == "huber":
        return np.clip(residual, -tau, tau)
    raise ValueError(family)


def slope(method, size, lambdas, gamma):
    """The penalty's derivative at |b| = size."""
    if method in ("lasso", "enet"):
        return np.broadcast_to(lambdas, size.shape)
    if method == "mcp":
        return np.maximum(lambdas - size / gamma, 0)
    if method == "scad":
        return np.clip((gamma * lambdas - size) / (gamma - 1), 0, lambdas)
    raise ValueError(method)


def grid(X, y, family="gaussian", count=100, ratio=0.01, tau=None):
    """Log-spaced lambdas from the smallest that keeps every coefficient at zero (about that, for Huber)."""
    mean, sd = moments(X)
    center = np.median(y) if family == "huber" else y.mean()
    null = score(family if family in ("sqrt", "huber") else "gaussian", y, np.full((len(y), 1), center), tau)[
        :, 0
    ]
    top = np.max(np.abs(X.T @ null - mean * null.sum()) / np.where(sd > 0, sd, np.inf)) / len(y)
    return np.geomspace(top, top * ratio, count)


def kkt(
    X,
    y,
    intercepts,
    coefs,
    lambdas,
    family="gaussian",
    method="lasso",
    gamma=3.0,
    tau=None,
    curvature=1.0,
    alpha=1.0,
):
    """Largest violation of stationarity per path point, as a fraction of lambda.

    `coefs` is p x len(lambdas) on the data's own scale; the penalty acts on standardised columns.
    """
    mean, sd = moments(X)
    if not sp.issparse(X):
        X, intercepts, mean = X - mean, intercepts + mean @ coefs, np.zeros_like(mean)
    residual = score(family, y, X @ coefs + intercepts, tau)
    gradient = (
        (X.T @ residual - np.outer(mean, residual.sum(axis=0)))
        / len(y)
        / np.where(sd > 0, sd, np.inf)[:, None]
    )
    gradient -= (1 - alpha) * lambdas * coefs * sd[:, None]
    threshold = slope(method, curvature * np.abs(coefs) * sd[:, None], alpha * lambdas, gamma)
    violation = np.where(
        coefs != 0, np.abs(gradient - np.sign(coefs) * threshold), np.maximum(np.abs(gradient) - threshold, 0)
    )
    return np.maximum(violation.max(axis=0), np.abs(residual.mean(axis=0))) / lambdas


def block_pulls(X, y, coefs, family):
    """Minus the gradient in the intercept and the standardised slopes.

    Both it and `coefs` are indexed by path point, class and column, the intercept first.
    """
    mean, sd = moments(X)
    eta = coefs[..., :1] + coefs[..., 1:] @ X.T
    if family == "multinomial":
        residual = (y == np.unique(y)[:, None]) - softmax(eta, axis=1)
    else:
        residual = score(family, y, eta[:, 0].T).T[:, None]
    return residual @ np.column_stack([np.ones(len(y)), (X - mean) / sd]) / len(y)


def block_norms(values, size):
    """Over the classes and each run of `size` columns."""
    return np.sqrt((values**2).sum(axis=1).reshape(len(values), -1, size).sum(axis=2))


def block_grid(X, y, family, size, count=100, ratio=0.01):
    null = np.zeros((1, len(np.unique(y)) if family == "multinomial" else 1, X.shape[1] + 1))
    if family == "multinomial":
        null[0, :, 0] = np.log(np.unique(y, return_counts=True)[1])
    top = block_norms(block_pulls(X, y, null, family)[..., 1:], size).max() / np.sqrt(size)
    return np.geomspace(top, top * ratio, count)


def block_kkt(X, y, coefs, lambdas, family, size):
    """As `kkt`, for the lasso on groups of `size` adjacent columns, or with classes or survival times."""
    pulls, slopes = block_pulls(X, y, coefs, family), coefs[..., 1:] * moments(X)[1]
    norms, threshold = block_norms(slopes, size), np.sqrt(size) * lambdas[:, None]
    shrinkage = np.repeat(threshold / np.where(norms > 0, norms, np.inf), size, axis=1)
    violation = block_norms(pulls[..., 1:] - shrinkage[:, None] * slopes, size) - threshold * (norms == 0)
    return np.maximum(violation.max(axis=1), np.linalg.norm(pulls[..., 0], axis=1)) / lambdas
