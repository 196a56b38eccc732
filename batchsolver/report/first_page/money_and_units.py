"""Today against the plan: the cost of quality, and what becomes of the units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from batchsolver.analysis.quality_cost import QualityCost, payback, quality_cost, unit_counts
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.report import formatting, table
from batchsolver.report.table import Cell, Figure, Table
from batchsolver.report.wording import Measure

_PARTS = QualityCost._fields
_LABELS = (
    "Appraisal: inspection",
    "Internal failure: scrap",
    "Internal failure: rework",
    "External failure: escapes",
    "Loss spared by scrapping",
)
_COUNTS = {
    "scrapped": "Units scrapped",
    "parts_scrapped": "Parts scrapped",
    "reworked": "Units reworked",
    "parts_reworked": "Parts reworked",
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
        """The step leaves the saving and each row two digits, and the total three or four."""
        volume = scenario.economics.annual_volume or 1
        exact = [QualityCost(*(volume * x for x in quality_cost(scenario, o))) for o in outcomes]
        first, change = exact[0].total, exact[-1].total - exact[0].total
        largest = max(abs(amount) for cost in exact for amount in (*cost, cost.total))
        power = _power(largest) - 2
        rows = (max(map(abs, amounts)) for amounts in zip(*exact, strict=True))
        power = min([power, *(_power(amount) - 1 for amount in (change, *rows) if amount)])
        step = 10.0 ** max(power, _power(largest) + 1 - _MAX_DIGITS)
        steps = [_shared_out([part / step for part in exact[0]], round(first / step))]
        for cost in exact[1:]:  # by its changes, so that a row that stays the same is seen to
            olds = zip(steps[0], exact[0], cost, strict=True)
            parts = [
                max(was + (new - old) / step, 0) if new > 0 else new / step
                for was, old, new in olds
            ]
            steps.append(_shared_out(parts, sum(steps[0]) + round(change / step)))
        return cls(exact, steps, step)

    def change(self, parts: slice) -> float:
        """From the first plan to the last, in these of the parts."""
        return (sum(self.steps[-1][parts]) - sum(self.steps[0][parts])) * self.step

    @property
    def places(self) -> int:
        return 0 if self.step >= 1 else max(2, -round(math.log10(self.step)))

    def text(self, amount: float, currency: str | None) -> str:
        """The size of one of the table's amounts, for a sentence."""
        return formatting.in_currency(formatting.number(abs(amount), self.places), currency)

    def row(self, parts: slice) -> list[Cell]:
        """Each plan's amount in these of the parts, and with two plans the change."""
        exact = [math.fsum(list(cost)[parts]) for cost in self.exact]
        cells: list[Cell] = [
            self._figure(sum(steps[parts]) * self.step, amount, is_change=False)
            for steps, amount in zip(self.steps, exact, strict=True)
        ]
        if len(exact) > 1:
            cells.append(
                table.signed(self._figure(self.change(parts), exact[1] - exact[0], is_change=True))
            )
        return cells

    def _figure(self, rounded: float, exact: float, *, is_change: bool) -> Figure:
        if rounded or abs(exact) <= 1e-9 * self.step:
            return table.number(rounded, self.places)
        text = "≈0" if is_change or exact < 0 else f"<{formatting.number(self.step, self.places)}"
        return Figure(0, text, f'"{text}"')


def money(scenario: Scenario, plans: dict[str, Outcome]) -> Table:
    """A column for each plan."""
    measure, costs = Measure(scenario.economics), RoundedCosts.of(scenario, list(plans.values()))
    rows: list[list[Cell]] = [
        [label, *costs.row(slice(i, i + 1))]
        for i, label in enumerate(_LABELS)
        if any(cost[i] for cost in costs.exact) or _PARTS[i] in ("appraisal", "external")
    ]
    rows.append(["Cost of quality", *costs.row(slice(None))])
    notes = []
    if any(cost.scrap for cost in costs.exact):
        lost = "work and margin" if scenario.economics.basis == "started" else "work"
        notes.append(f"Scrap is the {lost if measure.is_profit else 'work'} lost, less salvage.")
    if any(outcome.investment for outcome in plans.values()):
        years = formatting.exact(scenario.economics.payback_years or 1)
        notes.append(f"Appraisal includes the investment, spread over {years} years.")
    currency = scenario.economics.currency
    title = f"{formatting.name(currency, 12) if currency else 'Cost'} {measure.period}"
    header = [title, *plans, *["Change"] * (len(plans) > 1)]
    return Table("Cost of quality", header, rows, " ".join(notes), chosen=len(rows) - 1)


def units(scenario: Scenario, plans: dict[str, Outcome]) -> Table:
    """A column for each plan. Payback is of the last."""
    measure, outcomes = Measure(scenario.economics), list(plans.values())
    volume = scenario.economics.annual_volume
    counts = [unit_counts(scenario, outcome) for outcome in outcomes]
    rows: list[list[Cell]] = []
    for name, label in _COUNTS.items():
        values = [getattr(count, name) * (volume or 1000) for count in counts]
        if any(values) or name == "shipped_defective":
            rows.append([label, *(table.rough(value) for value in values)])
    places = max(formatting.percent_decimals(count.first_pass_yield) for count in counts)
    rows.append(["First-pass yield", *(table.percent(c.first_pass_yield, places) for c in counts)])
    if any(outcome.investment for outcome in outcomes):
        label = measure.in_currency("Investment, once")
        rows.append([label, *(table.yearly(outcome.investment) for outcome in outcomes)])
    if "Today" in plans and (back := payback(scenario, outcomes[-1], plans["Today"])):
        rows.append(
            [
                "Payback against today",
                None,
                formatting.duration(back.years) if back.years else "never",
            ]
        )
    title = "Units a year" if volume else f"Per 1,000 {measure.units}"
    return Table("Units", [title, *plans], rows)


def _power(value: float) -> int:
    return math.floor(math.log10(abs(value))) if abs(value) > 1e-10 else -1


def _shared_out(parts: list[float], total: int) -> list[int]:
    """Each part rounded; the closest calls are rounded the other way to make the total."""
    steps = [round(part) for part in parts]
    while short := total - sum(steps):
        way = 1 if short > 0 else -1
        movable = [i for i, part in enumerate(parts) if part and (steps[i] + way) * part >= 0]
        if not movable:
            break
        steps[max(movable, key=lambda i: way * (parts[i] - steps[i]))] += way
    return steps
