"""Coverage, error rates and cost of Fit.infer: python benchmarks/inference.py [TABLE...] [--runs N]

The design has n = 200 rows and p = 400 columns with AR(0.5) correlation. A cell is a mean over seeded runs,
with its standard error.
"""

import argparse
import timeit
import tracemalloc
import warnings
from functools import partial

import numpy as np
import statsmodels.api as sm
from scipy import signal, special
from tables import line, repeat, row

import sparsestat as ss

N, P = 200, 400
EFFECTS = {
    "adjacent": {0: 1, 1: 1, 2: 1, 3: 1, 4: 1},
    "alternating": {0: 1, 1: -1, 2: 1, 3: -1, 4: 1},
    "spread": {0: 1, 80: -0.8, 160: 0.6, 240: -0.4, 320: 0.2},
    "none": {},
}


def draw(seed, effects, noise, n=N, p=P):
    """X, y, the true coefficients and the family."""
    rng = np.random.default_rng(seed)
    shocks = rng.standard_normal((n, p))
    shocks[:, 0] /= np.sqrt(0.75)
    X, beta = signal.lfilter([np.sqrt(0.75)], [1, -0.5], shocks), np.zeros(p)
    beta[list(EFFECTS[effects])] = list(EFFECTS[effects].values())
    if noise == "binomial":
        return X, rng.binomial(1, special.expit(X @ beta)), beta, noise
    if noise == "poisson":
        return X, rng.poisson(np.exp(1 + 0.3 * X @ beta)), 0.3 * beta, noise
    spread = np.abs(X[:, 0]) if noise == "unequal" else 1
    return X, X @ beta + spread * rng.standard_normal(n), beta, "gaussian"


def covers(table, beta):
    return np.asarray((table["lower"] <= beta) & (beta <= table["upper"]))


def coverage(runs):
    def one_run(effects, noise, seed):
        X, y, beta, family = draw(seed, effects, noise)
        fit = ss.fit(X, y, family=family, n_jobs=1)
        table = fit.infer(robust=noise == "unequal")
        hits = covers(table, beta)
        naive = fit.refit().conf_int().iloc[1:].set_axis(["lower", "upper"], axis=1)
        shown, at = fit.summary(inference=table).table[1:], table.index.get_indexer(naive.index)
        misses = [(~covers(one, beta[at])).sum() / max(len(at), 1) for one in (shown, table.iloc[at], naive)]
        return hits.mean(), hits[beta != 0].mean(), *misses

    print("Coverage of 95% intervals, and the share of those for selected variables that miss")
    print("'unequal' noise has the spread |x1|, and robust=True")
    line("", ["covered: all", "true effects", "missed: summary", "not widened", "refit"])
    for noise, effects in [
        *(("normal", effects) for effects in ("adjacent", "spread", "alternating")),
        *((noise, "adjacent") for noise in ("unequal", "binomial", "poisson")),
    ]:
        row(f"{noise}, {effects}", *repeat(partial(one_run, effects, noise), runs))


