"""Imports between the checkout's top-level packages go one way."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ["benchmarks", "tests", "tools", "batchsolver"]  # each may import those after it


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize("package", PACKAGES[1:])
def test_a_package_imports_none_that_is_built_on_it(package):
    above = set(PACKAGES[: PACKAGES.index(package)])
    paths = list((ROOT / package).rglob("*.py"))
    assert paths
    assert [path for path in paths if above.intersection(imported_packages(path))] == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("benchmarks/*.py")), ids=lambda path: path.stem)
def test_a_benchmark_imports_only_names_that_exist(path):
    """No test runs the benchmarks, and some need libraries that the tests do not install."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] in PACKAGES[1:]:
            names = [alias.name for alias in node.names]
            module = __import__(node.module, fromlist=names)
            assert [name for name in names if not hasattr(module, name)] == []
