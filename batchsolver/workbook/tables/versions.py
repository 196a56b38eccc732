"""Tells a workbook's format from its Settings."""

from batchsolver.workbook.cells import Sheet
from batchsolver.workbook.fields import LATEST, Version
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import names_of
from batchsolver.workbook.parse.numerals import is_numeric, numeral
from batchsolver.workbook.schema import SETTINGS, WORKBOOK_FORMAT
from batchsolver.workbook.tables.parameters import find_parameters


def version_of(settings: Sheet | None) -> Version:
    """Only a number states a format: words beside that name may be the engineer's own.

    An unknown number counts as the latest format here, and is refused with the other values.
    """
    name = names_of((WORKBOOK_FORMAT,), LATEST)
    rows = settings.rows.values() if settings else ()
    texts = (cell.text for row in rows for cell in row.values() if "format" in cell.text.casefold())
    if settings is None or not any(map(name.find, texts)):
        return Version()
    found = find_parameters(settings, SETTINGS, LATEST, Messages())
    for cell, heading in found.entries:
        if heading.field is WORKBOOK_FORMAT and is_numeric(cell):
            typed = numeral(cell.text)
            numbers = typed.readings.values() if typed else [cell.content.number]
            known = (number for number in range(1, LATEST.number) if number in numbers)
            return Version(next(known, LATEST.number), is_stated=True)
    return Version()
