"""The lines that the shipped workbooks show. All figures but the paper's are made up."""

import random
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from batchsolver.analysis.study import Study
from batchsolver.model.fields import Value
from batchsolver.model.line import Defect, Line, Method, Stage
from batchsolver.model.scenario import Economics, Limits, Scenario
from batchsolver.workbook.fields import Field
from batchsolver.workbook.schema import CUSTOMER

UNITS_IN_LOG = 24_000  # in one quarter
ESCAPES_REPORTED = 0.6
_FIRST_DAY, _DAYS = date(2025, 1, 6), 84

# For each defect its stage, and its count at Visual check, at Final test and from customers.
_COUNTS = {
    "Wrong part": ("Insert parts", 31, 58, 6),
    "Reversed part": ("Insert parts", 64, 71, 5),
    "Solder bridge": ("Wave solder", 262, 118, 8),
    "Cold joint": ("Wave solder", 74, 83, 67),
    "Loose screw": ("Fit case", 0, 12, 22),
}
_FALSE_CALLS = {"Visual check": 236, "Final test": 71}
# How common solder defects are in each week, against the others. The wave had a poor spell.
_SOLDER_BY_WEEK = (1.0, 0.9, 0.8, 1.0, 1.4, 1.7, 1.2, 0.9, 0.8, 1.0, 1.1, 0.9)
_SAME_UNIT = 0.15  # the share of solder defects that lie on the unit of the one before
_NO_FAULT = "No fault found"

EXPORT_COLUMNS = tuple(
    Field(name, name, "text", f"A column of the plant's own export. {use}")
    for name, use in {
        "Unit no.": "Log columns names it as Serial.",
        "Logged on": "Log columns names it as Date.",
        "Shift": "It is not read.",
        "Station": "Log columns names it as Found at.",
        "Symptom": "Log columns names it as Defect.",
        "Outcome": "Real if in Log columns uses it to tell real defects from false calls.",
    }.items()
)
WHERE_IN_EXPORT = {
    "Defect": "Symptom",
    "Found at": "Station",
    "Serial": "Unit no.",
    "Date": "Logged on",
    "Real if": f"Outcome <> {_NO_FAULT}",
}


def paper_line() -> Study:
    """Return the line of the paper's Table I, with its Table II as scenarios."""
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


def board_line() -> Study:
    """Return a controller board with a BGA. Rejects are repaired, and so are warranty returns."""
    bga = {"penalty": 180, "rework_cost": 45, "rework_success": 0.85}
    defects = [
        _defect("Dead component", "Kit parts", 0.005, rework_cost=6),
        _defect("Wrong value", "Kit parts", 0.002),
        _defect("Too little paste", "Print paste", 16e-6, opportunities=1400),
        _defect("Paste bridge", "Print paste", 8e-6, opportunities=1400),
        _defect("Missing or shifted part", "Place parts", 45e-6, opportunities=320),
        _defect("Lifted lead", "Reflow", 0.009),
        _defect("Open joint under BGA", "Reflow", 0.002, **bga),
        _defect("Poor through-hole joint", "Solder through-hole", 0.007),
        _defect("Unseated cable", "Box build", 0.004),
    ]

    def tester(costs: tuple[float, float, float, float], *percents: int) -> Method:
        look, false_calls, repair, yearly = costs
        return Method(
            inspection_cost=look,
            false_reject_rate=false_calls,
            rework_cost=repair,
            on_reject="rework",
            fixed_cost=yearly,
            coverage=_coverage(defects, percents),
        )

    # fmt: off
    # The cost of a look, false calls, a repair and a year; then the % found of each defect.
    spi =     tester((0.04, 0.015, 1.5, 16_000),  0,  0, 92, 95,  0,  0,  0,  0,  0)
    aoi =     tester((0.18, 0.025, 5,   22_000),  0, 15, 55, 75, 96, 88,  0,  0,  0)
    x_ray =   tester((1.1,  0.02,  9,   65_000),  0,  0, 50, 90, 25, 40, 85,  0,  0)
    nails =   tester((0.55, 0.008, 14,  32_000), 60, 95, 55, 97, 75, 65, 30, 75,  0)
    probe =   tester((2.4,  0.008, 14,   3_000), 50, 93, 50, 90, 72, 60, 20, 70,  0)
    running = tester((2.8,  0.004, 48,  18_000), 88, 40, 35, 75, 45, 45, 45, 50, 96)
    # fmt: on
    stages = [
        Stage(name="Kit parts", process_cost=84),
        Stage(name="Print paste", process_cost=1.2),
        Stage(name="SPI", methods=[spi]),
        Stage(name="Place parts", process_cost=5.5),
        Stage(name="Reflow", process_cost=1.3),
        Stage(name="AOI", methods=[aoi], current=1),
        Stage(name="X-ray", methods=[x_ray]),
        Stage(name="Solder through-hole", process_cost=3.8),
        Stage(
            name="In-circuit test", methods=[nails, replace(probe, name="Flying probe")], current=1
        ),
        Stage(name="Box build", process_cost=17),
        Stage(name="Functional test", methods=[running], inspect="always", current=1),
    ]
    economics = Economics(
        price=165, penalty=380, annual_volume=60_000, currency="USD", on_escape="repair"
    )
    line = Line(stages=stages, inspection_point="after", defects=defects)
    base = Scenario(line=line, economics=economics)
    scenarios = [
        base,
        _with_defect(base, "Warped BGAs", "Open joint under BGA", defect_rate=0.015),
        _with_defect(
            base, "Customer limits BGA opens", "Open joint under BGA", max_outgoing_ppm=200
        ),
        replace(base, name="Low volume", economics=replace(economics, annual_volume=6_000)),
    ]
    return Study(scenarios=scenarios, title="Board line (made-up figures)")


