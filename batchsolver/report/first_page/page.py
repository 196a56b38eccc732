"""Lays out page one, for the report, the mail and the Summary sheet, and its brief for a screen."""

from collections.abc import Iterator
from datetime import date

from batchsolver.analysis.decision import Change, Decision
from batchsolver.analysis.instructions import instruction_of
from batchsolver.analysis.quality_cost import quality_cost
from batchsolver.analysis.result import Result
from batchsolver.analysis.study import Message, Severity
from batchsolver.model.equipment import equipment
from batchsolver.model.line import Line
from batchsolver.model.plan import Outcome, Station
from batchsolver.report import plan_wording, table, wording
from batchsolver.report.blocks import (
    Block,
    KeyFigures,
    Masthead,
    MessageList,
    Remark,
    Remarks,
    Section,
    SideBySide,
    Signature,
    Text,
)
from batchsolver.report.first_page import advice, costs
from batchsolver.report.first_page.alerts import alerts, doubts_the_log
from batchsolver.report.first_page.cautions import cautions
from batchsolver.report.solved_study import LabelledPlan, SolvedStudy
from batchsolver.report.table import Table, TableRow
from batchsolver.report.wording import Measure
from batchsolver.text import count, listed, plural, sentence, shortened

MAX_CHANGES = 7
_MAX_STATIONS_ON_SCREEN = 10
_MAX_WARNINGS, _LONGEST_WARNING = 3, 300  # on page one; the rest follow it
_MAX_SCENARIOS = 3  # of which it is said how they differ


def first_page(solved: SolvedStudy) -> list[Block]:
    """Lay out the page to sign."""
    decision, blocks = solved.decision, _opening(solved, dateline(solved.result))
    if is_signed(solved) and decision:
        blocks.append(_changes(decision))
    if plans := _compared(solved):
        tables = costs.money(solved.scenario, plans), costs.units(solved.scenario, plans)
        blocks.append(SideBySide([[one] for one in tables], "tables"))
    blocks += _before_you_sign(solved, on_paper=True)
    return [*blocks, Signature()] if is_signed(solved) else blocks


def brief(solved: SolvedStudy) -> list[Block]:
    """Lay out the decision, the saving and the plan for one screen."""
    decision, blocks = solved.decision, _opening(solved, "")
    if is_signed(solved) and decision and decision.stations:
        blocks.append(_plan_in_brief(decision))
    if decision and (others := _how_many_agree(solved.result)):
        blocks.append(Text(others))
    return blocks + _before_you_sign(solved, on_paper=False)


def without_answer(result: Result) -> list[Block]:
    """Lay out the page of a workbook that was rejected, or of a run that failed."""
    errors, is_rejected = _messages(result, "error"), result.status == "rejected"
    verdict = "The run failed before it had an answer."
    if is_rejected:
        verdict = f"The workbook was not solved: it has {count(len(errors), 'thing')} to mend."
    blocks: list[Block] = [
        Masthead(shortened(result.title, 120), "", advice.subject(result)),
        Text(verdict, "verdict"),
        MessageList("What to mend" if is_rejected else "What went wrong", errors, most=500),
    ]
    if result.marked_copy:
        text = (
            "is a copy of your workbook with each of these cells filled in red and the message as "
            "its note. Mend the copy or your own workbook, and save it where yours is. Your own "
            "was not changed."
        )
        blocks.append(Text(text, link="marked.xlsx"))
    elif is_rejected:
        blocks.append(Text("Mend these in your workbook and save it again. It was not changed."))
    blocks.append(MessageList("Also worth a look", _messages(result, "warning")))
    return [*blocks, MessageList("Notes", _messages(result, "note"))]


def further_points(solved: SolvedStudy) -> Iterator[Section]:
    """Yield what is worth knowing, but need not be on the page to sign."""
    blocks: list[Block] = [*further_warnings(solved)]
    if is_signed(solved) and solved.decision:
        remarks = [Remark(c.label, c.text) for c in cautions(solved.decision) if not c.is_decisive]
        if scenarios := " ".join(_other_scenarios(solved.result)):
            remarks.append(Remark("Scenarios", scenarios))
        blocks.append(Remarks("", remarks))
    yield Section("Also worth knowing", blocks, part="reasons", sheet="Summary")


def further_warnings(solved: SolvedStudy) -> list[MessageList]:
    """List the warnings that page one has no room for, or has to cut."""
    warnings = _warnings(solved)
    cut = [w for i, w in enumerate(warnings) if i >= _MAX_WARNINGS or _cut(w.text) != w.text]
    return [MessageList("More warnings", cut, most=50)] if cut else []


