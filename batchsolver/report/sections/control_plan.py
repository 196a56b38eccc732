"""The plan as the floor needs it: what to look for at each step, how often, and what to do."""

from dataclasses import replace

from batchsolver.analysis.instructions import destroys, reaction
from batchsolver.model.line import Line
from batchsolver.model.plan import Station
from batchsolver.model.sources import reaching
from batchsolver.report import formatting, plan_wording, table, wording
from batchsolver.report.first_page.decision import Decision
from batchsolver.report.table import Cell, Table

_TO_FILL_IN = ("Specification", "Gauge", "Owner", "Record")  # only the plant knows these


def control_plan(decision: Decision) -> Table:
    """A row for each station of the chosen plan, in order of flow."""
    line, testers = decision.line, decision.chosen.testers
    present = reaching(line) if line.defects else []
    rows: list[list[Cell]] = []
    for old, station in decision.steps:
        if station is None:
            continue
        i = line.index[station.stage]
        stage, method = line.stages[i], line.stages[i].method(station.method)
        sought = _any_defect(line, station)
        if line.defects:
            defects = (line.defects[k] for k in present[i].tolist())
            own = (d for d in defects if not station.sample_size or d.stage == stage.name)
            sought = "; ".join(d.name for d in own if method.coverage.get(d.name)) or "None"
        looks = f", {station.repeats} looks: reject on any that fails" * (station.repeats > 1)
        rows.append(
            [
                wording.sentence(f"{plan_wording.point(line, [station])} {stage.name}"),
                stage.branch,
                sought,
                (method.name or f"{stage.name} inspection")
                + ", destructive" * destroys(station, line),
                table.number(station.sample_size) if station.sample_size else "100%",
                f"Each lot of {stage.lot_size:,}" if station.sample_size else f"Every unit{looks}",
                wording.sentence(reaction(station, line)) + _if_unmended(line, station),
                table.number(testers[stage.name]) if max(testers.values()) > 1 else None,
                _from_today(old, station, line) if decision.today else None,
            ]
        )
    header = ["Step", "Branch", "Characteristic or defect", "Method", "Sample size", "Frequency"]
    header += ["Reaction", "Testers", "From today"]
    notes = [] if rows else ["No inspection."]
    if any(station.sample_size for station in decision.chosen.plan):
        notes.append("Draw each sample at random, and hold its lot until it has passed.")
        notes.append("To sort a lot is to inspect every unit of it in the same way.")
    if stopped := [plan_wording.place(old, line) for old, new in decision.steps if old and not new]:
        notes.append(f"No longer inspected: {formatting.listing(stopped, 40)}.")
    plan = Table("Control plan", header, rows, " ".join(notes)).without_blank_columns()
    if not rows:
        return plan
    blanks = [None] * len(_TO_FILL_IN)
    return replace(
        plan, header=[*plan.header, *_TO_FILL_IN], rows=[[*r, *blanks] for r in plan.rows]
    )


def _from_today(old: Station | None, new: Station, line: Line) -> str:
    if old is None or old == new:
        return "The same" if old else "New"
    return f"Was {plan_wording.in_full(old, line)}"


def _any_defect(line: Line, station: Station) -> str:
    """What is looked for where the line lists no defects."""
    if station.sample_size:
        return f"Defects made at {station.stage}"
    upto = "before" if line.inspection_point == "before" else "at or before"
    return f"Any defect made {upto} {station.stage}"


def _if_unmended(line: Line, station: Station) -> str:
    method = line.stages[line.index[station.stage]].method(station.method)
    own = (line.defects[line.defect_index[name]].rework_success for name in method.coverage)
    may_fail = method.rework_success < 1 or any(share not in (None, 1) for share in own)
    return "; scrap what cannot be mended" * (station.on_reject == "rework" and may_fail)
