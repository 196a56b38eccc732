"""Costs many plans at once, with work that grows with their stations and not with the stages.

Each branch is laid into the line at the place where it joins. An uninspected branch then acts as
its operations would on the line itself, so all that lies between two stations is one operation,
read from running sums. An inspected branch is costed first, and becomes one operation too.
"""

import sys
from dataclasses import dataclass

import numpy as np

from batchsolver.model.inspection import Floats, Ints
from batchsolver.model.line import Line
from batchsolver.model.options import Options
from batchsolver.model.plan import Plan

_TINY = sys.float_info.min
_SAFE_SHARE = 1e-100  # the product of two such shares is far from underflow


@dataclass(frozen=True)
class Figures:
    """What each plan comes to. One that cannot be costed has an infinite cost."""

    cost: Floats
    defective_share: Floats
    stations: Floats
    looks: Floats


class Evaluator:
    """Costs the plans of one scenario.

    A site is a stage that may be inspected, and a choice is one way to inspect at a site. Both are
    numbered in order of flow: site i has the choices `first[i]` to `first[i + 1] - 1`. A plan is a
    row of rising choices, at most one for each site, filled up with `blank`.
    """

    def __init__(self, options: Options) -> None:
        self.options = options
        self._layout = layout = _Layout(options.scenario.line)
        counts = np.diff(options.first) - ~options.required
        stages = layout.order[counts[layout.order] > 0]
        counts = counts[stages]
        self.sites = len(stages)
        self.first: Ints = np.concatenate([[0], counts.cumsum()])
        self.blank = int(self.first[-1])
        self.waves = int(layout.wave[-1])  # passes over the branches; 0 on a serial line
        shifts = options.first[stages + 1] - self.first[1:]
        self._rows = rows = np.arange(self.blank) + np.repeat(shifts, counts)

        # By choice. The blank is a station at the end of the main line that does nothing.
        self.site: Ints = np.append(np.repeat(np.arange(self.sites), counts), self.sites)
        self.required = np.append(options.required[stages], False)[self.site]
        self.repeats: Ints = np.append(options.repeats[rows], 0)
        self._place = np.append(layout.place[stages], layout.end[-1])[self.site]
        self._branch = np.append(layout.branch[stages], len(layout.end) - 1)[self.site]
        self._tally = np.stack([np.append(options.fixed[rows], 0), self.repeats > 0, self.repeats])
        # From a good or a defective unit, to good units, defective units and cost.
        self._step = np.zeros((2, 3, self.blank + 1))
        self._step[0, 0, :-1] = options.good_to_good[rows]
        self._step[0, 2, :-1] = options.cost_good[rows]
        self._step[1, 0, :-1] = options.defective_to_good[rows]
        self._step[1, 1, :-1] = options.defective_to_defective[rows]
        self._step[1, 2, :-1] = options.cost_defective[rows]
        self._step[0, 0, -1] = self._step[1, 1, -1] = 1

    def plan(self, choices: Ints) -> Plan:
        return self.options.plan(self._rows[choices[choices < self.blank]].tolist())

    def figures(self, plans: Ints) -> Figures:
        economics = self.options.scenario.economics
        choices = np.full((plans.shape[1] + 1, len(plans)), self.blank)
        choices[:-1] = plans.T
        fixed, stations, looks = self._tally.take(choices, axis=1).sum(axis=1)
        enters = leaves = self._layout.sums.take(self._place.take(choices), axis=1)
        with np.errstate(all="ignore"):
            if self.waves:
                leaves = enters.copy()
                branches = self._branch.take(choices)
                for wave in range(self.waves):
                    self._fold_branches(wave, branches, choices, enters, leaves)
            spans = enters.copy()
            spans[:, 1:] -= leaves[:, :-1]
            cost, units, good, defective = self._run(choices, spans, economics.incoming_quality)
            cost += units * (economics.penalty * defective - economics.price * good)
            if economics.basis == "good":
                cost = _each(cost, units * good)
            cost = np.where(np.isfinite(cost), cost + fixed, np.inf)
        return Figures(cost, defective, stations, looks)

    def _fold_branches(
        self, wave: int, branches: Ints, choices: Ints, enters: Floats, leaves: Floats
    ) -> None:
        """Turn the stations on each branch of this wave into an operation of the line it feeds."""
        layout = self._layout
        plan, slot = np.nonzero(layout.wave.take(branches.T) == wave)
        if not len(plan):
            return
        branch = branches[slot, plan]
        is_head = np.ones(len(plan), dtype=bool)
        is_head[1:] = (plan[1:] != plan[:-1]) | (branch[1:] != branch[:-1])
        heads, part = np.flatnonzero(is_head), is_head.cumsum() - 1
        rank = np.arange(len(plan)) - heads[part]
        starts = layout.sums.take(layout.start[branch[heads]], axis=1)
        ends = layout.sums.take(layout.end[branch[heads]], axis=1)

        shape = (int(rank.max()) + 2, len(heads))
        on_branch = np.full(shape, self.blank)
        on_branch[rank, part] = choices[slot, plan]
        spans = np.repeat(ends[:, None], shape[0], axis=1)
        behind = spans.copy()
        spans[:, rank, part] = enters[:, slot, plan]
        behind[:, 0] = starts
        behind[:, rank + 1, part] = leaves[:, slot, plan]
        cost, units, good, defective = self._run(on_branch, spans - behind, 1.0)

        starts[0] += _each(cost, units)
        starts[2] += np.log1p(defective / good)
        enters[:, slot, plan] = leaves[:, slot, plan] = ends[:, part]
        enters[:, slot[heads], plan[heads]] = starts
        choices[slot, plan] = self.blank
        branches[slot, plan] = layout.feeds[branch]

    def _run(
        self, choices: Ints, spans: Floats, quality: float
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Each column's cost, units left, and their good and defective shares."""
        steps = self._step.take(choices, axis=2)
        log_kept = -spans[1] - spans[2]
        steps[0] *= np.exp(log_kept)
        steps[0] -= np.expm1(log_kept) * steps[1]
        steps[:, 2] += spans[0]

        count = choices.shape[1]
        cost, units, shares = np.zeros(count), np.ones(count), np.empty((2, count))
        shares[0], shares[1] = quality, 1 - quality
        may_pair = True
        while length := steps.shape[2]:
            # Steps are linear, so neighbours merge and a long plan takes few passes.
            if may_pair and length % 2 == 0 and (may_pair := steps[0, 0].min() > _SAFE_SHARE):
                earlier, later = steps[:, :, ::2], steps[:, :, 1::2]
                steps = np.einsum("imkp,mjkp->ijkp", earlier[:, :2], later)
                steps[:, 2] += earlier[:, 2]
                continue
            after = np.einsum("ip,ijp->jp", shares, steps[:, :, 0])
            cost += units * after[2]
            np.maximum(after[0], _TINY, out=after[0])
            left = after[0] + after[1]
            units *= left
            shares, steps = after[:2] / left, steps[:, :, 1:]
        return cost, units, shares[0], shares[1]


def _each(cost: Floats, units: Floats) -> Floats:
    return np.where(units > _TINY, cost / units, np.inf)


class _Layout:
    """The operations in one row, each branch where it joins. A place is a gap in that row."""

    def __init__(self, line: Line) -> None:
        number = {branch.name: n for n, branch in enumerate(line.branches)}
        self.branch = np.array([number[stage.branch] for stage in line.stages])
        self.place = np.zeros(len(line.stages), dtype=np.intp)  # of each stage's inspection
        self.start, self.end, self.feeds, depth = np.zeros((4, len(number)), dtype=np.intp)
        order: list[int] = []
        operations: list[int] = []
        todo = [("branch", number[None])]  # a stack, as branches may nest past Python's limit
        while todo:
            match todo.pop():
                case "branch", n:
                    self.start[n] = len(operations)
                    todo.append(("end", n))
                    todo += [("stage", i) for i in reversed(line.branches[n].stages)]
                case "end", n:
                    self.end[n] = len(operations)
                case "stage", i:
                    feeders = [number[feeder.name] for feeder in line.feeders.get(i, ())]
                    for n in feeders:
                        self.feeds[n] = self.branch[i]
                        depth[n] = depth[self.branch[i]] + 1
                    work = [("operate", i), *(("branch", n) for n in feeders)]
                    is_first = line.inspection_point == "before"
                    todo += [*work, ("inspect", i)] if is_first else [("inspect", i), *work]
                case "operate", i:
                    operations.append(i)
                case "inspect", i:
                    self.place[i] = len(operations)
                    order.append(i)
        self.order = np.array(order)  # the stages, as their inspections come
        # Branches are costed in waves, the deepest first. Those of a wave are filled up to the
        # same length, so long and short ones go apart.
        length_class = np.digitize(self.end - self.start, [48, 512])
        self.wave = np.unique(length_class - 3 * depth, return_inverse=True)[1]

        costs = [0.0, *(line.stages[i].process_cost for i in operations)]
        losses = -np.log1p([0.0, *(-line.stages[i].defect_rate for i in operations)])
        # The coarse parts add up exactly, so 1 ppm keeps its digits after a large loss.
        coarse = np.round(losses * 2**30) / 2**30
        self.sums = np.cumsum([costs, coarse, losses - coarse], axis=1)
