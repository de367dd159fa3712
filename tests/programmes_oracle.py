"""The linear programmes, solved by HiGHS. A solution starts with the coefficients' two signed parts."""

import numpy as np
from scipy.optimize import linprog


def with_ones(oracle):
    return np.column_stack([np.full(len(oracle.y), float(oracle.intercept)), oracle.Z])


def quantile_optimum(oracle, slopes, above, below):
    Z, n, costs = with_ones(oracle), len(oracle.y), np.append(0, slopes)
    objective = np.concatenate([costs, costs, above * oracle.w, below * oracle.w])
    return linprog(objective, A_eq=np.hstack([Z, -Z, np.eye(n), -np.eye(n)]), b_eq=oracle.y - oracle.offset)


def dantzig_optimum(oracle, lam, calibrated):
    """The variables are b+, b-, delta and the residuals."""
    Z, n, v = with_ones(oracle), len(oracle.y), np.append(0, oracle.factor)
    left = np.column_stack([np.zeros((len(v), 2 * len(v))), -v])
    return linprog(
        np.concatenate([lam * v, lam * v, [1], np.zeros(n)] if calibrated else [v, v, np.zeros(n + 1)]),
        A_ub=np.block([[left, Z.T * oracle.w], [left, -Z.T * oracle.w]]),
        b_ub=np.zeros(2 * len(v)),
        A_eq=np.hstack([Z, -Z, np.zeros((n, 1)), np.eye(n)]),
        b_eq=oracle.y - oracle.offset,
        bounds=[(0, None)] * 2 * len(v) + [(0, None) if calibrated else (lam, lam)] + [(None, None)] * n,
    )


def clime_optimum(A, target, lam, calibrated):
    """The variables are w+, w- and delta."""
    d, ones = len(A), np.ones((len(A), 1))
    return linprog(
        np.append(np.full(2 * d, lam if calibrated else 1), 1),
        np.block([[A, -A, -ones], [-A, A, -ones]]),
        np.append(target, -target),
        bounds=[(0, None)] * 2 * d + [(0, None) if calibrated else (lam, lam)],
    )
