"""How plans and their money are put into words, the same in every page and sheet."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from batchsolver.analysis.result import ScenarioResult, ScenarioStatus
from batchsolver.model.line import Defect
from batchsolver.model.plan import Limit, Outcome, Station
from batchsolver.model.scenario import Economics, Scenario
from batchsolver.report import formatting, table
from batchsolver.search.run import REFUTED, TIME_LIMIT
from batchsolver.search.settings import Solver

STATUSES: dict[ScenarioStatus, str] = {
    "optimal": "Proven best",
    "feasible": "Best found, not proven",
    "infeasible": "No plan meets the limits",
    "unknown": "No plan found",
}
SOLVERS: dict[Solver, str] = {
    "exact": "Exact search",
    "ga": "Genetic algorithm",
    "sa": "Simulated annealing",
}
_LIMITS: dict[Limit, str] = {
    "stations": "the station limit",
    "investment": "the limit on investment",
    "quality": "the quality limit",
    "defects": "a defect's own limit",
    "repeats": "the limit on repeats",
    "always": "an “always inspect” rule",
    "never": "a “never inspect” rule",
}
_FAULTS: dict[Limit, str] = {
    "stations": "too many stations",
    "investment": "too much investment",
    "quality": "too many defects",
    "defects": "a defect over its limit",
    "repeats": "too many looks",
    "always": "skips an “always” stage",
    "never": "uses a “never” stage",
}
CUT_SHORT = "Cut short: the time ran out, so this is not complete. Raise Time limit for the rest."
REPEATED_LOOKS = (
    "A repeated look is costed as a fresh chance. A tester that misses the same defects every "
    "time gains nothing by it."
)


@dataclass(frozen=True)
class Measure:
    """What plans are judged by: profit where units have a price, and cost where they have none."""

    economics: Economics

    @property
    def is_profit(self) -> bool:
        return self.economics.price > 0

    @property
    def name(self) -> str:
        return "Profit" if self.is_profit else "Cost"

    @property
    def unit(self) -> str:
        if self.economics.basis == "started":
            return "per unit started"
        return "per unit shipped" if self.economics.on_escape == "repair" else "per good unit"

    @property
    def units(self) -> str:
        """Such as "good units"."""
        return self.unit.removeprefix("per ").replace("unit", "units")

    @property
    def money_unit(self) -> str:
        """Such as "EUR per good unit"."""
        return f"{formatting.name(self.economics.currency or '', 12)} {self.unit}".lstrip()

    @property
    def label(self) -> str:
        """Such as "Profit, EUR per good unit"."""
        return f"{self.name}{',' * bool(self.economics.currency)} {self.money_unit}"

    @property
    def note(self) -> str:
        return f"Amounts are {'in ' * bool(self.economics.currency)}{self.money_unit}."

    def in_currency(self, label: str) -> str:
        """Such as "Investment, EUR"."""
        currency = self.economics.currency
        return f"{label}, {formatting.name(currency, 12)}" if currency else label

    def of(self, outcome: Outcome) -> float:
        return self.signed(outcome.cost)

    def signed(self, cost: float) -> float:
        return 0.0 - cost if self.is_profit else cost

    def a_year(self, amount: float) -> float | None:
        volume = self.economics.annual_volume
        return None if volume is None else amount * volume

    def noun(self, outcome: Outcome) -> str:
        """The word for the size of the outcome's cost, whichever its sign."""
        if self.is_profit:
            return "loss" if outcome.cost > 0 else "profit"
        return "net income" if outcome.cost < 0 else "cost"

    def amount(self, value: float) -> str:
        """Such as "$1.20 per good unit ($60,000 a year)"."""
        return self.amounts(value, self.a_year(value))

    @property
    def period(self) -> str:
        """What rough amounts are for: a year, or with no annual volume a unit."""
        return self.unit if self.economics.annual_volume is None else "a year"

    @property
    def rough_note(self) -> str:
        """For a table of `rough_figure`s."""
        if self.economics.annual_volume is None:
            return self.note
        currency = self.economics.currency
        return f"Amounts are {f'in {formatting.name(currency, 12)}' if currency else 'for'} a year."

    def rough(self, value: float) -> str:
        """Of an amount for each unit: such as "$61,000 a year", or "$1.20 per good unit"."""
        amount = value * (self.economics.annual_volume or 1)
        return f"{formatting.rough(amount, self.economics.currency)} {self.period}"

    def rough_range(self, low: float, high: float, link: str = " to ") -> str:
        volume, currency = self.economics.annual_volume or 1, self.economics.currency
        first, last = formatting.rough_apart([low * volume, high * volume], currency=currency)
        return f"{first}{link}{last} {self.period}"

    def rough_figure(self, value: float) -> table.Figure:
        """The same for a table whose heading names the `period`."""
        return table.rough(value * (self.economics.annual_volume or 1))

    def amounts(self, value: float, yearly: float | None) -> str:
        currency = self.economics.currency
        text = f"{formatting.money(value, currency)} {self.unit}"
        return text if yearly is None else f"{text} ({formatting.yearly(yearly, currency)} a year)"


