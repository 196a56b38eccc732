"""Checks that Economics has what it takes to count and cost a stage's testers."""

from batchsolver.text import quoted
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.records import Record
from batchsolver.workbook.validate.stages import StageRows

# A column, the parameter that it needs, and what to say if that is blank.
_NEEDS = (
    (
        "fixed_cost",
        "annual_volume",
        "A Fixed cost is spread over a year's units. Type Annual volume in Economics.",
    ),
    (
        "inspection_time",
        "takt_time",
        "An Inspection time says how many testers keep up with the line. Type Takt time in "
        "Economics: the seconds from one unit to the next.",
    ),
    (
        "investment",
        "payback_years",
        "An Investment is spread over the years in which it must pay. Type Payback years in "
        "Economics.",
    ),
    (
        "investment",
        "annual_volume",
        "An Investment is spread over the units of those years. Type Annual volume in Economics.",
    ),
)


def check_equipment(stage: StageRows, economics: Record, messages: Messages) -> None:
    for row in (stage.row, *stage.method_rows):
        for column, parameter, text in _NEEDS:
            if column in row.given and parameter not in economics and row.get(column):
                messages.add(
                    "error",
                    row.place(column),
                    text,
                    f"{column} {parameter}",
                    code="needs-parameter",
                )
        if "owned" in row.given and "investment" not in row and "investment" not in stage.row:
            messages.warn(
                row.place("owned"),
                "Owned changes nothing here: with no Investment, more testers for "
                f"{quoted(stage.name)} cost nothing to buy. Type the price of one, or 0.",
                "owned",
                code="owned-without-investment",
            )
