"""The inputs as they were understood."""

from collections.abc import Iterator

from batchsolver.report import formatting
from batchsolver.report.blocks import Block, MessageList, Section, SideBySide
from batchsolver.report.solved_study import SolvedStudy
from batchsolver.report.table import Default, Figure, Table, TableCell
from batchsolver.workbook.echo import InputValue, understood

_LONGEST_NUMBER = 10  # typed numbers are shorter; a formula's can be twice as long
_ROWS_IF_LONG = 30  # of a table that is too long to show whole


def as_understood(solved: SolvedStudy) -> Iterator[Section]:
    if (study := solved.result.study) is None:
        return
    tables = [
        Table(
            read.title,
            read.columns,
            [[_cell(value) for value in row] for row in read.rows],
            look="dense",
            page_rows=Table.page_rows if len(read.rows) <= Table.page_rows else _ROWS_IF_LONG,
        )
        for read in understood(study)
    ]
    notes = [message for message in solved.result.messages if message.severity == "note"]
    blocks: list[Block] = [
        MessageList("Notes on reading the workbook", notes),
        SideBySide([[one] for one in tables], "inputs"),
    ]
    lead = "A value in grey italics was not given, so its default was used."
    yield Section("The inputs as understood", blocks, lead=lead, part="details")
    yield Section("The stages as understood", tables[:1], lead=lead, sheet="Inputs")
    yield Section("The other inputs as understood", tables[1:], lead=lead, sheet="Other inputs")


def _cell(read: InputValue) -> TableCell:
    shown: str | Figure = read.text
    if isinstance(read.value, float | int) and read.kind != "text":
        pattern = "0.0#######%" if read.kind == "share" else "General"
        shown = Figure(read.value, _short(read.text, read.value, read.kind == "share"), pattern)
    return Default(shown) if read.is_default and read.text else shown


def _short(text: str, value: float, is_share: bool) -> str:
    if len(text) <= _LONGEST_NUMBER or value % 1 == 0:
        return text
    if is_share:
        places = formatting.decimals(100 * min(value, 1 - value), 0, 4)
        return f"≈{formatting.number(100 * value, places)}%"
    return formatting.given(value)
