"""What must be bought, and when it pays back."""

from collections.abc import Iterator

from batchsolver.analysis.difference import saving
from batchsolver.analysis.quality_cost import Payback, payback
from batchsolver.model.equipment import equipment
from batchsolver.report import formatting, plan_wording
from batchsolver.report.first_page.decision import Decision


def purchase(decision: Decision) -> Iterator[str]:
    """Nothing where the plant has all the testers that the plan needs."""
    scenario, chosen = decision.scenario, decision.chosen
    bought, unpriced = [], []
    for station in sorted(chosen.plan, key=lambda s: -chosen.testers[s.stage]):
        need, where = equipment(scenario, station), plan_wording.place(station, decision.line)
        where += f" ({formatting.name(station.method, 30)})" if station.method else ""
        if need.investment:
            bought.append(f"{formatting.count(need.to_buy, 'tester')} {where}")
        elif need.to_buy and need.testers > 1:
            unpriced.append(f"{formatting.count(need.to_buy, 'tester')} {where}")
    if bought:
        price = formatting.yearly(chosen.investment, scenario.economics.currency)
        yield f"Buy {formatting.listing(bought, 3)}, for {price}."
    if decision.today and (back := payback(scenario, chosen, decision.today)):
        yield _against_today(decision, back)
    if bought:
        yield from _against_buying_nothing(decision)
    if unpriced:
        yield f"The plant lacks {formatting.listing(unpriced, 3)}, costed here with no Investment."


def own_payback(decision: Decision) -> Payback | None:
    """Of the purchase by itself: one against today also counts the changes that need none."""
    frugal = decision.without_purchase
    return payback(decision.scenario, decision.chosen, frugal) if frugal else None


def _against_today(decision: Decision, back: Payback) -> str:
    economics = decision.scenario.economics
    if back.years is None:
        return "Against today the plan never pays back."
    years = formatting.exact(economics.payback_years or 1)
    return (
        f"The costs above spread that over {years} years. Before that the plan saves "
        f"{formatting.rough(back.running_saving, economics.currency, digits=3)} a year against "
        f"today, and so {formatting.payback(back.years)}."
    )


def _against_buying_nothing(decision: Decision) -> Iterator[str]:
    if not (decision.insights and decision.insights.no_purchase):
        return
    frugal, back, today = decision.without_purchase, own_payback(decision), decision.today
    if frugal is None or back is None:
        yield "No plan meets the limits without a purchase."
    elif not (today and frugal.plan == today.plan):
        gain = saving(frugal, today) if today else 0
        saves = f", which saves {decision.measure.rough(gain)}," * (gain > 0)
        lead = decision.risk.leads.get(frugal.plan) if decision.risk else None
        odds = f", and wins in {formatting.chance(lead.wins)} of the trials" if lead else ""
        when = formatting.payback(back.years)
        yield f"Against the best plan that buys nothing{saves} the purchase {when}{odds}."
