"""The vignettes and the README's example run."""

import re
import shlex
from pathlib import Path

import jupytext
import matplotlib.pyplot as plt
import pytest

import sparsestat as ss
from sparsestat._cli.main import main

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("path", sorted(ROOT.glob("vignettes/*.md")), ids=lambda path: path.stem)
@pytest.mark.filterwarnings("ignore:Dropped 11 rows")
def test_vignette(path):
    namespace = {}
    for cell in jupytext.read(path).cells:
        if cell.cell_type == "code":
            exec(cell.source, namespace)
    plt.close("all")
    fits = [value for value in namespace.values() if isinstance(value, ss.Fit | ss.Graph)]
    assert fits
    assert all(fit.path["converged"].all() for fit in fits)


def test_the_readme_shows_what_its_command_prints(capsys, monkeypatch):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    monkeypatch.chdir(ROOT)
    assert main(shlex.split(re.search(r"&& sparsestat (.*)", readme)[1])) == 0
    printed = capsys.readouterr().out.splitlines()
    assert "MCP regression" in printed[0]
    for line in printed:
        assert line in readme or "KKT violation:" in line
