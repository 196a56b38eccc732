"""How far each input may be wrong before another plan is better."""

from dataclasses import dataclass

from batchsolver.analysis.insights.findings import Edge, Input, Insights, StableRange
from batchsolver.model.line import Line
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.report import formatting, plan_wording, wording
from batchsolver.report.table import Table

_INPUTS: dict[Input, str] = {
    "incoming_quality": "Incoming quality",
    "penalty": "Penalty",
    "defect_rates": "All defect rates, incoming material included",
    "escapes": "All escape rates",
    "false_rejects": "All false reject rates",
    "rework_success": "All rework success rates",
}
# Where an input's range ends there, there is nothing above it to try.
_TOPS: dict[Input, float] = {"incoming_quality": 1, "rework_success": 1}


@dataclass(frozen=True)
class Margin:
    """One input's range in words. `below` and `above` are empty where no such value exists."""

    input: str
    now: str
    span: str
    evidence: str
    below: str
    above: str


def margins(scenario: Scenario, best: Outcome, insights: Insights) -> list[Margin]:
    labels = dict(_INPUTS)
    if any(defect.penalty for defect in scenario.line.defects):
        labels["penalty"] = "Penalty in Economics"  # the defects' own stay as they are
    if scenario.line.defects:
        labels["escapes"] = "All misses (100% less coverage)"
    return [
        Margin(
            input=labels[stable.input],
            now=_value(stable.input, stable.value),
            span=_span(stable),
            evidence=_evidence(stable),
            below=_beyond(stable.input, stable.low, best, scenario.line, end=0),
            above=_beyond(stable.input, stable.high, best, scenario.line, _TOPS.get(stable.input)),
        )
        for stable in insights.ranges
    ]


def margins_table(scenario: Scenario, best: Outcome, insights: Insights) -> Table:
    header = ["Input", "Now", "This plan is best", "Shown how", "Below that", "Above that"]
    rows = [list(vars(margin).values()) for margin in margins(scenario, best, insights)]
    notes = []
    if {"escapes", "false_rejects"} & {stable.input for stable in insights.ranges}:
        notes.append("A factor on misses or false rejects is on their odds: 2× turns 5% into 9.5%.")
    if "ranges" in insights.cut_short:
        notes.append(wording.CUT_SHORT)
    return Table("How far one input may be wrong", header, rows, " ".join(notes))


def _span(stable: StableRange) -> str:
    low, high = (_value(stable.input, edge.value) for edge in (stable.low, stable.high))
    return f"at {low}" if low == high else f"from {low} to {high}"


def _evidence(stable: StableRange) -> str:
    if stable.low.value == stable.high.value:
        return "Shown for this value only"
    return (
        "Proven for the whole range" if stable.throughout else "At each value tried in this range"
    )


def _beyond(which: Input, edge: Edge, best: Outcome, line: Line, end: float | None) -> str:
    takeover = edge.takeover
    if takeover is None:
        return "" if edge.value == end else f"Not tried beyond {_value(which, edge.value)}."
    at = f"At {_value(which, takeover.value)}"
    if takeover.outcome is None:
        return f"{at} no plan meets the limits."
    steps = plan_wording.changes(best.plan, takeover.outcome.plan, line, 3)
    if takeover.broken_limits:
        return f"{at} it breaks {wording.limits(takeover.broken_limits)}: {steps}."
    return f"{at}: {steps}."


def _value(which: Input, value: float) -> str:
    if which == "incoming_quality":
        return f"{formatting.exact(100 * value)}%"
    return formatting.exact(value) if which == "penalty" else f"{formatting.exact(value)}×"
