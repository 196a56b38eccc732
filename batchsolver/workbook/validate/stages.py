"""From the rows of Stages and Methods to the stages of the model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

from batchsolver.model.line import Method, OnReject, Stage
from batchsolver.text import listed, quoted
from batchsolver.workbook.fields import Inspection
from batchsolver.workbook.messages import Messages, Placed
from batchsolver.workbook.parse.names import identity
from batchsolver.workbook.records import Record
from batchsolver.workbook.schema import MAX_METHODS, METHOD_FIELDS, SAMPLE_KEYS, TESTER_KEYS

_METHOD_KEYS = {field.key for field in METHOD_FIELDS}.difference(TESTER_KEYS)
_MAX_SUGGESTIONS = 50  # each compares a name with those of all stages


@dataclass(frozen=True)
class StageRows:
    """A stage's row, and its rows in Methods."""

    row: Record
    method_rows: list[Record]

    @property
    def name(self) -> str:
        return str(self.row.get("name"))

    @cached_property
    def methods(self) -> dict[str | None, Record]:
        """By name, each with what it takes from the stage's row."""
        own = Record(self.row.where, {k: g for k, g in self.row.given.items() if k in _METHOD_KEYS})
        lent = own.without(*SAMPLE_KEYS) if self.method_rows else own
        named = {method.get("name"): method.over(lent) for method in self.method_rows}
        return {None: own, **named} if "inspection_cost" in own else named

    @property
    def usable(self) -> dict[Inspection, Record]:
        """The methods that a plan may use, today's included."""
        today = identity(self.row.get("current_method") or "") if self.row.get("current") else None
        return {
            Inspection(self.name, name): method
            for name, method in self.methods.items()
            if self.row.get("inspect") != "never" or identity(name or "") == today
        }

    def over(self, base: "StageRows") -> "StageRows":
        """A scenario's changes, with the base's values in their blanks."""
        changed = {row.get("name"): row for row in self.method_rows}
        rows = [
            changed[row.get("name")].over(row) if row.get("name") in changed else row
            for row in base.method_rows
        ]
        return StageRows(self.row.over(base.row), rows)


Routing = dict[str, StageRows]  # by the identity of each name, in order of flow


def by_name(records: Iterable[Record], what: str, messages: Messages) -> dict[str, Record]:
    """The rows that have a name, each under its identity. A second use is the faulty one."""
    named: dict[str, Record] = {}
    for record in records:
        if "name" not in record:
            text = f"This row has values, but the {what} has no name. Type one, or clear the row."
            messages.error(record.where("name"), text, code="no-name")
        elif name := record.get("name"):
            first = named.setdefault(identity(name), record)
            if first is not record:
                messages.error(
                    record.where("name"),
                    f"The name {quoted(name)} is already used in {first.where('name').address}. "
                    f"Give each {what} a row and a name of its own.",
                    code="name-taken",
                )
    return named


def routing(stages: Iterable[Record], methods: Iterable[Record], messages: Messages) -> Routing:
    found = {name: StageRows(row, []) for name, row in by_name(stages, "stage", messages).items()}
    grouped: dict[str, list[Record]] = {}
    for method in methods:
        if "stage" not in method:
            messages.error(
                method.where("stage"),
                "This method has no stage. Type the stage's name.",
                code="method-without-stage",
            )
        elif (name := method.get("stage")) and is_stage(
            name, found, method.place("stage"), messages
        ):
            grouped.setdefault(identity(name), []).append(method)
    for name, rows in grouped.items():
        found[name].method_rows.extend(by_name(rows, "method of a stage", messages).values())
    return found


def is_stage(name: str, stages: Routing, place: Placed, messages: Messages) -> bool:
    """Refuses a name that no stage has."""
    if identity(name) in stages:
        return True
    hint = such_as(name, (stage.name for stage in stages.values()), messages)
    messages.error(
        place,
        f"No stage is named {quoted(name)}. Type a name from Stages{hint}.",
        code="unknown-stage",
    )
    return False


