"""What a pass may choose at a location: nothing, one option, or a group of sample checks.

A location may offer a hundred samples that cost nearly the same, and a few such locations make too
many labels. So a pass chooses a group, and leaves its member open. Groups that cannot win are
dropped, and the others are split, until each sample stands alone.

A label with groups has two *ends*: for each kind, the lowest and the highest odds that any member
leaves. Its `spread` is, by kind, the least that the high end has lost more than the low end. The
premise is that a sample sees only its own stage's defects. So its cost and the factor by which it
thins the odds are the same under every plan, and no two groups thin the same kind.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.search.exact.many_kinds.bounds import MarginalLosses
from batchsolver.search.exact.many_kinds.instance import InspectionLocation, ManyKindsInstance

# Fitted for speed, on generated lines other than those that the benchmark times.
FIRST_GROUPS = 2
_SPLIT = 3

ChoicesByLocation = list[list[Ints]]  # each choice is its options, and none is no inspection


class Extension(NamedTuple):
    """An extension is what a choice makes of each label, for each unit that enters."""

    loss: Floats  # a lower bound, whichever the members are
    survives: Floats  # the most, over the members
    odds: Floats  # by kind and end
    spread: Floats  # by kind, what it adds to the label's


class Choice:
    """A choice is one option, or a group of sample checks."""

    def __init__(
        self, location: InspectionLocation, options: Ints, marginals: MarginalLosses
    ) -> None:
        seen = np.flatnonzero((location.inspection.on_defect.escapes[:, options] != 1).any(axis=1))
        self.location, self.options, self.kinds = location, options, location.kinds[seen]
        self._stations = location.inspection.stations(options).kinds(seen)
        self._marginals = marginals.at_locations[location.number][seen[:, None], options[:1]]
        self._beyond = marginals.beyond[location.number]

    def extension(self, odds: Floats) -> Extension:
        """Extend labels with these odds, which are by kind, end and label.

        With one end this is exact. With two, looks cost least at the high end, since a reject gets
        no further looks, and rework and scrap are least at the low end. Each further unit that a
        member scraps loses at least `value` + `beyond`. Where that is a gain, all that the high end
        would gain is counted here. Otherwise it goes into the spread.
        """
        location, stations, ends = self.location, self._stations, odds.shape[1:]
        if len(self.options) > 1:
            losses, survives = self._members
            thinning = np.sort(stations.on_defect.escapes)[:, [0, -1], None]
            return Extension(losses.min(), survives, odds * thinning, np.zeros(1))
        effect = stations.effect(1, odds.reshape(len(odds), ends[0] * ends[1]))
        after = (effect.defective / effect.good).reshape(odds.shape)
        survives = effect.survives.reshape(ends)
        value = location.parts * stations.on_unit.scrap_cost + location.value
        work = effect.inspection_cost.reshape(ends)[-1] + effect.rework_cost.reshape(ends)[0]
        loss = location.parts * work + effect.scrapped.reshape(ends)[0] * value
        if len(survives) == 1:
            return Extension(loss, survives[0], after, np.zeros(1))
        loss += self._for_more_scrap(survives[0], survives[1], np.minimum(value + self._beyond, 0))
        return Extension(loss, survives[0], after, self._marginals * between_ends(odds))

    def min_excess(self, spread: Floats) -> Floats:
        """Return the least that a member of this group loses beyond what its label has counted.

        `spread` is by kind and label. Each part of it is concave in the member's thinning. So a
        member that lies some share of the way from the low end to the high end has

            excess ≥ its own loss above the group's least + Σ_k share_k · spread_k.
        """
        thinning, (losses, _) = self._stations.on_defect.escapes.T, self._members
        share = (thinning - thinning.min(axis=0)) / (np.ptp(thinning, axis=0) + 1e-300)
        fixed = self.location.fixed[self.options]
        own = losses - losses.min() + fixed - fixed.min()
        least: Floats = (own[:, None] + share @ spread).min(axis=0)
        return least

    @cached_property
    def _members(self) -> tuple[Floats, Floats]:
        """Return each member's loss on a common footing, and the highest share that any passes.

        The label goes on as if that share passed, so each loss is corrected for the member's
        further scrap. Where scrap is replaced, the label will divide by that share and not the
        member's own.
        """
        location = self.location
        effect = self._stations.effect(1, np.zeros((len(self.kinds), 1)))  # the same for any odds
        loss = location.parts * effect.cost + effect.scrapped * location.value
        most = effect.survives.max()
        if location.replaces:
            loss *= most / effect.survives
        return loss + self._for_more_scrap(most, effect.survives, self._beyond), most

    def _for_more_scrap(self, supposed: Floats, survives: Floats, each: Floats | float) -> Floats:
        """Return the loss, at `each` a unit, if only `survives` pass in place of `supposed`."""
        more = (supposed - survives) / (survives if self.location.replaces else 1)
        return np.where(more > 0, more * each, 0)


def between_ends(odds: Floats) -> Floats:
    """Return, by kind, how much likelier a copy is at the high end than at the low end."""
    return 1 / (1 + odds[:, 0]) - 1 / (1 + odds[:, -1])


def first_choices(instance: ManyKindsInstance) -> ChoicesByLocation:
    """Return all that the locations allow, with the samples grouped by the defects left."""
    choices = []
    for location in instance.locations:
        table = location.inspection
        samples = table.on_unit.samples > 0
        left = (table.copies * instance.odds[location.kinds]) @ table.on_defect.escapes[:, samples]
        in_order = np.flatnonzero(samples)[left.argsort(kind="stable")]
        groups = _subgroups(in_order, FIRST_GROUPS) if len(in_order) else []
        none = [] if location.required else [np.empty(0, dtype=np.intp)]
        choices.append([*none, *np.flatnonzero(~samples)[:, None], *groups])
    return choices


def has_groups(choices: ChoicesByLocation) -> bool:
    return any(len(options) > 1 for offered in choices for options in offered)


def split(choices: ChoicesByLocation, parts: int = _SPLIT) -> ChoicesByLocation:
    """Split each group into so many parts."""
    return [[part for group in offered for part in _subgroups(group, parts)] for offered in choices]


def _subgroups(options: Ints, most: int) -> list[Ints]:
    return np.array_split(options, max(min(most, len(options)), 1))
