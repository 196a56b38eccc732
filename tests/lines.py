"""Lines for the tests: the paper's, and seeded random ones that mix every feature."""

import random
from dataclasses import replace

from batchsolver.model.line import Defect, Line, Method, Stage
from batchsolver.model.scenario import Economics, Limits, Scenario

# 1 - f, α, β, n, s, c
TABLE_I = [
    (0.998, 0.01, 0.04, 0.2, -1, 4),
    (0.985, 0.01, 0.04, 0.5, -1, 5),
    (0.989, 0.02, 0.06, 0.6, -3, 20),
    (0.992, 0.03, 0.07, 0.8, -5, 8),
    (0.987, 0.03, 0.08, 1.0, -8, 5),
    (1.000, 0.04, 0.08, 1.1, -12, 0),
]
TABLE_II = {
    0.4: "110000",
    0.6: "101000",
    0.7: "101000",
    0.8: "100000",
    0.9: "100000",
    0.95: "100000",
}
TABLE_IV = {0.6: "100000", 0.7: "100000", 0.8: "100000", 0.9: "100000"}


def paper_scenario(incoming_quality=0.6, **limits):
    stages = [
        Stage(
            name=f"Stage {i}",
            process_cost=c,
            defect_rate=1 - kept,
            methods=[Method(inspection_cost=n, false_reject_rate=a, escape_rate=b, scrap_cost=s)],
        )
        for i, (kept, a, b, n, s, c) in enumerate(TABLE_I, 1)
    ]
    economics = Economics(price=125, penalty=50, incoming_quality=incoming_quality)
    return Scenario(line=Line(stages=stages), economics=economics, limits=Limits(**limits))


def bits(scenario, plan):
    """Return a plan as the paper prints it."""
    repeats = {station.stage: station.repeats for station in plan}
    return "".join(str(repeats.get(stage.name, 0)) for stage in scenario.line.stages)


def with_stages(scenario, change):
    """Return the scenario with `change(stage)` in place of each stage."""
    stages = [change(stage) for stage in scenario.line.stages]
    return replace(scenario, line=replace(scenario.line, stages=stages))


def random_scenario(seed, stages=5, odd=False, defects=0, plant=False):
    """Return a random scenario. With `odd`, values are often extreme, and stages often identical.

    With `defects`, the line lists so many. With `plant` it has lots, samples, several parts for
    each unit, inspection times and investment.
    """
    rng = random.Random(seed)

    def draw(low, high, *ends):
        return rng.choice(ends) if odd and rng.random() < 0.4 else rng.uniform(low, high)

    def method(name):
        return Method(
            name=name,
            inspection_cost=draw(0.05, 2, 0, 0, 30),
            false_reject_rate=draw(0, 0.05, 0, 0, 0.7, 0.999),
            escape_rate=draw(0.01, 0.3, 0, 1, 1e-4, 0.9),
            scrap_cost=draw(-3, 2, 0, -60, -500, 40),
            rework_cost=draw(1, 25, 0, 300),
            rework_success=draw(0.6, 1, 0, 1),
            on_reject=rng.choice(["scrap", "scrap", "rework", "best"]),
            fixed_cost=draw(0, 2000, 0, 50_000) if has_fixed_costs else 0,
            max_repeats=rng.choice([None, None, 1, 2]),
        )

    has_fixed_costs = rng.random() < 0.5
    rows = []
    for i in range(stages):
        if odd and rows and rng.random() < 0.3:
            rows.append(replace(rows[-1], name=f"S{i}"))
            continue
        names = rng.choice([[], [None], [None], [None], [None, "Gauge"], ["Gauge"]])
        rows.append(
            Stage(
                name=f"S{i}",
                process_cost=draw(1, 20, 0),
                defect_rate=draw(0, 0.12, 0, 0, 1e-6, 0.6, 0.999999),
                methods=[method(name) for name in names],
                inspect=rng.choice(["auto"] * 8 + ["always", "never"]) if names else "auto",
            )
        )
    if stages > 2 and rng.random() < 0.6:
        rows = _branched(rows, rng)
    scenario = Scenario(
        line=Line(stages=rows, inspection_point=rng.choice(["before", "after"])),
        economics=Economics(
            price=draw(15 * stages, 40 * stages, 0, 5),
            penalty=draw(10, 400, 0, 1e6),
            incoming_quality=draw(0.6, 1, 1, 1e-6),
            basis=rng.choice(["started", "good"]),
            annual_volume=1000,
        ),
        limits=Limits(
            max_stations=rng.choice([None, None, rng.randint(0, stages)]),
            max_outgoing_ppm=rng.choice([None, draw(1e4, 2e5, 0, 1, 1e3, 999_999)]),
            max_repeats=rng.choice([1, 1, 2, 3]),
        ),
    )
    if rng.random() < 0.3:
        scenario = replace(scenario, economics=replace(scenario.economics, on_escape="repair"))
    if defects:
        scenario = _with_defects(scenario, defects, rng, draw)
    return _in_a_plant(scenario, rng, draw) if plant else scenario


