import numpy as np
import pytest
from oracle import problem

import sparsestat as ss

X, Y = problem(0, 30, 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lamda": 0.1}, "'lamda'.*Did you mean 'lam'"),
        ({"nfolds": 5}, "Did you mean 'folds'"),
        ({"method": "lass"}, "method must be.*Did you mean 'lasso'"),
        ({"family": "weibull"}, "family must be"),
        ({"gamma": 3}, "gamma does not apply"),
        ({"curvature": 2}, "curvature does not apply"),
        ({"method": "scad", "gamma": 1.5}, "gamma must exceed 2 for SCAD; got 1.5"),
        ({"method": "mcp", "gamma": np.nan}, "gamma"),
        ({"method": "ridge", "alpha": 0.5}, "alpha does not apply"),
        ({"method": "ridge", "select": "bic"}, "ridge selects all"),
        ({"alpha": 2}, "alpha must lie between 0 and 1"),
        ({"lam": -1}, "lam must be finite and not negative"),
        ({"lam": []}, "lam must be"),
        ({"lam": "min"}, "lam must be"),
        ({"nlambda": 0}, "nlambda must be between"),
        ({"nlambda": 10**9}, "nlambda must be between"),
        ({"lambda_min_ratio": 1}, "lambda_min_ratio"),
        ({"weights": -np.ones(30)}, "weights must not be negative"),
        ({"weights": np.zeros(30)}, "positive weight"),
        ({"weights": np.ones(29)}, "weights must have one value for each of the 30 rows"),
        ({"weights": "w"}, "names a column"),
        ({"offset": np.full(30, np.inf)}, "infinite values in 'offset'"),
        ({"penalty_factor": [1, 1]}, "each of the 4 columns"),
        ({"penalty_factor": [1, 1, -1, 1]}, "must not be negative"),
        ({"penalty_factor": {"x9": 0}}, "'x9'"),
        ({"standardize": "no"}, "True or False"),
        ({"missing": "ignore"}, "missing must be"),
        ({"select": "gcv"}, "select must be"),
        ({"select": None, "measure": "mae"}, "measure does not apply"),
        ({"measure": "auc"}, "measure must be"),
        ({"folds": 1}, "folds must be between 2"),
        ({"folds": 2.5}, "folds must be a count"),
        ({"folds": np.zeros(30)}, "at least 2 folds"),
        ({"folds": np.arange(30) > 0}, "only 1 to train on"),
        ({"folds": [1, 2]}, "one label for each"),
        ({"seed": -1}, "seed"),
        ({"solver": "psna", "method": "mcp"}, "takes the solvers 'auto', 'picasso', 'ilamm'"),
        ({"solver_options": {"phi": 0.1}}, "setting of solver='picasso'"),
        ({"solver": "picasso", "solver_options": {"rule": "cyclic"}}, "rule must be"),
        ({"solver": "psna", "solver_options": {"shift": 1}}, "shift must"),
        ({"tol": 0}, "tol must"),
        ({"max_iter": 0}, "max_iter"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"executor": 2}, "executor must be"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ss.fit(X, Y, **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((X,), "with a response"),
        (("y ~ x",), "needs its data"),
        (("y ~ x", X), "must be a pandas DataFrame"),
        ((X, Y[1:]), "y must have one value for each of the 30 rows"),
        ((X, np.ones((2, 30))), "y must have one value"),
        ((X[:1], Y[:1]), "at least 2"),
        ((X[:0], Y[:0]), "at least 2"),
        ((X[:, :0], Y), "no predictors"),
        ((X[None], Y), "must be a matrix"),
        ((X + 1j, Y), "real numbers"),
        ((X.astype(str), Y), "has text"),
        (([[1, 2], [3]], [1, 2]), "same length"),
        ((None, Y), "array of numbers"),
    ],
)
def test_bad_data_is_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ss.fit(*arguments)


def test_keywords_and_letter_case():
    expected = ss.fit(X[:, 0], y=Y, method="mcp").coef().to_numpy()
    assert (ss.fit("y ~ x", data={"x": X[:, 0], "y": Y}, method="MCP").coef() == expected).all()
