"""The modules in the style of flare and camel, against stored optima of R's problems."""

import json
import pickle
from pathlib import Path

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracle import problem

from sparsestat import camel, flare

REFERENCE = Path(__file__).parents[1] / "reference" / "flare_camel"
CASES = json.loads((REFERENCE / "regression.json").read_text())
FUNCTIONS = {"slim": flare.slim, "camel.slim": camel.slim, "camel.cmr": camel.cmr}


def standardized(X):
    return (X - X.mean(axis=0)) / X.std(axis=0, ddof=1)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
@pytest.mark.filterwarnings("ignore:(As in R|R's grid|The grid's end|Dropped)")
def test_stored_case(case):
    X = pd.read_csv(REFERENCE / case["data"])
    Y, X = X[case["response"]], X.drop(columns=case["response"])
    options = {
        name.replace(".", "_") + "_" * (name == "lambda"): value for name, value in case["args"].items()
    }
    result, exact = FUNCTIONS[case["function"]](X, Y, **options), case["exact"]
    assert_allclose(result.lambda_, case["lambda"], rtol=1e-8)
    several = case["function"] == "camel.cmr"
    beta, intercept = (result.beta, result.intercept) if several else (result.beta.T, result.intercept[0])
    tolerance = 1e-5 * np.abs(exact["beta"]).max()
    for k, unique in enumerate(exact["unique"]):
        if unique:
            assert_allclose(beta[k], exact["beta"][k], rtol=0, atol=tolerance)
            assert_allclose(intercept[k], exact["intercept"][k], rtol=1e-5, atol=tolerance)
            assert ((beta[k] != 0) == (np.array(exact["beta"][k]) != 0)).all()
        else:
            assert options["q"] == 1
            size = np.abs(beta[k]) @ X.std().to_numpy()
            objective = np.abs(Y - intercept[k] - X @ beta[k]).mean() + result.lambda_[k] * size
            assert objective == pytest.approx(exact["objective"][k], rel=1e-8)


@pytest.mark.parametrize("q", [1.5, 2])
def test_lq_goes_on_past_a_zero_residual(q):
    X, y = problem(0, 15, 60)
    Z, b = standardized(X), cp.Variable(60)
    cp.Problem(cp.Minimize(cp.norm1(b)), [Z @ b == y - y.mean()]).solve(cp.HIGHS)
    assert_allclose(flare.slim(X, y, [0.01], q=q).beta0[0], b.value, atol=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_cmr_goes_on_past_a_zero_residual(seed):
    X, y = problem(seed, 20, 40)
    Y = np.column_stack([y, X[:, 5] - X[:, 6], y + 3 * np.random.default_rng(seed).standard_normal(20)])
    result, B = camel.cmr(X, Y), cp.Variable((40, 3))
    for lam, beta in zip(result.lambda_[4:], result.beta[4:], strict=True):
        residuals = Y - Y.mean(axis=0) - standardized(X) @ B
        task = cp.Problem(cp.Minimize(cp.sum(cp.norm(residuals, axis=0)) + lam * cp.sum(cp.norm(B, axis=1))))
        optimum = task.solve(cp.CLARABEL)
        B.value = beta * X.std(axis=0, ddof=1)[:, None]
        assert task.objective.value == pytest.approx(optimum, rel=1e-6)


def test_fields_printing_and_methods(capsys):
    X, y = problem(1)
    result = pickle.loads(pickle.dumps(flare.slim(X, y, [0.1, 0.5, 0.1, 0.3], method="lasso")))
    assert (result.beta.shape, result.intercept.shape, result.nlambda) == ((20, 4), (1, 4), 4)
    assert_allclose(result.beta[:, 0], result.beta[:, 2])
    assert np.abs(result.beta[:, 1]).sum() < np.abs(result.beta[:, 0]).sum()
    assert "4 lambdas used" in repr(result)
    assert_allclose(result.coef([3], [0, 1]), [result.intercept[:, 3], *result.beta[:2, 3:]])
    assert_allclose(result.predict(X[:2]), result.intercept[:, :3] + X[:2] @ result.beta[:, :3])
    assert {"beta[1]", "Y[1]"} <= set(capsys.readouterr().out.split())
    for one, lines in ((result, 20), (camel.slim(X, y), 20), (camel.cmr(X, np.c_[y, y**2]), 40)):
        assert len(one.plot().lines) == lines
        assert "Runtime" in repr(one)
    plt.close("all")
    with pytest.raises(ValueError, match="counts from 0"):
        result.coef(4)


def test_solver_controls_change_nothing():
    X, y = problem(2)
    assert (flare.slim(X, y, rho=50, prec=0.1, max_ite=1).beta == flare.slim(X, y).beta).all()
    assert (camel.slim(X, y, mu=5, prec=0.1, max_ite=1).beta == camel.slim(X, y).beta).all()


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (flare.slim, {"lambda_min_ratio": 0.1}),
        (flare.slim, {"lambda_min_value": 5}),
        (flare.slim, {"method": "lasso", "q": 1}),
        (camel.slim, {"method": "dantzig"}),
        (camel.slim, {"intercept": False}),
    ],
)
def test_traps_name_the_better_call(function, options):
    with pytest.warns(UserWarning, match=r"sparsestat\.fit\(X, Y"):
        function(*problem(3), **options)


@pytest.mark.parametrize("function", FUNCTIONS.values())
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": np.ones((60, 3))}, "constant"),
        ({"X": np.full((60, 3), np.inf)}, "infinite"),
        ({"Y": np.ones(5)}, "same rows"),
        ({"lambda_": [1, 0]}, "positive"),
        ({"nlambda": 0}, "nlambda"),
        ({"prec": -1}, "prec"),
    ],
)
def test_bad_input_raises(function, change, message):
    with pytest.raises(ValueError, match=message):
        function(**dict(zip("XY", problem(4), strict=True)) | change)
