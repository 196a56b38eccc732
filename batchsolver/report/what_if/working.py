"""Writes the hidden sheets, on which the formulas follow units along the line.

These cells have no stored values, so a spreadsheet program works them out as it opens the file.
"""

from collections.abc import Hashable, Sequence
from types import SimpleNamespace
from typing import Any

from batchsolver.model.sources import DefectSource, reaching
from batchsolver.report.what_if import formulas
from batchsolver.report.what_if.formulas import FormulaTable
from batchsolver.report.what_if.layout import (
    LOTS,
    SAMPLE_WORKING,
    WORKING,
    Layout,
    Region,
    Terms,
    fill,
)
from batchsolver.report.what_if.sheet import FormulaSheet
from batchsolver.report.worksheet import NOTE, TITLE

_UNITS = (
    "Units are for each unit started on the row's own branch, "
    "and costs for each unit started on the main line."
)


class _HiddenSheet(FormulaSheet):
    def __init__(self, book: Any, name: str) -> None:
        super().__init__(book, name)
        self.text(0, 0, name, TITLE)
        self.text(1, 0, "The What-if sheet reads these formulas. Do not type over them.", NOTE)
        self.cells.hide()

    def introduce(
        self, region: Region, caption: str, note: str, titles: Sequence[str] = ()
    ) -> None:
        """Write a table's caption and header. The titles are the columns' names unless given."""
        if region.rows:
            names = [column.replace("_", " ").capitalize() for column in region.columns]
            self.head(region, caption, note, ["Name"], titles or names[1:])

    def row(
        self, region: Region, key: Hashable, name: str, columns: FormulaTable, terms: Terms
    ) -> None:
        """Write the name and the formulas of one row."""
        row = region.rows[key]
        terms = terms | {column: f"{region.letters[column]}{row + 1}" for column in columns}
        self.text(row, 0, name, {})
        for column, formula in columns.items():
            self.unworked(row, region.columns[column], fill(formula, terms, self.name))

    def unworked(self, row: int, column: int, formula: str) -> None:
        """Write a formula without a stored value."""
        self.cells.write_formula(row, column, formula, None, "")


def write_working(book: Any, layout: Layout, problems: Region, checks: Sequence[str]) -> None:
    """Add the hidden sheets. Each of the `checks` gets a row of the region `problems`."""
    sheet = _HiddenSheet(book, WORKING)
    _write_flow(sheet, layout)
    _write_listed_defects(sheet, layout)
    sheet.head(problems, "Checks", "The first message shows on the What-if sheet.", ["Problem"], [])
    for row, check in zip(problems.rows.values(), checks, strict=True):
        sheet.unworked(row, 0, check)
    if layout.sources:
        _write_samples(_HiddenSheet(book, SAMPLE_WORKING), layout)


def _write_flow(sheet: _HiddenSheet, layout: Layout) -> None:
    """Follow the line's route, and let each row take its units from the row before it."""
    line, model = layout.line, layout.model
    sheet.introduce(layout.shipped, "Shipment", "Costs are for each unit of the basis.")
    sheet.introduce(layout.operations, "Operations", _UNITS)
    sheet.introduce(layout.inspections, "Inspections", _UNITS)
    sheet.introduce(layout.joins, "Joins", "Units are those of the line that takes the parts.")
    with_sample = layout.inspection | {
        column: f"IF({{sample.size}}>0,{sampled},{layout.inspection[column]})"
        for column, sampled in model.sampled.items()
        if column in layout.inspection
    }
    latest: list[Any] = []  # the last row of each branch that has started and not yet joined
    supplied = None  # the row before the latest operation
    for action, branch, i in line.route:
        name = line.stages[i].name
        if action == "start":
            start = model.main_start if branch.name is None else formulas.FEEDER_START
            filled = {
                column: fill(text, layout.everywhere, WORKING) for column, text in start.items()
            }
            latest.append(SimpleNamespace(**filled))
        elif action == "operate":
            terms = layout.terms(i) | {"before": latest[-1]}
            sheet.row(layout.operations, i, name, model.operation, terms)
            supplied, latest[-1] = latest[-1], layout.operations.row(i)
        elif action == "inspect" and i in layout.methods:
            terms = layout.terms(i) | layout.defect_terms(i)
            terms |= {"before": latest[-1], "supplied": supplied}
            columns = with_sample if i in layout.sources else layout.inspection
            sheet.row(layout.inspections, i, name, columns, terms)
            latest[-1] = layout.inspections.row(i)
        elif action == "join":
            terms = layout.terms(branch.stages[-1]) | {"branch": layout.branch_of(i)}
            terms |= {"last": latest.pop(), "before": latest[-1]}
            sheet.row(layout.joins, branch.name, branch.name or "", model.join, terms)
            latest[-1] = layout.joins.row(branch.name)
    terms = layout.everywhere | {
        "before": latest[-1],
        "plan": layout.plan.span(),
        "operations": layout.operations.span(),
        "inspections": layout.inspections.span(),
        "kind": layout.kinds.span(),
    }
    sheet.row(layout.shipped, None, "Main line", layout.shipment, terms)