def such_as(name: str, names: Iterable[str], messages: Messages) -> str:
    """The end of a sentence that offers the closest of these names, if one is close."""
    known = {identity(n): n for n in names} if len(messages) < _MAX_SUGGESTIONS else {}
    close = get_close_matches(identity(name), known, 1)
    return f", such as {quoted(known[close[0]])}" if close else ""


def check_stage(stage: StageRows, messages: Messages) -> None:
    row, methods, name = stage.row, stage.methods, quoted(stage.name)
    for method in methods.values():
        if "inspection_cost" not in method:
            text = f"This method has no Inspection cost, and {name} has none to lend it. Type one."
            messages.error(method.place("inspection_cost"), text, code="no-inspection-cost")
    if len(methods) > MAX_METHODS:
        messages.error(
            list(methods.values())[MAX_METHODS].place("name"),
            f"{name} has {len(methods)} methods, and {MAX_METHODS} is the limit. Remove some.",
            code="too-many-methods",
        )
    no_way = f"but {name} has no way to inspect. Type its Inspection cost, or add a row to Methods."
    if row.get("inspect") == "always" and not methods:
        messages.error(
            row.place("inspect"), f"Inspect is always, {no_way}", code="always-without-method"
        )
    named = listed((quoted(method) for method in methods if method), "or")
    if row.get("current") and not methods:
        messages.error(
            row.place("current"),
            f"Current says that it is inspected today, {no_way}",
            code="current-without-method",
        )
    elif used := row.get("current_method"):
        if _method_named(used, methods) is None:
            cure = f"Type {named}, or leave it blank" if named else "Add it, or leave this blank"
            text = f"Methods has no {quoted(used)} for {name}. {cure} for the row's own."
            messages.error(row.place("current_method"), text, code="unknown-current-method")
        elif "current" not in row:
            text = f"{name} has a Current method, but Current is blank. Type its looks today, or 0."
            messages.error(row.place("current"), text, code="current-method-without-current")
    elif row.get("current") and None not in methods and "current_method" not in row:
        text = f"{name} is inspected today, but has no method of its own. Type {named}"
        messages.error(
            row.place("current_method"), f"{text} under Current method.", code="no-current-method"
        )


def build_stage(
    stage: StageRows,
    stages: Routing,
    branches: dict[str, str],
    coverage: Mapping[str | None, Mapping[str, float]] | None,
) -> Stage:
    """For rows that have passed their checks. Names take the spelling of their first use.

    With a `coverage` for each method, the line lists its defects, and they hold the rates.
    """
    methods = stage.methods
    values = {k: v for k, v in stage.row.values().items() if k not in _METHOD_KEYS}
    if "current_method" in values:
        values["current_method"] = _method_named(values["current_method"], methods)
    if "joins_at" in values:
        values["joins_at"] = stages[identity(values["joins_at"])].name
    if "branch" in values:
        values["branch"] = branches.setdefault(identity(values["branch"]), values["branch"])
    if coverage is None:
        return Stage(**values, methods=[_method(method) for method in methods.values()])
    built = [_method(m, escape_rate=0, coverage=coverage[name]) for name, m in methods.items()]
    values.pop("defect_rate", None)
    values.pop("bad_lot_defect_rate", None)
    return Stage(**values, methods=built)


def on_reject(method: Record) -> OnReject:
    if "on_reject" in method:
        chosen: OnReject = method.get("on_reject")
        return chosen
    if "rework_cost" in method:
        return "best" if "scrap_cost" in method else "rework"
    return "scrap"


def _method(record: Record, **instead: object) -> Method:
    values = record.values()
    values.update(instead)
    values["on_reject"] = on_reject(record)
    values.pop("stage", None)
    if values.get("sample_size") is None:  # a scenario that looks at every unit
        values.pop("accept_number", None)
    return Method(**values)


def _method_named(name: str, methods: Iterable[str | None]) -> str | None:
    return next((known for known in methods if known and identity(known) == identity(name)), None)
