"""The hidden sheet that works out a line with listed defects, with the trace's values stored."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from batchsolver.model.arrays import Floats
from batchsolver.model.fields import MAX_REPEATS
from batchsolver.model.line import Branch
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import parts_holding
from batchsolver.model.trace import StageFlow, trace_defects
from batchsolver.report.what_if import cells
from batchsolver.report.what_if import defect_formulas as formulas
from batchsolver.report.what_if.cells import COSTS, RIGHT, Formula, shown_method
from batchsolver.report.what_if.defect_grid import (
    DEFECT_WORKING,
    METHOD_INPUTS,
    PLAN_INPUTS,
    WORKING,
    DefectGrid,
)
from batchsolver.report.what_if.results import Totals
from batchsolver.report.worksheet import BOLD, HEADER, NOTE, TITLE, Sheet

_LATER_LOOKS = range(1, MAX_REPEATS)  # by the looks that come before


def write_working(
    book: Any, grid: DefectGrid, scenario: Scenario, outcome: Outcome, flows: Sequence[StageFlow]
) -> Totals:
    """With the values of this outcome and its flows stored."""
    working = _Working(Sheet(book, WORKING), grid, flows, _chances(grid, scenario, outcome, flows))
    working.frame()
    for branch in grid.line.branches:
        working.branch(branch)
    working.defects()
    return working.ending(outcome)


def _chances(
    grid: DefectGrid, scenario: Scenario, outcome: Outcome, flows: Sequence[StageFlow]
) -> dict[int | None, Floats]:
    """Each defect's chance at an opportunity, by the place that it arrives at; None is shipping."""
    traced = trace_defects(scenario, outcome.plan)
    copies = _copies(grid)
    latest = np.array([*outcome.ppm_by_defect.values()]) / 1e6 / copies
    chances: dict[int | None, Floats] = {None: latest}
    for i, there in reversed(grid.places.items()):  # a chance changes only at a station
        if flows[i].station and flows[i].units_in:
            arriving = [traced[k].arriving.get(flows[i].stage, 0.0) for k in there]
            latest = latest.copy()
            units = flows[i].units_in / grid.line.parts[flows[i].branch]  # as main units
            latest[there] = np.divide(arriving, units) / copies[there]
        chances[i] = latest
    return chances


def _copies(grid: DefectGrid) -> Floats:
    """Each defect's opportunities on a unit of the main line."""
    return parts_holding(grid.line) * [defect.opportunities for defect in grid.line.defects]


