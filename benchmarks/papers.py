"""Repeats the papers' simulations: python benchmarks/papers.py [TABLE...] [--runs N]

Each cell is a mean over seeded runs, with its standard error, beside the figure that the paper reports.
"""

import argparse
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import workloads
from scipy import special

import sparsestat as ss


def repeat(one_run, runs):
    """The means and standard errors of what `one_run(seed)` returns."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = np.array(list(pool.map(one_run, range(runs))), dtype=float)
    return results.mean(axis=0), results.std(axis=0, ddof=1) / np.sqrt(runs)


def row(label, means, errors):
    cells = "".join(f"{f'{mean:.3f} ({error:.3f})':>18}" for mean, error in zip(means, errors, strict=True))
    print(f"  {label:<26}{cells}", flush=True)


def line(label, cells):
    print(f"  {label:<26}" + "".join(f"{cell:>18}" for cell in cells))


def recovery(estimate, truth):
    """The exact support or not, true and false positives, and the L2 error."""
    found, real = np.asarray(estimate) != 0, truth != 0
    return (
        (found == real).all(),
        (found & real).sum(),
        (found & ~real).sum(),
        np.linalg.norm(estimate - truth),
    )


RECOVERY = ["exact support", "true positives", "false positives", "L2 error"]


def picasso(runs):
    """Zhao, Liu and Zhang (2018), table 1: MCP, chosen on a second response drawn for the same X."""

    def one_run(solver, seed):
        X, y, beta = workloads.make("correlated", seed)
        n, p = X.shape
        held_out = X @ beta + 2 * np.random.default_rng([seed, 1]).standard_normal(n)
        lams = np.geomspace(np.abs(X.T @ y).max() / n, 0.25 * 2 * np.sqrt(np.log(p) / n), 70)
        fit = ss.fit(X, y, method="mcp", gamma=1.25, lam=lams, intercept=False, solver=solver, select=None)
        errors = ((held_out[:, None] - fit.predict(X, lams)) ** 2).sum(axis=0)
        return recovery(fit.coef(lams[errors.argmin()]).to_numpy()[1:], beta)

    print("PICASSO, table 1")
    line("", RECOVERY)
    line("paper", [0.616, 17.79, 0.48, 1.258])
    for solver in ("picasso", "auto"):
        row(solver, *repeat(partial(one_run, solver), runs or 200))


def psna(runs):
    """Huang et al. (2022), table 1: n = 600, p = 3000, 40 effects of size 1 to 10, chosen by MBIC.

    The paper does not state its shift; this uses 0.9.
    """

    def one_run(rho, sigma, seed):
        rng = np.random.default_rng(seed)
        X = workloads.autoregressive(rng, 600, 3000, rho)
        beta = workloads.scattered(rng, 3000, workloads.signs(rng, 40) * 10 ** rng.uniform(size=40))
        y = X @ beta + sigma * rng.standard_normal(600)
        fit = ss.fit(X, y, solver="psna", solver_options={"shift": 0.9}, select="mbic")
        return recovery(fit.coef().to_numpy()[1:], beta)

    print("PSNA, table 1")
    line("(paper's exact support)", RECOVERY)
    reported = {
        (0.3, 0.2): 94,
        (0.3, 0.4): 80,
        (0.5, 0.2): 84,
        (0.5, 0.4): 55,
        (0.7, 0.2): 34,
        (0.7, 0.4): 16,
    }
    for (rho, sigma), share in reported.items():
        row(f"rho {rho}, sigma {sigma} ({share / 100})", *repeat(partial(one_run, rho, sigma), runs or 100))


def pis2ta(runs):
    """Li et al. (2016), table 1: 51 lambdas, chosen on 200 new rows, and tested on 10,000."""

    def one_run(sigma, solver, seed):
        X, y, beta = workloads.make("sqrt", seed, sigma=sigma)
        (n, p), rng = X.shape, np.random.default_rng([seed, 1])
        lams = np.geomspace(np.abs(X.T @ y).max() / np.sqrt(n * y @ y), np.sqrt(np.log(p) / n) / 2, 51)
        plain = {"intercept": False, "standardize": False, "select": None}
        fit = ss.fit(X, y, method="sqrt", lam=lams, solver=solver, **plain)
        gaps = fit.coef_path().to_numpy()[:, 1:] - beta
        noise = sigma * rng.standard_normal((n, 1))
        gap = gaps[((workloads.equicorrelated(rng, n, p, 0.5) @ gaps.T - noise) ** 2).sum(axis=0).argmin()]
        used = gap[gap != 0]  # the other columns do not enter the test error
        test = workloads.equicorrelated(rng, 10_000, len(used), 0.5) @ used - sigma * rng.standard_normal(
            10_000
        )
        return np.linalg.norm(gap), np.sqrt(np.mean(test**2))

    print("PIS2TA, table 1")
    line("", ["estimation error", "prediction error"])
    reported = {
        0.5: ([0.2760, 0.5399], [0.0537, 0.0143]),
        1: ([0.5319, 1.0757], [0.1065, 0.0280]),
        2: ([1.1065, 2.1492], [0.2141, 0.0589]),
        4: ([2.1356, 4.2963], [0.4033, 0.1079]),
    }
    for sigma, (means, deviations) in reported.items():
        row(f"sigma {sigma}, paper", means, np.array(deviations) / np.sqrt(500))
        for solver in ("pis2ta", "auto"):
            row(f"sigma {sigma}, {solver}", *repeat(partial(one_run, sigma, solver), runs or 200))


def skewed_t(rng, n, skew=0.75, q=2.5):
    """Theodossiou's skewed generalised t with p = 2, mean 0 and variance 5."""
    size = np.abs(rng.standard_t(2 * q, n))
    mean_size = 2 * np.sqrt(2 * q) / ((2 * q - 1) * special.beta(0.5, q))
    draws = np.where(rng.random(n) < (1 + skew) / 2, 1 + skew, skew - 1) * size
    mean, square = 2 * skew * mean_size, (1 + 3 * skew**2) * q / (q - 1)
    return (draws - mean) * np.sqrt(5 / (square - mean**2))


