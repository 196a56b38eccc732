"""Today against the plan: the cost of quality, and what becomes of the units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from batchsolver.analysis.quality_cost import QualityCost, quality_cost, unit_counts
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.report import formatting, table
from batchsolver.report.solved_study import LabelledPlan
from batchsolver.report.table import Figure, Table, TableRow
from batchsolver.report.wording import Measure
from batchsolver.text import listed, plural

_LABELS = {
    "appraisal": "Appraisal: inspection",
    "scrap": "Internal failure: scrap",
    "rework": "Internal failure: rework",
    "external": "External failure: escapes",
    "unfinished": "Loss spared by scrapping",
}
_COUNTS = {
    "scrapped": "Units scrapped",
    "parts_scrapped": "Parts scrapped",
    "reworked": "Units reworked or reviewed",
    "parts_reworked": "Parts reworked or reviewed",
    "shipped_defective": "Units shipped defective",
}
_MAX_DIGITS = 4  # of a total, however small the saving that they are meant to show


@dataclass(frozen=True)
class RoundedCosts:
    """The cost of quality of one or two plans, in whole `step`s that add up across and down."""

    exact: list[QualityCost]  # a year, or for each unit where there is no annual volume
    steps: list[list[int]]
    step: float

    @classmethod
    def of(cls, scenario: Scenario, outcomes: Sequence[Outcome]) -> Self:
        """Round to a step that leaves the saving and each row two digits, and the total four."""
        volume = scenario.economics.annual_volume or 1
        exact = [QualityCost(*(volume * x for x in quality_cost(scenario, o))) for o in outcomes]
        first, change = exact[0].total, exact[-1].total - exact[0].total
        largest = max(abs(amount) for cost in exact for amount in (*cost, cost.total))
        power = _power(largest) - 2
        rows = (max(map(abs, amounts)) for amounts in zip(*exact, strict=True))
        power = min([power, *(_power(amount) - 1 for amount in (change, *rows) if amount)])
        power = max(power, _power(largest) + 1 - _MAX_DIGITS)
        step = 10.0 ** (-2 if power == -1 else power)  # money shows cents, so they must be true
        steps = [_shared_out([part / step for part in exact[0]], round(first / step))]
        for cost in exact[1:]:  # by its changes, so that a row that stays the same is seen to
            olds = zip(steps[0], exact[0], cost, strict=True)
            parts = [
                max(was + (new - old) / step, 0) if new > 0 else new / step
                for was, old, new in olds
            ]
            steps.append(_shared_out(parts, sum(steps[0]) + round(change / step)))
        return cls(exact, steps, step)

    def amount(self, plan: int, *parts: str) -> float:
        """Add up these parts of one plan's cost, or all of them."""
        steps = dict(zip(QualityCost._fields, self.steps[plan], strict=True))
        return sum(steps[part] for part in parts or steps) * self.step

    def change(self, *parts: str) -> float:
        """Return how these parts change from the first plan to the last."""
        return round((self.amount(-1, *parts) - self.amount(0, *parts)) / self.step) * self.step

    @property
    def places(self) -> int:
        return 0 if self.step >= 1 else max(2, -round(math.log10(self.step)))

    def text(self, amount: float, currency: str | None) -> str:
        """Write one of the table's amounts for a sentence."""
        return formatting.in_currency(formatting.number(amount, self.places), currency)

    def row(self, *parts: str) -> TableRow:
        """Return each plan's amount in these parts, and with two plans the change."""
        exact = [math.fsum(getattr(c, part) for part in parts or c._fields) for c in self.exact]
        cells: TableRow = [
            self._figure(self.amount(i, *parts), amount, is_change=False)
            for i, amount in enumerate(exact)
        ]
        if len(exact) > 1:
            change = self._figure(self.change(*parts), exact[1] - exact[0], is_change=True)
            cells.append(table.signed(change))
        return cells

    def _figure(self, rounded: float, exact: float, *, is_change: bool) -> Figure:
        if rounded or abs(exact) <= 1e-9 * self.step:
            return table.number(rounded, self.places)
        text = "≈0" if is_change or exact < 0 else f"<{formatting.number(self.step, self.places)}"
        return Figure(0, text, f'"{text}"')