def families(runs):
    def one_run(kind, n, p, seed):
        X, _, beta, _ = draw(seed, "adjacent", "normal", n, p)
        rng, beta, options = np.random.default_rng([seed, 1]), 0.3 * beta, {"family": kind}
        mean = np.exp(1 + X @ beta)
        if kind == "negative_binomial":
            y = rng.negative_binomial(2, 2 / (2 + mean))
        elif kind == "gamma":
            y = rng.gamma(2, mean / 2)
        elif kind == "cox":
            death, censoring = rng.exponential(1 / mean), rng.exponential(1, n)
            y = np.c_[np.minimum(death, censoring), death <= censoring]
        else:  # five rows share half of the variance of their predictors and of their noise
            clusters = np.arange(n) // 5
            X = (X + draw(seed + runs, "none", "normal", n, p)[0][clusters]) / np.sqrt(2)
            y = X @ beta + (rng.standard_normal(n) + rng.standard_normal(n)[clusters]) / np.sqrt(2)
            options = {"cluster": clusters}
        fit = ss.fit(X, y, select="bic", nlambda=20, n_jobs=1, **options)
        table = fit.infer(robust="jackknife" if kind == "jackknife" else False)
        hits, at = covers(table, beta), table.index.get_indexer(fit.support())
        shown = fit.infer(variables=fit.support(), selected=True) if len(at) else table[:0]
        return hits.mean(), hits[beta != 0].mean(), (~covers(shown, beta[at])).sum() / max(len(at), 1)

    print("Coverage of 95% debiased intervals for further families, and for clustered rows")
    print("'jackknife' is the clustered design with robust='jackknife'")
    line("", ["all", "true effects", "missed: summary"])
    for kind in ("negative_binomial", "gamma", "cox", "clustered", "jackknife"):
        for n, p in ((500, 20), (N, P)):
            row(f"{kind}, {n} x {p}", *repeat(partial(one_run, kind, n, p), runs))


def errors(runs):
    def one_run(effects, noise, methods, seed):
        X, y, beta, family = draw(seed, effects, noise)
        fit, cells = ss.fit(X, y, family=family, n_jobs=1), []
        for method in methods:
            rejected = (
                fit.infer(method, **{"resamples": 20} if method == "split" else {})["p_adjusted"] < 0.05
            )
            cells += [rejected[beta == 0].any(), rejected[beta != 0].mean() if beta.any() else np.nan]
        return cells

    print("Family-wise error and power at level 0.05; split has 20 splits")
    line("", ["debiased: error", "power", "split: error", "power"])
    for effects in ("none", "spread"):
        row(f"normal, {effects}", *repeat(partial(one_run, effects, "normal", ["debiased", "split"]), runs))
    for effects in ("none", "spread"):
        row(f"binomial, {effects}", *repeat(partial(one_run, effects, "binomial", ["debiased"]), runs))


def tall(runs):
    def one_run(noise, seed):
        X, y, _, family = draw(seed, "adjacent", noise, 2000, 10)
        table = ss.fit(X, y, family=family, select="bic", n_jobs=1).infer()
        if family == "gaussian":
            classical = sm.OLS(y, sm.add_constant(X)).fit()
        else:
            classical = sm.GLM(y, sm.add_constant(X), getattr(sm.families, family.title())()).fit(tol=1e-12)
        gaps = table["estimate"] - classical.params[1:], table["se"] - classical.bse[1:]
        return [1e6 * np.abs(gap / classical.bse[1:]).max() for gap in gaps]

    print("Largest gap to statsmodels at n = 2000 and p = 10, in millionths of a standard error")
    line("", ["estimate", "se"])
    for noise in ("normal", "binomial", "poisson"):
        row(noise, *repeat(partial(one_run, noise), runs))


def cost(runs):
    print("All 400 intervals on one thread, best of five")
    for noise in ("normal", "binomial"):
        X, y, _, family = draw(0, "adjacent", noise)
        fitting = partial(ss.fit, X, y, family=family, n_jobs=1)
        fit, inference = (min(timeit.repeat(call, number=1, repeat=5)) for call in (fitting, fitting().infer))
        print(f"  {noise}: {inference:.3f} s, or {inference / fit:.2f} default fits")
    X, y, *_ = draw(0, "adjacent", "normal", 50_000)
    fit = ss.fit(X, y)
    tracemalloc.start()
    fit.infer(robust=True)
    peak = tracemalloc.get_traced_memory()[1]
    print(f"  At n = 50,000, X has {X.nbytes / 1e6:.0f} MB, and infer allocates {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    tables = {table.__name__: table for table in (coverage, families, errors, tall, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}")
    parser.add_argument("--runs", type=int, default=300)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # the naive refit of a logistic lasso often separates the classes
    for name in arguments.tables or tables:
        tables[name](arguments.runs)
