"""Seeded made-up lines of any size, with the economics of a machined or assembled product."""

import random
from dataclasses import replace

from batchsolver.model.line import Defect, Line, Method, OnReject, Stage
from batchsolver.model.scenario import Basis, Economics, Limits, Scenario

_HANDLINGS: list[OnReject] = ["scrap", "scrap", "rework", "best"]


def generate(
    locations: int,
    seed: int,
    *,
    max_stations: int | None = None,
    max_outgoing_ppm: float | None = None,
    branches: int = 0,
    branch_locations: tuple[int, int] = (1, 4),
    methods_and_fixed_costs: bool = False,
    basis: Basis = "started",
) -> Scenario:
    """Return a line with so many places to inspect.

    Left uninspected, a third of its units are bad.
    """
    rng = random.Random(seed)
    lengths = [rng.randint(*branch_locations) for _ in range(branches)]

    def run(prefix: str, length: int, branch: str | None) -> list[Stage]:
        stages, spent = [], 0.0
        for i in range(length):
            is_last = i == length - 1  # an inspection with no operation after it
            cost = 0 if is_last else rng.uniform(1, 20)
            spent += cost
            stage = Stage(
                name=f"{prefix} {10 * (i + 1)}",
                process_cost=cost,
                defect_rate=0 if is_last else rng.uniform(0.02, 0.78) / max(locations, 8),
                methods=_methods(rng, spent, methods_and_fixed_costs),
                branch=branch,
            )
            stages.append(stage)
        return stages

    main = run("Op", locations - sum(lengths), None)
    stages = list(main)
    for number, length in enumerate(lengths, 1):
        bought, *rest = run(f"Feeder {number} op", length + 1, f"Feeder {number}")
        stages += [replace(bought, methods=(), joins_at=rng.choice(main[:-1]).name), *rest]
    price = round(2 * sum(stage.process_cost for stage in stages))
    return Scenario(
        line=Line(stages=stages),
        economics=Economics(
            price=price, penalty=price, incoming_quality=0.95, basis=basis, annual_volume=50_000
        ),
        limits=Limits(max_stations=max_stations, max_outgoing_ppm=max_outgoing_ppm, max_repeats=3),
    )


def _methods(rng: random.Random, spent: float, varied: bool) -> list[Method]:
    own = Method(
        inspection_cost=rng.uniform(0.1, 1.5),
        false_reject_rate=rng.uniform(0.001, 0.02),
        escape_rate=rng.uniform(0.02, 0.2),
        scrap_cost=-rng.uniform(0, 0.2) * spent,
        rework_cost=rng.uniform(0.1, 0.6) * spent,
        rework_success=rng.choice([1, 1, 0.9]),
        on_reject=rng.choice(_HANDLINGS),
        fixed_cost=rng.uniform(0, 75_000) if varied else 0,
    )
    if not varied or rng.random() > 1 / 3:
        return [own]
    automatic = replace(
        own,
        name="Automatic",
        inspection_cost=rng.uniform(0.5, 3),
        escape_rate=rng.uniform(0.002, 0.02),
        max_repeats=1,
    )
    return [own, automatic]


