"""The `sparsestat` command."""

import base64
import inspect
import io
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sparsestat as ss
from sparsestat._cli import options
from sparsestat._cli.main import main

FILES = Path(__file__).resolve().parents[1] / "files"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, diabetes):
    monkeypatch.chdir(tmp_path)
    diabetes.to_csv("data.csv", index=False)

    def run_line(line):
        status = main(shlex.split(line))
        return status, *capsys.readouterr()

    return run_line


@pytest.mark.parametrize(
    ("table", "function"),
    [
        (options.READ, ss.read),
        (options.FIT, ss.fit),
        (options.SUMMARY, ss.Fit.summary),
        (options.PREDICT, ss.Fit.predict),
        (options.GRAPH, ss.graph),
    ],
)
def test_every_option_is_one_of_its_function(table, function):
    assert {option.keyword for option in table} <= set(inspect.signature(function).parameters)


def test_help_and_version(run):
    assert run("--version") == (0, f"sparsestat {ss.__version__}\n", "")
    for command in ("", "fit", "predict", "graph"):
        status, out, _ = run(f"{command} --help")
        assert status == 0
        assert f"examples:\n  sparsestat {command}" in out


def test_fit_prints_the_summary_and_writes_the_coefficients(run, diabetes):
    fit = ss.fit("progression ~ .", diabetes, lam=[3, 1], select="bic", penalty_factor={"age": 0})
    line = "fit 'progression ~ .' data.csv --lam 3,1 --select bic --penalty-factor age=0"
    assert run(f"{line} --coef c.json") == (0, f"{fit.summary()}\n", "")
    assert {
        row["term"]: row["coef"] for row in json.loads(Path("c.json").read_text())
    } == fit.coef().to_dict()
    _, out, _ = run(f"{line} --coef c.csv --inference debiased --level 0.9")
    assert out == f"{fit.summary(inference='debiased', level=0.9)}\n"
    assert_allclose(pd.read_csv("c.csv")["lower"][1:], fit.infer(level=0.9)["lower"])


def test_a_validation_is_printed_and_reported(run, diabetes):
    fit = ss.fit("progression ~ .", diabetes, lam=3)
    validated = fit.validate(3).summary()
    status, out, _ = run("fit 'progression ~ .' data.csv --lam 3 --validate 3 --report r.html")
    assert (status, out) == (0, f"{fit.summary()}\n\n{validated}\n")
    assert validated.as_html() in Path("r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--interactions", {"interactions": True}),
        ("--interactions sex,bmi", {"interactions": ["sex", "bmi"]}),
        ("--lasso-share 0.5", {"lasso_share": 0.5}),
        ("--groups terms --standardize groups", {"groups": "terms", "standardize": "groups"}),
    ],
)
def test_curves_pairs_and_groups(run, diabetes, flags, options):
    fit = ss.fit("progression ~ s(.)", diabetes, lam=3, **options)
    assert run(f"fit 'progression ~ s(.)' data.csv --lam 3 {flags}") == (0, f"{fit.summary()}\n", "")


def test_a_lone_unit_under_the_header_is_named(run, diabetes):
    ss.fit("progression ~ bmi + age", diabetes, lam=1, penalty_factor={"age": np.inf}).save("m.zip")
    Path("new.csv").write_text("bmi,age\n,years\n25,40\n30,50\n")
    status, out, err = run("predict m.zip new.csv")
    assert (status, len(out.split())) == (0, 4)
    assert "The first row has 'years' in 'age'" in err


def test_predict_from_a_saved_model(run):
    path = FILES / "trial-write-csv2.csv"
    status, _, err = run(f"fit 'yield ~ .' '{path}' --lam 0 --save m.zip")
    assert status == 0
    assert re.fullmatch(r"sparsestat: warning: Dropped 2 rows of 40 .*\n", err)
    status, out, _ = run(f"predict m.zip '{path}'")
    predicted = pd.read_csv(io.StringIO(out), index_col="row")["yield"]
    assert_allclose(predicted, ss.load("m.zip").predict(path))
    assert predicted.index[predicted.isna()].tolist() == ["plot4", "plot17"]
    assert run(f"predict m.zip '{path}' --output p.csv") == (0, "", "")
    assert Path("p.csv").read_text() == out


