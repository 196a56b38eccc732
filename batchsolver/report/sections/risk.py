"""How sure the plan is: its odds in the trials, and how far each input may be wrong."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from batchsolver.analysis.decision import Decision
from batchsolver.analysis.insights.findings import Edge, StableRange
from batchsolver.analysis.instructions import instruction
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import Sources, model_of
from batchsolver.report import formatting, plan_wording, wording
from batchsolver.report.blocks import Block, Section, Text
from batchsolver.report.solved_study import SolvedStudy
from batchsolver.report.table import Table, TableRow
from batchsolver.report.wording import Measure
from batchsolver.text import listed, sentence

if TYPE_CHECKING:
    from batchsolver.analysis.risk.results import Driver, PlanRisk, Risk, UncertainInput

_AGAINST = {"today": "today", "rival": "the next best"}
_MISSES = {"one_kind": "All escape rates", "many_kinds": "All misses (100% less coverage)"}
_CAPPED_AT_1 = ("incoming_quality", "rework_success")  # there is nothing above it to try
_BEYOND = ("Below that", "Above that")


def how_sure(solved: SolvedStudy) -> Iterator[Section]:
    if not ((decision := solved.decision) and (insights := solved.insights)):
        return
    tables = [_odds(decision, risk), _drivers(decision, risk)] if (risk := decision.risk) else []
    blocks: list[Block] = [t for t in (*tables, _ranges(solved, decision)) if t.has_content]
    if not insights.exact:
        text = (
            "How far one input may be wrong, the trade-offs and what each limit costs are not "
            "shown: they need the exact search to prove the plan first."
        )
        blocks.append(Text(text, "note"))
    yield Section("How sure", blocks, part="reasons", sheet="How sure")


def _odds(decision: Decision, risk: "Risk") -> Table:
    measure = Measure(decision.scenario.economics)
    plans: dict[str, PlanRisk] = {}
    others = {"Today": risk.today, "Safer": risk.safer, "Next best": risk.rival}
    for label, odds in {"This plan": risk.best, **others}.items():
        if odds and all(odds.outcome.plan != other.outcome.plan for other in plans.values()):
            plans[label] = odds
    notes = [
        f"Each range holds nine in ten of {risk.trials:,} trials, with {wording.premise(risk)}.",
        f"Costs and prices stay as given. {measure.rough_note}",
    ]
    rows: list[TableRow] = []
    for label, odds in plans.items():
        saving = odds.saving if decision.today and odds is not risk.today else None
        if odds is not risk.best and odds is not risk.today:
            steps = plan_wording.changes(decision.plan.plan, odds.outcome.plan, decision.line, 2)
            notes.append(f"From this plan, the {label.lower()} would {steps}.")
        rows.append(
            [
                label,
                _span(sorted(measure.volume * measure.signed(cost) for cost in odds.cost[::2])),
                _span(measure.volume * amount for amount in saving[::2]) if saving else None,
                formatting.chance(odds.beats_today or 0) if saving else None,
                _span(odds.outgoing_ppm[::2]),
                formatting.chance(odds.meets_limits) if decision.limit_odds else None,
            ]
        )
    header = ["Plan", measure.name, "Saving against today", "Beats today", "Outgoing ppm"]
    found = Table("The odds", [*header, "Meets the limits"], rows, " ".join(notes), chosen=0)
    return found.without_blank_columns()


def _drivers(decision: Decision, risk: "Risk") -> Table:
    measure = Measure(decision.scenario.economics)

    def row(driver: "Driver") -> TableRow:
        ends = driver.low, driver.high
        now, low, high = (
            _uncertain_value(driver.input, value, decision.scenario)
            for value in (driver.value, driver.low.value, driver.high.value)
        )
        money = (measure.signed(end.cost) if end.saving is None else end.saving for end in ends)
        breaking = [at for at, end in zip((low, high), ends, strict=True) if not end.meets_limits]
        return [
            sentence(wording.uncertain_input(driver.input, decision.line)),
            f"{now} (from the log)" if driver.from_log else now,
            f"{low} to {high}",
            _span(measure.volume * amount for amount in money),
            _span(end.outgoing_ppm for end in ends),
            f"✗ Broken at {listed(breaking)}" if breaking else None,
        ]

    money = f"Saving against {_AGAINST[risk.against]}" if risk.against else measure.name
    header = ["Input", "Now", "May be", money, "Outgoing ppm", "Limits"]
    rows = [row(driver) for driver in risk.drivers]
    note = "Each row moves one input over the range that holds nine trials in ten." if rows else ""
    return Table("Measure this first", header, rows, note).without_blank_columns()


def _uncertain_value(figure: "UncertainInput", value: float, scenario: Scenario) -> str:
    if figure.quantity == "penalty":
        amount = formatting.exact(float(f"{value:.3g}"))
        return formatting.in_currency(amount, scenario.economics.currency)
    is_rate = figure.quantity in ("defect_rate", "bad_lot_defect_rate")
    if is_rate and Sources.of(scenario).named(figure.stage, figure.defect).opportunities > 1:
        return f"{formatting.rough(1e6 * value)} DPMO"
    return formatting.share(value)


def _span(ends: Iterable[float]) -> str:
    low, high = ends
    if abs(high - low) <= 1e-3 * abs(high):  # no more digits for a range that is next to none
        return formatting.rough(high, digits=3)
    return " to ".join(formatting.rough_apart([low, high]))


def _ranges(solved: SolvedStudy, decision: Decision) -> Table:
    ranges = decision.insights.ranges if decision.insights else ()
    rows = [
        [_label(r, solved.scenario), _value(r, r.value), _held(r), *_beyond(r, decision)]
        for r in ranges
    ]
    notes = []
    if not all(stable.throughout for stable in ranges):
        notes.append("Between the values that were tried, another plan may be better.")
    if {"escapes", "false_rejects"} & {stable.input for stable in ranges}:
        notes.append("A factor on misses or false rejects is on their odds: 2× turns 5% into 9.5%.")
    note = " ".join([*notes, solved.note_if_cut_short("ranges")]).strip()
    header = ["Input", "Now", "This plan is best", *_BEYOND]
    return Table("How far one input may be wrong", header, rows, note, sheet_only=_BEYOND)


def takeovers(solved: SolvedStudy) -> Iterator[Section]:
    """Yield the plan that is best just past each end of an input's range."""
    if (decision := solved.decision) and solved.insights and (ranges := solved.insights.ranges):
        rows = [
            [_label(r, solved.scenario), _value(r, r.value), *_beyond(r, decision)] for r in ranges
        ]
        found = Table("", ["Input", "Now", "Lower", "Higher"], rows).without_blank_columns()
        lead = "One input moves, and the others stay as given."
        yield Section("Which plan takes over", [found], lead=lead, part="analyses")


