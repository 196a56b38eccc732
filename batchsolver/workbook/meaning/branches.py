"""Checks that every branch joins one stage, and so reaches the main line."""

from batchsolver.workbook.cells import quoted
from batchsolver.workbook.meaning.stages import Routing, is_stage
from batchsolver.workbook.messages import Messages, listed
from batchsolver.workbook.records import Record
from batchsolver.workbook.spelling.names import identity


def check_branches(stages: Routing, messages: Messages) -> None:
    members: dict[str, list[Record]] = {}
    for row in (stage.row for stage in stages.values()):
        if row.get("branch"):
            members.setdefault(identity(row.get("branch")), []).append(row)
        elif "joins_at" in row and "branch" not in row:
            messages.error(
                row.place("joins_at"),
                "Joins at is filled in, but the stage is on the main line. "
                "Name its branch under Branch, or clear this cell.",
            )
    joins = {name: _joining_row(rows, stages, messages) for name, rows in members.items()}
    if sum(map(len, members.values())) == len(stages) > 0:
        messages.error(
            next(iter(stages.values())).row.place("branch"),
            "Every stage is on a branch. Leave Branch blank for the stages of the main line.",
        )
    _check_rings({name: row for name, row in joins.items() if row}, stages, messages)


def _joining_row(rows: list[Record], stages: Routing, messages: Messages) -> Record | None:
    branch = quoted(rows[0].get("branch"))
    if not any("joins_at" in row for row in rows):
        messages.error(
            rows[-1].place("joins_at"),
            f"The branch {branch} joins nothing. Under Joins at, type the stage that takes its "
            "parts; if this is the main line, leave Branch blank.",
        )
    joining = [
        row
        for row in rows
        if row.get("joins_at")
        and is_stage(row.get("joins_at"), stages, row.place("joins_at"), messages)
    ]
    for row in joining[1:]:
        if identity(row.get("joins_at")) != identity(first := joining[0].get("joins_at")):
            messages.error(
                row.place("joins_at"),
                f"The branch {branch} already joins at {quoted(first)}, and can join only one "
                "stage. Clear this cell, or give the row another branch.",
            )
    return joining[0] if joining else None


def _check_rings(joins: dict[str, Record], stages: Routing, messages: Messages) -> None:
    seen: set[str] = set()
    for name in joins:
        path = []
        while name in joins and name not in seen:
            seen.add(name)
            path.append(name)
            name = identity(stages[identity(joins[name].get("joins_at"))].row.get("branch") or "")
        if name in path:
            ring = [joins[branch] for branch in path[path.index(name) :]]
            first, *others = (quoted(row.get("branch")) for row in ring)
            way = f" by way of {listed(others)}" if others else ""
            for row in ring:
                messages.error(
                    row.place("joins_at"),
                    f"The branch {first} joins itself{way}, and never reaches the main line. "
                    "Type a stage that is further down the flow.",
                )
