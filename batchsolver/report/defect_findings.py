"""What a reader must know about single defects, in plain sentences."""

from collections.abc import Iterator

from batchsolver.model.line import Line
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import reaching
from batchsolver.report import formatting, wording
from batchsolver.report.sections.defect_counts import Counts, count, over_limit

_LEAST_SHARE = 0.01  # of the defects shipped, for unseen ones to be worth a sentence


def unseen(scenario: Scenario, outcome: Outcome, *, is_chosen: bool = True) -> Iterator[str]:
    """The defects that nothing on offer can see, and those that a chosen plan does not."""
    line, counts = scenario.line, count(scenario, outcome)
    total = sum(c.ships for c in counts)
    missed = [c for c in counts if c.ships and not c.caught]
    if said := _unseen([c for c in missed if not c.visible], total):
        yield (
            f"No inspection on offer can see {said}. Only a better process or a new "
            "inspection would lower that."
        )
    visible = [c for c in missed if c.visible]
    if is_chosen and outcome.plan and (said := _unseen(visible, total)):
        worst = max(visible, key=lambda c: c.ships).defect.name
        which = "it" if len(visible) == 1 else formatting.name(worst)
        could = formatting.listing(_seeing(line, worst), 3)
        yield f"No station of this plan sees {said}. Inspecting at {could} could find {which}."


def _seeing(line: Line, defect: str) -> list[str]:
    """The inspections on offer that can find a defect."""
    maker = line.defects[line.defect_index[defect]].stage  # a sample sees no other stage's defects
    return [
        formatting.name(stage.name) + (f" ({formatting.name(method.name)})" if method.name else "")
        for stage, kinds in zip(line.stages, reaching(line), strict=True)
        if stage.inspect != "never" and line.defect_index[defect] in kinds
        for method in stage.methods
        if defect in method.coverage and (method.takes_every_unit or stage.name == maker)
    ]


def _unseen(missed: list[Counts], total: float) -> str:
    """Empty where they matter too little."""
    share = sum(c.ships for c in missed) / total if missed else 0
    singled_out = any(c.defect.penalty or c.defect.max_outgoing_ppm is not None for c in missed)
    if share < _LEAST_SHARE and not singled_out:
        return ""
    named = wording.defects({c.defect.name: c.ships for c in missed}, unit=" ppm")
    return f"{named}: {formatting.percent(share)} of the defects that ship"


def own_limits(line: Line, best: Outcome | None, today: Outcome | None) -> Iterator[str]:
    """The defects that have a limit of their own, against it."""
    limits = {d.name: ppm for d in line.defects if (ppm := d.max_outgoing_ppm) is not None}

    def against(outcome: Outcome, names: list[str]) -> list[str]:
        ships = outcome.ppm_by_defect
        names.sort(
            key=lambda name: -ships[name] / limits[name] if limits[name] else -1 - ships[name]
        )
        return [
            f"{formatting.ppm(ships[n])} ppm of {formatting.name(n)} (limit {formatting.exact(limits[n])})"
            for n in names
        ]

    if best and limits:
        each = against(best, list(limits))
        if len(each) <= 3:
            yield f"The plan ships {formatting.listing(each)}."
        else:
            nearest = formatting.listing(each[:2])
            yield f"The plan meets all {len(each):,} limits on defects; nearest are {nearest}."
    if today and (over := over_limit(line, today)):
        yield f"Today's plan ships too much: {formatting.listing(against(today, list(over)), 4)}."
