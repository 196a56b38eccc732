"""Writes each branch of a line as a sequence of linear steps."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from batchsolver.model.arrays import Bools, Floats, Ints
from batchsolver.model.line import Branch
from batchsolver.model.options import Options, transitions
from batchsolver.model.steps import any_of
from batchsolver.search.run import Budget

TINY = 1e-300  # keeps a share that is never truly 0 from underflowing


class LinearStep(NamedTuple):
    """A step holds the choices at one stage or join, with one array entry for each.

    A choice sends (g, b) to (gg · g + bg · b, gb · g + bb · b), so `bg` reads "bad to good".

    The whole search rests on the determinant gg · bb − bg · gb being at least 0. It is, because an
    operation, a station, a sample check and a join each have a triangular matrix with no negative
    entry. So r ≤ r' implies ratio_after(r) ≤ ratio_after(r'): no step reverses two ratios.
    """

    gg: Floats
    bg: Floats
    gb: Floats
    bb: Floats
    cost_good: Floats
    cost_bad: Floats
    fixed: Floats
    uses: Floats  # by choice and resource; 0 of a resource that has no limit
    rank: Ints  # breaks ties in cost
    source: "int | Backpointers"  # a stage's first row in Options, or the plans of a joining branch

    def take(self, choice: Ints) -> "LinearStep":
        return LinearStep._make([*[column.take(choice, 0) for column in self[:-1]], self.source])

    def cost(self, good: Floats, bad: Floats) -> Floats:
        return good * self.cost_good + bad * self.cost_bad

    def left(self, good: Floats | float, bad: Floats | float) -> Floats:
        """Return the units that are still on the line after the step."""
        return good * (self.gg + self.gb) + bad * (self.bg + self.bb)

    def ratio_after(self, ratio: Floats | float) -> Floats:
        """Return the ratio that leaves, given the one that enters."""
        return np.minimum((self.gb + self.bb * ratio) / (self.gg + self.bg * ratio), 1 / TINY)


@dataclass
class Backpointers:
    """These record, for each label of each step, its choice and the label that it extends."""

    links: list[tuple["int | Backpointers", Ints, Ints]] = field(default_factory=list)

    def add(self, step: LinearStep, choice: Ints, parent: Ints) -> None:
        self.links.append((step.source, choice, parent))

    def rows(self, label: int) -> list[int]:
        """Return the rows of Options that make up a label of the last step."""
        rows = []
        pending = [(self, label)]  # no recursion, as branches may nest thousands deep
        while pending:
            pointers, label = pending.pop()
            for source, choice, parent in reversed(pointers.links):
                if isinstance(source, Backpointers):
                    pending.append((source, int(choice[label])))
                else:
                    rows.append(source + int(choice[label]))
                label = int(parent[label])
        return rows


Route = list[LinearStep | Branch]  # a Branch stands where it joins, until its plans are known


def routes(options: Options, limited: Bools, budget: Budget) -> dict[str | None, Route]:
    """Return each branch's steps in order of flow, feeders first as in `Line.branches`."""
    line = options.scenario.line
    columns = _stage_columns(options, budget)
    fixed, uses, rank = options.fixed, options.uses * limited, options.rank
    result: dict[str | None, Route] = {branch.name: [] for branch in line.branches}
    for action, branch, i in line.route:
        if action == "join":
            result[line.stages[i].branch].append(branch)
        elif action == "inspect":  # with the stage's operation, which commutes with its joins
            rows = options.rows(i)
            gg, bg, gb, bb, good, bad = columns[:, rows]
            step = LinearStep(
                gg, bg, gb, bb, good, bad, fixed[rows], uses[rows], rank[rows], rows.start
            )
            result[branch.name].append(step)
    return result


def _stage_columns(options: Options, budget: Budget) -> Floats:
    """Compose each option's inspection and its stage's operation into one linear map."""
    line = options.scenario.line
    counts = np.diff(options.first)
    c = np.repeat([stage.process_cost for stage in line.stages], counts)
    f = np.repeat([stage.defect_rate for stage in line.stages], counts)
    gg, bg, _, bb, good, bad = linear = transitions(options, budget.check)
    if line.inspection_point == "before":
        flow = [gg * (1 - f), bg * (1 - f), gg * f, bb + bg * f]
        costs = [good + c * gg, bad + c * (bg + bb)]
    else:
        flow = [gg * (1 - f) + bg * f, bg, bb * f, bb]
        costs = [c + good * (1 - f) + bad * f, c + bad]
    columns = np.where(options.sample_size > 0, linear, flow + costs)
    columns[0] = np.maximum(columns[0], TINY)
    return columns


def join(
    parts: int,
    cost: Floats,
    ratio: Floats,
    fixed: Floats,
    uses: Floats,
    rank: Ints,
    pointers: Backpointers,
) -> LinearStep:
    """Return the step that adds so many parts to each unit, with a choice for each branch plan."""
    if parts > 1:
        cost, ratio = parts * cost, np.where(ratio == np.inf, ratio, any_of(parts, ratio))
    good, bad = shares(ratio)
    none = np.zeros_like(cost)
    return LinearStep(good, none, bad, none + 1, cost, cost, fixed, uses, rank, pointers)


def shares(ratio: Floats) -> tuple[Floats, Floats]:
    """Return the good and the defective share, each to full precision however small."""
    good = 1 / (1 + ratio)
    return good, ratio * good


def ratio_of(defective_share: float) -> float:
    """Return the ratio b/g of units with this defective share."""
    return np.inf if defective_share >= 1 else defective_share / (1 - defective_share)
