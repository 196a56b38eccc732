"""The workbooks that ship with the package."""

from dataclasses import replace
from pathlib import Path

from batchsolver.analysis.study import Study
from batchsolver.workbook.fields import LATEST
from batchsolver.workbook.schema import (
    CONSTRAINTS,
    DEFECTS,
    ECONOMICS,
    INSPECTION_POINT,
    LOG,
    LOG_COLUMNS,
    LOG_PARAMETERS,
    METHODS,
    SCENARIO,
    SCENARIOS,
    STAGES,
)
from tools import examples
from tools.forms import Contents, TableContents, draw
from tools.writer import contents, defect_grid, grid

_MADE_UP = "All figures are made up. Replace them with your own."
_BLANK = "An empty form for your own line. The other starter workbooks show it filled in."
_BOARD = (
    "A circuit board that gets optical inspection (AOI), an in-circuit test and a functional "
    f"test today. Would solder paste inspection (SPI) or X-ray pay? {_MADE_UP}"
)
_MACHINING = (
    "A forged shaft that is turned, hardened and ground, 60 an hour. Today the operators gauge "
    "five an hour, and every shaft gets a full check at the end. How many should they gauge, "
    f"and would an air gauge in the line pay? {_MADE_UP}"
)
_PAPER = (
    "The six-stage line of Viswanadham, Sharma and Taneja (IEEE Transactions on Systems, Man, "
    "and Cybernetics, Part A, 1996), from their Table I. The scenarios are the incoming "
    "qualities of their Table II."
)
_RECEIVING = (
    "The bought parts of a pump. Today three of them are sampled as a standard table says, and "
    f"the bolts not at all. Which deliveries are worth checking, and with what sample? {_MADE_UP}"
)
_REPAIR_LOG = (
    "A power supply that is checked by eye and then tested. Nobody knows its defect rates, its "
    "false calls or what each inspection finds, so they come from a quarter's export of the "
    "repair system. That is pasted into Log as it came, and Log columns says what its headings "
    f"mean. Would a camera pay in place of the check by eye? {_MADE_UP}"
)


def workbooks() -> dict[str, bytes]:
    """Return each workbook that ships, by its file name."""
    return {
        "blank.xlsx": draw(_empty_form(), _BLANK),
        "board-line.xlsx": draw(_starter(examples.board_line()), _BOARD),
        "machining-line.xlsx": draw(_starter(examples.machining_line()), _MACHINING),
        "paper-line.xlsx": draw(contents(examples.paper_line()), _PAPER),
        "receiving-inspection.xlsx": draw(_starter(examples.receiving_inspection()), _RECEIVING),
        "repair-log.xlsx": draw(_with_repair_log(), _REPAIR_LOG),
    }


def write_example(path: Path) -> None:
    """Write the paper's line."""
    path.write_bytes(draw(contents(examples.paper_line()), _PAPER))


def _starter(study: Study) -> Contents:
    """Return a study in the latest format, so that the engineer can go on to use all of that."""
    return contents(study)._replace(version=LATEST)


def _empty_form() -> Contents:
    varied = (SCENARIO, *ECONOMICS.fields[1:3], *CONSTRAINTS.fields[:2])
    grids = {
        STAGES: grid(STAGES, []),
        METHODS: grid(METHODS, []),
        DEFECTS: defect_grid([]),
        LOG: grid(LOG, []),
        SCENARIOS: TableContents({field.name: field for field in varied}, []),
    }
    return Contents(LATEST, grids, {INSPECTION_POINT: "after"})


def _with_repair_log() -> Contents:
    """Return the power supply's line with its rates left blank, and the log that gives them."""
    version, grids, parameters = _starter(examples.power_supply_line())
    without_rates = [{**row, "Defect rate": None} for row in grids[DEFECTS].rows]
    export = TableContents(
        {field.name: field for field in examples.EXPORT_COLUMNS}, examples.repair_log()
    )
    grids = {**grids, DEFECTS: replace(grids[DEFECTS], rows=without_rates), LOG: export}
    period = zip(LOG_PARAMETERS, (examples.UNITS_IN_LOG, examples.ESCAPES_REPORTED), strict=True)
    where = {field: examples.WHERE_IN_EXPORT.get(field.name) for field in LOG_COLUMNS.fields}
    return Contents(version, grids, parameters | dict(period) | where)
