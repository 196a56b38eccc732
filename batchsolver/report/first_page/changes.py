"""The decision as changes to inspection: in a heading, and station by station."""

from batchsolver.analysis.instructions import extent, reaction
from batchsolver.analysis.quality_cost import quality_cost
from batchsolver.model.equipment import equipment
from batchsolver.model.line import Line
from batchsolver.model.plan import Outcome, Station
from batchsolver.report import formatting, plan_wording, table, wording
from batchsolver.report.first_page.decision import Decision
from batchsolver.report.table import Cell, Table

MAX_ROWS = 7
_LONGEST_HEADING = 90  # with a purchase, two lines of a page
_Pair = tuple[Station | None, Station | None]


def heading(decision: Decision) -> str:
    """What to do, in a few words."""
    if not decision.makes_defects:
        return "The line makes no defects: check the workbook"
    if decision.keeps_today:
        is_best = decision.chosen is decision.base.best or decision.base.status == "optimal"
        return "Keep today's plan" if is_best else "No plan found beats today's"
    needs = (equipment(decision.scenario, station) for station in decision.chosen.plan)
    to_buy = sum(need.to_buy for need in needs if need.investment)
    return _what_to_do(decision) + f"; buy {formatting.count(to_buy, 'tester')}" * bool(to_buy)


def _what_to_do(decision: Decision) -> str:
    line, plan = decision.line, decision.chosen.plan
    if decision.today is None:
        places = plan_wording.places(plan, line)
        if len(plan) == 1 and plan[0].sample_size:
            return f"Sample {plan[0].sample_size:,} from each lot {places}"
        if len(places) > _LONGEST_HEADING:
            return f"Inspect at {formatting.count(len(plan), 'station')}"
        return f"Inspect {places}" if plan else "Do not inspect"
    named = plan_wording.outline(decision.today.plan, plan, line, _LONGEST_HEADING)
    (old, new), *others = [pair for pair in decision.steps if pair[0] != pair[1]]
    if not others and old and new and new.method not in (None, old.method):
        named += f" to {formatting.name(new.method or '')}"
    return wording.sentence(named)


def changes(decision: Decision) -> Table:
    """Of many changes, those that are worth most. With no change, the stations that stay."""
    steps, measure = decision.steps, decision.measure
    undone = {v.stage: v.alone for v in decision.insights.undone} if decision.insights else {}
    changed = [pair for pair in steps if pair[0] != pair[1]]

    def weight(pair: _Pair) -> tuple[bool, float]:
        other = undone.get(_either(pair).stage, decision.chosen)
        ships_too_much = not {"quality", "defects"}.isdisjoint(other.broken_limits)
        return ships_too_much, abs(other.cost - decision.chosen.cost)

    listed = changed or steps
    shown = set(sorted(listed, key=weight, reverse=True)[:MAX_ROWS])
    rows = [
        _row(decision, pair, undone.get(_either(pair).stage)) for pair in steps if pair in shown
    ]
    notes = []
    if rest := len(listed) - len(shown):
        what = formatting.count(rest, "more change" if changed else "more station")
        notes.append(f"And {what}: the appendix and the control plan in result.xlsx have all.")
    if changed and (kept := [new for old, new in steps if new and old == new]):
        names = formatting.listing([formatting.name(station.stage, 30) for station in kept], 5)
        point = plan_wording.point(decision.line, kept)
        notes.append(f"Inspection {point} {names} stays as it is.")
    if undone:
        notes.append(f"The figures are changes in the whole line's costs. {measure.rough_note}")
    if undone and len(changed) > 1:
        notes.append("Each is against the plan without that one change, so they need not add up.")
    header = ["What to do", "How", "All inspection", "All failures"]
    return Table("What to do", header, rows, " ".join(notes)).without_blank_columns()


def _either(pair: _Pair) -> Station:
    return next(station for station in reversed(pair) if station)


def _what_ends(old: Station, new: Station | None, line: Line) -> str:
    """Of today's station, what the new one does otherwise."""
    was, now = (
        (formatting.name(s.method or "", 40), extent(s, line), *reaction(s, line).split("; "))
        if s
        else ()
        for s in (old, new)
    )
    ends = "; ".join(words for words in was if words and words not in now)
    if new and old.repeats < new.repeats and not old.sample_size:
        ends = ends.replace(extent(old, line), formatting.count(old.repeats, "look"))
    return f"Today: {ends}" if ends else "In place of today's method"


def _row(decision: Decision, pair: _Pair, undone: Outcome | None) -> list[Cell]:
    (old, new), line, chosen = pair, decision.line, decision.chosen
    verb = plan_wording.VERBS[plan_wording.step(old, new)] if decision.base.current else "inspect"
    how = [wording.sentence(plan_wording.in_full(new, line))] if new else []
    if new and (testers := chosen.testers[new.stage]) > 1:
        how.append(f"{testers:,} testers")
    if old and old != new:
        how.append(_what_ends(old, new, line))
    money: list[Cell] = [None, None]
    if undone:
        if undone.broken_limits:
            how.append(f"Without this, the rest of the plan {wording.breaks(undone)}")
        made, unmade = (quality_cost(decision.scenario, o) for o in (chosen, undone))
        differences = made.appraisal - unmade.appraisal, made.failure - unmade.failure
        money = [table.signed(decision.measure.rough_figure(amount)) for amount in differences]
    what = f"{wording.sentence(verb)} {plan_wording.place(_either(pair), line)}"
    return [what, ". ".join(how), *money]
