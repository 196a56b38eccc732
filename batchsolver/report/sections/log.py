"""What the plant's log shows, and the figures that were taken from it."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from batchsolver.analysis.estimation.estimates import FEW, Estimate, Estimates, LotFit
from batchsolver.report import formatting, table
from batchsolver.report.blocks import Block, Section, SideBySide, Subheading, Text
from batchsolver.report.chart import Axis, Chart, Series
from batchsolver.report.solved_study import SolvedStudy
from batchsolver.report.table import Table, TableRow
from batchsolver.text import count, sentence, shortened

if TYPE_CHECKING:
    from batchsolver.analysis.estimation.history import History

_Ranges = Mapping[str, tuple[float, float]]  # by defect

_MAX_CHARTS = 4  # of each sort
_MAX_FINDS = 40  # in a lot's chart; the lots with more share its last point
_LEAST_LOTS = 0.1  # fewer expected lots than this are drawn as none
_SHEET = "Log estimates"


def what_the_log_shows(solved: SolvedStudy) -> Iterator[Section]:
    """Yield the rates over time, the rows beside the units, and the lots beside their fit."""
    if not ((study := solved.result.study) and (estimates := study.estimates)):
        return
    over_time = _rates_over_time(solved, estimates)
    lots = [_lots_chart(stage, fit) for stage, fit in [*estimates.lots.items()][:_MAX_CHARTS]]
    tables = [t.without_blank_columns() for t in (_clusters(estimates), _lots(estimates)) if t.rows]
    blocks: list[Block] = [Text(m.text) for m in solved.result.messages if m.code == "log-read"]
    blocks += [*_drawn(over_time, _about_rates(solved, estimates)), *tables]
    blocks += _drawn(lots, "Where the dots leave the dashed line, lots differ beyond chance.")
    yield Section("What the log shows", blocks, part="checks")
    figures = _estimate_tables(estimates, solved.rate_ranges)
    yield Section("Figures from the log", figures, part="appendix")
    yield Section("Figures from the log", [*figures, *tables, *over_time, *lots], sheet=_SHEET)


def _drawn(charts: list[Chart], note: str) -> list[Block]:
    columns: list[list[Block]] = [[Subheading(chart.title), chart] for chart in charts]
    return [SideBySide(columns), Text(note, "note")] if charts else []


def _rates_over_time(solved: SolvedStudy, estimates: Estimates) -> list[Chart]:
    """Chart the defects that were found most often."""
    if (history := estimates.history) is None:
        return []
    names = [
        name for name, finds in history.finds.items() if name in estimates.rates and any(finds)
    ]
    names.sort(key=lambda name: -sum(history.finds[name]))
    return [
        _rate_chart(name, history, estimates.rates[name].value, solved.rate_ranges[name])
        for name in names[:_MAX_CHARTS]
    ]


def _rate_chart(name: str, history: "History", rate: float, ends: tuple[float, float]) -> Chart:
    units, finds = np.array(history.units), np.array(history.finds[name])
    edges = np.array([table.date(day).value for day in (*history.starts, history.ends[-1])])
    worked = units > 0
    # The periods count only what the plant found, so they are scaled to the rate as a whole.
    rates = finds[worked] / units[worked] * (rate * units.sum() / finds.sum())
    scale, unit = (100, "%") if max(*rates, *ends) >= 1e-3 else (1e6, "ppm")
    middles = ((edges[:-1] + edges[1:]) / 2)[worked]
    x = Axis.of_dates(history.starts[0], history.ends[-1])

    def level(value: float) -> list[tuple[float, float]]:
        return [(x.low, scale * value), (x.high, scale * value)]

    series = [
        Series("line", level(rate), "Rate used"),
        Series("dashed", level(ends[0]), "Forecast range"),
        Series("dashed", level(ends[1])),
        Series("dot", list(zip(middles.tolist(), (scale * rates).tolist(), strict=True)), "Log"),
    ]
    y = Axis.linear(f"Defect rate, {unit}", [0, scale * max(*rates, *ends)])
    return Chart(f"{shortened(name, 60)} over time", x, y, series)


def _about_rates(solved: SolvedStudy, estimates: Estimates) -> str:
    sentences = [
        "The forecast range holds nine trials in ten, for a next stretch as long as the whole log. "
        "A single dot is a shorter time, and scatters more."
    ]
    if estimates.history and estimates.history.is_even:
        sentences.append("The log gives no units by date, so an even output is assumed.")
    if solved.decision and solved.decision.halves_agree:
        sentences.append("Each half of the log, taken alone, gives the same plan.")
    return " ".join(sentences)


def _clusters(estimates: Estimates) -> Table:
    order: dict[str | None, int] = {station.stage: n for n, station in enumerate(estimates.plan)}
    clusters = sorted(estimates.clusters.items(), key=lambda c: order.get(c[0][0], len(order)))
    rows: list[TableRow] = [
        [
            formatting.heading(*place),
            table.given(cluster.rows),
            table.number(cluster.units),
            table.ppm(cluster.scale * cluster.rows),
        ]
        for place, cluster in clusters
    ]
    header = ["Inspection", "Real defects in the log", "Units that had them", "Defects counted"]
    note = "The defects lie on about as many units as chance would have it, so all are counted."
    if any(cluster.scale < 1 for cluster in estimates.clusters.values()):
        note = (
            "Defects come together on the same units. So fewer are counted, until the model "
            "rejects as many units as the plant did. Each defect's own penalty, rework cost and "
            "ppm go by the defects counted."
        )
    return Table("Defects and units", header, rows, note)


def _lots(estimates: Estimates) -> Table:
    rows: list[TableRow] = []
    for stage, fit in estimates.lots.items():
        if fit.lot_size:
            rows.append([stage, "Lot size", table.number(fit.lot_size), None, None])
        if fit.bad_lots:
            rows.append([stage, "Bad lots", *_shares(fit.bad_lots)])
        for name, rate in fit.bad_rates.items():
            rows.append([stage, f"Rate of {name} in a bad lot", *_shares(rate)])
    note = "Two sorts of lot are fitted. Nine times in ten, the log's true figure is in its range."
    header = ["Stage", "Figure", "From the log", "From", "To"]
    return Table("Lots", header, rows, note, look="dense", page_rows=12)


def _lots_chart(stage: str, fit: LotFit) -> Chart:
    """Chart how many lots had each number of rejects, beside what the fit expects."""
    found = fit.evidence.found.round().astype(int)
    most = min(int(found.max()), _MAX_FINDS)
    logged = np.bincount(found.clip(max=most), minlength=most + 1)
    is_cut = found.max() > most
    expected = (lots[: most + 1] for lots in fit.evidence.expected(most + (not is_cut)))
    fitted, alike = (lots * (lots >= _LEAST_LOTS) for lots in expected)
    series = [
        Series("line", list(enumerate(fitted.tolist())), "Two sorts of lot"),
        Series("dashed", list(enumerate(alike.tolist())), "If all were alike"),
        Series("dot", [(n, lots) for n, lots in enumerate(logged.tolist()) if lots], "Log"),
    ]
    more = f" (the last is {most} or more)" if is_cut else ""
    x = Axis.linear(f"Defective units found in a lot{more}", [0, most], whole=True)
    y = Axis.logarithmic("Lots", [lots for one in series for _, lots in one.points])
    return Chart(f"{count(len(found), 'lot')} from {shortened(stage, 60)}", x, y, series)


def _estimate_tables(estimates: Estimates, ranges: _Ranges) -> list[Block]:
    tables = (
        _rates(estimates, ranges),
        _coverage(estimates),
        _false_rejects(estimates),
        _beside_the_model(estimates),
    )
    return [one.without_blank_columns() for one in tables if one.rows]


def _rates(estimates: Estimates, ranges: _Ranges) -> Table:
    rows: list[TableRow] = [
        [
            name,
            *_estimate(rate),
            *map(table.percent, ranges[name]),
            "The log sets no limit on it" if rate.high == 1 else None,
        ]
        for name, rate in estimates.rates.items()
    ]
    header = ["Defect", "Rate", "From", "To", "Logged", "In opportunities"]
    header += ["Forecast from", "Forecast to", "Remark"]
    note = (
        "A rate is for each opportunity. Nine times in ten, the true rate during the log lay in "
        "the first range. The forecast adds Uncertainty and drift. A typed rate is not listed."
    )
    return Table("Defect rates from the log", header, rows, note, look="dense")


def _false_rejects(estimates: Estimates) -> Table:
    rows: list[TableRow] = [
        [formatting.heading(*place), *_estimate(share)]
        for place, share in estimates.false_rejects.items()
    ]
    header = ["Inspection", "False reject rate", "From", "To", "Units with only false calls"]
    header.append("Units with no real find")
    return Table("False rejects from the log", header, rows, look="dense")


def _shares(estimate: Estimate) -> TableRow:
    return [table.percent(share) for share in (estimate.value, estimate.low, estimate.high)]


def _estimate(estimate: Estimate) -> TableRow:
    return [*_shares(estimate), table.given(estimate.count), table.ppm(estimate.out_of)]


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
