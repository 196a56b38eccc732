"""What a manager must know before signing."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from batchsolver.analysis.difference import saving, ships_more
from batchsolver.analysis.insights.findings import Analysis
from batchsolver.analysis.quality_cost import extra_sales, quality_cost
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import RESOURCES
from batchsolver.report import defect_findings, formatting, plan_wording, wording
from batchsolver.report.first_page import odds
from batchsolver.report.first_page.assumptions import assumptions
from batchsolver.report.first_page.decision import Decision
from batchsolver.report.first_page.purchase import purchase
from batchsolver.report.first_page.verdict import shipped_ppm

_WORTH_LIFTING = 0.01  # of the cost of quality
_MUCH_WORSE = 2  # times today's ppm of one defect, where the units as a whole are no worse
_LEAST_SHARE = 0.01  # of the defects shipped, for such a defect to be worth a sentence

_ANALYSES: dict[Analysis, str] = {
    "undone": "what each change is worth",
    "no_worse": "the plan no worse than today",
    "no_purchase": "the plan that buys nothing",
    "risk": "the risk or a safer plan",
    "swapped": "the next best plan",
    "baselines": "the usual plans",
    "unsampled": "every unit in place of a sample",
    "dropped": "stations dropped",
    "left_out": "stations added",
    "lifted": "what the limits cost",
    "lifted_defects": "what the defects' limits cost",
    "halved": "a better process",
    "ranges": "how far one input may be wrong",
    "by_investment": "cost by investment",
    "by_stations": "cost by stations",
    "by_ppm": "cost by ppm",
}


class Caveat(NamedTuple):
    label: str
    text: str

    def __str__(self) -> str:
        return f"{self.label}: {self.text}"


def caveats(decision: Decision) -> list[Caveat]:
    """Without the analyses, only those that need none."""
    scenario, chosen = decision.scenario, decision.chosen
    sentences = {
        "More defects ship": _more_defects(decision),
        "Some defects rise": _more_of_some_defects(decision),
        "To buy": purchase(decision),
        "Sales": _sales(decision),
        "Limits": odds.limits(decision),
        "Safer plan": odds.safer(decision),
        "Held back": _held_back(decision),
        "Not caught": defect_findings.unseen(scenario, chosen),
        "Repeated looks": _repeated_looks(decision),
        "Close call": odds.close_call(decision),
        "Measure first": odds.measure_first(decision),
        wording.STATUSES[decision.base.status]: _proof(decision),
        "Cut short": _cut_short(decision),
    }
    found = (Caveat(label, " ".join(said)) for label, said in sentences.items())
    return [caveat for caveat in found if caveat.text]


def _more_defects(decision: Decision) -> Iterator[str]:
    chosen, today = decision.chosen, decision.today
    if today is None or not ships_more(chosen, today):
        return
    now, was = shipped_ppm(decision)
    how = "saves money by shipping" if decision.gain > 0 else "ships"
    yield f"The plan {how} more defective units: {now} ppm against {was} today."
    if chosen.ppm_by_defect:
        yield f"Above all, {_rise(chosen.ppm_by_defect, chosen, today)}."
    if decision.insights:
        yield _no_worse(decision, today)


def _more_of_some_defects(decision: Decision) -> Iterator[str]:
    chosen, today = decision.chosen, decision.today
    if today is None or ships_more(chosen, today):
        return
    least = _LEAST_SHARE * sum(chosen.ppm_by_defect.values())
    worse = [
        name
        for name, ppm in chosen.ppm_by_defect.items()
        if ppm > max(least, _MUCH_WORSE * today.ppm_by_defect[name])
    ]
    if worse:
        yield f"No more units ship defective than today, but {_rise(worse, chosen, today)}."
    if len(worse) > 1:
        names = formatting.listing([formatting.name(name, 40) for name in worse], 4)
        yield f"Those that more than double are {names}."


def _rise(defects: Iterable[str], chosen: Outcome, today: Outcome) -> str:
    """Of the one that rises most."""
    defect = max(defects, key=lambda name: chosen.ppm_by_defect[name] - today.ppm_by_defect[name])
    was, now = formatting.rough_apart([o.ppm_by_defect[defect] for o in (today, chosen)])
    return f"{formatting.name(defect, 40)} rises from {was} to {now} ppm"


def _no_worse(decision: Decision, today: Outcome) -> str:
    insights, measure = decision.insights, decision.measure
    if insights is None or insights.no_worse is None:
        why = "was cut short" if insights and insights.exact else "needs the exact search's proof"
        return f"The search for the best plan that is no worse than today {why}."
    other = insights.no_worse.outcome
    if other is None:
        return "No plan within the limits ships as few as today's."
    gain = saving(other, today)
    if gain <= 0 and today.meets_limits:
        return "Of the plans that ship no more than today's, today's is the best."
    worth = f"saves {measure.rough(gain)}" if gain > 0 else f"costs {measure.rough(-gain)} more"
    limit = formatting.number(*formatting.limit(other.outgoing_ppm, today.outgoing_ppm))
    steps = plan_wording.changes(today.plan, other.plan, decision.line, 2)
    return (
        f"The best plan that is no worse than today {worth}: {steps}. "
        f"Max outgoing ppm = {limit} gives it."
    )


def _sales(decision: Decision) -> Iterator[str]:
    gain, measure = decision.gain, decision.measure
    if gain <= 0 or decision.before is None:
        return
    sales = extra_sales(decision.scenario, decision.chosen, decision.before)
    if sales is None:
        return
    if not sales.saving:
        yield "None of the saving needs extra units to be sold."
        return
    more = f"{formatting.rough(1000 * sales.units)} more units for each 1,000 started"
    if a_year := measure.a_year(sales.units):
        more = f"{formatting.rough(a_year)} more units a year"
    if sales.saving < gain:
        yield f"Of the saving, {measure.rough(sales.saving)} needs {more} to be sold."
    else:
        yield (
            f"All of the saving needs {more} to be sold. If they are not, the plan costs "
            f"{measure.rough(sales.saving - gain)} more than {decision.against}."
        )


def _held_back(decision: Decision) -> Iterator[str]:
    """The limits on resources are the manager's own to lift."""
    lifted = decision.insights.lifted if decision.insights else {}
    least = _WORTH_LIFTING * abs(quality_cost(decision.scenario, decision.chosen).total)
    for limit in RESOURCES:
        if (freer := lifted.get(limit)) and (gain := saving(freer, decision.chosen)) > least:
            needs = formatting.count(freer.stations, "station")
            if limit == "investment":
                price = formatting.yearly(freer.investment, decision.scenario.economics.currency)
                needs = f"an investment of {price}"
            more = decision.measure.rough(gain)
            yield f"Without {wording.limits([limit])}, a plan with {needs} would gain {more}."


