"""The core's losses against their definitions and finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import FAMILIES, SHAPES, family_problem, loss_and_score
from scipy.special import expit

from sparsestat._core.matrix.columns import DenseColumns
from sparsestat._core.objectives.objective import LossObjective, RootObjective
from sparsestat._design.sample import Sample
from sparsestat._design.storage.array import ArrayStorage
from sparsestat._families import registry

TAU, STEP, N = 1.3, 1e-6, 40


def setting(name):
    rng = np.random.default_rng(0)
    y = family_problem(name, n=N)[1]
    if name == "binomial":
        y[:5] = rng.random(5)
    w = rng.dirichlet(np.full(N, 5.0))
    eta = 2 * rng.standard_normal(N) + (0 if name in ("binomial", "poisson") else y)
    family = registry.FAMILIES[name]
    family = family.with_setting(TAU) if family.needs_tuning else family
    return (
        family.loss(Sample(ArrayStorage(np.empty((N, 0))), np.arange(len(y)), y, w, np.zeros(len(y)))),
        y,
        w,
        eta,
    )


def differences(function, eta):
    return np.array([(function(eta + step) - function(eta - step)) / (2 * STEP) for step in STEP * np.eye(N)])


@pytest.mark.parametrize("name", ["gaussian", "binomial", "poisson", *SHAPES])
def test_derivatives(name):
    loss, _, _, eta = setting(name)
    _, score, curvature = loss.at(eta)
    assert_allclose(-score, differences(lambda at: loss.at(at)[0], eta), atol=1e-8)
    assert_allclose(np.diag(-curvature), differences(lambda at: loss.at(at)[1], eta), atol=1e-8)


def test_the_square_root_derivative():
    loss, _, _, eta = setting("sqrt")
    root = RootObjective(LossObjective(DenseColumns(np.eye(N), np.arange(N), N), loss, np.zeros(N)), 1e-9)
    expected = differences(root.value_at, eta)
    root.value_at(eta)
    assert_allclose(-root.scores(), expected, atol=1e-8)


@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "sqrt"])
def test_values_differ_from_the_definition_by_a_constant(name):
    loss, y, w, eta = setting(name)
    points = np.outer([0, 0.5, 1, 2], eta)
    gaps = loss_and_score(name, y, points, w, TAU)[0] - [loss.at(point)[0] for point in points]
    assert_allclose(gaps, gaps[0], atol=1e-10)


@pytest.mark.parametrize("name", ["binomial", *SHAPES])
def test_the_tails_do_not_overflow(name):
    loss, _, _, eta = setting(name)
    assert all(np.isfinite(part).all() for part in loss.at(1e100 * eta))


@pytest.mark.parametrize("name", ["binomial", "poisson"])
@pytest.mark.parametrize("has_equal_weights", [True, False])
@pytest.mark.parametrize("n", [1, 7, 64, 1003])
@pytest.mark.parametrize("spread", [1e-3, 3, 40])
def test_vector_kernels_agree_with_numpy(name, has_equal_weights, n, spread):
    rng = np.random.default_rng(n)
    y, eta = rng.integers(2, size=n).astype(float), spread * rng.standard_normal(n)
    w = np.full(n, 1 / n) if has_equal_weights else rng.dirichlet(np.full(n, 5.0))
    sample = Sample(ArrayStorage(np.empty((n, 0))), np.arange(n), y, w, np.zeros(n))
    value, score, curvature = registry.FAMILIES[name].loss(sample).at(eta)
    if name == "binomial":
        terms, residual = np.logaddexp(0, (1 - 2 * y) * eta), y * expit(-eta) - (1 - y) * expit(eta)
        variance = expit(eta) * expit(-eta)
    else:
        terms, residual, variance = np.exp(eta) - y * eta - y, y - np.exp(eta), np.exp(eta)
    assert value == pytest.approx(terms @ w, rel=1e-13, abs=1e-15)
    assert_allclose(score, w * residual, rtol=1e-13, atol=1e-15 / n)
    assert_allclose(curvature, w * variance, rtol=1e-13, atol=1e-15 / n)
