"""What to know about the decision, each point with its weight.

A decisive caution could change whether the plan is signed, and stands on page one. The others move
back a page.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from batchsolver.analysis.decision import Decision
from batchsolver.analysis.quality_cost import extra_sales, payback, quality_cost, saving, ships_more
from batchsolver.model.equipment import equipment
from batchsolver.model.line import Line, Method
from batchsolver.model.plan import Outcome, Station
from batchsolver.model.scenario import RESOURCES, Scenario
from batchsolver.model.sources import Sources
from batchsolver.report import formatting, plan_wording, wording
from batchsolver.report.sections.defects import DefectCount, count_defects, over_limit
from batchsolver.report.wording import Measure
from batchsolver.text import count, listed, sentence, shortened

_MOST_OF_IT = 0.5  # a condition on which this share of the saving rests is decisive
_WORTH_A_WORD, _WORTH_LIFTING = 0.01, 0.05  # of the cost of quality, that a limit holds back
_MUCH_WORSE = 2  # times today's ppm of one defect, where the units as a whole are no worse
_LEAST_SHARE = 0.01  # of the defects shipped, for one kind to be worth a sentence
_CLOSE_CALL = 0.8  # the share of the trials in which the plan must beat the next best, or say so
# A rival is as good a choice if it is nearer than this share of the saving against today, or
# where there is no such saving, than the second share of the cost of quality.
_OF_THE_SAVING, _OF_THE_COST = 0.01, 0.001


class Caution(NamedTuple):
    code: str
    label: str
    text: str
    is_decisive: bool = True


def cautions(decision: Decision) -> list[Caution]:
    """List the cautions. Without the report's analyses, only some are known."""
    finders = (
        _halves_differ,
        _more_defects,
        _some_defects_rise,
        _purchase,
        _unpriced_testers,
        _sales,
        _limits,
        _held_back,
        _not_caught,
        _repeated_looks,
        _unpaid_looks,
        _close_call,
        _cheaper_plan,
        _unproven,
        _measure_first,
        _assumptions,
        _cut_short,
    )
    measure = Measure(decision.scenario.economics)
    return [caution for find in finders for caution in find(decision, measure)]


def shipped_ppm(decision: Decision) -> tuple[str, str]:
    """Write the plan's outgoing ppm, and that of the plan before it if there is one."""
    values = [o.outgoing_ppm for o in (decision.plan, decision.before) if o]
    now, *was = formatting.rough_apart(values, wording.max_ppm(decision.scenario))
    return now, "".join(was)


def _halves_differ(decision: Decision, measure: Measure) -> Iterator[Caution]:
    if decision.insights is None or decision.halves_agree is not False:
        return
    sentences = []
    for which, half in zip(("earlier", "later"), decision.insights.halves, strict=True):
        opening = f"On the {which} half of the log alone,"
        if not half.differs:
            sentences.append(f"{opening} this plan is the best.")
        elif half.best is None:
            sentences.append(f"{opening} no plan meets the limits.")
        else:
            steps = plan_wording.outline(decision.plan.plan, half.best.plan, decision.line, 100)
            gain = f"which gains {measure.rough(saving(half.best, half.ours))}"
            why = f"as this plan {wording.breaks(half.ours)}" if half.ours.broken_limits else gain
            sentences.append(f"{opening} the best plan would {steps}, {why}.")
    sentences.append("Find out what changed, and which half is more like the months to come.")
    yield Caution("halves-differ", "The log's halves differ", " ".join(sentences))


def _more_defects(decision: Decision, measure: Measure) -> Iterator[Caution]:
    plan, today = decision.plan, decision.today
    if today is None or not ships_more(plan, today):
        return
    now, was = shipped_ppm(decision)
    how = "saves money by shipping" if decision.gain > 0 else "ships"
    sentences = [f"The plan {how} more defective units: {now} ppm against {was} today."]
    if plan.ppm_by_defect:
        sentences.append(f"Above all, {_steepest_rise(plan.ppm_by_defect, plan, today)}.")
    if decision.insights:
        sentences.append(_no_worse(decision, today, measure))
    yield Caution("more-defects", "More defects ship", " ".join(sentences))


