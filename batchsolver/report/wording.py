"""Money, limits and the trials in words, the same in every page and sheet."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from batchsolver.analysis.result import ScenarioResult, ScenarioStatus
from batchsolver.model.line import Line
from batchsolver.model.plan import Limit, Outcome
from batchsolver.model.scenario import Economics, Scenario
from batchsolver.report import formatting, table
from batchsolver.search.run import REFUTED, TIME_LIMIT
from batchsolver.text import listed, sentence, shortened

if TYPE_CHECKING:
    from batchsolver.analysis.risk.results import Risk, UncertainInput

STATUSES: dict[ScenarioStatus, str] = {
    "optimal": "Proven best",
    "feasible": "Best found, not proven",
    "infeasible": "No plan meets the limits",
    "unknown": "No plan found",
}
CUT_SHORT = "Cut short: the time ran out, so this is not complete. Raise Time limit for the rest."
REPEATED_LOOKS = (
    "A repeated look is costed as a fresh chance. A tester that misses the same defects every "
    "time gains nothing by it."
)


class _LimitWords(NamedTuple):
    name: str
    fault: str  # of a plan that breaks it


_LIMITS: dict[Limit, _LimitWords] = {
    "stations": _LimitWords("the station limit", "too many stations"),
    "investment": _LimitWords("the limit on investment", "too much investment"),
    "quality": _LimitWords("the quality limit", "too many defects"),
    "defects": _LimitWords("a defect's own limit", "a defect over its limit"),
    "repeats": _LimitWords("the limit on repeats", "too many looks"),
    "always": _LimitWords("an “always inspect” rule", "skips an “always” stage"),
    "never": _LimitWords("a “never inspect” rule", "uses a “never” stage"),
}


@dataclass(frozen=True)
class Measure:
    """What plans are judged by: profit where units have a price, and cost where they have none.

    Its methods take amounts for one unit of the basis, as an `Outcome` has them.
    """

    economics: Economics

    @property
    def is_profit(self) -> bool:
        return self.economics.price > 0

    @property
    def name(self) -> str:
        return "Profit" if self.is_profit else "Cost"

    @property
    def currency(self) -> str:
        return shortened(self.economics.currency or "", 12)

    @property
    def _basis(self) -> str:
        if self.economics.basis == "started":
            return "unit{} started"
        return "unit{} shipped" if self.economics.on_escape == "repair" else "good unit{}"

    @property
    def unit(self) -> str:
        """Name the basis, as in "per good unit"."""
        return f"per {self._basis.format('')}"

    @property
    def units(self) -> str:
        """Name its units, as in "good units"."""
        return self._basis.format("s")

    @property
    def money_unit(self) -> str:
        """Name the unit of an amount, as in "EUR per good unit"."""
        return f"{self.currency} {self.unit}".lstrip()

    @property
    def label(self) -> str:
        """Label an axis, as in "Profit, EUR per good unit"."""
        return f"{self.in_currency(self.name)} {self.unit}"

    @property
    def note(self) -> str:
        """Say what the amounts of a table are in."""
        return f"Amounts are {'in ' if self.currency else ''}{self.money_unit}."

    def in_currency(self, label: str) -> str:
        """Add the currency to a heading, as in "Investment, EUR"."""
        return f"{label}, {self.currency}" if self.currency else label

    def of(self, outcome: Outcome) -> float:
        return self.signed(outcome.cost)

    def signed(self, cost: float) -> float:
        return 0.0 - cost if self.is_profit else cost

    def a_year(self, amount: float) -> float | None:
        volume = self.economics.annual_volume
        return None if volume is None else amount * volume

    def noun(self, outcome: Outcome) -> str:
        """Return the word for the size of the outcome's cost, whichever its sign."""
        if self.is_profit:
            return "loss" if outcome.cost > 0 else "profit"
        return "net income" if outcome.cost < 0 else "cost"

    def total(self, outcome: Outcome) -> str:
        """Word what a plan comes to, as in "a profit of $1.20 per good unit ($60,000 a year)"."""
        amount = abs(outcome.cost)
        return f"a {self.noun(outcome)} of {self.amounts(amount, self.a_year(amount))}"

    def amounts(self, value: float, yearly: float | None) -> str:
        text = f"{formatting.money(value, self.currency)} {self.unit}"
        return text if yearly is None else f"{text} ({self.price(yearly)} a year)"

    def price(self, amount: float) -> str:
        """Word a large amount that is not for one unit, such as an investment."""
        return formatting.yearly(amount, self.currency)

    @property
    def volume(self) -> float:
        """Return the units in the `period`."""
        return self.economics.annual_volume or 1

    @property
    def period(self) -> str:
        """Say what rough amounts are for: a year, or one unit where there is no annual volume."""
        return self.unit if self.economics.annual_volume is None else "a year"

    @property
    def rough_note(self) -> str:
        """Say what the amounts in a table of `rough_figure`s are in."""
        if self.economics.annual_volume is None:
            return self.note
        return f"Amounts are {f'in {self.currency}' if self.currency else 'for'} a year."

    def rough(self, value: float) -> str:
        """Word an amount to two digits, as in "$61,000 a year" or "$1.20 per good unit"."""
        return f"{formatting.rough(value * self.volume, self.currency)} {self.period}"

    def rough_range(self, low: float, high: float, link: str = " to ") -> str:
        ends = [low * self.volume, high * self.volume]
        return f"{link.join(formatting.rough_apart(ends, currency=self.currency))} {self.period}"

    def rough_figure(self, value: float) -> table.Figure:
        """Round an amount likewise, for a table that has the `rough_note`."""
        return table.rough(value * self.volume)


