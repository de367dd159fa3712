"""LAD and Dantzig paths beside HiGHS, and beside the lasso: python benchmarks/programmes.py"""

import argparse
from functools import partial

import numpy as np
import scipy.sparse as sp
import workloads
from exchange import best_time
from scipy.optimize import linprog

import sparsestat as ss


def highs_lad(Z, y, lam):
    """The dual, with the pulls as variables."""
    n, p = Z.shape
    bounds = [(-1 / n, 1 / n)] * n + [(-lam, lam)] * p
    A = sp.block_array([[Z.T, -sp.eye_array(p)], [np.ones((1, n)), None]])
    return -linprog(np.append(-y, np.zeros(p)), A_eq=A, b_eq=np.zeros(p + 1), bounds=bounds).fun


def highs_dantzig(Z, y, lam):
    """With the residuals and the pulls as variables."""
    n, p = Z.shape
    A = sp.block_array([[Z, -Z, sp.eye_array(n), None], [None, None, Z.T / n, -sp.eye_array(p)]])
    bounds = [(0, None)] * 2 * p + [(None, None)] * n + [(-lam, lam)] * p
    costs = np.append(np.ones(2 * p), np.zeros(n + p))
    return linprog(costs, A_eq=A, b_eq=np.append(y - y.mean(), np.zeros(p)), bounds=bounds).fun


def path(X, y, method, lams):
    return ss.fit(X, y, method=method, lam=lams, select=None, n_jobs=1).path


def beside_highs(repeats, every):
    X, y, _ = workloads.make("heavy")
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    for method, highs in (("lad", highs_lad), ("dantzig", highs_dantzig)):
        lams = ss.fit(X, y, method=method, lambda_min_ratio=0.3, select=None).path["lam"].to_numpy()
        ours, table = best_time(partial(path, X, y, method, lams), repeats)
        theirs, optima = best_time(partial(list, map(partial(highs, Z, y), lams[::every])), 1)
        theirs *= len(lams) / len(optima)
        gap = np.abs(table["objective"][::every] - optima).max() / max(optima)
        print(
            f"heavy {method}: {ours:.3f} s, violation {table['kkt'].max():.0e}; "
            f"HiGHS {theirs:.1f} s, {theirs / ours:.0f}x; the objectives differ by {gap:.0e}"
        )


def beside_the_lasso(repeats):
    X, y, _ = workloads.make("wide")
    lams = workloads.grid(X, y)
    lasso, _ = best_time(partial(path, X, y, "lasso", lams), repeats)
    ours, table = best_time(partial(path, X, y, "dantzig", lams), repeats)
    print(f"wide dantzig: {ours:.3f} s, violation {table['kkt'].max():.0e}; {ours / lasso:.1f} lasso paths")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--every", type=int, default=1, help="time HiGHS on every so many lambdas, and scale")
    options = parser.parse_args()
    beside_highs(options.repeats, options.every)
    beside_the_lasso(options.repeats)
