"""The forward pass: a beam search that knows the lowest bound of all that it has left out.

A label is a plan for the locations so far, with its exact loss and odds. One that has chosen a
group of samples stands for many plans, and has a lower bound on their losses: see `choices.py`.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.evaluation import UncostableError, evaluate
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import RESOURCES, STATIONS
from batchsolver.model.steps import COSTS, Join, Start, Stream
from batchsolver.model.tolerances import TIE
from batchsolver.search.exact.many_kinds.choices import (
    Choice,
    ChoicesByLocation,
    between_ends,
    has_groups,
)
from batchsolver.search.exact.many_kinds.grid import Segments
from batchsolver.search.exact.many_kinds.instance import (
    InspectionLocation,
    ManyKindsInstance,
    odds_thresholds,
)
from batchsolver.search.exact.many_kinds.relaxation import CompletionBound
from batchsolver.search.run import Budget

_ODDS_AT_ONCE = 60_000  # stays in the cache, and lets the clock be read


class Labels(NamedTuple):
    """The last axis of each array is by label."""

    odds: Floats  # by kind, for those that a label holds, and by end
    units: Floats  # on the main line under Basis = started, and otherwise 1
    sunk: Floats  # for each branch that has begun, the loss that each unit on it carries
    incurred: Floats  # for each unit of the basis: the fixed costs, and what is no longer `sunk`
    spread: Floats  # by kind, the least that a unit has lost more at the high end
    groups: Ints  # its choice at each location so far that offers a group
    uses: Floats  # by resource
    rank: Ints
    bound: Floats  # at most the loss of any plan that begins so
    parent: Ints  # among the labels of the location before
    choice: Ints  # among those of its location

    @property
    def size(self) -> int:
        return len(self.incurred)

    def take(self, which: Ints) -> "Labels":
        return Labels._make([column.take(which, axis=-1) for column in self])


class ForwardPass:
    """A pass extends labels location by location, and drops those bounded above the incumbent.

    Past `width` labels at a location, those with the highest bounds go too. `open_bound` is the
    lowest bound among those, so no plan that the pass has missed loses less. `losses` has the loss
    of each label that reached the end.
    """

    def __init__(
        self,
        instance: ManyKindsInstance,
        choices: ChoicesByLocation,
        completion: CompletionBound,
        incumbent: float,
        width: int,
        budget: Budget,
    ) -> None:
        self._instance, self._choices, self._bound = instance, choices, completion
        self._incumbent, self._width, self._budget = incumbent, width, budget
        self.has_groups = has_groups(choices)
        self._ends = 1 + self.has_groups
        self._groups: list[dict[int, Choice]] = []  # for each row of a label's `groups`
        self._backpointers: list[tuple[Ints, Ints]] = []
        self._beam_cutoff = np.inf  # the lowest bound that has found no room at this location
        self.open_bound = np.inf
        labels = self._run()
        self.losses, self._ranks = self._final_loss(labels), labels.rank

    def best(self) -> list[Outcome]:
        """Return the cheapest plan found, if any, and the leanest that costs the same.

        The pass must have had no groups.
        """
        if (lowest := self.losses.min(initial=np.inf)) == np.inf:
            return []
        cheapest = self._outcome(int(self.losses.argmin()))
        ties = np.flatnonzero(self.losses <= lowest + TIE * cheapest.breakdown.turnover)
        if len(ties) == 1:
            return [cheapest]
        return [cheapest, self._outcome(int(ties[self._ranks[ties].argmin()]))]

    def within(self, incumbent: float) -> Ints:
        """Return the final labels that meet the limits and lose at most this, the best first."""
        labels = np.flatnonzero((self.losses <= incumbent) & (self.losses < np.inf))
        return labels[self.losses[labels].argsort()]

    def chosen(self, labels: Ints) -> ChoicesByLocation:
        """Return the choices that any of these final labels has made."""
        used = []
        backward = zip(self._backpointers[::-1], self._choices[::-1], strict=True)
        for (parent, choice), offered in backward:
            used.append([offered[number] for number in np.unique(choice[labels]).tolist()])
            labels = parent[labels]
        return used[::-1]

    @cached_property
    def _thresholds(self) -> list[Floats]:
        return odds_thresholds(self._instance)

    def _run(self) -> Labels:
        zero, whole, none = np.zeros(1), np.zeros(1, dtype=np.intp), np.empty((0, 1))
        labels = Labels(
            odds=np.empty((0, self._ends, 1)),
            units=zero + 1,
            sunk=none,
            incurred=zero,
            spread=np.zeros((len(self._instance.odds) * (self._ends - 1), 1)),
            groups=none.astype(np.intp),
            uses=np.zeros((len(RESOURCES), 1)),
            rank=whole,
            bound=zero - np.inf,
            parent=whole,
            choice=whole,
        )
        for step in self._instance.flow:
            if isinstance(step, Start):
                labels = labels._replace(sunk=np.vstack([labels.sunk, np.zeros(labels.size)]))
            elif isinstance(step, Join):
                labels.sunk[-2] += labels.sunk[-1]
                labels = labels._replace(sunk=labels.sunk[:-1])
            else:
                labels = self._advance(labels, step) if labels.size else labels
                self._backpointers.append((labels.parent, labels.choice))
        return labels

    def _advance(self, labels: Labels, location: InspectionLocation) -> Labels:
        """Extend the labels over a location, a few at a time so that memory stays bounded."""
        j = location.number
        segments = self._bound.grid.segments(self._bound.by_kind[j + 1][: location.kinds_held])
        choices = [Choice(location, some, self._bound.marginals) for some in self._choices[j]]
        if groups := {i: choice for i, choice in enumerate(choices) if len(choice.options) > 1}:
            self._groups.append(groups)
        at_once = _ODDS_AT_ONCE // (location.kinds_held + 10)
        found: list[Labels] = []
        self._beam_cutoff = np.inf
        for start in range(0, labels.size, at_once):
            parents = np.arange(start, min(start + at_once, labels.size))
            some = labels.take(parents)._replace(parent=parents)
            for children in self._extend(some, choices, segments):
                self._budget.check()
                if groups:
                    so_far = np.vstack([children.groups, children.choice])
                    children = children._replace(groups=so_far)
                if self._groups:
                    children = self._with_group_bounds(children, segments)
                found.append(children)
            if sum(part.size for part in found) > 2 * self._width:
                found = [self._within_width(found)]
        return self._within_width(found)

    def _extend(
        self, labels: Labels, choices: list[Choice], segments: Segments
    ) -> Iterator[Labels]:
        """Yield, for each choice, the extended labels that are not pruned."""
        location, grid = choices[0].location, self._bound.grid
        odds = self._with_kinds(labels, held := location.kinds_held)
        by_kind = grid.read(segments, np.arange(held), odds[:, 0])
        to_go = by_kind.sum(axis=0) + self._bound.by_kind[location.number + 1][held:, 0].sum()
        for number, choice in enumerate(choices):
            children = labels._replace(odds=odds, choice=np.full(labels.size, number))
            if not len(options := choice.options):
                yield self._within_limits(self._pruned(children, location, to_go)[0], location)
                continue
            loss, survives, after, spread = choice.extension(odds[kinds := choice.kinds])
            sunk, units = labels.sunk.copy(), labels.units
            # A group counts its members' least fixed cost, and their least use of each resource.
            incurred = labels.incurred + location.fixed[options].min()
            if location.replaces:
                sunk[-1] = (sunk[-1] + loss) / survives
                if not sunk[-1].min() > -np.inf:
                    raise UncostableError
            else:
                incurred, units = incurred + units * (sunk[0] + loss), units * survives
                sunk[0] = 0
            children = children._replace(
                sunk=sunk,
                units=units,
                incurred=incurred,
                uses=labels.uses + location.uses[options].min(axis=0)[:, None],
                rank=labels.rank + location.rank[options[0]],
            )
            change = (grid.read(segments, kinds, after[:, 0]) - by_kind[kinds]).sum(axis=0)
            children, kept = self._pruned(children, location, to_go + change)
            children.odds[kinds] = after.take(kept, axis=-1)
            if spread.ndim > 1:
                children.spread[kinds] += spread[:, kept]
            yield self._within_limits(children, location)

    def _with_group_bounds(self, labels: Labels, segments: Segments) -> Labels:
        """Add the groups' least excess to each label's bound, and prune again."""
        kinds = np.arange(len(labels.odds))
        low, high = (self._bound.grid.read(segments, kinds, labels.odds[:, end]) for end in (0, 1))
        bound = labels.bound + self._group_excess(labels, high - low)
        kept = np.flatnonzero((bound <= self._incumbent) & (bound < self._beam_cutoff))
        return labels._replace(bound=bound).take(kept)

    def _group_excess(self, labels: Labels, to_go: Floats) -> Floats:
        """Return the sum of `Choice.min_excess` over each label's groups.

        `to_go` is the part of each kind's spread that is still to be lost. No excess is negative
        and the units only fall, so weighing it by the present units does not overstate it.
        """
        spread, excess = labels.spread[: len(to_go)] + to_go, np.zeros(labels.size)
        for groups, chosen in zip(self._groups, labels.groups, strict=False):
            for number, group in groups.items():
                if len(which := np.flatnonzero(chosen == number)):
                    excess[which] += group.min_excess(spread[group.kinds[:, None], which])
        return labels.units * np.where(excess < np.inf, excess, 0)  # overflow adds nothing

    def _with_kinds(self, labels: Labels, count: int) -> Floats:
        """Return the odds of so many kinds. Those that no label holds yet are as they were made."""
        odds, held = np.empty((count, self._ends, labels.size)), len(labels.odds)
        odds[:held], odds[held:] = labels.odds, self._instance.odds[held:count, None, None]
        return odds

    def _pruned(
        self, labels: Labels, location: InspectionLocation, to_go: Floats
    ) -> tuple[Labels, Ints]:
        """Bound the labels, and return those that fit and may still win, with their numbers.

        Every plan within the limits that completes a label and loses at most the incumbent has

            loss ≥ incurred + units · (sunk + the completion bound).

        Fixed costs do not shrink with the units, but they are at least 0 and units ≤ 1.
        """
        left = self._instance.capacity[:, None] - labels.uses
        rest = self._bound.rest.from_location(location.number + 1, left)
        bound = labels.incurred + labels.units * (labels.sunk.sum(axis=0) + to_go + rest)
        bound[np.isnan(bound)] = -np.inf
        may_win = (bound <= self._incumbent) & (bound < self._beam_cutoff)
        kept = np.flatnonzero(may_win & (left >= 0).all(axis=0))
        return labels._replace(bound=bound).take(kept), kept

    def _within_limits(self, labels: Labels, location: InspectionLocation) -> Labels:
        """Drop the labels whose low end is above some kind's `odds_thresholds`."""
        if not len(table := self._thresholds[location.number + 1]):
            return labels
        left = self._instance.capacity[STATIONS] - labels.uses[STATIONS]
        highest = table[:, left.astype(np.intp)] * (1 + TIE)
        return labels.take(np.flatnonzero((labels.odds[: len(table), 0] <= highest).all(axis=0)))

    def _within_width(self, parts: list[Labels]) -> Labels:
        """Keep the `width` labels with the lowest bounds, and note the lowest of the rest."""
        labels = Labels._make([np.concatenate(c, axis=-1) for c in zip(*parts, strict=True)])
        kept = _distinct(labels) if self._ends == 1 else np.arange(labels.size)
        if len(kept) > self._width:
            kept = kept[labels.bound[kept].argpartition(self._width)]
            self._beam_cutoff = min(self._beam_cutoff, float(labels.bound[kept[self._width]]))
            self.open_bound, kept = min(self.open_bound, self._beam_cutoff), kept[: self._width]
        return labels if len(kept) == labels.size else labels.take(kept)

    def _final_loss(self, labels: Labels) -> Floats:
        """Return each label's loss with shipping, or infinity if it breaks a limit on quality.

        With groups this is a lower bound. Each cost of shipping is monotone in the odds, so it is
        least at one of the ends. A limit that the low end breaks is broken by every member.
        """
        instance, odds = self._instance, self._with_kinds(labels, len(self._instance.odds))
        costs = np.zeros((len(COSTS), labels.size))
        costs[0] = instance.process_cost + labels.sunk[0]
        ends = [
            instance.ship.apply(Stream(np.ones(labels.size), odds[:, end], costs))
            for end in range(self._ends)
        ]
        to_ship = np.min([end.costs for end in ends], axis=0).sum(axis=0) - instance.perfect_cost
        loss: Floats = labels.incurred + labels.units * to_ship
        if self._groups:
            spread = self._bound.marginals.at_end[:, None] * between_ends(odds)
            loss += self._group_excess(labels, spread)
            loss = np.maximum(loss, labels.bound)
        loss[np.isnan(loss)] = np.inf if self._ends == 1 else -np.inf
        low_end, limits = ends[0], instance.options.scenario.limits
        loss[low_end.defective_share > limits.tolerated_defective_share] = np.inf
        loss[(low_end.defects > instance.max_defects[:, None]).any(axis=0)] = np.inf
        return loss

    def _outcome(self, label: int) -> Outcome:
        chosen, options = self.chosen(np.array([label])), self._instance.options
        by_location = zip(self._instance.locations, chosen, strict=True)
        rows = [location.rows[option] for location, (some,) in by_location for option in some]
        return evaluate(options.scenario, options.plan(rows))


def _distinct(labels: Labels) -> Ints:
    """Return the labels to keep under the only dominance rule that this search has.

    A dominates B when their odds, units and losses are equal, uses(A) ≤ uses(B) for each resource,
    and rank(A) ≤ rank(B). Each look that is free and finds nothing would otherwise double the
    labels.
    """
    key = labels.incurred + labels.sunk.sum(axis=0) + labels.odds.sum(axis=(0, 1))
    order = np.lexsort((labels.rank, *labels.uses, key))
    alike = np.flatnonzero(np.diff(key[order]) == 0)
    if not len(alike):
        return np.arange(labels.size)
    first, second = labels.take(order[alike]), labels.take(order[alike + 1])
    drop = (first.uses <= second.uses).all(axis=0) & (first.rank <= second.rank)
    for one, other in zip(first[:4], second[:4], strict=True):
        drop &= (one == other).reshape(-1, len(alike)).all(axis=0)
    return np.delete(order, alike[drop] + 1)