def _no_worse(decision: Decision, today: Outcome, measure: Measure) -> str:
    insights = decision.insights
    if insights is None or insights.no_worse is None:
        why = "was cut short" if insights and insights.exact else "needs the exact search's proof"
        return f"The search for the best plan that is no worse than today {why}."
    if (other := insights.no_worse.outcome) is None:
        return "No plan within the limits ships as few as today's."
    gain = saving(other, today)
    if gain <= 0 and today.meets_limits:
        return "Of the plans that ship no more than today's, today's is the best."
    worth = f"saves {measure.rough(gain)}" if gain > 0 else f"costs {measure.rough(-gain)} more"
    limit = formatting.number(*formatting.limit(other.outgoing_ppm, today.outgoing_ppm))
    steps = plan_wording.outline(today.plan, other.plan, decision.line, 120)
    return (
        f"The best plan that is no worse than today {worth}: {steps}. "
        f"Max outgoing ppm = {limit} gives it."
    )


def _some_defects_rise(decision: Decision, measure: Measure) -> Iterator[Caution]:
    plan, today = decision.plan, decision.today
    if today is None or ships_more(plan, today):
        return
    least = _LEAST_SHARE * sum(plan.ppm_by_defect.values())
    worse = [
        name
        for name, ppm in plan.ppm_by_defect.items()
        if ppm > max(least, _MUCH_WORSE * today.ppm_by_defect[name])
    ]
    if worse:
        rise = _steepest_rise(worse, plan, today)
        in_all = "Fewer" if ships_more(today, plan) else "As many"
        text = f"{in_all} defective units ship in all, but {rise}."
        if len(worse) > 1:
            names = listed((shortened(name, 40) for name in worse), most=4)
            text += f" Those that more than double are {names}."
        yield Caution("some-defects-rise", "Some defects rise", text)


def _steepest_rise(defects: Iterable[str], plan: Outcome, today: Outcome) -> str:
    defect = max(defects, key=lambda name: plan.ppm_by_defect[name] - today.ppm_by_defect[name])
    was, now = formatting.rough_apart([o.ppm_by_defect[defect] for o in (today, plan)])
    return f"{shortened(defect, 40)} rises from {was} to {now} ppm"


def _to_buy(decision: Decision, *, priced: bool) -> str:
    """List the testers that the plant lacks: those with a price, or those without one."""
    found = []
    for station in sorted(decision.plan.plan, key=lambda s: -decision.plan.testers[s.stage]):
        need = equipment(decision.scenario, station)
        is_unpriced = need.to_buy and need.testers > 1 and not need.investment
        if need.investment if priced else is_unpriced:
            where = plan_wording.places([station], decision.line, details=[station.method or ""])
            found.append(f"{count(need.to_buy, 'tester')} {where}")
    return listed(found, most=3)


def _purchase(decision: Decision, measure: Measure) -> Iterator[Caution]:
    """Say what is behind the one payback that page one gives."""
    plan, today, frugal = decision.plan, decision.today, decision.without_purchase
    if not plan.investment:
        return
    sentences = [f"Buy {_to_buy(decision, priced=True)}, for {measure.price(plan.investment)}."]
    if decision.insights and decision.insights.no_purchase and frugal is None:
        sentences.append("No plan meets the limits without a purchase.")
    if (lead := decision.purchase_lead) and decision.has_free_alternative:
        wins = formatting.chance(lead.wins)
        sentences.append(f"The purchase beats buying nothing in {wins} of the trials.")
    if today and (back := payback(decision.scenario, plan, today)) and back.years:
        running = formatting.rough(back.running_saving, measure.currency, digits=3)
        sentences.append(
            f"Before the price is spread over the years, all the changes together save {running} "
            "a year against today."
        )
    yield Caution("purchase", "To buy", " ".join(sentences), is_decisive=False)


def _unpriced_testers(decision: Decision, measure: Measure) -> Iterator[Caution]:
    if lacking := _to_buy(decision, priced=False):
        text = f"The plant lacks {lacking}, costed here with no Investment."
        yield Caution("unpriced-testers", "Testers not priced", text)


def _sales(decision: Decision, measure: Measure) -> Iterator[Caution]:
    gain, before = decision.gain, decision.before
    sales = extra_sales(decision.scenario, decision.plan, before) if before and gain > 0 else None
    if sales is None or not sales.saving:
        return
    more = f"{formatting.rough(1000 * sales.units)} more units for each 1,000 started"
    if a_year := measure.a_year(sales.units):
        more = f"{formatting.rough(a_year)} more units a year"
    text = f"Of the saving, {measure.rough(sales.saving)} needs {more} to be sold."
    if sales.saving >= gain:
        loss = measure.rough(sales.saving - gain)
        text = f"All of the saving needs {more} to be sold. If they are not, the plan loses {loss}."
    yield Caution("sales", "Sales", text, is_decisive=sales.saving >= _MOST_OF_IT * gain)


