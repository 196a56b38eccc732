"""Mail that is still to be delivered, kept in the ledger, and when to try it again."""

from dataclasses import asdict, dataclass, replace
from typing import NamedTuple, Self

from batchsolver.service.ledger.database import Ledger
from batchsolver.service.mail.message import MailMessage
from batchsolver.service.mail.replies import Cause, Reply, ServerError, is_permanent

# The seconds to wait after the first fault of a cause, the second, and so on. The last repeats.
PAUSES: dict[Cause, tuple[int, ...]] = {
    # Also a fault of the set-up that costs no failed login.
    "outage": (5, 10, 15, 30, 60, 120, 300),
    # Limits count by the second or by the minute, so the second pause ends on the minute.
    # The third is for a server that rounds its minute up, as Postfix does.
    "rate limit": (5, 55, 5, 60, 120, 300),
    # A directory locks an account after as few as three failures, and forgets them only after up
    # to an hour without one. So there are two, in case the first was a hitch, and then that gap.
    "password": (60, 3900),
    # A refused token locks no account, but a guard against intruders may count it.
    "token": (60, 300, 900),
}


# A deferred delivery waits as long again as it has waited so far, within these bounds.
FIRST_WAIT_SECONDS = 5
LONGEST_WAIT_SECONDS = 1800
# The least wait after a permanent refusal, and the most after a passing one while mail goes out.
MINUTE = 60

_PAUSE = "mail pause"
_DROPPED = "Dropped with mail-drop"  # stored ledgers mark such mail by it, so it cannot change


@dataclass(frozen=True, kw_only=True)
class Pause:
    """A fault that stops all mail, and how long the server is left alone after it.

    It is kept in the ledger, so that neither a restart nor a new mail brings a login forward.
    """

    cause: Cause
    error: str
    until: float
    faults: dict[str, int]  # by cause, since mail last went out
    login: str | None  # the checksum of a login that was refused

    @classmethod
    def after(cls, error: ServerError, last: Self | None, now: float, login: str | None) -> Self:
        """Return the pause that `error` calls for, which grows with the faults in `last`."""
        faults, pauses = dict(last.faults if last else {}), PAUSES[error.cause]
        earlier = faults.get(error.cause, 0)
        return cls(
            cause=error.cause,
            error=str(error),
            until=now + pauses[min(earlier, len(pauses) - 1)],
            faults=faults | {error.cause: earlier + 1},
            login=login,
        )

    def holds(self, now: float) -> bool:
        # An end that is further off than any pause was planned before the clock was set back.
        return 0 < self.until - now <= 2 * max(PAUSES[self.cause])


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """One message to one recipient."""

    subject: str
    recipient: str
    made: float
    attempts: int
    due: float
    error: str | None

    @property
    def loss(self) -> str:
        """Return the sentence for a delivery that was given up."""
        return f"“{self.subject}” did not reach {self.recipient}: {self.error}"


class Backlog(NamedTuple):
    """The mail that waits for one recipient, for one reason."""

    recipient: str
    mails: int
    error: str | None  # None until it is tried

    @property
    def is_refused(self) -> bool:
        """Say whether the server's last reply had a permanent code, with which it is stored."""
        return self.error is not None and is_permanent(self.error)


