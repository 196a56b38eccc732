"""The table of stages for a line with one kind of defect: inputs, and the working beside them."""

from collections.abc import Mapping, Sequence
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from batchsolver.model.line import Line
from batchsolver.model.plan import Station
from batchsolver.model.trace import StageFlow
from batchsolver.report.what_if import cells
from batchsolver.report.what_if.block import Block, Terms
from batchsolver.report.what_if.cells import COSTS, Formula, Reference
from batchsolver.report.what_if.input_sheet import InputSheet
from batchsolver.report.what_if.one_kind_formulas import SUCCESS, stage_rows
from batchsolver.report.what_if.plant_grid import Entry, Features, PlantGrid, Source
from batchsolver.report.what_if.results import FIRST_FREE_ROW, Totals, result_columns
from batchsolver.report.worksheet import BOLD

_LABELS = ("stage", "branch", "joins_at", "method")
_INPUTS = (
    *("repeats", "on_reject", "process_cost", "defect_rate", "inspection_cost"),
    *("false_reject_rate", "escape_rate", "scrap_cost", "rework_cost", "rework_success"),
    "fixed_cost",
)
_FLOWS = {
    "good_in": "Good in",
    "bad_in": "Defective in",
    "good_mid": "Good after {first}",
    "bad_mid": "Defective after {first}",
    "good_out": "Good out",
    "bad_out": "Defective out",
    "false_rejects": "False rejects",
    "caught": "Defects caught",
    "looks": "Looks",
    "reworked": "Reworked",
    "scrapped": "Scrapped",
    "parts": "Joining parts all good",
    "delivered": "Branch's parts all good",
    "rate": "Branch starts per main unit",
}
_ROWS_IN_VIEW = 20  # of a longer table, the header may be out of sight


class OneKindGrid:
    """A row for each stage, and under them any samples and testers."""

    def __init__(self, line: Line, stations: Mapping[int, Station]) -> None:
        self.line, features = line, Features.of(line)
        self.has_tables = features.samples or features.testers
        self.inputs = [*["parts_per_unit"] * features.parts, *_INPUTS]
        self.flows = _FLOWS | ({"count": "Parts in a main unit"} if features.parts else {})
        columns = [*_LABELS, *self.inputs, *self.flows, *COSTS]
        caption = FIRST_FREE_ROW + 2 * self.has_tables  # under the links to them
        self.stages = Block.at(cells.NAME, caption, len(line.stages), columns)
        # The main line first, and branches that join the same stage next to each other.
        branches = sorted(line.branches, key=lambda b: (b.joins_at is not None, b.joins_at))
        self.numbers = {i: n for n, i in enumerate(i for b in branches for i in b.stages)}
        self.plant = PlantGrid(line, stations, list(self.numbers), self.stages.next_caption)

    def station(self, i: int) -> Terms:
        own = self._cells(i, "repeats", "false_reject_rate", "rework_cost", "fixed_cost")
        parts = self._cells(i, "count")["count"] if "count" in self.flows else "1"
        return own | {"picked": "1", "reworks": self._reworks(i), "parts": parts}

    def source(self, i: int, source: Source) -> Terms:
        own, samples = self._cells(i, "defect_rate", "escape_rate"), self.plant.samples
        success = SUCCESS.format_map(self._cells(i, "rework_success"))
        return {
            "rate": own["defect_rate"],
            "bad_lot_rate": samples.row(self.plant.sample_rows[i][0])["bad_lot_defect_rate"],
            "missed_once": own["escape_rate"],
            "unmended": f"(1-{self._reworks(i)}*{success})",
        }

    def method_name(self, entry: Entry) -> str:
        return entry.method.name or ""

    def _cells(self, i: int, *names: str) -> Terms:
        return {name: self.stages.link(self.stages.cell(name, self.numbers[i])) for name in names}

    def _reworks(self, i: int) -> str:
        return 'IF({on_reject}="rework",1,0)'.format_map(self._cells(i, "on_reject"))


def write_stages(sheet: InputSheet, grid: OneKindGrid, flows: Sequence[StageFlow]) -> Totals:
    """With the values of these flows stored."""
    block = grid.stages
    _frame(sheet, grid)
    styles: dict[str, dict[str, Any]] = {name: {} for name in _LABELS}
    styles |= {name: cells.input_style(name) for name in grid.inputs}
    styles |= {name: {"num_format": cells.UNITS} for name in grid.flows}
    styles |= {name: {"num_format": cells.COST} for name in COSTS}
    looks = {name: sheet.format(style) for name, style in styles.items()}
    references = {name: Reference(xl_col_to_name(at)) for name, at in block.columns.items()}
    place = {i: block.rows[number] for i, number in grid.numbers.items()}
    for row, contents in stage_rows(grid.plant, flows, place, "count" in grid.flows):
        for reference in references.values():
            reference.row = row
        for name, cell in contents.items():
            if isinstance(cell, Formula):
                text = cell.text.format_map(references)
                sheet.cells.write_formula(row, block.columns[name], text, looks[name], cell.value)
            else:
                cells.write(sheet, row, block.columns[name], cell, styles[name])

    end = len(grid.line.branches[-1].stages) - 1  # the main line comes first
    good, bad = block.cell("good_out", end), block.cell("bad_out", end)
    costs = {kind: block.span(kind) for kind in COSTS}
    fixed = block.span("fixed_cost")
    return Totals(good, bad, f"{bad}/({good}+{bad})", block.span("repeats"), costs, fixed)


def _frame(sheet: InputSheet, grid: OneKindGrid) -> None:
    """All but the rows of the stages."""
    rows, columns = grid.stages.rows, grid.stages.columns
    first = "inspection" if grid.line.inspection_point == "before" else "operation"
    titles = [*map(cells.title, grid.inputs), *(t.format(first=first) for t in grid.flows.values())]
    cells.header(
        sheet, rows[0] - 1, [*map(cells.title, _LABELS)], [*titles, *map(cells.title, COSTS)]
    )
    captions = {
        "good_in": "Units, for each unit started on the row's own branch",
        "process": "Costs, for each unit of the basis",
    }
    note = f"Repeats of 0 is no inspection. In each row the {first} comes first."
    if grid.has_tables:
        sheet.caption(grid.stages, "Plan", note)
    else:
        captions["repeats"] = f"Inputs. {note}"
        sheet.cells.freeze_panes(rows[0], 1)
    for name, text in captions.items():
        sheet.text(rows[0] - 2, columns[name], text, BOLD)
    hints = grid.has_tables and len(rows) > _ROWS_IN_VIEW
    for name in grid.inputs:
        sheet.admit(name, rows, columns[name], cells.title(name) * hints)
    cells.mark_rows(sheet, rows, len(_LABELS), f"{grid.stages.first('repeats')}>0")
    sheet.cells.set_column(1, len(columns) - 1, cells.WIDTH)
    printed = max(columns["good_in"], result_columns(grid.plant))
    sheet.cells.print_area(0, 0, grid.plant.testers.next_caption - 2, printed - 1)