def money(scenario: Scenario, plans: Sequence[LabelledPlan]) -> Table:
    """Tabulate the cost of quality, with a column for each plan."""
    measure, economics = Measure(scenario.economics), scenario.economics
    costs = RoundedCosts.of(scenario, [plan.outcome for plan in plans])
    rows: list[TableRow] = [
        [label, *costs.row(part)]
        for part, label in _LABELS.items()
        if part in ("appraisal", "external") or any(getattr(cost, part) for cost in costs.exact)
    ]
    rows.append(["Cost of quality", *costs.row()])
    notes = [_cost_of_an_escape(scenario)]
    if any(cost.scrap for cost in costs.exact):
        loses_margin = economics.basis == "started" and measure.is_profit
        notes.append(
            f"Scrap is the work{' and margin' if loses_margin else ''} lost, less salvage."
        )
    if any(plan.outcome.investment for plan in plans):
        years = economics.payback_years or 1
        spread = f"{formatting.given(years)} {plural(years, 'year')}"
        notes.append(f"Appraisal includes the investment, spread over {spread}.")
    header = [f"{measure.currency or 'Cost'} {measure.period}", *(plan.label for plan in plans)]
    if len(plans) > 1:
        header.append("Change")
    return Table("", header, rows, " ".join(notes), chosen=len(rows) - 1, look="plain")


def _cost_of_an_escape(scenario: Scenario) -> str:
    economics, costs = scenario.economics, []
    if economics.penalty:
        costs.append(
            formatting.in_currency(formatting.given(economics.penalty), economics.currency)
        )
    if any(defect.penalty for defect in scenario.line.defects):
        costs.append("its defects' own penalties")
    if economics.on_escape == "replace" and economics.basis == "good":
        costs.append("its replacement")
    elif economics.on_escape == "replace" and economics.price:
        costs.append("its price")
    return f"A defective unit shipped costs {listed(costs) or 'nothing'}."


def units(scenario: Scenario, plans: Sequence[LabelledPlan]) -> Table:
    """Tabulate what becomes of the units, with a column for each plan."""
    measure, volume = Measure(scenario.economics), scenario.economics.annual_volume
    counts = [unit_counts(scenario, plan.outcome) for plan in plans]
    rows: list[TableRow] = []
    for name, label in _COUNTS.items():
        values = [getattr(count, name) * (volume or 1000) for count in counts]
        if any(values) or name == "shipped_defective":
            rows.append([label, *(table.rough(value) for value in values)])
    places = max(formatting.percent_decimals(count.first_pass_yield) for count in counts)
    rows.append(["First-pass yield", *(table.percent(c.first_pass_yield, places) for c in counts)])
    if any(plan.outcome.investment for plan in plans):
        label = measure.in_currency("Investment, once")
        rows.append([label, *(table.yearly(plan.outcome.investment) for plan in plans)])
    title = "Units a year" if volume else f"Per 1,000 {measure.units}"
    return Table("", [title, *(plan.label for plan in plans)], rows, look="plain")


def _power(value: float) -> int:
    return math.floor(math.log10(abs(value))) if abs(value) > 1e-10 else -1


def _shared_out(parts: list[float], total: int) -> list[int]:
    """Round each part, and round the closest calls the other way until they make the total."""
    steps = [round(part) for part in parts]
    while short := total - sum(steps):
        way = 1 if short > 0 else -1
        movable = [i for i, part in enumerate(parts) if part and (steps[i] + way) * part >= 0]
        if not movable:
            break
        steps[max(movable, key=lambda i: way * (parts[i] - steps[i]))] += way
    return steps
