"""Seeded made-up lines of any size, with the economics of a machined or assembled product."""

import random
from dataclasses import replace

from batchsolver.model.line import Line, Method, OnReject, Stage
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
    """A line with so many places to inspect. Left uninspected, a third of its units are bad."""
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
