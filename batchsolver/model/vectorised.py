"""Costs many plans at once, each written as a row of numbers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from batchsolver.model.arrays import Bools, Floats, Ints
from batchsolver.model.evaluation import walk
from batchsolver.model.line import Line
from batchsolver.model.options import Options, transitions
from batchsolver.model.plan import Plan
from batchsolver.model.scenario import STATIONS
from batchsolver.model.steps import TINY, compile_steps, each

_SAFE_SHARE = 1e-100  # the product of two such shares is far from underflow


class PrefixSums:
    """The fast path for one kind of defect: its work grows only with a plan's stations.

    Each branch is laid into the line at the place where it joins. An uninspected branch then acts
    as its operations would on the line itself, so all that lies between two stations is one
    operation, read from running sums. An inspected branch is costed first, and becomes one
    operation too. Plans are written as for `Evaluator`.
    """

    def __init__(
        self, options: Options, rows: Ints, stages: Ints, checkpoint: Callable[[], None]
    ) -> None:
        self._economics = options.scenario.economics
        self._layout = layout = _Operations(options.scenario.line)
        self.blank = len(rows)  # a station at the end of the main line that does nothing
        self.waves = int(layout.wave[-1])  # passes over the branches; 0 on a serial line
        self._place = np.append(layout.place[stages], layout.end[-1])
        # A sample check takes in the operation before it.
        self._entry = self._place - np.append(options.sample_size[rows] > 0, False)
        self._samples = bool(options.sample_size.any())
        self._branch = np.append(layout.branch[stages], len(layout.end) - 1)
        # A step takes a good or a defective unit to good units, defective units and cost.
        linear = transitions(options, checkpoint)
        self._step = np.zeros((2, 3, self.blank + 1))
        self._step[0, 0, :-1] = linear.good_to_good[rows]
        self._step[0, 1, :-1] = linear.good_to_defective[rows]
        self._step[0, 2, :-1] = linear.cost_good[rows]
        self._step[1, 0, :-1] = linear.defective_to_good[rows]
        self._step[1, 1, :-1] = linear.defective_to_defective[rows]
        self._step[1, 2, :-1] = linear.cost_defective[rows]
        self._step[0, 0, -1] = self._step[1, 1, -1] = 1

    def cost_and_defective_share(self, plans: Ints) -> tuple[Floats, Floats]:
        """Cost the plans, without their fixed costs. NumPy's float warnings must be off."""
        economics = self._economics
        choices = np.full((plans.shape[1] + 1, len(plans)), self.blank)
        choices[:-1] = plans.T
        enters = leaves = self._layout.sums.take(self._place.take(choices), axis=1)
        if self._samples:
            enters = self._layout.sums.take(self._entry.take(choices), axis=1)
        if self.waves:
            leaves = leaves.copy()
            branches = self._branch.take(choices)
            for wave in range(self.waves):
                self._fold_branches(wave, branches, choices, enters, leaves)
        spans = enters.copy()
        spans[:, 1:] -= leaves[:, :-1]
        cost, units, good, defective = self._run(choices, spans, economics.incoming_quality)
        delivered = units if economics.escapes_delivered else units * good
        cost += economics.penalty * units * defective - economics.price * delivered
        return each(cost, delivered) if economics.basis == "good" else cost, defective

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
        parts = layout.parts[branch[heads]]

        shape = (int(rank.max()) + 2, len(heads))
        on_branch = np.full(shape, self.blank)
        on_branch[rank, part] = choices[slot, plan]
        spans = np.repeat(ends[:, None], shape[0], axis=1)
        behind = spans.copy()
        spans[:, rank, part] = enters[:, slot, plan]
        behind[:, 0] = starts
        behind[:, rank + 1, part] = leaves[:, slot, plan]
        cost, units, good, defective = self._run(on_branch, (spans - behind) / parts, 1.0)

        starts[0] += parts * each(cost, units)
        starts[2] += parts * np.log1p(defective / good)
        enters[:, slot, plan] = leaves[:, slot, plan] = ends[:, part]
        enters[:, slot[heads], plan[heads]] = starts
        choices[slot, plan] = self.blank
        branches[slot, plan] = layout.feeds[branch]

    def _run(
        self, choices: Ints, spans: Floats, quality: float
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Return each column's cost, units left, and their good and defective shares."""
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
            np.maximum(after[0], TINY, out=after[0])
            left = after[0] + after[1]
            units *= left
            shares, steps = after[:2] / left, steps[:, :, 1:]
        return cost, units, shares[0], shares[1]


class _Operations:
    """The operations in one row, each branch where it joins. A place is a gap in that row."""

    def __init__(self, line: Line) -> None:
        number = {branch.name: n for n, branch in enumerate(line.branches)}
        self.branch = np.array([number[stage.branch] for stage in line.stages])
        self.place = np.zeros(len(line.stages), dtype=np.intp)  # of each stage's inspection
        self.start, self.end, self.feeds, depth = np.zeros((4, len(number)), dtype=np.intp)
        operations: list[int] = []
        for action, branch, stage in line.route:
            if action == "operate":
                operations.append(stage)
            elif action == "inspect":
                self.place[stage] = len(operations)
            elif action != "start":
                self.end[number[branch.name]] = len(operations)
            elif branch.joins_at is not None:
                n, host = number[branch.name], self.branch[branch.joins_at]
                self.start[n], self.feeds[n], depth[n] = len(operations), host, depth[host] + 1
        # Branches are costed in waves, the deepest first. Those of a wave are filled up to the
        # same length, so long and short ones go apart.
        length_class = np.digitize(self.end - self.start, [48, 512])
        self.wave = np.unique(length_class - 3 * depth, return_inverse=True)[1]

        # An operation counts once for each of its parts in a unit of the main line.
        self.parts = np.array([line.parts[branch.name] for branch in line.branches], dtype=float)
        parts = np.append(0, self.parts[self.branch[operations]])
        costs = parts * [0.0, *(line.stages[i].process_cost for i in operations)]
        losses = parts * -np.log1p([0.0, *(-line.stages[i].defect_rate for i in operations)])
        # The coarse parts add up exactly, so 1 ppm keeps its digits after a large loss.
        coarse = np.round(losses * 2**30) / 2**30
        self.sums = np.cumsum([costs, coarse, losses - coarse], axis=1)


@dataclass(frozen=True)
class PlanFigures:
    """What each plan comes to. One that cannot be costed has an infinite cost."""

    cost: Floats
    defective_share: Floats
    defects: Floats  # by listed kind, for each unit shipped
    uses: Floats  # by resource
    looks: Floats

    @property
    def stations(self) -> Floats:
        return self.uses[STATIONS, :]


class Evaluator:
    """An evaluator costs the plans of one scenario.

    A location is a stage that may be inspected, and a choice is one way to inspect there. Both are
    numbered in order of flow: location i has the choices `first[i]` to `first[i + 1] - 1`. A plan
    is a row of rising choices, at most one for each location, filled up with `blank`.
    """

    def __init__(self, options: Options, checkpoint: Callable[[], None] = lambda: None) -> None:
        """Prepare the tables. `checkpoint` is called now and then, and may raise to stop."""
        self.options, line = options, options.scenario.line
        counts = np.diff(options.first) - ~options.required
        order = np.array([visit.stage for visit in line.route if visit.action == "inspect"])
        self._stages = stages = order[counts[order] > 0]
        counts = counts[stages]
        self.locations = len(stages)
        self.first: Ints = np.concatenate([[0], counts.cumsum()])
        self.blank = int(self.first[-1])
        shifts = options.first[stages + 1] - self.first[1:]
        self._rows = rows = np.arange(self.blank) + np.repeat(shifts, counts)

        # These have an entry for each choice, the blank included.
        self.location: Ints = np.append(
            np.repeat(np.arange(self.locations), counts), self.locations
        )
        self.required = np.append(options.required[stages], False)[self.location]
        self.repeats: Ints = np.append(options.repeats[rows], 0)
        self.samples: Bools = np.append(options.sample_size[rows] > 0, False)
        tally = np.column_stack([options.fixed, options.repeats, options.uses])[rows]
        self._tally = np.vstack([tally, np.zeros(tally.shape[1])]).T.copy()

        self._prefix_sums = None
        if line.defects:
            self._steps = compile_steps(options.scenario, options.places(checkpoint))
        else:
            self._prefix_sums = PrefixSums(options, rows, stages[self.location[:-1]], checkpoint)
        self.waves = self._prefix_sums.waves if self._prefix_sums else 0

    def plan(self, choices: Ints) -> Plan:
        return self.options.plan(self._rows[choices[choices < self.blank]].tolist())

    @np.errstate(all="ignore")
    def figures(self, plans: Ints) -> PlanFigures:
        """Cost these plans, each of which is a row."""
        tally = self._tally.take(plans.T, axis=1).sum(axis=1)
        if self._prefix_sums:
            cost, share = self._prefix_sums.cost_and_defective_share(plans)
            defects = np.empty((0, len(plans)))
        else:
            end = walk(self._steps, len(plans), self._choices(plans))
            cost, share, defects = end.costs.sum(axis=0), end.defective_share, end.defects
        cost = np.where(np.isfinite(cost), cost + tally[0], np.inf)
        return PlanFigures(cost, share, defects, uses=tally[2:], looks=tally[1])

    def _choices(self, plans: Ints) -> dict[int, tuple[Ints, Ints]]:
        """Return, by stage, the plans that inspect there and the option that each takes."""
        order = plans.argsort(axis=None)
        choices, owners = plans.take(order), order // plans.shape[1]
        ends = choices.searchsorted(self.first).tolist()
        options = choices - self.first[self.location[choices]]
        return {
            stage: (owners[start:end], options[start:end])
            for stage, start, end in zip(self._stages.tolist(), ends, ends[1:], strict=False)
            if start < end
        }
