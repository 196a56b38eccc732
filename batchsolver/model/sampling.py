"""Sample checks: a few units of each lot are looked at, and a lot that fails is sorted.

A sample sees only the defects that its own stage's operation adds (`sources.sampled_defects`).
Their rates are known, so all that it does is the same under every plan.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from batchsolver.model.arrays import Bools, Floats, Ints
from batchsolver.model.inspection import Chances, Inspection, SampleEffects
from batchsolver.model.line import Defect, Line, Method, Stage
from batchsolver.model.plan import Station
from batchsolver.model.sources import sampled_defects

# The sizes and accept numbers of the standard sampling tables (ISO 2859-1).
SAMPLE_SIZES = (2, 3, 5, 8, 13, 20, 32, 50, 80, 125, 200, 315, 500, 800, 1250)
ACCEPT_NUMBERS = (0, 1, 2, 3, 5, 7, 10, 14, 21)

_CURVE_POINTS = 160  # evenly on a log scale, which keeps a curve smooth at any sample size

_SamplePlan = tuple[
    int, int, bool
]  # a sample size, an accept number, and whether rejects are reworked


def samples(stage: Stage, method: Method) -> list[tuple[int, int]]:
    """Return each sample size and accept number that a plan may use with this method here."""
    size, accept = method.sample_size, method.accept_number
    if size != "best":
        return [] if size is None else [(size, accept or 0)]
    accepts = ACCEPT_NUMBERS if accept is None else (accept,)
    return [(n, c) for n in SAMPLE_SIZES if n < (stage.lot_size or 0) for c in accepts if c < n]


def usual_rate(rate: Floats, bad_lot_rate: Floats | float, bad_lots: Floats | float) -> Floats:
    """Return the rate in the lots that are not bad, from the average over all."""
    return np.maximum(rate - bad_lots * bad_lot_rate, 0) / (1 - bad_lots)


def acceptance(size: Ints | int, accept: Ints | int, reject_chance: Floats) -> Floats:
    """Work out the operating curve. The three arguments broadcast against each other.

    Args:
        size: The units in a sample.
        accept: The most rejects in a sample that passes.
        reject_chance: Of one unit.

    Returns:
        The binomial chance that the lot passes.
    """
    rejects, most = np.arange(np.max(accept) + 1), np.asarray(accept)[..., None]
    passes = np.maximum(np.asarray(size)[..., None] - rejects, 1)  # beyond `most`, any will do
    log_ways = np.zeros(passes.shape)
    log_ways[..., 1:] = np.log(passes[..., :-1] / rejects[1:]).cumsum(axis=-1)
    chance = np.clip(reject_chance, 1e-300, 1)[..., None]
    with np.errstate(divide="ignore"):
        terms = log_ways + rejects * np.log(chance) + passes * np.log1p(-chance)
    accepted: Floats = np.minimum(np.exp(np.where(rejects <= most, terms, -np.inf)).sum(-1), 1)
    return accepted


def sample_effect(
    line: Line,
    station: Station,
    lot_rates: Floats | None = None,
    chances: Chances | None = None,
    bad_lots: Floats | None = None,
) -> SampleEffects:
    """Work out one sample check, with the line's figures or in many trials.

    Args:
        line: The line.
        station: One that samples, as an `Outcome` lists it.
        lot_rates: In place of the line's: by `sampled_kinds`, sort of lot and trial.
        chances: With `lot_rates`, in place of the method's; a column for each trial.
        bad_lots: With `lot_rates`, in place of the stage's share of them, by trial.

    Returns:
        One column, or one for each trial.
    """
    stage = line.stages[line.index[station.stage]]
    plan = station.sample_size or 0, station.accept_number or 0, station.on_reject == "rework"
    given = tuple(line.defects), stage, stage.method(station.method), (plan,)
    if lot_rates is None:
        return _remembered(*given)
    return _sample_effects(*given, lot_rates, chances, bad_lots)


def as_inspection(line: Line, method: Method, found: SampleEffects) -> Inspection:
    """Return these sample checks as a table of stations, with rows for their own kinds only."""
    columns = np.arange(len(found.survives))
    table = Inspection.of(
        line.defects, [method], 0 * columns, np.ones_like(columns), columns < 0, found.kinds
    )
    table.put_samples(columns, found)
    return table


def sampled_kinds(defects: Sequence[Defect], stage: Stage) -> Ints:
    """Return the kinds that a sample at this stage can see. The paper's one kind is 0."""
    return np.array(sampled_defects(defects, stage) if defects else [0], dtype=np.intp)


