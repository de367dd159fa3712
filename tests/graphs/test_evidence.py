"""The rules count the rows behind each correlation, which gaps and rare levels make fewer."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sparsestat as ss
from sparsestat._graphs.correlations.information import pair_rows
from sparsestat._graphs.correlations.kinds import kendall
from sparsestat._graphs.correlations.latent import latent_correlation

RULES = [("tiger", "auto"), ("clime", "auto"), ("glasso", "ebic"), ("tiger", "pivotal")]


def noise(n, d):
    return pd.DataFrame(np.random.default_rng(2).normal(size=(n, d))).add_prefix("x")


def with_gaps(data, share):
    return data.mask(np.random.default_rng(3).random(data.shape) < share)


@pytest.mark.parametrize(("method", "select"), RULES)
def test_gaps_give_no_false_edges(method, select):
    g = ss.graph(with_gaps(noise(500, 15), 0.65), method, select=select, missing="pairwise")
    assert len(g.edges()) <= 1


@pytest.mark.parametrize(("method", "select"), RULES)
def test_rare_items_give_no_false_edges(method, select):
    with pytest.warns(UserWarning, match="never occur"):
        g = ss.graph(noise(400, 10) > 1.7, method, select=select, correlation="auto")
    assert len(g.edges()) <= 1


@pytest.mark.parametrize(("method", "select"), RULES)
def test_blank_rows_add_no_evidence(method, select):
    data = ss.simulate.graph(200, 6, "band").data
    options = {"method": method, "select": select, "nlambda": 8, "ridge": 0.1 if method == "clime" else None}
    plain = ss.graph(data, **options)
    padded = ss.graph(data.reindex(range(1000)), missing="pairwise", **options)
    assert_allclose(padded.path["lam"], plain.path["lam"])
    assert pickle.loads(pickle.dumps(padded)).select(select).lam == padded.lam
    if select != "pivotal":
        column = padded.path.columns[-1]
        gap = padded.path[column] - plain.path[column] - plain.path["edges"] * np.log(1000 / 200)
        assert_allclose(gap, 800 * 6 if select == "ebic" else 0, atol=1e-4)


def test_each_edge_counts_for_its_own_rows():
    data = noise(400, 4).assign(x1=lambda d: d["x0"] + d["x1"], x3=lambda d: d["x2"] + d["x3"])
    data.loc[150:, "x3"] = np.nan
    g, r = ss.graph(data, lam=[0.9, 0.4], missing="pairwise"), data.corr().to_numpy()
    fit = 400 * np.log(1 - r[0, 1] ** 2) + 150 * np.log(1 - r[2, 3] ** 2)
    assert g.path["refit_ebic"][1] == pytest.approx(fit + 2 * np.log(400 * 4**2))


def test_a_column_of_few_rows_is_named_and_does_not_hide_the_other_edges():
    data = ss.simulate.graph(1000, 8, "band").data.assign(late=noise(30, 1)["x0"])
    with pytest.warns(UserWarning, match="-- late.* as few as 30 rows, where others have 1,000"):
        g = ss.graph(data, missing="pairwise")
    assert np.diagonal(g.adjacency(), 1)[:7].all()


@pytest.mark.parametrize(("kind", "share"), [("polychoric", 0.5), ("polychoric", 0.15), ("kendall", 0.3)])
def test_a_pairs_rows_give_the_variance_of_its_correlation(kind, share):
    items, is_ordinal = 1.0 * (noise(2000, 40) < stats.norm.ppf(share)).to_numpy(), np.ones(40, dtype=bool)
    found = kendall(items) if kind == "kendall" else latent_correlation(items, is_ordinal)
    scaled = found**2 * pair_rows(items, kind, is_ordinal)
    assert scaled[np.triu_indices(40, 1)].mean() == pytest.approx(1, abs=0.15)


def test_the_bootstrap_counts_the_rows_too():
    data = with_gaps(noise(400, 8), 0.6)
    options = {"method": "glasso", "select": "ebic", "nlambda": 10, "missing": "pairwise"}
    draws = (np.random.default_rng([0, 1, k]).integers(400, size=400) for k in range(5))
    edges = sum(len(ss.graph(data.iloc[rows], **options).edges()) for rows in draws)
    assert 5 * ss.graph(data, **options).bootstrap(5)["frequency"].sum() == pytest.approx(edges)
