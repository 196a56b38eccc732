"""Checks that every branch joins one stage, and so reaches the main line."""

from batchsolver.model.fields import MAX_PARTS
from batchsolver.text import listed, quoted
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import identity
from batchsolver.workbook.records import Record, blamed
from batchsolver.workbook.validate.stages import Routing, is_stage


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
                code="join-without-branch",
            )
        elif (row.get("parts_per_unit") or 1) > 1 and "branch" not in row:
            messages.error(
                row.place("parts_per_unit"),
                "Parts per unit belongs to a branch, but this stage is on the main line. Give the "
                "part a row of its own with Branch and Joins at, and type the number there.",
                code="parts-without-branch",
            )
    joins = {name: _joining_row(rows, stages, messages) for name, rows in members.items()}
    if sum(map(len, members.values())) == len(stages) > 0:
        messages.error(
            next(iter(stages.values())).row.place("branch"),
            "Every stage is on a branch. Leave Branch blank for the stages of the main line.",
            code="no-main-line",
        )
    joined = {name: row for name, row in joins.items() if row}
    _check_rings(joined, stages, messages)
    counts = {name: r for name, rows in members.items() if (r := _count_row(rows, messages))}
    _check_parts(counts, joined, stages, messages)


def _count_row(rows: list[Record], messages: Messages) -> Record | None:
    """The row of a branch that gives its Parts per unit."""
    if not (counted := [row for row in rows if row.get("parts_per_unit")]):
        return None
    first, *others = counted
    for row in others:
        if row.get("parts_per_unit") != (count := first.get("parts_per_unit")):
            messages.error(
                blamed(row.given["parts_per_unit"], first.given["parts_per_unit"]),
                f"The branch {quoted(row.get('branch'))} has Parts per unit of both {count:,} and "
                f"{row.get('parts_per_unit'):,}. Type the number on one of its rows only.",
                code="two-part-counts",
            )
    return first


def _check_parts(
    counts: dict[str, Record], joins: dict[str, Record], stages: Routing, messages: Messages
) -> None:
    """The numbers multiply on the way from a branch to the main line."""
    totals: dict[str, int] = {}
    for start in counts:
        path, name = {}, start
        while name in joins and name not in totals and name not in path:
            path[name] = counts[name].get("parts_per_unit") if name in counts else 1
            name = _host(joins[name], stages)
        total = totals.get(name, 1)
        for branch, count in reversed(path.items()):
            if total <= MAX_PARTS < total * count:
                messages.error(
                    counts[branch].place("parts_per_unit"),
                    f"A finished unit would hold {total * count:,} of these parts, and "
                    f"{MAX_PARTS:,} is the limit. Count a group of them as one part.",
                    code="too-many-parts",
                )
            totals[branch] = total = min(total * count, MAX_PARTS + 1)


def _host(joining: Record, stages: Routing) -> str:
    """The identity of the branch that this row's branch joins; empty for the main line."""
    return identity(stages[identity(joining.get("joins_at"))].row.get("branch") or "")


def _joining_row(rows: list[Record], stages: Routing, messages: Messages) -> Record | None:
    branch = quoted(rows[0].get("branch"))
    if not any("joins_at" in row for row in rows):
        messages.error(
            rows[-1].place("joins_at"),
            f"The branch {branch} joins nothing. Under Joins at, type the stage that takes its "
            "parts; if this is the main line, leave Branch blank.",
            code="branch-joins-nothing",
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
                code="branch-joins-twice",
            )
    return joining[0] if joining else None


def _check_rings(joins: dict[str, Record], stages: Routing, messages: Messages) -> None:
    seen: set[str] = set()
    for name in joins:
        path = []
        while name in joins and name not in seen:
            seen.add(name)
            path.append(name)
            name = _host(joins[name], stages)
        if name in path:
            ring = [joins[branch] for branch in path[path.index(name) :]]
            first, *others = (quoted(row.get("branch")) for row in ring)
            way = f" by way of {listed(others)}" if others else ""
            for row in ring:
                messages.error(
                    row.place("joins_at"),
                    f"The branch {first} joins itself{way}, and never reaches the main line. "
                    "Type a stage that is further down the flow.",
                    code="branch-ring",
                )
