"""Best subsets beside exhaustive search, abess and skscope: python benchmarks/subsets.py [PART...]"""

import argparse
import itertools
import warnings
from functools import partial
from unittest import mock

import numpy as np
import workloads
from exchange import best_time
from tables import line, row, summarised
from threadpoolctl import threadpool_limits

import sparsestat as ss


def least_rss(X, y, size):
    X, y = X - X.mean(axis=0), y - y.mean()
    subsets = np.array(list(itertools.combinations(range(X.shape[1]), size)))
    gram, pull = (X.T @ X)[subsets[:, :, None], subsets[:, None, :]], (X.T @ y)[subsets]
    return y @ y - (pull * np.linalg.solve(gram, pull[..., None])[..., 0]).sum(axis=1).max()


def exhaustive(options):
    """One size of each of 200 problems with 8 to 15 correlated columns."""
    results = []
    for seed in range(200):
        rng = np.random.default_rng(seed)
        p = rng.integers(8, 16)
        X, size = workloads.autoregressive(rng, 40, p, rng.uniform(0.6, 0.95)), rng.integers(2, p - 2)
        y = X @ workloads.scattered(rng, p, workloads.signs(rng, p // 2)) + rng.standard_normal(40)
        fits = [ss.fit(X, y, method="subset", size=size, solver=solver) for solver in ("auto", "scope")]
        with mock.patch("sparsestat._methods.subsets.search.EXACT_UP_TO", 0):
            fits.append(ss.fit(X, y, method="subset", size=size))
        results.append(
            [fit.residuals() @ fit.residuals() < least_rss(X, y, size) * (1 + 1e-9) for fit in fits]
        )
    line("", ["auto", "scope", "local search"])
    row("share of best subsets", *summarised(results))


def abess_fit(X, y, family, sizes):
    import abess

    estimator = abess.LogisticRegression if family == "binomial" else abess.LinearRegression
    fitted = estimator(support_size=list(sizes)).fit(X, y)
    return np.append(fitted.intercept_, fitted.coef_)


def speed(options):
    """abess returns one model of its path, so its losses come from a call for each of ten sizes."""
    for name, family, largest in (("wide", "gaussian", 100), ("logistic", "binomial", 40)):
        X, y, _ = workloads.make(name)
        sizes, settings = range(1, largest + 1), {"family": family, "method": "subset", "select": None}
        ours, fit = best_time(partial(ss.fit, X, y, size=sizes, n_jobs=1, **settings), options.repeats)
        theirs, _ = best_time(partial(abess_fit, X, y, family, sizes), options.repeats)
        compared = sizes[largest // 10 - 1 :: largest // 10]
        coefs = np.array([[fit.coef(size=size), abess_fit(X, y, family, [size])] for size in compared])
        eta = coefs[..., :1] + coefs[..., 1:] @ X.T
        losses = (np.logaddexp(0, eta) - y * eta if family == "binomial" else (y - eta) ** 2 / 2).mean(axis=2)
        print(
            f"{name}, sizes 1 to {largest}: {ours:.3f} s, abess {theirs:.3f} s, {theirs / ours:.1f}x; "
            f"violation {fit.path['kkt'].max():.0e}; "
            f"loss over abess's {np.mean(losses[:, 0] / losses[:, 1]):.3f}"
        )


def custom(options):
    """Least squares as a function. skscope gets the same NumPy gradient, and then JAX's, compiled."""
    import jax.numpy as jnp
    from skscope import ScopeSolver

    X, y, _ = workloads.make("subset")

    def fun(x):
        return float(np.mean((y - X @ np.asarray(x)) ** 2))

    def jac(x):
        return 2 * X.T @ (X @ np.asarray(x) - y) / len(y)

    calls = {
        "sparsestat": lambda: ss.minimize(fun, 500, 50, jac=jac).x,
        "skscope": lambda: ScopeSolver(500, 50).solve(fun, gradient=jac),
        "skscope, JAX": lambda: ScopeSolver(500, 50).solve(lambda x: jnp.mean((y - X @ x) ** 2), jit=True),
    }
    for name, call in calls.items():
        seconds, x = best_time(call, options.repeats)
        print(f"minimize: {name:<14}{seconds:7.3f} s   value {fun(x):.5f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (exhaustive, speed, custom)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "At size .* separate")
    with threadpool_limits(1):
        for name in options.parts or parts:
            try:
                parts[name](options)
            except ModuleNotFoundError as error:
                print(f"{name}: {error.name} is not installed")
