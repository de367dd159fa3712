"""Repeats the papers' simulations: python benchmarks/papers.py [picasso] [psna] [--runs N]

Each cell is a mean over seeded runs, with its standard error, beside the figure that the paper reports.
"""

import argparse
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import workloads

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


if __name__ == "__main__":
    tables = {table.__name__: table for table in (picasso, psna)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; by default all")
    parser.add_argument("--runs", type=int)
    options = parser.parse_args()
    for name in options.tables or tables:
        tables[name](options.runs)
