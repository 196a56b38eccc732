"""What a mail server's refusal means, for one message or for all mail.

A reply has a code (RFC 5321), often an enhanced status code (RFC 3463), and free text. The code
alone tells little: Exim answers 550 to an unknown user, a barred sender and a barred attachment.
"""

import re
from dataclasses import dataclass
from typing import Literal

Cause = Literal["outage", "rate limit", "password", "token"]
SmtpStep = Literal["connect", "login", "MAIL", "RCPT", "DATA"]
Reason = Literal["no mailbox", "mailbox full", "rate limit", "sender", "content", "other"]

CHECK_SENDER = "Check mail.sender, and whether the server wants a login or encryption."

# The first that matches counts. The sender comes before the mailbox, as Postfix and Exim report
# an unknown sender at RCPT, in the words that they use for an unknown recipient.
_PATTERNS: dict[Reason, str] = {
    "rate limit": r"^(?!4.. 4\.2\.).*("  # 4.2.x is about one mailbox, and must hold up no other
    r"rate.?limit|(submission|sending|message) rate|rate exceeded|throttl|too (fast|quickly)"
    r"|too much mail from|too many (messages|e?mails|connections|recipients from|AUTH commands)"
    r"|submission ?quota|sender thread limit|concurrent connections)",
    "sender": r"^(530|... 5\.(1\.[78]|7\.(57|60)|2\.252)\b)|send.?as.?denied"
    r"|sender (address|verify|rejected|denied|unknown)|client host rejected|authentication required"
    r"|relay(ing)? (access |is )?(denied|not (permitted|allowed))|unable to relay",
    "mailbox full": r"^... .\.2\.2\b|mailbox (is full|full|size)|over.?quota|quota.?exceeded",
    "no mailbox": r"^5.. 5\.1\.(1|6|10)\b(?!.*sender)"
    # Words count only where no enhanced code names another cause.
    r"|^55[013] (5\.[015]\.0 |(?!\d\.\d))(?!.*(sender|relay|auth)).*("
    r"(unknown|no such|non-?existent) (local )?(user|mailbox|recipient|account)"
    r"|(user|mailbox|recipient|account) (is )?(unknown|not found|does ?n[o']t exist))",
    "content": r"^5.. 5\.(2\.3|3\.4)\b|^5.*(\bsize\b|too (large|big))",
}
_ADDRESS = re.compile(r"[^\s@]+@\S+")


@dataclass(frozen=True)
class SmtpRefusal:
    """A reply other than yes, and the step of the conversation at which it came."""

    step: SmtpStep
    text: str  # with its code, on one line

    @property
    def is_permanent(self) -> bool:
        """Say whether the server calls it permanent. Most such end when the set-up is mended."""
        return is_permanent(self.text)

    @property
    def reason(self) -> Reason:
        words = _ADDRESS.sub("", self.text)  # relay@example.com is no word about relaying
        for reason, pattern in _PATTERNS.items():
            if re.search(pattern, words, re.IGNORECASE):
                return reason
        if self.step == "MAIL" and self.text.startswith("552"):  # the answer to SIZE (RFC 1870)
            return "content"
        # Gateways word the barring of an attachment in every way.
        return "content" if self.step == "DATA" and self.is_permanent else "other"

    @property
    def is_about_every_mail(self) -> bool:
        """Say whether any other message would be refused too.

        At MAIL the server knows only the sender and the size, and 452 means no room for that size.
        """
        return self.step == "MAIL" and self.reason != "content" and not self.text.startswith("452")


@dataclass(frozen=True)
class Reply:
    """What became of a mail to one recipient. Only "refused" gives it up."""

    status: Literal["sent", "deferred", "refused"]
    text: str | None = None  # why it was not sent, or what it was sent without
    is_permanent: bool = False

    @property
    def verb(self) -> str:
        """Return what the server did, in a word.

        A 5xx is a refusal, even where the mail is kept.
        """
        return "refused" if self.is_permanent else self.status


def is_permanent(reply: str) -> bool:
    """Say whether a reply of the server starts with a permanent code, which is 5xx."""
    return reply.startswith("5")


def reply_to(refusal: SmtpRefusal) -> Reply:
    """Return what becomes of the mail after a refusal of one recipient, or of the message."""
    if refusal.reason == "no mailbox":
        return Reply("refused", refusal.text, is_permanent=True)
    text = refusal.text
    if refusal.reason == "sender":
        text = f"{text.rstrip('.')}. {CHECK_SENDER}"
    return Reply("deferred", text, refusal.is_permanent)


class ServerError(Exception):
    """No mail can go for now, as the server is away or the set-up is wrong. It holds no secret."""

    def __init__(self, text: str, cause: Cause = "outage") -> None:
        super().__init__(text)
        self.cause = cause
