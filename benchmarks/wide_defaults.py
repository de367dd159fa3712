"""Scores default fits on held-out rows of the wide problems: python benchmarks/wide_defaults.py [METHOD ...]

The score is the held-out deviance over that of the model with no predictors, so 1 is useless and lower is
better. It is computed here, from the linear predictors alone. Each problem is split in three, stratified, and
each third is held out once. That is done for each of three seeds. "relaxed" stands for relax=True.
"""

import sys
import warnings

import numpy as np
import wide_workloads
from scipy.special import logsumexp

import sparsestat as ss

SEEDS = range(3)


def thirds(y, family, seed=0):
    order = np.random.default_rng(seed).permutation(len(y))
    if family != "gaussian":
        order = order[np.argsort((y[:, 1] if family == "cox" else y)[order], kind="stable")]
    part = np.empty(len(y), int)
    part[order] = np.arange(len(y)) % 3
    return part


def loss(eta, y, family):
    """Twice the negative log-likelihood, up to a constant. A probability counts as at least 1e-5."""
    if family == "gaussian":
        return ((y - eta) ** 2).sum()
    if family == "cox":
        return 2 * sum(
            logsumexp(eta[y[:, 0] >= t]) - e for (t, event), e in zip(y, eta, strict=True) if event
        )
    eta = np.c_[np.zeros(len(y)), eta] if family == "binomial" else eta
    log_p = eta[np.arange(len(y)), y.astype(int)] - logsumexp(eta, axis=1)
    return -2 * np.maximum(log_p, np.log(1e-5)).sum()


def null_eta(y, family, rows):
    if family in ("gaussian", "cox"):
        return np.full(rows, y.mean() if family == "gaussian" else 0.0)
    log_share = np.log(np.bincount(y.astype(int)) / len(y))
    return (
        np.full(rows, log_share[1] - log_share[0]) if family == "binomial" else np.tile(log_share, (rows, 1))
    )


def score(X, y, family, seed=0, **options):
    """The held-out deviance over the null model's, and the median number of variables."""
    if family == "multinomial" and options.get("method") == "subset":  # which it does not take
        return np.nan, np.nan
    part, ours, null, sizes = thirds(y, family, seed), 0.0, 0.0, []
    for k in range(3):
        train, test = part != k, part == k
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            fit = ss.fit(X[train], y[train], family=family, n_jobs=1, **options)
        ours += loss(np.asarray(fit.predict(X[test], type="link")), y[test], family)
        null += loss(null_eta(y[train], family, test.sum()), y[test], family)
        sizes.append(len(fit.support()))
    return ours / null, float(np.median(sizes))


def main(methods):
    options = [{"relax": True} if method == "relaxed" else {"method": method} for method in methods]
    print("| Data |", " | ".join(methods), "|")
    found = []
    for name in wide_workloads.WORKLOADS:
        problem = wide_workloads.make(name)
        found.append(np.mean([[score(*problem, seed, **one) for one in options] for seed in SEEDS], axis=0))
        print(f"| `{name}` |", " | ".join(f"{s:.2f} ({size:.0f})" for s, size in found[-1]), "|", flush=True)
    scores, sizes = np.transpose(found, (2, 0, 1))
    print("Mean score less the lasso's:", np.nanmean(scores - scores[:, :1], axis=0).round(3))
    print("Median share of the lasso's variables:", np.nanmedian(sizes / sizes[:, :1], axis=0).round(2))


if __name__ == "__main__":
    main(["lasso", *(sys.argv[1:] or ["mcp", "scad"])])
