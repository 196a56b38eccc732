"""The SMTP client, which gets one message to its recipients."""

import hmac
import smtplib
import ssl
from base64 import b64decode, b64encode
from collections.abc import Iterator
from contextlib import closing, suppress

from batchsolver.service.config import Mail
from batchsolver.service.faults import describe
from batchsolver.service.mail.credentials import Credentials
from batchsolver.service.mail.message import MailMessage, compose, new_message_id
from batchsolver.service.mail.replies import (
    CHECK_SENDER,
    Reply,
    ServerError,
    SmtpRefusal,
    SmtpStep,
    reply_to,
)
from batchsolver.service.mail.tls import certificate_fault, tls_context
from batchsolver.text import listed

BREAKS_IN_A_ROW = 3  # of the connection, after which the server is to blame and not the message
TIMEOUT_SECONDS = 60
# RFC 5321, section 4.5.3.2: giving up on a slow virus scanner would deliver the message twice.
DATA_TIMEOUT_SECONDS = 600
MESSAGES_A_CONNECTION = 20  # some servers hang up on more
LONGEST_COMMAND = 510  # characters; RFC 4954, section 4, holds AUTH to it too

_PASSWORD_MECHANISMS = ("PLAIN", "LOGIN", "CRAM-MD5")
_CHALLENGE, _LOGGED_IN, _CLOSING, _NO_SUCH_MECHANISM = 334, 235, 421, 504
_CHECK_PORT = "Check that mail.security, mail.port and the login suit this server."
_CHECK_HOST = "Check that the server is up, and mail.host, mail.port and mail.security."


_TEST_TEXT = "batchsolver can send mail to this address. Its results will come the same way."


