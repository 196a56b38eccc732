"""The paper's model, with one kind of defect, as spreadsheet formulas: a row for each stage.

Units are counted for each unit started on the stage's own branch, and `rate` scales them to the
main line. Each formula comes with its value from the evaluator, for viewers that do not calculate.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from batchsolver.model.line import Branch, InspectionPoint, Line, Method, Stage
from batchsolver.model.trace import StageFlow
from batchsolver.report.what_if.cells import Content, Formula, shown_method
from batchsolver.report.what_if.plant_grid import PlantGrid

# A stage with no method: looks there, should someone type them in, find nothing.
_BLIND = Method(name="none offered", inspection_cost=0, escape_rate=1)

SUCCESS = "IF(ISBLANK({rework_success}),1,{rework_success})"
_INCOMING = "IF(ISBLANK(Incoming_quality),1,Incoming_quality)"

# The inspection takes the units that it has "seen" to those "passed", and the operation takes those
# "taken" to those "made". Which columns these are depends on which of the two comes first.
_STEPS = {
    "false_rejects": "{good_seen}*(1-(1-{false_reject_rate})^{repeats})",
    "caught": "IF({repeats}=0,0,{bad_seen}*(1-{escape_rate}^{repeats}))",  # 0^0 is an error
    "looks": (
        "IF({false_reject_rate}=0,{good_seen}*{repeats},{false_rejects}/{false_reject_rate})"
        "+IF({escape_rate}=1,{bad_seen}*{repeats},{caught}/(1-{escape_rate}))"
    ),
    "reworked": 'IF({on_reject}="rework",{false_rejects}+{caught},0)',
    "scrapped": 'IF({on_reject}="rework",{caught}*(1-' + SUCCESS + "),{false_rejects}+{caught})",
    "good_passed": (
        'IF({on_reject}="rework",{good_seen}+{caught}*' + SUCCESS + ","
        "{good_seen}*(1-{false_reject_rate})^{repeats})"
    ),
    "bad_passed": "IF({repeats}=0,{bad_seen},{bad_seen}*{escape_rate}^{repeats})",
    "good_made": "{good_taken}*(1-{defect_rate})*{parts}",
    "bad_made": "{bad_taken}+{good_taken}*(1-(1-{defect_rate})*{parts})",
    "process": "{process_cost}*({good_taken}+{bad_taken})*{rate}/Basis_units",
    "inspection": "{inspection_cost}*{looks}*{rate}/Basis_units",
    "scrap": "{scrap_cost}*{scrapped}*{rate}/Basis_units",
    "rework": "{rework_cost}*{reworked}*{rate}/Basis_units",
    "fixed": "IF({repeats}*{fixed_cost}=0,0,{fixed_cost}/Annual_volume)",
}
# In place of those, while the stage takes a sample. It follows the operation, and sees only the
# defects that this adds. `<…>` is a cell of the samples' working.
_UNITS, _SOUND = "({good_in}+{bad_in})", "{good_in}*{parts}"
_SAMPLED = {
    **{
        name: f"{_UNITS}*<check_{name}>"
        for name in ("false_rejects", "caught", "looks", "reworked")
    },
    "scrapped": f"{_UNITS}*(1-<check_survives>)",
    "good_out": f"<check_survives>*{_SOUND}*(1-<after>)",
    "bad_out": f"<check_survives>*({{bad_in}}+{{good_in}}*(1-{{parts}})+{_SOUND}*<after>)",
}
_PLACES = {
    "before": {"seen": "in", "passed": "mid", "taken": "mid", "made": "out"},
    "after": {"taken": "in", "made": "mid", "seen": "mid", "passed": "out"},
}


Row = dict[str, Content]


def stage_rows(
    plant: PlantGrid, flows: Sequence[StageFlow], place: dict[int, int], has_parts: bool
) -> Iterator[tuple[int, Row]]:
    """The contents of each stage's row, which `place` gives. Formulas name columns as `{name}`."""
    line = plant.line
    for branch in line.branches:
        for i in branch.stages:
            row = _inputs(line.stages[i], flows[i])
            if branch.joins_at is not None:
                row["joins_at"] = line.stages[branch.joins_at].name
                if has_parts and i == branch.stages[-1]:
                    row["parts_per_unit"] = branch.parts_per_unit
            calculation = _Calculation(line, plant, flows, place, has_parts, branch, i)
            yield place[i], row | calculation.formulas()


@cache
def _in_row(point: InspectionPoint) -> dict[str, str]:
    def placed(text: str) -> str:
        return re.sub("(?<=_)(seen|passed|taken|made)", lambda m: _PLACES[point][m[0]], text)

    return {placed(name): placed(text) for name, text in _STEPS.items()}


