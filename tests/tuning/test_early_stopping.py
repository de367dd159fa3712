"""The folds stop once the error has turned, and the chosen model stays that of the whole grid."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracle import family_problem

import sparsestat as ss
from sparsestat._tuning import early_stopping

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
    monkeypatch.setattr(early_stopping, "_LOOK", 0)
    fits = []
    for least_saving in (0, np.inf):
        monkeypatch.setattr(early_stopping, "_LEAST_SAVING", least_saving)
        fits.append(ss.fit(X, y, method=method, select=select))
    early, whole = fits
    assert early.path["cv_mean"].count() < whole.path["cv_mean"].count()
    assert_array_equal(early.coef(), whole.coef())


def test_a_rise_within_the_noise_is_no_turn():
    errors = np.abs(np.arange(40) - 10) / 100
    swings = np.outer([1, -1] * 5, np.arange(40) > 10)
    assert early_stopping.has_turned(errors + 0.1 * swings, errors)
    assert not early_stopping.has_turned(errors + swings, errors)


def test_an_error_that_falls_again_has_not_turned():
    errors = np.r_[np.linspace(1, 0, 10), np.linspace(0.1, 1, 20), np.linspace(0.9, 0.5, 6)]
    assert early_stopping.has_turned(np.tile(errors[:30], (10, 1)), errors[:30])
    assert not early_stopping.has_turned(np.tile(errors, (10, 1)), errors)


def test_folds_that_would_be_set_up_again_stop_only_for_the_solvers_work():
    def first_stop(work, keeps_folds):
        return early_stopping.EarlyStopping(30, work, True, keeps_folds).next_stop(np.empty(0))

    only_passes, growing = np.full(100, 1e7), np.geomspace(1e7, 1e8, 100)
    assert first_stop(only_passes, keeps_folds=True) == 43
    assert first_stop(only_passes, keeps_folds=False) == 100
    assert first_stop(growing, keeps_folds=False) == 43
