"""The testers that a plan needs, and their load."""

from batchsolver.model.equipment import equipment
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.report import formatting, table, wording
from batchsolver.report.table import Cell, Table


def testers(scenario: Scenario, outcome: Outcome) -> Table:
    """No rows unless some station has an inspection time or something to buy."""
    line, economics = scenario.line, scenario.economics
    rows: list[list[Cell]] = []
    any_sample = False
    for station in outcome.plan:
        need = equipment(scenario, station)
        seconds = line.stages[line.index[station.stage]].method(station.method).inspection_time
        if need.load is None and not need.investment:
            continue
        any_sample |= bool(station.sample_size and seconds)
        rows.append(
            [
                formatting.heading(station.stage, station.method),
                table.exact(seconds) if seconds else None,
                table.number(need.testers),
                None if need.load is None else table.percent(need.load),
                table.number(need.owned),
                table.number(need.to_buy) if need.investment else None,
                table.yearly(need.investment or None),
                "No Investment is given" if need.to_buy and not need.investment else None,
            ]
        )
    header = ["Station", "Seconds a look", "Testers", "Load", "Owned", "To buy"]
    header += [wording.Measure(economics).in_currency("Investment"), "Remark"]
    notes = []
    if rows and economics.takt_time:
        notes.append(f"Sized for a unit every {formatting.exact(economics.takt_time)} s.")
        if any_sample:
            notes.append(
                "A sample check's load is its average: sorting a failed lot takes time or more "
                "hands."
            )
    return Table("Testers and their load", header, rows, " ".join(notes)).without_blank_columns()