class _Working:
    def __init__(
        self,
        sheet: Sheet,
        grid: DefectGrid,
        flows: Sequence[StageFlow],
        chances: dict[int | None, Floats],
    ) -> None:
        self.sheet, self.grid, self.flows, self.chances = sheet, grid, flows, chances
        self.line, self.block = grid.line, grid.working
        self.letters = [xl_col_to_name(column) for column in range(grid.misses.stop)]
        self.copies = _copies(grid)
        self.spans = {
            name: f"{grid.of_defect(name, 0)}:{grid.of_defect(name, -1)}" for name in DEFECT_WORKING
        }

    def frame(self) -> None:
        sheet, grid, top = self.sheet, self.grid, self.block.rows[0]
        names = [defect.name for defect in self.line.defects]
        sheet.text(0, 0, "The working of the What-if sheet", TITLE)
        sheet.text(1, 0, "Nothing here is for typing over.", NOTE)
        cells.header(sheet, top - 1, ["Stage"], [*list(grid.titles.values())[1:], *names, *names])
        for column, text in {
            self.block.columns["units_in"]: "Units, for each unit started on the row's own branch",
            self.block.columns["process"]: "Costs, for each unit of the basis",
            self.block.columns["passes_1"]: "0 where no look follows",
            grid.chances[0]: "Chance at an opportunity, arriving",
            grid.misses[0]: "Chance that one look misses it",
        }.items():
            sheet.text(top - 2, column, text, BOLD)
        for column, name in zip(grid.chances, names, strict=True):
            sheet.text(1, column, name, HEADER | RIGHT)
        for name, row in grid.by_defect.items():
            sheet.text(row, grid.chances[0] - 1, DEFECT_WORKING[name], BOLD | RIGHT)
        sheet.widen(0, 34)
        sheet.cells.set_column(1, grid.misses[-1], cells.WIDTH)
        sheet.cells.freeze_panes(top, 1)
        sheet.cells.hide()

    def branch(self, branch: Branch) -> None:
        """The named columns of each of its stages."""
        cell, plan = self.block.cell, self.grid.plan
        operated = "units_out" if self.line.inspection_point == "before" else "units_in"
        units, rate, starts = "1", "1", self.flows[branch.stages[0]].units_in
        parts, has_parts = "1", self.grid.has_parts
        if (join := branch.joins_at) is not None:
            needed = f"{cell('rate', join)}*{cell(operated, join)}"
            if has_parts:
                each = f"MAX(1,{plan.link(plan.cell('parts_per_unit', branch.stages[-1]))})"
                needed, parts = f"{needed}*{each}", f"{cell('parts', join)}*{each}"
            rate = f"{needed}/{cell('units_out', branch.stages[-1])}"
        for i in branch.stages:
            flow, row = self.flows[i], self.block.rows[i]
            terms = {name: f"{self.letters[c]}{row + 1}" for name, c in self.block.columns.items()}
            terms |= {f"input_{name}": plan.link(plan.cell(name, i)) for name in PLAN_INPUTS}
            terms["operated"] = terms[operated]
            texts = {"units_in": units, "rate": rate, "process": formulas.PROCESS}
            values = {"rate": starts} | {kind: getattr(flow, f"{kind}_cost") for kind in COSTS}
            for name in ("units_in", "looks", "reworked", "units_out"):
                values[name] = getattr(flow, name) / starts if starts else 0
            if has_parts:
                texts["parts"], values["parts"] = parts, self.line.parts[branch.name]
            if i in self.grid.places:
                terms |= self._station_terms(i, terms)
                values |= self._station_values(i)
                texts |= self._station_formulas(i)
                for j in _LATER_LOOKS:
                    texts[f"passes_{j}"] = f"IF({{repeats}}>{j},{formulas.passes(str(j))},0)"
            else:
                texts["units_out"] = "{units_in}"
            self.sheet.text(row, 0, flow.stage, {})
            for name, text in texts.items():
                self._write(row, self.block.columns[name], text.format_map(terms), values[name])
            units, rate = terms["units_out"], terms["rate"]

    def _station_formulas(self, i: int) -> dict[str, str]:
        texts = dict(formulas.STATION)
        if i in self.grid.plant.sources:
            for name, sampled in formulas.SAMPLED.items():
                texts[name] = f"IF({{check_size}}>0,{sampled},{texts[name]})"
        if fixed := self.grid.plant.fixed_cost(i):
            texts["fixed"] = fixed
        return texts

    def _station_terms(self, i: int, own: dict[str, str]) -> dict[str, str]:
        grid, methods, row = self.grid, self.grid.methods, self.block.rows[i] + 1
        first, last = grid.methods_of(i)[0], grid.methods_of(i)[-1]
        terms = self.spans | grid.plant.check(i)
        if grid.has_parts:  # on one part of this branch
            terms["copies"] += f"/{own['parts']}"
        terms |= {
            "input_names": methods.link(methods.span("method", first, last)),
            "input_first": methods.link(methods.cell("method", first)),
            "later_looks": f"{own['passes_1']}:{own[f'passes_{_LATER_LOOKS[-1]}']}",
        }
        for name, columns in (("chance", grid.chances), ("missed", grid.misses)):
            terms[name] = f"{self.letters[columns[0]]}{row}:{self.letters[columns[-1]]}{row}"
        for name in METHOD_INPUTS:
            span = methods.link(methods.span(name, first, last))
            terms[f"input_{name}"] = f"INDEX({span},{own['picked']})"
        return terms

    def _station_values(self, i: int) -> dict[str, float]:
        stage, station, there = self.line.stages[i], self.flows[i].station, self.grid.places[i]
        method, repeats = shown_method(stage, station), station.repeats if station else 0
        reworks = int(station is not None and station.on_reject == "rework")
        values = {
            "repeats": repeats,
            "picked": 1 + stage.methods.index(method),
            "no_false_call": 1 - method.false_reject_rate,
            "reworks": reworks,
            "success": reworks * method.rework_success,
        } | {f"passes_{j}": 0.0 for j in _LATER_LOOKS}
        for j in range(1, repeats):  # the trace has only the sum of these
            found = self.chances[i][there] * (1 - np.array(self._missed(i)) ** j)
            unfound = np.prod((1 - found) ** (self.copies[there] / self.line.parts[stage.branch]))
            values[f"passes_{j}"] = values["no_false_call"] ** j * float(unfound)
        return values

    def _missed(self, i: int) -> list[float]:
        coverage = shown_method(self.line.stages[i], self.flows[i].station).coverage
        return [1 - coverage.get(self.line.defects[k].name, 0.0) for k in self.grid.places[i]]

    def defects(self) -> None:
        """Follow each defect from where it is made, through the places that it reaches."""
        grid, inputs, letters = self.grid, self.grid.defects, self.letters
        own = [{n: grid.of_defect(n, k) for n in DEFECT_WORKING} for k in range(len(inputs.rows))]
        chance = [inputs.link(inputs.cell("defect_rate", k)) + "+0" for k in range(len(own))]
        for i, there in grid.places.items():
            row, values = self.block.rows[i], self.chances[i].tolist()
            terms = {n: self.block.cell(n, i) for n in ("repeats", "picked", "reworks", "success")}
            first, last = (xl_col_to_name(1 + grid.methods_of(i)[end]) for end in (0, -1))
            size, after = grid.plant.check(i).get("check_size"), grid.plant.rates_after(i)
            for k, missed in zip(there, self._missed(i), strict=True):
                at = grid.coverage.rows[k] + 1
                coverage = f"INDEX('{inputs.sheet}'!{first}{at}:{last}{at},1,{terms['picked']})"
                self._write(row, grid.chances[k], chance[k], values[k])
                self._write(row, grid.misses[k], f"1-{coverage}", missed)
                terms["chance"] = f"{letters[grid.chances[k]]}{row + 1}"
                terms["missed"] = f"{letters[grid.misses[k]]}{row + 1}"
                chance[k] = formulas.CHANCE_AFTER.format_map(terms | own[k])
                if size:  # a sample leaves the defects of other stages as they are
                    sampled = after.get(self.line.defects[k].name, terms["chance"])
                    chance[k] = f"IF({size}>0,{sampled},{chance[k]})"
        for k, defect in enumerate(self.line.defects):
            copies, cost, success = (
                inputs.link(inputs.cell(name, k))
                for name in ("opportunities", "rework_cost", "rework_success")
            )
            copies = f"MAX(1,{copies})"
            if grid.has_parts and defect.stage is not None:
                copies += f"*{self.block.cell('parts', self.line.index[defect.stage])}"
            shipped, count = float(self.chances[None][k]), float(self.copies[k])
            hazard = -count * math.log1p(-shipped)
            for name, text, value in (
                ("copies", copies, count),
                ("rework_cost", f"{cost}+0", defect.rework_cost),
                ("own_success", f"{success}+0", defect.rework_success or 0),
                ("inherits", f"IF(ISBLANK({success}),1,0)", int(defect.rework_success is None)),
                ("shipped", chance[k], shipped),
                ("hazard", formulas.HAZARD.format_map(own[k]), hazard),
            ):
                self._write(grid.by_defect[name], grid.chances[k], text, value)

    def ending(self, outcome: Outcome) -> Totals:
        """The units that leave the main line."""
        block, defects, hazard = self.block, self.grid.defects, f"SUM({self.spans['hazard']})"
        units = block.cell("units_out", self.line.branches[-1].stages[-1])
        share = outcome.outgoing_ppm / 1e6
        ends = {
            "Defective share shipped": Formula(
                formulas.DEFECTIVE_SHARE.format(hazard=hazard), share
            ),
            "Defective units shipped": Formula(f"{units}*B4", outcome.shipped * share),
            "Good units shipped": Formula(
                f"{units}*EXP(-{hazard})", outcome.shipped * outcome.outgoing_quality
            ),
        }
        for row, (title, formula) in enumerate(ends.items(), 3):
            self.sheet.text(row, 0, title, BOLD)
            self._write(row, 1, formula.text, formula.value)
        return Totals(
            good=block.link("B6"),
            defective=block.link("B5"),
            defective_share=block.link("B4"),
            repeats=block.link(block.span("repeats")),
            costs={kind: block.link(block.span(kind)) for kind in COSTS},
            fixed_costs=self.grid.methods.span("fixed_cost") if self.grid.places else "0",
            defect_penalties=f"SUMPRODUCT({defects.span('penalty')}*{defects.span('ppm')})/1000000",
            defect_verdicts=defects.span("verdict"),
        )

    def _write(self, row: int, column: int, text: str, value: float | str) -> None:
        self.sheet.cells.write_formula(row, column, text, None, value)