def sample_effects(
    line: Line, stage: Stage, method: Method, plans: Sequence[tuple[int, int]], rework: Bools
) -> SampleEffects:
    """Work out some sample checks.

    Args:
        line: The line that `stage` belongs to.
        stage: Where the samples are taken.
        method: The one that all the checks use.
        plans: For each check, its sample size and accept number.
        rework: For each check, whether it reworks its rejects.

    Returns:
        A column for each check. The arrays are shared between calls: change none.
    """
    handled = zip(plans, rework.tolist(), strict=True)
    rows = tuple([(size, accept, reworks) for (size, accept), reworks in handled])
    return _remembered(tuple(line.defects), stage, method, rows)


@lru_cache(maxsize=64)  # the analyses solve many variations that leave most stages as they are
def _remembered(
    defects: tuple[Defect, ...], stage: Stage, method: Method, plans: tuple[_SamplePlan, ...]
) -> SampleEffects:
    return _sample_effects(defects, stage, method, plans)


@np.errstate(divide="ignore", invalid="ignore")
def _sample_effects(
    defects: Sequence[Defect],
    stage: Stage,
    method: Method,
    plans: Sequence[_SamplePlan],
    lot_rates: Floats | None = None,
    chances: Chances | None = None,
    bad_lots: Floats | None = None,
) -> SampleEffects:
    """Weigh a usual and a bad lot, each of which either passes or is sorted."""
    sizes, accepts, handling = np.array(plans, dtype=np.intp).T
    kinds, rework = sampled_kinds(defects, stage), handling > 0
    if (rates := lot_rates) is None:
        sources = [defects[k] if defects else stage for k in kinds.tolist()]
        rates = np.reshape([stage.lot_rates(source) for source in sources], (-1, 2, 1))
    share = [stage.bad_lots] if bad_lots is None else bad_lots
    trials, weights = rates.shape[2], np.array([np.subtract(1, share), share])

    # Take one look at a unit of the usual and of a bad lot, with scrap and then with rework.
    columns, both = np.arange(4 * trials), np.tile(rates.reshape(len(kinds), 2 * trials), 2)
    chances = chances and chances.columns(columns % trials)
    one, reworks = np.ones_like(columns), columns >= 2 * trials
    look = Inspection.of(defects, [method], 0 * one, one, reworks, kinds, chances)
    effect = look.effect(1 - both, both)

    def by_lot(figure: Floats, rework: Bools | bool = rework) -> Floats:
        """Pick each check's columns of `look`, with a row for each sort of lot."""
        table = figure.reshape(*figure.shape[:-1], 2, 2, trials)
        return np.where(rework, table[..., 1, :, :], table[..., 0, :, :])

    def mean(by_lot: Floats) -> Floats:
        total: Floats = (weights * by_lot).sum(axis=-2)
        return total

    caught, false_rejects = (by_lot(share, False) for share in look.rejects(1 - both, both))
    reject_chance = by_lot(effect.scrapped, False)
    defective = by_lot(-np.expm1(look.copies @ np.log1p(-both)), False)
    accepted = acceptance(sizes, accepts, reject_chance)
    sampled = sizes / (stage.lot_size or 1)
    # The rest of a lot that passes is never looked at.
    untouched = accepted * (1 - sampled)

    if method.destructive:
        sorted_, looks, finds = 0 * untouched, sampled, 1 - accepted
        caught, false_rejects, coverage = finds * defective, finds * (1 - defective), np.ones(1)
    else:
        sorted_ = finds = 1 - untouched
        looks, caught, false_rejects = mean(sorted_), sorted_ * caught, sorted_ * false_rejects
        coverage = look.on_defect.found[:, :trials]
    # These are, by kind, the units that pass the look without that defect and with it.
    passed = effect.survives / (effect.good + effect.defective)
    good, bad = (by_lot(np.nan_to_num(passed * x)) for x in (effect.good, effect.defective))
    good = mean(untouched * (1 - rates) + sorted_ * good)
    bad = mean(untouched * rates + sorted_ * bad)
    average = mean(rates)
    thinning = bad / good * (1 - average) / average
    return SampleEffects(
        kinds=kinds,
        defective_share=defective,
        reject_chance=reject_chance,
        accepted=accepted,
        looks=looks,
        survives=np.minimum(mean(untouched + sorted_ * by_lot(effect.survives)), 1),
        reworked=mean(sorted_ * by_lot(effect.reworked)),
        rework_cost=mean(sorted_ * by_lot(effect.rework_cost)),
        caught=mean(caught),
        false_rejects=mean(false_rejects),
        found=np.nan_to_num(mean(finds * rates) * coverage / average),
        thinning=np.where(np.isfinite(thinning), thinning, 1),
    )


