"""The default call gives the same model in any units."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import Oracle, problem

import sparsestat as ss

METHODS = ["lasso", "enet", "ridge", "adaptive", "mcp", "scad", "capped_l1", "subset"]


def assert_same_but_for_units(X, y, column_units, unit, **options):
    plain, scaled = ss.fit(X, y, **options), ss.fit(X * column_units, y * unit, **options)
    assert len(scaled.path) == len(plain.path)
    assert_allclose(scaled.predict(X * column_units) / unit, plain.predict(X), atol=1e-5 * y.std())
    assert scaled.support() == plain.support()


@pytest.mark.parametrize("method", [*METHODS, "dantzig", "calibrated_dantzig"])
@settings(max_examples=12)
@given(
    seed=st.integers(0, 10_000),
    shape=st.sampled_from([(60, 4), (80, 15), (30, 50)]),
    noise=st.sampled_from([0.01, 0.5, 3]),
    unit=st.sampled_from([1e6, 1e-6]),
    data=st.data(),
)
def test_units_change_no_default_fit(method, seed, shape, noise, unit, data):
    X, y = problem(seed, *shape, noise=noise)
    column_units = np.resize(data.draw(st.lists(st.sampled_from([1, 1e6, 1e-6]), min_size=1)), shape[1])
    options = {"standardize_response": method == "enet", "folds": 10 if method == "lasso" else 3}
    assert_same_but_for_units(X, y, column_units, unit, method=method, **options)


@pytest.mark.parametrize("family", ["sqrt", "lq", "huber", "log_cosh"])
@pytest.mark.parametrize("options", [{"method": "ridge"}, {"method": "enet", "standardize_response": True}])
@pytest.mark.parametrize("unit", [1e6, 1e-6])
def test_nor_that_of_another_loss_of_residuals(family, options, unit):
    assert_same_but_for_units(*problem(1, 70, 6, noise=2), 1, unit, family=family, folds=3, **options)


@pytest.mark.parametrize("structure", ["groups", "responses"])
def test_nor_one_with_blocks(structure):
    X, y = problem(2, 70, 6, noise=2)
    options = {"groups": [0, 0, 1, 1, 2, 3]} if structure == "groups" else {}
    y = y if options else np.c_[y, X[:, 5]]
    assert_same_but_for_units(X, y, 1, 1e6, method="enet", standardize_response=True, **options)


@pytest.mark.parametrize("shape", [(60, 10), (30, 600)])
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize(
    "options",
    [
        {"method": "enet"},
        {"method": "ridge"},
        {"method": "mcp", "alpha": 0.7},
        {"method": "enet", "family": "sqrt"},
        *({"method": "enet", "solver": solver} for solver in ("picasso", "psna", "ilamm")),
    ],
)
def test_a_standardized_response_divides_the_ridge_term(shape, intercept, options):
    X, y = problem(3, *shape)
    options = options | {"weights": np.linspace(1, 3, len(y)), "offset": X[:, 0], "intercept": intercept}
    fit = ss.fit(
        X, 50 * y, standardize_response=True, select=None, nlambda=6, lambda_min_ratio=0.3, **options
    )
    oracle = Oracle(X, 50 * y, standardize_response=True, **options)
    assert oracle.kkt(fit).max() <= 1e-6
    assert_allclose(fit.path["objective"], oracle.objective(fit))


def test_a_tiny_response_is_not_left_at_zero_by_ridge():
    X, y = problem(4)
    assert_allclose(*(ss.fit(X, c * y, method="ridge", lam=1).coef() / c for c in (1, 1e-9)))


def test_the_elastic_net_of_a_huge_response_reaches_a_weak_penalty():
    X, y = problem(5, 100, 10)
    assert ss.fit(X, 1e9 * y, method="enet").sigma < 0.6e9


@pytest.mark.parametrize(("unit", "weak"), [(1e4, "sparse"), (1e-4, "ridge"), (1, None)])
def test_the_summary_names_a_term_without_effect(unit, weak):
    X, y = problem(6)
    text = " ".join(str(ss.fit(X, unit * y, method="enet").summary()).split())
    assert (f"the {weak} term with almost no effect. Pass standardize_response=True" in text) == bool(weak)
    assert "no effect" not in str(ss.fit(X, unit * y, method="enet", standardize_response=True).summary())


def test_the_option_is_saved_and_is_refused_for_a_likelihood(tmp_path):
    X, y = problem(7)
    fit = ss.fit(X, y, method="enet", standardize_response=True)
    fit.save(tmp_path / "model.zip")
    assert str(ss.load(tmp_path / "model.zip").summary()) == str(fit.summary())
    with pytest.raises(ValueError, match="standardize_response does not apply"):
        ss.fit(X, y > 3, family="binomial", standardize_response=True)
