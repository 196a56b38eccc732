"""Gathers all that there is to say about a workbook, so that one save can mend every fault."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from string import Formatter
from typing import Any, NamedTuple, Protocol

from batchsolver.analysis.study import Message, Severity
from batchsolver.text import exact_percent, listed, quoted

MAX_MESSAGES = 1_000
NOT_A_RANK = (
    "A PFMEA's rank from 1 to 10 is not a share: a 7 means neither 7% nor 70%, and the higher the "
    "detection rank, the less is found."
)


class Located(Protocol):
    """Anything that a message can point at, such as a cell or a `Location`."""

    @property
    def sheet(self) -> str | None: ...
    @property
    def address(self) -> str | None: ...


class Location(NamedTuple):
    """A cell that may be blank, a whole sheet, or with neither the whole workbook."""

    sheet: str | None = None
    address: str | None = None


class Messages:
    """The messages about one workbook. One that is added twice is kept once.

    Each has a `code` that says which message it is, and `fields` with the names and figures that
    its text gives. Code and tests go by those, and never by the text.
    """

    def __init__(self) -> None:
        self.has_errors = False
        self._said: dict[Message, list[str]] = {}  # each with the other cells that it holds for
        self._topics: dict[tuple[str | None, str], Message] = {}

    def __len__(self) -> int:
        return len(self._said)

    def error(
        self, place: Located, text: str, topic: str | None = None, *, code: str, **fields: Any
    ) -> None:
        self.add("error", place, text, topic, code=code, **fields)

    def warn(
        self, place: Located, text: str, topic: str | None = None, *, code: str, **fields: Any
    ) -> None:
        self.add("warning", place, text, topic, code=code, **fields)

    def note(
        self, place: Located, text: str, topic: str | None = None, *, code: str, **fields: Any
    ) -> None:
        self.add("note", place, text, topic, code=code, **fields)

    def add(
        self,
        severity: Severity,
        place: Located,
        text: str,
        topic: str | None = None,
        *,
        code: str,
        **fields: Any,
    ) -> None:
        """Keep a message. A topic is said once on a sheet, and its later cells are only listed."""
        self.has_errors |= severity == "error"
        message = Message(severity, text, place.sheet, place.address, code=code, fields=fields)
        first = self._topics.setdefault((place.sheet, topic), message) if topic else message
        others = self._said.setdefault(first, [])
        if place.address and place.address != first.cell:
            others.append(place.address)

    def sorted(self, sheets: Sequence[str]) -> tuple[Message, ...]:
        """Return the messages with errors first, and each severity in the workbook's order."""
        order = {name: i for i, name in enumerate(sheets)}

        def position(message: Message) -> tuple[int, int, int, int, str]:
            cell = message.cell or "0"
            column = cell.rstrip("0123456789")
            severity = ("error", "warning", "note").index(message.severity)
            sheet = order.get(message.sheet or "", -1)
            return severity, sheet, int(cell[len(column) :]), len(column), column

        found = sorted(self._said, key=position)
        shown = [_with_others(message, self._said[message]) for message in found[:MAX_MESSAGES]]
        if left := len(found) - len(shown):
            text = f"{left:,} more messages are left out. Mend these, and they will be listed."
            shown.append(Message("note", text, code="more-messages", fields={"left": left}))
        return tuple(shown)


def worded(template: str, fields: Mapping[str, Any]) -> str:
    """Fill in a message's template as `str.format` does, but with three more kinds of braces.

    `{stage}` quotes a name, `{methods:or}` and `{methods:and}` list several, and `{rate:share}`
    gives a percentage, to six digits or as in `{rate:.3share}`. `{words:s}` is left unquoted.
    """
    return _MessageFormatter().vformat(template, (), fields)


class _MessageFormatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, str) and not format_spec:
            return quoted(value)
        if format_spec in ("and", "or"):
            return listed(map(quoted, value), format_spec)
        if format_spec.endswith("share"):
            digits = format_spec.removesuffix("share").lstrip(".")
            return exact_percent(value, int(digits)) if digits else exact_percent(value)
        return format(value, format_spec)


def _with_others(message: Message, others: list[str]) -> Message:
    """Return the message with a last sentence that lists the other cells that it holds for."""
    if not others:
        return message
    also = tuple(dict.fromkeys(others))
    text = f"{message.text} The same goes for {listed(also)}."
    return replace(message, text=text, fields={**message.fields, "also": also})
