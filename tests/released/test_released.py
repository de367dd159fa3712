"""Programs and stored models of each release keep working; see the README here."""

import io
import json
import pickle
import re
import subprocess
import sys
import zipfile
from importlib.metadata import version
from pathlib import Path

import joblib
import numpy as np
import pytest
import release_cases as cases
from numpy.testing import assert_allclose, assert_array_equal
from packaging.version import Version
from sklearn.base import clone

import sparsestat as ss
from sparsestat._saving import legacy

RELEASES = {
    file.stem: zipfile.ZipFile(io.BytesIO(file.read_bytes())) for file in Path(__file__).parent.glob("*.zip")
}
# These pilot fits were chosen by an AIC that differed from select="aic". Their weights were wrong, so the
# stored paths are held to the objective with those weights.
OWN_AIC = {
    ("817e6b4", f"tall,family={family},method=adaptive")
    for family in ("multinomial", "pseudo_huber", "log_cosh")
}
# On these the screen led a named solver away from its paper's steps, to another local optimum. The stored
# paths are held to the screened solver, which a very large X still gets.
SCREENED = {
    ("817e6b4", "wide,family=cox,method=subset,solver=scope"),
    ("817e6b4", "wide,family=huber,method=mcp,solver=picasso"),
}
# The negative binomial's theta comes from a loosely solved pilot, so its sixth digit follows the solver's
# route. The stored answers are held to the value that they were fitted with.
RELEASED_THETA = 7.232887614406592
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def stored(folder):
    return [
        (release, Path(name).name)
        for release, archive in RELEASES.items()
        for name in archive.namelist()
        if name.startswith(folder)
    ]


def arrays(release, member):
    return dict(np.load(io.BytesIO(RELEASES[release].read(member))))


def opened(release, file, folder):
    content, ending = RELEASES[release].read(f"objects/{file}"), Path(file).suffix
    if ending == ".zip":
        (folder / file).write_bytes(content)
        return ss.load(folder / file, cases.FUNCTIONS)
    for library, writer in json.loads(RELEASES[release].read("versions.json")).items():
        if Version(version(library)).release[:2] < Version(writer).release[:2]:
            pytest.skip(f"{library} does not promise to read the pickles of its later versions")
    return pickle.loads(content) if ending == ".pickle" else joblib.load(io.BytesIO(content))


def assert_same_answers(name, result, expected):
    found = cases.answers(name, result)
    for key, value in expected.items():
        if value.dtype.kind == "f":
            assert_allclose(found[key], value, rtol=1e-9, atol=1e-12, err_msg=key)
        else:
            assert_array_equal(found[key], value, err_msg=key)


def test_each_release_is_recorded_whole():
    members = {release: len(archive.namelist()) for release, archive in RELEASES.items()}
    assert members == {"817e6b4": 473, "060497d": 571}


@pytest.mark.parametrize(("name", "expected"), json.loads(RELEASES["060497d"].read("defaults.json")).items())
def test_a_default_call_keeps_its_choice(name, expected):
    lam = None if expected["lam"] is None else pytest.approx(expected["lam"], rel=1e-6)
    # On wide data these now add ridge if it predicts better, and alpha=1 gives the released model.
    more = {"alpha": 1} if re.match("wide.*method=(mcp|scad|adaptive|subset)", name) else {}
    if name == "tall,family=negative_binomial":
        more = {"theta": RELEASED_THETA}
    assert cases.default_choice(name, **more) == expected | {"lam": lam}


@pytest.mark.parametrize(("release", "file"), stored("paths/"))
def test_a_given_grid_keeps_its_answers(release, file, monkeypatch):
    expected = arrays(release, f"paths/{file}")
    grid = {knob: expected[knob] for knob in ("lam", "size") if knob in expected}
    name, corrected = Path(file).stem, {}
    if (release, name) in OWN_AIC:
        tau = cases.path_call(name)(**grid).tau
        corrected = {"method": "lasso", "penalty_factor": expected["factor"], "tau": tau}
    if "negative_binomial" in name:
        assert cases.path_call(name)(**grid).theta == pytest.approx(RELEASED_THETA, rel=1e-5)
        corrected = {"theta": RELEASED_THETA}
    if (release, name) in SCREENED:
        assert cases.path_call(name)(**grid).path["converged"].all()
        monkeypatch.setattr("sparsestat._path.screening._HUGE", 0)
    fit = cases.path_call(name)(**grid, **corrected)
    assert fit.path["converged"].all()
    assert_allclose(fit.path["objective"], expected["objective"], rtol=1e-7)
    # Two answers that each meet the optimality conditions to 1e-6 can differ by this much.
    assert_allclose(fit.coef_path(), expected["coefs"], atol=2e-5 * np.abs(expected["coefs"]).max())


