"""Delivering the queue, on a thread of its own so that a slow server holds up no workbook."""

import logging
import math
import threading
from collections.abc import Callable
from contextlib import closing
from functools import partial

from batchsolver.service.clock import Clock
from batchsolver.service.config import Mail
from batchsolver.service.mail.client import Client
from batchsolver.service.mail.credentials import Credentials
from batchsolver.service.mail.queue import MailQueue, Pause
from batchsolver.service.mail.replies import ServerError

log = logging.getLogger(__name__)

GRACE_SECONDS = 10
# A single pass sits out a rate limit of a minute, with time to spare, but not for ever.
LIMIT_SECONDS = 90
LONGEST_PASS_SECONDS = 900


class Sender:
    """The sender of the queue's mail, a round at a time.

    With `waits`, it counts as busy while a rate limit lets mail through a little at a time.
    """

    def __init__(self, mail: Mail, queue: MailQueue, clock: Clock, *, waits: bool = False) -> None:
        self._credentials = Credentials(mail, clock.wall)
        self._client = Client(mail, self._credentials)
        self._queue = queue
        self._clock = clock
        self._waits = waits
        self._round: threading.Thread | None = None
        self._crash: Exception | None = None
        self._unrecorded: list[Callable[[], None]] = []
        self._logged_fault: str | None = None
        self._first_sent, self._last_sent = math.inf, -math.inf
        self._started = False
        self._stopping = False

    def step(self) -> bool:
        """Start a round if mail is due, and say whether there is mail in hand."""
        if self._round and self._round.is_alive():
            return True
        crash, self._crash = self._crash, None
        if crash:
            raise crash
        self._record()
        if not self._started:
            self._queue.flush(logins_too=False)  # whoever restarted may have mended the set-up
            self._started = True
        now = self._clock.wall()
        due = self._queue.due(now)
        if not due:
            return False
        pause = self._queue.pause()
        if pause and pause.holds(now) and pause.login in (None, self._checksum(pause)):
            self._log_fault(pause.error)
            return self._sits_out(pause)
        self._round = threading.Thread(target=self._guarded, args=(due, pause), daemon=True)
        self._round.start()
        return True

    def stop(self) -> None:
        """Wait a little for the message in hand, as cutting it off could deliver it twice."""
        self._stopping = True
        if self._round:
            self._round.join(GRACE_SECONDS)

    def _checksum(self, fault: Pause | ServerError) -> str | None:
        return self._credentials.checksum() if fault.cause in ("password", "token") else None

    def _sits_out(self, pause: Pause) -> bool:
        """Say whether a single pass should wait for the end of this pause."""
        ends = self._clock.steady() + pause.until - self._clock.wall()
        in_time = min(self._last_sent + LIMIT_SECONDS, self._first_sent + LONGEST_PASS_SECONDS)
        return self._waits and pause.cause == "rate limit" and ends <= in_time

    def _guarded(self, due: dict[int, list[str]], pause: Pause | None) -> None:
        try:
            self._deliver(due, pause)
        except Exception as error:
            self._crash = error

    def _deliver(self, due: dict[int, list[str]], pause: Pause | None) -> None:
        flowing = False
        with closing(self._client):
            for number, recipients in due.items():
                if self._stopping:
                    return
                try:
                    flowing = self._send(number, recipients, flowing)
                except ServerError as error:
                    pause = Pause.after(error, pause, self._clock.wall(), self._checksum(error))
                    self._log_fault(pause.error)
                    self._record(partial(self._queue.note_fault, number, recipients, pause))
                    return
                if pause:  # the server is talking again
                    self._record(partial(self._queue.set_pause, None))
                pause = self._logged_fault = None

    def _send(self, number: int, recipients: list[str], flowing: bool) -> bool:
        """Send one message, and say whether the server has taken any mail in this round."""
        message = self._queue.message(number)
        # Written first: a ledger that cannot note the try could not note the delivery.
        self._queue.note_try(number, recipients, self._clock.wall())
        for replies in self._client.send(message, recipients):
            now = self._clock.wall()
            self._record(partial(self._queue.note_replies, number, replies, now, flowing=flowing))
            for recipient, reply in replies.items():
                if reply.status == "sent":
                    flowing, self._last_sent = True, self._clock.steady()
                    self._first_sent = min(self._first_sent, self._last_sent)
                    remark = f", {reply.text}" if reply.text else ""
                    log.info('Mailed "%s" to %s%s', message.subject, recipient, remark)
                else:
                    kept = "it stays queued" if reply.status == "deferred" else "it is given up"
                    text = 'The server %s "%s" to %s; %s: %s'
                    log.warning(text, reply.verb, message.subject, recipient, kept, reply.text)
        return flowing

    def _record(self, *notes: Callable[[], None]) -> None:
        """Write notes to the ledger.

        They are kept until then, so a full disk repeats no mail or login.
        """
        self._unrecorded += notes
        while self._unrecorded:
            self._unrecorded[0]()
            del self._unrecorded[0]

    def _log_fault(self, error: str) -> None:
        if self._logged_fault != error:
            log.warning("Mail stays queued. %s", error)
        self._logged_fault = error
