"""The sheets of defects against stations: every defect and every station, unrounded."""

from collections.abc import Iterable
from typing import Any

from batchsolver.model.line import Line
from batchsolver.report import formatting, table, wording
from batchsolver.report.explanation import Explanation
from batchsolver.report.sections.defect_counts import UNIT, PlanCounts, in_order_made, places
from batchsolver.report.table import Cell, Table
from batchsolver.report.worksheet import Sheet

_FIRST_STATION = 3  # its column


def write_defects(book: Any, explanation: Explanation) -> None:
    every = [counts for plan in explanation.defects for counts in plan.counts]
    # One scale for both plans, so that the worse looks worse.
    caught = _scale("#7FB0E6", (n for counts in every for n in counts.caught.values()))
    shipped = _scale("#F0B46E", (counts.ships for counts in every))
    for plan in explanation.defects:
        sheet = Sheet(book, "Defects today" if plan.label == "Today" else "Defects")
        (placed,) = sheet.side_by_side([_table(explanation.base.scenario.line, plan)])
        top, bottom = placed.top, placed.end - 2  # without the total
        ships = list(placed.table.header).index("Ships")
        if stations := plan.outcome.stations:
            last = _FIRST_STATION + stations - 1
            sheet.cells.conditional_format(top, _FIRST_STATION, bottom, last, caught)
        sheet.cells.conditional_format(top, ships, bottom, ships, shipped)


def _scale(colour: str, values: Iterable[float]) -> dict[str, Any]:
    low = {"min_color": "#FFFFFF", "min_type": "num", "min_value": 0}
    high = {"max_color": colour, "max_type": "num", "max_value": max([1, *values])}
    return {"type": "2_color_scale", **low, **high}


def _table(line: Line, plan: PlanCounts) -> Table:
    used = {station.stage: station for station in plan.outcome.plan}
    stations = [used[stage] for stage in places(line, "inspect") if stage in used]
    any_scrapped = any(counts.scrapped for counts in plan.counts)
    any_limit = any(defect.max_outgoing_ppm is not None for defect in line.defects)

    def cells(made: float, *gone: float, ships: float) -> list[Cell]:
        return [table.ppm(made), *(table.ppm(n) if n else None for n in gone), table.ppm(ships)]

    rows: list[list[Cell]] = []
    amounts = []
    for k in in_order_made(line):
        counts = plan.counts[k]
        defect = counts.defect
        gone = [counts.caught.get(station.stage, 0.0) for station in stations]
        gone += [sum(counts.scrapped.values())] * any_scrapped
        amounts.append([counts.made, *gone, counts.ships])
        limit = None if defect.max_outgoing_ppm is None else table.ppm(defect.max_outgoing_ppm)
        row = [defect.name, wording.made_at(defect), *cells(counts.made, *gone, ships=counts.ships)]
        rows.append([*row, *[limit] * any_limit, counts.remark])
    *totals, ships = map(sum, zip(*amounts, strict=True))
    rows.append(["All defects", None, *cells(*totals, ships=ships), *[None] * any_limit, None])
    header = ["Defect", "Made at", "Made"]
    for station in stations:
        method = f": {formatting.name(station.method)}" if station.method else ""
        header.append(f"Caught at {formatting.name(station.stage)}{method}")
    header += [*["In scrap, unfound"] * any_scrapped, "Ships", *["Limit"] * any_limit, "Remark"]
    if not any(row[-1] for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]
    title = f"{plan.label}: where each defect is caught"
    return Table(title, header, rows, f"{UNIT}.", chosen=len(rows) - 1)