def _repeated_looks(decision: Decision) -> Iterator[str]:
    repeated = [station for station in decision.chosen.plan if station.repeats > 1]
    if not repeated:
        return
    names = formatting.listing([formatting.name(station.stage, 40) for station in repeated], 3)
    yield f"The plan looks more than once {plan_wording.point(decision.line, repeated)} {names}."
    if not (decision.insights and (blind := decision.insights.second_looks)):
        yield wording.REPEATED_LOOKS
        return
    measure, before = decision.measure, blind.today if decision.today else decision.before
    if before is None or decision.gain <= 0:
        extra = saving(decision.chosen, blind.best)
        worth = f"it costs {measure.rough(abs(extra))} {'more' if extra >= 0 else 'less'}"
    elif (left := saving(blind.best, before)) > 0:
        worth = f"the saving is {measure.rough(left)}"
    else:
        worth = f"the saving turns into a loss of {measure.rough(-left)}"
    ships = f"{formatting.rough(blind.best.outgoing_ppm)} ppm ship defective"
    broken = f", which {wording.breaks(blind.best)}" * bool(blind.best.broken_limits)
    yield f"If a second look sees nothing new, {worth} and {ships}{broken}."


def _proof(decision: Decision) -> Iterator[str]:
    base = decision.base
    if base.status == "optimal":
        yield "No plan within the limits does better on the figures given."
    elif left := wording.left_to_gain(base):
        most = decision.measure.amounts(*left)
        yield f"A better plan may exist, but at most {most} is left to gain."
    else:
        yield "A better plan may exist."
    if base.status != "optimal":
        yield wording.why_unproven(base)
    yield f"The plan assumes that {'; '.join(assumptions(decision))}."


def _cut_short(decision: Decision) -> Iterator[str]:
    cut_short = decision.result.insights.cut_short if decision.result.insights else ()
    if names := [words for name, words in _ANALYSES.items() if name in cut_short]:
        yield f"The time ran out for {len(names)} of the analyses: {formatting.listing(names, 99)}."
        yield "That does not affect the plan. Raise Time limit for the rest."
