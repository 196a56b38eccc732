"""The password or token for the login, from where the configuration says."""

import codecs
import hashlib
import json
import os
import re
import ssl
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from http.client import HTTPException
from pathlib import Path
from typing import Any, NamedTuple
from urllib.error import URLError
from urllib.parse import quote_plus, urlencode, urlsplit

import psutil

from batchsolver.service.config import Mail, OAuth, is_this_machine
from batchsolver.service.faults import describe
from batchsolver.service.mail.replies import ServerError
from batchsolver.service.mail.tls import certificate_fault, tls_context

COMMAND_SECONDS = 60
RENEW_SECONDS = 300  # before a token expires


TOKEN_SERVER_SECONDS = 60
LONGEST_ANSWER_BYTES = 100_000

_CURES = {
    "invalid_client": "Check mail.oauth.client_id, and that the secret is right and not expired.",
    "invalid_scope": "Check mail.oauth.scope.",
}
_TRACE = re.compile(r"\s*(Trace ID|Correlation ID).*", re.DOTALL)  # differs at every try


class Credentials:
    """The source of the login's secret.

    No fault from here holds a secret, or the arguments or output of the token command.
    """

    def __init__(self, mail: Mail, clock: Callable[[], float] = time.time) -> None:
        self._mail = mail
        self._clock = clock
        self._token = ""
        self._fresh = (0.0, 0.0)  # from when to when the token may be used again

    def secret(self) -> str:
        """Return the password, or a token that is good now."""
        mail = self._mail
        if mail.oauth:
            return self._oauth_token(mail.oauth)
        if mail.token_command:
            return _run_token_command(mail.token_command)
        return _variable(mail.password_env, "the mail password")

    def discard_token(self) -> None:
        """Forget a refused token, as a new one may carry a right that was granted meanwhile."""
        self._token = ""

    def checksum(self) -> str:
        """Return a checksum that changes with the login's server, name, secret or program."""
        mail, source = self._mail, ""
        with suppress(ServerError, OSError):
            if mail.oauth:
                source = _client_secret(mail.oauth)
            elif mail.token_command:
                source = str(Path(mail.token_command[0]).stat().st_mtime_ns)
            else:
                source = self.secret()
        login = (mail.server, mail.username, mail.token_command, mail.oauth)
        return _checksum(ascii(source), ascii(login))

    def _oauth_token(self, oauth: OAuth) -> str:
        now = self._clock()
        if not (self._token and self._fresh[0] <= now < self._fresh[1]):
            self._token, seconds = _request_token(oauth, _client_secret(oauth), self._mail.ca_file)
            self._fresh = (now, now + seconds - RENEW_SECONDS)
        return self._token


@lru_cache(maxsize=1)
def _checksum(secret: str, salt: str) -> str:
    """Return a hash that is safe in the ledger: slow, and too short to single out a password."""
    return hashlib.pbkdf2_hmac("sha256", secret.encode(), salt.encode(), 50_000, dklen=2).hex()


def _variable(name: str, what: str) -> str:
    if not (value := os.getenv(name)):
        raise ServerError(f"{name} is not set. Put {what} in it.")
    return value


def _client_secret(oauth: OAuth) -> str:
    file = oauth.client_secret_file
    if file is None:
        return _variable(oauth.client_secret_env, "the client secret").strip()
    try:
        secret = _text(file.read_bytes()).strip()
    except OSError as error:
        # Not its path, which may be the secret itself, written in the wrong place.
        fault = f"cannot be read: {error.strerror}"
    else:
        if len(secret.splitlines()) == 1:
            return secret
        fault = "must hold the secret and nothing else"
    raise ServerError(f"mail.oauth.client_secret_file {fault}. Check that file.")


def _run_token_command(command: list[str]) -> str:
    try:
        status, printed = _run(command)
    except subprocess.TimeoutExpired:
        fault = f"gave no token in {COMMAND_SECONDS} s"
    except OSError as error:
        fault = f"cannot be started: {error.strerror}"
    else:
        words = printed.split()
        if status == 0 and len(words) == 1:
            return words[0]
        fault = f"ended with status {status}" if status else "must print the token and nothing else"
    raise ServerError(f"mail.token_command ({command[0]}) {fault}. Try it by hand.")


