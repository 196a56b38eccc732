"""The figures that the plant's log gave, and the log beside the model."""

from batchsolver.analysis.estimation.estimates import FEW, Estimate, Estimates
from batchsolver.report import formatting, table
from batchsolver.report.table import Cell, Table


def estimate_tables(estimates: Estimates | None) -> list[Table]:
    """Empty without a log."""
    if estimates is None:
        return []
    tables = _rates(estimates), _coverage(estimates), _beside_the_model(estimates)
    return [one.without_blank_columns() for one in tables if one.rows]


def _rates(estimates: Estimates) -> Table:
    rows: list[list[Cell]] = [
        [name, *_cells(rate), "The log sets no limit on it" * (rate.high == 1)]
        for name, rate in estimates.rates.items()
    ]
    header = ["Defect", "Rate", "From", "To", "Logged", "In opportunities", "Remark"]
    note = (
        "A rate is for each opportunity. Nine times in ten the true figure lies in its range, "
        "if the period was typical. A figure typed in Defects is not listed."
    )
    return Table("Defect rates from the log", header, rows, note)


def _coverage(estimates: Estimates) -> Table:
    rows: list[list[Cell]] = [
        [
            place.defect,
            formatting.heading(place.stage, place.method),
            *_cells(share),
            _remark(share),
        ]
        for place, share in estimates.coverage.items()
    ]
    header = ["Defect", "Inspection", "Coverage", "From", "To", "Found", "Reached it", "Remark"]
    note = "Those that reached it allow for scrap, and for escapes that were not reported."
    return Table("Coverage from the log", header, rows, note)


def _remark(coverage: Estimate) -> str:
    remarks = ["Never found: counted as blind"] * (not coverage.value)
    remarks += ["too few to tell" if remarks else "Too few to tell"] * (coverage.out_of < FEW)
    return "; ".join(remarks)


def _cells(estimate: Estimate) -> list[Cell]:
    shares = estimate.value, estimate.low, estimate.high
    return [*map(table.percent, shares), table.exact(estimate.count), table.ppm(estimate.out_of)]


def _beside_the_model(estimates: Estimates) -> Table:
    rows: list[list[Cell]] = []
    for place, both in estimates.comparison.items():
        found_at = formatting.heading(place.stage, place.method)
        counts = table.exact(both.logged), table.ppm(both.modelled)
        rows.append([place.defect, found_at, *counts, "✗ Far apart" * bool(both.mismatch)])
    note = f"The model is today's plan on {formatting.exact(estimates.units)} units"
    if estimates.escapes_reported is not None:
        note += f", with {formatting.percent(estimates.escapes_reported)} of the escapes reported"
    note += ". Figures that came from the log agree with it by design; typed ones need not."
    header = ["Defect", "Found at", "In the log", "In the model", "Remark"]
    return Table("The log beside the model", header, rows, note)
