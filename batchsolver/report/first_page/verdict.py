"""What the decision is worth and how sure that is, in key figures and in a few sentences."""

from collections.abc import Iterator
from typing import NamedTuple

from batchsolver.analysis.quality_cost import payback
from batchsolver.report import formatting, risk_wording, wording
from batchsolver.report.first_page.decision import Decision
from batchsolver.report.first_page.money_and_units import RoundedCosts
from batchsolver.report.first_page.purchase import own_payback


class KeyFigure(NamedTuple):
    label: str
    text: str
    detail: str

    def __str__(self) -> str:
        return f"{self.label} {self.text}" + f" ({self.detail})" * bool(self.detail)


def verdict(decision: Decision) -> Iterator[str]:
    """What the decision is worth, and why."""
    measure, gain, before = decision.measure, decision.gain, decision.before
    plan = "plan within the limits" if decision.base.status == "optimal" else "plan found"
    if decision.keeps_today:
        yield f"No {plan} does better than today's, so nothing needs to change."
    elif before is None:
        if not decision.chosen.plan:
            yield f"No {plan} does better than inspecting nowhere."
    else:
        amount = f"{_amount(decision)} {measure.period}"
        worth = f"saves about {amount} against" if gain > 0 else "costs the same as"
        worth = f"costs about {amount} more than" if gain < 0 else worth
        yield f"The plan {worth} {decision.against}{_why(decision)}."
        if broken := wording.breaks(before):
            whose = "Today's plan" if decision.today else "Inspecting nowhere"
            yield f"{whose} {broken}, which this plan meets."
    yield from trials(decision)
    if all(stage.current is None for stage in decision.line.stages):
        yield "To compare with today's plan, fill in the Current column."


def _costs(decision: Decision) -> RoundedCosts:
    """As the table has them, so that the page gives each amount one figure."""
    return RoundedCosts.of(decision.scenario, [o for o in (decision.before, decision.chosen) if o])


def _amount(decision: Decision) -> str:
    """Of the gain or loss."""
    costs, economics = _costs(decision), decision.scenario.economics
    if change := costs.change(slice(None)):
        return costs.text(change, economics.currency)
    return formatting.rough(abs(decision.gain) * (economics.annual_volume or 1), economics.currency)


def _why(decision: Decision) -> str:
    costs, currency = _costs(decision), decision.scenario.economics.currency
    changes = {
        "inspection costs": costs.change(slice(0, 1)),
        "scrap and rework cost": costs.change(slice(1, 3)),
        "escapes cost": costs.change(slice(3, 4)),
        "finishing units at a loss costs": costs.change(slice(4, 5)),
    }
    parts = [
        f"{label} {costs.text(change, currency)} {'more' if change > 0 else 'less'}"
        for label, change in changes.items()
        if change
    ]
    return f": {formatting.listing(parts)}" if parts else ""


def trials(decision: Decision) -> Iterator[str]:
    """The range of the saving, or with none to make that of the profit or cost."""
    risk, measure = decision.risk, decision.measure
    if risk is None:
        if decision.insights and "risk" in decision.insights.cut_short:
            yield "How sure that is could not be worked out: the trials were cut short."
        return
    most = f"Of {risk.trials:,} trials with {risk_wording.premise(risk)}, nine in ten"
    against = "" if decision.today else " against no inspection"
    lead = risk.leads.get(()) if decision.before else None
    if gain := risk.best.saving if decision.today else lead and lead.saving:
        yield f"{most} {risk_wording.saving_range(gain, measure)}{against}."
    else:
        low, high = sorted(measure.signed(cost) for cost in risk.best.cost[::2])
        yield f"{most} give a {measure.name.lower()} from {measure.rough_range(low, high)}."


def key_figures(decision: Decision) -> Iterator[KeyFigure]:
    """At most five."""
    measure, chosen, odds = decision.measure, decision.chosen, decision.odds
    currency, volume = decision.scenario.economics.currency, measure.a_year(1) or 1
    if gain := decision.gain:
        label, detail = "Saving" if gain > 0 else "Extra cost", f"against {decision.against}"
        yield KeyFigure(label, _amount(decision), f"{measure.period}, {detail}")
    else:
        costs = _costs(decision)
        total = formatting.number(sum(costs.steps[-1]) * costs.step, costs.places)
        yield KeyFigure("Cost of quality", formatting.in_currency(total, currency), measure.period)
    if odds and decision.today and gain > 0:
        yield KeyFigure("Beats today in", formatting.chance(odds.beats_today or 0), "of the trials")
    if odds and decision.limit_odds:
        yield KeyFigure(
            "Meets the limits in", formatting.chance(odds.meets_limits), "of the trials"
        )
    ppm, was = shipped_ppm(decision)
    yield KeyFigure("Shipped defective", f"{ppm} ppm", was and f"{decision.against}: {was}")
    if chosen.investment:
        when = "once"
        if own := own_payback(decision):
            when = f"by itself {formatting.payback(own.years)}"
        elif decision.today and (back := payback(decision.scenario, chosen, decision.today)):
            when = f"the plan {formatting.payback(back.years)}"
        yield KeyFigure("Investment", formatting.yearly(chosen.investment, currency), when)
    else:
        whole = formatting.rough(abs(chosen.cost) * volume, currency, digits=3)
        yield KeyFigure(wording.sentence(measure.noun(chosen)), whole, measure.period)


def shipped_ppm(decision: Decision) -> tuple[str, str]:
    """The chosen plan's, and that of the plan before if there is one."""
    values = [o.outgoing_ppm for o in (decision.chosen, decision.before) if o]
    limit = wording.max_ppm(decision.scenario)
    now, *was = formatting.rough_apart(values, limit)
    return now, "".join(was)
