"""What a sample check does to each sort of lot, and to a lot of any quality."""

from typing import NamedTuple

import numpy as np

from batchsolver.model.arrays import Floats
from batchsolver.model.inspection import Inspection
from batchsolver.model.line import Line
from batchsolver.model.plan import Station
from batchsolver.model.sampling import acceptance, check
from batchsolver.model.sources import sampled_defects

_CURVE_POINTS = 160  # evenly on a log scale, which keeps a curve smooth at any sample size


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
        """The share of all lots."""
        return sum(lot.share * (1 - lot.accepted) for lot in (self.usual, self.bad) if lot)


@np.errstate(all="ignore")
def trace_sample(line: Line, station: Station) -> SampleFlow:
    """The lots at a station that samples, and its operating curve."""
    stage, found = line.stages[line.index[station.stage]], check(line, station)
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
    """By kind, rates that rise from none through the usual and the bad lot's to nearly all."""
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
