"""The conversation with the mail server."""

import base64
import os
import re
import smtplib
import ssl
import subprocess
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, Self

from batchsolver.service.config import Mail
from batchsolver.service.faults import describe
from batchsolver.service.mail.letter import Letter, compose

TIMEOUT_SECONDS = 60
LETTERS_A_CONNECTION = 20  # some servers hang up on more
BREAKS_IN_A_ROW = 3

_LOGIN_WANTED = 530
_TOO_LARGE = re.compile(r"552|5\d\d 5\.(3\.4|2\.3)\b")
# By the enhanced code of RFC 3463, or by the plain one where the server gives no other.
_NO_SUCH_MAILBOX = re.compile(
    r"5\d\d 5\.(1\.(1|2|3|6|10)|2\.1)\b|55[013] (?!\d\.\d|.*(relay|sender|auth))", re.IGNORECASE
)


class ServerError(Exception):
    """No mail can go for now: the server is away, or the set-up is wrong. Holds no secret."""


@dataclass(frozen=True)
class Reply:
    """What the server made of one recipient."""

    fate: Literal["sent", "deferred", "refused"]
    text: str | None = None


class Session:
    """A connection that is secured and logged in as the configuration asks, and renewed."""

    def __init__(self, mail: Mail) -> None:
        self._mail = mail
        self._secrets: list[str] = []
        self._breaks = 0

    def __enter__(self) -> Self:
        self._open()
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def send(self, letter: Letter, recipients: list[str]) -> dict[str, Reply]:
        refusals = self._offer(letter, recipients)
        over = [address for address, text in refusals.items() if _TOO_LARGE.match(text)]
        if over and any(letter.attachments.values()):
            bare = replace(letter, attachments=dict.fromkeys(letter.attachments))
            refusals = {a: text for a, text in refusals.items() if a not in over}
            try:
                refusals |= self._offer(bare, over)
            except ServerError as error:  # the others have the letter, which must be noted
                refusals |= dict.fromkeys(over, f"Not sent: {error}")
        return {address: _reply(refusals.get(address)) for address in recipients}

    def _offer(self, letter: Letter, recipients: list[str]) -> dict[str, str]:
        """The refusals, by recipient."""
        if self._smtp.sock is None or self._offers >= LETTERS_A_CONNECTION:
            self._close()
            self._open()
        self._offers += 1
        sender = self._mail.sender
        try:
            # Unless it refuses them all, the refused come back without an exception.
            refused = self._smtp.sendmail(sender, recipients, compose(letter, sender))
        except smtplib.SMTPRecipientsRefused as error:
            # A server that hangs up midway has not taken the others either.
            refused = dict.fromkeys(recipients, (421, b"The server hung up")) | error.recipients
        except smtplib.SMTPResponseException as error:
            text = self._words(error.smtp_code, error.smtp_error)
            if isinstance(error, smtplib.SMTPDataError) or _TOO_LARGE.match(text):
                return dict.fromkeys(recipients, text)
            raise self._fault(error) from None
        except OSError as error:
            # This letter may be the cause, so the next gets its chance.
            self._smtp.close()
            self._breaks += 1
            if self._breaks >= BREAKS_IN_A_ROW:
                raise self._fault(error) from None
            return dict.fromkeys(recipients, f"The connection broke: {describe(error)}")
        self._breaks = 0
        for code, words in refused.values():
            if code == _LOGIN_WANTED and len(refused) == len(recipients):
                raise self._fault(smtplib.SMTPResponseException(code, words))
        return {address: self._words(*answer) for address, answer in refused.items()}

    def _open(self) -> None:
        self._offers = 0
        try:
            secret = self._secret()
            self._smtp = self._connect()
            try:
                self._secure()
                if secret:
                    self._log_in(secret)
            except BaseException:
                self._smtp.close()
                raise
        except (OSError, UnicodeError) as error:  # SMTPException is an OSError
            raise self._fault(error) from None

    def _close(self) -> None:
        with suppress(OSError):
            self._smtp.quit()
        self._smtp.close()

    def _connect(self) -> smtplib.SMTP:
        host, port = self._mail.server
        if self._mail.security == "tls":
            return smtplib.SMTP_SSL(host, port, timeout=TIMEOUT_SECONDS, context=self._context())
        return smtplib.SMTP(host, port, timeout=TIMEOUT_SECONDS)

    def _secure(self) -> None:
        if self._mail.security == "starttls":
            self._smtp.starttls(context=self._context())  # with none, any certificate would do
        self._smtp.ehlo_or_helo_if_needed()

    def _context(self) -> ssl.SSLContext:
        context = ssl.create_default_context()
        if self._mail.ca_file:
            try:
                context.load_verify_locations(self._mail.ca_file)
            except OSError as error:
                raise ServerError(
                    f"mail.ca_file {self._mail.ca_file} cannot be used: {describe(error)}. "
                    "Give the authority's certificate in PEM form."
                ) from None
        return context

    def _secret(self) -> str | None:
        mail = self._mail
        if not mail.username:
            return None
        secret = _token(mail.token_command) if mail.token_command else os.getenv(mail.password_env)
        if not secret:
            raise ServerError(f"{mail.password_env} is not set. Put the mail password in it.")
        if not (mail.username + secret).isascii():
            raise ServerError("The mail username and password must be ASCII. Choose others.")
        return secret

    def _log_in(self, secret: str) -> None:
        user = self._mail.username or ""
        bearer = f"user={user}\1auth=Bearer {secret}\1\1"
        spoken = (bearer, f"\0{user}\0{secret}", secret)
        self._secrets = [*(base64.b64encode(s.encode()).decode() for s in spoken), secret]
        if self._mail.token_command:
            # A challenge after the token holds the refusal, and wants an empty answer.
            self._smtp.auth("XOAUTH2", lambda challenge=None: bearer if challenge is None else "")
        else:
            self._smtp.login(user, secret)

    def _words(self, code: int, words: bytes | str) -> str:
        text = words.decode(errors="replace") if isinstance(words, bytes) else words
        return self._without_secrets(" ".join([str(code), *text.split()]))

    def _without_secrets(self, text: str) -> str:
        """Some servers repeat what they did not understand."""
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text

    def _fault(self, error: Exception) -> ServerError:
        host, port = self._mail.server
        if isinstance(error, smtplib.SMTPResponseException):
            said = self._words(error.smtp_code, error.smtp_error)
        else:
            said = self._without_secrets(describe(error))
        return ServerError(f"{host}:{port}: {said.rstrip('.')}. {_cure(error)}")


