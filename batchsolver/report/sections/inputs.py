"""The inputs: as they were understood, and as the plant's log gave them."""

from collections.abc import Iterator

from batchsolver.analysis.estimation.estimates import FEW, Estimate, Estimates
from batchsolver.report import formatting, table
from batchsolver.report.blocks import Block, MessageList, Section, SideBySide
from batchsolver.report.solved_study import SolvedStudy
from batchsolver.report.table import Default, Figure, Table, TableCell, TableRow
from batchsolver.text import sentence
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


def log_estimates(solved: SolvedStudy) -> Iterator[Section]:
    if solved.result.study and (estimates := solved.result.study.estimates):
        tables = _rates(estimates), _coverage(estimates), _beside_the_model(estimates)
        blocks = [one.without_blank_columns() for one in tables if one.rows]
        yield Section("Figures from the log", blocks, part="appendix", sheet="Log estimates")


def _rates(estimates: Estimates) -> Table:
    rows: list[TableRow] = [
        [name, *_estimate(rate), "The log sets no limit on it" if rate.high == 1 else None]
        for name, rate in estimates.rates.items()
    ]
    header = ["Defect", "Rate", "From", "To", "Logged", "In opportunities", "Remark"]
    note = (
        "A rate is for each opportunity. Nine times in ten the true figure lies in its range, "
        "if the period was typical. A figure typed in Defects is not listed."
    )
    return Table("Defect rates from the log", header, rows, note, look="dense")


def _coverage(estimates: Estimates) -> Table:
    rows: list[TableRow] = []
    for place, share in estimates.coverage.items():
        remarks = [] if share.value else ["never found: counted as blind"]
        if share.out_of < FEW:
            remarks.append("too few to tell")
        found_at = formatting.heading(place.stage, place.method)
        rows.append([place.defect, found_at, *_estimate(share), sentence("; ".join(remarks))])
    header = ["Defect", "Inspection", "Coverage", "From", "To", "Found", "Reached it", "Remark"]
    note = "Those that reached it allow for scrap, and for escapes that were not reported."
    return Table("Coverage from the log", header, rows, note, look="dense")


def _estimate(estimate: Estimate) -> TableRow:
    shares = estimate.value, estimate.low, estimate.high
    return [*map(table.percent, shares), table.given(estimate.count), table.ppm(estimate.out_of)]


def _beside_the_model(estimates: Estimates) -> Table:
    rows: list[TableRow] = []
    for place, both in estimates.comparison.items():
        found_at = formatting.heading(place.stage, place.method)
        counts = table.given(both.logged), table.ppm(both.modelled)
        rows.append([place.defect, found_at, *counts, "✗ Far apart" if both.mismatch else None])
    note = f"The model is today's plan on {formatting.given(estimates.units)} units"
    if estimates.escapes_reported is not None:
        note += f", with {formatting.percent(estimates.escapes_reported)} of the escapes reported"
    note += ". Figures that came from the log agree with it by design; typed ones need not."
    header = ["Defect", "Found at", "In the log", "In the model", "Remark"]
    return Table("The log beside the model", header, rows, note, look="dense")
