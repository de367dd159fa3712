"""The Ising model, and the simulators."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sparsestat as ss
from sparsestat._core.losses.glm import BinomialLoss
from sparsestat._core.objectives.objective import LossObjective
from sparsestat._graphs.methods.ising import IsingDesign


def pseudo_likelihood(spins, fields, couplings):
    return np.logaddexp(0, -2 * spins * (fields + spins @ couplings)).mean()


def test_the_gradient_against_finite_differences():
    rng = np.random.default_rng(0)
    spins, point = rng.choice([-1.0, 1.0], (30, 4)), rng.normal(0, 0.5, 11)

    def loss(x):
        upper = np.zeros((4, 4))
        upper[np.triu_indices(4, 1)] = x[5:]
        return pseudo_likelihood(spins, x[1:5], upper + upper.T)

    design = IsingDesign(spins)
    objective = LossObjective(
        design.columns(np.arange(11)),
        BinomialLoss((spins.T.ravel() + 1) / 2, np.full(120, 1 / 120)),
        np.zeros(120),
    )
    assert objective.value_at(point) == pytest.approx(loss(point))
    expected = [(loss(point - step) - loss(point + step)) / 2e-6 for step in 1e-6 * np.eye(11)]
    assert_allclose(
        [objective.neg_grad(), design.products(objective.scores()[None])[0]], [expected] * 2, atol=1e-8
    )


@pytest.mark.parametrize("solver", ["auto", "scope"])
@pytest.mark.parametrize(("d", "fields"), [(8, True), (8, False), (34, True)])
def test_it_finds_the_edges_and_is_stationary_on_them(solver, d, fields):
    data, truth = ss.simulate.graph(800, d, family="ising", edges=9)
    g = ss.graph(data, "ising", size=9, fields=fields, solver=solver)
    assert (g.adjacency() == (truth != 0)).all(axis=None)
    spins, h, couplings = data.to_numpy(), g.fields().to_numpy(), g.couplings().to_numpy()
    scores = spins - np.tanh(h + spins @ couplings)
    assert np.abs(spins.T @ scores + scores.T @ spins)[couplings != 0].max() < 1e-6 * 800
    assert np.abs(scores.mean(axis=0) if fields else h).max() < 1e-6


@pytest.mark.parametrize("select", ["auto", "cv"])
def test_selection_and_any_two_values(select):
    data, truth = ss.simulate.graph(600, 6, "band", family="ising")
    recoded = data.assign(x1=np.where(data["x1"] > 0, "yes", "no"), x2=data["x2"] > 0, x3=data["x3"] + 6)
    g = ss.graph(recoded, "ising", select=select)
    assert g.size == 5
    assert_allclose(g.couplings(), truth, atol=0.15)
    assert g.roc(truth).attrs["auc"] == pytest.approx(1)
    assert "couplings" in g.summary().as_text()


def test_a_node_that_is_predicted_perfectly_is_flagged():
    data = ss.simulate.graph(200, 4, family="ising", edges=0).data
    with pytest.warns(UserWarning, match="predicted perfectly"):
        g = ss.graph(data.assign(x4=data.iloc[:, :3].min(axis=1)), "ising", size=3)
    assert np.isfinite(g.couplings()).all(axis=None)


def test_ising_samples_have_the_exact_moments():
    data, truth = ss.simulate.graph(8000, 5, family="ising", edges=7)
    states = np.array(list(itertools.product([-1, 1], repeat=5)))
    weights = np.exp((states @ truth.to_numpy() * states).sum(axis=1) / 2)
    assert_allclose(data.T @ data / 8000, states.T * weights @ states / weights.sum(), atol=0.04)


@pytest.mark.parametrize(("design", "far"), [("autoregressive", 0.25), ("equicorrelated", 0.5)])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_simulated_regressions(design, far, family):
    data, truth = ss.simulate.regression(8000, 4, 2, design=design, family=family, strength=0.5)
    assert data.corr().iloc[0, 2] == pytest.approx(far, abs=0.04)
    assert_allclose(ss.fit("y ~ .", data, family=family, lam=0).coef(), [0, *truth], atol=0.1)
