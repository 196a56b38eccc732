"""The decision in words: what to do, what that is worth, and how sure it is.

The page, the mail's subject, the terminal, the index and the digest all take their words from here.
"""

from collections.abc import Iterator

from batchsolver.analysis.decision import Decision
from batchsolver.analysis.quality_cost import saving
from batchsolver.analysis.result import Result
from batchsolver.model.equipment import equipment
from batchsolver.report import formatting, plan_wording, wording
from batchsolver.report.blocks import KeyFigure
from batchsolver.report.first_page.alerts import alerts
from batchsolver.report.first_page.cautions import defects_over_limit, shipped_ppm, unseen_defects
from batchsolver.report.first_page.costs import RoundedCosts
from batchsolver.report.solved_study import SolvedStudy
from batchsolver.report.wording import Measure
from batchsolver.text import count, listed, sentence

_LONGEST_HEADLINE = 130  # letters, before any purchase
_CERTAIN = 0.99  # odds of meeting the limits above this leave nothing to decide


def subject(result: Result) -> str:
    """Give the answer in a few words that can stand alone, as in a mail's subject or the index."""
    if result.status != "solved":
        return "The workbook needs mending" if result.status == "rejected" else "The run failed"
    solved = SolvedStudy(result)
    first = next(alerts(solved), None)
    has_but = first and (solved.decision is None or solved.decision.makes_defects)
    return f"{headline(solved)}, but {first.clause}" if first and has_but else headline(solved)


def headline(solved: SolvedStudy) -> str:
    """Say what to do."""
    if (decision := solved.decision) is None:
        return wording.STATUSES[solved.base.status]
    if not decision.makes_defects:
        return "The line makes no defects: check the workbook"
    if decision.keeps_today:
        is_proven = decision.base.status == "optimal"
        return "Keep today's plan" if is_proven else "Keep today's plan: no plan found beats it"
    needs = (equipment(decision.scenario, station) for station in decision.plan.plan)
    to_buy = sum(need.to_buy for need in needs if need.investment)
    words = _what_to_do(decision)
    return f"{words}; buy {count(to_buy, 'tester')}" if to_buy else words


def _what_to_do(decision: Decision) -> str:
    line, plan = decision.line, decision.plan.plan
    if decision.today:
        return sentence(plan_wording.outline(decision.today.plan, plan, line, _LONGEST_HEADLINE))
    if not plan:
        return "Do not inspect"
    places = plan_wording.places(plan, line, len(plan))
    if len(plan) == 1 and plan[0].sample_size:
        return f"Sample {plan[0].sample_size:,} from each lot {places}"
    if len(places) > _LONGEST_HEADLINE:
        return f"Inspect at {count(len(plan), 'station')}"
    return f"Inspect {places}"


def against(decision: Decision) -> str:
    return "today" if decision.today else "no inspection"


def worth(decision: Decision) -> str:
    """Say what the change is worth, as in "saves about $15,100 a year against today"."""
    if not decision.gain:
        return f"costs the same as {against(decision)}"
    amount = f"{_gain(decision)} {Measure(decision.scenario.economics).period}"
    if decision.gain > 0:
        return f"saves about {amount} against {against(decision)}"
    return f"costs about {amount} more than {against(decision)}"


def verdict(decision: Decision) -> str:
    """Say what the plan is worth and why, and how sure that is."""
    before, is_proven = decision.before, decision.base.status == "optimal"
    other = "plan within the limits" if is_proven else "plan found"
    sentences = []
    if decision.keeps_today:
        sentences.append(f"No {other} does better than today's, so nothing needs to change.")
        sentences += _next_best(decision)
    elif not (before or decision.plan.plan):
        sentences.append(f"No {other} does better than inspecting nowhere.")
    if before:
        sentences.append(f"The plan {worth(decision)}{_where_from(decision)}.")
    frugal = decision.without_purchase
    if frugal and decision.has_free_alternative and not decision.is_purchase_in_doubt:
        adds = Measure(decision.scenario.economics).rough(saving(decision.plan, frugal))
        sentences.append(
            f"The purchase is optional: it adds {adds} to the best plan that buys nothing."
        )
    if before and before.broken_limits:
        whose = "Today's plan" if decision.today else "Inspecting nowhere"
        sentences.append(f"{whose} {wording.breaks(before)}, which this plan meets.")
    if before and is_proven:
        sentences.append(
            "The plan is proven the best, for the figures given and the report's assumptions."
        )
    sentences += _trials(decision)
    if all(stage.current is None for stage in decision.line.stages):
        sentences.append("To compare with today's plan, fill in the Current column.")
    return " ".join(sentences)


def _next_best(decision: Decision) -> Iterator[str]:
    if rival := decision.rival:
        extra = saving(decision.plan, rival)
        steps = plan_wording.outline(decision.plan.plan, rival.plan, decision.line, 100)
        more = f"{Measure(decision.scenario.economics).rough(extra)} more" if extra else "the same"
        if extra >= 0:  # a cheaper one has a caution of its own
            yield f"The next best would {steps}, and costs {more}."


def _costs(decision: Decision) -> RoundedCosts:
    """Round as the table of costs does, so that the page gives each amount one figure."""
    return RoundedCosts.of(decision.scenario, [o for o in (decision.before, decision.plan) if o])


def _gain(decision: Decision) -> str:
    """Write the size of the gain or the loss."""
    costs, measure = _costs(decision), Measure(decision.scenario.economics)
    if change := costs.change():
        return costs.text(abs(change), measure.currency)
    return formatting.rough(abs(decision.gain) * measure.volume, measure.currency)


