"""Mail addresses, and which of them a workbook may name."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

# Narrower than the standard: % ! and quotes can make a server pass mail on to another domain.
_MAILBOX = re.compile(r"[A-Za-z0-9_'+&#=-]+(\.[A-Za-z0-9_'+&#=-]+)*")
_DOMAIN = re.compile(r"[a-z0-9-]+(\.[a-z0-9-]+)*")
_NAMED = re.compile(r"[^<>]*<([^<>]*)>")


def parse_domain(text: str) -> str:
    try:
        domain = text.strip().removeprefix("@").encode("idna").decode("ascii").lower()
    except UnicodeError:
        domain = ""
    if not _DOMAIN.fullmatch(domain):
        raise ValueError('must be a domain, such as "example.com"')
    return domain


def parse_address(text: str) -> str:
    """Return the bare address, also from `Name <address>` as Outlook copies it."""
    named = _NAMED.fullmatch(text.strip())
    mailbox, _, domain = (named[1] if named else text).strip().rpartition("@")
    try:
        if _MAILBOX.fullmatch(mailbox):
            return f"{mailbox}@{parse_domain(domain)}"
    except ValueError:
        pass
    raise ValueError('must be one mail address, such as "quality@example.com"')


@dataclass(frozen=True)
class Audience:
    standing: Sequence[str]  # who gets every mail
    domains: Sequence[str]  # whom else a workbook may name

    def sort_out(self, named: Iterable[str]) -> tuple[list[str], list[str]]:
        """Return everyone to mail, each once, and the named ones who may not be mailed."""
        recipients = {address.lower(): address for address in self.standing}
        barred = []
        for text in named:
            try:
                address = parse_address(text)
            except ValueError:
                barred.append(text)
                continue
            if address.lower() in recipients or address.rpartition("@")[2] in self.domains:
                recipients.setdefault(address.lower(), address)
            else:
                barred.append(text)
        return list(recipients.values()), barred
