"""Why this plan: what each station and each limit is worth, and what a better process would be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from batchsolver.analysis.difference import saving
from batchsolver.analysis.insights.findings import Analysis, Insights, Variation
from batchsolver.analysis.insights.variations import MAX_HALVED
from batchsolver.model.plan import Limit, Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.report import formatting, plan_wording, table, wording
from batchsolver.report.table import Cell, Table
from batchsolver.report.wording import Measure


@dataclass(frozen=True)
class Reasons:
    """Each table gives changes in profit or cost from the best plan."""

    scenario: Scenario
    best: Outcome
    insights: Insights

    @property
    def dropped(self) -> Table:
        rows = [[v.stage, *self._effects(v)] for v in self.insights.dropped]
        return self._variations("If a station were dropped", "dropped", ["Station"], rows)

    @property
    def left_out(self) -> Table:
        rows = [
            [plan_wording.station(station, self.scenario.line), *self._effects(v)]
            for v in self.insights.left_out
            for station in v.alone.plan
            if station.stage == v.stage
        ]
        return self._variations("If a station were added", "left_out", ["Best left out"], rows)

    @property
    def halved(self) -> Table:
        found = self._halved_defects() if self.scenario.line.defects else self._halved_stages()
        sampled = {station.stage for station in self.best.plan if station.sample_size}
        if any(
            v.stage in sampled and v.alone.cost > self.best.cost for v in self._gains_by_halving
        ):
            loss = "A sample stops fewer bad lots where they are less bad, so it may show a loss."
            return replace(found, note=f"{loss} {found.note}".rstrip())
        return found

    def _halved_stages(self) -> Table:
        rows = [
            [v.stage or "Incoming material", table.percent(self._rate(v.stage)), *self._effects(v)]
            for v in self._gains_by_halving
        ]
        header = ["Source of defects", "Defect rate now"]
        return self._variations("If a defect rate were halved", "halved", header, rows)

    @property
    def lifted(self) -> Table:
        lifted = [(self._without(limit), o) for limit, o in self.insights.lifted.items()]
        lifted += [(self._without_own(name), o) for name, o in self.insights.lifted_defects.items()]
        rows = [
            [
                label,
                *self._change(outcome),
                table.ppm(outcome.outgoing_ppm),
                self._steps(outcome),
            ]
            for label, outcome in lifted
            if outcome.plan != self.best.plan
        ]
        change = f"Change in {self._measure.name.lower()}"
        header = ["Limit", change, "A year", "Outgoing ppm", "The best plan then"]
        cut_short = self.insights.cut_short
        analysis: Analysis = "lifted_defects" if "lifted_defects" in cut_short else "lifted"
        found = self._table("What each limit costs", analysis, header, rows)
        notes = [found.note]
        if idle := [label for label, outcome in lifted if outcome.plan == self.best.plan]:
            idle = [label[0].lower() + label[1:] for label in idle]
            notes.insert(0, f"The plan would be the same {', or '.join(idle)}.")
        raised = self.insights.lifted.get("repeats")
        if raised and raised.plan != self.best.plan and raised.looks > raised.stations:
            notes.insert(0, wording.REPEATED_LOOKS)
        return replace(found, note=" ".join(filter(None, notes)))

    @property
    def _gains_by_halving(self) -> list[Variation]:
        """Without those that change nothing."""
        return [v for v in self.insights.halved if saving(v.alone, self.best)]

    def _halved_defects(self) -> Table:
        line = self.scenario.line
        rows: list[list[Cell]] = []
        for variation in self._gains_by_halving:
            defect = line.defects[line.defect_index[variation.defect or ""]]
            rate = table.percent(defect.defect_rate)
            chances = table.number(defect.opportunities) if defect.opportunities > 1 else None
            rows.append(
                [defect.name, wording.made_at(defect), rate, chances, *self._effects(variation)]
            )
        header = ["Defect", "Made at", "Defect rate now", "At each of so many opportunities"]
        found = self._variations("If a defect rate were halved", "halved", header, rows)
        if self.insights.exact and len(rows) > MAX_HALVED and not found.note:
            return replace(found, note=f"Only the first {MAX_HALVED} are replanned.")
        return found

    @property
    def _measure(self) -> Measure:
        return Measure(self.scenario.economics)

    def _variations(
        self, title: str, analysis: Analysis, header: list[str], rows: Sequence[Sequence[Cell]]
    ) -> Table:
        change = f"Change in {self._measure.name.lower()}"
        alone = [change, "A year", "Outgoing ppm", "Limits"]
        replanned = ["Change if replanned", "What replanning changes"]
        return self._table(title, analysis, [*header, *alone, *replanned], rows)

    def _table(
        self, title: str, analysis: Analysis, header: list[str], rows: Sequence[Sequence[Cell]]
    ) -> Table:
        note = wording.CUT_SHORT if analysis in self.insights.cut_short else ""
        return Table(title, header, rows, note).without_blank_columns()

    def _effects(self, variation: Variation) -> list[Cell]:
        alone, optimum = variation.alone, variation.optimum
        cells = [*self._change(alone), table.ppm(alone.outgoing_ppm), wording.broken(alone)]
        if optimum is None:
            return [*cells, None, None]
        if optimum.outcome is None:
            return [*cells, None, wording.STATUSES["infeasible"]]
        steps = plan_wording.changes(alone.plan, optimum.outcome.plan, self.scenario.line, 3)
        return [*cells, self._change(optimum.outcome)[0], wording.sentence(steps) or "Nothing else"]

    def _change(self, outcome: Outcome) -> tuple[Cell, Cell]:
        change = self._measure.signed(saving(self.best, outcome))
        a_year = table.yearly(self._measure.a_year(change))
        return table.signed(table.money(change)), table.signed(a_year)

    def _steps(self, outcome: Outcome) -> str:
        steps = plan_wording.changes(self.best.plan, outcome.plan, self.scenario.line, 3)
        return wording.sentence(steps) or "The same"

    def _rate(self, stage: str | None) -> float:
        line = self.scenario.line
        if stage is None:
            return 1 - self.scenario.economics.incoming_quality
        return line.stages[line.index[stage]].defect_rate

    def _without_own(self, name: str) -> str:
        line = self.scenario.line
        ppm = formatting.exact(line.defects[line.defect_index[name]].max_outgoing_ppm or 0)
        return f"Without the limit of {ppm} ppm on {formatting.name(name, 40)}"

    def _without(self, limit: Limit) -> str:
        limits = self.scenario.limits
        stations = formatting.count(limits.max_stations or 0, "station")
        ppm = formatting.exact(wording.max_ppm(self.scenario) or 0)
        money = formatting.yearly(limits.max_investment or 0, self.scenario.economics.currency)
        return {
            "stations": f"Without the limit of {stations}",
            "investment": f"Without the limit of {money} on investment",
            "quality": f"Without the limit of {ppm} ppm",
            "defects": "Without any defect's own limit",
            "repeats": f"With Max repeats {limits.max_repeats + 1} instead of {limits.max_repeats}",
            "always": "Without the “always inspect” rules",
            "never": "Without the “never inspect” rules",
        }[limit]
