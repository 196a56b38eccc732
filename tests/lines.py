"""Lines for the tests: the paper's, and seeded random ones that mix every feature."""

import random
from dataclasses import replace

from batchsolver.model.line import Line, Method, Stage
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
    """A plan as the paper prints it."""
    repeats = {station.stage: station.repeats for station in plan}
    return "".join(str(repeats.get(stage.name, 0)) for stage in scenario.line.stages)


def with_stages(scenario, change):
    """The scenario with `change(stage)` in place of each stage."""
    stages = [change(stage) for stage in scenario.line.stages]
    return replace(scenario, line=replace(scenario.line, stages=stages))


def random_scenario(seed, stages=5, odd=False):
    """With `odd`, values are often at the ends of their ranges, and stages often identical."""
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
    return Scenario(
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


def _branched(rows, rng):
    """Cut the rows into a main line and branches, each joining any stage before it."""
    cuts = sorted(rng.sample(range(1, len(rows)), rng.randint(1, min(3, len(rows) - 1))))
    for number, (start, end) in enumerate(zip(cuts, [*cuts[1:], len(rows)], strict=True)):
        join = rng.choice(rows[:start]).name
        rows[start:end] = [replace(r, branch=f"B{number}", joins_at=join) for r in rows[start:end]]
    return rows
