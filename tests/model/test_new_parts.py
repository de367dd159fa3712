"""A method needs one class and one line of the registry, and a measure one line of its family."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import problem

import sparsestat as ss
from sparsestat._families.gaussian import Gaussian
from sparsestat._families.measures import Measure, by_name
from sparsestat._families.registry import FAMILIES
from sparsestat._methods.penalised import Penalised
from sparsestat._methods.registry import METHODS


class Rising(Penalised):
    title = "Rising lasso"

    def factor_on(self, sample, datafit, model):
        """It keeps out the columns that fall as y rises."""
        slopes = (sample.y - sample.y.mean()) @ sample.columns(np.arange(sample.p))
        return np.where(slopes > 0, model.factor, np.inf)


def _hits(test, eta):
    return np.abs(test.y[:, None] - eta) < 1


class WithHits(Gaussian):
    @property
    def measures(self):
        hits = Measure.mean_of("hits", "share within 1", _hits, larger_is_better=True, is_smooth=False)
        return super().measures | by_name(hits)


def test_a_new_method_is_tuned_reported_and_saved(monkeypatch, tmp_path):
    monkeypatch.setitem(METHODS, "rising", Rising("rising"))
    X = np.random.default_rng(0).standard_normal((100, 13))
    X, y = X[:, 1:], X[:, :4] @ [1, 2, -2, 1]
    fit = ss.fit(X, y, method="rising")
    factor = np.where((y - y.mean()) @ X > 0, 1, np.inf)
    assert_allclose(fit.coef(), ss.fit(X, y, penalty_factor=factor, lam=fit.lam).coef(), atol=1e-5)
    assert "Rising lasso regression" in str(fit.summary())
    fit.save(tmp_path / "fit.zip")
    assert str(ss.load(tmp_path / "fit.zip").summary()) == str(fit.summary())


def test_a_new_measure_is_maximised_reported_and_saved(monkeypatch, tmp_path):
    monkeypatch.setitem(FAMILIES, "gaussian", WithHits("gaussian"))
    X, y = problem(0, 100, 12)
    fit = ss.fit(X, y, measure="hits")
    assert np.mean(np.abs(y - fit.out_of_fold()) < 1) == pytest.approx(fit.path["cv_mean"].max())
    assert fit.assess(X, y)["hits"] == pytest.approx(np.mean(np.abs(y - fit.predict(X)) < 1))
    fit.save(tmp_path / "fit.zip")
    assert "CV share within 1" in str(ss.load(tmp_path / "fit.zip").summary())
