"""The table of samples, and the hidden sheet that works them out."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from batchsolver.model.line import Defect, Line, Method
from batchsolver.model.plan import Station
from batchsolver.model.sampling import check
from batchsolver.report.what_if import cells
from batchsolver.report.what_if.block import Block, Terms
from batchsolver.report.what_if.cells import Content, Formula, fill
from batchsolver.report.what_if.input_sheet import InputSheet, first_message
from batchsolver.report.what_if.plant_grid import (
    LOT_INPUTS,
    SAMPLE_INPUTS,
    SAMPLE_RESULTS,
    SAMPLE_WORKING,
    UNUSED,
    Entry,
    Grid,
    Source,
    if_used,
)
from batchsolver.report.what_if.sample_formulas import (
    LOTS,
    VARIES,
    Columns,
    formulas_for,
)
from batchsolver.report.worksheet import BOLD, NOTE, TITLE, Sheet

_NOTE = (
    "A blank Sample size is every unit. A lot with more rejects in its sample than the "
    "Accept number is sorted, or scrapped if the test is destructive."
)
_OF_A_SAMPLE = {
    'AND({used},{destructive}="yes",{sample_size}=0)': "a destructive test needs a Sample size.",
    "AND({sample_size}>0,{lot_size}=0)": "a sample needs a Lot size.",
    "AND({sample_size}>0,{sample_size}>={lot_size})": (
        "Sample size must be below Lot size. To inspect every unit, clear it."
    ),
    "AND({sample_size}>0,{accept_number}>={sample_size})": (
        "Accept number must be below Sample size, or every lot would pass."
    ),
    "AND({used},{sample_size}>0,{repeats}>1)": (
        "a sample is looked at once. Set Repeats to 1, or clear Sample size."
    ),
}
_OF_A_RATE = {
    f"AND({VARIES},{{bad_lot_rate}}<{{rate}})": (
        "Bad lot defect rate must be at least Defect rate, the average over all lots."
    ),
    f"AND({VARIES},{{bad_lots}}*{{bad_lot_rate}}>{{rate}}*(1+0.000000001))": (
        "the bad lots hold more defects than all lots together. "
        "Lower Bad lots or Bad lot defect rate, or raise Defect rate."
    ),
}

Values = Mapping[str, float]


def write_samples(sheet: InputSheet, grid: Grid) -> None:
    """If any stage may take one."""
    plant = grid.plant
    if not plant.sources:
        return
    values = {
        i: _values(plant.line, plant.stations.get(i), sources)
        for i, sources in plant.sources.items()
    }
    sheet.caption(plant.samples, "Samples", _NOTE)
    _inputs(sheet, grid)
    for number, entry in enumerate(plant.sample_entries):
        _results(sheet, grid, number, values[entry.stage][0])
    _working(Sheet(sheet.book, SAMPLE_WORKING), grid, values)
    sheet.refuse_rows(plant.samples.span("stage"), plant.samples.span("problem"))
    rates = plant.rates.spans(range(len(plant.rates.rows)))
    sheet.refuse_rows(rates["name"], rates["problem"])


def _inputs(sheet: InputSheet, grid: Grid) -> None:
    plant, block = grid.plant, grid.plant.samples
    lots = [name for name in (*LOT_INPUTS, "bad_lot_defect_rate") if name in block.columns]
    titles = [*map(cells.title, [*SAMPLE_INPUTS, *lots]), *SAMPLE_RESULTS.values()]
    cells.header(sheet, block.rows[0] - 1, ["Stage", "Method"], titles)
    samples = zip(*map(_sample, plant.sample_entries), strict=True)
    for name, column in zip(SAMPLE_INPUTS, samples, strict=True):
        sheet.inputs(block, name, column)
    for name in lots:
        at, style = block.columns[name], cells.input_style(name) | {"valign": "vcenter"}
        sheet.admit(name, block.rows, at)
        for i, numbers in plant.sample_rows.items():  # a stage's methods share its lots
            first, last = block.rows[numbers[0]], block.rows[numbers[-1]]
            if last > first:
                sheet.cells.merge_range(first, at, last, at, "", sheet.format(style))
            cells.write(sheet, first, at, getattr(plant.line.stages[i], name), style)
    cells.mark_used(sheet, block, "looks")


def _sample(entry: Entry) -> tuple[Content, Content, Content]:
    """As the plan takes it, or as the method sets it."""
    chosen, destructive = entry.station or entry.method, "yes" if entry.method.destructive else "no"
    if isinstance(chosen.sample_size, int):
        return chosen.sample_size, chosen.accept_number or 0, destructive
    return None, entry.method.accept_number, destructive


def _results(sheet: InputSheet, grid: Grid, number: int, values: Values) -> None:
    plant, block = grid.plant, grid.plant.samples
    entry, row = plant.sample_entries[number], block.rows[number]
    terms = grid.station(entry.stage) | plant.check(entry.stage) | block.row(number)
    terms |= _lot_terms(grid, entry.stage) | {"used": entry.is_used(terms)}
    sheet.text(row, 0, plant.line.stages[entry.stage].name, {})
    sheet.text(row, 1, grid.method_name(entry), {})
    sampled = bool(entry.station and entry.station.sample_size)
    share = values["looks"] if sampled else 1 if entry.station else UNUSED
    results = {"looks": Formula(if_used("IF({sample_size}>0,{check_looks},1)"), share)}
    for lot in LOTS:
        passes = f'IF({{check_{lot}_share}}>0,{{check_{lot}_passes}},"")'
        text = f'IF(ISNUMBER({{looks}}),{passes},"")'
        shown = sampled and values[f"{lot}_share"]
        results[f"{lot}_passes"] = Formula(text, values[f"{lot}_passes"] if shown else "")
    for name, formula in results.items():
        text = fill(sheet, formula.text, terms)
        cells.write(sheet, row, block.columns[name], Formula(text, formula.value), cells.PERCENT)
    problem = Formula(fill(sheet, _first(_OF_A_SAMPLE), terms), "")
    cells.write(sheet, row, block.columns["problem"], problem, cells.PROBLEM | {"indent": 1})


def _lot_terms(grid: Grid, i: int) -> Terms:
    first = grid.plant.samples.row(grid.plant.sample_rows[i][0])
    return {name: first[name] for name in LOT_INPUTS}


def _first(messages: dict[str, str]) -> str:
    return first_message((condition, f'"{text}"') for condition, text in messages.items())


def _working(sheet: Sheet, grid: Grid, values: Mapping[int, list[Values]]) -> None:
    plant, checks, rates = grid.plant, grid.plant.checks, grid.plant.rates
    of_check, of_source = formulas_for(bool(plant.line.defects))
    of_source = of_source | {"problem": ("Problem", _first(_OF_A_RATE))}
    sheet.text(0, 0, "The working of the What-if sheet's samples", TITLE)
    sheet.text(1, 0, "Nothing here is for typing over.", NOTE)
    for block, caption, columns in (
        (checks, "Each sample check, for each unit that enters it", of_check),
        (rates, "The defects that each check sees", of_source),
    ):
        sheet.text(block.rows[0] - 2, 0, caption, BOLD)
        cells.header(sheet, block.rows[0] - 1, ["Name"], [title for title, _ in columns.values()])
    sheet.widen(0, 34)
    sheet.cells.set_column(1, len(of_check), cells.WIDTH + 5)
    sheet.cells.hide()

    def write_row(block: Block, n: int, columns: Columns, terms: Terms, stored: Values) -> None:
        for name, (_, text) in columns.items():
            value = "" if name == "problem" else stored[name]
            formula = Formula(fill(sheet, text, terms), value)
            cells.write(sheet, block.rows[n], block.columns[name], formula, {})

    for i, sources in plant.sources.items():
        number, numbers, terms = plant.check_row[i], plant.source_rows[i], _check_terms(grid, i)
        own = rates.spans(numbers) if plant.line.defects else rates.row(numbers[0])
        sheet.text(checks.rows[number], 0, plant.line.stages[i].name, {})
        write_row(checks, number, of_check, terms | own, values[i][0])
        for n, source, stored in zip(numbers, sources, values[i][1:], strict=True):
            sheet.text(rates.rows[n], 0, source.name, {})
            write_row(rates, n, of_source, terms | rates.row(n) | grid.source(i, source), stored)


def _check_terms(grid: Grid, i: int) -> Terms:
    plant, terms = grid.plant, grid.station(i) | _lot_terms(grid, i)
    spans = plant.samples.spans(plant.sample_rows[i])
    terms |= {name: f"INDEX({spans[name]},{terms['picked']})" for name in SAMPLE_INPUTS}
    terms |= {"destroys": f'{terms["destructive"]}="yes"', "whole_lot": terms["lot_size"]}
    return terms | plant.checks.row(plant.check_row[i])


def _values(line: Line, station: Station | None, sources: list[Source]) -> list[Values]:
    """To store with the formulas: those of a stage's check, and then of each of its sources."""
    if not (station and station.sample_size):
        return [defaultdict(float)] * (1 + len(sources))
    stage = line.stages[line.index[station.stage]]
    method, found = stage.method(station.method), check(line, station)
    reworks = station.on_reject == "rework"
    missed, success, copies, cost = np.array([_figures(line, method, s) for s in sources]).T
    of_check = {"size": float(station.sample_size), "rework": found.rework_cost.item()}
    for name in ("looks", "reworked", "survives", "caught", "false_rejects"):
        of_check[name] = getattr(found, name).item()
    average = np.array([source.defect_rate for source in sources])
    odds = average / (1 - average) * (found.thinning[:, 0] if found.thinning.size else 1)
    by_source = {"missed": missed, "copies": copies, "mending_cost": cost}
    by_source["after"] = odds / (1 + odds)
    for n, (lot, share) in enumerate(zip(LOTS, (1 - stage.bad_lots, stage.bad_lots), strict=True)):
        rate = np.array([stage.lot_rates(source)[n] for source in sources])
        kept = np.maximum(1 - rate * (1 - missed) * (1 - reworks * success), 1e-300)
        stays = np.prod(kept**copies).item() if reworks else 1 - found.reject_chance[n].item()
        passes = found.accepted[n].item()
        untouched = share * passes * (1 - station.sample_size / (stage.lot_size or 1))
        by_source |= {f"{lot}_rate": rate, f"{lot}_kept": kept}
        of_check |= {
            f"{lot}_share": share,
            f"{lot}_rejects": found.reject_chance[n].item(),
            f"{lot}_stays": stays,
            f"{lot}_passes": passes,
            f"{lot}_untouched": untouched,
            f"{lot}_sorted": 0 if method.destructive else share - untouched,
        }
    rows = np.array(list(by_source.values())).T.tolist()
    return [of_check, *(dict(zip(by_source, row, strict=True)) for row in rows)]


def _figures(line: Line, method: Method, source: Source) -> tuple[float, float, float, float]:
    """The chances that one look misses it and that rework mends it, its copies and its own cost."""
    if not isinstance(source, Defect):
        return 1 if line.defects else method.escape_rate, method.rework_success, 1, 0
    missed, own = 1 - method.coverage.get(source.name, 0), source.rework_success
    success = method.rework_success if own is None else own
    return missed, success, source.opportunities, source.rework_cost