def _cure(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return "Check that mail.host is the name on the certificate, and set mail.ca_file."
    if isinstance(error, smtplib.SMTPAuthenticationError):
        return "The login was refused: check mail.username and its password or token."
    if isinstance(error, smtplib.SMTPNotSupportedError | ssl.SSLError):
        return "Check that mail.security, mail.port and the login suit this server."
    if isinstance(error, smtplib.SMTPResponseException) and error.smtp_code >= 500:
        return "Check mail.sender, and whether the server wants a login or encryption."
    return "Check that the server is up, and mail.host, mail.port and mail.security."


def _reply(refusal: str | None) -> Reply:
    """Most refusals that call themselves permanent are of our set-up, which can be mended."""
    if refusal is None:
        return Reply("sent")
    return Reply("refused" if _NO_SUCH_MAILBOX.match(refusal) else "deferred", refusal)


def _token(command: list[str]) -> str:
    """Neither the arguments nor the output appear in a fault: both may hold secrets."""
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=TIMEOUT_SECONDS
        )
    except subprocess.TimeoutExpired:
        fault = f"gave no token in {TIMEOUT_SECONDS} s"
    except OSError as error:
        fault = f"cannot be started: {error.strerror}"
    else:
        words = done.stdout.decode("utf-8-sig", errors="replace").split()
        if done.returncode == 0 and len(words) == 1:
            return words[0]
        code = done.returncode
        fault = f"ended with status {code}" if code else "must print the token and nothing else"
    raise ServerError(f"mail.token_command ({command[0]}) {fault}. Try it by hand.")
