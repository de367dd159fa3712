"""Repeats the papers' simulations: python benchmarks/papers.py [PAPER...] [--runs N]

Each cell is a mean over seeded runs, with its standard error. A star marks one that is worse than the paper's
by more than twice the standard error of their difference.
"""

import argparse
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats
from subsets import abess_fit
from tables import line, summarised

import sparsestat as ss

REPORTED = pd.read_csv(Path(__file__).with_name("paper_tables.csv"), comment="#", index_col=[0, 1])
LARGER_IS_BETTER = {"exact support", "true positives", "share found"}


def draw(paper, seed, **settings):
    data, truth = ss.simulate.paper(paper, seed=seed, **settings)
    return data.drop(columns="y").to_numpy(), data["y"].to_numpy(), truth.to_numpy()


def slopes(fit):
    return fit.coef().to_numpy()[1:]


def positives(estimate, truth):
    """The true ones and the false ones."""
    return np.count_nonzero(estimate[truth != 0]), np.count_nonzero(estimate[truth == 0])


def is_exact(estimate, truth):
    return np.array_equal(estimate != 0, truth != 0)


def quietly(one_run, seed, setting):
    """The papers' tolerances leave points uncertified, and SCOPE's classes are separable."""
    with warnings.catch_warnings(action="ignore"):
        return one_run(seed, *setting)


def table(one_run, measures, settings, runs):
    """`one_run(seed, *setting)` maps each (the paper's words for an estimator, our name) to its measures."""
    line(f"{one_run.__name__}, {runs} runs", measures)
    worse_side = np.array([-1 if measure in LARGER_IS_BETTER else 1 for measure in measures])
    for setting in settings:
        results = Parallel(-1)(delayed(quietly)(one_run, seed, setting) for seed in range(runs))
        last_label = None
        for estimator, name in results[0]:
            label = " ".join([*map(str, setting), estimator]).strip() or "all"
            theirs, their_errors = reported(one_run.__name__, label, len(measures))
            if label != last_label:
                line(label, [] if np.isnan(theirs).all() else cells(theirs, their_errors))
            last_label = label
            means, errors = summarised([result[estimator, name] for result in results])
            is_worse = worse_side * (means - theirs) > 2 * np.hypot(errors, their_errors)
            line(f"    {name}", cells(means, errors, is_worse))


def reported(paper, label, count):
    """The paper's means and their standard errors, or NaN if it has no table."""
    if (paper, label) not in REPORTED.index:
        return np.full((2, count), np.nan)
    runs, *figures = REPORTED.loc[paper, label]
    means, deviations = np.reshape(figures, (-1, 2))[:count].T
    return means, deviations / np.sqrt(runs)


def cells(means, errors, is_worse=False):
    marks = np.where(np.broadcast_to(is_worse, len(means)), "*", " ")
    return [f"{m:.4f} ({e:.4f}){mark}" for m, e, mark in zip(means, errors, marks, strict=True)]


def picasso(seed):
    """Zhao, Liu and Zhang (2018), table 1: MCP, chosen on a second response drawn for the same X."""
    X, y, beta = draw("picasso", seed)
    n, p = X.shape
    held_out = X @ beta + 2 * np.random.default_rng([seed, 1]).standard_normal(n)
    lams = np.geomspace(np.abs(X.T @ y).max() / n, 0.25 * 2 * np.sqrt(np.log(p) / n), 71)
    model = {"method": "mcp", "gamma": 1.25, "lam": lams, "intercept": False, "select": None, "n_jobs": 1}
    found = {}
    for solver, options in (("picasso", {"delta": 1e-3, "tau": 1e-6}), ("auto", {})):
        path = ss.fit(X, y, solver=solver, solver_options=options, **model).coef_path().to_numpy()[:, 1:]
        best = path[((held_out - path @ X.T) ** 2).sum(axis=1).argmin()]
        found["", solver] = is_exact(best, beta), *positives(best, beta), np.linalg.norm(best - beta)
    return found


def psna(seed, design, rho, sigma):
    """Huang et al. (2022), tables 1 and 2: one Newton step at each of 100 lambdas, and MBIC.

    The paper states neither its last lambda nor its shift. This takes 0.001 of the first, and tries two.
    """
    X, y, beta = draw("psna", seed, design=design, rho=rho, sigma=sigma)
    grid = {"nlambda": 101, "lambda_min_ratio": 1e-3, "max_size": int(len(y) / np.log(len(beta)))}
    solvers = {
        "psna": {"solver": "psna", "solver_options": {"max_newton": 1}},
        "psna, shift 0.9": {"solver": "psna", "solver_options": {"max_newton": 1, "shift": 0.9}},
        "auto": {},
    }
    found = {}
    for name, solver in solvers.items():
        best = slopes(ss.fit(X, y, select="mbic", n_jobs=1, **grid, **solver))
        errors = np.abs(best - beta).max(), np.linalg.norm(best - beta) / np.linalg.norm(beta)
        found["", name] = np.count_nonzero(best), is_exact(best, beta), *errors
    return found


