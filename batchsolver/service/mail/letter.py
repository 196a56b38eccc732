"""A mail as it waits in the queue, and as it goes to the server."""

import html
import re
from collections.abc import Sequence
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
class Letter:
    message_id: str  # kept for every try, so that a repeat can be told from a new mail
    made: float
    recipients: Sequence[str]
    subject: str
    text: str
    html: str
    attachments: dict[str, bytes | None] = field(default_factory=dict)  # None: left out
    place: str = ""  # where the outbox has the attachments


def new_message_id(domain: str) -> str:
    return utils.make_msgid(domain=domain)


def enclose(paths: Sequence[Path]) -> dict[str, bytes | None]:
    fits = sum(path.stat().st_size for path in paths) <= MAX_ATTACHED_BYTES
    return {path.name: path.read_bytes() if fits else None for path in paths}


def with_note(letter: Letter, note: str) -> Letter:
    """With a line above both bodies."""
    body = re.search(r"<body[^>]*>", letter.html, re.IGNORECASE)
    at = body.end() if body else 0
    style = "font-family:Segoe UI,Arial,sans-serif;font-size:14px"
    page = f'{letter.html[:at]}<p style="{style}">{html.escape(note)}</p>{letter.html[at:]}'
    return replace(letter, text=f"{note}\n\n{letter.text}", html=page)


def compose(letter: Letter, sender: str) -> bytes:
    message = EmailMessage(_SEVEN_BIT)
    message["From"] = sender
    message["To"] = ", ".join(letter.recipients)
    message["Subject"] = _one_line(letter.subject)
    message["Date"] = utils.formatdate(letter.made, localtime=True)
    message["Message-ID"] = letter.message_id
    message["Auto-Submitted"] = "auto-generated"
    message["X-Auto-Response-Suppress"] = "OOF, AutoReply"
    if None in letter.attachments.values():
        note = f"The files are too large to attach. They are in the outbox: {letter.place}"
        letter = with_note(letter, note)
    message.set_content(letter.text, cte="quoted-printable")
    message.add_alternative(letter.html, subtype="html", cte="quoted-printable")
    for name, content in letter.attachments.items():
        if content is not None:
            kind, subtype = _TYPES[PurePath(name).suffix]
            charset = {"charset": "utf-8"} if kind == "text" else {}
            message.add_attachment(content, kind, subtype, filename=name, params=charset)
    return message.as_bytes()


def _one_line(subject: str) -> str:
    """A title must stay text: no line break, and nothing that reads as an encoded word."""
    plain = " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", subject).split())
    return plain.replace("=?", "= ?")[:250]
