"""The evaluator against single units that meet their fate by the throw of a die."""

import random
import statistics
from collections import Counter
from dataclasses import asdict

import pytest

from batchsolver.model.evaluation import evaluate
from tests.enumeration import random_plan
from tests.lines import random_scenario

BATCHES, UNITS = 20, 500


class Plant:
    def __init__(self, scenario, plan, rng):
        self.scenario, self.rng = scenario, rng
        self.stations = {station.stage: station for station in plan}
        self.books = Counter()
        self.feeders = {}
        for stage in scenario.line.stages:
            if stage.joins_at:
                self.feeders.setdefault(stage.joins_at, {})[stage.branch] = None

    def happens(self, chance):
        return self.rng.random() < chance

    def make(self, branch, good):
        """Whether the unit leaves the branch good, or None if it was scrapped."""
        steps = [self.inspect, self.operate]
        if self.scenario.line.inspection_point == "after":
            steps.reverse()
        for stage in self.scenario.line.stages:
            for step in steps if stage.branch == branch else ():
                if (good := step(stage, good)) is None:
                    return None
        return good

    def operate(self, stage, good):
        for feeder in self.feeders.get(stage.name, ()):
            while (part := self.make(feeder, True)) is None:
                pass
            good = good and part
        self.books["process"] += stage.process_cost
        return good and not self.happens(stage.defect_rate)

    def inspect(self, stage, good):
        if not (station := self.stations.get(stage.name)):
            return good
        method = stage.method(station.method)
        for _ in range(station.repeats):
            self.books["inspection"] += method.inspection_cost
            if self.happens(method.false_reject_rate if good else 1 - method.escape_rate):
                break
        else:
            return good
        if station.on_reject == "rework":
            self.books["rework"] += method.rework_cost
            if good or self.happens(method.rework_success):
                return True
        self.books["scrap"] += method.scrap_cost
        return None

    def batch(self):
        economics = self.scenario.economics
        self.books.clear()
        units = [self.make(None, self.happens(economics.incoming_quality)) for _ in range(UNITS)]
        good, bad = units.count(True), units.count(False)
        self.books.update(penalty=economics.penalty * bad, revenue=-economics.price * good)
        basis = UNITS if economics.basis == "started" else good
        figures = Counter({kind: money / basis for kind, money in self.books.items()})
        for stage in self.scenario.line.stages:
            if station := self.stations.get(stage.name):
                fixed_cost = stage.method(station.method).fixed_cost
                figures["fixed"] += fixed_cost / economics.annual_volume
        figures.update(quality=good / (good + bad), shipped=(good + bad) / UNITS)
        return figures


@pytest.mark.parametrize("seed", range(24))
def test_expected_figures_match_simulated_units(seed):
    rng = random.Random(seed)
    scenario = random_scenario(seed, stages=6)
    plan = random_plan(scenario, rng)
    plant = Plant(scenario, plan, rng)
    batches = [plant.batch() for _ in range(BATCHES)]
    outcome = evaluate(scenario, plan)
    expected = asdict(outcome.breakdown)
    expected.update(quality=outcome.outgoing_quality, shipped=outcome.shipped)
    for name, value in expected.items():
        seen = [batch[name] for batch in batches]
        standard_error = statistics.stdev(seen) / BATCHES**0.5
        one_unit = scenario.economics.penalty if name == "penalty" else 1  # for what is too rare
        allowed = 5 * standard_error + one_unit / (BATCHES * UNITS)
        assert statistics.mean(seen) == pytest.approx(value, abs=allowed), name
