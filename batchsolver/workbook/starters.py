"""The workbooks that ship: two examples for the inbox, and the starters to copy."""

from dataclasses import replace
from pathlib import Path

from batchsolver.analysis.study import Study
from batchsolver.model.line import Line, Method, Stage
from batchsolver.model.scenario import Economics, Scenario
from batchsolver.workbook import sample_log
from batchsolver.workbook.fields import LATEST
from batchsolver.workbook.forms import Contents, Grid, draw
from batchsolver.workbook.sample_lines import board_line, machining_line, receiving_inspection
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
from batchsolver.workbook.writer import contents, defect_grid, grid, write_study

_MADE_UP = "All figures are made up, to show the form. Replace them with your own."


def write_examples(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    _write_board_line(folder)
    write_example(folder / "paper-line.xlsx")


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
    version, grids, parameters = contents(sample_log.power_supply_line())
    defects = grids[DEFECTS]
    without_rates = [{**row, "Defect rate": None} for row in defects.rows]
    export = Grid({field.name: field for field in sample_log.COLUMNS}, sample_log.repair_log())
    grids = {**grids, DEFECTS: replace(defects, rows=without_rates), LOG: export}
    period = zip(LOG_PARAMETERS, (sample_log.UNITS, sample_log.ESCAPES_REPORTED), strict=True)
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


def paper_line() -> Study:
    table_i = [  # c, f, n, α, β, s
        (4, 0.002, 0.2, 0.01, 0.04, -1),
        (5, 0.015, 0.5, 0.01, 0.04, -1),
        (20, 0.011, 0.6, 0.02, 0.06, -3),
        (8, 0.008, 0.8, 0.03, 0.07, -5),
        (5, 0.013, 1.0, 0.03, 0.08, -8),
        (0, 0.0, 1.1, 0.04, 0.08, -12),
    ]
    stages = [
        Stage(
            name=f"Stage {i}",
            process_cost=c,
            defect_rate=f,
            methods=[
                Method(inspection_cost=n, false_reject_rate=alpha, escape_rate=beta, scrap_cost=s)
            ],
        )
        for i, (c, f, n, alpha, beta, s) in enumerate(table_i, 1)
    ]
    economics = Economics(price=125, penalty=50, incoming_quality=0.6)
    base = Scenario(line=Line(stages=stages), economics=economics)
    table_ii = [
        replace(base, name=f"p1 = {p1}", economics=replace(economics, incoming_quality=p1))
        for p1 in (0.4, 0.6, 0.7, 0.8, 0.9, 0.95)
    ]
    return Study(scenarios=[base, *table_ii], title="The paper's six-stage line")