class Lot(NamedTuple):
    """One sort of lot at a sample check. Only the defects that its stage adds count."""

    share: float  # of all lots
    defective_share: float
    accepted: float  # the chance that its sample passes


class SampleFlow(NamedTuple):
    """What a sample check does, whatever the rest of the plan."""

    usual: Lot
    bad: Lot | None  # None where lots are all alike
    inspected: float  # the share of the units, sorting included
    curve: list[tuple[float, float]]  # a lot's defective share, and the chance that it passes

    @property
    def failed(self) -> float:
        """Return the share of all lots that fail."""
        return sum(lot.share * (1 - lot.accepted) for lot in (self.usual, self.bad) if lot)


@np.errstate(all="ignore")
def trace_sample(line: Line, station: Station) -> SampleFlow:
    """Return the lots at a station that samples, and its operating curve."""
    stage, found = line.stages[line.index[station.stage]], sample_effect(line, station)
    shares, accepted = found.defective_share[:, 0].tolist(), found.accepted[:, 0].tolist()
    usual, bad = map(Lot, (1 - stage.bad_lots, stage.bad_lots), shares, accepted)
    defects = [line.defects[k] for k in sampled_defects(line.defects, stage)]
    curve = []
    if defects or not line.defects:
        lots = np.array([*map(stage.lot_rates, defects)] or [stage.lot_rates(stage)])
        rates, ones = _rising(lots), np.ones(_CURVE_POINTS, dtype=np.intp)
        look = Inspection.of(defects, [stage.method(station.method)], 0 * ones, ones, ones == 0)
        rejected = look.effect(1 - rates, rates).scrapped
        passes = acceptance(station.sample_size or 0, station.accept_number or 0, rejected)
        defective = -np.expm1(look.copies @ np.log1p(-rates))
        curve = list(zip(defective.tolist(), passes.tolist(), strict=True))
    if bad.defective_share == usual.defective_share:
        return SampleFlow(usual._replace(share=1.0), None, found.looks.item(), curve)
    return SampleFlow(usual, bad, found.looks.item(), curve)


def _rising(lots: Floats) -> Floats:
    """Return, by kind, rates that rise from none through the usual and bad lots' to nearly all."""
    usual, bad = -np.log1p(-np.minimum(lots, 1 - 1e-9)).T[:, :, None]  # hazards, which may grow
    if not bad.any():
        bad = usual = np.full_like(bad, 1e-3)
    total = np.append(0, np.geomspace(min(bad.sum() / 100, 1e-4), 20, _CURVE_POINTS - 1))
    first, second = usual.sum(), bad.sum()
    weight = np.clip((total - first) / (second - first), 0, 1) if second > first else 1.0
    mix = usual + weight * (bad - usual)
    mix = np.where(mix.any(axis=0), mix, bad)
    rates: Floats = -np.expm1(-mix / mix.sum(axis=0) * total)
    return rates
