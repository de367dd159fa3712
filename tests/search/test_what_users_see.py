"""The status of each point, criteria that are asked for afterwards, and the defaults of `fit`."""

import ast
import inspect
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from oracle import family_problem

import sparsestat as ss

CRITERIA = ["aic", "bic", "ebic", "hbic", "mbic"]


@pytest.fixture(scope="module")
def meats():
    return ss.datasets.load("meats").drop(columns=["water", "protein"])


def with_warnings(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(*arguments, **options), " ".join(str(warning.message) for warning in caught)


def separable():
    X = family_problem("binomial", 0, 60, 6)[0]
    return X, X[:, 0] + 0.3 * X[:, 1] > np.median(X[:, 0])


@pytest.mark.parametrize(
    ("status", "make"),
    [
        ("skipped", lambda: ss.fit(*family_problem("binomial", n=300, p=250, rho=0.2), family="binomial")),
        ("not reached", lambda: ss.fit(*family_problem("gaussian", 3, 60, 100), max_size=12)),
        ("no refit", lambda: ss.fit(*separable(), family="binomial", relax=0)),
    ],
)
def test_a_point_without_a_score_says_why(status, make, tmp_path):
    fit = with_warnings(make)[0]
    fit.save(tmp_path / "fit.zip")
    for path in (fit.path, ss.load(tmp_path / "fit.zip").path, pickle.loads(pickle.dumps(fit)).path):
        assert set(path["cv_status"]) == {"scored", status}
        assert_array_equal(path["cv_status"] == "scored", path["cv_mean"].notna())


def test_a_fit_without_folds_has_no_status(diabetes):
    assert "cv_status" not in ss.fit("progression ~ .", diabetes, select="bic").path


@pytest.mark.parametrize("first", ["cv", None, "bic", "aic"])
@pytest.mark.parametrize("method", ["lasso", "mcp"])
def test_a_criterion_chooses_afterwards_as_in_the_call_or_names_the_call(meats, method, first):
    fit, agreed = with_warnings(ss.fit, "fat ~ .", meats, method=method, select=first)[0], []
    for rule in CRITERIA:
        direct, said = with_warnings(fit.update, select=rule)
        assert "fit again" not in said
        for earlier in (fit, pickle.loads(pickle.dumps(fit))):
            later, said = with_warnings(earlier.select, rule)
            if f"select={rule!r}" in said:
                assert len(direct.path) > len(fit.path)
            else:
                agreed.append(rule)
                pd.testing.assert_series_equal(later.coef(), direct.coef())
    assert first not in CRITERIA or first in agreed


def test_a_path_that_ended_too_early_for_a_criterion_says_so_in_the_summary(meats):
    with pytest.warns(UserWarning, match="ended before AIC had passed.*select='aic'"):
        fit = ss.fit("fat ~ .", meats, select=None).select("aic")
    assert "select='aic'" in str(fit.summary())


def test_a_grid_of_the_users_is_never_too_short_for_a_criterion(meats):
    assert len(ss.fit("fat ~ .", meats, select=None, nlambda=100).select("aic").path) == 100


def test_a_criterion_warns_if_cross_validation_chose_the_paths_tau():
    fit = ss.fit(*family_problem("gaussian", 0, 200, 6), family="huber")
    assert fit.tau != fit.update(select="bic").tau
    with pytest.warns(UserWarning, match="another tau.*select='bic'"):
        fit.select("bic")


@pytest.mark.parametrize(
    "options", [{}, {"select": "bic"}, {"lam": 0.01}, {"method": "subset", "max_size": 3}]
)
def test_passing_the_defaults_as_they_are_shown_changes_nothing(meats, options):
    shown = {
        name: ast.literal_eval(repr(parameter.default))
        for name, parameter in inspect.signature(ss.fit).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }
    plain, given = (with_warnings(ss.fit, "fat ~ .", meats, **some) for some in (options, shown | options))
    pd.testing.assert_frame_equal(plain[0].path, given[0].path, check_exact=True)
    assert plain[1] == given[1]
