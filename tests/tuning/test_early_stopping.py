"""The folds stop once the error has turned, and the chosen model stays that of the whole grid."""

import matplotlib.pyplot as plt
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracle import family_problem

import sparsestat as ss

NOTE = "Cross-validation ended at"


@pytest.fixture(scope="module")
def data():
    return family_problem("binomial", n=300, p=250, rho=0.2)


@pytest.fixture(scope="module")
def stopped(data):
    return ss.fit(*data, family="binomial")


def test_the_path_keeps_its_grid_and_the_last_points_are_not_scored(data, stopped):
    scored = stopped.path["cv_mean"].count()
    assert len(stopped.path) == len(ss.fit(*data, family="binomial", select=None).path) > scored
    assert stopped.path[["cv_mean", "cv_se"]].iloc[scored:].isna().all(axis=None)
    assert stopped.path["converged"].all()


def test_a_given_grid_is_scored_in_full(data, stopped):
    whole = ss.fit(*data, family="binomial", lam=stopped.path["lam"])
    scored = stopped.path["cv_mean"].count()
    assert whole.path["cv_mean"].count() == len(stopped.path)
    assert_allclose(stopped.path["cv_mean"][:scored], whole.path["cv_mean"][:scored], rtol=1e-6)
    assert whole.lam == stopped.lam
    assert NOTE not in str(whole.summary())


def test_the_reports_say_where_scoring_ended(stopped, tmp_path):
    last = stopped.path.dropna(subset="cv_mean")["lam"].iloc[-1]
    stopped.save(tmp_path / "fit.json")
    for fit in (stopped, ss.load(tmp_path / "fit.json")):
        assert f"{NOTE} lambda = {last:.4g}," in " ".join(str(fit.summary()).split())
        assert "Not scored" in fit.plot("cv").get_legend_handles_labels()[1]
        plt.close("all")


def test_threads_stop_at_the_same_point(data):
    one, two = (ss.fit(*data, family="binomial", n_jobs=n_jobs) for n_jobs in (1, 2))
    assert_array_equal(one.path["cv_mean"], two.path["cv_mean"])


def test_a_small_fit_is_scored_in_full(diabetes):
    assert ss.fit("progression ~ .", diabetes).path["cv_mean"].notna().all()


@pytest.mark.parametrize("method", ["lasso", "enet", "mcp", "scad"])
@pytest.mark.parametrize("select", ["cv", "cv_1se"])
def test_the_choice_is_that_of_the_whole_grid(monkeypatch, method, select):
    X, y = family_problem("gaussian", n=120, p=100, noise=2)
    monkeypatch.setattr("sparsestat._path.base._LEAST_SAVING", 0)
    monkeypatch.setattr("sparsestat._path.base._LEAST_PASSES", 0)
    early = ss.fit(X, y, method=method, select=select)
    whole = early.update(lam=early.path["lam"])
    assert early.path["cv_mean"].count() < whole.path["cv_mean"].count()
    assert_array_equal(early.coef(), whole.coef())