def with_defects(
    places: int,
    defects: int,
    seed: int,
    *,
    branches: int = 0,
    max_repeats: int = 1,
    basis: Basis = "started",
) -> Scenario:
    """Return a line that lists its defects. Left uninspected, a fifth of its units are bad.

    A defect is seen well at the first two places after its making and at the end, and by about a
    third of the testers between. A branch has a tenth of the places.
    """
    rng = random.Random(seed)
    length = max(places // 10, 2)
    main = places - branches * length
    joins = [rng.randrange(main) for _ in range(branches)]
    runs: dict[str | None, range] = {None: range(main)}
    for number, start in enumerate(range(main, places, length), 1):
        runs[f"Feeder {number}"] = range(start, start + length)
    ahead: dict[int, list[int]] = {}  # the places that a unit passes, from each on
    for run, join in zip(runs.values(), [main, *joins], strict=True):
        ahead |= {i: [*range(i, run.stop), *range(join, main)] for i in run}
    origins = sorted(rng.randrange(places) for _ in range(defects))

    def tester(i: int, name: str | None, spent: float) -> Method:
        coverage = {}
        for k, origin in enumerate(origins):
            if i in ahead[origin][:2] and rng.random() < 0.8:
                coverage[f"Defect {k + 1}"] = rng.uniform(0.7, 0.98)
            elif i in ahead[origin] and rng.random() < (0.8 if i == main - 1 else 0.35):
                coverage[f"Defect {k + 1}"] = rng.uniform(0.3, 0.95)
        return Method(
            name=name,
            inspection_cost=rng.uniform(0.1, 1.5) * rng.uniform(1, 3),
            false_reject_rate=rng.uniform(0.001, 0.02),
            scrap_cost=-rng.uniform(0, 0.2) * spent,
            rework_cost=rng.uniform(0.1, 0.6) * spent,
            rework_success=rng.choice([1, 1, 0.9]),
            on_reject=rng.choice(["scrap", "rework", "rework", "best"]),
            fixed_cost=rng.uniform(0, 75_000),
            coverage=coverage,
        )

    stages = []
    for (branch, run), join in zip(runs.items(), [None, *joins], strict=True):
        spent = 0.0
        for i in run:
            spent += (cost := rng.uniform(1, 20))
            names = [None, "Automatic"] if rng.random() < 0.4 else [None]
            stage = Stage(
                name=f"Op {10 * (i + 1)}",
                process_cost=cost,
                methods=[tester(i, name, spent) for name in names],
                branch=branch,
                joins_at=None if join is None else f"Op {10 * (join + 1)}",
            )
            stages.append(stage)
    price = round(2 * sum(stage.process_cost for stage in stages))
    weights = [rng.expovariate(1) for _ in origins]
    listed = [
        Defect(
            name=f"Defect {k + 1}",
            stage=stages[origin].name,
            defect_rate=0.2 * weight / sum(weights),
            penalty=price * rng.choice([0, 0, 0, 1, 10]),
        )
        for k, (origin, weight) in enumerate(zip(origins, weights, strict=True))
    ]
    return Scenario(
        line=Line(stages=stages, inspection_point="after", defects=listed),
        economics=Economics(price=price, penalty=price, basis=basis, annual_volume=50_000),
        limits=Limits(max_repeats=max_repeats),
    )


def in_a_plant(scenario: Scenario, sampled: int, seed: int) -> Scenario:
    """Add testers that must be bought, and let so many stages take the `best` sample.

    Those are the stages that spoil most. Their defects come mostly in a few bad lots, and each gets
    a hand gauge that is cheap to own and slow and dear to use, so that sampling often pays.
    """
    rng, line = random.Random(seed), scenario.line
    spoils = {stage.name: stage.defect_rate for stage in line.stages}
    for defect in line.defects:
        spoils[defect.stage or ""] += defect.defect_rate
    worst = sorted(spoils, key=spoils.__getitem__)[-sampled:]
    bad_lots = {name: rng.uniform(0.03, 0.1) for name in worst}

    def bad_lot_rate(rate: float, stage: str | None) -> float | None:
        if not rate or stage is None or stage not in bad_lots:
            return None
        return min(rate * rng.uniform(0.6, 0.95) / bad_lots[stage], 1)

    def equipped(stage: Stage) -> Stage:
        methods = [
            replace(m, inspection_time=rng.uniform(10, 90), investment=rng.uniform(10_000, 100_000))
            for m in stage.methods
        ]
        if stage.name not in bad_lots:
            return replace(stage, methods=methods)
        gauge = replace(
            methods[0],
            name="Gauge",
            sample_size="best",
            inspection_cost=rng.uniform(1, 5),
            inspection_time=rng.uniform(60, 300),
            investment=rng.uniform(2_000, 20_000),
            fixed_cost=rng.uniform(0, 5_000),
            coverage={
                d.name: rng.uniform(0.8, 0.99) for d in line.defects if d.stage == stage.name
            },
        )
        return replace(
            stage,
            methods=[*methods, gauge],
            lot_size=rng.choice([200, 500, 1000, 2000, 5000]),
            bad_lots=bad_lots[stage.name],
            bad_lot_defect_rate=bad_lot_rate(stage.defect_rate, stage.name),
        )

    defects = [
        replace(defect, bad_lot_defect_rate=bad_lot_rate(defect.defect_rate, defect.stage))
        for defect in line.defects
    ]
    return replace(
        scenario,
        line=Line(stages=[*map(equipped, line.stages)], inspection_point="after", defects=defects),
        economics=replace(scenario.economics, takt_time=60, payback_years=3),
    )