def is_signed(solved: SolvedStudy) -> bool:
    """Tell whether there is a plan to approve."""
    return bool(solved.decision and solved.decision.makes_defects)


def dateline(result: Result) -> str:
    today = date.today()
    parts = f"{today.day} {today:%B %Y}", shortened(result.workbook or "", 80)
    return " · ".join(filter(None, parts))


def _opening(solved: SolvedStudy, dated: str) -> list[Block]:
    result, decision = solved.result, solved.decision
    blocks: list[Block] = [
        Masthead(shortened(result.title, 70), dated, advice.headline(solved)),
        *(Text(alert.text, "alert") for alert in alerts(solved)),
    ]
    if decision is None:
        paragraphs = [*advice.without_plan(solved), *_other_scenarios(result)]
        blocks += [Text(text, "verdict") for text in paragraphs]
    elif decision.makes_defects:
        blocks.append(KeyFigures(list(advice.key_figures(decision))))
        blocks.append(Text(advice.verdict(decision), "verdict"))
    return blocks


def _compared(solved: SolvedStudy) -> list[LabelledPlan]:
    """Choose the one or two plans for the tables of costs and units."""
    decision, today = solved.decision, solved.today
    if decision is None:
        others = [p for p in solved.nearest if not today or p.outcome.plan != today.outcome.plan]
        return [today, *others[:1]] if today else others[:1]
    if not decision.makes_defects:
        return []
    plan = LabelledPlan("Today" if decision.keeps_today else "Plan", decision.plan)
    if decision.before is None:
        return [plan]
    return [LabelledPlan(sentence(advice.against(decision)), decision.before), plan]


def _before_you_sign(solved: SolvedStudy, *, on_paper: bool) -> list[Block]:
    """List the first warnings and the decisive cautions. Paper has no room for a long warning."""
    warnings, remarks = _warnings(solved), []
    for warning in warnings[:_MAX_WARNINGS]:
        label = f"Check {shortened(warning.place, 24) or 'this'}"
        remarks.append(Remark(label, _cut(warning.text) if on_paper else warning.text, True))
    if on_paper and further_warnings(solved):
        remarks.append(Remark("More warnings", "They follow this page, in full.", True))
    elif rest := len(warnings[_MAX_WARNINGS:]):
        remarks.append(
            Remark("More warnings", f"The report and the JSON have {rest:,} more.", True)
        )
    if is_signed(solved) and solved.decision:
        remarks += [Remark(c.label, c.text) for c in cautions(solved.decision) if c.is_decisive]
    title = "Before you sign" if is_signed(solved) else "Also worth a look"
    return [Remarks(title, remarks)] if remarks else []


def _messages(result: Result, severity: Severity) -> list[Message]:
    return [message for message in result.messages if message.severity == severity]


def _warnings(solved: SolvedStudy) -> list[Message]:
    """List the warnings, but for one that the verdict or a caution gives in its own words."""
    is_alone = len(solved.result.scenarios) == 1
    every = sorted(_messages(solved.result, "warning"), key=lambda m: not doubts_the_log(m))
    return [m for m in every if not (is_alone and m.code == "search-time-limit")]


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST_WARNING else f"{text[: _LONGEST_WARNING - 2]} …"


def _changes(decision: Decision) -> Table:
    """Tabulate the changes that are worth most, or the stations if nothing changes."""
    plan, changes, measure = decision.plan, decision.changes, Measure(decision.scenario.economics)
    undone = {v.stage: v.alone for v in decision.insights.undone} if decision.insights else {}

    def weight(change: Change) -> tuple[bool, float]:
        other = undone.get(change.station.stage, plan)
        ships_too_much = not {"quality", "defects"}.isdisjoint(other.broken_limits)
        return ships_too_much, abs(other.cost - plan.cost)

    every = changes or decision.stations
    shown = set(sorted(every, key=weight, reverse=True)[:MAX_CHANGES])
    if len(changes) < 2:
        undone = {}  # the table of costs says what a single change is worth
    rows = [_row(decision, c, undone.get(c.station.stage)) for c in every if c in shown]
    notes = []
    if rest := len(every) - len(shown):
        what = count(rest, "more change" if changes else "more station")
        notes.append(f"And {what}: the appendix and the control plan in result.xlsx have all.")
    if changes and (kept := [new for old, new in decision.stations if new and old == new]):
        notes.append(f"Inspection {plan_wording.places(kept, decision.line, 5)} stays as it is.")
    if undone:
        notes.append(f"The figures are changes in the whole line's costs. {measure.rough_note}")
        notes.append(
            "Each is against the plan without that one change. Changes overlap, so the figures do "
            "not add up to the saving."
        )
    header = ["What to do", "How", "Inspection costs", "Failure costs"]
    return Table("", header, rows, " ".join(notes), look="changes").without_blank_columns()


