"""Where a line's defects come from, and which of them an inspection sees.

A line either lists its defects, or has the paper's one kind, to which every operation and the
incoming material add. Code outside `model/` and `search/` does not ask which. It asks here:

    sources = Sources.of(scenario)          # or Sources(line), with perfect incoming material
    for source in sources:                  # listed defects; or else stages, then the material
        source.name, source.stage, source.rate, source.defect
    sources.made_at("Solder")               # those of one stage; None is the incoming material
    sources.named(stage, defect)            # the one that a finding speaks of

    sight = sources.seen_by(station)        # or sources.sight(stage, method, sample=True)
    sight.coverage                          # {"Bridge": 0.9}: the listed defects that it can find
    sight.any_defect                        # 0.95, if it finds defects without telling them apart
    sight.only_from                         # "Solder", if it sees just what that stage adds

    with_scaled_rates(scenario, [source], 0.5)
    with_incoming_quality(scenario, 0.98)

Build `Sources` once and keep it, as it remembers which defects reach each stage. To loop over
`line.defects` is fine too: the loop is empty for the one kind. Code that really has a version for
each model, such as the what-if sheet's formulas, picks it from a table by `model_of(line)`.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.changes import with_defects, with_economics, with_stages
from batchsolver.model.line import Defect, Line, Method, Stage
from batchsolver.model.plan import Station
from batchsolver.model.scenario import Scenario

DefectModel = Literal["one_kind", "many_kinds"]


def model_of(line: Line) -> DefectModel:
    """Return the name of the model that costs this line, as a key into a table of versions."""
    return "many_kinds" if line.defects else "one_kind"


class DefectSource(NamedTuple):
    """A listed defect, or what one stage or the incoming material adds to the one kind."""

    stage: str | None  # None is the incoming material
    defect: Defect | None  # None is the one kind
    rate: float  # at each opportunity, as an average over all lots
    bad_lot_rate: float | None = None  # None is as in any other lot

    @property
    def name(self) -> str:
        return self.defect.name if self.defect else self.stage or "Incoming material"

    @property
    def opportunities(self) -> int:
        return self.defect.opportunities if self.defect else 1

    @property
    def rework_cost(self) -> float:
        """Return what mending one costs on top of the method's cost for the unit."""
        return self.defect.rework_cost if self.defect else 0.0

    def coverage(self, method: Method) -> float:
        """Return the chance that one look finds it, provided that it is in sight."""
        return method.coverage.get(self.name, 0.0) if self.defect else 1 - method.escape_rate

    def rework_success(self, method: Method) -> float:
        """Return the chance that this method's rework mends it."""
        own = self.defect.rework_success if self.defect else None
        return method.rework_success if own is None else own


class Sight(NamedTuple):
    """What an inspection can find, with the chance that one look finds it."""

    coverage: dict[str, float]  # by the name of a listed defect, in order of making
    any_defect: float | None  # for the one kind; None where the line lists its defects
    only_from: str | None  # the one stage whose defects it sees; None is all that reach it


class Sources:
    """A line's sources of defects: its listed defects, or its stages and then its material."""

    def __init__(self, line: Line, incoming_quality: float = 1.0) -> None:
        self.line = line
        self._incoming_quality = incoming_quality

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        return cls(scenario.line, scenario.economics.incoming_quality)

    def __iter__(self) -> Iterator[DefectSource]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def __getitem__(self, row: int) -> DefectSource:
        return self._all[row]

    def made_at(self, stage: str | None) -> Sequence[DefectSource]:
        """Return the sources at a stage, or with None those in the incoming material."""
        return self._by_stage.get(stage, ())

    def named(self, stage: str | None, defect: str | None = None) -> DefectSource:
        """Return the listed defect of that name, or if `defect` is None the stage's only source."""
        return self[self.line.defect_index[defect]] if defect else self.made_at(stage)[0]

    def lot_rates(self, source: DefectSource) -> tuple[float, float]:
        """Return the source's rate in a usual lot and in a bad lot."""
        if source.stage is None:
            return source.rate, source.rate
        stage = self.line.stages[self.line.index[source.stage]]
        return stage.lot_rates(source.defect or stage)

    def in_sample(self, stage: Stage) -> list[DefectSource]:
        """Return the sources that a sample at this stage can see, given some coverage of them."""
        return [self[row] for row in sampled_rows(self.line, stage)]

    def sight(self, stage: Stage, method: Method, *, sample: bool | None = None) -> Sight:
        """Return what a method sees at a stage, as a sample or on every unit.

        Without `sample`, return the most that any plan can see with it.
        """
        line = self.line
        if sample is None:
            sample = not method.takes_every_unit
        only_from = stage.name if sample else None
        if not line.defects:
            return Sight({}, 1 - method.escape_rate, only_from)
        places, spans = self._making
        span = spans[line.index[stage.name]]
        names = [name for name in method.coverage if span.start <= places[name] < span.stop]
        if sample:
            in_sample = {source.name for source in self.in_sample(stage)}
            names = [name for name in names if name in in_sample]
        names.sort(key=places.__getitem__)
        return Sight({name: method.coverage[name] for name in names}, None, only_from)

    def seen_by(self, station: Station) -> Sight:
        """Return what a station sees. `Station.at` must have resolved its defaults."""
        stage = self.line.stages[self.line.index[station.stage]]
        return self.sight(stage, stage.method(station.method), sample=bool(station.sample_size))

    def on_offer(self) -> Iterator[tuple[Stage, Method, Sight]]:
        """Yield each inspection that a plan may use, with the most that it can see."""
        for stage in self.line.stages:
            if stage.inspect != "never":
                for method in stage.methods:
                    yield stage, method, self.sight(stage, method)

    @cached_property
    def _all(self) -> list[DefectSource]:
        line = self.line
        if line.defects:
            return [
                DefectSource(d.stage, d, d.defect_rate, d.bad_lot_defect_rate) for d in line.defects
            ]
        made = [
            DefectSource(s.name, None, s.defect_rate, s.bad_lot_defect_rate) for s in line.stages
        ]
        return [*made, DefectSource(None, None, 1 - self._incoming_quality)]

    @cached_property
    def _by_stage(self) -> dict[str | None, list[DefectSource]]:
        by_stage: dict[str | None, list[DefectSource]] = {}
        for source in self:
            by_stage.setdefault(source.stage, []).append(source)
        return by_stage

    @cached_property
    def _making(self) -> tuple[dict[str, int], list[slice]]:
        """Return each defect's place in the order of making by its name, and each stage's span."""
        order, spans = _order_of_making(self.line)
        return {self.line.defects[k].name: place for place, k in enumerate(order)}, spans


