"""Sample checks: a few units of each lot are looked at, and a lot that fails is sorted.

A check sees only the defects that its own stage's operation adds. Their rates are known, so all
that it does is the same under every plan.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from batchsolver.model.arrays import Bools, Floats, Ints
from batchsolver.model.inspection import Chances, Checks, Inspection
from batchsolver.model.line import Defect, Line, Method, Stage
from batchsolver.model.plan import Station
from batchsolver.model.sources import sampled_defects

# The sizes and accept numbers of the standard sampling tables (ISO 2859-1).
SAMPLE_SIZES = (2, 3, 5, 8, 13, 20, 32, 50, 80, 125, 200, 315, 500, 800, 1250)
ACCEPT_NUMBERS = (0, 1, 2, 3, 5, 7, 10, 14, 21)

_Plan = tuple[int, int, bool]  # a sample size, an accept number, and whether rejects are reworked


def samples(stage: Stage, method: Method) -> list[tuple[int, int]]:
    """Each sample size and accept number with which a plan may use this method at this stage."""
    size, accept = method.sample_size, method.accept_number
    if size != "best":
        return [] if size is None else [(size, accept or 0)]
    accepts = ACCEPT_NUMBERS if accept is None else (accept,)
    return [(n, c) for n in SAMPLE_SIZES if n < (stage.lot_size or 0) for c in accepts if c < n]


def acceptance(size: Ints | int, accept: Ints | int, reject_chance: Floats) -> Floats:
    """The operating curve. The three arguments broadcast against each other.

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


def check(
    line: Line, station: Station, lot_rates: Floats | None = None, chances: Chances | None = None
) -> Checks:
    """Work out one sample check, with the line's figures or in many trials.

    Args:
        line: The line.
        station: One that samples, as an `Outcome` lists it.
        lot_rates: In place of the line's: by `own_kinds`, sort of lot and trial.
        chances: With `lot_rates`, in place of the method's; a column for each trial.

    Returns:
        One column, or one for each trial.
    """
    stage = line.stages[line.index[station.stage]]
    plan = station.sample_size or 0, station.accept_number or 0, station.on_reject == "rework"
    given = tuple(line.defects), stage, stage.method(station.method), (plan,)
    return _remembered(*given) if lot_rates is None else _checks(*given, lot_rates, chances)


def as_inspection(line: Line, method: Method, found: Checks) -> Inspection:
    """These checks as a table of stations, with rows for their own kinds only."""
    columns = np.arange(len(found.survives))
    table = Inspection.of(
        line.defects, [method], 0 * columns, np.ones_like(columns), columns < 0, found.kinds
    )
    table.put_checks(columns, found)
    return table


def own_kinds(line: Line, stage: Stage) -> Ints:
    """The kinds that a sample check at this stage can see; in the paper's model, the one kind."""
    return _own_kinds(line.defects, stage)


def _own_kinds(defects: Sequence[Defect], stage: Stage) -> Ints:
    return np.array(sampled_defects(defects, stage) if defects else [0], dtype=np.intp)


def checks(
    line: Line, stage: Stage, method: Method, plans: Sequence[tuple[int, int]], rework: Bools
) -> Checks:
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
    defects: tuple[Defect, ...], stage: Stage, method: Method, plans: tuple[_Plan, ...]
) -> Checks:
    return _checks(defects, stage, method, plans)


@np.errstate(divide="ignore", invalid="ignore")
def _checks(
    defects: Sequence[Defect],
    stage: Stage,
    method: Method,
    plans: Sequence[_Plan],
    lot_rates: Floats | None = None,
    chances: Chances | None = None,
) -> Checks:
    sizes, accepts, handling = np.array(plans, dtype=np.intp).T
    kinds, rework = _own_kinds(defects, stage), handling > 0
    if (rates := lot_rates) is None:
        sources = [defects[k] if defects else stage for k in kinds.tolist()]
        rates = np.reshape([stage.lot_rates(source) for source in sources], (-1, 2, 1))
    trials, weights = rates.shape[2], np.array([[1 - stage.bad_lots], [stage.bad_lots]])

    # One look at a unit of the usual and of a bad lot, with scrap and then with rework.
    columns, both = np.arange(4 * trials), np.tile(rates.reshape(len(kinds), 2 * trials), 2)
    chances = chances and chances.columns(columns % trials)
    one, reworks = np.ones_like(columns), columns >= 2 * trials
    look = Inspection.of(defects, [method], 0 * one, one, reworks, kinds, chances)
    effect = look.effect(1 - both, both)

    def by_lot(figure: Floats, rework: Bools | bool = rework) -> Floats:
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
    untouched = accepted * (1 - sampled)

    if method.destructive:
        sorted_, looks, finds = 0 * untouched, sampled, 1 - accepted
        caught, false_rejects, coverage = finds * defective, finds * (1 - defective), np.ones(1)
    else:
        sorted_ = finds = 1 - untouched
        looks, caught, false_rejects = mean(sorted_), sorted_ * caught, sorted_ * false_rejects
        coverage = look.on_defect.found[:, :trials]
    # By kind, the units that pass the look without that defect and with it.
    passed = effect.survives / (effect.good + effect.defective)
    good, bad = (by_lot(np.nan_to_num(passed * x)) for x in (effect.good, effect.defective))
    good = mean(untouched * (1 - rates) + sorted_ * good)
    bad = mean(untouched * rates + sorted_ * bad)
    average = mean(rates)
    thinning = bad / good * (1 - average) / average
    return Checks(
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