def _row(decision: Decision, change: Change, undone: Outcome | None) -> TableRow:
    """Word one change. `undone` is the plan without it."""
    (old, new), scenario, line = change, decision.scenario, decision.line
    measure, how = Measure(scenario.economics), []
    if new:
        words = plan_wording.in_full(new, line)
        how.append(words if new.method else sentence(words))
        need = equipment(scenario, new)
        if need.investment:
            how.append(f"Buy {count(need.to_buy, 'tester')}, for {measure.price(need.investment)}")
        if need.testers > (need.to_buy if need.investment else 0) and need.testers > 1:
            how.append(f"It takes {need.testers:,} testers in all")
    if old and old != new:
        ends = _what_ends(old, new, line)
        how.append(f"Today: {ends}" if ends else "It replaces today's method")
    money: TableRow = [None, None]
    if undone:
        if undone.broken_limits:
            how.append(f"Without this, the rest of the plan {wording.breaks(undone)}")
        made, unmade = (quality_cost(scenario, o) for o in (decision.plan, undone))
        differences = made.appraisal - unmade.appraisal, made.failure - unmade.failure
        money = [table.signed(measure.rough_figure(amount)) for amount in differences]
    action = plan_wording.action(change) if decision.base.current else "inspect"
    what = f"{sentence(action)} {plan_wording.place(change.station, line)}"
    return [what, f"{'. '.join(how)}.", *money]


def _what_ends(old: Station, new: Station | None, line: Line) -> str:
    """Give those clauses of today's instruction that the new one lacks."""
    was = [shortened(old.method or "", 40), *instruction_of(old, line)]
    now = [shortened(new.method or "", 40), *instruction_of(new, line)] if new else []
    if new and old.repeats < new.repeats and not old.sample_size:
        was[1] = count(old.repeats, "look")
    return "; ".join(words for words in was if words and words not in now)


def _plan_in_brief(decision: Decision) -> Table:
    """Tabulate the stations of the plan, those that change first if there are too many."""
    line, testers = decision.line, decision.plan.testers
    ranked = sorted(decision.stations, key=lambda change: change.old == change.new)
    shown = set(ranked[:_MAX_STATIONS_ON_SCREEN])
    rows: list[TableRow] = []
    for change in filter(shown.__contains__, decision.stations):
        how = plan_wording.in_full(change.new, line) if change.new else "no inspection"
        if change.new and (needed := testers[change.new.stage]) > 1:
            how += f"; {needed:,} testers"
        step = plan_wording.step(change) if decision.today else None
        rows.append([plan_wording.place(change.station, line), how, step])
    rest = len(decision.stations) - len(rows)
    note = f"And {count(rest, 'more station')}." if rest else ""
    return Table("", ["Where", "Plan", "From today"], rows, note).without_blank_columns()


def _how_many_agree(result: Result) -> str:
    base, *others = result.scenarios
    planned = [solved.best.plan for solved in others if solved.best]
    if not (base.best and planned):
        return ""
    same = planned.count(base.best.plan)
    if len(others) == 1:
        return f"The other scenario gets {'the same' if same else 'a different'} plan."
    some = {0: "none gets", 1: "one gets", len(others): "all get"}.get(same, f"{same} get")
    return f"Of the {len(others):,} other scenarios, {some} the same plan."


def _other_scenarios(result: Result) -> Iterator[str]:
    """Say how the other scenarios compare with the base, and account for each."""
    base, *others = result.scenarios
    if agree := _how_many_agree(result):
        yield agree
    ours = base.best.plan if base.best else None
    differing = [(s, s.best.plan) for s in others if s.best and ours not in (None, s.best.plan)]
    for solved, plan in differing[:_MAX_SCENARIOS]:
        steps = plan_wording.outline(ours or (), plan, solved.scenario.line, 130)
        yield f"“{shortened(solved.name, 40)}” would {steps}."
    if rest := len(differing[_MAX_SCENARIOS:]):
        yield f"The appendix has the other {plural(rest, 'one', f'{rest:,}')}."
    unplanned: dict[str, list[str]] = {}
    for solved in others:
        if solved.best is None:
            unplanned.setdefault(wording.status(solved), []).append(shortened(solved.name, 40))
    for status, names in unplanned.items():
        yield f"{status} in {plural(len(names), 'scenario')} {listed(names, most=4)}."
