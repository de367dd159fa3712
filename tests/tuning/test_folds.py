"""Splits, a validation set, and options that are given at their defaults."""

import numpy as np
import pandas as pd
import pytest
from blocks_oracle import any_problem
from numpy.testing import assert_allclose
from oracle import family_problem, problem
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import KFold, PredefinedSplit, RepeatedKFold, StratifiedKFold, TimeSeriesSplit

import sparsestat as ss

TRAIN, TEST = np.arange(80), np.arange(80, 130)


def test_a_list_of_pairs_is_its_splitter():
    X, y = problem(0)
    splitter = KFold(4, shuffle=True, random_state=0)
    expected = ss.fit(X, y, folds=splitter).path
    assert ss.fit(X, y, folds=list(splitter.split(X))).path.equals(expected)
    assert ss.fit(X, y, folds=splitter.split(X)).path.equals(expected)


@pytest.mark.parametrize(
    "folds", [[(TRAIN, TEST)], (TRAIN, TEST), PredefinedSplit(np.repeat([-1, 0], [80, 50]))], ids=repr
)
def test_a_validation_set_has_its_standard_error_over_its_rows(folds):
    X, y = problem(1, 130, 10, noise=2)
    fit = ss.fit(X, y, folds=folds, select="cv_1se", nlambda=20)
    lams = fit.path["lam"].to_numpy()
    errors = (y[TEST, None] - ss.fit(X[TRAIN], y[TRAIN], lam=lams, select=None).predict(X[TEST], lams)) ** 2
    assert_allclose(fit.path["cv_mean"], errors.mean(axis=0))
    assert_allclose(fit.path["cv_se"], errors.std(axis=0, ddof=1) / np.sqrt(50))
    assert "validation set, 1-SE" in str(fit.summary())


@pytest.mark.parametrize("family", ["binomial", "poisson", "multinomial", "huber", "lq", "quantile"])
def test_each_familys_deviance_is_the_mean_of_its_rows(family):
    X, y = any_problem(family, 2, 130, 5) if family == "multinomial" else family_problem(family, 2, 130, 5)
    options = {"family": family, "lam": [0.1, 0.02], **({"tau": 1} if family == "huber" else {})}
    rows = TEST[:8]
    each = np.array([ss.fit(X, y, folds=[(TRAIN, [row])], **options).path["cv_mean"] for row in rows])
    together = ss.fit(X, y, folds=[(TRAIN, rows)], **options).path
    assert_allclose(together["cv_se"], each.std(axis=0, ddof=1) / np.sqrt(8))


def test_the_auc_of_a_validation_set_has_a_standard_error_like_the_bootstraps():
    X, y = family_problem("binomial", 3, 600, 5)
    train, test = np.arange(200), np.arange(200, 600)
    fit = ss.fit(X, y, family="binomial", lam=[0.05, 0.02], measure="auc", folds=[(train, test)])
    scores = ss.fit(X[train], y[train], family="binomial", lam=0.02).predict(X[test])
    draws = np.random.default_rng(0).integers(400, size=(200, 400))
    spread = np.std([roc_auc_score(y[test][rows], scores[rows]) for rows in draws])
    assert fit.path["cv_se"].iloc[1] == pytest.approx(spread, rel=0.35)


def test_splits_refer_to_the_rows_as_given():
    (X, y), labels = problem(4), np.arange(60) % 4
    weights = np.where(np.arange(60) == 9, 0, 1.0)
    X[3, 0] = np.nan
    pairs = list(PredefinedSplit(labels).split())
    with pytest.warns(UserWarning, match="Dropped 1 row"):
        fits = [ss.fit(X, y, weights=weights, folds=f) for f in (labels, PredefinedSplit(labels), pairs)]
    with pytest.warns(UserWarning, match="Dropped 1 row"):
        fits.append(ss.fit(X, y, weights=weights, folds=PredefinedSplit(fits[0].folds)))
    for fit in fits[1:]:
        assert_allclose(fit.path["cv_mean"], fits[0].path["cv_mean"])


