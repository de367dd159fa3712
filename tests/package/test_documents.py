"""The examples in the vignettes, the README, the manual and the public docstrings run, and links resolve."""

import doctest
import inspect
import logging
import re
import shlex
import shutil
import tomllib
from itertools import pairwise
from pathlib import Path

import jupytext
import numpy as np
import pandas as pd
import pytest

import sparsestat as ss
from sparsestat import estimators
from sparsestat._cli.main import main

ROOT = Path(__file__).parents[2]
PAGES = {
    path.stem: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
COPIED = [(ROOT / name).resolve() for name in SETTINGS["tool"]["cibuildwheel"]["test-sources"]]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


def commands(page):
    """The arguments of each call of our own command, in a block or in a sentence."""
    text = "\n".join([*blocks(page, "sh"), *re.findall(r'`(sparsestat fit ".*?)`', PAGES[page])])
    return [shlex.split(line) for line in re.findall(r"(?:^|&& )sparsestat (.*)", text, re.MULTILINE)]


def examples(page):
    """Each block of Python, and the text block that directly follows it, which is empty if there is none."""
    block = r"^```{}\n((?:(?!```)[^\n]*\n)*)```\n"
    pattern = f"{block.format('python')}(?:\\n{block.format('text')})?"
    return re.findall(pattern, PAGES[page], re.MULTILINE)


def words(output):
    """Without the KKT violation, which is rounding, and differs between machines."""
    return re.sub(r"KKT violation: +\S+", "", output).split()


def prose(path):
    return re.sub(r"^```.*?^```", "", path.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)


def anchors(path):
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def public(module):
    for name in module.__all__:
        value = getattr(module, name)
        yield from public(value) if inspect.ismodule(value) else [(f"{module.__name__}.{name}", value)]


def results(namespace):
    found = [getattr(value, "result_", value) for value in namespace.values()]
    return [value for value in found if isinstance(value, ss.Fit | ss.Graph)]


PUBLIC = dict([*public(ss), *public(estimators)])


@pytest.fixture
def _in_a_folder_with_the_data(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("path", sorted(ROOT.glob("vignettes/*.md")), ids=lambda path: path.stem)
@pytest.mark.filterwarnings("ignore:Dropped 11 rows")
@pytest.mark.usefixtures("_in_a_folder_with_the_data")
def test_vignette(path):
    notebook, namespace = jupytext.read(path), {}
    assert notebook.metadata["kernelspec"]["name"] == "python3"
    for cell in notebook.cells:
        if cell.cell_type == "code":
            exec(cell.source, namespace)
    assert results(namespace)
    assert all(fit.path["converged"].all() for fit in results(namespace))


@pytest.fixture
def genotype_files():
    """Those that the page on large data expects its reader to have."""
    from bed_reader import to_bed

    rng = np.random.default_rng(0)
    for genotypes, people in [("study.bed", "people.csv"), ("new.bed", "new.csv")]:
        counts = rng.binomial(2, 0.3, (200, 50))
        to_bed(genotypes, counts.astype(np.int8))
        columns = {
            "age": rng.uniform(20, 70, 200),
            "sex": rng.choice(["female", "male"], 200),
            "height": 170 + 4 * counts[:, 0] + rng.standard_normal(200),
        }
        pd.DataFrame(columns).to_csv(people, index=False)


@pytest.fixture
def scheduler_address(tmp_path):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", local_directory=str(tmp_path), **options
    ) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)])
@pytest.mark.usefixtures("_in_a_folder_with_the_data")
def test_python_examples(page, request, capsys):
    namespace = {}
    if page == "large-data":
        request.getfixturevalue("genotype_files")
        namespace["address"] = request.getfixturevalue("scheduler_address")
    assert len(examples(page)) == len(blocks(page, "python"))
    for code, shown in examples(page):
        exec(code, namespace)
        printed = capsys.readouterr().out
        if shown:
            assert words(printed) == words(shown), code
        assert all(fit.path["converged"].all() for fit in results(namespace))
    assert results(namespace)


@pytest.mark.parametrize(
    "path",
    [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("vignettes/*.md"))],
    ids=lambda path: path.relative_to(ROOT).as_posix(),
)
def test_links_within_the_repository(path):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(path)):
        file, _, anchor = link.partition("#")
        target = path.parent / file if file else path
        assert target.exists(), link
        assert any(map(target.resolve().is_relative_to, COPIED)), f"add {link} to test-sources"
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize("page", ["README", "command"])
@pytest.mark.usefixtures("_in_a_folder_with_the_data")
def test_shell_examples(page):
    assert {arguments[0] for arguments in commands(page)} == {"fit", "predict", "graph"}
    for arguments in commands(page):
        assert main(arguments) == 0, arguments
        for flag, value in pairwise(arguments):
            if flag in ("--save", "--coef", "--plot", "--report", "--output"):
                assert Path(value).stat().st_size > 0


@pytest.mark.usefixtures("_in_a_folder_with_the_data")
def test_the_readme_shows_what_its_command_prints(capsys):
    assert main(commands("README")[0]) == 0
    printed, shown = (
        re.sub(r"KKT violation: +\S+", "", text).rstrip()  # it is rounding, and differs between machines
        for text in (capsys.readouterr().out, blocks("README", "text")[0])
    )
    assert printed == shown


@pytest.mark.parametrize("name", [name for name in PUBLIC if name != "sparsestat.ConvergenceWarning"])
@pytest.mark.usefixtures("_in_a_folder_with_the_data")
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


@pytest.mark.parametrize("name", [name for name in PUBLIC if name != "sparsestat.ConvergenceWarning"])
def test_help_shows_types_by_their_short_names(name):
    value = PUBLIC[name]
    members = [member for key, member in vars(value).items() if key[0] != "_" and inspect.isfunction(member)]
    for function in [value, *members]:
        assert "numpy._typing" not in str(inspect.signature(function))


def test_the_help_of_fit_lists_the_options_in_the_order_of_its_signature():
    listed = re.findall(r"^(\w[\w, ]*) : ", inspect.getdoc(ss.fit), re.MULTILINE)
    assert [*", ".join(listed).split(", "), "unknown"] == list(inspect.signature(ss.fit).parameters)
