"""`batchsolver.toml`. Users depend on its keys: add some, but never rename or drop one."""

import difflib
import ipaddress
import os
import tomllib
from datetime import datetime, tzinfo
from itertools import permutations
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

import pydantic
from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from batchsolver.service.clock import local_zone
from batchsolver.service.faults import SetupError
from batchsolver.service.mail.addresses import Audience, parse_address, parse_domain

FILE_NAME = "batchsolver.toml"
PORTS = {"starttls": 587, "tls": 465, "none": 25}

_RUNNABLE = (".com", ".exe", ".bat", ".cmd")  # what Windows starts without being told how


def _beside_the_file(value: object, info: ValidationInfo) -> Path:
    if not isinstance(value, str) or not value or any(character < " " for character in value):
        raise ValueError(r"must be a path in quotes; write a Windows path as '\\server\share'")
    return Path(info.context or "", Path(value).expanduser()).absolute()


def _cron(expression: str) -> str:
    try:
        next(CronSim(expression, datetime.now()))
    except (CronSimError, StopIteration) as error:
        reason = str(error).lower() or "it never comes"
        raise ValueError(f'is no schedule ({reason}); "30 2 * * *" is 02:30 each night') from None
    return expression


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError('is no time zone; write one such as "Europe/Berlin"') from None
    return name


def _variable(name: str) -> str:
    if not name.isidentifier():
        raise ValueError("must name an environment variable that holds the secret")
    return name


def _token_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        usable = parts.hostname and parts.port != 0 and parts.scheme in ("http", "https")
    except ValueError:
        usable = False
    if not usable or "@" in parts.netloc or not all("!" <= character <= "~" for character in url):
        raise ValueError('must be the address of the token server, starting with "https://"')
    if parts.scheme == "http" and not is_this_machine(parts.hostname or ""):
        raise ValueError('would send the secret without encryption; start it with "https://"')
    return url


ConfiguredPath = Annotated[Path, BeforeValidator(_beside_the_file)]
Address = Annotated[str, AfterValidator(parse_address)]
Variable = Annotated[str, AfterValidator(_variable)]


