"""A saved model comes back the same."""

import datetime
import math  # noqa: F401  (the formulas use it)
import pickle
import subprocess
import sys
import zipfile
from decimal import Decimal
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from formulaic.transforms import stateful_transform
from numpy import tanh  # noqa: F401  (the formulas use it)
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import sparse, special

import sparsestat as ss

SAVED = Path(__file__).parents[1] / "reference" / "saved"
CUT, DEGREE, KNOTS, SCORES = 2.5, 3, np.array([2.0, 3.0]), {"a": 1.5, "b": -1, "c": np.float32(0.1)}


@pytest.fixture(scope="module")
def data():
    rng, n = np.random.default_rng(0), 90
    frame = pd.DataFrame({name: rng.uniform(1, 4, n) for name in ("x", "z", "unit price")})
    pick = rng.integers(0, 3, n)
    return frame.assign(
        y=frame["x"] + pick + rng.normal(size=n),
        g=np.array(["a", "b", "c"])[pick],
        h=pd.Categorical(rng.choice(["lo", "hi"], n), categories=["lo", "mid", "hi"], ordered=True),
        k=rng.integers(1, 4, n),
        flag=rng.random(n) < 0.5,
        single=rng.normal(size=n).astype(np.float32),
        boxed=pd.Series(rng.normal(size=n), dtype=object),
        day=pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 90, n), unit="D"),
    )


@pytest.fixture
def reloaded(tmp_path):
    def through_a_file(result, **options):
        result.save(tmp_path / "model.zip")
        return ss.load(tmp_path / "model.zip", **options)

    return through_a_file


def assert_same_fit(loaded, fit, new):
    assert_array_equal(loaded.predict(new), fit.predict(new))
    assert str(loaded.summary()) == str(fit.summary())
    assert_frame_equal(loaded.path, fit.path, check_exact=True)
    assert_frame_equal(loaded.coef_path(), fit.coef_path(), check_exact=True)


TERMS = """
. - day; g*h + x:g + flag; 0 + g + h; g/x + x:z; C(k) + C(k / 2):x + C(flag); C(g, Treatment('b')) * x;
C(g, Sum) + C(k, Poly) + C(h, contr.helmert); C(g, levels=['c', 'a', 'b']); C(g, {'u': [1, 0, -1]});
C(k, contr.treatment(base=2)) + factor(x > 3); center(x) + scale(z) + standardize(single) + scale(boxed);
bs(x, df=5):g + cr(z, df=4, constraints='center') + cc(`unit price`, df=3); scale(bs(x, df=4));
poly(x, DEGREE) + poly(z, 2, raw=True) + poly(single, DEGREE - 1)[:, 0]; bs(x, knots=KNOTS) + I(z > KNOTS[0]);
bs(x, knots=np.linspace(2, 3, 3)); I(x^2) + I(z > CUT) + ifelse(x > CUT, x, 0) + I(k % 2) + I(-x / 10**20);
x + offset(log(z)) + offset(k); np.log1p(x) + tanh(z) + I(math.pi * k) + abs(single); g.map(SCORES) + boxed;
pd.cut(x, [0, 2, 3, 5]); x.clip(2, 3) + z.fillna(0) + g.isin(['a']) + flag.astype(int); hashed(g, levels=4);
g.str.upper() + C(day.dt.month); x.shift(1).fillna(0) + z.rolling(2, min_periods=1).mean();
C(g + h.astype(str))
"""


@pytest.mark.parametrize("terms", [terms.strip() for terms in TERMS.split(";")])
def test_what_a_formula_learns_comes_back(terms, data, reloaded):
    fit = ss.fit(f"y ~ {terms}", data, lam=0.001)
    loaded = reloaded(fit)
    assert_same_fit(loaded, fit, data[5:9])  # too few rows to learn the same again


def test_a_loaded_fit_can_be_saved_again_or_pickled(data, reloaded):
    fit = ss.fit("y ~ g * scale(x) + I(tanh(z) * CUT)", data, lam=0.001)
    loaded = reloaded(fit)
    assert_same_fit(reloaded(loaded), fit, data)
    assert_same_fit(pickle.loads(pickle.dumps(loaded)), fit, data)


LABELS = [
    ["no", "sí {0}"],
    [3, 2**40],
    [0.1, 2.5],
    [False, True],
    np.array([0.1, 0.7], dtype=np.float32),
    [b"a", b"\xff"],
    [Decimal("1.10"), Decimal("2")],
    [datetime.date(2020, 1, 1), datetime.date(2021, 1, 1)],
    pd.to_datetime(["2020-01-01", "2021-01-01"]),
    pd.to_timedelta([1, 2], unit="D"),
    pd.period_range("2020-01", periods=2, freq="M"),
    pd.interval_range(0, 2),
]


