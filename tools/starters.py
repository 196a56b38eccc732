"""The workbooks that ship: two examples for the inbox, and the starters to copy."""

from dataclasses import replace
from pathlib import Path

from batchsolver.workbook.fields import LATEST
from batchsolver.workbook.schema import (
    CONSTRAINTS,
    DEFECTS,
    ECONOMICS,
    INSPECTION_POINT,
    LOG,
    LOG_PARAMETERS,
    METHODS,
    SCENARIO,
    SCENARIOS,
    STAGES,
)
from tools import examples
from tools.examples import board_line, machining_line, paper_line, receiving_inspection
from tools.forms import Contents, Grid, draw
from tools.writer import contents, defect_grid, grid, write_study

_MADE_UP = "All figures are made up, to show the form. Replace them with your own."


def write_example(path: Path) -> None:
    """The paper's line."""
    about = (
        "The six-stage line of Viswanadham, Sharma and Taneja (IEEE Transactions on Systems, Man, "
        "and Cybernetics, Part A, 1996), from their Table I. The scenarios are the incoming "
        "qualities of their Table II."
    )
    write_study(paper_line(), path, about)


def write_starters(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    varied = (SCENARIO, *ECONOMICS.fields[1:3], *CONSTRAINTS.fields[:2])
    grids = {
        STAGES: grid(STAGES, []),
        METHODS: grid(METHODS, []),
        DEFECTS: defect_grid([]),
        LOG: grid(LOG, []),
        SCENARIOS: Grid({field.name: field for field in varied}, []),
    }
    about = "An empty form for your own line. The other starter workbooks show it filled in."
    empty = Contents(LATEST, grids, {INSPECTION_POINT: "after"})
    (folder / "blank.xlsx").write_bytes(draw(empty, about))
    about = (
        "A forged shaft that is turned, hardened and ground, 60 an hour. Today the operators gauge "
        "five an hour, and every shaft gets a full check at the end. How many should they gauge, "
        "and would an air gauge in the line pay?"
    )
    write_study(machining_line(), folder / "machining-line.xlsx", f"{about} {_MADE_UP}")
    about = (
        "The bought parts of a pump. Today three of them are sampled as a standard table says, "
        "and the bolts not at all. Which deliveries are worth checking, and with what sample?"
    )
    write_study(receiving_inspection(), folder / "receiving-inspection.xlsx", f"{about} {_MADE_UP}")
    _write_board_line(folder)
    _write_repair_log(folder)


def _write_repair_log(folder: Path) -> None:
    version, grids, parameters = contents(examples.power_supply_line())
    defects = grids[DEFECTS]
    without_rates = [{**row, "Defect rate": None} for row in defects.rows]
    export = Grid({field.name: field for field in examples.LOG_COLUMNS}, examples.repair_log())
    grids = {**grids, DEFECTS: replace(defects, rows=without_rates), LOG: export}
    period = zip(LOG_PARAMETERS, (examples.UNITS_IN_LOG, examples.ESCAPES_REPORTED), strict=True)
    about = (
        "A power supply that is checked by eye and then tested. Nobody knows its defect rates or "
        "what each inspection finds, so they come from a quarter's repair log, pasted into Log. "
        "Would a camera pay in place of the check by eye?"
    )
    filled = Contents(version, grids, parameters | dict(period))
    (folder / "repair-log.xlsx").write_bytes(draw(filled, f"{about} {_MADE_UP}"))


def _write_board_line(folder: Path) -> None:
    about = (
        "A circuit board that gets optical inspection (AOI), an in-circuit test and a functional "
        "test today. Would solder paste inspection (SPI) or X-ray pay?"
    )
    write_study(board_line(), folder / "board-line.xlsx", f"{about} {_MADE_UP}")
