"""Stations and plans in words, and the way from one plan to another.

The ledger keeps plans without their line, so some of these do without one.
"""

from collections.abc import Iterable, Sequence
from typing import Literal

from batchsolver.analysis.instructions import extent, instruction, reaction
from batchsolver.model.line import Line
from batchsolver.model.plan import Plan, Station
from batchsolver.report import formatting

Step = Literal["start", "stop", "change", "keep"]
VERBS: dict[Step, str] = {
    "start": "start inspecting",
    "stop": "stop inspecting",
    "change": "change the inspection",
    "keep": "keep inspecting",
}


def how(station: Station, line: Line | None) -> str:
    """Such as "X-ray, 2 looks, rework rejects"; a sample check gets its whole instruction."""
    method = [formatting.name(station.method)] if station.method else []
    if station.sample_size:
        return ": ".join([*method, instruction(station, line)])
    looks = [f"{station.repeats} looks"] if station.repeats > 1 else []
    return ", ".join([*method, *looks, f"{station.on_reject} rejects"])


def in_full(station: Station, line: Line) -> str:
    """The same, but it says so where every unit is inspected."""
    method = f"{formatting.name(station.method)}: " if station.method else ""
    return method + instruction(station, line)


def station(station: Station, line: Line | None) -> str:
    return f"{formatting.name(station.stage)} ({how(station, line)})"


def stations(plan: Plan, line: Line | None = None, most: int = 4) -> str:
    return formatting.listing([station(s, line) for s in plan], most) or "no inspection"


def testers(line: Line, stages: Iterable[str]) -> set[str]:
    """On a line that lists its defects, those of these stages that only inspect."""
    if not line.defects:
        return set()
    makers = {defect.stage for defect in line.defects}
    return {
        name
        for name in stages
        if name in line.index and (stage := line.stages[line.index[name]]).methods
        if not (stage.process_cost or name in makers or line.index[name] in line.feeders)
    }


def point(line: Line | None, plan: Iterable[Station]) -> str:
    """The word before the names of a plan's stages: one inspects at a tester, not after it."""
    stages = {station.stage for station in plan}
    return "at" if line is None or testers(line, stages) == stages else line.inspection_point


def place(station: Station, line: Line) -> str:
    """Such as "after Reflow"."""
    return f"{point(line, [station])} {formatting.name(station.stage)}"


def places(stations: Sequence[Station], line: Line) -> str:
    """Such as "after Turn and Grind", or "after Turn and at X-ray"."""
    points = [point(line, [station]) for station in stations]
    names = [
        f"{word} " * (word != previous) + formatting.name(station.stage)
        for station, word, previous in zip(stations, points, [None, *points], strict=False)
    ]
    return formatting.listing(names, len(names))


def step(old: Station | None, new: Station | None) -> Step:
    """What happens to the inspection at one stage between two plans."""
    if old == new:
        return "keep"
    return "change" if old and new else "start" if new else "stop"


def changes(old: Plan, new: Plan, line: Line | None = None, most: int = 4) -> str:
    """How to get from one plan to the other; empty if they are the same.

    Each verb names the inspection, as "drop Reflow" would read as doing without the operation.
    """
    before, after = ({station.stage: station for station in plan} for plan in (old, new))
    steps = {
        "start inspecting": {s: station(s, line) for s in new if s.stage not in before},
        "stop inspecting": {s: formatting.name(s.stage) for s in old if s.stage not in after},
        "change the inspection": {
            s: f"{formatting.name(s.stage)} ({_change(before[s.stage], s, line)})"
            for s in new
            if before.get(s.stage, s) != s
        },
    }
    return "; ".join(
        f"{verb} {point(line, named)} {formatting.listing([*named.values()], most)}"
        for verb, named in steps.items()
        if named
    )


def outline(old: Plan, new: Plan, line: Line, longest: int) -> str:
    """Where the inspection changes, without how. Shorter verbs, and then counts, keep it short."""
    before, after = ({station.stage: station for station in plan} for plan in (old, new))
    groups: dict[Step, list[Station]] = {"start": [], "change": [], "stop": [], "keep": []}
    for stage, either in (before | after).items():
        groups[step(before.get(stage), after.get(stage))].append(either)
    steps = [
        (verb, sorted(group, key=lambda station: line.index.get(station.stage, 0)))
        for verb, group in groups.items()
        if group and verb != "keep"
    ]
    for in_full_words in (len(steps), 1):
        named = "; ".join(
            f"{VERBS[verb] if i < in_full_words else verb} {places(group, line)}"
            for i, (verb, group) in enumerate(steps)
        )
        if len(named) <= longest:
            return named
    counted = [
        f"{verb} {len(group):,}" if i else f"{verb} {formatting.count(len(group), 'inspection')}"
        for i, (verb, group) in enumerate(steps)
    ]
    return formatting.listing(counted)


def _change(old: Station, new: Station, line: Line | None) -> str:
    parts = []
    if old.method != new.method:
        was, now = (formatting.name(s.method or "its own method") for s in (old, new))
        parts.append(f"{now} instead of {was}")
    if (old.sample_size, old.accept_number) != (new.sample_size, new.accept_number):
        was = f"a sample of {old.sample_size:,}" if old.sample_size else "every unit"
        instead = f" instead of {was}" * (old.sample_size != new.sample_size)
        which, comma, how_tested = extent(new, line).partition(", tested")
        check = f"{which}{instead}{comma}{how_tested}; {reaction(new, line)}"
        return ": ".join([formatting.name(new.method), check]) if parts and new.method else check
    if old.repeats != new.repeats:
        parts.append(f"{formatting.count(new.repeats, 'look')} instead of {old.repeats}")
    if old.on_reject != new.on_reject:
        parts.append(f"{new.on_reject} instead of {old.on_reject}")
    return ", ".join(parts)