def _inputs(stage: Stage, flow: StageFlow) -> Row:
    station = flow.station
    method = shown_method(stage, station) if stage.methods else _BLIND
    return {
        "stage": stage.name,
        "branch": stage.branch or "",
        "method": method.name or "",
        "repeats": station.repeats if station else 0,
        "on_reject": station.on_reject if station else method.handlings[0],
        "process_cost": stage.process_cost,
        "defect_rate": stage.defect_rate,
        "inspection_cost": method.inspection_cost,
        "false_reject_rate": method.false_reject_rate,
        "escape_rate": method.escape_rate,
        "scrap_cost": method.scrap_cost,
        "rework_cost": method.rework_cost,
        "rework_success": method.rework_success,
        "fixed_cost": method.fixed_cost,
    }


@dataclass(frozen=True)
class _Calculation:
    line: Line
    plant: PlantGrid
    flows: Sequence[StageFlow]
    place: dict[int, int]  # each stage's row
    has_parts: bool
    branch: Branch
    i: int

    def formulas(self) -> Row:
        point = self.line.inspection_point
        texts = _in_row(point) | self._links("mid" if point == "before" else "in")
        if check := self.plant.check(self.i):
            (check["after"],) = self.plant.rates_after(self.i).values()
            for name, text in _SAMPLED.items():
                sampled = re.sub(r"<(\w+)>", lambda match: check[match[1]], text)
                texts[name] = f"IF({check['check_size']}>0,{sampled},{texts[name]})"
        if fixed := self.plant.fixed_cost(self.i):
            texts["fixed"] = fixed
        values = self._values()
        return {name: Formula(text, values[name]) for name, text in texts.items()}

    def _links(self, taken: str) -> dict[str, str]:
        """The formulas that reach into other rows."""
        stages, join, above = self.branch.stages, self.branch.joins_at, self.place[self.i] - 1
        end = self.place[stages[-1]]
        taken_each = f"MAX(1,{{parts_per_unit[{end}]}})" if self.has_parts else ""
        if self.i != stages[0]:
            links = {"good_in": f"{{good_out[{above}]}}", "bad_in": f"{{bad_out[{above}]}}"}
            links |= {"rate": f"{{rate[{above}]}}", "count": f"{{count[{above}]}}"}
        elif join is None:
            links = {"good_in": _INCOMING, "bad_in": "1-{good_in}", "rate": "1", "count": "1"}
        else:
            at, times = self.place[join], taken_each and f"*{taken_each}"
            needed = f"{{rate[{at}]}}{times}*({{good_{taken}[{at}]}}+{{bad_{taken}[{at}]}})"
            links = {"good_in": "1", "bad_in": "0", "count": f"{{count[{at}]}}{times}"}
            links["rate"] = f"{needed}/({{good_out[{end}]}}+{{bad_out[{end}]}})"
        if not self.has_parts:
            del links["count"]
        if self.i == stages[-1] and join is not None:
            share = "{good_out}/({good_out}+{bad_out})"
            links["delivered"] = f"({share})^{taken_each}" if taken_each else share
        links["parts"] = "1"
        if ends := [self.place[feeder.stages[-1]] for feeder in self.line.feeders.get(self.i, ())]:
            links["parts"] = f"PRODUCT({{delivered[{min(ends)}]}}:{{delivered[{max(ends)}]}})"
        return links

    def _values(self) -> dict[str, float]:
        flow, rate = self.flows[self.i], self.flows[self.branch.stages[0]].units_in
        own = 1 / rate if rate > 1e-300 else 0.0
        if self.line.inspection_point == "before":
            middle = flow.units_out, flow.defective_share_passed
        else:
            middle = flow.units_in, flow.defective_share_at_station
        values = {
            "rate": rate,
            "count": self.line.parts[self.branch.name],
            "delivered": (1 - flow.defective_share_out) ** self.branch.parts_per_unit,
            "parts": math.prod(
                (1 - self.flows[feeder.stages[-1]].defective_share_out) ** feeder.parts_per_unit
                for feeder in self.line.feeders.get(self.i, ())
            ),
        }
        for name, (units, share) in (
            ("in", (flow.units_in, flow.defective_share_in)),
            ("mid", middle),
            ("out", (flow.units_out, flow.defective_share_out)),
        ):
            values |= {
                f"good_{name}": own * units * (1 - share),
                f"bad_{name}": own * units * share,
            }
        for name in ("looks", "false_rejects", "caught", "reworked", "scrapped"):
            values[name] = own * getattr(flow, name)
        for name in ("process", "inspection", "scrap", "rework", "fixed"):
            values[name] = getattr(flow, f"{name}_cost")
        return values