@pytest.mark.parametrize("labels", LABELS, ids=lambda labels: type(labels[0]).__name__)
def test_levels_and_classes_keep_their_type(labels, data, reloaded):
    frame = data.assign(
        level=pd.Categorical.from_codes(data["flag"].astype(int), labels),
        event=pd.Categorical.from_codes((data["y"] > 3).astype(int), labels),
    )
    fit = ss.fit("event ~ x + level", frame, family="binomial", lam=0.001)
    loaded = reloaded(fit)
    assert_same_fit(loaded, fit, frame)
    assert_series_equal(loaded.predict(frame, type="class"), fit.predict(frame, type="class"))


def test_new_levels_and_gaps_are_treated_as_before(data, reloaded):
    fit = ss.fit("y ~ C(g, Treatment('b')) + h + x", data, lam=0.01)
    loaded, new = reloaded(fit), data[:3].assign(g=["a", "new", None], h=["mid", "lo", "lo"])
    with pytest.raises(ValueError, match="has the level 'new'"):
        loaded.predict(new.assign(h="lo"))
    with pytest.raises(ValueError, match="has the level 'mid'"):
        loaded.predict(new.assign(g="a"))
    assert_array_equal(loaded.predict(new, unseen="baseline"), fit.predict(new, unseen="baseline"))


@pytest.mark.parametrize(
    "options",
    [
        {"method": "mcp", "alpha": 0.9, "nlambda": 8, "folds": np.array(list("abc") * 30, dtype=object)},
        {"method": "huber", "nlambda": 5, "folds": 3},
        {"method": "subset", "select": "bic"},
        {"method": "sqrt", "select": "pivotal"},
        {"method": "dantzig", "lam": 0.1},
        {"family": "quantile", "quantile": 0.3, "lam": 0.01},
        {"family": "lq", "q": 1, "method": "scad", "lam": 0.05},
        {"solver": "psna", "solver_options": {"shift": 0.5}, "select": "bic", "max_size": 2},
        {"penalty_factor": [0, np.inf, 1, 1], "weights": np.arange(90), "intercept": False, "lam": 0.1},
    ],
    ids=lambda options: "-".join(options),
)
def test_every_kind_of_fit_comes_back(options, data, reloaded):
    X = data[["x", "z", "k", "single"]].to_numpy()
    fit = ss.fit(X, data["y"], **options)
    loaded = reloaded(fit)
    assert_same_fit(loaded, fit, sparse.csr_array(X))
    for name in ("lam", "size", "alpha", "gamma", "tau", "curvature", "sigma", "n_obs", "stop_reason"):
        assert getattr(loaded, name) == getattr(fit, name)
    assert_array_equal(loaded.folds, fit.folds)
    assert loaded.tuning is None if fit.tuning is None else loaded.tuning.equals(fit.tuning)


def test_several_responses_and_a_named_offset(data, reloaded):
    fit = ss.fit("cbind(y, z) ~ x + g", data, offset="k", nlambda=5, folds=3)
    assert_same_fit(reloaded(fit), fit, data)


def test_a_loaded_fit_selects_and_plots_and_says_what_it_cannot(data, reloaded):
    fit = ss.fit("y ~ x + z + g", data, nlambda=10, folds=3).select(lam=0.123)
    loaded = reloaded(fit)
    assert loaded.lam == 0.123
    for rule in ("bic", "cv_1se"):
        assert_same_fit(loaded.select(rule), fit.select(rule), data)
    for kind in ("path", "cv", "criterion", "coef"):
        assert loaded.plot(kind).has_data()
    plt.close("all")
    for call in (loaded.fitted, loaded.residuals, loaded.infer, loaded.refit, lambda: loaded.coef(0.124)):
        with pytest.raises(ValueError, match="needs the training data, which a saved"):
            call()
    with pytest.raises(ValueError, match="No model has been chosen"):
        reloaded(ss.fit("y ~ x", data, select=None)).coef()


@pytest.mark.parametrize(
    "options",
    [
        {"resamples": 3, "nlambda": 5},
        {"method": "glasso", "select": "cv", "folds": 3, "nlambda": 4},
        {"method": "clime", "select": "ebic", "nlambda": 4},
        {"method": "ising"},
    ],
)
def test_a_graph_comes_back(options, diabetes, reloaded):
    ising = options.get("method") == "ising"
    graph = ss.graph((diabetes > diabetes.mean()).iloc[:, :4] if ising else diabetes, **options)
    loaded = reloaded(graph)
    assert str(loaded.summary()) == str(graph.summary())
    assert_frame_equal(loaded.path, graph.path, check_exact=True)
    matrix = ss.Graph.couplings if ising else ss.Graph.precision
    assert_frame_equal(matrix(loaded), matrix(graph), check_exact=True)
    assert loaded.plot("path").has_data()


def test_a_graph_keeps_why_it_stopped_and_says_what_needs_data(reloaded):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(8, 12))).add_prefix("{node}")
    with pytest.warns(UserWarning, match="ended early"):
        graph = ss.graph(frame, lam=[0.9, 0.8, 0.001], select=None)
    loaded = reloaded(graph)
    assert "{node}" in graph.stop_reason
    assert loaded.stop_reason == graph.stop_reason
    with pytest.raises(ValueError, match="needs the data, which a saved"):
        loaded.precision(0.85)