def pis2ta(seed, sigma):
    """Li et al. (2016), table 1: 51 lambdas, chosen on 200 new rows.

    The prediction error is its expectation, which the paper estimates on 10,000 rows.
    """
    X, y, beta = draw("pis2ta", seed, n=400, sigma=sigma)
    (X, new_X), (y, new_y) = np.split(X, 2), np.split(y, 2)
    n, p = X.shape
    lams = np.geomspace(np.abs(X.T @ y).max() / np.sqrt(n * y @ y), np.sqrt(np.log(p) / n) / 2, 51)
    model = {"method": "sqrt", "lam": lams, "intercept": False, "standardize": False, "select": None}
    found = {}
    for solver, options in (("pis2ta", {"stages": 1, "mu": 1e-3}), ("auto", {})):
        fit = ss.fit(X, y, solver=solver, solver_options=options, tol=1e-5, n_jobs=1, **model)
        path = fit.coef_path().to_numpy()[:, 1:]
        gap = path[((new_y - path @ new_X.T) ** 2).sum(axis=1).argmin()] - beta
        found["", solver] = np.linalg.norm(gap), np.sqrt(sigma**2 + (gap @ gap + gap.sum() ** 2) / 2)
    return found


def ilamm(seed, model, noise):
    """Pan, Sun and Zhou (2021), tables 1 and 2: three folds choose lambda and tau.

    The paper does not state its tolerances. To save time, a concave path has 30 lambdas and ends at 40
    variables, and `ilamm` solves it to a hundredth of lambda.
    """
    X, y, beta = draw("ilamm", seed, noise=noise, heteroscedastic=model == "heteroscedastic")
    n, p = X.shape
    lasso = ss.fit(X, y, folds=3, n_jobs=1)
    spread = stats.median_abs_deviation(lasso.residuals(), scale="normal")
    taus = 2.0 ** np.arange(-2, 3) * spread * np.sqrt(n / np.log(n * p))
    tuning = {"alpha": 1, "folds": 3, "n_jobs": 1, "nlambda": 30, "lambda_min_ratio": 0.02, "max_size": 40}
    loosely = {"solver": "ilamm", "tol": 0.01, "solver_options": {"contraction_tol": 0.05}}
    fits = {("gaussian lasso", "auto"): lasso}
    for method in ("scad", "mcp"):
        for family, tau in (("gaussian", None), ("huber", taus)):
            for name, solver in (("ilamm", loosely), ("auto", {})):
                fit = ss.fit(X, y, family=family, method=method, tau=tau, **tuning, **solver)
                fits[f"{family} {method}", name] = fit
    fits["huber mcp", "auto, default grids"] = ss.fit(
        X, y, family="huber", method="mcp", alpha=1, folds=3, n_jobs=1
    )

    def errors(fit):
        return np.array([np.linalg.norm(slopes(fit) - beta, order) for order in (1, 2)])

    return {key: (*positives(slopes(fit), beta), *errors(fit) / errors(lasso)) for key, fit in fits.items()}


def scope(seed, family, n):
    """Wang et al. (2024), section 6.2, with k_max equal to the size. It gives a figure, and no table."""
    X, y, beta = draw("scope", seed, n=n, family=family)
    found = {}
    for solver, options in (("scope", {"k_max": 50}), ("auto", {})):
        fit = ss.fit(X, y, family=family, method="subset", size=50, solver=solver, solver_options=options)
        found["", solver] = [positives(slopes(fit), beta)[0] / 50]
    if find_spec("abess"):
        found["", "abess"] = [positives(abess_fit(X, y, family, [50])[1:], beta)[0] / 50]
    return found


TABLES = {
    picasso: (["exact support", "true positives", "false positives", "L2 error"], [()], 200),
    psna: (
        ["size", "exact support", "largest error", "relative error"],
        [
            (design, rho, sigma)
            for design in ("autoregressive", "moving_average")
            for rho in (0.3, 0.5, 0.7)
            for sigma in (0.2, 0.4)
        ],
        100,
    ),
    pis2ta: (["L2 error", "prediction error"], [(0.5,), (1,), (2,), (4,)], 200),
    ilamm: (
        ["true positives", "false positives", "relative L1", "relative L2"],
        [
            (model, noise)
            for model in ("homoscedastic", "heteroscedastic")
            for noise in ("normal", "skewed_t", "lognormal", "pareto")
        ],
        100,
    ),
    scope: (
        ["share found"],
        [(family, n) for family in ("gaussian", "binomial") for n in (400, 600, 1000)],
        50,
    ),
}

if __name__ == "__main__":
    by_name = {one_run.__name__: one_run for one_run in TABLES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("papers", nargs="*", help=f"any of {', '.join(by_name)}; by default all")
    parser.add_argument("--runs", type=int)
    options = parser.parse_args()
    for name in options.papers or by_name:
        measures, settings, runs = TABLES[by_name[name]]
        table(by_name[name], measures, settings, options.runs or runs)
