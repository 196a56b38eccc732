"""The caveats that come of the trials: limits, a safer plan, a rival, and what to measure."""

from collections.abc import Iterator

from batchsolver.analysis.difference import saving
from batchsolver.analysis.quality_cost import quality_cost
from batchsolver.report import defect_findings, formatting, plan_wording, risk_wording, wording
from batchsolver.report.first_page.decision import Decision

_CLOSE_CALL = 0.8  # the share of the trials in which the plan must beat the next best, or say so
# A rival that is nearer than this share of the saving, or with none of the cost of quality, is as
# good a choice, and not worth a manager's time.
_OF_THE_SAVING, _OF_THE_COST = 0.01, 0.001


def limits(decision: Decision) -> Iterator[str]:
    yield from defect_findings.own_limits(decision.line, decision.chosen, decision.today)
    if not ((odds := decision.odds) and decision.limit_odds):
        return
    names = {
        "quality": f"the limit of {formatting.exact(wording.max_ppm(decision.scenario) or 0)} ppm"
    }
    shares = {
        names.get(limit) or wording.limits([limit]): share
        for limit, share in decision.limit_odds.items()
        if limit != "defects"
    }
    weakest = sorted(odds.meets_by_defect.items(), key=lambda pair: pair[1])
    shares |= {f"the limit on {formatting.name(name, 40)}": share for name, share in weakest[:3]}
    each = [f"{limit} in {formatting.chance(share)}" for limit, share in shares.items()]
    each[0] += " of the trials"
    if others := weakest[3:]:
        each.append(f"each other defect's in {formatting.chance(others[0][1])} or more")
    yield f"The plan meets {formatting.listing(each)}."


def safer(decision: Decision) -> Iterator[str]:
    if not ((risk := decision.risk) and risk.needs_safer):
        return
    if (safer := risk.safer) is None:
        yield "The search for one was cut short." if risk.cut_short else "None was found."
        return
    price, other = saving(decision.chosen, safer.outcome), safer.outcome
    more = f"For {decision.measure.rough(price)} more" if price > 0 else "At no more cost"
    share = formatting.chance(safer.meets_limits)
    if decision.today and other.plan == decision.today.plan:
        yield f"{more}, keep today's plan: it meets the limits in {share} of the trials."
    else:
        steps = plan_wording.changes(decision.chosen.plan, other.plan, decision.line, 2)
        yield f"{more}, another plan meets the limits in {share} of the trials."
        yield f"From this plan, it would {steps}."
    if other.investment > decision.chosen.investment:
        price_in_all = formatting.yearly(other.investment, decision.scenario.economics.currency)
        yield f"It needs an investment of {price_in_all}."
    if risk.cut_short:
        yield "Its search was cut short, so a cheaper or safer one may exist."


def close_call(decision: Decision) -> Iterator[str]:
    risk = decision.risk
    if not (risk and risk.rival) or (wins := risk.beats_rival) is None or wins >= _CLOSE_CALL:
        return
    rival = risk.rival.outcome
    if any(
        other and rival.plan == other.plan for other in (decision.today, decision.without_purchase)
    ):
        return  # the odds against these are given already
    least = _OF_THE_COST * quality_cost(decision.scenario, decision.chosen).total
    least = _OF_THE_SAVING * decision.gain if decision.today else least
    if abs(extra := saving(decision.chosen, rival)) <= abs(least):
        return
    steps = plan_wording.changes(decision.chosen.plan, rival.plan, decision.line, 2)
    yield f"It beats the next best plan found in only {formatting.chance(wins)} of the trials."
    yield f"That one costs {decision.measure.rough(abs(extra))} {'more' if extra > 0 else 'less'}."
    yield f"From this plan, it would {steps}."
    if (spared := decision.chosen.investment - rival.investment) > 0:
        amount = formatting.yearly(spared, decision.scenario.economics.currency)
        yield f"It needs {amount} less investment."


def measure_first(decision: Decision) -> Iterator[str]:
    if not (decision.risk and decision.risk.drivers):
        return
    names = [risk_wording.named(d.input, decision.line) for d in decision.risk.drivers[:3]]
    then = f"; then {formatting.listing(names[1:])}" if names[1:] else ""
    yield f"{wording.sentence(names[0])}{then}."
