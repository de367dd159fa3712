"""The jackknife, absorbed effects and two ways of clustering, against explicit loops and dummies."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import sparsestat as ss


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    unit, year = np.divmod(np.sort(rng.choice(360, 280, replace=False)), 12)
    x = rng.normal(size=30)[unit] + rng.normal(size=12)[year] + rng.normal(size=280)
    z = rng.normal(size=280) + rng.normal(size=12)[year] * rng.normal(size=30)[unit]
    noise = (
        rng.normal(size=30)[unit] * (1 + x) + rng.normal(size=12)[year] * (1 + z + x) + rng.normal(size=280)
    )
    columns = {
        "unit": unit,
        "year": year,
        "w": rng.uniform(0.5, 2, 280),
        "kind": rng.choice(list("abc"), 280),
    }
    return pd.DataFrame({"y": x + z + noise, "x": x, "z": z, "row": np.arange(280), **columns})


def deleting(estimate, data, by):
    """The jackknife's covariance, from one fit without each group."""
    whole = estimate(data)
    shifts = np.array([estimate(data.drop(rows.index)) - whole for _, rows in data.groupby(by)])
    return shifts.T @ shifts * (1 - 1 / len(shifts))


def slopes(rows):
    root = np.sqrt(rows[["w"]].to_numpy())
    return np.linalg.lstsq(root * sm.add_constant(rows[["x", "z"]]), root[:, 0] * rows["y"], rcond=None)[0][
        1:
    ]


@pytest.mark.parametrize(("by", "freedom"), [("unit", 29), ("row", 277)])
def test_least_squares_is_the_explicit_loop(by, freedom, data):
    fit = ss.fit("y ~ x + z", data, weights="w", lam=0.1, cluster=None if by == "row" else by)
    table, errors = fit.infer(robust="jackknife"), np.sqrt(deleting(slopes, data, by).diagonal())
    assert_allclose(table["se"], errors, rtol=1e-7)
    assert_allclose(table["upper"], slopes(data) + stats.t.ppf(0.975, freedom) * errors, rtol=1e-7)


def test_two_ways_add_up_less_their_cells(data):
    table = ss.fit("y ~ x + z + cluster(unit, year)", data, weights="w", lam=0).infer(robust="jackknife")
    a, b, cells = (deleting(slopes, data, by).diagonal() for by in ("unit", "year", "row"))
    assert_allclose(table["se"] ** 2, np.max([a + b - cells, a, b], axis=0), rtol=1e-7)
    assert_allclose(table["upper"] - table["estimate"], stats.t.ppf(0.975, 11) * table["se"])


def test_a_likelihood_takes_one_step_from_the_fit(data):
    X, y = sm.add_constant(data[["x", "z"]]), 1.0 * (data["y"] > 0)
    start = sm.Logit(y, X).fit(disp=0, tol=1e-12).params.to_numpy()

    def one_step(rows):
        model = sm.Logit(y[rows.index], X.loc[rows.index])
        return np.linalg.solve(model.hessian(start), model.score(start))[1:]

    fit = ss.fit(data[["x", "z"]], y, family="binomial", cluster=data["unit"], lam=0.01)
    expected = deleting(one_step, data, "unit").diagonal()
    assert_allclose(fit.infer(robust="jackknife")["se"] ** 2, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("response", "family"), [("Surv(exp(-y))", "cox"), ("cut(y, c(-99, -1, 1, 99))", "ordinal")]
)
def test_coupled_likelihoods_are_near_the_explicit_loop(response, family, data):
    """Their leverages are approximate, so they are asked only to be nearer than the sandwich is."""

    def estimate(rows):
        return ss.fit(f"{response} ~ x + z", rows, family=family, lam=0).coef()[["x", "z"]].to_numpy()

    fit = ss.fit(f"{response} ~ x + z + cluster(unit)", data, family=family, lam=0)
    expected = np.sqrt(deleting(estimate, data, "unit").diagonal())
    jackknife, sandwich = (
        np.abs(fit.infer(robust=r)["se"] / expected - 1).max() for r in ("jackknife", True)
    )
    assert jackknife < min(sandwich, 0.1)


def test_a_wide_fit_deletes_from_the_regression_on_what_was_selected():
    rng = np.random.default_rng(1)
    X = pd.DataFrame(rng.normal(size=(60, 100))).add_prefix("v")
    rows = X.assign(
        x=X["v0"], z=X["v1"], w=1.0, y=5 * X["v0"] + X["v1"] / 9 + rng.normal(size=60), g=X.index // 3
    )
    table = ss.fit(X, rows["y"], lam=0.3, cluster=rows["g"]).infer(robust="jackknife")
    assert_allclose(table.loc["v1", "estimate"], slopes(rows)[1], rtol=1e-6)
    assert_allclose(table.loc["v1", "se"] ** 2, deleting(slopes, rows, "g")[1, 1], rtol=1e-6)


def test_a_joint_test_uses_the_whole_covariance(data):
    def estimate(rows):
        return smf.ols("y ~ kind + x", rows).fit().params.to_numpy()[1:3]

    table = ss.fit("y ~ kind + x + cluster(unit)", data, lam=0).infer(by="term", robust="jackknife")
    wald = estimate(data) @ np.linalg.solve(deleting(estimate, data, "unit"), estimate(data))
    hotelling = wald * 28 / (2 * 29)
    assert_allclose(table.loc["kind", ["statistic", "p_value"]], [hotelling, stats.f.sf(hotelling, 2, 28)])


