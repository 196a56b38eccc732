"""The answer in plain sentences: all of it for the terminal, and its lead where no plan is."""

from collections.abc import Iterator

from batchsolver.analysis.difference import saving
from batchsolver.analysis.result import Result, ScenarioResult
from batchsolver.model.line import Line
from batchsolver.model.plan import Outcome, Plan, Station
from batchsolver.report import defect_findings, formatting, plan_wording, wording
from batchsolver.report.first_page import verdict
from batchsolver.report.first_page.alerts import alerts
from batchsolver.report.first_page.caveats import caveats
from batchsolver.report.first_page.changes import heading
from batchsolver.report.first_page.decision import Decision
from batchsolver.report.wording import Measure

_MAX_SCENARIOS = 2  # of which it is said how they differ


def findings(result: Result) -> list[str]:
    """A few short paragraphs. Warnings and errors are not among them: see `Result.messages`."""
    if result.status == "rejected":
        errors = sum(message.severity == "error" for message in result.messages)
        return [f"The workbook was not solved: it has {formatting.count(errors, 'thing')} to mend."]
    if result.status == "failed":
        return ["The run failed before it had an answer."]
    decision = Decision.of(result)
    sentences = _with_plan(decision) if decision else without_plan(result.scenarios[0])
    first = [alert.text for alert in alerts(result, decision)]
    return [*first, *sentences, *other_scenarios(result)]


def headline(result: Result) -> str:
    """The answer in a few words that may stand alone, as in a subject or an index."""
    if result.status != "solved":
        return "The workbook needs mending" if result.status == "rejected" else "The run failed"
    decision = Decision.of(result)
    words = heading(decision) if decision else wording.STATUSES[result.scenarios[0].status]
    clauses = [alert.clause for alert in alerts(result, decision) if alert.clause]
    is_advice = decision is None or decision.makes_defects
    return f"{words}, but {clauses[0]}" if clauses and is_advice else words


def _with_plan(decision: Decision) -> Iterator[str]:
    base, measure = decision.base, decision.measure
    best = base.best or decision.chosen
    yield _where(best.plan, decision.line)
    yield (
        f"That gives {_money(best, measure)}. "
        f"Of the units started, {formatting.percent(best.shipped)} are shipped, "
        f"and {formatting.ppm(best.outgoing_ppm)} ppm of those are defective."
    )
    if base.current:
        yield _against_today(best, base.current, decision.line, measure)
    yield from verdict.trials(decision)
    yield from map(str, caveats(decision))


def _where(plan: Plan, line: Line) -> str:
    if not plan:
        return "Inspect nowhere."
    handling, point = plan[0].on_reject, plan_wording.point(line, plan)
    if all(s == Station(stage=s.stage, on_reject=handling) for s in plan):
        stages = formatting.listing([formatting.name(station.stage) for station in plan])
        return f"Inspect once {point} {stages}, and {handling} the rejects."
    return f"Inspect {point} {plan_wording.stations(plan, line, 6)}."


def _against_today(best: Outcome, today: Outcome, line: Line, measure: Measure) -> str:
    if best.plan == today.plan:
        return "That is today's plan, so nothing needs to change."
    steps = f"From today's plan: {plan_wording.changes(today.plan, best.plan, line)}."
    gain, broken = saving(best, today), wording.breaks(today)
    if gain > 0:
        worth = f"That saves {measure.amount(gain)}."
        return f"{steps} {worth} Today's plan also {broken}." if broken else f"{steps} {worth}"
    worth = f"costs {measure.amount(-gain)} more" if gain else "costs the same"
    if broken:
        return f"{steps} That {worth}, but today's plan {broken}."
    return f"{steps} That {worth}, so today's plan may as well stay."


def without_plan(base: ScenarioResult) -> Iterator[str]:
    """Why there is none, and the plans that come nearest."""
    measure = Measure(base.scenario.economics)
    if base.status == "infeasible":
        yield base.shortfall.reason if base.shortfall else "No plan meets the limits."
    else:
        why = wording.why_unproven(base)
        yield f"No plan within the limits was found, though one may exist. {why}"
    for label, outcome in wording.nearest_plans(base).items():
        stations = plan_wording.stations(outcome.plan, base.scenario.line)
        yield f"{label}: {stations}, at {_money(outcome, measure)}."
    today = base.current
    if today and any(today.plan == o.plan for o in wording.nearest_plans(base).values()):
        yield (
            "That is today's plan."
            if len(wording.nearest_plans(base)) == 1
            else "One of those is today's plan."
        )
    elif today:
        broken = wording.breaks(today) or "meets the limits"
        ppm = formatting.ppm(today.outgoing_ppm)
        yield f"Today's plan ships {ppm} ppm defective, at {_money(today, measure)}. It {broken}."
    if shown := wording.shown_plan(base):
        yield from defect_findings.unseen(base.scenario, shown[1], is_chosen=False)
        yield from defect_findings.own_limits(base.scenario.line, None, base.current)


def _money(outcome: Outcome, measure: Measure) -> str:
    return f"a {measure.noun(outcome)} of {measure.amount(abs(outcome.cost))}"


def other_scenarios(result: Result) -> Iterator[str]:
    """How the rest compare with the base."""
    base, *others = result.scenarios
    planned = [solved.best.plan for solved in others if solved.best]
    if base.best and planned:
        same = planned.count(base.best.plan)
        if len(others) == 1:
            yield f"The other scenario gets {'the same' if same else 'a different'} plan."
        else:
            some = {0: "none gets", 1: "one gets", len(others): "all get"}.get(same, f"{same} get")
            yield f"Of the {len(others)} other scenarios, {some} the same plan."
    differing = [s for s in others if s.best and base.best and s.best.plan != base.best.plan]
    for solved in differing[:_MAX_SCENARIOS]:
        old, new = (s.best.plan if s.best else () for s in (base, solved))
        steps = plan_wording.outline(old, new, solved.scenario.line, 90)
        yield f"“{formatting.name(solved.name, 40)}” would {steps}."
    unplanned: dict[str, list[str]] = {}
    for solved in others:
        if solved.best is None:
            unplanned.setdefault(wording.status(solved), []).append(
                formatting.name(solved.name, 40)
            )
    for status, names in unplanned.items():
        yield f"{status} in scenario{'s' * (len(names) > 1)} {formatting.listing(names, 4)}."