def machining_line() -> Study:
    """Return a forged shaft, 60 an hour. Today the operators gauge a few each hour.

    A bad lot is an hour with a chipped insert, a loose cutter or a worn wheel, or a furnace load
    that missed its heat. Cracks are rare and dear, and only an oversize journal can be mended.
    """
    defects = [
        _defect("Forging lap", None, 0.002, penalty=900),
        _defect("Length out of tolerance", "020 Turn", 0.0065, bad_lot_defect_rate=0.4),
        _defect("Keyway too wide", "030 Mill keyway", 0.0013, bad_lot_defect_rate=0.6),
        _defect("Too soft", "040 Harden", 0.0051, bad_lot_defect_rate=0.5, penalty=300),
        _defect("Quench crack", "040 Harden", 0.001, penalty=900),
        _defect("Journal oversize", "050 Grind", 0.012, bad_lot_defect_rate=0.2),
        _defect("Journal undersize", "050 Grind", 0.003, rework_success=0),
        _defect("Handling dent", "070 Wash and oil", 0.002),
    ]

    def gauge(look: float, false_rejects: float, *percents: int, **more: Any) -> Method:
        figures: dict[str, Any] = {"scrap_cost": -1.2, "coverage": _coverage(defects, percents)}
        return Method(inspection_cost=look, false_reject_rate=false_rejects, **figures | more)

    regrind: dict[str, Any] = {"rework_cost": 7, "rework_success": 0.9, "on_reject": "rework"}
    in_line: dict[str, Any] = {"inspection_time": 20, "investment": 140_000, "owned": 0, **regrind}
    in_line["fixed_cost"] = 18_000
    # fmt: off
    # The cost of a look, and false rejects; then the % found of each defect.
    length =     gauge(0.7,  0.001,  0, 95,  0,  0,  0,  0,  0,  0, sample_size=5)
    plug =       gauge(0.7,  0.001,  0,  0, 95,  0,  0,  0,  0,  0, sample_size=5)
    hardness =   gauge(1.8,  0.001,  0,  0,  0, 93,  0,  0,  0,  0, sample_size=3)
    micrometer = gauge(0.9,  0.004,  0,  0,  0,  0,  0, 85, 85,  0, sample_size=5, **regrind)
    air_gauge =  gauge(0.15, 0.002,  0,  0,  0,  0,  0, 98, 98,  0, name="Air gauge", **in_line)
    particles =  gauge(0.85, 0.003, 92,  0,  0,  0, 95,  0,  0,  0, fixed_cost=12_000)
    final =      gauge(1.3,  0.003, 10, 90, 90,  0, 15, 80, 80, 90)
    visual =     gauge(0.2,  0.002, 10,  0,  0,  0, 15,  0,  0, 85, name="Visual only")
    # fmt: on
    hourly = {"Two an hour": 2, "Ten an hour": 10}
    turning, milling = _with_sizes(length, hourly), _with_sizes(plug, hourly)
    hardening = _with_sizes(hardness, {"Ten a load": 10})
    grinding = [*_with_sizes(micrometer, {"Every shaft": None}), air_gauge]

    def gauged(name: str, cost: float, methods: list[Method], lot: int, bad: float) -> Stage:
        lots: dict[str, Any] = {"lot_size": lot, "bad_lots": bad}
        return Stage(name=name, process_cost=cost, methods=methods, current=1, **lots)

    stages = [
        Stage(name="010 Receive forging", process_cost=11),
        gauged("020 Turn", 8.5, turning, lot=60, bad=0.015),
        gauged("030 Mill keyway", 3.1, milling, lot=60, bad=0.002),
        gauged("040 Harden", 6.5, hardening, lot=240, bad=0.01),
        gauged("050 Grind", 14, grinding, lot=60, bad=0.04),
        Stage(name="060 Crack test", methods=[particles], current=1),
        Stage(name="070 Wash and oil", process_cost=0.7),
        Stage(name="080 Final check", methods=[final, visual], current=1),
    ]
    economics = Economics(
        price=72, penalty=220, annual_volume=200_000, currency="EUR", takt_time=60, payback_years=2
    )
    line = Line(stages=stages, inspection_point="after", defects=defects)
    base = Scenario(line=line, economics=economics, limits=Limits(max_outgoing_ppm=4000))
    scenarios = [
        base,
        replace(base, name="No new equipment", limits=replace(base.limits, max_investment=0)),
        replace(base, name="Stricter customer", limits=Limits(max_outgoing_ppm=1200)),
    ]
    return Study(scenarios=scenarios, title="Machining line (made-up figures)")