def _run(command: list[str]) -> tuple[int, str]:
    # Not a pipe, whose reader would wait for every process that the command has started.
    with tempfile.TemporaryFile() as output:
        nothing = subprocess.DEVNULL
        process = subprocess.Popen(command, stdin=nothing, stdout=output, stderr=nothing)
        try:
            status = process.wait(COMMAND_SECONDS)
        except subprocess.TimeoutExpired:
            _kill_with_children(process)
            raise
        output.seek(0)
        return status, _text(output.read())


def _kill_with_children(process: subprocess.Popen[bytes]) -> None:
    """Kill a command and its children, since a script is only a shell around what hangs."""
    children = []
    with suppress(psutil.Error):
        children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.wait()
    for child in children:
        with suppress(psutil.Error):
            child.kill()


def _text(content: bytes) -> str:
    """Decode a file or an output. PowerShell writes UTF-16, and Notepad may add a mark to UTF-8."""
    encoding = "utf-16" if content.startswith(codecs.BOM_UTF16_LE) else "utf-8-sig"
    return content.decode(encoding, errors="replace")


class _Token(NamedTuple):
    value: str
    seconds: float  # that it lasts; 0 if the server does not say


def _request_token(oauth: OAuth, secret: str, ca_file: Path | None) -> _Token:
    """Get an access token by OAuth 2.0 client credentials (RFC 6749, section 4.4).

    A fault names neither the secret nor a token.
    """
    form = {"grant_type": "client_credentials", "client_id": oauth.client_id}
    form |= {"client_secret": secret} | ({"scope": oauth.scope} if oauth.scope else {})
    server = f"The token server {urlsplit(oauth.token_url).netloc}"
    try:
        status, answer = _post(oauth.token_url, form, ca_file)
    except (OSError, HTTPException, UnicodeError) as error:
        cause = error.reason if isinstance(error, URLError) else error
        if isinstance(cause, ssl.SSLCertVerificationError):
            fault = certificate_fault(cause, "mail.oauth.token_url", ca_file)
        else:
            said = describe(cause) if isinstance(cause, OSError) else "it gave no answer in HTTP"
            fault = f"{said}. Check mail.oauth.token_url, and the way to it from this machine."
        raise ServerError(f"{server}: {fault}") from None
    token = answer.get("access_token")
    if status == 200 and isinstance(token, str) and re.fullmatch(r"[!-~]+", token):
        seconds = str(answer.get("expires_in"))  # some servers send it as text
        return _Token(token, float(seconds) if seconds.isdecimal() else 0)
    if status in (400, 401, 403) and (code := answer.get("error")):
        said = _TRACE.sub("", f"{code}: {answer.get('error_description', '')}")
        said = " ".join(said.replace(secret, "***").replace(quote_plus(secret), "***").split())
        cure = _CURES.get(str(code), "Check [mail.oauth] against the application's registration.")
        raise ServerError(f"{server} refused: {said[:400].rstrip('.:')}. {cure}", "token")
    raise ServerError(f"{server} gave no token (HTTP {status}). Check mail.oauth.token_url.")


def _post(url: str, form: dict[str, str], ca_file: Path | None) -> tuple[int, dict[str, Any]]:
    from urllib import request  # slow to load, and few plants need it

    # Without urllib's usual handlers, so that no redirect is followed and errors keep their body.
    opener = request.OpenerDirector()
    opener.add_handler(request.HTTPHandler())
    opener.add_handler(request.HTTPSHandler(context=tls_context(ca_file)))
    opener.add_handler(request.UnknownHandler())
    if not is_this_machine(urlsplit(url).hostname or ""):
        opener.add_handler(request.ProxyHandler())
    asking = request.Request(url, urlencode(form).encode(), {"Accept": "application/json"})
    with opener.open(asking, timeout=TOKEN_SERVER_SECONDS) as response:
        status, body = response.status, response.read(LONGEST_ANSWER_BYTES)
    try:
        answer = json.loads(body)
    except ValueError:
        answer = None
    return status, answer if isinstance(answer, dict) else {}
