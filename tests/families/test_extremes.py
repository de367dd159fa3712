"""Survival data, counts and ordered levels at the edges of their ranges."""

import numpy as np
import pandas as pd
import pytest
from blocks_oracle import partial_likelihood
from numpy.testing import assert_allclose
from scipy import special, stats

import sparsestat as ss
from sparsestat._core.losses.cox import LateEntryCoxLoss
from sparsestat._core.losses.glm import BinomialLoss
from sparsestat._core.losses.links import NegativeBinomialLoss
from sparsestat._core.losses.ordinal import OrdinalLoss
from sparsestat._families.tweedie import _log_densities


def patients(n=120, seed=0):
    rng = np.random.default_rng(seed)
    x, status = rng.standard_normal(n), 1 * (rng.random(n) < 0.7)
    return pd.DataFrame(
        {"x": x, "time": rng.exponential(np.exp(-x)), "status": status, "site": np.arange(n) % 4}
    )


@pytest.mark.parametrize("spread", [1, 30, 300, 1e5])
@pytest.mark.parametrize("seed", range(8))
def test_the_start_stop_likelihood_holds_for_any_linear_predictor(seed, spread):
    rng, n = np.random.default_rng(seed), 70
    start = rng.integers(0, 20, n).astype(float)
    stop, event = start + rng.integers(1, 12, n), 1.0 * (rng.random(n) < 0.6)
    strata, w, eta = (
        rng.integers(0, 1 + seed % 3, n),
        rng.dirichlet(np.full(n, 5)),
        spread * rng.standard_normal(n),
    )
    loss = LateEntryCoxLoss(event, w, stop, strata.astype(float), seed % 2 == 0, start)

    def expected(eta):
        return partial_likelihood(stop, event, eta, w, strata, start, efron=seed % 2 == 0)

    value, score, _ = loss.at(eta)
    assert value - loss.at(0 * eta)[0] == pytest.approx(expected(eta)[0] - expected(0 * eta)[0], rel=1e-9)
    assert_allclose(score, expected(eta)[1], atol=1e-10)
    v = rng.standard_normal(n)
    differences = (expected(eta - 1e-4 * v)[1] - expected(eta + 1e-4 * v)[1]) / 2e-4
    assert_allclose(loss.hessian_products(eta, v[None])[0], differences, atol=1e-7)


def test_start_stop_data_meets_separation_where_right_censored_data_does():
    x = np.random.default_rng(0).standard_normal(40)
    with pytest.raises(ValueError, match="separate"):
        ss.fit(x[:, None], np.c_[0 * x, np.exp(-x), 1 + 0 * x], family="cox", lam=0)


@pytest.mark.parametrize("censored", [0, 1])
def test_new_rows_are_read_by_the_training_status(censored, tmp_path):
    data = patients()
    plain = ss.fit("Surv(time, status) ~ x", data, family="cox", lam=0)
    coded = data.assign(status=data["status"] + censored)
    ss.fit("Surv(time, status) ~ x", coded, family="cox", lam=0).save(tmp_path / "model.zip")
    for status in (0, 1):
        rows = data["status"] == status
        assert_allclose(ss.load(tmp_path / "model.zip").assess(coded[rows]), plain.assess(data[rows]))


def test_a_status_that_training_never_had_is_named():
    data = patients()
    fit = ss.fit("Surv(time, status) ~ x", data, family="cox", lam=0)
    with pytest.warns(UserWarning, match="new rows have a 2"):
        fit.assess(data.assign(status=data["status"] + 1))


@pytest.mark.parametrize(
    ("origin", "unit"), [(1.7e9, 1), (1.7e9, 1e-3), (1.7e12, 1), (19_700, 1 / 86_400), (-50, 1)]
)
def test_the_origin_and_unit_of_time_change_no_coefficient(origin, unit):
    data, formula = patients(), "Surv(start, stop, status) ~ x"
    data["start"] = np.random.default_rng(1).integers(0, 600, len(data))
    data["stop"] = data["start"] + 1 + np.round(100 * data["time"])
    moved = data.assign(start=origin + unit * data["start"], stop=origin + unit * data["stop"])
    plain, fit = (ss.fit(formula, one, family="cox", lam=0) for one in (data, moved))
    assert_allclose(fit.coef(), plain.coef(), rtol=1e-6)
    assert_allclose(fit.refit().params, plain.coef(), rtol=1e-5)
    assert_allclose(fit.survival(data[:2]), plain.survival(data[:2]), rtol=1e-5)


@pytest.mark.parametrize("options", [{"lam": 0}, {"penalty_factor": {"beds": 0}}, {"method": "subset"}])
def test_a_column_that_is_constant_within_strata_is_kept_out(options):
    data = patients().assign(beds=lambda rows: 1e6 + 0.1 * rows["site"] ** 2)
    with pytest.warns(UserWarning, match="'beds' does not vary"):
        fit = ss.fit("Surv(time, status) ~ x + beds + strata(site)", data, family="cox", **options)
    assert fit.support() == ["x"]


def test_each_stratum_has_its_own_curve_and_one_without_weight_has_none():
    data = patients()
    fit = ss.fit(
        "Surv(time, status) ~ x + strata(site)", data, family="cox", lam=9, weights=1.0 * (data["site"] != 2)
    )
    with pytest.warns(UserWarning, match="stratum '2'"):
        curves = fit.survival(data[:4], times=[0.5])[0.5]
    for site, rows in data.groupby("site"):
        times = rows["time"][(rows["status"] == 1) & (rows["time"] <= 0.5)]
        expected = np.exp(-sum(1 / (rows["time"] >= time).sum() for time in times))
        assert_allclose(curves[site], np.nan if site == 2 else expected)
    assert_allclose(fit.survival(data.iloc[1], times=[0.5]), curves[1])


