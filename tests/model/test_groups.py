"""Groups of columns, under a penalty and in subsets."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from blocks_oracle import BlockOracle, any_problem
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import FAMILIES, problem

import sparsestat as ss


@given(
    seed=st.integers(0, 10_000),
    shape=st.sampled_from([(12, 4), (80, 15), (40, 60), (40, 600)]),
    rho=st.sampled_from([0, 0.9, 0.999]),
    family=st.sampled_from(["gaussian", "lq", "multinomial", "cox", *FAMILIES]),
    method=st.sampled_from(["lasso", "enet", "mcp", "scad", "capped_l1", "adaptive"]),
    sparse=st.booleans(),
    standardize=st.booleans(),
)
def test_paths_are_stationary(seed, shape, rho, family, method, sparse, standardize):
    (X, y), (n, p), rng = any_problem(family, seed, *shape, rho=rho), shape, np.random.default_rng(seed)
    groups = rng.permutation(p) % max(p // 3, 2)
    X[:, np.flatnonzero(groups == 0)[0]] = 2 * X[:, np.flatnonzero(groups == 0)[1]]
    options = {"family": family, "method": method, "groups": groups, "standardize": standardize}
    options |= {"weights": rng.uniform(0.5, 2, n), "penalty_factor": rng.uniform(0.5, 2, p)[groups]}
    options |= {"q": 1.5} if family == "lq" else {}
    matrix = sp.csc_array(X) if sparse else X
    fit = ss.fit(matrix, y, nlambda=8, lambda_min_ratio=0.1, select=None, **options)
    assert BlockOracle(X, y, **options).worst(fit) <= 1e-6
    assert fit.path["n_selected"][0] == 0


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize(("share", "alpha"), [(0, 0.8), (0.3, 1), (0.9, 0.7)])
def test_cvxpy(family, share, alpha):
    X, y = any_problem(family, 1, 50, 30)
    groups, b, b0 = np.arange(30) ** 2 % 7, cp.Variable(30), cp.Variable()
    oracle = BlockOracle(X, y, family=family)
    eta = b0 + oracle.Z @ b
    losses = cp.square(y - eta) / 2 if family == "gaussian" else cp.logistic(eta) - cp.multiply(y, eta)
    norms = sum(np.sqrt((groups == g).sum()) * cp.norm(b[groups == g]) for g in np.unique(groups))
    penalty = alpha * (share * cp.norm1(b) + (1 - share) * norms) + (1 - alpha) / 2 * cp.sum_squares(b)
    task = cp.Problem(cp.Minimize(cp.mean(losses) + 0.05 * penalty))
    task.solve(cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-9)
    fit = ss.fit(X, y, family=family, groups=groups, lasso_share=share, alpha=alpha, lam=0.05)
    assert fit.path["objective"][0] == pytest.approx(task.value, rel=1e-8)
    ours = oracle.standardized(fit.coef())[1][0]
    assert_allclose(ours, b.value, atol=1e-4)
    is_split = any(0 < np.count_nonzero(ours[groups == g]) < (groups == g).sum() for g in np.unique(groups))
    assert is_split == (share > 0)


def test_the_grid_starts_where_the_first_group_enters():
    X, y = problem(2)
    fit = ss.fit(X, y, groups=np.arange(20) % 5, select=None)
    assert fit.support(fit.path["lam"][0]) == []
    assert len(fit.support(0.9999 * fit.path["lam"][0])) == 4


@pytest.mark.parametrize("method", ["lasso", "mcp", "subset"])
def test_terms_enter_whole_and_are_summarised_by_term(method, penguins):
    formula = "body_mass_g ~ species + island + sex + bs(flipper_length_mm, df=4) + year"
    fit = ss.fit(formula, penguins, groups="terms", method=method, folds=3)
    chosen = fit.coef_path() != 0
    for term in ("species", "island", "bs("):
        columns = chosen.loc[:, chosen.columns.str.startswith(term)]
        assert columns.all(axis=1).equals(columns.any(axis=1))
        assert columns.all(axis=1).any()
    assert fit.summary().table["group"]["species[T.Gentoo]"] == "species"
    assert "Groups selected" in fit.summary().as_text()


def test_a_dict_groups_the_names_that_it_gives(diabetes):
    by_name = ss.fit("progression ~ .", diabetes, groups={"tc": "serum", "glu": "serum"}, lam=3)
    by_position = ss.fit("progression ~ .", diabetes, groups=[0, 1, 2, 3, 4, 5, 6, 7, 8, 4], lam=3)
    assert_allclose(by_name.coef(), by_position.coef(), rtol=1e-5)
    assert by_name.coef()[["tc", "glu"]].all()


@pytest.mark.parametrize("count", [6, 14])
def test_subsets_of_groups_against_every_subset(count):
    X, y = problem(3, 100, 3 * count, rho=0.3)
    groups = np.arange(3 * count) % count

    def squares(chosen):
        design = np.column_stack([np.ones(100), X[:, np.isin(groups, chosen)]])
        return np.linalg.lstsq(design, y, rcond=None)[1][0]

    fit = ss.fit(X, y, method="subset", groups=groups, size=[1, 2, 3, 4], select=None)
    best = [min(map(squares, combinations(range(count), size))) / 200 for size in (1, 2, 3, 4)]
    assert_allclose(fit.path["objective"], best, rtol=1e-9)
    assert fit.path["n_selected"].tolist() == [3, 6, 9, 12]


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_subsets_of_groups_are_unpenalised_fits(family):
    X, y = any_problem(family, 4, 200, 40, rho=0.2)
    groups = np.arange(40) // 2
    fit = ss.fit(X, y, family=family, method="subset", groups=groups, size=2)
    assert fit.support() == ["x1", "x2", "x3", "x4"]
    assert_allclose(fit.coef()[fit.coef() != 0], fit.refit().params, rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": [0, 1]}, "one value for each of the 20 columns"),
        ({"groups": "terms"}, "with a formula or a frame"),
        ({"groups": {"x21": 1}}, "neither a column nor a term"),
        ({"groups": [None] + [1] * 19}, "no label for 'x1'"),
        ({"penalty_factor": np.arange(20)}, "differs within the group"),
        ({"family": "lad"}, "not smooth"),
        ({"solver": "picasso"}, "only to 'auto'"),
        ({"lower": 0}, "together with groups"),
    ],
)
def test_bad_groups(options, message):
    with pytest.raises(ValueError, match=message):
        ss.fit(*problem(), **{"groups": np.arange(20) // 2} | options)
