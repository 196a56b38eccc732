"""Writes the tables that the engineer types in. Their columns follow from the declared fields."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from xlsxwriter.utility import xl_range, xl_range_abs, xl_rowcol_to_cell

from batchsolver.model.equipment import owned
from batchsolver.model.fields import declarations
from batchsolver.model.line import Method
from batchsolver.model.plan import Station
from batchsolver.model.sources import reaching
from batchsolver.report.what_if.formulas import SAMPLE_CONFLICTS, first_message
from batchsolver.report.what_if.layout import (
    ECONOMICS_ROW,
    WHAT_IF,
    Layout,
    Region,
    defined_name,
    fill,
)
from batchsolver.report.what_if.sheet import PROBLEM, RIGHT, TYPE_HERE, InputSheet, title_of
from batchsolver.report.wording import max_ppm
from batchsolver.report.worksheet import NOTE
from batchsolver.text import count, shortened

_INDENTED = {"indent": 1}


def write_inputs(sheet: InputSheet, layout: Layout, label: str) -> None:
    """Write all the yellow cells. `label` names the plan that they start from."""
    _write_economics(sheet, layout)
    _write_plan(sheet, layout, label)
    if layout.typed_methods.rows:
        _write_methods(sheet, layout)
    if layout.typed_defects.rows:
        _write_defects(sheet, layout)
    if layout.coverage.rows:
        _write_coverage(sheet, layout)


def _write_economics(sheet: InputSheet, layout: Layout) -> None:
    economics, limits, row = layout.scenario.economics, layout.scenario.limits, ECONOMICS_ROW
    values = vars(economics) | vars(limits)
    values["max_outgoing_ppm"] = max_ppm(layout.scenario)  # the tighter of the two on quality
    fields = [*layout.fields("economics"), *layout.fields("limits")]
    sheet.header(row - 1, ["Economics and limits"], [*map(title_of, fields)])
    for column, field in enumerate(fields, 1):
        sheet.yellow(field, column, {row: values[field.key]})
        sheet.validate(field, range(row, row + 1), column)
        sheet.check(field, xl_rowcol_to_cell(row, column))
        sheet.define(defined_name(field.key), row, column)


def _write_plan(sheet: InputSheet, layout: Layout, label: str) -> None:
    line, region = layout.line, layout.plan
    titles = ["Method", "Repeats", "On reject", *_titles(region)]
    if "branch" in region.columns:
        titles += ["Branch", "Joins at"]
    note = "Pick a method from the cell's list. Repeats of 0 is no inspection. "
    note += f"A stage is inspected {line.inspection_point} its operation."
    sheet.head(region, "Plan", note, ["Stage"], [*titles, label])
    for i, stage in enumerate(line.stages):
        sheet.text(region.rows[i], 0, stage.name, {})
        if stage.branch is not None:
            sheet.text(region.rows[i], region.columns["branch"], stage.branch, RIGHT)
    for i, station in layout.stations.items():
        sheet.text(region.rows[i], region.columns["at_first"], _in_short(station), NOTE | _INDENTED)
    values = {i: (i, vars(stage)) for i, stage in enumerate(line.stages)}
    for branch in line.branches:
        if branch.joins_at is not None:  # a branch's own figures stand in its last row
            i, joined = branch.stages[-1], line.stages[branch.joins_at]
            values[i] = i, values[i][1] | {"parts_per_unit": branch.parts_per_unit}
            sheet.text(region.rows[i], region.columns["joins_at"], joined.name, RIGHT)
    _write_stations(sheet, layout)
    _write_fields(sheet, layout, "stage", region, values)


def _write_stations(sheet: InputSheet, layout: Layout) -> None:
    """Write the columns of the plan that say how each stage is inspected."""
    region, methods, declared = layout.plan, layout.typed_methods, declarations(Station)
    column, names_column = region.columns["method"], methods.columns["name"]
    repeats, handling = {}, {}
    for i, offered in layout.methods.items():
        row, method, station = region.rows[i], layout.first_method(i), layout.stations.get(i)
        repeats[i] = station.repeats if station else 0
        handling[i] = station.on_reject if station else method.handlings[0]
        # The format is text, or a name such as 1/2 would become a date when it is picked.
        name = _method_names(offered)[offered.index(method)]
        sheet.text(row, column, name, TYPE_HERE | {"num_format": "@"})
        first = methods.rows[i, 0]
        names = xl_range_abs(first, names_column, first + len(offered) - 1, names_column)
        rule = {"validate": "list", "source": f"={names}"}
        sheet.cells.data_validation(row, column, row, column, rule)
    from_zero = replace(declared["repeats"], range=replace(declared["repeats"].range, low=0))
    sheet.inputs(region, from_zero, repeats)
    sheet.inputs(region, declared["on_reject"], handling)
    sheet.highlight(xl_range(region.top, 0, region.end - 1, 0), f"{region.cell(0, 'repeats')}>0")

    message = "A Method in the Plan is not one of its stage's. Pick it from the cell's list."
    sheet.refuse(f"ISERROR(SUM({layout.inspections.whole('picked')}))", message)
    message = "The Plan has Repeats at a stage that has no method to inspect with."
    without = f'SUMPRODUCT(({region.whole("method")}="")*({region.whole("repeats")}>0))>0'
    sheet.refuse(without, message)


def _write_methods(sheet: InputSheet, layout: Layout) -> None:
    region, values = layout.typed_methods, {}
    note = "A method counts only where the plan uses it."
    if layout.sources:
        note += " A blank Sample size is every unit."
    if layout.has_testers:
        note += " Investment is the price of one more tester."
    sheet.head(region, "Methods", note, ["Stage", "Method"], _titles(region))
    rules = first_message(SAMPLE_CONFLICTS)
    for i, offered in layout.methods.items():
        names = _method_names(offered)
        for key, method, name in zip(layout.method_keys(i), offered, names, strict=True):
            row = region.rows[key]
            sheet.text(row, 0, layout.line.stages[i].name, {})
            sheet.text(row, 1, name, {})
            values[key] = i, _method_values(layout, i, method)
            if i in layout.sources:
                problem = fill(rules, layout.terms(i) | {"method": region.row(key)}, WHAT_IF)
                sheet.live(row, region.columns["problem"], problem, "", PROBLEM | _INDENTED)
    _write_fields(sheet, layout, "method", region, values)
    if layout.sources:
        sheet.refuse_rows(region.whole("stage"), region.whole("problem"))
        sheet.refuse_rows(*map(layout.sample_sources.whole, ("name", "problem")))


def _method_values(layout: Layout, i: int, method: Method) -> dict[str, Any]:
    """Return a method's figures, with its sample as the plan takes it and its stage's tester."""
    values, stage, station = dict(vars(method)), layout.line.stages[i], layout.stations.get(i)
    if station and station.method == method.name and station.sample_size:
        values["sample_size"], values["accept_number"] = station.sample_size, station.accept_number
    elif method.sample_size == "best":
        values["sample_size"] = None
    if layout.has_testers:
        values["investment"] = stage.investment if method.investment is None else method.investment
        values["owned"] = owned(layout.scenario, stage, method)
    return values


def _write_defects(sheet: InputSheet, layout: Layout) -> None:
    region, values = layout.typed_defects, {}
    titles = [*_titles(region), "Outgoing ppm", "Before your changes", "Own limit"]
    note = "A blank Rework success takes the method's."
    sheet.head(region, "Defects", note, ["Defect", "Stage"], titles)
    for k, defect in enumerate(layout.line.defects):
        sheet.text(region.rows[k], 0, defect.name, {})
        sheet.text(region.rows[k], 1, defect.stage or "Incoming", {})
        values[k] = layout.made_at(defect), vars(defect)
    _write_fields(sheet, layout, "defect", region, values)


def _write_coverage(sheet: InputSheet, layout: Layout) -> None:
    line, region, field = layout.line, layout.coverage, declarations(Method)["coverage"]
    arriving, rows, headings = reaching(line), range(region.top, region.end), []
    for k, defect in enumerate(line.defects):
        sheet.text(region.rows[k], 0, defect.name, {})
    for i, offered in layout.methods.items():
        stage = line.stages[i]
        names = {region.rows[k]: line.defects[k].name for k in arriving[i].tolist()}
        for key, method in zip(layout.method_keys(i), offered, strict=True):
            column = region.columns[key]
            headings.append(stage.name if method.name is None else f"{stage.name}: {method.name}")
            sheet.yellow(field, column, {row: method.coverage.get(n) for row, n in names.items()})
            sheet.validate(field, rows, column, hint=shortened(headings[-1], 100))
    sheet.check(field, xl_range(region.top, 1, region.end - 1, len(headings)))
    note = "The chance that one look finds the defect. In a white cell it cannot be there."
    if layout.sources:
        note += " A sample sees only those made at its own stage."
    sheet.head(region, "Coverage", note, ["Defect"], headings)


def _write_fields(
    sheet: InputSheet,
    layout: Layout,
    record: str,
    region: Region,
    rows: Mapping[Any, tuple[int | None, dict[str, Any]]],
) -> None:
    """Write a column for each field. Each row has a stage, and gets the cells read there."""
    for field in region.fields.values():
        values = {
            key: figures[field.key]
            for key, (stage, figures) in rows.items()
            if layout.reads(record, field.key, stage)
        }
        sheet.inputs(region, field, values)


def _titles(region: Region) -> list[str]:
    return [title_of(field) for field in region.fields.values()]


def _method_names(methods: Iterable[Method]) -> list[str]:
    """Return the names by which the plan picks these methods, no two of which read the same."""
    names = [shortened(method.name or "its own") for method in methods]
    if len({name.strip().casefold() for name in names}) < len(names):
        return [f"{number}: {name}" for number, name in enumerate(names, 1)]
    return names


def _in_short(station: Station) -> str:
    """Describe a station, so that the engineer can go back to it after typing over it."""
    how = count(station.repeats, "look")
    if station.sample_size:
        how = f"sample of {station.sample_size:,}, accept {station.accept_number}"
    method = f"{shortened(station.method)}, " if station.method else ""
    return f"{method}{how}, {station.on_reject}"
