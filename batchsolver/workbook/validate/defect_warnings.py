"""Warnings about what is legal on the Defects sheet, and likely wrong."""

from collections.abc import Iterable

from batchsolver.model.line import Line
from batchsolver.model.sources import reaching, unseen
from batchsolver.text import quoted
from batchsolver.workbook.cells import Cell
from batchsolver.workbook.fields import Inspection
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import identity
from batchsolver.workbook.records import Record
from batchsolver.workbook.schema import MARK
from batchsolver.workbook.validate.defects import DefectRows
from batchsolver.workbook.validate.stages import Routing

_RANKS_AS_PERCENT = {rank / 100 for rank in range(1, 11)}


def warn_of_defects(rows: Iterable[Record], messages: Messages) -> None:
    for row in rows:
        name, copies = quoted(row.get("name")), row.get("opportunities") or 1
        if (spoiled := 1 - (1 - (row.get("defect_rate") or 0)) ** copies) > 0.5:
            check = (
                f"the rate is for one of its {copies:,} opportunities, not for a whole unit"
                if copies > 1
                else "a yield and a defect rate are not mixed up"
            )
            text = f"This gives {name} to {spoiled:.1%} of the units. Check that {check}."
            messages.warn(
                row.place("defect_rate"), text, f"yield {copies > 1}", code="high-defect-rate"
            )
        if 0 < (ppm := row.get("max_outgoing_ppm") or 0) < 1:
            text = f"This limit allows {name} {ppm:.12g} times in a million units shipped."
            messages.warn(
                row.place("max_outgoing_ppm"),
                f"{text} Check that it is not a share.",
                code="odd-ppm-limit",
            )


def warn_of_coverage(
    inspection: Inspection, method: Record, defects: DefectRows, messages: Messages
) -> None:
    """The error rates of one inspection, as its coverages give them."""
    cells = defects.coverage.get(inspection, {}).values()
    shares = set(defects.shares(inspection, method).values())
    if not shares or any(given.is_faulty or given.is_estimate for given in cells):
        return
    name, first = quoted(inspection.heading), next(given.cell for given in cells if given.value)
    false_rejects = method.get("false_reject_rate") or 0
    flattered = "Few do, and that makes inspecting look better than it is."
    if "escape_rate" not in method and any(given.value == MARK for given in cells):
        text = f"{name} has no Escape rate, so it catches every defect marked {MARK} in Defects."
        messages.warn(
            method.place("escape_rate"), f"{text} {flattered}", "perfect mark", code="perfect-mark"
        )
    elif shares == {1} and "false_reject_rate" not in method:
        text = f"{name} has no error rates: it judges every defect that it sees perfectly."
        messages.warn(first, f"{text} {flattered}", "perfect", code="perfect-inspection")
    if max(shares) < false_rejects:
        messages.warn(
            first,
            f"{name} rejects good units more often than it finds any defect. Check that each "
            "coverage is the share found, and False reject rate the share of wrong verdicts.",
            "backward",
            code="backward-inspection",
        )
    elif shares <= _RANKS_AS_PERCENT:  # Excel makes 7% of a 7 typed into a percentage's cell
        messages.warn(
            first,
            f"{name} finds at most {max(shares):.0%} of any defect. Coverage is the share found: "
            "check that these are neither PFMEA ranks nor escape rates.",
            "ranks",
            code="like-a-rank",
        )


