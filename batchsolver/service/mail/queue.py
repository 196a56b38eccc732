"""Mail that is still to be delivered, kept in the ledger for each recipient."""

from dataclasses import dataclass

from batchsolver.service.ledger.database import Ledger
from batchsolver.service.mail.letter import Letter
from batchsolver.service.mail.smtp import Reply

FIRST_WAIT_SECONDS = 5
LONGEST_WAIT_SECONDS = 1800
PATIENCE_SECONDS = 7 * 86400  # with one recipient; with the server itself it never ends

_BACK_OFF = (
    f"attempts = attempts + 1, due = ? + min({FIRST_WAIT_SECONDS} << min(attempts, 20),"
    f" {LONGEST_WAIT_SECONDS})"
)


@dataclass(frozen=True, kw_only=True)
class Delivery:
    subject: str
    recipient: str
    made: float
    attempts: int
    due: float
    error: str | None


class MailQueue:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def add(self, letter: Letter) -> None:
        with self._ledger.transaction():
            number = self._ledger.insert(
                "letters",
                message_id=letter.message_id,
                made=letter.made,
                subject=letter.subject,
                place=letter.place,
                text=letter.text,
                html=letter.html,
            )
            for name, content in letter.attachments.items():
                self._ledger.insert("attachments", letter=number, name=name, content=content)
            for recipient in letter.recipients:
                self._ledger.insert(
                    "deliveries", letter=number, recipient=recipient, state="waiting", due=0
                )

    def hurry(self) -> None:
        """Try everything at once: whoever restarted the service may have mended the set-up."""
        self._ledger.execute("UPDATE deliveries SET due = 0 WHERE state = 'waiting'")

    def due(self, now: float) -> dict[int, list[str]]:
        """Recipients by letter, oldest first.

        What only an outage held up goes with a newer letter, so that nobody gets them out of order.
        """
        # A try that is further off than any wait was planned before the clock was set back.
        rows = self._ledger.execute(
            "WITH queue AS (SELECT *, rowid AS turn, due <= ? OR due > ? AS ripe"
            "  FROM deliveries WHERE state = 'waiting')"
            " SELECT letter, recipient FROM queue JOIN"
            "  (SELECT recipient, max(letter) AS newest FROM queue WHERE ripe GROUP BY recipient)"
            "  USING (recipient)"
            " WHERE ripe OR (letter < newest AND deferred IS NULL) ORDER BY turn",
            now,
            now + 2 * LONGEST_WAIT_SECONDS,
        )
        due: dict[int, list[str]] = {}
        for letter, recipient in rows:
            due.setdefault(letter, []).append(recipient)
        return due

    def letter(self, number: int) -> Letter:
        read = self._ledger.execute
        sql = "SELECT message_id, made, subject, place, text, html FROM letters WHERE id = ?"
        everyone = read("SELECT recipient FROM deliveries WHERE letter = ? ORDER BY rowid", number)
        files = read("SELECT * FROM attachments WHERE letter = ? ORDER BY rowid", number)
        return Letter(
            **read(sql, number)[0],
            recipients=[recipient for (recipient,) in everyone],
            attachments={file["name"]: file["content"] for file in files},
        )

    def back_off(self, due: dict[int, list[str]], now: float) -> None:
        self._update(due, _BACK_OFF, now)

    def note_error(self, due: dict[int, list[str]], error: str) -> None:
        self._update(due, "error = ?", error)

    def note_replies(self, number: int, replies: dict[str, Reply], now: float) -> None:
        with self._ledger.transaction():
            for recipient, reply in replies.items():
                self._note_reply(number, recipient, reply, now)
            sql = "SELECT 1 FROM deliveries WHERE letter = ? AND state = 'waiting'"
            if not self._ledger.value(sql, number):
                self._ledger.execute("DELETE FROM attachments WHERE letter = ?", number)
                self._ledger.execute("UPDATE letters SET text = '', html = '' WHERE id = ?", number)

    def unsent(self) -> list[Delivery]:
        return self._deliveries("state = 'waiting'")

    def refused(self, since: float) -> list[Delivery]:
        return self._deliveries("state = 'refused' AND due > ?", since)

    def _note_reply(self, number: int, recipient: str, reply: Reply, now: float) -> None:
        delivery = {number: [recipient]}
        sql = "SELECT deferred FROM deliveries WHERE letter = ? AND recipient = ?"
        since = self._ledger.value(sql, number, recipient) or now
        if reply.fate == "deferred" and now - since < PATIENCE_SECONDS:
            self._update(delivery, "deferred = ?, error = ?", since, reply.text)
        else:
            state = "sent" if reply.fate == "sent" else "refused"
            self._update(delivery, "state = ?, due = ?, error = ?", state, now, reply.text)

    def _update(self, which: dict[int, list[str]], change: str, *values: object) -> None:
        sql = f"UPDATE deliveries SET {change} WHERE letter = ? AND recipient = ?"
        with self._ledger.transaction():
            for number, recipients in which.items():
                for recipient in recipients:
                    self._ledger.execute(sql, *values, number, recipient)

    def _deliveries(self, condition: str, *values: object) -> list[Delivery]:
        rows = self._ledger.execute(
            "SELECT subject, recipient, made, attempts, due, error FROM deliveries"
            f" JOIN letters ON id = letter WHERE {condition} ORDER BY letter, recipient",
            *values,
        )
        return [Delivery(**row) for row in rows]
