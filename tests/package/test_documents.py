"""The examples in the vignettes, the README, the manual and the public docstrings run."""

import doctest
import inspect
import re
import shlex
import shutil
from itertools import pairwise
from pathlib import Path

import jupytext
import matplotlib.pyplot as plt
import pytest

import sparsestat as ss
from sparsestat import estimators
from sparsestat._cli.main import main

ROOT = Path(__file__).parents[2]
PAGES = {
    path.stem: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


def commands(page):
    """The arguments of each call of our own command, in a block or in a sentence."""
    text = "\n".join([*blocks(page, "sh"), *re.findall(r'`(sparsestat fit ".*?)`', PAGES[page])])
    return [shlex.split(line) for line in re.findall(r"(?:^|&& )sparsestat (.*)", text, re.MULTILINE)]


def scripts(page):
    """The manual also has fragments, which import nothing."""
    return [code for code in blocks(page, "python") if page == "README" or code.startswith("import ")]


def public(module):
    for name in module.__all__:
        value = getattr(module, name)
        yield from public(value) if inspect.ismodule(value) else [(f"{module.__name__}.{name}", value)]


def results(namespace):
    found = [getattr(value, "result_", value) for value in namespace.values()]
    return [value for value in found if isinstance(value, ss.Fit | ss.Graph)]


PUBLIC = dict([*public(ss), *public(estimators)])


@pytest.fixture(autouse=True)
def _in_a_folder_with_the_data(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("path", sorted(ROOT.glob("vignettes/*.md")), ids=lambda path: path.stem)
@pytest.mark.filterwarnings("ignore:Dropped 11 rows")
def test_vignette(path):
    notebook, namespace = jupytext.read(path), {}
    assert notebook.metadata["kernelspec"]["name"] == "python3"
    for cell in notebook.cells:
        if cell.cell_type == "code":
            exec(cell.source, namespace)
    assert results(namespace)
    assert all(fit.path["converged"].all() for fit in results(namespace))


@pytest.mark.parametrize("page", [page for page in PAGES if page == "README" or scripts(page)])
def test_python_examples(page):
    namespace = {}
    for code in scripts(page):
        exec(code, namespace)
    assert results(namespace)
    assert all(fit.path["converged"].all() for fit in results(namespace))


@pytest.mark.parametrize("page", ["README", "command"])
def test_shell_examples(page):
    assert {arguments[0] for arguments in commands(page)} == {"fit", "predict", "graph"}
    for arguments in commands(page):
        assert main(arguments) == 0, arguments
        for flag, value in pairwise(arguments):
            if flag in ("--save", "--coef", "--plot", "--report", "--output"):
                assert Path(value).stat().st_size > 0


def test_the_readme_shows_what_its_command_prints(capsys):
    assert main(commands("README")[0]) == 0
    printed, shown = (
        re.sub(r"KKT violation: +\S+", "", text).rstrip()  # it is rounding, and differs between machines
        for text in (capsys.readouterr().out, blocks("README", "text")[0])
    )
    assert printed == shown


@pytest.mark.parametrize("name", [name for name in PUBLIC if name != "sparsestat.ConvergenceWarning"])
def test_docstring_examples(name):
    value, runner = PUBLIC[name], doctest.DocTestRunner(verbose=False)
    members = (
        [member for key, member in vars(value).items() if key[0] != "_"] if inspect.isclass(value) else []
    )
    for documented in [value, *members]:
        runner.run(doctest.DocTestParser().get_doctest(documented.__doc__ or "", {}, name, None, 0))
    assert runner.tries > 0
    assert runner.failures == 0


@pytest.mark.parametrize("name", PUBLIC)
def test_the_reference_has_every_public_name(name):
    reference = (ROOT / "docs" / "api.rst").read_text(encoding="utf-8")
    assert {name, name.rpartition(".")[0]} & set(re.findall(r"\.\. auto\w+:: ([\w.]+)", reference))
