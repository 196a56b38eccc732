"""How the report prints, in a real browser."""

import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from batchsolver import Message
from batchsolver.pipeline import answer
from tests.lines import paper_scenario
from tests.report.results import html_of, renamed, solved, with_economics, with_today

STARTERS = Path(__file__).parents[2] / "templates"
FLAGS = (
    *("--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--disable-quic", "--no-pdf-header-footer"),
)


@pytest.fixture
def sheets(tmp_path):
    """Return a function that prints a result on paper of a size, and gives each sheet's text."""
    if not (shutil.which("chromium") and shutil.which("pdftotext")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium and pdftotext")

    def printed(result, size):
        page, pdf = tmp_path / "page.html", tmp_path / "page.pdf"
        page.write_text(html_of(result).replace("@page{", f"@page{{size:{size};"), "utf-8")
        command = ["chromium", *FLAGS, f"--user-data-dir={tmp_path}", f"--print-to-pdf={pdf}"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            command.append("--no-sandbox")
        subprocess.run([*command, page.as_uri()], check=True, capture_output=True, timeout=120)
        return subprocess.check_output(["pdftotext", pdf, "-"], text=True).split("\f")[:-1]

    return printed


@pytest.mark.parametrize("size", ["A4", "Letter"])
def test_a_crowded_page_one_fits_on_one_sheet(size, sheets):
    names = [f"Operation {n}0: turn, drill and deburr the housing" for n in range(6)]
    scenario = paper_scenario(max_outgoing_ppm=3000, max_repeats=2)
    scenario = with_economics(scenario, annual_volume=1000, currency="$")
    result = solved(with_today(renamed(scenario, names), "011111"))
    warnings = (Message("warning", "A warning of some length. " * 20, "Stages", "C2"),) * 5
    first, second, *_ = sheets(replace(result, messages=warnings), size)
    assert "Approved by" in first
    assert second.startswith("The reasons")


@pytest.mark.parametrize(
    "name", ["board-line", "machining-line", "receiving-inspection", "repair-log"]
)
def test_a_starter_prints_its_page_to_sign_and_a_few_pages_of_reasons(name, sheets):
    result = answer(STARTERS / f"{name}.xlsx", explain=True, overrides={"solvers": ["exact"]})
    first, *reasons = sheets(result, "Letter")
    assert "Approved by" in first
    assert 1 <= len(reasons) <= 3
