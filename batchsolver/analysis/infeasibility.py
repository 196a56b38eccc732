"""Explains why no plan meets the limits, and which limit to ease by how much.

The limits are eased in turn: first Max investment, then Max stations. The first that would do is
the cure, and the cause is what falls short while it holds. Each sentence is proven, or left out.
"""

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Context

from batchsolver.analysis.result import Infeasibility
from batchsolver.model.changes import with_limits, with_max_ppm, without_own_limits
from batchsolver.model.evaluation import evaluate, tolerated_defects
from batchsolver.model.options import Options
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import own_limits, unseen
from batchsolver.model.tolerances import TIE
from batchsolver.search.exact import feasibility
from batchsolver.search.exact.feasibility import CUT_SHORT
from batchsolver.search.run import Budget
from batchsolver.text import count, listed

_CLOSE_ENOUGH = 0.002  # to the least investment that would do, as a share of it
_MAX_NAMED = 3  # defects in one sentence
_WORTH_NAMING = 0.1  # of the level of the defect that ships most


def shortfall(scenario: Scenario, budget: Budget) -> Infeasibility:
    """Explain a scenario that is proven infeasible."""
    found = _Diagnosis(scenario, budget)
    if scenario.limits.max_investment is None:
        found.ease_stations(scenario)
    else:
        found.ease_investment(scenario, scenario.limits.max_investment)
    if found.best_within_stations or found.best_possible or found.defects:
        found.sentences += _untried_samples(scenario)
    return Infeasibility(
        reason=" ".join(["No plan meets the limits.", *found.sentences]),
        best_within_stations=found.best_within_stations,
        fewest_stations=found.fewest_stations,
        best_possible=found.best_possible,
        defects=tuple(found.defects),
    )