def _limits(decision: Decision, measure: Measure) -> Iterator[Caution]:
    """Give the odds of meeting the limits. They are decisive where they call for a safer plan."""
    is_unsafe = bool(decision.risk and decision.risk.needs_safer)
    own = [*_own_limits(decision), *defects_over_limit(decision.line, decision.today)]
    if own:
        yield Caution("defect-limits", "Limits on defects", " ".join(own), is_decisive=False)
    if odds := _limit_odds(decision):
        yield Caution("limits", "Limits", odds, is_decisive=is_unsafe)
    if is_unsafe:
        yield Caution("safer-plan", "Safer plan", " ".join(_safer_plan(decision, measure)))


def _against_own_limits(line: Line, outcome: Outcome, names: Iterable[str]) -> list[str]:
    """Set each of these defects against its limit, the nearest to it first."""
    ships = outcome.ppm_by_defect
    limits = {name: line.defects[line.defect_index[name]].max_outgoing_ppm or 0 for name in names}
    nearest = sorted(limits, key=lambda n: ships[n] / limits[n] if limits[n] else 1 + ships[n])
    return [
        f"{formatting.ppm(ships[n])} ppm of {shortened(n)} (limit {formatting.given(limits[n])})"
        for n in reversed(nearest)
    ]


def _own_limits(decision: Decision) -> Iterator[str]:
    names = [d.name for d in decision.line.defects if d.max_outgoing_ppm is not None]
    each = _against_own_limits(decision.line, decision.plan, names)
    if len(each) > 3:
        yield f"The plan meets all {len(each):,} limits on defects; nearest are {listed(each[:2])}."
    elif each:
        yield f"The plan ships {listed(each)}."


def defects_over_limit(line: Line, today: Outcome | None) -> Iterator[str]:
    """Say which defects today's plan ships more of than their own limits allow."""
    if today and (over := over_limit(line, today)):
        each = _against_own_limits(line, today, over)
        yield f"Today's plan ships too much: {listed(each, most=4)}."


def _limit_odds(decision: Decision) -> str:
    if not (decision.risk and decision.limit_odds):
        return ""
    ppm = formatting.given(wording.max_ppm(decision.scenario) or 0)
    shares = {
        f"the limit of {ppm} ppm" if limit == "quality" else wording.limits([limit]): share
        for limit, share in decision.limit_odds.items()
        if limit != "defects"
    }
    weakest = sorted(decision.risk.best.meets_by_defect.items(), key=lambda pair: pair[1])
    shares |= {f"the limit on {shortened(name, 40)}": share for name, share in weakest[:3]}
    each = [f"{limit} in {formatting.chance(share)}" for limit, share in shares.items()]
    each[0] += " of the trials"
    if others := weakest[3:]:
        each.append(f"each other defect's in {formatting.chance(others[0][1])} or more")
    return f"The plan meets {listed(each)}."


def _safer_plan(decision: Decision, measure: Measure) -> Iterator[str]:
    risk, plan = decision.risk, decision.plan
    assert risk is not None
    if risk.safer is None:
        yield "The search for one was cut short." if risk.cut_short else "None was found."
        return
    other, share = risk.safer.outcome, formatting.chance(risk.safer.meets_limits)
    price = saving(plan, other)
    more = f"For {measure.rough(price)} more" if price > 0 else "At no more cost"
    if decision.today and other.plan == decision.today.plan:
        yield f"{more}, keep today's plan: it meets the limits in {share} of the trials."
    else:
        yield f"{more}, another plan meets the limits in {share} of the trials."
        yield _from_this_plan(decision, other)
    if other.investment > plan.investment:
        yield f"It needs an investment of {measure.price(other.investment)}."
    if risk.cut_short:
        yield "Its search was cut short, so a cheaper or safer one may exist."


def _from_this_plan(decision: Decision, other: Outcome) -> str:
    steps = plan_wording.changes(decision.plan.plan, other.plan, decision.line, 2)
    return f"From this plan, it would {steps}."


