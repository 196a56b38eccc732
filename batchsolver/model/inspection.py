"""The one place that says what an inspection does to a unit, and what it costs.

Arrays have a row for each kind of defect, and a column for each station, plan or trial that is
asked about. The paper's model has one kind, and its false rejects strike that kind's good units.
With listed defects they strike any unit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from batchsolver.model.arrays import Bools, Floats, Ints
from batchsolver.model.line import Defect, Method


class _OnUnit(NamedTuple):
    """A station's figures that do not depend on the kind of defect."""

    repeats: Floats
    reworks: Floats  # 1 or 0
    look_cost: Floats
    scrap_cost: Floats
    rework_cost: Floats
    false_hazard: Floats  # -ln of the chance that one look raises no false call on a unit
    log_unit_stays: Floats  # ln of the chance that no false call has it scrapped
    good_passes: Floats  # the chance that one look passes the paper's good unit
    good_accepted: Floats  # that all of them do
    good_rejected: Floats
    good_stays: Floats  # accepted or reworked
    good_lost: Floats
    # A sample check does the same whatever enters it, so it has these in place of any chances.
    samples: Floats  # 1 or 0
    first_looks: Floats  # 1, unless it samples
    sample_reworked: Floats
    sample_rework_cost: Floats


class _OnDefect(NamedTuple):
    """What becomes of one defect, by kind."""

    missed: Floats  # by one look
    escapes: Floats  # all looks
    found: Floats
    mended: Floats
    lost: Floats  # with its unit, which is scrapped for it
    mending_cost: Floats  # expected


class Chances(NamedTuple):
    """The figures of a method that are uncertain, with a column for each station or trial."""

    false_reject_rate: Floats
    missed: Floats  # by kind, the chance that one look misses it
    rework_success: Floats  # by kind

    @classmethod
    def of(cls, defects: Sequence[Defect] | None, methods: Sequence[Method]) -> Self:
        """Return the figures as these methods give them. `defects` is None in the paper's model."""
        alpha = np.array([m.false_reject_rate for m in methods])
        success = np.array([[m.rework_success for m in methods]])
        if defects is None:
            return cls(alpha, np.array([[m.escape_rate for m in methods]]), success)
        coverage = [[m.coverage.get(d.name, 0.0) for m in methods] for d in defects]
        own = np.array([d.rework_success for d in defects], dtype=float)[:, None]
        missed = 1 - np.reshape(coverage, (len(defects), len(methods)))
        return cls(alpha, missed, np.where(np.isnan(own), success, own))

    def kinds(self, rows: Ints) -> "Chances":
        """Return only these rows."""
        return Chances(self.false_reject_rate, self.missed[rows], self.rework_success[rows])

    def columns(self, which: Ints) -> "Chances":
        """Return these columns, which may repeat."""
        return Chances._make(figure[..., which] for figure in self)


class Effect(NamedTuple):
    """What a station makes of each unit that enters it."""

    looks: Floats
    reworked: Floats  # sent to rework, whether or not it succeeds
    scrapped: Floats
    survives: Floats
    inspection_cost: Floats
    scrap_cost: Floats
    rework_cost: Floats
    good: Floats  # by kind, what leaves without it and with it, on the scale of what entered
    defective: Floats

    @property
    def cost(self) -> Floats:
        return self.inspection_cost + self.scrap_cost + self.rework_cost


class SampleEffects(NamedTuple):
    """Sample checks with one method at one stage: a column for each, or for each trial of one.

    Figures are for each unit that enters. Those by lot have a row for the usual lot and one for a
    bad lot, and those by kind a row for each of `kinds`.
    """

    kinds: Ints  # the stage's own defects; in the paper's model, the one kind
    defective_share: Floats  # by lot; the checks share a column
    reject_chance: Floats  # of one look, by lot; the checks share a column
    accepted: Floats  # by lot, the chance that it passes
    looks: Floats  # which is the share of the units that is looked at
    survives: Floats
    reworked: Floats
    rework_cost: Floats
    caught: Floats  # rejected with a defect found; if destructive, defective in a failed lot
    false_rejects: Floats  # the other rejects
    found: Floats  # by kind, the share of the defects that are caught
    thinning: Floats  # by kind, the odds that leave over those that enter


