"""Runs rounds of better multipliers and a wider pass, until a pass has missed no better plan."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import count

import numpy as np

from batchsolver.model.evaluation import UncostableError, evaluate
from batchsolver.model.options import Options
from batchsolver.model.plan import Outcome, Plan, cheapest
from batchsolver.model.steps import defective_share
from batchsolver.model.tolerances import ROUNDING
from batchsolver.search.exact.many_kinds.choices import (
    ChoicesByLocation,
    first_choices,
    has_groups,
    split,
)
from batchsolver.search.exact.many_kinds.feasibility import quality_only
from batchsolver.search.exact.many_kinds.instance import ManyKindsInstance
from batchsolver.search.exact.many_kinds.labels import ForwardPass
from batchsolver.search.exact.many_kinds.multipliers import DualAscent
from batchsolver.search.exact.many_kinds.relaxation import CompletionBound, Relaxation
from batchsolver.search.run import Budget, Findings, OutOfMemoryError

FIRST_WIDTH = 256  # a pass this narrow costs little more than one with a single label
_WIDENING = 4
# For each round after the first: its sweeps, and its first and last temperatures.
_SCHEDULE = ((10, 0.2, 0.03), (16, 0.06, 0.015), (30, 0.03, 0.005), (40, 0.01, 0.003))
_DIVE_NARROWING = 32  # a dive follows one label for each so many of the pass's width
_MAX_NUMBERS = 10**7  # in the labels of one location; a pass holds about six times as many


def prove(options: Options, findings: Findings, budget: Budget) -> None:
    """Add ever better plans and bounds. On return the best plan is among them, if there is any."""
    plan = any_plan(options, budget)
    if plan is None:
        return
    with suppress(UncostableError):
        findings.outcomes.append(evaluate(options.scenario, plan))
    instance = ManyKindsInstance.of(options, budget)
    _Rounds(instance, findings, np.inf, budget, any_will_do=False).run()
    if not findings.outcomes:
        raise UncostableError


def any_plan(options: Options, budget: Budget) -> Plan | None:
    """Return a plan within the limits, or None as a proof that there is none.

    This is the same search on a line whose loss is its defective share plus tiny fixed costs.
    Within the limits, that share is at most the quality limit and at most the uninspected share.
    """
    scenario, limits = options.scenario, options.scenario.limits
    if (plan := options.leanest()) is None:
        return None
    with suppress(UncostableError):
        if not {"quality", "defects"} & set(evaluate(scenario, plan).broken_limits):
            return plan
    findings, instance = Findings(), ManyKindsInstance.of(quality_only(options), budget)
    uninspected = float(defective_share(instance.ship.copies, instance.odds))
    max_loss = min(limits.tolerated_defective_share, uninspected) + instance.options.fixed.sum()
    _Rounds(instance, findings, max_loss * (1 + ROUNDING), budget, any_will_do=True).run()
    return cheapest(findings.outcomes).plan if findings.outcomes else None


@dataclass
class _Rounds:
    """The rounds add their plans and bounds to `findings`."""

    instance: ManyKindsInstance
    findings: Findings
    max_loss: float  # no plan within the limits loses more
    budget: Budget
    any_will_do: bool  # stop at the first plan within the limits

    def run(self) -> None:
        """Go on until there is a proof, or raise if time or memory runs out first."""
        instance = self.instance
        self._choices = first_choices(instance)
        relaxation = Relaxation(instance, self._incumbent, self.budget)
        ascent = DualAscent(relaxation)
        for number in count():
            label_size = (len(instance.odds) + 10) * (3 if has_groups(self._choices) else 1)
            widest = _MAX_NUMBERS // label_size
            width = min(FIRST_WIDTH * _WIDENING ** max(number - 1, 0), widest)
            bound = relaxation.solve()
            self._raise_bound(bound.at_start)
            if self._round(bound, width):
                return
            if width == widest:
                raise OutOfMemoryError
            relaxation.tighten(self._incumbent)
            sweeps, hot, cold = _SCHEDULE[min(number, len(_SCHEDULE) - 1)]
            ascent.improve(_scale(self._incumbent, bound.at_start), hot, cold, sweeps)

    def _round(self, bound: CompletionBound, width: int) -> bool:
        """Split the groups for as long as a pass is wide enough. Say whether that gave a proof.

        A plan that beats the incumbent either belongs to a final label or was left out for width.
        So it loses at least the lowest of `losses` and `open_bound`. Once `open_bound` closes the
        gap, only the choices of the final labels can still win.
        """
        forward = self._pass(self._choices, bound, width)
        self._dive(forward, bound, width)
        while True:
            self._raise_bound(forward.losses.min(initial=forward.open_bound))
            if not self._closes_gap(forward.open_bound):
                return False
            live = forward.within(self._incumbent)
            if not forward.has_groups or not len(live) or (self.any_will_do and self._best):
                return True
            self._choices = split(forward.chosen(live))
            forward = self._pass(self._choices, bound, width)

    def _dive(self, forward: ForwardPass, bound: CompletionBound, width: int) -> None:
        """Follow only the best labels down to single samples, as a heuristic for an incumbent."""
        before = self._best
        while forward.has_groups and len(live := forward.within(self._incumbent)):
            leading = forward.chosen(live[: width // _DIVE_NARROWING + 1])
            forward = self._pass(split(leading), bound, width)
        if has_groups(self._choices) and self._best is before:
            # Perhaps no member of those groups is both cheap and good enough. Try the member of
            # every group that leaves the fewest defects.
            strictest = [[some[:1] for some in offered] for offered in self._choices]
            self._pass(strictest, bound, width)

    def _pass(self, choices: ChoicesByLocation, bound: CompletionBound, width: int) -> ForwardPass:
        forward = ForwardPass(self.instance, choices, bound, self._incumbent, width, self.budget)
        if not forward.has_groups:
            self.findings.outcomes += forward.best()
        return forward

    @property
    def _best(self) -> Outcome | None:
        return cheapest(self.findings.outcomes) if self.findings.outcomes else None

    @property
    def _incumbent(self) -> float:
        if (best := self._best) is None:
            return self.max_loss
        instance = self.instance
        money = best.breakdown.turnover + instance.process_cost + instance.ship.economics.price
        return best.cost - instance.perfect_cost + ROUNDING * money

    def _closes_gap(self, loss: float) -> bool:
        """Say whether plans that all lose at least this much can be ignored."""
        if (best := self._best) is None:
            return loss == np.inf or loss > self.max_loss
        rounding = ROUNDING * best.breakdown.turnover
        return self.any_will_do or loss + self.instance.perfect_cost >= best.cost - rounding

    def _raise_bound(self, loss: float) -> None:
        """Record a bound. It holds only for plans up to the incumbent, so it is capped there."""
        if (best := self._best) and loss > -np.inf:
            self.findings.raise_bound(min(loss + self.instance.perfect_cost, best.cost))


def _scale(incumbent: float, bound: float) -> float:
    """Return about the money that is at stake, also where a loss is below 0 or not yet known."""
    return incumbent if 0 < incumbent < np.inf else abs(bound)