def _held_back(decision: Decision, measure: Measure) -> Iterator[Caution]:
    """Say what the limits on stations and investment cost, as the manager can lift those."""
    lifted = decision.insights.lifted if decision.insights else {}
    whole = abs(quality_cost(decision.scenario, decision.plan).total)
    for limit in RESOURCES:
        freer = lifted.get(limit)
        if freer and (gain := saving(freer, decision.plan)) > _WORTH_A_WORD * whole:
            needs = count(freer.stations, "station")
            if limit == "investment":
                needs = f"an investment of {measure.price(freer.investment)}"
            without, more = wording.limits([limit]), measure.rough(gain)
            text = f"Without {without}, a plan with {needs} would gain {more}."
            yield Caution(f"held-back-by-{limit}", "Held back", text, gain > _WORTH_LIFTING * whole)


def _not_caught(decision: Decision, measure: Measure) -> Iterator[Caution]:
    """Name the defects that go unseen. Against today, any that rise have their own caution."""
    if text := " ".join(unseen_defects(decision.scenario, decision.plan)):
        yield Caution("not-caught", "Not caught", text, is_decisive=decision.base.current is None)


def unseen_defects(
    scenario: Scenario, outcome: Outcome, *, on_offer_only: bool = False
) -> Iterator[str]:
    """Name the defects that nothing on offer can see, and then those that this plan does not."""
    counts = count_defects(scenario, outcome)
    total = sum(c.ships for c in counts)
    missed = [c for c in counts if c.ships and not c.caught]
    if said := _share_shipped([c for c in missed if not c.visible], total):
        yield (
            f"No inspection on offer can see {said}. Only a better process or a new inspection "
            "would lower that."
        )
    visible = [c for c in missed if c.visible]
    if outcome.plan and not on_offer_only and (said := _share_shipped(visible, total)):
        worst = max(visible, key=lambda c: c.ships).defect.name
        could = [
            wording.inspection(stage.name, method.name)
            for stage, method, sight in Sources.of(scenario).on_offer()
            if worst in sight.coverage
        ]
        yield (
            f"No station of this plan sees {said}. Inspecting at {listed(could, 'or', 3)} could "
            f"find {'it' if len(visible) == 1 else shortened(worst)}."
        )


def _share_shipped(missed: list[DefectCount], total: float) -> str:
    """Name these defects with their share of all that ship, unless they matter too little."""
    share = sum(c.ships for c in missed) / total if missed else 0
    singled_out = any(c.defect.penalty or c.defect.max_outgoing_ppm is not None for c in missed)
    if share < _LEAST_SHARE and not singled_out:
        return ""
    named = wording.defects({c.defect.name: c.ships for c in missed}, unit=" ppm")
    return f"{named}: {formatting.percent(share)} of the defects that ship"


def _repeated_looks(decision: Decision, measure: Measure) -> Iterator[Caution]:
    repeated = [station for station in decision.plan.plan if station.repeats > 1]
    if not repeated:
        return
    opening = f"The plan looks more than once {plan_wording.places(repeated, decision.line, 3)}."
    if not (decision.insights and (blind := decision.insights.second_looks)):
        yield Caution("repeated-looks", "Repeated looks", f"{opening} {wording.REPEATED_LOOKS}")
        return
    before, is_decisive = blind.today if decision.today else decision.before, True
    if before is None or decision.gain <= 0:
        extra = saving(decision.plan, blind.best)
        worth = f"it costs {measure.rough(abs(extra))} {'more' if extra >= 0 else 'less'}"
    elif (left := saving(blind.best, before)) > 0:
        worth = f"the saving is {measure.rough(left)}"
        is_decisive = left < _MOST_OF_IT * decision.gain or not blind.best.meets_limits
    else:
        worth = f"the saving turns into a loss of {measure.rough(-left)}"
    ppm, claimed = formatting.rough_apart([o.outgoing_ppm for o in (blind.best, decision.plan)])
    ships = f"{ppm} ppm ship defective" + (f" instead of {claimed}" if ppm != claimed else "")
    if blind.best.broken_limits:
        ships += f", which {wording.breaks(blind.best)}"
    text = f"{opening} If a second look sees nothing new, {ships}, and {worth}."
    yield Caution("repeated-looks", "Repeated looks", text, is_decisive)


def _unpaid_looks(decision: Decision, measure: Measure) -> Iterator[Caution]:
    if text := plan_wording.unpaid_looks(decision.plan.plan, decision.line):
        yield Caution("unpaid-looks", "Looks too cheap", text)


