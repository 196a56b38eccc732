"""The package as a whole: its public names, its layers and its start-up."""

import ast
import graphlib
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

import batchsolver
from tests.lines import paper_scenario

ROOT = Path(__file__).parent.parent
REFERENCE = (ROOT / "docs/contributor/reference.md").read_text(encoding="utf-8")
LAYERS = [
    "cli",
    "service",
    "pipeline",
    "report",
    "workbook",
    "analysis",
    "search",
    "model",
    "processes",
    "text",
    "version",
]


def test_every_public_name_is_documented():
    for name in set(batchsolver.__all__) - {"__version__"}:
        assert re.search(rf"`{name}[`(]", REFERENCE), name


def test_the_documented_fields_are_the_fields():
    table = REFERENCE.partition("| class | fields")[2].partition("\n\n")[0]
    rows = [re.findall(r"`(\w+)`", row) for row in table.splitlines()[2:]]
    assert len(rows) == 10
    for name, *documented in rows:
        actual = {field.name for field in fields(getattr(batchsolver, name))} - {"source"}
        assert set(documented) == actual


@pytest.mark.parametrize(("number", "prints"), [(0, "['Stage 1', 'Stage 3']"), (1, "Grind")])
def test_the_documented_examples_run(number, prints, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    exec(re.findall(r"```python\n(.*?)```", REFERENCE, re.DOTALL)[number], {})
    assert prints in capsys.readouterr().out


def test_every_link_in_the_manual_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}

    pages, linked = {ROOT / "README.md", *(ROOT / "docs").rglob("*.md")}, {ROOT / "README.md"}
    for page in pages:
        for link in re.findall(r"\]\((?!https?:)(.*?)\)", page.read_text(encoding="utf-8")):
            name, _, anchor = link.partition("#")
            linked.add(target := (page.parent / name).resolve() if name else page)
            assert target.exists(), (page, link)
            assert not anchor or anchor in anchors(target), (page, link)
    assert pages <= linked


def test_imports_point_only_down_the_layers():
    for path in (ROOT / "batchsolver").rglob("*.py"):
        layer = path.relative_to(ROOT).parts[1].removesuffix(".py")
        if layer not in LAYERS:
            assert layer in ("__init__", "__main__")
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("batchsolver"):
                used = node.module.partition(".")[2].split(".")[0] or node.names[0].name
                assert LAYERS.index(used) >= LAYERS.index(layer), f"{path} imports {node.module}"


def test_no_modules_import_in_a_circle():
    paths = (ROOT / "batchsolver").rglob("*.py")
    files = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in paths}
    graph = {}
    for module, path in files.items():
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
        names = {f"{node.module}.{alias.name}" for node in imports for alias in node.names}
        graph[module] = files.keys() & (names | {node.module for node in imports})
    assert len([*graphlib.TopologicalSorter(graph).static_order()]) == len(files)


def test_an_init_file_only_gathers_names():
    for path in (ROOT / "batchsolver").rglob("__init__.py"):
        body = ast.parse(path.read_text(encoding="utf-8")).body
        assert all(isinstance(node, ast.Expr | ast.ImportFrom | ast.Assign) for node in body), path


@pytest.mark.parametrize("processes", [0, 1.5, True, None])
def test_a_number_of_processes_must_be_whole(processes):
    with pytest.raises(ValueError, match="processes is"):
        batchsolver.solve(batchsolver.Study(scenarios=[paper_scenario()]), processes=processes)


def test_the_commands_start_without_the_heavy_libraries():
    script = "import sys, batchsolver.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"pandas", "openpyxl", "xlsxwriter", "jinja2", "pydantic", "scipy"} & set(loaded)