def left_to_gain(solved: ScenarioResult) -> tuple[float, float | None] | None:
    """The most that any plan gains over an unproven one, a unit and a year, each rounded up."""
    if solved.status != "feasible" or solved.best is None or solved.bound is None:
        return None
    gap = solved.best.cost - solved.bound
    a_year = Measure(solved.scenario.economics).a_year(gap)
    return (
        formatting.rounded_up(gap, formatting.money_decimals(gap)),
        None if a_year is None else formatting.rounded_up(a_year, formatting.decimals(a_year, 0)),
    )


def why_unproven(base: ScenarioResult) -> str:
    """Why there is no proof, and how to get one."""
    run = base.solvers.get("exact")
    if run is None:
        return "For a proof, add exact to Solvers."
    if run.stopped == TIME_LIMIT:
        return "The exact search ran out of time; raise Time limit for a proof."
    if run.stopped == REFUTED:
        return (
            "The exact search's proof was refuted: another search found a plan that it had ruled "
            "out. So nothing is proven, not even how much is left to gain."
        )
    return f"The exact search stopped without a proof: {run.stopped}."


def status(solved: ScenarioResult) -> str:
    """A scenario that a job's deadline left out was not searched at all."""
    return STATUSES[solved.status] if solved.solvers or solved.best else "Not solved"


def breaks(outcome: Outcome) -> str:
    """Such as "breaks the quality limit"; empty for a plan that meets them all."""
    return f"breaks {limits(outcome.broken_limits)}" if outcome.broken_limits else ""


def limits(which: Iterable[Limit]) -> str:
    return formatting.listing([_LIMITS[limit] for limit in which])


def broken(outcome: Outcome) -> str:
    """The same for a table's cell, such as "✗ Too many stations"."""
    faults = ", ".join(_FAULTS[limit] for limit in outcome.broken_limits)
    return faults and f"✗\N{NO-BREAK SPACE}{sentence(faults)}"


def made_at(defect: Defect) -> str:
    return defect.stage or "Incoming"


def defects(ppm_by_name: Mapping[str, float], most: int = 3, unit: str = "") -> str:
    """Such as "Bridge (1,200), Void (300) and 4 more (25)", the largest first."""
    ranked = sorted(ppm_by_name.items(), key=lambda pair: -pair[1])
    if len(ranked) > most + 1:
        ranked[most:] = [(f"{len(ranked) - most:,} more", sum(ppm for _, ppm in ranked[most:]))]
    named = [f"{formatting.name(name)} ({formatting.ppm(ppm)}{unit})" for name, ppm in ranked]
    return formatting.listing(named, most + 1)


def max_ppm(scenario: Scenario) -> float | None:
    """The quality limit, without the noise that 1 - quality leaves in the last digits."""
    share = scenario.limits.max_defective_share
    return None if share is None else float(f"{share * 1e6:.9g}")


def nearest_plans(solved: ScenarioResult) -> dict[str, Outcome]:
    """The plans that come closest where none meets the limits, by what each is good at."""
    if solved.shortfall is None:
        return {}
    within, given = solved.shortfall.best_within_stations, solved.scenario.limits
    kept = ["station"] * (given.max_stations is not None)
    if within and given.max_investment is not None and within.investment <= given.max_investment:
        kept.append("investment")
    plans = {
        f"Best quality within the {' and '.join(kept)} limit{'s' * (len(kept) > 1)}": within,
        "Fewest stations that reach the quality": solved.shortfall.fewest_stations,
        "Best quality of any plan": solved.shortfall.best_possible,
    }
    return {label: outcome for label, outcome in plans.items() if outcome}


def shown_plan(solved: ScenarioResult) -> tuple[str, Outcome] | None:
    """The plan to draw and to trace, with its label: the best, or else the nearest, or today's."""
    if solved.best:
        return "Best plan" if solved.status == "optimal" else "Best plan found", solved.best
    today = [("Today", solved.current)] if solved.current else []
    return next(iter([*nearest_plans(solved).items(), *today]), None)


def stations_today(solved: ScenarioResult) -> dict[str, Station] | None:
    """By stage; None unless there is both a plan today and a best one to move to."""
    if solved.current is None or solved.best is None:
        return None
    return {station.stage: station for station in solved.current.plan}


def sentence(text: str) -> str:
    """With a capital first letter; `str.capitalize` would spoil the names in it."""
    return text[:1].upper() + text[1:]