def _write_listed_defects(sheet: _HiddenSheet, layout: Layout) -> None:
    """Follow each listed defect from where it is made, through the inspections that it reaches."""
    line, model, region = layout.line, layout.model, layout.chances
    places = [line.stages[i].name for i in layout.methods]
    sheet.introduce(layout.kinds, "Defects", "Copies are the opportunities on a finished unit.")
    sheet.introduce(region, "Chances", "At one opportunity, as units arrive at each place.", places)
    typed = [{"defect": layout.typed_defects.row(k)} for k in region.rows]
    chances = [fill(model.chance_made, terms, WORKING) for terms in typed]
    arriving = reaching(line)
    for action, _, i in line.route:
        if action != "inspect" or i not in layout.methods or not arriving[i].size:
            continue
        at_stage = layout.terms(i)
        for k in arriving[i].tolist():
            sheet.unworked(region.rows[k], region.columns[f"at_{i}"], chances[k])
            terms, formula = at_stage | layout.defect_terms(i, k), model.chance_after
            if i in layout.sources:  # a sample leaves the defects that it cannot see as they are
                key, sources = (i, line.defects[k].name), layout.sample_sources
                after = sources.row(key).rate_after if key in sources.rows else "{chance}"
                formula = f"IF({{sample.size}}>0,{after},{formula})"
            chances[k] = fill(formula, terms, WORKING)
    for k, defect in enumerate(line.defects):
        terms = layout.everywhere | typed[k]
        terms |= {"chance": chances[k], "branch": layout.branch_of(layout.made_at(defect))}
        sheet.row(layout.kinds, k, defect.name, model.kind, terms)
        sheet.text(region.rows[k], 0, defect.name, {})


def _write_samples(sheet: _HiddenSheet, layout: Layout) -> None:
    """Write each sample, its two sorts of lot, and the sources of defects that it sees in them."""
    model, lots, seen = layout.model, layout.lots, layout.seen
    sheet.introduce(layout.samples, "Samples", "For each unit that enters.")
    sheet.introduce(lots, "Lots", "Untouched and Sorted are shares of all units.")
    sheet.introduce(layout.sample_sources, "Sources", "The defects that each sample sees.")
    sheet.introduce(seen, "Seen", "Each source in each sort of lot.")

    def of_source(i: int, source: DefectSource) -> Terms:
        terms = {f"in_{lot}_lot": seen.row((i, lot, source.name)) for lot in LOTS}
        terms["source"] = layout.sample_sources.row((i, source.name))
        if source.defect:
            terms |= layout.defect_terms(i, layout.line.defect_index[source.name])
        return terms

    for i, sources in layout.sources.items():
        name, at_stage = layout.line.stages[i].name, layout.terms(i)
        keys = {lot: [(i, lot, source.name) for source in sources] for lot in LOTS}
        both = {
            "lot": lots.span([(i, lot) for lot in LOTS]),
            "seen": seen.span([*keys["usual"], *keys["bad"]]),
        }
        sheet.row(layout.samples, i, name, model.sample, at_stage | both)
        for source in sources:
            terms = at_stage | of_source(i, source)
            sheet.row(layout.sample_sources, (i, source.name), source.name, model.source, terms)
        for lot in LOTS:
            in_lot = at_stage | {"is_bad": "TRUE" if lot == "bad" else "FALSE"}
            in_lot |= {"lot": lots.row((i, lot)), "seen": seen.span(keys[lot])}
            sheet.row(lots, (i, lot), f"{name}, {lot} lot", model.lot, in_lot)
            for key, source in zip(keys[lot], sources, strict=True):
                terms = in_lot | of_source(i, source)
                sheet.row(seen, key, f"{source.name}, {lot} lot", model.seen, terms)