class _ConfigTable(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        faults = []
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                near = difflib.get_close_matches(key, cls.model_fields, 1)
                keys = ", ".join(cls.model_fields)
                cure = f"did you mean {near[0]}?" if near else f"the keys here are {keys}"
                faults.append(f"has the unknown key {key}; {cure}")
        if faults:
            raise ValueError("\n".join(faults))
        return table


class Watch(_ConfigTable):
    poll_seconds: float = Field(default=2, gt=0)
    settle_seconds: float = Field(default=1, ge=0)
    damaged_seconds: float = Field(default=20, ge=0)


class Nightly(_ConfigTable):
    cron: Annotated[str, AfterValidator(_cron)] = "0 2 * * *"
    timezone: Annotated[str, AfterValidator(_zone)] | None = None

    @property
    def zone(self) -> tzinfo:
        return ZoneInfo(self.timezone) if self.timezone else local_zone()


class OAuth(_ConfigTable):
    token_url: Annotated[str, AfterValidator(_token_url)]
    client_id: str = Field(min_length=1)
    scope: str | None = Field(default=None, min_length=1)
    client_secret_env: Variable = "BATCHSOLVER_OAUTH_SECRET"
    client_secret_file: ConfiguredPath | None = None

    @model_validator(mode="after")
    def _allow_one_secret(self) -> Self:
        if self.client_secret_file and "client_secret_env" in self.model_fields_set:
            raise ValueError("has both client_secret_env and client_secret_file; keep one of them")
        return self


class Mail(_ConfigTable):
    host: str = Field(pattern=r"^[\w.:-]+$")
    port: int | None = Field(default=None, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    sender: Address
    to: list[Address] = []
    allowed_domains: list[Annotated[str, AfterValidator(parse_domain)]] | None = None
    username: str | None = Field(default=None, min_length=1)
    password_env: Variable = "BATCHSOLVER_SMTP_PASSWORD"
    token_command: list[str] | None = Field(default=None, min_length=1)
    oauth: OAuth | None = None
    ca_file: ConfiguredPath | None = None

    @model_validator(mode="after")
    def _require_a_safe_login(self) -> Self:
        password = "password_env" in self.model_fields_set
        if (password or self.uses_token) and not self.username:
            raise ValueError("has a password or token but no username; add the username")
        if self.oauth and self.token_command:
            raise ValueError("has both token_command and [mail.oauth]; keep one of them")
        if self.username and self.security == "none" and not is_this_machine(self.host):
            raise ValueError('would log in without encryption; set security = "starttls" or "tls"')
        return self

    @property
    def uses_token(self) -> bool:
        return bool(self.oauth or self.token_command)

    @property
    def server(self) -> tuple[str, int]:
        return self.host, self.port or PORTS[self.security]

    @property
    def sender_domain(self) -> str:
        return self.sender.rpartition("@")[2]

    @property
    def audience(self) -> Audience:
        domains = [self.sender_domain] if self.allowed_domains is None else self.allowed_domains
        return Audience(self.to, domains)


class Config(_ConfigTable):
    """The whole configuration, with its paths made absolute."""

    inbox: ConfiguredPath
    outbox: ConfiguredPath
    state: ConfiguredPath
    templates: ConfiguredPath
    workers: int | None = Field(default=None, ge=1)
    job_seconds: float = Field(default=900, gt=0)
    job_memory_mb: float = Field(default=2048, gt=0)
    watch: Watch = Watch()
    nightly: Nightly = Nightly()
    mail: Mail | None = None

    @model_validator(mode="after")
    def _keep_folders_apart(self) -> Self:
        for inner, outer in permutations(("inbox", "outbox", "state"), 2):
            if getattr(self, inner).resolve().is_relative_to(getattr(self, outer).resolve()):
                raise ValueError(f"puts {inner} inside {outer}; give each a folder of its own")
        return self


def load_config(file: Path | None = None) -> Config:
    """Read `file`, or else the working folder's, which need not exist."""
    path = (file or Path(FILE_NAME)).absolute()
    folders = {name: name for name in ("inbox", "outbox", "templates")} | {"state": ".batchsolver"}
    table = _read(path) if file or path.exists() else {}
    try:
        config = Config.model_validate(folders | table, context=path.parent)
    except pydantic.ValidationError as error:
        raise SetupError("\n".join(_describe(path, error))) from None
    if config.mail and config.mail.token_command:
        config.mail.token_command[0] = _find_program(config.mail.token_command[0], path.parent)
    return config


def _find_program(name: str, folder: Path) -> str:
    """Find a program beside the configuration, or else on the PATH.

    Windows itself would find only an .exe there.
    """
    endings = [ending.lower() for ending in os.getenv("PATHEXT", "").split(";") if ending]
    # A file without an ending beside a .cmd is the same script for other systems.
    names = [name + ending for ending in endings if ending in _RUNNABLE]
    places = [folder / other for other in (*names, name)]
    places += [Path(directory, other) for directory in os.get_exec_path() for other in names]
    return next((str(place) for place in places if place.is_file()), name)


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))  # Notepad may add a BOM
    except OSError as error:
        raise SetupError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise SetupError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise SetupError(
            f"{path} is not valid TOML: {error}. Text needs quotes, and a Windows path "
            r"single quotes: '\\server\share'."
        ) from None


def _describe(path: Path, error: pydantic.ValidationError) -> list[str]:
    """Return a line for each fault. None repeats the value, which may be a misplaced secret."""
    lines = []
    for fault in error.errors():
        key = ".".join(part for part in fault["loc"] if isinstance(part, str)) or "the file"
        text = {
            "missing": "is missing; add it",
            "list_type": 'must be a list, such as ["one", "two"]',
            "model_type": f"must be a table, under the heading [{key}]",
            "string_pattern_mismatch": "must be a server's name or address, and nothing else",
        }.get(fault["type"], fault["msg"])
        text = text.removeprefix("Value error, ").replace("Input should", "must")
        lines += [f"{path}: {key} {line}" for line in text.splitlines()]
    return lines


def is_this_machine(host: str) -> bool:
    """Say whether nothing sent to `host` crosses a network."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
