"""Quantile regression and the Dantzig selectors, against HiGHS."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import Oracle, problem, slope_range
from programmes_oracle import dantzig_optimum, quantile_optimum

import sparsestat as ss
from sparsestat._core.objectives.objective import GramObjective
from sparsestat._core.simplex.simplex import Status
from sparsestat._path.programs import dantzig_program

MODELS = [
    {"family": "lad"},
    {"family": "quantile", "quantile": 0.2},
    {"method": "dantzig"},
    {"method": "calibrated_dantzig"},
]


def check_loss(oracle, coefs, above, below):
    b0, b = oracle.standardized(coefs)
    r = oracle.y - oracle.offset - b0[0] - oracle.Z @ b[0]
    return oracle.w @ np.maximum(above * r, -below * r), np.abs(b[0])


def assert_optimal(fit, oracle, model, points):
    assert fit.path["converged"].all()
    for k in points:
        lam, coefs = fit.path["lam"].iloc[k], fit.coef_path().to_numpy()[k]
        if "family" in model:
            above, below = (model["quantile"], 1 - model["quantile"]) if "quantile" in model else (1, 1)
            loss, sizes = check_loss(oracle, coefs, above, below)
            ours, best = (
                loss + lam * sizes @ oracle.factor,
                quantile_optimum(oracle, lam * oracle.factor, above, below).fun,
            )
        else:
            calibrated, v = model["method"] != "dantzig", oracle.factor
            (free,), (pull,) = oracle.pulls(coefs)
            delta, paid = np.max(np.abs(pull[v > 0]) / v[v > 0]), np.abs(oracle.standardized(coefs)[1][0]) @ v
            assert max(abs(free) * oracle.intercept, np.abs(pull[v == 0]).sum()) < 1e-9
            assert calibrated or delta <= lam * (1 + 1e-8) + 1e-12
            ours, best = (
                delta + lam * paid if calibrated else paid,
                dantzig_optimum(oracle, lam, calibrated).fun,
            )
        assert_allclose([ours, fit.path["objective"].iloc[k]], best, rtol=1e-7, atol=1e-9)


@pytest.mark.filterwarnings("ignore:No penalised variable")
@given(
    seed=st.integers(0, 10_000),
    n=st.sampled_from([4, 12, 40]),
    p=st.sampled_from([2, 8, 50]),
    model=st.sampled_from(MODELS),
    binary=st.booleans(),
    tied=st.booleans(),
    copied=st.booleans(),
    sparse=st.booleans(),
    extras=st.booleans(),
    intercept=st.booleans(),
    standardize=st.booleans(),
)
def test_against_highs(seed, n, p, model, binary, tied, copied, sparse, extras, intercept, standardize):
    (X, y), rng = problem(seed, n, p), np.random.default_rng(seed)
    X, y = 1.0 * (np.median(X, axis=0) < X) if binary else X, (y / 2).round() if tied else y
    if copied:
        rows = rng.integers(0, n, n)
        X, y = X[np.ix_(rows, rng.integers(0, p, p))], y[rows]
    data = {"intercept": intercept, "standardize": standardize}
    if extras:
        data |= {
            "weights": rng.integers(1, 4, n),
            "offset": rng.integers(0, 2, n),
            "penalty_factor": np.append(0, rng.uniform(0.5, 2, p - 1)),
        }
    fit = ss.fit(sp.csc_array(X) if sparse else X, y, nlambda=8, select=None, **model, **data)
    assert_optimal(fit, Oracle(X, y, **data), model, {0, len(fit.path) // 2, len(fit.path) - 1})


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("convert", [np.asarray, sp.csr_array])
def test_a_screened_path_and_a_lambda_off_it(model, convert):
    X, y = problem(1, 30, 600)
    fit = ss.fit(convert(X), y, select=None, **model)
    assert_optimal(fit, Oracle(X, y), model, [20, len(fit.path) - 3])
    lam = fit.path["lam"][25] * 0.99
    assert_allclose(fit.coef(lam), ss.fit(X, y, lam=lam, **model).coef(), atol=1e-9)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(5))
def test_the_grid_starts_where_the_first_variable_enters_despite_ties(model, seed):
    X, y = problem(seed, 40, 10)
    X, y = 1.0 * (np.median(X, axis=0) < X), (y / 3).round()
    top = ss.fit(X, y, nlambda=2, select=None, **model).path["lam"][0]
    assert [bool(ss.fit(X, y, lam=share * top, **model).support()) for share in (1, 0.9999)] == [False, True]


@pytest.mark.parametrize("model", [*MODELS, {"family": "lad", "method": "mcp"}, {"family": "lq"}])
@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_the_units_of_y_do_not_change_the_support(model, unit):
    X, y = problem(2, 40, 70)
    lams = np.geomspace(0.6, 0.2, 8)
    scaled = ss.fit(
        X,
        unit * y.round(),
        lam=lams * (unit if model.get("method") == "dantzig" else 1),
        select=None,
        **model,
    )
    expected = ss.fit(X, y.round(), lam=lams, select=None, **model).coef_path()
    assert (scaled.coef_path() != 0).equals(expected != 0)
    assert_allclose(scaled.coef_path() / unit, expected, atol=1e-5)


@pytest.mark.parametrize("method", ["mcp", "scad", "capped_l1"])
@pytest.mark.parametrize("p", [20, 600])
def test_a_concave_point_solves_its_own_weighted_lasso(method, p):
    X, y = problem(3, 60, p, rho=0.2)
    fit, oracle = (
        ss.fit(X, y, family="lad", method=method, nlambda=30, lambda_min_ratio=0.2, select=None),
        Oracle(X, y),
    )
    for lam in (fit.path["lam"][10], 0.99 * fit.path["lam"][25]):
        loss, sizes = check_loss(oracle, fit.coef(lam), 1, 1)
        slopes = slope_range(method, fit.curvature * sizes, lam, fit.gamma)[0]
        assert loss + slopes @ sizes == pytest.approx(quantile_optimum(oracle, slopes, 1, 1).fun, rel=1e-8)
    assert (slopes < lam).any()


def test_the_intercept_is_the_quantile_and_outliers_do_not_matter():
    X, y = problem(4, 101, 5)
    assert ss.fit(X, y, family="quantile", quantile=0.9, lam=10).coef()["Intercept"] == pytest.approx(
        np.sort(y)[90]
    )
    spoilt = [np.where(np.arange(101) % 20, y, size) for size in (1e3, 1e9)]
    assert_allclose(*(ss.fit(X, one, method="lad", lam=0.02).coef() for one in spoilt), atol=1e-9)


@pytest.mark.parametrize("model", MODELS)
def test_an_unfinished_solve_is_flagged(model):
    with pytest.warns(ss.ConvergenceWarning):
        fit = ss.fit(*problem(5), lam=0.02, max_iter=1, **model)
    assert not fit.path["converged"][0]


def test_infeasibility_is_reported():
    singular = GramObjective(np.ones((2, 2)), np.array([1.0, 0]), 1)
    program = dantzig_program(singular, np.arange(2), np.ones(2), np.ones(2), 100)
    assert program.run(1, False)[0] == program.run(0.6, True)[0] == Status.OPTIMAL
    status, x, _, reached = program.run(0.1, True)
    assert status == Status.INFEASIBLE
    assert_allclose([x.sum(), *reached], 0.5)


@pytest.mark.parametrize("model", [*MODELS, {"family": "lq"}, {"family": "lad", "method": "scad"}])
def test_a_default_fit_on_real_data(model, penguins):
    fit = ss.fit("body_mass_g ~ .", penguins, folds=4, nlambda=30, **model)
    assert {"flipper_length_mm", "sex[T.male]"} <= set(fit.select("bic").support())
    assert "Converged: yes" in " ".join(fit.summary().as_text().split())
    assert fit.sigma == pytest.approx(285, rel=0.15)
    assert all(fit.plot(kind).get_ylabel() for kind in ("path", "cv", "coef", "residuals"))


def test_the_cv_deviance_is_the_check_loss():
    (X, y), options = problem(6), {"family": "quantile", "quantile": 0.8}
    fit, errors = ss.fit(X, y, lam=[1, 0.03], folds=3, **options), np.empty(60)
    for test in (fit.folds == k for k in range(3)):
        errors[test] = y[test] - ss.fit(X[~test], y[~test], lam=0.03, **options).predict(X[test])
    assert fit.path["cv_mean"][1] == pytest.approx(np.maximum(0.8 * errors, -0.2 * errors).mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "lad", "method": "enet"}, "no room for ridge"),
        ({"family": "quantile", "quantile": 1}, "between 0 and 1"),
        ({"family": "lq", "q": 3}, r"\[1, 2\]"),
        ({"q": 1.5}, "only to 'lq'"),
        ({"family": "lad", "quantile": 0.3}, "only to 'quantile'"),
        ({"method": "dantzig", "family": "huber"}, "only the family 'gaussian'"),
        ({"method": "dantzig", "solver": "picasso"}, "solvers 'auto'"),
        ({"method": "dantzig", "alpha": 0.5}, "no penalty"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        ss.fit(*problem(), **options)
