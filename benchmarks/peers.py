"""Times one Python peer in a process of its own: python peers.py NAME FOLDER.

FOLDER holds the problem, as `exchange.py` writes it. Each peer runs at its own defaults. Those that do
not standardise are handed standardised Fortran-order columns, and that work is not timed.
"""

import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from exchange import best_time, read_problem, write_answer
from workloads import moments


def standardized(X):
    """Z, and the function that takes its intercepts and slopes back to the units of X."""
    mean, sd = moments(X)
    sd = np.where(sd > 0, sd, 1)
    if sp.issparse(X):
        mean, Z = np.zeros_like(mean), sp.csc_matrix(X.multiply(1 / sd))
    else:
        Z = np.asfortranarray((X - mean) / sd)
    return Z, lambda intercepts, slopes: (intercepts - slopes / sd @ mean, slopes / sd)


def adelie(X, y, lams, settings):
    import adelie as ad

    Z, restore = standardized(X)
    matrix = ad.matrix.sparse(Z, method="naive") if sp.issparse(Z) else Z

    family, options = settings["family"], {"groups": np.arange(0, X.shape[1], settings["group_size"])}
    response, classes = [y], len(np.unique(y)) if family == "multinomial" else 1
    if family == "multinomial":  # its loss is a mean over the classes too
        response, lams = [np.eye(classes)[y.astype(int)]], lams / classes
        options = {"penalty": np.ones(X.shape[1])}
    if family == "cox":
        response, options = [np.zeros(len(y)), *np.ascontiguousarray(y.T)], {"intercept": False}
    options["alpha"] = settings.get("alpha", 1)

    def solve():
        glm = getattr(ad.glm, family)(*response)
        return ad.grpnet(matrix, glm, lmda_path=lams, early_exit=False, progress_bar=False, **options)

    def unpack(state):
        slopes = state.betas.toarray().reshape(-1, X.shape[1], classes).swapaxes(1, 2)
        return restore(state.intercepts.reshape(-1, classes), slopes)

    return solve, unpack


def glmstar(X, y, lams, settings):
    import glmnet  # the name under which glmstar installs

    kinds = {"gaussian": glmnet.GaussNet, "binomial": glmnet.LogNet}

    def solve():
        return kinds[settings["family"]](lambda_values=lams, alpha=settings.get("alpha", 1)).fit(X, y)

    return solve, lambda model: (model.intercepts_, model.coefs_)


def pycasso(X, y, lams, settings):
    import pycasso

    def solve():
        penalty = {"lasso": "l1"}.get(settings["method"], settings["method"])
        family = {"sqrt": "sqrtlasso"}.get(settings["family"], settings["family"])
        solver = pycasso.Solver(X, y, lambdas=lams, family=family, penalty=penalty, gamma=3)
        solver.train()
        return solver.coef()

    return solve, lambda result: (result["intercept"], result["beta"])


def sklearn(X, y, lams, settings):
    from sklearn.linear_model import enet_path

    Z, restore = standardized(X)
    centred = y - y.mean()
    solve = partial(enet_path, Z, centred, l1_ratio=settings.get("alpha", 1), alphas=lams)
    return solve, lambda result: restore(y.mean(), result[1].T)


def skglm(X, y, lams, settings):
    from skglm import Lasso, MCPRegression

    if settings["family"] != "gaussian":
        return skglm_general(X, y, lams, settings)
    Z, restore = standardized(X)
    estimator = MCPRegression(gamma=3) if settings["method"] == "mcp" else Lasso()
    estimator.path(Z, y, lams[:3])  # compiles
    return lambda: estimator.path(Z, y, lams), lambda result: restore(result[1][-1], result[1][:-1].T)


def skglm_general(X, y, lams, settings):
    """Its general estimator has no path, so it is warm-started down the grid."""
    from skglm import GeneralizedLinearEstimator, datafits, penalties, solvers

    Z, restore = standardized(X)

    def solve(lams=lams):
        loss = datafits.Logistic() if settings["family"] == "binomial" else datafits.Huber(settings["tau"])
        penalty = penalties.MCPenalty(lams[0], 3.0) if settings["method"] == "mcp" else penalties.L1(lams[0])
        estimator = GeneralizedLinearEstimator(loss, penalty, solvers.AndersonCD(warm_start=True))
        rows = []
        for lam in lams:
            estimator.penalty.alpha = lam
            estimator.fit(Z, y)
            rows.append(np.append(estimator.intercept_, estimator.coef_))
        return np.array(rows)

    solve(lams[:3])  # compiles
    return solve, lambda rows: restore(rows[:, 0], rows[:, 1:])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    name, folder = sys.argv[1], Path(sys.argv[2])
    X, y, lams, settings = read_problem(folder)
    solve, unpack = {peer.__name__: peer for peer in (adelie, glmstar, pycasso, sklearn, skglm)}[name](
        X, y, lams, settings
    )
    seconds, result = best_time(solve, settings["repeats"])
    write_answer(folder, seconds, *unpack(result))