def _where_from(decision: Decision) -> str:
    costs, currency = _costs(decision), decision.scenario.economics.currency
    changes = {
        "inspection costs": costs.change("appraisal"),
        "scrap and rework cost": costs.change("scrap", "rework"),
        "escapes cost": costs.change("external"),
        "finishing units at a loss costs": costs.change("unfinished"),
    }
    parts = [
        f"{label} {costs.text(abs(change), currency)} {'more' if change > 0 else 'less'}"
        for label, change in changes.items()
        if change
    ]
    return f": {listed(parts)}" if parts else ""


def _trials(decision: Decision) -> Iterator[str]:
    """Give the range of the saving, or that of the profit or cost if there is no saving to make."""
    risk, measure = decision.risk, Measure(decision.scenario.economics)
    if risk is None:
        if decision.insights and "risk" in decision.insights.cut_short:
            yield "How sure that is could not be worked out: the trials were cut short."
        return
    most = f"Of {risk.trials:,} trials with {wording.premise(risk)}, nine in ten"
    lead = risk.leads.get(()) if decision.before else None
    gain = risk.best.saving if decision.today else lead and lead.saving
    if not gain:
        low, high = sorted(measure.signed(cost) for cost in risk.best.cost[::2])
        yield f"{most} give a {measure.name.lower()} from {measure.rough_range(low, high)}."
    elif gain.low >= 0:
        yield f"{most} save from {measure.rough_range(gain.low, gain.high)}."
    elif gain.high <= 0:
        yield f"{most} cost from {measure.rough_range(-gain.high, -gain.low)} more."
    else:
        ends = measure.rough_range(-gain.low, gain.high, " and a saving of ")
        yield f"{most} lie between a loss of {ends}."


def key_figures(decision: Decision) -> Iterator[KeyFigure]:
    """Yield the tiles of page one, at most five."""
    measure, risk, gain = Measure(decision.scenario.economics), decision.risk, decision.gain
    if gain:
        detail = f"{measure.period}, against {against(decision)}"
        yield KeyFigure("Saving" if gain > 0 else "Extra cost", _gain(decision), detail)
    else:
        costs = _costs(decision)
        total = costs.text(costs.amount(-1), measure.currency)
        yield KeyFigure("Cost of quality", total, measure.period)
    if risk and decision.today and gain > 0:
        odds = formatting.chance(risk.best.beats_today or 0)
        yield KeyFigure("Chance it beats today", odds, f"in {risk.trials:,} trials")
    if risk and decision.keeps_today and risk.beats_rival is not None:
        odds = formatting.chance(risk.beats_rival)
        yield KeyFigure("Chance it beats the next best", odds, f"in {risk.trials:,} trials")
    if risk and risk.best.meets_limits <= _CERTAIN:
        odds = formatting.chance(risk.best.meets_limits)
        yield KeyFigure("Chance it meets the limits", odds, f"in {risk.trials:,} trials")
    ppm, was = shipped_ppm(decision)
    beside = [f"{against(decision)}: {was}"] if was else []
    if (limit := wording.max_ppm(decision.scenario)) is not None:
        beside.append(f"limit: {formatting.given(limit)}")
    yield KeyFigure("Shipped defective", f"{ppm} ppm", "; ".join(beside))
    yield _investment(decision, measure) if decision.plan.investment else _total(decision, measure)


def _investment(decision: Decision, measure: Measure) -> KeyFigure:
    when = "once"
    if repayment := decision.repayment:
        years = repayment.payback.years
        when = "never pays back" if years is None else f"pays back in {formatting.duration(years)}"
        when += ", against buying nothing" if repayment.by_itself else ", against today"
    return KeyFigure("Investment", measure.price(decision.plan.investment), when)


def _total(decision: Decision, measure: Measure) -> KeyFigure:
    """Give what the whole line earns or costs, which is far more than its cost of quality."""
    size, noun = abs(decision.plan.cost), measure.noun(decision.plan)
    if a_year := measure.a_year(size):
        amount = formatting.rough(a_year, measure.currency, digits=3)
    else:
        amount = formatting.money(size, measure.currency)
    detail = measure.period if measure.is_profit else f"{measure.period}, with the making of units"
    return KeyFigure(f"The whole line's {noun}", amount, detail)


def without_plan(solved: SolvedStudy) -> Iterator[str]:
    """Say why there is no plan to advise, and which plans come nearest."""
    base, measure, today = solved.base, solved.measure, solved.base.current
    if base.status == "infeasible":
        yield base.shortfall.reason if base.shortfall else "No plan meets the limits."
    else:
        why = wording.why_unproven(base)
        yield f"No plan within the limits was found, though one may exist. {why}"
    for label, outcome in solved.nearest:
        stations = plan_wording.stations(outcome.plan, solved.line)
        yield f"{label}: {stations}, at {measure.total(outcome)}."
    if today and any(today.plan == outcome.plan for _, outcome in solved.nearest):
        yield f"{'That' if len(solved.nearest) == 1 else 'One of those'} is today's plan."
    elif today:
        ppm, total = formatting.ppm(today.outgoing_ppm), measure.total(today)
        yield f"Today's plan ships {ppm} ppm defective, at {total}. It {wording.breaks(today)}."
    if solved.shown:
        yield from unseen_defects(solved.scenario, solved.shown.outcome, on_offer_only=True)
    yield from defects_over_limit(solved.line, today)