@pytest.mark.parametrize(("release", "file"), stored("objects/"))
def test_a_stored_object_opens_whole_and_can_be_stored_again(release, file, tmp_path):
    name, result = Path(file).stem, opened(release, file, tmp_path)
    expected = arrays(release, f"answers/{name}.npz")
    assert_same_answers(name, result, expected)
    assert repr(result)
    if file.endswith(".joblib"):  # once open, it is the same as the pickle
        return
    assert_same_answers(name, pickle.loads(pickle.dumps(result)), expected)
    if name in cases.SAVED:
        result.save(tmp_path / "again.zip")
        assert_same_answers(name, ss.load(tmp_path / "again.zip", cases.FUNCTIONS), expected)


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("ending", [".zip", ".pickle"])
def test_a_stored_fit_predicts_in_a_process_that_has_imported_nothing(release, ending, tmp_path):
    opened(release, f"factors{ending}", tmp_path)  # which skips the test for an older library
    (tmp_path / "stored").write_bytes(RELEASES[release].read(f"objects/factors{ending}"))
    cases.frame()[:12].to_pickle(tmp_path / "new")
    opening = {
        ".zip": "import sparsestat; fit = sparsestat.load('stored')",
        ".pickle": "fit = pickle.load(open('stored', 'rb'))",
    }
    code = f"import pickle; {opening[ending]}; print(fit.predict(pickle.load(open('new', 'rb'))).tolist())"
    printed = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, capture_output=True)
    assert_allclose(json.loads(printed.stdout), arrays(release, "answers/factors.npz")["predict"], rtol=1e-9)


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize(("name", "response"), [("regressor_subset", "y"), ("classifier", "ill")])
def test_a_stored_estimator_can_be_cloned_and_fitted_again(release, name, response, tmp_path):
    estimator, data = opened(release, f"{name}.pickle", tmp_path), cases.frame()
    assert clone(estimator).fit(data[list("abcde")], data[response]).coef_.shape == estimator.coef_.shape


@pytest.mark.parametrize("release", RELEASES)
def test_every_signature_takes_what_it_took(release):
    now = cases.signatures()
    for name, parameters in json.loads(RELEASES[release].read("interface.json"))["signatures"].items():
        if name in ("sparsestat.fit", "sparsestat.graph"):  # they showed 100, though giving it fixed the grid
            parameters = [
                [key, kind, "None" if key == "nlambda" else value] for key, kind, value in parameters
            ]
        if name == "sparsestat.fit":  # which still means gaussian wherever that could be fitted
            parameters = [
                [key, kind, "None" if key == "family" else value] for key, kind, value in parameters
            ]
        if name == "sparsestat.graph":  # giving one of these now asks for StARS, which the default had used
            parameters = [
                [key, kind, "None" if key in ("threshold", "resamples") else value]
                for key, kind, value in parameters
            ]
        positional = [parameter for parameter in parameters if parameter[1].startswith("POSITIONAL")]
        # A parameter that had to be given may since have gained a default.
        required = {parameter[0] for parameter in parameters if parameter[2] is None}
        current = [[key, kind, None if key in required else default] for key, kind, default in now[name]]
        assert current[: len(positional)] == positional, name
        assert all(parameter in current for parameter in parameters), name
        added = [parameter for parameter in current if parameter not in parameters]
        assert all(default is not None for _, _, default in added), name


@pytest.mark.parametrize("release", RELEASES)
def test_every_flag_remains(release):
    now = cases.flags()
    for command, flags in json.loads(RELEASES[release].read("interface.json"))["flags"].items():
        assert len(flags) > 5
        assert flags.items() <= now[command].items()


@pytest.mark.parametrize("name", [*cases.FITS, *cases.GRAPHS, "regressor", "flare_select"])
def test_a_new_pickle_names_no_class_that_may_move(name, tmp_path):
    named = set()

    class Watching(pickle.Unpickler):
        def find_class(self, module, title):
            named.add(f"{module}.{title}")
            return super().find_class(module, title)

    Watching(io.BytesIO(pickle.dumps(opened("060497d", f"{name}.pickle", tmp_path)))).load()
    ours = {title.removeprefix("sparsestat.") for title in named if title.startswith("sparsestat")}
    assert ours
    assert ours <= {"Fit", "Graph", "estimators.SparseRegressor", "_r.graph_results.Selection"}


def test_no_stand_in_for_an_old_module_hides_a_real_one():
    package = Path(ss.__file__).parent
    for name in legacy.CLASSES:
        place = package.joinpath(*name.split("."))
        assert not place.is_dir()
        assert not place.with_suffix(".py").exists()


def test_a_loaded_fit_that_the_first_release_pickled_still_interprets_its_terms():
    fit = pickle.loads(Path(__file__).with_name("817e6b4-loaded.pickle").read_bytes())
    assert_same_answers("scope", fit, arrays("817e6b4", "answers/scope.npz"))
    assert fit.__getstate__()["fit"]["data"]["predictors"]["interpreted"]


def test_a_pickle_from_a_later_format_is_refused():
    fit = cases.FITS["array"]()
    with pytest.raises(ValueError, match="newer format version 2"):
        ss.Fit.__new__(ss.Fit).__setstate__(fit.__getstate__() | {"version": 2})
