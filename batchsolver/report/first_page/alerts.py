"""The alerts, which put the decision itself in question and are read before it."""

from collections.abc import Iterator
from typing import NamedTuple

from batchsolver.analysis.decision import Decision
from batchsolver.analysis.quality_cost import saving
from batchsolver.analysis.study import Message
from batchsolver.model.tolerances import LIMIT_TOLERANCE
from batchsolver.model.trace import loads_with_retests
from batchsolver.report import formatting, plan_wording, wording
from batchsolver.report.solved_study import SolvedStudy
from batchsolver.report.wording import Measure
from batchsolver.text import listed, plural, shortened
from batchsolver.workbook.parse.names import identity

_EVEN_ODDS = 0.5
# The warnings that, if they are right, make the log's rates wrong several times over.
_LOG_DOUBTS = {
    "log-column-unread",
    "log-count-unread",
    "log-high-rate",
    "log-inspected-repeated",
    "log-serial-of-panel",
    "log-verdict-unread",
    "possible-total",
}


class Alert(NamedTuple):
    code: str
    clause: str  # that can follow "but" in a mail's subject
    text: str


def alerts(solved: SolvedStudy) -> Iterator[Alert]:
    """Yield the alerts, the gravest first."""
    yield from _unread(solved)
    yield from _log_in_doubt(solved)
    if (decision := solved.decision) is None:
        return
    if not decision.makes_defects:
        text = (
            "As it was read, this line makes no defects at all, so no inspection can pay. Give its "
            "defect rates before you act on this answer."
        )
        yield Alert("no-defects", "the line makes no defects", text)
        return
    for find in (_gain_in_doubt, _limits_in_doubt, _purchase_in_doubt, _overload):
        yield from find(decision, solved.measure)


def _unread(solved: SolvedStudy) -> Iterator[Alert]:
    unread = [m for m in solved.result.messages if m.code == "newer-format-unread"]
    if unread := [message for message in unread if message.severity == "warning"]:
        places = listed((shortened(message.place, 30) for message in unread), most=4)
        needs = max(message.fields["needs"] for message in unread)
        text = (
            f"Part of the workbook was not read, and this answer leaves it out: {places}. To have "
            f"it read, set Workbook format to {needs} in Settings."
        )
        yield Alert("unread", "part of the workbook was not read", text)


def doubts_the_log(message: Message) -> bool:
    """Tell whether a warning says that the log may have been misread."""
    is_of_log = message.code.startswith("log-") or identity(message.sheet or "") == "log"
    return message.severity == "warning" and message.code in _LOG_DOUBTS and is_of_log


def _log_in_doubt(solved: SolvedStudy) -> Iterator[Alert]:
    if doubts := [message for message in solved.result.messages if doubts_the_log(message)]:
        places = listed((shortened(message.place, 30) for message in doubts), most=3)
        text = (
            "The log may have been misread, and then every figure here is wrong. Settle the "
            f"{plural(len(doubts), 'warning')} at {places} before you act."
        )
        yield Alert("log-in-doubt", "the log may be misread", text)


def _gain_in_doubt(decision: Decision, measure: Measure) -> Iterator[Alert]:
    risk, today = decision.risk, decision.today
    if not (decision.is_gain_in_doubt and risk and today and risk.best.saving):
        return
    low, wins = risk.best.saving.low, formatting.chance(risk.best.beats_today or 0)
    text = f"The saving is uncertain. The plan beats today in {wins} of the trials"
    text += f", and one in twenty loses {measure.rough(-low)} or more." if low else "."
    if today.broken_limits:
        text += f" The sure reason to change is that today's plan {wording.breaks(today)}."
    elif risk.drivers:
        first = wording.uncertain_input(risk.drivers[0].input, decision.line)
        text += f" Measure {first} before you change."
    yield Alert("gain-in-doubt", "the saving is uncertain", text)


def _limits_in_doubt(decision: Decision, measure: Measure) -> Iterator[Alert]:
    if decision.risk and (share := decision.risk.best.meets_limits) < _EVEN_ODDS:
        text = (
            "The plan meets the limits on the figures given, but with little to spare: it does so "
            f"in only {formatting.chance(share)} of the trials."
        )
        yield Alert("limits-in-doubt", "it may well break a limit", text)


def _purchase_in_doubt(decision: Decision, measure: Measure) -> Iterator[Alert]:
    frugal, lead = decision.without_purchase, decision.purchase_lead
    if decision.is_purchase_in_doubt and frugal and lead:
        text = (
            f"The purchase is a close call. For {measure.price(decision.plan.investment)} it adds "
            f"{measure.rough(saving(decision.plan, frugal))} to the best plan that buys nothing, "
            f"and beats that plan in {formatting.chance(lead.wins)} of the trials."
        )
        yield Alert("purchase-in-doubt", "the purchase is a close call", text)


def _overload(decision: Decision, measure: Measure) -> Iterator[Alert]:
    plan, loads = decision.plan.plan, loads_with_retests(decision.scenario, decision.plan.plan)
    if over := [s for s in plan if loads.get(s.stage, 0) > 1 + LIMIT_TOLERANCE]:
        details = (formatting.percent(loads[station.stage]) for station in over)
        text = (
            "Once reworked units are tested again, the load on the testers is over 100% "
            f"{plan_wording.places(over, decision.line, 3, details)}. The costs do not include the "
            "further tester or the overtime that this takes."
        )
        yield Alert("overload", "a tester cannot keep up", text)