@pytest.mark.parametrize("theta", [0.1, 2, 1e4])
@pytest.mark.parametrize("size", [1, 1e7, 1e13])
def test_the_negative_binomial_loss_keeps_its_digits(size, theta):
    """The loss is the integral of minus its score from a perfect fit, and that has no cancellation."""
    y, gap = np.array([3.0 * size]), 0.3
    nodes, weights = np.polynomial.legendre.leggauss(20)
    for end in (gap, -gap):
        growth = np.expm1(end * (nodes + 1) / 2)
        expected = end / 2 * weights @ (theta * y * growth / (y * (1 + growth) + theta))
        value = NegativeBinomialLoss(y, np.ones(1), theta).at(np.log(y) + end)[0]
        assert value == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(("power", "dispersion"), [(1.2, 2), (1.5, 1e-3), (1.9, 0.3)])
def test_the_tweedie_density_is_a_poisson_mixture_of_gammas(power, dispersion):
    y, mean, counts = np.array([0, 1.9, 2.0, 2.2]), 2.0, np.arange(1, 6000)[:, None]
    rate, scale = (
        mean ** (2 - power) / (2 - power) / dispersion,
        dispersion * (power - 1) * mean ** (power - 1),
    )
    parts = stats.poisson.pmf(counts, rate) * stats.gamma.pdf(
        y[1:], counts * (2 - power) / (power - 1), scale=scale
    )
    found = _log_densities(y, np.full(4, np.log(mean)), power, np.full(4, dispersion))
    assert_allclose(found, np.append(-rate, np.log(parts.sum(axis=0))), atol=1e-8, rtol=1e-9)


@pytest.mark.parametrize("power", [1.2, 1.5, 1.8])
def test_a_list_of_powers_is_judged_by_likelihood(power):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((800, 2))
    mean = np.exp(0.6 * X[:, 0])
    counts = rng.poisson(mean ** (2 - power) / (2 - power) / 2)
    y = rng.gamma(counts * (2 - power) / (power - 1), 2 * (power - 1) * mean ** (power - 1))
    fit = ss.fit(X, y, family="tweedie", power=[1.2, 1.5, 1.8])
    assert_allclose(fit.coef(), ss.fit(X, y, family="tweedie", power=power).coef())


def ratings():
    x, noise = np.random.default_rng(0).standard_normal((2, 90))
    return pd.DataFrame(
        {"x": x, "y": np.array(["low", "medium", "high"])[np.digitize(x + noise, [-0.5, 0.5])]}
    )


@pytest.mark.parametrize("response", ["factor(y)", "kind"])
def test_levels_that_nobody_ordered_get_a_warning(response):
    data = ratings().assign(kind=lambda rows: rows["y"].astype("category"))
    with pytest.warns(UserWarning, match="alphabetically: 'high', 'low'"):
        ss.fit(f"{response} ~ x", data, family="ordinal", lam=0)


def test_an_ordinal_model_with_weights_and_an_infinite_offset():
    data = ratings().assign(y=lambda rows: pd.Categorical(rows["y"], ["low", "medium", "high"]))
    weights = 1.0 + np.arange(90) % 3
    fit = ss.fit("y ~ x", data, family="ordinal", lam=0, weights=weights, offset=np.zeros(90))
    assert_allclose(fit.predict(data[:1], offset=[-np.inf]), [[1, 0, 0]])
    totals = np.bincount(data["y"].cat.codes, weights)
    assert fit.refit().llnull == pytest.approx(totals @ np.log(totals / totals.sum()))


def test_thresholds_are_found_between_levels_that_lie_far_apart():
    eta, weights = np.array([-13.3, 549.0, -197.0]), np.array([2e-7, 0.07, 0.93 - 2e-7])
    lower, upper = OrdinalLoss(np.array([1.0, 2.0, 0.0]), weights).best_thresholds(eta)
    assert -190 < lower < -20
    assert 0 < upper < 540


def test_long_ids_with_a_gap_stay_apart_as_strata_and_as_folds():
    data = patients().assign(x=lambda rows: rows["x"].mask(rows.index == 0))
    ids = pd.Series(10**17 + data["site"], dtype="Int64").mask(data.index == 0)
    with pytest.warns(UserWarning, match="missing"):
        short, long = (
            ss.fit("Surv(time, status) ~ x + strata(id)", data.assign(id=one), family="cox", folds=one)
            for one in (data["site"], ids)
        )
    assert_allclose(long.path["cv_mean"], short.path["cv_mean"])


@pytest.mark.parametrize(("seed", "slope", "lam"), [(2, 7 / 6, 1e-9), (5, 5 / 6, 0), (0, 11 / 6, 1e-5)])
def test_proportions_without_noise_converge(seed, slope, lam):
    x = np.random.default_rng(seed).normal(size=(120, 1))
    fit = ss.fit(x, special.expit(slope * x[:, 0]), family="binomial", lam=lam)
    assert fit.path["converged"].all()
    assert fit.coef().iloc[1] == pytest.approx(slope, abs=1e-3)


def test_a_small_deviance_of_proportions_is_exact():
    rng = np.random.default_rng(0)
    y = np.append([0, 1], rng.random(100))
    eta = np.append([-9, 9], special.logit(y[2:]) + 0.01 * rng.normal(size=100))
    expected = np.mean(special.rel_entr(y, special.expit(eta)) + special.rel_entr(1 - y, special.expit(-eta)))
    assert BinomialLoss(y, np.full(102, 1 / 102)).at(eta)[0] == pytest.approx(expected, rel=1e-9)
