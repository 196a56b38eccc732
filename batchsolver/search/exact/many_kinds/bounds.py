"""Bounds the loss from below by a sum over the kinds, each term concave and rising in its odds.

The true loss couples the kinds in two ways. A unit is rejected once, however many defects it has.
And a scrapped unit spares the losses further on, or wastes those made so far. The first coupling is
cut by `_chord` or a tangent, and the second by `max_to_go` and `_min_sunk`.

Below, a station scraps the share s = 1 − e^−H of the units, and loses V with each: its scrap cost
plus the location's value. H = h₀ + h, where h is the sum of the kinds' hazards, and h₀ is that of
the scrap which does not depend on the odds: false calls, or all of a sample check's. Both H and s
are highest at the odds with which the kinds are made.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from batchsolver.model.arrays import Floats
from batchsolver.model.steps import Join, Start, defective_share
from batchsolver.search.exact.many_kinds.grid import OddsGrid
from batchsolver.search.exact.many_kinds.instance import InspectionLocation, ManyKindsInstance
from batchsolver.search.run import Budget


class LocationBound(NamedTuple):
    """An option loses at least `own`, plus the sum over the kinds of `by_kind`."""

    own: Floats  # by option: what it loses whatever the defects, its fixed cost included
    by_kind: Floats  # by option, kind and point


class MarginalLosses(NamedTuple):
    """These bound from below how fast the loss rises with d, the chance that a copy is there."""

    beyond: list[float]  # by location, the least that a further scrapped unit loses on top of V
    at_locations: list[Floats]  # by kind and option, the least slope of a location's loss in d
    at_end: Floats  # by kind, the least slope of the loss of shipping in d


class _OptionTerms(NamedTuple):
    """These describe a location's options, for each unit that enters."""

    own: Floats  # the least work
    max_work: Floats
    rework: Floats  # a lower bound on the rest of the rework cost, by option, kind and point
    scrap_hazard: Floats  # by option, kind and point
    false_hazard: Floats  # h₀
    min_scrapped: Floats
    max_scrapped: Floats
    max_hazard: Floats  # of H
    scrap_cost: Floats
    rework_marginal: Floats  # by kind and option, the least slope of the rework cost in d
    scrap_marginal: Floats  # the same for s