def _label(stable: StableRange, scenario: Scenario) -> str:
    has_own_penalties = any(defect.penalty for defect in scenario.line.defects)  # which stay
    return {
        "incoming_quality": "Incoming quality",
        "penalty": "Penalty in Economics" if has_own_penalties else "Penalty",
        "defect_rates": "All defect rates, incoming material included",
        "escapes": _MISSES[model_of(scenario.line)],
        "false_rejects": "All false reject rates",
        "rework_success": "All rework success rates",
    }[stable.input]


def _held(stable: StableRange) -> str:
    """Claim a whole range only with a proof, and otherwise list the values that were tried."""
    if stable.throughout and stable.low.value != stable.high.value:
        low, high = (_value(stable, edge.value) for edge in (stable.low, stable.high))
        return f"From {low} to {high}, proven throughout"
    tried = dict.fromkeys(_value(stable, value) for value in stable.tried)
    return f"At {listed(tried, most=len(tried))}"


def _beyond(stable: StableRange, decision: Decision) -> list[str]:
    """Say what happens below and above the range, where the input can go there."""

    def past(edge: Edge, end: float | None) -> str:
        if (takeover := edge.takeover) is None:
            return "" if edge.value == end else f"Not tried beyond {_value(stable, edge.value)}."
        at = f"At {_value(stable, takeover.value)}"
        if takeover.outcome is None:
            return f"{at} no plan meets the limits."
        steps = plan_wording.changes(decision.plan.plan, takeover.outcome.plan, decision.line, 3)
        if takeover.broken_limits:
            return f"{at} it breaks {wording.limits(takeover.broken_limits)}: {steps}."
        return f"{at}: {steps}."

    return [past(stable.low, 0), past(stable.high, 1 if stable.input in _CAPPED_AT_1 else None)]


def _value(stable: StableRange, value: float) -> str:
    # The values that were tried are round, and need all their digits to be told apart.
    write = formatting.given if value == stable.value else formatting.exact
    if stable.input == "incoming_quality":
        return f"{write(100 * value)}%"
    return write(value) if stable.input == "penalty" else f"{write(value)}×"


def plans_beside(solved: SolvedStudy) -> Iterator[Section]:
    """Yield in full the other plans that the report names. Today's is listed elsewhere."""
    if (decision := solved.decision) is None:
        return
    risk, no_worse = decision.risk, decision.insights and decision.insights.no_worse
    plans = {
        "No worse than today": no_worse.outcome if no_worse else None,
        "Buys nothing": decision.without_purchase,
        "Safer": risk.safer.outcome if risk and risk.safer else None,
        "Next best": decision.rival,
    }
    rows: list[TableRow] = []
    for label, outcome in plans.items():
        if outcome and not (decision.today and outcome.plan == decision.today.plan):
            rows += [[label, s.stage, s.method, instruction(s, solved.line)] for s in outcome.plan]
            if not outcome.plan:
                rows.append([label, None, None, "no inspection"])
    if rows:
        found = Table("", ["Plan", "Stage", "Method", "Instruction"], rows, look="dense")
        blocks = [found.without_blank_columns()]
        yield Section("The plans beside it, in full", blocks, part="appendix", sheet="How sure")
