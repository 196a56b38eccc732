"""A mail as it waits in the queue, and as it goes to the server."""

import html
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from email import policy, utils
from email.message import EmailMessage
from pathlib import Path, PurePath

MAX_ATTACHED_BYTES = 10_000_000

_TYPES = {
    ".html": ("text", "html"),
    ".xlsx": ("application", "vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
}
_SEVEN_BIT = policy.SMTP.clone(cte_type="7bit")  # which every server and relay carries


@dataclass(frozen=True, kw_only=True)
class MailMessage:
    message_id: str  # kept for every try, so that a repeat can be told from a new mail
    made: float
    recipients: Sequence[str]
    subject: str
    text: str
    html: str
    attachments: dict[str, bytes | None] = field(default_factory=dict)  # None: left out
    place: str = ""  # where the outbox has the attachments


def new_message_id(domain: str) -> str:
    """Return a Message-ID header that no other mail has."""
    return utils.make_msgid(domain=domain)


def enclose(paths: Sequence[Path]) -> dict[str, bytes | None]:
    """Return the files' contents by name. The largest are None, until the rest fit in a mail."""
    kept = sorted(paths, key=lambda path: path.stat().st_size)
    while sum(path.stat().st_size for path in kept) > MAX_ATTACHED_BYTES:
        kept.pop()
    return {path.name: path.read_bytes() if path in kept else None for path in paths}


def with_note(message: MailMessage, note: str) -> MailMessage:
    """Return the message with a line added above both bodies."""
    body = re.search(r"<body[^>]*>", message.html, re.IGNORECASE)
    at = body.end() if body else 0
    style = "font-family:Segoe UI,Arial,sans-serif;font-size:14px"
    page = f'{message.html[:at]}<p style="{style}">{html.escape(note)}</p>{message.html[at:]}'
    return replace(message, text=f"{note}\n\n{message.text}", html=page)


def compose(message: MailMessage, sender: str, withheld: Collection[str] = ()) -> bytes:
    """Return the message as it is sent, without the `withheld` attachments that were refused."""
    mime = EmailMessage(_SEVEN_BIT)
    mime["From"] = sender
    mime["To"] = ", ".join(message.recipients)
    mime["Subject"] = _one_line(message.subject)
    mime["Date"] = utils.formatdate(message.made, localtime=True)
    mime["Message-ID"] = message.message_id
    mime["Auto-Submitted"] = "auto-generated"
    mime["X-Auto-Response-Suppress"] = "OOF, AutoReply"
    left_out = {
        "Too large to attach": [name for name, file in message.attachments.items() if file is None],
        "Refused by the mail server": [name for name in message.attachments if name in withheld],
    }
    if notes := [f"{why}: {', '.join(names)}." for why, names in left_out.items() if names]:
        message = with_note(
            message, f"{' '.join(notes)} The files are in the outbox: {message.place}"
        )
    mime.set_content(message.text, cte="quoted-printable")
    mime.add_alternative(message.html, subtype="html", cte="quoted-printable")
    for name, content in message.attachments.items():
        if content is not None and name not in withheld:
            kind, subtype = _TYPES.get(PurePath(name).suffix, ("application", "octet-stream"))
            charset = {"charset": "utf-8"} if kind == "text" else {}
            mime.add_attachment(content, kind, subtype, filename=name, params=charset)
    return mime.as_bytes()


def _one_line(subject: str) -> str:
    """Keep a subject plain text, with no line break and nothing that reads as an encoded word."""
    plain = " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", subject).split())
    return plain.replace("=?", "= ?")[:250]