NOISES = {
    "normal": lambda rng, n: 1.5 * rng.standard_normal(n),
    "skewed t": skewed_t,
    "log-normal": lambda rng, n: rng.lognormal(0, 1.2, n) - np.exp(0.72),
    "Pareto": lambda rng, n: 2 * (rng.pareto(2.2, n) - 1 / 1.2),
}


def ilamm(runs):
    """Pan, Sun and Zhou (2021), tables 1 and 2: three-fold CV, and errors relative to the lasso's."""
    reported = pd.read_csv(Path(__file__).with_name("ilamm_tables.csv"), comment="#")

    def one_run(model, noise, estimators, seed):
        X, _, beta = workloads.make("heavy", seed)
        signal = X @ beta
        spread = signal**2 / (np.sqrt(3) * beta @ beta) if model == "heteroscedastic" else 1
        y = signal + spread * NOISES[noise](np.random.default_rng([seed, 1]), len(X))
        fits = [
            ss.fit(X, y, family=family, method=method, folds=3, n_jobs=1) for family, method in estimators
        ]
        coefs = np.array([fit.coef().to_numpy()[1:] for fit in fits])
        errors = np.column_stack([np.linalg.norm(coefs - beta, order, axis=1) for order in (1, 2)])
        return np.column_stack([[recovery(one, beta)[1:3] for one in coefs], errors / errors[0]])

    for (model, noise), cells in reported.groupby(["model", "noise"], sort=False):
        print(f"I-LAMM, {model}, {noise} noise")
        line("", ["true positives", "false positives", "relative L1", "relative L2"])
        estimators = cells[["family", "method"]].to_numpy()
        ours = repeat(partial(one_run, model, noise, estimators), runs or 200)
        for name, paper, means, errors in zip(estimators, cells.iloc[:, 4:].to_numpy(), *ours, strict=True):
            row(" ".join(name), means, errors)
            row("  paper", paper[::2], paper[1::2] / np.sqrt(200))


if __name__ == "__main__":
    tables = {table.__name__: table for table in (picasso, psna, pis2ta, ilamm)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; by default all")
    parser.add_argument("--runs", type=int)
    options = parser.parse_args()
    for name in options.tables or tables:
        tables[name](options.runs)
