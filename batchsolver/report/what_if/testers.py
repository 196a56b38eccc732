"""The table of testers: how many each station needs to keep takt, and what must be bought."""

from batchsolver.model.equipment import equipment, owned
from batchsolver.model.scenario import Scenario
from batchsolver.report.what_if import cells
from batchsolver.report.what_if.cells import Formula, fill
from batchsolver.report.what_if.input_sheet import InputSheet
from batchsolver.report.what_if.plant_grid import (
    TESTER_INPUTS,
    TESTER_RESULTS,
    UNUSED,
    Entry,
    Grid,
    if_used,
)

_NOTE = (
    "Investment is the price of one more tester. "
    "Cost a year is each tester's fixed cost, plus To invest divided by Payback years."
)
_BUSY = "{inspection_time}*{looks}*{parts}/Takt_time"
_TESTERS = f"IF({{inspection_time}}>0,MAX(1,ROUNDUP({_BUSY}-0.000000001,0)),1)"
_OF_THE_TESTERS = {
    "load": f'IF({{inspection_time}}>0,{_BUSY}/{{testers}},"")',
    "to_buy": 'IF({investment}>0,MAX({testers}-{owned},0),"")',
    "to_invest": "N({to_buy})*{investment}",
    "a_year": "{testers}*{fixed_cost}+IF({to_invest}=0,0,{to_invest}/Payback_years)",
}
_FORMULAS = {"testers": if_used(_TESTERS)} | {
    name: f'IF(ISNUMBER({{testers}}),{text},"")' for name, text in _OF_THE_TESTERS.items()
}


def write_testers(sheet: InputSheet, grid: Grid, scenario: Scenario) -> None:
    """If the line has an inspection time or an investment."""
    plant, block = grid.plant, grid.plant.testers
    if not block.rows:
        return
    sheet.caption(block, "Testers", _NOTE)
    titles = [*map(cells.title, TESTER_INPUTS), *TESTER_RESULTS.values()]
    cells.header(sheet, block.rows[0] - 1, ["Stage", "Method"], titles)
    inputs = zip(*(_inputs(scenario, entry) for entry in plant.tester_entries), strict=True)
    for name, column in zip(TESTER_INPUTS, inputs, strict=True):
        sheet.inputs(block, name, column)
    for number, (row, entry) in enumerate(zip(block.rows, plant.tester_entries, strict=True)):
        sheet.text(row, 0, plant.line.stages[entry.stage].name, {})
        sheet.text(row, 1, grid.method_name(entry), {})
        terms = grid.station(entry.stage) | block.row(number)
        terms |= {"used": entry.is_used(terms), "looks": terms["repeats"]}
        if check := plant.check(entry.stage):
            terms["looks"] = "IF({check_size}>0,{check_looks},{repeats})".format(**check, **terms)
        for (name, text), value in zip(_FORMULAS.items(), _values(scenario, entry), strict=True):
            formula = Formula(fill(sheet, text, terms), "" if value is None else value)
            style = cells.PERCENT if name == "load" else cells.WHOLE
            cells.write(sheet, row, block.columns[name], formula, style)
    cells.mark_used(sheet, block, "testers")

    sheet.refuse(
        f"AND(SUM({block.span('inspection_time')})>0,ISBLANK(Takt_time))",
        "An Inspection time needs a Takt time.",
    )
    sheet.refuse(
        f"AND(SUM({block.span('investment')})>0,COUNT(Payback_years,Annual_volume)<2)",
        "An Investment needs Payback years and an Annual volume.",
    )


def _inputs(scenario: Scenario, entry: Entry) -> tuple[float | None, float, int]:
    stage, method = scenario.line.stages[entry.stage], entry.method
    price = stage.investment if method.investment is None else method.investment
    return method.inspection_time, price, owned(scenario, stage, method)


def _values(scenario: Scenario, entry: Entry) -> list[float | str | None]:
    if entry.station is None:
        return [UNUSED, *[None] * len(_OF_THE_TESTERS)]
    needs = equipment(scenario, entry.station)
    a_year = needs.fixed_cost * (scenario.economics.annual_volume or 1)
    _, price, _ = _inputs(scenario, entry)
    return [needs.testers, needs.load, needs.to_buy if price else None, needs.investment, a_year]
