"""Imports run one way, those inside functions included."""

import ast
import graphlib
from pathlib import Path

import pytest

import sparsestat

PACKAGE = Path(sparsestat.__file__).parent
# A part may import only from the rows above its own.
LAYERS = [
    ["_base"],
    ["_core"],
    ["_design"],
    ["_files"],
    ["_input"],
    ["_families"],
    ["_model"],
    ["_search"],
    ["_path"],
    ["_methods"],
    ["_tuning"],
    ["_regression"],
    ["_graphs", "_validation"],
    ["_inference", "_report", "_saving"],
    ["_api", "_minimize", "_simulation"],
    ["_r"],
    ["camel", "flare", "simulate", "datasets", "estimators"],
    ["__init__"],
    ["_cli"],
    ["__main__"],
]
RANK = {part: rank for rank, parts in enumerate(LAYERS) for part in parts}


def imported(module, source, modules):
    """Those of the package's `modules` that one of them imports. Names leave out `sparsestat.`."""
    targets = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            targets += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = ["sparsestat", *module.split(".")][: -node.level] if node.level else []
            base += node.module.split(".") if node.module else []
            # The version is set before any other module can load.
            targets += [[*base, alias.name] for alias in node.names if alias.name != "__version__"]
    found = set()
    for root, *parts in targets:
        stems = [parts[:k] for k in range(len(parts), -1, -1)]
        names = [".".join(stem + ending) for stem in stems for ending in ([], ["__init__"])]
        if root == "sparsestat":
            found.add(next(name for name in names if name in modules))
    return found


@pytest.fixture(scope="module")
def imports():
    files = {
        ".".join(file.relative_to(PACKAGE).with_suffix("").parts): file for file in PACKAGE.rglob("*.py")
    }
    return {
        module: imported(module, file.read_text(encoding="utf-8"), files) for module, file in files.items()
    }


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("def f():\n    from .._report import plots", {"_report.plots"}),
        ("from .path import Path", {"_regression.path"}),
        ("import sparsestat._report.plots", {"_report.plots"}),
        ("from .. import fit", {"__init__"}),
        ("from .._report import anything", {"_report.__init__"}),
        ("import numpy", set()),
    ],
)
def test_every_spelling_of_an_import_is_seen(source, expected):
    modules = {"__init__", "_regression.path", "_report.__init__", "_report.plots"}
    assert imported("_regression.result", source, modules) == expected


def test_parts_import_only_from_earlier_layers(imports):
    part = {module: module.partition(".")[0] for module in imports}
    assert set(part.values()) - {"_data"} == set(RANK)
    backwards = [
        (module, target)
        for module, targets in imports.items()
        for target in targets
        if part[target] != part[module] and RANK[part[target]] >= RANK[part[module]]
    ]
    assert backwards == []


def test_no_modules_form_a_cycle(imports):
    assert set(graphlib.TopologicalSorter(imports).static_order()) == set(imports)
