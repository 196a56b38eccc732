"""Finds where things stand in a workbook as the reader does, and writes text into it."""

import re
from typing import Any

from openpyxl.cell.cell import Cell as BookCell

from batchsolver.workbook.cells import Cell
from batchsolver.workbook.fields import SheetSchema
from batchsolver.workbook.formats.formulas import position
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import Names, names_of
from batchsolver.workbook.records import RawRow
from batchsolver.workbook.schema import DEFECT, DEFECTS, LOG_COLUMNS, METHODS, STAGES
from batchsolver.workbook.tables.columns import DefectNames
from batchsolver.workbook.tables.parameters import find_parameters
from batchsolver.workbook.tables.sheets import known_sheets
from batchsolver.workbook.tables.table import FoundTable, find_table

# What XML cannot hold, and an underscore that would be taken for the start of such an escape.
_TO_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


class Places:
    """This knows where a workbook has what a marked copy adds to."""

    def __init__(self, data: bytes) -> None:
        self.sheets, self.version = known_sheets(data, Messages())
        stages, methods = (
            table.rows if (table := self._table(s, names_of(s.fields, self.version))) else []
            for s in (STAGES, METHODS)
        )
        self._columns = DefectNames(stages, methods, self.version)

    def inspections(self) -> list[str]:
        """Return the name of each inspection, as it would head its column in Defects."""
        return [inspection.heading for inspection in self._columns.inspections.values()]

    def defect_cells(self) -> list[Cell]:
        """Return the heading Defect of Defects and then each defect's name, or nothing."""
        if (table := self._table(DEFECTS, self._columns)) is None:
            return []
        entries = [*table.headers, *(entry for row in table.rows for entry in row.entries)]
        cells = (cell for cell, heading in entries if heading.field is DEFECT)
        # Only its address tells where a cell is, if the defects run across.
        return [Cell(cell.sheet, *position(cell.address), cell.content) for cell in cells]

    def log_columns(self) -> RawRow:
        """Return what is typed in Log columns, and where. The workbook must have that sheet."""
        return find_parameters(self.sheets[LOG_COLUMNS], LOG_COLUMNS, self.version, Messages())

    def _table(self, schema: SheetSchema, names: Names) -> FoundTable | None:
        sheet = self.sheets.get(schema)
        return find_table(sheet, schema, names, Messages()) if sheet else None


def is_free(cell: Any) -> bool:
    """Tell whether a cell is empty, and not covered by a merge."""
    return isinstance(cell, BookCell) and cell.value is None


def write_text(cell: Any, text: str) -> None:
    """Write text that stays text, though it may look like a formula, an error or a number."""
    cell.value = _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    cell.data_type, cell.number_format = "s", "@"
