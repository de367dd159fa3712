"""Cox regression."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from blocks_oracle import BlockOracle, any_problem, partial_likelihood
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.duration.hazard_regression import PHReg

import sparsestat as ss


def trial(seed=0, n=150, p=4):
    X, y = any_problem("cox", seed, n, p, rho=0.2)
    frame = pd.DataFrame(X, columns=[f"x{j + 1}" for j in range(p)])
    return frame.assign(time=y[:, 0], event=y[:, 1], site=np.resize(["east", "north", "west"], n)), X, y


@settings(max_examples=80)
@given(
    seed=st.integers(0, 10_000),
    shape=st.sampled_from([(8, 1), (100, 10), (30, 50), (40, 600)]),
    rho=st.sampled_from([0, 0.9, 0.999]),
    method=st.sampled_from(["lasso", "enet", "ridge", "mcp", "scad"]),
    sparse=st.booleans(),
)
def test_paths_are_stationary(seed, shape, rho, method, sparse):
    (X, y), (n, p), rng = any_problem("cox", seed, *shape, rho=rho), shape, np.random.default_rng(seed)
    options = {"family": "cox", "method": method, "weights": rng.uniform(0.5, 2, n)}
    options |= {"offset": rng.standard_normal(n), "penalty_factor": rng.uniform(0.5, 2, p)}
    fit = ss.fit(sp.csc_array(X) if sparse else X, y, nlambda=10, select=None, **options)
    assert BlockOracle(X, y, **options).worst(fit) <= 1e-6


@pytest.mark.parametrize("stratified", [False, True])
def test_ties_agree_with_statsmodels_as_lambda_vanishes(stratified):
    frame, X, y = trial()
    assert len(np.unique(y[:, 0])) < 60
    expected = PHReg(y[:, 0], X, y[:, 1], strata=frame["site"] if stratified else None, ties="efron").fit()
    formula = "Surv(time, event) ~ . " + ("+ strata(site)" if stratified else "- site")
    fit = ss.fit(formula, frame, family="cox", lam=[1e-2, 1e-4, 0], select=None)
    gaps = np.abs(fit.coef_path() - expected.params).max(axis=1)
    assert gaps[0] > 50 * gaps[1] > 0
    assert gaps[2] < 1e-8
    assert fit.path["objective"][2] == pytest.approx(-expected.llf / 150)
    assert_allclose(fit.select(lam=0).refit().params, expected.params)


def test_strata_and_weights_are_stationary():
    frame, X, y = trial(1, 90, 30)
    weights = np.random.default_rng(0).uniform(0.5, 2, 90)
    fit = ss.fit("Surv(time, event) ~ . + strata(site)", frame, family="cox", weights=weights, nlambda=10)
    assert BlockOracle(X, y, family="cox", weights=weights, strata=frame["site"]).worst(fit) <= 1e-6


def test_survival_curves_are_breslows_without_ties():
    frame, X, _ = trial(2)
    frame["time"] += np.linspace(0, 0.5, 150)
    fit = ss.fit("Surv(time, event) ~ . + strata(site)", frame, family="cox", lam=0.02)
    risk, times = np.exp(X @ fit.coef().to_numpy()), [0, 2.2, 9, 1000]
    expected = np.empty((150, 4))
    for rows in frame.groupby("site").indices.values():
        time, event = frame["time"].to_numpy()[rows], frame["event"].to_numpy()[rows]
        jumps = event / ((time >= time[:, None]) @ risk[rows])
        expected[rows] = np.exp(-np.outer(risk[rows], jumps @ (time[:, None] <= times)))
    with pytest.warns(UserWarning, match="nothing is known of survival at 1000"):
        assert_allclose(fit.survival(frame, times), expected)
    assert_allclose(fit.predict(frame), risk)
    with pytest.warns(UserWarning, match="held level"):  # in the other strata
        at_own_time = np.diag(fit.survival(frame, frame["time"]))
    assert_allclose(fit.residuals(), frame["event"] + np.log(at_own_time))
    assert fit.survival(frame[:2]).shape == (2, frame["event"].sum())
    with pytest.raises(ValueError, match="stratum 'south'"):
        fit.survival(frame.assign(site="south"))


def test_curves_do_not_depend_on_where_a_column_is_centred():
    _, X, y = trial(3)
    near, far = (ss.fit(X + shift, y, family="cox", lam=0.02) for shift in (0, 1e4))
    assert_allclose(far.survival(X + 1e4), near.survival(X), atol=1e-6)


def test_cv_by_partial_likelihood_and_by_concordance():
    _, X, y = trial(4, 90)
    (time, event), added, agreeing = y.T, 0, []
    fit = ss.fit(X, y, family="cox", lam=[9, 0.05], folds=3)
    for test in (fit.folds == k for k in range(3)):
        eta = ss.fit(X[~test], y[~test], family="cox", lam=0.05).predict(X, type="link")
        for rows, sign in ((np.ones(90, bool), 1), (~test, -1)):
            w = np.full(rows.sum(), 1 / rows.sum())
            losses = [
                partial_likelihood(time[rows], event[rows], values[rows], w)[0] for values in (eta, 0 * eta)
            ]
            added += 2 * sign * rows.sum() * (losses[0] - losses[1])
        t, e, eta = time[test], event[test] > 0, eta[test]
        known = e[:, None] & ((t[:, None] < t) | (t[:, None] == t) & ~e)
        agreeing.append((eta[:, None] > eta)[known].mean())
    assert fit.path["cv_mean"].diff()[1] == pytest.approx(added / 90)
    ranked = ss.fit(X, y, family="cox", lam=[9, 0.05], folds=3, measure="concordance")
    assert_allclose(ranked.path["cv_mean"], [0.5, np.mean(agreeing)])
    assert ranked.lam == 0.05


def test_the_summary_has_hazard_ratios_and_no_intercept():
    frame, *_ = trial(5)
    fit = ss.fit("Surv(time, event) ~ x1 + x2 + site", frame, family="cox", lam=0.001)
    assert fit.coef().index.tolist() == ["x1", "x2", "site[T.north]", "site[T.west]"]
    assert_allclose(fit.summary().table["hazard_ratio"], np.exp(fit.coef()))


@pytest.mark.parametrize("event", ["event == 1", "event + 1"])
def test_events_may_be_booleans_or_ones_and_twos(event):
    frame, X, y = trial(6)
    fit = ss.fit(f"Surv(time, {event}) ~ . - site", frame, family="cox", lam=0.05)
    assert_allclose(fit.coef(), ss.fit(X, y, family="cox", lam=0.05).coef())


def test_a_file_of_new_rows_keeps_its_strata(tmp_path):
    frame, *_ = trial(7)
    frame["site"] = np.resize(["01", "1", "east"], 150)
    fit = ss.fit("Surv(time, event) ~ . + strata(site)", frame, family="cox", lam=0.05)
    frame[:2].to_csv(tmp_path / "new.csv", index=False)
    assert_allclose(fit.survival(tmp_path / "new.csv"), fit.survival(frame[:2]))


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("Surv(time, 0 * event) ~ x1", {}, "no events"),
        ("Surv(time - 5, event) ~ x1", {}, "negative time"),
        ("Surv(event, time) ~ x1", {}, "time first"),
        ("time ~ x1", {}, "a time and an event"),
        ("Surv(time, event) ~ x1", {"family": "gaussian"}, "pass family='cox'"),
        ("Surv(time, event) ~ x1", {"measure": "mse"}, "concordance"),
    ],
)
def test_bad_survival_data(formula, options, message):
    with pytest.raises(ValueError, match=message):
        ss.fit(formula, trial()[0], **{"family": "cox"} | options)


def test_a_refit_finds_the_maximum_where_newton_steps_from_zero_run_off():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.lognormal(0, 1.5, 200), rng.normal(size=200)])
    y = np.column_stack([rng.exponential(size=200) / (1 + X[:, 0]) ** 2, np.ones(200)])
    refit = ss.fit(X, y, family="cox", lam=0.001).refit()
    assert np.abs(refit.model.score(np.asarray(refit.params))).max() < 1e-6
    assert np.isfinite(refit.bse).all()