def warn_of_unused(scenarios: list[tuple[Routing, DefectRows]], messages: Messages) -> None:
    """Figures that no scenario uses. The first is the base; the others hold what they change."""
    is_used: dict[Cell, bool] = {}  # of each Escape rate
    inspections = set()
    for stages, defects in scenarios:
        for stage in stages.values():
            if stage.methods and stage.row.get("escape_rate") is not None:
                is_used.setdefault(stage.row.given["escape_rate"].cell, False)
            for name, method in stage.methods.items():
                inspections.add(inspection := Inspection(stage.name, name))
                if method.get("escape_rate") is not None:
                    cell, column = (
                        method.given["escape_rate"].cell,
                        defects.coverage.get(inspection),
                    )
                    is_marked = any(given.value == MARK for given in (column or {}).values())
                    is_used[cell] = is_used.get(cell, False) or is_marked
    for cell in (cell for cell, used in is_used.items() if not used):
        messages.warn(
            cell,
            f"This Escape rate is not used, as the inspection's column in Defects has no {MARK}. "
            f"Clear it, or type {MARK} there for each defect that it holds for.",
            "unused escape rate",
            code="unused-escape-rate",
        )
    for _, defects in scenarios:
        for inspection in [known for known in defects.coverage if known not in inspections]:
            if cells := [g.cell for g in defects.coverage[inspection].values() if g.value]:
                messages.warn(
                    cells[0],
                    f"This coverage is not used, as {quoted(inspection.heading)} has no Inspection "
                    "cost of its own. Type one in Stages, or 0 if a look is free.",
                    code="coverage-without-method",
                )


def warn_of_sight(
    line: Line, stages: Routing, defects: DefectRows, rule: str, messages: Messages
) -> None:
    """Inspections that see no defect, and defects that no inspection sees or reworks."""
    warn_of_early_coverage(line, defects, messages)
    reworked = set()
    for stage, kinds in zip(line.stages, reaching(line), strict=True):
        there = {line.defects[k].name for k in kinds.tolist()} if stage.methods else set()
        for method in stage.methods:
            seen = there & method.coverage.keys()
            if not method.takes_every_unit:
                own = {row.get("name") for row in defects.made_at(identity(stage.name))}
                column = defects.coverage.get(Inspection(stage.name, method.name), {})
                for other in sorted(seen - own):
                    messages.warn(
                        column[identity(other)].cell,
                        f"This coverage is not used. The sample at {quoted(stage.name)} sees only "
                        "the defects that this stage adds, since only those come in its lots.",
                        "not in the lot",
                        code="coverage-outside-lot",
                    )
                seen &= own
            if "rework" in method.handlings:
                reworked |= seen
            if stage.inspect != "never" and not seen:
                name = quoted(Inspection(stage.name, method.name).heading)
                why = "Type its coverages in Defects, or remove it." if there else rule
                place = stages[identity(stage.name)].methods[method.name].place("inspection_cost")
                text = f"An inspection at {name} can see no defect. {why}"
                messages.warn(place, text, f"sees nothing {bool(there)}", code="sees-nothing")
    shipped = {defect.name for defect in unseen(line)}
    for defect, row in zip(line.defects, defects.rows.values(), strict=True):
        if defect.name in shipped:
            messages.warn(
                row.place("name"),
                f"No inspection that may be used can see {quoted(defect.name)}, so it ships under "
                "every plan. If one can, type its coverage in this row.",
                "unseen",
                code="unseen-defect",
            )
        elif (defect.rework_cost or defect.rework_success) and defect.name not in reworked:
            messages.warn(
                row.place("rework_cost" if defect.rework_cost else "rework_success"),
                f"This is not used, as every inspection that sees {quoted(defect.name)} scraps its "
                "rejects. To allow rework, set On reject to rework or best there.",
                "no rework",
                code="unused-rework",
            )


def warn_of_early_coverage(line: Line, defects: DefectRows, messages: Messages) -> None:
    """Coverage at a place that the defect does not pass."""
    kinds, point = reaching(line), line.inspection_point
    for inspection, column in defects.coverage.items():
        there = {
            identity(line.defects[k].name) for k in kinds[line.index[inspection.stage]].tolist()
        }
        for name, given in column.items():
            if given.value and name not in there:
                messages.warn(
                    given.cell,
                    f"This coverage is not used, as a unit cannot yet have this defect at "
                    f"{quoted(inspection.stage)}. Check the defect's Stage, the order of the "
                    f"stages, and that each row inspects {point} its operation, as Inspection "
                    "point says.",
                    "too early",
                    code="coverage-too-early",
                )