def test_a_small_file_is_read_as_the_training_data_was(run):
    columns = {"code": ["007", "101", "1.50"], "base": ["A", "T", "F", "NA"], "ill": [True] * 2 + [False] * 3}
    frame = pd.DataFrame({name: values * (60 // len(values)) for name, values in columns.items()})
    frame["y"] = np.random.default_rng(0).normal(size=60)
    fit = ss.fit("y ~ C(code) + base + ill", frame, lam=0)
    fit.save("m.zip")
    Path("new.csv").write_text("code,base,ill\n101,T,yes\n1.50,F,yes\n101,NA,yes\n")
    status, out, err = run("predict m.zip new.csv --unseen baseline")
    assert (status, err) == (0, "")
    expected = fit.predict({"code": ["101", "1.50", "101"], "base": ["T", "F", "NA"], "ill": [True] * 3})
    assert_allclose(pd.read_csv(io.StringIO(out))["y"], expected)


def test_names_stay_text_in_csv_and_html(run, diabetes):
    names = {"bmi": "=1+1", "bp": "<script>", "age": "-age"}
    frame = diabetes.rename(columns=names).assign(sex=diabetes["sex"].map({1: "@a", 2: "+b"}))
    frame.to_csv("a&b.csv", index=False)
    line = "fit 'sex ~ .' a&b.csv --family binomial --nlambda 5 --folds 3 --exponentiate"
    assert run(f"{line} --coef c.csv --report r.html --plot p.svg --plot-kind cv --save m.zip")[::2] == (
        0,
        "",
    )
    assert pd.read_csv("c.csv")["term"][1:4].tolist() == ["'-age", "'=1+1", "<script>"]
    assert set(run("predict m.zip a&b.csv --type class")[1].split()) == {"sex", "'@a", "'+b"}
    page = Path("r.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert "<h1>a&amp;b.csv</h1>" in page
    images = re.findall(r'src="data:image/png;base64,([^"]+)"', page)
    assert [base64.b64decode(image)[1:4] for image in images] == [b"PNG"] * 6
    assert page.rindex("<img") < page.index("<thead>")
    assert "<svg" in Path("p.svg").read_text(encoding="utf-8")


def test_graph(run, diabetes):
    graph = ss.graph(diabetes, select="pivotal")
    printed = run("graph data.csv --select pivotal --coef e.csv --save g.zip --plot g.png --report g.html")
    assert printed == (0, f"{graph.summary()}\n", "")
    pd.testing.assert_frame_equal(pd.read_csv("e.csv"), graph.edges(), check_dtype=False)
    assert Path("g.png").read_bytes()[1:4] == b"PNG"
    assert Path("g.html").read_text(encoding="utf-8").count("<img") == 4
    assert "holds a graph" in run("predict g.zip data.csv")[2]


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "required"),
        ("fit 'age ~ .' data.csv --methd mcp", 2, "Did you mean '--method'"),
        ("fit 'age ~ .' data.csv --lam big", 2, "--lam: expected values"),
        ("fit 'age ~ .' data.csv --method mpc", 1, "Did you mean 'mcp'"),
        ("fit 'age ~ bim' data.csv", 1, "Did you mean 'bmi'"),
        ("fit 'age ~ .' date.csv", 1, "no file 'date.csv'"),
        ("fit 'y ~ .' unsure.csv", 1, "Pass --decimal '.' for the first"),
        ("graph bare.csv", 1, "Pass --no-header if it is data, or --header 0"),
        ("fit 'age ~ .' data.csv --coef ./data.csv", 1, "would overwrite the input"),
        ("fit 'age ~ .' data.csv --coef a.csv --save a.csv", 1, "would overwrite the output"),
        ("predict unsure.csv data.csv --output unsure.csv", 1, "would overwrite the input"),
        ("fit 'age ~ .' data.csv --save no/m.zip", 1, "does not exist"),
        ("fit 'age ~ .' data.csv --save .", 1, "is a folder"),
        ("fit 'age ~ .' data.csv --plot p.txt", 1, "must end in"),
        ("fit 'age ~ .' data.csv --plot-kind cv", 1, "needs --plot"),
        ("fit 'age ~ .' data.csv --plot p.png --plot-kind cvv", 2, "Did you mean 'cv'"),
        ("predict data.csv data.csv", 1, "data.csv"),
    ],
)
def test_an_error_is_one_line(run, line, status, message):
    Path("unsure.csv").write_text("y;x\n1;1,234\n")
    Path("bare.csv").write_text("1.5,2\n3,4\n")
    result, out, err = run(line)
    assert (result, out) == (status, "")
    assert re.fullmatch(rf"sparsestat: error: .*{re.escape(message)}.*\n", err)


def test_a_console_without_accents(run, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", console)
    assert run(f"fit 'yield ~ site' '{FILES / 'trial-clean.csv'}' --lam 0")[0] == 0
    assert rb"site[T.S\xfcd]" in console.buffer.getvalue()


def test_a_closed_pipe_still_gets_the_files_written(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    line = ["fit", "yield ~ dose", FILES / "trial-clean.csv", "--lam", "0", "--coef", tmp_path / "c.csv"]
    ended = subprocess.run(
        [sys.executable, "-m", "sparsestat", *line], stdout=writing, stderr=subprocess.PIPE
    )
    os.close(writing)
    assert (ended.returncode, ended.stderr) == (0, b"")
    assert pd.read_csv(tmp_path / "c.csv")["term"].tolist() == ["Intercept", "dose"]


def test_a_term_with_commas_and_a_bound_with_an_exponent(run):
    line = 'fit "progression ~ hdl + poly(age, 2)" data.csv --lam 20 --coef coef.csv --lower -1e-2'
    assert run(f'{line} --penalty-factor "poly(age,2)=0,hdl=0.5"')[0] == 0
    coefs = pd.read_csv("coef.csv", index_col=0)["coef"]
    assert coefs["hdl"] == pytest.approx(-0.01)
    assert coefs["poly(age, 2)[1]"] > 0


def test_a_missing_model_is_explained(run):
    assert run('fit "progression ~ bmi" data.csv --lam 1 --save model.zip')[0] == 0
    error = "sparsestat: error: There is no file 'modle.zip'. Did you mean 'model.zip'?\n"
    assert run("predict modle.zip data.csv") == (1, "", error)
    assert "is a folder" in run("predict . data.csv")[2]


def test_a_relaxed_fit_an_effect_and_a_rule(run, diabetes):
    diabetes.to_csv("d.csv", index=False)
    assert re.search(r"Blend: +0.5\n", run("fit 'progression ~ .' d.csv --relax 0.5")[1])
    assert (
        run("fit 'progression ~ .' d.csv --relax --save m.zip --plot p.svg --plot-kind effect --term bp")[0]
        == 0
    )
    assert "<!-- bp -->" in Path("p.svg").read_text(encoding="utf-8")
    expected = ss.fit("progression ~ .", diabetes, relax=True).predict(diabetes, "cv_1se")
    assert list(map(float, run("predict m.zip d.csv --lam cv_1se")[1].split()[1:])) == pytest.approx(
        list(expected)
    )


def test_a_network_with_its_groups_layout_intervals_and_centralities(run, diabetes):
    diabetes.to_csv("d.csv", index=False)
    options = "--select refit_ebic --correlation spearman --ebic-gamma 0.25"
    assert run(f"graph d.csv {options} --save g.zip")[0] == 0
    outputs = "--coef e.csv --centrality c.csv --report r.html --groups tc=serum,ldl=serum --layout g.zip"
    status, printed, _ = run(f"graph d.csv {options} --bootstrap 5 --stability 10 {outputs}")
    g = ss.graph(diabetes, select="refit_ebic", correlation="spearman", ebic_gamma=0.25)
    assert status == 0
    pd.testing.assert_frame_equal(pd.read_csv("e.csv"), g.bootstrap(5))
    pd.testing.assert_frame_equal(pd.read_csv("c.csv", index_col="node"), g.centrality())
    page = Path("r.html").read_text(encoding="utf-8")
    assert page.count("<img") == 5
    assert all(f"strength {g.stability(10)['strength']:.2f}" in text for text in (printed, page))


def test_a_class_is_written_as_it_is_beside_a_gap(run, diabetes):
    data = diabetes.assign(y=pd.qcut(diabetes["progression"], 3, labels=False))
    ss.fit("y ~ bmi", data, family="ordinal", lam=0).save("model.zip")
    Path("new.csv").write_text("bmi,other\n10,1\nNA,1\n50,1\n")
    assert run("predict model.zip new.csv --type class")[1].splitlines()[1::2] == ["0", "2"]


def test_terminal_codes_in_the_data_are_never_printed(run, diabetes):
    code = "\x1b[2J"
    data = diabetes[["bmi", "bp"]].assign(y=pd.qcut(diabetes["progression"], 3, ["a", "b", code]))
    ss.fit("y ~ .", data, family="multinomial", lam=0.01).save("model.zip")
    summary = ss.load("model.zip").summary()
    assert "\x1b" not in summary.as_text() + summary.as_html() + summary.as_latex()
    diabetes[["bmi", "bp", "ltg"]].rename(columns={"ltg": code}).to_csv("nodes.csv", index=False)
    for line in (
        "predict model.zip data.csv",
        "predict model.zip data.csv --type class",
        "graph nodes.csv --lam 0.1 --bootstrap 5",
    ):
        status, printed, _ = run(line)
        assert (status, "\x1b" in printed, r"\x1b[2J" in printed) == (0, False, True)


@pytest.mark.parametrize(
    "kind", ["survival", "roc", "calibration", "cv --select bic", "criterion --method ridge"]
)
def test_a_plot_that_the_model_lacks_is_refused_before_the_fit(run, kind):
    status, printed, told = run(f"fit 'progression ~ .' data.csv --plot a.png --plot-kind {kind}")
    assert (status, printed) == (1, "")
    assert "--plot-kind" in told


def test_an_inherited_backend_does_not_matter(run):
    command = [sys.executable, "-m", "sparsestat", "fit", "bp ~ bmi", "data.csv", "--plot", "a.svg"]
    subprocess.run(command, env=os.environ | {"MPLBACKEND": "absent"}, capture_output=True, check=True)
    assert "<svg" in Path("a.svg").read_text()
