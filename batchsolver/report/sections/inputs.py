"""The inputs as they were understood."""

from batchsolver.analysis.study import Study
from batchsolver.report import formatting
from batchsolver.report.table import Cell, Default, Figure, Table
from batchsolver.workbook.echo import InputValue, understood

_LONGEST_NUMBER = 10  # typed numbers are shorter; a formula's can be twice as long


def inputs(study: Study) -> list[Table]:
    return [
        Table(read.title, read.columns, [[_cell(value) for value in row] for row in read.rows])
        for read in understood(study)
    ]


def _cell(read: InputValue) -> Cell:
    shown: str | Figure = read.text
    if isinstance(read.value, float | int) and read.kind != "text":
        pattern = "0.0#######%" if read.kind == "share" else "General"
        shown = Figure(read.value, _shortened(read.text, read.value), pattern)
    return Default(shown) if read.is_default and read.text else shown


def _shortened(text: str, value: float) -> str:
    if len(text) <= _LONGEST_NUMBER or value % 1 == 0:
        return text
    if text.endswith("%"):
        places = formatting.decimals(100 * min(value, 1 - value), 0, 4)
        return f"≈{formatting.number(100 * value, places)}%"
    return f"≈{formatting.number(value, formatting.decimals(value, 0, 4))}"