def _in_a_plant(scenario, rng, draw):
    def in_bad_lots(source, share):
        if not share or not source.defect_rate or rng.random() < 0.2:
            return source
        rate = source.defect_rate * (1 + draw(0, 1, 0, 1) * (1 / share - 1))
        return replace(source, bad_lot_defect_rate=min(rate, 1))

    def equipped(method):
        time = rng.choice([None, draw(10, 150, 0, 60, 4000)])
        price = rng.choice([None, None, draw(500, 4000, 0, 1e6)])
        return replace(method, inspection_time=time, investment=price)

    def sampling(method, lot):
        size = "best" if lot < 6 else rng.choice([2, 3, 5])
        accept = rng.choice([None, 0, 1])
        return replace(
            method, sample_size=size, accept_number=accept, destructive=rng.random() < 0.25
        )

    line, stages = scenario.line, []
    parts = {stage.branch: rng.choice([1, 2, 3]) for stage in line.stages if stage.branch}
    for stage in line.stages:
        lot, share = rng.choice([4, 12, 24]), rng.choice([0, draw(0.05, 0.3, 1e-4, 0.9)])
        methods = [equipped(method) for method in stage.methods]
        spoils = stage.defect_rate or any(d.stage == stage.name for d in line.defects)
        if methods and spoils and stage.inspect != "always" and rng.random() < 0.7:
            methods[-1] = sampling(methods[-1], lot)
        stage = replace(
            stage,
            methods=methods,
            lot_size=lot,
            bad_lots=share,
            parts_per_unit=parts.get(stage.branch),
            investment=rng.choice([0, draw(500, 4000, 1000)]),
            owned=rng.choice([None, 0, 1]),
        )
        stages.append(in_bad_lots(stage, share))
    shares = {stage.name: stage.bad_lots for stage in stages}
    defects = [in_bad_lots(defect, shares.get(defect.stage)) for defect in line.defects]
    most = rng.choice([None, draw(0, 9000, 0, 1000)])
    return Scenario(
        line=Line(stages=stages, inspection_point="after", defects=defects),
        economics=replace(scenario.economics, takt_time=60, payback_years=3),
        limits=replace(scenario.limits, max_investment=most),
    )


def _with_defects(scenario, count, rng, draw):
    """Return the scenario with listed defects in place of its defect rates and escape rates."""
    line, defects = scenario.line, []
    for k in range(count):
        copies = rng.choice([1, 1, 1, 4])
        limit = draw(5e3, 6e4, 0, 1, 1e6)
        defect = Defect(
            name=f"D{k}",
            stage=rng.choice([None, *line.index]),
            defect_rate=draw(0, 0.4 / count / copies, 0, 1e-6, 0.6, 0.999),
            opportunities=copies,
            penalty=rng.choice([0, draw(0, 500, 1e6)]),
            rework_cost=rng.choice([0, draw(0, 30, 900)]),
            rework_success=rng.choice([None, None, 0, draw(0.5, 1, 1)]),
            max_outgoing_ppm=limit if rng.random() < 0.6 / count else None,
        )
        defects.append(defect)

    def method(old):
        seen = {d.name: draw(0.3, 0.99, 1, 1, 1e-4) for d in defects if rng.random() < 0.6}
        return replace(old, escape_rate=0, coverage=seen)

    stages = [replace(s, defect_rate=0, methods=map(method, s.methods)) for s in line.stages]
    return replace(
        scenario,
        line=replace(line, stages=stages, defects=defects),
        economics=replace(scenario.economics, incoming_quality=1),
    )


def board_scenario(**limits):
    """Return a board line whose testers see different defects. Today it uses all five."""
    defects = [
        ("Bad part", "Kit parts", 0.01, [0, 0, 0, 0.7, 0.9]),
        ("Paste volume", "Print paste", 0.025, [0.95, 0.6, 0.85, 0.6, 0.5]),
        ("Misplaced part", "Place parts", 0.012, [0, 0.95, 0.5, 0.8, 0.6]),
        ("Visible joint", "Reflow", 0.012, [0, 0.9, 0.9, 0.7, 0.5]),
        ("Hidden joint", "Reflow", 0.008, [0, 0, 0.95, 0.5, 0.5]),
        ("Loose connector", "Box build", 0.003, [0, 0, 0, 0, 0.95]),
    ]

    def tester(column, name, cost, false_calls, rework, fixed):
        method = Method(
            inspection_cost=cost,
            false_reject_rate=false_calls,
            rework_cost=rework,
            on_reject="rework",
            fixed_cost=fixed,
            coverage={defect: shares[column] for defect, _, _, shares in defects},
        )
        return Stage(name=name, methods=[method], current=1)

    stages = [
        Stage(name="Kit parts", process_cost=60),
        Stage(name="Print paste", process_cost=1),
        tester(0, "SPI", 0.05, 0.02, 0.8, 20_000),
        Stage(name="Place parts", process_cost=4),
        Stage(name="Reflow", process_cost=1),
        tester(1, "AOI", 0.15, 0.01, 4, 25_000),
        tester(2, "X-ray", 0.9, 0.02, 12, 70_000),
        tester(3, "In-circuit test", 0.8, 0.01, 12, 45_000),
        Stage(name="Box build", process_cost=12),
        tester(4, "Functional test", 3, 0.005, 45, 30_000),
    ]
    line = Line(
        stages=stages,
        inspection_point="after",
        defects=[Defect(name=n, stage=stage, defect_rate=rate) for n, stage, rate, _ in defects],
    )
    economics = Economics(price=140, penalty=400, annual_volume=100_000)
    return Scenario(line=line, economics=economics, limits=Limits(**limits))


def _branched(rows, rng):
    """Cut the rows into a main line and branches, each joining any stage before it."""
    cuts = sorted(rng.sample(range(1, len(rows)), rng.randint(1, min(3, len(rows) - 1))))
    for number, (start, end) in enumerate(zip(cuts, [*cuts[1:], len(rows)], strict=True)):
        join = rng.choice(rows[:start]).name
        rows[start:end] = [replace(r, branch=f"B{number}", joins_at=join) for r in rows[start:end]]
    return rows