@dataclass(frozen=True)
class SeparableBounds:
    """This holds what does not depend on the incumbent, and gives the bounds for any incumbent."""

    instance: ManyKindsInstance
    grid: OddsGrid
    _terms: list[_OptionTerms]

    @classmethod
    def of(cls, instance: ManyKindsInstance, grid: OddsGrid, budget: Budget) -> Self:
        terms = []
        for location in instance.locations:
            budget.check()
            terms.append(_terms(location, grid))
        return cls(instance, grid, terms)

    def terms_for(self, incumbent: float) -> tuple[list[LocationBound], Floats, float]:
        """Return the bound at each location, and the two parts of that from `_shipping`.

        They add up to at most the loss. Where scrap is replaced, a unit's sunk loss S becomes

            S' = (S + work + s V) / (1 − s) ≥ S + work + (V + min_sunk) (e^H − 1).

        Where it is not, the loss to go L of an entering unit, with L' that of one that leaves, is

            L = work + s V + (1 − s) L' ≥ work + s (V − max_to_go) + L'.
        """
        sunk, sunk_at_end = self._min_sunk()
        to_go, at_end = self.max_to_go(incumbent)
        found = []
        for location, terms in zip(self.instance.locations, self._terms, strict=True):
            value = terms.scrap_cost + location.value
            if location.replaces:
                own, slope = _replaced(terms, value + sunk[location.number])
            else:
                own, slope = _not_replaced(terms, value - to_go[location.number])
            by_kind = terms.rework + slope[:, None, None] * terms.scrap_hazard
            found.append(LocationBound(own + location.fixed, by_kind))
        return found, *self._shipping(sunk_at_end, at_end)

    def marginals(self, incumbent: float) -> MarginalLosses:
        """Return the least slopes of the loss.

        By the inequalities of `terms_for`, a further scrapped unit loses at least V + `beyond`. In
        the terms of `_shipping`, the slope of an escape's loss in H is at least E e^−H at the
        highest H, or at least W; and ∂H/∂d ≥ copies. Where V + `beyond` or W is negative, the slope
        is taken as 0 here, and the pass counts the whole gain at the high end instead.
        """
        instance, ship = self.instance, self.instance.ship
        sunk, sunk_at_end = self._min_sunk()
        to_go, at_locations = self.max_to_go(incumbent)[0], []
        beyond = [
            sunk[at.number] if at.replaces else -to_go[at.number] for at in instance.locations
        ]
        for location, terms in zip(instance.locations, self._terms, strict=True):
            value = np.fmax(terms.scrap_cost + location.value + beyond[location.number], 0)
            at_locations.append(terms.rework_marginal + value * terms.scrap_marginal)
        if ship.economics.basis == "good" and not ship.economics.escapes_delivered:
            escape = max(0, ship.economics.penalty + instance.process_cost + sunk_at_end)
        else:
            max_hazard = min(float(ship.copies @ np.log1p(instance.odds)), instance.hazard_limit)
            escape = self._escape_loss() * np.exp(-max_hazard)
        return MarginalLosses(beyond, at_locations, ship.copies * (ship.penalties + escape))

    def _min_sunk(self) -> tuple[dict[int, float], float]:
        """Return a unit's least sunk loss where scrap is replaced, by location, and at the end.

        Each location adds at least the constant of `_replaced` for its best option, or 0 if it is
        not inspected. So the least is below 0 only where salvage exceeds what a unit has cost.
        """
        sunk, least = [], {}
        for step in self.instance.flow:
            if isinstance(step, Start):
                sunk.append(0.0)
            elif isinstance(step, Join):
                part = sunk.pop()
                sunk[-1] += part
            elif step.replaces:
                terms, least[step.number] = self._terms[step.number], sunk[-1]
                own, _ = _replaced(terms, terms.scrap_cost + step.value + sunk[-1])
                sunk[-1] += min(own.min(), 0)
        return least, sunk[0]

    def max_to_go(self, incumbent: float) -> tuple[dict[int, float], float]:
        """Return the most loss to go L' after each location of the main line, and at shipping.

        It is needed only under Basis = started. Since L = work + s V + (1 − s) L', there are two
        bounds, and the lower is taken:

            forward from L ≤ incumbent:    L' ≤ (L − V) e^H + V, as work ≥ 0
            backward from shipping:        L ≤ L' + max_work + s (V − L')

        Each is monotone in H or s, so the ends of their ranges suffice. With no station, L' = L.
        """
        if self.instance.ship.economics.basis == "good":
            return {}, np.inf
        main = list(self._main_line())
        left, allowed = incumbent, []
        for location, least, _ in main:
            left -= least
            if location:
                terms = self._terms[location.number]
                value = terms.scrap_cost + location.value
                hazards = np.array([terms.false_hazard, terms.max_hazard])
                left = max(left, _finite(((left - value) * np.exp(hazards) + value).max(), np.inf))
                allowed.append((location.number, left))
        possible, most = self._max_shipping_loss(), {}
        for location, _, part_loss in reversed(main):
            if location:
                terms, most[location.number] = self._terms[location.number], possible
                scrapped = np.array([terms.min_scrapped, terms.max_scrapped])
                extra = terms.max_work + scrapped * (terms.scrap_cost + location.value - possible)
                possible += max(_finite(extra.max(), np.inf), 0)
            possible += part_loss
        return {number: min(cap, most[number]) for number, cap in allowed}, left

    def _main_line(self) -> Iterator[tuple[InspectionLocation | None, float, float]]:
        """Yield each location of the main line, and each join with its parts' least and most loss.

        On a branch S' − S = (work + s (V + S)) e^H. That is at least what `_min_sunk` says, and at
        most its value with each factor at its highest and V + S no lower than 0.
        """
        ranges: list[Floats] = []
        for step in self.instance.flow:
            if isinstance(step, Start):
                ranges.append(np.zeros(2))
            elif isinstance(step, Join):
                part = ranges.pop()
                ranges[-1] += part
                if len(ranges) == 1:
                    yield None, float(part[0]), float(part[1])
            elif not step.replaces:
                yield step, 0.0, 0.0
            else:
                terms, (least, most) = self._terms[step.number], ranges[-1]
                value = terms.scrap_cost + step.value
                lost = terms.max_work + terms.max_scrapped * np.maximum(value + most, 0)
                rise = _finite((lost * np.exp(terms.max_hazard)).max(), np.inf)
                ranges[-1] += min(_replaced(terms, value + least)[0].min(), 0), rise

    def _max_shipping_loss(self) -> float:
        """Return the loss of shipping a unit that nothing has inspected, which is the highest."""
        ship, odds = self.instance.ship, self.instance.odds
        defective = defective_share(ship.copies, odds)
        return float(
            self._escape_loss() * defective + (ship.penalties * ship.copies) @ (odds / (1 + odds))
        )

    def _escape_loss(self) -> float:
        """Return what a defective unit loses when shipped, apart from the penalties by defect."""
        economics = self.instance.ship.economics
        return economics.penalty + economics.price * (1 - economics.escapes_delivered)

    def _shipping(self, sunk: float, to_go: float) -> tuple[Floats, float]:
        """Return a lower bound on the loss of shipping: a table by kind and point, and a constant.

        Here H is the hazard that a shipped unit is defective. It is at most that of an uninspected
        unit, and at most the quality limit. The penalties by defect are a sum over the kinds
        already.

        Under Basis = good with escapes not delivered, an escape is replaced as scrap is. With W the
        penalty, the process cost and the least sunk loss together, it loses at least

            W (e^H − 1) ≥ W H if W ≥ 0, and else at least its value at the highest H.

        Otherwise it loses E = `_escape_loss`, and E (1 − e^−H) ≥ E κ H by `_chord`. Under Basis =
        started, E (1 − e^−H) ≤ `to_go` caps H further.
        """
        instance, ship, odds = self.instance, self.instance.ship, self.grid.odds
        hazard = ship.copies[:, None] * np.log1p(odds)
        penalties = (ship.penalties * ship.copies)[:, None] * odds / (1 + odds)
        most = min(hazard[:, 0].sum(), instance.hazard_limit)
        if ship.economics.basis == "good" and not ship.economics.escapes_delivered:
            value = ship.economics.penalty + instance.process_cost + sunk  # W
            if value >= 0:
                return penalties + value * hazard, 0.0
            return penalties, _finite(value * np.expm1(most), -np.inf)
        if ship.economics.basis == "good":
            to_go = np.inf
        if (loss := self._escape_loss()) > to_go:
            most = min(most, -np.log1p(-max(to_go, 0) / loss))
        return penalties + loss * _chord(most) * hazard, 0.0


