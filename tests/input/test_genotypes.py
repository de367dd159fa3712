"""PLINK files, against bed-reader and against the same counts as a dense array."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed, to_bed
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import sparsestat as ss
from sparsestat._core.matrix import two_bit

N, P = 203, 700


def written(stem, counts, **properties):
    n, p = counts.shape
    defaults = {
        "iid": [f"s{i}" for i in range(n)],
        "sid": [f"rs{j}" for j in range(p)],
        "allele_1": ["A"] * p,
        "allele_2": ["G"] * p,
    }
    to_bed(f"{stem}.bed", np.ascontiguousarray(counts), defaults | properties)
    return ss.read_plink(f"{stem}.bed")


def imputed(counts, training=None):
    training = counts if training is None else training
    means = np.nansum(training, axis=0) / np.maximum(np.isfinite(training).sum(axis=0), 1)
    return np.where(np.isnan(counts), means, counts)


@pytest.fixture(scope="module")
def counts():
    rng = np.random.default_rng(0)
    values = rng.binomial(2, rng.uniform(0.05, 0.6, P), (N, P)).astype(float)
    values[:, 1::2] = np.where(rng.random((N, P // 2)) < 0.7, values[:, ::2], values[:, 1::2])
    values[:, 10], values[:, 11] = 2, np.nan
    values[rng.random((N, P)) < 0.03] = np.nan
    return values


@pytest.fixture(scope="module")
def stem(tmp_path_factory):
    return tmp_path_factory.mktemp("plink") / "study.v1"


@pytest.fixture(scope="module")
def genotypes(stem, counts):
    return written(stem, counts)


@pytest.fixture(scope="module")
def y(counts):
    return imputed(counts)[:, [0, 4, 300]] @ [1, -1, 0.8] + 0.7 * np.random.default_rng(1).normal(size=N)


@pytest.fixture(scope="module")
def covariates():
    rng = np.random.default_rng(2)
    return pd.DataFrame({"age": rng.uniform(40, 70, N), "site": rng.choice(list("abc"), N)})


@settings(max_examples=40)
@given(n=st.sampled_from([1, 3, 15, 16, 17, 1023, 1025, 2100]), p=st.integers(1, 37), k=st.integers(1, 7))
def test_the_kernels_agree_with_the_formats_definition(n, p, k):
    rng = np.random.default_rng([n, p, k])
    packed = rng.integers(0, 256, (p, -(-n // 4)), dtype=np.uint8)  # the spare bits are not zero
    which, tables, vectors = rng.permutation(p), rng.normal(size=(p, 4)), rng.normal(size=(k, n))
    codes = packed[which][:, np.arange(n) // 4] >> 2 * (np.arange(n) % 4) & 3
    dense = np.take_along_axis(tables, codes, axis=1).T
    assert_allclose(two_bit.products(packed, which, tables, vectors), vectors @ dense, atol=1e-11)
    error = two_bit.products(packed, which, tables, vectors.astype(np.float32)) - vectors @ dense
    assert (np.abs(error) <= two_bit.ROUNDING * np.abs(vectors) @ np.abs(dense)).all()


def test_the_entries_and_labels_are_bed_readers(genotypes, stem):
    with open_bed(f"{stem}.bed") as theirs:
        assert_allclose(np.asarray(genotypes), imputed(theirs.read(dtype=float)), rtol=1e-14)
        assert genotypes.shape == theirs.shape
        assert genotypes.samples["id"].tolist() == theirs.iid.tolist()
        assert genotypes.variants["allele1"].tolist() == theirs.allele_1.tolist()
    assert ss.read_plink(stem).variants.equals(genotypes.variants)


def test_spare_bits_mean_nothing(tmp_path, counts, y):
    clean = ss.fit(written(tmp_path / "a", counts), y, lam=0.1).coef()
    content = np.fromfile(tmp_path / "a.bed", np.uint8)
    content[3:].reshape(P, -1)[:, -1] |= 0b11000000
    written(tmp_path / "b", counts)
    content.tofile(tmp_path / "b.bed")
    assert_array_equal(ss.fit(ss.read_plink(tmp_path / "b"), y, lam=0.1).coef(), clean)


def test_subsets_share_the_file_and_its_means(genotypes, counts, y):
    dense, rows = imputed(counts), np.random.default_rng(3).integers(0, N, 150)  # some repeat
    part = genotypes[rows, ::-1][:, np.arange(P) % 7 > 0]
    assert np.shares_memory(part._calls.packed, genotypes._calls.packed)
    expected = dense[rows, ::-1][:, np.arange(P) % 7 > 0]
    assert_allclose(np.asarray(part), expected)
    assert_allclose(
        ss.fit(part, y[rows], lam=0.08).coef(), ss.fit(expected, y[rows], lam=0.08).coef(), atol=1e-5
    )
    assert_allclose(np.asarray(genotypes[["s5", "s2"], ["rs9"]]), dense[[5, 2]][:, [9]])
    assert genotypes[3].shape == (1, P)
    with pytest.raises(KeyError, match="no variant 'rs9999'"):
        genotypes[:, ["rs9999"]]


OPTIONS = {
    "default": {},
    "mcp": {"method": "mcp", "select": "bic", "max_size": 20},
    "ridge": {"method": "ridge", "nlambda": 5, "folds": 3},
    "subset": {"method": "subset", "size": 3},
    "sqrt": {"family": "sqrt", "select": "pivotal"},
    "lad": {"family": "lad", "lam": 0.08},
    "huber": {"family": "huber", "tau": 1, "lam": 0.05},
    "dantzig": {"method": "dantzig", "lam": 0.2},
    "binomial": {"family": "binomial", "lam": [0.1, 0.03, 0.01]},
    "multinomial": {"family": "multinomial", "lam": 0.06},
    "cox": {"family": "cox", "lam": 0.1},
    "groups": {"groups": np.arange(P) // 5, "lam": 0.08},
    "weights": {"weights": np.arange(N) % 4, "lam": 0.1, "standardize": False, "intercept": False},
}


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_a_fit_is_that_of_the_dense_counts(options, genotypes, counts, y):
    outcomes = {
        "binomial": y > 0.3,
        "multinomial": np.digitize(y, [-0.3, 1]),
        "cox": np.c_[np.exp(-y), y > -1],
    }
    response, dense = outcomes.get(options.get("family"), y), imputed(counts)
    fit, expected = ss.fit(genotypes, response, **options), ss.fit(dense, response, **options)
    assert fit.path["converged"].all()
    assert fit.support()
    assert_allclose(fit.path["objective"], expected.path["objective"], rtol=1e-6)
    assert_allclose(fit.predict(genotypes), expected.predict(dense), rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("columns", [30, P])
def test_the_optimality_conditions_hold_with_unpenalised_covariates(
    columns, genotypes, counts, y, covariates
):
    X = genotypes[:, :columns].with_covariates(
        covariates.assign(age=covariates["age"].mask(np.arange(N) == 7))
    )
    with pytest.warns(UserWarning, match="Dropped 1 row.*'age'"):
        fit = ss.fit(X, y, penalty_factor={"covariates": 0}, folds=3, nlambda=20)
    assert list(fit.coef().index[:5]) == ["Intercept", "age", "site[T.b]", "site[T.c]", "rs0"]
    dense = np.c_[pd.get_dummies(covariates, drop_first=True, dtype=float), imputed(counts)[:, :columns]]
    dense, kept = np.delete(dense, 7, axis=0), np.delete(y, 7)
    for lam, beta in zip(fit.path["lam"], fit.coef_path().to_numpy(), strict=True):
        gradient = dense.T @ (kept - beta[0] - dense @ beta[1:]) / (N - 1)
        limit = lam * dense.std(axis=0) * (np.arange(dense.shape[1]) > 2)
        gaps = np.where(beta[1:] == 0, np.abs(gradient) - limit, np.abs(gradient - limit * np.sign(beta[1:])))
        assert (gaps <= 1e-6 * lam * dense.std(axis=0) + 1e-11).all()
    assert fit.predict(X).isna().to_numpy().nonzero()[0].tolist() == [7]
    assert_allclose(fit.predict(X[:5]), fit.fitted()[:5])
    with pytest.raises(ValueError, match="with_covariates"):
        fit.predict(genotypes)


def test_a_fit_is_reported_stored_and_sent_to_workers(genotypes, y, covariates, tmp_path):
    X = genotypes.with_covariates(covariates)
    fit = ss.fit(X, y, nlambda=12, folds=3)
    assert "rs300" in str(fit.summary(inference=fit.infer(variables=fit.support()[:3])))
    for kind in ("path", "coef", "residuals"):
        assert fit.plot(kind).has_data()
    plt.close("all")
    assert_allclose(fit.refit().predict(X), fit.refit().fittedvalues)
    fit.save(tmp_path / "model.zip")
    for stored in (ss.load(tmp_path / "model.zip"), pickle.loads(pickle.dumps(fit))):
        assert stored.predict(X).equals(fit.predict(X))
    assert len(pickle.dumps(genotypes._calls)) < N * P / 8
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert_allclose(ss.fit(X, y, nlambda=12, folds=3, executor=pool).path["cv_mean"], fit.path["cv_mean"])


@pytest.fixture(scope="module")
def fit(genotypes, y):
    return ss.fit(genotypes, y, lam=0.2)


def test_another_file_is_matched_by_id_and_takes_the_training_means(fit, counts, tmp_path):
    new = counts[:9].copy()
    new[2, 0] = np.nan
    expected = fit.coef().iloc[0] + imputed(new, counts) @ fit.coef().iloc[1:]
    order = np.array([j for j in range(P)[::-1] if j % 2 == 0 or f"rs{j}" in fit.support()])
    ids = [f"rs{j}" for j in order]
    assert_allclose(fit.predict(written(tmp_path / "a", new[:, order], sid=ids)), expected)
    flips = order % 4 == 0
    alleles = {"allele_1": np.where(flips, "g", "A"), "allele_2": np.where(flips, "a", "G")}
    swapped = written(tmp_path / "b", np.where(flips, 2 - new[:, order], new[:, order]), sid=ids, **alleles)
    with pytest.warns(UserWarning, match="other way round.*'rs0'"):
        assert_allclose(fit.predict(swapped), expected)
    assert_allclose(fit.predict(imputed(new, counts)), expected)


def test_variants_that_cannot_be_matched_are_named(fit, genotypes, counts, y, tmp_path):
    with pytest.raises(ValueError, match=r"lacks 1 variant.*'rs0'"):
        fit.predict(genotypes[:, 1:])
    with pytest.raises(ValueError, match=r"'rs0' has the alleles T/C in new, but had A/G.*strand"):
        fit.predict(written(tmp_path / "a", counts, allele_1=["T"] * P, allele_2=["C"] * P))
    with pytest.raises(ValueError, match="2 variants with the id 'rs0'"):
        fit.predict(genotypes[:, [0, *range(P)]])
    with pytest.raises(TypeError, match="not fitted to genotypes"):
        ss.fit(imputed(counts), y, lam=0.2).predict(genotypes)
    unseen = written(tmp_path / "b", np.zeros((2, P)), allele_1=["0"] * P)  # no one here has allele 1
    assert_allclose(fit.predict(unseen), fit.coef().iloc[0])


def test_variants_without_an_id_of_their_own_get_one(counts, y, tmp_path):
    names = {"sid": [".", "a", "a", "a"], "allele_1": list("AACC"), "chromosome": ["X"] * 4}
    X = written(tmp_path / "a", counts[:, :4], bp_position=[5, 6, 6, 6], **names)
    fit = ss.fit(X, y, lam=0.001)
    assert list(fit.coef().index[1:]) == ["X:5", "a:A:G", "a:C:G", "a:C:G#2"]
    fit = ss.fit(X[:, :3], y, lam=0.001)
    assert_allclose(fit.predict(X[:, [2, 1, 0]]), fit.fitted())


def test_rows_in_another_order_are_refused(genotypes, y, covariates):
    ids = genotypes.samples["id"][::-1]
    with pytest.raises(ValueError, match="y is labelled by the samples' ids, but not in their order"):
        ss.fit(genotypes, pd.Series(y, ids))
    with pytest.raises(ValueError, match="covariates is labelled"):
        genotypes.with_covariates(covariates.set_index(ids))
    with pytest.raises(ValueError, match="a row for each of the 203 samples"):
        genotypes.with_covariates(covariates[1:])


@pytest.mark.parametrize(
    ("ending", "change", "message"),
    [
        ("bed", lambda old: old[:-1], r"has 8 bytes, but the 5 samples.*3 variants.*need 9"),
        ("bed", lambda old: old + b"\0", "has 10 bytes"),
        ("bed", lambda old: old[:2] + b"\0" + old[3:], "old layout.*--make-bed"),
        ("bed", lambda old: b"chr1\t10\t20\n", "does not start with"),
        ("bed", lambda old: b"", "does not start with"),
        ("bim", None, r"no file.*a\.bim.*lists the variants"),
        ("fam", None, r"no file.*a\.fam.*lists the samples"),
        ("fam", lambda old: b"", "is empty"),
        ("fam", lambda old: old + b"f s9 0\n", "Line 6 of 'a.fam' has 3 fields"),
        ("bim", lambda old: b"chr id pos cm a1 a2\n" + old, "'pos' in the place of the centimorgans"),
    ],
)
def test_a_wrong_file_gets_a_clear_error(ending, change, message, tmp_path):
    written(tmp_path / "a", np.ones((5, 3)))
    file = tmp_path / f"a.{ending}"
    file.unlink() if change is None else file.write_bytes(change(file.read_bytes()))
    with pytest.raises((ValueError, FileNotFoundError), match=message):
        ss.read_plink(tmp_path / "a.bed")


def test_companions_as_people_save_them(tmp_path):
    written(tmp_path / "a", np.ones((3, 1)))
    lines = ['"f" "007" 0 0 "1" 2', "f\tNA\t0\t0\t0\t0 ", "f\tde Wit\t0\t0\t2\t-9", ""]
    (tmp_path / "a.fam").write_text("\r\n".join(lines) + "\r\n", encoding="utf-8-sig")
    samples = ss.read_plink(tmp_path / "a.fam").samples
    assert samples[["family", "id"]].to_numpy().tolist() == [["f", "007"], ["f", "NA"], ["f", "de Wit"]]
    assert_array_equal(samples[["sex", "phenotype"]].T, [[1, np.nan, 2], [2, np.nan, np.nan]])


SMALL = np.random.default_rng(1).integers(0, 3, (10, 3)).astype(float)
NUMBERS = 1000 + np.random.default_rng(1).permutation(10)


@pytest.mark.parametrize(
    ("ending", "header"),
    [
        ("fam", "FID IID PAT MAT SEX PHENOTYPE"),
        ("fam", "#FID\tIID\tPAT\tMAT\tSEX\tPHENO1"),
        ("fam", '"V1" "V2" "V3" "V4" "V5" "V6"'),
        ("fam", "0 1 2 3 4 5"),
        ("bim", "CHR SNP CM BP A1 A2"),
        ("bim", "0 1 2 3 4 5"),
    ],
)
def test_a_header_is_not_a_sample_or_a_variant(ending, header, tmp_path):
    plain, file = written(tmp_path / "a", SMALL), tmp_path / f"a.{ending}"
    file.write_text(f"{header}\n{file.read_text()}")
    headed = ss.read_plink(file)
    assert headed.samples.equals(plain.samples)
    assert headed.variants.equals(plain.variants)


def test_a_bim_without_centimorgans_and_a_variant_named_intercept(tmp_path):
    written(tmp_path / "a", SMALL)
    (tmp_path / "a.bim").write_text("1 Intercept 100 A G\n1 rs1 101 C T\n2 rs2 7 A T\n")
    genotypes = ss.read_plink(tmp_path / "a")
    assert genotypes.variants.iloc[1].tolist() == ["1", "rs1", 0, 101, "C", "T"]
    assert list(ss.fit(genotypes, SMALL[:, 0], lam=0.1).coef().index[:2]) == ["Intercept", "Intercept:A:G"]


@pytest.mark.parametrize(("file", "given"), [("a.pgen", "a.pgen"), ("a.pgen", "a"), ("a.vcf.gz", "a.vcf.gz")])
def test_other_files_of_genotypes_are_named(file, given, tmp_path):
    (tmp_path / file).touch()
    with pytest.raises(ValueError, match=r"plink2 --(pfile|vcf) \w+ --make-bed"):
        ss.read_plink(tmp_path / given)


@pytest.mark.parametrize("spelling", ["{}", "00{}"])
@pytest.mark.parametrize("dtype", [int, float])
def test_numeric_ids_show_the_order(spelling, dtype, tmp_path):
    genotypes = written(tmp_path / "a", SMALL, iid=list(map(spelling.format, NUMBERS)))
    y = pd.Series(SMALL[:, 1], NUMBERS.astype(dtype)).sort_index()
    families = pd.MultiIndex.from_arrays([["f"] * 10, y.index])
    for wrong in (y, y.rename({1003: 7}), y.set_axis(pd.RangeIndex(1000, 1010)), y.set_axis(families)):
        with pytest.raises(ValueError, match=r"\.loc\[genotypes.samples\['id'\].astype\(int\)\]"):
            ss.fit(genotypes, wrong, lam=0.1)
    assert ss.fit(genotypes, y.loc[genotypes.samples["id"].astype(int)], lam=0.1).support() == ["rs1"]


def test_row_numbers_are_not_taken_for_ids(tmp_path):
    genotypes = written(tmp_path / "a", SMALL, iid=[str(k + 1) for k in range(10)])
    y, kept = pd.Series(SMALL[:, 1]), np.arange(10) != 4
    assert ss.fit(genotypes, y, lam=0.1).support() == ["rs1"]
    assert ss.fit(genotypes[kept], y[kept], lam=0.1).support() == ["rs1"]


def test_covariates_are_matched_by_the_id_columns_of_plink(tmp_path):
    genotypes = written(tmp_path / "a", SMALL, iid=list("ab" * 5), fid=list(map(str, NUMBERS)))
    table = pd.DataFrame({"#FID": NUMBERS, "IID": list("ab" * 5), "age": np.arange(10.0) ** 2})
    with pytest.warns(UserWarning, match="matched to the samples by 'IID'"):
        shuffled = genotypes.with_covariates(table[::-1])
    for X in (genotypes.with_covariates(table), shuffled):
        coef = ss.fit(X, 2 * table["age"], lam=0).coef()
        assert_allclose(coef, [0, 2, 0, 0, 0], atol=1e-3)
    with pytest.raises(ValueError, match="lacks 1 sample"):
        genotypes.with_covariates(table[1:])
    with pytest.raises(ValueError, match="more than one row for the id 'a'"):
        genotypes.with_covariates(pd.concat([table, table[:1]]))
    with pytest.raises(ValueError, match="ids in its column 'IID'"):
        ss.fit(genotypes, table, lam=0)


def test_masks_and_positions_of_python_objects(tmp_path):
    genotypes, mask = written(tmp_path / "a", SMALL), pd.Series(np.arange(10) % 3 == 0, dtype=object)
    assert_allclose(genotypes[mask, np.array([2, 0], dtype=object)], SMALL[::3, [2, 0]])
    with pytest.raises(ValueError, match="missing values"):
        genotypes[mask.where(mask.index > 0)]
    with pytest.raises(ValueError, match="not in their order"):
        genotypes[mask.set_axis(genotypes.samples["id"][::-1])]
