"""Solved studies for the tests of the pages, and a reader for what a page shows."""

import json
import re
from dataclasses import replace
from functools import cache
from html.parser import HTMLParser
from io import BytesIO, StringIO

import openpyxl

from batchsolver import Result, Settings, Study, evaluate
from batchsolver.analysis.decision import Decision
from batchsolver.analysis.result import ScenarioResult
from batchsolver.analysis.solve import solve_study
from batchsolver.cli.terminal import print_result
from batchsolver.report.blocks import KeyFigures, Masthead, Remarks, Text, flattened
from batchsolver.report.first_page import cautions
from batchsolver.report.first_page.alerts import alerts as page_alerts
from batchsolver.report.outline import Report
from batchsolver.report.render.html import render_page
from batchsolver.report.render.mail import render_mail
from batchsolver.report.render.result_json import write_json
from batchsolver.report.render.xlsx import render_workbook
from batchsolver.report.sections.line import line_map
from batchsolver.report.solved_study import SolvedStudy
from tests.lines import TABLE_II, board_scenario, paper_scenario, with_stages

ODD_NAMES = ["=1+1", "<b>x</b>", "[red]", "$a$", "检验", "<r>&</r>"]


def solved(*scenarios, explain=True, title="Line 4", solvers=("exact",), **settings):
    study = Study(scenarios=scenarios, title=title, settings=Settings(solvers=solvers, **settings))
    return solve_study(study, explain=explain)


def unsolved(scenario, best, today=None, insights=None):
    """A result with these plans, which no search need find."""
    base = ScenarioResult(
        scenario=scenario,
        status="feasible",
        best=evaluate(scenario, best),
        current=None if today is None else evaluate(scenario, today),
        solvers={},
    )
    study = Study(scenarios=[scenario])
    return Result(status="solved", title="T", study=study, scenarios=(base,), insights=insights)


def book_of(result, **options):
    return openpyxl.load_workbook(BytesIO(render_workbook(Report(result))), **options)


def html_of(result, templates=None):
    return render_page(Report(result), templates)


def page_of(result):
    return Page(html_of(result))


def json_of(result):
    file = StringIO()
    write_json(result, file)
    return json.loads(file.getvalue())


def every_medium(result, capsys):
    """Return the text of the page, both parts of the mail, the Summary sheet and the terminal."""
    print_result(result)
    mail, summary = render_mail(result), book_of(result)["Summary"]
    cells = " ".join(str(cell) for row in summary.values for cell in row if cell)
    texts = page_of(result).text, Page(mail.html).text, mail.text, cells, capsys.readouterr().out
    return [" ".join(text.split()) for text in texts]


def on_page_one(result, kind):
    """Return the blocks of this kind."""
    return [block for block in flattened(Report(result).first_page) if isinstance(block, kind)]


def headline(result):
    return on_page_one(result, Masthead)[0].headline


def verdict(result):
    return [block.text for block in on_page_one(result, Text) if block.style == "verdict"]


def tiles(result):
    return {f.label: f for block in on_page_one(result, KeyFigures) for f in block.figures}


def alerts(result):
    return {alert.code: alert.text for alert in page_alerts(SolvedStudy(result))}


def caveats(result):
    """Return the text of each caution, by its code."""
    return {caution.code: caution.text for caution in cautions.cautions(Decision.of(result))}


def decisive(result):
    """Return the codes of the cautions on page one."""
    return [c.code for c in cautions.cautions(Decision.of(result)) if c.is_decisive]


def figures(text):
    """Return the numbers in a text, as they are printed."""
    return re.findall(r"\d+(?:[,.]\d+)*%?", text)


def sentences(result):
    """Return all that page one says in sentences."""
    remarks = [r.text for block in on_page_one(result, Remarks) for r in block.remarks]
    return [headline(result), *(block.text for block in on_page_one(result, Text)), *remarks]


def with_today(scenario, looks):
    """`looks` is a plan as the paper prints it."""
    digits = iter(looks)
    return with_stages(scenario, lambda stage: replace(stage, current=int(next(digits))))


def with_economics(scenario, **economics):
    return replace(scenario, economics=replace(scenario.economics, **economics))


def renamed(scenario, names):
    names = iter(names)
    return with_stages(scenario, lambda stage: replace(stage, name=next(names)))


@cache
def paper_result():
    """Table II, with a final inspection today and with money a year."""
    base = with_today(with_economics(paper_scenario(), annual_volume=1000, currency="$"), "000001")
    others = [replace(with_economics(base, incoming_quality=q), name=f"p = {q}") for q in TABLE_II]
    return solved(base, *others, solvers=("exact", "ga", "sa"))


@cache
def board_result():
    """The best plan drops the functional test, which alone sees a loose connector."""
    return solved(with_economics(board_scenario(), currency="$"))


def with_defects(scenario, changes=None, more=()):
    """`changes` gives new fields by the name of the defect."""
    defects = [replace(d, **(changes or {}).get(d.name, {})) for d in scenario.line.defects]
    return replace(scenario, line=replace(scenario.line, defects=[*defects, *more]))


def with_base(result, **changes):
    return replace(result, scenarios=(replace(result.scenarios[0], **changes),))


@cache
def oddly_named_result():
    base = with_economics(renamed(paper_scenario(), ODD_NAMES), currency="<u>")
    others = [replace(base, name=name) for name in ODD_NAMES]
    return solved(with_today(base, "111111"), *others, title="<script>=T\r\nBcc: x")


class Page(HTMLParser):
    """The tags, the visible text and the rows of the tables."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.rows, self._texts = set(), set(), [], []
        self._open = None
        self.feed(html)
        self.text = " ".join(" ".join(self._texts).split())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attrs)
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
        if tag in ("td", "th", "style"):
            self._open = tag

    def handle_endtag(self, tag):
        if tag == self._open:
            self._open = None

    def handle_data(self, data):
        if self._open != "style":
            self._texts.append(data)
        if self._open in ("td", "th") and self.rows[-1]:
            self.rows[-1][-1] += data

    def row(self, label):
        return next(row[1:] for row in self.rows if row[0] == label)


def map_of(result):
    """Return the rows of the map of the line."""
    return next(line_map(SolvedStudy(result))).blocks[-1].rows