def receiving_inspection() -> Study:
    """Return the bought parts of a pump. Today three of them are sampled by a standard table.

    The supplier takes rejects back, so they are scrapped for most of their price.
    """

    def part(name: str, price: float, count: int, check: Method, **lots: Any) -> Stage:
        joining: dict[str, Any] = {
            "branch": name,
            "joins_at": "Assemble pump",
            "parts_per_unit": count,
        }
        methods = [
            check,
            replace(check, name="Best sample", sample_size="best", accept_number=None),
        ]
        return Stage(name=name, process_cost=price, methods=methods, current=1, **joining, **lots)

    def lots(size: int, share_bad: float, in_bad_lots: float, average: float) -> dict[str, Any]:
        rates = {"defect_rate": average, "bad_lot_defect_rate": in_bad_lots}
        return {"lot_size": size, "bad_lots": share_bad, **rates}

    def gauge(look: float, credit: float, size: int, accept: int) -> Method:
        return Method(
            inspection_cost=look,
            false_reject_rate=0.001,
            escape_rate=0.05,
            scrap_cost=-credit,
            sample_size=size,
            accept_number=accept,
        )

    pull = Method(
        inspection_cost=4, escape_rate=0.02, sample_size="best", accept_number=0, destructive=True
    )
    running = Method(
        inspection_cost=2.5,
        false_reject_rate=0.003,
        escape_rate=0.3,
        rework_cost=45,
        on_reject="rework",
    )
    stages = [
        part("Housing", 21, 1, gauge(3, 19, 50, 1), **lots(400, 0.05, 0.2, 0.012)),
        part("Bearing", 3.4, 2, gauge(1.2, 3, 125, 3), **lots(2000, 0.002, 0.03, 0.0002)),
        part("Shaft seal", 0.9, 2, gauge(0.3, 0.8, 200, 5), **lots(5000, 0.08, 0.02, 0.0019)),
        Stage(
            name="Bolt",
            process_cost=0.15,
            methods=[pull],
            branch="Bolt",
            joins_at="Assemble pump",
            parts_per_unit=8,
            **lots(10_000, 0.005, 0.12, 0.00061),
        ),
        Stage(name="Assemble pump", process_cost=14, defect_rate=0.004),
        Stage(name="Run test", methods=[running], inspect="always", current=1),
    ]
    economics = Economics(
        price=120, penalty=350, annual_volume=50_000, currency="USD", on_escape="repair"
    )
    base = Scenario(line=Line(stages=stages, inspection_point="after"), economics=economics)
    new_supplier = replace(stages[1], defect_rate=0.0055, bad_lots=0.1, bad_lot_defect_rate=0.05)
    changed = replace(base, name="New bearing supplier", line=base.line.with_stages([new_supplier]))
    return Study(scenarios=[base, changed], title="Receiving inspection (made-up figures)")


