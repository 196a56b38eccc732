"""Copies of a scenario with a few of its fields changed."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from batchsolver.model.scenario import Scenario


def with_limits(scenario: Scenario, **changes: Any) -> Scenario:
    return replace(scenario, limits=replace(scenario.limits, **changes))


def with_max_ppm(scenario: Scenario, ppm: float | None) -> Scenario:
    """Replace the limit on outgoing quality, in whichever of its two forms it was given."""
    return with_limits(scenario, min_outgoing_quality=None, max_outgoing_ppm=ppm)


def with_economics(scenario: Scenario, **changes: Any) -> Scenario:
    return replace(scenario, economics=replace(scenario.economics, **changes))


def with_stages(scenario: Scenario, changes: Mapping[str, Mapping[str, Any]]) -> Scenario:
    """Change some stages. `changes` holds the new fields by the name of the stage."""
    if not changes:
        return scenario
    line = scenario.line
    changed = (replace(line.stages[line.index[name]], **new) for name, new in changes.items())
    return replace(scenario, line=line.with_stages(changed))


def with_defects(scenario: Scenario, changes: Mapping[str, Mapping[str, Any]]) -> Scenario:
    """Change some listed defects. `changes` holds the new fields by the name of the defect."""
    if not changes:
        return scenario
    line = scenario.line
    changed = (replace(line.defects[line.defect_index[n]], **new) for n, new in changes.items())
    return replace(scenario, line=line.with_defects(changed))


def without_own_limits(scenario: Scenario, defects: Iterable[str]) -> Scenario:
    """Lift the limits that these defects have of their own."""
    return with_defects(scenario, {name: {"max_outgoing_ppm": None} for name in defects})
