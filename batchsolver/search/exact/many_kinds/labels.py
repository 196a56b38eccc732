"""The forward pass. A label is a plan for the sites so far, with its exact loss and defects.

A label that has chosen a group of samples stands for many plans. It has a floor under their losses,
and its odds have two ends: those of the cleanest member and of the dirtiest.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.evaluation import UncostableError, evaluate
from batchsolver.model.plan import TIE, Outcome
from batchsolver.model.scenario import RESOURCES, STATIONS
from batchsolver.model.steps import COSTS, Join, Start, Stream
from batchsolver.search.exact.many_kinds.choices import Choice, Choices, between_ends, has_groups
from batchsolver.search.exact.many_kinds.grid import Lines
from batchsolver.search.exact.many_kinds.own_limits import thresholds
from batchsolver.search.exact.many_kinds.relaxation import Floor
from batchsolver.search.exact.many_kinds.sites import Site, Sites
from batchsolver.search.run import Budget

_ODDS_AT_ONCE = 60_000  # stays in the cache, and lets the clock be read


class Labels(NamedTuple):
    """The last axis of each array is by label."""

    odds: Floats  # by kind, for those that a label holds, and by end
    units: Floats  # on the main line under Basis = started, and otherwise 1
    sunk: Floats  # for each branch that has begun, the loss that each unit on it carries
    lost: Floats  # for each unit of the basis: the fixed costs, and what is no longer `sunk`
    spread: Floats  # by kind, what each unit has lost on top at least, if it is at its dirty end
    groups: Ints  # its choice at each site so far that offers a group
    uses: Floats  # by resource
    rank: Ints
    bound: Floats  # under the loss of any plan that begins so
    parent: Ints  # among the labels of the site before
    choice: Ints  # among those of its site

    @property
    def size(self) -> int:
        return len(self.lost)

    def take(self, which: Ints) -> "Labels":
        return Labels._make([column.take(which, axis=-1) for column in self])


class ForwardPass:
    """Extends labels site by site, and drops each whose bound passes the ceiling.

    Past `width` labels at a site, those with the highest bounds go too. `open_bound` is the lowest
    bound of any that went so: no plan that the pass has missed loses less. `losses` has that of
    each label that reached the end.
    """

    def __init__(
        self,
        line: Sites,
        choices: Choices,
        floor: Floor,
        ceiling: float,
        width: int,
        budget: Budget,
    ) -> None:
        self._line, self._choices, self._floor, self._budget = line, choices, floor, budget
        self._ceiling, self._width = ceiling, width
        self.has_groups = has_groups(choices)
        self._ends = 1 + self.has_groups
        self._groups: list[dict[int, Choice]] = []  # for each row of a label's `groups`
        self._trail: list[tuple[Ints, Ints]] = []
        self._cut_off = np.inf  # the lowest bound that has found no room at this site
        self.open_bound = np.inf
        labels = self._run()
        self.losses, self._ranks = self._final_loss(labels), labels.rank

    def best(self) -> list[Outcome]:
        """Without groups: the cheapest plan found, if any, and the leanest that costs the same."""
        if (lowest := self.losses.min(initial=np.inf)) == np.inf:
            return []
        cheapest = self._outcome(int(self.losses.argmin()))
        ties = np.flatnonzero(self.losses <= lowest + TIE * cheapest.breakdown.turnover)
        if len(ties) == 1:
            return [cheapest]
        return [cheapest, self._outcome(int(ties[self._ranks[ties].argmin()]))]

    def within(self, ceiling: float) -> Ints:
        """The labels at the end that meet the limits and lose no more than this, the best first."""
        labels = np.flatnonzero((self.losses <= ceiling) & (self.losses < np.inf))
        return labels[self.losses[labels].argsort()]

    def chosen(self, labels: Ints) -> Choices:
        """The choices that any of these labels at the end has made."""
        used = []
        for (parent, choice), offered in zip(self._trail[::-1], self._choices[::-1], strict=True):
            used.append([offered[number] for number in np.unique(choice[labels]).tolist()])
            labels = parent[labels]
        return used[::-1]

    @cached_property
    def _thresholds(self) -> list[Floats]:
        return thresholds(self._line)

    def _run(self) -> Labels:
        zero, whole, none = np.zeros(1), np.zeros(1, dtype=np.intp), np.empty((0, 1))
        labels = Labels(
            odds=np.empty((0, self._ends, 1)),
            units=zero + 1,
            sunk=none,
            lost=zero,
            spread=np.zeros((len(self._line.odds) * (self._ends - 1), 1)),
            groups=none.astype(np.intp),
            uses=np.zeros((len(RESOURCES), 1)),
            rank=whole,
            bound=zero - np.inf,
            parent=whole,
            choice=whole,
        )
        for step in self._line.flow:
            if isinstance(step, Start):
                labels = labels._replace(sunk=np.vstack([labels.sunk, np.zeros(labels.size)]))
            elif isinstance(step, Join):
                labels.sunk[-2] += labels.sunk[-1]
                labels = labels._replace(sunk=labels.sunk[:-1])
            else:
                labels = self._advance(labels, step) if labels.size else labels
                self._trail.append((labels.parent, labels.choice))
        return labels

    def _advance(self, labels: Labels, site: Site) -> Labels:
        lines = self._floor.grid.lines(self._floor.by_kind[site.number + 1][: site.kinds_held])
        choices = [Choice(site, some, self._floor.margins) for some in self._choices[site.number]]
        if groups := {i: choice for i, choice in enumerate(choices) if len(choice.options) > 1}:
            self._groups.append(groups)
        at_once = _ODDS_AT_ONCE // (site.kinds_held + 10)
        found: list[Labels] = []
        self._cut_off = np.inf
        for start in range(0, labels.size, at_once):
            parents = np.arange(start, min(start + at_once, labels.size))
            some = labels.take(parents)._replace(parent=parents)
            for children in self._extend(some, choices, lines):
                self._budget.check()
                if groups:
                    children = children._replace(
                        groups=np.vstack([children.groups, children.choice])
                    )
                found.append(self._sharpened(children, lines) if self._groups else children)
            if sum(part.size for part in found) > 2 * self._width:
                found = [self._narrowed(found)]
        return self._narrowed(found)

    def _extend(self, labels: Labels, choices: list[Choice], lines: Lines) -> Iterator[Labels]:
        """The labels that go on, for each choice."""
        site, grid = choices[0].site, self._floor.grid
        odds = self._with_kinds(labels, held := site.kinds_held)
        by_kind = grid.read(lines, np.arange(held), odds[:, 0])
        to_come = by_kind.sum(axis=0) + self._floor.by_kind[site.number + 1][held:, 0].sum()
        for number, choice in enumerate(choices):
            children = labels._replace(odds=odds, choice=np.full(labels.size, number))
            if not len(options := choice.options):
                yield self._within_limits(self._promising(children, site, to_come)[0], site)
                continue
            loss, survives, after, spread = choice.passage(odds[kinds := choice.kinds])
            sunk, units = labels.sunk.copy(), labels.units
            lost = labels.lost + site.fixed[options].min()
            if site.replaces:
                sunk[-1] = (sunk[-1] + loss) / survives
                if not sunk[-1].min() > -np.inf:
                    raise UncostableError
            else:
                lost, units = lost + units * (sunk[0] + loss), units * survives
                sunk[0] = 0
            children = children._replace(
                sunk=sunk,
                units=units,
                lost=lost,
                uses=labels.uses + site.uses[options].min(axis=0)[:, None],
                rank=labels.rank + site.rank[options[0]],
            )
            change = (grid.read(lines, kinds, after[:, 0]) - by_kind[kinds]).sum(axis=0)
            children, kept = self._promising(children, site, to_come + change)
            children.odds[kinds] = after.take(kept, axis=-1)
            if spread.ndim > 1:
                children.spread[kinds] += spread[:, kept]
            yield self._within_limits(children, site)

    def _sharpened(self, labels: Labels, lines: Lines) -> Labels:
        """With what the best members of its groups lose in each bound."""
        kinds = np.arange(len(labels.odds))
        clean, dirty = (self._floor.grid.read(lines, kinds, labels.odds[:, end]) for end in (0, 1))
        bound = labels.bound + self._on_top(labels, dirty - clean)
        kept = np.flatnonzero((bound <= self._ceiling) & (bound < self._cut_off))
        return labels._replace(bound=bound).take(kept)

    def _on_top(self, labels: Labels, to_come: Floats) -> Floats:
        """`to_come` is the part of each kind's spread that is still to be lost."""
        spread, on_top = labels.spread[: len(to_come)] + to_come, np.zeros(labels.size)
        for groups, chosen in zip(self._groups, labels.groups, strict=False):
            for number, group in groups.items():
                if len(which := np.flatnonzero(chosen == number)):
                    on_top[which] += group.least_on_top(spread[group.kinds[:, None], which])
        return labels.units * np.where(on_top < np.inf, on_top, 0)  # overflow adds nothing

    def _with_kinds(self, labels: Labels, count: int) -> Floats:
        """The odds of so many kinds. Those that a label does not hold are as they were made."""
        odds, held = np.empty((count, self._ends, labels.size)), len(labels.odds)
        odds[:held], odds[held:] = labels.odds, self._line.odds[held:count, None, None]
        return odds

    def _promising(self, labels: Labels, site: Site, to_come: Floats) -> tuple[Labels, Ints]:
        left = self._line.capacity[:, None] - labels.uses
        rest = self._floor.rest.from_site(site.number + 1, left)
        bound = labels.lost + labels.units * (labels.sunk.sum(axis=0) + to_come + rest)
        bound[np.isnan(bound)] = -np.inf
        may_win = (bound <= self._ceiling) & (bound < self._cut_off)
        kept = np.flatnonzero(may_win & (left >= 0).all(axis=0))
        return labels._replace(bound=bound).take(kept), kept

    def _within_limits(self, labels: Labels, site: Site) -> Labels:
        """Without those in which some defect can no longer meet its own limit."""
        if not len(table := self._thresholds[site.number + 1]):
            return labels
        left = self._line.capacity[STATIONS] - labels.uses[STATIONS]
        highest = table[:, left.astype(np.intp)] * (1 + TIE)
        return labels.take(np.flatnonzero((labels.odds[: len(table), 0] <= highest).all(axis=0)))

    def _narrowed(self, parts: list[Labels]) -> Labels:
        labels = Labels._make([np.concatenate(c, axis=-1) for c in zip(*parts, strict=True)])
        kept = _distinct(labels) if self._ends == 1 else np.arange(labels.size)
        if len(kept) > self._width:
            kept = kept[labels.bound[kept].argpartition(self._width)]
            self._cut_off = min(self._cut_off, float(labels.bound[kept[self._width]]))
            self.open_bound, kept = min(self.open_bound, self._cut_off), kept[: self._width]
        return labels if len(kept) == labels.size else labels.take(kept)

    def _final_loss(self, labels: Labels) -> Floats:
        """Infinite for a plan that breaks a limit on quality."""
        line, odds = self._line, self._with_kinds(labels, len(self._line.odds))
        costs = np.zeros((len(COSTS), labels.size))
        costs[0] = line.process_cost + labels.sunk[0]
        ends = [
            line.ship.apply(Stream(np.ones(labels.size), odds[:, end], costs))
            for end in range(self._ends)
        ]
        # Each cost only rises, or only falls, with the odds.
        to_ship = np.min([end.costs for end in ends], axis=0).sum(axis=0) - line.perfect_cost
        loss: Floats = labels.lost + labels.units * to_ship
        if self._groups:
            loss += self._on_top(labels, self._floor.margins.at_end[:, None] * between_ends(odds))
            loss = np.maximum(loss, labels.bound)
        loss[np.isnan(loss)] = np.inf if self._ends == 1 else -np.inf
        cleanest, limits = ends[0], line.options.scenario.limits
        loss[cleanest.defective_share > limits.tolerated_defective_share] = np.inf
        loss[(cleanest.defects > line.max_defects[:, None]).any(axis=0)] = np.inf
        return loss

    def _outcome(self, label: int) -> Outcome:
        chosen, options = self.chosen(np.array([label])), self._line.options
        rows = [
            s.rows[o] for s, (some,) in zip(self._line.sites, chosen, strict=True) for o in some
        ]
        return evaluate(options.scenario, options.plan(rows))


def _distinct(labels: Labels) -> Ints:
    """Without each label that equals a leaner one in all but its resources and rank.

    Each look that is free and finds nothing would otherwise double their number.
    """
    key = labels.lost + labels.sunk.sum(axis=0) + labels.odds.sum(axis=(0, 1))
    order = np.lexsort((labels.rank, *labels.uses, key))
    alike = np.flatnonzero(np.diff(key[order]) == 0)
    if not len(alike):
        return np.arange(labels.size)
    first, second = labels.take(order[alike]), labels.take(order[alike + 1])
    drop = (first.uses <= second.uses).all(axis=0) & (first.rank <= second.rank)
    for one, other in zip(first[:4], second[:4], strict=True):
        drop &= (one == other).reshape(-1, len(alike)).all(axis=0)
    return np.delete(order, alike[drop] + 1)
