"""Tells a row of sums from the rows that it sums."""

import math
import re

from batchsolver.workbook.cells import Sheet
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.records import Entries
from batchsolver.workbook.spelling.names import key
from batchsolver.workbook.spelling.units import unit, words

_TOTAL = re.compile(
    r"(grand|sub|line)?(totals?|sum)(costs?)?(perunit)?|average|summe|gesamt|[合总]计|[σ∑]"
)
_SUMS = {"total", "totals", "sum", "overall"}


def without_totals(table: dict[int, Entries], sheet: Sheet, messages: Messages) -> list[Entries]:
    """A stage may be called "Total runout", so it takes more than the word to be passed over."""
    rows: list[Entries] = []
    spent, ended = 0.0, False
    for number, row in table.items():
        cells = {heading.field.key: cell for cell, heading in row.entries}
        labels = [cells["name"]] if "name" in cells else list(sheet.rows[number].values())
        cost = cells["process_cost"].content.number if "process_cost" in cells else 0.0
        is_sum = len(rows) > 1 and cost > 0 and math.isclose(cost, spent)
        said = {cell: words(cell.text) for cell in labels}
        says_total = [cell for cell in said if _SUMS & set(said[cell])]
        total = next((cell for cell in said if _is_total(cell.text)), None)
        if total := total or (says_total[0] if is_sum and says_total else None):
            messages.note(total, f"The row {total.content} is passed over, as it is no stage.")
            ended = "sub" not in key(total.text)
            continue
        if ended and cells.keys() == {"name"}:
            text = (
                f"{labels[0].content} has no figures and stands under a total, so it is no stage."
            )
            messages.note(labels[0], text, "under total")
            continue
        if ended and "name" in cells:
            text = f"{labels[0].content} stands under a total, and is read as a stage."
            messages.warn(labels[0], f"{text} If it is none, move it to another sheet.", "under")
        is_last = number == next(reversed(table))
        if is_last and "name" in cells and (says_total or (is_sum and len(rows) > 2)):
            text = f"{labels[0].content} is read as a stage. If it is a sum, name it Total."
            messages.warn(labels[0], text)
        rows.append(row)
        spent += cost
    return rows


def _is_total(text: str) -> bool:
    """Also with a currency, as in "Total (EUR)"."""
    bare = "".join(word for word in words(text) if not unit((word,), "money").currency)
    return bool(_TOTAL.fullmatch(bare or text.strip()))


def without_last_total(rows: list[Entries], messages: Messages) -> list[Entries]:
    """For Methods and Scenarios, where a sum means nothing but Excel's tables offer one."""
    names = [c for c, _ in rows[-1].entries if c.text] if len(rows) > 1 else []
    if len(names) != 1 or key(names[0].text) != "total":
        return rows
    messages.note(names[0], f"The row {names[0].content} is passed over, as it is a sum.")
    return rows[:-1]
