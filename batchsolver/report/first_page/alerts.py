"""What must be read before anything else, since it puts the decision itself in question."""

from collections.abc import Iterator
from typing import NamedTuple

from batchsolver.analysis.difference import saving
from batchsolver.analysis.result import Result
from batchsolver.report import formatting, risk_wording, wording
from batchsolver.report.first_page.decision import Decision

_UNREAD = "'Workbook format'"  # each warning of something left unread names this as its cure


class Alert(NamedTuple):
    clause: str  # to follow "but" in a subject
    text: str


def alerts(result: Result, decision: Decision | None) -> list[Alert]:
    """The gravest first."""
    found = [*_unread(result)]
    if decision and not decision.makes_defects:
        said = "As it was read, this line makes no defects at all, so no inspection can pay."
        found.append(Alert("", f"{said} Give its defect rates before you act on this answer."))
    elif decision:
        found += [*_gain_in_doubt(decision), *_purchase_in_doubt(decision)]
    return found


def _unread(result: Result) -> Iterator[Alert]:
    if places := [
        formatting.name(message.place, 30)
        for message in result.messages
        if message.severity == "warning" and _UNREAD in message.text
    ]:
        yield Alert(
            "part of the workbook was not read",
            f"Part of the workbook was not read, and this answer leaves it out: "
            f"{formatting.listing(places, 4)}. To have it read, set Workbook format to 2 in Settings.",
        )


def _gain_in_doubt(decision: Decision) -> Iterator[Alert]:
    risk, today = decision.risk, decision.today
    if not (risk and today and risk.within_doubt and risk.best.saving):
        return
    low, wins = risk.best.saving.low, formatting.chance(risk.best.beats_today or 0)
    said = f"The gain is within the doubt. The plan beats today in {wins} of the trials"
    said += f", and one in twenty loses {decision.measure.rough(-low)} or more." if low else "."
    if today.broken_limits:
        said += f" The sure reason to change is that today's plan {wording.breaks(today)}."
    elif risk.drivers:
        first = risk_wording.named(risk.drivers[0].input, decision.line)
        said += f" Measure {first} before you change."
    yield Alert("the gain is within the doubt", said)


def _purchase_in_doubt(decision: Decision) -> Iterator[Alert]:
    risk, frugal, measure = decision.risk, decision.without_purchase, decision.measure
    lead = risk.leads.get(frugal.plan) if risk and frugal else None
    if not (frugal and lead) or lead.saving.low > 0:
        return
    if decision.today and frugal.plan == decision.today.plan:
        return  # then it is the gain that is in doubt
    price = formatting.yearly(decision.chosen.investment, decision.scenario.economics.currency)
    yield Alert(
        "the purchase is a close call",
        f"The purchase is a close call. For {price} it adds "
        f"{measure.rough(saving(decision.chosen, frugal))} to the best plan that buys nothing, "
        f"and beats that plan in {formatting.chance(lead.wins)} of the trials.",
    )