class Connection:
    """One connection to the mail server: encrypted, logged in, and used for a few messages.

    Making it raises ServerError if that fails. No text from it holds a secret.
    """

    def __init__(self, mail: Mail, credentials: Credentials) -> None:
        self._mail = mail
        self._credentials = credentials
        self._secrets: list[str] = []
        self._messages = 0
        secret = credentials.secret() if mail.username else None
        try:
            self._smtp = self._connect()
            try:
                self._secure()
                if secret:
                    self._log_in(secret)
            except BaseException:
                self._smtp.close()
                raise
        except (OSError, UnicodeError) as error:  # SMTPException is an OSError
            raise self.fault(error) from None

    @property
    def is_spent(self) -> bool:
        return self._smtp.sock is None or self._messages >= MESSAGES_A_CONNECTION

    def close(self) -> None:
        with suppress(OSError):
            self._smtp.quit()
        self._smtp.close()

    def offer(self, content: bytes, recipients: list[str]) -> dict[str, SmtpRefusal]:
        """Send a message and return the refusals by recipient.

        Raise OSError if the connection breaks.
        """
        self._messages += 1
        try:
            refusals = self._transaction(content, recipients)
        except OSError:
            self._smtp.close()
            raise
        if len(refusals) == len(recipients):
            try:
                self._smtp.rset()
            except OSError:
                self._smtp.close()
        return refusals

    def fault(self, error: Exception | SmtpRefusal) -> ServerError:
        """Return an error that stops all mail. It names the server, what it said, and the cure."""
        if isinstance(error, smtplib.SMTPResponseException):
            error = self._refusal("connect", error.smtp_code, error.smtp_error)
        if isinstance(error, ssl.SSLCertVerificationError):
            fault = certificate_fault(error, "mail.host", self._mail.ca_file)
            return ServerError(f"{self._name}: {fault}")
        if isinstance(error, Exception):
            unsuited = isinstance(error, smtplib.SMTPNotSupportedError | ssl.SSLError)
            cure = _CHECK_PORT if unsuited else _CHECK_HOST
            return ServerError(self._sentences(describe(error), cure))
        if error.reason == "rate limit" or (error.step == "MAIL" and not error.is_permanent):
            cure = "Mail goes on as fast as the server lets it."
            return ServerError(self._sentences(error.text, cure), "rate limit")
        if error.step == "login":
            return self._refused_login(error.text)
        cure = CHECK_SENDER if error.is_permanent else _CHECK_HOST
        return ServerError(self._sentences(error.text, cure))

    def _connect(self) -> smtplib.SMTP:
        host, port = self._mail.server
        if self._mail.security == "tls":
            context = tls_context(self._mail.ca_file)
            return smtplib.SMTP_SSL(host, port, timeout=TIMEOUT_SECONDS, context=context)
        return smtplib.SMTP(host, port, timeout=TIMEOUT_SECONDS)

    def _secure(self) -> None:
        if self._mail.security == "starttls":
            self._smtp.starttls(context=tls_context(self._mail.ca_file))
        self._smtp.ehlo_or_helo_if_needed()

    def _log_in(self, secret: str) -> None:
        """Log in once. smtplib's `login` would repeat a wrong password by every mechanism."""
        self._secrets.append(secret)
        offered = self._smtp.esmtp_features.get("auth", "").upper().split()
        mechanisms = [mechanism for mechanism in _PASSWORD_MECHANISMS if mechanism in offered]
        if self._mail.uses_token and offered:
            mechanisms = ["XOAUTH2"]
        if not mechanisms:
            said = f"it offers the login by {', '.join(offered)}" if offered else "it has no login"
            raise ServerError(self._sentences(said, _CHECK_PORT))
        for mechanism in mechanisms:
            try:
                code, words = self._authenticate(mechanism, secret)
            except (OSError, ValueError) as error:  # some servers hang up on a wrong password
                raise self._refused_login(describe(error)) from None
            if code != _NO_SUCH_MECHANISM:
                break
        if code != _LOGGED_IN:
            raise self.fault(self._refusal("login", code, words))

    def _authenticate(self, mechanism: str, secret: str) -> tuple[int, bytes]:
        user, key = _bytes(self._mail.username or ""), _bytes(secret)
        answers = {
            "PLAIN": [b"\0%b\0%b" % (user, key)],
            "LOGIN": [user, key],
            "CRAM-MD5": [],
            # A challenge after the token holds the refusal, and wants an empty answer.
            "XOAUTH2": [b"user=%b\1auth=Bearer %b\1\1" % (user, key), b""],
        }[mechanism]
        lines = [b64encode(answer).decode() for answer in answers]
        self._secrets += filter(None, lines)
        command = f"AUTH {mechanism}"
        if mechanism in ("PLAIN", "XOAUTH2") and len(f"{command} {lines[0]}") <= LONGEST_COMMAND:
            command += f" {lines.pop(0)}"
        code, words = self._smtp.docmd(command)
        if mechanism == "CRAM-MD5" and code == _CHALLENGE:
            digest = hmac.new(key, b64decode(words), "md5").hexdigest()
            lines = [b64encode(b"%b %b" % (user, digest.encode())).decode()]
        while code == _CHALLENGE and lines:
            code, words = self._smtp.docmd(lines.pop(0))
        return code, words

    def _transaction(self, content: bytes, recipients: list[str]) -> dict[str, SmtpRefusal]:
        size = [f"SIZE={len(content)}"] if self._smtp.has_extn("size") else []
        if refusal := self._refusal_in("MAIL", *self._smtp.mail(self._mail.sender, size)):
            return dict.fromkeys(recipients, refusal)
        refusals = {}
        for recipient in recipients:
            if refusal := self._refusal_in("RCPT", *self._smtp.rcpt(recipient)):
                refusals[recipient] = refusal
                if self._smtp.sock is None:  # it hung up, so it has not taken the others either
                    return dict.fromkeys(recipients, refusal) | refusals
        if len(refusals) < len(recipients) and (refusal := self._data(content)):
            return dict.fromkeys(recipients, refusal) | refusals
        return refusals

    def _data(self, content: bytes) -> SmtpRefusal | None:
        self._wait_at_most(DATA_TIMEOUT_SECONDS)
        try:
            return self._refusal_in("DATA", *self._smtp.data(content))
        except smtplib.SMTPDataError as error:
            return self._refusal_in("DATA", error.smtp_code, error.smtp_error)
        finally:
            self._wait_at_most(TIMEOUT_SECONDS)

    def _wait_at_most(self, seconds: float) -> None:
        if self._smtp.sock:
            self._smtp.sock.settimeout(seconds)

    def _refusal_in(self, step: SmtpStep, code: int, words: bytes | str) -> SmtpRefusal | None:
        if code == _CLOSING:
            self._smtp.close()
        return None if 200 <= code < 300 else self._refusal(step, code, words)

    def _refusal(self, step: SmtpStep, code: int, words: bytes | str) -> SmtpRefusal:
        text = words.decode(errors="replace") if isinstance(words, bytes) else words
        return SmtpRefusal(step, " ".join([str(code), *self._without_secrets(text).split()]))

    def _refused_login(self, said: str) -> ServerError:
        self._credentials.discard_token()
        then = "and then run `batchsolver mail-test`"
        if self._mail.uses_token:
            cure = f"The login was refused: check that the token may use mail.username, {then}."
            return ServerError(self._sentences(said, cure), "token")
        cure = f"The login was refused: check mail.username and its password, {then}."
        if "5.7.30 " in said or "basic authentication" in said.lower():  # Microsoft 365
            cure = "The login was refused, as passwords are turned off: set up [mail.oauth]."
        return ServerError(self._sentences(said, cure), "password")

    @property
    def _name(self) -> str:
        return "{}:{}".format(*self._mail.server)

    def _sentences(self, said: str, cure: str) -> str:
        return f"{self._name}: {said.rstrip('.')}. {cure}"

    def _without_secrets(self, text: str) -> str:
        """Mask the secrets in a reply, as some servers repeat what they did not understand."""
        for secret in sorted(self._secrets, key=len, reverse=True):
            text = text.replace(secret, "***")
        words = text.split()
        return " ".join("***" if self._is_part_of_secret(word) else word for word in words)

    def _is_part_of_secret(self, word: str) -> bool:
        run = 16  # characters, which no ordinary word shares with a secret by chance
        parts = (word[at : at + run] for at in range(len(word) - run + 1))
        return any(part in secret for part in parts for secret in self._secrets)