def sampled_defects(defects: Sequence[Defect], stage: Stage) -> list[int]:
    """Return the indexes of the listed defects that a sample at this stage can see.

    A sample sees only what its own stage adds, since only that comes in its lots.
    """
    return [k for k, defect in enumerate(defects) if defect.stage == stage.name]


def sampled_rows(line: Line, stage: Stage) -> list[int]:
    """Return the places in `Sources` of what a sample at this stage can see."""
    return sampled_defects(line.defects, stage) if line.defects else [line.index[stage.name]]


def with_scaled_rates(
    scenario: Scenario, sources: Iterable[DefectSource], factor: float
) -> Scenario:
    """Multiply the rates of these sources, in usual and in bad lots alike."""
    rates = {
        source: (
            source.rate * factor,
            source.bad_lot_rate and min(source.bad_lot_rate * factor, 1.0),
        )
        for source in sources
    }
    return with_rates(scenario, rates)


def with_rates(
    scenario: Scenario, rates: dict[DefectSource, tuple[float, float | None]]
) -> Scenario:
    """Give each of these sources a new average rate, and a new rate in a bad lot."""
    on_defects, on_stages = {}, {}
    for source, (rate, bad_lot_rate) in rates.items():
        fields = {"defect_rate": rate, "bad_lot_defect_rate": bad_lot_rate}
        if source.defect:
            on_defects[source.name] = fields
        elif source.stage:
            on_stages[source.name] = fields
        else:
            scenario = with_economics(scenario, incoming_quality=1 - rate)
    return with_defects(with_stages(scenario, on_stages), on_defects)


def incoming_quality(scenario: Scenario) -> float | None:
    """Return the good share of the main line's material, or None if it holds no defects."""
    if not scenario.line.defects:
        return scenario.economics.incoming_quality
    hazards = _incoming_hazards(scenario.line)
    return math.exp(-sum(s.opportunities * h for s, h in hazards.items())) if hazards else None


def with_incoming_quality(scenario: Scenario, quality: float) -> Scenario:
    """Give the material this good share. Each listed defect in it keeps its part of the whole."""
    if not scenario.line.defects:
        return with_economics(scenario, incoming_quality=quality)
    hazards = _incoming_hazards(scenario.line)
    total = sum(source.opportunities * hazard for source, hazard in hazards.items())
    rates = {
        source: (abs(math.expm1(math.log(quality) * (hazard / total))), source.bad_lot_rate)
        for source, hazard in hazards.items()
    }
    return with_rates(scenario, rates)


def _incoming_hazards(line: Line) -> dict[DefectSource, float]:
    """Return -ln of the chance that one opportunity is sound, for each defect in the material."""
    return {s: -math.log1p(-s.rate) for s in Sources(line).made_at(None) if s.rate}


def own_limits(line: Line) -> dict[str, float]:
    """Return the limit in ppm of each listed defect that has one of its own, by its name."""
    return {d.name: d.max_outgoing_ppm for d in line.defects if d.max_outgoing_ppm is not None}


def made_at(line: Line) -> dict[int | None, list[int]]:
    """Return the listed defects that each stage makes, all as indexes. None is the material."""
    made: dict[int | None, list[int]] = {}
    for k, defect in enumerate(line.defects):
        made.setdefault(None if defect.stage is None else line.index[defect.stage], []).append(k)
    return made


def reaching(line: Line) -> list[Ints]:
    """Return, for each stage, the listed defects that a unit may have at its place to inspect."""
    order, spans = _order_of_making(line)
    kinds = np.array(order, dtype=np.intp)
    return [kinds[span] for span in spans]


def _order_of_making(line: Line) -> tuple[list[int], list[slice]]:
    """Return the listed defects as they are made, and the span of them that reaches each stage.

    A branch's defects stand together in that order, so one span is enough.
    """
    made = made_at(line)
    order = list(made.get(None, ()))
    firsts: list[int] = []
    spans = [slice(0, 0)] * len(line.stages)
    for action, branch, stage in line.route:
        if action == "start":
            firsts.append(0 if branch.name is None else len(order))
        elif action == "join":
            firsts.pop()
        elif action == "operate":
            order += made.get(stage, ())
        elif action == "inspect":
            spans[stage] = slice(firsts[-1], len(order))
    return order, spans


def unseen(line: Line) -> list[Defect]:
    """Return the listed defects that no inspection on offer can find."""
    seen = {name for _, _, sight in Sources(line).on_offer() for name in sight.coverage}
    return [defect for defect in line.defects if defect.name not in seen]


def parts_holding(line: Line) -> Floats:
    """Return, for each listed defect, how many of the parts that may have it go into a unit."""
    stages = (None if d.stage is None else line.stages[line.index[d.stage]] for d in line.defects)
    return np.array([line.parts[stage.branch] if stage else 1 for stage in stages], dtype=float)
