"""The inputs as they were understood."""

from batchsolver.analysis.study import Study
from batchsolver.report.table import Cell, Default, Figure, Table
from batchsolver.workbook.understood import InputValue, understood

_NUMBER_FORMATS = {"share": "0.0#########%", "money": "#,##0.00########", "number": "General"}


def inputs(study: Study) -> list[Table]:
    return [
        Table(read.title, read.columns, [[_cell(value) for value in row] for row in read.rows])
        for read in understood(study)
    ]


def _cell(read: InputValue) -> Cell:
    shown: str | Figure = read.text
    if isinstance(read.value, float | int) and read.kind in _NUMBER_FORMATS:
        shown = Figure(read.value, read.text, _NUMBER_FORMATS[read.kind])
    return Default(shown) if read.is_default and read.text else shown