class Client:
    """A client that sends a message again without its attachments if the server bars them.

    It connects when there is something to send, and can be used again after `close`.
    """

    def __init__(self, mail: Mail, credentials: Credentials) -> None:
        self._mail = mail
        self._credentials = credentials
        self._connection: Connection | None = None
        self._breaks = 0
        # Forms of the message in hand that were refused. A tight rate limit would otherwise
        # end each try before it came to the form that passes.
        self._barred: dict[tuple[str, str, frozenset[str]], SmtpRefusal] = {}

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection, self._breaks = None, 0

    def send(self, message: MailMessage, recipients: list[str]) -> Iterator[dict[str, Reply]]:
        """Yield the replies by recipient as they become known.

        ServerError leaves the rest untried.
        """
        yield from self._send(message, recipients, _fallbacks(message))
        self._barred.clear()

    def _send(
        self, message: MailMessage, recipients: list[str], fallbacks: list[frozenset[str]]
    ) -> Iterator[dict[str, Reply]]:
        try:
            refusals = self._offer(message, recipients, fallbacks[0])
        except OSError as error:
            broken = Reply("deferred", f"The connection broke: {describe(error)}")
            yield dict.fromkeys(recipients, broken)
            return
        lighter = [a for a, r in refusals.items() if r.reason == "content" and fallbacks[1:]]
        # Exchange refuses a whole message for one mailbox, without saying which.
        singly = [
            address
            for address, refusal in refusals.items()
            if refusal.step == "DATA" and refusal.reason in ("no mailbox", "mailbox full")
        ]
        singly = singly if len(singly) > 1 else []
        without = listed(sorted(fallbacks[0]))
        sent = Reply("sent", f"without {without}, which the server refused" if without else None)
        yield {
            address: reply_to(refusals[address]) if address in refusals else sent
            for address in recipients
            if address not in lighter + singly
        }
        for address in singly:
            yield from self._send(message, [address], fallbacks)
        if lighter:
            yield from self._send(message, lighter, fallbacks[1:])

    def _offer(
        self, message: MailMessage, recipients: list[str], withheld: frozenset[str]
    ) -> dict[str, SmtpRefusal]:
        keys = {address: (message.message_id, address, withheld) for address in recipients}
        if all(key in self._barred for key in keys.values()):
            return {address: self._barred[key] for address, key in keys.items()}
        refusals = self._transmit(compose(message, self._mail.sender, withheld), recipients)
        self._barred |= {keys[a]: r for a, r in refusals.items() if r.reason == "content"}
        return refusals

    def _transmit(self, content: bytes, recipients: list[str]) -> dict[str, SmtpRefusal]:
        connection = self._connected()
        try:
            refusals = connection.offer(content, recipients)
        except OSError as error:
            self._breaks += 1
            if self._breaks >= BREAKS_IN_A_ROW:
                raise connection.fault(error) from None
            raise
        self._breaks = 0
        # Only what cannot be this message's doing may stop the queue: the next one may pass.
        for refusal in refusals.values():
            limited = refusal.reason == "rate limit" and len(refusals) == len(recipients)
            if limited or refusal.is_about_every_mail:
                raise connection.fault(refusal)
        return refusals

    def _connected(self) -> Connection:
        if self._connection and self._connection.is_spent:
            self._connection.close()
            self._connection = None
        self._connection = self._connection or Connection(self._mail, self._credentials)
        return self._connection


def send_test_mail(mail: Mail, recipients: list[str], now: float) -> dict[str, Reply]:
    """Send one mail past the queue, for `mail-test`, and return each recipient's reply.

    It raises ServerError if no mail can go.
    """
    message = MailMessage(
        message_id=new_message_id(mail.sender_domain),
        made=now,
        recipients=recipients,
        subject="batchsolver: mail test",
        text=_TEST_TEXT,
        html=f"<p>{_TEST_TEXT}</p>",
    )
    with closing(Client(mail, Credentials(mail))) as client:
        return {a: reply for part in client.send(message, recipients) for a, reply in part.items()}


def _fallbacks(message: MailMessage) -> list[frozenset[str]]:
    """Return the attachments to leave out at each try.

    Gateways bar pages more often than sheets.
    """
    attached = frozenset(name for name, content in message.attachments.items() if content)
    pages = frozenset(name for name in attached if name.endswith(".html"))
    return list(dict.fromkeys([frozenset(), pages, attached - pages, attached]))


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")  # as the environment had it, if not UTF-8
