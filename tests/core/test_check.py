"""The shortcuts that only large problems take: the 16-bit sketch, and Hessians in fewer bits."""

import numpy as np
import pytest
import scipy.sparse as sp
from bed_reader import to_bed
from blocks_oracle import BlockOracle, any_problem
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from oracle import Oracle, problem

import sparsestat as ss
from sparsestat._design.quantized import _STEPS
from sparsestat._design.sample import Sample
from sparsestat._design.storage.array import ArrayStorage


@given(
    seed=st.integers(0, 10_000),
    shape=st.sampled_from([(2, 1), (17, 31), (40, 64), (300, 97)]),
    layout=st.sampled_from(["C", "F", "strided", "float32"]),
    intercept=st.booleans(),
    standardize=st.booleans(),
    in_fold=st.booleans(),
    count=st.integers(1, 9),
)
def test_a_sketch_keeps_its_bound(seed, shape, layout, intercept, standardize, in_fold, count):
    (n, p), rng = shape, np.random.default_rng(seed)
    X = rng.standard_t(1, (n, 2 * p)) * 10.0 ** rng.integers(-8, 9, 2 * p) + rng.choice([0, 1e6], 2 * p)
    X[:, 2::10], X[1:, 4::10] = 3.0, 0.0  # constant, and with all its length in one entry
    X = X[:, ::2] if layout == "strided" else np.array(X[:, ::2], order="F" if layout == "F" else "C")
    X = X.astype(np.float32) if layout == "float32" else X
    sample = Sample(ArrayStorage(X), rng.permutation(n), np.zeros(n), rng.uniform(0.01, 1, n), np.zeros(n))
    if in_fold:
        sample = sample.take(rng.permutation(n)[: max(2, n * 3 // 4)])
    design = sample.design(intercept, standardize)
    (passes, rows, gain, slack, is_centred), scaling = design.estimates(sample.norm_weights), design.scaling
    Z = (np.column_stack([np.ones(sample.n), X[sample.rows]]) - scaling.center) * scaling.multiplier
    vectors = rng.standard_normal((count, sample.n)) * 10.0 ** rng.integers(-50, 50, (count, 1))
    by_row = np.zeros((count, n))
    by_row[:, rows] = vectors
    lengths = np.sqrt((vectors**2 / sample.norm_weights).sum(axis=1))
    errors = passes.error * lengths + is_centred * np.abs(vectors.sum(axis=1))
    assert 0 < passes.error < 3e-4
    assert (np.abs(passes.products(by_row) * gain - vectors @ Z) <= np.outer(errors, slack * gain))[
        :, 1:
    ].all()
    assert (np.sqrt(sample.norm_weights @ Z**2) <= slack * gain)[1:].all()


def test_the_bound_holds_for_the_vector_that_lines_up_with_the_rounding():
    rng, n = np.random.default_rng(0), 200
    X = rng.standard_normal((n, 40))
    sample = Sample(ArrayStorage(X), np.arange(n), np.zeros(n), np.ones(n), np.zeros(n))
    passes = sample.design(True, True).estimates(sample.norm_weights).passes
    rounded = passes.products(np.eye(n))
    worst = np.sqrt(np.mean((rounded[:, 1:] - (X - X.mean(axis=0)) / X.std(axis=0)) ** 2, axis=0))
    assert 0.4 * passes.error < worst.max() < passes.error


def test_a_column_whose_gradient_is_all_rounded_away_still_enters():
    """Column 1 is correlated with the noise by less than half a step, so its 16-bit copy is not at all."""
    rng, n = np.random.default_rng(0), 400
    signal, noise, other = (np.resize(np.repeat([1.0, -1.0], run), n) for run in (1, 2, 4))
    X = rng.standard_normal((n, 600))
    X -= np.outer(noise, noise @ X / n)
    X[:, 0], X[:, 1] = signal, _STEPS / np.sqrt(n) * other + 0.45 * noise
    y, entry = signal + noise, 0.45 * np.sqrt(n) / _STEPS
    fit = ss.fit(X, y, lam=np.geomspace(1, entry / 2, 60), select=None)
    assert Oracle(X, y).kkt(fit).max() <= 1e-6
    assert fit.coef_path().to_numpy()[-1, 2] > 0


@settings(max_examples=30)
@given(
    seed=st.integers(0, 10_000),
    method=st.sampled_from(["lasso", "mcp", "enet"]),
    form=st.sampled_from([np.array, np.asfortranarray, sp.csc_array]),
    standardize=st.booleans(),
)
def test_near_copies_are_told_apart(seed, method, form, standardize):
    """They differ by less than the sketch can show, but by more than the certificate allows."""
    (X, y), rng = problem(seed, 50, 100), np.random.default_rng(seed)
    X = np.hstack([X + 3e-5 * X.std(axis=0) * rng.standard_normal(X.shape) for _ in range(7)])
    options = {"method": method, "standardize": standardize, "weights": rng.uniform(0.2, 1, 50)}
    fit = ss.fit(form(X), y, nlambda=40, lambda_min_ratio=0.05, select=None, **options)
    assert Oracle(X, y, **options).kkt(fit).max() <= 1e-6


@pytest.mark.parametrize("rho", [0, 0.999])
@pytest.mark.parametrize(("family", "size"), [("gaussian", 10), ("binomial", 1), ("cox", 1)])
def test_large_supports_are_certified(family, size, rho):
    X, y = any_problem(family, 3, 150, 900, rho=rho)
    X *= 10.0 ** np.random.default_rng(0).integers(-1, 2, 900 // size).repeat(size)
    options = {"family": family, "groups": np.arange(900) // size if size > 1 else None}
    fit = ss.fit(X, y, nlambda=12, lambda_min_ratio=2e-3 if rho == 0 else 1e-4, select=None, **options)
    assert fit.path["n_selected"].max() > (300 if size > 1 else 48)
    assert BlockOracle(X, y, **options).worst(fit) <= 1e-6


def allele_counts(family):
    X, y = any_problem(family, 3, 150, 900, rho=0.5)
    return np.digitize((X - X.mean(axis=0)) / X.std(axis=0), [0, 1]).astype(float), y


def test_a_quantized_hessian_may_have_more_rows_than_the_working_set():
    """Groups leave this path's working set, and their idle rows stay."""
    (X, y), groups = allele_counts("gaussian"), np.arange(900) // 10
    fit = ss.fit(X, y, groups=groups, nlambda=12, lambda_min_ratio=2e-3, select=None)
    assert BlockOracle(X, y, family="gaussian", groups=groups).worst(fit) <= 1e-6


@pytest.mark.parametrize(("family", "size"), [("gaussian", 10), ("binomial", 1), ("multinomial", 1)])
def test_genotypes_are_certified_from_hessians_in_single_precision(family, size, tmp_path):
    counts, y = allele_counts(family)
    to_bed(tmp_path / "study.bed", np.ascontiguousarray(counts))
    options = {"family": family, "groups": np.arange(900) // size if size > 1 else None}
    genotypes = ss.read_plink(tmp_path / "study.bed")
    fit = ss.fit(genotypes, y, nlambda=12, lambda_min_ratio=2e-3, select=None, **options)
    assert fit.path["n_selected"].max() > 48
    assert BlockOracle(counts, y, **options).worst(fit) <= 1e-6


@pytest.mark.parametrize("shape", [(60, 700), (100, 90_001), (60_000, 100)])
def test_threads_do_not_change_a_digit(shape):
    X = np.random.default_rng(1).standard_normal(shape)
    y = X[:, :4].sum(axis=1) + np.cos(np.arange(len(X)))
    alone, shared = (ss.fit(X, y, nlambda=20, folds=3, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert_array_equal(alone.path["cv_mean"], shared.path["cv_mean"])
    assert_array_equal(alone.coef_path(), shared.coef_path())
    assert Oracle(X, y).kkt(shared).max() <= 1e-6