@dataclass
class _Diagnosis:
    """The parts of an `Infeasibility` that are proven so far. They outlast a search cut short."""

    costed_in: Scenario  # the scenario whose limits the nearest plans are said to break
    budget: Budget
    sentences: list[str] = field(default_factory=list)
    defects: list[str] = field(default_factory=list)
    best_within_stations: Outcome | None = None
    fewest_stations: Outcome | None = None
    best_possible: Outcome | None = None

    def ease_investment(self, scenario: Scenario, money: float) -> None:
        """Find the investment that would do. If none would, go on to the stations."""
        unlimited = with_limits(scenario, max_investment=None)
        try:
            plan = feasibility.plan_within(unlimited, self.budget)
            enough = None if plan is None else evaluate(scenario, plan).investment
        except CUT_SHORT:
            self.sentences.append("The search for the cause was cut short: ease one of them.")
            return
        if enough is None:
            self.costed_in = unlimited
            self.ease_stations(unlimited)
            nearest = self.fewest_stations or self.best_possible
            if nearest and nearest.investment > money:
                needs = _money(nearest.investment)
                self.sentences.append(f"That plan also needs a Max investment of {needs}.")
            return
        least = self._least_investment(scenario, money, enough)
        if Options.of(scenario).leanest() is None:
            self.sentences.append(
                f"The stations where Inspect = always cost more than {money:,.12g} to equip."
            )
        else:
            opening = f"With an investment of at most {money:,.12g}"
            try:
                self.best_within_stations = self._blame(scenario, opening)
            except CUT_SHORT:
                self.sentences.append(f"{opening}, no plan is clean enough.")
        self.sentences.append(f"Raising Max investment to {_money(least)} would do.")

    def ease_stations(self, scenario: Scenario) -> None:
        """Find the number of stations that would do, or else why none would."""
        most, unlimited = scenario.limits.max_stations, with_limits(scenario, max_stations=None)
        required = sum(stage.inspect == "always" for stage in scenario.line.stages)
        if most is not None and required > most:
            self.sentences.append(
                f"Inspect = always asks for {count(required, 'station')}, "
                f"but Max stations is {most}."
            )
        cure = "The search for the cause was cut short: ease Max stations or a limit on quality."
        with suppress(*CUT_SHORT):
            enough = None if most is None else feasibility.plan_within(unlimited, self.budget)
            if enough is None:
                cure = "Ease the limits, allow more repeats, or add a better or later inspection."
            else:
                cure = f"Raising Max stations to {len(enough)} would do, and fewer may."
            # Where no number would do, what Max stations allows is not worth a search of its own.
            is_worth_saying = enough is not None or feasibility.best_quality_is_quick(scenario)
            if most is not None and required <= most and is_worth_saying:
                opening = f"With at most {count(most, 'station')}"
                self.best_within_stations = self._blame(scenario, opening)
            if enough is None:
                self.best_possible = best = self._blame(unlimited, "With any number of stations")
                if best:
                    self.sentences.append(
                        f"The cleanest plan has {count(best.stations, 'station')}."
                    )
            else:
                stations, plan = feasibility.fewest_stations(scenario, enough, self.budget)
                cure = f"Raising Max stations to {stations} would do."
                eased = with_limits(scenario, max_stations=stations)
                plan = feasibility.cheapest_or(plan, eased, self.budget)
                self.fewest_stations = evaluate(scenario, plan)
        self.sentences.append(cure)

    def _least_investment(self, scenario: Scenario, too_little: float, enough: float) -> float:
        """Bisect between the two amounts for as long as there is time, and return one that does."""
        with suppress(*CUT_SHORT):
            while enough - too_little > _CLOSE_ENOUGH * enough:
                middle = (too_little + enough) / 2
                eased = with_limits(scenario, max_investment=middle)
                if (plan := feasibility.plan_within(eased, self.budget)) is None:
                    too_little = middle
                else:
                    enough = evaluate(scenario, plan).investment
        return enough

    def _blame(self, scenario: Scenario, opening: str) -> Outcome | None:
        """Say which limits on quality the scenario's stations and investment cannot meet.

        Return the cleanest plan, if the limit on defective units is to blame and that is proven.
        """
        if limits := own_limits(scenario.line):
            if self._blame_single_limits(scenario, opening):
                return None
            if not self._can_meet(scenario, limits):
                self._blame_conflict(scenario, opening)
                return None
            opening += " and within the defects' own limits"
        return self._blame_quality(scenario, opening)

    def _blame_single_limits(self, scenario: Scenario, opening: str) -> bool:
        """Name the defects whose own limit is out of reach, and return whether there are any."""
        defects, lowest = scenario.line.defects, feasibility.lowest_levels(scenario, self.budget)
        excess = (lowest / tolerated_defects(scenario.line)).tolist()
        over = sorted((k for k, times in enumerate(excess) if times > 1), key=lambda k: -excess[k])
        if not over:
            return False
        clauses = [
            f"{_named(scenario, defects[k].name)} cannot be brought below {_ppm(1e6 * lowest[k])} "
            f"(rounded up), and its limit is {defects[k].max_outgoing_ppm:,.8g} ppm"
            for k in over[:_MAX_NAMED]
        ]
        if left := len(over) - len(clauses):
            clauses.append(f"the own limits of {left} more cannot be met either")
        self.sentences.append(f"{opening}, {'; '.join(clauses)}.")
        self.defects = [defects[k].name for k in over]
        return True

    def _blame_conflict(self, scenario: Scenario, opening: str) -> None:
        """Name some defects whose own limits conflict, though no fewer of them do."""
        conflict = list(own_limits(scenario.line))
        for name in conflict[::-1]:
            rest = [other for other in conflict if other != name]
            if not self._can_meet(scenario, rest):
                conflict = rest
        names = listed(f'"{name}"' for name in conflict)
        if len(conflict) == 1:
            text = f"the limit on {names} cannot be met"
        else:
            text = f"the limits on {names} can each be met, but not together"
        self.sentences.append(f"{opening}, {text}.")
        self.defects = conflict

    def _blame_quality(self, scenario: Scenario, opening: str) -> Outcome | None:
        """Give the best quality and the defects that spoil it. Return the plan if it is proven."""
        limit = f"{(scenario.limits.max_defective_share or 0) * 1e6:,.8g} ppm"
        if (found := feasibility.best_quality(scenario, self.budget)) is None:
            self.sentences.append(f"{opening}, no plan reaches {limit}.")
            return None
        outcome = evaluate(self.costed_in, found.plan)
        quality = "outgoing quality" if found.is_proven else "outgoing quality that was found"
        self.sentences.append(
            f"{opening}, the best {quality} is {_ppm(outcome.outgoing_ppm)} defective (rounded "
            f"up), and the limit is {limit}."
        )
        shipped = outcome.ppm_by_defect
        worst = sorted(shipped, key=lambda name: -shipped[name])[:_MAX_NAMED]
        self.defects = [n for n in worst if shipped[n] >= _WORTH_NAMING * shipped[worst[0]]]
        if levels := [f"{_named(scenario, n)} at {_ppm(shipped[n])}" for n in self.defects]:
            then = f", then {listed(levels[1:])}" if levels[1:] else ""
            self.sentences.append(f"The main cause is {levels[0]}{then}.")
        return outcome if found.is_proven else None

    def _can_meet(self, scenario: Scenario, defects: Collection[str]) -> bool:
        """Return whether a plan meets these defects' own limits, with no other limit on quality."""
        others = [name for name in own_limits(scenario.line) if name not in defects]
        eased = without_own_limits(with_max_ppm(scenario, None), others)
        return feasibility.plan_within(eased, self.budget) is not None


def _untried_samples(scenario: Scenario) -> list[str]:
    """Return a hint about the stages that offer only samples of a set size, if there are any."""
    stages = [
        stage
        for stage in scenario.line.stages
        if stage.inspect != "never"
        and stage.methods
        and all(isinstance(method.sample_size, int) for method in stage.methods)
    ]
    if not stages:
        return []
    names = listed((f'"{stage.name}"' for stage in stages), most=4)
    cure = "add a row to Methods with Sample size best"
    if any(method.coverage for stage in stages for method in stage.methods):
        cure += ", and its column to Defects"
    return [
        f"At {names} only the samples that you typed were tried.",
        f"To try larger ones too, {cure}.",
    ]


def _named(scenario: Scenario, defect: str) -> str:
    if any(hidden.name == defect for hidden in unseen(scenario.line)):
        return f'"{defect}" (which no inspection can see)'
    return f'"{defect}"'


def _ppm(level: float) -> str:
    """Round a level up, so that it can be met when it is typed in as the limit."""
    digits = max(len(str(int(level))), 3)
    rounded = Context(prec=digits, rounding=ROUND_CEILING).create_decimal(f"{level:.10g}")
    return f"{float(rounded):,.12g} ppm"


def _money(amount: float) -> str:
    """Round an amount up, so that it is enough when it is typed in as the limit."""
    return f"{math.ceil(amount * (1 - TIE)):,}"
