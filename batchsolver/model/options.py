"""Every choice that a plan has at each stage, as arrays for the searches."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from batchsolver.model.inspection import Bools, Floats, Ints, fates
from batchsolver.model.line import Method
from batchsolver.model.plan import Plan, Station
from batchsolver.model.scenario import Scenario

_ROWS_AT_ONCE = 100_000  # a line may have millions of options
_NO_INSPECTION = Method(inspection_cost=0, escape_rate=1)  # one free look that passes everything


@dataclass(frozen=True)
class Offer:
    """A method that a plan may use at a stage, and how often it may look."""

    stage: int
    method: Method
    repeats: range


@dataclass(frozen=True)
class Options:
    """One row for each option, those of stage i in rows `first[i]` to `first[i + 1] - 1`.

    A stage's first row is "no inspection", unless the stage is `required`. Then follow its
    methods, each with scrap before rework and with repeats rising. An option sends (g, b) to
    (good_to_good · g + defective_to_good · b, defective_to_defective · b), and costs
    cost_good · g + cost_defective · b + fixed.
    """

    scenario: Scenario
    offers: Sequence[Offer]
    first: Ints
    required: Bools  # by stage
    offer: Ints  # -1 for no inspection
    repeats: Ints  # 0 for no inspection
    rework: Bools
    good_to_good: Floats
    defective_to_good: Floats
    defective_to_defective: Floats
    cost_good: Floats
    cost_defective: Floats
    fixed: Floats  # for each unit of the basis

    @classmethod
    def of(cls, scenario: Scenario, check: Callable[[], None] = lambda: None) -> Self:
        """All that the scenario allows. `check` is called now and then, and may raise to stop."""
        stages = scenario.line.stages
        offers = [
            Offer(i, method, range(1, scenario.limits.repeats_for(method) + 1))
            for i, stage in enumerate(stages)
            if stage.inspect != "never"
            for method in stage.methods
        ]
        required = np.array([stage.inspect == "always" for stage in stages])
        return cls.offering(scenario, offers, required, check)

    @classmethod
    def offering(
        cls,
        scenario: Scenario,
        offers: Sequence[Offer],
        required: Bools,
        check: Callable[[], None] = lambda: None,
    ) -> Self:
        """Only these offers, with an inspection at each `required` stage."""
        check()
        runs = [(i, -1, 0, 1, False) for i in np.flatnonzero(~required).tolist()]
        runs += [
            (offer.stage, number, offer.repeats.start, len(offer.repeats), handling == "rework")
            for number, offer in enumerate(offers)
            for handling in offer.method.handlings
        ]
        table = np.array(sorted(runs), dtype=np.intp)
        lengths = table[:, 3]
        stage, offer, repeats, rework = (np.repeat(table[:, c], lengths) for c in (0, 1, 2, 4))
        repeats += np.arange(len(stage)) - np.repeat(lengths.cumsum() - lengths, lengths)

        methods = [*(o.method for o in offers), _NO_INSPECTION]
        effects = np.empty((5, len(offer)))
        for start in range(0, len(offer), _ROWS_AT_ONCE):
            check()
            rows = slice(start, start + _ROWS_AT_ONCE)
            used, which = np.unique(offer[rows], return_inverse=True)
            looks = np.maximum(repeats[rows], 1)
            good, bad = fates([methods[i] for i in used], which, looks, rework[rows] > 0)
            flows = good.leaves_good, bad.leaves_good, bad.leaves_defective
            effects[:, rows] = (*flows, good.cost, bad.cost)
        fixed = np.array([method.fixed_cost for method in methods])
        return cls(
            scenario=scenario,
            offers=offers,
            first=np.searchsorted(stage, np.arange(len(required) + 1)),
            required=required,
            offer=offer,
            repeats=repeats,
            rework=rework > 0,
            good_to_good=effects[0],
            defective_to_good=effects[1],
            defective_to_defective=effects[2],
            cost_good=effects[3],
            cost_defective=effects[4],
            fixed=fixed[offer] / (scenario.economics.annual_volume or 1),
        )

    def rows(self, stage: int) -> slice:
        return slice(int(self.first[stage]), int(self.first[stage + 1]))

    def plan(self, rows: Iterable[int]) -> Plan:
        """The plan that takes these options, and no inspection at the other stages."""
        return tuple(self._station(row) for row in sorted(rows) if self.repeats[row])

    def _station(self, row: int) -> Station:
        offer = self.offers[self.offer[row]]
        return Station(
            stage=self.scenario.line.stages[offer.stage].name,
            method=offer.method.name,
            repeats=int(self.repeats[row]),
            on_reject="rework" if self.rework[row] else "scrap",
        )