def power_supply_line() -> Study:
    """Return a line without what its log gives: the rates, and how well today's stations do."""
    visual = Method(inspection_cost=0.45, rework_cost=4, on_reject="rework")
    camera = Method(
        name="Camera",
        inspection_cost=0.12,
        false_reject_rate=0.03,
        rework_cost=4,
        on_reject="rework",
        fixed_cost=30_000,
        coverage={
            "Wrong part": 0.7,
            "Reversed part": 0.9,
            "Solder bridge": 0.95,
            "Cold joint": 0.7,
        },
    )
    test = Method(inspection_cost=1.6, rework_cost=26, on_reject="rework")
    stages = [
        Stage(name="Insert parts", process_cost=31),
        Stage(name="Wave solder", process_cost=2.2),
        Stage(name="Visual check", methods=[visual, camera], current=1),
        Stage(name="Fit case", process_cost=9),
        Stage(name="Final test", methods=[test], inspect="always", current=1),
    ]
    defects = [Defect(name=name, stage=row[0], defect_rate=0) for name, row in _COUNTS.items()]
    economics = Economics(
        price=68, penalty=190, annual_volume=4 * UNITS_IN_LOG, currency="USD", on_escape="repair"
    )
    line = Line(stages=stages, inspection_point="after", defects=defects)
    base = Scenario(line=line, economics=economics)
    return Study(scenarios=[base], title="Power supply line (made-up figures)")


def repair_log() -> list[dict[str, Value | date]]:
    """Return the quarter's export, with a row for each defect found and for each false call."""
    rng = random.Random(0)
    weeks = range(len(_SOLDER_BY_WEEK))

    def some_unit(by_week: tuple[float, ...] | None = None) -> int:
        (week,) = rng.choices(weeks, by_week)
        return int((week + rng.random()) * UNITS_IN_LOG / len(weeks))

    calls: list[tuple[int, str, str, str]] = []
    for name, (stage, *counts) in _COUNTS.items():
        is_solder = stage == "Wave solder"
        for place, count in zip((*_FALSE_CALLS, CUSTOMER), counts, strict=True):
            for i in range(count):
                if not (i and is_solder and place != CUSTOMER and rng.random() < _SAME_UNIT):
                    unit = some_unit(_SOLDER_BY_WEEK if is_solder else None)
                calls.append((unit, place, name, "Repaired"))
    for place, count in _FALSE_CALLS.items():
        suspected = rng.choices(["Solder bridge", "Cold joint", "Reversed part"], k=count)
        calls += [(some_unit(), place, name, _NO_FAULT) for name in suspected]
    rows = []
    for unit, *call in sorted(calls):
        day, shift = divmod(unit * 2 * _DAYS // UNITS_IN_LOG, 2)
        values: list[Value | date] = [
            f"PS-{unit:05}",
            _FIRST_DAY + timedelta(day),
            "AB"[shift],
            *call,
        ]
        rows.append({field.name: v for field, v in zip(EXPORT_COLUMNS, values, strict=True)})
    return rows


def _with_sizes(today: Method, sizes: Mapping[str, int | None]) -> list[Method]:
    """Return today's sample check, and the same gauge with other sizes of sample."""
    return [today, *(replace(today, name=name, sample_size=size) for name, size in sizes.items())]


def _defect(name: str, stage: str | None, rate: float, **more: Any) -> Defect:
    return Defect(name=name, stage=stage, defect_rate=rate, **more)


def _coverage(defects: list[Defect], percents: tuple[int, ...]) -> Mapping[str, float]:
    return {d.name: percent / 100 for d, percent in zip(defects, percents, strict=True)}


def _with_defect(base: Scenario, name: str, defect: str, **changed: Any) -> Scenario:
    defects = [replace(d, **changed) if d.name == defect else d for d in base.line.defects]
    return replace(base, name=name, line=replace(base.line, defects=defects))
