"""A file that is damaged, foreign, oversized or newer is refused, and none can run code."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sparsestat as ss
from sparsestat._input.formula import evaluator, functions

SAVED = Path(__file__).parents[1] / "reference" / "saved"
ROWS = pd.DataFrame({"y": [1.0, 3, 2, 5], "x": [1.0, 2, 3, 4], "g": list("abab")})


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.fixture
def zipped(tmp_path):
    def write(members, compression=zipfile.ZIP_STORED):
        with zipfile.ZipFile(tmp_path / "edited.zip", "w", compression) as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        return tmp_path / "edited.zip"

    return write


def edited(members, place, change):
    """`change` is the new value, or for an array a function of the old one."""
    document = json.loads(members["model.json"])
    *route, last = (int(key) if key.isdigit() else key for key in place.split("."))
    owner = document
    for key in route:
        owner = owner[key]
    if callable(change):
        name = owner[last]["$array"]
        content = change(np.load(io.BytesIO(members[name])))
        return members | {name: content if isinstance(content, bytes) else npy(content)}
    owner[last] = change
    return members | {"model.json": json.dumps(document)}


def huge_header(array):
    buffer = io.BytesIO()
    np.lib.format.write_array_header_1_0(buffer, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    return buffer.getvalue() + array.tobytes()


def test_the_document_is_strict_json(tmp_path):
    ss.fit("y ~ x + x.clip(2, np.inf) + g", ROWS, penalty_factor={"x": np.inf}, lam=0.1).save(tmp_path / "m")
    document = json.loads(members_of(tmp_path / "m")["model.json"], parse_constant=pytest.fail)
    assert (document["format"], document["version"]) == ("sparsestat", 1)


def test_a_truncated_or_corrupt_file(tmp_path):
    whole, path = (SAVED / "v1-gaussian.zip").read_bytes(), tmp_path / "model.zip"
    for content in (whole[:30], whole[: len(whole) // 2], whole[:-1], whole.replace(b"Gentoo", b"Gentoa")):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=r"model\.zip', which is damaged"):
            ss.load(path)


def test_a_foreign_file(tmp_path, zipped):
    pd.to_pickle(ss.fit("y ~ x", ROWS, lam=0.1), tmp_path / "pickle")
    (tmp_path / "empty").touch()
    for name in ("pickle", "empty"):
        with pytest.raises(ValueError, match="not a saved model"):
            ss.load(tmp_path / name)
    for members in ({"sheet.xml": ""}, {"model.json": "[]"}, {"model.json": '{"format": "other"}'}):
        with pytest.raises(ValueError, match="not a saved model"):
            ss.load(zipped(members))
    with pytest.raises(FileNotFoundError):
        ss.load(tmp_path / "absent")
    with pytest.raises(TypeError, match="path must be"):
        ss.load(3)


def test_compression_is_accepted_but_not_a_bomb(zipped):
    members = members_of(SAVED / "v1-graph.zip")
    assert ss.load(zipped(members, zipfile.ZIP_DEFLATED)).lam == ss.load(SAVED / "v1-graph.zip").lam
    with pytest.raises(ValueError, match="too large"):
        ss.load(zipped(members | {"arrays/0.npy": bytes(20_000_000)}, zipfile.ZIP_DEFLATED))
    with pytest.raises(ValueError, match="damaged"):
        ss.load(zipped({"model.json": "[" * 100_000}))


@pytest.mark.parametrize(
    ("place", "change", "message"),
    [
        ("version", 2, "newer format version 2.*Upgrade"),
        ("version", "1", "its version is '1'"),
        ("fit.model.novelty", 1, "'novelty'.*upgrade"),
        ("fit.model.family.name", "novel", "'novel'.*upgrade"),
        ("fit.model.tol", "small", "tol must be a positive number"),
        ("fit.model", {}, "lacks 'method'"),
        ("fit.spread", {"$array": "../spread.npy"}, "is missing"),
        ("fit.spread", {"$array": "arrays/0.npy"}, "named twice"),
        ("fit.data.predictors.constants.cut", {"$decimal": ["1e999999999"]}, "out of range"),
        ("fit.spread", huge_header, "claims the shape"),
        ("fit.spread", lambda array: array.astype(object), "type object"),
        ("fit.spread", lambda array: array[1:], "disagree"),
        ("fit.data.predictors", 10**12, "disagree"),
        ("fit.path.kkt", lambda array: array[1:], "differ in length"),
        ("fit.cross_validation.se", lambda array: array[1:], "does not match"),
        ("fit.chosen.point.coefficients.columns", lambda array: array + 10**6, "out of range"),
        ("fit.chosen.point.coefficients.columns", lambda array: array - 1, "out of range"),
        ("fit.chosen.point.coefficients.columns", lambda array: array * 0, "repeats an entry"),
        ("fit.path.coefficients.row_starts", lambda array: array[::-1], "row starts"),
        ("fit.path.coefficients.values", lambda array: array * np.nan, "not finite"),
        ("fit.path.coefficients.shape.1", 10**12, "do not match"),
        ("fit.data.classes", ["a", "b"], "classes"),
        ("fit.data.predictors.terms.0", [99], "no expression"),
        ("fit.data.predictors.factors.0.reference", "Emperor", "reference level"),
        ("fit.data.predictors.expressions.1.state", {}, "lost what it learned"),
        ("fit.data.predictors.aliases", {"np": "os"}, "'os', which is not allowed"),
        ("fit.data.predictors.constants.cut", {"$code": ["1"]}, "unknown kind"),
        ("graph.path.matrices.0.shape.1", 9, "does not match the nodes"),
        ("graph.nodes", ["a"], "disagree"),
        ("graph.scores.instability", lambda array: array[1:], "do not match"),
    ],
)
def test_an_inconsistent_or_newer_file(place, change, message, zipped):
    members = members_of(SAVED / ("v1-graph.zip" if place.startswith("graph") else "v1-gaussian.zip"))
    with pytest.raises(ValueError, match=f"Cannot load.*{message}"):
        ss.load(zipped(edited(members, place, change)))


def test_text_from_a_file_is_not_a_template(zipped):
    members = edited(members_of(SAVED / "v1-graph.zip"), "graph.stop_reason", "{0.__class__}")
    assert ss.load(zipped(members)).stop_reason == "{0.__class__}"


@pytest.fixture(scope="module")
def with_code(tmp_path_factory):
    path = tmp_path_factory.mktemp("code") / "model.zip"
    ss.fit("y ~ I(x + (g == 'a'))", ROWS, lam=0.01).save(path)
    members = members_of(path)

    def replace(code):
        code = code.replace("X", "_column_0_").replace("G", "_column_1_")
        return edited(members, "fit.data.predictors.expressions.0.code", code)

    return replace


REFUSED = """
__import__('math'); open('absent'); eval('1'); getattr(X, 'T'); X.__class__; log.__self__; np.load('absent');
np.lib.npyio; np.ones(10**12);
pd.eval('1'); pandas.read_pickle('absent'); X.to_csv('written'); X.apply('abs');
X.to_frame().query('1'); X.values.tofile('written'); X.map(np.load); X.map(range); X.pipe(log); Q('x');
[v for v in X]; (lambda: X)(); (v := X); f'{X}'; log(*X); log(**X); exp(X, X); np.add(X, 1, out=X);
scale(X, _state={}); X.fillna(0, inplace=True); G.str.contains('(a+)+b'); G.replace('a', 'b', regex=True);
'{0.real}'.format(X); X + 9**9**9; X + 2**1000 * 2**1000; X + (1 << 10**12); X + len('a' * 10**12);
X + len([0] * 10**12); X + len('%999999999999d' % 1); X * 'a'; X + len('a'.replace('', 'aa'));
X + np.arange(10**12); X + np.arange(0, 1, 1e-12); X + np.arange(X.max()); X + np.linspace(0, 1, 10**12);
X + len(list(range(10**12))); X + round(1, -10**12); poly(X, 10**9, raw=True); poly(X, len(X), raw=True);
hashed(G, 10**12); X.astype('U999999999'); X.astype(object); X.values[X.values]; pandas.cut(X, 10**12);
X + np.arange(9999)[:, None] * np.arange(9999); hashed(G, [10**12]); scale(X); _column_2_; X +
"""


@pytest.mark.parametrize("code", [code.strip() for code in REFUSED.split(";")])
def test_a_term_outside_the_allow_list_is_refused_on_loading(code, with_code, zipped, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match="is not allowed in a saved model"):
        ss.load(zipped(with_code(code)))
    assert [path.name for path in tmp_path.iterdir()] == ["edited.zip"]


@pytest.mark.parametrize(("name", "code"), [("sum", "sum([X, 1])"), ("Surv", "Surv(X, X > 2)")])
def test_a_function_declared_without_saved_arguments_is_refused(name, code, with_code, zipped, tmp_path):
    assert functions.FUNCTIONS[name].saved_arguments is None
    fit = ss.fit(f"y ~ {code.replace('X', 'x')}", ROWS, lam=0.1)
    message = rf"{name}\(\) is not among the functions that are allowed"
    with pytest.raises(ValueError, match=message):
        fit.save(tmp_path / "model.zip")
    with pytest.raises(ValueError, match=message):
        ss.load(zipped(with_code(code)))


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("G * 10**12", "not a number"),
        ("np.multiply(X.astype(str), 10**12)", "not a number"),
        ("G.max().replace('', 'aa')", "needs a column"),
        ("cbind(X) * X.values", "every row with every other"),
        ("poly(poly(X, 99, raw=True), 99, raw=True)", "takes one column"),
        ("X.map({1: 9, 2: 10**30, 3: 9, 4: 9}) ** 10**12", "infinite"),
    ],
)
def test_work_that_depends_on_the_data_is_bounded_too(code, message, with_code, zipped):
    loaded = ss.load(zipped(with_code(code)))
    with pytest.raises(ValueError, match=message):
        loaded.predict(ROWS)


def test_a_loaded_term_is_never_handed_to_python(monkeypatch):
    monkeypatch.setattr(evaluator, "eval", lambda *code: pytest.fail("it ran code"), raising=False)
    with pytest.raises(pytest.fail.Exception):
        ss.fit("y ~ x.apply(lambda v: v)", ROWS, lam=0.1)
    rows = pd.read_csv(SAVED / "v1-predictions.csv")
    assert np.allclose(ss.load(SAVED / "v1-gaussian.zip").predict(rows), rows["gaussian"])
