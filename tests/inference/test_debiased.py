"""The de-sparsified lasso, against statsmodels and by simulation."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse, special
from statsmodels.stats.multitest import multipletests

import sparsestat as ss


def draw(seed, n, p, family="gaussian", effects=(1, -1, 1)):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    for j in range(1, p):
        X[:, j] = 0.5 * X[:, j - 1] + np.sqrt(0.75) * X[:, j]
    beta = np.append(effects, np.zeros(p - len(effects)))
    if family == "binomial":
        return X, rng.binomial(1, special.expit(X @ beta)), beta
    if family == "poisson":
        return X, rng.poisson(np.exp(1 + X @ beta / 3)), beta / 3
    spread = np.abs(X[:, 0]) if family == "unequal" else 1
    return X, X @ beta + spread * rng.standard_normal(n), beta


def infer(X, y, family="gaussian", fitting=None, **options):
    return ss.fit(X, y, family=family, lam=0.5, n_jobs=1, **fitting or {}).infer(**options)


@pytest.mark.parametrize("family", ["gaussian", "sqrt", "binomial", "poisson"])
@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("extras", [False, True])
def test_with_many_rows_it_is_the_classical_fit(family, robust, extras):
    X, y, _ = draw(0, 1500, 6, family)
    X = X * [1, 10, 1e-3, 1, 1, 1] + [0, 500, 0, 0, 3, 0]
    rng = np.random.default_rng(1)
    weights, offset = (rng.uniform(1, 3, 1500), rng.normal(0, 0.2, 1500)) if extras else (None, None)
    table = infer(X, y, family, {"weights": weights, "offset": offset}, robust=robust, level=0.9)
    exog, kind = sm.add_constant(X), "HC1" if robust else "nonrobust"
    if family in ("gaussian", "sqrt"):
        model = sm.WLS(y - offset, exog, weights) if extras else sm.OLS(y, exog)
        classical = model.fit(cov_type=kind, use_t=True)
    else:
        model = sm.GLM(y, exog, getattr(sm.families, family.title())(), offset=offset, var_weights=weights)
        classical = model.fit(cov_type=kind, tol=1e-13)
    # statsmodels' GLM leaves out HC1's factor
    errors = classical.bse[1:] * (np.sqrt(1500 / 1493) if robust and isinstance(model, sm.GLM) else 1)
    np.testing.assert_allclose(table["estimate"], classical.params[1:], rtol=1e-6)
    np.testing.assert_allclose(table["se"], errors, rtol=1e-6)
    if not robust:
        np.testing.assert_allclose(table[["lower", "upper"]], classical.conf_int(0.1)[1:], rtol=1e-5)
        np.testing.assert_allclose(table["p_value"], classical.pvalues[1:], rtol=1e-4)


def test_counts_of_successes_are_their_rows():
    X, y, _ = draw(0, 300, 4, "binomial")
    other = draw(1, 300, 4, "binomial")[1]
    counts = np.column_stack([y + other, 2 - y - other])
    rows = infer(np.vstack([X, X]), np.append(y, other), "binomial")
    pd.testing.assert_frame_equal(infer(X, counts, "binomial"), rows, rtol=1e-6)


def test_without_an_intercept():
    X, y, _ = draw(0, 200, 5)
    table, classical = infer(X + 1, y, fitting={"intercept": False}), sm.OLS(y, X + 1).fit()
    np.testing.assert_allclose(table[["estimate", "se"]].T, [classical.params, classical.bse], rtol=1e-7)


@pytest.mark.parametrize("noise", ["gaussian", "unequal", "binomial", "poisson"])
def test_coverage_with_more_columns_than_rows(noise):
    hits = []
    for seed in range(40):
        X, y, beta = draw(seed, 120, 150, noise)
        table = infer(X, y, "gaussian" if noise == "unequal" else noise, robust=noise == "unequal")
        hits.append((table["lower"] <= beta) & (beta <= table["upper"]))
    assert 0.93 <= np.mean(hits) <= 0.97
    assert np.mean(hits, axis=0)[:3].mean() >= 0.85


def test_family_wise_error_and_power():
    false = [infer(*draw(seed, 80, 100, effects=[0])[:2])["p_adjusted"].min() < 0.05 for seed in range(100)]
    found = [infer(*draw(seed, 80, 100, effects=[1])[:2])["p_adjusted"].iloc[0] < 0.05 for seed in range(20)]
    assert np.mean(false) <= 0.07
    assert np.mean(found) >= 0.9


@pytest.mark.parametrize(("ours", "theirs"), [("holm", "holm"), ("BH", "fdr_bh"), ("fdr_bh", "fdr_bh")])
def test_adjustments_skip_untested_columns(ours, theirs):
    X, y, _ = draw(0, 60, 80)
    X[:, 7] = 2.5
    table = infer(X, y, adjust=ours)
    assert table.loc["x8"].isna().all()
    tested = table.dropna()
    np.testing.assert_allclose(tested["p_adjusted"], multipletests(tested["p_value"], method=theirs)[1])


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_a_named_few_and_sparse_input_agree_with_the_whole(family):
    X, y, _ = draw(0, 100, 400, family)
    X[np.abs(X) < 0.5] = 0
    whole = infer(X, y, family, adjust=None)
    pd.testing.assert_frame_equal(infer(sparse.csr_array(X), y, family, adjust=None), whole, rtol=1e-6)
    names = ["x9", "x2", "x300"]
    pd.testing.assert_frame_equal(
        infer(X, y, family, variables=names, adjust=None), whole.loc[names], rtol=1e-6
    )


def test_it_does_not_depend_on_units_or_on_the_chosen_model():
    X, y, _ = draw(0, 60, 90)
    units = np.geomspace(1e-6, 1e6, 90)
    other = ss.fit(X * units, 1e4 * y, method="mcp", standardize=False, select=None).infer()
    np.testing.assert_allclose(other["estimate"] * units / 1e4, infer(X, y)["estimate"], rtol=1e-6)


@pytest.mark.parametrize("p", [6, 300])
@pytest.mark.parametrize("variables", [None, ["x1", "x2"]])
def test_a_duplicated_column_has_no_interval(p, variables):
    X, y, _ = draw(0, 100, p)
    X[:, 5] = 2 * X[:, 0]
    with pytest.warns(UserWarning, match="'x1'.*cannot be told"):
        table = infer(X, y, variables=variables)
    assert table.loc["x1"].isna().all()
    assert table.loc["x2", "lower"] < -1 < table.loc["x2", "upper"] < 0


def test_a_near_duplicate_widens_the_interval():
    X, y, _ = draw(0, 100, 200)
    X[:, 50] = X[:, 0] + 0.01 * np.random.default_rng(1).standard_normal(100)
    assert (infer(X, y).loc[["x1", "x51"], "se"] > 5).all()


def test_an_exact_fit_is_refused():
    X, _, beta = draw(0, 50, 5)
    with pytest.raises(ValueError, match="fitted exactly"):
        infer(X, X @ beta)


def test_memory_is_far_below_n_by_n():
    X, y, _ = draw(0, 20_000, 20)
    fit = ss.fit(X, y, lam=0.1)
    tracemalloc.start()
    fit.infer(robust=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * X.nbytes