def test_it_is_the_default_for_the_selected_variables_of_clustered_rows(data):
    fit = ss.fit("y ~ x + z + cluster(unit)", data, lam=0.1)
    jackknife, sandwich = fit.infer(robust="jackknife")["se"], fit.infer()["se"]
    assert (jackknife > sandwich).all()
    assert_allclose(fit.infer(selected=True)["se"], jackknife)
    assert_allclose(fit.summary(inference="debiased").table["se"][1:], jackknife)
    assert_allclose(fit.infer(selected=True, robust=True)["se"], sandwich)
    with pytest.raises(ValueError, match=r"jackknife.*only to 'debiased'"):
        fit.infer("split", robust="jackknife")
    with pytest.raises(ValueError, match="True, False or 'jackknife'"):
        fit.infer(robust="HC3")


def test_an_effect_that_rests_on_one_cluster_has_no_error(data):
    fit = ss.fit("y ~ x + lone + cluster(unit)", data.assign(lone=1.0 * (data["unit"] == 3)), lam=0)
    table = fit.infer(robust="jackknife")
    assert table["se"].isna().tolist() == [False, True]
    assert "no standard error for 'lone'" in table.attrs["note"]


@pytest.mark.parametrize("robust", [False, True])
def test_absorbed_effects_take_the_freedom_of_dummies(robust, data):
    fit = ss.fit("y ~ kind + x + z | unit + year", data, weights="w", lam=0)
    model = smf.wls("y ~ kind + x + z + C(unit) + C(year)", data, weights=data["w"])
    expected, names = model.fit(cov_type="HC1" if robust else "nonrobust", use_t=True), ["x", "z"]
    table = fit.infer(robust=robust).loc[names]
    assert_allclose(table[["lower", "upper"]], expected.conf_int().loc[names], rtol=1e-7)
    joint = model.fit().f_test("kind[T.b], kind[T.c]").pvalue
    assert_allclose(fit.infer(by="term").loc["kind", "p_value"], joint, rtol=1e-7)
    assert_allclose(fit.refit().conf_int().loc[names], model.fit().conf_int().loc[names], rtol=1e-7)


@pytest.mark.parametrize(("ways", "counted", "fewest"), [(["unit"], 3 + 11, 30), (["unit", "year"], 3, 12)])
def test_effects_nested_in_the_clusters_do_not_count(ways, counted, fewest, data):
    model = smf.ols("y ~ x + z + C(unit) + C(year)", data)
    parts = [
        model.fit(cov_type="cluster", cov_kwds={"groups": data[by], "use_correction": False}).cov_params()
        for by in [*ways, "row"]
    ]
    parts = [np.diag(part)[-2:] for part in parts]
    variances = parts[0] if len(ways) == 1 else np.max([parts[0] + parts[1] - parts[2], *parts[:2]], axis=0)
    expected = variances * fewest / (fewest - 1) * 279 / (280 - counted)
    fit = ss.fit(f"y ~ x + z + cluster({', '.join(ways)}) | unit + year", data, lam=0)
    assert_allclose(fit.infer()["se"] ** 2, expected, rtol=1e-7)
    assert_allclose(pickle.loads(pickle.dumps(fit.refit())).bse[["x", "z"]] ** 2, expected, rtol=1e-7)


def test_the_jackknife_is_exact_for_effects_nested_in_the_clusters(data):
    def estimate(rows):
        return smf.ols("y ~ x + z + C(unit)", rows).fit().params[["x", "z"]].to_numpy()

    table = ss.fit("y ~ x + z + cluster(unit) | unit", data, lam=0).infer(robust="jackknife")
    assert_allclose(table["se"] ** 2, deleting(estimate, data, "unit").diagonal(), rtol=1e-7)


@pytest.mark.parametrize(("response", "family"), [("I(1 * (y > 0))", "binomial"), ("Surv(exp(-y))", "cox")])
def test_a_refit_of_a_likelihood_clusters_two_ways(response, family, data):
    fit = ss.fit(f"{response} ~ x + z + cluster(unit, year)", data, family=family, lam=0)
    assert_allclose(np.asarray(fit.refit().bse)[-2:], fit.infer()["se"], rtol=1e-6)


@pytest.mark.parametrize("formula", ["y ~ x + z | unit", "y ~ x + z + cluster(unit, year)"])
@pytest.mark.parametrize("method", ["split", "stability", "mfdr"])
def test_methods_that_need_independent_rows_refuse(formula, method, data):
    with pytest.raises(ValueError, match=r"needs independent.*takes 'debiased'"):
        ss.fit(formula, data, lam=0.1).infer(method)


def test_a_refit_does_not_predict_without_the_absorbed_effects(data):
    results = ss.fit("y ~ x + z | unit", data, lam=0.1).refit()
    assert "too optimistic" in str(results.summary())
    for call in (lambda: results.predict(data), results.get_prediction):
        with pytest.raises(ValueError, match="absorbed effects"):
            call()
