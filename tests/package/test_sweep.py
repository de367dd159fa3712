"""The start of the long sweep, evidence that it can fail, and what it has found."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
import sweep
from blocks_oracle import BlockOracle, any_problem
from scipy.sparse import csr_array
from sweep_cases import Draw

import sparsestat as ss


@pytest.mark.parametrize("start", range(0, 150, 50))
def test_every_outcome_is_certified_warned_of_or_refused(start):
    counts = Counter()
    for case in range(start, start + 50):
        print(f"python tests/sweep.py --replay {case}")
        counts[sweep.outcome(0, case)] += 1
    assert counts["certified"] > 25


def plain_case(monkeypatch, **options):
    """Makes every case this one, on well-behaved data."""
    X, y = any_problem(options.get("family", "gaussian"), p=6)
    monkeypatch.setattr(Draw, "is_graph", lambda self: "select" in options)
    monkeypatch.setattr(Draw, "regression", lambda self: (X, y, options))
    monkeypatch.setattr(
        Draw, "graph", lambda self: (X.mean(axis=0) < X if "fields" in options else X, options)
    )
    monkeypatch.setattr(Draw, "grid", lambda self, *_: {"select": None})


def spoil(monkeypatch, owner, name):
    right = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args, **options: 1.001 * right(*args, **options))


@pytest.mark.parametrize(
    "model",
    [
        "gaussian lasso",
        "multinomial mcp",
        "poisson subset",
        "lad lasso",
        "gaussian dantzig",
        "gaussian calibrated_dantzig",
    ],
)
def test_a_wrong_regression_fails(monkeypatch, model):
    plain_case(monkeypatch, **dict(zip(["family", "method"], model.split(), strict=True)))
    assert sweep.outcome(0, 0) == "certified"
    spoil(monkeypatch, ss.Fit, "coef")
    with pytest.raises(AssertionError, match="claims"):
        sweep.outcome(0, 0)


@pytest.mark.parametrize("options", [{"interactions": True}, {"groups": "terms", "lasso_share": 0.5}])
def test_a_wrong_model_of_a_table_fails(monkeypatch, options):
    X, y = any_problem("gaussian", p=3)
    data = pd.DataFrame(X).add_prefix("x").assign(y=y)
    options = {"family": "gaussian", "method": "lasso", "nlambda": 4, "folds": 2, **options}
    monkeypatch.setattr(sweep, "table_call", lambda draw: ("y ~ s(.)", data, y, options))
    assert sweep.outcome(0, 4) == "certified"
    spoil(monkeypatch, ss.Fit, "predict")
    with pytest.raises(AssertionError, match="claims"):
        sweep.outcome(0, 4)


@pytest.mark.parametrize("method", ["tiger", "clime", "calibrated_clime", "glasso", "ising"])
def test_a_wrong_graph_fails(monkeypatch, method):
    plain_case(monkeypatch, method=method, select=None, **{"fields": True} if method == "ising" else {})
    assert sweep.outcome(0, 0) == "certified"
    spoil(monkeypatch, ss.Graph, "couplings" if method == "ising" else "precision")
    monkeypatch.setattr(
        "sparsestat._graphs.methods.nodewise.csr_array", lambda *a, **k: 1.001 * csr_array(*a, **k)
    )
    with pytest.raises(AssertionError, match=r"claims|variance"):
        sweep.outcome(0, 0)


@pytest.mark.parametrize(
    ("fault", "kind"), [(lambda: np.ones(2) + np.ones(3), ValueError), (lambda: np.log(0), RuntimeWarning)]
)
def test_what_numpy_raises_or_warns_of_fails(monkeypatch, fault, kind):
    plain_case(monkeypatch, family="gaussian", method="lasso")
    monkeypatch.setattr("sparsestat._path.grid.automatic_grid", lambda *_: fault())
    with pytest.raises(kind):
        sweep.outcome(0, 0)


@pytest.mark.parametrize("method", ["lasso", "ridge"])
def test_a_group_may_hold_a_constant_column(method):
    (X, y), groups = any_problem("gaussian", p=6), [0, 0, 1, 1, 2, 2]
    X[:, 1] = 0
    fit = ss.fit(X, y, method=method, groups=groups, nlambda=5, select=None)
    assert BlockOracle(X, y, groups, method=method).worst(fit) <= 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_a_search_of_groups_ends_at_an_exact_fit(seed):
    X, y = any_problem("gaussian", seed, n=5, p=60)
    fit = ss.fit(X, y, method="subset", groups=np.arange(60) // 3, size=4)
    np.testing.assert_allclose(fit.fitted(), y, atol=1e-6)


@pytest.mark.parametrize("seed", [29, 34, 42])
def test_a_singular_basis_leaves_a_finite_path(seed):
    """The columns are so nearly parallel that their Gram matrix has lost every digit of the difference."""
    rng = np.random.default_rng(seed)
    X = 1e5 * rng.normal(size=12) + rng.normal(size=(4, 1)) * rng.normal(size=12)
    X, y, factor = X + 1e-3 * rng.normal(size=(4, 12)), rng.normal(size=4), 10 ** rng.uniform(-3, 3, 12)
    options = {"nlambda": 8, "lambda_min_ratio": 1e-8, "select": None, "max_iter": 500}
    with pytest.warns(ss.ConvergenceWarning):
        fit = ss.fit(X, y, method="dantzig", intercept=False, penalty_factor=factor, **options)
    assert np.isfinite(fit.coef_path()).all(axis=None)


def test_gradient_steps_that_are_lost_in_rounding_leave_a_finite_path():
    """I-LAMM on two rows near 1e13, which its unpenalised columns already fit."""
    assert sweep.outcome(0, 8352) in ("warned", "certified", "certified within rounding")