@pytest.mark.filterwarnings("ignore:Dropped 1 row")
def test_so_do_those_of_a_graph_and_of_a_missing_label():
    (X, y), labels = family_problem("binomial", 5, 60, 4), np.arange(60) % 3
    y[7] = X[7, 0] = np.nan
    first, second = (ss.graph(X, select="cv", folds=f).path for f in (labels, PredefinedSplit(labels)))
    pd.testing.assert_frame_equal(first, second)
    assert len(ss.fit(X, y, family="binomial", folds=StratifiedKFold(3)).folds) == 59


def test_repeats_do_not_shrink_the_standard_error():
    X, y = problem(6, 120, 6, noise=1)
    once = np.mean(
        [ss.fit(X, y, lam=[1, 0.1], folds=5, seed=seed).path["cv_se"] for seed in range(40)], axis=0
    )
    repeated = ss.fit(X, y, lam=[1, 0.1], folds=RepeatedKFold(n_splits=5, n_repeats=20, random_state=0))
    assert_allclose(repeated.path["cv_se"], once, rtol=0.25)


def test_a_first_window_with_one_class_is_left_out():
    X, y = problem(7, 120, 3)[0], np.r_[np.zeros(25), np.arange(95) % 2]
    with pytest.warns(UserWarning, match="used 4 of the 5 folds.*split 0, there are no rows of the class 1"):
        ss.fit(X, y, family="binomial", folds=TimeSeriesSplit(5))


@pytest.mark.parametrize(
    ("folds", "message"),
    [
        ([(TRAIN, TEST + 5)], "positions among the 130 rows"),
        ([(TRAIN, TEST, TEST)], "must be a pair"),
        ([(TRAIN, TEST - 1)], "repeats a row"),
        ([(TRAIN, [])], "tests none"),
        ([(TRAIN[:1], TEST)], "only 1 to train on"),
        (np.zeros(130), r"pass \[\(train, test\)\]"),
    ],
)
def test_bad_splits_are_named(folds, message):
    with pytest.raises(ValueError, match=message):
        ss.fit(*problem(8, 130, 3), folds=folds)


@pytest.mark.parametrize(
    ("call", "name", "values"),
    [
        (lambda X, y, **given: ss.fit(X, y, select="bic", **given), "folds", (10, 5)),
        (lambda X, y, **given: ss.fit(X, y, lam=0.1, **given), "nlambda", (None, 100)),
        (lambda X, y, **given: ss.fit(X, y, method="subset", size=2, **given), "nlambda", (None, 100)),
        (lambda X, y, **given: ss.fit(X[:8], y[:8], **given), "folds", (10, 9)),
        (lambda X, y, **given: ss.fit(X, y, lam=0.1).summary(**given), "level", (0.95, 0.9)),
        (lambda X, y, **given: ss.fit(X, y, lam=0.1).infer("mfdr", **given), "adjust", ("holm", None)),
        (lambda X, y, **given: ss.graph(X, select="ebic", **given), "resamples", (20, 5)),
        (lambda X, y, **given: ss.graph(X, "glasso", lam=0.3, **given), "rule", ("and", "or")),
    ],
)
def test_an_option_without_effect_warns_unless_it_has_its_default(call, name, values):
    (X, y), (default, other) = problem(9, 60, 4), values
    call(X, y, **{name: default})
    with pytest.warns(UserWarning, match=f"^{name}"):
        call(X, y, **{name: other})


def test_a_subset_reports_standardize_as_given():
    X, y = problem(10)
    fits = [ss.fit(X, y, method="subset", size=3, standardize=given) for given in (True, False)]
    assert_allclose(*(fit.coef() for fit in fits))
    assert [str(fit.summary()).split("Standardised:")[1].split()[0] for fit in fits] == ["yes", "no"]
