"""Which limits conflict on a line that lists its defects, and which defects are the cause."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from batchsolver.analysis import shortfall_wording as words
from batchsolver.analysis.result import Infeasibility
from batchsolver.model.evaluation import UncostableError, evaluate, tolerated_defects
from batchsolver.model.options import Options
from batchsolver.model.plan import Outcome, Plan
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import unseen
from batchsolver.search.exact import any_plan, search_options
from batchsolver.search.exact.many_kinds.feasibility import quality_only
from batchsolver.search.exact.many_kinds.own_limits import fewest_defects
from batchsolver.search.exact.many_kinds.sites import Sites
from batchsolver.search.run import Budget, OutOfMemoryError, OutOfTimeError

_MAX_NAMED = 3
CUT_SHORT = (OutOfTimeError, OutOfMemoryError, UncostableError)

QualityLimit = str | None  # a defect's own, by its name; None is that on defective units
# Sentences, the defects that they blame, and the cleanest plan where that is what falls short.
_Cause = tuple[list[str], list[str], Outcome | None]


class Conflict:
    """Explains a scenario that is proven infeasible. Each sentence is proven too, or left out."""

    def __init__(self, scenario: Scenario, budget: Budget) -> None:
        self._scenario, self._budget = scenario, budget
        line = scenario.line
        self._own_limits = [d.name for d in line.defects if d.max_outgoing_ppm is not None]
        self._limits = [None, *self._own_limits]
        self._required = sum(stage.inspect == "always" for stage in line.stages)
        self._unseen = {defect.name for defect in unseen(line)}

    @np.errstate(all="ignore")
    def explained(self, opening: Sequence[str]) -> Infeasibility:
        most = self._scenario.limits.max_stations
        cause: list[str] = []
        defects: list[str] = []
        cure = "The search for the cause was cut short: ease Max stations or a limit on quality."
        fewest = cleanest = within = None
        with suppress(*CUT_SHORT):
            enough = None if most is None else self._plan(None, self._limits)
            if enough is None:
                cure = "Ease the limits, allow more repeats, or add a better or later inspection."
                cause, defects, cleanest = self.cause(None, "With any number of stations")
            else:
                assert most is not None
                cure = f"Raising Max stations to {len(enough)} would do, and fewer may."
                if self._required <= most:
                    cause, defects, within = self.cause(
                        most, f"With at most {words.stations(most)}"
                    )
                stations, plan = self._fewest_stations(max(most + 1, self._required), enough)
                cure = f"Raising Max stations to {stations} would do."
                fewest = self._cheapest(stations, plan)
        return Infeasibility(
            reason=" ".join([*opening, *cause, cure]),
            best_within_stations=within,
            fewest_stations=fewest,
            best_possible=cleanest,
            defects=tuple(defects),
        )

    @np.errstate(all="ignore")
    def cause(self, stations: int | None, opening: str) -> _Cause:
        """Why so many stations cannot meet the limits on quality."""
        line = self._scenario.line
        fewest = fewest_defects(Sites.of(self._options(stations, ()), self._budget))
        excess = fewest / tolerated_defects(line)
        if over := [k for k in np.argsort(-excess, kind="stable").tolist() if excess[k] > 1]:
            clauses = [
                f"{self._named(line.defects[k].name)} cannot be brought below "
                f"{words.ppm(1e6 * fewest[k])} (rounded up), and its limit is "
                f"{line.defects[k].max_outgoing_ppm:,.8g} ppm"
                for k in over[:_MAX_NAMED]
            ]
            if left := len(over) - len(clauses):
                clauses.append(f"the own limits of {left} more cannot be met either")
            names = [line.defects[k].name for k in over]
            return [f"{opening}, {'; '.join(clauses)}."], names, None

        conflict = list(self._own_limits)
        if not conflict or self._plan(stations, conflict) is not None:
            opening += " and within the defects' own limits" * bool(conflict)
            return self._too_dirty(stations, opening)
        for name in reversed(self._own_limits):  # what is left conflicts, and no part of it does
            rest = [other for other in conflict if other != name]
            if self._plan(stations, rest) is None:
                conflict = rest
        together = words.listed([f'"{name}"' for name in conflict], 8)
        text = f"the limits on {together} can each be met, but not together"
        if len(conflict) == 1:
            text = f"the limit on {together} cannot be met"
        return [f"{opening}, {text}."], conflict, None

    def _too_dirty(self, stations: int | None, opening: str) -> _Cause:
        options = self._options(stations, self._own_limits)
        run = search_options(quality_only(options), self._share())
        limit = words.limit(self._scenario.limits)
        if run.outcome is None:
            return [f"{opening}, no plan reaches {limit}."], [], None
        cleanest = evaluate(self._scenario, run.outcome.plan)
        shipped = cleanest.ppm_by_defect
        worst = sorted(shipped, key=lambda name: -shipped[name])[:_MAX_NAMED]
        worst = [name for name in worst if shipped[name] >= 0.1 * shipped[worst[0]]]
        shares = [f"{self._named(name)} at {words.ppm(shipped[name])}" for name in worst]
        then = f", then {words.listed(shares[1:], _MAX_NAMED)}" if shares[1:] else ""
        sentences = [
            f"{opening}, {words.best_quality(cleanest, self._scenario.limits, run.proven)}",
            f"The main cause is {shares[0]}{then}.",
        ]
        return sentences, worst, cleanest if run.proven else None

    def _fewest_stations(self, least: int, enough: Plan) -> tuple[int, Plan]:
        for stations in range(least, len(enough)):
            if (plan := self._plan(stations, self._limits)) is not None:
                return stations, plan
        return len(enough), enough

    def _cheapest(self, stations: int, plan: Plan) -> Outcome:
        """Any plan answers the question, so finding the cheapest gets only a share of the time."""
        run = search_options(self._options(stations, self._limits), self._share())
        return evaluate(self._scenario, run.outcome.plan if run.outcome else plan)

    def _share(self) -> Budget:
        return Budget((self._budget.seconds - self._budget.elapsed) / 3)

    def _plan(self, stations: int | None, limits: Collection[QualityLimit]) -> Plan | None:
        return any_plan(self._options(stations, limits), self._budget)

    def _options(self, stations: int | None, kept: Collection[QualityLimit]) -> Options:
        """With this limit on stations, and of those on quality only these."""
        line, limits = self._scenario.line, self._scenario.limits
        defects = [d if d.name in kept else replace(d, max_outgoing_ppm=None) for d in line.defects]
        if None not in kept:
            limits = replace(limits, min_outgoing_quality=None, max_outgoing_ppm=None)
        limits = replace(limits, max_stations=stations)
        line = replace(line, defects=defects)
        return Options.of(replace(self._scenario, line=line, limits=limits))

    def _named(self, defect: str) -> str:
        return f'"{defect}"' + " (which no inspection can see)" * (defect in self._unseen)
