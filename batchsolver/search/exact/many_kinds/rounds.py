"""Rounds of better prices and a wider pass, until a pass has dropped no label that could win."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import count

import numpy as np

from batchsolver.model.evaluation import UncostableError, evaluate
from batchsolver.model.options import Options
from batchsolver.model.plan import Outcome, Plan, cheapest
from batchsolver.model.steps import defective_share
from batchsolver.search.exact.many_kinds.choices import Choices, first_choices, has_groups, split
from batchsolver.search.exact.many_kinds.feasibility import quality_only
from batchsolver.search.exact.many_kinds.labels import ForwardPass
from batchsolver.search.exact.many_kinds.prices import Pricing
from batchsolver.search.exact.many_kinds.relaxation import Floor, Relaxation
from batchsolver.search.exact.many_kinds.sites import Sites
from batchsolver.search.run import Budget, Findings, OutOfMemoryError

FIRST_WIDTH = 256  # a pass this narrow costs little more than one with a single label
_WIDENING = 4
# For each round after the first: its sweeps, and its first and last temperatures.
_SCHEDULE = ((10, 0.2, 0.03), (16, 0.06, 0.015), (30, 0.03, 0.005), (40, 0.01, 0.003))
_FOR_EACH_LEADER = 32  # of a pass's width, when it dives
_MAX_NUMBERS = 10**7  # in the labels of one site; a pass holds about six times as many
_ROUNDING = 1e-11  # of the money that moves


def prove(options: Options, findings: Findings, budget: Budget) -> None:
    """Add ever better plans and bounds. On return the best plan is among them, if there is any."""
    plan = any_plan(options, budget)
    if plan is None:
        return
    with suppress(UncostableError):
        findings.outcomes.append(evaluate(options.scenario, plan))
    _Rounds(Sites.of(options, budget), findings, np.inf, budget, any_will_do=False).run()
    if not findings.outcomes:
        raise UncostableError


def any_plan(options: Options, budget: Budget) -> Plan | None:
    """A plan within the limits, or None as a proof that there is none."""
    scenario, limits = options.scenario, options.scenario.limits
    if (plan := options.leanest()) is None:
        return None
    with suppress(UncostableError):
        if not {"quality", "defects"} & set(evaluate(scenario, plan).broken_limits):
            return plan
    findings, line = Findings(), Sites.of(quality_only(options), budget)
    uninspected = float(defective_share(line.ship.copies, line.odds))
    most_loss = min(limits.tolerated_defective_share, uninspected) + line.options.fixed.sum()
    ceiling = most_loss * (1 + _ROUNDING)
    _Rounds(line, findings, ceiling, budget, any_will_do=True).run()
    return cheapest(findings.outcomes).plan if findings.outcomes else None


@dataclass
class _Rounds:
    """`most_loss` is one that no plan within the limits passes."""

    line: Sites
    findings: Findings
    most_loss: float
    budget: Budget
    any_will_do: bool

    def run(self) -> None:
        line = self.line
        self._choices = first_choices(line)
        relaxation = Relaxation(line, self._ceiling, self.budget)
        pricing = Pricing(relaxation)
        for number in count():
            widest = _MAX_NUMBERS // (len(line.odds) + 10) // (1 + 2 * has_groups(self._choices))
            width = min(FIRST_WIDTH * _WIDENING ** max(number - 1, 0), widest)
            floor = relaxation.floor()
            self._raise_bound(floor.at_start)
            if self._round(floor, width):
                return
            if width == widest:
                raise OutOfMemoryError
            relaxation.lower_ceiling(self._ceiling)
            sweeps, hot, cold = _SCHEDULE[min(number, len(_SCHEDULE) - 1)]
            pricing.anneal(_scale(self._ceiling, floor.at_start), hot, cold, sweeps)

    def _round(self, floor: Floor, width: int) -> bool:
        """Split the groups for as long as a pass is wide enough. True if that ends the search."""
        forward = self._pass(self._choices, floor, width)
        self._dive(forward, floor, width)
        while True:
            self._raise_bound(forward.losses.min(initial=forward.open_bound))
            if not self._settles(forward.open_bound):
                return False
            live = forward.within(self._ceiling)
            if not forward.has_groups or not len(live) or (self.any_will_do and self._best):
                return True
            self._choices = split(forward.chosen(live))
            forward = self._pass(self._choices, floor, width)

    def _dive(self, forward: ForwardPass, floor: Floor, width: int) -> None:
        """Follow only the leading labels down to single samples, for a plan to beat."""
        to_beat = self._best
        while forward.has_groups and len(live := forward.within(self._ceiling)):
            leading = forward.chosen(live[: width // _FOR_EACH_LEADER + 1])
            forward = self._pass(split(leading), floor, width)
        if has_groups(self._choices) and self._best is to_beat:
            # Perhaps no member of the leaders' groups is both cheap and clean enough.
            self._pass([[some[:1] for some in site] for site in self._choices], floor, width)

    def _pass(self, choices: Choices, floor: Floor, width: int) -> ForwardPass:
        forward = ForwardPass(self.line, choices, floor, self._ceiling, width, self.budget)
        if not forward.has_groups:
            self.findings.outcomes += forward.best()
        return forward

    @property
    def _best(self) -> Outcome | None:
        return cheapest(self.findings.outcomes) if self.findings.outcomes else None

    @property
    def _ceiling(self) -> float:
        if (best := self._best) is None:
            return self.most_loss
        money = best.breakdown.turnover + self.line.process_cost + self.line.ship.economics.price
        return best.cost - self.line.perfect_cost + _ROUNDING * money

    def _settles(self, loss: float) -> bool:
        """Whether it is enough to know that no plan which a pass has missed loses less."""
        if (best := self._best) is None:
            return loss == np.inf or loss > self.most_loss
        rounding = _ROUNDING * best.breakdown.turnover
        return self.any_will_do or loss + self.line.perfect_cost >= best.cost - rounding

    def _raise_bound(self, loss: float) -> None:
        if (best := self._best) and loss > -np.inf:
            self.findings.raise_bound(min(loss + self.line.perfect_cost, best.cost))


def _scale(ceiling: float, floor: float) -> float:
    """About the money that is at stake, also where a loss is below 0 or not yet known."""
    return ceiling if 0 < ceiling < np.inf else abs(floor)