def _terms(location: InspectionLocation, grid: OddsGrid) -> _OptionTerms:
    """Work out a location's terms, from its effect at the highest odds and at odds of 0.

    A reject gets no further looks, so looks cost least at the highest odds, and rework at odds of
    0. With f the hazard of a false call and h that of a find, the share sent to rework is

        1 − e^−(f + h) ≥ (1 − e^−f) + e^−f κ h.

    In the marginals, the slope of h in d is at least copies · found, and e^−h is least at the
    highest odds. The same holds for scrap, with `lost` in place of `found`.
    """
    inspection = location.inspection
    unit, defect = inspection.on_unit, inspection.on_defect
    odds, copies = grid.odds[location.kinds], inspection.copies[:, None]

    def hazard(share: Floats) -> Floats:
        """Return −copies · ln(1 − d · share), which is concave and rising in the odds."""
        share = share.T[:, :, None]
        return copies * np.log1p(odds * share / (1 + odds * (1 - share)))

    at_highest, at_zero = inspection.effect(1, odds[:, :1]), inspection.effect(1, odds[:, -1:])
    found, scrap_hazard = hazard(defect.found), hazard(defect.lost)
    no_false_call = np.exp(-unit.repeats * unit.false_hazard)
    max_found, rework = found[:, :, 0].sum(axis=1), unit.rework_cost * unit.reworks * no_false_call
    slope = rework * _chord(max_found)
    mending = defect.mending_cost.T[:, :, None] * (copies * odds / (1 + odds))
    false_hazard = -unit.log_unit_stays
    for_a_copy = rework * np.exp(-max_found) * defect.found + defect.mending_cost
    return _OptionTerms(
        own=location.parts * (at_highest.inspection_cost + at_zero.rework_cost),
        max_work=location.parts * (at_zero.inspection_cost + at_highest.rework_cost),
        rework=location.parts * (slope[:, None, None] * found + mending),
        scrap_hazard=scrap_hazard,
        false_hazard=false_hazard,
        min_scrapped=at_zero.scrapped,
        max_scrapped=at_highest.scrapped,
        max_hazard=false_hazard + scrap_hazard[:, :, 0].sum(axis=1),
        scrap_cost=location.parts * unit.scrap_cost,
        rework_marginal=location.parts * copies * for_a_copy,
        scrap_marginal=copies * at_highest.survives * defect.lost,
    )


def _replaced(terms: _OptionTerms, value: Floats) -> tuple[Floats, Floats]:
    """Return a constant and a slope in h that bound work + value · (e^H − 1) from below.

    If value ≥ 0, the tangent gives e^H − 1 ≥ (e^h₀ − 1) + e^h₀ h. Otherwise scrap is a gain, and
    the constant takes the most of it.
    """
    hazard = np.where(value >= 0, terms.false_hazard, terms.max_hazard)
    lost = np.where(hazard > 0, value * np.expm1(hazard), 0)
    return terms.own + lost, np.maximum(value, 0) * np.exp(terms.false_hazard)


def _not_replaced(terms: _OptionTerms, value: Floats) -> tuple[Floats, Floats]:
    """Return a constant and a slope in h that bound work + value · s from below.

    If value ≥ 0, the chord gives s ≥ (1 − e^−h₀) + e^−h₀ κ h. Otherwise scrap is a gain, and the
    constant takes the most of it.
    """
    scrapped = np.where(value >= 0, terms.min_scrapped, terms.max_scrapped)
    slope = np.exp(-terms.false_hazard) * _chord(terms.max_hazard - terms.false_hazard)
    return terms.own + np.where(scrapped > 0, value * scrapped, 0), np.maximum(value, 0) * slope


def _chord(most: Floats | float) -> Floats:
    """Return the κ for which 1 − e^−h ≥ κ h from 0 to `most`: the left side is concave."""
    most = np.maximum(most, 1e-300)
    return -np.expm1(-most) / most


def _finite(value: float, instead: float) -> float:
    """Replace NaN, which overflow can make of a side that is in truth unbounded."""
    return instead if np.isnan(value) else float(value)
