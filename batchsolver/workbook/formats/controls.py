"""Finds the tick boxes and lists that lie over a sheet, and the cell that each one covers."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from xml.etree.ElementTree import Element

from batchsolver.workbook.cells import FormControl
from batchsolver.workbook.formats.archive import Archive
from batchsolver.workbook.formats.xml_stream import attributes, local

_TICKED = {"checkbox", "radio"}
_WITH_A_VALUE = {*_TICKED, "drop", "list", "edit", "editbox"}
_WITH_A_VALUE_IN_ODS = {*_TICKED, "listbox", "combobox", "text", "formatted-text", "number"}
_ROW_HEIGHT, _COLUMN_WIDTH = 20, 64  # Excel's defaults, in pixels
_PIXEL = 9525  # in the units of a drawing
_EDGE = 0.75  # a box that begins this far across a column may belong to the next one
_LONGEST = 20_000  # characters of one control's data
_MILLIMETRES = {"mm": 1, "cm": 10, "in": 25.4, "pt": 25.4 / 72, "pc": 25.4 / 6, "px": 25.4 / 96}
_LENGTH = re.compile(rf"(-?\d{{0,9}}\.?\d+)({'|'.join(_MILLIMETRES)})")


def control_at(
    left: float, top: float, bottom: float, is_ticked: bool | None, is_linked: bool
) -> FormControl:
    """Return the control with these edges, which are counted in columns and rows from 0.

    Its box is at its left edge, halfway down.
    """
    columns = range(int(left) + 1, int(left) + 2 + (left % 1 > _EDGE))
    return FormControl(int((top + bottom) / 2) + 1, columns, is_ticked, is_linked)


def drawn_controls(archive: Archive, sheet: str) -> Iterator[FormControl]:
    """Yield the controls in the legacy drawing of an .xlsx or .xlsb, which is often bad XML."""
    has_active_x = bool(archive.all_related(sheet, "control"))
    for part in archive.all_related(sheet, "vmlDrawing"):
        for data in _client_data(archive, part):
            kind = re.match(r"""\s*ObjectType=["'](\w+)""", data)
            name = kind[1].lower() if kind else ""
            if name not in _WITH_A_VALUE and not (name == "pict" and has_active_x):
                continue
            values = dict(re.findall(r"<(?:\w+:)?(Anchor|Checked|FmlaLink)>([^<]*)", data))
            is_ticked = values.get("Checked", "").strip() == "1" if name in _TICKED else None
            with suppress(ValueError):  # without an anchor it lies over no cell
                anchor = [int(number) for number in values.get("Anchor", "").split(",")]
                yield _anchored(anchor, is_ticked, "FmlaLink" in values)


def listed_control(archive: Archive, sheet: str, element: Element) -> Iterator[FormControl]:
    """Yield a control from the sheet's own list, which is all that Strict OOXML has."""
    kind, part = archive.relations(sheet).get(attributes(element).get("id", ""), ("", ""))
    forms = archive.elements(part, {"formControlPr"}) if kind == "ctrlProp" else ()
    form = next((found.attrib for _, found in forms), {"objectType": "edit"})
    name = form.get("objectType", "").lower()
    places = [e for e in element.iter() if local(e.tag) in ("col", "colOff", "row", "rowOff")]
    if name in _WITH_A_VALUE:
        is_ticked = form.get("checked") == "Checked" if name in _TICKED else None
        with suppress(ValueError):
            anchor = [int(e.text or "") // (_PIXEL if i % 2 else 1) for i, e in enumerate(places)]
            yield _anchored(anchor, is_ticked, "fmlaLink" in form)


def _anchored(anchor: list[int], is_ticked: bool | None, is_linked: bool) -> FormControl:
    """Return the control at an anchor, where each edge is a column or row and pixels into it."""
    left, left_in, top, top_in, _, _, bottom, bottom_in = (min(n, 1 << 21) for n in anchor)
    return control_at(
        left + min(left_in / _COLUMN_WIDTH, 0.99),
        top + min(top_in / _ROW_HEIGHT, 0.99),
        bottom + min(bottom_in / _ROW_HEIGHT, 0.99),
        is_ticked,
        is_linked,
    )


def _client_data(archive: Archive, part: str) -> Iterator[str]:
    rest = ""
    with archive.open(part) as stream:
        while chunk := stream.read(1 << 20):
            *whole, rest = (rest[:_LONGEST] + chunk.decode("latin-1")).split("ClientData")
            archive.budget.spend(5 * len(whole) + len(chunk) // 200)
            yield from (data[:_LONGEST] for data in whole if "ObjectType" in data[:40])
            rest = rest if len(rest) < _LONGEST else rest[-len("ClientData") :]


class SizeRuns:
    """The widths of a sheet's columns or the heights of its rows, as runs of one size in mm."""

    def __init__(self) -> None:
        self._firsts, self._starts = [0], [0.0]  # each run's first index, and its start in mm
        self._sizes: list[float] = []

    def extend(self, count: int, size: float) -> None:
        self._firsts.append(self._firsts[-1] + count)
        self._starts.append(self._starts[-1] + count * size)
        self._sizes.append(size)

    def beyond(self, index: int, distance: float) -> float:
        """Return the place, in columns or rows from 0, this far past the start of `index`."""
        if (run := bisect_right(self._firsts, index) - 1) >= len(self._sizes):
            return index
        distance += self._starts[run] + (index - self._firsts[run]) * self._sizes[run]
        run = max(bisect_right(self._starts, distance) - 1, 0)
        size = self._sizes[run] if run < len(self._sizes) else 0
        return self._firsts[run] + (max(distance - self._starts[run], 0) / size if size else 0)


class OdsControls:
    """An .ods keeps its controls' states in a form, and draws each at a distance from a cell."""

    def __init__(self) -> None:
        self.columns, self.rows = SizeRuns(), SizeRuns()
        self.states: dict[str, tuple[bool | None, bool]] = {}  # by id: is ticked, is linked
        self._drawn: list[tuple[dict[str, str], int, int]] = []

    def add_forms(self, forms: Element) -> None:
        for element in forms.iter():
            if (kind := local(element.tag)) in _WITH_A_VALUE_IN_ODS:
                entry = attributes(element)
                state = entry.get("current-state") or entry.get("current-selected")
                is_ticked = state in ("checked", "true") if kind in _TICKED else None
                self.states[entry.get("id", "")] = is_ticked, "linked-cell" in entry

    def add_shapes(self, parent: Element, row: int = 1, column: int = 1) -> None:
        shapes = (attributes(e) for e in parent.iter() if local(e.tag) == "control")
        self._drawn += ((s, row - 1, column - 1) for s in shapes if s.get("control") in self.states)

    def placed(self) -> list[FormControl]:
        """Return the controls with their cells. The sizes of all rows must be known by now."""
        found = []
        for shape, row, column in self._drawn:
            x, y, height = (millimetres(shape.get(name, "")) for name in ("x", "y", "height"))
            # A box at a column's very edge belongs to it, whichever way its place was rounded.
            left = self.columns.beyond(column, x + 0.1)
            middle = self.rows.beyond(row, y + height / 2)
            found.append(control_at(left, middle, middle, *self.states[shape["control"]]))
        return found


def millimetres(length: str) -> float:
    found = _LENGTH.fullmatch(length)
    return float(found[1]) * _MILLIMETRES[found[2]] if found else 0.0