def halve(values):
    return values / 2


@stateful_transform
def above_least(values, _state=None):
    return values - _state.setdefault("least", values.min())


@stateful_transform
def ranked(values, _state=None):
    return np.searchsorted(_state.setdefault("seen", np.sort(values)), values)


def test_own_functions_are_passed_again(data, reloaded):
    fit = ss.fit("y ~ halve(x) + special.expit(z) + above_least(single)", data, lam=0.001)
    functions = {"halve": halve, "special.expit": special.expit, "above_least": above_least}
    assert_same_fit(reloaded(fit, functions=functions), fit, data[:4])
    with pytest.raises(ValueError, match=r"calls 'halve'.*functions=\{'halve': halve\}"):
        reloaded(fit, functions={"special.expit": special.expit, "above_least": above_least})
    with pytest.raises(TypeError, match="dict of functions"):
        reloaded(fit, functions=[halve])
    assert reloaded(ss.fit("halve(y) ~ x", data, lam=0.1)).support() == ["x"]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("np.sinc(x)", r"np.sinc\(\) is not among"),
        ("x.apply(lambda v: v + 1)", "not a kind of expression"),
        ("I(x - first_rows.x.mean())", "'first_rows'.*DataFrame"),
        ("I(x + as_list)", "'as_list' has a value per row"),
        ("ranked(x)", "value per row"),
    ],
)
def test_save_refuses_what_could_not_be_loaded_or_holds_data(terms, message, data, tmp_path):
    first_rows, as_list = data[:20], data["z"].tolist()  # noqa: F841
    fit = ss.fit(f"y ~ {terms}", data, lam=0.1)
    with pytest.raises(ValueError, match=f"Cannot save.*{message}"):
        fit.save(tmp_path / "model.zip")
    assert not list(tmp_path.iterdir())


def test_a_file_does_not_grow_with_the_rows(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(20_000, 3)), columns=["y", "x", "z"])
    for result in (ss.fit("y ~ bs(x, df=4) + scale(z)", frame, lam=0.001), ss.graph(frame, lam=0.1)):
        result.save(tmp_path / "model.zip")
        assert (tmp_path / "model.zip").stat().st_size < 12_000


def test_a_failed_save_leaves_the_old_file_whole(data, tmp_path, monkeypatch):
    path, fit = tmp_path / "model.zip", ss.fit("y ~ x", data, lam=0.1)
    fit.save(path)
    before = path.read_bytes()
    fit.save(path)
    assert path.read_bytes() == before

    def fill_the_disk(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(zipfile.ZipFile, "writestr", fill_the_disk)
    with pytest.raises(OSError, match=r"No space.*model\.zip"):
        ss.fit("y ~ z", data, lam=0.1).save(path)
    with pytest.raises(FileNotFoundError, match=r"absent.*model\.zip.*folder does not exist"):
        fit.save(tmp_path / "absent" / "model.zip")
    with pytest.raises(ValueError, match="a folder"):
        fit.save(tmp_path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_a_new_process_predicts_the_same_bits(data, tmp_path):
    fit = ss.fit("y ~ g * center(x) + bs(z, df=5) + h + I(np.log(x) > CUT - 2)", data, nlambda=9, folds=3)
    fit.save(tmp_path / "model.zip")
    data[:7].to_pickle(tmp_path / "new")
    script = (
        "import sys, numpy, pandas, sparsestat;"
        "assert not {'formulaic', 'sklearn', 'sparsestat._saving.archive'} & set(sys.modules);"
        "numpy.save('predicted', sparsestat.load('model.zip').predict(pandas.read_pickle('new')))"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert_array_equal(np.load(tmp_path / "predicted.npy"), fit.predict(data[:7]))


@pytest.mark.parametrize("name", ["gaussian", "binomial"])
def test_version_1_fits_still_open(name):
    loaded, rows = ss.load(SAVED / f"v1-{name}.zip"), pd.read_csv(SAVED / "v1-predictions.csv")
    assert_allclose(loaded.predict(rows), rows[name], rtol=1e-12)
    assert_allclose(loaded.select("bic").predict(rows), rows[f"{name}_bic"], rtol=1e-12)
    assert "3-fold CV" in str(loaded.summary())
    if name == "binomial":
        assert loaded.predict(rows, type="class").tolist() == rows["class"].tolist()


def test_a_version_1_graph_still_opens():
    loaded = ss.load(SAVED / "v1-graph.zip")
    assert_allclose(loaded.precision(), pd.read_csv(SAVED / "v1-precision.csv", index_col=0), rtol=1e-12)
    with pytest.warns(UserWarning, match="no edges"):
        assert "StARS" in str(loaded.select("stars").summary())
