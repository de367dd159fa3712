"""A family with a parameter of its own needs one class and one line of the registry."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import sparsestat as ss
from sparsestat._base.checks import fraction
from sparsestat._core.losses.glm import BinomialLoss
from sparsestat._families.base import Wording
from sparsestat._families.glm import Likelihood
from sparsestat._families.parts import Parameter
from sparsestat._families.registry import FAMILIES


class Smoothed(Likelihood):
    """Logistic regression on labels that are moved towards one half."""

    wording = Wording("smoothed logistic regression")
    response_kind = "binary"
    parameter = Parameter("smoothing", 0.1, fraction, "how far the labels move towards one half")

    def loss(self, sample):
        return BinomialLoss(sample.y + self.setting * (0.5 - sample.y), sample.norm_weights)

    def mean(self, eta):
        return special.expit(eta)


@pytest.fixture
def table(monkeypatch):
    monkeypatch.setitem(FAMILIES, "smoothed", Smoothed("smoothed"))
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((200, 5)), columns=list("abcde"))
    return frame.assign(y=1.0 * (2 * frame["a"] - frame["b"] + rng.logistic(size=200) > 0))


@pytest.mark.parametrize("method", ["lasso", "mcp"])
@pytest.mark.parametrize("select", ["bic", "cv"])
def test_it_is_fitted_and_tuned_as_the_same_loss_is_under_another_name(table, method, select):
    options = {"method": method, "select": select, "lam": np.geomspace(0.3, 0.003, 20), "curvature": 1}
    options |= {"folds": np.arange(200) % 5} if select == "cv" else {}
    ours = ss.fit("y ~ .", table, family="smoothed", smoothing=0.3, **options)
    known = ss.fit("y ~ .", table.assign(y=0.15 + 0.7 * table["y"]), family="binomial", **options)
    assert ours.lam == known.lam
    assert {"a", "b"} <= set(ours.support())
    assert_allclose(ours.coef_path(), known.coef_path(), atol=1e-5)
    assert "smoothed, smoothing = 0.3" in str(ours.summary())


def test_its_parameter_is_checked_and_saved(table, tmp_path):
    with pytest.raises(ValueError, match="smoothing must lie between 0 and 1"):
        ss.fit("y ~ .", table, family="smoothed", smoothing=2)
    with pytest.raises(ValueError, match="smoothing does not apply to family='binomial', only to 'smoothed'"):
        ss.fit("y ~ .", table, family="binomial", smoothing=0.2)
    fit = ss.fit("y ~ .", table, family="smoothed", smoothing=0.25)
    fit.save(tmp_path / "model.zip")
    loaded = ss.load(tmp_path / "model.zip")
    assert str(loaded.summary()) == str(fit.summary())
    assert loaded.predict(table).equals(fit.predict(table))


def test_the_command_and_the_estimators_take_its_parameter(table, tmp_path):
    # Both read the registry as they are imported, so this needs a process of its own.
    code = f"""
import runpy, pandas as pd
from sklearn.base import clone
from sparsestat._families.registry import FAMILIES
FAMILIES["smoothed"] = runpy.run_path({__file__!r})["Smoothed"]("smoothed")
from sparsestat._cli.main import main
from sparsestat.estimators import SparseClassifier
assert main("fit y~. table.csv --family smoothed --smoothing 0.4 --lam 0.01 --save model.zip".split()) == 0
X = pd.read_csv("table.csv")
y = X.pop("y")
model = clone(SparseClassifier(family="smoothed", lam=0.01).set_params(smoothing=0.4))
model.fit(X, y).result_.save("estimator.zip")
"""
    table.to_csv(tmp_path / "table.csv", index=False)
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, capture_output=True)
    expected = ss.fit("y ~ .", table, family="smoothed", smoothing=0.4, lam=0.01).coef()
    for name in ("model.zip", "estimator.zip"):
        assert_allclose(ss.load(tmp_path / name).coef(), expected, atol=1e-8)
