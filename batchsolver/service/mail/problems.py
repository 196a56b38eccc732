"""What `status`, the index and the digest say about mail. Each sentence changes only with news."""

from batchsolver.service.clock import DAY
from batchsolver.service.config import Mail
from batchsolver.service.mail.queue import Backlog, MailQueue
from batchsolver.text import count

SHOWN_SECONDS = 7 * DAY  # for how long mail that was given up is listed
MAX_LISTED = 5


def mail_problems(mail: Mail | None, queue: MailQueue, now: float) -> list[str]:
    """Return what the administrator has to mend, or to wait out."""
    backlog = queue.backlog()
    unsent = count(sum(waiting.mails for waiting in backlog), "mail")
    if mail is None:
        return [f"{unsent} cannot go, as [mail] is not configured."] if backlog else []
    problems = []
    if backlog and (pause := queue.pause()):
        problems.append(f"{unsent} unsent, and still queued. {pause.error}")
    else:
        deferred = [waiting for waiting in backlog if waiting.error]
        problems += [_deferred(waiting, backlog) for waiting in deferred[:MAX_LISTED]]
        if others := sum(waiting.mails for waiting in deferred[MAX_LISTED:]):
            problems.append(f"Also unsent, and still queued: {count(others, 'other mail')}.")
    # Unlike a slip in one workbook, this loses every result and the digest that would tell of it.
    for address in dict.fromkeys(mail.to):
        if error := queue.last_refusal(address, now - SHOWN_SECONDS):
            problems.append(f"Mail to {address} is given up: {error}. Correct mail.to.")
    return problems


def _deferred(waiting: Backlog, backlog: list[Backlog]) -> str:
    """Describe the mail that the server puts off for one address.

    `mail-drop` takes all of an address's mail, so it is offered only if all of it is refused.
    """
    address, mails = waiting.recipient, count(waiting.mails, "mail")
    text = f"{mails} unsent, and still queued for {address}. {waiting.error}"
    theirs = [other for other in backlog if other.recipient.lower() == address.lower()]
    if not all(other.is_refused for other in theirs):
        return text
    lost = count(sum(other.mails for other in theirs), "mail")
    return (
        f"{text.rstrip('.')}. If that cannot be mended, `batchsolver mail-drop {address}` gives "
        f"up the {lost} to that address."
    )


def mail_notices(mail: Mail | None, queue: MailQueue, now: float) -> list[str]:
    """Return for the index the problems, and the latest mail given up for each other address."""
    given_up = {d.recipient: d for d in queue.refused(now - SHOWN_SECONDS, now)}
    named = [d for d in given_up.values() if not (mail and d.recipient in mail.to)]
    return mail_problems(mail, queue, now) + [d.loss for d in named[-MAX_LISTED:]]