class MailQueue:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def add(self, message: MailMessage) -> None:
        with self._ledger.transaction():
            number = self._ledger.insert(
                "letters",
                message_id=message.message_id,
                made=message.made,
                subject=message.subject,
                place=message.place,
                text=message.text,
                html=message.html,
            )
            for name, content in message.attachments.items():
                self._ledger.insert("attachments", letter=number, name=name, content=content)
            for recipient in message.recipients:
                self._ledger.insert(
                    "deliveries", letter=number, recipient=recipient, state="waiting", due=0
                )

    def flush(self, *, logins_too: bool) -> None:
        """Make all mail due at once. Only `logins_too` ends the pause after a refused login."""
        with self._ledger.transaction():
            self._ledger.execute("UPDATE deliveries SET due = 0 WHERE state = 'waiting'")
            pause = self.pause()
            if pause and (logins_too or pause.login is None):
                self.set_pause(replace(pause, until=0))

    def drop(self, recipient: str, now: float) -> int:
        """Give up all that waits for `recipient`, and say how many mails that is."""
        sql = (
            "SELECT letter, recipient FROM deliveries"
            " WHERE state = 'waiting' AND recipient = ? COLLATE NOCASE"
        )
        with self._ledger.transaction():
            waiting = self._ledger.execute(sql, recipient)
            for number, address in waiting:
                self.note_replies(number, {address: Reply("refused", _DROPPED)}, now)
        return len(waiting)

    def pause(self) -> Pause | None:
        """Return the last fault that stopped all mail, unless the server has talked since."""
        stored = self._ledger.fact(_PAUSE)
        return Pause(**stored) if stored else None

    def set_pause(self, pause: Pause | None) -> None:
        self._ledger.set_fact(_PAUSE, pause and asdict(pause))

    def due(self, now: float) -> dict[int, list[str]]:
        """Return the recipients that are due a try, by message number, oldest first."""
        # A try that is further off than any wait was planned before the clock was set back.
        rows = self._ledger.execute(
            "SELECT letter, recipient FROM deliveries"
            " WHERE state = 'waiting' AND (due <= ? OR due > ?) ORDER BY rowid",
            now,
            now + 2 * LONGEST_WAIT_SECONDS,
        )
        due: dict[int, list[str]] = {}
        for number, recipient in rows:
            due.setdefault(number, []).append(recipient)
        return due

    def message(self, number: int) -> MailMessage:
        read = self._ledger.execute
        sql = "SELECT message_id, made, subject, place, text, html FROM letters WHERE id = ?"
        everyone = read("SELECT recipient FROM deliveries WHERE letter = ? ORDER BY rowid", number)
        files = read("SELECT * FROM attachments WHERE letter = ? ORDER BY rowid", number)
        return MailMessage(
            **read(sql, number)[0],
            recipients=[recipient for (recipient,) in everyone],
            attachments={file["name"]: file["content"] for file in files},
        )

    def note_try(self, number: int, recipients: list[str], now: float) -> None:
        change = "attempts = attempts + 1, due = ?"
        self._update(number, recipients, change, now + FIRST_WAIT_SECONDS)

    def note_fault(self, number: int, recipients: list[str], pause: Pause) -> None:
        """Store the pause.

        Nothing else holds back the message in hand, so it goes first afterwards.
        """
        with self._ledger.transaction():
            self._update(number, recipients, "due = 0")
            self.set_pause(pause)

    def note_replies(
        self, number: int, replies: dict[str, Reply], now: float, *, flowing: bool = False
    ) -> None:
        """Store the replies. `flowing` says that the server has just taken other mail."""
        with self._ledger.transaction():
            for recipient, reply in replies.items():
                if reply.status == "deferred":
                    self._defer(number, recipient, reply, now, flowing)
                else:
                    change = "state = ?, due = ?, error = ?"
                    self._update(number, [recipient], change, reply.status, now, reply.text)
            sql = "SELECT 1 FROM deliveries WHERE letter = ? AND state = 'waiting'"
            if not self._ledger.value(sql, number):
                self._ledger.execute("DELETE FROM attachments WHERE letter = ?", number)
                self._ledger.execute("UPDATE letters SET text = '', html = '' WHERE id = ?", number)

    def unsent(self) -> list[Delivery]:
        """Return every delivery that waits.

        A pause is the error of each, and puts off its next try.
        """
        waiting, pause = self._deliveries("state = 'waiting'"), self.pause()
        if pause is None:
            return waiting
        return [replace(d, due=max(d.due, pause.until), error=pause.error) for d in waiting]

    def backlog(self) -> list[Backlog]:
        rows = self._ledger.execute(
            "SELECT recipient, count(*), error FROM deliveries WHERE state = 'waiting'"
            " GROUP BY recipient, error ORDER BY min(letter), recipient"
        )
        return [Backlog(*row) for row in rows]

    def refused(self, since: float, now: float) -> list[Delivery]:
        """Return the deliveries given up `since` then, but not by a clock that was far ahead."""
        condition = "state = 'refused' AND due > ? AND due < ?"
        return self._deliveries(condition, since, now + 2 * LONGEST_WAIT_SECONDS)

    def last_refusal(self, recipient: str, since: float) -> str | None:
        """Return the server's words if it denied this mailbox and took no mail for it since."""
        sql = (
            "SELECT error, due FROM deliveries WHERE state = 'refused' AND due > ?"
            " AND recipient = ? AND error != ? ORDER BY letter DESC LIMIT 1"
        )
        later = "SELECT 1 FROM deliveries WHERE state = 'sent' AND due >= ? AND recipient = ?"
        for error, when in self._ledger.execute(sql, since, recipient, _DROPPED):
            if not self._ledger.value(f"{later} LIMIT 1", when, recipient):
                return str(error)
        return None

    def _defer(self, number: int, recipient: str, reply: Reply, now: float, flowing: bool) -> None:
        sql = "SELECT deferred FROM deliveries WHERE letter = ? AND recipient = ?"
        waited = max(0, now - (self._ledger.value(sql, number, recipient) or now))
        if flowing and not reply.is_permanent:
            waited = min(waited, MINUTE - FIRST_WAIT_SECONDS)
        wait = max(waited + FIRST_WAIT_SECONDS, MINUTE if reply.is_permanent else 0)
        due = now + min(wait, LONGEST_WAIT_SECONDS)
        change = "deferred = ?, due = ?, error = ?"
        self._update(number, [recipient], change, now - waited, due, reply.text)

    def _update(self, number: int, recipients: list[str], change: str, *values: object) -> None:
        # Another process may have dropped the mail meanwhile.
        sql = f"UPDATE deliveries SET {change} WHERE letter = ? AND recipient = ? AND state = ?"
        with self._ledger.transaction():
            for recipient in recipients:
                self._ledger.execute(sql, *values, number, recipient, "waiting")

    def _deliveries(self, condition: str, *values: object) -> list[Delivery]:
        rows = self._ledger.execute(
            "SELECT subject, recipient, made, attempts, due, error FROM deliveries"
            f" JOIN letters ON id = letter WHERE {condition} ORDER BY letter, recipient",
            *values,
        )
        return [Delivery(**row) for row in rows]
