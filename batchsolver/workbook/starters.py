"""The workbooks that ship: the paper's line as an example, and three starters to copy."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from batchsolver.analysis.study import Study
from batchsolver.model.line import Line, Method, Stage
from batchsolver.model.scenario import Economics, Limits, Scenario
from batchsolver.workbook.forms import Grid, draw
from batchsolver.workbook.schema import (
    CONSTRAINTS,
    ECONOMICS,
    INSPECTION_POINT,
    METHODS,
    SCENARIO,
    SCENARIOS,
    STAGES,
)
from batchsolver.workbook.writer import grid, write_study

_MADE_UP = "All figures are made up, to show the form. Replace them with your own."


def write_example(path: Path) -> None:
    about = (
        "The six-stage line of Viswanadham, Sharma and Taneja (IEEE Transactions on Systems, Man, "
        "and Cybernetics, Part A, 1996), from their Table I. The scenarios are the incoming "
        "qualities of their Table II."
    )
    write_study(paper_line(), path, about)


def write_starters(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    varied = (SCENARIO, *ECONOMICS.fields[:3], *CONSTRAINTS.fields[:2])
    grids = {
        STAGES: grid(STAGES, []),
        METHODS: grid(METHODS, []),
        SCENARIOS: Grid({field.name: field for field in varied}, []),
    }
    about = "An empty form for your own line. The other starter workbooks show it filled in."
    (folder / "blank.xlsx").write_bytes(draw(about, grids, {INSPECTION_POINT: "after"}))
    about = "A shaft that is turned, hardened and ground, with today's plan and a quality limit."
    write_study(machining_line(), folder / "machining-line.xlsx", f"{about} {_MADE_UP}")
    about = "A circuit board with two branches, rework and a choice of test methods."
    write_study(board_assembly(), folder / "board-assembly.xlsx", f"{about} {_MADE_UP}")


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
        _stage(f"Stage {i}", c, f, _look(n, alpha, beta, scrap_cost=s))
        for i, (c, f, n, alpha, beta, s) in enumerate(table_i, 1)
    ]
    economics = Economics(price=125, penalty=50, incoming_quality=0.6)
    base = Scenario(line=Line(stages=stages), economics=economics)
    table_ii = [
        replace(base, name=f"p1 = {p1}", economics=replace(economics, incoming_quality=p1))
        for p1 in (0.4, 0.6, 0.7, 0.8, 0.9, 0.95)
    ]
    return Study(scenarios=[base, *table_ii], title="The paper's six-stage line")


def machining_line() -> Study:
    regrind = {"scrap_cost": -1.2, "rework_cost": 9, "rework_success": 0.7, "on_reject": "best"}
    by_hand = _look(1.6, 0.004, 0.1, **regrind)
    by_air = _look(0.35, 0.004, 0.02, name="Air gauge", fixed_cost=18_000, **regrind)
    stages = [
        _stage("010 Receive forging", 11, 0, _look(0.3, 0.002, 0.25, scrap_cost=-8)),
        _stage("020 Rough turn", 4.2, 0.008, _look(0.4, 0.003, 0.15, scrap_cost=-1.5), current=1),
        _stage("030 Finish turn", 5.8, 0.018, _look(0.55, 0.004, 0.08, scrap_cost=-1.2)),
        _stage("040 Mill keyway", 3.1, 0.005, _look(0.6, 0.004, 0.1, scrap_cost=-1.2), current=1),
        _stage("050 Harden", 6.5, 0.012, _look(1.1, 0.006, 0.07, scrap_cost=-1.2)),
        _stage("060 Grind", 14, 0.015, by_hand, by_air),
        _stage("070 Wash", 0.7, 0.0002),
        _stage("080 Final check", 0, 0, _look(2.4, 0.005, 0.05, scrap_cost=-1.2), current=1),
    ]
    economics = Economics(
        price=78, penalty=320, incoming_quality=0.97, annual_volume=60_000, currency="EUR"
    )
    base = Scenario(
        line=Line(stages=stages, inspection_point="after"),
        economics=economics,
        limits=Limits(max_stations=4, max_outgoing_ppm=1500, max_repeats=2),
    )
    worn = [replace(s, defect_rate=0.05) if s.name == "060 Grind" else s for s in stages]
    scenarios = [
        base,
        replace(base, name="Worn wheel", line=replace(base.line, stages=worn)),
        replace(base, name="Better forgings", economics=replace(economics, incoming_quality=0.995)),
        replace(base, name="Stricter limit", limits=replace(base.limits, max_outgoing_ppm=50)),
    ]
    return Study(scenarios=scenarios, title="Machining line (made-up figures)")


def board_assembly() -> Study:
    def repair(cost: float, success: float) -> dict[str, Any]:
        return {"rework_cost": cost, "rework_success": success, "on_reject": "rework"}

    optical = _look(0.25, 0.02, 0.2, fixed_cost=14_000, **repair(4, 0.97))
    x_ray = _look(0.9, 0.01, 0.06, name="X-ray", fixed_cost=42_000, **repair(4, 0.97))
    nails = _look(0.7, 0.005, 0.1, fixed_cost=25_000, **repair(11, 0.93))
    probe = _look(2.6, 0.005, 0.12, name="Flying probe", fixed_cost=6_000, **repair(11, 0.93))
    final = _look(3.2, 0.003, 0.08, **repair(38, 0.85))
    power, display = {"branch": "Power module"}, {"branch": "Display", "joins_at": "Box build"}
    stages = [
        _stage("Print paste", 3.4, 0.025, _look(0.08, 0.01, 0.15, **repair(0.9, 0.99))),
        _stage("Place parts", 27, 0.012),
        _stage("Reflow", 0.9, 0.02, optical, x_ray, current=1),
        _stage("Solder through-hole", 5.5, 0.015, nails, probe, current=1),
        _stage("Box build", 9, 0.004),
        _stage("Functional test", 0, 0, final, inspect="always", current=1),
        _stage("Buy power parts", 7.5, 0.006, **power),
        _stage(
            "Assemble power",
            2.8,
            0.025,
            _look(0.6, 0.004, 0.05, scrap_cost=0.3, rework_cost=8, on_reject="best"),
            joins_at="Box build",
            **power,
        ),
        _stage("Buy display", 16, 0.008, _look(0.5, 0.002, 0.1, scrap_cost=-12), **display),
    ]
    economics = Economics(
        price=135, penalty=260, basis="good", annual_volume=80_000, currency="USD"
    )
    base = Scenario(
        line=Line(stages=stages, inspection_point="after"),
        economics=economics,
        limits=Limits(min_outgoing_quality=0.997, max_repeats=2),
    )
    scenarios = [
        base,
        replace(base, name="Low volume", economics=replace(economics, annual_volume=8_000)),
        replace(
            base,
            name="Automotive customer",
            economics=replace(economics, penalty=1500),
            limits=replace(base.limits, min_outgoing_quality=0.9998),
        ),
    ]
    return Study(scenarios=scenarios, title="Circuit-board assembly (made-up figures)")


def _stage(name: str, cost: float, defect_rate: float, *methods: Method, **more: Any) -> Stage:
    return Stage(name=name, process_cost=cost, defect_rate=defect_rate, methods=methods, **more)


def _look(cost: float, false_rejects: float, escapes: float, **more: Any) -> Method:
    return Method(
        inspection_cost=cost, false_reject_rate=false_rejects, escape_rate=escapes, **more
    )
