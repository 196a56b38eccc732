"""The plans in the trials of uncertain inputs, and the inputs whose doubt matters most."""

from collections.abc import Iterable

from batchsolver.analysis.risk.results import Driver, Odds, Risk
from batchsolver.report import formatting, plan_wording, risk_wording, wording
from batchsolver.report.first_page.decision import Decision
from batchsolver.report.table import Cell, Table

_AGAINST = {"today": "today", "rival": "the next best"}


def risk_tables(decision: Decision) -> list[Table]:
    """Empty where there were no trials."""
    if (risk := decision.risk) is None:
        return []
    return [one for one in (_odds(decision, risk), _drivers(decision, risk)) if one.rows]


def _odds(decision: Decision, risk: Risk) -> Table:
    measure, best = decision.measure, risk.best.outcome
    plans: dict[str, Odds] = {}
    named = {
        "This plan": risk.best,
        "Today": risk.today,
        "Safer": risk.safer,
        "Next best": risk.rival,
    }
    for label, odds in named.items():
        if odds and all(odds.outcome.plan != other.outcome.plan for other in plans.values()):
            plans[label] = odds
    volume, differences = measure.a_year(1) or 1, ""
    rows: list[list[Cell]] = []
    for label, odds in plans.items():
        saving = odds.saving if decision.today and label != "Today" else None
        if label in ("Safer", "Next best"):
            steps = plan_wording.changes(best.plan, odds.outcome.plan, decision.line, 2)
            differences += f" From this plan, the {label.lower()} would {steps}."
        rows.append(
            [
                label,
                _span(sorted(volume * measure.signed(cost) for cost in odds.cost[::2])),
                _span(volume * amount for amount in saving[::2]) if saving else None,
                formatting.chance(odds.beats_today or 0) if saving else None,
                _span(odds.outgoing_ppm[::2]),
                formatting.chance(odds.meets_limits) if decision.limit_odds else None,
            ]
        )
    header = ["Plan", measure.name, "Saving against today", "Beats today", "Outgoing ppm"]
    header += ["Meets the limits"]
    note = (
        f"Each range holds nine in ten of {risk.trials:,} trials, with "
        f"{risk_wording.premise(risk)}. Costs and prices stay as given. {measure.rough_note}"
    )
    return Table("The odds", header, rows, note + differences, chosen=0).without_blank_columns()


def _drivers(decision: Decision, risk: Risk) -> Table:
    measure = decision.measure
    volume = measure.a_year(1) or 1

    def row(driver: Driver) -> list[Cell]:
        ends = driver.low, driver.high
        now, low, high = (
            risk_wording.value(driver.input, value, decision.scenario)
            for value in (driver.value, driver.low.value, driver.high.value)
        )
        money = (measure.signed(end.cost) if end.saving is None else end.saving for end in ends)
        breaking = [
            text for text, end in zip((low, high), ends, strict=True) if not end.meets_limits
        ]
        return [
            wording.sentence(risk_wording.named(driver.input, decision.line)),
            now + " (from the log)" * driver.from_log,
            f"{low} to {high}",
            _span(volume * amount for amount in money),
            _span(end.outgoing_ppm for end in ends),
            f"✗ Broken at {' and '.join(breaking)}" if breaking else None,
        ]

    money = f"Saving against {_AGAINST[risk.against]}" if risk.against else measure.name
    header = ["Input", "Now", "May be", money, "Outgoing ppm", "Limits"]
    note = "Each row moves one input over the range that holds nine trials in ten."
    rows = [row(driver) for driver in risk.drivers]
    return Table("Measure this first", header, rows, note).without_blank_columns()


def _span(ends: Iterable[float]) -> str:
    low, high = ends
    if abs(high - low) <= 1e-3 * abs(high):  # no more digits for a range that is next to none
        return formatting.rough(high, digits=3)
    return " to ".join(formatting.rough_apart([low, high]))