def _close_call(decision: Decision, measure: Measure) -> Iterator[Caution]:
    """Name a rival that often wins the trials. It is decisive if it needs less investment."""
    risk, plan, rival = decision.risk, decision.plan, decision.rival
    if not (risk and rival) or (wins := risk.beats_rival) is None or wins >= _CLOSE_CALL:
        return
    if any(o and rival.plan == o.plan for o in (decision.today, decision.without_purchase)):
        return  # the odds against these are given already
    least = _OF_THE_COST * quality_cost(decision.scenario, plan).total
    least = _OF_THE_SAVING * decision.gain if decision.today else least
    if (extra := saving(plan, rival)) <= abs(least):
        return
    if decision.keeps_today:  # the verdict has named the rival
        text = f"Today's plan beats the next best in only {formatting.chance(wins)} of the trials."
        yield Caution("close-call", "Close call", text)
        return
    sentences = [
        f"It beats the next best plan found in only {formatting.chance(wins)} of the trials.",
        f"That one costs {measure.rough(extra)} more.",
        _from_this_plan(decision, rival),
    ]
    if (spared := plan.investment - rival.investment) > 0:
        sentences.append(f"It needs {measure.price(spared)} less investment.")
    yield Caution("close-call", "Close call", " ".join(sentences), is_decisive=spared > 0)


def _cheaper_plan(decision: Decision, measure: Measure) -> Iterator[Caution]:
    """Name a plan that the searches missed, and that one of the analyses came upon afterwards."""
    if (rival := decision.rival) and (gain := saving(rival, decision.plan)) > 0:
        text = (
            f"After the searches had ended, a plan within the limits turned up that costs "
            f"{measure.rough(gain)} less. {_from_this_plan(decision, rival)}"
        )
        yield Caution("cheaper-plan", "A cheaper plan", text)


def _unproven(decision: Decision, measure: Measure) -> Iterator[Caution]:
    base = decision.base
    if base.status == "optimal":
        return
    text = "A better plan may exist."
    if left := wording.left_to_gain(base):
        text = f"A better plan may exist, but at most {measure.amounts(*left)} is left to gain."
    yield Caution("unproven", wording.STATUSES[base.status], f"{text} {wording.why_unproven(base)}")


def _measure_first(decision: Decision, measure: Measure) -> Iterator[Caution]:
    if decision.risk and (drivers := decision.risk.drivers[:3]):
        first, *others = (wording.uncertain_input(d.input, decision.line) for d in drivers)
        text = f"{sentence(first)}; then {listed(others)}." if others else f"{sentence(first)}."
        yield Caution("measure-first", "Measure first", text, is_decisive=False)


def _assumptions(decision: Decision, measure: Measure) -> Iterator[Caution]:
    if clauses := _leaned_on(decision):
        text = f"The plan assumes that {'; '.join(clauses)}."
        yield Caution("assumptions", "Assumptions", text, is_decisive=False)


def _leaned_on(decision: Decision) -> list[str]:
    """List the model's assumptions that this plan leans on."""
    line, plan, sources = decision.line, decision.plan.plan, Sources.of(decision.scenario)

    def method(station: Station) -> Method:
        return line.stages[line.index[station.stage]].method(station.method)

    sights = [sources.seen_by(station) for station in plan]
    sees_any = any(s.any_defect is not None and s.only_from is None for s in sights)
    lookers = Counter(name for sight in sights for name in sight.coverage)
    started = [new for old, new in decision.changes if new and not old and not new.sample_size]
    applies = {
        "the process has not changed for good since the log": decision.has_log,
        "defects arise independently": len(line.defects) > 1,
        "inspecting a unit can find any defect made so far": sees_any,
        "what one station misses, the next has a fresh chance to find": (
            max(lookers.values(), default=0) > 1 or (sees_any and len(plan) > 1)
        ),
        "bad lots come as often as given, and a lot waits until its sample has passed": any(
            station.sample_size for station in plan
        ),
        "rework adds no defect": any(station.on_reject == "rework" for station in plan),
        "the costs of a stopped inspection really end": any(not c.new for c in decision.changes),
        "one tester keeps up at each new station": any(
            method(station).inspection_time is None for station in started
        ),
    }
    return [clause for clause, is_leaned_on in applies.items() if is_leaned_on]


def _cut_short(decision: Decision, measure: Measure) -> Iterator[Caution]:
    if decision.insights and (titles := list(decision.insights.cut_short.values())):
        text = (
            f"The time ran out for {len(titles)} of the analyses: {listed(titles, most=99)}. That "
            "does not affect the plan. Raise Time limit for the rest."
        )
        yield Caution("cut-short", "Cut short", text, is_decisive=False)
