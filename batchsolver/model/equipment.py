"""The testers that a station needs to keep up with the line, and what they cost."""

import math
from dataclasses import replace
from typing import NamedTuple

from batchsolver.model.line import Method, Stage
from batchsolver.model.plan import Station
from batchsolver.model.sampling import sample_effect
from batchsolver.model.scenario import Scenario
from batchsolver.model.tolerances import LIMIT_TOLERANCE


class Equipment(NamedTuple):
    """The testers of one station, and what they cost."""

    testers: int
    load: float | None  # the share of the time that they are busy; None with no inspection time
    owned: int
    investment: float
    fixed_cost: float  # for each unit of the basis, with the investment's payback

    @property
    def to_buy(self) -> int:
        return max(self.testers - self.owned, 0)


def equipment(scenario: Scenario, station: Station) -> Equipment:
    """Return the testers that a station needs. `Station.at` must have resolved its defaults."""
    line = scenario.line
    stage = line.stages[line.index[station.stage]]
    method = stage.method(station.method)
    looks = _looks(scenario, station) if method.inspection_time else 1
    return sized(scenario, stage, method, looks, owned(scenario, stage, method))


def sized(scenario: Scenario, stage: Stage, method: Method, looks: float, owned: int) -> Equipment:
    """Return the testers for so many looks at each unit, ignoring any scrap upstream."""
    economics = scenario.economics
    busy = _busy(scenario, stage, method, looks)
    testers = _testers(busy)
    investment = max(testers - owned, 0) * (_tester(stage, method).investment or 0.0)
    a_year = testers * method.fixed_cost + investment / (economics.payback_years or 1)
    load = None if busy is None else busy / testers
    return Equipment(testers, load, owned, investment, a_year / (economics.annual_volume or 1))


def owned(scenario: Scenario, stage: Stage, method: Method, base: Scenario | None = None) -> int:
    """Return the plant's testers for a method: as given, or as today's plan needs in `base`."""
    tester, base = _tester(stage, method), base or scenario
    for given in (method.owned, tester.owned):
        if given is not None:
            return given
    i = base.line.index.get(stage.name)
    if i is None or not (was := base.line.stages[i]).current:
        return 0
    used = next((m for m in stage.methods if m.name == was.current_method), None)
    if used is None or _tester(stage, used) is not tester:
        return 0
    today = was.method(was.current_method)
    looks = _looks(base, Station.today(was)) if today.inspection_time else 1
    return _testers(_busy(base, was, today, looks))


def with_owned(scenario: Scenario, base: Scenario) -> Scenario:
    """Fill in `owned` for each tester that has a price, so that no variation can change it."""
    changed = []
    for stage in scenario.line.stages:
        new = stage
        for method in stage.methods:
            tester = _tester(stage, method)
            if tester.investment and tester.owned is None and method.owned is None:
                count = owned(scenario, stage, method, base)
                methods = [replace(m, owned=count) if m is method else m for m in new.methods]
                new = (
                    replace(new, owned=count) if tester is stage else replace(new, methods=methods)
                )
        if new is not stage:
            changed.append(new)
    return replace(scenario, line=scenario.line.with_stages(changed)) if changed else scenario


def _tester(stage: Stage, method: Method) -> Stage | Method:
    """Return the record that describes a method's tester: the method, or else its stage."""
    return stage if method.investment is None else method


def _looks(scenario: Scenario, station: Station) -> float:
    return (
        sample_effect(scenario.line, station).looks.item()
        if station.sample_size
        else station.repeats
    )


def _busy(scenario: Scenario, stage: Stage, method: Method, looks: float) -> float | None:
    """Return how many testers the work would keep busy."""
    time, takt = method.inspection_time, scenario.economics.takt_time
    return time * looks * scenario.line.parts[stage.branch] / takt if time and takt else None


def _testers(busy: float | None) -> int:
    return max(1, math.ceil((busy or 0) - LIMIT_TOLERANCE))