@dataclass(frozen=True)
class Inspection:
    """A table with a column for each station. Its methods expect NumPy's float warnings off."""

    copies: Floats  # of each kind on a unit
    _on_unit: Floats
    _on_defect: Floats
    rows: Ints | None = None  # the listed defects that its rows stand for; None is all of them

    @classmethod
    def of(
        cls,
        defects: Sequence[Defect],
        methods: Sequence[Method],
        which: Ints,
        repeats: Ints,
        rework: Bools,
        rows: Ints | None = None,
        chances: Chances | None = None,
    ) -> Self:
        """Build a table of stations that inspect every unit.

        Args:
            defects: All that the line lists; none in the paper's model.
            methods: Those that the stations use.
            which: For each station, its place in `methods`.
            repeats: For each station.
            rework: For each station, whether it reworks its rejects.
            rows: The only defects that get a row, if not all do.
            chances: For each station, figures in place of its method's.
        """
        rows = rows if defects else None
        kinds = defects if rows is None else [defects[k] for k in rows.tolist()]
        prices = [(m.inspection_cost, m.scrap_cost, m.rework_cost) for m in methods]
        costs = np.reshape(prices, (-1, 3))[which].T
        chances = chances or Chances.of(kinds if defects else None, methods).columns(which)
        alpha, missed, success = chances
        false_hazard, none = -np.log1p(-alpha), np.zeros_like(alpha)
        if defects:
            copies = np.array([d.opportunities for d in kinds], dtype=float)
            cost, alpha = np.array([d.rework_cost for d in kinds])[:, None], none
        else:
            copies, cost, false_hazard = np.ones(1), np.zeros(1), none
        accepted, rejected = (1 - alpha) ** repeats, -np.expm1(repeats * np.log1p(-alpha))
        escapes = missed**repeats if (repeats > 1).any() else missed  # a power is slow
        found, success = 1 - escapes, success * rework
        good = 1 - alpha, accepted, rejected, np.where(rework, 1, accepted), rejected * ~rework
        fates = missed, escapes, found, found * success, found * (1 - success)
        return cls(
            copies,
            np.array(
                [
                    repeats,
                    rework,
                    *costs,
                    false_hazard,
                    -repeats * false_hazard * ~rework,
                    *good,
                    none,
                    none + 1,
                    none,
                    none,
                ]
            ),
            np.array([*fates, found * rework * cost]),
            rows,
        )

    @cached_property
    def on_unit(self) -> _OnUnit:
        return _OnUnit._make(self._on_unit)

    @cached_property
    def on_defect(self) -> _OnDefect:
        return _OnDefect._make(self._on_defect)

    @cached_property
    def _needs(self) -> tuple[int, bool]:
        """Return the most looks at any station, and whether any reworks."""
        return int(self.on_unit.repeats.max()), bool(self.on_unit.reworks.any())

    @cached_property
    def samples(self) -> bool:
        """Return whether any station is a sample check."""
        return bool(self.on_unit.samples.any())

    def put_samples(self, columns: Ints, sampled: SampleEffects) -> None:
        """Turn the stations in these columns of a new table into these sample checks, in place."""
        unit, defect = self.on_unit, self.on_defect
        for never in (unit.reworks, unit.false_hazard, unit.good_rejected, unit.good_lost):
            never[columns] = 0
        for always in (unit.samples, unit.good_passes, unit.good_accepted, unit.good_stays):
            always[columns] = 1
        unit.first_looks[columns] = sampled.looks
        unit.sample_reworked[columns] = sampled.reworked
        unit.sample_rework_cost[columns] = sampled.rework_cost
        unit.log_unit_stays[columns] = np.log(np.maximum(sampled.survives, 1e-300))
        self._on_defect[:, :, columns] = 0
        defect.missed[:, columns] = defect.escapes[:, columns] = 1
        rows = sampled.kinds if self.rows is None else self.rows.searchsorted(sampled.kinds)
        defect.escapes[rows[:, None], columns] = sampled.thinning

    def stations(self, columns: Ints | slice) -> "Inspection":
        """Return only these stations."""
        on_unit, on_defect = self._on_unit[:, columns], self._on_defect[:, :, columns]
        return Inspection(self.copies, on_unit, on_defect, self.rows)

    def kinds(self, rows: Ints | slice, parts: Floats | float = 1) -> "Inspection":
        """Return only these rows, on units that hold so many of the parts that have each kind."""
        listed = (np.arange(len(self.copies)) if self.rows is None else self.rows)[rows]
        copies = self.copies[rows] * parts
        return Inspection(copies, self._on_unit, self._on_defect[:, rows], listed)

    def seen(self) -> "Inspection":
        """Return only the listed defects that some station can find."""
        return self.kinds(np.flatnonzero((self.on_defect.escapes != 1).any(axis=1)))

    def single(self, one_kind: bool) -> "Inspection":
        """Return the first station with no axis of columns, nor one of kinds for the one kind.

        NumPy works ten times as fast on single numbers as on arrays of one.
        """
        rows = 0 if one_kind else slice(None)
        on_unit, on_defect = self._on_unit[:, 0], self._on_defect[:, rows, 0]
        return Inspection(self.copies[rows], on_unit, on_defect, self.rows)

    def _on_a_unit(self, by_kind: Floats) -> Floats:
        """Add up over all copies of all kinds."""
        return self.copies @ by_kind if self.copies.ndim else by_kind

    def effect(self, good: Floats | float, defective: Floats) -> Effect:
        """Work out what each station does to the units that enter it.

        Args:
            good: By kind, the weight of the copies that are absent; 1 if `defective` is odds.
            defective: By kind, the weight of those that are there.

        Returns:
            For each unit that enters, with a column for each station or for each of `defective`.
        """
        unit, defect, on_a_unit = self.on_unit, self.on_defect, self._on_a_unit
        escaped, (most_repeats, any_reworks) = defective * defect.escapes, self._needs

        zeros = np.zeros(escaped.shape[1:])[()]  # a single number where there are no columns
        looks = zeros + unit.first_looks
        for look in range(1, most_repeats):  # the paper's sums (4) and (6)
            passes = good * unit.good_passes**look + defective * defect.missed**look
            hazard = look * unit.false_hazard + on_a_unit(np.log((good + defective) / passes))
            looks += np.exp(-hazard) * (look < unit.repeats)

        # Each chance is worked out from odds, so that it keeps its digits near 0 and near 1.
        reworked, rework_cost = zeros + unit.sample_reworked, zeros + unit.sample_rework_cost
        if any_reworks:
            rejects = good * unit.good_rejected + defective * defect.found
            hazard = on_a_unit(np.log1p(rejects / (good * unit.good_accepted + escaped)))
            sent = -np.expm1(-hazard - unit.repeats * unit.false_hazard) * unit.reworks
            mending = on_a_unit(defective / (good + defective) * defect.mending_cost)
            reworked, rework_cost = reworked + sent, rework_cost + unit.rework_cost * sent + mending
        leaves_good = good * unit.good_stays + defective * defect.mended
        lost = good * unit.good_lost + defective * defect.lost
        log_survives = unit.log_unit_stays - on_a_unit(np.log1p(lost / (leaves_good + escaped)))
        scrapped = 0.0 - np.expm1(log_survives)
        return Effect(
            looks=looks,
            reworked=reworked,
            scrapped=scrapped,
            survives=np.exp(log_survives),
            inspection_cost=unit.look_cost * looks,
            scrap_cost=unit.scrap_cost * scrapped,
            rework_cost=rework_cost,
            good=leaves_good,
            defective=escaped,
        )

    def rejects(self, good: Floats | float, defective: Floats) -> tuple[Floats, Floats]:
        """Return the shares of units, given as in `effect`, rejected for a defect and for none."""
        unit, defect = self.on_unit, self.on_defect
        found = defective * defect.found / (good + defective * defect.escapes)
        hazard = self.copies @ np.log1p(found)
        false_calls = -np.expm1(-unit.repeats * unit.false_hazard) * np.exp(-hazard)
        of_good = (unit.good_rejected * good / (good + defective)).sum(axis=0)
        return -np.expm1(-hazard), false_calls + of_good
