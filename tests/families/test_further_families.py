"""Costs, overdispersed counts, other links, ordered levels and late entry, against formulas in NumPy."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, special, stats

import sparsestat as ss
from sparsestat._cli.main import main
from sparsestat._core.losses.cox import LateEntryCoxLoss
from sparsestat._core.losses.links import CloglogLoss, ProbitLoss
from sparsestat.estimators import SparseClassifier, SparseRegressor

MODELS = {
    "gamma": {"family": "gamma"},
    "tweedie": {"family": "tweedie", "power": 1.4},
    "negative_binomial": {"family": "negative_binomial", "theta": 2.0},
    "quasipoisson": {"family": "quasipoisson"},
    "quasibinomial": {"family": "quasibinomial"},
    "probit": {"family": "binomial", "link": "probit"},
    "cloglog": {"family": "binomial", "link": "cloglog"},
    "ordinal": {"family": "ordinal"},
    "late_entry": {"family": "cox", "ties": "breslow"},
}
every_model = pytest.mark.parametrize("name", MODELS)


def problem(name, n=200, p=12, seed=0):
    rng = np.random.default_rng(seed)
    X = (rng.normal(size=(n, p)) + 0.5 * rng.normal(size=(n, 1))) * (rng.random((n, p)) < 0.7)
    eta = X[:, :3] @ [0.7, -0.6, 0.4]
    start, counts = rng.integers(0, 6, n), rng.negative_binomial(2, 2 / (2 + np.exp(eta + 1)))
    events = 1.0 * (eta + rng.normal(size=n) > 0.3)
    y = {
        "gamma": rng.gamma(2, np.exp(eta + 7)),
        "tweedie": rng.gamma(2 * rng.poisson(np.exp(0.6 * eta)), np.exp(0.4 * eta + 5)),
        "ordinal": np.digitize(2 * eta + rng.logistic(size=n), [-2, -0.3, 0.2, 2]),
        "late_entry": np.c_[start, start + np.ceil(4 * rng.exponential(np.exp(-eta))), rng.random(n) < 0.8],
    }
    return X * np.geomspace(0.1, 100, p), y.get(
        name, counts if name.endswith(("poisson", "e_binomial")) else events
    )


def scores(name, y, eta, w, thresholds):
    """Minus the gradient of the mean loss in eta."""
    mean = np.exp(eta)
    if name == "ordinal":
        cuts = np.r_[-np.inf, thresholds, np.inf]
        upper, lower = special.expit(cuts[y + 1] - eta), special.expit(cuts[y] - eta)
        densities = w * np.array([upper * (1 - upper), lower * (1 - lower)]) / (upper - lower)
        assert_allclose(np.bincount(y, densities[0])[:-1], np.bincount(y, densities[1])[1:], atol=1e-10)
        return w * (upper + lower - 1)
    if name == "late_entry":
        at_risk = (y[:, 0] < y[:, 1, None]) & (y[:, 1, None] <= y[:, 1])
        return w * (y[:, 2] - mean * ((w * y[:, 2] / (at_risk @ (w * mean))) @ at_risk))
    unweighted = {
        "gamma": lambda: y / mean - 1,
        "tweedie": lambda: (y - mean) * mean**-0.4,
        "negative_binomial": lambda: (y - mean) / (1 + mean / 2),
        "quasipoisson": lambda: y - mean,
        "quasibinomial": lambda: y - special.expit(eta),
        "probit": lambda: (2 * y - 1) * stats.norm.pdf(eta) / stats.norm.cdf((2 * y - 1) * eta),
        "cloglog": lambda: y / special.exprel(mean) - (1 - y) * mean,
    }
    return w * unweighted[name]()


def gradients(name, fit, X, y, weights, offset):
    """For each point: its lambda, and the standardised coefficients and gradients."""
    w = weights / weights.sum()
    spread = np.sqrt(w @ (X - w @ X) ** 2)
    for lam in fit.path["lam"]:
        point = fit.select(lam=lam)
        beta, thresholds = point.coef().to_numpy(), point.thresholds
        eta = offset + X @ beta[-X.shape[1] :] + beta[: -X.shape[1]].sum()
        score = scores(name, y, eta, w, thresholds)
        assert abs(score.sum()) <= 1e-6 * lam
        yield lam, beta[-X.shape[1] :] * spread, score @ (X - w @ X) / spread


@every_model
@pytest.mark.parametrize("method", ["lasso", "enet", "mcp"])
@pytest.mark.parametrize(("n", "p", "stored"), [(200, 12, np.asarray), (120, 600, sparse.csc_array)])
def test_the_optimality_conditions_hold(name, method, n, p, stored):
    X, y = problem(name, n, p)
    weights, offset = 1.0 + np.arange(n) % 3, 0.2 * np.sin(np.arange(n))
    options = {"nlambda": 8, "lambda_min_ratio": 0.01 if n > p else 0.4, "select": None, "method": method}
    fit = ss.fit(stored(X), y, weights=weights, offset=offset, **options, **MODELS[name])
    assert fit.path["n_selected"].iloc[0] == 0 < fit.path["n_selected"].iloc[-1]
    for lam, beta, gradient in gradients(name, fit, X, y, weights, offset):
        limit = fit.alpha * lam
        slope = (
            limit if fit.gamma is None else np.maximum(limit - fit.curvature * np.abs(beta) / fit.gamma, 0)
        )
        gradient -= (1 - fit.alpha) * lam * beta
        assert (
            np.where(beta == 0, np.abs(gradient) - limit, np.abs(gradient - slope * np.sign(beta))).max()
            <= 1e-6 * lam
        )


@every_model
def test_groups_bounds_and_subsets(name):
    X, y = problem(name)
    common = {"nlambda": 6, "lambda_min_ratio": 0.05, "select": None} | MODELS[name]
    plain = X, y, np.ones(len(y)), 0
    for lam, beta, gradient in gradients(name, ss.fit(X, y, groups=np.arange(12) // 4, **common), *plain):
        for b, g in zip(beta.reshape(3, 4), gradient.reshape(3, 4), strict=True):
            gap = (
                np.linalg.norm(g - 2 * lam * b / np.linalg.norm(b))
                if b.any()
                else np.linalg.norm(g) - 2 * lam
            )
            assert gap <= 1e-6 * lam
    for lam, beta, gradient in gradients(name, ss.fit(X, y, lower=0, **common), *plain):
        assert beta.min() >= 0
        assert np.where(beta == 0, gradient - lam, np.abs(gradient - lam)).max() <= 1e-6 * lam
    subset = ss.fit(X, y, method="subset", size=3, **MODELS[name])
    assert subset.support() == ["x1", "x2", "x3"]
    assert_allclose(
        subset.predict(X), ss.fit(X[:, :3], y, lam=0, **MODELS[name]).predict(X[:, :3]), rtol=1e-5
    )


@every_model
def test_the_default_call_is_reported_stored_and_run_by_the_command(name, tmp_path, capsys):
    X, y = problem(name, 400)
    data = (
        pd.DataFrame(X)
        .add_prefix("x")
        .assign(**{f"y{k}": v for k, v in enumerate(np.reshape(y, (400, -1)).T)})
    )
    formula = "Surv(y0, y1, y2) ~ ." if name == "late_entry" else "y0 ~ ."
    fit = ss.fit(formula, data, **MODELS[name])
    assert {"x0", "x1", "x2"} <= set(fit.select("bic").support())
    assert_allclose(fit.fitted(), fit.predict(data))
    for method in ("debiased", "split", "stability", "mfdr"):
        table = fit.infer(method, **({"resamples": 4} if method in ("split", "stability") else {}))
        evidence = -table["frequency"] if method == "stability" else table.get("p_value", table.get("mfdr"))
        assert evidence["x0"] < evidence[3:].median()
    for kind in ("path", "cv", "criterion", "mfdr", "coef", "residuals"):
        assert fit.plot(kind).has_data()
    plt.close("all")
    data.to_csv(tmp_path / "data.csv", index=False)
    flags = [f"--{key}={value}" for key, value in MODELS[name].items()]
    assert (
        main(["fit", formula, str(tmp_path / "data.csv"), *flags, "--save", str(tmp_path / "model.zip")]) == 0
    )
    assert_allclose(ss.load(tmp_path / "model.zip").predict(data), fit.predict(data), rtol=1e-5)
    fit.save(tmp_path / "model.zip")
    for stored in (ss.load(tmp_path / "model.zip"), pickle.loads(pickle.dumps(fit))):
        assert str(stored.summary()) == str(fit.summary())
        assert_array_equal(stored.select("bic").predict(data), fit.select("bic").predict(data))


def test_the_links_are_accurate_far_into_the_tails():
    for eta in [-1e4, -300, -38, -9, -1e-9, 0.7, 6, 9, 38, 1e4]:
        loss, score, second = ProbitLoss(np.ones(1), np.ones(1)).at(np.array([eta], float))
        assert_allclose(loss, -special.log_ndtr(eta), rtol=1e-12, atol=1e-300)
        assert_allclose(score, np.sqrt(2 / np.pi) / special.erfcx(-eta / np.sqrt(2)), rtol=1e-12, atol=1e-300)
        assert 0 <= second[0] <= 1 + 1e-6
        loss, score, second = CloglogLoss(np.ones(1), np.ones(1)).at(np.array([eta], float))
        rate = np.exp(np.clip(eta, -600, 6.5))
        expected = -eta if eta < -30 else -np.log(-np.expm1(-rate)) if eta < 0 else -np.log1p(-np.exp(-rate))
        assert_allclose([loss, score[0]], [expected, rate / np.expm1(rate)], rtol=1e-11, atol=1e-280)
        assert 0 <= second[0] < 1


@pytest.mark.parametrize("name", ["gamma", "tweedie"])
@pytest.mark.parametrize("select", ["cv", "bic"])
def test_costs_get_the_same_model_in_any_units(name, select):
    X, y = problem(name)
    cents, millions = (
        ss.fit(X, y * unit, method="mcp", select=select, **MODELS[name]) for unit in (100, 1e-6)
    )
    assert_allclose(cents.coef()[1:], millions.coef()[1:], atol=1e-5)


def test_overdispersion_is_named_and_allowed_for():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 20))
    y = rng.negative_binomial(1, 1 / (1 + np.exp(2 + 0.5 * X[:, 0])))
    plain, quasi = (ss.fit(X, y, family=family, select="bic") for family in ("poisson", "quasipoisson"))
    assert_allclose(quasi.coef_path(), plain.coef_path())
    assert "x1" in quasi.support()
    assert len(quasi.support()) <= 2 < 10 <= len(plain.support())
    assert_allclose(
        quasi.dispersion, (quasi.residuals() ** 2 / quasi.fitted()).sum() / (499 - len(quasi.support()))
    )
    for text in (str(plain.summary()), plain.infer().attrs["note"], plain.infer(by="term").attrs["note"]):
        assert "family='negative_binomial'" in " ".join(text.split())
    assert "family='" not in str(quasi.summary()) + str(
        ss.fit(X, rng.poisson(3, 500), family="poisson").summary()
    )
    estimated = ss.fit(X, y, family="negative_binomial")
    assert 0.8 < estimated.theta < 1.25
    assert_allclose(ss.fit(X, y, family="negative_binomial", theta=estimated.theta).coef(), estimated.coef())
    assert ss.fit(X, rng.binomial(9, 0.5, 500), family="negative_binomial", lam=0.01).theta > 1e4
    assert ss.fit(X, y > 4, family="binomial", lam=0.1).dispersion is None


def test_ordered_levels_follow_the_categories_and_text_is_refused():
    X, y = problem("ordinal")
    words = np.array(["never", "rarely", "often", "mostly", "always"])
    labelled = pd.Series(pd.Categorical(words[y], ["unused", *words]))
    fit, frame = ss.fit(pd.DataFrame(X), labelled, family="ordinal", lam=0.02), pd.DataFrame(X)
    assert_allclose(fit.coef(), ss.fit(X, 10 * y - 7, family="ordinal", lam=0.02).coef())
    assert list(fit.thresholds.index[:2]) == ["never|rarely", "rarely|often"]
    chances, eta = fit.predict(frame), fit.predict(frame, type="link").to_numpy()
    assert list(chances) == list(words)
    assert_allclose(
        special.logit(chances.cumsum(axis=1).iloc[:, :-1]), fit.thresholds.to_numpy() - eta[:, None]
    )
    assert_array_equal(fit.predict(frame, type="class"), chances.idxmax(axis=1))
    classifier = SparseClassifier(family="ordinal", lam=0.02).fit(X, labelled)
    assert_allclose(classifier.predict_proba(X), chances[classifier.classes_])
    assert_array_equal(
        classifier.classes_[classifier.decision_function(X).argmax(axis=1)], classifier.predict(X)
    )
    with pytest.raises(TypeError, match="order is not known"):
        ss.fit(X, words[y], family="ordinal")


def test_ordinal_folds_use_the_training_rows_thresholds():
    X, y = problem("ordinal")
    train, test = np.arange(150), np.arange(150, 200)
    fit = ss.fit(X, y, family="ordinal", lam=[0.1, 0.02], folds=[(train, test)])
    chances = ss.fit(X[train], y[train], family="ordinal", lam=0.02).predict(X[test])
    assert_allclose(fit.path["cv_mean"][1], -2 * np.log(chances[np.arange(50), y[test]]).mean(), rtol=1e-6)
    y[0] = 9  # so that one fold trains without the top level
    assert np.isfinite(ss.fit(X, y, family="ordinal", nlambda=5).path["cv_mean"]).all()


def test_the_estimators_take_the_families_and_their_options():
    X, y = problem("tweedie")
    expected = ss.fit(X, y, lam=0.5, **MODELS["tweedie"]).predict(X)
    assert_allclose(SparseRegressor(lam=0.5, **MODELS["tweedie"]).fit(X, y).predict(X), expected)
    X, y = problem("cloglog")
    classifier = SparseClassifier(lam=0.01, link="cloglog").fit(X, y)
    assert_array_equal(classifier.predict(X), classifier.predict_proba(X)[:, 1] > 0.5)
    assert_array_equal(classifier.predict(X), classifier.decision_function(X) > 0)


@pytest.mark.parametrize("groups", [None, np.arange(12) // 2])
@pytest.mark.parametrize("family", ["multinomial", "gaussian"])
def test_each_output_can_select_its_own_variables(family, groups):
    X, levels = problem("ordinal")
    Y = 1.0 * (levels[:, None] == np.arange(5))
    options = {"nlambda": 12, "lambda_min_ratio": 0.02, "groups": groups, "shared_support": False}
    fit, size = (
        ss.fit(X, levels if family == "multinomial" else Y, family=family, **options),
        1 + (groups is not None),
    )
    for lam in fit.path["lam"]:
        beta = fit.coef(lam).to_numpy()[1:] * X.std(axis=0)[:, None]
        gradient = X.T @ (Y - fit.predict(X, lam)) / len(X) / X.std(axis=0)[:, None]
        b, g = beta.reshape(-1, size, 5), gradient.reshape(-1, size, 5)
        norms, limit = np.linalg.norm(b, axis=1, keepdims=True), lam * np.sqrt(size)
        gaps = np.linalg.norm(g - limit * b / np.where(norms > 0, norms, 1), axis=1) - limit * (
            norms[:, 0] == 0
        )
        assert gaps.max() <= 1e-6 * lam
    assert set((fit.coef()[1:] != 0).sum(axis=1)) - {0, 5}
    assert family == "gaussian" or abs(fit.coef().iloc[0].sum()) < 1e-9


@pytest.mark.parametrize("late_risk", [0, 20, 300])
def test_rows_that_leave_a_risk_set_take_no_precision_with_them(late_risk):
    rng = np.random.default_rng(0)
    start, event = 3 * rng.random(60), 1.0 * (rng.random(60) < 0.7)
    stop, eta = start + 0.1 + rng.random(60), rng.normal(size=60) + late_risk * (start > 2)
    shares = (start < stop[:, None]) * (stop[:, None] <= stop) * np.exp(eta)
    expected = event - event @ (shares / shares.sum(axis=1, keepdims=True))
    loss = LateEntryCoxLoss(event, np.full(60, 1 / 60), stop, np.zeros(60), True, start)
    assert_allclose(60 * loss.at(eta)[1], expected, atol=1e-10)


def test_a_refit_reaches_the_maximum_where_fisher_scoring_would_run_off():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 10))
    fit = ss.fit(X, rng.gamma(0.1, np.exp(2 * X[:, 0])), family="gamma", lam=0)
    assert_allclose(fit.refit().params, fit.coef(), rtol=1e-5)


def test_an_ordinal_refit_names_collinear_columns():
    X, levels = problem("ordinal")
    with pytest.raises(ValueError, match=r"'x1'.*'x2' are collinear"):
        ss.fit(X[:, [0, 0, 1]], levels, family="ordinal", method="ridge", lam=0.1).refit()


@pytest.mark.parametrize("family", ["gamma", "tweedie", "negative_binomial", "quasipoisson"])
@pytest.mark.parametrize("y", [[-1, -2, -3], [-9, 1, 2], [-1, 0, 1]])
def test_a_negative_response_gets_only_our_error(family, y):
    with pytest.raises(ValueError, match="smallest value is -"):
        ss.fit(np.array([[1.0], [3], [2]]), y, family=family, select="bic")


def test_splitting_a_rows_time_at_risk_changes_nothing():
    X, y = problem("late_entry")
    middle = y[:, 1] / 2 + 0.01
    split = np.r_[np.c_[np.zeros(200), middle, np.zeros(200)], np.c_[middle, y[:, 1:]]]
    whole, parts = ss.fit(X, y[:, 1:], family="cox", lam=0), ss.fit(np.r_[X, X], split, family="cox", lam=0)
    assert_allclose(parts.coef(), whole.coef(), rtol=1e-6)
    assert_allclose(parts.residuals().reshape(2, -1).sum(axis=0), whole.residuals(), atol=1e-6)
    assert_allclose(parts.survival(X[:2], [2, 5]), whole.survival(X[:2], [2, 5]), rtol=1e-6)
    records = np.rec.fromarrays([y[:, 2] > 0, y[:, 1]], names="dead,days")
    assert_array_equal(ss.fit(X, records, family="cox", lam=0).coef(), whole.coef())


def test_large_risks_that_have_left_do_not_drown_the_rest():
    start, stop = np.repeat([0.0, 10], 3), np.array([1.0, 2, 3, 11, 12, 13])
    eta, loss = (
        np.array([0.3, 0, -1] * 2),
        LateEntryCoxLoss(np.ones(6), np.ones(6) / 6, stop, np.zeros(6), True, start),
    )
    for shift in (-30, 30):
        assert_allclose(loss.at(eta + shift * (start > 0))[1], loss.at(eta)[1], atol=1e-12)


def test_cox_with_a_calendar_year_and_times_that_are_differences():
    rng = np.random.default_rng(0)
    year, entry = rng.integers(2005, 2016, 200), 60.1 + 0.37 * np.arange(200)
    data = pd.DataFrame({"year": year, "t": np.ceil(9 * rng.exponential(np.exp(-0.5 * (year - 2010)))) / 10})
    fit = ss.fit("Surv(t) ~ year", data, family="cox", lam=0)
    risk = fit.predict(data, type="risk")
    assert_allclose(risk, np.exp(fit.coef()["year"] * (year - year.mean())))
    with pytest.warns(UserWarning, match="type='risk'"):
        assert_allclose(fit.predict(data[:1]), risk[:1])
    differences = ss.fit(
        "Surv(exit - entry) ~ year", data.assign(entry=entry, exit=entry + data["t"]), family="cox", lam=0
    )
    assert_allclose(differences.coef(), fit.coef())
    with pytest.warns(UserWarning, match="No training row was observed after"):
        fit.survival(data, 1e4)
    curve = fit.plot("survival").lines[0].get_xydata()
    plt.close("all")
    assert_allclose(curve[1:, 1], fit.survival({"year": [year.mean()]}, curve[1:, 0]).iloc[0])


@pytest.mark.parametrize(
    ("options", "y", "message"),
    [
        ({"family": "gamma"}, [0, 1, 2], "must be positive.*'tweedie'"),
        ({"family": "tweedie", "power": 2}, [0, 1, 2], "between 1 and 2.*'gamma'"),
        ({"family": "negative_binomial"}, [-1, 1, 2], "must not be negative"),
        ({"family": "negative_binomial"}, [0, 0, 0], "only zeros"),
        ({"family": "poisson", "link": "probit"}, [0, 1, 2], "link does not apply.*'binomial'"),
        ({"family": "binomial", "link": "log"}, [0, 1, 1], "link must be one of"),
        ({"family": "ordinal"}, [1, 1, 1], "single class"),
        ({"family": "ordinal", "weights": [1, 1, 0]}, [1, 2, 3], "class 3 has zero weight"),
        ({"family": "cox"}, [[0, 1, 1], [2, 2, 1], [0, 3, 0]], "not before its stop.*row 1"),
        ({"shared_support": False}, [0, 1, 2], "single response"),
        (
            {"shared_support": False, "method": "subset"},
            [[0, 1], [1, 3], [2, 2]],
            "whole variables",
        ),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(options, y, message):
    with pytest.raises(ValueError, match=message):
        ss.fit(np.array([[1.0], [3], [2]]), y, select="bic", **options)