def left_to_gain(solved: ScenarioResult) -> tuple[float, float | None] | None:
    """Return the most that any plan gains over an unproven one, a unit and a year, rounded up."""
    if solved.status != "feasible" or solved.best is None or solved.bound is None:
        return None
    gap = solved.best.cost - solved.bound
    a_year = Measure(solved.scenario.economics).a_year(gap)
    return (
        formatting.rounded_up(gap, formatting.money_decimals(gap)),
        None if a_year is None else formatting.rounded_up(a_year, formatting.decimals(a_year, 0)),
    )


def why_unproven(base: ScenarioResult) -> str:
    """Say why there is no proof, and how to get one."""
    run = base.solvers.get("exact")
    if run is None:
        return "For a proof, add exact to Solvers."
    if run.stopped == TIME_LIMIT:
        return "The exact search ran out of time; raise Time limit for a proof."
    if run.stopped == REFUTED:
        return (
            "The exact search's proof was refuted by a plan that it had ruled out. So nothing is "
            "proven, not even how much is left to gain."
        )
    return f"The exact search stopped without a proof: {run.stopped}."


def status(solved: ScenarioResult) -> str:
    """Word a scenario's status. One that the job's deadline left out was not searched at all."""
    return STATUSES[solved.status] if solved.solvers or solved.best else "Not solved"


def limits(which: Iterable[Limit]) -> str:
    return listed(_LIMITS[limit].name for limit in which)


def breaks(outcome: Outcome) -> str:
    """Say which limits a plan misses, as in "breaks the quality limit". It may be none."""
    return f"breaks {limits(outcome.broken_limits)}" if outcome.broken_limits else ""


def faults(outcome: Outcome) -> str:
    """Say the same in a table's cell, as in "✗ Too many stations"."""
    found = ", ".join(_LIMITS[limit].fault for limit in outcome.broken_limits)
    return found and f"✗\N{NO-BREAK SPACE}{sentence(found)}"


def max_ppm(scenario: Scenario) -> float | None:
    """Return the quality limit, without the noise that 1 - quality leaves in the last digits."""
    share = scenario.limits.max_defective_share
    return None if share is None else float(f"{share * 1e6:.9g}")


def defects(ppm_by_name: Mapping[str, float], most: int = 3, unit: str = "") -> str:
    """List defects, the largest first, as in "Bridge (1,200), Void (300) and 4 more (25)"."""
    ranked = sorted(ppm_by_name.items(), key=lambda pair: -pair[1])
    if len(ranked) > most + 1:
        ranked[most:] = [(f"{len(ranked) - most:,} more", sum(ppm for _, ppm in ranked[most:]))]
    return listed(f"{shortened(name)} ({formatting.ppm(ppm)}{unit})" for name, ppm in ranked)


def inspection(stage: str, method: str | None) -> str:
    """Name an inspection within a sentence, as in "Reflow (X-ray)"."""
    return f"{shortened(stage, 40)} ({shortened(method, 30)})" if method else shortened(stage, 40)


def premise(risk: "Risk") -> str:
    """Say what the trials take the inputs to be."""
    clauses = []
    if risk.uncertainty:
        most = formatting.rough(100 * risk.uncertainty)
        clauses.append(f"the rates and penalties wrong by up to about {most}%")
    if risk.drift and risk.drift.factor > 1:
        factor = formatting.exact(float(f"{risk.drift.factor:.2g}"))
        clauses.append(f"the log's rates drifting by up to a factor of {factor}")
    return ", and ".join(clauses) or "the log's figures as rough as its counts"


def uncertain_input(figure: "UncertainInput", line: Line) -> str:
    """Name an input of the trials, as in "the coverage of Bridge at AOI"."""
    defect = shortened(figure.defect or "", 40)
    place = inspection(figure.stage or "", figure.method)
    rate = f"the rate of {defect}" if defect else f"the defect rate at {place}"
    return {
        "incoming_defect_rate": "the defect rate of incoming material",
        "defect_rate": f"{rate} in a usual lot" if _has_bad_lots(figure, line) else rate,
        "bad_lot_defect_rate": f"{rate} in a bad lot",
        "bad_lots": f"the share of bad lots at {place}",
        "escape_rate": f"the escape rate at {place}",
        "coverage": f"the coverage of {defect} at {place}",
        "false_reject_rate": f"the false reject rate at {place}",
        "rework_success": f"the rework success {f'of {defect}' if defect else f'at {place}'}",
        "penalty": f"the penalty for {defect or 'a defective unit'}",
    }[figure.quantity]


def _has_bad_lots(figure: "UncertainInput", line: Line) -> bool:
    defect = line.defects[line.defect_index[figure.defect]] if figure.defect else None
    if (name := defect.stage if defect else figure.stage) is None:
        return False
    stage = line.stages[line.index[name]]
    return bool(stage.bad_lots) and (defect or stage).bad_lot_defect_rate is not None
